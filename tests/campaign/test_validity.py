"""A model of a Na layer, whose data hold no close pair and reach from x = 1/4 to 1."""

import csv
import json

import numpy as np
import pytest
from typer.testing import CliRunner

from celoop import ClusterExpansion, ClusterSpace, MonteCarlo
from celoop.campaign.project import Project
from celoop.campaign.validity import learn_validity
from celoop.cli.main import app
from celoop.expansion.uncertainty import Uncertainty
from celoop.expansion.validity import BELOW_HULL, EXCLUDED_PAIR, OUTSIDE, UNCERTAIN
from celoop.lattice.supercell import Supercell
from celoop.modelling.entries import Entry
from celoop.modelling.validity import describe_exclusions
from celoop.sampling.structure_files import write_structure
from celoop.sampling.sweep.run import run_sweep
from celoop.sampling.sweep.settings import SampleSettings
from celoop.support.errors import InputError
from helpers import lattices
from helpers.projects import write_project
from helpers.sampling import crowded, every_ordering, filled


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sodium")
    (folder / "prim.json").write_text(lattices.honeycomb().to(fmt="json"))
    config = {"lattice": "prim.json", "clusters": {"cutoffs": {2: 2.9}}, "calculator": "emt"}
    return Project(write_project(folder, config))


@pytest.fixture
def model(project):
    """Each Na gains 1 eV, and the reference energies say the same."""
    space = ClusterSpace(project.lattice, {2: 2.9})
    states = every_ordering(Supercell(space.lattice, np.diag([2, 2, 1])))
    states = [o for o in states if o.amounts[0] and not crowded(o)]
    energies = np.array([-float(o.amounts[0]) for o in states])
    entries = [
        Entry("", "", 0, "accepted", energy_ev=energy, ordering=state)
        for state, energy in zip(states, energies, strict=True)
    ]
    points = space.diameters == 0
    coefficients = np.zeros(len(space))
    coefficients[points] = np.linalg.lstsq(space.feature_matrix(states)[:, points], energies / 4)[0]
    validity = learn_validity(project, entries, cv_mev_per_atom=3)
    assert "warning" not in describe_exclusions(validity.exclusions, entries)
    return ClusterExpansion(space, coefficients, validity=validity)


def layer(model, first, second, side=4):
    n = side**2
    rows = [{"Na": count, "Vacancy": n - count} for count in (first, second)]
    return filled(model, [side, side, 1], [*rows, {"Co": n}])


def test_predict_names_each_doubt_from_a_saved_model(model, tmp_path):
    model.coefficients[0] -= 0.015  # 10 meV/atom at x = 1/2, and 7.5 at x = 1; 9 are believable.
    cases = {"ok": (16, 0), BELOW_HULL: (8, 0), OUTSIDE: (3, 0), EXCLUDED_PAIR: (15, 1)}
    model.save(tmp_path / "model.json")
    files = [str(tmp_path / f"{n}.cif") for n in range(4)]
    for file, counts in zip(files, cases.values(), strict=True):
        write_structure(layer(model, *counts), tmp_path / file)
    done = CliRunner().invoke(app, ["predict", str(tmp_path / "model.json"), *files])
    rows = list(csv.DictReader(done.stdout.splitlines()))
    assert [row["status"] for row in rows] == list(cases)
    assert [row["above_hull_mev_per_atom"] for row in rows] == ["-7.5", "-10.0", "", "-7.5"]
    assert done.exit_code == 0 and "3 of 4 energies are in doubt" in done.stderr


def test_a_large_standard_error_is_a_doubt(model):
    known, unknown = layer(model, 16, 0), layer(model, 8, 0)
    basis = model.space.feature_matrix([known, unknown])
    model.uncertainty = Uncertainty(np.linalg.pinv(basis) @ [[0.004], [0.02]], 0.002)
    assert (model.doubts(known), model.doubts(unknown)) == ([], [UNCERTAIN])


def test_a_sweep_stops_at_one_sodium_per_cell_and_says_where_it_leaves_the_data(model, tmp_path):
    def points(**more):
        settings = SampleSettings(
            temperatures=600, supercell=(3, 3, 1), chemical_potentials={"Na": [-1.25, -0.95, 0]},
            passes=2000, shells=0, **more,
        )  # fmt: skip
        return run_sweep(model, settings, tmp_path).points

    empty, half, full = points()
    assert (empty.status, half.status) == (OUTSIDE, "ok")
    assert full.amounts["Na"].mean == pytest.approx(1)
    assert not any(crowded(point.snapshots[0][0]) for point in (empty, half, full))
    overfull = points(obey_exclusions=False)[2]
    assert overfull.amounts["Na"].mean == pytest.approx(2)
    assert overfull.status.startswith(f"{EXCLUDED_PAIR}; {OUTSIDE}")


def test_a_crowded_start_is_rearranged_if_there_is_room(model):
    chain = MonteCarlo(model, layer(model, 18, 18, side=6), 300)
    assert chain.ordering.amounts[0] == 36 and not model.exclusions.holds(chain.ordering)
    assert chain.energy == pytest.approx(-36)
    with pytest.raises(InputError, match=r"Na5 Co4 .*Na–Na at 1\.63 Å"):
        MonteCarlo(model, layer(model, 3, 2, side=2), 300)


def test_an_excluded_pair_that_does_not_fit_the_lattice_is_refused(model, tmp_path):
    model.save(tmp_path / "model.json")
    stored = json.loads((tmp_path / "model.json").read_text())
    stored["validity"]["excluded_pairs"][0]["species"] = [["Na", "K"]]
    (tmp_path / "model.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match="does not fit the lattice"):
        ClusterExpansion.load(tmp_path / "model.json")
