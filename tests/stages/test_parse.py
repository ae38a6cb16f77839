import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from pymatgen.core import Structure

from celoop.calculators.store import Request, Result, calculation_id
from celoop.campaign.history import commit_batch, load_history
from celoop.campaign.ledger import cache, importing
from celoop.campaign.ledger.sources import data_signature
from celoop.campaign.project import Project
from celoop.lattice.mapping.structure import map_structure
from celoop.modelling import placing
from celoop.modelling.entries import load_entries
from celoop.readers import discovery
from celoop.stages.parse import parse
from celoop.support.errors import InputError
from helpers.data_files import alloy, outcar, write, write_entries
from helpers.lattices import FCC
from helpers.projects import write_project

NONE, EMT = {"kind": "none"}, {"kind": "emt"}
OXIDE = {
    "cell": (4.2 * FCC).tolist(),
    "sites": [
        {"position": [0, 0, 0], "species": ["Li+", "Mn3+", "Mn4+", "Vacancy"]},
        {"position": [0.5, 0.5, 0.5], "species": ["O2-"]},
    ],
}


def project(folder, **changes):
    return Project(write_project(folder, **{"calculator": NONE, "data": ["old"]} | changes))


def parsed(folder, n=0, **changes):
    made = project(folder, **changes)
    parse(made, n)
    return {entry.source: entry for entry in load_entries(made.iteration(n).entries, made.lattice)}


def statuses(entries):
    return [entry.status for entry in entries.values()]


def run(folder, name, structure, energy, **options):
    return write(folder / "old" / name / "OUTCAR", outcar(structure, energy, **options))


def oxide(*cations):
    """A row of rocksalt cells with these cations; None leaves a site empty."""
    n = len(cations)
    sites = [(name, [0, 0, k / n]) for k, name in enumerate(cations) if name]
    sites += [("O2-" if "+" in cations[0] else "O", [0.5, 0.5, (k + 0.5) / n]) for k in range(n)]
    return Structure(np.diag([1, 1, n]) @ (4.2 * FCC), *zip(*sites, strict=True))


def calculate(folder, outcomes, calculator=EMT):
    """Store a batch. An outcome is (start, energy, a reason for failing, or None for no result)."""
    made = project(folder, calculator=calculator)
    settings = made.config.calculator.fingerprint()
    requests = []
    for start, _ in outcomes:
        ordering = map_structure(made.lattice, start).ordering
        id = calculation_id(ordering.key, settings)
        requests.append(Request(id, start.as_dict(), ordering.as_dict(), settings, {"origin": "x"}))
    commit_batch(made, load_history(made), requests)
    for request, (_, outcome) in zip(requests, outcomes, strict=True):
        if isinstance(outcome, str):
            made.store.record(request.id, Result("failed", outcome))
        elif outcome is not None:
            made.store.record(request.id, Result("done", "", outcome, request.structure))
    return [f"calculations/{request.id}" for request in requests]


def test_ten_runs_give_ten_rows_each_with_its_reason(tmp_path):
    for n in range(5):
        run(tmp_path, f"{n}", alloy(n), -10.0 - n)
    run(tmp_path, "5", alloy(1, repeat=2), -20.0)
    run(tmp_path, "6", alloy(3, repeat=2), -20.0)
    write(tmp_path / "old/7/OUTCAR", outcar(alloy(2, repeat=2), -21.0)[:1500])
    run(tmp_path, "8", Structure(2.5 * np.eye(3), ["Cu"], [[0, 0, 0]]), -3.0)
    doubled = (alloy(1) * (2, 1, 1)).perturb(0.05, seed=0)
    run(tmp_path, "9", doubled, -22.4)
    entries = parsed(tmp_path)
    others = {"old/1": "duplicate", "old/7": "failed", "old/8": "rejected"}
    assert {source: entry.status for source, entry in entries.items()} == {
        f"old/{n}": others.get(f"old/{n}", "accepted") for n in range(10)
    }
    assert "old/9" in entries["old/1"].reason and "50 meV/atom lower" in entries["old/1"].reason
    assert "truncated" in entries["old/7"].reason and entries["old/8"].reason
    assert 0 < entries["old/9"].displacement < 0.11 and entries["old/9"].strain < 1e-6
    assert len({entry.id for entry in entries.values()}) == 10


def test_a_charged_cell_is_rejected_with_its_net_charge(tmp_path):
    whole, less_one = oxide("Li+", "Mn3+", "Li+", "Mn3+"), oxide("Li+", "Mn3+", None, "Mn3+")
    write_entries(tmp_path / "old/e.json", [(whole, -50), (less_one, -45)])
    run(tmp_path, "polaron", oxide("Li", "Mn"), -25, NELECT=39.0)
    neutral, charged, polaron = parsed(tmp_path, lattice=OXIDE).values()
    assert neutral.status == "accepted"
    assert charged.status == "rejected" and "net charge of -1" in charged.reason
    assert polaron.status == "rejected" and "net charge of +1" in polaron.reason


