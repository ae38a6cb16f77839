"""The orderings in users' structure files, on a given lattice or on the one that they show."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from celoop.campaign.lattice_source import LatticeSource
from celoop.lattice.lattice import Lattice
from celoop.lattice.ordering import AnyStructure, Ordering
from celoop.lattice.species import element_of
from celoop.readers.objects import as_list, structure_record
from celoop.readers.reading import read_structures
from celoop.sampling.observables.parents import by_elements
from celoop.support.errors import InputError


def orderings_in(
    paths: str | Path | AnyStructure | Iterable[Any], lattice: str | Path | None = None
) -> list[tuple[str, Ordering]]:
    """Read structure files, and map every structure onto a lattice by its elements alone.

    Args:
        paths: Structure files, folders or globs, or the structures themselves, relaxed or ideal.
        lattice: The path of a model, a project folder or a lattice file. By default the lattice is
            found from the first structure: rocksalt with its tetrahedral sites, fcc, bcc, or its
            own sites with the cations taken as alike.

    Returns:
        For each structure, where it was read from and its `Ordering`.

    Raises:
        InputError: If a structure cannot be read, or does not map.

    Example:
        >>> from pymatgen.core import Structure
        >>> from celoop import orderings_in
        >>> l10 = Structure([[2, 2, 0], [-2, 2, 0], [0, 0, 4]], ["Cu", "Au"], [[0] * 3, [0.5] * 3])
        >>> text = l10.to(filename="CuAu.cif")
        >>> [(source, ordering.counts) for source, ordering in orderings_in("CuAu.cif")]
        [('CuAu.cif', {'Cu': 1, 'Au': 1})]
    """
    records = []
    for number, path in enumerate(as_list(paths)):
        if not isinstance(path, str | Path):
            found = [structure_record(f"structure {number}", path)]
        elif not (found := read_structures(path)):
            raise InputError(f"{path}: no structures were found there.")
        records += found
    named = []
    for record in records:
        if record.crystal is None:
            raise InputError(f"{record.source}: {record.reason}")
        named.append((record.source, record.crystal.to_structure()))
    parent = settings = None
    if lattice is not None:
        source = LatticeSource.read(Path(lattice))
        parent, settings = _of_elements(source.lattice), source.mapping
    orderings = by_elements(named, parent, settings)
    return [(record.source, each) for record, each in zip(records, orderings, strict=True)]


def _of_elements(lattice: Lattice) -> Lattice:
    species = [{element_of(name) for name in site} for site in lattice.species]
    built = Lattice.build(lattice.cell, lattice.positions, species, lattice.tolerance)
    return replace(built, min_vacuum=lattice.min_vacuum)
