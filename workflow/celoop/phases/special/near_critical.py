"""Bring the temperatures next to a critical point into line with it."""

from dataclasses import replace

import numpy as np

from celoop.phases.paths.fields import OK
from celoop.phases.results import Boundary, Cut, Isotherm, SpecialPoint

INTERPOLATED = "interpolated to the critical point"

# A gap closes as this power of the distance from its critical temperature, by the lattice's rank.
CLOSING_EXPONENTS = {2: 0.125, 3: 0.326}
_NEAR = 0.1


def reconcile(isotherms: list[Isotherm], points: list[SpecialPoint], rank: int) -> None:
    """Just above a critical point, short runs can keep two states apart that are one phase. Just
    below it, a finite cell cannot keep the two sides apart, and the gap follows its power law.
    """
    for point in points:
        if point.kind != "critical" or point.status != OK:
            continue
        gaps = {i.temperature: _gap(i.cuts[0], point) for i in isotherms}
        open_at = [t for t, gap in gaps.items() if gap is not None and gap.status == OK]
        if not open_at:
            continue
        side = np.sign(np.median(open_at) - point.temperature)
        inside = [t for t in open_at if side * (t - point.temperature) > 0.015 * point.temperature]
        base = min(inside, key=lambda t: abs(t - point.temperature), default=None)
        for isotherm in isotherms:
            distance, cut = isotherm.temperature - point.temperature, isotherm.cuts[0]
            gap = gaps[isotherm.temperature]
            if side * distance <= 0:
                if gap is not None and abs(distance) < _NEAR * point.temperature:
                    _close(cut, gap)
            elif base is not None and abs(distance) < abs(base - point.temperature):
                share = distance / (base - point.temperature)
                known = gaps[base]
                assert known is not None
                _open(cut, gap, _scaled(known, point, share, CLOSING_EXPONENTS[rank]))


def _gap(cut: Cut, point: SpecialPoint) -> Boundary | None:
    for boundary in cut.boundaries:
        same = boundary.a.name == boundary.b.name == point.phases[0]
        spans = boundary.a.x[0] - 0.1 < point.x < boundary.b.x[0] + 0.1
        if same and spans:
            return boundary
    return None


def _scaled(known: Boundary, point: SpecialPoint, share: float, exponent: float) -> Boundary:
    low, high = known.a.x[0], known.b.x[0]
    middle, half = (
        point.x + share * ((low + high) / 2 - point.x),
        (high - low) / 2 * share**exponent,
    )
    reach = min(exponent * point.error / (share * point.temperature * _NEAR), 1)
    error = float(np.hypot(0.05 * half, half * reach))
    a, b = (
        replace(side, x=[middle + sign * half], x_error=error)
        for side, sign in ((known.a, -1), (known.b, 1))
    )
    return replace(known, status=INTERPOLATED, a=a, b=b)


def _close(cut: Cut, gap: Boundary) -> None:
    """Join the fields on both sides. Across so flat a stretch, the free energy is a line."""
    i = next(i for i, boundary in enumerate(cut.boundaries) if boundary is gap)
    del cut.boundaries[i]
    left, right = cut.fields[i], cut.fields.pop(i + 1)
    a, b = left.points[-1], right.points[0]
    for x in np.arange(np.floor(a.x[0] * 100) + 1, np.ceil(b.x[0] * 100)) / 100:
        share = (x - a.x[0]) / (b.x[0] - a.x[0])
        free = a.free_energy + share * (b.free_energy - a.free_energy)
        entropy = a.entropy + share * (b.entropy - a.entropy)
        left.points.append(replace(a, x=[float(x)], free_energy=free, entropy=entropy))
    left.points += right.points


def _open(cut: Cut, old: Boundary | None, new: Boundary) -> None:
    if old is not None:
        _close(cut, old)
    for i, field in enumerate(cut.fields):
        below = [point for point in field.points if point.x[0] <= new.a.x[0]]
        above = [point for point in field.points if point.x[0] >= new.b.x[0]]
        if field.name == new.a.name and below and above:
            mu = [p.mu for p in field.points[len(below) - 1 : 1 - len(above) or None] if p.mu]
            cut.fields[i : i + 1] = replace(field, points=below), replace(field, points=above)
            cut.boundaries.insert(
                i, replace(new, mu=np.mean(mu, axis=0).tolist() if mu else new.mu)
            )
            return
