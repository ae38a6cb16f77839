"""The orderings in users' structure files, on a given lattice or on the one that they show."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import spglib

from celoop.campaign.lattice_source import LatticeSource
from celoop.lattice.lattice import MAX_SITES, Lattice
from celoop.lattice.mapping.settings import MappingSettings
from celoop.lattice.mapping.structure import map_structure
from celoop.lattice.ordering import AnyStructure, Ordering
from celoop.lattice.species import VACANCY, element_of
from celoop.readers.objects import as_list, structure_record
from celoop.readers.reading import read_structures
from celoop.readers.records import Crystal
from celoop.sampling.observables.tetrahedra import ANIONS
from celoop.support.errors import InputError
from celoop.support.progress import track

_FCC = (1 - np.eye(3)) / 2
_BCC = 0.5 - np.eye(3)
_IDEAL_ANGSTROM = 0.1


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
    crystals = []
    for record in records:
        if record.crystal is None:
            raise InputError(f"{record.source}: {record.reason}")
        crystals.append(record.crystal)
    if lattice is None:
        elements = {element for crystal in crystals for element in crystal.elements}
        parent, settings = _parent(crystals[0], sorted(elements), records[0].source), None
    else:
        source = LatticeSource.read(Path(lattice))
        species = [{element_of(name) for name in site} for site in source.lattice.species]
        parent, settings = _relabelled(source.lattice, species), source.mapping
    orderings = []
    for record, crystal in zip(track(records, "Mapping"), crystals, strict=True):
        try:
            orderings.append((record.source, _mapped(parent, crystal, settings)))
        except InputError as error:
            raise InputError(f"{record.source}: {error}") from error
    return orderings


def _relabelled(lattice: Lattice, species: list[set[str]]) -> Lattice:
    built = Lattice.build(lattice.cell, lattice.positions, species, lattice.tolerance)
    return replace(built, min_vacuum=lattice.min_vacuum)


def _mapped(lattice: Lattice, crystal: Crystal, settings: MappingSettings | None) -> Ordering:
    from pymatgen.core import Structure

    read = crystal.to_structure()
    bare = Structure(read.lattice, list(crystal.elements), read.frac_coords)
    return map_structure(lattice, bare, settings).ordering


def _parent(crystal: Crystal, elements: list[str], source: str) -> Lattice:
    for lattice in _candidates(crystal, elements):
        try:
            _mapped(lattice, crystal, None)
        except InputError:
            continue
        return lattice
    raise InputError(
        f"{source}: its lattice is not rocksalt, fcc or bcc, and its sites are too irregular to "
        "show another. Name a model, a project or a lattice file with --lattice."
    )


def _candidates(crystal: Crystal, elements: list[str]) -> Iterator[Lattice]:
    structure = crystal.to_structure()
    anions = [element for element in elements if element in ANIONS]
    cations = [element for element in elements if element not in ANIONS]
    is_anion = np.isin(crystal.elements, anions)
    if is_anion.any() and not is_anion.all():
        cell = _FCC * (4 * structure.volume / is_anion.sum()) ** (1 / 3)
        positions, optional = np.outer([0.5, 0, 0.25, 0.75], np.ones(3)), [*cations, VACANCY]
        if 2 * is_anion.sum() == len(is_anion):
            yield Lattice.build(cell, positions[:2], [anions, cations])
        yield Lattice.build(cell, positions[:2], [anions, optional])
        yield Lattice.build(cell, positions, [anions, optional, optional, optional])
    else:
        for shape in (_FCC, _BCC):
            scale = (structure.volume / len(structure) / abs(np.linalg.det(shape))) ** (1 / 3)
            yield Lattice.build(scale * shape, [[0, 0, 0]], [elements])
    sites: Any = (structure.lattice.matrix, structure.frac_coords, is_anion.astype(int))
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        found = spglib.standardize_cell(sites, to_primitive=True, symprec=_IDEAL_ANGSTROM)
    if found is not None and len(found[2]) <= min(MAX_SITES, max(len(structure) // 2, 8)):
        cell, positions, kinds = found
        yield Lattice.build(cell, positions, [anions if kind else cations for kind in kinds])
