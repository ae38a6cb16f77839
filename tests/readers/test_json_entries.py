import json
import sys

import pytest
from monty.json import MontyEncoder
from pymatgen.entries.computed_entries import ComputedEntry, ComputedStructureEntry

from celoop.readers.reading import read_data
from celoop.readers.settings import DataSource
from helpers.data_files import alloy, assert_same, write
from helpers.lattices import fcc

A, B = alloy(1), alloy(2)


@pytest.fixture
def read(tmp_path):
    def saved_and_read(document, **options):
        text = document if isinstance(document, str) else json.dumps(document, cls=MontyEncoder)
        write(tmp_path / "data", text)
        return list(read_data([DataSource(path="data", **options)], tmp_path))

    return saved_and_read


LAYOUTS = {
    "plain": [{"structure": A, "energy": -1.0}, {"structure": B, "energy": -2.0}],
    "entries": [ComputedStructureEntry(A, -1.0, correction=-9), ComputedStructureEntry(B, -2.0)],
    "by name": {"a": {"Structure": A, "Energy": "-1"}, "b": {"Structure": B, "Energy": -2}},
    "per atom": [{"structure": s, "energy_per_atom": e} for s, e in ((A, -0.25), (B, -0.5))],
    "columns": {"structures": [A, B], "energies": [-1, -2]},
    "pairs": [[A, -1], [B, -2]],
    "poscars": [{"structure": s.to(fmt="poscar"), "energy": e} for s, e in ((A, -1), (B, -2))],
    "lines": "\n".join(
        json.dumps({"structure": s.as_dict(), "e": e}) for s, e in ((A, -1), (B, -2))
    ),
    "beside a lattice": {
        "structure": fcc(),
        "data": [{"structure": A, "energy": -1}, {"structure": B, "energy": -2}],
    },
    "wrangler": {
        "_subspace": {"@class": "ClusterSubspace", "structure": A},
        "_items": [{"structure": s, "properties": {"energy": e}} for s, e in ((A, -1), (B, -2))],
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(read, layout):
    first, second = read(LAYOUTS[layout])
    assert [(r.source, r.energy_ev) for r in (first, second)] == [("data#0", -1), ("data#1", -2)]
    assert_same(first.crystal, A)
    assert_same(second.crystal, B)


def test_each_bad_item_has_its_own_row(read):
    mixed = A.copy().replace_species({"Au": {"Au": 0.5, "Ag": 0.5}})
    items = [
        {"structure": A, "energy": float("nan")},
        {"structure": A, "energy": None},
        {"structure": A},
        {"structure": mixed, "energy": -1},
        {"structure": {"lattice": {}, "sites": [{}]}, "energy": -1},
        None,
        ComputedEntry("Cu", -1),
        {"structure": A, "energy": -1, "data": {"converged": False}},
        {"structure": B, "energy": -2},
    ]
    causes = ["not finite", "no energy", "no energy", "partial", "damaged", "no structure"]
    *bad, good = read(items)
    for record, cause in zip(bad, [*causes, "no structure", "unconverged"], strict=True):
        assert record.status != "accepted" and cause in record.reason
    assert (good.source, good.status, good.energy_ev) == ("data#8", "accepted", -2)


def test_truncated_json_names_the_line(read):
    (record,) = read(json.dumps([A.as_dict()], indent=1)[:-40])
    assert record.status == "failed" and "truncated or damaged at line" in record.reason


def test_a_module_that_a_file_names_is_not_imported(read, tmp_path, monkeypatch):
    write(tmp_path / "named_by_a_file.py", "class Thing: ...")
    monkeypatch.syspath_prepend(tmp_path)
    thing = {"@module": "named_by_a_file", "@class": "Thing"}
    structure = A.as_dict() | {"properties": {"x": thing}}
    structure["sites"][0]["properties"] = {"x": thing}
    (record,) = read([thing | {"structure": structure, "energy": -1, "data": {"x": thing}}])
    assert record.energy_ev == -1 and "named_by_a_file" not in sys.modules


def test_states_moments_and_settings_of_an_entry(read):
    structure = A.copy().add_oxidation_state_by_element({"Au": 3, "Cu": -1})
    structure.add_site_property("magmom", [-2.0, 0.0, 0.5, 0.0])
    parameters = {"run_type": "GGA+U", "hubbards": {"Cu": 4}, "potcar_symbols": ["PBE Cu_pv"]}
    (record,) = read([ComputedStructureEntry(structure, -1, parameters=parameters)])
    assert record.crystal.species == ("Au3+", "Cu-", "Cu-", "Cu-")
    assert record.moments == (-2, 0, 0.5, 0)
    wanted = {"functional": "PBE", "U of Cu (eV)": 4, "potential of Cu": "Cu_pv"}
    assert wanted.items() <= record.method.items()


def test_an_unusual_energy_key_must_be_chosen_and_explained(read):
    items = [{"structure": A, "mixing_energy": -25}]
    assert "set energy_key to mixing_energy" in read(items)[0].reason
    assert "set per_atom" in read(items, energy_key="mixing_energy")[0].reason
    (record,) = read(items, energy_key="mixing_energy", per_atom=True, unit="meV")
    assert record.energy_ev == pytest.approx(-0.1)


def test_task_documents(read):
    def task(state="successful", electronic_steps=3):
        given = {"incar": {"ENCUT": 600, "METAGGA": "R2scan"}, "parameters": {"NELM": 9}}
        output = {
            "outcar": {"magnetization": [{"tot": m} for m in (1, -1, 0, 0)]},
            "ionic_steps": [{"electronic_steps": [{}] * electronic_steps}],
        }
        return {
            "state": state,
            "input": {"structure": B},
            "output": {"structure": A, "energy": -8.0, "energy_per_atom": -2.0},
            "calcs_reversed": [{"input": given, "output": output}],
        }

    stored = {"uuid": "a jobflow store's wrapping", "output": task()}
    good, failed, unconverged = read([stored, task("failed"), task(electronic_steps=9)])
    assert (good.status, good.energy_ev, good.moments) == ("accepted", -8, (1, -1, 0, 0))
    assert good.method["functional"] == "r2SCAN"
    assert_same(good.start, B)
    assert "'failed'" in failed.reason and "NELM" in unconverged.reason


@pytest.mark.filterwarnings("ignore:No POTCAR")
def test_a_task_document_made_by_emmet_agrees_with_its_folder(read, shared):
    from emmet.core.tasks import TaskDoc

    folder = shared / "data/vasp/si_static"
    (record,) = read(TaskDoc.from_directory(folder).model_dump_json())
    (run,) = read_data([str(folder)])
    assert (record.status, record.moments, record.method) == ("accepted", run.moments, run.method)
    assert record.energy_ev == pytest.approx(run.energy_ev)


def test_casm_trees_of_both_versions(tmp_path):
    cell = A.lattice.matrix.tolist()
    old = {"atom_type": ["Au", "Cu"], "atoms_per_type": [1, 3], "coord_mode": "Direct"}
    old |= {"relaxed_basis": A.frac_coords.tolist(), "relaxed_lattice": cell, "relaxed_energy": -1}
    new = {"atom_type": ["Au", "Cu", "Cu", "Cu", "Va"], "coordinate_mode": "Cartesian"}
    new |= {"atom_coords": [*A.cart_coords.tolist(), [1, 1, 1]], "lattice_vectors": cell}
    new |= {"global_properties": {"energy": {"value": -2}}}
    for number, document in enumerate((old, new)):
        folder = tmp_path / f"training_data/SCEL4_2_2_1_1_1_0/{number}"
        write(folder / "POS", A.to(fmt="poscar"))
        write(folder / "calctype.default/properties.calc.json", json.dumps(document))
        write(folder / "calctype.default/run.0/OUTCAR", "an earlier step")
    records = list(read_data(["."], tmp_path))
    assert [record.energy_ev for record in records] == [-1, -2]
    for record in records:
        assert_same(record.crystal, A)
        assert record.method == {"CASM calctype": "default"}
