"""Predict orderings, and rank them against a hull of the same model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from celoop.analysis.hull import Hull
from celoop.expansion.expansion import ClusterExpansion
from celoop.ground_states.prospect import Prospect
from celoop.lattice.ordering import Ordering

_BLOCK = 4096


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


class ModelHull:
    """The hull of some structures' element `amounts` and predicted `energies`, in eV.

    The orderings that were `tried` in vain count only for compositions outside that hull.
    """

    def __init__(
        self,
        expansion: ClusterExpansion,
        amounts: np.ndarray,
        energies: np.ndarray,
        tried: Sequence[Ordering] = (),
    ) -> None:
        self._expansion, self._tried = expansion, tried
        self.hull = Hull(amounts, energies)

    def amounts(self, ordering: Ordering) -> np.ndarray:
        """Return an ordering's row of `amounts`."""
        return ordering.amounts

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
            np.vstack([self.hull.fractions, amounts]), np.append(self.hull.energies, energies)
        )

    def score(self, orderings: Sequence[Ordering]) -> Scored:
        """Predict orderings and measure them against the hull."""
        amounts, energies = self._predict(orderings)
        distances = self.hull.distance(amounts, energies) if orderings else np.zeros(0)
        outside = np.isinf(distances)
        if outside.any():
            distances[outside] = self._wide.distance(amounts[outside], energies[outside])
        return Scored(orderings, amounts, energies, distances)

    def chemical_potentials(self, ordering: Ordering) -> dict[str, float] | None:
        """Return the eV per atom of each element on the facet under an ordering, if it has one."""
        plane = self.hull.tangent(ordering.amounts)
        if plane is None:
            return None
        return dict(zip(ordering.lattice.elements, plane.round(9).tolist(), strict=True))

    def _predict(self, orderings: Sequence[Ordering]) -> tuple[np.ndarray, np.ndarray]:
        amounts = np.array([self.amounts(ordering) for ordering in orderings], dtype=np.int64)
        amounts = amounts.reshape(-1, self.hull.fractions.shape[1])
        return amounts, _energies(self._expansion, orderings)


class LatticeHull(ModelHull):
    """The hull of mixtures that stay on the lattice: vacancies are one more element.

    Its heights are in eV per site.
    """

    def __init__(self, expansion: ClusterExpansion, orderings: Sequence[Ordering]) -> None:
        amounts = np.array([self.amounts(ordering) for ordering in orderings])
        super().__init__(expansion, amounts, _energies(expansion, orderings))

    def amounts(self, ordering: Ordering) -> np.ndarray:
        """Return an ordering's atoms of each element, and then its vacancies."""
        return np.append(ordering.amounts, ordering.supercell.n_sites - ordering.n_atoms)

    def chemical_potentials(self, ordering: Ordering) -> dict[str, float] | None:
        """Return the eV that it takes to fill a vacancy with each element, on the facet there."""
        plane = self.hull.tangent(self.amounts(ordering))
        if plane is None:
            return None
        potentials = (plane[:-1] - plane[-1]).round(9).tolist()
        return dict(zip(ordering.lattice.elements, potentials, strict=True))


def _energies(expansion: ClusterExpansion, orderings: Sequence[Ordering]) -> np.ndarray:
    blocks = [orderings[start : start + _BLOCK] for start in range(0, len(orderings), _BLOCK)]
    return np.concatenate([[], *map(expansion.predict_many, blocks)])
