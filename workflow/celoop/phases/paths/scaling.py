"""Locate a continuous transition in the infinite crystal, from two cells of one shape.

At the transition the squared order parameter falls as a known power of the number of sites. It
falls faster in the disordered phase, and more slowly in the ordered one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from celoop.lattice.supercell import Supercell
from celoop.phases.order.phase import (
    Phase,
    primitive_cell,
)
from celoop.phases.order.recognition import CRITICAL_EXPONENTS
from celoop.phases.states.filling import fill
from celoop.phases.states.sampler import Sampler

# The power of the number of sites by which fluctuations of the energy grow is 1 at a first-order
# transition. At a continuous one it is at most 1/2 in a layer, and 1/3 in a crystal.
_FIRST_ORDER = {2: 0.62, 3: 0.45}
_PARTS = 8
_MOST_SEARCH_STEPS = 40


@dataclass(frozen=True)
class Crossing:
    """A transition at `theta`, which is `t` along its ray.

    `y` are the means of the larger cell there, `ordered` and `disordered` those of its states
    with more and less order than the mean, and `snapshots` are codes of its active sites.
    """

    t: float
    error: float
    theta: np.ndarray
    first_order: bool
    y: np.ndarray
    ordered: np.ndarray
    disordered: np.ndarray
    cell: Supercell
    snapshots: np.ndarray


@dataclass(frozen=True)
class _Run:
    """Records of one cell. `order` is the squared order parameter, or None where that is x."""

    theta: np.ndarray
    sites: int
    y: np.ndarray
    order: np.ndarray | None
    parts: np.ndarray

    def weights(self, theta: np.ndarray) -> np.ndarray:
        logs = self.sites * self.y @ (theta - self.theta)
        weights = np.exp(logs - logs.max())
        return weights / weights.sum()

    def balanced(self, theta: np.ndarray) -> np.ndarray:
        """The nearby chemical potential at which x fluctuates most."""
        x = self.y[:, 1] - self.y[:, 1].mean()
        shifts = np.linspace(-1.5, 1.5, 25) / (self.sites * max(x.std(), 1e-3))
        weights = self.weights(theta) * np.exp(self.sites * np.outer(shifts, x))
        weights /= weights.sum(axis=1, keepdims=True)
        spread = weights @ x**2 - (weights @ x) ** 2
        i = int(spread.argmax().clip(1, len(shifts) - 2))
        bend = min(spread[i - 1] - 2 * spread[i] + spread[i + 1], -1e-300)
        offset = np.clip((spread[i - 1] - spread[i + 1]) / bend / 2, -1, 1)
        return theta + np.array([0, shifts[i] + offset * (shifts[1] - shifts[0])])

    def squared_order(self, theta: np.ndarray) -> float:
        if self.order is not None:
            return float(self.weights(theta) @ self.order) + 1e-300
        weights, x = self.weights(self.balanced(theta)), self.y[:, 1]
        return float(weights @ (x - weights @ x) ** 2) + 1e-300

    def without(self, part: int) -> "_Run":
        kept = self.parts != part
        order = None if self.order is None else self.order[kept]
        return _Run(self.theta, self.sites, self.y[kept], order, self.parts[kept])


class SizePair:
    """Two cells in which `child` orders out of `parent`.

    With no parent, the transition is the top of a miscibility gap in `child`. `patterns` are
    those of the child to start from: for a gap, one from each side.
    """

    def __init__(
        self,
        sampler: Sampler,
        child: Phase,
        parent: Phase | None,
        patterns: list[np.ndarray],
        sites: float,
    ) -> None:
        self.sampler, shapes, system = sampler, sampler.shapes, sampler.system
        common = shapes.closure(child.cell)
        small = shapes.around(common, sites / system.sites)
        self.cells = small, shapes.doubled(small)
        self._onto = primitive_cell(system.lattice) if parent is None else common
        self._measure = None if parent is None else sampler.order_between(child, parent)
        self._codes = [
            [fill(system, cell, pattern[child.tiled(cell)], sampler.rng) for pattern in patterns]
            for cell in self.cells
        ]
        self._snapshots: np.ndarray = np.zeros(0)

    def locate(
        self,
        origin: np.ndarray,
        direction: np.ndarray,
        start: float,
        bounds: tuple[float, float],
        ordered_side: int,
        steps: float,
    ) -> Crossing | float:
        """The transition on a ray; or else the bound that was reached with none found."""
        if any(codes is None for starts in self._codes for codes in starts):
            return np.nan
        low, high = bounds
        bracketed, t, stride, share = (
            {-1: False, 1: False},
            float(np.clip(start, *bounds)),
            0.0,
            0.012,
        )
        found: list[tuple[float, float, list[_Run]]] = []
        spent, theta = 0.0, origin + t * direction
        for _ in range(_MOST_SEARCH_STEPS):
            runs = [self._run(i, theta, steps * share * part) for i, part in enumerate((0.2, 0.8))]
            if self._measure is None:
                theta, direction = self._coexistence(runs[1], direction)
            reach = 1.2 / (runs[1].sites * (runs[1].y @ direction).std() + 1e-9)
            reach = min(reach, (bounds[1] - bounds[0]) / 2)
            excess = self._excess(runs, theta, direction)
            if excess(-reach) * excess(reach) < 0:
                shift = brentq(excess, -reach, reach, xtol=reach / 1000)
                if share > 0.05:
                    error = self._error(runs, theta, direction, shift, reach)
                    found.append((t + shift, error, runs))
                    spent += share
                    if spent > 0.75:
                        break
                share = 0.1 if share < 0.05 else 0.4
                low, high, bracketed, stride = *bounds, {-1: False, 1: False}, 0.0
            else:
                way = -ordered_side if excess(0.0) > 0 else ordered_side
                if t == bounds[(way + 1) // 2]:
                    return t
                low, high = (t, high) if way > 0 else (low, t)
                bracketed[way] = True
                # A gap is followed along its coexistence line, which a long step would lose.
                stride = 2 * reach if self._measure is None else max(1.7 * stride, 1.5 * reach)
                goal = (low + high) / 2 if all(bracketed.values()) else t + way * stride
                shift = float(np.clip(goal, low, high)) - t
                share = min(share, 0.1)
            t, theta = t + shift, theta + shift * direction
            t = next((bound for bound in bounds if abs(t - bound) < 1e-12), t)
        if not found:
            if not all(bracketed.values()):
                return np.nan
            # Neither cell changes phase within a run: hysteresis.
            return self._crossing(t, (high - low) / 2, theta, runs, jumps=True)
        places, errors = np.array([pair[:2] for pair in found]).T
        errors = np.maximum(errors, errors[-1] / 1.5)
        best = float(np.average(places, weights=errors**-2))
        error = float((errors**-2).sum() ** -0.5)
        return self._crossing(best, error, theta + (best - t) * direction, found[-1][2])

    def _run(self, size: int, theta: np.ndarray, steps: float) -> _Run:
        cell, starts, sampler = self.cells[size], self._codes[size], self.sampler
        sweeps = max(sampler.sweeps_for(steps, cell) / len(starts), 256)
        series, orders = [], []
        for i, codes in enumerate(starts):
            assert codes is not None
            y, tally = sampler.trace(theta, cell, codes, self._onto, sweeps)
            series.append(y)
            self._snapshots = tally.snapshots
            if self._measure is not None:
                starts[i] = tally.snapshots[-1]
                orders.append(self._measure.squared(tally.counts * (self._onto.size / cell.size)))
        y = np.vstack(series)
        order = np.concatenate(orders) if orders else None
        parts = np.arange(len(y)) * _PARTS * len(starts) // len(y) % _PARTS
        return _Run(theta, cell.size * sampler.system.sites, y, order, parts)

    def _coexistence(self, run: _Run, direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The point of balance between the sides of a gap, and the direction that keeps it."""
        theta = run.balanced(run.theta)
        spread = np.cov(run.y.T, aweights=run.weights(theta))
        return theta, direction[0] * np.array([1, -spread[0, 1] / (spread[1, 1] + 1e-300)])

    def _excess(
        self, runs: list[_Run], theta: np.ndarray, direction: np.ndarray
    ) -> Callable[[float], float]:
        """How much more order the larger cell has than it would at the transition."""
        small, large = runs
        decay = CRITICAL_EXPONENTS[self.sampler.shapes.rank] * np.log(large.sites / small.sites)

        def excess(shift: float) -> float:
            there = theta + shift * direction
            return float(np.log(large.squared_order(there) / small.squared_order(there)) + decay)

        return excess

    def _error(
        self, runs: list[_Run], theta: np.ndarray, direction: np.ndarray, shift: float, reach: float
    ) -> float:
        """The standard error of the transition's position, by the jackknife."""
        excess = self._excess(runs, theta, direction)
        slope = abs(excess(reach / 2) - excess(-reach / 2)) / reach
        values = [
            self._excess([run.without(part) for run in runs], theta, direction)(shift)
            for part in range(_PARTS)
        ]
        return float(np.std(values) * np.sqrt(_PARTS - 1) / (slope + 1e-300)) + 1e-12

    def _crossing(
        self, t: float, error: float, theta: np.ndarray, runs: list[_Run], jumps: bool = False
    ) -> Crossing:
        small, large = runs
        if large.order is None:
            theta = large.balanced(theta)
        weights = large.weights(theta)
        order = large.y[:, 1] if large.order is None else large.order
        more = order > weights @ order
        means = [np.average(large.y, axis=0, weights=weights * s + 1e-300) for s in (more, ~more)]
        # The combination of energy and composition that tells order from disorder best.
        spreads = [np.cov(run.y.T, aweights=run.weights(theta) + 1e-300) for run in runs]
        axis = np.linalg.pinv(spreads[1], rcond=1e-12, hermitian=True) @ (means[0] - means[1])
        ratio = (axis @ spreads[1] @ axis + 1e-300) / (axis @ spreads[0] @ axis + 1e-300)
        power = 1 + np.log(ratio) / np.log(large.sites / small.sites)
        first = jumps or bool(power > _FIRST_ORDER[self.sampler.shapes.rank])
        return Crossing(
            t,
            error,
            theta,
            first,
            weights @ large.y,
            means[0],
            means[1],
            self.cells[1],
            self._snapshots,
        )
