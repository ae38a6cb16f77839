"""ledger.csv: one row for every structure ever proposed or imported."""

import csv
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from celoop.campaign.history import Batch
from celoop.campaign.project import Project
from celoop.modelling.dataset import MIN_STRUCTURES
from celoop.modelling.entries import Entry
from celoop.modelling.residuals import Residual
from celoop.support.errors import InputError
from celoop.support.flags import Flag, explained
from celoop.support.storage import FORMAT_VERSION, write_csv

COLUMNS = (
    "id",
    "source",
    "formula",
    "energy_ev",
    "status",
    "reason",
    "iteration",
    "origin",
    "method",
    "strain",
    "max_displacement_angstrom",
    "cv_error_mev_per_atom",
    "flag",
    "format_version",
    "weight",
)
_OUTLIER = Flag("outlier", "far off the fit. Check the calculation, or list its id under `exclude`")


def write_ledger(
    path: Path,
    entries: Iterable[Entry],
    residuals: Mapping[str, Residual] | None = None,
    weights: Mapping[str, float] | None = None,
) -> None:
    """Write the entries, with each accepted one's residual and weight where there is a fit."""
    residuals, weights = residuals or {}, weights or {}
    rows = ((*_row(e, residuals.get(e.id)), weights.get(e.id)) for e in entries)
    write_csv(path, COLUMNS, rows)


def update_ledger(path: Path, entries: Sequence[Entry]) -> None:
    """Write the entries, unless the ledger has the same verdicts, and perhaps residuals too."""
    if path.exists():
        with path.open(encoding="utf-8", errors="replace", newline="") as file:
            listed = [
                (row.get("id"), row.get("status"), _own_flags(row.get("flag") or ""))
                for row in csv.DictReader(file)
            ]
        if listed == [(entry.id, entry.status, remarks(entry)[0]) for entry in entries]:
            return
    write_ledger(path, entries)


def pending_entries(batches: Iterable[Batch], folder: str = "calculations/") -> list[Entry]:
    """Rows for batches that have not been parsed yet."""
    return [
        Entry(
            id=request.id,
            source=folder + request.id,
            iteration=batch.iteration,
            status="pending",
            reason="its batch is not finished yet",
            formula=request.batch.get("formula", ""),
            origin=request.batch.get("origin", ""),
        )
        for batch in batches
        for request in batch.requests
    ]


def remarks(entry: Entry, residual: Residual | None = None) -> tuple[str, str]:
    """A row's `flag` and `reason`. Only a structure that is in the fit shows its flags."""
    if entry.status != "accepted":
        return "", entry.reason
    flags = [*entry.flags, *([_OUTLIER] if residual and residual.outlier else [])]
    return "; ".join(flag.name for flag in flags), f"{entry.reason} {explained(flags)}".strip()


def _own_flags(column: str) -> str:
    """The flags in a written row that do not come from a fit."""
    return column.removesuffix(_OUTLIER.name).removesuffix("; ")


def _row(entry: Entry, residual: Residual | None) -> tuple[object, ...]:
    flag, reason = remarks(entry, residual)
    return (
        entry.id,
        entry.source,
        entry.formula,
        entry.energy_ev,
        entry.status,
        reason,
        entry.iteration,
        entry.origin,
        entry.method,
        None if entry.strain is None else round(entry.strain, 4),
        None if entry.displacement is None else round(entry.displacement, 4),
        None if residual is None else round(residual.mev_per_atom, 3),
        flag,
        FORMAT_VERSION,
    )


def too_few(project: Project, entries: Sequence[Entry], advice: str) -> InputError:
    """The error for entries of which too few were accepted, with their commonest reasons."""
    accepted = sum(entry.status == "accepted" for entry in entries)
    reasons = Counter(entry.reason for entry in entries if entry.reason).most_common(3)
    return InputError(
        f"Only {accepted} of {len(entries)} structures were accepted, and a fit needs at least "
        f"{MIN_STRUCTURES}. {project.ledger} gives each one's reason. {advice}".strip()
        + "".join(f"\n  {count} × {reason}" for reason, count in reasons)
    )
