"""The simulation cell that a user asks for, or a good default."""

import warnings
from typing import Any

import numpy as np
import spglib

from celoop.lattice.lattice import Lattice
from celoop.lattice.supercell import Supercell
from celoop.support.errors import InputError

MAX_SITES = 500_000
_DEFAULT_MIXED_SITES = 800


def repeated(base: Supercell, repeats: Any) -> Supercell:
    """A cell repeated by one number, three numbers or a matrix."""
    matrix = np.array(repeats, dtype=float)
    matrix = matrix if matrix.ndim == 2 else np.eye(3) * matrix
    copies = round(abs(float(np.linalg.det(matrix))))
    if not copies:
        raise InputError(f"supercell: {repeats} has no volume. Give three independent vectors.")
    check_site_count(copies * base.n_sites)
    return Supercell(base.lattice, matrix @ base.matrix)


def default_supercell(lattice: Lattice) -> Supercell:
    """The conventional cell repeated to a compact shape.

    The repeats are even, since an odd number frustrates the commonest orderings.
    """
    kinds = [lattice.species.index(site) for site in lattice.species]
    primitive: Any = (lattice.cell, lattice.positions, kinds)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        standard = spglib.standardize_cell(primitive, no_idealize=True, symprec=lattice.tolerance)
    conventional = lattice.cell if standard is None else standard[0]
    edge = (lattice.volume * _DEFAULT_MIXED_SITES / len(lattice.active)) ** (1 / 3)
    repeats = np.maximum(2 * np.rint(edge / np.linalg.norm(conventional, axis=1) / 2), 1)
    return Supercell(lattice, repeats[:, None] * conventional @ np.linalg.inv(lattice.cell))


def check_site_count(n_sites: int) -> None:
    """Refuse a cell that is too large, before anything is allocated for it."""
    if n_sites > MAX_SITES:
        raise InputError(
            f"The supercell has {n_sites:,} sites; the limit for Monte Carlo is {MAX_SITES:,}. "
            "Use a smaller supercell."
        )
