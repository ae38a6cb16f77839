"""Merge many-body clusters into a few blocks of sites, each with one energy table.

A rocksalt site lies in 400 triplets and quadruplets within 4 Å, but they all fit inside the eight
small cubes that meet at it. One table per cube turns 400 look-ups into 8.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]

# Larger tables mean fewer look-ups, until they no longer fit the processor's cache.
TABLE_LIMIT = 8192

# A site and its cell are packed in one integer, so that translating a cluster is an addition.
_RADIX = 1 << 14
_CELL_WEIGHTS = _RADIX ** np.arange(1, 4)
_ORIGIN = _RADIX // 2


@dataclass(frozen=True)
class Block:
    """Sites of the infinite lattice, and their energy in eV for each way of occupying them."""

    sites: Ints
    cells: Ints
    table: NDArray[np.float64]


@dataclass(frozen=True)
class Blocks:
    """Blocks laid end to end: their tables in `energies`, and a row for each of their sites."""

    energies: NDArray[np.float64]
    starts: Ints  # [block]: where its table begins
    owners: Ints  # [row]: its block
    sites: Ints
    cells: Ints
    strides: Ints  # [row]: the step in the table per species code

    @classmethod
    def of(cls, blocks: Sequence[Block]) -> "Blocks":
        """Join any number of blocks."""
        rows = [
            (number, site, stride // block.table.itemsize, *cell)
            for number, block in enumerate(blocks)
            for site, stride, cell in zip(
                block.sites, block.table.strides, block.cells, strict=True
            )
        ]
        table = np.array(rows, dtype=np.int64).reshape(-1, 6)
        return cls(
            energies=np.concatenate([np.zeros(0), *(block.table.ravel() for block in blocks)]),
            starts=np.cumsum([0, *(block.table.size for block in blocks)])[:-1],
            owners=table[:, 0],
            sites=table[:, 1],
            cells=table[:, 3:],
            strides=table[:, 2],
        )


def merge_clusters(clusters: Sequence[Block], n_species: Ints) -> Blocks:
    """Cover the clusters greedily by blocks with the same total energy over all translations."""
    if not clusters:
        return Blocks.of([])
    cover = _Cover(clusters, n_species)
    blocks = []
    # Wide clusters fit in the fewest blocks, so they are the best seeds.
    extents = [(len(c.sites), np.ptp(c.cells, axis=0).sum()) for c in clusters]
    for seed in sorted(range(len(clusters)), key=extents.__getitem__, reverse=True):
        if cover.uncovered[seed]:
            blocks.append(_tabulate(cover.grow(seed), clusters, n_species))
    return Blocks.of(blocks)


class _Cover:
    """The clusters that no block holds yet, indexed by the sites they pass through."""

    def __init__(self, clusters: Sequence[Block], n_species: Ints) -> None:
        self.n_species = n_species
        self.uncovered = np.ones(len(clusters), dtype=bool)
        self.orders = np.array([len(c.sites) for c in clusters])
        self.real = np.arange(self.orders.max()) < self.orders[:, None]
        self.codes = np.zeros(self.real.shape, dtype=np.int64)
        self.codes[self.real] = np.concatenate(
            [c.sites + (c.cells + _ORIGIN) @ _CELL_WEIGHTS for c in clusters]
        )
        self.anchors = [
            np.nonzero(self.real & (self.codes % _RADIX == site)) for site in range(len(n_species))
        ]

    def grow(self, seed: int) -> dict[int, Ints]:
        """Add to a cluster the sites that complete most others; return all those held."""
        block = self.codes[seed, : self.orders[seed]].tolist()
        held: dict[int, Ints] = {}
        while True:
            ids, codes = self._touching(block)
            outside = self.real[ids]
            for code in block:
                outside &= codes != code
            complete = ~outside.any(axis=1)
            for cluster, placed in zip(ids[complete].tolist(), codes[complete], strict=True):
                held.setdefault(cluster, placed[: self.orders[cluster]])
            self.uncovered[ids[complete]] = False
            left = self.uncovered[ids]
            best = self._best_site(block, ids[left], codes[left], outside[left])
            if best is None:
                return held
            block.append(best)

    def _touching(self, block: list[int]) -> tuple[Ints, Ints]:
        """Every uncovered cluster, translated in every way that puts one site on the block."""
        ids, codes = [], []
        for code in block:
            rows, columns = self.anchors[code % _RADIX]
            keep = self.uncovered[rows]
            rows, columns = rows[keep], columns[keep]
            ids.append(rows)
            codes.append(self.codes[rows] + (code - self.codes[rows, columns])[:, None])
        return np.concatenate(ids), np.concatenate(codes)

    def _best_site(
        self, block: list[int], ids: Ints, codes: Ints, outside: NDArray[np.bool_]
    ) -> int | None:
        room = TABLE_LIMIT / self.n_species[np.array(block) % _RADIX].astype(float).prod()
        missing = outside.sum(axis=1)
        # A cluster is listed once for each of its sites on the block; near misses break ties.
        credit = 0.02 ** (missing - 1) / (self.orders[ids] - missing)
        candidates, inverse = np.unique(codes[outside], return_inverse=True)
        species = self.n_species[candidates % _RADIX]
        if not (species <= room).any():
            return None
        gain = np.bincount(inverse, np.repeat(credit, missing)) / np.log(species.clip(1.5))
        return int(candidates[np.argmax(np.where(species <= room, gain.round(9), -1))])


def _tabulate(held: dict[int, Ints], clusters: Sequence[Block], n_species: Ints) -> Block:
    used = sorted({code for codes in held.values() for code in codes.tolist()})
    packed = np.array(used)
    sites = packed % _RADIX
    table = np.zeros(n_species[sites])
    for cluster, codes in held.items():
        axes = np.searchsorted(packed, codes)
        shape = np.ones(len(used), dtype=int)
        shape[axes] = n_species[sites[axes]]
        table += clusters[cluster].table.transpose(np.argsort(axes)).reshape(shape)
    return Block(sites, packed[:, None] // _CELL_WEIGHTS % _RADIX - _ORIGIN, table)
