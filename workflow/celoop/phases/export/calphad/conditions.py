"""What the fit asks of the phases: linear conditions on their excess free energies at many states.

Each is divided by its tolerance. Those of slopes come from how far a composition may move.
"""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from celoop.phases.contents import DiagramContents
from celoop.phases.export.calphad.components import Components
from celoop.phases.export.calphad.observations import (
    Observations,
    beside_special_points,
    potentials_of,
)
from celoop.phases.export.calphad.solutions import SolutionPhase, ideal_mixing

# How far a share may be off, and a dilute one relative to itself: on a boundary, and in a field.
_ON_BOUNDARY, _IN_FIELD = (0.003, 0.02), (0.03, 0.2)
# Tolerances in kT: a free energy, the height of a tie line's ends, the same at a special point, and
# how far a phase may dip below the stable ones. The last is that of an entropy, in k.
_FREE, _TIE, _SPECIAL, _DIP, _ENTROPY = 5e-3, 1e-3, 3e-4, 2e-4, 0.2
# A polynomial cannot follow a gap's power law, so boundaries near its top have this much say.
_NEAR_CRITICAL = 0.3
# A continuous transition is fitted as a two-phase region of this width.
_NARROWEST = 0.02
# A phase must clear the stable ones by the square of its distance from its own field, in kT, or by
# this at most. The distance is in ln T and the roots of the shares, as suits an ideal solution.
_MOST_CLEARANCE = 0.05
# This share of the clearance adds to the tolerance, so that far floors are soft.
_GIVE = 0.2
# The tolerance of a negative curvature, in kT. An ideal solution has 4 or more.
_CONCAVITY = 0.02
# With more isotherms than this, entropies add nothing, and of the far floors every nth is enough.
_FEW_TEMPERATURES, _THINNING = 12, 4
# A third constituent below this share decides no boundary. Its potential has this tolerance, in kT.
_TRACE, _OF_TRACE = 1e-4, 0.5
# The step of differences, and the share below which rounding spoils a logarithm.
_STEP, _SMALLEST = 1e-5, 1e-13
# The divisions of each edge of the grid on which phases are kept out, by number of constituents.
_DIVISIONS = {2: 60, 3: 24}
# Its shares are raised to this power, which crowds them where solutes are dilute.
_CROWDING = 1.4
# A line compound is also held at these distances from its ideal composition.
_BESIDE_IDEAL = np.array([0, 0.004, 0.01])
# In kT per share: a point's tangent is preferred to that of one further away by this much.
_NEARER = 0.02


