"""Integrate a mean whose slope was measured too, and carry the errors along."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from celoop.phases.states.state import Equilibrium


@dataclass(frozen=True, eq=False)
class Node:
    """A state at position t of a path. There d omega / dt = u, and du / dt = v."""

    t: float
    state: Equilibrium
    u: float
    u_error: float
    v: float
    v_error: float

    @classmethod
    def of(cls, t: float, state: Equilibrium, direction: np.ndarray) -> "Node":
        """Project a state on the direction of its path."""
        u_error = float(np.sqrt(max(direction @ state.error @ direction, 1e-16)))
        v = max(float(direction @ state.response @ direction), 0.0)
        # Where only a few defects were seen, the slope is as uncertain as their number.
        v_error = v * np.sqrt(2 / state.samples) + min(u_error, np.sqrt(v * u_error) + 1e-8)
        return cls(float(t), state, float(direction @ state.y), u_error, v, float(v_error))


def misfit(a: Node, b: Node) -> tuple[float, float]:
    """By how much the change in u differs from what the slopes predict, and its standard error."""
    h = b.t - a.t
    noise = np.hypot(np.hypot(a.u_error, b.u_error), h * np.hypot(a.v_error, b.v_error) / 2)
    return b.u - a.u - h * (a.v + b.v) / 2, float(noise)


def integration_error(a: Node, b: Node) -> float:
    """An estimate of the error of integrating from one node to the next by a cubic."""
    wrong, noise = misfit(a, b)
    excess, rise = max(abs(wrong) - 2 * noise, 0.0), abs(b.u - a.u) + 1e-12
    return abs(b.t - a.t) * excess * float(np.clip(0.25 * excess / rise, 0.01, 0.25))


class Curve:
    """Omega along a path: a cubic for u between nodes, and a straight line beyond them.

    Measured slopes are much noisier than means, so the two are fitted together under the condition
    that u bends smoothly. Each anchor is (t, omega, standard error); with none, omega starts at 0.
    `tension` is how far the anchors disagree after integration, with its standard error.
    """

    def __init__(self, nodes: list[Node], anchors: list[tuple[float, float, float]]) -> None:
        self.t = t = np.array([node.t for node in nodes])
        n, h = len(t), np.diff(t)
        self._integrals = np.zeros((n, 2 * n + 1))
        for i, width in enumerate(h):
            self._integrals[i + 1] = self._integrals[i]
            steps = np.array([width / 2, width / 2, width**2 / 12, -(width**2) / 12])
            self._integrals[i + 1, [i, i + 1, n + i, n + i + 1]] += steps
        self._integrals[:, -1] = 1
        self._values = np.array([*(p.u for p in nodes), *(p.v for p in nodes), 0.0])
        errors = np.array([*(p.u_error for p in nodes), *(p.v_error for p in nodes), 0.0])
        self._covariance = np.diag(errors**2)

        bends = np.array([abs(misfit(a, b)[0]) for a, b in pairwise(nodes)])
        for i in range(1, n - 1):
            left, right = h[i - 1], h[i]
            row = np.zeros(2 * n + 1)
            row[i - 1 : i + 2] = 6 / left**2, 6 / right**2 - 6 / left**2, -6 / right**2
            row[n + i - 1 : n + i + 2] = 2 / left, 4 / left + 4 / right, 2 / right
            slack = 2 * (bends[i - 1] / left**2 + bends[i] / right**2) + nodes[i].v_error / left / 4
            self._observe(row, 0.0, slack)

        (first, omega, error), *others = sorted(anchors or [(t[0], 0.0, 0.0)], key=lambda a: a[2])
        row = self._rows(first)[0][0]
        shift = np.eye(2 * n + 1)
        shift[-1] -= row
        self._values = shift @ self._values
        self._values[-1] += omega
        self._covariance = shift @ self._covariance @ shift.T
        self._covariance[-1, -1] += error**2
        misses = [self._observe(self._rows(at)[0][0], *value) for at, *value in others]
        self.tension = max(misses, key=lambda pair: pair[0] - 4 * pair[1], default=(0.0, 0.0))

    def omega(self, t: ArrayLike) -> np.ndarray:
        """Omega at each t."""
        return self._rows(t)[0] @ self._values

    def u(self, t: ArrayLike) -> np.ndarray:
        """Its slope."""
        return self._rows(t)[1] @ self._values

    def error(self, t: ArrayLike) -> np.ndarray:
        """The standard error of omega."""
        rows = self._rows(t)[0]
        return np.sqrt(((rows @ self._covariance) * rows).sum(axis=1).clip(0))

    def _observe(self, row: np.ndarray, value: float, error: float) -> tuple[float, float]:
        gain = self._covariance @ row
        variance = max(float(row @ gain), 0.0) + error**2 + 1e-24
        surprise = value - float(row @ self._values)
        self._values = self._values + gain * surprise / variance
        self._covariance = self._covariance - np.outer(gain, gain) / variance
        return abs(surprise), variance**0.5

    def _rows(self, places: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Omega and u at some places, as linear functions of the nodes' u and v and a constant."""
        t, n = np.atleast_1d(np.asarray(places, dtype=float)), len(self.t)
        inside = t.clip(self.t[0], self.t[-1])
        i = (np.searchsorted(self.t, inside) - 1).clip(0, max(n - 2, 0))
        j = np.minimum(i + 1, n - 1)
        h = self.t[j] - self.t[i]
        s = (inside - self.t[i]) / np.where(h > 0, h, 1)
        omega, u, rows = self._integrals[i], np.zeros((len(t), 2 * n + 1)), np.arange(len(t))
        for column, weight, integral in (
            (i, 1 - 3 * s**2 + 2 * s**3, s - s**3 + s**4 / 2),
            (j, 3 * s**2 - 2 * s**3, s**3 - s**4 / 2),
            (n + i, h * s * (1 - s) ** 2, h * (s**2 / 2 - 2 * s**3 / 3 + s**4 / 4)),
            (n + j, h * s**2 * (s - 1), h * (s**4 / 4 - s**3 / 3)),
        ):
            u[rows, column] += weight
            omega[rows, column] += h * integral
        return omega + (t - inside)[:, None] * u, u
