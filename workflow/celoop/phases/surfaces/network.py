"""The omega of every node, from the differences between neighbours and a few absolute values.

There are far more differences than nodes. What they leave over round closed loops, and what the
absolute values leave over between them, checks the whole.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from celoop.phases.chains.state import Node
from celoop.phases.metric import steps_between
from celoop.phases.surfaces.states import REPLICAS

# Nodes up to this many steps apart are neighbours, if one state leads smoothly to the other.
NEIGHBOURLY = 1.9
# The trapezoid rule may miss this share of the change in y, and this much in all, over such a way.
_SMOOTH_SHARE, _SMOOTH_FLOOR = 0.45, 0.004
# A measurement that misses by more than this many errors counts for less and less.
_OUTLIER = 3.0
_LEAST_ERROR = 1e-6


@dataclass(frozen=True)
class Measurements:
    """Values of omega[plus] - omega[minus], with their columns. A `minus` of -1 is none."""

    plus: np.ndarray
    minus: np.ndarray
    values: np.ndarray
    columns: np.ndarray


@dataclass(frozen=True)
class Network:
    """The solution.

    Attributes:
        omega: That of each node, or NaN if no absolute value is connected to it.
        columns: Its sampling errors.
        parts: The number of each node's connected part.
        misses: By how much each measurement differs from the solution.
        errors: The standard error of each measurement.
    """

    omega: np.ndarray
    columns: np.ndarray
    parts: np.ndarray
    misses: np.ndarray
    errors: np.ndarray


def links_of(nodes: list[Node], metrics: np.ndarray) -> np.ndarray:
    """Return `[node, node]`: the steps between neighbours, and inf for other pairs."""
    theta, y, response, error = (
        np.array([getattr(node, name) for node in nodes])
        for name in ("theta", "y", "response", "error")
    )
    one_way = steps_between(theta[None] - theta[:, None], metrics[:, None])
    distances = np.sqrt((one_way**2 + one_way.T**2) / 2)
    i, j = np.nonzero(np.triu(distances < NEIGHBOURLY, 1))
    dual = np.linalg.inv((metrics[i] + metrics[j]) / 2)
    expected = np.einsum("pab,pb->pa", response[i] + response[j], theta[j] - theta[i]) / 2
    noise = np.sqrt(np.einsum("pab,pba->p", dual, error[i] + error[j]).clip(0))
    allowed = _SMOOTH_SHARE * steps_between(expected, dual) + 4 * noise + _SMOOTH_FLOOR
    smooth = steps_between(y[j] - y[i] - expected, dual) < allowed
    links = np.full(distances.shape, np.inf)
    links[i[smooth], j[smooth]] = links[j[smooth], i[smooth]] = distances[i, j][smooth]
    return links


def solve_network(count: int, found: Measurements) -> Network:
    """Fit the omega of `count` nodes by robust least squares."""
    rows, between = np.arange(len(found.plus)), found.minus >= 0
    places = np.append(rows, rows[between]), np.append(found.plus, found.minus[between])
    signs = np.append(np.ones(len(rows)), -np.ones(between.sum()))
    design = csr_array((signs, places), shape=(len(rows), count))
    parts = connected_components(design.T @ design, directed=False)[1]
    loose = ~np.isin(parts, parts[found.plus[~between]])
    held = np.zeros(count)
    held[np.unique(parts, return_index=True)[1]] = 1 / _LEAST_ERROR
    errors = np.hypot(np.linalg.norm(found.columns, axis=1), _LEAST_ERROR)
    omega, widening = np.zeros(count), np.ones(len(rows))
    for attempt in range(3):
        weighted = design.T.multiply((errors * widening) ** -2).tocsr()
        factor = cho_factor((weighted @ design).toarray() + np.diag(held * loose))
        # Solving for the rest again removes the rounding of values that are large.
        for _ in range(2):
            omega += cho_solve(factor, weighted @ (found.values - design @ omega))
        misses = found.values - design @ omega
        if attempt < 2:
            widening = np.maximum(np.abs(misses) / errors / _OUTLIER, 1)
    columns = cho_solve(factor, weighted @ (found.columns * widening[:, None]))
    return Network(
        np.where(loose, np.nan, omega), columns.reshape(count, REPLICAS), parts, misses, errors
    )
