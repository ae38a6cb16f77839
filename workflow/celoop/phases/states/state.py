"""One equilibrium state of one phase.

Everything is per mixed site. A state's weight is exp(sites * theta @ y), where
theta = (1/kT, mu/kT for each fraction) and y = (-energy, the fractions x). So the logarithm of
the partition function per site, omega, has the gradient y and the curvature `response`.
"""

from dataclasses import dataclass

import numpy as np

from celoop.lattice.supercell import Supercell
from celoop.phases.order.phase import Phase

# Two states further apart than this many thermal widths are not one state seen twice.
DISTINCT = 4.0


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """The averages of a run.

    Attributes:
        phase: What the run started as.
        cell: The simulation cell.
        sites: Its mixed sites.
        theta: The conditions.
        y: The means. On a path from the reference, the mean logarithm of its pattern follows.
        response: The covariance of y, times the sites.
        error: The covariance of the means.
        samples: Roughly how many independent states it saw.
        pattern: The mean occupation of the phase's cell.
        snapshots: Codes of the active sites, evenly spread over the run.
        held: Whether it stayed in `phase`, with nothing frozen in.
        settled: Whether it was long compared with its own memory.
    """

    phase: Phase
    cell: Supercell
    sites: int
    theta: np.ndarray
    y: np.ndarray
    response: np.ndarray
    error: np.ndarray
    samples: float
    pattern: np.ndarray
    snapshots: np.ndarray
    held: bool
    settled: bool


def separation(
    a: Equilibrium, b: Equilibrium, y_a: np.ndarray | None = None, y_b: np.ndarray | None = None
) -> float:
    """How many thermal widths lie between two states, or between other means with their widths."""
    n = len(a.theta)
    # The grand energy in kT takes the place of the energy, whose scale is arbitrary.
    to_plain = np.vstack([(a.theta + b.theta) / 2, np.eye(n)[1:]])
    gap = to_plain @ ((a.y if y_a is None else y_a)[:n] - (b.y if y_b is None else y_b)[:n])
    spread = (a.response[:n, :n] / a.sites + b.response[:n, :n] / b.sites) / 2
    floor = max(0.002, 2 / min(a.sites, b.sites)) * np.append(4.0, np.ones(n - 1))
    widths = to_plain @ spread @ to_plain.T + np.diag(floor**2)
    return float(np.sqrt(gap @ np.linalg.solve(widths, gap)))
