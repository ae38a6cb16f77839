"""Run chains round by round, until the envelope over some cuts is no longer in doubt."""

from collections.abc import Callable
from itertools import count

import numpy as np

from celoop.phases.envelope.competition import Competition, Envelope
from celoop.phases.envelope.gap_tops import GapTop
from celoop.phases.envelope.tracing import ROUGH, Detail, Ray, Traverse, trace_rays
from celoop.phases.planning.boundaries import precise_chains, probes, second_anchors
from celoop.phases.planning.families import ties
from celoop.phases.planning.frontier import frontier, loose_parts, products, seeds
from celoop.phases.planning.requests import ChainRequest
from celoop.phases.planning.scalings import curve_points, gap_tops
from celoop.phases.planning.scope import Scope, joints_inside
from celoop.phases.planning.survey import Survey

# Far more than a diagram takes. What is still in doubt then is reported as unresolved.
_MOST_ROUNDS = 150
# So few chains at the frontier do not hold up the next kind of work.
_STRAGGLERS = 3


def tracer(survey: Survey, detail: Detail) -> Callable[..., list[Traverse]]:
    """Return the function that traces rays through all that is known, the tops of gaps included."""
    envelope = survey.envelope
    tops = _tops_of(survey, envelope)

    def trace(rays: list[Ray], seen: list[Competition] | None = None) -> list[Traverse]:
        traces = trace_rays(envelope, rays, detail, seen)
        for top in tops:
            traces = [top.applied(each, survey.system.span) for each in traces]
        return traces

    return trace


def _tops_of(survey: Survey, envelope: Envelope) -> list[GapTop]:
    """Return the critical points that have a gap below them."""
    rank = survey.shapes.rank
    tops = (
        GapTop.of(envelope, survey.rays, rank, request.pair[0], crossing)
        for request, crossing in survey.scalings
        if crossing and request.phases[1] is None and request.pair[0] in envelope.phases
    )
    kept: list[GapTop] = []
    for top in filter(None, tops):
        kept += [top] * (not any(top.is_near(other) for other in kept))
    return kept


def first_chains(survey: Survey, rays: list[Ray]) -> list[ChainRequest]:
    """Return the chains that depend on no other."""
    seen: list[Competition] = []
    tracer(survey, ROUGH)(rays, seen)
    return _widening(survey, seen, Scope.of(survey))


def explore(survey: Survey, rays: list[Ray], precisely: bool = True) -> list[Traverse]:
    """Return the rough traces of the rays, which run from cold to hot, once nothing more is needed.

    Each round takes the first kind of work that is wanted. Wide surfaces come before precise
    boundaries, so that no precision is spent on a boundary that then moves.
    """
    scope, line = Scope.of(survey), survey.system.dimension == 1
    for round_ in count():
        seen: list[Competition] = []
        traces = tracer(survey, ROUGH)(rays, seen)
        if round_ == _MOST_ROUNDS:
            break
        requests, joints = (
            _widening(survey, seen, scope),
            [j for t in traces for j in joints_inside(t)],
        )
        if len(requests) > _STRAGGLERS:
            survey.run_chains(requests)
            continue
        if places := loose_parts(survey):
            survey.run_anchors(places)
        elif more := probes(survey, traces):
            requests += more
        elif not precisely:
            break
        elif absorbed := ties(survey, seen):
            survey.absorbed |= absorbed
        elif line and (searches := gap_tops(survey, traces)):
            survey.run_scalings(searches)
        elif more := precise_chains(survey, joints, False):
            requests += more
        elif searches := curve_points(survey, survey.envelope, traces):
            survey.run_scalings(searches)
        elif places := second_anchors(survey, seen):
            survey.run_anchors(places)
        elif not requests:
            break
        survey.run_chains(requests)
    return traces


def _widening(survey: Survey, seen: list[Competition], scope: Scope) -> list[ChainRequest]:
    requests, theta = frontier(survey, seen, scope) + products(survey), seen[0].theta
    # A line is seeded at its lowest temperature, and grows from there. Sections stand alone.
    betas = np.unique(theta[:, 0])
    for beta in betas[-1:] if survey.system.dimension == 1 else betas:
        requests += seeds(survey, theta[theta[:, 0] == beta], scope)
    return requests
