"""From a relaxed or ideal structure to the ordering of the lattice that it is."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from celoop.lattice.atoms import Atoms
from celoop.lattice.charges.assign import charged_cell, states_from_lattice, states_from_moments
from celoop.lattice.charges.moments import MomentModel, moment_sizes
from celoop.lattice.charges.neutrality import charge_range
from celoop.lattice.conversion import as_structure
from celoop.lattice.errors import ChargeError, MappingError
from celoop.lattice.lattice import Lattice
from celoop.lattice.mapping.placement import Placement, exact_placement
from celoop.lattice.mapping.settings import MappingSettings
from celoop.lattice.ordering import AnyStructure, Ordering
from celoop.lattice.species import charge_of, spin_of
from celoop.lattice.spins import MOMENT_PROPERTIES, nearest_states, undecided
from celoop.lattice.supercell import Supercell

if TYPE_CHECKING:
    from pymatgen.core import Structure

__all__ = [
    "ChargeError",
    "Mapping",
    "MappingError",
    "Placement",
    "map_structure",
    "place_structure",
]

_DEFAULTS = MappingSettings()


@dataclass(frozen=True, eq=False)
class Mapping:
    """An ordering, and how far the structure that was mapped is from it.

    Attributes:
        ordering: The `Ordering`, in the structure's own cell.
        strain: The largest principal logarithmic strain, at constant volume.
        displacement: The largest distance of an atom from its site, in Å on the ideal lattice.
        rms_displacement: The root mean square of those distances, in Å.
        volume_ratio: The structure's volume over that of the ideal cell.
        sites: For each atom, its site in the ordering.
        charges_from: Where the oxidation states came from: "file", "lattice", "moments" or
            "start". It is "none" on a lattice without them.
        objection: Why the structure would have been refused without `lenient`, or else empty.
    """

    ordering: Ordering
    strain: float
    displacement: float
    rms_displacement: float
    volume_ratio: float
    sites: np.ndarray
    charges_from: str
    objection: str = ""


def map_structure(
    lattice: Lattice,
    structure: AnyStructure,
    settings: MappingSettings | None = None,
    *,
    moments: Any = None,
    start: AnyStructure | None = None,
    charges: MomentModel | None = None,
    allow_charged: bool = False,
    placement: Placement | None = None,
    lenient: bool = False,
) -> Mapping:
    """Find the ordering of a lattice that a relaxed or ideal structure stands for.

    The structure may have any rotation, cell, origin, order of atoms, volume and vacuum.

    Args:
        lattice: The `Lattice`.
        structure: An ordered structure.
        settings: How far it may have relaxed, as `MappingSettings`.
        moments: A magnetic moment for each atom in μB, signed or a vector. Their sizes give the
            oxidation states, in place of the structure's own, and their signs the spin states.
            Without them, spin states follow the structure's `magmom` or its species' `spin`.
        start: What the structure was relaxed from. Its supercell is kept if it still fits.
        charges: Internal: the ranges of moment that a project has learnt for each species.
        allow_charged: Whether to accept a cell with a net charge.
        placement: Internal: an earlier result of `place_structure`, which saves the search.
        lenient: Whether to accept all that celoop 0.1.0 did, and give an `objection` instead.

    Returns:
        A `Mapping`: the ordering, with the strain and the displacements.

    Raises:
        MappingError: If the structure is not an ordering of the lattice within the settings, or
            its oxidation states are in doubt or leave the cell charged.

    Example:
        >>> from pymatgen.core import Structure
        >>> from celoop import Lattice, map_structure
        >>> fcc = Lattice.build([[0, 2, 2], [2, 0, 2], [2, 2, 0]], [[0, 0, 0]], [["Cu", "Au"]])
        >>> cell = [[2.8, 0, 0], [0, 2.8, 0], [0, 0, 3.7]]
        >>> found = map_structure(fcc, Structure(cell, ["Cu", "Au"], [[0] * 3, [0.5] * 3]))
        >>> found.ordering.formula, round(found.strain, 3)
        ('Cu1 Au1', 0.045)
    """
    settings, structure = settings or _DEFAULTS, as_structure(structure)
    atoms = Atoms.read(lattice, structure, use_states=moments is None, moments=moments)
    origin = None if placement and moments is not None else _origin(lattice, start, settings)
    placement = placement or _place(atoms, settings, origin[0] if origin else None, lenient)
    displacement = float(placement.distances.max())
    try:
        options = _options(atoms, placement)
        if lattice.magnetic:
            options = _spin_options(atoms, placement, options, origin)
        if moments is None:
            moments = _site_moments(structure, atoms, options)
        species, source = _species(atoms, placement, options, moments, origin, charges)
        ordering = _ordering(placement, species)
        if ordering.charge and not allow_charged:
            raise charged_cell(ordering.charge)
    except MappingError as error:
        error.strain, error.displacement = placement.strain, displacement
        raise
    return Mapping(
        ordering,
        placement.strain,
        displacement,
        placement.rms,
        placement.volume_ratio,
        placement.sites,
        source,
        placement.objection,
    )


def place_structure(
    lattice: Lattice,
    structure: Structure,
    settings: MappingSettings | None = None,
    *,
    start: AnyStructure | None = None,
    lenient: bool = False,
) -> Placement:
    """Find each atom's site from its element alone: the first half of `map_structure`.

    The result does not depend on oxidation states, so it can be kept when they are assigned again.
    """
    settings = settings or _DEFAULTS
    origin = _origin(lattice, start, settings)
    atoms = Atoms.read(lattice, structure, use_states=False)
    return _place(atoms, settings, origin[0] if origin else None, lenient)


def _place(
    atoms: Atoms, settings: MappingSettings, start: Supercell | None, lenient: bool = False
) -> Placement:
    try:
        return _best_placement(atoms, settings, start)
    except MappingError as error:
        if not lenient:
            raise
        objection = error
    # 0.1.0 did not check the atoms' neighbours, and strained the vacuum with the rest of the cell.
    lattice = atoms.lattice
    crystal = _as_crystal(lattice)
    try:
        placement = _best_placement(
            replace(atoms, lattice=crystal),
            settings.model_copy(update={"min_rival_ratio": 1.0}),
            start and Supercell(crystal, start.matrix),
        )
    except MappingError:
        raise objection from None
    supercell = Supercell(lattice, placement.supercell.matrix)
    return replace(placement, supercell=supercell, objection=str(objection))


@lru_cache(maxsize=16)
def _as_crystal(lattice: Lattice) -> Lattice:
    return lattice.with_min_vacuum(None) if len(lattice.periodicity.vacuum) else lattice


def _best_placement(atoms: Atoms, settings: MappingSettings, start: Supercell | None) -> Placement:
    exact = exact_placement(atoms)
    if exact is not None and not exact.supercell.repeats_vacuum:
        return exact
    # Ideal structures never get this far, and so never pay for loading compiled code.
    from celoop.lattice.mapping.search import PlacementSearch
    from celoop.lattice.mapping.verdict import misplaced_state, objection, search_for

    search = search_for(atoms, settings)
    if exact is not None and isinstance(search, PlacementSearch):
        return exact
    if start is not None:
        search.try_supercell(start)
        if search.best is not None and objection(atoms, search.best, settings) is None:
            return search.best
    placement = search.run()
    error = objection(atoms, placement, settings)
    if error is not None:
        raise misplaced_state(atoms, settings) or error
    return placement


def _origin(
    lattice: Lattice, start: AnyStructure | None, settings: MappingSettings
) -> tuple[Supercell, np.ndarray] | None:
    """The start's supercell, and its species on each site: -1 where that is not known."""
    if start is None:
        return None
    if isinstance(start, Ordering):
        return start.supercell, start.species_numbers
    try:
        atoms = Atoms.read(lattice, as_structure(start), use_states=True)
        placement = _place(atoms, settings, None)
    except MappingError:
        return None
    options = _options(atoms, placement)
    if atoms.spins is not None:
        options = nearest_states(lattice, options, atoms.spins)
    species = np.full(placement.supercell.n_sites, -1)
    species[placement.sites] = np.where(options.sum(axis=1) == 1, options.argmax(axis=1), -1)
    return placement.supercell, species


