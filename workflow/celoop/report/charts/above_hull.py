"""Heights above the hull, which compare ground states in any number of components."""

import numpy as np

from celoop.report.charts.chart import COLOURS, FAINT, Chart, square_panel
from celoop.report.charts.hull_marks import IDENTITY, STATE, describe_heights, mark_wrong
from celoop.report.findings import Findings
from celoop.report.words import NAMES


def near_the_hull(findings: Findings) -> list[Chart]:
    """Draw each model's height above its hull against the reference's: any number of elements."""
    chart = Chart(
        "above_hull",
        "Near the hull",
        "The low-energy structures, each measured from its own hull, in all components at once. "
        "Spurious ground states lie along the bottom, and missing ones up the left side.",
        ("method", *IDENTITY, "reference_above_hull_mev_per_atom", *STATE),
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
        states = mark_wrong(chart, axes, findings, method, rows, np.column_stack([x, y]))
        chart.tips(axes, x, y, describe_heights(findings, method, rows), findings.places)
        wrong = f"{len(comparison.spurious)} spurious, {len(comparison.missing)} missing"
        axes.text(0.1, 0.97, wrong, transform=axes.transAxes, va="top", backgroundcolor="#ffffffc0")
        axes.set(title=NAMES[method], xlabel="Reference (meV/atom)", ylabel="Model (meV/atom)")
        identities = findings.identities(rows)
        chart.rows += [(method, *identities[i], x[i], y[i], states[i]) for i in rows]
    for axes in chart.axes:
        axes.set(xlim=(-0.04 * reach, reach), ylim=(-0.04 * reach, reach))
    chart.legend()
    return [chart]
