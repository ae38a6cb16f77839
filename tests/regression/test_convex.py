import numpy as np
import pytest
from sklearn import linear_model

from celoop.regression.baselines import Lasso, Ridge
from celoop.regression.convex import lasso_path, ridge_path
from celoop.regression.problem import Problem
from celoop.regression.terms import Terms
from helpers.regression import exhaustive, random_problem, sparse_problem


def assert_lasso_optimal(x, y, weights, j, mu1, terms, tolerance):
    """The Karush-Kuhn-Tucker conditions, which suffice for a convex problem."""
    pull, threshold = 2 * x.T @ (weights * (y - x @ j)), mu1 * terms.penalized
    assert (j[terms.nonnegative] >= 0).all()
    assert np.abs(pull - threshold * np.sign(j))[j != 0].max(initial=0) < tolerance
    assert (np.where(terms.nonnegative, pull, abs(pull)) < threshold + tolerance).all()


def test_lasso_is_optimal_with_signs_weights_and_dependent_columns():
    for seed in range(200):
        x, y, weights, arguments = random_problem(seed, largest=25)
        mu1, columns = arguments["mu2"], (arguments["unpenalized"], arguments["nonnegative"])
        j = Lasso(mu1, *columns).fit(x, y, weights).coef_
        assert_lasso_optimal(x, y, weights, j, mu1, Terms.build(x.shape[1], None, *columns), 1e-7)


def test_the_lasso_path_is_optimal_on_a_rank_deficient_real_matrix(shared):
    data = np.load(shared / "fit/lmo.npz")
    x, y, terms = data["X"], data["y"], Terms.build(387, None, data["order"] < 2, [-1])
    problem, mu1s = Problem.build(x, y, terms), np.logspace(-1, -6, 11)
    for mu1, found in zip(mu1s, lasso_path(problem, mu1s), strict=True):
        assert_lasso_optimal(x, y, 1.0, problem.coefficients(found), mu1, terms, 1e-7)
        assert np.count_nonzero(found) <= problem.rank == 102


def test_lasso_and_ridge_equal_scikit_learn():
    x, y, _ = sparse_problem(40, 15)
    lasso = linear_model.Lasso(0.8 / (2 * 40), tol=1e-14, max_iter=10**6).fit(x[:, 1:], y)
    ridge = linear_model.Ridge(0.8).fit(x[:, 1:], y)
    for ours, theirs in ((Lasso, lasso), (Ridge, ridge)):
        expected = np.append(theirs.intercept_, theirs.coef_)
        assert ours(0.8, unpenalized=[0]).fit(x, y).coef_ == pytest.approx(expected, abs=1e-8)


def test_the_ridge_path_equals_direct_solutions():
    for seed in range(100):
        x, y, weights, arguments = random_problem(seed)
        columns = {name: arguments[name] for name in ("unpenalized", "nonnegative")}
        terms = Terms.build(x.shape[1], **columns)
        problem, mu2s = Problem.build(x, y, terms, weights), [1.0, 1e-3, 1e-6]
        for mu2, found in zip(mu2s, ridge_path(problem, mu2s), strict=True):
            j = problem.coefficients(found)
            value = weights @ (y - x @ j) ** 2 + mu2 * j**2 @ terms.penalized
            together = {"mu0": 0, "mu2": mu2, "groups": terms.penalized, **columns}
            assert value == pytest.approx(exhaustive(x, y, weights, together), abs=1e-8), seed
