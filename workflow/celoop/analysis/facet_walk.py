"""Find the facet of a lower hull under each of many points, without listing all facets.

This is the dual simplex method. Every facet's plane lies under all points, so the walk may start
from the best facet met so far, and is then a few steps long.
"""

import numpy as np
from numba import njit

# A share or a slope this small is rounding, since compositions are ratios of small numbers.
_ZERO = 1e-9
# In eV/atom: points that a turning plane meets within this of each other tie.
_TIE = 1e-12
# Among ties a walk can go round in circles. After this many steps it follows Bland's rule, which
# is slower and cannot.
_GREEDY_STEPS = 50
_MOST_STEPS = 100_000


def planes_under(points: np.ndarray, energies: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Return for each target the plane that touches the hull from below there.

    Points and targets are independent coordinates followed by a 1. Targets lie within their range.
    """
    columns, heights = np.ascontiguousarray(points.T), energies - energies.min()
    corners = [int(heights.argmin())]
    while len(corners) < len(columns):
        rates = np.linalg.svd(points[corners])[2][-1] @ columns
        rates *= np.sign(rates[np.abs(rates).argmax()])
        corners.append(_first_met(heights, rates, True))
        heights -= heights[corners[-1]] / rates[corners[-1]] * rates
    return _walk(columns, energies, np.ascontiguousarray(targets), np.array(corners))


@njit(cache=True)
def _first_met(heights: np.ndarray, rates: np.ndarray, greedy: bool) -> int:
    """Return the point that a plane meets first as it rises at `rates`; -1 if there is none."""
    reach, met = np.inf, -1
    for j in range(len(rates)):
        if rates[j] > _ZERO:
            reach = min(reach, (max(heights[j], 0.0) + _TIE) / rates[j])
    for j in range(len(rates)):
        tied = rates[j] > _ZERO and heights[j] <= reach * rates[j]
        if tied and (met < 0 or (greedy and rates[j] > rates[met])):
            met = j
    return met


@njit(cache=True)
def _walk(
    columns: np.ndarray, energies: np.ndarray, targets: np.ndarray, first: np.ndarray
) -> np.ndarray:
    planes, facets = np.empty(targets.shape), np.empty(targets.shape, dtype=np.int64)
    for t in range(len(targets)):
        corners = (facets[np.argmax(planes[:t] @ targets[t])] if t else first).copy()
        for step in range(_MOST_STEPS + 1):
            if step == _MOST_STEPS:
                raise RuntimeError("the walk over the hull's facets did not end")
            inverse = np.ascontiguousarray(np.linalg.inv(columns[:, corners]))
            plane, shares = energies[corners] @ inverse, inverse @ targets[t]
            out, greedy = int(np.argmin(shares)), step < _GREEDY_STEPS
            if shares[out] > -_ZERO:
                break
            for k in range(0 if greedy else len(corners)):
                if shares[k] <= -_ZERO and corners[k] < corners[out]:
                    out = k
            met = _first_met(energies - plane @ columns, -inverse[out] @ columns, greedy)
            if met < 0:  # The target is outside the range by no more than rounding.
                break
            corners[out] = met
        for k in range(len(corners)):
            planes[t, k], facets[t, k] = plane[k], corners[k]
    return planes
