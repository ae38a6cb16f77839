"""`celoop read`."""

import sys
from typing import Annotated

import typer

from celoop.support.errors import InputError

_COLUMNS = ("source", "formula", "energy_ev", "status", "reason")


def read(
    paths: Annotated[
        list[str], typer.Argument(metavar="PATH...", help="Files, folders, archives or globs.")
    ],
    energy_key: Annotated[
        str | None, typer.Option(help="The key or column that holds the energy.")
    ] = None,
    per_atom: Annotated[
        bool | None, typer.Option("--per-atom/--per-cell", help="What that energy is given for.")
    ] = None,
    unit: Annotated[str | None, typer.Option(help="Its unit: eV, meV, Ry or Ha.")] = None,
    structure_key: Annotated[
        str | None, typer.Option(help="The table column that names each structure.")
    ] = None,
    structures: Annotated[
        str | None, typer.Option(help="The file whose structures a table numbers from 0.")
    ] = None,
) -> None:
    """Show, as CSV, the calculations found in existing files."""
    from pydantic import ValidationError

    from celoop.readers.reading import read_data
    from celoop.readers.settings import DataSource
    from celoop.support.progress import track
    from celoop.support.storage import csv_text

    options = {"energy_key": energy_key, "per_atom": per_atom, "unit": unit}
    options |= {"structure_key": structure_key, "structures": structures}
    try:
        sources = [DataSource.model_validate({"path": path, **options}) for path in paths]
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{fault['loc'][0]}: {fault['msg']}, not {fault['input']!r}.") from error
    records = track(read_data(sources), "Reading")
    rows = [[getattr(record, column) for column in _COLUMNS] for record in records]
    if not rows:
        raise InputError(f"{', '.join(paths)}: no calculations were found. Name a file to see why.")
    sys.stdout.buffer.write(csv_text(_COLUMNS, rows).encode(errors="backslashreplace"))
