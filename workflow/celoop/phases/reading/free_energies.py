"""The free energy of a field against composition: the Legendre transform of its omega."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import PchipInterpolator

from celoop.expansion.validity import OUTSIDE
from celoop.phases.envelope.competition import Envelope
from celoop.phases.envelope.errors import responses_at
from celoop.phases.envelope.tracing import Points, Traverse
from celoop.phases.results import EXTRAPOLATED, NEAR_CRITICAL, OK, PATHS_DISAGREE, FreeEnergy
from celoop.phases.surfaces.states import WELL_SUPPORTED, model_error, sampling_error
from celoop.phases.surfaces.surface import Surface
from celoop.phases.system import System

# The spacing in x of a line's rows, and of a plane's along each cut.
_LINE_STEP, _PLANE_STEP = 0.01, 0.03
# In kT per site: how far the chord between two rows of a line may lie above the free energy.
_CHORD_ERROR = 0.002
# A trace that ends this near to a wall, as a share of the range of x, has reached it.
AT_WALL = 1e-3
# Traced points further apart than this share of the range of x have no state between them.
_BRIDGE = 0.03
# Across a range that no chain resolves, omega is off by about this share of Δx Δ(mu/kT).
_BRIDGE_ERROR = 0.01


def doubts_of(envelope: Envelope, points: Points) -> list[list[str]]:
    """Return what the sampling leaves in doubt about each point."""
    found = []
    for number, source, doubt in zip(points.phase, points.source, points.doubt, strict=True):
        phase = envelope.phases[number]
        odd = isinstance(phase, Surface) and phase.at_odds(source)
        found.append([EXTRAPOLATED] * bool(doubt > WELL_SUPPORTED) + [PATHS_DISAGREE] * odd)
    return found


def limits_of(system: System, trace: Traverse, field: Points) -> np.ndarray:
    """Return the compositions at which a field begins and ends. On a line, a wall is exact."""
    limits = field.y[[0, -1], 1:]
    if system.dimension == 1:
        walls = np.sort(system.corners, axis=0).round(12)[[0, -1]] + 0.0
        outermost = np.array([[field is trace.fields[0]], [field is trace.fields[-1]]])
        reached = outermost & (np.abs(limits - walls) < AT_WALL * system.span)
        limits = np.where(reached, walls, limits.clip(*walls))
    return system.inside_walls(limits)


def free_energies(
    envelope: Envelope, trace: Traverse, field: Points, limits: np.ndarray
) -> list[FreeEnergy]:
    """Return rows at the limits of a field, and evenly between them."""
    system, direction, beta = envelope.system, trace.ray.direction, trace.ray.origin[0]
    along = np.maximum.accumulate(field.y @ direction)
    rising = np.append(True, np.diff(along) > 0)
    if system.dimension == 1:
        grid = np.arange(np.ceil(limits[0, 0] / _LINE_STEP), limits[1, 0] / _LINE_STEP) * _LINE_STEP
        x = np.unique(np.append(grid[(grid > limits[0]) & (grid < limits[1])].round(12), limits))
        x = _with_bends(system, x, along[rising], field.t[rising])
        t = np.interp(x, along[rising], field.t[rising])
        if rising.sum() > 2:
            t = PchipInterpolator(along[rising], field.t[rising])(x.clip(along[0], along[-1]))
        y = np.column_stack([np.interp(x, along[rising], field.y[rising, 0]), x])
        near = field[np.abs(field.t - t[:, None]).argmin(axis=1)]
    else:
        way = np.append(0, np.abs(np.diff(field.y[:, 1:], axis=0)).max(axis=1)).cumsum()
        near = field[
            np.union1d(np.unique(way // _PLANE_STEP, return_index=True)[1], [len(way) - 1])
        ]
        t, y = near.t, np.column_stack([near.y[:, 0], system.inside_walls(near.y[:, 1:])])
    omega = near.omega + (t - near.t) * ((near.y + y) @ direction) / 2
    if system.dimension == 1 and rising.sum() > 2:
        _bridge(trace, field[rising], t, y, omega, _BRIDGE * system.span)
    theta = trace.ray.origin + t[:, None] * direction
    at_wall = (system.heights(y).min(axis=1) <= 0) & (system.dimension == 1)
    # At a wall, the last solutes of the nearest point are taken out again.
    omega -= at_wall * np.abs(near.y - y)[:, 1] / system.flip
    entropy = ((omega - (theta * y).sum(axis=1)) * system.sites).clip(0)
    free = ((theta * y)[:, 1:].sum(axis=1) - omega) * system.sites / beta
    columns = responses_at(envelope, near).omega * system.sites / beta
    errors, rows = sampling_error(columns), []
    for i, doubts in enumerate(doubts_of(envelope, near)):
        for low, high in trace.near_critical:
            if low < y[i, 1] < high:
                bridged = np.ptp(np.interp([low, high], along, field.t)) * (high - low)
                errors[i] = np.hypot(errors[i], _BRIDGE_ERROR * bridged * system.sites / beta)
                doubts = [NEAR_CRITICAL]
        # Between the last state that a cell resolves and a continuous transition.
        if (
            not at_wall[i]
            and not along[0] - _LINE_STEP / 2 < y[i] @ direction < along[-1] + _LINE_STEP / 2
        ):
            doubts = [NEAR_CRITICAL]
        doubts += [OUTSIDE] * system.outside_data(y[i, 1:])
        mu = None if at_wall[i] else system.potentials(theta[i]).tolist()
        values = float(free[i]), float(errors[i]), model_error(columns[i]), float(entropy[i])
        rows.append(FreeEnergy(y[i, 1:].tolist(), mu, *values, "; ".join(doubts) or OK))
    return rows


def _with_bends(system: System, x: np.ndarray, known: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Add a row where a chord would cut off a sharp bend, as at a compound's own composition."""
    slopes, inner = np.interp(x, known, t), system.heights(np.c_[x, x]).min(axis=1) > 0
    sharp = (np.diff(slopes) * np.diff(x) / 4 > _CHORD_ERROR) & inner[1:] & inner[:-1]
    middles = np.interp((slopes[1:] + slopes[:-1]) / 2, t, known)
    return np.union1d(x, middles[sharp].round(12))


