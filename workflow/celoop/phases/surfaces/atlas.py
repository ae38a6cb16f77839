"""The patches of one phase, evaluated for many pairs of conditions and node at once.

Beyond a node that has almost none of some species, that species follows Henry's law. There the
patch is continued by an exponential, however far.
"""

from typing import NamedTuple

import numpy as np

from celoop.phases.chains.state import Node
from celoop.phases.surfaces.patches import Patch, exponents_of, monomials
from celoop.phases.surfaces.states import Responses
from celoop.phases.system import System
from celoop.sampling.chain.compiling import compiled, inlined

# The share of the range of x below which a solute is dilute.
_HENRY = 0.005


class Values(NamedTuple):
    """For each pair: omega above that of the node, y, and where its conditions lie.

    They lie `steps` from the node up to where Henry's law takes over, and `depths` beyond by wall.
    """

    omega: np.ndarray
    y: np.ndarray
    steps: np.ndarray
    depths: np.ndarray


class _Tables(NamedTuple):
    theta: np.ndarray  # [node, theta]
    y: np.ndarray  # [node, theta]
    to_steps: np.ndarray  # [node, step, theta]: lower triangular
    polynomials: np.ndarray  # [node, monomial, quantity]
    exponents: np.ndarray  # [monomial, step]
    levels: np.ndarray  # [wall]: a state's height above a wall is its level + normal·y
    normals: np.ndarray  # [wall, theta]
    pulls: np.ndarray  # [node, wall, theta]: how y follows that height; 0 unless it is dilute
    rates: np.ndarray  # [node, wall]: how fast the height decays; 0 unless it is dilute


