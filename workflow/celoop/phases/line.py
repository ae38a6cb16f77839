"""The diagram of a line: temperature against composition."""

from dataclasses import dataclass
from itertools import pairwise
from math import ceil, floor, log, log10

import numpy as np

from celoop.phases.envelope.changes import changes_between, refine
from celoop.phases.envelope.gap_tops import REFERENCES
from celoop.phases.envelope.tracing import FINE, ROUGH, Detail, Ray, Traverse
from celoop.phases.planning.boundaries import precise_chains
from celoop.phases.planning.rounds import explore, tracer
from celoop.phases.planning.scalings import sharper
from celoop.phases.planning.scope import joints_inside
from celoop.phases.planning.survey import Survey
from celoop.phases.reading.cuts import read_cuts
from celoop.phases.reading.laws import unexplained_parts, withdraw, without_tangles
from celoop.phases.reading.names import Names
from celoop.phases.reading.special_points import signature, special_points
from celoop.phases.results import Isotherm, SpecialPoint, Unexplained
from celoop.phases.surfaces.states import OTHER_STATE
from celoop.phases.system import temperature_of
from celoop.sampling.montecarlo import BOLTZMANN_EV_PER_K

# In ln T: the spacing of the isotherms that chains are planned on, and of those that are drawn, and
# how closely a special point is bracketed.
_PLANNED, _DRAWN, _BRACKET = 0.05, 0.02, 3e-4
# Chains go this far below and above the range, so that its ends lie inside what is known.
_BELOW, _ABOVE = 0.95, 1.02
# The search for the highest transition starts between these multiples of the ordering energy, and
# moves by this ratio at most so many times.
_FIRST_RANGE, _WIDENING, _MOST_WIDENINGS = (0.75, 1.1), 1.25, 10
_NO_INTERACTIONS_K = 1000.0
# The default range, as shares of the highest transition.
_DEFAULT_RANGE = 0.3, 1.04
# Long searches at most special points of a curve, and at a tricritical point.
_SEARCHES, _SEARCHES_AT_TRICRITICAL, _SHARPENINGS = 1, 3, 4


@dataclass(frozen=True)
class Drawing:
    """What a line or a plane adds to `DiagramContents`, and the rays of a few temperatures."""

    isotherms: list[Isotherm]
    refinements: list[Isotherm]
    transitions: list[SpecialPoint]
    unexplained: list[Unexplained]
    names: Names
    rays: list[list[Ray]]


def planned_rays(survey: Survey, low: float, high: float) -> list[Ray]:
    """Return isotherms over a range. They stand on a fixed ladder, so only its ends count."""
    rungs = range(floor(log(_BELOW * low) / _PLANNED), ceil(log(_ABOVE * high) / _PLANNED) + 1)
    return [_ray(survey, rung * _PLANNED) for rung in rungs]


def first_range(survey: Survey) -> tuple[float, float]:
    """Return the temperatures between which the highest transition is first looked for."""
    scale = survey.ground.scale / BOLTZMANN_EV_PER_K or _NO_INTERACTIONS_K
    return _FIRST_RANGE[0] * scale, _FIRST_RANGE[1] * scale


def default_temperatures(survey: Survey) -> list[float]:
    """Return round temperatures from a third of the highest transition to just above it."""
    low, high = first_range(survey)
    top = high
    for _ in range(_MOST_WIDENINGS if survey.ground.scale else 0):
        traces = explore(survey, planned_rays(survey, low, high), precisely=False)
        divided = [temperature_of(t.ray.origin) for t in traces if joints_inside(t) or not t.fields]
        if divided:
            top = divided[-1] * np.exp(_PLANNED)
            if top < temperature_of(traces[-1].ray.origin) * (1 + _BRACKET):
                break
        low, high = (high, high * _WIDENING) if divided else (low / _WIDENING, low)
    step = _round_step(0.75 * top / survey.effort.temperatures)
    first, last = (share * top / step for share in _DEFAULT_RANGE)
    return [round(count * step, 9) for count in range(max(round(first), 1), ceil(last) + 1)]


