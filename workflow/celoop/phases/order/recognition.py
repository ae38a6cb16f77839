"""Tell from snapshots whether a chain is still in its phase, and if not, what it has become."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from celoop.lattice.canonical import canonical_form
from celoop.lattice.hermite import hermite_form
from celoop.lattice.supercell import Supercell
from celoop.phases.order.phase import (
    Phase,
    active_permutations,
    active_sites,
    departure,
    folding,
)
from celoop.sampling.chain.torus import Torus

LARGEST_FOUND_CELL = 16

# At a continuous transition the squared order parameter falls as sites ** -exponent. The exponent
# is (rank - 2 + eta) / rank, and eta is nearly the same in all the usual universality classes.
CRITICAL_EXPONENTS = {2: 0.125, 3: 0.3454}

# Order counts as kept, or as gained, above these shares of that critical value. The first is low,
# so that no ordered field is missed.
_KEPT, _GAINED = 0.3, 0.8
# A few defects in a perfect crystal are not a new order, even if they never move.
_LEAST_VARIANCE = 0.02
_SNAPSHOTS = 8


@dataclass(frozen=True)
class Inspection:
    """How a run compares with the phase that it started in.

    Attributes:
        pattern: Its mean occupation, as the variant that the phase's own pattern is.
        held: Whether it has neither lost some of the phase's order nor gained a Bragg peak.
        wavering: Whether it has come halfway to either, so that a drift may be a transformation.
        frozen: The share of its disorder that stayed as it was, as domains and glasses do.
    """

    pattern: np.ndarray
    held: bool
    wavering: bool
    frozen: float


class Inspector:
    """Looks at the snapshots of one cell, whose rows hold the codes of its active sites."""

    def __init__(self, cell: Supercell, rank: int, sites: int) -> None:
        self.cell, self._rank, self._mixed = cell, rank, sites * cell.size
        self._torus = torus = Torus(cell.hnf)
        self._points = torus.point(cell.cells)
        self._to_grid = np.argsort(torus.number(self._points))
        self._width = cell.lattice.species_numbers.shape[1]

    def compare(
        self, phase: Phase, fold: np.ndarray, blocks: np.ndarray, snapshots: np.ndarray
    ) -> Inspection:
        """Judge a run by the mean pattern of each of its blocks, and a snapshot from each."""
        moved = blocks[:, phase.variants]
        chosen = np.einsum("bvsc,sc->bv", moved, phase.pattern).argmax(axis=1)
        aligned = phase.symmetrized(moved[np.arange(len(blocks)), chosen])
        pattern = aligned.mean(axis=0)
        if self._rank < 2:
            return Inspection(pattern, True, False, 0.0)
        critical = self._mixed ** -CRITICAL_EXPONENTS[self._rank]
        wavering = False
        if phase.ordered:
            quarters = aligned.reshape(4, -1, *pattern.shape).mean(axis=1)
            others = phase.variants[1:]
            ideal = phase.pattern[others] - phase.pattern
            full = np.maximum((ideal**2).sum(axis=(1, 2)), 0.3 * (ideal != 0).sum(axis=(1, 2)))
            broken = ((quarters[:, others] - quarters[:, None]) ** 2).sum(axis=(2, 3))
            kept = (broken / full).min(axis=1)
            if kept[-1] < _KEPT * critical:
                return Inspection(pattern, False, True, 0.0)
            wavering = bool(kept.min() < 0.4 * kept.max())

        rows = np.linspace(len(blocks) // 2, len(blocks) - 1, _SNAPSHOTS).astype(int)
        rest = np.eye(self._width, dtype=np.float32)[snapshots[rows]]
        copies = len(fold) / len(pattern)
        for snapshot, row in zip(rest, rows, strict=True):
            turn = phase.variants[chosen[row]]
            own = np.bincount(fold * self._width + snapshots[row], minlength=pattern.size) / copies
            expected = np.empty_like(pattern)
            expected[turn] = phase.symmetrized(own.reshape(pattern.shape)[turn])
            snapshot -= expected[fold]
        variance = max(float((rest**2).sum()) / _SNAPSHOTS, _LEAST_VARIANCE * self._mixed)
        half = _SNAPSHOTS // 2
        frozen = float((rest[:half] * rest[half:]).sum()) / half / variance
        # In a small cell, strong short-range order alone makes a peak of this height.
        bragg = max(_GAINED * critical, min(80 / self._mixed, 0.2))
        peak = float(self._intensities(rest[2:]).max()) / variance / bragg
        return Inspection(pattern, peak < 1, wavering or peak > 0.5, frozen)

    def identify(self, snapshots: np.ndarray) -> Phase | None:
        """The phase that the last snapshots show, or None if they have no short period."""
        shares = np.eye(self._width, dtype=np.float32)[snapshots[-_SNAPSHOTS:]].mean(axis=0)
        lattice, cell = self.cell.lattice, self.cell
        by_site = shares.reshape(-1, cell.size, self._width)
        intensities = self._intensities((by_site - by_site.mean(axis=1, keepdims=True))[None])
        flat, periods = intensities.ravel(), np.ones(cell.size, dtype=bool)
        floor = max(0.04 * flat.max(), 0.004 * self._mixed, 30 * np.median(flat))
        for rank, peak in enumerate(np.argsort(-flat)[:24]):
            if flat[peak] <= floor:
                break
            turns = self._points @ (np.unravel_index(peak, intensities.shape) / self._torus.shape)
            narrowed = periods & (np.abs(turns - turns.round()) < 1e-6)
            if narrowed.sum() * LARGEST_FOUND_CELL >= cell.size:
                periods = narrowed
            elif rank == 0:
                return None
        small = Supercell(lattice, hermite_form(np.vstack([cell.hnf, cell.cells[periods]])))
        pattern = np.zeros((len(lattice.active) * small.size, self._width))
        np.add.at(pattern, folding(cell, small), shares * small.size / cell.size)
        return _tidied(small, pattern, noise=2 * pattern.size * small.size / cell.size / _SNAPSHOTS)

    def _intensities(self, fields: np.ndarray) -> np.ndarray:
        """The mean structure factor of fields over the active sites. It sums to their variance."""
        from scipy.fft import rfftn

        grid = fields.reshape(len(fields), -1, self.cell.size, self._width)[:, :, self._to_grid]
        grid = grid.reshape(*grid.shape[:2], *self._torus.shape, self._width)
        waves = rfftn(grid, axes=(2, 3, 4))
        return (waves.real**2 + waves.imag**2).sum(axis=(0, 1, 5)) / len(fields) / self.cell.size


def _tidied(cell: Supercell, pattern: np.ndarray, noise: float) -> Phase:
    """Give a noisy pattern the symmetry that it nearly has, in its smallest standard cell."""
    moves = active_permutations(cell)
    misfit = ((pattern[moves] - pattern) ** 2).sum(axis=(1, 2))
    kept = moves[misfit <= 0.04 * (departure(cell, pattern) ** 2).sum() + noise]
    sites = np.broadcast_to(moves[0], kept.shape).ravel()
    links = coo_array((np.ones(kept.size), (sites, kept.ravel())), shape=(len(pattern),) * 2)
    count, classes = connected_components(links, directed=False)
    means = np.array([pattern[classes == number].mean(axis=0) for number in range(count)])
    labels = np.zeros(cell.n_sites, dtype=np.int8)
    labels[active_sites(cell)] = classes
    cell, labels = canonical_form(cell, labels)
    phase = Phase(cell, means[labels[active_sites(cell)]], "found")
    return phase if phase.ordered else Phase.disordered(cell.lattice, phase.pattern)