def _options(atoms: Atoms, placement: Placement) -> np.ndarray:
    """`[atom, k]` says whether the atom may be species k on the site that it has."""
    lattice = atoms.lattice
    held = np.array([[name in site for name in lattice.all_species] for site in lattice.species])
    return atoms.options[atoms.kinds] & held[placement.sites // placement.supercell.size]


def _spin_options(
    atoms: Atoms,
    placement: Placement,
    options: np.ndarray,
    origin: tuple[Supercell, np.ndarray] | None,
) -> np.ndarray:
    """The options that agree with the atoms' moments or, if there are none, with the start."""
    lattice, spins = atoms.lattice, atoms.spins
    if spins is None:
        open_atoms = undecided(lattice, options)
        if not open_atoms.any():
            return options
        if (species := _starting_species(placement, options, origin)) is None:
            raise MappingError(
                f"It gives no spins, and atom {atoms.describe(int(open_atoms.argmax()))} has "
                "several spin states on the lattice. Give the structure with its magnetic "
                "moments, or with species such as Fe_up and Fe_down."
            )
        spins = np.array([spin_of(name) for name in lattice.all_species])[species]
    kept = nearest_states(lattice, options, spins)
    if not kept.any(axis=1).all():
        atom = int(kept.any(axis=1).argmin())
        states = ", ".join(np.array(lattice.all_species)[options[atom]])
        raise MappingError(
            f"Atom {atoms.describe(atom)} has a moment of {spins[atom]:.2f} μB, which is no spin "
            f"state of its site ({states}). Add {atoms.names[atoms.kinds[atom]]} to that site of "
            "the lattice, or leave the structure out. An ion with no suffix has no moment."
        )
    return kept


def _starting_species(
    placement: Placement, options: np.ndarray, origin: tuple[Supercell, np.ndarray] | None
) -> np.ndarray | None:
    """What each atom's site held at the start, provided that no atom has changed site."""
    if origin is None or not np.array_equal(origin[0].matrix, placement.supercell.matrix):
        return None
    species = origin[1][placement.sites]
    unmoved = species.min() >= 0 and options[np.arange(len(options)), species].all()
    return species if unmoved else None


def _site_moments(structure: Structure, atoms: Atoms, options: np.ndarray) -> Any:
    """The moments on the sites, as a last resort: they may be no more than starting guesses."""
    present = (key for key in MOMENT_PROPERTIES if key in structure[0].properties)
    key = next(present, None)
    if key is None or any(map(charge_of, atoms.names)):
        return None
    try:
        states_from_lattice(atoms, options)
    except ChargeError:
        return [site.properties.get(key, np.nan) for site in structure]
    return None


def _species(
    atoms: Atoms,
    placement: Placement,
    options: np.ndarray,
    moments: Any,
    origin: tuple[Supercell, np.ndarray] | None,
    model: MomentModel | None,
) -> tuple[np.ndarray, str]:
    """Each atom's index into the lattice's species, and where its oxidation state came from."""
    lattice = atoms.lattice
    if not lattice.charged:
        return options.argmax(axis=1), "none"
    charges = np.array([charge_of(name) for name in lattice.all_species])
    if np.array_equal(*charge_range(atoms.options, charges)):
        return options.argmax(axis=1), "file" if any(map(charge_of, atoms.names)) else "lattice"
    if moments is not None:
        sizes = moment_sizes(moments, len(atoms))
        model = model or MomentModel.known(lattice)
        return states_from_moments(atoms, options, sizes, model), "moments"
    if (options.sum(axis=1) == 1).all():
        return options.argmax(axis=1), "lattice"
    try:
        return states_from_lattice(atoms, options), "lattice"
    except ChargeError:
        if (species := _starting_species(placement, options, origin)) is None:
            raise
        return species, "start"


def _ordering(placement: Placement, species: np.ndarray) -> Ordering:
    supercell = placement.supercell
    numbers = supercell.lattice.species_numbers
    # The vacancy is the last species of every site that can be empty.
    occupancy = np.repeat((numbers >= 0).sum(axis=1) - 1, supercell.size)
    held = numbers[placement.sites // supercell.size]
    occupancy[placement.sites] = (held == species[:, None]).argmax(axis=1)
    return Ordering(supercell, occupancy)
