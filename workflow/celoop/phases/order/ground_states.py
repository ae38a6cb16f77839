"""The orderings that are stable at 0 K, and the simple ones that nearly are."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from celoop.analysis.hull import ON_HULL, Hull
from celoop.ground_states.scale import LEAST_ORDERING_ENERGY_EV, ordering_energy
from celoop.ground_states.scoring import LatticeHull
from celoop.ground_states.search import search_hull
from celoop.ground_states.space import SearchSpace
from celoop.lattice.enumeration.crowding import Crowding
from celoop.lattice.ordering import Ordering
from celoop.phases.cells import Shapes
from celoop.phases.order.phase import Phase, PhaseRecord, departure
from celoop.phases.system import System
from celoop.support.errors import InputError

MAX_GROUND_STATES = {1: 12, 2: 24}
_MAX_RIVALS = 3
# Cells of every shape are searched up to this size, and a few compact ones with these mixed sites.
_EVERY_SHAPE, _COMPACT_SITES = 16, (24, 32, 36, 64)
# For each unit of effort. At the lowest precision, that lists as many orderings as the loop does.
_ENUMERATED, _ANNEALS = 18, 1 / 8
_SWEEPS, _DRAWN = 50, 150
# Of orderings that tie, or that might be rivals, only the smallest are looked at.
_MOST_COMPARED = 60
# In units of the energy that ordering releases. A ground state shallower than this gives way to
# its neighbours far below any temperature at which atoms move.
_SHALLOW, _RIVAL_HEIGHT = 0.004, 0.1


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
        scale: The energy that ordering or separation releases mid-range, in eV per mixed site.
        left_out: How many ground states were too shallow to follow.
    """

    candidates: list[Contender]
    scale: float
    left_out: int

    @property
    def energies(self) -> np.ndarray:
        """A row for each candidate: its composition, and then its energy."""
        return np.array([[*c.x, c.energy] for c in self.candidates])


def find_ground_states(
    system: System, shapes: Shapes, limit: int, rng: np.random.Generator
) -> GroundStates:
    """Search with an effort in proportion to `limit`, and keep what is worth following."""
    expansion, space = system.expansion, _search_space(system, shapes, limit)
    starts = _corner_orderings(system, shapes, rng)
    stable = search_hull(space, expansion, starts, int(_ANNEALS * limit), rng)
    if not stable or LatticeHull(expansion, stable).hull.dimension < system.dimension:
        raise InputError(
            f"No range of orderings between {' and '.join(system.names)} was found that avoids "
            f"the model's excluded pairs ({expansion.exclusions}). Name other end members."
        )
    vertices = _vertices(system, stable)
    scale = _scale(system, space, LatticeHull(expansion, vertices), rng)
    unit = scale * system.sites / system.lattice.n_sites
    small = [o for o in space.listed if o.supercell.size <= 4 and not expansion.exclusions.holds(o)]
    # A long period that is dropped may have hidden a short one, which then takes its place.
    pool = _deep(system, vertices, _SHALLOW * unit) + small
    stable = [pool[row] for row in LatticeHull(expansion, pool).hull.ground_states]
    kept = _deep(system, _vertices(system, stable), _SHALLOW * unit)
    simple = [o for o in small if _symmetry(o) >= 1 / 3][:_MOST_COMPARED]
    heights = LatticeHull(expansion, kept).score(simple).distances
    near = [
        i for i in heights.argsort(kind="stable") if ON_HULL < heights[i] < _RIVAL_HEIGHT * unit
    ]
    kept.sort(key=lambda ordering: system.composition_of(ordering).round(10).tolist())
    candidates = [
        Contender(
            _phase(ordering, ordering in kept, shapes.rank).record,
            (system.composition_of(ordering).round(10) + 0.0).tolist(),
            expansion.predict(ordering) / ordering.supercell.size,
        )
        for ordering in kept + [simple[i] for i in near[:_MAX_RIVALS]]
    ]
    left_out = {ordering.key for ordering in vertices} - {ordering.key for ordering in kept}
    return GroundStates(candidates, scale, len(left_out))


def facet_slopes(x: np.ndarray, energies: np.ndarray) -> np.ndarray:
    """The chemical potentials of each facet of the lower hull."""
    potentials = Hull(np.column_stack([1 - x.sum(axis=1), x]), energies).facet_potentials
    return np.unique((potentials[:, 1:] - potentials[:, :1]).round(10), axis=0)