class Atlas:
    """`theta` and `y` run over the nodes."""

    def __init__(self, system: System, nodes: list[Node], patches: list[Patch]) -> None:
        self.theta, self.y = np.array([n.theta for n in nodes]), np.array([n.y for n in nodes])
        self._patches, to_steps = patches, np.array([patch.to_steps for patch in patches])
        levels, normals = system.walls[:, 0].copy(), system.walls.copy()
        normals[:, 0] = 0
        # The metric holds how y follows a solute, also where none was seen.
        unseen = 1e-7 * to_steps[:, 1:].transpose(0, 2, 1) @ to_steps[:, 1:]
        pulls = np.einsum("nij,wj->nwi", np.array([n.response for n in nodes]) + unseen, normals)
        spreads, heights = np.einsum("nwi,wi->nw", pulls, normals), levels + self.y @ normals.T
        dilute = heights < _HENRY * system.span
        self._tables = _Tables(
            self.theta,
            self.y,
            to_steps,
            np.array([patch.table for patch in patches], order="C"),
            exponents_of(self.theta.shape[1]),
            levels,
            normals,
            np.ascontiguousarray(pulls * (dilute / spreads)[..., None]),
            dilute * (spreads / heights.clip(1e-12)).clip(0.5 * system.flip, 2 * system.flip),
        )

    def within(self, theta: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the points and the nodes of all pairs that are nearer than `reach`."""
        near = np.zeros((len(theta), len(self.theta)), dtype=bool)
        scratch = np.empty((3, theta.shape[1] + len(self._tables.levels)))
        _mark_within(self._tables, np.ascontiguousarray(theta), reach**2, near, scratch)
        return np.divmod(np.flatnonzero(near), len(self.theta))

    def values(self, theta: np.ndarray, nodes: np.ndarray) -> Values:
        """Evaluate the patch of each node at the conditions beside it."""
        tables, (count, n) = self._tables, theta.shape
        depths = np.empty((count, len(tables.levels)))
        found = Values(np.zeros(count), np.empty((count, n)), np.empty((count, n)), depths)
        powers = np.ones((n + 1, tables.exponents.max() + 1))
        _fill_values(
            tables, np.ascontiguousarray(theta), np.ascontiguousarray(nodes), found, powers
        )
        return found

    def responses(self, theta: np.ndarray, nodes: np.ndarray) -> Responses:
        """Return the responses, without the error of each node's own omega."""
        tables, found, n = self._tables, self.values(theta, nodes), theta.shape[1]
        polynomials = tables.polynomials[nodes, :, n + 1 :]
        curvature = np.einsum("pm,pmq->pq", monomials(found.steps), polynomials).reshape(-1, n, n)
        noise = self.noise(found, nodes)
        for wall in np.flatnonzero(found.depths.any(axis=0)):
            gone = -np.expm1(-tables.rates[nodes, wall] * found.depths[:, wall])[:, None]
            kept = np.eye(n) - (gone * tables.pulls[nodes, wall])[..., None] * tables.normals[wall]
            curvature, noise[:, 1:] = kept @ curvature, kept @ noise[:, 1:]
        shifts = np.array([patch.shifts for patch in self._patches])[nodes]
        shift = shifts[:, 0] + np.einsum("pi,pik->pk", found.y - self.y[nodes], shifts[:, 1:])
        moved = -theta[:, :1, None] * (curvature @ shifts[:, 1:])
        moved[:, 0] -= shift
        return Responses(
            curvature,
            np.hstack([noise[:, 0], -theta[:, :1] * shift]),
            np.concatenate([noise[:, 1:], moved], axis=-1),
        )

    def noise(self, found: Values, nodes: np.ndarray) -> np.ndarray:
        """Return the sampling columns `[pair, omega and y, replica]` of some values."""
        tables = np.array([patch.noise for patch in self._patches])
        flat = monomials(found.steps)[:, None] @ tables.reshape(*tables.shape[:2], -1)[nodes]
        return flat.reshape(len(nodes), *tables.shape[2:])


@inlined
def _place(
    t: _Tables,
    theta: np.ndarray,
    node: int,
    offset: np.ndarray,
    steps: np.ndarray,
    depths: np.ndarray,
) -> float:
    """Fill in the last three arguments, and return the squared steps."""
    n, total = len(theta), 0.0
    for i in range(n):
        offset[i] = theta[i] - t.theta[node, i]
    for wall in range(len(depths)):
        depth = 0.0
        for i in range(n if t.rates[node, wall] else 0):
            depth -= t.pulls[node, wall, i] * offset[i]
        depths[wall] = max(depth, 0.0)
        for i in range(n if depth > 0 else 0):
            offset[i] += depth * t.normals[wall, i]
    for axis in range(n):
        steps[axis] = 0.0
        for i in range(axis + 1):
            steps[axis] += t.to_steps[node, axis, i] * offset[i]
        total += steps[axis] ** 2
    return total


@compiled
def _mark_within(
    t: _Tables, theta: np.ndarray, square: float, near: np.ndarray, scratch: np.ndarray
) -> None:
    """Fill in `near[point, node]`. A node's first step depends on 1/kT alone."""
    offset, steps, depths = scratch[0], scratch[1], scratch[2, : len(t.levels)]
    for point in range(len(theta)):
        here = theta[point]
        for node in range(len(t.theta)):
            if (t.to_steps[node, 0, 0] * (here[0] - t.theta[node, 0])) ** 2 < square:
                near[point, node] = _place(t, here, node, offset, steps, depths) < square


@compiled
def _fill_values(
    t: _Tables, theta: np.ndarray, nodes: np.ndarray, found: Values, powers: np.ndarray
) -> None:
    (omega, y, steps, depths), n, offset = found, theta.shape[1], powers[-1]
    for pair in range(len(nodes)):
        node = nodes[pair]
        _place(t, theta[pair], node, offset, steps[pair], depths[pair])
        for i in range(n):
            omega[pair] += t.y[node, i] * offset[i]
            y[pair, i] = t.y[node, i]
            for power in range(1, powers.shape[1]):
                powers[i, power] = powers[i, power - 1] * steps[pair, i] / power
        for monomial in range(len(t.exponents)):
            term = 1.0
            for i in range(n):
                term *= powers[i, t.exponents[monomial, i]]
            omega[pair] += term * t.polynomials[node, monomial, 0]
            for i in range(n):
                y[pair, i] += term * t.polynomials[node, monomial, i + 1]
        for wall in range(len(t.levels)):
            if depths[pair, wall]:
                rate, height = t.rates[node, wall], t.levels[wall]
                for i in range(n):
                    height += y[pair, i] * t.normals[wall, i]
                gone = -height * np.expm1(-rate * depths[pair, wall])
                omega[pair] += depths[pair, wall] * t.levels[wall] - gone / rate
                for i in range(n):
                    y[pair, i] -= gone * t.pulls[node, wall, i]
