"""Which state is stable at given conditions: the one with the highest omega."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from celoop.phases.surfaces.curves import Curve
from celoop.phases.surfaces.states import SUPPORTED, TRUSTED, FreeEnergy, States
from celoop.phases.system import System

UNKNOWN = -1
# What a state loses in omega for its doubt, so that a guess does not outbid a measurement: nothing
# up to this doubt, a little up to `TRUSTED`, and much beyond.
_FREE_DOUBT, _MILD, _STEEP = 0.8, 0.01, 0.3
# More omega than errors explain. A state so far below a perfect crystal is not the stable one,
# and one so far above its rival is, whichever side of their curve it is on.
_CLEARLY = 0.004
# On the wrong side of a curve, a state loses this much omega for each step.
_WRONG_SIDE = 0.01
# A curve concerns the states within this share of the range of x, and as much again for each step.
_ON_CURVE = 0.15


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
    phases: Mapping[int, FreeEnergy]
    curves: Sequence[Curve] = field(default_factory=list)
    touching: frozenset[frozenset[int]] = frozenset()

    def compete(self, theta: np.ndarray) -> Competition:
        """Compare all phases at conditions `[point, theta]`."""
        parts = {UNKNOWN: States.none(1, theta)}
        parts |= {number: phase.states(theta) for number, phase in self.phases.items()}
        states = States.stacked(list(parts.values()))
        phases = np.repeat(list(parts), [len(part.omega) for part in parts.values()])
        sheets = np.concatenate([np.arange(len(part.omega)) for part in parts.values()])
        wrong = [self._wrong_sides(curve, theta, states, phases) for curve in self.curves]
        doubt = states.doubt.clip(_FREE_DOUBT, 10)
        scores = np.nan_to_num(states.omega, nan=-np.inf, neginf=-np.inf)
        scores -= _MILD * (doubt - _FREE_DOUBT) ** 2 + _STEEP * (doubt - TRUSTED).clip(0)
        for sheet, rival, points, depth in (each for found in wrong for each in found):
            lower = np.minimum(scores[sheet, points], scores[rival, points])
            scores[sheet, points] = lower - _WRONG_SIDE * depth
            states.doubt[sheet, points] = np.inf
        best, points = scores.argmax(axis=0), np.arange(len(theta))
        floor = np.max([phase.floor(theta) for phase in self.phases.values()], axis=0)
        known = (states.doubt[best, points] < TRUSTED) & (scores[best, points] > floor - _CLEARLY)
        level = np.maximum(scores[best, points], floor)
        return Competition(theta, states, phases, sheets, scores, best, level, known)

    def _wrong_sides(
        self, curve: Curve, theta: np.ndarray, states: States, phases: np.ndarray
    ) -> list[tuple[int, int, np.ndarray, np.ndarray]]:
        """Return sheets, the sheets that they must yield to, at which points, and by what depth.

        Chains fail near a curve because order comes and goes, so there they raise no doubt.
        """
        side, y = curve.side(theta)
        apart = np.abs(states.y[..., 1:] - y[:, 1:]).max(axis=-1) / self.system.span
        concerned = (apart < _ON_CURVE * (1 + np.abs(side))) & np.isfinite(states.omega)
        found = []
        for loser, winner, sign in (
            (curve.parent, curve.child, 1),
            (curve.child, curve.parent, -1),
        ):
            for rival in np.flatnonzero(phases == winner):
                right = concerned[rival] & (sign * side > 0)
                states.doubt[rival, right] = states.distance[rival, right]
                for sheet in np.flatnonzero(phases == loser):
                    points = np.flatnonzero(right & concerned[sheet])
                    lead = states.omega[sheet, points] - states.omega[rival, points]
                    points = points[(lead < _CLEARLY) | (states.doubt[sheet, points] > SUPPORTED)]
                    found.append((sheet, rival, points, np.abs(side[points])))
        return found
