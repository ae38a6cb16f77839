"""Rank orderings against a model's hull, and name the ground states it predicts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import linprog

from celoop.analysis.hull import Hull
from celoop.campaign.proposals.samples import Prospect
from celoop.expansion.expansion import ClusterExpansion
from celoop.lattice.ordering import Ordering
from celoop.modelling.dataset import Dataset

_BLOCK = 4096
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Scored:
    """Orderings with their element counts, predicted eV, and eV/atom above the hull."""

    orderings: Sequence[Ordering]
    amounts: np.ndarray
    energies: np.ndarray
    distances: np.ndarray

    def __add__(self, other: "Scored") -> "Scored":
        return Scored(
            [*self.orderings, *other.orderings],
            np.vstack([self.amounts, other.amounts]),
            np.concatenate([self.energies, other.energies]),
            np.concatenate([self.distances, other.distances]),
        )

    def candidate(self, index: int) -> Prospect:
        """Return one row as a candidate."""
        distance = float(self.distances[index])
        above = 1000 * distance if np.isfinite(distance) else None
        return Prospect(self.orderings[index], float(self.energies[index]), above)

    def by_composition(self) -> list[np.ndarray]:
        """Return the rows of each ratio of elements, by rising energy and then size."""
        atoms = self.amounts.sum(axis=1)
        ratios = self.amounts // np.gcd.reduce(self.amounts, axis=1)[:, None]
        order = np.lexsort((atoms, (self.energies / atoms).round(9), *ratios.T))
        return np.split(order, np.flatnonzero(np.diff(ratios[order], axis=0).any(axis=1)) + 1)


class PredictedHull:
    """The hull of the training set under a model's energies.

    Comparing predictions with predictions keeps the fit's residuals from posing as ground states.
    `tried` is every ordering that was proposed or imported, whatever became of it.
    """

    def __init__(
        self, expansion: ClusterExpansion, dataset: Dataset, tried: Sequence[Ordering]
    ) -> None:
        self._expansion = expansion
        self._tried = tried
        self._keys = {ordering.element_key for ordering in tried}
        self._hull = Hull(dataset.amounts, dataset.features @ expansion.coefficients)

    @cached_property
    def _wide(self) -> Hull:
        """The hull with the failed attempts too, for compositions beyond the accepted ones.

        Where every attempt at an edge of the space has failed, its neighbours would otherwise
        count as ground states in turn, merely for lying outside the hull.
        """
        ewald = self._expansion.space.ewald
        attempts = [o for o in self._tried if o.n_atoms and not (ewald and o.charge)]
        amounts, energies = self._predict(attempts)
        return Hull(
            np.vstack([self._hull.fractions, amounts]), np.append(self._hull.energies, energies)
        )

    def score(self, orderings: Sequence[Ordering]) -> Scored:
        """Predict orderings and measure them against the hull."""
        amounts, energies = self._predict(orderings)
        distances = self._hull.distance(amounts, energies) if orderings else np.zeros(0)
        outside = np.isinf(distances)
        if outside.any():
            distances[outside] = self._wide.distance(amounts[outside], energies[outside])
        return Scored(orderings, amounts, energies, distances)

    def chemical_potentials(self, ordering: Ordering) -> dict[str, float] | None:
        """Return the eV per atom of each element on the facet under an ordering, if it has one."""
        # In meV, to stay clear of the solver's tolerances.
        mixture = linprog(
            1000 * self._hull.energies[self._hull.vertices],
            A_eq=self._hull.fractions[self._hull.vertices].T,
            b_eq=ordering.amounts,
            method="highs-ds",
        )
        if not mixture.success:
            return None
        potentials = (mixture.eqlin.marginals / 1000).round(9).tolist()
        return dict(zip(ordering.lattice.elements, potentials, strict=True))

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
            np.vstack([scored.amounts[lowest], self._hull.fractions]),
            np.append(scored.energies[lowest], self._hull.energies),
        ).above
        stable = [int(row) for row, height in zip(lowest, above, strict=False) if height == 0]
        return sorted(stable, key=lambda row: scored.distances[row].round(9))

    def _predict(self, orderings: Sequence[Ordering]) -> tuple[np.ndarray, np.ndarray]:
        blocks = [orderings[start : start + _BLOCK] for start in range(0, len(orderings), _BLOCK)]
        energies = np.concatenate([[], *map(self._expansion.predict_many, blocks)])
        amounts = np.array([ordering.amounts for ordering in orderings], dtype=np.int64)
        return amounts.reshape(-1, len(self._expansion.space.lattice.elements)), energies
