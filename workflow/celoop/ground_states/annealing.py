"""Monte Carlo in the cells that are too large to enumerate: cool to low energies, then reheat."""

import numpy as np

from celoop.expansion.expansion import ClusterExpansion
from celoop.ground_states.scale import ordering_energy
from celoop.ground_states.scoring import ModelHull, Scored
from celoop.ground_states.space import SearchSpace
from celoop.lattice.ordering import Ordering
from celoop.sampling.montecarlo import BOLTZMANN_EV_PER_K, MonteCarlo
from celoop.support.errors import InputError
from celoop.support.progress import track

# Temperatures, in units of `ordering_energy`.
_COOLING = np.geomspace(2.5, 0.08, 8)
_HEATING = (0.5, 1.2)


class Annealer:
    """Runs at temperatures that suit the model, gathering `thermal` states on the way."""

    def __init__(
        self,
        domain: SearchSpace,
        expansion: ClusterExpansion,
        hull: ModelHull,
        rng: np.random.Generator,
    ) -> None:
        self._domain, self._expansion, self._hull, self._rng = domain, expansion, hull, rng
        self._kelvin = self._scale() / BOLTZMANN_EV_PER_K
        self.thermal: list[Ordering] = []

    def explore(self, count: int) -> Scored:
        """Anneal in random cells and compositions."""
        return self._run(self._domain.random(count, self._rng, self._domain.sampled_sizes))

    def undercut(self, count: int) -> Scored:
        """Anneal with the composition free, at the chemical potentials of the hull's facets.

        One run then tries every composition of its cell for anything below that facet.
        """
        domain, found = self._domain, []
        guides = domain.random(count, self._rng, domain.sampled_sizes)
        for guide in track(guides, "Annealing"):
            potentials = self._hull.chemical_potentials(guide)
            if potentials is None:
                continue
            try:
                chain = MonteCarlo(
                    self._expansion,
                    guide,
                    self._kelvin,
                    seed=self._seed(),
                    chemical_potentials=potentials,
                    frozen=domain.frozen,
                    compositions=domain.compositions,
                )
            except InputError:
                # The limits leave no small change of composition, as when they fix it.
                return self._run(guides)
            found += self._roomy(chain.anneal(self._kelvin * _COOLING, self._steps(guide)))
        return self._hull.score([ordering for ordering in found if ordering.n_atoms])

    def refine(self, scored: Scored, count: int) -> Scored:
        """Anneal again, in other cells, the compositions that came nearest to the hull."""
        best = [rows[0] for rows in scored.by_composition() if len(rows)]
        best.sort(key=lambda row: scored.distances[row].round(9))
        starts: list[Ordering] = []
        for rank in (len(best) * self._rng.random(4 * count if best else 0) ** 3).astype(int):
            if len(starts) < count and (start := self._restart(scored.orderings[best[rank]])):
                starts.append(start)
        return self._run(starts)

    def aim(self, amounts: np.ndarray, count: int) -> Scored:
        """Anneal at element `amounts` per primitive cell, in the smallest cells that hold them."""
        space, starts = self._domain.compositions, list[Ordering]()
        for size in filter(space.listable, self._domain.sampled_sizes):
            rows, cells = space.compositions(size), self._domain.cells[size]
            rows = rows[np.isclose(rows @ space.to_elements, size * amounts).all(axis=1)]
            for i in self._rng.permutation(len(cells))[: count - len(starts)] if len(rows) else ():
                starts.append(space.random_ordering(cells[i], self._rng.choice(rows), self._rng))
        return self._run(starts)

    def _restart(self, ordering: Ordering) -> Ordering | None:
        """Scatter an ordering's composition in any large cell that it fits."""
        counts, size = self._domain.compositions.composition_of(ordering), ordering.supercell.size
        fitting = [s for s in self._domain.sampled_sizes if not (counts * s % size).any()]
        if not fitting or not _can_swap(ordering):
            return None
        chosen = fitting[self._rng.integers(len(fitting))]
        return self._domain.scatter(self._domain.cells[chosen], counts * chosen // size, self._rng)

    def _run(self, starts: list[Ordering]) -> Scored:
        cold = []
        for start in track(list(filter(_can_swap, starts)), "Annealing"):
            steps = self._steps(start)
            try:
                chain = MonteCarlo(self._expansion, start, self._kelvin, seed=self._seed())
            except InputError:  # Too full to be cleared of the pairs that the model excludes.
                continue
            cold += self._roomy(chain.anneal(self._kelvin * _COOLING, steps))
            for factor in _HEATING:
                chain.temperature = self._kelvin * factor
                chain.run(steps)
                self.thermal += self._roomy(chain.ordering)
        return self._hull.score(cold)

    def _roomy(self, ordering: Ordering) -> list[Ordering]:
        """Return the ordering with its crowding relieved, if that can be done."""
        relieved = self._domain.crowding.relieve(ordering, self._rng)
        return [] if relieved is None else [relieved]

    def _seed(self) -> int:
        return int(self._rng.integers(2**31))

    def _steps(self, ordering: Ordering) -> int:
        return self._domain.sweeps * self._active_sites(ordering)

    def _active_sites(self, ordering: Ordering) -> int:
        return ordering.supercell.size * len(self._domain.lattice.active)

    def _scale(self) -> float:
        scored = self._hull.score(self._domain.random(60, self._rng, self._domain.sampled_sizes))
        sites = [self._active_sites(ordering) for ordering in scored.orderings]
        return round(ordering_energy(scored.distances * scored.amounts.sum(axis=1), sites), 6)


def _can_swap(ordering: Ordering) -> bool:
    """Tell whether any sublattice holds two different species."""
    codes = ordering.occupancy.reshape(-1, ordering.supercell.size)
    sublattices = ordering.lattice.sublattices
    return any(np.ptp(codes[sublattices == number]) for number in range(sublattices.max() + 1))
