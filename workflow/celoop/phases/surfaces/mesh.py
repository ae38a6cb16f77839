"""The nodes of one symmetry, joined: their patches, their omega and their limits."""

import numpy as np

from celoop.phases.metric import X_STEPS, steps_between
from celoop.phases.surfaces.atlas import Atlas
from celoop.phases.surfaces.evidence import Evidence
from celoop.phases.surfaces.network import Measurements, links_of, solve_network
from celoop.phases.surfaces.patches import Patch, fit_patch
from celoop.phases.surfaces.series import Series, distance_of_error
from celoop.phases.surfaces.states import KIN_SLACK, REACH, REPLICAS, alike, replicas
from celoop.phases.system import System

_MOST_NEIGHBOURS = 16
# A series fixes the omega of nodes up to this distance, since its error says how well.
_ANCHORING = 1.9
# A chain is of a series' crystal within this many times the limits for one state. What it shows
# beyond the series counts above so many errors, and sets that back by at most so many e-folds.
_OWN_CRYSTAL, _SIGNIFICANT, _MOST_SETBACK = 2.0, 2.0, 6.0
# The defects that a series lacks have this many flips, and so show that much larger in a gradient.
_FLIPS_LEFT_OUT = 3
# The doubt of conditions at which a chain failed, and how many failures one node heeds.
_DOUBT_AT_FAILURE, _FAILURES_HEEDED = 1.4, 12
# Within this many steps of a chain that held, one that did not is outweighed.
_SAME_CONDITIONS = 0.05
# A short way is safe whatever lies beyond it, so doubt is at most this multiple of the distance.
_MOST_SHADE = 1.8
# A measurement is at odds with the rest if it misses by so many errors, and so much omega.
_ODD_ERRORS, _ODD_OMEGA = 5.0, 3e-3


