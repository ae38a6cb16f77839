"""The line or plane of compositions that a diagram covers, and its coordinates."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import nnls

from celoop.expansion.expansion import ClusterExpansion
from celoop.lattice.compositions.rules import elements_of
from celoop.lattice.compositions.settings import CompositionSettings, LinearConstraint
from celoop.lattice.compositions.space import CompositionSpace
from celoop.lattice.ordering import Ordering
from celoop.phases.end_members import end_members
from celoop.sampling.chain.terms import ChainTerms, terms_of

_TINY = 1e-7
# An excluded pair is given an energy that no temperature reaches. Unlike a hard rule, that can be
# switched on by degrees, which the integration from independent sites needs.
_EXCLUSION_EV = 100.0


class System:
    """A model, confined to the line or plane through two or three end members.

    A composition x holds the fractions of the second and any third end member, counted in
    primitive cells. Chains may pass beyond the end members where the lattice allows it, since a
    two-phase region need not stop there.

    Attributes:
        terms: The model's energy tables, with its excluded pairs.
        names: The end members.
        amounts: Their atoms of each element per primitive cell.
        space: The neutral compositions of the line or plane.
        corners: Its extreme compositions x.
        allowed: `[active site, code]`: whether a species occurs there.
        sites: The sites of the primitive cell that more than one species occurs on.
        weights: `[active site, code]`: what a species adds to x, in a cell of size 1.
        laws: `[active site, code]`: what it adds to each total that must be conserved.
    """

    def __init__(self, expansion: ClusterExpansion, between: Sequence[str] = ()) -> None:
        self.expansion, self.terms = expansion, _with_exclusions(expansion)
        self.lattice = lattice = expansion.space.lattice
        self.elements, to_elements = elements_of(lattice.all_species)
        self.names, self.amounts = end_members(lattice, between)
        self.dimension = len(self.names) - 1
        edges = self.amounts[1:] - self.amounts[0]
        self.space = CompositionSpace(lattice, self._confinement(edges))
        inverse = np.linalg.pinv(edges)
        self.corners = (self.space.corners @ self.space.to_elements - self.amounts[0]) @ inverse

        numbers = lattice.species_numbers
        occurs = np.zeros(numbers.shape, dtype=bool)
        for group in self.space.groups:
            present = self.space.corners[:, group.columns].max(axis=0) > _TINY
            occurs[list(group.sites), : len(group.species)] = present
        self.allowed = occurs[lattice.active]
        self.sites = int((self.allowed.sum(axis=1) > 1).sum())
        weights = (to_elements @ inverse)[numbers]
        fixed = np.delete(weights[:, 0], lattice.active, axis=0).sum(axis=0)
        shift = (fixed - self.amounts[0] @ inverse) / len(lattice.active)
        self.weights = weights[lattice.active] + shift
        self.laws = self._laws(self.space.equalities[:, :-1].T[numbers[lattice.active]])

    @property
    def constrained(self) -> bool:
        """Whether a single site cannot change without breaking neutrality or leaving the line."""
        return bool(self.laws.shape[-1])

    @property
    def absent(self) -> list[str]:
        """The species of the active sites that occur nowhere."""
        numbers = self.lattice.species_numbers[self.lattice.active]
        missing = set(numbers[numbers >= 0].tolist()) - set(numbers[self.allowed].tolist())
        return [self.lattice.all_species[number] for number in sorted(missing)]

    def composition(self, pattern: np.ndarray) -> np.ndarray:
        """The x of a pattern: the share of each species on each active site of some cell."""
        shares = pattern.reshape(len(self.weights), -1, pattern.shape[-1]).mean(axis=1)
        return np.einsum("sc,scd->d", shares, self.weights)

    def composition_of(self, ordering: Ordering) -> np.ndarray:
        """The x of an ordering."""
        codes = ordering.occupancy.reshape(-1, ordering.supercell.size)[self.lattice.active]
        return self.weights[np.arange(len(codes))[:, None], codes].mean(axis=1).sum(axis=0)

    def random_pattern(self, x: np.ndarray) -> np.ndarray:
        """The shares of the species in a random mixture as near to x as the lattice allows."""
        count = len(self.corners)
        # The last rows spread the mixture over every corner that can take part.
        rows = np.vstack([self.corners.T, 10 * np.ones(count), 0.01 * np.eye(count)])
        mixture = nnls(rows, np.concatenate([x, [10], np.zeros(count)]))[0]
        columns = mixture / mixture.sum() @ self.space.corners
        pattern = np.zeros(self.lattice.species_numbers.shape)
        for group in self.space.groups:
            shares = columns[group.columns] / len(group.sites)
            pattern[list(group.sites), : len(group.species)] = shares
        return pattern[self.lattice.active].clip(0)

    def _confinement(self, edges: np.ndarray) -> CompositionSettings:
        constraints = []
        for normal in null_space(edges).T:
            level = float(normal @ self.amounts[0])
            weights = dict(zip(self.elements, normal.tolist(), strict=True))
            constraints.append(LinearConstraint(sum=weights, min=level, max=level))
        return CompositionSettings(constraints=constraints)

    def _laws(self, totals: np.ndarray) -> np.ndarray:
        """Keep the independent totals that a change of one site can alter, in units of its step."""
        first = totals[np.arange(len(totals)), self.allowed.argmax(axis=1)]
        changes = (totals - first[:, None]) * self.allowed[..., None]
        kept: list[int] = []
        for law in range(changes.shape[-1]):
            if np.linalg.matrix_rank(changes[self.allowed][:, [*kept, law]], tol=1e-6) > len(kept):
                kept.append(law)
        laws = changes[..., kept]
        for law in range(len(kept)):
            steps = np.abs([a - b for site in laws[..., law] for a, b in product(site, site)])
            laws[..., law] /= steps[steps > 1e-6].min()
        return laws


def _with_exclusions(expansion: ClusterExpansion) -> ChainTerms:
    terms, exclusions = terms_of(expansion), expansion.exclusions
    if not exclusions:
        return terms
    sites, ranks = np.nonzero(exclusions.banned.any(axis=(2, 3)))
    others = exclusions.neighbours[sites, ranks]
    ends = np.searchsorted(exclusions.lattice.active, np.column_stack([sites, others[:, 0]]))
    tables = _EXCLUSION_EV / 2 * exclusions.banned[sites, ranks]
    return replace(
        terms,
        pair_sites=np.vstack([terms.pair_sites, ends]),
        pair_cells=np.vstack([terms.pair_cells, others[:, 1:]]),
        pair_tables=np.concatenate([terms.pair_tables, tables]),
    )