def _search_space(system: System, shapes: Shapes, limit: int) -> SearchSpace:
    cells = {size: shapes.small_cells(size) for size in range(1, _EVERY_SHAPE + 1)}
    for small, sites in product([*cells[2], *cells[3], *cells[4]], _COMPACT_SITES):
        cell = shapes.around(small, sites / min(system.sites, 2))
        if cell.size > _EVERY_SHAPE and cell not in cells.setdefault(cell.size, []):
            cells[cell.size].append(cell)
    space, rng = system.space, np.random.default_rng(0)
    usable = {size: cells[size] for size in sorted(cells) if len(space.sample(size, 1, rng))}
    uncrowded = Crowding(system.lattice, 0.0)
    return SearchSpace(space, usable, uncrowded, _ENUMERATED * limit, _SWEEPS, frozen=system.absent)


def _scale(
    system: System, space: SearchSpace, hull: LatticeHull, rng: np.random.Generator
) -> float:
    """Return the `ordering_energy` of large cells in the middle of the range, or else 0."""
    drawn, middle = space.random(_DRAWN, rng, list(space.cells)[-3:]), system.corners.mean(axis=0)
    drawn.sort(key=lambda ordering: np.linalg.norm(system.composition_of(ordering) - middle))
    scored = hull.score(drawn[: _DRAWN // 5])
    sites = [system.sites * ordering.supercell.size for ordering in scored.orderings]
    energy = ordering_energy(scored.distances * scored.amounts.sum(axis=1), sites)
    return energy * (energy > LEAST_ORDERING_ENERGY_EV)


def _vertices(system: System, stable: list[Ordering]) -> list[Ordering]:
    """Return an ordering for each corner of the hull: of those that tie, the most symmetric.

    The smallest and most symmetric is the one that thermal disorder favours, as a rule.
    """
    stable = sorted(stable, key=lambda ordering: ordering.supercell.size)
    hull, chosen = LatticeHull(system.expansion, stable).hull, []
    for corner in np.union1d(hull.tie_lines, hull.end_members):
        rows = np.flatnonzero(np.isclose(hull.fractions, hull.fractions[corner]).all(axis=1))
        ties = [stable[row].canonical() for row in rows[:_MOST_COMPARED]]
        chosen.append(min(ties, key=lambda o: (o.supercell.size, -_symmetry(o))))
    return sorted(chosen, key=lambda ordering: -ordering.supercell.size)


def _deep(system: System, vertices: list[Ordering], least: float) -> list[Ordering]:
    """Drop the shallowest vertices until few enough are left, all deeper than `least` eV/site."""
    hull, rows = LatticeHull(system.expansion, vertices).hull, list(range(len(vertices)))

    def depth(row: int) -> float:
        others = [other for other in rows if other != row]
        without = Hull(hull.fractions[others], hull.energies[others])
        height = without.distance(hull.fractions[[row]], hull.energies[[row]])[0]
        # A long period costs much to follow, and is the first to give way on heating.
        return -height / max(vertices[row].supercell.size / 4, 1)

    while True:
        shallowest, row = min((depth(row), row) for row in rows)
        few = len(rows) <= MAX_GROUND_STATES[system.dimension]
        if np.isinf(shallowest) or (few and shallowest > least + ON_HULL):
            return [vertices[row] for row in rows]
        rows.remove(row)


def _phase(ordering: Ordering, stable: bool, rank: int) -> Phase:
    """The phase of an ordering. In a chain no order survives heat, so only x is kept."""
    phase = Phase.of(ordering, "ground state" if stable else "rival")
    if rank > 1:
        return phase
    mean = phase.pattern - departure(phase.cell, phase.pattern)
    return Phase.disordered(ordering.lattice, mean[:: phase.cell.size])


def _symmetry(ordering: Ordering) -> float:
    """The share of the lattice's rotations that an ordering in its smallest cell keeps."""
    cell = ordering.supercell
    kept = (ordering.occupancy[cell.permutations] == ordering.occupancy).all(axis=1).mean()
    return float(kept * cell.size * (cell.rotated_forms == cell.hnf).all(axis=(1, 2)).mean())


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
