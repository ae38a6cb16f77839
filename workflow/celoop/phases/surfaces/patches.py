"""Omega around each node, as a polynomial that fits the gradients and curvatures of its neighbours.

The fit is Bayesian. A derivative of order n is expected to be as large as the curvature times
roughness ** (n - 2), and each node takes the roughness with the most evidence.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from celoop.phases.chains.state import Node
from celoop.phases.metric import unit_steps
from celoop.phases.surfaces.states import replicas

_DEGREE = 4
_ROUGHNESS, _PRIOR_ODDS = np.array([0.6, 1.2, 2.4]), np.array([0.5, 1.0, 0.2])
# A direction with almost no curvature of its own is still bent by the others.
_LEAST_SHARE = 0.1
# In steps: how far the snapshots of neighbours count in the model's error.
_SNAPSHOT_RANGE = 0.6


@dataclass(frozen=True, eq=False)
class Patch:
    """Omega less its value at a node, and less the node's own y·Δθ.

    Attributes:
        to_steps: Turns Δθ into the variables of the polynomial.
        table: `[monomial, quantity]`: the polynomials of omega, y and the flattened curvature.
        noise: `[monomial, omega and y, replica]`: their sampling errors.
        shifts: `[1 and Δy, error]`: the change of the mean energy for each error of the model.
    """

    to_steps: np.ndarray
    table: np.ndarray
    noise: np.ndarray
    shifts: np.ndarray


def monomials(u: np.ndarray) -> np.ndarray:
    """Return `[point, monomial]`: the terms of a Taylor series."""
    exponents = exponents_of(u.shape[1])
    powers = np.ones((_DEGREE + 1, *u.T.shape))
    for n in range(1, _DEGREE + 1):
        powers[n] = powers[n - 1] * u.T / n
    terms = powers[exponents[:, 0], 0]
    for axis in range(1, u.shape[1]):
        terms *= powers[exponents[:, axis], axis]
    return terms.T


def fit_patch(nodes: list[Node], metric: np.ndarray) -> Patch:
    """Fit around the first node."""
    own, axes = nodes[0], unit_steps(metric)
    n, to_steps = len(own.theta), np.linalg.inv(axes)
    exponents, derivative = exponents_of(n), _derivatives(n)
    first, second = np.triu_indices(n)
    operators = np.concatenate([derivative, derivative[first] @ derivative[second]])
    u = np.array([node.theta - own.theta for node in nodes]) @ to_steps.T
    design = np.einsum("jm,kmc->jkc", monomials(u), operators[..., 1:]).reshape(
        -1, len(exponents) - 1
    )

    bends = axes.T @ np.array([node.response for node in nodes]) @ axes
    sizes = np.einsum("jaa->ja", bends).clip(0)
    slopes = np.array([node.y - own.y for node in nodes]) @ axes
    data = np.hstack([slopes, bends[:, first, second]]).ravel()
    samples = np.array([[node.samples] for node in nodes])
    errors = np.einsum("ia,jik,ka->ja", axes, np.array([node.error for node in nodes]), axes)
    wobble = (sizes[:, first] * sizes[:, second] + bends[:, first, second] ** 2) / samples
    # A chain that saw no defect at all may still have missed one.
    unseen = (1 / own.sites / samples) ** 2
    variances = (np.hstack([errors.clip(0), wobble]) + unseen).ravel()

    near = np.exp(-(u**2).sum(axis=1))
    scale = near @ sizes / near.sum()
    scale = np.maximum(scale, _LEAST_SHARE * scale.max() + 0.01 / own.sites)
    r = np.linalg.norm(u, axis=1)[:, None]
    beyond = 2 * np.hstack([scale * r**4 / 24, np.minimum(scale[first], scale[second]) * r**3 / 6])
    order = exponents[1:].sum(axis=1)
    usual = np.where(exponents[1:] > 0, scale, np.inf).min(axis=1) * np.where(order > 2, 1, 30)

    def posterior(roughness: float) -> tuple[float, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        cut, prior = roughness**3 * beyond.ravel(), usual * roughness ** (order - 2).clip(0)
        sigma = np.sqrt(variances + cut**2)
        whitened = design * prior / sigma[:, None]
        precision = whitened.T @ whitened + np.eye(len(prior))
        inverse = np.linalg.inv(precision)
        fitted = inverse @ (whitened.T @ (data / sigma))
        misfit = ((whitened @ fitted - data / sigma) ** 2).sum() + fitted @ fitted
        evidence = -(misfit + np.linalg.slogdet(precision)[1]) / 2 - np.log(sigma).sum()
        spread = prior[:, None] * inverse
        return evidence, prior * fitted, spread @ whitened.T / sigma, spread, cut

    fits = [posterior(roughness) for roughness in _ROUGHNESS]
    best = int(np.argmax([fit[0] for fit in fits] + np.log(_PRIOR_ODDS)))
    _, coefficients, gain, spread, cut = fits[best]
    # A node's noise is the same in every patch that it enters. What is cut off is the patch's own.
    shared = np.vstack([replicas(node.y, len(operators)) for node in nodes])
    private = replicas(np.append(own.y, 1), len(cut) + len(spread))
    noise = gain @ (variances[:, None] ** 0.5 * shared + cut[:, None] * private[: len(cut)])
    noise += spread @ private[len(cut) :]

    by_theta = np.einsum("amc,ai->imc", derivative, to_steps)
    twice = (by_theta[:, None] @ by_theta[None]).reshape(n * n, *derivative.shape[1:])
    maps = np.concatenate([np.eye(len(exponents))[None], by_theta, twice])[..., 1:]
    return Patch(
        to_steps,
        (maps @ coefficients).T,
        (maps[: n + 1] @ noise).transpose(1, 0, 2),
        _shifts(nodes, axes, r[:, 0]),
    )


def _shifts(nodes: list[Node], axes: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """Regress the snapshots' shifts on their y. The totals of the laws are regressed out."""
    own, n = nodes[0], len(axes)
    seen, shifts = np.vstack([x.snapshots for x in nodes]), np.vstack([x.shifts for x in nodes])
    if not shifts.size:
        return np.zeros((n + 1, shifts.shape[1]))
    roots = np.exp(-((distances / _SNAPSHOT_RANGE) ** 2) / 2).repeat(len(own.shifts))[:, None]
    design = np.column_stack([np.ones(len(seen)), (seen[:, :n] - own.y) @ axes, seen[:, n:]])
    level = own.shifts.mean(axis=0)
    fitted = np.linalg.lstsq(design * roots, (shifts - level) * roots, rcond=1e-6)[0]
    return np.vstack([level + fitted[0], axes @ fitted[1 : n + 1]])


@cache
def exponents_of(n: int) -> np.ndarray:
    """Return `[monomial, variable]`, by rising degree."""
    powers = [e for e in product(range(_DEGREE + 1), repeat=n) if sum(e) <= _DEGREE]
    return np.array(sorted(powers, key=sum))


@cache
def _derivatives(n: int) -> np.ndarray:
    """Return `[variable, monomial, coefficient]`, which turns a polynomial into its derivative."""
    exponents = exponents_of(n)
    raised = exponents[None, :, None] + np.eye(n, dtype=int)[:, None, None]
    return (raised == exponents).all(axis=-1).astype(float)
