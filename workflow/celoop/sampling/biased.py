"""A semigrand chain that can be restarted anywhere, and biased site by site."""

import numpy as np
from scipy.special import expit

from celoop.clusters.sites import cartesian, decode, neighbours
from celoop.lattice.supercell import Supercell
from celoop.sampling.cells import check_site_count
from celoop.sampling.chain.arrays import ENERGY, State
from celoop.sampling.chain.flips import Flips, Tally, flip_energies, move_to, sweep
from celoop.sampling.chain.hamiltonian import Hamiltonian
from celoop.sampling.chain.terms import ChainTerms, ranks_of

BLOCKS = 32
# A site changes together with one of this many nearest: the first shell or two.
_PARTNERS = 18
_BALANCING_STEPS = 60
# A flip that costs or frees more than this makes or breaks an excluded pair.
FORBIDDEN_EV = 50.0
_CACHE_LINE = 64


class BiasedChain:
    """Weighs a state by exp(-beta E + the sum over sites of `bias[fold[site], species]` - Q²/2).

    Q holds the totals that a crystal must keep at zero, such as its charge. They stay within a few
    units of zero, so a large cell is as good as neutral, and single flips can still be made.
    Codes and folds run over the active sites, in the order of the supercell.

    Args:
        terms: The tables for `allowed`. Excluded pairs count only by their energy there.
        cell: The simulation cell.
        allowed: `[active site of the lattice, code]`: whether a species may come and go there.
        laws: `[active site of the lattice, code, law]`: what a species adds to Q.
        pair_moves: Whether near sites also change two at a time.
    """

    def __init__(
        self,
        terms: ChainTerms,
        cell: Supercell,
        allowed: np.ndarray,
        laws: np.ndarray,
        pair_moves: bool = False,
    ) -> None:
        check_site_count(cell.n_sites)
        self.cell, self._allowed, self._ranks = cell, allowed, ranks_of(allowed)
        self._laws = np.ascontiguousarray(laws, dtype=float)
        self._hamiltonian = hamiltonian = Hamiltonian(terms, cell)
        # Single precision halves the memory that each flip reads. The sums stay double.
        self._tables = hamiltonian.tables._replace(ewald=_aligned(hamiltonian.tables.ewald, "f4"))
        self._back = np.argsort(hamiltonian.sites)
        self._places = np.argsort(self._back)
        basis, width = allowed.shape
        self._basis = np.tile(np.arange(basis), cell.size)
        self._choices = np.zeros((basis, width, width), dtype=np.int64)
        for site, own in np.argwhere(allowed):
            others = [code for code in np.flatnonzero(allowed[site]) if code != own]
            self._choices[site, own, : len(others)] = others
        rows = zip(hamiltonian.tables.blocks[:basis], hamiltonian.tables.n_blocks, strict=True)
        self._wraps = any(len(set(row[:n].tolist())) < n for row, n in rows)
        count = _PARTNERS * pair_moves
        near = self._back[np.hstack([self.nearest(count, alike=True), self.nearest(count)])]
        self._partners = np.ascontiguousarray(near[self._places], dtype=np.uint32)

    def restart(self, codes: np.ndarray, rng: np.random.Generator) -> None:
        """Start from some codes. Nothing is left of earlier runs, not even their rounding."""
        self._rng, hamiltonian = rng, self._hamiltonian
        none = np.zeros(0, dtype=np.uint32)
        self._state = State(
            codes=np.zeros(len(codes), dtype=np.int8),
            field=np.ascontiguousarray(np.tile(hamiltonian.points.T, self.cell.size)),
            potential=_aligned(np.zeros(len(codes)), "f8"),
            entry=hamiltonian.entry.copy(),
            members=none,
            counts=np.zeros(0, dtype=np.int64),
            energies=np.full(3, hamiltonian.energy, dtype=float),
            lowest=np.zeros(0, dtype=np.int8),
            drawn=none,
            swap_totals=np.zeros((2, 0)),
        )
        self.move_to(codes)

    def move_to(self, codes: np.ndarray) -> None:
        """Change the sites that differ from `codes`."""
        wanted = codes[self._places].astype(np.int8)
        move_to(self._tables, self._state, self._ranks, wanted)

    @property
    def energy(self) -> float:
        """That of the whole cell, in eV."""
        return float(self._state.energies[ENERGY])

    @property
    def totals(self) -> np.ndarray:
        """Q."""
        return self._laws[self._basis, self._state.codes].sum(axis=0)

    def flip_energies(self) -> np.ndarray:
        """Return the eV that each single flip `[site, code]` costs; inf where there is none."""
        energies = np.zeros((len(self._basis), self._allowed.shape[1]))
        flip_energies(self._tables, self._state, self._ranks, energies)
        energies[~self._allowed[self._basis]] = np.inf
        energies[np.arange(len(energies)), self._state.codes] = np.inf
        return energies[self._back]

    def balancing(self, beta: float, fold: np.ndarray, bias: np.ndarray) -> np.ndarray:
        """Return multipliers of the laws at which the present state's flips leave Q as it is.

        The caller adds `laws @ multipliers` to the bias. For charge, this is the Fermi level.
        """
        codes, laws = self._state.codes[self._back], self._laws[self._basis[self._back]]
        multipliers, sites = np.zeros(laws.shape[-1]), np.arange(len(codes))
        if not len(multipliers):
            return multipliers
        energies = self.flip_energies()
        open_ = np.abs(energies) < FORBIDDEN_EV
        gains = (bias[fold] - bias[fold, codes][:, None])[open_] - beta * energies[open_]
        steps = (laws - laws[sites, codes][:, None])[open_]

        def potential(trial: np.ndarray) -> float:
            # The small spring keeps the minimum finite if every flip changes Q the same way.
            return float(np.logaddexp(0, gains + steps @ trial).sum() + 1e-9 * trial @ trial)

        level = potential(multipliers)
        for _ in range(_BALANCING_STEPS):
            chances = expit(gains + steps @ multipliers)
            curvature = steps.T * (chances * (1 - chances) + 1e-3 * chances) @ steps
            slope = chances @ steps + 2e-9 * multipliers
            step = -np.linalg.solve(curvature + 2e-9 * np.eye(len(slope)), slope)
            while (lower := potential(multipliers + step)) > level and np.abs(step).max() > 1e-3:
                step /= 3
            multipliers, level = multipliers + step, lower
            if np.abs(step).max() < 0.05:
                break
        return multipliers

    def tally(
        self,
        beta: float,
        fold: np.ndarray,
        bias: np.ndarray,
        records: int,
        sweeps: int,
        drifts: bool = False,
        blocks: int = BLOCKS,
    ) -> Tally:
        """Run for `records`, a multiple of `blocks`, each of `sweeps` steps per site."""
        fold, state, width = fold[self._places].astype(np.uint32), self._state, bias.shape[1]
        tally = Tally(
            np.empty(records),
            np.empty((records, *bias.shape), dtype=np.int32),
            np.empty((blocks, len(fold)), dtype=np.int8),
            np.zeros((blocks * drifts, *bias.shape)),
            np.zeros(blocks * drifts),
        )
        flips = Flips(
            self._choices,
            self._allowed.sum(axis=1) - 1,
            self._ranks,
            self._wraps,
            fold,
            np.ascontiguousarray(bias),
            float(beta),
            self._rng.integers(2**63, size=1).astype(np.uint64),
            self._laws,
            self.totals,
            self._partners,
        )
        counts = np.bincount(fold * width + state.codes, minlength=bias.size)
        counts = counts.reshape(bias.shape).astype(np.int32)
        sweep(self._tables, state, flips, counts, sweeps, tally)
        return tally._replace(snapshots=tally.snapshots[:, self._back])

    def nearest(self, count: int, alike: bool = False) -> np.ndarray:
        """Return `[site, k]`: the nearest other sites that can change, or else the site itself.

        With `alike`, they are of its own sublattice.
        """
        cell, lattice = self.cell, self.cell.lattice
        own = np.arange(len(self._basis)).reshape(-1, cell.size)
        table = own[..., None].repeat(count, axis=2)
        mixed = lattice.active[self._allowed.sum(axis=1) > 1]
        radius = 1.3 * (
            3 * count * lattice.volume / (1 if alike else len(mixed)) / (4 * np.pi)
        ) ** (1 / 3)
        for basis, (site, codes) in enumerate(neighbours(lattice, radius).items() if count else ()):
            same = mixed[lattice.sublattices[mixed] == lattice.sublattices[site]]
            codes = codes[np.isin(decode(lattice, codes)[0], same if alike else mixed)]
            offsets = cartesian(lattice, codes) - lattice.positions[site] @ lattice.cell
            order = np.argsort(np.linalg.norm(offsets, axis=1).round(6), kind="stable")
            sites, cells = decode(lattice, codes[order[:count]])
            places = np.searchsorted(lattice.active, sites)
            table[basis, :, : len(sites)] = cell.index(places, cell.cells[:, None] + cells)
        return table.reshape(len(self._basis), count)


def _aligned(values: np.ndarray, kind: str) -> np.ndarray:
    """Return a copy that begins on a cache line, which makes sums over it a fifth faster."""
    size = values.size * np.dtype(kind).itemsize
    room = np.empty(size + _CACHE_LINE, dtype=np.uint8)
    copy = room[-room.ctypes.data % _CACHE_LINE :][:size].view(kind).reshape(values.shape)
    copy[...] = values
    return copy
