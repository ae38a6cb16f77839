"""Turn the changes between neighbouring temperatures into special points."""

from dataclasses import replace
from math import sqrt

import numpy as np

from celoop.phases.model_errors import reaction_error
from celoop.phases.paths.fields import OK
from celoop.phases.results import Boundary, Coexisting, SpecialPoint
from celoop.phases.special import changes as kinds
from celoop.phases.special.changes import Change, vanishing_temperature
from celoop.phases.special.heating import Transition, close_gap, melt
from celoop.phases.tasks import Workshop
from celoop.support.progress import say

BRACKETED = "bracketed"

# A gap or a field is followed to its top from at most this relative distance in temperature.
_FOLLOWED = 0.22
# Small cells and short runs may lose a phase this much before its transition.
_BEYOND = 1.12


def needs_narrowing(change: Change, bracket: float) -> bool:
    """Whether a temperature between the two is needed to place the change."""
    width = abs(np.log(change.there.temperature / change.here.temperature))
    if change.kind in (kinds.GAP, kinds.DOME):
        return bool(width > _FOLLOWED)
    if change.kind == kinds.REACTION and _is_strained(change):
        return bool(width > bracket / 3)
    if change.kind == kinds.REACTION and (found := _in_bracket(change)) is not None:
        width = abs(np.log(found / change.here.temperature)) / 1.5
    return bool(width > bracket)


def special_points(workshop: Workshop, changes: list[Change]) -> list[SpecialPoint]:
    """One point for each change, but for those that stay unknown."""
    if count := sum(change.kind in (kinds.GAP, kinds.DOME) for change in changes):
        say(f"Following {count} gap(s) or ordered field(s) to the top")
    gaps = [change for change in changes if change.kind == kinds.GAP]
    arguments = [
        ([_plain(gap.a), _plain(gap.b)], gap.mu[0], change.here.temperature, _limit(change))
        for change in gaps
        for gap in change.boundaries
    ]
    points = [
        _point(change, "critical", [change.boundaries[0].a.name], top)
        for change, top in zip(
            gaps, workshop.run(close_gap, arguments, "Critical points"), strict=True
        )
    ]
    points += _tops(workshop, [change for change in changes if change.kind == kinds.DOME])
    for change in changes:
        first = change.boundaries[0]
        if change.kind == kinds.REACTION:
            points.append(_reaction(change))
        elif change.kind == kinds.ORDER:
            smooth = next(b for b in change.boundaries if b.order == "continuous")
            point = _point(change, "tricritical", [first.a.name, first.b.name], None)
            points.append(replace(point, x=smooth.a.x[0], spans=smooth.a.x, order="continuous"))
        elif change.kind == kinds.SWITCH:
            points.append(
                _point(change, "congruent", [first.b.name, change.boundaries[2].b.name], None)
            )
        elif change.kind == kinds.UNKNOWN and (end := _at_an_end(change)) is not None:
            points.append(end)
    return _without_flicker(sorted(points, key=lambda point: (-point.temperature, point.x)))


def _without_flicker(points: list[SpecialPoint]) -> list[SpecialPoint]:
    """A field too thin to see may come and go from one temperature to the next.

    An odd number of such changes is one point, somewhere among them. An even number is none.
    """
    groups: list[list[SpecialPoint]] = []
    for point in points:
        for group in groups:
            last = group[-1]
            near = last.temperature < _BEYOND * point.temperature and abs(last.x - point.x) < 0.06
            if near and last.phases == point.phases:
                group.append(point)
                break
        else:
            groups.append([point])
    kept = [group[0] for group in groups if len(group) == 1]
    for first, *_, last in (group for group in groups if len(group) > 1 and len(group) % 2):
        middle = (first.temperature + last.temperature) / 2
        error = first.temperature - middle + first.error
        kept.append(replace(first, temperature=middle, error=error, status=BRACKETED))
    return sorted(kept, key=lambda point: (-point.temperature, point.x))


def _plain(side: Coexisting) -> Coexisting:
    """Without what only the model's errors decide, since a task's arguments seed its chains."""
    return Coexisting(side.phase, side.x, 0.0, side.energy, side.pattern)


def _limit(change: Change) -> float:
    rising = change.there.temperature > change.here.temperature
    return change.there.temperature * (_BEYOND if rising else 1 / _BEYOND)


def _is_strained(change: Change) -> bool:
    """Whether the outer phases of a reaction move so far that more may have happened."""
    left, right, joined = change.boundaries
    return max(abs(left.a.x[0] - joined.a.x[0]), abs(right.b.x[0] - joined.b.x[0])) > 0.12


def _in_bracket(change: Change) -> float | None:
    found = None if _is_strained(change) else vanishing_temperature(change)
    low, high = sorted((change.here.temperature, change.there.temperature))
    return (
        None
        if found is None or not 0.97 * low < found < 1.03 * high
        else min(max(found, low), high)
    )


def _point(change: Change, kind: str, names: list[str], found: Transition | None) -> SpecialPoint:
    """With no transition found, the point is known only to lie between the two temperatures."""
    if found is not None:
        x = float(np.mean(found.x))
        return SpecialPoint(
            kind,
            names,
            found.temperature,
            found.error,
            found.model_error,
            x,
            [x],
            found.order,
            found.status,
        )
    first, *rest = change.boundaries
    ends = (first.b.x[0], rest[0].a.x[0]) if rest else (first.a.x[0], first.b.x[0])
    here, there, x = change.here.temperature, change.there.temperature, sum(ends) / 2
    order = "continuous" if kind == "critical" else str(first.order)
    return SpecialPoint(
        kind, names, sqrt(here * there), abs(there - here) / 2, None, x, [x], order, BRACKETED
    )


