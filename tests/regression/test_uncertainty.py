import numpy as np
import pytest

from celoop.regression.uncertainty import Posterior, standard_errors
from helpers.regression import sparse_problem


def test_standard_errors_match_the_scatter_of_repeated_fits():
    x, _, truth = sparse_problem(40, 12)
    active = truth != 0
    noise = 0.05 * np.random.default_rng(1).normal(size=(40, 4000))
    scatter = np.linalg.lstsq(x[:, active], noise)[0].std(axis=1)
    errors = standard_errors(x, active, np.arange(12) > 2, 1e-6, 0.05, np.ones(40))
    assert errors[active] == pytest.approx(scatter, rel=0.05)
    assert not errors[~active].any()


def test_dependent_point_terms_get_finite_errors():
    x = sparse_problem(40, 8)[0]
    x[:, 2] = x[:, 0] - x[:, 1]
    errors = standard_errors(x, np.ones(8, bool), np.arange(8) > 2, 1e-3, 0.05, np.ones(40))
    assert errors.max() < 0.1


def test_prediction_errors_are_calibrated_when_the_prior_is_true():
    rng = np.random.default_rng(0)
    x, new = rng.normal(size=(10, 20)), rng.normal(size=(5, 20))
    noise, ridge = 0.1, 0.25
    truth = noise / np.sqrt(ridge) * rng.normal(size=(20, 4000))
    y = x @ truth + noise * rng.normal(size=(10, 4000))
    fitted = np.linalg.solve(x.T @ x + ridge * np.eye(20), x.T @ y)
    posterior = Posterior(x, np.zeros(20, bool), ridge, noise)
    assert posterior.std(new) == pytest.approx((new @ (fitted - truth)).std(axis=1), rel=0.05)
    assert posterior.std(x).max() < noise
