"""The disordered lattice: a primitive cell, and the species that each site may hold."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from celoop.lattice.conversion import as_structure
from celoop.lattice.piece_symmetry import piece_symmetry
from celoop.lattice.species import (
    VACANCY,
    charge_of,
    element_of,
    ion_of,
    parse_species,
    pymatgen_species,
    species_order,
    turned,
)
from celoop.lattice.symmetry import Symmetry, find_symmetry, primitive_cell, symmetrized
from celoop.lattice.vacuum import MIN_VACUUM, Body, Periodicity, lattice_periodicity
from celoop.support.errors import InputError

if TYPE_CHECKING:
    from ase import Atoms
    from pymatgen.core import Structure

SYMMETRY_TOLERANCE = 0.01
MAX_SITES = 500
_CLOSEST_SITES = 0.1
_FULL = 1 - 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Lattice:
    """The disordered crystal: a primitive cell, and the species that each of its sites may hold.

    Make one with `Lattice.build` or `Lattice.from_structure`. This is not pymatgen's `Lattice`,
    which is a cell alone.

    Attributes:
        cell: The vectors of the primitive cell as rows, in Å.
        positions: The fractional coordinates of the sites.
        species: For each site, the names of what it may hold, with `Vacancy` last. An occupancy
            code is an index into such a list.
        tolerance: The distance in Å within which the symmetry was found.
        min_vacuum: A gap wider than this many Å is vacuum, and makes the lattice a sheet, a wire
            or a particle. With None, no gap is vacuum.
        boxed: Whether a sheet, wire or particle has the symmetry and clusters of its whole cell,
            vacuum included, as it does in the projects and models of celoop 0.1.0.

    Example:
        >>> from celoop import Lattice
        >>> cell, positions = [[0, 2.1, 2.1], [2.1, 0, 2.1], [2.1, 2.1, 0]], [[0] * 3, [0.5] * 3]
        >>> rocksalt = Lattice.build(cell, positions, [["Li+", "Mn3+", "Vacancy"], ["O2-"]])
        >>> rocksalt.elements
        ('Li', 'O', 'Mn')
        >>> Lattice.from_structure(rocksalt.to_structure()).species
        (('Li+', 'Mn3+', 'Vacancy'), ('O2-',))
    """

    cell: np.ndarray
    positions: np.ndarray
    species: tuple[tuple[str, ...], ...]
    tolerance: float = SYMMETRY_TOLERANCE
    min_vacuum: float | None = MIN_VACUUM
    boxed: bool = False

    @classmethod
    def build(
        cls,
        cell: Any,
        positions: Any,
        species: Sequence[Iterable[Any]],
        tolerance: float = SYMMETRY_TOLERANCE,
    ) -> Lattice:
        """Make a lattice from any of its cells, which is reduced to the primitive one.

        Args:
            cell: Three vectors as rows, in Å.
            positions: The fractional coordinates of each site.
            species: For each site, what it may hold: names such as `Cu`, `Mn3+` or `Vacancy`.
            tolerance: How far a site may be from its symmetric position, in Å. It is moved there.

        Returns:
            The lattice.

        Raises:
            InputError: If the cell has no volume, two sites coincide, a species is unknown, or
                there are more than 500 sites.
        """
        cell, positions = np.array(cell, dtype=float), np.array(positions, dtype=float)
        allowed = [
            tuple(sorted({parse_species(name) for name in site}, key=species_order))
            for site in species
        ]
        _check(cell, positions, allowed)
        distinct = list(dict.fromkeys(allowed))
        kinds = np.array([distinct.index(site) for site in allowed])
        cell, positions, kinds = primitive_cell(cell, positions, kinds, tolerance)
        symmetry = find_symmetry(cell, positions, kinds, tolerance)
        cell, positions = symmetrized(cell, positions, symmetry)
        positions = positions - np.floor(positions + 1e-9)
        return cls(cell, positions, tuple(distinct[kind] for kind in kinds), tolerance)

    @classmethod
    def from_structure(
        cls, prim: Structure | Atoms | Lattice, tolerance: float = SYMMETRY_TOLERANCE
    ) -> Lattice:
        """Make a lattice from a disordered structure.

        Args:
            prim: The structure. A site whose occupancies sum to less than 1 may be vacant.
                Otherwise the sizes of the occupancies do not matter. ASE `Atoms` have those that
                ASE read from a CIF, and an `Ordering` stands for its own lattice.
            tolerance: As for `build`, in Å.

        Returns:
            The lattice.

        Raises:
            InputError: As `build` does.
        """
        if isinstance(own := getattr(prim, "lattice", prim), Lattice):
            return own
        shares, prim = getattr(prim, "info", {}).get("occupancy", {}), as_structure(prim)
        for site in prim if shares and "spacegroup_kinds" in prim.site_properties else ():
            site.species = shares[str(site.properties["spacegroup_kinds"])]
        species = [
            [*site.species, *([] if fills_site(site.species.values()) else [VACANCY])]
            for site in prim
        ]
        return cls.build(prim.lattice.matrix, prim.frac_coords, species, tolerance)

    def to_structure(self) -> Structure:
        """Convert the lattice for pymatgen.

        Returns:
            A disordered structure, in which the species of each site have equal shares.
        """
        from pymatgen.core import Structure

        shares = [
            {pymatgen_species(name): 1 / len(site) for name in site if name != VACANCY}
            for site in self.species
        ]
        return Structure(self.cell, shares, self.positions)

    def as_dict(self) -> dict[str, Any]:
        """Plain data, from which `from_dict` restores the lattice bit for bit."""
        data: dict[str, Any] = {
            "cell": self.cell.tolist(),
            "positions": self.positions.tolist(),
            "species": [list(site) for site in self.species],
            "tolerance": self.tolerance,
        }
        # Left out where they are what 0.1.0 implied, so that its stored lattices compare equal.
        if self.min_vacuum != MIN_VACUUM:
            data["min_vacuum"] = self.min_vacuum
        if len(self.periodicity.vacuum) and not self.boxed:
            data["boxed"] = False
        return data

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Lattice:
        """The inverse of `as_dict`."""
        species = tuple(tuple(site) for site in data["species"])
        cell, positions = np.array(data["cell"]), np.array(data["positions"])
        vacuum = data.get("min_vacuum", MIN_VACUUM), data.get("boxed", True)
        return cls(cell, positions, species, data["tolerance"], *vacuum)

    def with_min_vacuum(self, min_vacuum: float | None) -> Lattice:
        """The same lattice, in which only a gap wider than `min_vacuum` (Å) is vacuum.

        With None it is a crystal whatever its gaps, as it should be if it leaves out a host
        framework that fills them.
        """
        return self if min_vacuum == self.min_vacuum else replace(self, min_vacuum=min_vacuum)

    @property
    def n_sites(self) -> int:
        """Sites in the primitive cell, those with a single species included."""
        return len(self.species)

    @cached_property
    def volume(self) -> float:
        """The volume of the primitive cell, in Å³."""
        return abs(float(np.linalg.det(self.cell)))

    @cached_property
    def symmetry(self) -> Symmetry:
        """The operations that make sites, clusters and orderings equivalent.

        They are the space group, unless a sheet, wire or particle has more than its box.
        """
        if self.boxed or not len(self.periodicity.vacuum):
            return self.box_symmetry
        piece = self.periodicity
        return piece_symmetry(self.box_symmetry, piece, self.body, self._kinds, self.tolerance)

    @cached_property
    def box_symmetry(self) -> Symmetry:
        """The space group of the cell, with its action on the sites."""
        return find_symmetry(self.cell, self.positions, self._kinds, self.tolerance)

    @property
    def _kinds(self) -> np.ndarray:
        return np.array([self.species.index(site) for site in self.species])

    @cached_property
    def periodicity(self) -> Periodicity:
        """Whether it is a crystal, sheet, wire or particle, and which translations cross vacuum."""
        return lattice_periodicity(self.cell, self.positions, self.min_vacuum)

    @cached_property
    def body(self) -> Body:
        """The sites as one whole piece, in Å."""
        return Body.of(self.cell, self.positions, self.periodicity)

    @cached_property
    def sublattices(self) -> np.ndarray:
        """For each site, the number of its set of symmetry-equivalent sites."""
        return np.unique(self.symmetry.images.min(axis=0), return_inverse=True)[1]

    @cached_property
    def active(self) -> np.ndarray:
        """The sites that may hold more than one species."""
        return np.flatnonzero([len(site) > 1 for site in self.species])

    @cached_property
    def all_species(self) -> tuple[str, ...]:
        """Every species of the lattice, by atomic number and with `Vacancy` last."""
        return tuple(sorted({name for site in self.species for name in site}, key=species_order))

    @cached_property
    def elements(self) -> tuple[str, ...]:
        """Every element of the lattice, by atomic number."""
        return tuple(dict.fromkeys(element_of(n) for n in self.all_species if n != VACANCY))

    @cached_property
    def species_numbers(self) -> np.ndarray:
        """`[site, code]` gives the index into `all_species`, or -1 beyond the site's last code."""
        table = np.full((self.n_sites, max(map(len, self.species))), -1, dtype=np.int64)
        for s, site in enumerate(self.species):
            table[s, : len(site)] = [self.all_species.index(name) for name in site]
        return table

    @cached_property
    def charges(self) -> np.ndarray:
        """`[site, code]` gives the oxidation state, or 0 beyond the site's last code."""
        return np.array([*map(charge_of, self.all_species), 0.0])[self.species_numbers]

    @property
    def charged(self) -> bool:
        """Whether any species has an oxidation state."""
        return bool(self.charges.any())

    @cached_property
    def magnetic(self) -> bool:
        """Whether any ion has several spin states, which only moments can tell apart."""
        return len(set(map(ion_of, self.all_species))) < len(self.all_species)

    @cached_property
    def reversible(self) -> bool:
        """Whether it has spin states, and turning every spin gives another of its orderings."""
        return self.magnetic and all(turned(name) in site for site in self.species for name in site)

    def __repr__(self) -> str:
        sites = " ".join(f"({', '.join(site)})" for site in self.species)
        symmetry = f"{self.symmetry.symbol} ({self.symmetry.number}) to {self.tolerance} Å"
        piece = f", a {self.periodicity.name} in vacuum" if len(self.periodicity.vacuum) else ""
        if len(self.symmetry) > len(self.box_symmetry):
            symmetry += f", and {len(self.symmetry)} operations without its box"
        return f"Lattice {sites}{piece}, symmetry {symmetry}"


