"""One function omega(theta) for all the states of one symmetry.

Its *sources* are the series of its perfect orderings, and then the patches around its nodes. At
given conditions, the sources in reach fall into sheets, and each sheet is their weighted mean.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from celoop.phases.metric import X_STEPS, steps_between
from celoop.phases.order.phase import Phase
from celoop.phases.surfaces.atlas import Atlas
from celoop.phases.surfaces.evidence import Evidence
from celoop.phases.surfaces.network import Measurements, links_of, solve_network
from celoop.phases.surfaces.patches import Patch, fit_patch
from celoop.phases.surfaces.series import distance_of_error
from celoop.phases.surfaces.states import (
    REACH,
    REPLICAS,
    Responses,
    States,
    replicas,
    sampling_error,
)
from celoop.phases.system import System

SHEETS = 3
# States of one symmetry differ if x differs by this share of its range, or entropy by this many k.
SAME_X, _SAME_ENTROPY = 0.04, 0.12
# A guess at a state may be off by this share of the range of x, and still be of that state.
OTHER_STATE = 0.15
# Sources that neighbours join may differ this many times more, and still be one sheet.
_KIN_SLACK = 3.0
# In steps: the width over which one source hands over to the next.
_BLEND = 0.45
# A series is summed only where its crystal is within this omega of the best at 0 K.
_SERIES_WINDOW = 0.25
# A series fixes the omega of nodes up to this distance, since its error says how well.
_ANCHORING = 1.9
# A chain is of a series' crystal within this many times the limits for one state. What it shows
# beyond the series counts above so many errors, and sets that back by at most so many e-folds.
_OWN_CRYSTAL, _SIGNIFICANT, _MOST_SETBACK = 2.0, 2.0, 6.0
# The doubt of conditions at which a chain failed, and how many failures one node heeds.
_DOUBT_AT_FAILURE, _FAILURES_HEEDED = 1.4, 4
# A short way is safe whatever lies beyond it, so doubt is at most this multiple of the distance.
_MOST_SHADE = 1.8
_MOST_NEIGHBOURS = 16
# A node is at odds with the rest if a measurement misses by so many errors, and so much omega.
_ODD_ERRORS, _ODD_OMEGA = 5.0, 3e-3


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

    Attributes:
        at_odds: For each source, whether two ways to its omega disagree.
        differences: The eV per primitive cell by which each absolute value misses the others.
    """

    def __init__(
        self, system: System, evidence: Evidence, crystals: np.ndarray, earlier: "Surface | None"
    ) -> None:
        self.system, self.evidence, self.size = system, evidence, evidence.size
        self.phase, self.nodes, self._crystals = evidence.phases[0], list(evidence.nodes), crystals
        self.series = [series for series, _ in evidence.series]
        self.first_node = first = len(self.series)
        self._setbacks = np.zeros(first)
        self._patches: dict[tuple[int, ...], Patch] = {}
        self._metrics: list[np.ndarray] = earlier._metrics if earlier else []
        self._kin = np.eye(first + len(self.nodes), dtype=bool)
        self.at_odds = np.zeros(len(self._kin), dtype=bool)
        self.differences: list[float] = []
        if self.nodes:
            self._fit(earlier._patches if earlier else {})

    @property
    def usual_error(self) -> float:
        """The median sampling error of its nodes' omega."""
        return float(np.median(sampling_error(self.network.columns))) if self.nodes else 0.0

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
        if source >= self.first_node:
            return self._metrics[source - self.first_node]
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
        """Tell whether it has a state like `y` at some conditions, within a distance of its data."""
        states = self.states(theta[None])
        alike = np.abs(states.y - y)[..., 1:].max(axis=-1) < OTHER_STATE * self.system.span
        return bool((alike & (states.distance < distance)).any())

    def responses(self, theta: np.ndarray, sheets: np.ndarray) -> Responses:
        """Return the responses of one sheet at each of the conditions."""
        pairs, (count, n) = self._pairs(theta), theta.shape
        width = REPLICAS + self.system.n_errors
        total = Responses(
            np.zeros((count, n, n)), np.zeros((count, width)), np.zeros((count, n, width))
        )
        for sheet, (_, members, weights) in enumerate(self._sheets(theta, pairs)):
            points, sources = pairs.point[members], pairs.source[members]
            shares = weights / np.bincount(points, weights, count)[points]
            wanted = (sheets[points] == sheet) & (shares > 1e-3)
            shares /= np.bincount(points, shares * wanted, count)[points] + 1e-300
            for source in np.unique(sources[wanted].clip(None, self.first_node)):
                own = wanted & (sources.clip(None, self.first_node) == source)
                if source < self.first_node:
                    part = self.series[source].responses(theta[points[own]])
                else:
                    nodes = sources[own] - self.first_node
                    part = self.atlas.responses(theta[points[own]], nodes)
                    part.omega[:, :REPLICAS] += self.network.columns[nodes]
                for name in ("curvature", "omega", "y"):
                    np.add.at(
                        getattr(total, name), points[own], (getattr(part, name).T * shares[own]).T
                    )
        return total

    def _fit(self, earlier: dict[tuple[int, ...], Patch]) -> None:
        system, nodes = self.system, self.nodes
        for node in nodes[len(self._metrics) :]:
            self._metrics.append(system.metric(node.theta, node.response, self.phase.ordered))
        links = links_of(nodes, np.array(self._metrics[: len(nodes)]))
        patches = []
        for own, row in enumerate(links):
            nearest = row.argsort(kind="stable")[:_MOST_NEIGHBOURS]
            key = (own, *sorted(nearest[np.isfinite(row[nearest])].tolist()))
            patches.append(
                earlier.get(key) or fit_patch([nodes[i] for i in key], self._metrics[own])
            )
            self._patches[key] = patches[-1]
        self.atlas = atlas = Atlas(system, nodes, patches)
        deficits = np.array([system.size_deficit(node.pattern, node.sites) for node in nodes])

        i, j = np.nonzero(np.triu(np.isfinite(links)))
        middle = (atlas.theta[i] + atlas.theta[j]) / 2
        from_i, from_j = atlas.values(middle, i), atlas.values(middle, j)
        values = from_i.omega - from_j.omega
        columns = atlas.noise(from_i, i)[:, 0] - atlas.noise(from_j, j)[:, 0]
        held, omega, noise = self._absolute_values(deficits)
        found = Measurements(
            np.append(j, held),
            np.append(i, np.full(len(held), -1)),
            np.append(values, omega),
            np.vstack([columns, noise]),
        )
        self.network = network = solve_network(len(nodes), found)
        self._omega = network.omega + deficits
        checked = np.bincount(network.parts[held], minlength=len(nodes))[network.parts[held]] > 1
        misses = np.abs(network.misses[len(i) :]) * system.sites / atlas.theta[held, 0]
        self.differences = misses[checked].tolist()
        odd = np.abs(network.misses) > np.maximum(_ODD_ERRORS * network.errors, _ODD_OMEGA)
        ends = np.append(found.plus, i)
        odd_ends = np.append(odd, odd[: len(i)]) * np.append(
            1 + 9 * (found.minus < 0), np.ones(len(i))
        )
        count = len(nodes)
        self.at_odds[self.first_node :] = (
            np.bincount(ends, odd_ends, count) > np.bincount(ends, None, count) / 2
        )

        self._kin[self.first_node :, self.first_node :] |= np.isfinite(links)
        kin = self._kin.astype(np.float32)
        self._kin = kin @ kin > 0
        self._shades = self._shades_of_failures()

    def _absolute_values(self, deficits: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return nodes, their omega in their own cells, and its columns."""
        atlas, rows = self.atlas, []
        for node, found in self.evidence.anchors.items():
            if found is not None:
                rows.append((node, found.omega, found.error * replicas(np.array([found.omega]))))
        duals = np.linalg.inv(self._metrics[: len(self.nodes)])
        noises = np.einsum("nab,nba->n", duals, np.array([node.error for node in self.nodes]))
        noises = _SIGNIFICANT**2 * noises + (_SIGNIFICANT / self.nodes[0].sites) ** 2
        for number, series in enumerate(self.series):
            values, key = series.at(atlas.theta), series.defects.y
            size = self.system.law_error / self.nodes[0].sites * replicas(np.append(key, 1))
            same = self._alike(atlas.theta, values.y - atlas.y, 0.5)
            # A term of n flips that the series lacks shows n times as large in a step's gradient.
            missed = np.sqrt((steps_between(values.y - atlas.y, duals) ** 2 - noises).clip(0)) / 3
            # Defects of three or more flips may come early. A chain that shows them sets the series back.
            crystal = [steps_between(y - key, duals) for y in (atlas.y, values.y)]
            beyond = self._alike(atlas.theta, atlas.y - key, _OWN_CRYSTAL) & (
                crystal[0] > crystal[1]
            )
            early = (distance_of_error(missed).clip(None, REACH) - values.distance)[
                beyond & (missed > 0)
            ]
            self._setbacks[number] = np.clip(early.max(initial=0.0), 0, _MOST_SETBACK)
            for node in np.flatnonzero(
                same & (values.distance + self._setbacks[number] < _ANCHORING)
            ):
                noise = np.hypot(values.error[node], missed[node]) * replicas(key) + size
                rows.append((node, values.omega[node] - deficits[node], noise))
                self._kin[number, self.first_node + node] = True
                self._kin[self.first_node + node, number] = True
        held, omega, noise = ([row[k] for row in rows] for k in range(3))
        return np.array(held, dtype=int), np.array(omega), np.reshape(noise, (-1, REPLICAS))

    def _shades_of_failures(self) -> np.ndarray:
        """Return `[node, failure, step]`, whose product with an offset is its doubt by that failure."""
        atlas, failed = self.atlas, [a for a in self.evidence.attempts if a.failed]
        shades = np.zeros((len(self.nodes), _FAILURES_HEEDED, atlas.theta.shape[1]))
        if failed:
            theta, y = np.array([a.theta for a in failed]), np.array([a.y for a in failed])
            points, nodes = atlas.within(theta, _DOUBT_AT_FAILURE)
            found = atlas.values(theta[points], nodes)
            same = self._alike(theta[points], found.y - y[points], _KIN_SLACK)
            steps, nodes = found.steps[same], nodes[same]
            squares = (steps**2).sum(axis=1)
            for node in np.unique(nodes):
                # A chain that held at the same conditions outweighs one that did not.
                own = np.flatnonzero((nodes == node) & (squares > 0.05**2))
                own = own[squares[own].argsort()[:_FAILURES_HEEDED]]
                shades[node, : len(own)] = _DOUBT_AT_FAILURE * steps[own] / squares[own, None]
        return shades

    def _alike(self, theta: np.ndarray, gaps: np.ndarray, slack: float | np.ndarray) -> np.ndarray:
        """Tell whether differences in y are too small for two states."""
        by_x = np.abs(gaps[:, 1:]).max(axis=1) / (SAME_X * self.system.span)
        return np.maximum(by_x, np.abs((gaps * theta).sum(axis=1)) / _SAME_ENTROPY) < slack

    def _pairs(self, theta: np.ndarray) -> _Pairs:
        parts: list[tuple[np.ndarray, ...]] = []
        best = (theta @ self._crystals.T).max(axis=1, initial=-np.inf)
        for number, series in enumerate(self.series):
            points = np.flatnonzero(theta @ series.defects.y > best - _SERIES_WINDOW)
            if not len(points):
                continue
            found = series.at(theta[points])
            distance = found.distance + self._setbacks[number]
            row = points, np.full(len(points), number), found.omega, found.y, distance, distance
            parts.append(tuple(column[distance < REACH] for column in row))
        if self.nodes:
            points, nodes = self.atlas.within(theta, REACH)
            values = self.atlas.values(theta[points], nodes)
            steps = values.steps
            # Where the response grows, x runs ahead of the steps, and the polynomial soon fails.
            moved = np.abs(values.y - self.atlas.y[nodes])[:, 1:].max(axis=1) / self.system.span
            distance = np.maximum(
                np.linalg.norm(steps, axis=1), moved / X_STEPS[self.phase.ordered]
            )
            shade = np.einsum("pfa,pa->pf", self._shades[nodes], steps).max(axis=1)
            doubt = shade.clip(distance, _MOST_SHADE * distance)
            omega = values.omega + self._omega[nodes]
            row = points, nodes + self.first_node, omega, values.y, distance, doubt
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
        for _ in range(SHEETS):
            if not len(left):
                return
            leader_at = np.zeros(len(theta), dtype=int)
            leader_at[pairs.point[left[::-1]]] = left[::-1]
            leader = leader_at[pairs.point[left]]
            gaps, distance = pairs.y[left] - pairs.y[leader], pairs.distance[left]
            kin = self._kin[pairs.source[leader], pairs.source[left]]
            slack = np.where(kin, _KIN_SLACK, 1) * (1 + 0.5 * distance.clip(0) ** 2)
            inside = self._alike(theta[pairs.point[left]], gaps, slack)
            # A series that is far within its range outweighs a chain, which sees too few defects.
            exponents = -(distance.clip(0) ** 2 + 2 * distance.clip(-5, 0)) / _BLEND**2
            weights = np.exp(exponents) * (1.001 - distance.clip(0) / REACH) ** 2
            yield left[leader == left], left[inside], weights[inside]
            left = left[~inside]


def _averager(
    points: np.ndarray, weights: np.ndarray, count: int
) -> Callable[[np.ndarray], np.ndarray]:
    totals = np.bincount(points, weights, count) + 1e-300
    return lambda values: np.bincount(points, weights * values, count) / totals
