"""Isothermal sections of a ternary, with tie lines and three-phase triangles."""

from math import ceil
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon
from numpy.typing import ArrayLike

from celoop.phases.diagram import PhaseDiagram
from celoop.phases.order.naming import DISORDERED
from celoop.phases.results import Isotherm
from celoop.report.charts.chart import ALERT, FAINT
from celoop.report.charts.phase_labels import phase_label, subscripted
from celoop.report.charts.phase_line import INK

_MOST_PANELS = 9
_THREE_PHASE = "#f6dfb2"
_PHASE_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#8c6d31", "#7b3294"]
_CORNERS = np.array([[0, 0], [1, 0], [0.5, 3**0.5 / 2]])


def draw_sections(figure: Figure, diagram: PhaseDiagram) -> list[Artist]:
    """Draw into an empty figure, and return the entries of its legend."""
    chosen = np.unique(np.linspace(0, len(diagram.isotherms) - 1, _MOST_PANELS).round().astype(int))
    columns = min(len(chosen), 3)
    rows, size = ceil(len(chosen) / columns), 5.2 if columns == 1 else 3.6
    figure.set_size_inches(size * columns, 0.92 * size * rows + 0.7)
    colours = {DISORDERED: INK}
    colours |= {
        name: _PHASE_COLOURS[i % len(_PHASE_COLOURS)] for i, name in enumerate(diagram.phases)
    }
    legend: dict[str, Artist] = {}
    for panel, i in enumerate(chosen, start=1):
        axes = figure.add_subplot(rows, columns, panel)
        frame = _frame(axes, diagram.system.names, diagram.isotherms[i].temperature)
        before = set(axes.get_children())
        _section(axes, diagram.isotherms[i], colours, legend)
        for artist in set(axes.get_children()) - before:
            artist.set_clip_path(frame)
    for label, handle in legend.items():
        handle.set_label(label)
    return list(legend.values())


def _place(x: ArrayLike) -> np.ndarray:
    return np.reshape(x, (-1, 2)) @ _CORNERS[1:]


def _frame(axes: Axes, names: tuple[str, ...], temperature: float) -> Polygon:
    """Draw the triangle, and return a slightly larger one to clip by."""
    axes.set(aspect="equal", xlim=(-0.08, 1.08), ylim=(-0.09, 0.95), title=f"{temperature:g} K")
    axes.set_axis_off()
    axes.add_patch(Polygon(_CORNERS, fill=False, ec=INK, lw=0.8))
    for name, (x, y), rise in zip(names, _CORNERS, (-0.05, -0.05, 0.04), strict=True):
        axes.text(x, y + rise, subscripted(name), ha="center", va="center")
    for share in (0.2, 0.4, 0.6, 0.8):
        for start, end, shift in (
            (0, 1, (0, -0.035)),
            (1, 2, (0.045, 0.01)),
            (2, 0, (-0.045, 0.01)),
        ):
            x, y = _CORNERS[start] + share * (_CORNERS[end] - _CORNERS[start])
            axes.plot([x, x + shift[0] / 4], [y, y + shift[1] / 4], color=INK, lw=0.6)
            axes.text(
                x + shift[0], y + shift[1], f"{share:g}", ha="center", va="center", fontsize=6
            )
    centre = _CORNERS.mean(axis=0)
    return Polygon(centre + 1.04 * (_CORNERS - centre), transform=axes.transData)


def _section(
    axes: Axes, isotherm: Isotherm, colours: dict[str, str], legend: dict[str, Artist]
) -> None:
    for triangle in isotherm.triangles:
        corners = _place([corner.x for corner in triangle.corners])
        axes.add_patch(Polygon(corners, fc=_THREE_PHASE, ec=INK, lw=0.9, zorder=1))
        legend["Three phases"] = Patch(fc=_THREE_PHASE, ec=INK)
    for cut in isotherm.cuts:
        unknown = [[b.a.x, b.b.x] for b in cut.boundaries if b.order is None] + cut.unreached
        for ends in unknown:
            axes.plot(*_place(ends).T, color=ALERT, lw=0.9, ls=":", zorder=2)
            legend["Unresolved"] = Line2D([], [], color=ALERT, lw=0.9, ls=":")
        for boundary in (b for b in cut.boundaries if b.order):
            if boundary.order == "continuous":
                axes.plot(*_place(boundary.a.x).T, "x", color=INK, ms=3, mew=0.7, zorder=3)
                legend["Continuous transition"] = Line2D([], [], color=INK, ls="", marker="x", ms=3)
                continue
            axes.plot(*_place([boundary.a.x, boundary.b.x]).T, color=FAINT, lw=0.6, zorder=2)
            legend["Tie line"] = Line2D([], [], color=FAINT, lw=0.8)
            for side in (boundary.a, boundary.b):
                style: dict[str, Any] = {
                    "color": colours.get(side.name, INK),
                    "ls": "",
                    "marker": "o",
                    "ms": 2.4,
                }
                axes.plot(*_place(side.x).T, zorder=3, **style)
                legend[phase_label(side.name)] = Line2D([], [], **style)
    if not any(cut.boundaries for cut in isotherm.cuts):
        names = {field.name for cut in isotherm.cuts for field in cut.fields}
        axes.text(0.5, 0.3, ", ".join(map(phase_label, sorted(names))), ha="center")
