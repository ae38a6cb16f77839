"""Name the ground states that a model predicts and that were not yet tried."""

from collections.abc import Callable, Sequence

import numpy as np

from celoop.analysis.hull import Hull
from celoop.expansion.expansion import ClusterExpansion
from celoop.ground_states.scoring import ModelHull, Scored
from celoop.lattice.ordering import Ordering
from celoop.modelling.dataset import Dataset

_ROUNDING = 1e-6


class PredictedHull(ModelHull):
    """The hull of the training set under a model's energies.

    Comparing predictions with predictions keeps the fit's residuals from posing as ground states.
    `tried` is every ordering that was proposed or imported, whatever became of it.
    """

    def __init__(
        self, expansion: ClusterExpansion, dataset: Dataset, tried: Sequence[Ordering]
    ) -> None:
        super().__init__(
            expansion, dataset.amounts, dataset.features @ expansion.coefficients, tried
        )
        self._keys = {ordering.element_key for ordering in tried}

    def is_new(self, ordering: Ordering) -> bool:
        """Tell whether nothing equivalent has been tried."""
        return ordering.element_key not in self._keys

    def new_ground_states(
        self, scored: Scored, tolerance: float, eligible: Callable[[Ordering], bool]
    ) -> list[int]:
        """Return the eligible rows that lower the hull, by more than `tolerance` eV/atom."""
        below = scored.distances < -max(tolerance, _ROUNDING)
        lowest = []
        for rows in scored.by_composition():
            new = (row for row in rows[below[rows]] if eligible(scored.orderings[row]))
            lowest += [row for row in [next(new, None)] if row is not None]
        above = Hull(
            np.vstack([scored.amounts[lowest], self.hull.fractions]),
            np.append(scored.energies[lowest], self.hull.energies),
        ).above
        stable = [int(row) for row, height in zip(lowest, above, strict=False) if height == 0]
        return sorted(stable, key=lambda row: scored.distances[row].round(9))
