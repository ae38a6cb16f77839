"""The tables of the page, as text that the template escapes."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from celoop.modelling.entries import Entry
from celoop.report.findings import Findings
from celoop.report.ground_states import GroundState
from celoop.report.words import MISSING, NAMES, number, typeset, with_error

MAX_ROWS = 300


@dataclass(frozen=True)
class Cell:
    """Text that links to a `file` in the results, or to a search of the ledger; `tone` is CSS."""

    text: str
    file: str | None = None
    search: str | None = None
    tone: str = ""


@dataclass(frozen=True)
class Table:
    """`align` has a letter, l or r, for each column. A table with no rows is not shown."""

    title: str
    columns: Sequence[str]
    align: str
    rows: Sequence[Sequence[str | Cell]]
    note: str = ""


def models(findings: Findings) -> Table:
    """Set the fits side by side."""
    figures = [_figures(findings, method) for method in findings.fits]
    names = [
        NAMES[method] + (" (saved)" if method == findings.chosen.method else "")
        for method in findings.fits
    ]
    labels = dict.fromkeys(label for each in figures for label in each if each[label] != MISSING)
    return Table(
        "The models side by side",
        ["", *names],
        "l" + "r" * len(names),
        [[label, *(each.get(label, MISSING) for each in figures)] for label in labels],
        "The thermal error is expected on large cells that Monte Carlo visits. Near the hull means "
        "the lower half of the structures. Plain CV counts every structure alike, however small or "
        "strained, and nested CV learns and chooses everything again in each fold. Ground "
        "states, voltages and differences are judged on the training structures.",
    )


def _figures(findings: Findings, method: str) -> dict[str, str]:
    fit, comparison = findings.fits[method], findings.comparisons[method]
    score = findings.scores.get(method)
    figures = {
        "Error on thermal cells (meV/atom)": number(
            score.thermal_error_mev_per_atom if score else None
        ),
        "CV error near the hull (meV/atom)": number(fit.near_hull_error_mev_per_atom),
        "CV error (meV/atom)": number(fit.cv_mev_per_atom),
        "Nested CV error (meV/atom)": number(fit.nested_cv_mev_per_atom),
        "Training error (meV/atom)": number(fit.train_rmse_mev_per_atom),
        "Non-zero ECIs": f"{fit.n_terms:,}",
        "Spurious ground states": f"{len(comparison.spurious):,}",
        "Missing ground states": f"{len(comparison.missing):,}",
        "Worst of those, from the other hull (meV/atom)": number(1000 * comparison.hull_error),
    }
    if len(comparison.voltage_errors):
        figures["Largest voltage error (V)"] = number(np.abs(comparison.voltage_errors).max(), 3)
        figures["Voltage steps of wrong stability"] = str(comparison.wrong_steps)
    for check, error in zip(findings.checks.differences, comparison.difference_errors, strict=True):
        figures[f"Error in {check.name} (eV per {check.per})"] = number(error, 3, signed=True)
    if (dielectric := findings.expansions[method].dielectric_constant) is not None:
        figures["Dielectric constant"] = number(dielectric, 1)
    penalties = (f"{name} {value:.2g}" for name, value in fit.hyperparameters.items())
    figures["Penalties"] = ", ".join(penalties)
    if fit.gap is not None:
        proof = "proved" if fit.status == "optimal" else f"within {100 * fit.gap:.2g}%"
        figures["Optimality of the selection"] = proof
    return figures


def iterations(findings: Findings) -> Table:
    """List how the saved model's method did in each iteration."""
    method = findings.chosen.method
    rows = [
        [
            str(each.iteration or "imported"),
            f"{each.n_batch:,}",
            f"{each.n_accepted:,}",
            number(score.thermal_error_mev_per_atom),
            number(score.near_hull_error_mev_per_atom),
            number(score.cv_mev_per_atom),
            number(score.batch_rmse_mev_per_atom),
            str(score.n_terms),
            str(score.spurious_ground_states),
            number(each.unverified_ground_states, 0),
        ]
        for each in findings.assessments
        if findings.project.config.calculates and (score := each.models.get(method))
    ]
    columns = (
        "Iteration",
        "New",
        "Accepted",
        "Thermal",
        "Near hull",
        "CV",
        "New-batch error",
        "ECIs",
        "Spurious",
        "Unverified",
    )
    note = "Errors are in meV/atom. Unverified ground states are predicted but not yet calculated."
    return Table(f"Iterations ({NAMES[method]})", columns, "lrrrrrrrrr", rows, note)


