"""Chains at the boundaries: precise ones on each side, and random ones to find new phases."""

import numpy as np

from celoop.phases.envelope.competition import Competition
from celoop.phases.envelope.tracing import Joint, Traverse
from celoop.phases.metric import LOG_BETA_STEP
from celoop.phases.order.phase import Phase
from celoop.phases.planning.frontier import continued, fresh, steps_to
from celoop.phases.planning.requests import ChainRequest
from celoop.phases.planning.scope import joints_inside
from celoop.phases.planning.survey import Survey
from celoop.phases.surfaces.states import sampling_error
from celoop.phases.system import System

# In steps: between precise chains along a boundary, and between random ones in it or in a hole.
_PRECISE_SPACING, _PROBE_SPACING, _HOLE_SPACING = 0.6, 3.0, 1.0
# Between random chains, this share of the range of x is a step.
_X_STEP = 0.05
# A series is checked by a chain, unless it has so few defects that no cell would hold one.
_BEYOND_CHECKING = -2.0
# A part of a surface gets one more absolute value if this many of its nodes are within this much
# omega of being stable.
_WORTH_CHECKING, _NEARLY_STABLE = 8, 0.012


def precise_chains(survey: Survey, joints: list[Joint], special: bool) -> list[ChainRequest]:
    """Return a chain for each side of a joint that has no precise one nearby.

    The joints of `special` points get theirs twice as near.
    """
    requests: list[ChainRequest] = []
    surfaces, system = survey.surfaces, survey.system
    done = [request for request in survey.requests if request.precise]
    # Under a gap's top, the power law rests on two joints further down.
    for joint in (each for j in joints for each in (j.top.references if j.top else [j])):
        for side in (joint.a, joint.b) if joint.order else ():
            surface, source = surfaces[side.number], side.source[0]
            if side.distance[0] > _BEYOND_CHECKING:
                request = continued(surface, side.number, source, side.theta[0], side.y[0], True)
                if _apart(request, done + requests, _PRECISE_SPACING / (1 + special), system):
                    requests.append(request)
    return requests


def probes(survey: Survey, traces: list[Traverse]) -> list[ChainRequest]:
    """Return random mixtures, to be left to themselves in holes and two-phase regions."""
    system, places = survey.system, []
    middle = np.append(0, system.corners.mean(axis=0))
    for trace in traces:
        for joint in joints_inside(trace):
            if joint.order is None or _is_wide(survey, joint):
                spacing = _PROBE_SPACING if joint.order else _HOLE_SPACING
                places.append((joint.theta, (joint.a.y[0] + joint.b.y[0]) / 2, spacing))
        ray = trace.ray
        if not trace.fields:
            places.append(
                (ray.origin + (ray.low + ray.high) / 2 * ray.direction, middle, _PROBE_SPACING)
            )
    requests: list[ChainRequest] = []
    for theta, y, spacing in places:
        if (_plain_steps(theta, y, survey.probed, system.span) > spacing).all():
            survey.probed.append((theta, y))
            phase = Phase.disordered(system.lattice, system.random_pattern(y[1:]), system.reversal)
            requests.append(fresh(survey, 0, phase, theta, y))
    return requests


def second_anchors(survey: Survey, seen: list[Competition]) -> list[tuple[int, int]]:
    """Return, for each nearly stable part of a surface, the node whose omega is least certain.

    An absolute value there tightens it, and checks the way that led to it.
    """
    places = []
    for number, surface in survey.surfaces.items():
        if surface.mesh is None:
            continue
        network = surface.mesh.network
        sources = [
            c.states.source[(c.phases == number)[:, None] & (c.scores > c.level - _NEARLY_STABLE)]
            for c in seen
        ]
        nodes = np.unique(np.concatenate([[-1], *sources])).astype(int) - surface.first_node
        nodes = nodes[nodes >= 0]
        for part in np.unique(network.parts[nodes]):
            parts, tried = network.parts, list(surface.evidence.anchors)
            own = np.setdiff1d(nodes[parts[nodes] == part], [*tried, *surface.evidence.restacked])
            if len(own) >= _WORTH_CHECKING and (parts[tried] == part).sum() < 2:
                # Slow chains are near a transition, where the path would leave the phase.
                samples = np.array([surface.nodes[i].samples for i in own])
                own = own[samples >= np.median(samples)]
                places.append((number, int(own[sampling_error(network.columns[own]).argmax()])))
    return places


def _is_wide(survey: Survey, joint: Joint) -> bool:
    """Tell whether an ordered phase has room between the two sides."""
    width = np.abs(joint.a.y - joint.b.y)[0, 1:].max() / survey.system.span
    return joint.order == "first" and not joint.curve and not joint.top and width > 0.06


def _apart(request: ChainRequest, others: list[ChainRequest], steps: float, system: System) -> bool:
    places = [(other.theta, other.y) for other in others if other.number == request.number]
    theta, y = np.reshape(places, (-1, 2, len(request.y))).transpose(1, 0, 2)
    return bool((steps_to(request, theta, y, system) > steps).all())


def _plain_steps(theta: np.ndarray, y: np.ndarray, places: list[tuple], span: float) -> np.ndarray:
    """Return the distances to pairs of theta and y, by temperature and composition alone."""
    others = np.reshape(places, (-1, 2, len(theta)))
    along_x = np.abs(others[:, 1] - y)[:, 1:].max(axis=1) / (_X_STEP * span)
    return np.hypot(np.log(others[:, 0, 0] / theta[0]) / LOG_BETA_STEP, along_x)