def test_moments_give_the_states_and_new_data_map_alone(tmp_path, monkeypatch):
    structure = oxide("Li", "Mn", "Mn", None)
    run(tmp_path, "a", structure, -40, moments=[0, -3.9, 3.1, 0, 0, 0, 0])
    run(tmp_path, "b", structure, -41, moments=[0, 3.48, 3.48, 0, 0, 0, 0])
    entries = parsed(tmp_path, lattice=OXIDE)
    expected = map_structure(Project(tmp_path).lattice, oxide("Li+", "Mn3+", "Mn4+", None))
    assert entries["old/a"].ordering.key == expected.ordering.key
    assert "doubt" in entries["old/b"].reason

    searches = count_calls(monkeypatch, placing, "place_structure")
    reads = count_calls(monkeypatch, importing, "read_unit")
    run(tmp_path, "c", oxide("Li", "Mn"), -25, moments=[0, 3.7, 0, 0])
    entries = parsed(tmp_path, lattice=OXIDE)
    assert (len(searches), len(reads)) == (1, 1)
    shutil.rmtree(Project(tmp_path).state)
    assert plain(parsed(tmp_path, lattice=OXIDE)) == plain(entries)


def count_calls(monkeypatch, module, name):
    calls, original = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *a, **k: calls.append(a) or original(*a, **k))
    return calls


def plain(entries):
    return [entry.as_dict() for entry in entries.values()]


def test_a_longer_file_maps_only_its_new_structures(tmp_path, monkeypatch):
    pairs = [(alloy(n, repeat=2), -n) for n in range(8)]
    write_entries(tmp_path / "old/e.json", pairs[2:])
    before = parsed(tmp_path)
    calls = count_calls(monkeypatch, placing, "map_structure")
    write_entries(tmp_path / "old/e.json", pairs)
    after = parsed(tmp_path)
    assert len(calls) == 2
    assert after["old/e.json#2"].id == before["old/e.json#0"].id
    parsed(tmp_path, mapping={"max_strain": 0.01})
    assert len(calls) == 10
    write(Project(tmp_path).state / "mappings.json", '{"format": "celoop.ca')
    assert plain(parsed(tmp_path)) == plain(after)


@pytest.mark.parametrize(
    ("odd", "cause"),
    [
        ({"ENCUT": 400}, "cutoff (eV) is 400, and 2 of the others have 520"),
        ({"METAGGA": "SCAN"}, "functional is SCAN"),
        ({"LDAUU": "0 4.0"}, "U of Cu (eV) is 4"),
        ({"potentials": {"Cu": "Cu_pv"}}, "potential of Cu is Cu_pv"),
    ],
)
def test_settings_unlike_the_rest_are_left_out_unless_mixed(tmp_path, odd, cause):
    for n in (1, 2, 3):
        run(tmp_path, f"{n}", alloy(n), -n, **(odd if n == 1 else {}))
    entries = parsed(tmp_path)
    assert statuses(entries) == ["excluded", "accepted", "accepted"]
    assert cause in entries["old/1"].reason
    assert statuses(parsed(tmp_path, mix_settings=True)) == ["accepted"] * 3


def test_imported_results_must_match_the_calculator(tmp_path):
    for n, cutoff in ((1, 520), (2, 400), (3, 400)):
        run(tmp_path, f"{n}", alloy(n), -n, ENCUT=cutoff)
    vasp = {"kind": "vasp", "vasp": {"preset": "pbe", "potcars": {"Cu": "Cu", "Au": "Au"}}}
    entries = parsed(tmp_path, calculator=vasp)
    assert statuses(entries) == ["accepted", "excluded", "excluded"]
    assert "the calculator has 520" in entries["old/2"].reason
    assert (
        "code is VASP, and the calculator has EMT"
        in parsed(tmp_path, calculator=EMT)["old/1"].reason
    )


def test_unrecorded_settings_are_announced_and_a_wrong_energy_zero_stops(tmp_path, capsys):
    write_entries(tmp_path / "old/e.json", [(alloy(n), -14.0 + 0.1 * n * n) for n in range(5)])
    assert statuses(parsed(tmp_path, calculator=EMT)) == ["accepted"] * 5
    assert "do not record how they were computed" in capsys.readouterr().err
    calculate(tmp_path, [(alloy(1, repeat=2), 0.3)])
    with pytest.raises(InputError, match=r"differ from the imported ones by 3\.\d+ eV/atom"):
        parsed(tmp_path, 1, calculator=EMT)
    assert len(parsed(tmp_path, 1, calculator=EMT, mix_settings=True)) == 6


def test_exclusion_by_id_source_folder_and_glob(tmp_path, capsys):
    write_entries(tmp_path / "old/e.json", [(alloy(1), -2), (alloy(1), -1), (alloy(2), -1)])
    run(tmp_path, "bad [x]/1", alloy(3), -1)
    lowest = parsed(tmp_path)["old/e.json#0"].id

    def excluded(*patterns):
        entries = parsed(tmp_path, exclude=list(patterns))
        return [at for at, status in enumerate(statuses(entries)) if status == "excluded"]

    assert statuses(parsed(tmp_path, exclude=[lowest]))[:2] == ["excluded", "accepted"]
    assert excluded("old/e.json#2", "./old/bad [x]/") == [2, 3]
    assert excluded("*.json") == [0, 1, 2]
    assert "matches no" not in capsys.readouterr().err
    assert excluded("old/e") == []
    assert "matches no" in capsys.readouterr().err


