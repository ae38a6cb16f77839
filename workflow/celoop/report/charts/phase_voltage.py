"""Voltage against composition, along a line whose end members differ by one element."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from celoop.phases.contents import DiagramContents
from celoop.phases.view import View
from celoop.report.charts.chart import ALERT
from celoop.report.charts.phase_canvas import INK, Canvas
from celoop.report.charts.phase_line import FRAME, composition_axes, mark_outside

# From cold to hot. With more temperatures than colours, evenly spread ones are drawn.
_COLOURS = ["#0b4f9e", "#1a9fb5", "#3f9b45", "#e09000", "#b3261e"]
_BAND_ALPHA = 0.16


def draw_voltages(
    figure: Figure, diagram: DiagramContents, view: View, key: dict[str, Artist]
) -> None:
    """Draw into an empty figure, and add to its legend."""
    anode, count = diagram.anode, min(len(diagram.isotherms), len(_COLOURS))
    assert anode is not None
    figure.set_size_inches(FRAME)
    axes, scale = composition_axes(figure, diagram, view), abs(anode.volts(1) - anode.volts(0))
    axes.set_ylabel(f"Voltage against {anode.element} (V)")
    (low, high), shown = axes.get_xlim(), []
    marks: dict[str, Artist] = {}
    for share in np.linspace(0, 1, count):
        isotherm = diagram.isotherms[round(share * (len(diagram.isotherms) - 1))]
        cut, colour = isotherm.cuts[0], _COLOURS[round(share * (len(_COLOURS) - 1))]
        key[f"{isotherm.temperature:g} K"] = Line2D([], [], color=colour)
        for i, field in enumerate(cut.fields):
            # With its boundaries, a line compound is a step from one plateau to the next.
            points = [(b.b.x, b.mu) for b in cut.boundaries[:i][-1:] if b.order]
            points += [(p.x, p.mu) for p in field.points if p.mu]
            points += [(b.a.x, b.mu) for b in cut.boundaries[i : i + 1] if b.order]
            x, mu = np.reshape(points, (-1, 2)).T
            volts = np.array([anode.volts(value) for value in mu])
            axes.plot(x := view.along(x), volts, color=colour)
            shown += volts[(x >= low) & (x <= high)].tolist()
        for found in cut.boundaries:
            x, level = view.along([found.a.x[0], found.b.x[0]]), anode.volts(found.mu[0])
            if found.order == "continuous" or x.max() < low or x.min() > high:
                continue
            if found.order is None:
                marks["Unresolved"] = axes.plot(x, [level] * 2, color=ALERT, ls=":")[0]
                continue
            axes.plot(x, [level] * 2, color=colour)
            middle, error = x.clip(low, high).mean(), scale * found.mu_error
            axes.errorbar(middle, level, error, color=colour, lw=0.7, capsize=2, capthick=0.7)
            marks["Sampling error"] = Line2D([], [], color=INK, ls="", marker="|", ms=7, mew=0.7)
            if found.mu_model_error and view.settings.error_bands:
                wide = scale * found.mu_model_error
                axes.fill_between(x, level - wide, level + wide, fc=colour, alpha=_BAND_ALPHA)
                marks["Standard error of the model"] = Patch(fc=INK, alpha=_BAND_ALPHA)
                error = max(error, wide)
            shown += [level - error, level + error]
    if shown:
        margin = 0.04 * np.ptp(shown) or 0.1
        axes.set_ylim(min(shown) - margin, max(shown) + margin)
    key |= marks
    mark_outside(Canvas(axes, key, []), diagram, view)
