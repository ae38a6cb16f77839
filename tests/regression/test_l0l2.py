import csv
import time
from itertools import combinations

import numpy as np
import pytest

from celoop import L0L2
from celoop.support.errors import InputError
from helpers.regression import exhaustive, objective, random_problem, sparse_problem, supports


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_equals_exhaustive_search(first):
    for seed in range(first, first + 100):
        x, y, weights, arguments = random_problem(seed)
        best = exhaustive(x, y, weights, arguments)
        fit = L0L2(**arguments).fit(x, y, weights)
        assert fit.objective_ == pytest.approx(best, rel=1e-7, abs=1e-10), seed
        assert fit.objective_ == pytest.approx(objective(fit, x, y, weights), abs=1e-9), seed
        assert fit.lower_bound_ <= best * (1 + 1e-7) + 1e-10, seed
        assert fit.status_ == "optimal", seed
        assert not fit.coef_[~fit.support_].any()
        assert (fit.coef_[arguments["nonnegative"]] >= 0).all()
        assert all(fit.support_[a] >= fit.support_[b] for a, b in arguments["hierarchy"])


def test_the_bound_holds_when_effort_is_too_little_for_a_proof():
    gaps = []
    for seed in range(40):
        x, y, weights, arguments = random_problem(seed)
        best = exhaustive(x, y, weights, arguments)
        for effort in (1e-5, 1e-3):
            fit = L0L2(**arguments, effort=effort).fit(x, y, weights)
            assert fit.lower_bound_ <= best * (1 + 1e-7) + 1e-10, seed
            assert best <= fit.objective_ * (1 + 1e-7) + 1e-10, seed
            gaps.append(fit.gap_)
    assert np.mean(np.array(gaps) > 0) > 0.3


@pytest.mark.parametrize("row", [0, 1, 2, 3, 4, 5, 6, 7, 8])
def test_reaches_the_best_known_on_real_matrices(shared, row):
    instance = list(csv.DictReader((shared / "fit/problems.csv").read_text().splitlines()))[row]
    data = np.load(shared / f"fit/{instance['problem']}.npz")
    mu0, mu2 = float(instance["mu0"]), float(instance["mu2"])
    fit = L0L2(mu0, mu2, data["edges"], np.flatnonzero(data["order"] < 2))
    fit.fit(data["X"], data["y"])
    assert objective(fit, data["X"], data["y"]) <= float(instance["best_known"]) * (1 + 1e-6)
    assert 0 < fit.lower_bound_ <= fit.objective_


def test_finds_a_planted_model_among_more_columns_than_rows():
    x, y, truth = sparse_problem(60, 300, noise=0.005)
    fit = L0L2(mu0=1e-3, mu2=1e-6, unpenalized=[0, 1, 2]).fit(x, y)
    assert fit.support_.tolist() == (truth != 0).tolist()
    assert fit.coef_ == pytest.approx(truth, abs=0.005)


def test_the_energy_zero_does_not_change_the_model():
    x, y, _ = sparse_problem(30, 60)
    shift = np.array([-3e4, 2e3, 7e2])
    first, second = (
        L0L2(mu0=1e-3, unpenalized=[0, 1, 2]).fit(x, values) for values in (y, y + x[:, :3] @ shift)
    )
    assert second.coef_[3:] == pytest.approx(first.coef_[3:], abs=1e-9)
    assert second.coef_[:3] - shift == pytest.approx(first.coef_[:3], abs=1e-8)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_units_do_not_matter(unit):
    x, y, _ = sparse_problem(40, 20)
    plain = L0L2(mu0=1e-3, mu2=1e-2).fit(x, y)
    scaled = L0L2(mu0=1e-3 * unit**2, mu2=1e-2 / unit**2).fit(x / unit, y * unit)
    assert scaled.coef_ / unit**2 == pytest.approx(plain.coef_)
    assert scaled.status_ == "optimal"


def test_of_identical_columns_the_first_is_kept():
    x, y, _ = sparse_problem(40, 12)
    fit = L0L2(mu0=1e-2, mu2=1e-6, unpenalized=[0, 1, 2]).fit(np.hstack([x, x[:, 3:]]), y)
    assert np.flatnonzero(fit.support_).tolist() == list(range(8))


def test_zero_penalties_give_least_squares_and_best_subsets():
    x, y, _ = sparse_problem(20, 8)
    assert L0L2(mu0=0, mu2=0).fit(x, y).coef_ == pytest.approx(np.linalg.lstsq(x, y)[0])
    x[:, 7] = x[:, 3] - x[:, 4]
    arguments = {"mu0": 0.01, "mu2": 0.0, "unpenalized": [0]}
    best = exhaustive(x, y, np.ones(20), arguments)
    assert L0L2(**arguments).fit(x, y).objective_ == pytest.approx(best)


