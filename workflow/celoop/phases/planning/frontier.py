"""Chains that widen each surface wherever it may be stable, and that start new ones."""

import numpy as np

from celoop.phases.envelope.competition import Competition
from celoop.phases.metric import LOG_BETA_STEP, steps_between
from celoop.phases.order.phase import Phase
from celoop.phases.planning.requests import ChainRequest
from celoop.phases.planning.scope import Scope, shares
from celoop.phases.planning.survey import Survey
from celoop.phases.surfaces.states import OTHER_STATE, SUPPORTED, WELL_SUPPORTED
from celoop.phases.surfaces.surface import Surface
from celoop.phases.system import System

# A new chain is best placed at this doubt, and not beyond the next. New ones keep this many steps
# apart. Earlier ones are not repeated within the last, or half of it if they failed.
_BEST_DOUBT, _MOST_DOUBT, _SPACING, _REPEAT = 0.97, 1.2, 0.85, 0.25
# In omega. A state may be stable within this margin of the best, and this for its doubt cubed.
_MARGIN, _MARGIN_FOR_DOUBT = 0.003, 0.008
# A phase this near to stable is followed along its best conditions, as entropy may yet favour it.
_WORTH_FOLLOWING = 0.08
# As shares of the range of x: a solute is a trace below the first, and the second is then a step.
_FEW_SOLUTES, _TRACE_STEP = 0.003, 0.02
# What each e-fold below that counts against a place, beside its doubt.
_FOR_SCARCITY = 0.1
_ANCHOR_ATTEMPTS = 3


def continued(
    surface: Surface, number: int, source: int, theta: np.ndarray, y: np.ndarray, precise: bool
) -> ChainRequest:
    """Return the request that carries the state of a source to other conditions."""
    node = source - surface.first_node
    start = pattern = surface.pattern_of(source)
    if node >= 0 and node not in surface.evidence.restacked:
        start = surface.nodes[node].codes
    earlier = pattern, surface.nodes[node].persistence if node >= 0 else 1.0
    metric = surface.metric_of(source, theta)
    return ChainRequest(number, surface.phase_of(source), theta, start, y, metric, precise, earlier)


def steps_to(request: ChainRequest, theta: np.ndarray, y: np.ndarray, system: System) -> np.ndarray:
    """Return the steps from a request to states `[state, ...]`; inf to those of another sheet."""
    apart = np.abs(y - request.y)[:, 1:].max(axis=1) / system.span
    steps = steps_between(theta - request.theta, request.metric)
    if system.heights(request.y).min() < _FEW_SOLUTES:
        # Many steps in the potential of a trace species lead to the same state.
        cooling = np.log(theta[:, 0] / request.theta[0]) / LOG_BETA_STEP
        inwards = (system.heights(y) - 2 * system.heights(request.y))[
            :, system.heights(request.y).argmin()
        ]
        steps = np.where(
            inwards < 0, np.minimum(steps, np.hypot(cooling, apart / _TRACE_STEP)), steps
        )
    return np.where(apart > OTHER_STATE, np.inf, steps)


def is_new(survey: Survey, request: ChainRequest, steps: float = _REPEAT) -> bool:
    """Tell whether no chain of the surface was tried so near."""
    tried = survey.evidence[request.number].attempts
    if not tried:
        return True
    theta, y = np.array([a.theta for a in tried]), np.array([a.y for a in tried])
    least = steps * np.array([0.5 if attempt.failed else 1.0 for attempt in tried])
    return bool((steps_to(request, theta, y, survey.system) > least).all())


def frontier(survey: Survey, seen: list[Competition], scope: Scope) -> list[ChainRequest]:
    """Return chains for the states that may be stable, and are too far from any data."""
    requests = []
    for number, surface in survey.surfaces.items():
        parts = zip(*(_states_of(number, found, scope) for found in seen), strict=True)
        theta, y, doubt, source, lead = map(np.concatenate, parts)
        wanted = lead > -_MARGIN - _MARGIN_FOR_DOUBT * doubt**3
        best_first = np.argsort(-lead, kind="stable")
        ridge = best_first[np.unique(theta[best_first, 0], return_index=True)[1]]
        wanted[ridge] |= lead[ridge] > -_WORTH_FOLLOWING
        left = np.flatnonzero(wanted & (doubt > SUPPORTED))
        # Henry's law leads from few solutes to fewer, so a chain is best run where there are some.
        scarcity = np.log(_FEW_SOLUTES / survey.system.heights(y[left]).clip(1e-12)).clip(0)
        misplacement = np.abs(doubt[left] - _BEST_DOUBT) + _FOR_SCARCITY * scarcity.sum(axis=1)
        left = left[misplacement.argsort(kind="stable")]
        while len(left):
            i = left[0]
            request = continued(surface, number, source[i], theta[i], y[i], False)
            new = is_new(survey, request)
            requests += [request] * new
            steps = steps_to(request, theta[left], y[left], survey.system)
            left = left[steps > (_SPACING if new else _REPEAT / 2)]
    return requests


