"""The patches of one phase, evaluated for many pairs of conditions and node at once.

Beyond a node that has almost none of some species, that species follows Henry's law. There the
patch is continued by an exponential, however far.
"""

from dataclasses import dataclass

import numpy as np

from celoop.phases.chains.state import Node
from celoop.phases.surfaces.patches import Patch, monomials
from celoop.phases.surfaces.states import Responses
from celoop.phases.system import System

# The share of the range of x below which a solute is dilute.
_HENRY = 0.005


@dataclass(frozen=True)
class Values:
    """Omega above that of the node, and y, for each pair."""

    omega: np.ndarray
    y: np.ndarray


class Atlas:
    """Arrays run over the nodes."""

    def __init__(self, system: System, nodes: list[Node], patches: list[Patch]) -> None:
        self.theta, self.y = (
            np.array([getattr(n, name) for n in nodes]) for name in ("theta", "y")
        )
        self.to_steps = np.array([patch.to_steps for patch in patches])
        self._table = np.array([patch.table for patch in patches])
        self._patches, self._levels = patches, system.walls[:, 0]
        self._normals = np.column_stack([np.zeros(len(system.walls)), system.walls[:, 1:]])
        # The inverse of the metric holds how y follows a solute, also where none was seen.
        inverse = self.to_steps[:, 1:].transpose(0, 2, 1) @ self.to_steps[:, 1:]
        responses = np.array([node.response for node in nodes])
        pulls = np.einsum("nij,wj->nwi", responses + 1e-7 * inverse, self._normals)
        spreads = np.einsum("nwi,wi->nw", pulls, self._normals)
        heights = self._levels + self.y @ self._normals.T
        self._dilute = heights < _HENRY * system.span
        self._pulls = pulls / spreads[..., None] * self._dilute[..., None]
        self._rates = (spreads / heights.clip(1e-12)).clip(0.5 * system.flip, 2 * system.flip)

    def steps(self, theta: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """Return the offsets of conditions from nodes, in each node's steps."""
        return np.einsum("pai,pi->pa", self.to_steps[nodes], self._offsets(theta, nodes)[0])

    def within(self, theta: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the points and the nodes of all pairs that are nearer than `reach`."""
        centre, n = self.theta.mean(axis=0), theta.shape[1]
        squares = np.zeros((len(theta), len(self.theta)))
        for axis in range(n):
            rows = self.to_steps[:, axis]
            part = (theta - centre) @ rows.T - np.einsum("ni,ni->n", rows, self.theta - centre)
            squares += part * part
            if axis == 0:
                tails = (squares < reach**2) & self._dilute.any(axis=1)
        points, nodes = np.nonzero((squares < reach**2) | tails)
        near = (self.steps(theta[points], nodes) ** 2).sum(axis=1) < reach**2
        return points[near], nodes[near]

    def values(self, theta: np.ndarray, nodes: np.ndarray) -> Values:
        """Evaluate the patch of each node at the conditions beside it."""
        offsets, depths = self._offsets(theta, nodes)
        terms = monomials(np.einsum("pai,pi->pa", self.to_steps[nodes], offsets))
        found = np.einsum("pm,pmq->pq", terms, self._table[nodes, :, : theta.shape[1] + 1])
        omega = found[:, 0] + np.einsum("pi,pi->p", self.y[nodes], offsets)
        y = found[:, 1:] + self.y[nodes]
        for wall in np.flatnonzero(depths.any(axis=0)):
            rates, height = self._rates[nodes, wall], self._levels[wall] + y @ self._normals[wall]
            gone = -height * np.expm1(-rates * depths[:, wall])
            omega += depths[:, wall] * self._levels[wall] - gone / rates
            y -= gone[:, None] * self._pulls[nodes, wall]
        return Values(omega, y)

    def responses(self, theta: np.ndarray, nodes: np.ndarray) -> Responses:
        """Return the responses, without the error of each node's own omega."""
        (offsets, depths), n = self._offsets(theta, nodes), theta.shape[1]
        terms = monomials(np.einsum("pai,pi->pa", self.to_steps[nodes], offsets))
        curvature = np.einsum("pm,pmq->pq", terms, self._table[nodes, :, n + 1 :]).reshape(-1, n, n)
        noise = self._noise(terms, nodes)
        for wall in np.flatnonzero(depths.any(axis=0)):
            pulls = -np.expm1(-self._rates[nodes, wall] * depths[:, wall])[:, None]
            keeping = (
                np.eye(n) - (pulls * self._pulls[nodes, wall])[..., None] * self._normals[wall]
            )
            curvature, noise[:, 1:] = keeping @ curvature, keeping @ noise[:, 1:]
        shifts = np.array([patch.shifts for patch in self._patches])[nodes]
        change = self.values(theta, nodes).y - self.y[nodes]
        shift = shifts[:, 0] + np.einsum("pi,pik->pk", change, shifts[:, 1:])
        moved = -theta[:, :1, None] * (curvature @ shifts[:, 1:])
        moved[:, 0] -= shift
        return Responses(
            curvature,
            np.hstack([noise[:, 0], -theta[:, :1] * shift]),
            np.concatenate([noise[:, 1:], moved], axis=-1),
        )

    def omega_noise(self, theta: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """Return the sampling columns of `values.omega`."""
        return self._noise(monomials(self.steps(theta, nodes)), nodes)[:, 0]

    def _noise(self, terms: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        noise = np.empty((len(nodes), *self._patches[0].noise.shape[1:]))
        for node in np.unique(nodes):
            own, table = nodes == node, self._patches[node].noise
            noise[own] = (terms[own] @ table.reshape(len(table), -1)).reshape(-1, *table.shape[1:])
        return noise

    def _offsets(self, theta: np.ndarray, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return Δθ up to where Henry's law takes over, and how far beyond that it goes by wall."""
        offsets = theta - self.theta[nodes]
        depths = np.zeros((len(nodes), len(self._levels)))
        for wall in np.flatnonzero(self._dilute.any(axis=0)):
            depths[:, wall] = (-np.einsum("pi,pi->p", self._pulls[nodes, wall], offsets)).clip(0)
            offsets += depths[:, wall, None] * self._normals[wall]
        return offsets, depths