class Mesh:
    """A fit to evidence that holds nodes. The patches of an `earlier` one are kept if they can be.

    Attributes:
        metrics: That of each node.
        links: `[node, node]`: whether they are neighbours.
        anchored: `[series, node]`: whether the one fixes the other's omega.
        setbacks: For each series, the e-folds of defects by which it fails earlier than it says.
        network: The nodes' omega in their own cells.
        at_odds: For each node, whether two ways to its omega disagree.
        differences: The eV per primitive cell by which each absolute value misses the others.
    """

    def __init__(self, system: System, evidence: Evidence, earlier: "Mesh | None") -> None:
        self._system, self._evidence, nodes = system, evidence, evidence.nodes
        self._ordered = evidence.phases[0].ordered
        self.metrics: list[np.ndarray] = [*earlier.metrics] if earlier else []
        for node in nodes[len(self.metrics) :]:
            self.metrics.append(system.metric(node.theta, node.response, self._ordered))
        distances = links_of(nodes, np.array(self.metrics))
        self._patches: dict[tuple[int, ...], Patch] = {}
        for own, row in enumerate(distances):
            nearest = row.argsort(kind="stable")[:_MOST_NEIGHBOURS]
            key = (own, *sorted(nearest[np.isfinite(row[nearest])].tolist()))
            kept = earlier._patches.get(key) if earlier else None
            self._patches[key] = kept or fit_patch([nodes[i] for i in key], self.metrics[own])
        self.links = np.isfinite(distances)
        self.atlas = Atlas(system, nodes, list(self._patches.values()))
        self._deficits = np.array([system.size_deficit(n.pattern, n.sites) for n in nodes])
        self.anchored = np.zeros((len(evidence.series), len(nodes)), dtype=bool)
        self.setbacks = np.zeros(len(evidence.series))
        found = self._measurements()
        self.network = network = solve_network(len(nodes), found)
        self._shades = self._shades_of_failures()

        absolute, misses = found.minus < 0, np.abs(network.misses)
        odd = misses > np.maximum(_ODD_ERRORS * network.errors, _ODD_OMEGA)
        ends = np.append(found.plus[~absolute], found.minus[~absolute])
        odd_links = np.bincount(ends, np.tile(odd[~absolute], 2), len(nodes))
        self.at_odds = odd_links > self.links.sum(axis=1) / 2
        self.at_odds[found.plus[absolute & odd]] = True
        held = found.plus[absolute]
        checked = np.bincount(network.parts[held], minlength=len(nodes))[network.parts[held]] > 1
        in_ev = misses[absolute] * system.sites / self.atlas.theta[held, 0]
        self.differences: list[float] = in_ev[checked].tolist()

    def states(self, theta: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the point, node, omega, y, distance and doubt of each pair within reach."""
        points, nodes = self.atlas.within(theta, REACH)
        found = self.atlas.values(theta[points], nodes)
        # Where the response grows, x runs ahead of the steps, and the polynomial soon fails.
        moved = np.abs(found.y - self.atlas.y[nodes])[:, 1:].max(axis=1) / self._system.span
        distance = np.maximum(np.linalg.norm(found.steps, axis=1), moved / X_STEPS[self._ordered])
        shade = np.einsum("pfa,pa->pf", self._shades[nodes], found.steps).max(axis=1)
        omega = found.omega + (self.network.omega + self._deficits)[nodes]
        return points, nodes, omega, found.y, distance, shade.clip(distance, _MOST_SHADE * distance)

    def _measurements(self) -> Measurements:
        """Return the difference along each link, and then the absolute values."""
        atlas, (i, j) = self.atlas, np.nonzero(np.triu(self.links))
        middle = (atlas.theta[i] + atlas.theta[j]) / 2
        from_i, from_j = atlas.values(middle, i), atlas.values(middle, j)
        columns = atlas.noise(from_i, i)[:, 0] - atlas.noise(from_j, j)[:, 0]
        rows = [
            (node, found.omega, found.error * replicas(np.array([found.omega])))
            for node, found in self._evidence.anchors.items()
            if found is not None
        ]
        for number, (series, _) in enumerate(self._evidence.series):
            rows += self._values_by_series(number, series)
        held, omega, noise = ([row[k] for row in rows] for k in range(3))
        return Measurements(
            np.append(j, np.array(held, dtype=int)),
            np.append(i, np.full(len(held), -1)),
            np.append(from_i.omega - from_j.omega, omega),
            np.vstack([columns, np.reshape(noise, (-1, REPLICAS))]),
        )

    def _values_by_series(self, number: int, series: Series) -> list[tuple[int, float, np.ndarray]]:
        """Return the nodes that a series reaches, each with its omega and that value's columns.

        Defects of three or more flips may come early. A chain that shows them sets the series back.
        """
        system, atlas, nodes = self._system, self.atlas, self._evidence.nodes
        values, crystal = series.at(atlas.theta), series.defects.y
        duals = np.linalg.inv(self.metrics)
        noises = np.einsum("nab,nba->n", duals, np.array([node.error for node in nodes]))
        noises = _SIGNIFICANT**2 * noises + (_SIGNIFICANT / nodes[0].sites) ** 2
        missed = np.sqrt((steps_between(values.y - atlas.y, duals) ** 2 - noises).clip(0))
        missed /= _FLIPS_LEFT_OUT
        seen, expected = (steps_between(y - crystal, duals) for y in (atlas.y, values.y))
        own = alike(atlas.theta, atlas.y - crystal, system.span, _OWN_CRYSTAL)
        early = distance_of_error(missed).clip(None, REACH) - values.distance
        early = early[own & (seen > expected) & (missed > 0)]
        self.setbacks[number] = min(early.max(initial=0.0), _MOST_SETBACK)
        self.anchored[number] = alike(atlas.theta, values.y - atlas.y, system.span, 0.5)
        self.anchored[number] &= values.distance + self.setbacks[number] < _ANCHORING
        of_laws = system.law_error / nodes[0].sites * replicas(np.append(crystal, 1))
        omega, errors = values.omega - self._deficits, np.hypot(values.error, missed)
        reached = np.flatnonzero(self.anchored[number]).tolist()
        return [(i, omega[i], errors[i] * replicas(crystal) + of_laws) for i in reached]

    def _shades_of_failures(self) -> np.ndarray:
        """Return `[node, failure, step]`, whose product with some steps is their doubt."""
        atlas, evidence = self.atlas, self._evidence
        failed = [
            a for i, a in enumerate(evidence.attempts) if a.failed and i not in evidence.excused
        ]
        shades = np.zeros((len(atlas.theta), _FAILURES_HEEDED, atlas.theta.shape[1]))
        if failed:
            theta, y = np.array([a.theta for a in failed]), np.array([a.y for a in failed])
            points, nodes = atlas.within(theta, _DOUBT_AT_FAILURE)
            found = atlas.values(theta[points], nodes)
            same = alike(theta[points], found.y - y[points], self._system.span, KIN_SLACK)
            steps, nodes = found.steps[same], nodes[same]
            squares = (steps**2).sum(axis=1)
            for node in np.unique(nodes):
                own = np.flatnonzero((nodes == node) & (squares > _SAME_CONDITIONS**2))
                own = own[squares[own].argsort()[:_FAILURES_HEEDED]]
                shades[node, : len(own)] = _DOUBT_AT_FAILURE * steps[own] / squares[own, None]
        return shades
