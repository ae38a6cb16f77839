"""Hold a diagram against laws that every true one obeys. What fails is unresolved.

The envelope obeys them by construction as far as its surfaces are right, so this checks those.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, groupby, pairwise

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from celoop.analysis.hull import Hull
from celoop.phases.results import (
    BRACKETED,
    OK,
    UNRESOLVED,
    Boundary,
    Cut,
    FreeEnergy,
    Isotherm,
    SpecialPoint,
    Unexplained,
)
from celoop.sampling.montecarlo import BOLTZMANN_EV_PER_K

# A free energy may break a law by this many of its errors, and this share of kT.
_ERRORS, _SHARE_OF_KT = 3.0, 0.008
# Unresolved ranges at neighbouring temperatures are given as one if their ends are this near in x.
_MERGED = 0.015
# Special points of one tangle are no further apart than this share of T, and this in x.
_TANGLE_T, _TANGLE_X = 0.04, 0.08
_NOT_CONVEX, _RISING = "the free energy is not convex", "the free energy rises on heating"
_LOST = "a ground state lies below the free energy"


def unexplained_parts(
    isotherms: list[Isotherm], points: list[SpecialPoint], crystals: np.ndarray
) -> list[Unexplained]:
    """Return the holes and faults of rising isotherms. `crystals` holds rows of x and energy."""
    full = [i for i in isotherms if any(field.points for field in i.cuts[0].fields)]
    parts = _stacked(isotherms, [list(_holes(i.cuts[0])) for i in isotherms])
    parts += _stacked(full, [list(_faults(i, crystals)) for i in full])
    for cold, hot in pairwise(full):
        (x, f, slack), (y, g, more) = _curve(cold), _curve(hot)
        rising = y[(g - np.interp(y, x, f) > slack + more) & (y >= x[0]) & (y <= x[-1])]
        parts += _beyond(parts, cold, hot, rising, _RISING)
    for cold, hot in pairwise(isotherms):
        below, above = (_places(isotherm) for isotherm in (cold, hot))
        named = {
            n
            for p in points
            if cold.temperature <= p.temperature <= hot.temperature
            for n in p.phases
        }
        for name in sorted((below.keys() ^ above.keys()) - named):
            x = np.array((below | above)[name])
            if len(_uncovered(parts, cold, hot, x)) == len(x):
                parts += _beyond(parts, cold, hot, x, "a phase ends with no transition")
    return parts


def _holes(cut: Cut) -> Iterator[tuple[float, float, str]]:
    for boundary in cut.boundaries:
        (a,), (b,) = boundary.a.x, boundary.b.x
        if boundary.order is None:
            yield min(a, b), max(a, b), UNRESOLVED
        elif b < a - _ERRORS * np.hypot(boundary.a.x_error, boundary.b.x_error):
            yield b, a, "x falls as the chemical potential rises"
    for (a,), (b,) in cut.unreached:
        yield a, b, UNRESOLVED


def _faults(isotherm: Isotherm, crystals: np.ndarray) -> Iterator[tuple[float, float, str]]:
    x, f, slack = _curve(isotherm)
    if np.ptp(x) > _MERGED:
        fractions = (np.column_stack([x.max() - x, x - x.min()])) / np.ptp(x)
        bulging = x[Hull(fractions, f).distance(fractions, f) > slack]
        if len(bulging):
            yield bulging.min(), bulging.max(), _NOT_CONVEX
    holes = list(_holes(isotherm.cuts[0]))
    for own, energy in crystals[(crystals[:, 0] >= x[0]) & (crystals[:, 0] <= x[-1])]:
        if np.interp(own, x, f) - energy > slack and not any(a <= own <= b for a, b, _ in holes):
            yield x[x <= own].max(), x[x >= own].min(), _LOST


def _curve(isotherm: Isotherm) -> tuple[np.ndarray, np.ndarray, float]:
    """Return x and the stable free energy, and by how much that may break a law."""
    points = (point for field in isotherm.cuts[0].fields for point in field.points)
    x, f, errors = np.array(sorted((p.x[0], p.free_energy, p.error) for p in points)).T
    return x, f, _ERRORS * errors.max() + _SHARE_OF_KT * BOLTZMANN_EV_PER_K * isotherm.temperature


def _places(isotherm: Isotherm) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {}
    for field in isotherm.cuts[0].fields:
        (low,), (high,) = field.limits
        if high > -1e-6 and low < 1 + 1e-6:
            found.setdefault(field.name, []).extend([max(low, 0), min(high, 1)])
    return found


def _uncovered(
    parts: list[Unexplained], cold: Isotherm, hot: Isotherm, x: np.ndarray
) -> np.ndarray:
    for part in parts:
        if part.temperatures[0] <= hot.temperature and part.temperatures[1] >= cold.temperature:
            x = x[(x < part.x[0] - _MERGED) | (x > part.x[1] + _MERGED)]
    return x


def _beyond(
    parts: list[Unexplained], cold: Isotherm, hot: Isotherm, x: np.ndarray, reason: str
) -> list[Unexplained]:
    """Return the part around those of the compositions that are not yet in doubt."""
    x = _uncovered(parts, cold, hot, x)
    temperatures = cold.temperature, hot.temperature
    return [Unexplained(temperatures, (float(x.min()), float(x.max())), reason)] if len(x) else []


def _stacked(
    isotherms: list[Isotherm], ranges: list[list[tuple[float, float, str]]]
) -> list[Unexplained]:
    """Turn each isotherm's ranges into rectangles that reach halfway to its neighbours."""
    temperatures = np.array([isotherm.temperature for isotherm in isotherms])
    edges = np.concatenate(
        [temperatures[:1], (temperatures[1:] + temperatures[:-1]) / 2, temperatures[-1:]]
    )
    parts: list[tuple[Unexplained, tuple[float, float]]] = []
    for (low, high), row in zip(pairwise(edges.tolist()), ranges, strict=False):
        for a, b, reason in row:
            for part, (first_a, first_b) in parts:
                same = part.reason == reason and max(abs(a - first_a), abs(b - first_b)) < _MERGED
                if same and part.temperatures[1] == low:
                    part.temperatures = part.temperatures[0], high
                    part.x = float(min(a, part.x[0])), float(max(b, part.x[1]))
                    break
            else:
                parts.append((Unexplained((low, high), (float(a), float(b)), reason), (a, b)))
    return [part for part, _ in parts]


