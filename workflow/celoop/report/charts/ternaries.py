"""Ternary phase diagrams."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize

from celoop.analysis.faces import Face, find_faces
from celoop.analysis.hull import Hull
from celoop.report.charts.chart import ALERT, COLOURS, Chart
from celoop.report.charts.hull_marks import IDENTITY, STATE, describe_heights, face_hull, mark_wrong
from celoop.report.findings import Findings
from celoop.report.words import NAMES, REFERENCE, typeset

MAX_TERNARIES = 4

_MAX_LABELS = 40
_SHADES = LinearSegmentedColormap.from_list("above", ["#3b528b", "#2fb08a", "#e8cc1e"])


def ternaries(findings: Findings) -> list[Chart]:
    """Draw the reference and the models side by side on the best-sampled faces."""
    faces = find_faces(findings.checks.reference.hull, findings.dataset.atoms, 2, MAX_TERNARIES)
    return [_ternaries(findings, face, count) for count, face in enumerate(faces, start=1)]


def _ternaries(findings: Findings, face: Face, count: int) -> Chart:
    everyone = findings.physics
    corners = [typeset(findings.formulas[face.rows[corner]]) for corner in face.corners]
    system = " – ".join(corners) if len(corners) <= 4 else findings.system(face.rows)
    heights = 1000 * findings.checks.reference.hull.above[face.rows]
    lowest = face_hull(findings, face, findings.checks.reference).lowest
    scale = max(float(f"{np.quantile(heights[lowest], 0.9):.1g}"), 1.0)
    chart = Chart(
        f"ternary_phase_diagram_{count}",
        f"Phase diagram of {system}",
        "Ground states and their tie lines. At other compositions the lowest structure is shaded "
        "by its height above that panel's hull.",
        ("method", *IDENTITY, "x", "y", "formation_mev_per_atom", *STATE),
        panels=len(everyone),
        per_row=3 if len(everyone) == 3 else 2,
        size=(3.2, 2.8) if len(everyone) == 3 else (4.8, 3.8),
        bare=True,
    )
    for axes, (method, physics) in zip(chart.axes, everyone.items(), strict=True):
        _frame(axes, face)
        axes.set_title(NAMES[method])
        _ternary(chart, axes, findings, face, method, face_hull(findings, face, physics), scale)
    for share, label in (
        (0, "0"),
        (0.5, f"{scale / 2:g}"),
        (1, f"≥ {scale:g} meV/atom above the hull"),
    ):
        chart.axes[-1].plot([], [], "o", color=_SHADES(float(share)), ms=3.5, label=label)
    chart.legend()
    return chart


def _frame(axes: Axes, face: Face) -> None:
    """Draw the outline, at equal scales."""
    outline = face.points[face.corners]
    box = axes.bbox.size
    half = box * (np.ptp(outline, axis=0) / box * [0.64, 0.56]).max()
    middle = (outline.min(axis=0) + outline.max(axis=0)) / 2
    axes.set(
        xlim=middle[0] + half[0] * np.array([-1, 1]), ylim=middle[1] + half[1] * np.array([-1, 1])
    )
    axes.set_axis_off()
    axes.fill(*outline.T, fc="#f8f9fb", ec=COLOURS[REFERENCE], lw=0.8)


def _ternary(
    chart: Chart, axes: Axes, findings: Findings, face: Face, method: str, hull: Hull, scale: float
) -> None:
    points, above = face.points, 1000 * hull.above
    axes.add_collection(LineCollection(list(points[hull.tie_lines]), colors="#7d8590", lw=0.6))
    others = np.setdiff1d(hull.lowest, hull.vertices)
    shade: dict[str, Any] = {
        "cmap": _SHADES,
        "norm": Normalize(0, scale),
        "s": 13,
        "lw": 0,
        "zorder": 3,
    }
    axes.scatter(points[others, 0], points[others, 1], c=above[others], **shade)
    chart.dots(axes, *points[hull.vertices].T, color="black", ms=4, zorder=4, label="Ground state")
    states = mark_wrong(chart, axes, findings, method, face.rows, points)
    wrong = [i for i, state in enumerate(states) if state in ("spurious", "missing")]
    shown = np.array([*wrong, *np.setdiff1d(hull.lowest, wrong)], dtype=int)
    rows = face.rows[shown]
    chart.tips(
        axes,
        points[shown, 0],
        points[shown, 1],
        describe_heights(findings, method, rows),
        findings.places[rows],
    )
    names = [typeset(findings.formulas[row]) for row in face.rows]
    middle = points[face.corners].mean(axis=0)
    chart.reserve(axes, points[hull.vertices[:_MAX_LABELS]])
    for corner in face.corners:
        chart.annotate(axes, points[corner], names[corner], middle, fontsize=8, weight="bold")
    named = hull.vertices if method == REFERENCE else [i for i in wrong if states[i] == "spurious"]
    for i in sorted(set(named) - set(face.corners), key=lambda i: (len(names[i]), i))[:_MAX_LABELS]:
        colour = "#1f2328" if method == REFERENCE else ALERT
        chart.annotate(axes, points[i], names[i], middle, color=colour, fontsize=6.5)
    formation = 1000 * hull.formation_energies
    chart.rows += [
        (method, *identity, *points[i], formation[i], above[i], states[i])
        for i, identity in enumerate(findings.identities(face.rows))
    ]
