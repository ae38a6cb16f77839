"""List every cluster within a cutoff, once per translation."""

import numpy as np
from scipy.spatial.distance import cdist

from celoop.clusters.sites import CUTOFF_TOLERANCE, cartesian, neighbours
from celoop.lattice.lattice import Lattice


def find_clusters(lattice: Lattice, order: int, cutoff: float) -> np.ndarray:
    """Return a row of rising site codes per cluster, the first of them in the home cell."""
    if order == 1:
        return lattice.active[:, None]
    found = [np.empty((0, order), dtype=np.int64)]
    for site, codes in neighbours(lattice, cutoff).items():
        later = codes[codes > site]
        rest = _close_sets(cartesian(lattice, later), order - 1, cutoff + CUTOFF_TOLERANCE)
        found.append(np.column_stack([np.full(len(rest), site), later[rest]]))
    return np.concatenate(found)


def _close_sets(points: np.ndarray, size: int, reach: float) -> np.ndarray:
    """Return the rising index tuples of `size` points that are all within reach of each other."""
    sets = np.arange(len(points))[:, None]
    if size == 1:
        return sets
    follows = np.triu(cdist(points, points) <= reach, 1)
    candidates = follows
    while len(sets):
        rows, added = np.nonzero(candidates)
        sets = np.column_stack([sets[rows], added])
        if sets.shape[1] == size:
            return sets
        candidates = candidates[rows] & follows[added]
        alive = candidates.sum(axis=1) >= size - sets.shape[1]
        sets, candidates = sets[alive], candidates[alive]
    return np.empty((0, size), dtype=int)
