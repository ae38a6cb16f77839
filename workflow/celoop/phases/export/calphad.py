"""Fit a CALPHAD description to a diagram: one solution of the end members for each phase.

Each is an ideal solution with Redlich-Kister terms, whose coefficients are polynomials in T.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import ConvexHull, QhullError
from scipy.special import xlogy

from celoop.phases.contents import DiagramContents
from celoop.phases.order.naming import DISORDERED
from celoop.phases.results import Isotherm
from celoop.sampling.montecarlo import BOLTZMANN_EV_PER_K

# A term is (end members, power): one of them for its own G, two for L, three for the ternary L.
Term = tuple[tuple[int, ...], int]

# Misfits are divided by these, in kT per mixing site, so a boundary weighs more than a field.
_ON_BOUNDARY, _IN_FIELD = 5e-4, 1e-2
# A polynomial cannot follow a gap's power law, so points above this share of the critical
# temperature get little weight.
_NEAR_CRITICAL = 0.92


@dataclass(frozen=True)
class RedlichKister:
    """`coefficients[term, power of T]` are in eV per primitive cell."""

    terms: list[Term]
    powers: list[int]
    coefficients: np.ndarray
    mixing: float

    def free_energy(self, x: np.ndarray, temperature: float) -> np.ndarray:
        """At each row of compositions."""
        excess = (
            _columns(self.terms, x)
            @ self.coefficients
            @ temperature ** np.array(self.powers, float)
        )
        return excess + self.mixing * BOLTZMANN_EV_PER_K * temperature * _ideal(x)


@dataclass(frozen=True)
class CalphadFit:
    """The solutions by name, and how well they give the diagram back.

    Attributes:
        rms: Of the free energy over the stable fields, in eV per primitive cell.
        misses: On a line, the worst error of a first-order boundary's x at each temperature.
    """

    solutions: dict[str, RedlichKister]
    rms: float
    misses: dict[float, float]


def fit_calphad(diagram: DiagramContents) -> CalphadFit:
    """Fit the free energies and common tangents, keeping each phase out of others' fields."""
    system = diagram.system
    ends = [system.random_pattern(x) for x in np.eye(system.dimension + 1)[:2, 1:]]
    mixing = round(float(np.abs(ends[1] - ends[0]).sum() / 2), 2) or 1.0
    isotherms = [i for i in diagram.isotherms + diagram.refinements if _points(i, None).size]
    names = {
        f.name: None for i in isotherms for c in i.cuts for f in c.fields if _points(i, f.name).size
    }
    solutions = {name: _fit(diagram, isotherms, name, mixing) for name in names}
    errors = [
        solution.free_energy(rows[:, :-1], isotherm.temperature) - rows[:, -1]
        for isotherm in isotherms
        for name, solution in solutions.items()
        if (rows := _points(isotherm, name)).size
    ]
    rms = float(np.sqrt(np.mean(np.concatenate(errors) ** 2))) if errors else 0.0
    misses = {}
    if system.dimension == 1 and solutions:
        misses = {
            isotherm.temperature: _miss(isotherm, solutions) for isotherm in diagram.isotherms
        }
    return CalphadFit(solutions, rms, misses)


def _shares(x: np.ndarray) -> np.ndarray:
    return np.column_stack([1 - x.sum(axis=1), x])


def _ideal(x: np.ndarray) -> np.ndarray:
    shares = _shares(x).clip(0)
    return xlogy(shares, shares).sum(axis=1)


def _columns(terms: list[Term], x: np.ndarray) -> np.ndarray:
    shares = _shares(x)
    return np.column_stack(
        [
            shares[:, members].prod(axis=1)
            * (shares[:, members[0]] - shares[:, members[-1]]) ** power
            for members, power in terms
        ]
    )


def _points(isotherm: Isotherm, name: str | None) -> np.ndarray:
    """Rows of x and the free energy, between the end members, of one phase or of all."""
    rows = [
        [*point.x, point.free_energy]
        for cut in isotherm.cuts
        for field in cut.fields
        for point in field.points
        if name in (None, field.name) and min(*point.x, 1 - sum(point.x)) > -1e-6
    ]
    return np.array(rows)


