"""Isothermal sections of a ternary, with their fields, tie lines and three-phase triangles."""

from itertools import combinations
from math import ceil

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull, KDTree

from celoop.phases.contents import DiagramContents
from celoop.phases.results import Coexisting, Isotherm
from celoop.phases.view import View
from celoop.report.charts.phase_canvas import INK, LINES, UNRESOLVED, Canvas, colours_of, resampled
from celoop.report.charts.phase_labels import field_label, formula_math, label_notes
from celoop.report.charts.phase_outlines import strips

_MOST_PANELS = 9
_CORNERS = np.array([[0, 0], [1, 0], [0.5, 3**0.5 / 2]])
_LIMITS = np.array([[-0.1, 1.1], [-0.12, 0.95]])
# In inches: the width of a single panel, and of one among several.
_WIDTHS = 5.0, 3.8
# In points: the spacing of the tie lines drawn, and the half width of an unresolved cut.
_TIE_SPACING, _HOLE = 8, 4
# In x: a place further than this from every sampled state is not taken to be in a field.
_REACH = 0.08
# In K: a measured point belongs to a section this near.
_SAME_TEMPERATURE = 1.0
# The edge of the data is found on a mesh of this many steps.
_MESH = 60


def draw_sections(
    figure: Figure, diagram: DiagramContents, view: View, key: dict[str, Artist], notes: list[str]
) -> int:
    """Draw into an empty figure, add to its legend, and count the measured points shown."""
    chosen = np.unique(np.linspace(0, len(diagram.isotherms) - 1, _MOST_PANELS).round().astype(int))
    columns = 2 if len(chosen) == 4 else min(len(chosen), 3)
    rows, (wide, tall) = ceil(len(chosen) / columns), np.ptp(_LIMITS, axis=1)
    figure.set_size_inches(_WIDTHS[columns > 1] * np.array([columns, rows * tall / wide]))
    figure.subplots_adjust(0, 0, 1, 1, 0, 0)
    mesh = np.array([(i, j) for i in range(_MESH + 1) for j in range(_MESH + 1 - i)]) / _MESH
    known = np.array([not diagram.system.outside_data(x) for x in mesh])
    names: dict[str, np.ndarray] = {}
    shown = 0
    for panel, isotherm in enumerate((diagram.isotherms[i] for i in chosen), start=1):
        axes = figure.add_subplot(rows, columns, panel, xlim=_LIMITS[0], ylim=_LIMITS[1])
        axes.set_axis_off()
        canvas = Canvas(axes, key, notes)
        spines = _section(canvas, diagram, view, isotherm)
        frame = Polygon(_CORNERS, fill=False, ec=INK, lw=0.8, zorder=7)
        axes.add_patch(frame)
        for artist in {*axes.lines, *axes.patches} - {frame}:
            artist.set_clip_path(frame)
        _scales(canvas, view, isotherm.temperature)
        series = {label: np.array(points) for label, points in view.measured.items()}
        near = {
            k: abs(p[:, 2] - isotherm.temperature) <= _SAME_TEMPERATURE for k, p in series.items()
        }
        shown += canvas.measured({k: p[near[k], :2] @ _CORNERS[1:] for k, p in series.items()})
        canvas.label({name: field_label(diagram, name) for name in spines}, spines)
        inward = -_beyond(canvas, canvas.points(_CORNERS))
        canvas.outside(np.minimum(_beyond(canvas, _places(canvas, mesh[known])), inward + 1))
        names |= spines
    notes += label_notes(diagram, list(names))
    return shown


def _places(canvas: Canvas, x: ArrayLike) -> np.ndarray:
    return canvas.points(np.reshape(x, (-1, 2)) @ _CORNERS[1:])


def _beyond(canvas: Canvas, places: np.ndarray) -> np.ndarray:
    """Return how far each point of the grid lies outside the convex hull of some places."""
    if len(places) < 3:
        return np.full(canvas.closed.shape, 2.0)
    sides = ConvexHull(np.vstack([places, places[:1]]), qhull_options="QJ").equations
    return np.max(
        [canvas.grid @ side[:2] + side[2] for side in np.unique(sides.round(5), axis=0)], axis=0
    )


