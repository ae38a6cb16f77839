"""Lasso and ridge paths."""

from collections.abc import Iterable, Iterator

import numpy as np

from celoop.regression.active_set import solve_lasso
from celoop.regression.problem import Problem


def lasso_path(
    problem: Problem,
    mu1s: Iterable[float],
    start: np.ndarray | None = None,
    support: np.ndarray | None = None,
) -> Iterator[np.ndarray]:
    """The minimizer x of ``squared error + mu1 * sum(abs(x))`` for each mu1, each from the last.

    With `support`, only those columns may be non-zero.
    """
    terms = problem.terms
    gram, moment, constant, scale = problem.quadratic(0.0)
    u = np.zeros(len(terms)) if start is None else start * scale * ~terms.free
    tolerance = 1e-11 * np.sqrt(constant)
    for mu1 in mu1s:
        thresholds = 0.5 * mu1 * terms.penalized / scale
        if support is not None:
            thresholds[~support] = np.inf
        u = solve_lasso(gram, moment, thresholds, terms.nonnegative, u, tolerance)
        yield u / scale


def ridge_path(problem: Problem, mu2s: Iterable[float]) -> Iterator[np.ndarray]:
    """The minimizer x of ``error + mu2 * x @ x`` for each mu2 > 0, by one decomposition."""
    terms = problem.terms
    plain, signed = terms.penalized & ~terms.nonnegative, terms.nonnegative
    design = problem.design[:, plain]
    variances, axes = np.linalg.eigh(design @ design.T)
    loadings = design.T @ axes
    empty = variances <= 1e-14 * variances.max(initial=0.0)
    variances[empty], loadings[:, empty] = 0.0, 0.0
    target, others = axes.T @ problem.target, axes.T @ problem.design[:, signed]
    for mu2 in mu2s:
        x = np.zeros(len(terms))
        if signed.any():
            from scipy.optimize import nnls  # slow to import, and only signs need it

            # The share of a residual that the plain columns leave, along each axis.
            kept = np.sqrt(mu2 / (variances + mu2))
            x[signed] = nnls(
                np.vstack([others * kept[:, None], np.diag(np.sqrt(problem.ridge(mu2)[signed]))]),
                np.concatenate([target * kept, np.zeros(others.shape[1])]),
                maxiter=100 * others.shape[1],
            )[0]
        x[plain] = loadings @ ((target - others @ x[signed]) / (variances + mu2))
        yield x
