"""The orderings that are stable at 0 K, and the simple ones that nearly are."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from math import exp

import numpy as np
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

from celoop.lattice.enumeration.orderings import distinct_occupancies
from celoop.lattice.ordering import Ordering
from celoop.lattice.supercell import Supercell
from celoop.phases.cells import Shapes
from celoop.phases.order.phase import (
    Phase,
    PhaseRecord,
    departure,
    ordering_of,
    primitive_cell,
)
from celoop.phases.states.filling import fill
from celoop.phases.system import System
from celoop.sampling.montecarlo import BOLTZMANN_EV_PER_K, MonteCarlo
from celoop.support.errors import InputError

MAX_GROUND_STATES = {1: 12, 2: 24}
_MAX_RIVALS = 3
_LARGEST_ENUMERATED = 12
_ANNEALED_SITES = (16, 32, 36, 64)
_COOLING = np.geomspace(2.5, 0.05, 10)
# In units of the energy that ordering releases. A ground state shallower than this gives way to
# its neighbours far below any temperature at which atoms move.
_SHALLOW, _RIVAL_HEIGHT = 0.004, 0.08


@dataclass(frozen=True)
class Contender:
    """A perfect ordering, with its composition and its energy in eV per primitive cell."""

    phase: PhaseRecord
    x: list[float]
    energy: float


@dataclass(frozen=True)
class GroundStates:
    """The result of the search.

    Attributes:
        candidates: The ground states, then their rivals.
        scale: The most energy that ordering or separation releases, in eV per mixed site.
        left_out: How many ground states were too shallow to follow.
    """

    candidates: list[Contender]
    scale: float
    left_out: int


def find_ground_states(
    system: System, shapes: Shapes, limit: int, rng: np.random.Generator
) -> GroundStates:
    """Enumerate about `limit` orderings, then anneal larger cells below each facet of the hull."""
    pool = _Pool(system)
    pool.add(_enumerated(system, shapes, limit) + _corner_orderings(system, shapes, rng))
    if not pool.orderings or np.linalg.matrix_rank(pool.x - pool.x[0], 1e-6) < system.dimension:
        raise InputError(
            f"No range of orderings between {' and '.join(system.names)} was found that avoids "
            f"the model's excluded pairs ({system.expansion.exclusions}). Name other end members."
        )
    scale = _ordering_energy(system, shapes, pool, rng)
    tried: set[bytes] = set()
    for _ in range(3 if scale and shapes.rank > 1 else 0):
        slopes = [s for s in pool.slopes() if s.round(7).tobytes() not in tried]
        tried |= {slope.round(7).tobytes() for slope in slopes}
        chosen = rng.permutation(len(slopes))[: max(limit // 200, 4)]
        pool.add([o for i in chosen for o in _annealed(system, shapes, slopes[i], scale, rng)])

    unit = scale * system.sites
    rows = pool.vertices()
    found = len(rows)
    while True:
        heights = np.array([pool.height(row, [r for r in rows if r != row]) for row in rows])
        # A long period costs much to follow, and is the first to give way on heating.
        sizes = np.array([pool.orderings[row].supercell.size for row in rows])
        depths = -heights / np.maximum(sizes / 4, 1)
        worst = int(np.argmin(depths))
        if depths[worst] > _SHALLOW * unit + 1e-9 and len(rows) <= MAX_GROUND_STATES[pool.rank]:
            break
        found -= int(heights[worst] > -1e-9)
        del rows[worst]
    simple = [r for r, o in enumerate(pool.orderings) if o.supercell.size <= 4 and r not in rows]
    simple = [r for r in simple if _symmetry(pool.orderings[r]) >= 1 / 3]
    above = {row: pool.height(row, rows) for row in simple[:60]}
    rivals = [r for r in sorted(above, key=above.__getitem__) if above[r] > 1e-7]
    rivals = [r for r in rivals if above[r] < _RIVAL_HEIGHT * unit][:_MAX_RIVALS]
    candidates = [
        Contender(
            _phase(pool.orderings[row], row in rows, shapes.rank).record,
            (pool.x[row].round(10) + 0.0).tolist(),
            float(pool.energies[row]),
        )
        for row in sorted(rows, key=lambda row: pool.x[row].tolist()) + rivals
    ]
    return GroundStates(candidates, scale, found - len(rows))


def facet_slopes(x: np.ndarray, energies: np.ndarray) -> np.ndarray:
    """The chemical potentials of each facet of the lower hull."""
    planes = _hull(x, energies).equations
    planes = planes[planes[:, -2] < -1e-9]
    return np.unique((-planes[:, :-2] / planes[:, -2:-1]).round(10), axis=0)


class _Pool:
    """Every ordering met so far."""

    def __init__(self, system: System) -> None:
        self.system, self.rank = system, system.dimension
        self.orderings: list[Ordering] = []
        self.x, self.energies = np.zeros((0, self.rank)), np.zeros(0)

    def add(self, orderings: list[Ordering]) -> None:
        if exclusions := self.system.expansion.exclusions:
            orderings = [ordering for ordering in orderings if not exclusions.holds(ordering)]
        if orderings:
            sizes = np.array([ordering.supercell.size for ordering in orderings])
            energies = self.system.expansion.predict_many(orderings) / sizes
            self.energies = np.append(self.energies, energies)
            self.x = np.vstack([self.x, [self.system.composition_of(o) for o in orderings]])
            self.orderings += orderings

    def slopes(self) -> np.ndarray:
        return facet_slopes(self.x, self.energies)

    def vertices(self) -> list[int]:
        """Among orderings of equal energy, the smallest and most symmetric stands for all.

        It is the one that thermal disorder favours, as a rule.
        """
        rows = set()
        for vertex in _hull(self.x, self.energies).vertices:
            if vertex < len(self.x):
                here = np.flatnonzero(np.abs(self.x - self.x[vertex]).max(axis=1) < 1e-9)
                ties = here[self.energies[here] < self.energies[here].min() + 1e-9]
                smallest = min(self.orderings[r].supercell.size for r in ties)
                ties = [r for r in ties if self.orderings[r].supercell.size == smallest][:50]
                rows.add(int(max(ties, key=lambda r: _symmetry(self.orderings[r]))))
        return sorted(rows, key=lambda row: -self.orderings[row].supercell.size)

    def height(self, row: int, others: list[int]) -> float:
        """The energy of an ordering above the best mixture of others; -inf outside them."""
        rows = np.vstack([self.x[others].T, np.ones(len(others))])
        relative = 1e3 * (self.energies[others] - self.energies[row])
        best = linprog(relative, A_eq=rows, b_eq=[*self.x[row], 1])
        return -best.fun / 1e3 if best.success else -np.inf


def _phase(ordering: Ordering, stable: bool, rank: int) -> Phase:
    """The phase of an ordering. In a chain no order survives heat, so only x is kept."""
    phase = Phase.of(ordering, "ground state" if stable else "rival")
    if rank > 1:
        return phase
    mean = phase.pattern - departure(phase.cell, phase.pattern)
    return Phase.disordered(ordering.lattice, mean[:: phase.cell.size])


def _hull(x: np.ndarray, energies: np.ndarray) -> ConvexHull:
    """The convex hull, with a last point high above it so that even a flat one has a volume."""
    apex = [*x.mean(axis=0), energies.max() + 1]
    return ConvexHull(np.vstack([np.column_stack([x, energies]), apex]))


def _symmetry(ordering: Ordering) -> float:
    """The share of the lattice's rotations that an ordering in its smallest cell keeps."""
    cell = ordering.supercell
    kept = (ordering.occupancy[cell.permutations] == ordering.occupancy).all(axis=1).mean()
    return float(kept * cell.size * (cell.rotated_forms == cell.hnf).all(axis=(1, 2)).mean())


