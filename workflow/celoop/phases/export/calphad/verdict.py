"""Redraw a diagram from its CALPHAD description, and measure how the two differ.

A *distance* is the larger of the difference in x and in ln T, so 0.01 is also 1% of a temperature.
That stays finite at the top of a field, where a small error in T is any error in x.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from celoop.analysis.hull import Hull
from celoop.phases.contents import DiagramContents
from celoop.phases.export.calphad.conditions import simplex_grid
from celoop.phases.export.calphad.fit import Description
from celoop.phases.export.calphad.observations import Observations, in_doubt, inside
from celoop.phases.results import Cut
from celoop.sampling.montecarlo import BOLTZMANN_EV_PER_K

INVENTED, LOST, INVENTED_GAP = "invented", "lost", "invented gap"
# By the number of constituents: the divisions of an edge of the grid, and the distance that is a
# fault. That exceeds the spacing of the diagram's own points: 2% in T, and 0.05 between cuts.
_DIVISIONS, _FAULT = {2: 500, 3: 60}, {2: 0.03, 3: 0.06}
# A line's grid also has these shares of either solute. Below the last, a solubility is dilute.
_DILUTE = np.geomspace(1e-8, 1e-2, 91)
# Energies are magnified by this, so that the hull's tolerance does not hide a dilute solute.
_MAGNIFIED = 1e4
# A gap narrower than this in x is not looked for.
_NARROWEST_GAP = 0.01


@dataclass(frozen=True)
class Fault:
    """The worst place, beyond `_FAULT`, at which a phase is invented, lost or split by a gap."""

    kind: str
    phase: str
    temperature_k: float
    x: list[float]
    distance: float


@dataclass(frozen=True)
class Verdict:
    """How well a description gives its diagram back.

    Attributes:
        rms: Of the free energy over the stable fields, in eV per primitive cell.
        distance: The largest between a field of either diagram and that phase's in the other.
        faults: The worst first. With any, the description is poor.
        misses: The worst error in x of a tie line's end, at each temperature asked for.
        solubility: On a line, the worst factor by which a dilute solubility is off.
    """

    rms: float
    distance: float
    faults: list[Fault]
    misses: dict[float, float]
    solubility: float | None


def judge(diagram: DiagramContents, description: Description, seen: Observations) -> Verdict:
    """Compare at every composition, and at every temperature that has free energies."""
    components, size = description.components, seen.shares.shape[1]
    grid = simplex_grid(size, _DIVISIONS[size])[:, 1:]
    grid = np.vstack([components.shares(grid), simplex_grid(size, _DIVISIONS[size] // 5)])
    if size == 2:
        dilute = np.column_stack([_DILUTE, 1 - _DILUTE])
        grid = np.vstack([grid, dilute, dilute[:, ::-1]])
    grid = np.vstack([grid, *(solution.ideals for solution, _ in description.phases.values())])
    ours, theirs = _Places(), _Places()
    errors, misses, factors = [], {}, []
    asked = [isotherm.temperature for isotherm in diagram.isotherms]
    for isotherm in diagram.isotherms + diagram.refinements:
        temperature, own = isotherm.temperature, seen.temperature == isotherm.temperature
        if not own.any():
            continue
        ties = seen.shares[seen.ties[own[seen.ties[:, 0]] & ~seen.continuous]]
        shares = np.vstack([seen.shares[own], grid.clip(0), ties.mean(axis=1)])
        free, x = description.free_energies(shares, temperature), shares @ components.corners
        error = free[seen.phase[own], np.arange(own.sum())] - seen.free[own]
        errors.append(error * components.sites * BOLTZMANN_EV_PER_K * temperature)
        hull = Hull(shares, _MAGNIFIED * free.min(axis=0))
        stable = hull.vertices[np.argsort(x[hull.vertices, 0])]
        if size == 3:
            misses[temperature] = _worst_tie_line(hull, x, ties @ components.corners)
        phase, counted = free.argmin(axis=0)[stable], inside(x)
        if size == 2:
            cut = isotherm.cuts[0]
            counted &= ~in_doubt(diagram, temperature, x) & ~_unresolved(cut, x[:, 0])
        for number, name in enumerate(seen.names):
            drawn, redrawn = np.flatnonzero(seen.phase[own] == number), stable[phase == number]
            ours.add((name, False), temperature, x[drawn], counted[drawn])
            theirs.add((name, False), temperature, x[redrawn], counted[redrawn])
        if size == 2:
            ends = x[stable, 0]
            for i in np.flatnonzero((np.diff(ends) > _NARROWEST_GAP) & (np.diff(phase) == 0)):
                within = (ends[i] < x[:, 0]) & (x[:, 0] < ends[i + 1])
                theirs.add((seen.names[phase[i]], True), temperature, x[within], counted[within])
            for b in cut.boundaries:
                within = (b.a.x[0] <= x[:, 0]) & (x[:, 0] <= b.b.x[0])
                for name in {b.a.name, b.b.name}:
                    ours.add((name, True), temperature, x[within], counted[within])
            pairs = _tie_lines(diagram, cut, temperature, ends)
            if temperature in asked:
                misses[temperature] = float(np.abs(pairs[0] - pairs[1]).max(initial=0))
            solute = components.shares(pairs.reshape(2, -1, 1)).min(axis=2)
            kept = (_DILUTE[0] < solute[0]) & (solute[0] < _DILUTE[-1])
            ratios = solute[1, kept].clip(_DILUTE[0]) / solute[0, kept]
            factors += [*ratios, *(1 / ratios)]
    found = [theirs.furthest(key, ours, INVENTED_GAP if key[1] else INVENTED) for key in theirs]
    found += [ours.furthest(key, theirs, LOST) for key in ours if not key[1]]
    worst = sorted(filter(None, found), key=lambda fault: -fault.distance)
    return Verdict(
        float(np.sqrt(np.mean(np.concatenate(errors) ** 2))),
        worst[0].distance if worst else 0.0,
        [fault for fault in worst if fault.distance > _FAULT[size]],
        misses,
        float(max(factors)) if factors else None,
    )


class _Places(defaultdict):
    """Rows of x, ln T and whether they are judged, by phase and whether that has split there."""

    def __init__(self) -> None:
        super().__init__(list)

    def add(
        self, key: tuple[str, bool], temperature: float, x: np.ndarray, counted: np.ndarray
    ) -> None:
        if len(x):
            self[key].append(np.column_stack([x, np.full(len(x), np.log(temperature)), counted]))

    def furthest(self, key: tuple[str, bool], other: "_Places", kind: str) -> Fault | None:
        """Return the place that is furthest from any of the other's. Without any, it is 1 away."""
        own = np.vstack(self[key])
        own = own[own[:, -1] > 0, :-1]
        if not len(own):
            return None
        distances = np.ones(len(own))
        if key in other:
            distances = KDTree(np.vstack(other[key])[:, :-1]).query(own, p=np.inf)[0]
        *x, log = own[distances.argmax()].tolist()
        where = round(float(np.exp(log)), 1), [round(each, 3) + 0.0 for each in x]
        return Fault(kind, key[0], *where, round(float(distances.max()), 3))


