"""Finite-size scaling wherever a transition shows no hysteresis, and at the top of each gap."""

from dataclasses import replace

import numpy as np

from celoop.phases.chains.state import DISTINCT, separation
from celoop.phases.envelope.competition import Envelope
from celoop.phases.envelope.errors import responses_at
from celoop.phases.envelope.tracing import Joint, Points, Traverse
from celoop.phases.metric import steps_between, unit_steps
from celoop.phases.planning.requests import ScalingRequest
from celoop.phases.planning.scope import joints_inside
from celoop.phases.planning.survey import Survey
from celoop.phases.surfaces.curves import DILUTE
from celoop.phases.surfaces.states import SAME_X, WELL_SUPPORTED

# In steps: between the crossings of a curve, and from a search that found none.
_SPACING, _RETRY = 1.0, 0.7
# A phase has lasted at a boundary if a chain of it has, within this many steps.
_LASTED = 0.3
# Gaps of one surface this near in ln T are one, and a top is sought in steps of this ln T.
_SAME_TOP, _TOP_STEP = 0.3, 0.14


def curve_points(
    survey: Survey, envelope: Envelope, traces: list[Traverse]
) -> list[ScalingRequest]:
    """Return searches along the boundaries that may be continuous.

    Where both phases last, that is noted in `survey.hysteresis` instead.
    """
    requests: list[ScalingRequest] = []
    joints = [joint for trace in traces for joint in joints_inside(trace)]
    for joint in sorted(joints, key=lambda j: max(j.a.distance[0], j.b.distance[0])):
        request = crossing_at(survey, joint)
        if request is None or _in_tail(survey, joint):
            continue
        widths, metric = _separation(survey, envelope, joint), _metric(survey, joint)
        earlier = [(r, found) for r, found in survey.scalings if r.pair == request.pair]
        failed = _nearest([r.theta for r, found in earlier if not found], joint, metric) < _RETRY
        # Two extrapolations across a continuous transition may differ by a few widths too.
        if widths > DISTINCT * (1 if failed else 2):
            jumps = survey.hysteresis[request.pair]
            jumps += [joint.theta] * (_nearest(jumps, joint, metric) > _RETRY / 2)
            continue
        if not joint.curve and _nearest(survey.hysteresis[request.pair], joint, metric) < _RETRY:
            continue
        places = [found.theta for _, found in earlier if found]
        places += [other.theta for other in requests if other.pair == request.pair]
        tried = _nearest([r.theta for r, _ in earlier], joint, metric) < _RETRY / 2
        placed = joint.curve is not None or any(other.pair == request.pair for other in requests)
        if not (failed or tried) and _nearest(places, joint, metric) > (
            _SPACING if placed else _RETRY
        ):
            requests.append(request)
    return requests


def crossing_at(survey: Survey, joint: Joint) -> ScalingRequest | None:
    """Return the search at a joint, or None unless symmetry allows it to be continuous."""
    surfaces = survey.surfaces
    for child, parent in ((joint.a, joint.b), (joint.b, joint.a)):
        own, other = (surfaces[side.number].phase_of(side.source[0]) for side in (child, parent))
        if survey.shapes.rank > 1 and survey.relations.may_be_continuous(own, other):
            axes = unit_steps(_metric(survey, joint))[:, survey.system.dimension - 1 :]
            pattern, y = (
                surfaces[child.number].pattern_of(child.source[0]),
                (child.y + parent.y)[0] / 2,
            )
            pair = child.number, parent.number
            return ScalingRequest(pair, (own, other), [pattern], joint.theta, axes, y)
    return None


