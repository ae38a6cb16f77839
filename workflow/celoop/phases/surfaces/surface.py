"""One function omega(theta) for all the states of one symmetry.

Its *sources* are the series of its perfect orderings, and then the patches around its nodes. At
given conditions, the sources in reach fall into sheets, and each sheet is their weighted mean.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from celoop.phases.order.phase import Phase
from celoop.phases.surfaces.evidence import Evidence
from celoop.phases.surfaces.mesh import Mesh
from celoop.phases.surfaces.states import (
    KIN_SLACK,
    OTHER_STATE,
    REACH,
    REPLICAS,
    Responses,
    States,
    alike,
)
from celoop.phases.system import System

_SHEETS = 3
# In steps: the width over which one source hands over to the next.
_BLEND = 0.45
# In steps: how much further than another a source must be, to be overruled by it, and how far at
# least. That leaves a true second sheet room to ask for chains of its own.
_OVERRULED, _NEVER_OVERRULED = 0.4, 0.8
# A series is summed only where its crystal is within this omega of the best at 0 K.
_SERIES_WINDOW = 0.25


@dataclass(frozen=True)
class _Pairs:
    """Each source's own state at each point in its reach."""

    point: np.ndarray
    source: np.ndarray
    omega: np.ndarray
    y: np.ndarray
    distance: np.ndarray
    doubt: np.ndarray


