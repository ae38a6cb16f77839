"""The top of a miscibility gap, where no cell is large enough and the critical laws take over.

With t = 1 - T/Tc, the gap's width is B t^β (1 + a t^Δ), and its middle is linear in t. Tc comes
from finite-size scaling, and B and a from two temperatures at which chains still resolve the gap.
"""

from dataclasses import dataclass, replace

import numpy as np

from celoop.phases.chains.scaling import Crossing
from celoop.phases.envelope.competition import Envelope
from celoop.phases.envelope.rays import Rays
from celoop.phases.envelope.tracing import FINE, Joint, Points, Traverse, trace_rays
from celoop.phases.surfaces.states import SAME_X, SUPPORTED, WELL_SUPPORTED, replicas

# β and Δ of the Ising model, by rank.
_EXPONENTS = {2: (0.125, 1.0), 3: (0.3264, 0.52)}
# Its γ, the squared angle of coexistence, and the rest of the field as a polynomial in that square.
# Those of a layer are from Caselle, Hasenbusch, Pelissetto and Vicari, J. Phys. A 34, 2923 (2001).
_EQUATIONS_OF_STATE = {
    2: (1.75, 1.16951, [-0.007168, -0.014809, -0.043547, -0.222389, 1]),
    3: (1.237, 1.36, [1.0]),
}
# The t at which the gap is looked at, in order of preference, and the least spacing of the two.
REFERENCES, _APART = (0.06, 0.08, 0.1, 0.12, 0.14, 0.17, 0.04, 0.02), 0.05
# Cells that leave Tc more uncertain than this share have not crossed the gap.
_VAGUE = 0.025
# Up to this share above Tc, x may be too soft for a chain. Up to the second, cells round it.
_BRIDGED, _ROUNDED = 0.25, 0.03


