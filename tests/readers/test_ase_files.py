import gzip

import ase.io
import pytest
from ase.calculators.emt import EMT
from ase.db import connect
from ase.optimize import BFGS

from celoop.readers.reading import read_data
from celoop.readers.settings import DataSource
from helpers.data_files import alloy, as_atoms, assert_same


def read(path, **options):
    return list(read_data([DataSource(path=path.name, **options)], path.parent))


@pytest.mark.parametrize("suffix", ["db", "json", "traj", "extxyz"])
def test_formats_are_known_by_content(tmp_path, suffix):
    images = [as_atoms(alloy(n), -1.0 - n, magmoms=[n, 0, 0, -1]) for n in range(3)]
    ase.io.write(tmp_path / f"a.{suffix}", images)
    path = tmp_path / "é b@1.txt"
    path.write_bytes(gzip.compress((tmp_path / f"a.{suffix}").read_bytes()))
    records = read(path)
    assert [record.energy_ev for record in records] == [-1, -2, -3]
    for n, record in enumerate(records):
        assert_same(record.crystal, alloy(n))
        assert record.moments == (n, 0, 0, -1)


def test_a_chosen_key_per_atom_and_vacancies_as_x(tmp_path):
    atoms = as_atoms(alloy(1))
    atoms.symbols[3] = "X"
    connect(tmp_path / "a.db").write(atoms, mixing_energy=-0.5)
    assert "mixing_energy" in read(tmp_path / "a.db")[0].reason
    (record,) = read(tmp_path / "a.db", energy_key="mixing_energy", per_atom=True)
    assert (record.formula, record.energy_ev) == ("Cu2 Au1", -1.5)


def test_only_the_final_rows_of_clease_are_calculations(tmp_path):
    database = connect(tmp_path / "a.db")
    database.write(as_atoms(alloy(0)), name="primitive_cell")
    database.write(as_atoms(alloy(1), -99.0), name="a", struct_type="initial", final_struct_id=4)
    database.write(as_atoms(alloy(2), -99.0), name="b", struct_type="initial")
    database.write(as_atoms(alloy(1, a=3.8), -5.0), name="a", struct_type="final")
    done, waiting = read(tmp_path / "a.db")
    assert (done.source, done.energy_ev) == ("a.db#id=4", -5)
    assert_same(done.start, alloy(1))
    assert (waiting.status, waiting.energy_ev) == ("failed", None)


@pytest.mark.parametrize(("steps", "status"), [(99, "accepted"), (1, "failed")])
def test_a_relaxation_counts_once_by_its_last_step(tmp_path, steps, status):
    atoms = as_atoms(alloy(1))
    atoms.rattle(0.1, seed=1)
    atoms.calc = EMT()
    with BFGS(atoms, trajectory=str(tmp_path / "a.traj"), logfile=None) as optimizer:
        optimizer.run(fmax=0.01, steps=steps)
    (record,) = read(tmp_path / "a.traj")
    assert (record.status, record.energy_ev) == (status, atoms.get_potential_energy())
    assert record.method == {"code": "EMT"}


def test_a_damaged_frame_costs_only_itself(tmp_path):
    path = tmp_path / "a.xyz"
    ase.io.write(path, [as_atoms(alloy(n), -1.5 - n) for n in range(3)])
    lines = path.read_text().replace(".", ",").splitlines()
    del lines[9]
    path.write_text("A title\n\n" + "\r\n\r\n".join(lines), encoding="utf-16")
    records = read(path)
    assert [record.energy_ev for record in records] == [-1.5, None, -3.5]
    assert "3 lines for 4 atoms" in records[1].reason
