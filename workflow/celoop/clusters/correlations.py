"""Correlations of many orderings at once.

Every cluster of every cell is visited once and the species on it are counted, so a cell smaller
than a cluster needs no special care. The site functions are then applied to the counts.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from celoop.clusters.orbit import Orbit
from celoop.clusters.sites import decode, encode
from celoop.lattice.lattice import Lattice
from celoop.lattice.ordering import Ordering
from celoop.lattice.supercell import Supercell

# Array elements worked on at once: enough to hide NumPy's overhead, few enough to stay in cache.
_BLOCK = 1 << 18


class Correlator:
    """Evaluates the correlation functions of a list of orbits, the empty one first."""

    def __init__(self, lattice: Lattice, orbits: Sequence[Orbit]) -> None:
        self._orbits = orbits[1:]
        self._n_columns = sum(len(orbit.columns) for orbit in orbits)
        clusters = [encode(lattice, orbit.sites, orbit.cells) for orbit in orbits]
        reached = np.unique(np.concatenate([codes.ravel() for codes in clusters]))
        self._sites, self._cells = decode(lattice, reached)
        self._members = [np.searchsorted(reached, codes) for codes in clusters[1:]]
        self._decorations = max(math.prod(orbit.shape) for orbit in orbits)
        self._max_orderings = max(1, _BLOCK // self._decorations)
        self._last = b"", np.zeros(0, dtype=int)
        self._max_cells = _BLOCK // max(orbit.multiplicity for orbit in orbits)

    def __call__(self, orderings: Sequence[Ordering]) -> np.ndarray:
        """Return a row of correlations for each ordering."""
        matrix = np.ones((len(orderings), self._n_columns))
        for rows, species in self._blocks(orderings):
            matrix[rows] = self._evaluate(species)
        return matrix

    def _blocks(
        self, orderings: Sequence[Ordering]
    ) -> Iterator[tuple[list[int], list[np.ndarray]]]:
        """Yield rows, with the species `[reached site, cell]` seen from each of their cells."""
        rows: list[int] = []
        species: list[np.ndarray] = []
        n_cells = 0
        for supercell, members in by_supercell(orderings):
            seen = self._seen_from(supercell)
            for row in members:
                rows.append(row)
                species.append(orderings[row].occupancy[seen])
                n_cells += supercell.size
                if len(rows) >= self._max_orderings or n_cells >= self._max_cells:
                    yield rows, species
                    rows, species, n_cells = [], [], 0
        if rows:
            yield rows, species

    def _seen_from(self, supercell: Supercell) -> np.ndarray:
        """Return the numbers `[reached site, cell]`. Chains ask for one cell many times over."""
        key, (last, seen) = supercell.hnf.tobytes(), self._last
        if key != last:
            seen = supercell.index(self._sites[:, None], self._cells[:, None] + supercell.cells)
            self._last = key, seen
        return seen

    def _evaluate(self, blocks: list[np.ndarray]) -> np.ndarray:
        """Return the correlations of the orderings in one block."""
        n = len(blocks)
        sizes = np.array([block.shape[1] for block in blocks])
        # The narrower the numbers, the more of them the processor takes at once.
        kind = np.min_scalar_type(n * self._decorations).type
        owner = np.repeat(np.arange(n, dtype=kind), sizes)
        species = np.concatenate(blocks, axis=1).astype(kind) * kind(n)
        matrix = np.ones((n, self._n_columns))
        for orbit, members in zip(self._orbits, self._members, strict=True):
            shape = orbit.shape
            decoration = species[members[:, 0]]
            for position in range(1, orbit.order):
                decoration *= kind(shape[position])
                decoration += species[members[:, position]]
            decoration += owner
            counts = np.bincount(decoration.ravel(), minlength=math.prod(shape) * n)
            sums = orbit.sum_functions(counts.astype(float))
            matrix[:, orbit.columns] = sums / (orbit.multiplicity * sizes[:, None])
        # A fit that scales columns would blow rounding noise up into a feature.
        matrix[np.abs(matrix) < 1e-14] = 0.0
        return matrix


def by_supercell(orderings: Sequence[Ordering]) -> list[tuple[Supercell, list[int]]]:
    """Group the indices of orderings whose supercells number their sites alike."""
    groups: dict[bytes, tuple[Supercell, list[int]]] = {}
    for row, ordering in enumerate(orderings):
        supercell = ordering.supercell
        groups.setdefault(supercell.hnf.tobytes(), (supercell, []))[1].append(row)
    return list(groups.values())
