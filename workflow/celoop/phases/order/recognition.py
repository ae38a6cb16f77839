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
    active_sites,
    departure,
    folding,
    slot_permutations,
)
from celoop.sampling.chain.torus import Torus

LARGEST_FOUND_CELL = 16

# At a continuous transition the squared order parameter falls as sites ** -exponent. The exponent
# is (rank - 2 + eta) / rank, and eta is nearly the same in all the usual universality classes.
CRITICAL_EXPONENTS = {2: 0.125, 3: 0.3454}

# Order counts as kept, or as gained, above these shares of that critical value. Chains nearer to a
# transition would mix the two phases.
_KEPT, _GAINED = 0.7, 0.65
# Order that falls below this share of its own highest value comes and goes.
_STEADY = 0.45
# The brightest wave vectors together count as order if they are this much above one peak's limit.
_ROD = 2.8
# A rod is mere short-range order if less than this share of the disorder stays as it was.
_FLEETING = 0.12
# Order is measured against at least a third of what flipping one site of the pattern would give.
_LEAST_ORDER = 0.6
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
        nearness: How far the cell's size matters: 0 without fluctuations, 1 at a critical point.
        faulted: Whether what it gained is spread over a rod, as from a stacking fault.
    """

    pattern: np.ndarray
    held: bool
    wavering: bool
    frozen: float
    nearness: float = 0.0
    faulted: bool = False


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
        flat, ideal = blocks.reshape(len(blocks), -1), phase.pattern.ravel()
        chosen = (flat @ ideal[np.argsort(phase.variants, axis=1)].T).argmax(axis=1)
        aligned = phase.symmetrized(np.take_along_axis(flat, phase.variants[chosen], axis=1))
        pattern = aligned.mean(axis=0).reshape(phase.pattern.shape)
        if self._rank < 2:
            return Inspection(pattern, True, False, 0.0)
        critical = self._mixed ** -CRITICAL_EXPONENTS[self._rank]
        wavering, nearness = False, 0.0
        if phase.ordered:
            quarters = aligned.reshape(4, -1, len(ideal)).mean(axis=1)
            others = phase.variants[1:]
            change = ideal[others] - ideal
            full = np.maximum((change**2).sum(axis=1), 0.3 * (np.abs(change) > 0.1).sum(axis=1))
            full = full.clip(_LEAST_ORDER)
            broken = ((quarters[:, others] - quarters[:, None]) ** 2).sum(axis=2)
            kept = (broken / full).min(axis=1)
            if kept.min() < max(_KEPT * critical, _STEADY * kept.max()) and kept.min() < critical:
                return Inspection(pattern, False, True, 0.0)
            wavering = bool(kept.min() < _STEADY * kept.max())
            # An ordered phase comes to feel the cell only just below its transition.
            nearness = min(critical / kept.mean(), 1.0) ** 3

        rows = np.linspace(len(blocks) // 2, len(blocks) - 1, _SNAPSHOTS).astype(int)
        rest = np.eye(self._width, dtype=np.float32)[snapshots[rows]]
        copies = len(fold) / len(pattern)
        for snapshot, row in zip(rest, rows, strict=True):
            own = np.bincount(fold * self._width + snapshots[row], minlength=pattern.size) / copies
            turn = phase.variants[(own[phase.variants] @ ideal).argmax()]
            expected = np.empty(pattern.size)
            expected[turn] = phase.symmetrized(own[turn])
            snapshot -= expected.reshape(pattern.shape)[fold]
        variance = max(float((rest**2).sum()) / _SNAPSHOTS, _LEAST_VARIANCE * self._mixed)
        half = _SNAPSHOTS // 2
        frozen = float((rest[:half] * rest[half:]).sum()) / half / variance
        # In a small cell, strong short-range order alone makes a peak of this height.
        bragg = max(_GAINED * critical, min(80 / self._mixed, 0.2))
        intensities = np.sort(self._intensities(rest[2:]), axis=None) / variance / bragg
        # Ordered layers in a random stack spread their peak over a rod.
        rod = intensities[-round(self._mixed ** (1 / 3)) :].sum() / _ROD
        nearness, faulted = max(nearness, float(intensities[-1]) ** 2), bool(rod > intensities[-1])
        return Inspection(
            pattern,
            bool(intensities[-1] < 1 and (rod < 1 or frozen < _FLEETING)),
            wavering or bool(intensities[-1] > 0.5 or rod > 0.8),
            frozen,
            nearness,
            faulted,
        )

    def persistence(self, snapshots: np.ndarray) -> float:
        """Return the share of the variance between sites that lasts, in order of any kind."""
        rows = np.linspace(len(snapshots) // 4, len(snapshots) - 1, _SNAPSHOTS).astype(int)
        fields = np.eye(self._width, dtype=np.float32)[snapshots[rows]]
        fields = fields.reshape(_SNAPSHOTS, -1, self.cell.size, self._width)
        fields -= fields.mean(axis=2, keepdims=True)
        early, late = np.split(fields, 2)
        return float((early * late).sum() / max((late**2).sum(), 1.0))

    def nearness(self, response: float, span: float) -> float:
        """Return the `Inspection.nearness` to the top of a gap, from the response of x."""
        critical = self._mixed ** (1 - CRITICAL_EXPONENTS.get(self._rank, 0)) * span**2 / 4
        return (response / (_GAINED * critical)) ** 2

    def identify(self, snapshots: np.ndarray, reversal: bool) -> Phase | None:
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
        noise = 2 * pattern.size * small.size / cell.size / _SNAPSHOTS
        return _tidied(small, pattern, noise, reversal)

    def _intensities(self, fields: np.ndarray) -> np.ndarray:
        """The mean structure factor of fields over the active sites. It sums to their variance."""
        from scipy.fft import rfftn

        grid = fields.reshape(len(fields), -1, self.cell.size, self._width)[:, :, self._to_grid]
        grid = grid.reshape(*grid.shape[:2], *self._torus.shape, self._width)
        waves = rfftn(grid, axes=(2, 3, 4))
        return (waves.real**2 + waves.imag**2).sum(axis=(0, 1, 5)) / len(fields) / self.cell.size


def _tidied(cell: Supercell, pattern: np.ndarray, noise: float, reversal: bool) -> Phase:
    """Give a noisy pattern the symmetry that it nearly has, in its smallest standard cell."""
    moves, shares = slot_permutations(cell, reversal), pattern.ravel()
    misfit = ((shares[moves] - shares) ** 2).sum(axis=1)
    kept = moves[misfit <= 0.04 * (departure(cell, pattern, reversal) ** 2).sum() + noise]
    slots = np.broadcast_to(moves[0], kept.shape).ravel()
    links = coo_array((np.ones(kept.size), (slots, kept.ravel())), shape=(len(shares),) * 2)
    classes = connected_components(links, directed=False)[1]
    means = (np.bincount(classes, shares) / np.bincount(classes))[classes].reshape(pattern.shape)
    rows, numbers = np.unique(means.round(12), axis=0, return_inverse=True)
    labels = np.zeros(cell.n_sites, dtype=np.int8)
    labels[active_sites(cell)] = numbers
    cell, labels = canonical_form(cell, labels)
    phase = Phase(cell, rows[labels[active_sites(cell)]], "found", reversal)
    return phase if phase.ordered else Phase.disordered(cell.lattice, phase.pattern, reversal)
