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
    """`pattern[site, code]` is the share of a species on an active site of the smallest cell."""

    cell: Supercell
    pattern: np.ndarray
    origin: Origin

    @classmethod
    def of(cls, ordering: Ordering, origin: Origin) -> Phase:
        """The phase that is perfectly ordered as `ordering`."""
        ordering = ordering.canonical()
        codes = ordering.occupancy[active_sites(ordering.supercell)]
        width = ordering.lattice.species_numbers.shape[1]
        return cls(ordering.supercell, np.eye(width)[codes], origin)

    @classmethod
    def disordered(cls, lattice: Lattice, pattern: np.ndarray) -> Phase:
        """The phase with all the symmetry of the lattice."""
        return cls(primitive_cell(lattice), pattern, "disordered")

    @classmethod
    def restored(cls, lattice: Lattice, record: PhaseRecord) -> Phase:
        """The inverse of `record`."""
        return cls(Supercell(lattice, record.matrix), np.array(record.pattern), record.origin)

    @property
    def record(self) -> PhaseRecord:
        """Plain data."""
        return PhaseRecord(self.cell.matrix.tolist(), self.pattern.tolist(), self.origin)

    @property
    def doubtful(self) -> bool:
        """Whether it counts as stable only where it clearly beats the ground states."""
        return self.origin in ("rival", "found")

    @cached_property
    def variants(self) -> np.ndarray:
        """A permutation of the sites for each distinct variant in this cell, identity first."""
        moves = active_permutations(self.cell)
        images = self.pattern.round(9)[moves].reshape(len(moves), -1)
        return moves[np.sort(np.unique(images, axis=0, return_index=True)[1])]

    @cached_property
    def classes(self) -> np.ndarray:
        """For each site, the number of its set of sites that are equivalent in this phase."""
        moves = active_permutations(self.cell)
        kept = np.abs(self.pattern[moves] - self.pattern).max(axis=(1, 2)) < 1e-9
        return np.unique(moves[kept].min(axis=0), return_inverse=True)[1]

    @cached_property
    def ordered(self) -> bool:
        """Whether any symmetry of the lattice is broken."""
        return len(self.variants) > 1

    @cached_property
    def space_group(self) -> tuple[int, str]:
        """Its number and symbol."""
        lattice = self.cell.lattice
        kinds = lattice.sublattices[self.cell.prim_sites] + len(self.classes)
        kinds[active_sites(self.cell)] = self.classes
        crystal: Any = (self.cell.cell, self.cell.positions, kinds)
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            found: Any = spglib.get_symmetry_dataset(crystal, symprec=1e-4)
        return int(found.number), str(found.international)

    def symmetrized(self, patterns: np.ndarray) -> np.ndarray:
        """Average patterns (..., site, code) over the sites that are equivalent in this phase."""
        return self._averaging @ patterns

    def same_symmetry(self, other: Phase) -> bool:
        """Whether one could turn into the other with no transition."""
        return (
            self is other
            or not (self.ordered or other.ordered)
            or (self.cell == other.cell and bool(_partitions(self, other.classes).any()))
        )

    def same_as(self, other: Phase) -> bool:
        """Whether it also has the same species on the same sites: Cu3Au is not CuAu3."""
        return self.same_symmetry(other) and self.resembles(other.pattern)

    def resembles(self, pattern: np.ndarray) -> bool:
        """Whether a pattern in this cell departs from disorder in the same direction."""
        if not self.ordered:
            return True
        own, other = departure(self.cell, self.pattern), departure(self.cell, pattern)
        overlap = (own[self.variants] * other).sum(axis=(1, 2)).max()
        return bool(overlap > _ALIKE * np.linalg.norm(own) * np.linalg.norm(other))

    def tiled(self, cell: Supercell) -> np.ndarray:
        """For each active site of a multiple of this cell, its site in the pattern."""
        return folding(cell, self.cell)

    @cached_property
    def _averaging(self) -> np.ndarray:
        same = self.classes[:, None] == self.classes
        return same / same.sum(axis=1, keepdims=True)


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


def departure(cell: Supercell, pattern: np.ndarray) -> np.ndarray:
    """A pattern less its mean over each sublattice: what is left is order."""
    sublattices = cell.lattice.sublattices[cell.lattice.active].repeat(cell.size)
    same = sublattices[:, None] == sublattices
    return pattern - same @ pattern / same.sum(axis=1, keepdims=True)


def _partitions(phase: Phase, classes: np.ndarray) -> np.ndarray:
    """For each variant of a phase, whether it groups the sites as `classes` does."""
    own = phase.classes[phase.variants]
    return ((own[:, :, None] == own[:, None]) == (classes[:, None] == classes)).all(axis=(1, 2))
