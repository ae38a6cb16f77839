"""What a chain may change: which sites move, what is conserved, and what has a reservoir."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import isfinite

import numpy as np

from celoop.lattice.lattice import Lattice
from celoop.lattice.ordering import Ordering
from celoop.lattice.species import (
    VACANCY,
    element_of,
    ion_of,
    names_for,
    parse_species,
    species_named,
)
from celoop.support.errors import InputError


@dataclass(frozen=True)
class Group:
    """Interchangeable sites: of one kind in the lattice, and free to hold the same species."""

    site_species: tuple[str, ...]
    free: tuple[str, ...]
    region: int  # what is conserved is conserved region by region


@dataclass(frozen=True)
class Ensemble:
    """The rules of a chain. `reservoirs` names what has a chemical potential; None is canonical."""

    lattice: Lattice
    reservoirs: tuple[str, ...] | None
    frozen: tuple[str, ...]
    cross_sublattice: bool
    keeps_charge: bool
    keeps_spins: bool = False
    regions: tuple[int, ...] | None = None  # of each primitive site, in place of its sublattice

    @property
    def name(self) -> str:
        """Canonical, semigrand or charge-neutral semigrand."""
        if self.reservoirs is None:
            return "canonical"
        return "charge-neutral semigrand" if self.keeps_charge else "semigrand"

    def group(self, site: int, occupant: str) -> Group:
        """The group of a primitive site that starts with the given occupant."""
        allowed = self.lattice.species[site]
        free = tuple(name for name in allowed if self._pin(name) == self._pin(occupant))
        return Group(allowed, free, int(self._regions[site]))

    def reservoir(self, species: str) -> str | None:
        """The name under which a species has a chemical potential, if it has one."""
        return _entry(species, self.reservoirs or ())

    def conserved_as(self, species: str) -> str | None:
        """The total that a species counts towards, if any. Spins may turn, unless kept."""
        if self.reservoirs is None:
            return species if self.keeps_spins else ion_of(species)
        return None if species == VACANCY or self.reservoir(species) else element_of(species)

    def invariants(self, ordering: Ordering) -> tuple[list[str | None], Counter, float]:
        """What no move changes: where the frozen are, the conserved totals, and the charge."""
        regions = self._regions[ordering.supercell.prim_sites]
        totals = zip(map(self.conserved_as, ordering.names), regions.tolist(), strict=True)
        conserved = Counter(total for total in totals if total[0])
        return (
            [self._pin(name) for name in ordering.names],
            conserved,
            ordering.charge * self.keeps_charge,
        )

    def potentials(self, values: Mapping[str, float]) -> np.ndarray:
        """The chemical potential of each of the lattice's species."""
        names = known_names(self.lattice, values, "chemical_potentials")
        if sorted(names) != sorted(self.reservoirs or ()):
            raise InputError(
                f"This chain has chemical potentials for {list(self.reservoirs or ())}, not for "
                f"{list(names)}. Start a new chain to change what is exchanged."
            )
        named = dict(zip(names, map(float, values.values()), strict=True))
        if not all(map(isfinite, named.values())):
            raise InputError(f"chemical_potentials must be finite numbers, not {named}.")
        return np.array([named.get(self.reservoir(s) or "", 0.0) for s in self.lattice.all_species])

    @property
    def _regions(self) -> np.ndarray:
        return np.array(self.regions or self.lattice.sublattices) * (not self.cross_sublattice)

    def _pin(self, species: str) -> str | None:
        return _entry(species, self.frozen)


def known_names(lattice: Lattice, names: Iterable[str], key: str) -> tuple[str, ...]:
    """The canonical spellings of species or elements, which the lattice must hold."""
    known = []
    for name in [names] if isinstance(names, str) else names:
        species_named(name, lattice.all_species, key)
        parsed = parse_species(name)
        if parsed in known:
            raise InputError(f"{key} names {parsed} twice. Remove one.")
        known.append(parsed)
    return tuple(known)


def _entry(species: str, names: tuple[str, ...]) -> str | None:
    """The name that stands for a species: its own comes before its element's."""
    return next((name for name in names_for(species) if name in names), None)