def _enumerated(system: System, shapes: Shapes, limit: int) -> list[Ordering]:
    found: list[Ordering] = []
    for size in range(1, _LARGEST_ENUMERATED + 1):
        if not system.space.listable(size):
            break
        if not len(system.space.compositions(size)):
            continue
        cells, rotations = shapes.small_cells(size), len(system.lattice.symmetry)
        expected = len(cells) * exp(min(system.space.log_orderings(size), 50)) / size
        if len(found) + expected / (4 if size > 2 else rotations / 2) > limit:
            break
        for cell in cells:
            for block in distinct_occupancies(system.space, cell):
                found += [Ordering(cell, occupancy) for occupancy in block]
    return found


def _corner_orderings(system: System, shapes: Shapes, rng: np.random.Generator) -> list[Ordering]:
    """Some ordering of each extreme composition, which enumeration may not have reached."""
    found = []
    for corner in system.space.corners:
        sizes = [n for n in range(1, 241) if np.allclose(corner * n, (corner * n).round())]
        if not sizes:
            raise InputError(
                f"between: no cell of up to 240 primitive cells holds the ends of the line or "
                f"plane through {', '.join(system.names)}. Choose simpler formulas."
            )
        cell = shapes.elongated(sizes[0])
        counts = (corner * sizes[0]).round().astype(np.int64)
        found.append(system.space.random_ordering(cell, counts, rng))
    return found


