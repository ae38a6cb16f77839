"""Which state is stable at given conditions: the one with the highest omega."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from celoop.phases.surfaces.curves import Curve, Sides
from celoop.phases.surfaces.states import SUPPORTED, TRUSTED, WELL_SUPPORTED, GrandPotential, States
from celoop.phases.system import System

UNKNOWN = -1
# So that a guess does not outbid a measurement, a state loses omega: this much for its doubt beyond
# the second, and an ordered one as much for the cube of that beyond the third. Order that melts is
# good evidence, whereas a disordered chain may be given up for mere short-range order.
_LOSS, _FREE_DOUBT, _FREE_DOUBT_OF_ORDER = 0.3, 1.27, 0.97
# A state this far in omega below another is not the stable one, whatever its errors. The other's
# own error is the second times its distance cubed.
_CLEARLY, _BOUND_ERROR = 0.007, 0.015
# In steps: how near to a curve the omegas of its two phases are averaged.
_MEETING = 0.45
# A curve concerns the states within this share of the range of x, and as much again for each step.
_SAME_STATE = 0.15


@dataclass(frozen=True)
class Competition:
    """All states at conditions `theta[point]`.

    Attributes:
        theta: The conditions.
        states: The sheets of all phases.
        phases: The number of each sheet's phase.
        sheets: Its number within that phase.
        scores: `[sheet, point]`: omega, less what doubt and curves take from it.
        best: The sheet with the highest score at each point.
        level: That score, or the omega of a perfect crystal if that is higher.
        known: Whether the best state can be trusted to be the stable one.
    """

    theta: np.ndarray
    states: States
    phases: np.ndarray
    sheets: np.ndarray
    scores: np.ndarray
    best: np.ndarray
    level: np.ndarray
    known: np.ndarray


@dataclass(frozen=True)
class Envelope:
    """The phases of a diagram by number, and the curves between them.

    `touching` holds the pairs of phases whose free energies may meet without crossing.
    """

    system: System
    phases: Mapping[int, GrandPotential]
    curves: Sequence[Curve] = field(default_factory=list)
    touching: frozenset[frozenset[int]] = frozenset()

    def compete(self, theta: np.ndarray) -> Competition:
        """Compare all phases at conditions `[point, theta]`."""
        parts = {UNKNOWN: States.none(1, theta)}
        parts |= {number: phase.states(theta) for number, phase in self.phases.items()}
        states = States.stacked(list(parts.values()))
        phases = np.repeat(list(parts), [len(part.omega) for part in parts.values()])
        sheets = np.concatenate([np.arange(len(part.omega)) for part in parts.values()])
        sides = [curve.side(theta) for curve in self.curves]
        rivals = [
            (side, *found)
            for curve, side in zip(self.curves, sides, strict=True)
            for found in self._rivals(curve, side, states, phases)
        ]
        parted = np.zeros(states.omega.shape, dtype=bool)
        scores = np.nan_to_num(states.omega, nan=-np.inf, neginf=-np.inf)
        of_order = (states.doubt - _FREE_DOUBT_OF_ORDER).clip(0, 1) ** 3 * (phases > 0)[:, None]
        scores -= _LOSS * np.maximum((states.doubt - _FREE_DOUBT).clip(0, 10), of_order)
        for side, child, parent, points in rivals:
            own, other, weight = scores[child, points], scores[parent, points], side.weight[points]
            lead = weight * side.lead[points] + (1 - weight) * (own - other)
            # On the curve the two are one quantity. The one further from its data gives way.
            mismatch = states.omega[child, points] - states.omega[parent, points]
            mismatch -= (side.strength * side.lead)[points]
            mismatch *= weight * np.exp(-((side.steps[points] / _MEETING) ** 2))
            variances = states.distance[[[child], [parent]], points].clip(SUPPORTED / 2) ** 4
            down, up = mismatch * variances / variances.sum(axis=0)
            states.omega[child, points] -= down
            states.omega[parent, points] += up
            own, other = own - down, other + up
            top = np.where(lead > 0, own, other)
            top += (1 - weight) * (np.maximum(own, other) - top)
            scores[child, points], scores[parent, points] = (
                top + lead.clip(None, 0),
                top - lead.clip(0),
            )
            states.doubt[np.where(lead > 0, parent, child), points] += weight * TRUSTED
            parted[[[child], [parent]], points] = True
        best, points = scores.argmax(axis=0), np.arange(len(theta))
        floor = np.max([phase.floor(theta) for phase in self.phases.values()], axis=0)
        # A state that chains could not hold is still a bound: what it turned into is better yet.
        reach = states.distance.clip(0, TRUSTED)
        bounds = np.where(
            (reach < WELL_SUPPORTED) & ~parted, states.omega - _BOUND_ERROR * reach**3, -np.inf
        )
        bound = np.maximum(np.nan_to_num(bounds, nan=-np.inf, neginf=-np.inf).max(axis=0), floor)
        known = (states.doubt[best, points] < TRUSTED) & (
            states.omega[best, points] > bound - _CLEARLY
        )
        level = np.maximum(scores[best, points], floor)
        return Competition(theta, states, phases, sheets, scores, best, level, known)

    def _rivals(
        self, curve: Curve, side: Sides, states: States, phases: np.ndarray
    ) -> Iterator[tuple[int, int, np.ndarray]]:
        """Yield a sheet of the child, one of the parent, and the points where they meet."""
        near = np.flatnonzero(side.weight)
        apart = np.abs(states.y[:, near, 1:] - side.y[near, 1:]).max(axis=-1) / self.system.span
        apart -= side.spread[near] / self.system.span
        concerned = apart < _SAME_STATE * (1 + np.abs(side.steps[near]))
        concerned &= np.isfinite(states.omega[:, near])
        children, parents = (np.flatnonzero(phases == n) for n in (curve.child, curve.parent))
        for child, parent in product(children, parents):
            yield int(child), int(parent), near[concerned[child] & concerned[parent]]
