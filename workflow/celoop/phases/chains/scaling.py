"""Locate a transition without hysteresis in the infinite crystal, from two cells of one shape.

At the transition the squared order parameter falls as a known power of the number of sites. It
falls faster in the disordered phase, and more slowly in the ordered one. Runs are reweighted to
nearby conditions, so a few of them find the place.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from celoop.phases.chains.sampler import Sampler
from celoop.phases.order.landau import order_parameter
from celoop.phases.order.phase import Phase, PhaseRecord, primitive_cell
from celoop.phases.order.recognition import CRITICAL_EXPONENTS

_PARTS, _MOST_RUNS, _LEAST_SWEEPS = 8, 30, 256
# Shares of the allowance: for a run while searching, on finding the place, and after that.
_SEARCHING, _FOUND, _MEASURING = 0.012, 0.1, 0.4
# The small cell holds this many times the sites that one site interacts with.
_RANGES_PER_CELL = 2.5
# In a layer as many sites make a longer and slower cell, so a curve takes this share of them.
_LAYER_SHARE = 0.48
# Corrections to scaling, in widths of the large cell's critical region. The first is about what
# Ising models show. The second is the way to mean-field exponents, which long ranges go part of.
_BIAS, _MEAN_FIELD_BIAS = 0.1, 0.6
# At the top of a crystal's gap, Binder's cumulant of x errs by as much the other way. With this
# weight it has an equal say. The bias that is left is about what Ising models with 6 to 122 equal
# neighbours show.
_CUMULANT_WEIGHT, _BIAS_OF_BOTH = 2.4, 0.04
# In steps from the start.
_FURTHEST = 1.6
# Independent sites give an excess of -1.4. With less, a step has left a gap's line of coexistence,
# and the large cell has kept to one side. Half the step is taken back, and the small cell leads.
_ONE_SIDED = -1.5


@dataclass(frozen=True, eq=False)
class Crossing:
    """A point of a transition.

    Attributes:
        theta: Its conditions.
        direction: The step along which it was sought, towards more order.
        error: Its sampling error, in such steps.
        bias: The likely error from the size of the cells, in the same steps.
        y: The means of the larger cell there.
        response: Their covariance, times the sites.
        jump: The y of its states with more order than the mean, less that of the others.
        power: That of the sites by which the response grows along `jump`; 1 at a strong jump.
        power_error: Its standard error.
    """

    theta: np.ndarray
    direction: np.ndarray
    error: float
    bias: float
    y: np.ndarray
    response: np.ndarray
    jump: np.ndarray
    power: float
    power_error: float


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
        weights = np.exp(logs - logs.max()) + 1e-300
        return weights / weights.sum()

    def balanced(self, theta: np.ndarray) -> np.ndarray:
        """Return the nearby chemical potential at which x fluctuates most."""
        x = self.y[:, 1] - self.y[:, 1].mean()
        shifts = np.linspace(-1.5, 1.5, 25) / (self.sites * max(x.std(), 1e-3))
        weights = self.weights(theta) * np.exp(self.sites * np.outer(shifts, x))
        weights /= weights.sum(axis=1, keepdims=True)
        spread = weights @ x**2 - (weights @ x) ** 2
        i = int(spread.argmax().clip(1, len(shifts) - 2))
        bend = min(spread[i - 1] - 2 * spread[i] + spread[i + 1], -1e-300)
        offset = np.clip((spread[i - 1] - spread[i + 1]) / bend / 2, -1, 1)
        return theta + np.array([0, shifts[i] + offset * (shifts[1] - shifts[0])])

    def squared_order(self, theta: np.ndarray, cumulant: float) -> float:
        """Return its mean. That of x is divided by its kurtosis to the power `cumulant`."""
        if self.order is not None:
            return float(self.weights(theta) @ self.order) + 1e-300
        weights, x = self.weights(self.balanced(theta)), self.y[:, 1]
        second, fourth = (weights @ (x - weights @ x) ** n + 1e-300 for n in (2, 4))
        return float(second * (second * (second / fourth)).clip(1e-9) ** cumulant)

    def covariance(self, theta: np.ndarray) -> np.ndarray:
        return np.cov(self.y.T, aweights=self.weights(theta), ddof=0)

    def jump(self, theta: np.ndarray) -> np.ndarray:
        weights, order = self.weights(theta), self.y[:, 1] if self.order is None else self.order
        more = order > weights @ order
        high, low = (np.average(self.y, 0, weights * side + 1e-300) for side in (more, ~more))
        return high - low

    def without(self, part: int) -> "_Run":
        kept = self.parts != part
        order = None if self.order is None else self.order[kept]
        return _Run(self.theta, self.sites, self.y[kept], order, self.parts[kept])


def locate(
    sampler: Sampler,
    child: PhaseRecord,
    parent: PhaseRecord | None,
    patterns: list[np.ndarray],
    theta: list[float],
    axes: np.ndarray,
    steps: float,
) -> Crossing | None:
    """Find where `child` orders out of `parent`, near `theta` along the steps in `axes`' columns.

    With no parent, find the top of a gap in `child`. `patterns` are those of the child to start
    from: for a gap, one from each side.
    """
    phases = sampler.system.phase(child), None if parent is None else sampler.system.phase(parent)
    return _SizePair(sampler, *phases, patterns).locate(np.array(theta), axes, steps)


class _SizePair:
    def __init__(
        self, sampler: Sampler, child: Phase, parent: Phase | None, patterns: list[np.ndarray]
    ) -> None:
        self.sampler, shapes, system = sampler, sampler.shapes, sampler.system
        common = shapes.closure(child.cell)
        sites = max(sampler.effort.scaling_sites, _RANGES_PER_CELL * sampler.neighbours)
        if shapes.rank == 2 and parent is not None:
            sites *= _LAYER_SHARE
        small = shapes.around(common, sites / system.sites)
        self.cells = small, shapes.doubled(small)
        self._onto = primitive_cell(system.lattice) if parent is None else common
        self._measure = None if parent is None else order_parameter(child, parent, common)
        self._cumulant = _CUMULANT_WEIGHT * (parent is None and shapes.rank == 3)
        self._codes = [[sampler.drawn(child, cell, p) for p in patterns] for cell in self.cells]

    def locate(self, theta: np.ndarray, axes: np.ndarray, steps: float) -> Crossing | None:
        direction = axes[:, 0]
        if self._measure is not None:
            slope = self._run(0, theta, steps * _SEARCHING * 2).jump(theta) @ axes
            direction = axes @ slope / (np.linalg.norm(slope) + 1e-300)
        low, high, t, stride, share, spent = -np.inf, np.inf, 0.0, 0.0, _SEARCHING, 0.0
        searching, shift = _SEARCHING, 0.0
        found: list[tuple[float, float, list[_Run]]] = []
        for _ in range(_MOST_RUNS):
            runs = [self._run(i, theta, steps * share * part) for i, part in enumerate((0.2, 0.8))]
            if self._measure is None:
                if shift and self._excess(runs, theta, direction, rough=True)(0.0) < _ONE_SIDED:
                    shift /= 2
                    t, theta = t - shift, runs[0].balanced(theta) - shift * direction
                    continue
                theta, direction = self._coexistence(runs[1], direction)
            width = min(1 / (runs[1].sites * (runs[1].y @ direction).std() + 1e-9), 0.5)
            # The cumulant misleads while the two sides of a gap are not yet in balance.
            excess = self._excess(runs, theta, direction, rough=share == _SEARCHING)
            if excess(-1.2 * width) * excess(1.2 * width) < 0:
                shift = brentq(excess, -1.2 * width, 1.2 * width, xtol=width / 1000)
                if share > _SEARCHING:
                    error = self._error(runs, theta, direction, shift, width)
                    found.append((t + shift, error, runs))
                    spent += share
                    if spent > 0.75:
                        break
                share = _FOUND if share == _SEARCHING else _MEASURING
                low, high, stride = -np.inf, np.inf, 0.0
            else:
                way = -1 if excess(0.0) > 0 else 1
                low, high = (t, high) if way > 0 else (low, t)
                if way * t > _FURTHEST or (high - low < width / 4 and searching == _FOUND):
                    break
                if high - low < width / 4:
                    # Runs too short for a slow chain have contradicted each other.
                    low, high, stride, searching = -np.inf, np.inf, 0.0, _FOUND
                # A gap is followed along its coexistence line, which a long step would lose.
                stride = 2.4 * width if self._measure is None else max(1.7 * stride, 1.8 * width)
                shift = (low + high) / 2 - t if np.isfinite(high - low) else way * min(stride, 0.5)
                share = max(min(share, _FOUND), searching)
            t, theta = t + shift, theta + shift * direction
        if not found:
            return None
        places, errors = np.array([pair[:2] for pair in found]).T
        errors = np.maximum(errors, errors[-1] / 1.5)
        theta = theta + (np.average(places, weights=errors**-2) - t) * direction
        error = float((errors**-2).sum() ** -0.5)
        return self._crossing(theta, direction, error, width, [part[2] for part in found[-2:]])

    def _run(self, size: int, theta: np.ndarray, steps: float) -> _Run:
        cell, starts, sampler = self.cells[size], self._codes[size], self.sampler
        sweeps = max(sampler.sweeps_for(steps, cell) / len(starts), _LEAST_SWEEPS)
        series, orders = [], []
        for i, codes in enumerate(starts):
            y, tally = sampler.trace(theta, cell, codes, self._onto, sweeps)
            series.append(y)
            if self._measure is not None:
                starts[i] = tally.snapshots[-1]
                orders.append(self._measure.squared(tally.counts * (self._onto.size / cell.size)))
        y = np.vstack(series)
        order = np.concatenate(orders) if orders else None
        parts = np.arange(len(y)) * _PARTS * len(starts) // len(y) % _PARTS
        return _Run(theta, sampler.sites_of(cell), y, order, parts)

    def _coexistence(self, run: _Run, direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the point of balance between the sides of a gap, and the step that keeps it."""
        theta = run.balanced(run.theta)
        spread = run.covariance(theta)
        return theta, direction[0] * np.array([1, -spread[0, 1] / (spread[1, 1] + 1e-300)])

    def _excess(
        self, runs: list[_Run], theta: np.ndarray, direction: np.ndarray, rough: bool = False
    ) -> Callable[[float], float]:
        """Return how much more order the larger cell has than it would at the transition."""
        small, large = runs
        decay = CRITICAL_EXPONENTS[self.sampler.shapes.rank] * np.log(large.sites / small.sites)

        def excess(shift: float) -> float:
            there, cumulant = theta + shift * direction, self._cumulant * (not rough)
            less, more = (run.squared_order(there, cumulant) for run in runs)
            return float(np.log(more / less) + decay)

        return excess

    def _error(
        self, runs: list[_Run], theta: np.ndarray, direction: np.ndarray, shift: float, width: float
    ) -> float:
        """Return the standard error of the transition's position."""
        excess = self._excess(runs, theta, direction)
        slope = abs(excess(shift + width / 2) - excess(shift - width / 2)) / width
        error = _jackknife(lambda part: self._excess(part, theta, direction)(shift), runs)
        return error / (slope + 1e-300) + 1e-12

    def _crossing(
        self,
        theta: np.ndarray,
        direction: np.ndarray,
        error: float,
        width: float,
        pairs: list[list[_Run]],
    ) -> Crossing:
        small, large = pairs[-1]
        if large.order is None:
            theta = large.balanced(theta)
        jump, spread = large.jump(theta), large.covariance(theta)
        # The combination of energy and composition that tells order from disorder best.
        axis = np.linalg.pinv(spread, rcond=1e-12, hermitian=True) @ jump

        def power(runs: list[_Run]) -> float:
            less, more = (axis @ run.covariance(theta) @ axis + 1e-300 for run in runs)
            return float(1 + np.log(more / less) / np.log(large.sites / small.sites))

        weights = np.array([_jackknife(power, runs) + 1e-3 for runs in pairs]) ** -2
        mean_field = min(_RANGES_PER_CELL * self.sampler.neighbours / small.sites, 1.0)
        bias = _BIAS_OF_BOTH if self._cumulant else np.hypot(_BIAS, _MEAN_FIELD_BIAS * mean_field)
        return Crossing(
            theta,
            direction,
            error,
            float(width * bias),
            large.weights(theta) @ large.y,
            large.sites * spread,
            jump,
            float(np.average([power(runs) for runs in pairs], weights=weights)),
            float(weights.sum() ** -0.5),
        )


def _jackknife(measure: Callable[[list[_Run]], float], runs: list[_Run]) -> float:
    values = [measure([run.without(part) for run in runs]) for part in range(_PARTS)]
    return float(np.std(values) * np.sqrt(_PARTS - 1))