def _scales(canvas: Canvas, view: View, temperature: float) -> None:
    """Name the corners. Each edge shows the fraction of the corner that it leads to."""
    corners, names = canvas.points(_CORNERS), list(map(formula_math, view.names))
    canvas.line(np.vstack([corners, corners[:1]]), lw=0)
    canvas.field("scales", np.abs(_beyond(canvas, corners) - 9) < 9)
    canvas.text(corners[[0, 2], [0, 1]] + [10, 0], f"{temperature:g} K", fontsize=10)
    for i, (start, end) in enumerate(zip(corners, np.roll(corners, -1, axis=0), strict=True)):
        canvas.text(start + np.array([0, 9 if i == 2 else -11]), names[i], fontsize=10)
        # A tick continues the line on which that fraction is constant.
        tick = (start - corners[i - 1]) / np.linalg.norm(end - start)
        for share in (0.2, 0.4, 0.6, 0.8):
            place = start + share * (end - start)
            canvas.line(np.array([place, place + 4 * tick]), color=INK, lw=0.7)
            canvas.text(place + (11 + 2 * (i == 2)) * tick, f"{share:g}", fontsize=7)
        middle = (start + end) / 2
        outward = (middle - corners[i - 1]) / np.linalg.norm(middle - corners[i - 1])
        title = f"Fraction of {names[(i + 1) % 3]}"
        canvas.text(middle + 24 * outward, title, rotation=(0, -60, 60)[i], fontsize=8)


def _section(
    canvas: Canvas, diagram: DiagramContents, view: View, isotherm: Isotherm
) -> dict[str, np.ndarray]:
    """Draw all within the triangle, and return places in the field of each phase that shows."""
    ties: dict[tuple[str, str, str], list[list[list[float]]]] = {}
    found = [boundary for cut in isotherm.cuts for boundary in cut.boundaries]
    pairs: list[tuple[str, Coexisting, Coexisting]] = [
        (b.order, b.a, b.b) for b in found if b.order
    ]
    pairs += [
        ("first", *two) for each in isotherm.triangles for two in combinations(each.corners, 2)
    ]
    for order, *sides in pairs:
        one, other = sorted(sides, key=lambda side: side.name)
        ties.setdefault((order, one.name, other.name), []).append([one.x, other.x])
    seeds: dict[str, list[np.ndarray]] = {}
    for field in (field for cut in isotherm.cuts for field in cut.fields):
        x = [point.x for point in field.points[1:-1]] or [np.mean(field.limits, axis=0)]
        seeds.setdefault(field.name, []).append(_places(canvas, x))
    interior = {name: np.vstack(places) for name, places in seeds.items()}

    gaps, curves = [], []
    for (order, *names), lines in ties.items():
        for strip in strips(np.array(lines), names[0] == names[1]):
            a, b = (_places(canvas, strip[:, end]) for end in range(2))
            if order == "first":
                gaps += [np.array([a[i], a[i + 1], b[i + 1], b[i]]) for i in range(len(a) - 1)]
                _tie_lines(canvas, a, b)
            edges = [resampled(side, smooth=True) for side in (a, b)]
            for name, curve in zip(names, edges, strict=True):
                own = curve if order == "first" else _beside(curve, interior[name])
                seeds.setdefault(name, []).append(own)
            for curve in edges[: 1 + (order == "first")]:
                canvas.line(curve, "Continuous transition" * (order != "first"), **LINES[order])
                curves.append(resampled(curve))
    covered = canvas.fill(gaps, fc="white", lw=0, zorder=2)
    triangles = [_places(canvas, [c.x for c in each.corners]) for each in isotherm.triangles]
    three = canvas.fill(triangles, "Three phases", fc="#c9ced4", ec=INK, lw=0.7, zorder=2.5)
    canvas.field("three phases", three)
    covered |= three

    holes = [[b.a.x, b.b.x] for b in found if b.order is None]
    holes += [ends for cut in isotherm.cuts for ends in cut.unreached]
    holes += [ends for cut in isotherm.cuts for ends, _ in cut.unlawful]
    known = {name: np.vstack(places) for name, places in seeds.items()}
    _unresolved(canvas, [resampled(_places(canvas, x)) for x in holes], [*known.values()], covered)
    sides = [side for b in found if b.order for side in (b.a, b.b) if side.x_model_error]
    if sides and view.settings.error_bands:
        _bands(canvas, curves, sides)
    return _fields(canvas, diagram, known, covered)


