"""Site bases: the functions that turn the species on one site into numbers."""

from collections.abc import Callable

import numpy as np

from celoop.support.errors import InputError


def _sinusoid(n_species: int) -> np.ndarray:
    """Return -cos(π(j+1)σ/M) for odd j and -sin(πjσ/M) for even j."""
    j = np.arange(1, n_species)[:, None]
    angle = 2 * np.pi * ((j + 1) // 2) * np.arange(n_species) / n_species
    return np.where(j % 2 == 1, -np.cos(angle), -np.sin(angle))


def _indicator(n_species: int) -> np.ndarray:
    """Return one function for each species but the last, 1 on that species and 0 elsewhere."""
    return np.eye(n_species)[:-1]


def _chebyshev(n_species: int) -> np.ndarray:
    """Return the Chebyshev polynomials T_j at evenly spaced points from -1 to 1."""
    points = np.linspace(-1, 1, n_species)
    return np.polynomial.chebyshev.chebvander(points, n_species - 1).T[1:]


BASES: dict[str, Callable[[int], np.ndarray]] = {
    "sinusoid": _sinusoid,
    "indicator": _indicator,
    "chebyshev": _chebyshev,
}


def site_functions(basis: str, n_species: int, orthonormal: bool = False) -> np.ndarray:
    """Return the non-constant functions of a site, as an array `[function, species]`."""
    if basis not in BASES:
        raise InputError(f"there is no basis {basis!r}: choose one of {', '.join(BASES)}")
    functions = BASES[basis](n_species)
    if orthonormal:
        # QR with a positive diagonal is Gram-Schmidt, starting from the constant function.
        q, r = np.linalg.qr(np.vstack([np.ones(n_species), functions]).T)
        functions = (q * np.sign(np.diag(r))).T[1:] * np.sqrt(n_species)
    return np.where(np.abs(functions) < 1e-14, 0.0, functions)
