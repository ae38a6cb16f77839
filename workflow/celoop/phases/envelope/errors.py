"""How sampling errors and the model's errors move a boundary, to first order.

Near a boundary, the conditions obey normal·δθ + offset = 0. At a jump this is the relation of
Clausius and Clapeyron: the normal is the jump in y, and the offset is the error in the difference
of omega. The derivative of omega by a coefficient is its mean correlation, which the chains give.
"""

from dataclasses import astuple, dataclass

import numpy as np

from celoop.phases.envelope.competition import Envelope
from celoop.phases.envelope.gap_tops import GapTop
from celoop.phases.envelope.tracing import Joint, Points
from celoop.phases.surfaces.states import REPLICAS, Responses, replicas, sampling_error

# The share of a weak jump's width, and of the way from the chains to a critical point's power law,
# that counts as their error.
_WEAK_WIDTH, _POWER_LAW = 0.4, 0.03


@dataclass(frozen=True)
class Linearized:
    """A joint's two sides `y[side]`, their `responses`, and its `normal` and `offset` columns.

    On a curve, `stretch` is the share by which the model's errors move it along itself in T.
    """

    y: np.ndarray
    responses: Responses
    normal: np.ndarray
    offset: np.ndarray
    stretch: float = 0.0

    def along(self, direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the columns of the joint's place on a ray, and those of `x[side, fraction]`."""
        shift = -self.offset / (self.normal @ direction or 1e-300)
        slopes = (self.responses.curvature @ direction)[:, 1:, None]
        return shift, self.responses.y[:, 1:] + slopes * shift


def responses_at(envelope: Envelope, points: Points) -> Responses:
    """Return the responses of stable states, which may be of several phases."""
    total = Responses.zeros(points.theta, envelope.system.n_errors)
    for number in np.unique(points.phase):
        own = points.phase == number
        part = envelope.phases[number].responses(points.theta[own], points.sheet[own])
        total.curvature[own], total.omega[own], total.y[own] = part.curvature, part.omega, part.y
    return total


def linearize(envelope: Envelope, joints: list[Joint]) -> list[Linearized]:
    """Return the linear form of each joint."""
    if not joints:
        return []
    plain = [joint.top.references[0] if joint.top else joint for joint in joints]
    found = responses_at(envelope, Points.joined([side for j in plain for side in (j.a, j.b)]))
    results = []
    for i, joint in enumerate(joints):
        own, y = found[2 * i : 2 * i + 2], np.vstack([joint.a.y, joint.b.y])
        if joint.top is not None:
            results.append(_under_top(joint, joint.top, top_columns(envelope, joint.top), own))
        elif joint.on_curve is not None:
            results.append(_on_curve(joint, y, own))
        else:
            # Where doubt has moved a boundary off the crossing of the omegas, that is an error too.
            steps = np.vstack([joint.theta - side.theta for side in (joint.a, joint.b)])
            omega = np.append(joint.a.omega, joint.b.omega) + (steps * y).sum(axis=1)
            offset = own.omega[1] - own.omega[0]
            offset[:REPLICAS] += (omega[1] - omega[0]) * replicas(np.sort(joint.kind[:2]))
            results.append(Linearized(y, own, y[1] - y[0], offset))
    return results


def top_columns(envelope: Envelope, top: GapTop) -> np.ndarray:
    """Return the columns of ln Tc. It scales as the energy of the fluctuations at constant x."""
    reference = top.references[0]
    responses = responses_at(envelope, Points.joined([reference.a, reference.b]))
    return np.append(top.columns, -_slopes(reference.theta, responses)[0])


def _slopes(theta: np.ndarray, responses: Responses) -> np.ndarray:
    """Return `[y, error]`: the derivative by y of the change in energy, averaged over the sides."""
    moved = responses.y[..., REPLICAS:].copy()
    moved[:, 0] -= responses.omega[:, REPLICAS:] / theta[0]
    inverse = np.linalg.pinv(responses.curvature.sum(axis=0), rcond=1e-13)
    return -inverse @ moved.sum(axis=0) / theta[0]


def _on_curve(joint: Joint, y: np.ndarray, own: Responses) -> Linearized:
    """Both surfaces are rounded by their cells here, so their mean stands for both."""
    assert joint.on_curve is not None and joint.curve is not None
    curve, theta = joint.on_curve, joint.theta
    slopes = _slopes(theta, own)
    model, stretch = -theta[0] * curve.normal @ slopes, float(np.linalg.norm(slopes[0]))
    seen = y[1] - y[0]
    jump, spread = np.zeros(len(theta)), np.abs(seen) / 2
    responses = Responses(*(np.stack([part.mean(axis=0)] * 2) for part in astuple(own)))
    if curve.first_order:
        expected = curve.jump * (1 if joint.b.number == joint.curve.child else -1)
        jump = seen if seen[1:] @ expected[1:] > expected[1:] @ expected[1:] else expected
        if jump is seen and curve.opening == 1:
            # The sides are told apart, so the model's errors move them as at any other jump.
            across = curve.normal[1:] @ seen[1:] / (seen[1:] @ seen[1:])
            responses, model = own, across * (own.omega[1] - own.omega[0])[REPLICAS:]
        spread, jump = _WEAK_WIDTH * np.abs(jump), curve.opening * jump
    responses.y[..., :REPLICAS] += spread[:, None] * replicas(theta[:1])
    sides = y.mean(axis=0) + np.outer([-0.5, 0.5], jump)
    return Linearized(sides, responses, curve.normal, np.append(curve.columns, model), stretch)


def _under_top(joint: Joint, top: GapTop, of_top: np.ndarray, own: Responses) -> Linearized:
    """The errors of the gap further down shrink with it, and that of Tc takes over."""
    reference, beta = top.references[0], joint.theta[0]
    ends = np.vstack([reference.a.y, reference.b.y])
    below = Linearized(ends, own, ends[1] - ends[0], own.omega[1] - own.omega[0])
    shift, columns = below.along(np.array([0.0, 1]))
    y, limits = np.vstack([joint.a.y, joint.b.y]), top.limits(beta)
    share = np.diff(limits)[0] / np.diff(ends[:, 1])[0]
    # Within its error of Tc, the slope of the power law says nothing. A finite step does.
    step = float(sampling_error(of_top))
    slopes = (top.limits(beta, step) - top.limits(beta, -step)) / (2 * step)
    middle = columns[:, 0].mean(axis=0)
    moved = middle + share * (columns[:, 0] - middle) + slopes[:, None] * of_top
    moved[:, :REPLICAS] += _POWER_LAW * (limits - ends[:, 1])[:, None] * replicas(np.array([beta]))
    responses = Responses(0 * own.curvature, own.omega, np.stack([0 * moved, moved], axis=1))
    return Linearized(y, responses, below.normal, -shift * below.normal[1])


def relative_temperature(theta: np.ndarray, form: Linearized) -> np.ndarray:
    """Return the columns of ln T at which a state of one composition meets the boundary."""
    curvature = form.responses.curvature.mean(axis=0)
    inverse = np.linalg.pinv(curvature[1:, 1:])
    cooling = np.append(1, -inverse @ curvature[1:, 0])
    offset = form.offset - form.normal[1:] @ inverse @ form.responses.y.mean(axis=0)[1:]
    return offset / (form.normal @ cooling * theta[0] or 1e-300)


def meeting(forms: list[Linearized]) -> np.ndarray:
    """Return the columns of the theta at which two boundaries of a line meet."""
    normals, offsets = [form.normal for form in forms], [form.offset for form in forms]
    return -np.linalg.pinv(np.array(normals), rcond=1e-14) @ np.array(offsets)