def _unresolved(cut: Cut, x: np.ndarray) -> np.ndarray:
    """Tell for each composition of a line whether the cut has nothing to say about it."""
    ranges = [[b.a.x, b.b.x] for b in cut.boundaries if not b.order] + cut.unreached
    low, high = np.sort(np.reshape(ranges, (-1, 2))).T
    return np.asarray(((low <= x[:, None]) & (x[:, None] <= high)).any(axis=1))


def _worst_tie_line(hull: Hull, x: np.ndarray, ties: np.ndarray) -> float:
    """Return how far the ends of a plane's tie lines are from what their middles split into.

    The middles are the hull's last compositions.
    """
    misses = [0.0]
    for middle, ends in enumerate(ties, len(x) - len(ties)):
        parts = x[hull.decomposition(middle)[0]]
        misses.append(np.abs(parts - ends[:, None]).max(axis=2).min(axis=1).max())
    return float(max(misses))


def _tie_lines(
    diagram: DiagramContents, cut: Cut, temperature: float, stable: np.ndarray
) -> np.ndarray:
    """Return `[drawn or redrawn, tie line, end]`: the redrawn one is that which overlaps most."""
    drawn = np.reshape([[b.a.x, b.b.x] for b in cut.boundaries if b.order == "first"], (-1, 2))
    doubted = in_doubt(diagram, temperature, drawn.mean(axis=1, keepdims=True))
    drawn = drawn[(drawn[:, 1] > 0) & (drawn[:, 0] < 1) & ~doubted]
    overlap = np.minimum(drawn[:, 1:], stable[1:]) - np.maximum(drawn[:, :1], stable[:-1])
    return np.array([drawn, stable[overlap.argmax(axis=1)[:, None] + [0, 1]]])
