"""Whether what a task returned measures what it was asked to."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from celoop.phases.chains.scaling import Crossing
from celoop.phases.chains.state import Node
from celoop.phases.order.landau import Relations
from celoop.phases.planning.requests import ChainRequest, ScalingRequest
from celoop.phases.surfaces.states import REACH
from celoop.phases.surfaces.surface import Surface
from celoop.phases.system import System

# As shares of the range of x. A chain that ends this far from where it was expected has left its
# state. An unsettled one whose x spreads this widely has wandered across a gap.
_STRAYED, _WANDERING = 0.22, 0.05
# A chain with this response of x, over the squared range, is at the top of a gap.
_CRITICAL_RESPONSE = 8.0
# Another stacking has the x and the energy that were expected, within this share and so many kT. It
# keeps this share of the order that it had, and at least this much.
_RESTACKED_X, _RESTACKED_ENERGY, _RESTACKED_ORDER, _LEAST_ORDER = 0.015, 0.04, 0.6, 0.4
# The kT per site that a stacking fault may add while it has not healed.
_FAULT_ENERGY = 0.01
# Fluctuations that shrink with the cell, or that were hardly sampled, are not those of a crossing.
# Nor are those that grow faster than at a jump: the small cell has then lost one of two states.
_LEAST_POWER, _VAGUE_POWER, _MOST_POWER = -0.3, 0.25, 1.4
# With an error of this many steps, a search says no more than the chains on either side do.
_VAGUE_PLACE = 0.2


def has_strayed(expected: np.ndarray, y: np.ndarray, span: float) -> bool:
    """Tell whether a state is another than the one expected."""
    return bool(np.abs(y - expected)[1:].max() > _STRAYED * span)


def is_critical(node: Node, span: float) -> bool:
    """Tell whether a chain is too near the top of a gap to belong to either side."""
    most = _CRITICAL_RESPONSE if node.settled else _WANDERING**2 * node.sites
    return bool(np.trace(node.response[1:, 1:]) / span**2 > most)


def is_sound(request: ScalingRequest, found: Crossing, span: float) -> bool:
    """Tell whether a crossing is well measured, and of the states that were meant."""
    measured = _LEAST_POWER < found.power < _MOST_POWER and found.power_error < _VAGUE_POWER
    return measured and found.error < _VAGUE_PLACE and not has_strayed(request.y, found.y, span)


def as_restacked(
    system: System,
    relations: Relations,
    known: Iterable[Surface],
    request: ChainRequest,
    node: Node,
) -> Node | None:
    """Return the node of a chain that lost its order only to another stacking of the same energy.

    Planes slip easily in a cell where stackings tie. The chain then still measures the family, if
    less precisely.
    """
    own, became = request.phase, None if node.became is None else system.phase(node.became)
    if request.source is None or not own.ordered or (became and not became.ordered):
        return None
    if became and not node.faulted and relations.may_be_continuous(became, own):
        return None
    # A chain that has gained or lost the order of a known relative has not just slipped.
    for other in known:
        # Nor has one that turned into a ground state, which has a surface of its own.
        stable = any(phase.origin == "ground state" for _, phase in other.evidence.series)
        if stable and other.phase.ordered and not other.phase.same_symmetry(own):
            states = other.states(node.theta[None])
            there = np.abs(states.y - node.y)[..., 1:].max(axis=-1) < _RESTACKED_X * system.span
            if there.any() or (became and other.phase.same_symmetry(became)):
                return None
        if other.phase.ordered and relations.related(other.phase, own):
            same = became and other.series and other.phase.same_symmetry(became)
            if same or other.knows(node.theta, node.y, REACH):
                return None
    (pattern, persistence), gap = request.source, node.y - request.y
    same_x = np.abs(gap[1:]).max() < _RESTACKED_X * system.span
    lasting = node.persistence > max(_RESTACKED_ORDER * persistence, _LEAST_ORDER)
    if not (same_x and lasting and abs(gap @ node.theta) < _RESTACKED_ENERGY):
        return None
    fault = np.append(_FAULT_ENERGY / node.theta[0], np.zeros(len(gap) - 1))
    error = node.error + (np.outer(fault, fault) + np.outer(gap, gap))
    return replace(node, pattern=pattern, persistence=persistence, error=error)