@dataclass(frozen=True, eq=False)
class GapTop:
    """A critical point of the surface numbered `phase`, and the gap at one or two lower t."""

    phase: int
    crossing: Crossing
    rank: int
    references: list[Joint]

    @classmethod
    def of(
        cls, envelope: Envelope, rays: Rays, rank: int, phase: int, crossing: Crossing
    ) -> "GapTop | None":
        """Return None if the point is too uncertain, or the surface shows no gap below it."""
        if abs(crossing.error * crossing.direction[0]) > _VAGUE * crossing.theta[0]:
            return None
        alone = Envelope(envelope.system, {phase: envelope.phases[phase]})
        beta, x = crossing.theta[0], crossing.y[1]
        traces = trace_rays(alone, [rays.isotherm(beta / (1 - t)) for t in REFERENCES], FINE)
        gaps = [
            j for trace in traces for j in trace.joints if j.order and j.a.y[0, 1] < x < j.b.y[0, 1]
        ]
        gaps = [j for j in gaps if max(j.a.doubt[0], j.b.doubt[0]) < WELL_SUPPORTED] or gaps[:1]
        if not gaps:
            return None
        lower = [j for j in gaps if beta / j.theta[0] < beta / gaps[0].theta[0] - _APART]
        return cls(phase, crossing, rank, [gaps[0], *lower[:1]])

    @property
    def columns(self) -> np.ndarray:
        """The sampling columns of ln Tc."""
        found = self.crossing
        error = np.hypot(found.error, found.bias) * found.direction[0] / found.theta[0]
        return error * replicas(found.theta)

    def is_near(self, other: "GapTop") -> bool:
        """Tell whether two searches have found the same point."""
        low, high = self.references[0].a.y[0, 1], self.references[0].b.y[0, 1]
        near = abs(self.below(other.crossing.theta[0])) < REFERENCES[0] and low < other.x < high
        return bool(near and self.phase == other.phase)

    def below(self, beta: float) -> float:
        """Return t."""
        return float(1 - self.crossing.theta[0] / beta)

    def limits(self, beta: float, warming: float = 0.0) -> np.ndarray:
        """Return the two ends of the gap, if ln Tc were higher by `warming`."""
        exponent, correction = _EXPONENTS[self.rank]
        t = max(self.below(beta) + warming, 0.0)
        known = np.array([self.below(joint.theta[0]) for joint in self.references])
        known = np.maximum(known + warming, known / 4)
        ends = np.array([[joint.a.y[0, 1], joint.b.y[0, 1]] for joint in self.references])
        amplitudes, powers = np.diff(ends)[:, 0] / known**exponent, known**correction
        slope = np.diff(amplitudes).sum() / (np.diff(powers).sum() or 1)
        amplitude = amplitudes[0] + slope * (t**correction - powers[0])
        width = np.clip(amplitude, amplitudes[0] / 2, 1.5 * amplitudes[0]) * t**exponent
        top = self.x
        middle = top + (ends[0].mean() - top) * t / known[0]
        return middle + width * np.array([-0.5, 0.5])

    def isotherm(self, beta: float, x: np.ndarray) -> np.ndarray:
        """Return the chemical potential above Tc, up to a factor and a constant.

        This is Schofield's parametric equation of state: -t = R (1 - a²) and x - xc = m R^β a.
        """
        reference, exponent = self.references[0], _EXPONENTS[self.rank][0]
        gamma, coexistence, rest = _EQUATIONS_OF_STATE[self.rank]
        half = (reference.b.y[0, 1] - reference.a.y[0, 1]) / 2
        scale = half * ((coexistence - 1) / self.below(reference.theta[0])) ** exponent
        angle = np.tanh(np.linspace(-12, 12, 961))
        radius = max(-self.below(beta), 1e-4) / (1 - angle**2)
        field = angle * (1 - angle**2 / coexistence) * np.polyval(rest, angle**2)
        order = scale * radius**exponent * angle / coexistence**0.5
        return np.interp(x - self.x, order, radius ** (exponent + gamma) * field)

    @property
    def x(self) -> float:
        """The critical composition, where the middles of the gap lead."""
        if len(self.references) < 2:
            return float(self.crossing.y[1])
        t = [self.below(joint.theta[0]) for joint in self.references]
        middles = [(joint.a.y[0, 1] + joint.b.y[0, 1]) / 2 for joint in self.references]
        return float(np.polyfit(t, middles, 1)[1])

    def applied(self, trace: Traverse, span: float) -> Traverse:
        """Return an isotherm with the gap that the critical laws give it."""
        beta = float(trace.ray.origin[0])
        t, reference = self.below(beta), self.references[0]
        if not -_BRIDGED < t < self.below(reference.theta[0]):
            return trace
        low, high = reference.a.y[0, 1], reference.b.y[0, 1]
        inside = [
            i
            for i, joint in enumerate(trace.joints)
            if joint.a.number == joint.b.number == self.phase
            and joint.a.y[0, 1] < high
            and joint.b.y[0, 1] > low
        ]
        run = [i for i, f in enumerate(trace.fields) if f.y[0, 1] < self.x < f.y[-1, 1]]
        run = list(range(inside[0], inside[-1] + 2)) if inside else run
        if not run or any(trace.fields[i].number != self.phase for i in run):
            return trace
        points = Points.joined([trace.fields[i] for i in run])
        x, jumps = points.y[:, 1], [trace.joints[i] for i in inside]
        if t > 0:
            parts, joints = self._split(points, *self.limits(beta).clip(x[0], x[-1]))
            rounded = [(parts[0].y[-2:][0, 1], parts[1].y[:2][-1, 1])]
        else:
            rounded = [(j.a.y[0, 1] - SAME_X * span, j.b.y[0, 1] + SAME_X * span) for j in jumps]
            guessed = x[(points.doubt > SUPPORTED) & (x > low) & (x < high)]
            if len(guessed):
                ends = [*np.ravel(rounded), guessed.min() - 1e-9, guessed.max() + 1e-9]
                rounded = [(min(ends), max(ends))]
            kept = np.all([(x < a) | (x > b) for a, b in [(0, -1), *rounded]], axis=0)
            kept[[0, -1]] = True
            parts, joints = [points[kept]], []
            if t > -_ROUNDED:
                rounded.append(tuple(self.limits(beta, _ROUNDED)))
        return replace(
            trace,
            fields=[*trace.fields[: run[0]], *parts, *trace.fields[run[-1] + 1 :]],
            joints=[*trace.joints[: run[0]], *joints, *trace.joints[run[-1] :]],
            near_critical=[*trace.near_critical, *rounded],
            tops=[*trace.tops, self],
        )

    def _split(self, points: Points, low: float, high: float) -> tuple[list[Points], list[Joint]]:
        """Open a gap between two compositions."""
        x = np.maximum.accumulate(points.y[:, 1])
        middle = int(np.searchsorted(x, (low + high) / 2).clip(1, len(x) - 1))
        t = float(np.interp((low + high) / 2, x, points.t))
        parts = []
        for end, row, side in ((low, middle - 1, -1), (high, middle, 1)):
            near, step = points[[row]], t - points.t[row]
            y = np.array([[np.interp(end, x, points.y[:, 0]), end]])
            omega, theta = near.omega + step * near.y[0, 1], near.theta + np.array([0, step])
            limit = replace(near, t=np.array([t]), theta=theta, omega=omega, y=y)
            outside = points[(side * (x - end) > 0) & (side * (points.t - t) > 0)]
            parts.append(Points.joined([outside, limit][::-side]))
        return parts, [Joint(parts[0][-1:], parts[1][:1], "first", top=self)]
