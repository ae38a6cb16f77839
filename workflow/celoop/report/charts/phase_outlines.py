"""Join the fields and boundaries of neighbouring cuts into outlines."""

from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

import numpy as np
from scipy.linalg import solveh_banded
from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path
from scipy.spatial.distance import cdist

Item = TypeVar("Item")

# In x, over both ends: tie lines this near are neighbours, and this near all but the same.
_NEIGHBOURS, _REPEATED = 0.15, 0.03
# In points: the spacing at which a boundary is smoothed, the length over which one with an error of
# one point is stiff, and the least error that shows.
_SPACING, _STIFFNESS, _LEAST_ERROR = 2.0, 14.0, 0.05
# A smoothed boundary stays within this many of its sampling errors.
_LEEWAY, _ATTEMPTS = 1.0, 40


def tracks(
    rows: Sequence[Sequence[Item]], describe: Callable[[Item], tuple[Hashable, list[list[float]]]]
) -> list[tuple[int, list[Item]]]:
    """Join each item to the nearest of its kind in the row before.

    Args:
        rows: The fields or the boundaries of each isotherm.
        describe: Gives an item's kind, and the compositions of its ends.

    Returns:
        For each track, the number of its first row, and its items.
    """
    found: list[tuple[int, list[Item]]] = []
    running: dict[int, list[Item]] = {}
    for number, row in enumerate(rows):
        last = {i: describe(track[-1]) for i, track in running.items()}
        pairs = sorted(
            (np.abs(np.subtract(ends, other)).sum(), i, j)
            for j, (kind, ends) in enumerate(map(describe, row))
            for i, (own, other) in last.items()
            if kind == own
        )
        joined: dict[int, list[Item]] = {}
        for _, i, j in pairs:
            if i in running and j not in joined:
                joined[j] = running.pop(i)
        for j, item in enumerate(row):
            if j not in joined:
                joined[j] = []
                found.append((number, joined[j]))
            joined[j].append(item)
        running = joined
    return found


def smoothed(places: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Move the places of a boundary onto a smooth curve, within their errors. Its ends stay.

    This is Whittaker's smoother with third differences, which leave the bend of a top as it is.
    """
    way = np.append(0, np.hypot(*np.diff(places, axis=0).T).cumsum())
    even = np.linspace(0, way[-1], int(way[-1] / _SPACING) + 2)
    if min(len(places), len(even)) < 5:
        return places
    dense = np.column_stack([np.interp(even, way, column) for column in places.T])
    errors = np.nan_to_num(errors).clip(_LEAST_ERROR, _STIFFNESS)
    weights = np.interp(even, way, errors) ** -2 * (_SPACING / _STIFFNESS) ** 6
    weights[[0, -1]] = 1e6
    third, bands = np.array([-1.0, 3, -3, 1]), np.zeros((4, len(even)))
    for band in range(4):
        products = np.convolve(np.ones(len(even) - 3), third[band:] * third[: 4 - band])
        bands[band, : len(products)] = products
    for _ in range(_ATTEMPTS):
        matrix = np.vstack([bands[0] + weights, bands[1:]])
        curve = solveh_banded(matrix, weights[:, None] * dense, lower=True)
        moved = np.column_stack([np.interp(way, even, column) for column in curve.T]) - places
        # Only the move at right angles to the curve counts, since one along it changes nothing.
        tangents = np.column_stack([np.interp(way, even, c) for c in np.gradient(curve, axis=0).T])
        normals = tangents[:, ::-1] * [1, -1] / np.hypot(*tangents.T)[:, None].clip(1e-9)
        across = (moved * normals).sum(axis=1)
        if not (beyond := np.abs(across) > _LEEWAY * errors).any():
            break
        weights *= 1 + np.interp(even, way, beyond)
    return places + across.clip(-_LEEWAY * errors, _LEEWAY * errors)[:, None] * normals


def strips(ties: np.ndarray, either_way: bool) -> list[np.ndarray]:
    """Order the tie lines `[tie, end, x]` of two phases of a section into runs of neighbours.

    With `either_way`, the phases have one name, so the ends of a tie line may be exchanged.
    """
    turned = ties[:, ::-1] if either_way else ties
    straight, crossed = (cdist(ties.reshape(-1, 4), t.reshape(-1, 4)) for t in (ties, turned))
    apart, left, found = np.minimum(straight, crossed), np.arange(len(ties)), []
    while len(left):
        near = apart[np.ix_(left, left)]
        # Dense graphs take a length below 1e-8 for no edge.
        tree = minimum_spanning_tree(np.where(near < _NEIGHBOURS, near + 1e-6, 0))
        ways, before = shortest_path(tree, directed=False, return_predecessors=True)
        first, last = divmod(int(np.where(np.isfinite(ways), ways, -1).argmax()), len(left))
        run = [last]
        while run[-1] != first:
            run.append(before[first, run[-1]])
        if near[first, last] < min(_NEIGHBOURS, ways[first, last] / 4):
            run.append(last)
        numbers = left[run]
        steps = numbers[:-1], numbers[1:]
        flipped = np.append(0, (crossed[steps] < straight[steps]).cumsum() % 2) == 1
        found.append(np.where(flipped[:, None, None], ties[numbers, ::-1], ties[numbers]))
        left = left[near[run].min(axis=0) > _REPEATED]
    return found
