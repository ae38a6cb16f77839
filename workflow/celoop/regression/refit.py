"""The exact optimum on a given support, under signs and inequalities."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import qr, solve_triangular

from celoop.regression.problem import Inequalities, Problem

STIFFNESS = 1e8
"""A broken inequality costs this many times a residual of the same size."""

SLACK = 1e-5
"""An inequality holds if it is short by less than this share of the targets' spread."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A model, in the variables of its `Problem`.

    `forces` and `sign_forces` are half the Lagrange multipliers of the inequalities and the signs.
    `objective` includes the price of any broken inequality.
    """

    support: np.ndarray
    x: np.ndarray
    objective: float
    forces: np.ndarray
    sign_forces: np.ndarray

    @property
    def constrained(self) -> bool:
        """Whether a sign or an inequality shapes this model."""
        return bool(self.forces.any() or self.sign_forces.any())


def refit(problem: Problem, support: np.ndarray, mu0: float, mu2: float) -> Solution:
    """Minimize the L0L2 objective with the active columns fixed, by QR."""
    terms, (matrix, bounds) = problem.terms, problem.inequalities
    columns = np.flatnonzero(support)
    x, forces, sign_forces = np.zeros(len(terms)), np.zeros(len(bounds)), np.zeros(len(terms))
    if len(columns):
        factor, fitted = _factorize(problem, columns, mu2)
        x[columns] = solve_triangular(factor, fitted, check_finite=False)
        if np.any(x[terms.nonnegative] < 0) or np.any(matrix @ x < bounds):
            signed = np.flatnonzero(terms.nonnegative[columns])
            x[columns], forces, sign_forces[columns[signed]] = _constrain(
                factor, x[columns], Inequalities(matrix[:, columns], bounds), signed
            )
    residual = problem.target - problem.design[:, columns] @ x[columns]
    shortfall = np.maximum(bounds - matrix @ x, 0.0)
    objective = (
        residual @ residual
        + mu2 * x @ (x * terms.penalized)
        + mu0 * round(terms.share @ support)
        + STIFFNESS * shortfall @ shortfall
    )
    return Solution(support, x, float(objective), forces, sign_forces)


def broken(problem: Problem, x: np.ndarray) -> np.ndarray:
    """Which inequalities `x` does not meet."""
    matrix, bounds = problem.inequalities
    spread = max(np.abs(problem.target).max(initial=0.0), np.abs(bounds).max(initial=0.0))
    return bounds - matrix @ x > SLACK * spread


def drop_conflicts(problem: Problem, mu2: float) -> Problem:
    """The problem without the inequalities that not even a model of all columns can meet.

    Left in, they would drag the whole fit towards a compromise that meets none of them.
    """
    if not len(problem.inequalities.bounds):
        return problem
    factor, fitted = _factorize(problem, np.arange(len(problem.terms)), mu2)
    optimum = solve_triangular(factor, fitted, check_finite=False)
    signed = np.flatnonzero(problem.terms.nonnegative)
    while True:
        x, forces, _ = _constrain(factor, optimum, problem.inequalities, signed)
        forces = forces * broken(problem, x)
        if not forces.any():
            return problem
        # Of two conditions that contradict each other, one can stay: give up a few at a time.
        worst = np.argsort(-forces, kind="stable")[: 1 + np.count_nonzero(forces) // 5]
        kept = np.delete(np.arange(len(forces)), worst)
        problem = replace(problem, inequalities=problem.inequalities.take(kept))


def _factorize(problem: Problem, columns: np.ndarray, mu2: float) -> tuple[np.ndarray, np.ndarray]:
    """R and c such that the objective is ``|R x - c|²`` plus a constant."""
    n, k = len(problem.target), len(columns)
    table = np.zeros((n + k, k + 1), order="F")
    table[:n, :k], table[:n, k] = problem.design[:, columns], problem.target
    table[n + np.arange(k), np.arange(k)] = np.sqrt(problem.ridge(mu2)[columns])
    upper = qr(table, mode="raw", overwrite_a=True, check_finite=False)[1]
    return upper[:k, :k], upper[:k, k]


def _constrain(
    factor: np.ndarray, optimum: np.ndarray, soft: Inequalities, signed: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The point nearest `optimum` in the metric of `factor` that meets the conditions.

    Conditions join as they are found broken, since few of them ever bind.
    """
    n_soft = len(soft.bounds)
    matrix = np.vstack([soft.matrix, np.eye(len(optimum))[signed]])
    bounds = np.concatenate([soft.bounds, np.zeros(len(signed))])
    give = np.concatenate([np.full(n_soft, STIFFNESS**-0.5), np.zeros(len(signed))])
    x, forces = optimum.copy(), np.zeros(len(bounds))
    watched = np.zeros(len(bounds), dtype=bool)
    while (joining := (matrix @ x < bounds) & ~watched).any():
        watched |= joining
        whitened = solve_triangular(factor, matrix[watched].T, trans="T", check_finite=False)
        step, forces[watched] = _least_distance(
            np.vstack([whitened, np.diag(give[watched])]), (bounds - matrix @ optimum)[watched]
        )
        x = optimum + solve_triangular(factor, step[: len(x)], check_finite=False)
    x[signed] = np.where(forces[n_soft:] > 0, 0.0, np.maximum(x[signed], 0.0))
    return x, forces[:n_soft], forces[n_soft:]


def _least_distance(normals: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shortest u with ``normals.T @ u >= bounds``, and its multipliers (Lawson and Hanson)."""
    from scipy.optimize import nnls  # slow to import, and most fits never need it

    lengths = np.linalg.norm(normals, axis=0)
    distances = bounds / lengths
    scale = distances.max()
    system = np.vstack([normals / lengths, distances / scale])
    unit = np.zeros(len(system))
    unit[-1] = 1.0
    weights, misfit = nnls(system, unit, maxiter=100 * len(system))
    forces = weights * scale / (max(misfit, 1e-150) ** 2 * lengths)
    # The multipliers lose digits when the conditions nearly conflict; the binding set does not.
    binding = forces > 0
    step = np.linalg.lstsq(system[:-1, binding].T, distances[binding], rcond=1e-15)[0]
    return step, forces
