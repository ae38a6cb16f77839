"""Small stores of requests for the calculator tests."""

import numpy as np
from pymatgen.core import Lattice, Structure

from celoop.calculators.store import Request, Store, calculation_id

FCC = np.array([[0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]])


def alloy(*elements, a=3.9):
    """An fcc cell with one close-packed layer per element."""
    structure = Structure(Lattice(a * FCC), ["Cu"], [[0, 0, 0]]) * (1, 1, len(elements))
    return Structure(structure.lattice, elements, structure.frac_coords)


def rocksalt(cations, anions):
    """A rocksalt cell whose cations and anions alternate in the list of atoms."""
    pair = Structure(Lattice(4.2 * FCC), ["Li", "O"], [[0, 0, 0], [0.5, 0.5, 0.5]])
    cell = pair * (1, 1, len(cations))
    order = np.arange(len(cell)).reshape(2, -1).T.ravel()
    species = [name for both in zip(cations, anions, strict=True) for name in both]
    return Structure(cell.lattice, species, cell.frac_coords[order])


def submit(root, settings, *structures, volume_scale=1.0):
    """Request the structures in root/calculations; return the store and their ids."""
    store = Store(root / "calculations")
    ids = []
    for structure in structures:
        ids.append(calculation_id(str(structure.species), settings.fingerprint()))
        store.submit(
            Request(ids[-1], structure.as_dict(), {}, settings.fingerprint(), {}, volume_scale)
        )
    return store, ids
