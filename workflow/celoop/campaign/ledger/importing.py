"""The config's `data` as records with ids. Files that have not changed are not read again."""

from functools import partial
from typing import Any

from celoop.campaign.ledger.cache import Cache
from celoop.campaign.ledger.sources import data_units
from celoop.campaign.project import Project
from celoop.modelling.judging import by_id
from celoop.readers.discovery import Unit
from celoop.readers.reading import read_unit
from celoop.readers.records import Record
from celoop.support.errors import InputError
from celoop.support.progress import track


def imported_records(project: Project) -> dict[str, Record]:
    """Every structure under `data`, by id, in the order found."""
    if not project.config.data:
        return {}
    units = {unit.signature: unit for unit in data_units(project)}
    records: list[Record] = []
    with Cache(project.state / "records.json") as cache:
        cache.keep_only(units)
        for signature, unit in track(units.items(), "Reading data"):
            records += map(Record.from_dict, cache.get(signature, partial(_read, unit)))
    if not records:
        raise InputError(
            f"{project.config_file}: {project.section}data: no calculations were found there. "
            "`celoop read FILE` says why a file is not read."
        )
    return by_id(records)


def _read(unit: Unit) -> list[dict[str, Any]]:
    return [record.as_dict() for record in read_unit(unit)]
