"""Binary phase diagrams."""

import numpy as np
from matplotlib.axes import Axes

from celoop.analysis.faces import Face, find_faces
from celoop.report.charts.chart import FAINT, Chart, series_style
from celoop.report.charts.hull_marks import IDENTITY, STATE, describe_heights, face_hull, mark_wrong
from celoop.report.findings import Findings
from celoop.report.words import NAMES, REFERENCE, typeset

MAX_BINARIES = 6


def binaries(findings: Findings) -> list[Chart]:
    """Draw the reference energies and every hull along the best-sampled edges."""
    faces = find_faces(findings.checks.reference.hull, findings.dataset.atoms, 1, MAX_BINARIES)
    if not faces:
        return []
    chart = Chart(
        "binary_phase_diagrams",
        "Binary phase diagrams",
        "Grey points are the reference energies. Each hull is measured from its own end members.",
        ("system", "method", *IDENTITY, "x", "formation_mev_per_atom", *STATE),
        panels=len(faces),
        size={1: (7.6, 4.0), 2: (4.8, 3.3)}.get(len(faces), (3.2, 2.9)),
    )
    for axes, face in zip(chart.axes, faces, strict=True):
        _binary(chart, axes, findings, face)
    chart.legend()
    return [chart]


def _binary(chart: Chart, axes: Axes, findings: Findings, face: Face) -> None:
    first, second = (findings.formulas[face.rows[corner]] for corner in face.corners)
    per_cell = np.ptp(face.atoms) > 1e-9
    x = face.points[:, 0]
    for method, physics in findings.physics.items():
        hull = face_hull(findings, face, physics)
        formation = 1000 * hull.formation_energies
        y = formation * (face.atoms if per_cell else 1)
        line = hull.vertices[np.argsort(x[hull.vertices])]
        shown = np.arange(len(x)) if method == REFERENCE else hull.ground_states
        style = series_style(method, label=NAMES[method])
        if method == REFERENCE:
            chart.dots(axes, x, y, color=FAINT, ms=2.8, mew=0)
            axes.plot(x[line], y[line], ms=4.5, lw=1.6, **style)
            reference_y, reference_line = y, line
        else:
            axes.plot(x[line], y[line], ms=2.8, lw=0.9, **style)
        rows = face.rows[shown]
        chart.tips(
            axes,
            x[shown],
            y[shown],
            describe_heights(findings, method, rows),
            findings.places[rows],
        )
        states = mark_wrong(
            chart, axes, findings, method, face.rows, np.column_stack([x, y]), False
        )
        chart.rows += [
            (f"{first}-{second}", method, *who, x[i], formation[i], 1000 * hull.above[i], states[i])
            for i, who in enumerate(findings.identities(face.rows))
        ]
    low, high = axes.get_ylim()
    # A few structures far above the hull would otherwise flatten it.
    high = min(high, max(-1.5 * low, 1.5 * np.quantile(reference_y, 0.75), 1.0))
    axes.set(
        title=f"{typeset(first)} – {typeset(second)}",
        xlabel=f"Fraction of {typeset(second)}",
        ylabel=f"Formation (meV/{'primitive cell' if per_cell else 'atom'})",
        xlim=(-0.04, 1.04),
        ylim=(low - 0.08 * (high - low), high),
    )
    points = np.column_stack([x, reference_y])
    chart.reserve(axes, points[reference_line])
    room = round(2 * axes.bbox.width / chart.figure.dpi)
    for i in sorted(reference_line[1:-1], key=lambda i: len(findings.formulas[face.rows[i]]))[
        :room
    ]:
        chart.annotate(axes, points[i], typeset(findings.formulas[face.rows[i]]), (0.5, high))
