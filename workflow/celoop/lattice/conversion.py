"""Structures as users give them."""

from typing import Any

from celoop.lattice.errors import MappingError


def is_atoms(given: Any) -> bool:
    """Tell whether something is ASE's `Atoms`, without importing ASE."""
    return hasattr(given, "get_chemical_symbols")


def own_results(atoms: Any) -> Any:
    """Return a copy with no constraints, and no calculator whose results are of other atoms."""
    copy = atoms.copy()
    copy.constraints, copy.pbc = [], True
    if atoms.calc is not None and not atoms.calc.check_state(atoms):
        copy.calc = atoms.calc
    return copy


def as_structure(given: Any) -> Any:
    """Return ASE `Atoms` or an `Ordering` as a pymatgen structure, and all else as it is."""
    if not is_atoms(given):
        return given.to_structure() if hasattr(given, "to_structure") else given
    if given.cell.rank < 3:
        raise MappingError("The Atoms have no periodic cell. Give them three cell vectors.")
    from pymatgen.io.ase import AseAtomsAdaptor

    return AseAtomsAdaptor.get_structure(own_results(given))