def test_a_time_limit_ends_a_hard_proof_with_a_gap():
    x, y, _ = sparse_problem(60, 120, n_terms=60, noise=0.3)
    estimator = L0L2(mu0=0.02, mu2=1e-3, effort=0.01)
    estimator.fit(x, y)
    began = time.monotonic()
    fit = estimator.set_params(time_limit=0.3).fit(x, y)
    assert time.monotonic() - began >= 0.29
    assert fit.status_ == "time_limit"
    assert 0 < fit.lower_bound_ < fit.objective_


def test_a_warm_start_is_never_lost():
    x, y, _ = sparse_problem(60, 120, n_terms=60, noise=0.3)
    fit = L0L2(mu0=0.02, mu2=1e-3, warm_start=True).fit(x, y)
    reached = fit.objective_
    assert fit.set_params(effort=1e-4).fit(x, y).objective_ <= reached
    assert fit.set_params(warm_start=False).fit(x, y).objective_ > reached


def lowest_under(x, y, z, mu2, matrix, bounds):
    """Ridge on a support under inequalities, by trying every set of binding ones."""
    k, best = z.sum(), np.inf
    gram = x[:, z].T @ x[:, z] + np.diag(mu2 * (np.flatnonzero(z) > 0))
    for size in range(min(k, len(bounds)) + 1):
        for rows in map(list, combinations(range(len(bounds)), size)):
            a = matrix[rows][:, z]
            system = np.block([[gram, a.T], [a, np.zeros((size, size))]])
            j = np.linalg.solve(system, np.concatenate([x[:, z].T @ y, bounds[rows]]))[:k]
            if (matrix[:, z] @ j >= bounds - 1e-9).all():
                best = min(best, j @ gram @ j - 2 * y @ x[:, z] @ j + y @ y)
    return best


@pytest.mark.parametrize("solver", ["native", "gurobi"])
def test_inequalities_equal_exhaustive_search(solver):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        x, y, matrix = rng.normal(size=(12, 6)), rng.normal(size=12), rng.normal(size=(3, 6))
        bounds = rng.uniform(0, 1, 3)
        arguments = {"mu0": 0.5, "mu2": 0.1, "hierarchy": [[1, 2], [2, 5]], "unpenalized": [0]}
        best = min(
            lowest_under(x, y, z, 0.1, matrix, bounds) + 0.5 * n_terms
            for z, n_terms in supports(6, **arguments)
        )
        fit = L0L2(**arguments, solver=solver).fit(x, y, inequalities=(matrix, bounds))
        assert fit.objective_ == pytest.approx(best, rel=1e-5), seed
        assert (matrix @ fit.coef_ >= bounds - 1e-5).all()
        assert not len(fit.broken_inequalities_)


def test_contradictory_inequalities_are_named_and_the_rest_hold():
    x, y, truth = sparse_problem(40, 10)
    unit = np.eye(10)
    matrix, bounds = np.array([unit[8], unit[9], -unit[9], 0 * unit[0]]), [0.1, 0.2, 0.0, 0.5]
    fit = L0L2(mu0=1e-3, unpenalized=[0, 1, 2]).fit(x, y, inequalities=(matrix, bounds))
    assert fit.broken_inequalities_.tolist() in ([1, 3], [2, 3])
    assert fit.coef_[8] == pytest.approx(0.1, abs=1e-6)
    assert fit.coef_ == pytest.approx(truth, abs=0.25)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"mu0": -1}, "mu0 must be"),
        ({"mu2": float("nan")}, "mu2 must be"),
        ({"time_limit": 0}, "time_limit must be"),
        ({"solver": "cplex"}, "native"),
        ({"hierarchy": [[0, 9]]}, "column 9, but X has 8"),
        ({"hierarchy": [0, 1, 2]}, "parent, child"),
        ({"hierarchy": [[0, 1], [2]]}, "ragged"),
        ({"unpenalized": [0.5]}, "whole numbers"),
        ({"groups": [0, 1]}, "one label for each"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    x, y, _ = sparse_problem(10, 8)
    with pytest.raises(InputError, match=message):
        L0L2(**arguments).fit(x, y)


def test_columns_may_be_named_by_mask_or_from_the_end():
    x, y, _ = sparse_problem(20, 8)
    fits = [
        L0L2(mu0=1e3, unpenalized=columns).fit(x, y)
        for columns in ([0, 7], [0, -1], {0, 7}, np.isin(range(8), [0, 7]))
    ]
    assert all(np.flatnonzero(fit.coef_).tolist() == [0, 7] for fit in fits)
