"""Traverses as cuts: named fields, and boundaries with their errors."""

import numpy as np

from celoop.expansion.validity import OUTSIDE
from celoop.phases.envelope.competition import Envelope
from celoop.phases.envelope.errors import Linearized, linearize, relative_temperature
from celoop.phases.envelope.tracing import Joint, Points, Traverse
from celoop.phases.metric import LOG_BETA_STEP
from celoop.phases.reading.free_energies import AT_WALL, doubts_of, free_energies, limits_of
from celoop.phases.reading.names import Names
from celoop.phases.results import (
    NEAR_CRITICAL,
    OK,
    UNRESOLVED,
    WEAK,
    Boundary,
    Coexisting,
    Cut,
    PhaseField,
)
from celoop.phases.surfaces.states import model_error, sampling_error
from celoop.phases.system import System, temperature_of

# A gap narrower than this share of the range of x is rounded by the cell, as near a plait point.
# On a plane no power law stands in for it, so with this response of x it is unresolved.
_PLAIT, _SOFT = 0.3, 0.35
# Beyond this many steps along a curve, its slope at one place says nothing.
_MOST_STEPS = 2


def read_cuts(
    envelope: Envelope, names: Names, traces: list[Traverse], detail: list[int]
) -> list[Cut]:
    """Return a cut for each trace. A `detail` of 1 adds free energies, and 2 the model's doubts."""
    system, cuts = envelope.system, []
    forms = iter(linearize(envelope, [joint for trace in traces for joint in trace.joints]))
    for trace, level in zip(traces, detail, strict=True):
        own = [names.of(field) for field in trace.fields]
        boundaries = [
            _boundary(envelope, joint, next(forms), own[i : i + 2], level > 1)
            for i, joint in enumerate(trace.joints)
        ]
        limits = [limits_of(system, trace, field) for field in trace.fields]
        for i, boundary in enumerate(boundaries):
            limits[i][1], limits[i + 1][0] = boundary.a.x, boundary.b.x
        fields = [
            PhaseField(
                name, ends.tolist(), free_energies(envelope, trace, field, ends) if level else []
            )
            for name, field, ends in zip(own, trace.fields, limits, strict=True)
        ]
        cuts.append(Cut(fields, boundaries, _unreached(system, trace, limits)))
    return cuts


def coexisting(
    system: System,
    name: str,
    theta: np.ndarray,
    y: np.ndarray,
    x: np.ndarray,
    omega: np.ndarray | None,
) -> Coexisting:
    """Describe one side of a boundary by the columns of its `x`, and its doubts by `omega`'s."""
    fractions = system.inside_walls(y[1:])
    energy, errors = float(-y[0] * system.sites), [model_error(columns) for columns in x]
    doubts = [OUTSIDE] * system.outside_data(fractions)
    if omega is not None:
        error = (model_error(omega) or 0.0) * system.sites / theta[0]
        doubts = system.expansion.energy_doubts(
            system.amounts_at(fractions).round(9), energy, error
        )
    # An error of first order means nothing once it is wider than the diagram.
    return Coexisting(
        name,
        fractions.tolist(),
        min(float(sampling_error(x).max()), system.span),
        None if errors[0] is None else min(max(error or 0.0 for error in errors), system.span),
        energy,
        doubts,
    )


def _boundary(
    envelope: Envelope,
    joint: Joint,
    form: Linearized,
    names: list[str],
    doubts: bool,
) -> Boundary:
    system, theta = envelope.system, joint.theta
    # A ray may graze a boundary of a plane, so errors are taken along the tie line, across it.
    across = form.normal[1:] / (np.linalg.norm(form.normal[1:]) or 1)
    shift, x = form.along(np.append(0, across if system.dimension > 1 else 1))
    x = (across @ x)[:, None] if system.dimension > 1 else x
    omega = form.responses.omega if doubts else [None, None]
    a, b = (coexisting(system, names[i], theta, form.y[i], x[i], omega[i]) for i in range(2))
    # The slope of a curve is known only to its error over a step, and so is where a move leads.
    steps = min(form.stretch / LOG_BETA_STEP, _MOST_STEPS)
    for side in (a, b):
        if side.x_model_error:
            side.x_model_error = float(np.hypot(side.x_model_error, side.x_error * steps))
    remarks = [
        each for side in doubts_of(envelope, Points.joined([joint.a, joint.b])) for each in side
    ]
    narrow = np.abs(form.y[1] - form.y[0])[1:].max() < _PLAIT * system.span
    rounded, order = narrow and joint.a.number == joint.b.number, joint.order
    soft = (across @ form.responses.curvature[:, 1:, 1:] @ across).max() > _SOFT * system.span**2
    if rounded and system.dimension > 1 and (soft or remarks):
        order = None
    if joint.top is not None or rounded:
        remarks = [NEAR_CRITICAL]
    elif joint.curve is not None and joint.order == "first":
        remarks.append(WEAK)
    status = "; ".join(dict.fromkeys(remarks)) or OK if order else UNRESOLVED
    mu = shift * system.sites / theta[0]
    relative = (
        model_error(relative_temperature(theta, form)) if joint.order == "continuous" else None
    )
    return Boundary(
        order,
        status,
        system.potentials(theta).tolist(),
        float(sampling_error(mu)),
        model_error(mu),
        a,
        b,
        relative and min(relative, 1.0) * temperature_of(theta),
    )


def _unreached(
    system: System, trace: Traverse, limits: list[np.ndarray]
) -> list[list[list[float]]]:
    """Return the ranges between the outermost fields and the walls that the ray runs into."""
    direction = trace.ray.direction[1:]
    if not limits:
        along = system.corners @ direction
        return [system.corners[[along.argmin(), along.argmax()]].tolist()]
    found = []
    for end, sign in ((limits[0][0], -1), (limits[-1][1], 1)):
        heights, speeds = system.walls @ np.append(1, end), sign * system.walls[:, 1:] @ direction
        way = (heights[speeds < -1e-9] / -speeds[speeds < -1e-9]).min()
        if way > 10 * AT_WALL * system.span and trace.open_ends[sign > 0]:
            found.append([end.tolist(), (end + sign * way * direction).tolist()][::sign])
    return found
