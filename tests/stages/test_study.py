import numpy as np
import pytest

from celoop.clusters.space import ClusterSpace
from celoop.modelling.dataset import Dataset
from celoop.modelling.models import fit_fixed
from celoop.modelling.settings import FitSettings
from celoop.modelling.studies import draw_subsets, run_studies
from celoop.modelling.study_settings import StudySettings
from celoop.support.storage import json_text
from helpers import lattices
from helpers.structures import random_ordering

SPACE = ClusterSpace(lattices.fcc(), {2: 7.0, 3: 4.1})
SETTINGS = StudySettings(subsets=4, fractions=[0.9, 0.2], mu2_factors=[10])
NOISE_EV = 0.002


def planted(n=100, energy_zero=0.0):
    """Two pair interactions, and noise."""
    rng = np.random.default_rng(0)
    matrices = [
        np.diag(rng.integers(1, 4, 3)) + np.tril(rng.integers(0, 2, (3, 3)), -1) for _ in range(n)
    ]
    orderings = [random_ordering(SPACE.lattice, matrix, rng) for matrix in matrices]
    sizes = np.array([ordering.supercell.size for ordering in orderings])
    amounts = np.array([ordering.amounts for ordering in orderings]) / sizes[:, None]
    features = SPACE.feature_matrix(orderings)
    energies = features[:, 2:4] @ [0.1, -0.04] + rng.normal(scale=NOISE_EV, size=n)
    energies += energy_zero * amounts[:, 0]
    return Dataset(np.arange(n).astype(str), np.ones(n), sizes, amounts, features, energies)


@pytest.fixture(scope="module")
def studies():
    return run_studies(planted(), SPACE, FitSettings(), SETTINGS)


def test_cv_falls_to_the_noise_once_the_planted_terms_are_in(studies):
    for points in studies["sparseness"].values():
        assert min(p["cv_mev_per_atom"] for p in points) == pytest.approx(1e3 * NOISE_EV, rel=0.25)
    sparse = studies["sparseness"]["l0l2"]
    assert min(p["cv_mev_per_atom"] for p in sparse if p["n_terms"] == 4) < 2.5
    low, high = sorted({p["mu2"] for p in sparse})
    assert high == pytest.approx(10 * low)


def test_ecis_converge_at_matched_sparseness(studies):
    lasso, sparse = studies["convergence"]["l1"], studies["convergence"]["l0l2"]
    assert abs(lasso["n_terms"] - sparse["n_terms"]) <= 1
    for curve in (lasso, sparse):
        small, large = curve["points"]
        assert (small["n_structures"], large["n_structures"]) == (20, 90)
        assert large["mean"] < min(0.1, small["mean"])


def test_a_deviation_equals_one_worked_out_from_two_fits(studies):
    curve, rows = studies["convergence"]["l1"], draw_subsets(100, SETTINGS, 0)[0][1]
    full, part = (
        (fit_fixed(data, SPACE, FitSettings(), "l1", mu1=curve["mu1"]) / SPACE.multiplicities)[2:]
        for data in (planted(), planted().subset(rows))
    )
    expected = np.abs(part - full).sum() / np.abs(full).sum()
    assert curve["points"][0]["values"][1] == pytest.approx(expected)


def test_neither_cores_nor_the_energy_zero_change_the_studies(studies):
    threaded = run_studies(planted(), SPACE, FitSettings(), SETTINGS, cores=2)
    assert json_text("studies", threaded) == json_text("studies", studies)
    shifted = run_studies(planted(energy_zero=-7.0), SPACE, FitSettings(), SETTINGS)
    for method, curve in studies["convergence"].items():
        means = [point["mean"] for point in shifted["convergence"][method]["points"]]
        assert means == pytest.approx([point["mean"] for point in curve["points"]], rel=1e-4)


@pytest.mark.parametrize(
    ("n", "settings", "note"),
    [(8, SETTINGS, "at least 15"), (20, StudySettings(enabled=False), "switched off")],
)
def test_a_study_that_is_not_made_says_why(n, settings, note):
    found = run_studies(planted(n), SPACE, FitSettings(), settings)
    assert note in found["note"]
    assert found["sparseness"] == found["convergence"] == {}
