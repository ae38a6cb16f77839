"""The absolute free energy of a state, by integration from independent sites.

The reference fills each site at random with the state's own mean occupation p, so its partition
function is exactly 1. Its pattern holds the phase in place while a coupling c switches the
interactions on:

    omega = ∫ <theta·y - ln p> dc, from 0 to 1.

That works for any phase, also one that is stable neither at 0 K nor at infinite temperature.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from celoop.phases.chains.sampler import Goal, Sampler
from celoop.phases.chains.state import DISTINCT, Node, separation
from celoop.phases.order.phase import PhaseRecord

# Excluded pairs have a huge energy, and so act at the smallest coupling.
_FIRST_COUPLING = 1e-7
_MOST_POINTS = 30
_LEAST_SHARE = 1e-6


@dataclass(frozen=True)
class Anchor:
    """The omega of a node in its own cell, with its standard error."""

    omega: float
    error: float


@dataclass(frozen=True)
class _Point:
    """The integrand `u` at a coupling, with its slope `v` and the variances of both."""

    coupling: float
    node: Node
    u: float
    v: float
    u_variance: float
    v_variance: float


def anchor(
    sampler: Sampler, record: PhaseRecord, theta: list[float], pattern: np.ndarray, y: np.ndarray
) -> Anchor | None:
    """Return None if the path leaves the phase, or ends in another state than `y`."""
    system, effort, phase = sampler.system, sampler.effort, sampler.system.phase(record)
    allowed = system.allowed.repeat(phase.cell.size, axis=0)
    pattern = np.maximum(pattern, _LEAST_SHARE) * allowed
    pattern /= pattern.sum(axis=1, keepdims=True)
    logs, direction = np.log(np.where(allowed, pattern, 1)), np.append(theta, -1)

    def point(coupling: float, codes: np.ndarray, width: float) -> _Point:
        goal = Goal(effort.tolerance / 2 / width, effort.steps)
        node = sampler.run(np.array(theta), phase, codes, goal, (coupling, logs))
        v, variance = (direction @ matrix @ direction for matrix in (node.response, node.error))
        return _Point(coupling, node, direction @ node.y, v, variance, 2 * v**2 / node.samples)

    points = [point(_FIRST_COUPLING, sampler.drawn(phase, sampler.cell_of(phase), pattern), 0.2)]
    for coupling in (0.35, 0.7, 1.0):
        points.append(point(coupling, points[-1].node.codes, 0.3))
    while True:
        if not all(found.node.held for found in points):
            return None
        parts = np.array([_integral(a, b) for a, b in pairwise(points)])
        worst = int(parts[:, 1].argmax())
        if parts[worst, 1] < (effort.tolerance / 2) ** 2 or len(points) == _MOST_POINTS:
            break
        a, b = points[worst : worst + 2]
        # Strong repulsions act at small couplings, so a steep interval is split near its start.
        width = b.coupling - a.coupling
        middle = a.coupling + width * (0.2 if a.v > 20 * b.v else 0.5)
        points.insert(worst + 1, point(middle, a.node.codes, width / 2))
    last, n = points[-1].node, len(theta)
    if separation(last.theta, last.y[:n] - y, last.response[:n, :n], last.sites) > DISTINCT:
        return None
    couplings = np.array([p.coupling for p in points])
    shares = np.convolve(np.diff(couplings), [0.5, 0.5])
    variance = shares**2 @ [p.u_variance for p in points] + parts[:, 1].sum()
    omega = parts[:, 0].sum() - system.neutrality_cost(pattern, last.sites)
    return Anchor(float(omega), float(np.hypot(variance**0.5, system.law_error / last.sites)))


def _integral(a: _Point, b: _Point) -> tuple[float, float]:
    """Return the integral of u between two points, and the variance of its curved part.

    As u only rises, it is taken as a ratio of two lines, which a steep start does not upset.
    """
    width, rise = b.coupling - a.coupling, b.u - a.u
    if rise <= 0 or min(a.v, b.v) <= 0:
        return width * (a.u + b.u) / 2, (width * rise / 4) ** 2
    bend = np.log(a.v / b.v) / 2
    share = 0.5 + bend / 6 if abs(bend) < 1e-3 else (bend / np.expm1(bend) - 1) / np.expm1(-bend)
    # The same curve predicts the rise from the slopes. Its miss shows how well it fits.
    miss = np.log(width * np.sqrt(a.v * b.v) / rise)
    noise = (a.v_variance / a.v**2 + b.v_variance / b.v**2) / 4
    doubt = (0.03 * (abs(bend) + 0.3)) ** 2 * max(miss**2 - 2 * noise, 0) + noise / 36
    return width * (a.u + share * rise), (width * rise * min(1, 4 * (1 - share))) ** 2 * doubt
