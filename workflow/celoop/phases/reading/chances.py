"""The chance that each phase appears at all, from models drawn within the errors of the fit.

Each draw moves every known free energy to first order. A phase appears if it then lies on the lower
hull at some temperature. Orderings that were never followed cannot appear.
"""

from collections import Counter

import numpy as np
from scipy.spatial import ConvexHull

from celoop.phases.envelope.tracing import ROUGH, Ray, trace_rays
from celoop.phases.order.naming import DISORDERED, name_of, unused
from celoop.phases.planning.scope import shares
from celoop.phases.planning.survey import Survey
from celoop.phases.reading.free_energies import AT_WALL
from celoop.phases.reading.names import Names
from celoop.phases.surfaces.states import REPLICAS, TRUSTED
from celoop.phases.surfaces.surface import Surface

_DRAWS = 200
# As shares of the range of x: the spacing of the states compared, by dimension, and how far from
# its field a state still bears its name.
_SPACING, _SAME_NAME = {1: 0.02, 2: 0.06}, 0.12


# A facet that leans less than this stands on a wall.
_UPRIGHT = 1e-5


def chances_of(survey: Survey, names: Names, isotherms: list[list[Ray]]) -> dict[str, float]:
    """Return the chances by name, given the cuts at each of a few temperatures."""
    system = survey.system
    labels: dict[tuple[int, str], str] = {}
    if not system.n_errors:
        return {}
    draws = np.random.default_rng(0).normal(size=(_DRAWS, system.n_errors))
    seen: list[set[str]] = [set() for _ in draws]
    for rays in isotherms:
        found: list = []
        trace_rays(survey.envelope, rays, ROUGH, found)
        theta, rows = np.vstack([each.theta for each in found]), []
        for number, surface in survey.surfaces.items():
            for x, energy, shifts, source in zip(*_states(surface, theta), strict=True):
                name = names.nearest(number, x, _SAME_NAME * system.span if number else np.inf)
                if name is None:
                    key = number, name_of(surface.phase_of(source))
                    name = labels.setdefault(key, unused(key[1], [*names.phases, *labels.values()]))
                rows.append((name if number else DISORDERED, x, energy, shifts))
        x, energies, shifts = (np.array([row[k] for row in rows]) for k in (1, 2, 3))
        inside = shares(x).min(axis=1) > -1e-3
        for appearing, draw in zip(seen, draws, strict=True):
            vertices = _lower_hull(x, energies + shifts @ draw)
            appearing |= {rows[i][0] for i in vertices[inside[vertices]]}
    counts = Counter(name for appearing in seen for name in sorted(appearing))
    return dict.fromkeys(names.phases, 0.0) | {name: n / _DRAWS for name, n in counts.items()}


def _states(surface: Surface, theta: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return x, the free energy in kT, its model columns and the source of states spread over x."""
    system, states, beta = surface.system, surface.states(theta), theta[0, 0]
    sheets, points = np.nonzero((states.doubt < TRUSTED) & np.isfinite(states.omega))
    order = states.doubt[sheets, points].argsort(kind="stable")
    bins = (
        states.y[sheets, points][order, 1:] / (_SPACING[system.dimension] * system.span)
    ).round()
    # States at a wall get bins of their own, and are put on it, to meet any crystal there.
    walled = system.heights(states.y[sheets, points][order]) < AT_WALL
    bins = np.hstack([bins, walled])
    kept = order[np.unique(bins, axis=0, return_index=True)[1]]
    at = sheets[kept], points[kept]
    x = states.y[at][:, 1:]
    energies = (theta[at[1], 1:] * x).sum(axis=1) - states.omega[at]
    on_wall = x.round(2)
    close = (system.heights(states.y[at]).min(axis=1) < AT_WALL) & (
        np.abs(on_wall - x).max(axis=1) < AT_WALL * system.span
    )
    energies += close * (theta[at[1], 1:] * (on_wall - x)).sum(axis=1)
    x = np.where(close[:, None], on_wall, x)
    shifts = -surface.responses(theta[at[1]], at[0]).omega[:, REPLICAS:]
    # A perfect crystal's energy is a bound on its free energy, also where no chain has been.
    crystals = [series.defects for series in surface.series]
    return (
        np.vstack([x, *(crystal.y[1:] for crystal in crystals)]),
        np.append(energies, [-beta * crystal.y[0] for crystal in crystals]),
        np.vstack([shifts, *(beta * crystal.shifts[0] for crystal in crystals)]),
        np.append(states.source[at], np.arange(len(crystals))),
    )


def _lower_hull(x: np.ndarray, energies: np.ndarray) -> np.ndarray:
    design = np.column_stack([np.ones(len(x)), x])
    energies = energies - design @ np.linalg.lstsq(design, energies)[0]
    lid = np.append(x.mean(axis=0), energies.max() + 1)
    hull = ConvexHull(np.vstack([np.column_stack([x, energies]), lid]), qhull_options="QJ")
    return np.setdiff1d(hull.simplices[hull.equations[:, -2] < -_UPRIGHT], [len(x)])
