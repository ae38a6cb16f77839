"""Join the boundaries of a line's isotherms into the outlines of its two-phase regions."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from celoop.phases.cells import Shapes
from celoop.phases.diagram import PhaseDiagram
from celoop.phases.results import Boundary, SpecialPoint
from celoop.phases.special.changes import paired_boundaries
from celoop.phases.special.near_critical import CLOSING_EXPONENTS


@dataclass
class Outline:
    """One boundary through temperature: rows of T, its two x, their model errors, and that of T."""

    names: tuple[str, str]
    continuous: bool
    rows: list[list[float]] = field(default_factory=list)


def outlines(diagram: PhaseDiagram) -> list[Outline]:
    """Each runs on to the special points at its ends."""
    isotherms = sorted(diagram.isotherms + diagram.refinements, key=lambda i: i.temperature)
    temperatures = [isotherm.temperature for isotherm in isotherms]
    earlier: dict[int, Boundary] = {}
    for cold, hot in pairwise(isotherms):
        earlier |= {id(b): a for a, b in paired_boundaries(cold, hot) if a.order}
    found: list[Outline] = []
    owner: dict[int, Outline] = {}
    for isotherm in isotherms:
        for boundary in (b for b in isotherm.cuts[0].boundaries if b.order):
            a, b, smooth = boundary.a, boundary.b, boundary.order == "continuous"
            outline = owner.get(id(earlier.get(id(boundary))))
            if outline is None or outline.continuous != smooth:
                outline = Outline((a.name, b.name), smooth, outline.rows[-1:] if outline else [])
                if smooth and outline.rows:
                    # The two-phase region closes where the line begins.
                    outline.rows = []
                    closed = [isotherm.temperature, a.x[0], a.x[0], 0, 0, 0]
                    owner[id(earlier[id(boundary)])].rows.append(closed)
                found.append(outline)
            errors = a.x_model_error, b.x_model_error, boundary.temperature_model_error
            outline.rows.append([isotherm.temperature, a.x[0], b.x[0], *(e or 0.0 for e in errors)])
            owner[id(boundary)] = outline
    exponent = CLOSING_EXPONENTS.get(Shapes(diagram.system.terms).rank, 0.5)
    for outline in found:
        for end, side in ((-1, 1), (0, -1)):
            last = outline.rows[end]
            beyond = [t for t in temperatures[::side] if side * (t - last[0]) > 0][:2]
            near = [
                p
                for p in diagram.transitions
                if beyond
                and set(outline.names) <= set(p.phases)
                and side * (last[0] - p.temperature) <= 1e-9 <= side * (beyond[-1] - p.temperature)
                and p.kind != "tricritical"
            ]
            if near:
                point = min(near, key=lambda p: abs(p.x - (last[1] + last[2]) / 2))
                rows = _approach(outline, last, point, exponent)
                outline.rows = outline.rows + rows if side > 0 else rows[::-1] + outline.rows
    return found


def _approach(
    outline: Outline, last: list[float], point: SpecialPoint, exponent: float
) -> list[list[float]]:
    """Rows from the last isotherm to a special point, by the power law that holds near it."""
    if len(point.spans) == 3:
        pairs = [
            (i, j)
            for i, j in ((0, 1), (1, 2), (0, 2))
            if (point.phases[i], point.phases[j]) == outline.names
        ]
        ends = [(point.spans[i], point.spans[j]) for i, j in pairs]
        ends.sort(key=lambda x: abs(x[0] - last[1]) + abs(x[1] - last[2]))
        return [[point.temperature, *x, *last[3:]] for x in ends[:1]]
    rows, middle, half = [], (last[1] + last[2]) / 2, (last[2] - last[1]) / 2
    for share in np.linspace(1, 0, 13)[1:]:
        gap = point.kind == "critical"
        left = share ** (1 / (exponent if gap else 0.5))
        centre = point.x + (middle - point.x) * (left if gap else share)
        temperature = point.temperature + (last[0] - point.temperature) * left
        errors = [last[3] * share, last[4] * share, last[5]]
        rows.append([temperature, centre - half * share, centre + half * share, *errors])
    return rows
