"""Robust nonlinear least squares with one-sided rows, by a primal-dual interior-point method.

The misses are `matrix @ values(v) - targets`. Each costs its square, or only its size once it is
large, and a floor costs nothing while its miss is positive. Most floors lie far from their bound,
yet any may decide the answer, so methods that keep a set of active rows crawl on this problem.

A floor has a force 0 < z < CAP, a slack s and an overshoot t, with miss + z + t - s = 0. Each
Gauss-Newton step brings s z and t (CAP - z) nearer to zero.
"""

from collections.abc import Callable
from itertools import combinations_with_replacement, pairwise

import numpy as np
from scipy import linalg, sparse

# Beyond this size, a miss counts by its size. It is thus also the greatest force of a row.
_CAP = 2.0
# The products s z start near the first value, and end at the last. A step aims at this share.
_FIRST_GAP, _SHRINKING, _LAST_GAP = 1e3, 0.3, 2e-3
# While they are large, the floors weigh less, or together they would drive the other rows away.
_EASING = 0.3
# The first steps leave the floors out, to come near the answer.
_FREE_STEPS, _MOST_STEPS = 6, 80
# The last step is shorter than this share of the strides.
_SETTLED = 0.25
# A step goes at most this share of the way to a bound.
_TO_BOUND = 0.98
# Levenberg's dampings, of which the first that keeps a step within its strides is taken.
_DAMPINGS = np.logspace(0, 12, 25)
# This share of the diagonal keeps the normal equations positive definite despite rounding.
_ROUNDING = 1e-13


def solve(
    evaluate: Callable[[np.ndarray], tuple[np.ndarray, list[np.ndarray]]],
    matrix: sparse.csr_array,
    targets: np.ndarray,
    floors: np.ndarray,
    start: np.ndarray,
    spread: np.ndarray,
    stride: np.ndarray,
) -> np.ndarray:
    """Return the best vector.

    Args:
        evaluate: Gives the values at a vector, and the diagonal blocks of their Jacobian.
        matrix: Turns the values into the rows.
        targets: What each row should be.
        floors: Whether a row may exceed its target.
        start: The first vector, and the mean of a normal prior.
        spread: The prior's standard deviations.
        stride: How far each entry may move in a step, for the Jacobian to hold.
    """
    vector, blocks = start, evaluate(start)[1]
    rows, columns = (_slices([block.shape[axis] for block in blocks]) for axis in (0, 1))
    equal, bounds = [matrix[~floors][:, own] for own in rows], matrix[floors]

    def step_from(blocks: list[np.ndarray], weights: np.ndarray, pulls: np.ndarray) -> tuple:
        """Return a step within the strides, and how it moves the floors."""
        jacobian = np.hstack([part @ block for part, block in zip(equal, blocks, strict=True)])
        jacobian *= np.sqrt(weights[~floors, None])
        hessian, forces = jacobian.T @ jacobian, pulls @ matrix
        # The floors are too many for a dense Jacobian. Only the upper triangle gets their part.
        coupling = (bounds.T @ (sparse.diags_array(weights[floors]) @ bounds)).tocsr()
        for p, q in combinations_with_replacement(range(len(blocks)), 2):
            hessian[columns[p], columns[q]] += blocks[p].T @ (
                coupling[rows[p], rows[q]] @ blocks[q]
            )
        hessian += np.diag(spread**-2 + _ROUNDING * hessian.diagonal())
        gradient = np.concatenate([forces[own] @ b for own, b in zip(rows, blocks, strict=True)])
        gradient += (vector - start) / spread**2
        for damping in _DAMPINGS:
            factor = linalg.cho_factor(hessian + np.diag(damping / stride**2))
            step = -linalg.cho_solve(factor, gradient)
            if (np.abs(step) <= stride).all():
                break
        moved = np.concatenate([b @ step[own] for own, b in zip(columns, blocks, strict=True)])
        return step, bounds @ moved

    for count in range(_FREE_STEPS):
        values, blocks = evaluate(vector)
        misses = matrix @ values - targets
        weights = ~floors / np.hypot(1, bool(count) * misses / _CAP)
        vector = vector + step_from(blocks, weights, weights * misses)[0]

    for count in range(_MOST_STEPS):
        values, blocks = evaluate(vector)
        misses = matrix @ values - targets
        if not count:
            s, t = (np.maximum(sign * misses[floors], 0) + _FIRST_GAP for sign in (1, -1))
            z = _CAP * t / (s + t)
        gap = (s @ z + t @ (_CAP - z)) / (2 * len(z))
        aim = max(_SHRINKING * gap, _LAST_GAP / 2)
        weights = 1 / np.hypot(1, misses / _CAP)
        pulls = weights * misses
        weights[floors] = 1 / (1 + s / z + t / (_CAP - z))
        rest = misses[floors] + z + aim / (_CAP - z) - aim / z
        pulls[floors] = weights[floors] * rest - z
        say = np.where(floors, 1 / (1 + _EASING * gap), 1)
        step, rise = step_from(blocks, say * weights, say * pulls)
        dz = -weights[floors] * (rest + rise)
        ds, dt = (aim - s * dz) / z - s, (aim + t * dz) / (_CAP - z) - t
        primal, dual = _length([-ds / s, -dt / t]), _length([-dz / z, dz / (_CAP - z)])
        vector, s, t, z = vector + primal * step, s + primal * ds, t + primal * dt, z + dual * dz
        if gap < _LAST_GAP and (np.abs(step) < _SETTLED * stride).all():
            break
    return vector


def _length(approaches: list[np.ndarray]) -> float:
    """Return how much of a step to take, given the share of the way to each bound that it goes."""
    return 1 / max(1, np.max(approaches) / _TO_BOUND)


def _slices(sizes: list[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]))]