class Conditions:
    """`matrix @ excess(states) - targets` should be zero, or not negative in the rows of `floors`.

    Attributes:
        phase: The number of each state's phase. Its `shares` and `temperature` go with it.
    """

    def __init__(
        self,
        diagram: DiagramContents,
        components: Components,
        seen: Observations,
        solutions: list[SolutionPhase],
    ) -> None:
        self._seen = seen = seen.opened(_NARROWEST)
        self._dense = bool(diagram.refinements) and len(set(seen.temperature)) > _FEW_TEMPERATURES
        self._states: list[tuple[np.ndarray, ...]] = []
        self._rows: list[tuple[np.ndarray, ...]] = []
        self._add_states(seen.phase, seen.shares, seen.temperature)
        self._fields()
        self._special_points(diagram, components)
        equalities = sum(len(rows[0]) for rows in self._rows)
        self._floors(solutions)
        self._convexity()

        self.phase, self.shares, self.temperature = map(
            np.concatenate, zip(*self._states, strict=True)
        )
        blocks = [
            sparse.csr_array(
                (weights.ravel(), states.ravel(), np.arange(len(states) + 1) * states.shape[1]),
                shape=(len(states), len(self.phase)),
            )
            for _, states, weights in self._rows
        ]
        self.matrix = sparse.vstack(blocks, format="csr")
        self.targets = np.concatenate([rows[0] for rows in self._rows])
        self.floors = np.arange(len(self.targets)) >= equalities

    def _add_states(
        self, phase: np.ndarray | int, shares: np.ndarray, temperature: np.ndarray | float
    ) -> np.ndarray:
        """Return the numbers of the new states. The observed points come first."""
        first, ones = sum(len(states[0]) for states in self._states), np.ones(len(shares), int)
        self._states.append((phase * ones, shares, temperature * ones))
        return first + np.arange(len(shares))

    def _ask(self, parts: list[tuple], target: np.ndarray, tolerance: np.ndarray | float) -> None:
        """Add a row for each known target. It sums the parts: weights, and their states."""
        known, scale = np.isfinite(target), np.ones(len(target)) / tolerance
        states = np.column_stack([states for _, states in parts])
        weights = np.column_stack([weight * scale for weight, _ in parts])
        self._rows.append(((target * scale)[known], states[known], weights[known]))

    def _fields(self) -> None:
        """Ask for the free energies, their slopes in T and in composition, and the tie lines."""
        seen, own = self._seen, np.arange(len(self._seen.phase))
        mixing = ideal_mixing(seen.shares)
        self._ask([(1, own)], seen.free - mixing, _FREE)
        if not self._dense:
            warmer = self._add_states(seen.phase, seen.shares, seen.temperature / (1 - _STEP))
            parts = [(1 / _STEP, warmer), (-1 / _STEP, own)]
            self._ask(parts, -seen.entropy - seen.free, _ENTROPY)

        size, major = seen.shares.shape[1], seen.shares.argmax(axis=1)
        logs = np.log(np.where(seen.shares > _SMALLEST, seen.shares, np.nan))
        limits = np.tile(_IN_FIELD, (len(own), 1))
        say = np.where(seen.near_critical, _NEAR_CRITICAL, 1.0)
        limits[seen.ties] = np.divide(_ON_BOUNDARY, say[:, None, None])
        slopes = []
        for turn in range(1, size):
            minor = (major + turn) % size
            way = np.eye(size)[minor] - np.eye(size)[major]
            moved = self._add_states(seen.phase, seen.shares + _STEP * way, seen.temperature)
            beyond_ideal = seen.potentials - logs
            slope = beyond_ideal[own, minor] - beyond_ideal[own, major]
            curvature = (np.abs(way) / seen.shares.clip(_SMALLEST)).sum(axis=1)
            tolerance = seen.factor * np.minimum(limits[:, 0] * curvature, limits[:, 1])
            if size == 3:
                trace = (minor == seen.shares.argmin(axis=1)) & (seen.shares[own, minor] < _TRACE)
                tolerance[trace] = _OF_TRACE
            self._ask([(1 / _STEP, moved), (-1 / _STEP, own)], slope, tolerance)
            slopes.append((minor, moved, slope, tolerance))

        for here, there in (seen.ties.T, seen.ties.T[::-1]):
            # The tangent at each end must touch the other. Errors that both share then cancel.
            apart = seen.shares[there] - seen.shares[here]
            # An end on an edge of the range has no potentials of its own.
            rise = (apart * np.fmax(seen.potentials[here], seen.potentials[there])).sum(axis=1)
            parts, target = [(1, there), (-1, here)], rise - mixing[there] + mixing[here]
            self._ask(parts, target, _TIE / say)
            allowed = np.zeros(len(here))
            for minor, moved, slope, tolerance in slopes:
                length = apart[np.arange(len(here)), minor[here]]
                parts = [*parts, (-length / _STEP, moved[here]), (length / _STEP, here)]
                target = target - length * slope[here]
                allowed += np.abs(length).clip(_NARROWEST) * tolerance[here]
            self._ask(parts, target, allowed)

    def _special_points(self, diagram: DiagramContents, components: Components) -> None:
        """Ask that the phases of each special point lie on one tangent there."""
        for temperature, boundary in beside_special_points(diagram):
            sides, names = (boundary.a, boundary.b), self._seen.names
            if all(side.name in names for side in sides):
                shares = components.shares([side.x for side in sides]).clip(0)
                phases = np.array([names.index(side.name) for side in sides])
                a, b = self._add_states(phases, shares, temperature)
                touching = shares @ potentials_of(components, temperature, boundary.mu)
                self._ask([(1, b), (-1, a)], np.diff(touching - ideal_mixing(shares)), _SPECIAL)

    def _floors(self, solutions: list[SolutionPhase]) -> None:
        """Keep every phase above the tangents of the stable ones, at every composition.

        A tangent starts from the fitted free energy of its point. It holds for that point's own
        phase too, which forbids a gap. Unlike a chord, it never asks too much.
        """
        seen, size = self._seen, self._seen.shares.shape[1]
        ways = (np.eye(size)[:, None] - np.eye(size)).reshape(-1, size)
        offsets = np.unique(np.multiply.outer(_BESIDE_IDEAL, ways).reshape(-1, size), axis=0)
        grid = simplex_grid(size, _DIVISIONS[size]) ** _CROWDING
        beside = [ideal + offsets for solution in solutions for ideal in solution.ideals]
        grid = np.vstack([grid / grid.sum(axis=1, keepdims=True), *beside])
        grid = grid[grid.min(axis=1) >= 0]
        places = np.column_stack([np.sqrt(seen.shares), np.log(seen.temperature)])
        trees = [KDTree(places[seen.phase == number]) for number in range(len(solutions))]
        temperatures, every = np.unique(seen.temperature), _THINNING if self._dense else 1
        for turn, temperature in enumerate(temperatures):
            rows = np.flatnonzero(seen.temperature == temperature)
            distances = cdist(grid, seen.shares[rows], "chebyshev")
            slopes = seen.potentials[rows]
            rises = grid @ slopes.T - (slopes * seen.shares[rows]).sum(axis=1)
            rises = np.where(distances < 1e-9, 0, np.nan_to_num(rises, nan=-np.inf))
            best = (seen.free[rows] + rises - _NEARER * distances).argmax(axis=1)
            point, rise = rows[best], rises[np.arange(len(grid)), best]
            floor = rise + ideal_mixing(seen.shares[point]) - ideal_mixing(grid)
            here = np.column_stack([np.sqrt(grid), np.full(len(grid), np.log(temperature))])
            for number, tree in enumerate(trees):
                clearance = (tree.query(here)[0] ** 2).clip(max=_MOST_CLEARANCE)
                kept = (clearance < _MOST_CLEARANCE) | (turn in (0, len(temperatures) - 1))
                kept[turn % every :: every] = True
                parts = [(1, self._add_states(number, grid[kept], temperature)), (-1, point[kept])]
                self._ask(parts, (floor + clearance)[kept], _DIP + _GIVE * clearance[kept])

    def _convexity(self) -> None:
        """Forbid the shallow gaps that `_floors` lets through, along the fields of a line."""
        seen = self._seen
        rows = np.arange(1, len(seen.phase) - 1)[:, None] + np.array([-1, 0, 1])
        steps = np.diff(seen.shares[rows, 0])
        kept = (np.ptp(seen.phase[rows], axis=1) == 0) & (np.ptp(steps, axis=1) < 1e-9)
        kept &= (steps[:, 0] != 0) & (seen.shares.shape[1] == 2)
        rows, bend = rows[kept], np.array([1, -2, 1])
        floor = -ideal_mixing(seen.shares[rows]) @ bend
        self._ask(list(zip(bend, rows.T, strict=True)), floor, _CONCAVITY * steps[kept, 0] ** 2)


def simplex_grid(size: int, divisions: int) -> np.ndarray:
    """Return evenly spaced rows of `size` shares that add up to 1."""
    rest = np.indices((divisions + 1,) * (size - 1)).reshape(size - 1, -1).T
    rest = rest[rest.sum(axis=1) <= divisions]
    return np.column_stack([divisions - rest.sum(axis=1), rest]) / divisions
