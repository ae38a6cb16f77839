"""Isothermal sections of a plane: two families of cuts, and the triangles between them."""

from itertools import pairwise

import numpy as np

from celoop.phases.envelope.changes import refine
from celoop.phases.envelope.competition import Envelope
from celoop.phases.envelope.errors import responses_at
from celoop.phases.envelope.rays import FAMILIES
from celoop.phases.envelope.tracing import FINE, Points, Ray, Traverse, points_of
from celoop.phases.line import Drawing, first_range
from celoop.phases.order.naming import DISORDERED
from celoop.phases.planning.rounds import explore, tracer
from celoop.phases.planning.scope import joints_inside
from celoop.phases.planning.survey import Survey
from celoop.phases.reading.cuts import coexisting, read_cuts
from celoop.phases.reading.laws import withdraw_from_sections
from celoop.phases.reading.names import Names
from celoop.phases.results import Isotherm, Triangle
from celoop.sampling.montecarlo import BOLTZMANN_EV_PER_K

# In kT per flip: the spacing of the cuts that chains are planned on, how closely a triangle is
# bracketed, and how near two must be to be one.
_PLANNED, _BRACKET, _SAME_TRIANGLE = 0.6, 2e-3, 0.03
# Neighbouring cuts are kept between these distances in x, as shares of its range.
_NEAREST, _FURTHEST = 0.02, 0.05
# Three states make a triangle if they start within this omega, and span this share of the plane.
_NEAR_TRIANGLE, _LEAST_AREA, _NEWTON_STEPS = 0.01, 5e-4, 6
# The default temperatures, as shares of the ordering energy. Most orders melt near 1.
_DEFAULT_SHARES = 0.55, 0.75, 0.95


def default_temperatures(survey: Survey) -> list[float]:
    """Return three temperatures at which the model has more than one phase, as a rule."""
    return [float(f"{share * first_range(survey)[1]:.2g}") for share in _DEFAULT_SHARES]


def planned_rays(survey: Survey, temperature: float) -> list[Ray]:
    """Return the cuts of one section."""
    rays, beta = survey.rays, 1 / (BOLTZMANN_EV_PER_K * temperature)
    return [
        rays.cut(beta, f, offset) for f in FAMILIES for offset in rays.offsets(beta, f, _PLANNED)
    ]


def draw(survey: Survey, temperatures: list[float]) -> Drawing:
    """Run the chains that each temperature needs, and read its section off their envelope."""
    planned = [planned_rays(survey, temperature) for temperature in temperatures]
    for rays in planned:
        explore(survey, rays)
    stacks = [[_family(survey, t, family) for family in FAMILIES] for t in temperatures]
    envelope, names = survey.envelope, Names(survey, [s for section in stacks for s in section])
    isotherms = []
    for temperature, section in zip(temperatures, stacks, strict=True):
        kept = [trace for stack in section for trace in _thinned(stack, survey.system.span)]
        cuts = read_cuts(envelope, names, kept, [2] * len(kept))
        isotherms.append(Isotherm(temperature, cuts, _triangles(envelope, names, section)))
    withdraw_from_sections(isotherms, survey.ground.energies)
    return Drawing(isotherms, [], [], [], names, planned)


def _family(survey: Survey, temperature: float, family: int) -> list[Traverse]:
    rays, trace, system = survey.rays, tracer(survey, FINE), survey.system
    beta = 1 / (BOLTZMANN_EV_PER_K * temperature)

    def at(offsets: list[float]) -> list[Traverse]:
        return trace([rays.cut(beta, family, offset) for offset in offsets])

    offsets = rays.offsets(beta, family, _PLANNED).tolist()
    traces = dict(zip(offsets, at(offsets), strict=True))
    refine(
        traces, at, lambda a, b: _distance(a, b) > _FURTHEST * system.span, _BRACKET / system.flip
    )
    return [traces[offset] for offset in sorted(traces)]


def _distance(one: Traverse, other: Traverse) -> float:
    """Return how far the ends of the fields move from one cut to another; inf if they differ."""
    if [j.kind for j in one.joints] != [j.kind for j in other.joints] or len(one.fields) != len(
        other.fields
    ):
        return np.inf
    moves = [
        np.abs(a.y[[0, -1], 1:] - b.y[[0, -1], 1:]).max()
        for a, b in zip(one.fields, other.fields, strict=True)
    ]
    return float(max(moves, default=0.0))


def _thinned(stack: list[Traverse], span: float) -> list[Traverse]:
    """Drop the cuts that all but repeat a neighbour. Those beside a change are kept."""
    kept = stack[:1]
    for trace, following in pairwise(stack[1:]):
        if _distance(kept[-1], trace) > _NEAREST * span or _distance(trace, following) == np.inf:
            kept.append(trace)
    return [*kept, stack[-1]]


def _triangles(envelope: Envelope, names: Names, stacks: list[list[Traverse]]) -> list[Triangle]:
    """Look for three equal omegas at the joints of the cuts between which something changes."""
    flip, found = envelope.system.flip, []
    places: list[np.ndarray] = []
    pairs = [pair for stack in stacks for pair in pairwise(stack)]
    changing = [pair for pair in pairs if _distance(*pair) > _FURTHEST * envelope.system.span]
    for joint in (j for pair in changing for trace in pair for j in joints_inside(trace)):
        corners = _three_phases(envelope, joint.theta)
        if corners and all(np.abs(corners.theta - p).max() * flip > _SAME_TRIANGLE for p in places):
            places.append(corners.theta[0])
            found.append(_triangle(envelope, names, corners))
    return found


def _three_phases(envelope: Envelope, theta: np.ndarray) -> Points | None:
    """Follow the three best states by Newton's method to where they tie, if that is near."""
    system = envelope.system
    for _ in range(_NEWTON_STEPS):
        found = envelope.compete(theta[None])
        best = np.argsort(-found.scores[:, 0])[:3]
        scores, x = found.scores[best, 0], found.states.y[best, 0, 1:]
        if len(best) < 3 or not found.known[0] or not np.ptp(scores) < _NEAR_TRIANGLE:
            return None
        if abs(np.linalg.det(x[1:] - x[0])) < _LEAST_AREA * system.span**2:
            return None
        step = np.linalg.solve(x[1:] - x[0], scores[0] - scores[1:])
        if np.abs(step).max() * system.flip < _BRACKET:
            return points_of(found, np.zeros(3), best, np.zeros(3, dtype=int))
        theta = theta + np.append(0, step)
    return None


def _triangle(envelope: Envelope, names: Names, points: Points) -> Triangle:
    responses, theta, corners = responses_at(envelope, points), points.theta[0], []
    shift = -np.linalg.solve(
        (points.y[1:] - points.y[0])[:, 1:], responses.omega[1:] - responses.omega[0]
    )
    for i, y in enumerate(points.y):
        name = names.nearest(points.phase[i], y[1:], np.inf) or DISORDERED
        x = responses.y[i, 1:] + responses.curvature[i, 1:, 1:] @ shift
        corners.append(coexisting(envelope.system, name, theta, y, x, responses.omega[i]))
    corners.sort(key=lambda corner: corner.x[0] + 2 * corner.x[1])
    return Triangle(envelope.system.potentials(theta).tolist(), corners)
