"""A transition without hysteresis, as one smooth curve through its finite-size crossings.

The free energies of the two phases touch there, so they cannot say where it lies. Each crossing
gives a point and a normal. The signed distance is a weighted mean of the trapezoid rule from each.
"""

from dataclasses import dataclass

import numpy as np

from celoop.phases.chains.scaling import Crossing
from celoop.phases.metric import steps_between
from celoop.phases.surfaces.states import replicas
from celoop.phases.system import System

# The power of the sites by which the energy's fluctuations grow at a tricritical point, by rank:
# 2y/d - 1, with the leading exponent y = 9/5 in a layer and 2 in a crystal. It is 1 at a jump.
TRICRITICAL_POWER = {2: 0.8, 3: 1 / 3}
# From a tricritical point a gap opens with this exponent, by rank, up to this share of the way to
# the power 1. It keeps a little width, so that a jump is never none.
_OPENING_EXPONENT, _OPEN, _LEAST_STRENGTH = {2: 0.25, 3: 1.0}, 0.25, 1e-3
# Short runs cannot tell a crystal's power from that, so a jump needs this much more somewhere.
_CLEAR = {2: 0.04, 3: 0.12}
# In steps: how far a curve holds from its crossings, and the width over which they are averaged.
CURVE_REACH, _SMOOTHING = 2.0, 0.75
# Over this many steps it hands over to the free energies. A boundary is the curve's above a weight.
_HANDOVER, ON_CURVE = 1.0, 0.3
# It also hands over between these shares of the way from a tricritical point's power to 1.
_STRONG = 0.5, 0.95
# The least omega per step, which keeps a curve's say above the noise of the free energies.
_LEAST_SLOPE = 0.02
# Below this share of the range of x, a solute moves a curve in proportion to its amount.
DILUTE = 0.06
# The error of the trapezoid rule, over the squared distance, and of the power's straight line.
_BENDING, _POWER_BENDING = 0.02, 0.05


@dataclass(frozen=True)
class Sides:
    """Where some conditions lie, as arrays over them.

    Attributes:
        steps: The distance into the child's field.
        lead: The omega by which a jump like that of the curve's cells would put the child ahead.
        weight: How far that counts, against the difference of the two free energies: from 0 to 1.
        strength: How much of that jump is real: 0 at a continuous transition, 1 at a strong one.
        spread: Its size in x.
        y: The state on the curve nearby.
    """

    steps: np.ndarray
    lead: np.ndarray
    weight: np.ndarray
    strength: np.ndarray
    spread: np.ndarray
    y: np.ndarray


@dataclass(frozen=True)
class CurvePoint:
    """A curve near some conditions.

    Attributes:
        normal: The gradient of the signed distance.
        columns: The sampling columns of that distance.
        power: How fluctuations grow with the cell, with its gradient and standard error.
        jump: The jump in y that a first-order transition with this power would have.
        opening: The share of a cell's jump that the crystal has. It is 0 at a tricritical point.
        first_order: Whether there is one.
        unsure: Whether the power speaks for one, but nothing nearby confirms it.
    """

    normal: np.ndarray
    columns: np.ndarray
    power: tuple[float, np.ndarray, float]
    jump: np.ndarray
    opening: float
    first_order: bool
    unsure: bool