def test_stored_calculations_up_to_an_iteration(tmp_path):
    first = calculate(tmp_path, [(alloy(1), -1.0), (alloy(2), "it crashed"), (alloy(3), None)])
    calculate(tmp_path, [(alloy(4), -4.0), (alloy(0), -1.0)])
    entries = parsed(tmp_path, 1, calculator=EMT, data=[])
    assert list(entries) == first
    assert statuses(entries) == ["accepted", "failed", "pending"]
    assert entries[first[1]].reason == "it crashed"
    assert [entry.proposed.counts["Au"] for entry in entries.values()] == [1, 2, 3]
    later = parsed(tmp_path, 2, calculator=EMT, data=[])
    assert [entry.iteration for entry in later.values()] == [1, 1, 1, 2, 2]


def test_stored_calculations_of_other_settings(tmp_path):
    fixed = EMT | {"relax": "none"}
    (lone,) = calculate(tmp_path, [(alloy(1), -1.0)], fixed)
    pair = calculate(tmp_path, [(alloy(2), -2.0), (alloy(3), -3.0)])

    def accepted(n, **changes):
        entries = parsed(tmp_path, n, data=[], **changes)
        return {source for source, entry in entries.items() if entry.status == "accepted"}

    assert accepted(1, calculator=fixed) == {lone}
    assert accepted(0, calculator=NONE) == set(pair)
    assert accepted(1, calculator=EMT, mix_settings=True) == {lone, *pair}
    entry = parsed(tmp_path, 1, data=[], calculator=EMT)[lone]
    assert entry.status == "excluded" and "relax is none instead of all" in entry.reason
    assert entry.proposed is None


def test_the_signature_follows_the_data_and_nothing_else(tmp_path):
    folder = tmp_path / "a"
    listed = write(folder / "structures/x", alloy(1).to(fmt="poscar"))
    write(folder / "old/t.csv", "file,energy\n../structures/x,-1\n")
    first = data_signature(project(folder))
    whole = data_signature(project(folder, data=["."]))
    write_entries(folder / "results/own.json", [(alloy(1), -1)])
    assert data_signature(project(folder, data=["."])) == whole
    folder = shutil.move(folder, tmp_path / "b")
    assert data_signature(project(folder)) == first
    os.utime(folder / "structures" / listed.name, (1, 1))
    assert data_signature(project(folder)) != first


def test_the_signature_needs_no_pymatgen(tmp_path):
    run(tmp_path, "a", alloy(1), -1)
    project(tmp_path)
    code = (
        "import sys; from celoop.campaign.ledger.sources import *; "
        "data_signature(Project('.')); assert 'pymatgen.core' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


def test_data_that_hold_nothing_stop_the_run(tmp_path):
    with pytest.raises(InputError, match="data: old: no such file"):
        parsed(tmp_path)
    write(tmp_path / "old/notes.json", json.dumps({"a": 1}))
    with pytest.raises(InputError, match="no calculations"):
        parsed(tmp_path)


def test_a_saved_smol_project_repeats_the_entries_it_was_made_from(shared, tmp_path):
    data = shared / "data/lno"
    config = {"lattice": {"file": str(data / "prim.json")}, "clusters": {"cutoffs": {2: 5.0}}}
    sources = [str(data / "entries.json.gz"), str(data / "original.mson.gz")]
    entries = parsed(tmp_path, base=config, data=sources)
    assert statuses(entries)[31:] == ["duplicate"] * 27
    assert sum("Ni2+" in entry.reason for entry in entries.values()) == 1


def test_magnetic_orders_are_separate_entries_and_follow_the_final_moments(tmp_path):
    sites = [{"position": [0, 0, 0], "species": ["Cu_up", "Cu_dn", "Au"]}]
    orders = {"a": [1, 1, 1, 1], "b": [1, -1, 1, -1], "c": [-1, -1, 1, 1], "d": None}
    for number, (name, moments) in enumerate(orders.items()):
        run(tmp_path, name, alloy(0), -14.0 + number / 10, moments=moments)
    entries = parsed(tmp_path, lattice={"sites": sites})
    assert statuses(entries) == ["accepted", "accepted", "duplicate", "rejected"]
    assert entries["old/b"].ordering.counts == {"Cu_up": 2, "Cu_down": 2}
    assert "gives no spins" in entries["old/d"].reason


def test_caches_of_an_earlier_reader_are_not_used(tmp_path, monkeypatch):
    run(tmp_path, "a", alloy(1), -14.0)
    before = data_signature(project(tmp_path))
    with cache.Cache(tmp_path / "cache.json") as old:
        old.get("key", lambda: "wrong")
    for module in (cache, discovery):
        monkeypatch.setattr(module, "REVISION", discovery.REVISION + 1)
    assert data_signature(project(tmp_path)) != before
    assert cache.Cache(tmp_path / "cache.json").get("key", lambda: "right") == "right"
