"""Errors by iteration, and predictions against the reference."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from celoop.modelling.residuals import held_out_residuals
from celoop.report.charts.chart import (
    COLOURS,
    FAINT,
    Chart,
    fit_error_axis,
    series_style,
    square_panel,
)
from celoop.report.findings import Findings
from celoop.report.words import NAMES, counted, number


def errors_by_iteration(findings: Findings) -> list[Chart]:
    """Draw each fit's errors and its size, once there is a history."""
    if len(findings.assessments) < 2:
        return []
    chart = Chart(
        "errors_by_iteration",
        "Errors by iteration",
        "The thermal error is what to expect on large cells that Monte Carlo visits. The new-batch "
        "error is that of the previous iteration's model, on structures it had never seen. Those "
        "and the ones in CV are mostly small cells, chosen for being hard to predict.",
        (
            "method",
            "iteration",
            "n_accepted",
            "cv_mev_per_atom",
            "batch_rmse_mev_per_atom",
            "n_terms",
            "thermal_error_mev_per_atom",
        ),
        panels=4,
        per_row=4,
        size=(2.45, 2.7),
    )
    for method in findings.fits:
        scores = [(a, a.models[method]) for a in findings.assessments if method in a.models]
        x = [a.iteration for a, _ in scores]
        series = [
            (s.cv_mev_per_atom, s.batch_rmse_mev_per_atom, s.n_terms, s.thermal_error_mev_per_atom)
            for _, s in scores
        ]
        chart.rows += [
            (method, a.iteration, a.n_accepted, *values)
            for (a, _), values in zip(scores, series, strict=True)
        ]
        texts = [
            f"{NAMES[method]}, iteration {a.iteration}: {counted(a.n_accepted, 'structure')}, "
            f"{counted(s.n_terms, 'term')}\nThermal {number(s.thermal_error_mev_per_atom)}, CV "
            f"{number(s.cv_mev_per_atom)}, new batch {number(s.batch_rmse_mev_per_atom)} meV/atom"
            for a, s in scores
        ]
        columns = np.array(series, dtype=float).reshape(-1, 4).T[[3, 0, 1, 2]]
        for axes, y in zip(chart.axes, columns, strict=True):
            axes.plot(x, y, label=NAMES[method], **series_style(method))
            chart.tips(axes, x, y, texts)
    titles = ("Thermal error", "CV error", "New-batch error", "Model size")
    for axes, title in zip(chart.axes, titles, strict=True):
        span = findings.assessments[0].iteration - 0.3, findings.assessments[-1].iteration + 0.3
        axes.set(title=title, xlabel="Iteration", xlim=span)
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    for axes, column in zip(chart.axes[:3], (6, 3, 4), strict=True):
        axes.set_ylabel("RMS error (meV/atom)")
        fit_error_axis(axes, [row[column] for row in chart.rows])
    chart.axes[3].set(ylabel="Non-zero ECIs", ylim=(0, None))
    chart.axes[3].yaxis.set_major_locator(MaxNLocator(5, integer=True))
    chart.legend()
    return [chart]


def parity(findings: Findings) -> list[Chart]:
    """Draw each fit's held-out predictions, as formation energies."""
    dataset = findings.dataset
    held_out = any(np.isfinite(fit.cv_predictions).any() for fit in findings.fits.values())
    chart = Chart(
        "parity",
        "Predictions against the reference",
        "Each structure is predicted by the cross-validation fold that left it out. "
        if held_out
        else "There are too few structures to leave any out, so these are fitted values. ",
        (
            *("method", "id", "source", "formula", "reference_mev_per_atom"),
            *("predicted_mev_per_atom", "error_mev_per_atom", "held_out", "outlier"),
        ),
        panels=len(findings.fits),
        size=square_panel(len(findings.fits)),
    )
    chart.caption += "Energies are relative to the reference's end members."
    x = 1000 * findings.checks.reference.hull.formation_energies
    for axes, (method, fit) in zip(chart.axes, findings.fits.items(), strict=True):
        predicted = fit.cv_predictions if held_out else dataset.features @ fit.coefficients
        errors = 1000 * (predicted - dataset.energies) / dataset.atoms
        rows, y = np.flatnonzero(np.isfinite(errors)), x + errors
        flagged = {i for i, each in held_out_residuals(dataset, fit).items() if each.outlier}
        outlier = np.isin(dataset.ids, list(flagged))
        axes.axline((0, 0), slope=1, color=FAINT, lw=0.8)
        alpha = 0.75 if len(rows) < 400 else 0.4
        chart.dots(axes, x[rows], y[rows], color=COLOURS[method], ms=3.2, mew=0, alpha=alpha)
        chart.rings(axes, np.column_stack([x, y])[outlier], "Outlier")
        texts = (f"{NAMES[method]} is off by {number(e, 1, True)} meV/atom" for e in errors[rows])
        chart.tips(axes, x[rows], y[rows], texts, findings.places[rows])
        axes.set(title=NAMES[method], xlabel="Reference (meV/atom)", ylabel="Predicted (meV/atom)")
        note = f"CV {number(fit.cv_mev_per_atom)} meV/atom\n{counted(fit.n_terms, 'term')}"
        axes.text(0.04, 0.97, note, transform=axes.transAxes, va="top")
        chart.rows += [
            (method, *identity, x[row], y[row], errors[row], held_out, outlier[row])
            for row, identity in zip(rows, findings.identities(rows), strict=True)
        ]
    shown = [value for row in chart.rows for value in row[4:6]]
    margin = max(0.06 * np.ptp(shown), 0.5)
    for axes in chart.axes:
        limits = min(shown) - margin, max(shown) + margin
        axes.set(xlim=limits, ylim=limits)
    chart.legend()
    return [chart]
