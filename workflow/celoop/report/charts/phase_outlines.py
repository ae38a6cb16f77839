"""Join the fields and boundaries of neighbouring cuts into outlines."""

from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path
from scipy.spatial.distance import cdist

Item = TypeVar("Item")

# In x, over both ends: tie lines this near are neighbours, and this near all but the same.
_NEIGHBOURS, _REPEATED = 0.15, 0.03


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
