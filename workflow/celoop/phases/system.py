"""The line or plane of compositions that a diagram covers, and its coordinates."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import null_space
from scipy.optimize import nnls
from scipy.spatial import ConvexHull

from celoop.clusters.spin_reversal import even_part
from celoop.expansion.expansion import ClusterExpansion
from celoop.lattice.compositions.rules import elements_of
from celoop.lattice.compositions.settings import CompositionSettings, LinearConstraint
from celoop.lattice.compositions.space import CompositionSpace
from celoop.lattice.ordering import Ordering
from celoop.lattice.supercell import Supercell
from celoop.phases.end_members import end_members
from celoop.phases.metric import metric_at
from celoop.phases.order.phase import Phase, PhaseRecord, ordering_of
from celoop.sampling.chain.terms import ChainTerms, terms_of
from celoop.sampling.montecarlo import BOLTZMANN_EV_PER_K

_TINY = 1e-7
# An excluded pair is given an energy that no temperature reaches. Unlike a hard rule, that can be
# switched on by degrees, which the integration from independent sites needs.
_EXCLUSION_EV = 100.0
# What the smallest flip adds to the totals of the laws, and the most that the largest may. A
# chain's penalty then lets them stray by about two small flips, and blocks none for long.
_LAW_STEP, _LARGEST_LAW_STEP = 0.5, 2.2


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
        laws: `[active site, code, law]`: what it adds to each total that must stay zero, scaled so
            that the smallest flip changes the totals by `_LAW_STEP`.
        reversal: Whether turning every spin leaves the energy as it is.
        span: The widest range of a fraction. It is 1 unless the lattice goes beyond an end member.
        flip: What one defect adds to x, times the mixed sites of its cell.
        walls: The faces of the range of compositions: inside it, `walls @ [1, *x]` is positive.
    """

    def __init__(self, expansion: ClusterExpansion, between: Sequence[str] = ()) -> None:
        self.expansion = expansion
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
        self.terms = _with_exclusions(expansion, self.allowed)
        self.sites = int((self.allowed.sum(axis=1) > 1).sum())
        weights = (to_elements @ inverse)[numbers]
        fixed = np.delete(weights[:, 0], lattice.active, axis=0).sum(axis=0)
        shift = (fixed - self.amounts[0] @ inverse) / len(lattice.active)
        self.weights = weights[lattice.active] + shift
        self.laws = self._laws(self.space.equalities[:, :-1].T[numbers[lattice.active]])
        even = even_part(expansion.space)
        coefficients = expansion.coefficients
        self.reversal = even is not None and bool(np.allclose(even @ coefficients, coefficients))
        self.span = float(np.ptp(self.corners, axis=0).max())
        self.walls = _walls(self.corners)
        present = np.where(self.allowed[..., None], self.weights, np.nan)
        largest = self.sites * (np.nanmax(present, axis=1) - np.nanmin(present, axis=1)).max()
        self.flip = self.span if self.constrained else float(largest)
        errors = expansion.uncertainty
        self._factor = np.zeros((len(coefficients), 0)) if errors is None else errors.columns
        self._phases: dict[str, Phase] = {}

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

    @cached_property
    def disordered(self) -> Phase:
        """The phase that breaks no symmetry, in the middle of the diagram."""
        middle = self.random_pattern(np.full(self.dimension, 1 / (self.dimension + 1)))
        return Phase.disordered(self.lattice, middle, self.reversal)

    def phase(self, record: PhaseRecord) -> Phase:
        """Return the one `Phase` of a record, so that its symmetry is worked out once."""
        key = repr(record)
        if key not in self._phases:
            self._phases[key] = Phase.restored(self.lattice, record, self.reversal)
        return self._phases[key]

    def theta(self, temperature: float, mu: ArrayLike) -> np.ndarray:
        """Return the conditions, from K and chemical potentials in eV per primitive cell."""
        scaled = np.divide(mu, self.sites)
        return np.array([1, *np.ravel(scaled)]) / (BOLTZMANN_EV_PER_K * temperature)

    def potentials(self, theta: np.ndarray) -> np.ndarray:
        """Return the chemical potentials of conditions `(..., theta)`, in eV per primitive cell."""
        return theta[..., 1:] / theta[..., :1] * self.sites

    def metric(self, theta: np.ndarray, response: np.ndarray, ordered: bool = False) -> np.ndarray:
        """Return the `metric_at` a state."""
        return metric_at(theta, response, self.span, self.flip, ordered)

    @property
    def n_errors(self) -> int:
        """The number of independent errors of the coefficients."""
        return self._factor.shape[1]

    def shifts(self, cell: Supercell, codes: np.ndarray, energies: np.ndarray) -> np.ndarray:
        """Return `[state, error]`: how each error of the model moves the eV of states of a cell."""
        space, coefficients = self.expansion.space, self.expansion.coefficients
        if not self.n_errors or not len(codes):
            return np.zeros((len(codes), self.n_errors))
        features = cell.size * np.array([space.correlations(ordering_of(cell, c)) for c in codes])
        if space.ewald:
            # The state may be slightly charged, so its Ewald energy is taken from its chain.
            rest = energies - features @ coefficients[:-1]
            features = np.column_stack([features, rest / (coefficients[-1] or np.inf)])
        return features @ self._factor

    def neutrality_cost(self, pattern: np.ndarray, sites: int) -> float:
        """Return what keeping the laws takes from the omega of independent sites in a finite cell.

        It is the logarithm of the mean of exp(-Q²/2), for a nearly normal Q.
        """
        laws = self.laws.repeat(len(pattern) // len(self.laws), axis=0)
        centred = laws - np.einsum("sc,scl->sl", pattern, laws)[:, None]
        copies = sites / self.sites * len(self.laws) / len(pattern)
        spread = copies * np.einsum("sc,sck,scl->kl", pattern, centred, centred)
        return np.linalg.slogdet(np.eye(len(spread)) + spread)[1] / 2 / sites

    def size_deficit(self, pattern: np.ndarray, sites: int) -> float:
        """Return how far the omega of a finite cell lies below the crystal's, through the laws.

        Electrostatics keep a large crystal neutral too, so that law then costs nothing.
        """
        count = self.laws.shape[-1]
        share = (count - bool(self.terms.ewald)) / count if count else 0.0
        return share * self.neutrality_cost(pattern, sites)

    @property
    def law_error(self) -> float:
        """The error of `size_deficit`, times the sites: interactions change the spread of Q."""
        return 0.4 * self.laws.shape[-1] ** 0.5

    def heights(self, y: np.ndarray) -> np.ndarray:
        """Return how far states `(..., y)` are from each wall, as shares of the span."""
        return (self.walls[:, 0] + y[..., 1:] @ self.walls[:, 1:].T) / self.span

    def inside_walls(self, x: np.ndarray) -> np.ndarray:
        """Return compositions `(..., x)`, moved back if noise has carried them beyond a wall."""
        for level, *normal in [*self.walls, *self.walls]:
            x = x - np.minimum(level + x @ normal, 0)[..., None] * normal
        return x

    def amounts_at(self, x: ArrayLike) -> np.ndarray:
        """Return the atoms of each element per primitive cell at a composition."""
        return (self.amounts[0] + np.asarray(x) @ (self.amounts[1:] - self.amounts[0])).clip(0)

    def outside_data(self, x: ArrayLike) -> bool:
        """Tell whether a composition lies outside those of the model's data."""
        validity = self.expansion.validity
        return validity is not None and not validity.spans(self.amounts_at(x).round(9))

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
        """Keep the independent totals that a change of one site can alter."""
        first = totals[np.arange(len(totals)), self.allowed.argmax(axis=1)]
        changes = (totals - first[:, None]) * self.allowed[..., None]
        kept: list[int] = []
        for law in range(changes.shape[-1]):
            if np.linalg.matrix_rank(changes[self.allowed][:, [*kept, law]], tol=1e-6) > len(kept):
                kept.append(law)
        laws = changes[..., kept]
        if not kept:
            return laws
        sites = [site[allowed] for site, allowed in zip(laws, self.allowed, strict=True)]
        steps = np.array([a - b for site in sites for a, b in permutations(site, 2)])
        # Uncorrelated totals of equal size let one penalty serve them all.
        sizes, axes = np.linalg.eigh(steps.T @ steps / len(steps) * len(kept))
        lengths = np.linalg.norm(steps @ axes / np.sqrt(sizes), axis=1)
        scale = min(_LAW_STEP / lengths[lengths > _TINY].min(), _LARGEST_LAW_STEP / lengths.max())
        laws = laws @ axes * scale / np.sqrt(sizes)
        level = np.einsum("sc,scl->l", self.random_pattern(self.corners.mean(axis=0)), laws)
        return laws - level / len(laws)


def temperature_of(theta: np.ndarray) -> float:
    """Return the K of some conditions."""
    return float(1 / (BOLTZMANN_EV_PER_K * theta[0]))


def _walls(corners: np.ndarray) -> np.ndarray:
    if corners.shape[1] == 1:
        return np.array([[-corners.min(), 1.0], [corners.max(), -1.0]])
    return np.unique(-np.roll(ConvexHull(corners).equations, 1, axis=1).round(9), axis=0) + 0.0


def _with_exclusions(expansion: ClusterExpansion, allowed: np.ndarray) -> ChainTerms:
    terms, exclusions = terms_of(expansion, allowed), expansion.exclusions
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
