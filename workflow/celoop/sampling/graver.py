"""The indivisible changes of composition that obey a set of conservation laws."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from celoop.support.errors import InputError

Ints = NDArray[np.int64]

MAX_CANDIDATES = 400_000


@lru_cache(maxsize=256)
def graver_basis(laws: tuple[tuple[int, ...], ...]) -> Ints:
    """Every integer solution of `laws @ x = 0` that is no sum of two with the same signs.

    Steps of this kind connect any two solutions without a count going negative, which a plain
    basis of the null space does not. The search is Contejean and Devie's: a partial solution is
    only extended in directions that point back towards zero. Both x and -x are returned.
    """
    matrix = np.array(laws, dtype=np.int64)
    n = matrix.shape[1]
    gram = matrix.T @ matrix
    units = np.eye(n, dtype=np.int16)
    found = np.zeros((0, n), dtype=np.int16)
    frontier = units
    while len(frontier):
        slope = frontier @ gram
        solved = ~slope.any(axis=1)
        found = np.vstack([found, frontier[solved], -frontier[solved]])
        children = []
        for sign in (1, -1):
            rows, columns = np.nonzero((sign * slope < 0) & (sign * frontier >= 0))
            children.append(frontier[rows] + sign * units[columns])
        frontier = _distinct(np.vstack(children))
        if len(frontier) > MAX_CANDIDATES:
            raise InputError(
                f"Finding the Monte Carlo moves among {n} species and sublattices needs more than "
                f"{MAX_CANDIDATES} candidates. Freeze some species, or loosen the constraints."
            )
        frontier = frontier[~_divisible(frontier, found)]
    return found.astype(np.int64)


def _distinct(vectors: NDArray[np.int16]) -> NDArray[np.int16]:
    """One of each pair x, -x, without repeats."""
    leading = vectors[np.arange(len(vectors)), (vectors != 0).argmax(axis=1)]
    return np.unique(vectors * np.sign(leading)[:, None], axis=0)


def _divisible(vectors: NDArray[np.int16], parts: NDArray[np.int16]) -> NDArray[np.bool_]:
    columns = np.ascontiguousarray(vectors.T)
    result = np.zeros(len(vectors), dtype=bool)
    for part in parts:
        used = np.flatnonzero(part)
        entries = part[used, None]
        result |= (columns[used] * np.sign(entries) >= np.abs(entries)).all(axis=0)
    return result
