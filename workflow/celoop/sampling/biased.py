"""A semigrand chain that can be restarted anywhere, and biased site by site."""

import numpy as np

from celoop.lattice.compositions.space import CompositionSpace
from celoop.lattice.ordering import Ordering
from celoop.lattice.supercell import Supercell
from celoop.sampling.chain.arrays import ENERGY
from celoop.sampling.chain.ensemble import Ensemble, known_names
from celoop.sampling.chain.flips import Flips, Tally, sweep
from celoop.sampling.chain.hamiltonian import hamiltonian_of
from celoop.sampling.chain.kernel import advance, occupy
from celoop.sampling.chain.rules import starting_state
from celoop.sampling.chain.slots import assign_slots
from celoop.sampling.chain.terms import ChainTerms

BLOCKS = 32


class BiasedChain:
    """Weighs a state by exp(-beta E + the sum over sites of `bias[fold[site], species]`).

    Codes and folds run over the active sites, in the order of the supercell.

    Args:
        terms: The energy tables. Excluded pairs count only by the energy that they have there.
        cell: The simulation cell.
        codes: The start.
        compositions: What the chain may reach.
        allowed: `[active site of the lattice, code]`: whether a species may come and go there.
        constrained: Whether a site cannot change alone without leaving `compositions`. If it can,
            the chain makes sweeps of single flips, which are several times faster.
    """

    def __init__(
        self,
        terms: ChainTerms,
        cell: Supercell,
        codes: np.ndarray,
        compositions: CompositionSpace,
        allowed: np.ndarray,
        constrained: bool,
    ) -> None:
        self.cell, self._compositions, self._constrained = cell, compositions, constrained
        lattice, hamiltonian = cell.lattice, hamiltonian_of(terms, cell)
        self._rng = np.random.default_rng(0)
        self._tables, self._sites = hamiltonian.tables, hamiltonian.sites
        self._back = np.argsort(self._sites)
        self._places = np.argsort(self._back)
        numbers = lattice.species_numbers[lattice.active]
        absent = [lattice.all_species[n] for n in np.setdiff1d(numbers, numbers[allowed]) if n >= 0]
        reservoirs = known_names(lattice, lattice.elements, "chemical_potentials")
        frozen = known_names(lattice, absent, "frozen")
        self._ensemble = Ensemble(lattice, reservoirs, frozen, True, lattice.charged)
        start = self._ordering(codes)
        self._slots = assign_slots(self._ensemble, start, self._sites, compositions)
        self._state = starting_state(hamiltonian, self._slots, start)
        basis, width = allowed.shape
        self._choices = np.zeros((basis, width, width), dtype=np.int64)
        for site, own in np.argwhere(allowed):
            others = [code for code in np.flatnonzero(allowed[site]) if code != own]
            self._choices[site, own, : len(others)] = others
        self._n_choices = allowed.sum(axis=1) - 1
        rows = zip(self._tables.blocks[:basis], self._tables.n_blocks, strict=True)
        self._wraps = any(len(set(row[:n].tolist())) < n for row, n in rows)

    def restart(self, codes: np.ndarray, rng: np.random.Generator) -> None:
        """Go on from other codes, with other random numbers."""
        self._rng, state = rng, self._state
        state.energies[ENERGY] += occupy(self._tables, state, codes[self._places])
        if self._constrained:
            start = self._ordering(codes)
            slots = assign_slots(self._ensemble, start, self._sites, self._compositions)
            state.members[:], state.counts[:] = slots.members, slots.counts

    def tally(
        self,
        beta: float,
        fold: np.ndarray,
        bias: np.ndarray,
        records: int,
        sweeps: int,
        drifts: bool = True,
    ) -> Tally:
        """Run for `records`, a multiple of BLOCKS, each of `sweeps` steps per site."""
        fold, state = fold[self._places].astype(np.uint32), self._state
        kept = BLOCKS * (drifts and not self._constrained)
        tally = Tally(
            np.empty(records),
            np.empty((records, *bias.shape), dtype=np.int32),
            np.empty((BLOCKS, len(fold)), dtype=np.int8),
            np.zeros((kept, *bias.shape)),
            np.zeros(kept),
        )
        if self._constrained:
            self._general_moves(beta, fold, bias, sweeps, tally)
        else:
            seed = self._rng.integers(2**63, size=1).astype(np.uint64)
            flips = Flips(self._choices, self._n_choices, self._wraps, fold, bias, beta, seed)
            sweep(self._tables, state, flips, self._count(fold, bias), sweeps, tally)
        return tally._replace(snapshots=tally.snapshots[:, self._back])

    def _ordering(self, codes: np.ndarray) -> Ordering:
        occupancy = np.zeros(self.cell.n_sites, dtype=np.int8)
        occupancy[self._sites] = codes[self._places]
        return Ordering(self.cell, occupancy)

    def _count(self, fold: np.ndarray, bias: np.ndarray) -> np.ndarray:
        counts = np.bincount(fold * bias.shape[1] + self._state.codes, minlength=bias.size)
        return counts.reshape(bias.shape).astype(np.int32)

    def _general_moves(
        self, beta: float, fold: np.ndarray, bias: np.ndarray, sweeps: int, tally: Tally
    ) -> None:
        """The general kernel takes the bias as a part of each site's field."""
        state, shift = self._state, -bias / beta
        moves, steps = self._slots.moves, sweeps * int(state.counts.sum())
        chain = (self._tables, moves, state, np.zeros(len(moves.n_flips)), beta, self._rng, steps)
        slot_counts = np.empty((1, len(state.counts)), dtype=np.int64)
        offsets = shift[fold].T[: len(state.field)]
        state.field[:] += offsets
        first, per_block = self._count(fold, bias), len(tally.energies) // BLOCKS
        for record, counts in enumerate(tally.counts):
            advance(*chain, tally.energies[record : record + 1], slot_counts, None)
            counts[:] = self._count(fold, bias)
            tally.snapshots[record // per_block] = state.codes
        tally.energies[:] -= ((tally.counts - first) * shift).sum(axis=(1, 2))
        state.field[:] -= offsets
        state.energies[ENERGY] = tally.energies[-1]