def gap_tops(survey: Survey, traces: list[Traverse]) -> list[ScalingRequest]:
    """Return a search for each gap that closes or fades along `traces`, from cold to hot."""
    requests: list[ScalingRequest] = []
    gaps = [[j for j in joints_inside(t) if j.a.number == j.b.number and not j.top] for t in traces]
    for i, joint in ((i, joint) for i, row in enumerate(gaps) for joint in row):
        number, x = joint.a.number, (joint.a.y[0, 1] + joint.b.y[0, 1]) / 2
        if joint.b.y[0, 1] - joint.a.y[0, 1] < SAME_X * survey.system.span:
            continue
        if _is_plain(joint):
            above = traces[min(i + 1, len(traces) - 1)].fields
            closes = any(f.number == number and f.y[0, 1] < x < f.y[-1, 1] for f in above)
            if not closes:
                continue
        # A gap that has narrowed does have a top, so a search that failed there is repeated once.
        narrow = joint.b.y[0, 1] - joint.a.y[0, 1] < survey.system.span / 2
        failed = any(not c and r.pair == (number, number) for r, c in survey.scalings)
        done = [(r, c) for r, c in survey.scalings if c or r.repeat or not narrow]
        earlier = [replace(r, theta=c.theta) if c else r for r, c in done] + requests
        if survey.shapes.rank > 1 and not any(
            r.pair == (number, number)
            and abs(np.log(r.theta[0] / joint.theta[0])) < _SAME_TOP
            and joint.a.y[0, 1] - 0.1 < r.y[1] < joint.b.y[0, 1] + 0.1
            for r in earlier
        ):
            surface, sides = survey.surfaces[number], (joint.a, joint.b)
            jump, y = joint.b.y[0] - joint.a.y[0], (joint.a.y[0] + joint.b.y[0]) / 2
            step = _TOP_STEP * joint.theta[0] * np.array([[1], [-jump[0] / jump[1]]])
            phases = surface.phase_of(joint.a.source[0]), None
            patterns = [surface.pattern_of(side.source[0]) for side in sides]
            requests.append(
                ScalingRequest(
                    (number, number),
                    phases,
                    patterns,
                    joint.theta,
                    step,
                    y,
                    True,
                    int(failed and narrow),
                )
            )
    return requests


def sharper(survey: Survey, wanted: list[tuple[Joint, int]]) -> list[ScalingRequest]:
    """Return a long search at each joint, unless as many as are wanted were made there."""
    requests: list[ScalingRequest] = []
    for joint, repeats in wanted:
        if request := crossing_at(survey, joint):
            if joint.curve and _in_tail(survey, joint):
                nearest = joint.curve.crossings[joint.curve.distances(joint.theta[None]).argmin()]
                request = replace(request, theta=nearest.theta, y=nearest.y)
            earlier = [r.theta for r, _ in survey.scalings if r.special and r.pair == request.pair]
            earlier += [r.theta for r in requests if r.pair == request.pair] * repeats
            offsets = np.reshape(earlier, (-1, len(joint.theta))) - request.theta
            if (steps_between(offsets, _metric(survey, joint)) < _RETRY).sum() < repeats:
                requests.append(replace(request, special=True))
    return requests


def _in_tail(survey: Survey, joint: Joint) -> bool:
    """Tell whether a curve already leads to a joint by the law of dilute solutes."""
    dilute = survey.system.heights(joint.a.y).min() < DILUTE / 3
    return bool(
        dilute and joint.curve and joint.curve.distances(joint.theta[None]).min() < _SPACING
    )


def _is_plain(joint: Joint) -> bool:
    return bool(joint.order and max(joint.a.doubt[0], joint.b.doubt[0]) < WELL_SUPPORTED)


def _separation(survey: Survey, envelope: Envelope, joint: Joint) -> float:
    """Return the thermal widths between a joint's sides, or 0 unless both have lasted there."""
    if not joint.order or max(joint.a.distance[0], joint.b.distance[0]) > _LASTED:
        return 0.0
    response = responses_at(envelope, Points.joined([joint.a, joint.b])).curvature.mean(axis=0)
    sizes, axes = np.linalg.eigh(response)
    response = axes * np.abs(sizes) @ axes.T
    return separation(joint.theta, (joint.b.y - joint.a.y)[0], response, survey.effort.sites)


def _metric(survey: Survey, joint: Joint) -> np.ndarray:
    surfaces, sides = survey.surfaces, (joint.a, joint.b)
    return np.mean([surfaces[s.number].metric_of(s.source[0], s.theta[0]) for s in sides], axis=0)


def _nearest(places: list[np.ndarray], joint: Joint, metric: np.ndarray) -> float:
    offsets = np.reshape(places, (-1, len(metric))) - joint.theta
    return float(steps_between(offsets, metric).min(initial=np.inf))
