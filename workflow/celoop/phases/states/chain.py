"""A semigrand chain that can be restarted anywhere, and biased site by site."""

import numpy as np

from celoop.lattice.supercell import Supercell
from celoop.phases.order.phase import active_sites, ordering_of
from celoop.phases.states.kernel import Flips, Tally, sweep
from celoop.phases.system import System
from celoop.sampling.chain.arrays import ENERGY
from celoop.sampling.chain.hamiltonian import Hamiltonian
from celoop.sampling.chain.kernel import occupy
from celoop.sampling.chain.slots import assign_slots
from celoop.sampling.montecarlo import BOLTZMANN_EV_PER_K, MonteCarlo

BLOCKS = 32


class BiasedChain(MonteCarlo):
    """Weighs a state by exp(-beta E + the sum over sites of `bias[fold[site], species]`).

    Codes and folds run over the active sites, in the order of the supercell.
    """

    def __init__(self, system: System, cell: Supercell, codes: np.ndarray) -> None:
        super().__init__(
            system.expansion,
            ordering_of(cell, codes),
            0,
            chemical_potentials=dict.fromkeys(system.elements, 0.0),
            frozen=system.absent,
            compositions=system.space,
            obey_exclusions=False,
        )
        if system.expansion.exclusions:
            self._use(Hamiltonian(system.terms, cell))
        self.cell, self._constrained = cell, system.constrained
        self._places = np.searchsorted(active_sites(cell), self._sites)
        self._back = np.argsort(self._places)
        basis, width = system.allowed.shape
        self._choices = np.zeros((basis, width, width), dtype=np.int64)
        for site, own in np.argwhere(system.allowed):
            others = [code for code in np.flatnonzero(system.allowed[site]) if code != own]
            self._choices[site, own, : len(others)] = others
        self._n_choices = system.allowed.sum(axis=1) - 1
        rows = zip(self._tables.blocks[:basis], self._tables.n_blocks, strict=True)
        self._wraps = any(len(set(row[:n].tolist())) < n for row, n in rows)

    def restart(self, codes: np.ndarray, rng: np.random.Generator) -> None:
        """Go on from other codes, with other random numbers."""
        self._rng, state = rng, self._state
        state.energies[ENERGY] += occupy(self._tables, state, codes[self._places])
        if self._constrained:
            start = ordering_of(self.cell, codes)
            slots = assign_slots(self.ensemble, start, self._sites, self._compositions)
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

    def _use(self, hamiltonian: Hamiltonian) -> None:
        """Take the energies from other tables of the same cell."""
        state, codes = self._state, self._state.codes.copy()
        self._tables = hamiltonian.tables
        state.codes[:], state.potential[:], state.entry[:] = 0, 0, hamiltonian.entry
        state.field[:] = np.tile(hamiltonian.points.T, len(codes) // len(hamiltonian.points))
        state.energies[ENERGY] = hamiltonian.energy + occupy(self._tables, state, codes)

    def _count(self, fold: np.ndarray, bias: np.ndarray) -> np.ndarray:
        counts = np.bincount(fold * bias.shape[1] + self._state.codes, minlength=bias.size)
        return counts.reshape(bias.shape).astype(np.int32)

    def _general_moves(
        self, beta: float, fold: np.ndarray, bias: np.ndarray, sweeps: int, tally: Tally
    ) -> None:
        """The general kernel takes the bias as a part of each site's field."""
        state, shift = self._state, -bias / beta
        self.temperature = 1 / (BOLTZMANN_EV_PER_K * beta)
        offsets = shift[fold].T[: len(state.field)]
        state.field[:] += offsets
        first, per_block = self._count(fold, bias), len(tally.energies) // BLOCKS
        for record, counts in enumerate(tally.counts):
            self.run(sweeps * self.n_mobile)
            counts[:] = self._count(fold, bias)
            tally.energies[record] = self.energy
            tally.snapshots[record // per_block] = state.codes
        tally.energies[:] -= ((tally.counts - first) * shift).sum(axis=(1, 2))
        state.field[:] -= offsets
        state.energies[ENERGY] = tally.energies[-1]