def fills_site(occupancies: Iterable[float]) -> bool:
    """Whether occupancies sum to 1, or fall short only by the rounding of fractions like 1/3.

    Three times 0.33 fills a site. 0.99 alone, or 0.5 and 0.49, leave a vacancy.
    """
    shares = list(occupancies)
    if sum(shares) >= _FULL or len(shares) < 2:
        return sum(shares) >= _FULL
    # Two digits leave room for chance, so they may stand only for thirds or equal shares.
    digits = max(len(f"{share:.6f}".rstrip("0")) - 2 for share in shares)
    for n in {3, len(shares)} if digits < 3 else range(2, 13):
        parts = np.rint(np.multiply(shares, n))
        rounded = np.abs(parts / n - shares) < 0.99 * 10.0 ** -max(digits, 2)
        if parts.sum() == n and parts.all() and rounded.all():
            return True
    return False


def _check(cell: np.ndarray, positions: np.ndarray, allowed: list[tuple[str, ...]]) -> None:
    if cell.shape != (3, 3) or not np.isfinite(cell).all():
        raise InputError("The lattice's cell must be three vectors of three finite numbers.")
    if abs(np.linalg.det(cell)) <= 1e-4 * np.linalg.norm(cell, axis=1).prod():
        raise InputError("The lattice's cell has no volume: its vectors lie in one plane.")
    if not allowed or positions.shape != (len(allowed), 3) or not np.isfinite(positions).all():
        raise InputError("Each site of the lattice needs a position of three finite numbers.")
    if len(allowed) > MAX_SITES:
        raise InputError(
            f"The lattice has {len(allowed)} sites, and the limit is {MAX_SITES}. "
            "Give its primitive cell."
        )
    for number, site in enumerate(allowed, start=1):
        if not set(site) - {VACANCY}:
            raise InputError(f"Site {number} of the lattice holds no element. Remove it.")
    offsets = positions[:, None] - positions[None]
    distances = np.linalg.norm((offsets - np.rint(offsets)) @ cell, axis=-1)
    close = np.argwhere(np.triu(distances < _CLOSEST_SITES, k=1))
    if len(close):
        first, second = close[0] + 1
        raise InputError(
            f"Sites {first} and {second} of the lattice are at the same place. "
            "List all their species on one site."
        )
