"""Records of the structures and energies that a Python program holds in memory."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from numbers import Real
from typing import Any

from celoop.lattice.conversion import as_structure, is_atoms, own_results
from celoop.lattice.spins import MOMENT_PROPERTIES
from celoop.readers.ase_files import atoms_record
from celoop.readers.reading import read_data
from celoop.readers.records import Record, guarded, signed_moments
from celoop.readers.settings import DataSource
from celoop.readers.structure_text import crystal_of
from celoop.support.errors import InputError


def as_list(given: Any) -> list[Any]:
    """Return several items as a list, or a list of the one path, source or structure."""
    one = isinstance(given, str | dict | DataSource) or hasattr(given, "pbc")
    return [given] if one or not isinstance(given, Iterable) else list(given)


def structure_record(source: str, structure: Any, energy: float | None = None) -> Record:
    """Return the record of any structure. Without an `energy` in eV, `Atoms` give their own."""
    if is_atoms(structure):
        return guarded(source, atoms_record, own_results(structure), energy)
    if hasattr(structure := as_structure(structure), "frac_coords"):
        return guarded(source, _pymatgen_record, structure, energy)
    raise InputError(f"{source}: expected a structure, not {type(structure).__name__}.")


def data_records(data: Any) -> Iterator[Record]:
    """Yield the records of paths and `data` options, and then of `Atoms` and pairs."""
    items = [os.fspath(each) if isinstance(each, os.PathLike) else each for each in as_list(data)]
    items = [DataSource.model_validate(each) if isinstance(each, dict) else each for each in items]
    yield from read_data(each for each in items if isinstance(each, str | DataSource))
    for number, item in enumerate(items):
        source = f"data[{number}]"
        if is_atoms(item):
            yield structure_record(source, item)
        elif isinstance(item, tuple | list) and len(item) == 2 and isinstance(item[1], Real):
            yield structure_record(source, item[0], float(item[1]))
        elif not isinstance(item, str | DataSource):
            raise InputError(
                f"{source} is a {type(item).__name__}. Give a path, ASE Atoms with an energy, "
                "or a pair of a structure and its energy in eV."
            )


def _pymatgen_record(source: str, structure: Any, energy: float | None) -> Record:
    properties = structure.site_properties
    moments = next((properties[key] for key in MOMENT_PROPERTIES if key in properties), [None])
    record = Record(source, crystal_of(structure), energy)
    known = all(moment is not None for moment in moments)
    return replace(record, moments=signed_moments(moments)) if known else record