class Curve:
    """Where the surface numbered `child` orders out of `parent`.

    Around the conditions in `hysteresis` both phases last, so their free energies decide.
    """

    def __init__(
        self,
        system: System,
        rank: int,
        child: int,
        parent: int,
        crossings: list[Crossing],
        hysteresis: list[np.ndarray],
    ) -> None:
        self.child, self.parent, self.crossings = child, parent, crossings
        self.threshold, self._clear = TRICRITICAL_POWER[rank], _CLEAR[rank]
        self._opening = _OPENING_EXPONENT[rank]
        self.theta, self._y, self._jumps, self._powers, self._power_errors = (
            np.array([getattr(c, name) for c in crossings])
            for name in ("theta", "y", "jump", "power", "power_error")
        )
        # A curve is smooth however soft x is on it, so its steps do not shrink with that.
        softness = [max(np.trace(c.response[1:, 1:]) / system.span**2, 1) for c in crossings]
        self._metrics = np.array(
            [
                system.metric(c.theta, c.response / soft)
                for c, soft in zip(crossings, softness, strict=True)
            ]
        )
        self._flip, self._walls = system.flip, []
        for wall, heights in zip(system.walls, system.heights(self._y).T, strict=True):
            normal = np.append(0, wall[1:])
            pulls = self._metrics @ normal
            self._walls.append((normal, pulls * ((heights < DILUTE) / (pulls @ normal))[:, None]))
        self._hysteresis = np.reshape(hysteresis, (-1, self.theta.shape[1]))
        self._lengths = steps_between(self._jumps, np.linalg.inv(self._metrics))
        self._normals = self._jumps / self._lengths[:, None]
        slopes = np.abs([c.direction @ n for c, n in zip(crossings, self._normals, strict=True)])
        self._errors, self._biases = slopes * np.array([[c.error, c.bias] for c in crossings]).T
        # Near a tricritical point, short chains keep two states apart that long ones do not.
        distances = self.distances(self._hysteresis)
        lasting = [
            row.min() > _HANDOVER / 2 or self._power(place, row)[0] > self.threshold
            for place, row in zip(self._hysteresis, distances, strict=True)
        ]
        self._hysteresis = self._hysteresis[np.array(lasting, dtype=bool)]

    def distances(self, theta: np.ndarray) -> np.ndarray:
        """Return the steps `[point, crossing]`."""
        return steps_between(self._offsets(theta), self._metrics)

    def side(self, theta: np.ndarray) -> Sides:
        """Tell on which side of the curve some conditions lie."""
        steps, lead, weight, strength, spread = np.zeros((5, len(theta)))
        found = Sides(steps, lead, weight, strength, spread, np.zeros(theta.shape))
        distances = self.distances(theta)
        near = distances.min(axis=1) < CURVE_REACH
        theta, distances = theta[near], distances[near]
        weights, offsets = self._weights(distances), self._offsets(theta)
        normals = (self._normals + (weights @ self._normals)[:, None]) / 2
        found.steps[near] = np.einsum("pk,pki,pki->p", weights, normals, offsets)
        found.lead[near] = found.steps[near] * (weights @ self._lengths).clip(_LEAST_SLOPE)
        found.y[near], nearest = weights @ self._y, distances.min(axis=1)
        within = (CURVE_REACH - nearest) / _HANDOVER
        before = 0.5 + (self._to_hysteresis(theta, distances) - nearest) / _HANDOVER
        strength = (weights @ self._powers - self.threshold) / (1 - self.threshold)
        found.strength[near] = strength.clip(0, 1)
        found.spread[near] = np.abs(weights @ self._jumps)[:, 1:].max(axis=1)
        weak = (_STRONG[1] - strength) / (_STRONG[1] - _STRONG[0])
        found.weight[near] = np.clip([within, before, weak], 0, 1).prod(axis=0)
        return found

    def near(self, theta: np.ndarray) -> CurvePoint:
        """Describe the curve at conditions on it."""
        distances = self.distances(theta[None])[0]
        weights = self._weights(distances[None])[0]
        errors = np.hypot(self._errors, _BENDING * distances**2)
        columns = weights * errors @ np.array([replicas(place) for place in self.theta])
        columns += weights @ self._biases * replicas(self.theta[0, :1])
        power = self._power(theta, distances)
        clear = self._powers - 2 * self._power_errors > self.threshold + self._clear
        to_jump = np.append(distances[clear], self._to_hysteresis(theta[None], distances[None]))
        above, confirmed = power[0] > self.threshold, bool(to_jump.min() < 1.5 * CURVE_REACH)
        strength = max((power[0] - self.threshold) / (1 - self.threshold), _LEAST_STRENGTH)
        opening = min(strength / _OPEN, 1) ** self._opening
        jump = min(strength, 1) * weights @ self._jumps
        verdicts = above and confirmed, above and not confirmed
        return CurvePoint(weights @ self._normals, columns, power, jump, opening, *verdicts)

    def _offsets(self, theta: np.ndarray) -> np.ndarray:
        """Return Δθ `[point, crossing]`, shortened towards a wall.

        A dilute solute moves the curve in proportion to its amount, so all the way to the wall
        counts as one e-fold.
        """
        offsets = theta[:, None] - self.theta
        for normal, pulls in self._walls:
            depths = (-np.einsum("pki,ki->pk", offsets, pulls)).clip(0)
            offsets += (depths + np.expm1(-self._flip * depths) / self._flip)[..., None] * normal
        return offsets

    def _to_hysteresis(self, theta: np.ndarray, distances: np.ndarray) -> np.ndarray:
        metrics = self._metrics[distances.argmin(axis=1), None]
        return steps_between(theta[:, None] - self._hysteresis, metrics).min(axis=1, initial=np.inf)

    def _weights(self, distances: np.ndarray) -> np.ndarray:
        squares = distances**2 - distances.min(axis=1, keepdims=True) ** 2
        weights = np.exp(-squares / (2 * _SMOOTHING**2))
        weights /= self._errors**2 + (_BENDING * distances**2) ** 2 + 1e-12
        return weights / weights.sum(axis=1, keepdims=True)

    def _power(self, theta: np.ndarray, distances: np.ndarray) -> tuple[float, np.ndarray, float]:
        """Fit a straight line to the powers of the crossings nearby."""
        weights = 1 / (self._power_errors**2 + (_POWER_BENDING * distances**2) ** 2)
        design = np.column_stack([np.ones(len(distances)), -self._offsets(theta[None])[0]])
        precision = design.T * weights @ design
        # A slope is expected to be below about 1 per step.
        precision[1:, 1:] += self._metrics[distances.argmin()]
        inverse = np.linalg.inv(precision)
        fitted = inverse @ (design.T * weights @ self._powers)
        return float(fitted[0]), fitted[1:], float(inverse[0, 0] ** 0.5)
