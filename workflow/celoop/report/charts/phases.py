"""Ground states: heights above the hull, and binary and ternary phase diagrams."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize

from celoop.analysis.faces import Face, find_faces
from celoop.analysis.hull import Hull
from celoop.campaign.checks import Physics
from celoop.report.charts.chart import ALERT, COLOURS, FAINT, MARKERS, Chart, square_panel
from celoop.report.findings import Findings
from celoop.report.words import NAMES, REFERENCE, number, typeset

MAX_BINARIES, MAX_TERNARIES = 6, 4

_MAX_LABELS = 40
_IDENTITY = ("id", "source", "formula")
_STATE = ("above_hull_mev_per_atom", "ground_state")
_SHADES = LinearSegmentedColormap.from_list("above", ["#3b528b", "#2fb08a", "#e8cc1e"])


def near_the_hull(findings: Findings) -> list[Chart]:
    """Draw each model's height above its hull against the reference's: any number of elements."""
    chart = Chart(
        "above_hull",
        "Near the hull",
        "The low-energy structures, each measured from its own hull, in all components at once. "
        "Spurious ground states lie along the bottom, and missing ones up the left side.",
        ("method", *_IDENTITY, "reference_above_hull_mev_per_atom", *_STATE),
        panels=len(findings.fits),
        size=square_panel(len(findings.fits)),
    )
    x = 1000 * findings.checks.reference.hull.above
    reach = max(float(np.median(x)), 1.0)
    for axes, (method, comparison) in zip(chart.axes, findings.comparisons.items(), strict=True):
        y, rows = 1000 * comparison.physics.hull.above, np.arange(len(x))
        reach = max([reach, *(1.1 * x[comparison.spurious]), *(1.1 * y[comparison.missing])])
        axes.axline((0, 0), slope=1, color=FAINT, lw=0.8)
        chart.dots(axes, x, y, color=COLOURS[method], ms=3.2, mew=0, alpha=0.6)
        states = _mark_wrong(chart, axes, findings, method, rows, np.column_stack([x, y]))
        chart.tips(axes, x, y, _heights(findings, method, rows), findings.places)
        wrong = f"{len(comparison.spurious)} spurious, {len(comparison.missing)} missing"
        axes.text(0.1, 0.97, wrong, transform=axes.transAxes, va="top", backgroundcolor="#ffffffc0")
        axes.set(title=NAMES[method], xlabel="Reference (meV/atom)", ylabel="Model (meV/atom)")
        identities = findings.identities(rows)
        chart.rows += [(method, *identities[i], x[i], y[i], states[i]) for i in rows]
    for axes in chart.axes:
        axes.set(xlim=(-0.04 * reach, reach), ylim=(-0.04 * reach, reach))
    chart.legend()
    return [chart]


def binaries(findings: Findings) -> list[Chart]:
    """Draw the reference energies and every hull along the best-sampled edges."""
    faces = find_faces(findings.checks.reference.hull, findings.dataset.atoms, 1, MAX_BINARIES)
    if not faces:
        return []
    chart = Chart(
        "binary_phase_diagrams",
        "Binary phase diagrams",
        "Grey points are the reference energies. Each hull is measured from its own end members.",
        ("system", "method", *_IDENTITY, "x", "formation_mev_per_atom", *_STATE),
        panels=len(faces),
        size={1: (7.6, 4.0), 2: (4.8, 3.3)}.get(len(faces), (3.2, 2.9)),
    )
    for axes, face in zip(chart.axes, faces, strict=True):
        _binary(chart, axes, findings, face)
    chart.legend()
    return [chart]


def ternaries(findings: Findings) -> list[Chart]:
    """Draw the reference and the models side by side on the best-sampled faces."""
    faces = find_faces(findings.checks.reference.hull, findings.dataset.atoms, 2, MAX_TERNARIES)
    return [_ternaries(findings, face, count) for count, face in enumerate(faces, start=1)]


def _binary(chart: Chart, axes: Axes, findings: Findings, face: Face) -> None:
    first, second = (findings.formulas[face.rows[corner]] for corner in face.corners)
    per_cell = np.ptp(face.atoms) > 1e-9
    x = face.points[:, 0]
    for method, physics in findings.physics.items():
        hull = _hull(findings, face, physics)
        formation = 1000 * hull.formation_energies
        y = formation * (face.atoms if per_cell else 1)
        line = hull.vertices[np.argsort(x[hull.vertices])]
        shown = np.arange(len(x)) if method == REFERENCE else hull.ground_states
        style = {"color": COLOURS[method], "marker": MARKERS[method], "label": NAMES[method]}
        if method == REFERENCE:
            chart.dots(axes, x, y, color=FAINT, ms=2.8, mew=0)
            axes.plot(x[line], y[line], ms=4.5, lw=1.6, **style)
            reference_y, reference_line = y, line
        else:
            axes.plot(x[line], y[line], ms=2.8, lw=0.9, **style)
        rows = face.rows[shown]
        chart.tips(
            axes, x[shown], y[shown], _heights(findings, method, rows), findings.places[rows]
        )
        states = _mark_wrong(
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


def _ternaries(findings: Findings, face: Face, count: int) -> Chart:
    everyone = findings.physics
    corners = [typeset(findings.formulas[face.rows[corner]]) for corner in face.corners]
    system = " – ".join(corners) if len(corners) <= 4 else findings.system(face.rows)
    heights = 1000 * findings.checks.reference.hull.above[face.rows]
    lowest = _hull(findings, face, findings.checks.reference).lowest
    scale = max(float(f"{np.quantile(heights[lowest], 0.9):.1g}"), 1.0)
    chart = Chart(
        f"ternary_phase_diagram_{count}",
        f"Phase diagram of {system}",
        "Ground states and their tie lines. At other compositions the lowest structure is shaded "
        "by its height above that panel's hull.",
        ("method", *_IDENTITY, "x", "y", "formation_mev_per_atom", *_STATE),
        panels=len(everyone),
        per_row=3 if len(everyone) == 3 else 2,
        size=(3.2, 2.8) if len(everyone) == 3 else (4.8, 3.8),
        bare=True,
    )
    for axes, (method, physics) in zip(chart.axes, everyone.items(), strict=True):
        _frame(axes, face)
        axes.set_title(NAMES[method])
        _ternary(chart, axes, findings, face, method, _hull(findings, face, physics), scale)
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
    shade = {"cmap": _SHADES, "norm": Normalize(0, scale), "s": 13, "lw": 0, "zorder": 3}
    axes.scatter(points[others, 0], points[others, 1], c=above[others], **shade)
    chart.dots(axes, *points[hull.vertices].T, color="black", ms=4, zorder=4, label="Ground state")
    states = _mark_wrong(chart, axes, findings, method, face.rows, points)
    wrong = [i for i, state in enumerate(states) if state in ("spurious", "missing")]
    shown = np.array([*wrong, *np.setdiff1d(hull.lowest, wrong)], dtype=int)
    rows = face.rows[shown]
    chart.tips(axes, *points[shown].T, _heights(findings, method, rows), findings.places[rows])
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


def _hull(findings: Findings, face: Face, physics: Physics) -> Hull:
    return Hull(findings.dataset.amounts[face.rows], physics.energies[face.rows])


def _mark_wrong(
    chart: Chart,
    axes: Axes,
    findings: Findings,
    method: str,
    rows: np.ndarray,
    points: np.ndarray,
    missing_too: bool = True,
) -> list[str]:
    """Ring a model's wrong ground states among the rows, and return each row's state."""
    ours = findings.physics[method].hull.above[rows] == 0
    true = findings.checks.reference.hull.above[rows] == 0
    chart.rings(axes, *points[ours & ~true].T, "Spurious")
    if missing_too:
        chart.rings(axes, *points[true & ~ours].T, "Missing", marker="x")
    return np.array(["no", "spurious", "missing", "yes"])[ours + 2 * true].tolist()


def _heights(findings: Findings, method: str, rows: np.ndarray) -> list[str]:
    """Say how far above the hull each row is, in the reference and in one model."""
    shown = {name: findings.physics[name].hull.above for name in (REFERENCE, method)}
    return [
        "; ".join(
            f"{NAMES[name]}: {number(1000 * above[row], 1)} meV/atom above the hull"
            if above[row]
            else f"{NAMES[name]}: ground state"
            for name, above in shown.items()
        )
        for row in rows
    ]
