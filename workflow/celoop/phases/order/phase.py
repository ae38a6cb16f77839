"""A phase: a periodic pattern of occupation, told from others by the symmetry it keeps."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Literal

import numpy as np
import spglib

from celoop.lattice.lattice import Lattice
from celoop.lattice.ordering import Ordering
from celoop.lattice.species import turned
from celoop.lattice.supercell import Supercell

# A rival is an ordering just above the hull; a phase is "found" when a chain falls into it.
Origin = Literal["disordered", "ground state", "rival", "found"]

_ALIKE = 0.6


@dataclass(frozen=True)
class PhaseRecord:
    """A phase as plain data."""

    matrix: list[list[int]]
    pattern: list[list[float]]
    origin: Origin


@dataclass(frozen=True, eq=False)
class Phase:
    """`pattern[site, code]` is the share of a species on an active site of the smallest cell.

    A *slot* is one species on one site, and so one entry of `pattern.ravel()`. Symmetry operations
    permute slots. With `reversal`, turning every spin is one of them, so a ferromagnet is ordered.
    """

    cell: Supercell
    pattern: np.ndarray
    origin: Origin
    reversal: bool = False

    @classmethod
    def of(cls, ordering: Ordering, origin: Origin, reversal: bool = False) -> Phase:
        """The phase that is perfectly ordered as `ordering`."""
        ordering = ordering.canonical()
        codes = ordering.occupancy[active_sites(ordering.supercell)]
        width = ordering.lattice.species_numbers.shape[1]
        return cls(ordering.supercell, np.eye(width)[codes], origin, reversal)

    @classmethod
    def disordered(cls, lattice: Lattice, pattern: np.ndarray, reversal: bool = False) -> Phase:
        """The phase with all the symmetry of the lattice, and the mean shares of `pattern`."""
        cell = primitive_cell(lattice)
        mean = pattern.ravel()[slot_permutations(cell, reversal)].mean(axis=0)
        return cls(cell, mean.reshape(pattern.shape).round(12), "disordered", reversal)

    @classmethod
    def restored(cls, lattice: Lattice, record: PhaseRecord, reversal: bool = False) -> Phase:
        """The inverse of `record`."""
        cell = Supercell(lattice, record.matrix)
        return cls(cell, np.array(record.pattern), record.origin, reversal)

    @cached_property
    def record(self) -> PhaseRecord:
        """Plain data."""
        return PhaseRecord(self.cell.matrix.tolist(), self.pattern.tolist(), self.origin)

    @property
    def perfect(self) -> bool:
        """Whether each site holds one species alone."""
        return bool(self.pattern.max(axis=1).min() == 1)

    @cached_property
    def variants(self) -> np.ndarray:
        """A permutation of the slots for each distinct variant in this cell, identity first."""
        moves = slot_permutations(self.cell, self.reversal)
        images = self.pattern.ravel().round(9)[moves]
        return moves[np.sort(np.unique(images, axis=0, return_index=True)[1])]

    @cached_property
    def classes(self) -> np.ndarray:
        """For each slot, the number of its set of slots that are equivalent in this phase."""
        return _orbits(self.pattern.ravel(), slot_permutations(self.cell, self.reversal))

    @cached_property
    def site_classes(self) -> np.ndarray:
        """For each site, the number of its set of sites that are equivalent in space alone."""
        return _orbits(self.pattern, active_permutations(self.cell))

    @cached_property
    def ordered(self) -> bool:
        """Whether any symmetry of the model is broken."""
        return len(self.variants) > 1

    @cached_property
    def space_group(self) -> tuple[int, str]:
        """Its number and symbol."""
        lattice = self.cell.lattice
        kinds = lattice.sublattices[self.cell.prim_sites] + len(self.pattern)
        kinds[active_sites(self.cell)] = self.site_classes
        crystal: Any = (self.cell.cell, self.cell.positions, kinds)
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            found: Any = spglib.get_symmetry_dataset(crystal, symprec=1e-4)
        return int(found.number), str(found.international)

    def symmetrized(self, shares: np.ndarray) -> np.ndarray:
        """Average shares (..., slot) over the slots that are equivalent in this phase."""
        members = self._members
        return (shares @ members / members.sum(axis=0))[..., self.classes]

    def same_symmetry(self, other: Phase) -> bool:
        """Whether one could turn into the other with no transition."""
        if self is other or not (self.ordered or other.ordered):
            return True
        if self.cell != other.cell or self.classes.max() != other.classes.max():
            return False
        turned = self.classes[self.variants]
        return bool((turned == turned[:, first_of_class(other.classes)]).all(axis=1).any())

    def same_as(self, other: Phase) -> bool:
        """Whether it also has the same species on the same sites: Cu3Au is not CuAu3."""
        return self.same_symmetry(other) and self.resembles(other.pattern)

    def resembles(self, pattern: np.ndarray) -> bool:
        """Whether a pattern in this cell departs from disorder in the same direction."""
        if not self.ordered:
            return True
        own, other = (departure(self.cell, p, self.reversal) for p in (self.pattern, pattern))
        overlap = (own.ravel()[self.variants] @ other.ravel()).max()
        return bool(overlap > _ALIKE * np.linalg.norm(own) * np.linalg.norm(other))

    def tiled(self, cell: Supercell) -> np.ndarray:
        """For each active site of a multiple of this cell, its site in the pattern."""
        return folding(cell, self.cell)

    def tiled_slots(self, cell: Supercell) -> np.ndarray:
        """For each slot of a multiple of this cell, its slot in the pattern."""
        width = self.pattern.shape[1]
        return (self.tiled(cell)[:, None] * width + np.arange(width)).ravel()

    @cached_property
    def _members(self) -> np.ndarray:
        return np.eye(self.classes.max() + 1)[self.classes]


@lru_cache(maxsize=16)
def primitive_cell(lattice: Lattice) -> Supercell:
    """The supercell of size 1."""
    return Supercell(lattice, np.eye(3))


def active_sites(cell: Supercell) -> np.ndarray:
    """The numbers of the sites that may hold more than one species."""
    return (cell.lattice.active[:, None] * cell.size + np.arange(cell.size)).ravel()


def ordering_of(cell: Supercell, codes: np.ndarray) -> Ordering:
    """The ordering with the given codes on its active sites."""
    occupancy = np.zeros(cell.n_sites, dtype=np.int8)
    occupancy[active_sites(cell)] = codes
    return Ordering(cell, occupancy)


def folding(cell: Supercell, onto: Supercell) -> np.ndarray:
    """For each active site of `cell`, its place among those of a cell that it is a multiple of."""
    basis = np.arange(len(cell.lattice.active))
    return (basis[:, None] * onto.size + onto.cell_index(cell.cells)).ravel()


@lru_cache(maxsize=256)
def active_permutations(cell: Supercell) -> np.ndarray:
    """The symmetry operations of a cell, as permutations of its active sites, identity first."""
    sites = active_sites(cell)
    return np.unique(np.searchsorted(sites, cell.permutations[:, sites]), axis=0)


@lru_cache(maxsize=64)
def slot_permutations(cell: Supercell, reversal: bool) -> np.ndarray:
    """The same as permutations of its slots. With `reversal`, each also with the spins turned."""
    width = cell.lattice.species_numbers.shape[1]
    moves = (width * active_permutations(cell)[..., None] + np.arange(width)).astype(np.int32)
    moves = moves.reshape(len(moves), -1)
    return np.vstack([moves, moves[:, _turning(cell)]]) if reversal else moves


def departure(cell: Supercell, pattern: np.ndarray, reversal: bool = False) -> np.ndarray:
    """A pattern less its mean over each sublattice, and over both spins: what is left is order."""
    sublattices = cell.lattice.sublattices[cell.lattice.active].repeat(cell.size)
    same = sublattices[:, None] == sublattices
    mean = (same @ pattern / same.sum(axis=1, keepdims=True)).ravel()
    if reversal:
        mean = (mean + mean[_turning(cell)]) / 2
    return pattern - mean.reshape(pattern.shape)


def first_of_class(classes: np.ndarray) -> np.ndarray:
    """For each item, the first item of its class."""
    return np.unique(classes, return_index=True)[1][classes]


def _turning(cell: Supercell) -> np.ndarray:
    """For each slot, the one with the opposite spin."""
    lattice = cell.lattice
    width = lattice.species_numbers.shape[1]
    codes = np.tile(np.arange(width), (len(lattice.active), 1))
    for row, site in zip(codes, lattice.active, strict=True):
        names = lattice.species[site]
        row[: len(names)] = [names.index(turned(name)) for name in names]
    codes = codes.repeat(cell.size, axis=0)
    return (width * np.arange(len(codes))[:, None] + codes).ravel()


def _orbits(values: np.ndarray, moves: np.ndarray) -> np.ndarray:
    """Number the sets of rows that the moves which keep `values` turn into each other."""
    kept = np.abs(values[moves] - values).reshape(len(moves), -1).max(axis=1) < 1e-9
    return np.unique(moves[kept].min(axis=0), return_inverse=True)[1]
