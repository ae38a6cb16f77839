"""Temperature against composition, for a binary or a line between two compounds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import AutoMinorLocator
from scipy import ndimage
from scipy.spatial.distance import cdist

from celoop.phases.contents import DiagramContents
from celoop.phases.results import NEAR_CRITICAL, Boundary, Coexisting, Isotherm
from celoop.phases.view import View
from celoop.report.charts.phase_canvas import INK, LINES, UNRESOLVED, Canvas, colours_of, resampled
from celoop.report.charts.phase_labels import field_label, formula_math, label_notes
from celoop.report.charts.phase_outlines import smoothed, tracks

# Where the boundary through an x and a temperature is drawn.
Drawn = dict[tuple[float, float], np.ndarray]

# In inches: the frame, and its height for a single temperature.
FRAME, _STRIP = (5.0, 3.8), 1.5
# As shares of T: half the strip of one temperature, and how near a curve ends to its special point.
_ONE_TEMPERATURE, _AT_POINT = 0.002, 1e-3
# A logarithmic axis shows at least and at most this many decades, unless it is given a window.
_DECADES = 2, 16
# An error of first order in x says nothing beyond this, as at a top, where it diverges.
_LARGEST_ERROR = 0.5
# In points: the length of boundary over which its error is smoothed, and the least size of a hole.
_SMOOTHING, _SMALLEST = 31, 2.0
# Within this many points of a top, a boundary is smoothed ever less, so that the top stays level.
_ROUND = 40.0
# Dotted, since a long solid bar would pass for a line compound.
_BAR: dict[str, Any] = {"color": "#424a53", "lw": 0.7, "ls": ":", "marker": "_", "zorder": 6}


def draw_line(
    figure: Figure, diagram: DiagramContents, view: View, key: dict[str, Artist], notes: list[str]
) -> int:
    """Draw into an empty figure, add to its legend, and count the measured points shown."""
    rows = sorted(diagram.isotherms + diagram.refinements, key=lambda row: row.temperature)
    low, high = view.temperature_limits([row.temperature for row in rows])
    figure.set_size_inches(FRAME[0], FRAME[1] if low < high else _STRIP)
    axes = composition_axes(figure, diagram, view)
    if low == high:
        axes.set_yticks([low], [f"{low:g}"])
        axes.set_yticks([], minor=True)
        low, high = low * (1 - _ONE_TEMPERATURE), low * (1 + _ONE_TEMPERATURE)
        rows = [replace(rows[0], temperature=t) for t in (low, high)]
    axes.set(ylim=(low, high), ylabel="Temperature (K)")
    canvas = Canvas(axes, key, notes)
    spines = _fields(canvas, diagram, view, rows, _boundaries(canvas, diagram, view, rows))
    _holes(canvas, diagram, view)
    series = {label: np.array(points) for label, points in view.measured.items()}
    shown = canvas.measured({k: np.c_[view.along(p[:, 0]), p[:, 1]] for k, p in series.items()})
    canvas.label({name: field_label(diagram, name) for name in spines}, spines)
    mark_outside(canvas, diagram, view)
    notes += label_notes(diagram, list(spines))
    return shown


def composition_axes(figure: Figure, diagram: DiagramContents, view: View) -> Axes:
    """Fill a figure with axes that have the view's composition axis."""
    axes, (first, second) = figure.add_axes((0, 0, 1, 1)), map(formula_math, view.names)
    low, high = view.limits
    axes.minorticks_on()
    axes.xaxis.set_minor_locator(AutoMinorLocator(2))
    if view.settings.log_x:
        axes.set_xscale("log")
        cuts = [cut for row in diagram.isotherms + diagram.refinements for cut in row.cuts]
        ends = view.along([s.x[0] for cut in cuts for b in cut.boundaries for s in (b.a, b.b)])
        ends = np.append(ends, view.along([p[0] for rows in view.measured.values() for p in rows]))
        decades = np.log10(2 * high / ends[ends > 0].min(initial=high)).clip(*_DECADES)
        low = low or 10 ** np.floor(np.log10(high) - decades)
    label = f"{view.element} (at.%)" if view.element else f"Fraction of {second}, $x$"
    axes.set(xlim=(low, high), xlabel=label, title=f"{first}–{second}")
    return axes


def _places(canvas: Canvas, view: View, x: object, temperatures: object) -> np.ndarray:
    values = view.along(np.asarray(x))
    if view.settings.log_x:
        values = values.clip(canvas.axes.get_xlim()[0] / 10)
    return canvas.points(np.column_stack(np.broadcast_arrays(values, np.asarray(temperatures))))


