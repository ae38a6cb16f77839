"""The learnt noise and prior, on data whose noise and interactions are known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.optimize import OptimizeResult
from scipy.stats import spearmanr

from celoop import ClusterExpansion, ClusterSpace
from celoop.analysis.hull import Hull
from celoop.expansion.uncertainty import MAX_RANK, compacted
from celoop.lattice.enumeration.orderings import enumerate_orderings
from celoop.modelling.anchoring import Anchors
from celoop.modelling.cutoffs import advise_cutoffs
from celoop.modelling.dataset import Dataset
from celoop.modelling.models import fit_model
from celoop.modelling.scores import expected_errors
from celoop.modelling.settings import FitSettings
from celoop.modelling.statistics import learn_statistics
from helpers.lattices import fcc
from helpers.structures import random_ordering

QUICK = FitSettings(nested=False, effort=0.1)
PAPERS = QUICK.settled(papers=True)
SPECIES, CUTOFFS = ("Cu", "Ag", "Au"), {2: 5.0, 3: 3.0}


@cache
def world():
    """A model whose interactions fall with distance, and cells of 2 to 16 and of 64 atoms."""
    space, rng = ClusterSpace(fcc(SPECIES), CUTOFFS), np.random.default_rng(0)
    reach = np.maximum(space.diameters / 2.8, 1) ** -3 * 0.3 ** np.maximum(space.orders - 2, 0)
    truth = 0.1 * reach * rng.normal(size=len(space))
    shapes = [np.diag(rng.integers((1, 1, 2), (3, 3, 5))) for _ in range(500)]
    small = [random_ordering(space.lattice, shape, rng) for shape in shapes]
    large = [random_ordering(space.lattice, 4 * np.eye(3), rng) for _ in range(40)]
    return space, truth, small, Dataset.from_predictions(large, space, truth)


def noisy(seed, rows=slice(None)):
    """Noise that falls with size and grows tenfold with how far a structure relaxed."""
    space, truth, small, _ = world()
    exact, rng = Dataset.from_predictions(small[rows], space, truth), np.random.default_rng(seed)
    moved = rng.uniform(0, 0.9, len(exact))
    noise = 0.003 * exact.sizes**-0.5 * 10 ** (moved / 0.9)
    energies = exact.energies + noise * rng.normal(size=len(exact))
    ids = np.arange(len(exact)).astype(str)
    return replace(exact, ids=ids, energies=energies, displacements=moved), noise


def miss(fit, rows):
    return np.sqrt(np.mean((rows.features @ fit.coefficients - rows.energies) ** 2))


@pytest.mark.parametrize("learnt", [True, False])
def test_the_gradient_of_the_evidence_equals_finite_differences(monkeypatch, learnt):
    checked = []

    def check(cost, start, **_):
        point, direction = 0.3 * np.random.default_rng(0).normal(size=(2, len(start)))
        rise = cost(point + 1e-5 * direction)[0] - cost(point - 1e-5 * direction)[0]
        checked.append(rise / 2e-5 / (cost(point)[1] @ direction))
        return OptimizeResult(x=start, fun=cost(start)[0])

    monkeypatch.setattr("celoop.regression.bayes.evidence.minimize", check)
    for rows in (10, 60):
        learn_statistics(noisy(0, slice(rows))[0], world()[0], learnt, learnt)
    assert checked and checked == pytest.approx(np.ones(len(checked)), rel=1e-5)


def test_the_noise_of_each_structure_is_recovered():
    data, noise = noisy(0)
    learnt = learn_statistics(data, world()[0]).posterior.noise
    assert spearmanr(learnt, noise).statistic > 0.85
    assert np.median(learnt / noise) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("method", ["l1", "l0l2"])
def test_large_cells_are_predicted_better_than_by_the_papers_objective(method):
    space, _, _, large = world()
    sets = [noisy(seed, slice(40 * seed, 40 * seed + 40))[0] for seed in range(5)]
    ours, papers = (
        np.mean([miss(fit_model(data, space, settings, method), large) for data in sets])
        for settings in (QUICK, PAPERS)
    )
    assert ours < 0.8 * papers


def test_ninety_percent_intervals_hold_most_unseen_energies_and_survive_saving(tmp_path):
    space, _, small, _ = world()
    data = noisy(1)[0]
    fit, rest = fit_model(data.subset(np.arange(80)), space, QUICK, "l0l2"), np.arange(80, 500)
    errors = np.abs(data.features @ fit.coefficients - data.energies)[rest]
    assert 0.8 < np.mean(errors < 1.645 * expected_errors(fit, data.subset(rest))) < 0.97

    model = ClusterExpansion(space, fit.coefficients, uncertainty=fit.uncertainty)
    model.save(tmp_path / "model.json")
    loaded = ClusterExpansion.load(tmp_path / "model.json")
    assert loaded.standard_errors(small[:9]) == pytest.approx(model.standard_errors(small[:9]))
    # Repeating a structure repeats its error: nothing averages out.
    one, eight = loaded.standard_errors([small[0], small[0].to_structure() * 2])
    assert eight == pytest.approx(8 * one)


def test_a_wide_factor_keeps_every_error_when_compacted():
    rng = np.random.default_rng(0)
    factor, rows = rng.normal(size=(600, 600)) / np.arange(1, 601), rng.normal(size=(200, 600))
    small = compacted(factor)
    ratios = np.linalg.norm(rows @ small, axis=1) / np.linalg.norm(rows @ factor, axis=1)
    assert small.shape[1] == MAX_RANK and np.abs(ratios - 1).max() < 0.15


def test_one_wrong_calculation_loses_its_weight():
    space, _, _, large = world()
    data = noisy(2, slice(80))[0]
    row = int(np.argmax(data.sizes - data.displacements))
    spoilt = replace(data, energies=data.energies + 0.2 * (np.arange(80) == row))
    clean, fit = (fit_model(each, space, QUICK, "l0l2") for each in (data, spoilt))
    assert fit.weights[row] < 0.01 * clean.weights[row]
    assert miss(fit, large) < 2 * miss(clean, large)


def test_the_posterior_is_the_same_in_every_basis_and_order_of_species():
    space, _, small, _ = world()
    data = noisy(3, slice(30))[0]
    other = ClusterSpace(fcc(SPECIES[::-1]), CUTOFFS, "indicator")
    features = other.feature_matrix([ordering.to_structure() for ordering in small[:40]])
    theirs = learn_statistics(replace(data, features=features[:30]), other).inference.mean
    ours = space.feature_matrix(small[:40]) @ learn_statistics(data, space).inference.mean
    assert features @ theirs == pytest.approx(ours, abs=1e-5)


@pytest.mark.parametrize("noise", ["learnt", "uniform"])
@pytest.mark.parametrize("prior", ["learnt", "flat"])
def test_noise_and_prior_can_be_chosen_apart(noise, prior):
    space, _, _, large = world()
    settings = QUICK.model_copy(update={"noise": noise, "prior": prior})
    fit = fit_model(noisy(0, slice(100))[0], space, settings, "l0l2")
    assert (np.ptp(fit.weights) < 1e-9) == (noise == "uniform")
    assert miss(fit, large) < 0.003
    parents, children = space.hierarchy.T
    assert (fit.coefficients[parents] != 0)[fit.coefficients[children] != 0].all()


def test_nested_cv_learns_nothing_from_the_fold_that_it_tests(monkeypatch):
    from celoop.modelling import objectives

    seen = []

    def spy(data, *rest, **more):
        seen.append(set(data.ids))
        return learn_statistics(data, *rest, **more)

    monkeypatch.setattr(objectives, "learn_statistics", spy)
    data = noisy(0, slice(30))[0]
    fit_model(data, world()[0], QUICK.model_copy(update={"nested": True, "folds": 3}), "l0l2")
    assert sorted(id for ids in seen for id in set(data.ids) - ids) == sorted(data.ids)


def test_anchors_are_met_where_the_plain_fit_misses_them():
    space, rng = ClusterSpace(fcc(SPECIES), {2: 7.0, 3: 5.0}), np.random.default_rng(1)
    orderings = list(enumerate_orderings(space.lattice, range(1, 5)))
    truth = 0.1 * rng.normal(size=len(space)) * np.maximum(space.diameters / 2.8, 1) ** -4
    data = Dataset.from_predictions(orderings, space, truth)
    energies = data.energies + rng.normal(0, 0.003, len(data))
    data = replace(data, ids=np.arange(len(data)).astype(str), energies=energies)
    plain = fit_model(data, space, QUICK, "l0l2").coefficients
    held = fit_model(data, space, QUICK, "l0l2", hull_tolerance=1e-3).coefficients
    assert Anchors(data).worst(held) <= 1e-3 < Anchors(data).worst(plain)
    ground = Hull(data.amounts, data.energies).vertices
    assert np.abs(data.features @ held - data.energies)[ground].max() <= 1e-3

    errors = np.abs(data.features @ plain - data.energies)
    row = int(np.argsort(errors)[-10])
    named = fit_model(data, space, QUICK, "l0l2", named=[data.ids[row]]).coefficients
    assert abs(data.features[row] @ named - data.energies[row]) <= 1e-3 < errors[row]


def test_anchors_that_contradict_each_other_do_not_spoil_the_model():
    space, _, _, large = world()
    data = noisy(4, slice(120))[0]  # It holds the same ordering with different energies.
    plain, held = (fit_model(data, space, QUICK, "l0l2", hull_tolerance=t) for t in (None, 1e-3))
    assert Anchors(data).worst(held.coefficients) > 1e-3
    assert miss(held, large) < 3 * miss(plain, large)


def test_a_trial_fit_names_cutoffs_that_reach_a_pair_which_the_space_lacks():
    short, true = (ClusterSpace(fcc(a=3.9), {2: cutoff}) for cutoff in (4.0, 4.9))
    orderings = list(enumerate_orderings(short.lattice, range(1, 7)))
    exact = Dataset.from_predictions(orderings, true, np.array([-3, 0.1, 0.1, 0.02, -0.06]))
    data = replace(exact, features=short.feature_matrix(orderings))
    advice = advise_cutoffs(short, data, orderings, data, 1e-3, 1e-3)
    assert "Longer ones would do" in advice and "{2: 5.0}" in advice

    rough = data.energies + np.random.default_rng(0).normal(0, 0.05, len(data))
    advice = advise_cutoffs(short, replace(data, energies=rough), orderings, data, None, 1e-3)
    assert "and even a trial fit" in advice


@pytest.mark.parametrize(("count", "limit"), [(60, 6.5), (100, 4.5), (487, 3.8)])
def test_the_shipped_results_predict_unseen_thermal_cells(shipped_and_thermal, count, limit):
    space, shipped, thermal = shipped_and_thermal
    fit = fit_model(shipped.subset(np.arange(count)), space, FitSettings(nested=False), "l0l2")
    measured = miss(fit, thermal) / 2
    assert 1000 * measured <= limit and fit.n_terms <= 90
    assert 1 / 1.5 < np.sqrt(np.mean(expected_errors(fit, thermal) ** 2)) / measured < 1.5


def test_a_false_ground_state_misses_by_its_true_height_even_on_the_reference_hull():
    amounts = np.array([[1, 0], [0.5, 0.5], [0.5, 0.5], [0, 1]])
    energies, ones = np.array([0, -0.1, -0.07, 0]), np.ones(4)
    anchors = Anchors(Dataset(np.array(list("abcd")), ones, ones, amounts, np.eye(4), energies))
    assert anchors.worst(np.array([0, -0.1, -0.1001, 0])) == pytest.approx(0.03)
    assert anchors.worst(np.array([0, -0.1, -0.09, 0])) == pytest.approx(0)


def test_a_twin_of_a_ground_state_is_named_as_the_cause():
    """L1₀ and the CH ordering share their nearest pairs. The next correlation is 1 against 1/3."""
    short, true = (ClusterSpace(fcc(a=3.9), {2: cutoff}) for cutoff in (3.0, 4.0))
    orderings = list(enumerate_orderings(short.lattice, range(1, 5)))
    exact = Dataset.from_predictions(orderings, true, np.array([-3, 0, 0.12, -0.03]))
    data = replace(exact, features=short.feature_matrix(orderings))
    advice = advise_cutoffs(short, data, orderings, data, 1e-3, None)
    assert "same correlations as a ground state, but lies 20.0 meV/atom higher" in advice
    assert "same correlations" not in advise_cutoffs(short, data, orderings, data, 0.03, None)