def without_tangles(points: list[SpecialPoint]) -> tuple[list[SpecialPoint], list[Unexplained]]:
    """Part the special points that stand from the places where noise decides how phases meet.

    Those hold points of one kind and the same phases within each other's errors. Noise makes such
    points in pairs, as a summit and a dip of a flat top, so of an odd number one is real.
    """
    groups = DisjointSet(range(len(points)))
    for (i, a), (j, b) in combinations(enumerate(points), 2):
        reach = min(_ERRORS * np.hypot(a.error, b.error), _TANGLE_T * a.temperature)
        near = abs(a.temperature - b.temperature) < reach and abs(a.x - b.x) < _TANGLE_X
        if near and (len(set(a.phases) & set(b.phases)) > 1 or a.phases == b.phases):
            groups.merge(i, j)
    kept, tangles = [], []
    for group in ([points[i] for i in sorted(numbers)] for numbers in groups.subsets()):
        kinds = defaultdict(list)
        for point in group:
            kinds[point.kind, frozenset(point.phases)].append(point)
        if len(kinds) == len(group):
            kept += group
            continue
        temperatures, x = [p.temperature for p in group], [p.x for p in group]
        for same in (same for same in kinds.values() if len(same) % 2):
            top = max(same, key=lambda point: point.temperature)
            error = float(np.hypot(top.error, np.ptp(temperatures) / 2))
            kept.append(replace(top, error=error, status=BRACKETED))
        if len(kinds) > 1 or not len(group) % 2:
            box = (min(temperatures), max(temperatures)), (min(x), max(x))
            tangles.append(Unexplained(*box, "transitions closer than their errors"))
    return sorted(kept, key=lambda point: point.temperature), tangles


def withdraw(isotherm: Isotherm, parts: list[Unexplained]) -> None:
    """Take back the free energies that lie in unresolved parts, and mark the boundaries there."""
    (cut,) = isotherm.cuts
    for part in parts:
        (low, high), (cold, hot) = part.x, part.temperatures
        if cold <= isotherm.temperature <= hot:
            # The edge of a hole is the last state that is known, so it stays.
            margin = -1e-9 if part.reason == UNRESOLVED else 1e-9
            for field in cut.fields:
                field.points = [
                    p for p in field.points if not low - margin < p.x[0] < high + margin
                ]
            for boundary in cut.boundaries:
                if any(
                    low - margin < side.x[0] < high + margin for side in (boundary.a, boundary.b)
                ):
                    _remark(boundary, part.reason)


def withdraw_from_sections(sections: list[Isotherm], crystals: np.ndarray) -> None:
    """Take back the states of rising sections that break a law. `crystals` are as for a line.

    Nothing lies below the tangent plane of a stable state: no other state, no perfect crystal, and
    no state of a colder section.
    """
    colder = np.zeros((0, 3))
    for section in sections:
        points = [p for cut in section.cuts for field in cut.fields for p in field.points]
        own = np.reshape([[*p.x, p.free_energy + _ERRORS * p.error] for p in points], (-1, 3))
        rivals = {_NOT_CONVEX: own, _LOST: crystals, _RISING: colder}
        slack, colder = _SHARE_OF_KT * BOLTZMANN_EV_PER_K * section.temperature, own
        for cut in section.cuts:
            for i, field in enumerate(cut.fields):
                reasons = [_undercut(point, rivals, slack) for point in field.points]
                pairs = list(zip(field.points, reasons, strict=True))
                for reason, run in groupby(pairs, key=lambda pair: pair[1]):
                    x = [point.x for point, _ in run]
                    cut.unlawful += [([x[0], x[-1]], reason)] if reason else []
                for number, end in ((i - 1, reasons[:1]), (i, reasons[-1:])):
                    if any(end) and 0 <= number < len(cut.boundaries):
                        _remark(cut.boundaries[number], end[0])
                field.points = [point for point, reason in pairs if not reason]


def _undercut(point: FreeEnergy, rivals: dict[str, np.ndarray], slack: float) -> str:
    """Return the first reason whose rows of x, y and free energy reach below a state's plane."""
    for reason, rows in rivals.items():
        heights = rows[:, 2] - (rows[:, :2] - point.x) @ point.mu - point.free_energy
        if heights.min(initial=0) < -slack - _ERRORS * point.error:
            return reason
    return ""


def _remark(boundary: Boundary, reason: str) -> None:
    if boundary.order and reason not in boundary.status:
        others = boundary.status.split("; ") * (boundary.status != OK)
        boundary.status = "; ".join([*others, reason])