def _fields(
    canvas: Canvas, diagram: DiagramContents, view: View, rows: list[Isotherm], drawn: Drawn
) -> dict[str, np.ndarray]:
    """Fill the fields, and return the middle line of the longest of each phase that shows."""
    temperatures = np.pad([row.temperature for row in rows], 1, mode="edge")
    outlines: dict[str, list[np.ndarray]] = {}
    spines: dict[str, np.ndarray] = {}
    width = canvas.points([canvas.axes.get_xlim()[1], 0])[0, 0]
    for start, fields in tracks([row.cuts[0].fields for row in rows], lambda f: (f.name, f.limits)):
        # Each runs on to the isotherm beyond it, so that no seam shows where a field divides.
        x = np.pad([np.ravel(field.limits) for field in fields], [(1, 1), (0, 0)], mode="edge")
        t, name = temperatures[start : start + len(x)], fields[0].name
        left, right = (
            np.array([*map(drawn.get, zip(side, t, strict=True), _places(canvas, view, side, t))])
            for side in x.T
        )
        outlines.setdefault(name, []).append(
            np.vstack([resampled(side, smooth=True) for side in (left, right[::-1])])
        )
        ends = np.sort([left[:, 0], right[:, 0]], axis=0)
        spine = resampled(np.column_stack([ends.clip(0, width).mean(axis=0), left[:, 1], *ends]))
        spine = spine[
            canvas.inside(spine[:, :2]) & (spine[:, 2] < width + 0.01) & (spine[:, 3] > -0.01)
        ]
        if len(spine) > len(spines.get(name, ())):
            spines[name] = spine[:, :2]
    colours = colours_of([*diagram.phases, *(n for n in outlines if n not in diagram.phases)])
    for name in spines:
        canvas.field(name, canvas.fill(outlines[name], fc=colours[name], lw=0, zorder=1))
    return spines


def _boundaries(
    canvas: Canvas, diagram: DiagramContents, view: View, rows: list[Isotherm]
) -> Drawn:
    """Draw the boundaries and the special points."""

    def describe(found: Boundary) -> tuple[tuple, list[list[float]]]:
        return (found.order, found.a.name, found.b.name), [found.a.x, found.b.x]

    drawn: Drawn = {}
    summits = [p for p in diagram.transitions if p.kind in ("congruent", "critical")]
    tops = _places(canvas, view, [p.x for p in summits], [p.temperature for p in summits])
    bands, known = [], [[b for b in r.cuts[0].boundaries if b.order] for r in rows]
    for start, track in tracks(known, describe):
        order, t = track[0].order, [row.temperature for row in rows[start : start + len(track)]]
        if order == "first":
            canvas.key["Two phases"] = Patch(fc="white", ec=INK, lw=0.6)
        both = ([b.a for b in track], [b.b for b in track])[: 1 + (order == "first")]
        smooth = _smooth_sides(canvas, view, both, np.array(t), tops)
        for sides, places in zip(both, smooth, strict=True):
            x, errors = np.array([(s.x[0], s.x_model_error or 0) for s in sides]).T
            unknown = (errors > _LARGEST_ERROR) | [NEAR_CRITICAL in b.status for b in track]
            curve = _with_widths(canvas, view, x, np.array(t), errors)
            curve[unknown, 2], curve[:, :2] = np.nan, places
            drawn |= zip(zip(x, t, strict=True), places, strict=True)
            for end in (0, -1):
                if 0 < start + end % len(track) + (end < 0) < len(rows):
                    tip = _tip(canvas, diagram, view, track[end], t[end])
                    curve = np.vstack([curve, tip] if end else [tip, curve])
            entry = "Continuous transition" * (order != "first")
            canvas.line(resampled(curve[:, :2], smooth=True), entry, **LINES[order])
            if np.isfinite(curve[:, 2]).any() and errors.any():
                bands.append(_band(curve))
    for point in diagram.transitions:
        if len(point.spans) == 3:
            canvas.line(_places(canvas, view, point.spans, point.temperature), **LINES["first"])
        if point.model_error and view.settings.error_bands:
            t_bar = point.temperature + point.model_error * np.array([-1, 1])
            bar = _places(canvas, view, point.x, t_bar)
            canvas.line(bar, "Model error of a special point", **_BAR)
        dot = _places(canvas, view, point.x, point.temperature)
        canvas.line(dot, "Special point", color=INK, ls="", marker="o", ms=2.6, zorder=7)
    if view.settings.error_bands:
        canvas.error_band(bands)
    return drawn


