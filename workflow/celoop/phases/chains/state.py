"""What one chain measures.

Everything is per mixed site. A state's weight is exp(sites * theta @ y), where
theta = (1/kT, mu/kT for each fraction) and y = (-energy, the fractions x). So the logarithm of
the partition function per site, omega, has the gradient y and the curvature `response`.
"""

from dataclasses import dataclass

import numpy as np

from celoop.phases.order.phase import PhaseRecord

# Two states further apart than this many thermal widths are not one state seen twice.
DISTINCT = 4.0


@dataclass(frozen=True, eq=False)
class Node:
    """The averages of a chain at one set of conditions.

    Attributes:
        theta: The conditions.
        sites: The mixed sites of its cell.
        y: The means. On a path from independent sites, their mean log-probability follows.
        response: The covariance of y, times the sites.
        error: The covariance of the means, with an allowance for the cell's size.
        samples: Roughly how many independent states it saw.
        pattern: The mean occupation of the phase's cell.
        codes: Its last state.
        held: Whether it stayed in its phase, and came to equilibrium there.
        settled: Whether it was long compared with its own memory.
        faulted: Whether any order that it gained looks like a stacking fault.
        persistence: The share of the variance between its sites that lasts.
        became: The phase that it turned into, if it did not stay.
        snapshots: The y of a few of its states, and then the totals of the laws per site.
        shifts: `[snapshot, error]`: the change of their energy for each error of the model.
    """

    theta: np.ndarray
    sites: int
    y: np.ndarray
    response: np.ndarray
    error: np.ndarray
    samples: float
    pattern: np.ndarray
    codes: np.ndarray
    held: bool
    settled: bool
    faulted: bool
    persistence: float
    became: PhaseRecord | None
    snapshots: np.ndarray
    shifts: np.ndarray


def separation(theta: np.ndarray, gap: np.ndarray, response: np.ndarray, sites: int) -> float:
    """Return how many thermal widths of a cell a difference in y amounts to."""
    # The grand energy in kT takes the place of the energy, whose scale is arbitrary.
    to_plain = np.vstack([theta, np.eye(len(theta))[1:]])
    two_flips = 2 / sites * np.append(4.0, np.ones(len(theta) - 1))
    widths = to_plain @ response @ to_plain.T / sites + np.diag(two_flips**2)
    return float(np.sqrt(to_plain @ gap @ np.linalg.solve(widths, to_plain @ gap)))