def draw(survey: Survey, temperatures: list[float]) -> Drawing:
    """Run the chains that a range of temperatures needs, and read off the diagram."""
    low, high = temperatures[0], temperatures[-1]
    explore(survey, planned_rays(survey, low, high))
    tops = [temperature_of(c.theta) for r, c in survey.scalings if c and r.phases[1] is None]
    # The power law of a gap starts from temperatures further down, which may be below the range.
    reach = min([low, *((1 - max(REFERENCES)) * top / _BELOW for top in tops)])
    rays = planned_rays(survey, reach, high)
    if reach < low:
        explore(survey, rays)
    _sharpen(survey, rays)

    even = np.arange(ceil(log(low) / _DRAWN), log(high) / _DRAWN) * _DRAWN
    asked = [log(temperature) for temperature in temperatures]
    even = even[np.abs(even[:, None] - asked).min(axis=1) > _BRACKET].tolist()
    traces = _final(survey, sorted(asked + even))
    envelope, names = survey.envelope, Names(survey, [list(traces.values())])
    detail = dict.fromkeys(even, 1) | dict.fromkeys(asked, 2)
    cuts = read_cuts(
        envelope, names, list(traces.values()), [detail.get(place, 0) for place in traces]
    )
    kelvin = dict(zip(asked, temperatures, strict=True))
    rows = {
        p: Isotherm(kelvin.get(p, float(np.exp(p))), [cut])
        for p, cut in zip(traces, cuts, strict=True)
    }
    found = [
        each
        for (a, cold), (b, hot) in pairwise(traces.items())
        if b - a <= _BRACKET and signature(cold) != signature(hot)
        for each in special_points(envelope, names, cold, hot)
    ]
    points = [each for each in found if isinstance(each, SpecialPoint)]
    unexplained = [each for each in found if isinstance(each, Unexplained)]
    unexplained += unexplained_parts(list(rows.values()), points, survey.ground.energies)
    points, tangles = without_tangles(points)
    unexplained += tangles
    for row in rows.values():
        withdraw(row, unexplained)
    return Drawing(
        [rows[place] for place in asked],
        [row for place, row in rows.items() if place not in kelvin],
        points[::-1],
        unexplained,
        names,
        [[_ray(survey, place)] for place in np.unique(np.linspace(asked[0], asked[-1], 7))],
    )


def _sharpen(survey: Survey, rays: list[Ray]) -> None:
    """Spend precise chains at the special points, and long searches at those of curves."""
    places = [log(temperature_of(ray.origin)) for ray in rays]
    for _ in range(_SHARPENINGS):
        wanted, special = [], []
        traces = _narrowed(survey, places, ROUGH, _PLANNED / 8).values()
        for cold, hot in pairwise(traces):
            for change in changes_between(cold, hot, joints_inside, survey.system.flip):
                joints, sizes = change.lost + change.gained, {len(change.lost), len(change.gained)}
                special += joints
                tricritical = sizes == {1} and joints[0].kind[:2] == joints[1].kind[:2]
                searches = _SEARCHES_AT_TRICRITICAL if tricritical else _SEARCHES
                wanted += [(joint, searches) for joint in joints if joint.curve][:1]
        # A short search cannot tell a weak jump from none.
        unsure = [j for t in traces for j in joints_inside(t) if j.on_curve and j.on_curve.unsure]
        requests = sharper(survey, wanted + [(joint, _SEARCHES) for joint in unsure[:1]])
        chains = precise_chains(survey, special, True)
        if not (requests or chains):
            return
        survey.run_scalings(requests)
        survey.run_chains(chains)
        explore(survey, rays)


def _final(survey: Survey, places: list[float]) -> dict[float, Traverse]:
    """Return the isotherms to draw, once a chain has tested each slight jump within one phase."""
    traces = _narrowed(survey, places, FINE, _BRACKET)
    for _ in range(_SHARPENINGS):
        slight = [
            joint
            for trace in traces.values()
            for joint in joints_inside(trace)
            if joint.a.number == joint.b.number
            and not joint.top
            and np.abs(joint.b.y - joint.a.y)[0, 1] < OTHER_STATE * survey.system.span
        ]
        if not (chains := precise_chains(survey, slight, True)):
            break
        survey.run_chains(chains)
        traces = _narrowed(survey, places, FINE, _BRACKET)
    return traces


def _narrowed(
    survey: Survey, places: list[float], detail: Detail, bracket: float
) -> dict[float, Traverse]:
    """Return rising isotherms by ln T: those at `places`, and more wherever their phases differ."""
    trace = tracer(survey, detail)

    def at(wanted: list[float]) -> list[Traverse]:
        return trace([_ray(survey, place) for place in wanted])

    traces = dict(zip(places, at(places), strict=True))
    refine(traces, at, lambda a, b: signature(a) != signature(b), bracket)
    return dict(sorted(traces.items()))


def _ray(survey: Survey, log_temperature: float) -> Ray:
    return survey.rays.isotherm(1 / (BOLTZMANN_EV_PER_K * np.exp(log_temperature)))


def _round_step(step: float) -> float:
    decade = 10 ** floor(log10(step))
    return decade * min(
        (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10), key=lambda n: abs(log(n * decade / step))
    )