def _at_an_end(change: Change) -> SpecialPoint | None:
    """An end member that changes its own order."""
    cuts = change.here.cuts[0], change.there.cuts[0]
    for end in (0, -1):
        names = [cut.fields[end].name for cut in cuts]
        own = [cut.boundaries[end] for cut in cuts if cut.boundaries]
        touches = any(b is c for b in own for c in change.boundaries)
        if names[0] != names[1] and touches and not any(cut.unreached for cut in cuts):
            x = cuts[0].fields[end].points[end].x
            return replace(_point(change, "congruent", names, None), x=x[0], spans=x)
    return None


def _reaction(change: Change) -> SpecialPoint:
    left, right, joined = change.boundaries
    here, there = change.here.temperature, change.there.temperature
    kind = "peritectoid" if there > here else "eutectoid"
    if "continuous" in (left.order, right.order):
        kind = "critical end"
    point = _point(change, kind, [left.a.name, left.b.name, right.b.name], None)
    found = _in_bracket(change)
    share = ((found or point.temperature) - here) / (there - here)
    low, high = (
        own.x[0] + share * (other.x[0] - own.x[0])
        for own, other in ((left.a, joined.a), (right.b, joined.b))
    )
    x = min(max(point.x, low), high)
    point = replace(point, x=x, spans=[low, x, high], order="first")
    if found is None:
        return point
    reach = abs(found - change.here.temperature)
    heat = _chord(right, "energy") - _chord(left, "energy")
    model_error = None
    if all(side.shifts is not None for b in (left, right) for side in (b.a, b.b)):
        model_error = found * reaction_error(_chord(right, "shifts") - _chord(left, "shifts"), heat)
    # The heats of reaction change a little over the stretch that was extrapolated.
    error = float(np.hypot(found * np.hypot(left.mu_error, right.mu_error) / heat, 0.15 * reach))
    return replace(point, temperature=found, error=error, model_error=model_error, status=OK)


def _chord(boundary: Boundary, quantity: str) -> np.ndarray:
    rise = np.subtract(getattr(boundary.b, quantity), getattr(boundary.a, quantity))
    return rise / (boundary.b.x[0] - boundary.a.x[0])


def _tops(workshop: Workshop, domes: list[Change]) -> list[SpecialPoint]:
    """Heat each field at three chemical potentials, and find the highest transition."""
    offsets = np.array([-0.5, 0.0, 0.5])
    arguments = []
    for change in domes:
        left, right = change.boundaries
        smooth = left.order == right.order == "continuous"
        for offset in offsets:
            mu = float(left.mu[0] + (right.mu[0] - left.mu[0]) * (1 + offset) / 2)
            own, other = (left.b, left.a) if offset <= 0 else (right.a, right.b)
            limits = change.here.temperature, _limit(change)
            arguments.append((_plain(own), _plain(other), mu, *limits, smooth))
    results = workshop.run(melt, arguments, "Tops of ordered fields")
    points = []
    for i, change in enumerate(domes):
        found = [(o, r) for o, r in zip(offsets, results[3 * i : 3 * i + 3], strict=True) if r]
        names = [change.boundaries[0].b.name, change.boundaries[0].a.name]
        points.append(_point(change, "congruent", names, _highest(change, found)))
    return points


def _highest(change: Change, found: list[tuple[float, Transition]]) -> Transition | None:
    """The extreme of a cubic through the transitions, and through the field's own limits."""
    if not found:
        return None
    base, (left, right) = change.here.temperature, change.boundaries
    sign = np.sign(change.there.temperature - base)
    places = np.array([-1, *(offset for offset, _ in found), 1])
    rises = sign * (np.array([base, *(t.temperature for _, t in found), base]) - base)
    floor = 0.02 * np.abs(rises).max() + 1e-4 * base
    errors = np.array([3 * floor, *(np.hypot(t.error, floor) for _, t in found), 3 * floor])
    curve = np.polynomial.Polynomial.fit(places, rises, min(len(places) - 1, 3), w=1 / errors)
    grid = np.linspace(-0.8, 0.8, 161)
    # A field that is barely there has no shape to speak of.
    top = grid[curve(grid).argmax()] if rises.max() > 2 * errors[1:-1].mean() else 0.0
    sides = np.array(
        [[left.b.x[0], left.a.x[0]], *(t.x for _, t in found), [right.a.x[0], right.b.x[0]]]
    )
    lead = sides[:, 0] - sides[:, 1]
    if all(t.status == OK and t.order == "first" for _, t in found) and lead[0] > 0 > lead[-1]:
        # At the top of a first-order field, both phases have one composition.
        top = float(np.interp(0, np.maximum.accumulate(-lead), places))
    nearest = min(found, key=lambda pair: abs(pair[0] - top))
    rise = sign * (nearest[1].temperature - base) + curve(top) - curve(nearest[0])
    temperature = float(base + sign * (rise + curve(top)) / 2)
    x = float(np.interp(top, places, sides[:, 0]))
    error = float(np.hypot(nearest[1].error, 0.3 * (curve(top) - curve(nearest[0]))))
    return replace(nearest[1], temperature=temperature, error=error, x=[x, x])
