"""The orderings that a search covers: listed in small cells, drawn at random in large ones."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from celoop.lattice.compositions.space import CompositionSpace
from celoop.lattice.enumeration.crowding import Crowding
from celoop.lattice.enumeration.orderings import distinct_occupancies
from celoop.lattice.ordering import Ordering
from celoop.lattice.supercell import Supercell

_ATTEMPTS = 10


class SearchSpace:
    """Orderings in the given cells that are within the compositions and not crowded.

    Args:
        compositions: What a cell may hold.
        cells: By rising size. Each size must be able to hold some composition.
        crowding: The pairs of sites that may not both be filled.
        most_enumerated: About how many orderings may be listed. Larger cells are sampled.
        sweeps: The steps per site at each temperature of an annealing run.
        repeats: Whether to list an ordering in a cell that only repeats a smaller one.
        frozen: Species that the compositions never hold, for which chains need no moves.
    """

    def __init__(
        self,
        compositions: CompositionSpace,
        cells: dict[int, list[Supercell]],
        crowding: Crowding,
        most_enumerated: int,
        sweeps: int,
        repeats: bool = False,
        frozen: Sequence[str] = (),
    ) -> None:
        self.lattice, self.compositions, self.cells = compositions.lattice, compositions, cells
        self.crowding, self.sweeps, self.frozen = crowding, sweeps, frozen
        self._most_enumerated, self._repeats = most_enumerated, repeats

    @cached_property
    def enumerated(self) -> dict[int, list[Ordering]]:
        """Every ordering of the smallest sizes, for as many sizes as the search effort covers."""
        listed: dict[int, list[Ordering]] = {}
        room = self._most_enumerated
        for size, cells in self.cells.items():
            if not self._fits(cells, room):
                break
            listed[size] = [ordering for cell in cells for ordering in self._orderings(cell)]
            room -= len(listed[size])
        return listed

    @property
    def listed(self) -> list[Ordering]:
        """The enumerated orderings in one list."""
        return [ordering for same_size in self.enumerated.values() for ordering in same_size]

    @property
    def sampled_sizes(self) -> list[int]:
        """The sizes that are too large to enumerate."""
        return [size for size in self.cells if size not in self.enumerated]

    def random(
        self, count: int, rng: np.random.Generator, sizes: list[int] | None = None
    ) -> list[Ordering]:
        """Draw orderings with every size, every shape and every composition alike in chance."""
        sizes = list(self.cells) if sizes is None else sizes
        found: list[Ordering] = []
        for _ in range(_ATTEMPTS if sizes else 0):
            drawn = np.bincount(rng.integers(len(sizes), size=count - len(found)))
            for size, n in zip(sizes, drawn, strict=False):
                for composition in self.compositions.sample(size, n, rng) if n else ():
                    if ordering := self.scatter(self.cells[size], composition, rng):
                        found.append(ordering)
        return [found[i] for i in rng.permutation(len(found))]

    def scatter(
        self, cells: list[Supercell], composition: np.ndarray, rng: np.random.Generator
    ) -> Ordering | None:
        """Arrange a composition at random in one of the cells; None if it stays crowded."""
        cell = cells[rng.integers(len(cells))]
        return self.crowding.relieve(self.compositions.random_ordering(cell, composition, rng), rng)

    def _fits(self, cells: list[Supercell], room: int) -> bool:
        size = cells[0].size
        log_fillings = self.compositions.log_orderings(size)
        largest_group = size * len(self.lattice.symmetry.rotations)
        if room < 1 or log_fillings > np.log(room * largest_group / len(cells)):
            return False
        share = sum(1 / len(cell.permutations) for cell in cells)
        return self.compositions.listable(size) and bool(np.exp(log_fillings) * share <= room)

    def _orderings(self, cell: Supercell) -> list[Ordering]:
        blocks = distinct_occupancies(self.compositions, cell, self._repeats)
        occupancies = np.vstack(list(blocks))
        roomy = occupancies[self.crowding.clashes(cell, occupancies) == 0]
        return [Ordering(cell, occupancy) for occupancy in roomy]