def _states_of(number: int, found: Competition, scope: Scope) -> tuple[np.ndarray, ...]:
    """Return theta, y, doubt, source and lead of the needed states of one surface."""
    states, own = found.states, found.phases == number
    lead = states.omega - found.level.clip(-1e300)
    inside = (shares(states.y[..., 1:]) > 0).all(axis=-1) & (lead > -_WORTH_FOLLOWING)
    needed = scope.holds(states.y[own]) | inside.any(axis=0)
    usable = needed & (states.doubt[own] < _MOST_DOUBT) & np.isfinite(lead[own])
    # Towards a chain that failed, another is tried only for a state that nothing else comes near.
    rivals = np.where(~own[:, None] & (states.doubt < WELL_SUPPORTED), lead, -np.inf)
    shaded = states.doubt[own] > np.maximum(states.distance[own], SUPPORTED)
    usable &= ~shaded | (lead[own] > np.nanmax(rivals, axis=0).clip(-2 * _MARGIN) + _MARGIN)
    columns = (states.y, states.doubt, states.source, lead)
    return found.theta[np.nonzero(usable)[1]], *(column[own][usable] for column in columns)


def seeds(survey: Survey, theta: np.ndarray, scope: Scope) -> list[ChainRequest]:
    """Return a chain for each starting ordering that has no state yet at one temperature.

    It goes where the series has the fewest defects, and failing that, where the crystal leads most.
    """
    omega, requests, surfaces = theta @ survey.crystals.T, [], survey.surfaces
    for i, (number, phase) in enumerate(survey.starts):
        y = survey.crystals[i]
        if number not in surfaces or not scope.holds(y):
            continue
        lead = omega[:, i] - np.delete(omega, i, axis=1).max(axis=1)
        # An end member leads ever more, so it is started where it is still clearly itself.
        lead = np.minimum(lead, 1 - lead)
        window = theta[lead > lead.max() - 2 * _WORTH_FOLLOWING]
        places = [theta[lead.argmax()]]
        for series, own in survey.evidence[number].series:
            if own is phase:
                places.insert(0, window[series.at(window).distance.argmin()])
        if not any(surfaces[number].knows(place, y, _MOST_DOUBT) for place in places):
            tries = (fresh(survey, number, phase, place, y) for place in places)
            requests += [request for request in tries if is_new(survey, request, 2 * _SPACING)][:1]
    return requests


def products(survey: Survey) -> list[ChainRequest]:
    """Return a chain for each phase that another turned into, where it has no state yet."""
    requests: list[ChainRequest] = []
    surfaces, system = survey.surfaces, survey.system
    while survey.products:
        number, phase, node = survey.products.pop()
        if number in surfaces and not surfaces[number].knows(node.theta, node.y, _MOST_DOUBT):
            request = fresh(survey, number, phase, node.theta, node.y)
            others = (r for r in requests if r.number == number)
            alone = all(steps_to(r, node.theta[None], node.y[None], system) > 3 for r in others)
            requests += [request] * (alone and is_new(survey, request, 2 * _SPACING))
    return requests


def loose_parts(survey: Survey) -> list[tuple[int, int]]:
    """Return a node to anchor for each part of a surface that has no absolute value."""
    places = []
    for number, surface in survey.surfaces.items():
        if surface.mesh:
            network = surface.mesh.network
            parts, tried = network.parts, list(surface.evidence.anchors)
            for part in np.unique(parts[np.isnan(network.omega)]):
                left = np.setdiff1d(
                    np.flatnonzero(parts == part), [*tried, *surface.evidence.restacked]
                )
                if len(left) and (parts[tried] == part).sum() < _ANCHOR_ATTEMPTS:
                    places.append(
                        (number, max(left.tolist(), key=lambda i: surface.nodes[i].samples))
                    )
    return places


def fresh(
    survey: Survey, number: int, phase: Phase, theta: np.ndarray, y: np.ndarray
) -> ChainRequest:
    """Return the request that starts from a phase's own pattern."""
    metric = survey.system.metric(theta, np.zeros((len(y), len(y))))
    return ChainRequest(number, phase, theta, phase.pattern, y, metric)