class Surface:
    """A `GrandPotential` fitted to evidence.

    Args:
        system: The model.
        evidence: The series and chains of one symmetry.
        crystals: `[crystal, y]` of the perfect orderings of all symmetries.
        earlier: A fit to less of this evidence, whose patches are kept where they still hold.
    """

    def __init__(
        self, system: System, evidence: Evidence, crystals: np.ndarray, earlier: "Surface | None"
    ) -> None:
        self.system, self.evidence, self.size = system, evidence, evidence.size
        self.phase, self.nodes, self._crystals = evidence.phases[0], list(evidence.nodes), crystals
        self.series = [series for series, _ in evidence.series]
        self.first_node = first = len(self.series)
        self._kin = np.eye(first + len(self.nodes), dtype=bool)
        self.mesh: Mesh | None = None
        if self.nodes:
            self.mesh = mesh = Mesh(system, evidence, earlier.mesh if earlier else None)
            self._kin[:first, first:], self._kin[first:, :first] = mesh.anchored, mesh.anchored.T
            self._kin[first:, first:] |= mesh.links
            kin = self._kin.astype(np.float32)
            self._kin = kin @ kin > 0

    def at_odds(self, source: int) -> bool:
        """Tell whether two ways to the omega of a source disagree."""
        node = source - self.first_node
        return bool(self.mesh and node >= 0 and self.mesh.at_odds[node])

    def phase_of(self, source: int) -> Phase:
        """Return the ordering that a source belongs to."""
        return [*(phase for _, phase in self.evidence.series), *self.evidence.node_phases][source]

    def pattern_of(self, source: int) -> np.ndarray:
        """Return the mean occupation of a source."""
        if source < self.first_node:
            return self.phase_of(source).pattern
        return self.nodes[source - self.first_node].pattern

    def metric_of(self, source: int, theta: np.ndarray) -> np.ndarray:
        """Return the metric of a source near some conditions."""
        if self.mesh and source >= self.first_node:
            return self.mesh.metrics[source - self.first_node]
        curvature = self.series[source].at(theta[None]).curvature[0]
        return self.system.metric(theta, curvature, self.phase.ordered)

    def floor(self, theta: np.ndarray) -> np.ndarray:
        """Return the omega of the best perfect crystal."""
        crystals = np.reshape([series.defects.y for series in self.series], (-1, theta.shape[1]))
        return (theta @ crystals.T).max(axis=1, initial=-np.inf)

    def states(self, theta: np.ndarray) -> States:
        """Return the states at conditions `[point, theta]`."""
        pairs = self._pairs(theta)
        sheets = list(self._sheets(theta, pairs))
        found = States.none(len(sheets), theta)
        for sheet, (leaders, members, weights) in enumerate(sheets):
            points, places = pairs.point[leaders], pairs.point[members]
            mean = _averager(places, weights, len(theta))
            # Omega is large, so its mean is taken as an offset from the leading source.
            found.omega[sheet, points] = pairs.omega[leaders]
            offsets = np.nan_to_num(pairs.omega[members] - found.omega[sheet, places])
            found.omega[sheet] += mean(offsets)
            found.y[sheet] = np.column_stack([mean(column) for column in pairs.y[members].T])
            found.source[sheet, points] = pairs.source[leaders]
            np.minimum.at(found.distance[sheet], places, pairs.distance[members])
            np.minimum.at(found.doubt[sheet], places, pairs.doubt[members])
        return found

    def knows(self, theta: np.ndarray, y: np.ndarray, distance: float) -> bool:
        """Tell whether it has a state like `y` at `theta`, within a distance of its data."""
        states = self.states(theta[None])
        same = np.abs(states.y - y)[..., 1:].max(axis=-1) < OTHER_STATE * self.system.span
        return bool((same & (states.distance < distance)).any())

    def responses(self, theta: np.ndarray, sheets: np.ndarray) -> Responses:
        """Return the responses of one sheet at each of the conditions."""
        pairs, count = self._pairs(theta), len(theta)
        total = Responses.zeros(theta, self.system.n_errors)
        for sheet, (_, members, weights) in enumerate(self._sheets(theta, pairs)):
            points, sources = pairs.point[members], pairs.source[members]
            shares = weights / np.bincount(points, weights, count)[points]
            wanted = (sheets[points] == sheet) & (shares > 1e-3)
            shares /= np.bincount(points, shares * wanted, count)[points] + 1e-300
            for source in np.unique(sources[wanted].clip(None, self.first_node)):
                own = wanted & (sources.clip(None, self.first_node) == source)
                if self.mesh is None or source < self.first_node:
                    part = self.series[source].responses(theta[points[own]])
                else:
                    nodes = sources[own] - self.first_node
                    part = self.mesh.atlas.responses(theta[points[own]], nodes)
                    part.omega[:, :REPLICAS] += self.mesh.network.columns[nodes]
                for name in ("curvature", "omega", "y"):
                    np.add.at(
                        getattr(total, name), points[own], (getattr(part, name).T * shares[own]).T
                    )
        return total

    def _pairs(self, theta: np.ndarray) -> _Pairs:
        parts: list[tuple[np.ndarray, ...]] = []
        best = (theta @ self._crystals.T).max(axis=1, initial=-np.inf)
        for number, series in enumerate(self.series):
            points = np.flatnonzero(theta @ series.defects.y > best - _SERIES_WINDOW)
            if not len(points):
                continue
            found = series.at(theta[points])
            distance = found.distance + (self.mesh.setbacks[number] if self.mesh else 0)
            row = points, np.full(len(points), number), found.omega, found.y, distance, distance
            parts.append(tuple(column[distance < REACH] for column in row))
        if self.mesh:
            points, nodes, omega, y, distance, doubt = self.mesh.states(theta)
            row = points, nodes + self.first_node, omega, y, distance, doubt
            parts.append(tuple(column[distance < REACH] for column in row))
        if not parts:
            none = np.zeros(0, dtype=int)
            return _Pairs(none, none, 1.0 * none, theta[:0], 1.0 * none, 1.0 * none)
        return _Pairs(*map(np.concatenate, zip(*parts, strict=True)))

    def _sheets(
        self, theta: np.ndarray, pairs: _Pairs
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Yield the pairs that lead a sheet at each point, those that belong to it, and weights."""
        loose = np.isnan(pairs.omega)
        left = (pairs.distance + REACH * loose).argsort(kind="stable")
        for _ in range(_SHEETS):
            if not len(left):
                return
            leader_at = np.zeros(len(theta), dtype=int)
            leader_at[pairs.point[left[::-1]]] = left[::-1]
            leader = leader_at[pairs.point[left]]
            gaps, distance = pairs.y[left] - pairs.y[leader], pairs.distance[left]
            kin = self._kin[pairs.source[leader], pairs.source[left]]
            slack = np.where(kin, KIN_SLACK, 1) * (1 + 0.5 * distance.clip(0) ** 2)
            inside = alike(theta[pairs.point[left]], gaps, self.system.span, slack)
            # A series that is far within its range outweighs a chain, which sees too few defects.
            exponents = -(distance.clip(0) ** 2 + 2 * distance.clip(-5, 0)) / _BLEND**2
            weights = np.exp(exponents) * (1.001 - distance.clip(0) / REACH) ** 2
            yield left[leader == left], left[inside], weights[inside]
            # A patch that disagrees a little, and from much further away, is no second state.
            far = distance > np.maximum(pairs.distance[leader] + _OVERRULED, _NEVER_OVERRULED)
            near = np.abs(gaps[:, 1:]).max(axis=1) < 2 * OTHER_STATE * self.system.span
            left = left[~inside & ~(far & (kin | near))]


def _averager(
    points: np.ndarray, weights: np.ndarray, count: int
) -> Callable[[np.ndarray], np.ndarray]:
    totals = np.bincount(points, weights, count) + 1e-300
    return lambda values: np.bincount(points, weights * values, count) / totals