def _smooth_sides(
    canvas: Canvas, view: View, both: Sequence[list[Coexisting]], t: np.ndarray, tops: np.ndarray
) -> np.ndarray:
    """Return the places `[side, row]` of a boundary, smoothed within its sampling errors."""
    columns = (np.array([(s.x[0], s.x_error) for s in sides]).T for sides in both)
    curves = [_with_widths(canvas, view, x, t, errors) for x, errors in columns]
    for curve in curves:
        curve[:, 2] *= (cdist(curve[:, :2], tops).min(axis=1, initial=_ROUND) / _ROUND) ** 2
    places = np.array([smoothed(curve[:, :2], curve[:, 2]) for curve in curves])
    # Where noise has let the sides of a narrow gap cross, they are one line.
    ends = _places(canvas, view, [0.25, 0.75], 1)[:, 0]
    widths = np.array([places[-1] - places[0], curves[-1][:, :2] - curves[0][:, :2]])[..., 0]
    crossed = (widths * np.diff(ends) < 0).any(axis=0)
    places[:, crossed] = places[:, crossed].mean(axis=0)
    return places


def _with_widths(
    canvas: Canvas, view: View, x: np.ndarray, t: np.ndarray, errors: np.ndarray
) -> np.ndarray:
    """Return the places of a curve, and its error at right angles to it, which stays finite."""
    places, step = _places(canvas, view, x, t), 1e-6
    moved = np.abs(_places(canvas, view, x + step * errors.clip(max=1e3 * np.abs(x)), t) - places)
    tangents = np.gradient(places, axis=0) if len(x) > 1 else np.ones((1, 2))
    widths = moved[:, 0] / step * np.abs(tangents[:, 1]) / np.hypot(*tangents.T).clip(1e-12)
    return np.column_stack([places, widths])


def _tip(
    canvas: Canvas, diagram: DiagramContents, view: View, end: Boundary, temperature: float
) -> np.ndarray:
    """Return the place and error of the special point in which a boundary closes, if one does."""
    near = [
        point
        for point in diagram.transitions
        if len(point.spans) == 1
        and abs(point.temperature / temperature - 1) < _AT_POINT
        and {end.a.name, end.b.name} & set(point.phases)
    ]
    if not near:
        return np.empty((0, 3))
    point = min(near, key=lambda each: abs(each.spans[0] - (end.a.x[0] + end.b.x[0]) / 2))
    t = point.temperature + np.array([0, point.model_error or 0])
    place, raised = _places(canvas, view, point.spans[0], t)
    return np.array([[*place, raised[1] - place[1] or np.nan]])


def _band(curve: np.ndarray) -> np.ndarray:
    """Return dense rows of a curve, with the gaps in its error filled and its spikes taken out."""
    known, numbers = np.isfinite(curve[:, 2]), np.arange(len(curve))
    dense = resampled(np.c_[curve[:, :2], np.interp(numbers, numbers[known], curve[known, 2])])
    level = ndimage.median_filter(dense[:, 2], _SMOOTHING, mode="reflect")
    return np.c_[dense[:, :2], ndimage.gaussian_filter1d(level, _SMOOTHING / 4)]


def _holes(canvas: Canvas, diagram: DiagramContents, view: View) -> None:
    """Hatch what is unresolved. At a single temperature, that is the whole height of the strip."""
    boxes = []
    for part in (part for part in diagram.unexplained if part.x[0] < 1 and part.x[1] > 0):
        t = part.temperatures if len(diagram.isotherms) > 1 else canvas.axes.get_ylim()
        corners = _places(canvas, view, part.x, t)
        half = np.maximum(np.ptp(corners, axis=0), _SMALLEST) / 2
        boxes.append(corners.mean(axis=0) + half * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]))
    canvas.closed |= canvas.fill(boxes, "Unresolved", **UNRESOLVED)


def mark_outside(canvas: Canvas, diagram: DiagramContents, view: View) -> None:
    """Stipple the compositions on either side of the model's data."""
    known = [x for x in np.linspace(0, 1, 601) if not diagram.system.outside_data([x])]
    ends = _places(canvas, view, known, 1)[:, 0]
    x = canvas.grid[..., 0]
    canvas.outside(np.maximum(ends.min(initial=1e4) - x, x - ends.max(initial=-1e4)))