def worst_predicted(findings: Findings) -> Table:
    """List the outliers, and enough other structures to make five."""
    by_size = sorted(findings.residuals.items(), key=lambda item: -abs(item[1].mev_per_atom))
    count = max(5, sum(residual.outlier for _, residual in by_size))
    rows = []
    for entry_id, residual in by_size[:count]:
        row = findings.checks.rows[entry_id]
        entry = findings.entry(row)
        rows.append(
            [
                *_identity(findings, row),
                number(residual.mev_per_atom, 1, signed=True),
                number(entry.strain, 3),
                number(entry.displacement),
                Cell("outlier", tone="bad") if residual.outlier else "",
            ]
        )
    columns = ("Formula", "Source", "Error (meV/atom)", "Strain", "Displacement (Å)", "")
    title = f"Outliers and largest held-out errors ({NAMES[findings.chosen.method]})"
    note = (
        "The usual causes are a large relaxation, a calculation that went wrong, and a structure "
        "unlike any other, such as an end member."
    )
    return Table(title, columns, "llrrrl", rows, note)


def largest_terms(findings: Findings) -> Table:
    """List the saved model's interactions, the largest contribution first."""
    fit = findings.chosen
    table = findings.expansions[fit.method].eci_table(fit.eci_errors)
    terms = [term for term in table if term.order > 1 and term.eci_ev]
    rows = [
        [
            term.label,
            str(term.multiplicity),
            number(1000 * term.eci_ev),
            number(term.eci_std_ev and 1000 * term.eci_std_ev),
            number(1000 * term.coefficient_ev),
            f"{fit.selection_frequency[term.column]:.0%}",
        ]
        for term in sorted(terms, key=lambda term: -abs(term.coefficient_ev))
    ]
    columns = ("Term", "Multiplicity m", "J (meV)", "± (meV)", "m J (meV)", "Folds that keep it")
    return Table(f"Interactions of the saved model ({NAMES[fit.method]})", columns, "lrrrrr", rows)


def ground_states(findings: Findings, states: Sequence[GroundState]) -> Table:
    """List every structure that is on any hull, those that a model has wrong first."""
    reference = findings.checks.reference.hull
    wrong = {
        row for each in findings.comparisons.values() for row in (*each.spurious, *each.missing)
    }
    rows = []
    for state in sorted(states, key=lambda each: each.row not in wrong):
        true = reference.above[state.row]
        cells = [Cell(number(1000 * true) if true else "ground state")]
        for method, comparison in findings.comparisons.items():
            ours = comparison.physics.hull.above[state.row]
            if ours:
                text = with_error(
                    1000 * ours, 1000 * findings.error_bars[method].above_hull(state.row)
                )
                cells.append(Cell(text) if true else Cell(f"missing, {text}", tone="warn"))
            else:
                cells.append(Cell("spurious", tone="bad") if true else Cell("✓", tone="good"))
        link = Cell("CIF", file=state.file) if state.file else ""
        rows.append([*_identity(findings, state.row), *cells, link])
    names = [NAMES[name] for name in findings.physics]
    return Table(
        "Ground states, right and wrong",
        ["Formula", "Source", *names, "File"],
        "ll" + "r" * len(names) + "l",
        rows,
        "Numbers are meV/atom above that column's hull, with standard errors. The files hold "
        "the ideal orderings.",
    )


def predicted_ground_states(findings: Findings, files: Sequence[str]) -> Table:
    """List what the search found below the hull and the loop has not calculated."""
    orderings = [each.ordering for each in findings.predicted]
    errors = findings.expansions[findings.chosen.method].standard_errors(orderings)
    rows: list[list[str | Cell]] = [
        [
            each.ordering.formula,
            with_error(each.above_hull_mev_per_atom, 1000 * error / each.ordering.n_atoms, 1),
            Cell("CIF", file=file),
        ]
        for each, error, file in zip(findings.predicted, errors, files, strict=False)
    ]
    columns = ("Cell", "From the hull (meV/atom)", "File")
    note = "A dash marks a composition outside the range calculated so far."
    return Table("Predicted ground states, not yet calculated", columns, "lrl", rows, note)


def reasons(findings: Findings) -> Table:
    """Group what was left out by its reason, whatever the numbers and elements in it."""
    groups: dict[tuple[str, str], list[Entry]] = defaultdict(list)
    for entry in findings.entries:
        if entry.status not in ("accepted", "pending"):
            words = [word for word in entry.reason.split() if re.fullmatch("[a-z]{3,}", word)]
            groups[entry.status, " ".join(words[:3])].append(entry)
    rows: list[list[str | Cell]] = [
        [f"{len(group):,}", status, group[0].reason, Cell(group[0].source, search=group[0].id)]
        for (status, _), group in sorted(groups.items(), key=lambda item: -len(item[1]))
    ]
    return Table(
        "Why structures were left out", ("Count", "Status", "For example", "In"), "rlll", rows
    )


def _identity(findings: Findings, row: int) -> tuple[str, Cell]:
    entry = findings.entry(row)
    return typeset(findings.formulas[row]), Cell(entry.source, search=entry.id)
