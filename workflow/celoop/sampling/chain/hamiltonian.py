"""Wrap an expansion's terms around one supercell, into the arrays that the kernel reads."""

from functools import lru_cache
from typing import Any

import numpy as np

from celoop.clusters.ewald import ewald_kernel
from celoop.lattice.supercell import Supercell
from celoop.sampling.cells import check_site_count
from celoop.sampling.chain.arrays import Tables
from celoop.sampling.chain.terms import ChainTerms
from celoop.sampling.chain.torus import Torus
from celoop.support.errors import InputError

MAX_TABLE_GB = 4
# Annealing visits the same few hundred small cells over and over; large ones are not kept.
_KEPT_SITES = 256
# A pair energy below this is what rounding left of zero.
_ROUNDING_EV = 1e-14


class Hamiltonian:
    """The energy of the orderings of one supercell. Chains share it and never change it.

    The reference ordering has species 0 on every site: `energy` is its energy, `points` the cost
    of one flip in it, and `entry` its place in each block's table. `sites` gives the supercell's
    number for each of the kernel's sites.
    """

    def __init__(self, terms: ChainTerms, supercell: Supercell) -> None:
        self._terms = terms
        self._torus = torus = Torus(supercell.hnf)
        self._n_basis = n_basis = len(terms.n_species)
        self._check_size(supercell)
        cells = np.argsort(torus.number(torus.point(supercell.cells)))
        self.sites = (supercell.lattice.active * torus.size + cells[:, None]).ravel()
        self.energy = torus.size * (terms.constant + terms.points[:, 0].sum())
        self.points = terms.points - terms.points[:, :1]
        basis = np.tile(np.arange(n_basis), torus.size)
        place = np.column_stack([torus.points.repeat(n_basis, axis=0), basis])
        self.tables = Tables(
            shape=torus.shape,
            place=place.astype(np.uint32),
            **self._pairs(),
            **self._ewald(supercell, cells),
            **self._blocks(),
        )

    def _check_size(self, supercell: Supercell) -> None:
        terms, torus = self._terms, self._torus
        numbers = len(terms.pair_sites) + len(terms.blocks.sites)
        copies = 16 * torus.shape[2] * self._n_basis**2 + 64 * supercell.lattice.n_sites**2
        gigabytes = torus.size * (12 * numbers + (copies if terms.ewald else 0)) / 1e9
        if gigabytes > MAX_TABLE_GB:
            raise InputError(
                f"Monte Carlo on {supercell.n_sites:,} sites with this model needs about "
                f"{gigabytes:.0f} GB; the limit is {MAX_TABLE_GB} GB. Use a smaller supercell."
            )

    def _pairs(self) -> dict[str, Any]:
        """Sum the pairs that join the same two sites, and measure them from species 0."""
        terms, torus, n_basis = self._terms, self._torus, self._n_basis
        n_sites, width = torus.size * n_basis, terms.points.shape[1]
        first, second = terms.pair_sites.T
        other = torus.number(torus.point(terms.pair_cells)) * n_basis + second
        keys, inverse = np.unique(first * n_sites + other, return_inverse=True)
        half = np.zeros((len(keys), width, width))
        np.add.at(half, inverse, terms.pair_tables)
        first, other = np.divmod(keys, n_sites)
        self.energy += torus.size * half[:, 0, 0].sum()
        # A pair that wraps round onto its own site is a point term.
        own = first == other
        alone = np.where(own[:, None], half.diagonal(axis1=1, axis2=2), 2 * half[:, :, 0])
        np.add.at(self.points, first, alone - alone[:, :1])
        joint = 2 * (half - half[:, :1] - half[:, :, :1] + half[:, :1, :1])

        longest = np.bincount(first[~own], minlength=1).max()
        neighbours = np.zeros((torus.size, n_basis, longest), dtype=np.uint32)
        n_neighbours = np.zeros((n_basis, width), dtype=np.int64)
        pair = np.zeros((n_basis, width, width, longest))
        neighbour_at = np.full((n_basis, n_sites), -1, dtype=np.int32)
        for basis in range(n_basis):
            rows = np.flatnonzero((first == basis) & ~own)
            rows = rows[np.argsort(-terms.n_species[other[rows] % n_basis], kind="stable")]
            cells, bases = np.divmod(other[rows], n_basis)
            reached = torus.translated(torus.points[cells]) * n_basis + bases
            neighbours[:, basis, : len(rows)] = reached
            felt = np.abs(joint[rows, : terms.n_species[basis]]).max(axis=1) > _ROUNDING_EV
            felt &= terms.n_species[bases, None] > np.arange(width)
            n_neighbours[basis] = (felt.T * np.arange(1, len(rows) + 1)).max(axis=1, initial=0)
            pair[basis, :, :, : len(rows)] = joint[rows].transpose(1, 2, 0)
            neighbour_at[basis, other[rows]] = np.arange(len(rows))
        return {
            "neighbours": neighbours.reshape(n_sites, longest),
            "n_neighbours": n_neighbours,
            "pair": pair,
            "neighbour_at": neighbour_at,
        }

    def _ewald(self, supercell: Supercell, cells: np.ndarray) -> dict[str, Any]:
        """Lay the kernel out so that the potential of any site is a few contiguous runs."""
        if not self._terms.ewald:
            return {"charge": np.zeros_like(self.points), "ewald": np.zeros((0, 0, 0, 0))}
        lattice, shape, n_basis = supercell.lattice, self._torus.shape, self._n_basis
        kernel = self._terms.ewald * ewald_kernel(supercell)
        reference = lattice.charges[:, 0]
        potential = kernel.sum(axis=2) @ reference
        self.energy += supercell.size * reference @ potential / 2
        charge = (lattice.charges - reference[:, None])[lattice.active]
        kernel = kernel[np.ix_(lattice.active, lattice.active, cells)]
        basis = np.arange(n_basis)
        self.points += charge * potential[lattice.active, None]
        self.points += charge**2 * kernel[basis, basis, 0][:, None] / 2
        kernel[basis, basis, 0] = 0
        kernel = kernel.transpose(0, 2, 1).reshape(n_basis, *shape, n_basis)
        copies = np.empty((n_basis, shape[2], shape[0], 2, shape[1] * shape[2] * n_basis))
        for z in range(shape[2]):
            copies[:, z] = np.roll(kernel, z, axis=3).reshape(n_basis, shape[0], 1, -1)
        return {"charge": charge, "ewald": copies.reshape(*copies.shape[:3], -1)}

    def _blocks(self) -> dict[str, Any]:
        """List for each site the translated blocks that hold it."""
        blocks, torus, n_basis = self._terms.blocks, self._torus, self._n_basis
        self.energy += torus.size * blocks.energies[blocks.starts].sum()
        self.entry = blocks.starts.repeat(torus.size).astype(np.uint32)
        n_blocks = np.bincount(blocks.sites, minlength=n_basis)
        holders = np.zeros((torus.size, n_basis, n_blocks.max()), dtype=np.uint32)
        strides = np.zeros((n_basis, n_blocks.max()), dtype=np.int64)
        for basis, count in enumerate(n_blocks):
            rows = blocks.sites == basis
            origins = torus.translated(torus.point(-blocks.cells[rows]))
            holders[:, basis, :count] = blocks.owners[rows] * torus.size + origins
            strides[basis, :count] = blocks.strides[rows]
        return {
            "blocks": holders.reshape(torus.size * n_basis, n_blocks.max()),
            "n_blocks": n_blocks,
            "strides": strides,
            "block_energy": blocks.energies,
        }


_kept = lru_cache(maxsize=512)(Hamiltonian)
_latest = lru_cache(maxsize=1)(Hamiltonian)


def hamiltonian_of(terms: ChainTerms, supercell: Supercell) -> Hamiltonian:
    """The Hamiltonian of a supercell, shared with the other chains in it."""
    check_site_count(supercell.n_sites)
    return (_kept if supercell.n_sites <= _KEPT_SITES else _latest)(terms, supercell)
