"""Map structures by their elements alone, onto a given lattice or onto the one that they show."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import spglib

from celoop.lattice.conversion import as_structure
from celoop.lattice.lattice import MAX_SITES, Lattice
from celoop.lattice.mapping.settings import MappingSettings
from celoop.lattice.ordering import AnyStructure, Ordering
from celoop.lattice.species import VACANCY
from celoop.support.errors import InputError
from celoop.support.progress import track

if TYPE_CHECKING:
    from pymatgen.core import Structure

ANIONS = frozenset({"N", "O", "F", "S", "Cl", "Se", "Br", "Te", "I"})

_FCC = (1 - np.eye(3)) / 2
_BCC = 0.5 - np.eye(3)
_IDEAL_ANGSTROM = 0.1


def as_orderings(structures: Sequence[AnyStructure]) -> list[Ordering]:
    """Return orderings as they are, and other structures on the lattice that the first shows."""
    if all(isinstance(structure, Ordering) for structure in structures):
        return list[Any](structures)
    return by_elements([(f"structure {i}", as_structure(s)) for i, s in enumerate(structures)])


def by_elements(
    named: Sequence[tuple[str, Structure]],
    parent: Lattice | None = None,
    settings: MappingSettings | None = None,
) -> list[Ordering]:
    """Map structures, each with its name for messages. The `parent` holds elements only."""
    from celoop.lattice.mapping.structure import map_structure

    bare = [_bare(source, structure) for source, structure in named]
    if parent is None:
        elements = sorted({symbol for structure in bare for symbol in structure.symbol_set})
        parent = _parent(bare[0], elements, named[0][0])
    orderings = []
    for (source, _), structure in zip(track(named, "Mapping"), bare, strict=True):
        try:
            orderings.append(map_structure(parent, structure, settings).ordering)
        except InputError as error:
            raise InputError(f"{source}: {error}") from error
    return orderings


def _bare(source: str, structure: Structure) -> Structure:
    from pymatgen.core import Structure

    if not (isinstance(structure, Structure) and structure.is_ordered):
        raise InputError(f"{source}: expected a structure with one element on each site.")
    elements = [site.specie.symbol for site in structure]
    return Structure(structure.lattice, elements, structure.frac_coords)


def _parent(structure: Structure, elements: list[str], source: str) -> Lattice:
    from celoop.lattice.mapping.structure import map_structure

    for lattice in _candidates(structure, elements):
        try:
            map_structure(lattice, structure)
        except InputError:
            continue
        return lattice
    raise InputError(
        f"{source}: its lattice is not rocksalt, fcc or bcc, and its sites are too irregular to "
        "show another. Name a model, a project or a lattice file with --lattice."
    )


def _candidates(structure: Structure, elements: list[str]) -> Iterator[Lattice]:
    anions = [element for element in elements if element in ANIONS]
    cations = [element for element in elements if element not in ANIONS]
    is_anion = np.isin([site.specie.symbol for site in structure], anions)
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
