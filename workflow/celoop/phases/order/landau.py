"""The order parameter between a phase and its parent, and whether it may grow continuously."""

from functools import lru_cache

import numpy as np

from celoop.lattice.supercell import Supercell
from celoop.phases.cells import Shapes
from celoop.phases.order.phase import Phase, departure, first_of_class, slot_permutations


class OrderParameter:
    """The main wave that a phase adds to its parent, in a cell that fits all its variants."""

    def __init__(self, child: Phase, parent: Phase, common: Supercell, slots: np.ndarray) -> None:
        self.cell, self._classes = common, parent.classes[slots]
        classes, inner, width = self._classes, child.tiled_slots(common), child.pattern.shape[1]
        # Uneven amplitudes keep waves of different symmetry from passing for one.
        own = (child.pattern.ravel() * (1 + 0.1 * np.sqrt(child.classes + 2)))[inner]
        present = common.lattice.species_numbers[common.lattice.active] >= 0
        present = present.repeat(common.size, axis=0)
        own = own.reshape(-1, width)
        own = (present * (own - (own.sum(axis=1) / present.sum(axis=1))[:, None])).ravel()
        added = own - (np.bincount(classes, own) / np.bincount(classes))[classes]
        moves = slot_permutations(common, child.reversal)
        keeping = moves[(classes[moves] == classes).all(axis=1)]
        images = np.unique(added.round(12)[keeping], axis=0)
        _, sizes, waves = np.linalg.svd(images, full_matrices=False)
        kinds = [waves[np.isclose(sizes, size)] for size in sizes[sizes > 1e-6 * sizes[0]]]
        # The main wave is the strongest of those that break all the symmetry by themselves.
        enough = [kind for kind in kinds if _count(images @ kind.T) == _count(images)]
        self._waves, self._single = (enough or kinds)[0], bool(enough)
        self._turns = moves[np.unique(classes[moves], axis=0, return_index=True)[1]]
        self._expected = parent.pattern.ravel()[slots]

    def squared(self, patterns: np.ndarray) -> np.ndarray:
        """Its squared amplitude in each of some patterns of the cell."""
        patterns = patterns.reshape(len(patterns), -1)
        if len(self._turns) > 1:
            # A small cell may wander among the variants of the parent too.
            fits = patterns @ self._expected[np.argsort(self._turns, axis=1)].T
            patterns = np.take_along_axis(patterns, self._turns[fits.argmax(axis=1)], axis=1)
        return ((patterns @ self._waves.T) ** 2).sum(axis=1)

    def forces_a_jump(self, rank: int) -> bool:
        """Whether symmetry alone makes the transition first order, however weakly.

        That is so if it takes two kinds of wave. In a crystal, it is also so if the free energy may
        hold a cubic term (Landau's rule), as for L1₂ and L1₀, and fluctuations do the same to an
        order with four or more components. A layer escapes these two, as the Potts models show.
        """
        if rank < 3 or not self._single:
            return not self._single
        mixture = np.cos(np.arange(1, len(self._waves) + 1) ** 2) @ self._waves
        cubes = mixture**3
        sums = np.bincount(self._classes, cubes)
        return len(self._waves) >= 4 or bool(np.abs(sums).max() > 1e-6 * np.abs(cubes).sum())


def _count(rows: np.ndarray) -> int:
    """The number of distinct rows."""
    return len(np.unique((rows + 0.123456789).round(7), axis=0))


@lru_cache(maxsize=1024)
def order_parameter(child: Phase, parent: Phase, common: Supercell) -> OrderParameter | None:
    """None unless `child` has the order of `parent`, and a proper subgroup of its symmetry.

    `common` is a multiple of the child's cell.
    """
    if child.same_symmetry(parent) or parent.cell.cell_index(common.hnf).any():
        return None
    inner = child.tiled_slots(common)
    # The slots of the parent under each slot of the cell, for each way of turning the parent.
    moves = slot_permutations(common, child.reversal)
    turned = np.unique(parent.tiled_slots(common).astype(np.int32)[moves], axis=0)
    classes = parent.classes[turned]
    fitting = turned[(classes == classes[:, first_of_class(child.classes[inner])]).all(axis=1)]
    if not len(fitting):
        return None
    own = departure(parent.cell, parent.pattern, parent.reversal).ravel()
    likeness = own[fitting] @ child.pattern.ravel()[inner]
    # Another stacking of the same layers may have less symmetry, but none of the parent's order.
    if parent.ordered and likeness.max() < 1e-9:
        return None
    return OrderParameter(child, parent, common, fitting[likeness.argmax()])


class Relations:
    """How the phases of one model descend from each other."""

    def __init__(self, shapes: Shapes) -> None:
        self._shapes = shapes
        self._continuous: dict[tuple[Phase, Phase], bool] = {}

    def related(self, one: Phase, other: Phase) -> bool:
        """Tell whether either is the other with more order."""
        return bool(self._order(one, other) or self._order(other, one))

    def may_be_continuous(self, child: Phase, parent: Phase) -> bool:
        """Tell whether symmetry lets `child` grow out of `parent` without a jump."""
        if (child, parent) not in self._continuous:
            order = self._order(child, parent)
            # Long waves in several directions make an order of four components or more.
            few = parent.ordered or self._shapes.is_closed(child.cell)
            self._continuous[child, parent] = bool(
                order and few and not order.forces_a_jump(self._shapes.rank)
            )
        return self._continuous[child, parent]

    def _order(self, child: Phase, parent: Phase) -> OrderParameter | None:
        return order_parameter(child, parent, self._shapes.closure(child.cell))
