"""The absolute free energy of a state, by integration from independent sites.

The reference fills each site at random with the state's own mean occupation, so its partition
function is exactly 1. Its pattern holds the phase in place while the interactions are switched on.
That works for any phase, also one that is stable neither at 0 K nor at infinite temperature.
"""

from itertools import pairwise

import numpy as np

from celoop.phases.paths.curve import Curve, Node, integration_error
from celoop.phases.states.filling import fill
from celoop.phases.states.sampler import Goal, Sampler
from celoop.phases.states.state import DISTINCT, Equilibrium, separation
from celoop.phases.system import System

# The general kernel needs a finite temperature.
_FIRST_COUPLING = 1e-7
_MOST_NODES = 36


def anchor(sampler: Sampler, state: Equilibrium) -> tuple[float, float] | None:
    """Omega of a state in its own cell, with its error; None if the path left the phase."""
    system, effort, phase = sampler.system, sampler.effort, state.phase
    allowed = system.allowed.repeat(phase.cell.size, axis=0)
    pattern = np.maximum(state.pattern, 1e-6) * allowed
    pattern /= pattern.sum(axis=1, keepdims=True)
    logs = np.log(np.where(allowed, pattern, 1))
    direction = np.append(state.theta, -1)

    def node(coupling: float, codes: np.ndarray, width: float) -> Node:
        goal = Goal(direction, effort.tolerance / width, effort.state_steps)
        found = sampler.run(state.theta, phase, state.cell, codes, goal, (coupling, logs))
        return Node.of(coupling, found, direction)

    codes = fill(system, state.cell, pattern[phase.tiled(state.cell)], sampler.rng)
    nodes = [node(_FIRST_COUPLING, state.snapshots[-1] if codes is None else codes, 0.2)]
    nearly_perfect = pattern.max(axis=1).min() > 0.99
    for coupling in (0.6, 1.0) if nearly_perfect else (0.3, 0.6, 0.85, 1.0):
        nodes.append(node(coupling, nodes[-1].state.snapshots[-1], 0.25))
    while True:
        if not all(found.state.held for found in nodes):
            return None
        errors = np.array([integration_error(a, b) for a, b in pairwise(nodes)])
        worst = int(errors.argmax())
        if errors[worst] < effort.tolerance or len(nodes) == _MOST_NODES:
            break
        a, b = nodes[worst : worst + 2]
        # Strong repulsions act at the smallest coupling, so the first interval is split near 0.
        share = 0.15 if worst == 0 and a.v > 30 * b.v else 0.5
        middle = a.t + share * (b.t - a.t)
        nodes.insert(worst + 1, node(middle, a.state.snapshots[-1], (b.t - a.t) / 2))
    if separation(nodes[-1].state, state) > DISTINCT:
        return None
    curve = Curve(nodes, [])
    omega = curve.omega(1.0)[0] - curve.omega(0.0)[0] + neutrality_term(system, state)
    return float(omega), float(np.hypot(curve.error(1.0)[0], np.linalg.norm(errors)))


def neutrality_term(system: System, state: Equilibrium) -> float:
    """What the conservation laws take from omega in a finite cell, and not in an infinite one.

    It is the logarithm of the chance that independent sites happen to obey them.
    """
    if not system.constrained:
        return 0.0
    laws = system.laws.repeat(state.phase.cell.size, axis=0)
    centred = laws - np.einsum("sc,scl->sl", state.pattern, laws)[:, None]
    copies = state.cell.size / state.phase.cell.size
    spread = copies * np.einsum("sc,sck,scl->kl", state.pattern, centred, centred)
    return -np.linalg.slogdet(np.eye(len(spread)) + 2 * np.pi * spread)[1] / 2 / state.sites
