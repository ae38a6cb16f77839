"""Temperature against composition, for a binary or a line between two compounds."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from celoop.phases.diagram import PhaseDiagram
from celoop.phases.order.naming import DISORDERED
from celoop.report.charts.chart import ALERT
from celoop.report.charts.phase_labels import phase_label, subscripted
from celoop.report.charts.phase_outlines import outlines

INK, TWO_PHASE, MODEL = "#30363d", "#dde3ea", "#0072b2"
# A wider band would cover the figure, and is past what an estimate of first order can say.
_WIDEST_BAND = 0.2


def draw_line(figure: Figure, diagram: PhaseDiagram) -> list[Artist]:
    """Draw into an empty figure, and return the entries of its legend."""
    figure.set_size_inches(8.6 if diagram.anode else 6.0, 4.5)
    axes, *beside = np.atleast_1d(
        figure.subplots(1, 1 + bool(diagram.anode), width_ratios=[3, 2][: 1 + bool(diagram.anode)])
    )
    legend: dict[str, Artist] = {}
    for outline in outlines(diagram):
        t, low, high, low_error, high_error, t_error = np.array(outline.rows).T
        if not outline.continuous:
            axes.fill_betweenx(t, low, high, color=TWO_PHASE, lw=1 if len(t) == 1 else 0, zorder=1)
            legend["Two phases"] = Patch(color=TWO_PHASE)
        else:
            legend["Continuous transition"] = Line2D([], [], color=INK, ls="--")
        for x, error in ((low, low_error), (high, high_error))[: 2 - outline.continuous]:
            axes.plot(x, t, color=INK, ls="--" if outline.continuous else "-", lw=1.1, zorder=3)
            band: dict[str, Any] = {"color": MODEL, "alpha": 0.22, "lw": 0, "zorder": 2}
            if error.any():
                axes.fill_betweenx(t, x - error, x + error, where=error < _WIDEST_BAND, **band)
            elif t_error.any():
                axes.fill_between(x, t - t_error, t + t_error, **band)
            if error.any() or t_error.any():
                legend["Standard error of the model"] = Patch(color=MODEL, alpha=0.22, lw=0)
            if error.max() >= _WIDEST_BAND:
                legend[f"Not drawn beyond ±{_WIDEST_BAND} in x"] = Patch(color="none")
    for row in diagram.table("boundaries"):
        x, t = [row["x_a"], row["x_b"]], [row["temperature_k"]] * 2
        sure = row["status"] == "ok"
        style: dict[str, Any] = {
            "color": INK,
            "ls": "",
            "marker": "o",
            "ms": 2.6,
            "mew": 0.6,
            "mfc": INK if sure else "white",
        }
        axes.errorbar(
            x, t, xerr=[row["x_a_error"], row["x_b_error"]], elinewidth=0.6, zorder=4, **style
        )
        legend["Sampled" if sure else "Sampled, with a remark"] = Line2D([], [], **style)
    for point in diagram.transitions:
        if len(point.spans) == 3:
            axes.plot(point.spans, [point.temperature] * 3, color=INK, lw=1.1, zorder=3)
        if point.model_error:
            axes.errorbar(
                point.x,
                point.temperature,
                point.model_error,
                color=MODEL,
                lw=1,
                capsize=2,
                zorder=5,
            )
        axes.plot(
            point.x, point.temperature, "D", color=INK, mfc="white", ms=3.5, mew=0.8, zorder=6
        )
        legend["Special point"] = Line2D([], [], color=INK, mfc="white", ls="", marker="D", ms=3.5)
    _frame(axes, diagram)
    step = np.ptp(axes.get_ylim()) / 80
    for row in diagram.table("unresolved"):
        t = [row["temperature_k"] - step, row["up_to_k"] + step]
        hatching: dict[str, Any] = {
            "facecolor": "none",
            "edgecolor": ALERT,
            "hatch": "//////",
            "lw": 0.3,
        }
        axes.fill_betweenx(t, row["x_a"], row["x_b"], zorder=2, **hatching)
        legend["Unresolved"] = Patch(**hatching)
    _label(axes, diagram)
    if beside:
        _voltages(beside[0], diagram)
    for label, handle in legend.items():
        handle.set_label(label)
    return list(legend.values())


def _frame(axes: Axes, diagram: PhaseDiagram) -> None:
    first, second = map(subscripted, diagram.system.names)
    low, high = diagram.isotherms[0].temperature, diagram.isotherms[-1].temperature
    bars = [p.temperature + (p.model_error or 0) for p in diagram.transitions]
    high = min(max([high, *bars]), high + 0.2 * (high - low))
    pad = 0.03 * (high - low) or 0.05 * low
    axes.set(xlim=(0, 1), ylim=(low - pad * (low == high), high + pad), ylabel="Temperature (K)")
    axes.set(xlabel=f"x, the fraction of {second}", title=f"{first}–{second}")
    axes.spines[:].set_visible(True)


def _label(axes: Axes, diagram: PhaseDiagram) -> None:
    """Name each phase where its field is wide, and away from its top."""
    places: dict[str, list[tuple[float, float, float]]] = {}
    for isotherm in diagram.isotherms + diagram.refinements:
        for field in isotherm.cuts[0].fields:
            low, high = np.clip([field.points[0].x[0], field.points[-1].x[0]], 0, 1)
            if field.points[0].x[0] <= 1 and field.points[-1].x[0] >= 0:
                places.setdefault(field.name, []).append(
                    (isotherm.temperature, (low + high) / 2, high - low)
                )
    bottom, top = axes.get_ylim()
    for name, rows in places.items():
        if name == DISORDERED:
            t, x, width = max(rows, key=lambda row: (round(row[2], 2), row[0]))
            t, x = min(t, top - 0.04 * (top - bottom)), x if width < 0.9 else 0.12
        else:
            middle = (min(rows)[0] + max(rows)[0]) / 2
            t, x, width = min(
                rows, key=lambda row: abs(row[0] - middle) - 3 * (top - bottom) * min(row[2], 0.1)
            )
        upright = width < 0.013 * len(name)
        margin = (0.011 * len(name) if upright else 0.03) * (top - bottom)
        box = {"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none", "alpha": 0.8}
        axes.text(
            float(np.clip(x + 0.022 * (width < 0.03), 0.02, 0.98)),
            float(np.clip(t, bottom + margin, top - margin)),
            phase_label(name),
            rotation=90 * upright,
            ha="center",
            va="center",
            fontsize=7.5,
            bbox=box,
            zorder=7,
        )


def _voltages(axes: Axes, diagram: PhaseDiagram) -> None:
    anode, count = diagram.anode, len(diagram.isotherms)
    assert anode is not None
    for i, colour in zip(
        sorted({0, count // 2, count - 1}), (MODEL, "#009e73", "#d55e00"), strict=False
    ):
        isotherm = diagram.isotherms[i]
        cut, curve = isotherm.cuts[0], []
        for j, field in enumerate(cut.fields):
            curve += [
                (p.x[0], anode.volts(p.mu[0]))
                for p in field.points
                if p.mu and -1e-6 < p.x[0] < 1 + 1e-6
            ]
            if j < len(cut.boundaries) and cut.boundaries[j].order is None:
                curve.append((np.nan, np.nan))
        axes.plot(*np.reshape(curve, (-1, 2)).T, color=colour, label=f"{isotherm.temperature:g} K")
    axes.set(
        xlim=(0, 1), xlabel="x", ylabel=f"Voltage against {anode.element} (V)", title="Voltage"
    )
    axes.legend()
