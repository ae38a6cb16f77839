"""What the special points of a line leave unexplained."""

from celoop.phases.results import Isotherm, SpecialPoint, Unexplained
from celoop.phases.special.changes import DOME, UNKNOWN, Change


def unexplained_parts(
    isotherms: list[Isotherm], changes: list[Change], points: list[SpecialPoint]
) -> list[Unexplained]:
    """Changes with no special point, and the tips of fields that an isotherm has missed."""
    found = []
    for change in changes:
        here, there = change.here.temperature, change.there.temperature
        x = [side.x[0] for boundary in change.boundaries for side in (boundary.a, boundary.b)]
        if change.kind == UNKNOWN:
            if not any(here < p.temperature < there and p.x in (0, 1) for p in points):
                reason = "the phases change in several ways"
                found.append(Unexplained((here, there), (min(x), max(x)), reason))
        elif change.kind == DOME:
            name = change.boundaries[0].b.name
            for top in (p for p in points if p.kind == "congruent" and p.phases[0] == name):
                for t in (i.temperature for i in isotherms if here < there <= i.temperature):
                    if t < top.temperature - top.error < 1.15 * there:
                        share = ((top.temperature - t) / (top.temperature - here)) ** 0.5
                        low, high = (top.x + share * (end - top.x) for end in (min(x), max(x)))
                        found.append(Unexplained((t, t), (low, high), f"the tip of {name}"))
    return found
