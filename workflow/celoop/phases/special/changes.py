"""Compare the diagram at two temperatures, and say what happened between them."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from celoop.phases.order.naming import DISORDERED
from celoop.phases.paths.fields import NEAR_CRITICAL
from celoop.phases.results import Boundary, Isotherm

GAP, DOME, REACTION, SWITCH, ORDER, UNKNOWN = "gap", "dome", "reaction", "switch", "order", "?"


@dataclass(frozen=True)
class Change:
    """Something that `here` has and `there` lacks.

    A GAP closes, and has one boundary. A DOME is a field with one phase on both sides, and a
    REACTION one between two phases that then coexist: each has its two boundaries, and a
    REACTION then has the one that they become. In a SWITCH one
    phase takes the place of another. ORDER has one boundary from each side, of different orders.
    """

    kind: str
    here: Isotherm
    there: Isotherm
    boundaries: tuple[Boundary, ...]


def changes_between(cold: Isotherm, hot: Isotherm) -> list[Change]:
    """Every difference between two temperatures of a line."""
    rows = _rows(cold, hot)
    if not (cold.cuts[0].fields and hot.cuts[0].fields):
        return []
    pairs = _aligned(*rows)
    found = [
        Change(ORDER, cold, hot, (rows[0][i], rows[1][j]))
        for i, j in pairs
        if {rows[0][i].order, rows[1][j].order} == {"first", "continuous"}
    ]
    for (i, j), (k, m) in pairwise([(-1, -1), *pairs, (len(rows[0]), len(rows[1]))]):
        found += _explained(cold, hot, rows[0][i + 1 : k], rows[1][j + 1 : m])
    return found


def paired_boundaries(cold: Isotherm, hot: Isotherm) -> list[tuple[Boundary, Boundary]]:
    """The boundaries that go on from one temperature to the other."""
    rows = _rows(cold, hot)
    return [(rows[0][i], rows[1][j]) for i, j in _aligned(*rows)]


def vanishing_temperature(change: Change) -> float | None:
    """Where the two boundaries of a field meet, by the equation of Clausius and Clapeyron."""
    left, right = change.boundaries[:2]
    chords = []
    for boundary in (left, right):
        width = boundary.b.x[0] - boundary.a.x[0]
        if boundary.order != "first" or width < 1e-4:
            return None
        chords.append((boundary.b.energy - boundary.a.energy) / width)
    # Along a boundary, mu / T changes with 1 / T at the rate of the chord.
    closing = chords[1] - chords[0]
    ratio = 1 - (right.mu[0] - left.mu[0]) / closing if closing else -1
    return change.here.temperature / ratio if ratio > 0 else None


def _rows(cold: Isotherm, hot: Isotherm) -> list[list[Boundary]]:
    """The boundaries of each. A gap that can no longer be resolved counts as closed."""
    below, above = (
        [b for b in isotherm.cuts[0].boundaries if b.status != NEAR_CRITICAL]
        for isotherm in (cold, hot)
    )
    gaps = [b for b in below if b.order and b.a.name == b.b.name]
    return [below, [b for b in above if b.order or not any(_is_gap_in(b, gap) for gap in gaps)]]


def _is_gap_in(inner: Boundary, outer: Boundary) -> bool:
    middle = (inner.a.x[0] + inner.b.x[0]) / 2
    return inner.a.name == inner.b.name == outer.b.name and outer.a.x[0] < middle < outer.b.x[0]


def _swallows(outer: Boundary, row: list[Boundary], i: int) -> bool:
    """Whether a two-phase region spans not only `row[i]` but also a gap next to it."""
    return any(
        gap.a.name == gap.b.name and outer.a.x[0] < (gap.a.x[0] + gap.b.x[0]) / 2 < outer.b.x[0]
        for gap in row[max(i - 1, 0) : i] + row[i + 1 : i + 2]
    )


def _names(boundary: Boundary) -> tuple[str, str]:
    return boundary.a.name, boundary.b.name


def _aligned(first: list[Boundary], second: list[Boundary]) -> tuple[tuple[int, int], ...]:
    """Pair off the boundaries between the same phases, keeping their order."""

    @cache
    def best(i: int, j: int) -> tuple[float, tuple[tuple[int, int], ...]]:
        if i == len(first) or j == len(second):
            return 0.0, ()
        options = [best(i + 1, j), best(i, j + 1)]
        a, b = first[i], second[j]
        if _names(a) == _names(b) and not (_swallows(a, second, j) or _swallows(b, first, i)):
            score, rest = best(i + 1, j + 1)
            moved = abs(a.a.x[0] - b.a.x[0]) + abs(a.b.x[0] - b.b.x[0])
            options.append((score + 1 / (1 + moved), ((i, j), *rest)))
        return max(options, key=lambda option: option[0])

    return best(0, 0)[1]


def _explained(
    cold: Isotherm, hot: Isotherm, below: list[Boundary], above: list[Boundary]
) -> list[Change]:
    """The changes that turn one run of unpaired boundaries into the other."""
    if any(boundary.order is None for boundary in below + above):
        return []
    found, used = [], set()
    sides = (cold, hot, below, above), (hot, cold, above, below)
    for here, there, own, other in sides:
        for left, right in pairwise(own):
            outer = left.a.name, right.b.name
            joined = [b for b in other if _names(b) == outer and _overlap(b, left, right)]
            if joined:
                found.append(Change(REACTION, here, there, (left, right, joined[0])))
            elif outer[0] == outer[1] != left.b.name != DISORDERED and not _persists(
                there, left, right
            ):
                found.append(Change(DOME, here, there, (left, right)))
            else:
                continue
            used |= {id(boundary) for boundary in (left, right, *joined[:1])}
    for here, there, own, _ in sides:
        for boundary in own:
            if id(boundary) not in used and boundary.a.name == boundary.b.name:
                found.append(Change(GAP, here, there, (boundary,)))
                used.add(id(boundary))
    below, above = ([b for b in run if id(b) not in used] for run in (below, above))
    if len(below) == len(above) == 2 and below[0].a.name == above[0].a.name:
        found.append(Change(SWITCH, cold, hot, (*below, *above)))
    elif below or above:
        found.append(Change(UNKNOWN, cold, hot, (*below, *above)))
    return found


def _persists(there: Isotherm, left: Boundary, right: Boundary) -> bool:
    """Whether the field between two boundaries is at the other temperature too."""
    return any(
        field.name == left.b.name
        and field.points[0].x[0] < right.a.x[0] + 0.02
        and field.points[-1].x[0] > left.b.x[0] - 0.02
        for field in there.cuts[0].fields
    )


def _overlap(joined: Boundary, left: Boundary, right: Boundary) -> bool:
    return joined.a.x[0] < right.b.x[0] + 0.05 and joined.b.x[0] > left.a.x[0] - 0.05