def _tie_lines(canvas: Canvas, a: np.ndarray, b: np.ndarray) -> None:
    """Draw the first and last tie lines of a strip, and evenly spaced ones between them."""
    way = np.append(0, np.linalg.norm(np.diff([a, b], axis=1), axis=-1).max(axis=0).cumsum())
    for step in np.linspace(0, way[-1], int(way[-1] / _TIE_SPACING) + 2):
        ends = np.array([[np.interp(step, way, column) for column in side.T] for side in (a, b)])
        canvas.line(ends, "Two phases: tie line", color="#7d8792", lw=0.45, zorder=2.4)


def _beside(curve: np.ndarray, field: np.ndarray) -> np.ndarray:
    """Return a curve moved by a point to the side on which a field lies."""
    normals = np.gradient(curve, axis=0) @ [[0, 1], [-1, 0]]
    offsets = field[KDTree(field).query(curve)[1]] - curve
    return curve + normals * np.sign(np.sign((offsets * normals).sum(axis=1)).sum())


def _unresolved(
    canvas: Canvas, holes: list[np.ndarray], seeds: list[np.ndarray], covered: np.ndarray
) -> None:
    """Hatch the holes in the cuts, and any wide part with neither a phase nor a tie line."""
    corners = canvas.points(_CORNERS)
    reach, bare = _REACH * np.ptp(corners[:, 0]), (_beyond(canvas, corners) < 0) & ~covered
    far = bare & (canvas.distances(seeds) > reach)
    around = np.where(covered, -1, reach - 1 - canvas.distances([canvas.grid[far]]))
    depth = np.maximum(around, _HOLE - canvas.distances(holes)).clip(-2)
    canvas.closed |= canvas.region(depth, "Unresolved", **UNRESOLVED)


def _bands(canvas: Canvas, curves: list[np.ndarray], sides: list[Coexisting]) -> None:
    """Give each place on a boundary the median error of the seven nearest ends of tie lines."""
    errors = np.array([side.x_model_error for side in sides]) * np.ptp(
        canvas.points(_CORNERS)[:, 0]
    )
    ranks = list(range(1, min(len(sides), 7) + 1))
    ends = KDTree(_places(canvas, [side.x for side in sides]))
    canvas.error_band(
        [np.c_[c, np.median(errors[ends.query(c, ranks)[1]], axis=1)] for c in curves]
    )


def _fields(
    canvas: Canvas, diagram: DiagramContents, seeds: dict[str, np.ndarray], covered: np.ndarray
) -> dict[str, np.ndarray]:
    """Give what is not `covered` to the phase with the nearest seed."""
    within = _beyond(canvas, canvas.points(_CORNERS)) < 1
    distances = {name: canvas.distances([places]) for name, places in seeds.items()}
    colours, spines = colours_of([*diagram.phases, *seeds]), {}
    for name, places in seeds.items():
        places = places[canvas.inside(places)]
        places = places[within[*places.round().astype(int).T]]
        if len(places):
            others = [d for other, d in distances.items() if other != name]
            lead = np.min([*others, distances[name] + 2], axis=0) - distances[name]
            own = canvas.region(lead + 0.5, "", fc=colours[name], lw=0, zorder=1)
            canvas.field(name, own & within & ~covered)
            spines[name] = places[np.lexsort(places.T)]
    return spines