def _random(
    system: System, cell: Supercell, x: np.ndarray, rng: np.random.Generator
) -> Ordering | None:
    codes = fill(system, cell, system.random_pattern(x).repeat(cell.size, axis=0), rng)
    if codes is None:
        return None
    start, exclusions = ordering_of(cell, codes), system.expansion.exclusions
    # A chain clears its start of excluded pairs, or refuses it.
    with suppress(InputError):
        return _chain(system, start, 0 * x, rng).ordering if exclusions else start
    return None


def _chain(system: System, start: Ordering, mu: np.ndarray, rng: np.random.Generator) -> MonteCarlo:
    potentials = np.linalg.pinv(system.amounts[1:] - system.amounts[0]) @ mu
    return MonteCarlo(
        system.expansion,
        start,
        0,
        int(rng.integers(2**31)),
        chemical_potentials=dict(zip(system.elements, potentials, strict=True)),
        frozen=system.absent,
        compositions=system.space,
    )


def _ordering_energy(
    system: System, shapes: Shapes, pool: _Pool, rng: np.random.Generator
) -> float:
    mixtures = rng.dirichlet(np.full(len(system.corners), 2.0), 8) @ system.corners
    cell = shapes.around(primitive_cell(system.lattice), 250 / system.sites)
    drawn = [_random(system, cell, x, rng) for x in [system.corners.mean(axis=0), *mixtures]]
    vertices, first = pool.vertices(), len(pool.orderings)
    pool.add([ordering for ordering in drawn if ordering is not None])
    heights = [abs(pool.height(row, vertices)) for row in range(first, len(pool.orderings))]
    highest = max((height for height in heights if np.isfinite(height)), default=0.0)
    return highest / system.sites if highest > 1e-8 else 0.0


def _annealed(
    system: System, shapes: Shapes, slope: np.ndarray, scale: float, rng: np.random.Generator
) -> list[Ordering]:
    """The lowest orderings that cooling finds at the chemical potentials `slope`."""
    small = [c for size in (2, 3, 4) for c in shapes.small_cells(size)]
    found = []
    for sites, _ in product(_ANNEALED_SITES, range(2)):
        cell = shapes.around(small[rng.integers(len(small))], sites / min(system.sites, 2))
        x = rng.dirichlet(np.ones(len(system.corners))) @ system.corners
        if (start := _random(system, cell, x, rng)) is not None:
            chain = _chain(system, start, slope, rng)
            cold = chain.anneal(_COOLING * scale / BOLTZMANN_EV_PER_K, 100 * chain.n_mobile)
            found.append(cold.canonical())
    return found
