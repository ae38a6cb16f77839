"""The order parameter between a phase and its parent, and whether it may grow continuously."""

from functools import lru_cache

import numpy as np

from celoop.lattice.supercell import Supercell
from celoop.phases.order.phase import Phase, active_permutations


class OrderParameter:
    """The main wave that a phase adds to its parent, in a cell that fits all its variants."""

    def __init__(self, child: Phase, parent: Phase, common: Supercell, sites: np.ndarray) -> None:
        self.cell, self._classes = common, parent.classes[sites]
        classes, own = self._classes, child.pattern[child.tiled(common)]
        # Uneven amplitudes keep waves of different symmetry from passing for one.
        own = own * (1 + 0.1 * np.sqrt(child.classes[child.tiled(common)] + 2))[:, None]
        own = own - own.mean(axis=1, keepdims=True)
        same = classes[:, None] == classes
        added = own - same @ own / same.sum(axis=1, keepdims=True)
        moves = active_permutations(common)
        keeping = moves[(classes[moves] == classes).all(axis=1)]
        images = added[keeping].reshape(len(keeping), -1)
        _, sizes, waves = np.linalg.svd(images, full_matrices=False)
        kinds = [waves[np.isclose(sizes, size)] for size in sizes[sizes > 1e-6 * sizes[0]]]
        # The main wave is the strongest of those that break all the symmetry by themselves.
        enough = [kind for kind in kinds if _count(images @ kind.T) == _count(images)]
        self._waves, self._single = (enough or kinds)[0], bool(enough)
        self._turns = moves[np.unique(classes[moves], axis=0, return_index=True)[1]]
        self._expected = parent.pattern[sites]

    def squared(self, patterns: np.ndarray) -> np.ndarray:
        """Its squared amplitude in each of some patterns of the cell."""
        if len(self._turns) > 1:
            # A small cell may wander among the variants of the parent too.
            fits = [(patterns[:, turn] * self._expected).sum(axis=(1, 2)) for turn in self._turns]
            turns = self._turns[np.argmax(fits, axis=0)]
            patterns = patterns[np.arange(len(patterns))[:, None], turns]
        return ((patterns.reshape(len(patterns), -1) @ self._waves.T) ** 2).sum(axis=1)

    def forces_a_jump(self, rank: int) -> bool:
        """Whether symmetry alone makes the transition first order, however weakly.

        That is so if it takes two kinds of wave. In a crystal, it is also so if the free energy may
        hold a cubic term (Landau's rule), as for L1₂ and L1₀, and fluctuations do the same to an
        order with four or more components. A layer escapes these two, as the Potts models show.
        """
        if rank < 3 or not self._single:
            return not self._single
        mixture = np.cos(np.arange(1, len(self._waves) + 1) ** 2) @ self._waves
        cubes = mixture.reshape(self._expected.shape) ** 3
        sums = np.array([cubes[self._classes == c].sum(axis=0) for c in np.unique(self._classes)])
        return len(self._waves) >= 4 or bool(np.abs(sums).max() > 1e-6 * np.abs(cubes).sum())


def _count(rows: np.ndarray) -> int:
    """The number of distinct rows."""
    return len(np.unique((rows + 0.123456789).round(7), axis=0))


@lru_cache(maxsize=1024)
def order_parameter(child: Phase, parent: Phase, common: Supercell) -> OrderParameter | None:
    """None unless the symmetry of `child` is a proper subgroup of that of `parent`.

    `common` is a multiple of the child's cell.
    """
    if child.same_symmetry(parent) or parent.cell.cell_index(common.hnf).any():
        return None
    inner = child.tiled(common)
    # The sites of the parent under each site of the cell, for each way of turning the parent.
    turned = np.unique(parent.tiled(common)[active_permutations(common)], axis=0)
    first = np.unique(child.classes[inner], return_index=True)[1][child.classes[inner]]
    fitting = turned[(parent.classes[turned] == parent.classes[turned[:, first]]).all(axis=1)]
    if not len(fitting):
        return None
    likeness = (parent.pattern[fitting] * child.pattern[inner]).sum(axis=(1, 2))
    return OrderParameter(child, parent, common, fitting[likeness.argmax()])
