"""An ordering: one species on every site of a supercell."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from celoop.lattice.canonical import canonical_form
from celoop.lattice.lattice import Lattice
from celoop.lattice.species import (
    VACANCY,
    charge_of,
    element_of,
    ion_of,
    pymatgen_species,
    spin_of,
    turned,
    without_charge,
)
from celoop.lattice.supercell import Supercell

if TYPE_CHECKING:
    from ase import Atoms
    from pymatgen.core import Structure

AnyStructure: TypeAlias = "Structure | Atoms | Ordering"
"""What every public function takes for a structure."""


class Ordering:
    """One species on every site of a supercell: an ideal structure, with its vacancies.

    Get one from `map_structure`, `ClusterSpace.ordering` or `MonteCarlo.ordering`. A cluster
    space, a model and a chain take it in place of a structure, and then need not map it.

    Attributes:
        lattice: The `Lattice` that it is an ordering of.
        occupancy: For each site of the supercell, an index into the species that it may hold.

    Example:
        >>> from celoop import ClusterSpace, Lattice, enumerate_structures
        >>> fcc = Lattice.build([[0, 2, 2], [2, 0, 2], [2, 2, 0]], [[0, 0, 0]], [["Cu", "Au"]])
        >>> space = ClusterSpace(fcc, cutoffs={2: 3.0})
        >>> ordering = space.ordering(next(enumerate_structures(fcc, sizes=[2])))
        >>> ordering.counts
        {'Cu': 1, 'Au': 1}
        >>> space.ordering(ordering.to_structure() * 2).key == ordering.key
        True
    """

    def __init__(self, supercell: Supercell, occupancy: Any) -> None:
        self.supercell = supercell
        self.lattice = supercell.lattice
        self.occupancy = np.array(occupancy, dtype=np.int8)
        self.occupancy.flags.writeable = False
        if self.occupancy.shape != (supercell.n_sites,):
            raise ValueError(f"{self.occupancy.size} occupants for {supercell.n_sites} sites.")

    def __repr__(self) -> str:
        return f"Ordering({self.formula} in {self.supercell})"

    @cached_property
    def species_numbers(self) -> np.ndarray:
        """For each site, the index of its occupant in `lattice.all_species`."""
        return self.lattice.species_numbers[self.supercell.prim_sites, self.occupancy]

    @property
    def names(self) -> list[str]:
        """For each site, the name of its occupant."""
        return [self.lattice.all_species[number] for number in self.species_numbers]

    @cached_property
    def counts(self) -> dict[str, int]:
        """How many there are of each species present, vacancies included."""
        counts = np.bincount(self.species_numbers).tolist()
        return {name: n for name, n in zip(self.lattice.all_species, counts, strict=False) if n}

    @cached_property
    def amounts(self) -> np.ndarray:
        """How many atoms there are of each of `lattice.elements`."""
        amounts = np.zeros(len(self.lattice.elements), dtype=np.int64)
        for name, count in self.counts.items():
            if name != VACANCY:
                amounts[self.lattice.elements.index(element_of(name))] += count
        return amounts

    @property
    def n_atoms(self) -> int:
        """The number of occupied sites."""
        return self.supercell.n_sites - self.counts.get(VACANCY, 0)

    @property
    def charge(self) -> float:
        """The net charge of the cell, in elementary charges."""
        return round(sum(charge_of(name) * count for name, count in self.counts.items()), 6)

    @property
    def formula(self) -> str:
        """The formula of the whole cell, as pymatgen writes it: "Li2 Mn2 O4"."""
        from pymatgen.core import Composition

        return Composition(dict(zip(self.lattice.elements, self.amounts, strict=True))).formula

    def canonical(self) -> Ordering:
        """The representative of all equivalent orderings, in its smallest and most compact cell."""
        return Ordering(*canonical_form(self.supercell, self.occupancy))

    @cached_property
    def key(self) -> str:
        """A hash shared by exactly the orderings that are equivalent by symmetry or repetition."""
        return self._hash(self.lattice.all_species, self.lattice.all_species)

    @cached_property
    def element_key(self) -> str:
        """Like `key`, but blind to oxidation states, which a calculation settles for itself.

        Spin states still count: a calculation keeps the magnetic order that it starts from. But
        turning all spins changes no energy, and so leaves this key as it is.
        """
        names = tuple(map(without_charge, self.lattice.all_species))
        if not self.lattice.reversible:
            return self._hash(names, names)
        reverse = tuple(without_charge(turned(name)) for name in self.lattice.all_species)
        return min(self._hash(names, names), self._hash(reverse, names))

    def tiled(self, supercell: Supercell) -> Ordering:
        """The same arrangement in a supercell made of whole copies of this one."""
        if self.supercell.cell_index(supercell.hnf).any():
            raise ValueError(f"{supercell} is not made of whole copies of {self.supercell}.")
        sources = self.supercell.index(supercell.prim_sites, supercell.site_cells)
        return Ordering(supercell, self.occupancy[sources])

    def to_structure(self) -> Structure:
        """Convert the ordering for pymatgen.

        Returns:
            The ideal structure without its vacancies. Its atoms are sorted by species, and have
            their oxidation and spin states.
        """
        from pymatgen.core import Structure

        occupants = {
            number: pymatgen_species(name)
            for number, name in enumerate(self.lattice.all_species)
            if name != VACANCY
        }
        order = np.argsort(self.species_numbers, kind="stable")[: self.n_atoms]
        species = [occupants[number] for number in self.species_numbers[order]]
        structure = Structure(self.supercell.cell, species, self.supercell.positions[order])
        if self.lattice.magnetic and not any(map(spin_of, self.counts)):
            # Without this, the moments would be read as unknown rather than as zero.
            structure.add_site_property("magmom", [0.0] * len(structure))
        return structure

    def as_dict(self) -> dict[str, Any]:
        """Plain data. Species go by name, so it stays valid when the lattice gains species."""
        present, occupants = np.unique(self.species_numbers, return_inverse=True)
        return {
            "geometry": geometry_key(self.lattice),
            "matrix": self.supercell.matrix.tolist(),
            "species": [self.lattice.all_species[number] for number in present],
            "occupants": occupants.tolist(),
        }

    @classmethod
    def from_dict(cls, lattice: Lattice, data: Mapping[str, Any]) -> Ordering:
        """The inverse of `as_dict`. Raises ValueError if the data belong to another lattice."""
        if data["geometry"] != geometry_key(lattice):
            raise ValueError("The ordering was stored for a lattice with other sites.")
        supercell = _supercell(lattice, tuple(np.ravel(data["matrix"]).tolist()))
        codes = np.array(
            [[_code(site, name) for name in data["species"]] for site in lattice.species]
        )
        occupancy = codes[supercell.prim_sites, data["occupants"]]
        if (occupancy < 0).any():
            raise ValueError("The ordering holds a species where the lattice does not allow it.")
        return cls(supercell, occupancy)

    def _hash(self, names: tuple[str, ...], order: tuple[str, ...]) -> str:
        """Hash the canonical form, with the species renamed to `names` and ranked by `order`."""
        first = np.array([order.index(name) for name in names], dtype=np.int8)
        supercell, labels = canonical_form(self.supercell, first[self.species_numbers])
        occupants = " ".join(order[label] for label in labels.tolist())
        return _digest(f"{geometry_key(self.lattice)} {supercell.hnf.tolist()} {occupants}")


@lru_cache(maxsize=64)
def geometry_key(lattice: Lattice) -> str:
    """A hash of the cell's shape and its sites' positions, whatever its scale or orientation."""
    metric = lattice.cell @ lattice.cell.T / lattice.volume ** (2 / 3)
    numbers = np.concatenate([metric.ravel(), lattice.positions.ravel()])
    # The offset keeps typed decimals away from the edges at which rounding flips.
    return _digest(str(np.floor(numbers * 1000 + 0.4321).astype(int).tolist()))[:8]


def _code(site: tuple[str, ...], name: str) -> int:
    """The code of a stored species on a site, or -1 if the site cannot hold it.

    An ion that was stored before the lattice had spin states was calculated with its spin up, which
    is the first of its states.
    """
    return next((code for code, held in enumerate(site) if name in (held, ion_of(held))), -1)


@lru_cache(maxsize=4096)
def _supercell(lattice: Lattice, matrix: tuple[int, ...]) -> Supercell:
    return Supercell(lattice, matrix)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:20]
