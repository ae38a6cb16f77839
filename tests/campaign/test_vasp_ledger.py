"""What the ledger and the history make of VASP's calculations, ours and those of 0.1.0."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
import yaml
from pymatgen.core import Structure
from pymatgen.io.vasp import Incar

from celoop.calculators.store import calculation_id
from celoop.campaign.history import commit_batch, load_history
from celoop.campaign.project import Project
from celoop.campaign.run.calculations import run_in_project
from celoop.campaign.run.preflight import run_checks
from celoop.modelling.entries import load_entries
from celoop.stages.parse import parse
from celoop.stages.propose import propose
from helpers.projects import ledger, write_project
from helpers.vasp import VaspDouble
from helpers.vasp_projects import write_vasp_project

WAITING = Path(__file__).parents[1] / "release/projects/waiting"


@pytest.fixture
def double(tmp_path):
    return VaspDouble(tmp_path / "double")


def first_batch(folder, double, size=3, **changes):
    project = Project(write_vasp_project(folder, double, loop={"batch_size": size}, **changes))
    propose(project, 1)
    return project, load_history(project).batches[0].ids


def rows(project):
    parse(project, 1)
    return {row["id"]: row for row in ledger(project.root)}


def problems(project):
    return " ".join(finding.text for finding in run_checks(project) if not finding.passed)


def test_a_changed_smearing_and_a_changed_state_are_flagged(tmp_path, double):
    project, ids = first_batch(tmp_path, double, calculator={"vasp": {"incar": {"ISMEAR": -5}}})
    double.fail("tetrahedra", f"{ids[0]} .* relax1")
    double.fail("low_state", f"{ids[1]} .* static")
    double.fail("zbrent", ids[2])
    run_in_project(project, ids)
    smeared, _, rescued = map(rows(project).get, ids)
    assert smeared["flag"] == "corrected" and "ISMEAR to 0" in smeared["reason"]
    assert (rescued["status"], rescued["flag"]) == ("accepted", "")
    (name, reason), (other, _) = load_entries(project.iteration(1).entries)[1].flags
    assert (name, other) == ("other state", "charges")
    assert all(words in reason for words in ("0.40 eV lower", "0.50 eV/Å", "μB"))


def test_another_release_of_a_potential_is_refused_and_left_out(tmp_path, double):
    project, ids = first_batch(tmp_path, double, calculator={"relax": "none"})
    run_in_project(project, ids[:2])
    assert not problems(project)
    path = double.potcars / "O/POTCAR"
    path.write_text(path.read_text().replace("01Jan2000", "08Apr2002"))
    assert "08Apr2002 in the library, and 01Jan2000" in problems(project)
    run_in_project(project, ids[2:])
    found = rows(project)
    assert [found[id]["status"] for id in ids] == ["accepted", "accepted", "excluded"]
    assert "release of potential O is 08Apr2002" in found[ids[2]]["reason"]


def test_spin_states_go_through_a_batch_and_come_back(tmp_path, double):
    sites = [
        {"position": [0, 0, 0], "species": ["Mn2+_up", "Mn2+_down"]},
        {"position": [0.5, 0.5, 0.5], "species": ["O2-"]},
    ]
    changes = {"lattice": {"sites": sites}, "calculator": {"relax": "none"}}
    project, ids = first_batch(tmp_path, double, **changes)
    run_in_project(project, ids)
    parse(project, 1)
    entries = load_entries(project.iteration(1).entries, project.lattice)
    assert any(len(entry.proposed.counts) == 3 for entry in entries)
    assert [entry.ordering.key for entry in entries] == [entry.proposed.key for entry in entries]
    for calculator, words in [
        ({"vasp": {"incar": {"ISPIN": 1}}}, "ISPIN"),
        ({"kind": "chgnet"}, "spin"),
    ]:
        write_vasp_project(tmp_path, double, lattice={"sites": sites}, calculator=calculator)
        assert words in problems(Project(tmp_path))


def released(folder, **calculator):
    """The project that 0.1.0 left waiting, with changes to its calculator."""
    if not folder.exists():
        shutil.copytree(WAITING, folder)
    config = yaml.safe_load((WAITING / "config/config.yaml").read_text())
    return Project(write_project(folder, config, calculator=calculator))


def test_rescue_tags_leave_a_released_history_alone(tmp_path):
    before = load_history(released(tmp_path / "p"))
    edited = released(tmp_path / "p", vasp={"incar": {"ISYM": None, "NBANDS": 48}})
    assert load_history(edited) == before and len(before.batches) == 1


def test_of_two_released_histories_that_differ_in_rescue_tags_one_goes_on(tmp_path):
    project = released(tmp_path / "p")
    history = load_history(project)
    given_up = history.settings | {"incar": history.settings["incar"] | {"ISYM": 2}}
    for request in history.batches[0].requests:
        batch = request.batch | {"token": "earlier"}
        project.store.submit(replace(request, id=request.id[::-1], settings=given_up, batch=batch))
    assert load_history(project).batches == history.batches
    commit_batch(project, history, [replace(history.batches[0].requests[0], id="next")])
    edited = released(tmp_path / "p", vasp={"incar": {"ISYM": 2}})
    assert load_history(edited).batches[0] == history.batches[0]


def test_a_released_history_keeps_its_meshes_and_its_u(tmp_path, double):
    asked = {"incar": {"LDAUTYPE": 1}, "hubbard_u_ev": {"O": 5}}
    project = released(tmp_path / "p", **double.config(relaxations=1, **asked))
    request = project.store.requests()[0]
    shutil.rmtree(project.store.folder)
    settings = project.config.calculator.fingerprint()
    batch = request.batch | {"size": 1}
    project.store.submit(replace(request, settings=settings, batch=batch))
    swollen = replace(
        request, id=calculation_id("next", settings), settings=settings, volume_scale=2
    )
    commit_batch(project, load_history(project), [swollen])
    run_in_project(project, [swollen.id])
    for call in double.calls():
        poscar = Structure.from_file(project.store.path(swollen.id) / call["step"] / "POSCAR")
        lengths = poscar.lattice.reciprocal_lattice_crystallographic.abc
        assert call["mesh"] == [max(1, int(25 * b + 0.5)) for b in lengths]  # VASP's own rule.
        assert (call["incar"]["LDAUTYPE"], call["incar"]["LDAUL"][-1]) == (2, 2)
    assert double.calls()[0]["mesh"] != double.calls()[1]["mesh"]
    parse(project, 2)
    assert "LDAUTYPE 2 instead of 1" in ledger(project.root)[-1]["reason"]


def test_what_the_release_left_unrelaxed_is_fitted_only_with_its_like(tmp_path):
    project = released(tmp_path / "p")
    ids = project.store.ids()
    run_in_project(project, ids)
    path = project.store.path(ids[0]) / "relax1/INCAR"
    Incar(Incar.from_file(path) | {"NSW": 0}).write_file(path)
    found = rows(project)
    assert [found[id]["status"] for id in ids[:3]] == ["excluded", "accepted", "accepted"]
    assert "fixed in the relaxations" in found[ids[0]]["reason"]
    found = rows(released(tmp_path / "p", vasp={"incar": {"NSW": 0}}))
    assert [found[id]["status"] for id in ids[:3]] == ["accepted", "excluded", "excluded"]


def test_a_relaxed_history_is_not_continued_without_relaxing(tmp_path):
    history = load_history(released(tmp_path / "p", vasp={"incar": {"NSW": 0}}))
    assert (len(history.batches), len(history.foreign)) == (0, 5)


def test_a_released_static_run_that_is_too_high_stays_and_is_flagged(tmp_path, double):
    project, (id,) = first_batch(tmp_path, double, size=1)
    run_in_project(project, [id])
    result = project.store.result(id)
    project.store.record(id, replace(result, provenance={"method": result.provenance["method"]}))
    path = project.store.path(id) / "static/step.json"
    path.write_text(
        json.dumps(json.loads(path.read_text()) | {"energy_ev": result.energy_ev + 1.5})
    )
    row = rows(project)[id]
    assert (row["status"], row["flag"]) == ("accepted", "other state") and "1.50 eV" in row[
        "reason"
    ]
