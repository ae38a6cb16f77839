"""Isothermal sections of a ternary: three families of cuts, and the triangles between them."""

from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from celoop.phases.cuts import coexisting, conditions, potentials_of
from celoop.phases.order.ground_states import Contender, facet_slopes
from celoop.phases.order.phase import Phase
from celoop.phases.paths.reference import anchor, neutrality_term
from celoop.phases.results import Coexisting, Cut, Triangle
from celoop.phases.states.sampler import Goal, Sampler
from celoop.phases.states.state import DISTINCT, separation
from celoop.phases.system import System
from celoop.sampling.montecarlo import BOLTZMANN_EV_PER_K

# Each family raises the chemical potential of one corner: B, C or A. Its cuts are set apart by
# an offset, which is `ACROSS @ mu` and is reached from mu = 0 along `_ORIGINS`.
DIRECTIONS = np.array([[1.0, 0], [0, 1], [-1, -1]])
_ACROSS = np.array([[0.0, 1], [1, 0], [-1, 1]])
_ORIGINS = np.array([[0.0, 1], [1, 0], [0, 1]])
# In kT per site. No offset is 0, which in a symmetric model would run along a boundary.
_AROUND = np.array([-2.2, -0.8, -0.1, 0.13, 0.85, 2.3])
_EDGE = 16.0
_MOST_TRIANGLES = 24


@dataclass(frozen=True, order=True)
class Course:
    """A cut of one family, at an offset in eV per primitive cell."""

    family: int
    offset: float

    @property
    def arguments(self) -> tuple[list[float], list[float]]:
        """Chemical potentials that it passes through, and its direction."""
        return (self.offset * _ORIGINS[self.family]).tolist(), DIRECTIONS[self.family].tolist()


def edge_courses(system: System, candidates: list[Contender], temperature: float) -> list[Course]:
    """The three binaries."""
    slopes = _slopes(candidates)
    far = 2 * np.abs(slopes).max() + _EDGE * system.sites * BOLTZMANN_EV_PER_K * temperature
    return [Course(0, -float(far)), Course(1, -float(far)), Course(0, float(far))]


def first_courses(
    system: System, candidates: list[Contender], temperature: float, most: int
) -> list[Course]:
    """The binaries, and up to `most` cuts of each family near the triple points at 0 K."""
    unit = system.sites * BOLTZMANN_EV_PER_K * temperature
    courses = edge_courses(system, candidates, temperature)
    for family, across in enumerate(_ACROSS):
        wanted = np.sort((_slopes(candidates) @ across)[:, None] + unit * _AROUND, axis=None)
        spacing = 0.2 * unit
        while len(kept := _thinned(wanted, spacing)) > most:
            spacing *= 1.2
        courses += [Course(family, round(offset, 9)) for offset in kept]
    return courses


def further_courses(cuts: dict[Course, Cut], unit: float, most: int) -> list[Course]:
    """Cuts between the neighbours whose boundaries lie furthest apart. `unit` is kT per cell."""
    wanted = []
    for a, b in pairwise(sorted(cuts)):
        if a.family == b.family and 0.15 * unit < b.offset - a.offset < 8 * unit:
            ties = [
                np.array([[t.a.x, t.b.x] for t in cuts[c].boundaries if t.order]) for c in (a, b)
            ]
            if len(ties[0]) == len(ties[1]):
                distance = np.abs(ties[0] - ties[1]).max() if len(ties[0]) else 0.0
            else:
                distance = 0.2
            # A jump from corner to corner is a triangle, which more cuts would not fill.
            if 0.06 < distance < 0.6 or (distance >= 0.6 and b.offset - a.offset > 0.5 * unit):
                wanted.append((-distance, Course(a.family, round((a.offset + b.offset) / 2, 9))))
    return [course for _, course in sorted(wanted)[:most]]


