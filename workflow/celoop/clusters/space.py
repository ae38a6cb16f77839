"""A cluster space: the terms of an expansion, and their values for any structure."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from celoop.clusters.aliasing import aliased_orbits
from celoop.clusters.basis import site_functions
from celoop.clusters.classify import build_orbits
from celoop.clusters.correlations import Correlator
from celoop.clusters.describe import describe_space, term_labels
from celoop.clusters.ewald import EwaldSum
from celoop.clusters.hierarchy import build_hierarchies
from celoop.clusters.record import check_terms, record_terms
from celoop.clusters.settings import checked_cutoffs
from celoop.clusters.sites import reaches_across_vacuum
from celoop.lattice.lattice import Lattice
from celoop.lattice.ordering import AnyStructure, Ordering
from celoop.lattice.supercell import Supercell
from celoop.support.errors import InputError
from celoop.support.progress import say

if TYPE_CHECKING:
    from celoop.lattice.mapping.settings import MappingSettings


class ClusterSpace:
    """The terms of an expansion: a lattice's correlation functions, and optionally Ewald energy.

    Each term is a column. They run from the constant through points, pairs and larger clusters,
    each by rising diameter, with the Ewald term last. `len(space)` counts them, and
    `print(space)` lists the orbits.

    Args:
        prim: A `Lattice`, or a disordered structure. Occupancies that sum to less than 1
            mean vacancies.
        cutoffs: The largest diameter in Å (inclusive) for each number of sites.
        basis: `sinusoid`, `indicator` or `chebyshev`.
        ewald: Whether to add the electrostatic energy of the formal charges.
        orthonormal: Whether to make each site basis orthonormal.

    Attributes:
        lattice: The `Lattice`, in its primitive cell.

    Raises:
        InputError: If no site is mixed, the cutoffs are not valid or give too many clusters, the
            basis is unknown, or `ewald` is set for a lattice without oxidation states.

    Example:
        >>> from celoop import ClusterSpace, Lattice, enumerate_structures
        >>> fcc = Lattice.build([[0, 2, 2], [2, 0, 2], [2, 2, 0]], [[0, 0, 0]], [["Cu", "Au"]])
        >>> space = ClusterSpace(fcc, cutoffs={2: 4.0, 3: 3.0})
        >>> space.orders.tolist(), space.multiplicities.tolist()
        ([0, 1, 2, 2, 3], [1, 1, 6, 3, 8])
        >>> structures = list(enumerate_structures(fcc, sizes=[1, 2]))
        >>> space.ordering(structures[0]).formula, space.features(structures[0]).tolist()
        ('Au1', [1.0, 1.0, 1.0, 1.0, 1.0])
        >>> space.feature_matrix(structures).shape
        (4, 5)
    """

    def __init__(
        self,
        prim: AnyStructure | Lattice,
        cutoffs: Mapping[int, float],
        basis: str = "sinusoid",
        ewald: bool = False,
        orthonormal: bool = False,
    ) -> None:
        self.lattice = Lattice.from_structure(prim)
        self.cutoffs = checked_cutoffs(cutoffs)
        self.basis = str(basis).lower()
        self.ewald = bool(ewald)
        self.orthonormal = bool(orthonormal)
        if self.ewald and not self.lattice.charged:
            raise InputError(
                "the Ewald term needs oxidation states, and the lattice has none: write its "
                "species like Li+ and O2-, or switch ewald off"
            )
        if not len(self.lattice.active):
            raise InputError(
                "every site of the lattice holds a single species, so there is nothing to "
                "expand: list two or more species on at least one site"
            )
        self.site_functions = tuple(
            site_functions(self.basis, len(species), self.orthonormal)
            for species in self.lattice.species
        )
        boxed = self.lattice.boxed and len(self.lattice.periodicity.vacuum)
        sites = self.lattice.with_min_vacuum(None) if boxed else self.lattice
        self.orbits = build_orbits(sites, self.cutoffs, self.site_functions)
        if reaches_across_vacuum(sites, max(self.cutoffs.values(), default=0)):
            say(
                f"warning: a cutoff reaches across the vacuum round the {sites.periodicity.name}, "
                "and clusters that cross it are left out. If the gap is no vacuum, set "
                "lattice.min_vacuum_angstrom to null."
            )

    def __len__(self) -> int:
        return int(self.orbits[-1].columns[-1]) + 1 + self.ewald

    def __repr__(self) -> str:
        return describe_space(self)

    @cached_property
    def orbit_index(self) -> np.ndarray:
        """Each column's orbit, counted from 0. The Ewald term has a number of its own."""
        return self._per_column([orbit.index for orbit in self.orbits], len(self.orbits))

    @cached_property
    def orders(self) -> np.ndarray:
        """Each column's number of sites: 0 for the constant, and -1 for the Ewald term."""
        return self._per_column([orbit.order for orbit in self.orbits], -1)

    @cached_property
    def diameters(self) -> np.ndarray:
        """Each column's diameter in Å: 0 for the constant, the points and the Ewald term."""
        return self._per_column([orbit.diameter for orbit in self.orbits], 0.0)

    @cached_property
    def multiplicities(self) -> np.ndarray:
        """Each column's number of equivalent labelled clusters per primitive cell."""
        return self._per_column([o.multiplicity * o.degeneracies for o in self.orbits], 1)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """A distinct name for each column."""
        return term_labels(self)

    @property
    def hierarchy(self) -> np.ndarray:
        """Rows of (parent, child) columns; the parent is a largest sub-cluster of the child."""
        return self._hierarchies[0]

    @property
    def orbit_hierarchy(self) -> np.ndarray:
        """Rows of (parent, child) indices into `orbits`."""
        return self._hierarchies[1]

    def ordering(self, structure: AnyStructure, mapping: MappingSettings | None = None) -> Ordering:
        """Map a structure onto the lattice.

        Args:
            structure: An ideal or relaxed structure. An `Ordering` is returned as it is.
            mapping: How far it may have relaxed, as `MappingSettings`.

        Returns:
            Its `Ordering`.

        Raises:
            MappingError: If it does not map, or is charged in a space with an Ewald term.
        """
        if isinstance(structure, Ordering):
            return structure
        from celoop.lattice.mapping.structure import map_structure

        mapped = map_structure(self.lattice, structure, mapping, allow_charged=not self.ewald)
        return mapped.ordering

    def features(self, structure: AnyStructure) -> np.ndarray:
        """Evaluate every term for one structure.

        Args:
            structure: An ideal or relaxed structure.

        Returns:
            The correlations, and then any Ewald energy in eV per primitive cell.

        Raises:
            InputError: If the structure does not map, or is an ordering of another lattice.
        """
        return self.feature_matrix([structure])[0]

    def correlations(self, structure: AnyStructure) -> np.ndarray:
        """Return the features without the Ewald term."""
        return self._correlator(self._orderings([structure]))[0]

    def feature_matrix(self, structures: Iterable[AnyStructure]) -> np.ndarray:
        """Evaluate every term for many structures, far faster than one by one.

        Args:
            structures: Each as for `features`.

        Returns:
            A row of `features` for each structure.

        Raises:
            InputError: As `features` does.
        """
        orderings = self._orderings(structures)
        matrix = self._correlator(orderings)
        if self.ewald:
            return np.column_stack([matrix, self._ewald_sum.energies(orderings)])
        return matrix

    def aliased_orbits(self, supercells: Iterable[Supercell]) -> list[tuple[int, ...]]:
        """Return the groups of orbits that no orderings of these supercells can separate.

        The last orbit of each group is the one that the earlier ones account for.
        """
        return aliased_orbits(self.orbits, supercells)

    def as_dict(self) -> dict[str, Any]:
        """Return plain data: the settings, and the meaning of every column."""
        return {
            "lattice": self.lattice.as_dict(),
            "cutoffs": {str(order): cutoff for order, cutoff in self.cutoffs.items()},
            "basis": self.basis,
            "ewald": self.ewald,
            "orthonormal": self.orthonormal,
            "terms": record_terms(self),
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> ClusterSpace:
        """Rebuild a space from `as_dict`, refusing if any column would mean something else."""
        lattice = Lattice.from_dict(data["lattice"])
        space = cls(lattice, data["cutoffs"], data["basis"], data["ewald"], data["orthonormal"])
        check_terms(data["terms"], record_terms(space))
        return space

    @cached_property
    def _hierarchies(self) -> tuple[np.ndarray, np.ndarray]:
        return build_hierarchies(self.lattice, self.orbits)

    @cached_property
    def _correlator(self) -> Correlator:
        return Correlator(self.lattice, self.orbits)

    @cached_property
    def _ewald_sum(self) -> EwaldSum:
        return EwaldSum(self.lattice)

    def _per_column(self, by_orbit: list[Any], ewald: float) -> np.ndarray:
        parts = [
            np.broadcast_to(value, orbit.columns.shape)
            for value, orbit in zip(by_orbit, self.orbits, strict=True)
        ]
        return np.concatenate([*parts, [ewald]])[: len(self)]

    def _orderings(self, structures: Iterable[AnyStructure]) -> list[Ordering]:
        orderings = [self.ordering(structure) for structure in structures]
        for lattice in dict.fromkeys(ordering.lattice for ordering in orderings):
            if not _same_sites(lattice, self.lattice):
                raise InputError(
                    f"an ordering of {lattice} was given to a space of {self.lattice}: "
                    "pass its to_structure() to have it mapped"
                )
        return orderings


def _same_sites(first: Lattice, second: Lattice) -> bool:
    """Tell whether occupancy codes mean the same on two lattices."""
    return first is second or (
        first.species == second.species
        and np.allclose(first.cell, second.cell)
        and np.allclose(first.positions, second.positions)
    )
