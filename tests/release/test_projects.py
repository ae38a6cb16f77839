"""Projects that the releases made open whole, and go on as they would have. See make_fixtures*."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from pymatgen.core import Structure

from celoop import ClusterExpansion
from celoop.campaign.convergence.assessment import Assessment
from celoop.campaign.history import load_history
from celoop.campaign.project import Project
from celoop.campaign.run.calculations import run_in_project
from celoop.modelling.dataset import Dataset
from celoop.modelling.entries import load_entries
from celoop.modelling.fits import Fit
from celoop.stages.assess import assess
from celoop.stages.featurize import featurize
from celoop.stages.fit import fit
from celoop.stages.parse import parse
from celoop.stages.propose import propose
from celoop.stages.search import search
from helpers.projects import celoop, dates, ledger, summary
from helpers.vasp import VaspDouble
from helpers.vasp_projects import coefficients, energies

PROJECTS = Path(__file__).parent / "projects"
FINISHED, TWO_LEVELS, DATA_ONLY = (PROJECTS / n for n in ("finished", "two_levels", "data_only"))


def stored(folder, name):
    return json.loads((folder / "results" / name).read_text())


def rows(folder):
    return [(r["id"], r["status"], r["iteration"], r["energy_ev"]) for r in ledger(folder)]


@pytest.mark.parametrize("folder", [FINISHED, TWO_LEVELS, DATA_ONLY], ids=lambda path: path.name)
def test_stored_model_fits_and_ledger_load_and_agree(folder):
    project = Project(folder)
    files = project.iteration(project.assessed_iterations()[-1])
    model = ClusterExpansion.load(project.model)
    dataset = Dataset.load(files.features)
    entries = load_entries(files.entries, project.lattice)
    assert [(e.id, e.status) for e in entries] == [row[:2] for row in rows(folder)]
    assert model.coefficients.tolist() == coefficients(folder)
    assert Assessment.load(files.assessment) and Project.of_run(folder).config.seed == 0
    for method in ("l1", "l0l2"):
        released = summary(folder)["models"][method]["cv_mev_per_atom"]
        assert Fit.load(files.fit(method)).cv_mev_per_atom == pytest.approx(released)
    # The release's own feature matrix says what its model predicts.
    by_id = dict(zip(dataset.ids, dataset.features @ model.coefficients, strict=True))
    for request in project.store.requests():
        structure = Structure.from_dict(request.structure)
        assert model.predict(structure) == pytest.approx(by_id[request.id] * len(structure))


def test_a_rerun_repeats_nothing_and_publishes_the_same(tmp_path):
    folder = shutil.copytree(FINISHED, tmp_path / "moved")
    before = dates(folder, "calculations/*/*")
    celoop("run", folder, "--cores", 1)
    assert dates(folder, "calculations/*/*") == before
    assert rows(folder) == rows(FINISHED)
    assert summary(folder)["status"] == "budget_exhausted"
    assert coefficients(folder) == pytest.approx(coefficients(FINISHED), abs=1e-8)


def test_a_refit_from_the_calculations_alone_gives_the_same_models(tmp_path):
    for name in ("config", "calculations"):
        shutil.copytree(FINISHED / name, tmp_path / name)
    project = Project(tmp_path)
    batches = [stored(FINISHED, f"iterations/{n}/batch.json")["ids"] for n in (1, 2)]
    assert [batch.ids for batch in load_history(project).batches] == batches
    parse(project, 2)
    featurize(project, 2)
    for method in ("l1", "l0l2"):
        fit(project, 2, method)
        now, then = Fit.load(project.iteration(2).fit(method)), f"iterations/2/fit_{method}.json"
        assert np.allclose(now.coefficients, stored(FINISHED, then)["coefficients"], atol=1e-8)
        assert now.cv_mev_per_atom == pytest.approx(stored(FINISHED, then)["cv_mev_per_atom"])


def test_a_project_with_a_surrogate_and_a_diagram_is_published_again(tmp_path):
    folder = shutil.copytree(TWO_LEVELS, tmp_path / "moved")
    # The fits and the diagram must be made again, beside the release's chains.
    shutil.rmtree(folder / "results/iterations/2")
    for path in folder.glob("results/phases/*.*"):
        path.unlink()
    before = dates(folder, "calculations/**/*.*")
    celoop("run", folder, "--cores", 1)
    assert dates(folder, "calculations/**/*.*") == before
    assert rows(folder) == rows(TWO_LEVELS)
    assert coefficients(folder) == pytest.approx(coefficients(TWO_LEVELS), abs=1e-6)
    now, then = summary(folder), summary(TWO_LEVELS)
    assert now.keys() >= then.keys() and now["status"] == then["status"]
    assert now["surrogate"]["trust"] == pytest.approx(then["surrogate"]["trust"], rel=1e-3)
    for old in (TWO_LEVELS / "results/phases").glob("*.*"):
        new = folder / "results/phases" / old.name
        assert new.is_file()
        if old.suffix == ".csv":
            columns = [
                set(path.read_text("utf-8").split("\n")[0].split(",")) for path in (old, new)
            ]
            assert columns[0] <= columns[1], old.name


def test_a_data_only_project_is_fitted_again_to_the_same_model(tmp_path):
    folder = shutil.copytree(DATA_ONLY, tmp_path / "moved")
    shutil.rmtree(folder / "results/iterations")
    celoop("run", folder, "--cores", 1)
    assert rows(folder) == rows(DATA_ONLY)
    assert coefficients(folder) == pytest.approx(coefficients(DATA_ONLY), abs=1e-6)
    for method, figures in summary(DATA_ONLY)["models"].items():
        for key in ("cv_mev_per_atom", "nested_cv_mev_per_atom", "n_terms"):
            assert summary(folder)["models"][method][key] == pytest.approx(figures[key], rel=1e-3)


@pytest.mark.parametrize("name", ["waiting", "waiting_0_2"])
def test_a_project_that_waited_for_vasp_adopts_its_folders_and_goes_on(tmp_path, name):
    folder = shutil.copytree(PROJECTS / name, tmp_path / "moved")
    project, double = Project(folder), VaspDouble(tmp_path / "double")
    (batch,) = load_history(project).batches
    assert batch.ids == stored(PROJECTS / name, "iterations/1/batch.json")["ids"]
    ids = sorted(batch.ids)

    run_in_project(project, ids)
    assert sorted(energies(folder)) == ids[:3]
    for id in ids[3:]:
        script = project.store.path(id) / "run.sh"
        subprocess.run(["sh", script, double.executable], check=True)
    run_in_project(project, ids)
    assert double.steps() == ["relax2", "static", "relax1", "relax2", "static"]
    for id, energy in energies(folder).items():
        outcar = (project.store.path(id) / "static/OUTCAR").read_text()
        assert energy == float(outcar.rpartition("energy(sigma->0) =")[2].split()[0])

    kpoints = (project.store.path(ids[4]) / "static/KPOINTS").read_text()
    assert kpoints.endswith("Automatic\n25\n") == (name == "waiting")

    for stage in (parse, featurize):
        stage(project, 1)
    assert [row[1] for row in rows(folder)] == ["accepted"] * 5
    for method in project.config.fit.methods:
        fit(project, 1, method)
    search(project, 1, None)
    assess(project, 1)
    propose(project, 2)
    first, second = load_history(project).batches
    assert first == batch and not set(second.ids) & set(ids)
    assert {json.dumps(r.settings, sort_keys=True) for r in project.store.requests()} == {
        json.dumps(batch.requests[0].settings, sort_keys=True)
    }