def likely_triangles(cuts: list[Cut]) -> list[tuple[list[Coexisting], list[float]]]:
    """The large facets of the hull of all free energies whose corners may be three phases."""
    rows = [(field, point) for cut in cuts for field in cut.fields for point in field.points]
    sides = [s for cut in cuts for b in cut.boundaries if b.order == "first" for s in (b.a, b.b)]
    if len(sides) < 4:
        return []
    points = np.array([[*point.x, point.free_energy] for _, point in rows])
    try:
        hull = ConvexHull(points, qhull_options="QJ")
    except QhullError:
        return []
    places, facets = np.array([side.x for side in sides]), []
    for corners, plane in zip(hull.simplices, hull.equations, strict=True):
        x = points[corners, :2]
        area = abs(np.linalg.det(x[1:] - x[0]))
        apart = all(
            rows[i][0].name != rows[j][0].name or np.abs(points[i, :2] - points[j, :2]).max() > 0.2
            for i, j in combinations(corners, 2)
        )
        if plane[2] < -1e-9 and area > 0.002 and apart:
            starts = []
            for corner in corners:
                distances = np.abs(places - points[corner, :2]).max(axis=1)
                distances += [side.name != rows[corner][0].name for side in sides]
                if distances.min() < 0.15:
                    side = sides[distances.argmin()]
                    starts.append(Coexisting(side.phase, side.x, 0.0, side.energy, side.pattern))
            if len(starts) == 3:
                facets.append((area, starts, (-plane[:2] / plane[2]).tolist()))
    facets.sort(key=lambda facet: -facet[0])
    return [(starts, mu) for _, starts, mu in facets[:_MOST_TRIANGLES]]


def solve_triangle(
    sampler: Sampler, starts: list[Coexisting], mu: list[float], temperature: float
) -> Triangle | None:
    """Move the chemical potentials until three phases have one omega; None if they do not last."""
    system, effort = sampler.system, sampler.effort
    theta, diagonal = conditions(system, temperature, mu), np.array([0, 1, -0.6])
    phases = [Phase.restored(system.lattice, start.phase) for start in starts]
    patterns = [np.array(start.pattern) for start in starts]
    for attempt in range(4):
        goal = Goal(diagonal, effort.boundary_error, effort.boundary_steps if attempt else 0)
        states = []
        for phase, pattern in zip(phases, patterns, strict=True):
            state = sampler.start(theta, phase, goal, pattern)
            if state is None or not state.held:
                return None
            states.append(state)
        if any(separation(a, b) < DISTINCT for a, b in combinations(states, 2)):
            return None
        found = [anchor(sampler, state) for state in states]
        if None in found:
            return None
        omega, errors = np.array(found).T
        omega -= [neutrality_term(system, state) for state in states]
        x = np.array([state.y[1:] for state in states])
        if abs(np.linalg.det(x[1:] - x[0])) < 5e-4:
            return None
        inverse = np.linalg.inv(x[1:] - x[0])
        step = np.append(0, inverse @ (omega[0] - omega[1:]))
        theta, patterns = theta + step, [state.pattern for state in states]
        moves = [state.response @ step for state in states]
        if attempt and max(np.abs(move[1:]).max() for move in moves) < 5 * effort.boundary_error:
            slack = np.abs(inverse).max() * np.linalg.norm(errors)
            corners = [
                coexisting(
                    system,
                    s,
                    s.y + move,
                    float(
                        np.hypot(
                            np.sqrt(np.diag(s.error)[1:].max()),
                            np.diag(s.response)[1:].max() * slack,
                        )
                    ),
                )
                for s, move in zip(states, moves, strict=True)
            ]
            return Triangle(potentials_of(system, theta), corners)
    return None


def distinct_triangles(
    found: list[Triangle | None], cuts: list[Cut], unit: float
) -> list[Triangle]:
    """Those that repeat no other, and that no cut has shown a more stable phase inside."""
    stable = np.array([point.x for cut in cuts for field in cut.fields for point in field.points])
    kept: list[Triangle] = []
    for triangle in found:
        if triangle is None:
            continue
        x = np.array([corner.x for corner in triangle.corners])
        inner = (stable - x[0]) @ np.linalg.inv(x[1:] - x[0])
        covered = ((inner > 0.12).all(axis=1) & (inner.sum(axis=1) < 0.88)).any()
        repeated = any(
            np.abs(np.subtract(triangle.mu, other.mu)).max() < 0.1 * unit
            and np.abs(x.mean(axis=0) - np.mean([c.x for c in other.corners], axis=0)).max() < 0.03
            for other in kept
        )
        if not (covered or repeated):
            triangle.corners.sort(key=lambda corner: corner.x[0] + 2 * corner.x[1])
            kept.append(triangle)
    return kept


def _slopes(candidates: list[Contender]) -> np.ndarray:
    return facet_slopes(
        np.array([c.x for c in candidates]), np.array([c.energy for c in candidates])
    )


def _thinned(values: np.ndarray, spacing: float) -> list[float]:
    kept = [float(values[0])]
    for value in values[1:]:
        if value - kept[-1] >= spacing:
            kept.append(float(value))
    return kept
