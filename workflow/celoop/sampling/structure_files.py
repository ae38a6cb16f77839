"""Write an ordering as POSCAR, CIF or extended XYZ."""

import io
from pathlib import Path

import numpy as np

from celoop.lattice.ordering import Ordering
from celoop.lattice.species import VACANCY, charge_of
from celoop.support.storage import write_text

SUFFIXES = {"poscar": ".vasp", "cif": ".cif", "extxyz": ".extxyz"}


def write_structure(ordering: Ordering, path: Path) -> None:
    """The suffix chooses the format; any other is a POSCAR, which has no oxidation states."""
    suffix = path.suffix.lower()
    if suffix in (".extxyz", ".xyz"):
        text = _extxyz(ordering)
    else:
        text = ordering.to_structure().to(fmt="cif" if suffix == ".cif" else "poscar")
    write_text(path, text)


def _extxyz(ordering: Ordering) -> str:
    from ase import Atoms
    from ase.io.extxyz import write_extxyz

    structure = ordering.to_structure()
    atoms = Atoms(
        structure.atomic_numbers, structure.cart_coords, cell=structure.lattice.matrix, pbc=True
    )
    if ordering.lattice.charged:
        counts = {name: n for name, n in ordering.counts.items() if name != VACANCY}
        states = np.repeat(list(map(charge_of, counts)), list(counts.values()))
        atoms.set_array("oxi_states", states)
    text = io.StringIO()
    write_extxyz(text, atoms)
    return text.getvalue()