def _bridge(
    trace: Traverse, points: Points, t: np.ndarray, y: np.ndarray, omega: np.ndarray, width: float
) -> None:
    """Fill in t, omega and the energy from both ends, wherever traced points are `width` apart."""
    known, x = points.y[:, 1], y[:, 1]
    potential = PchipInterpolator(known, points.t)
    for i in np.flatnonzero(np.diff(known) > width):
        (low, high), ends = known[i : i + 2], points[i : i + 2]
        rows, fine = (x > low) & (x < high), np.linspace(low, high, 201)
        slopes = potential(fine)
        for top in (top for top in trace.tops if low < top.x < high):
            shape = top.isotherm(trace.ray.origin[0], fine)
            slopes = np.interp(shape, shape[[0, -1]], ends.t)
        integral = cumulative_trapezoid(slopes, fine, initial=0)
        # What the integral of the chemical potential misses is spread evenly between the ends.
        rest = ends.t * known[i : i + 2] - ends.omega - integral[[0, -1]]
        t[rows] = np.interp(x[rows], fine, slopes)
        free = integral + np.interp(fine, [low, high], rest)
        omega[rows] = (t * x - np.interp(x, fine, free))[rows]
        # The energy keeps the curvature that the points on either side show.
        near = (known > low - 3 * width) & (known < high + 3 * width)
        bow = (known[near] - low) * (known[near] - high)
        chord = points.y[i, 0] + (known[near] - low) * np.diff(points.y[i : i + 2, 0]) / (
            high - low
        )
        bend = bow @ (points.y[near, 0] - chord) / (bow @ bow + width**4)
        y[rows, 0] += bend * ((x - low) * (x - high))[rows]