def _fit(
    diagram: DiagramContents, isotherms: list[Isotherm], name: str, mixing: float
) -> RedlichKister:
    dimension = diagram.system.dimension
    members = range(dimension + 1)
    present = [isotherm.temperature for isotherm in isotherms if _points(isotherm, name).size]
    powers = [0, 1, 2, -1][: min(len(present), 2 + (name == DISORDERED) * (len(present) // 4))]
    order = (6 if dimension == 1 else 4) if name == DISORDERED else 1
    terms: list[Term] = [((i,), 0) for i in members]
    terms += [(pair, k) for pair in combinations(members, 2) for k in range(order + 1)]
    terms += [((0, 1, 2), 0)] * (dimension == 2)
    middle = float(np.mean(present))
    equal, above = [], []
    for isotherm in isotherms:
        unit = mixing * BOLTZMANN_EV_PER_K * isotherm.temperature
        in_t = (isotherm.temperature / middle) ** np.array(powers, float)

        def rows(
            x: np.ndarray, free: np.ndarray, unit: float = unit, in_t: np.ndarray = in_t
        ) -> np.ndarray:
            """The columns, then what they should add up to, in units of kT."""
            return (
                np.column_stack([np.kron(_columns(terms, x), in_t), free - unit * _ideal(x)]) / unit
            )

        own = _points(isotherm, name)
        if own.size:
            equal.append(rows(own[:, :-1], own[:, -1]) / _IN_FIELD / max(len(own) / 20, 1) ** 0.5)
        closing = [p.temperature for p in diagram.transitions if p.kind == "critical"]
        say = 0.03 if any(_NEAR_CRITICAL < isotherm.temperature / t < 1 for t in closing) else 1.0
        for x, free, mu, width in _tangents(isotherm, name):
            equal.append(say * rows(x[None], np.array([free])) / _ON_BOUNDARY)
            for axis in np.eye(dimension):
                # Where a phase is dilute or narrow, a wrong slope hardly moves its boundary.
                step = 0.05 * min(x @ axis, 1 - x.sum(), 2 * width)
                if step > 1e-7:
                    pair = rows(
                        x + np.outer([1, -1], step * axis),
                        free + step * (mu @ axis) * np.array([1, -1]),
                    )
                    equal.append(say * 3 * (pair[:1] - pair[1:]) / _ON_BOUNDARY)
        grid, floor = _floor(isotherm, own, unit)
        above.append(rows(grid, floor) / _ON_BOUNDARY / 4)
    wanted, limits = np.vstack(equal), np.vstack(above)
    # Terms that nothing decides stay small.
    ridge = 1e-3 * np.eye(wanted.shape[1] - 1, wanted.shape[1])[(dimension + 1) * len(powers) :]
    pressed = np.zeros(len(limits), dtype=bool)
    for attempt in range(40):
        system = np.vstack([wanted, ridge, limits[pressed]])
        found = np.linalg.lstsq(system[:, :-1], system[:, -1], rcond=1e-13)[0]
        clearance = limits[:, :-1] @ found - limits[:, -1]
        following = (clearance < 0) | (pressed & (attempt > 25))
        if (following == pressed).all():
            break
        pressed = following
    coefficients = found.reshape(len(terms), -1) / middle ** np.array(powers, float)
    return RedlichKister(terms, powers, coefficients, mixing)


def _tangents(isotherm: Isotherm, name: str) -> list[tuple[np.ndarray, float, np.ndarray, float]]:
    """The x, free energy and slope of a phase on each of its boundaries, and its field's width."""
    found = []
    for cut in isotherm.cuts:
        for boundary, left, right in zip(cut.boundaries, cut.fields, cut.fields[1:], strict=False):
            for side, field, end in ((boundary.a, left, -1), (boundary.b, right, 0)):
                x, mu, point = np.array(side.x), np.array(boundary.mu), field.points[end]
                if boundary.order and field.name == name and _shares(x[None]).min() > -1e-6:
                    width = np.abs(np.subtract(field.points[0].x, field.points[-1].x)).max()
                    found.append((x, point.free_energy + mu @ (x - point.x), mu, float(width)))
    return found


def _floor(isotherm: Isotherm, own: np.ndarray, unit: float) -> tuple[np.ndarray, np.ndarray]:
    """Compositions at which a phase is not stable, and what its free energy must exceed there."""
    stable = _points(isotherm, None)
    if stable.shape[1] == 2:
        grid = np.linspace(0, 1, 101)[:, None]
        stable = stable[np.argsort(stable[:, 0])]
        hull = np.interp(grid[:, 0], stable[:, 0], stable[:, 1], left=np.nan, right=np.nan)
    else:
        grid = np.array([[i, j] for i in range(26) for j in range(26 - i)]) / 25
        try:
            facets = ConvexHull(stable, qhull_options="QJ").equations
            inside = LinearNDInterpolator(stable[:, :2], stable[:, 2])(0.998 * grid + 0.002 / 3)
        except QhullError:
            return grid[:0], np.zeros(0)
        facets = facets[facets[:, 2] < -1e-6]
        hull = (-(grid @ facets[:, :2].T + facets[:, 3]) / facets[:, 2]).max(axis=1) + 0 * inside
    distance = np.full(len(grid), 0.2)
    if own.size:
        distance = np.abs(grid[:, None] - own[:, :-1]).max(axis=2).min(axis=1)
    kept = np.isfinite(hull) & (distance > (0.011 if stable.shape[1] == 2 else 0.1))
    return grid[kept], (hull + 0.1 * unit * np.minimum(distance, 0.2) ** 2)[kept]


def _miss(isotherm: Isotherm, solutions: dict[str, RedlichKister]) -> float:
    """How far the first-order boundaries move when the fit draws them by its own convex hull."""
    x = np.linspace(0, 1, 1001)
    free = np.min(
        [s.free_energy(x[:, None], isotherm.temperature) for s in solutions.values()], axis=0
    )
    hull = ConvexHull(np.vstack([np.column_stack([x, free]), [0.5, free.max() + 1]]))
    touching = x[np.sort(hull.vertices[hull.vertices < len(x)])]
    misses = [0.0]
    for boundary in isotherm.cuts[0].boundaries:
        low, high = boundary.a.x[0], boundary.b.x[0]
        if boundary.order == "first" and low > -1e-6 and high < 1 + 1e-6:
            i = np.searchsorted(touching, (low + high) / 2).clip(1, len(touching) - 1)
            misses.append(max(abs(touching[i - 1] - low), abs(touching[i] - high)))
    return float(max(misses))
