"""The surrogate's energies against the reference's."""

import numpy as np

from celoop.modelling.scores import paired_energies
from celoop.report.charts.chart import COLOURS, FAINT, Chart
from celoop.report.findings import Findings
from celoop.report.words import REFERENCE, number


def levels(findings: Findings) -> list[Chart]:
    """Draw the orderings that both levels have calculated."""
    rows, ours, theirs = paired_energies(findings.dataset)
    if not len(rows):
        return []
    chart = Chart(
        "levels",
        "The surrogate against the reference",
        "Each point is an ordering that both levels have. Each level is measured from its own "
        "best fit by the elements alone, which removes their different zeros. A slope, or any "
        "difference that follows the clusters, does no harm: the fit learns it.",
        ("id", "source", "formula", "reference_mev_per_atom", "surrogate_mev_per_atom"),
        panels=2,
    )
    parity, difference = chart.axes
    parity.axline((0, 0), slope=1, color=FAINT, lw=0.8)
    difference.axhline(0, color=FAINT, lw=0.8)
    texts = [f"The surrogate differs by {number(gap, 1, True)} meV/atom" for gap in theirs - ours]
    panels = ((parity, theirs, "Surrogate"), (difference, theirs - ours, "Surrogate − reference"))
    for axes, y, label in panels:
        chart.dots(axes, ours, y, color=COLOURS[REFERENCE], ms=3.2, mew=0, alpha=0.7)
        axes.set(xlabel="Reference (meV/atom)", ylabel=f"{label} (meV/atom)")
        chart.tips(axes, ours, y, texts, np.asarray(findings.places)[rows])
    identities = findings.identities(rows)
    chart.rows += [(*who, a, b) for who, a, b in zip(identities, ours, theirs, strict=True)]
    return [chart]
