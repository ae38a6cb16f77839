"""`celoop predict`."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def predict(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="A model.json.")],
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Structure files, folders or globs.")
    ],
) -> None:
    """Print, as CSV, the model's energy for the whole cell of each structure.

    A structure that cannot be predicted gets an empty energy, a message and exit status 1.
    """
    from celoop.campaign.predicting import predictions
    from celoop.expansion.expansion import ClusterExpansion
    from celoop.support.progress import say
    from celoop.support.storage import csv_text

    found = predictions(ClusterExpansion.load(model), files)
    rows = [(row.source, row.formula, row.energy_ev) for row in found]
    text = csv_text(("source", "formula", "energy_ev"), rows)
    sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
    sys.stdout.flush()
    refused = [row for row in found if row.reason]
    for row in refused:
        say(f"error: {row.source}: {row.reason}")
    if refused:
        raise typer.Exit(1)
