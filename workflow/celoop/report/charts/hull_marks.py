"""What the figures of hulls share: marks on wrong ground states, hover text and columns."""

import numpy as np
from matplotlib.axes import Axes

from celoop.analysis.faces import Face
from celoop.analysis.hull import Hull
from celoop.modelling.checks.physics import Physics
from celoop.report.charts.chart import Chart
from celoop.report.findings import Findings
from celoop.report.words import NAMES, REFERENCE, number

IDENTITY = ("id", "source", "formula")
STATE = ("above_hull_mev_per_atom", "ground_state")


def face_hull(findings: Findings, face: Face, physics: Physics) -> Hull:
    """Return the hull of a subsystem's structures alone."""
    return Hull(findings.dataset.amounts[face.rows], physics.energies[face.rows])


def mark_wrong(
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
    chart.rings(axes, points[ours & ~true], "Spurious")
    if missing_too:
        chart.rings(axes, points[true & ~ours], "Missing", marker="x")
    return np.array(["no", "spurious", "missing", "yes"])[ours + 2 * true].tolist()


def describe_heights(findings: Findings, method: str, rows: np.ndarray) -> list[str]:
    """Say how far above the hull each row is, in the reference and in one model."""
    shown = {name: findings.physics[name].hull.above for name in (REFERENCE, method)}
    return [
        "; ".join(
            f"{NAMES[name]}: {number(1000 * float(above[row]), 1)} meV/atom above the hull"
            if above[row]
            else f"{NAMES[name]}: ground state"
            for name, above in shown.items()
        )
        for row in rows.tolist()
    ]
