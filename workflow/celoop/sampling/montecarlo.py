"""A Metropolis Monte Carlo chain on a cluster expansion."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from celoop.expansion.expansion import BOLTZMANN_EV_PER_K, ClusterExpansion
from celoop.lattice.compositions.space import CompositionSpace
from celoop.lattice.exclusions import Exclusions
from celoop.lattice.ordering import AnyStructure, Ordering
from celoop.lattice.supercell import Supercell
from celoop.sampling.chain.arrays import ENERGY, GRAND, LOWEST, Rules
from celoop.sampling.chain.ensemble import Ensemble, known_names
from celoop.sampling.chain.hamiltonian import hamiltonian_of
from celoop.sampling.chain.kernel import advance
from celoop.sampling.chain.rules import cleared, no_room, rules_of, starting_state
from celoop.sampling.chain.slots import assign_slots
from celoop.sampling.chain.terms import terms_of
from celoop.sampling.chain.variance import DEFAULT_KAPPA, VarianceConstraint
from celoop.support.errors import InputError

if TYPE_CHECKING:
    from pymatgen.core import Structure


# Compiled code cannot be interrupted, so long runs come back to Python this often.
_STEPS_PER_CALL = 1 << 20
_COLDEST_K = 1e-6


@dataclass(frozen=True)
class Trace:
    """The samples of a chain, one row each.

    Attributes:
        energies: The energy of the whole cell, in eV.
        counts: How many there are of each of `lattice.all_species`.
    """

    energies: np.ndarray
    counts: np.ndarray


class MonteCarlo:
    """A Metropolis chain: canonical, semigrand with `chemical_potentials`, or with `phis` too.

    A canonical step is one attempted swap of two unlike species, drawn evenly from all that are
    possible. In a semigrand chain, half of the steps try to change the composition instead, by
    the smallest changes that keep the charge and the constraints. The chain never makes a pair
    that the model excludes, and a start that holds some is first rearranged by the same moves.

    Args:
        expansion: The model.
        structure: The start. Its cell is the simulation cell.
        temperature: In K. At 0, only moves that do not raise the energy are taken.
        seed: One or more non-negative integers. The same seed gives the same chain.
        chemical_potentials: In eV, by element or species. Vacancies have 0 unless named. Other
            elements keep their amounts, though their oxidation states may change.
        frozen: Elements (whose oxidation states may still change) or species that stay put.
        cross_sublattice: Whether a species may move between sublattices that allow it.
        charge_neutral: Whether a semigrand chain keeps the cell's charge.
        compositions: Internal: a project's limits on the composition of a semigrand chain.
        phis: φ by element or species, for the variance-constrained ensemble. A state is weighed by
            exp(-κ N (c + φ/2)²) as well. N counts the mixed sites that may hold the element or
            species, and c is the share of them that do. So φ from 0 to -2 takes c from 0 to 1,
            through two-phase regions too.
        kappa: κ, the strength of that constraint. Like φ, it has no unit.
        obey_exclusions: Switch it off to allow the pairs that the model knows nothing about.

    Attributes:
        steps: The number of steps taken so far.

    Raises:
        InputError: If the start does not fit the model or cannot be cleared of excluded pairs, a
            name is not in the lattice, or the temperature is negative.

    Example:
        >>> from pymatgen.core import Structure
        >>> from celoop import ClusterExpansion, ClusterSpace, Lattice, MonteCarlo
        >>> fcc = Lattice.build([[0, 2, 2], [2, 0, 2], [2, 2, 0]], [[0, 0, 0]], [["Cu", "Au"]])
        >>> expansion = ClusterExpansion(ClusterSpace(fcc, {2: 4.1}), [0, 0, 0.12, -0.012])
        >>> start = Structure(fcc.cell, ["Cu"], [[0, 0, 0]]) * 4
        >>> start[:16] = "Au"
        >>> chain = MonteCarlo(expansion, start, temperature=1500, seed=0)
        >>> chain.run(10_000)
        >>> chain.sample(100, interval=64).energies.shape
        (100,)
        >>> lowest = chain.anneal(range(1000, 0, -100), steps=5000)
        >>> round(expansion.predict(lowest) / 64, 6)  # L1₂, in eV per atom
        -0.012
        >>> held = MonteCarlo(expansion, start, 1500, phis={"Au": -1.0}, kappa=200)
        >>> held.run(10_000)
        >>> slopes = held.free_energy_derivatives(held.sample(2000, interval=64))["Au"]
        >>> bool(abs(slopes.mean()) < 0.1)  # zero by symmetry at 50% Au
        True
    """

    def __init__(
        self,
        expansion: ClusterExpansion,
        structure: AnyStructure,
        temperature: float,
        seed: int | Sequence[int] = 0,
        *,
        chemical_potentials: Mapping[str, float] | None = None,
        frozen: Iterable[str] = (),
        cross_sublattice: bool = True,
        charge_neutral: bool = True,
        compositions: CompositionSpace | None = None,
        phis: Mapping[str, float] | None = None,
        kappa: float = DEFAULT_KAPPA,
        obey_exclusions: bool = True,
    ) -> None:
        self.expansion = expansion
        self.temperature = temperature
        self.steps = self.accepted = 0
        self._compositions = compositions
        self._rng = np.random.default_rng(seed)
        start = _starting_ordering(expansion, structure)
        self.exclusions = expansion.exclusions if obey_exclusions else Exclusions(start.lattice)
        self.constraint = VarianceConstraint.of(start.lattice, phis, kappa) if phis else None
        reservoirs = None
        if chemical_potentials is not None or self.constraint:
            reservoirs = known_names(
                start.lattice, chemical_potentials or {}, "chemical_potentials"
            )
        self._opened = self.constraint.opened(reservoirs or ()) if self.constraint else ()
        if reservoirs is not None:
            reservoirs += self._opened
        pinned = known_names(start.lattice, frozen, "frozen")
        if not charge_neutral and (expansion.space.ewald or compositions is not None):
            raise InputError(
                "charge_neutral can only be switched off with no Ewald term and no `compositions`: "
                "neither is defined for a charged cell."
            )
        keeps_charge = charge_neutral and start.lattice.charged
        self.ensemble = Ensemble(start.lattice, reservoirs, pinned, cross_sublattice, keeps_charge)
        hamiltonian = hamiltonian_of(terms_of(expansion), start.supercell)
        allowed = cleared(start, self.exclusions, self.ensemble, self._rng, compositions)
        if allowed is None:
            raise no_room(start, self.exclusions)
        self._start = start = allowed
        self._tables, self._sites = hamiltonian.tables, hamiltonian.sites
        self._slots = slots = assign_slots(self.ensemble, start, self._sites, compositions)
        self._state = starting_state(hamiltonian, slots, start)
        self.chemical_potentials = chemical_potentials or {}
        self._rules: Rules | None = None
        if self.exclusions or self.constraint:
            self._rules = rules_of(self.exclusions, start.supercell, self._sites, slots)
        if self.constraint:
            self.phis = self.constraint.phis

    @property
    def temperature(self) -> float:
        """The temperature in K. It can be set between runs."""
        return self._temperature

    @temperature.setter
    def temperature(self, kelvin: float) -> None:
        if not kelvin >= 0:
            raise InputError(f"The temperature is in K and cannot be {kelvin}.")
        self._temperature = float(kelvin)

    @property
    def beta(self) -> float:
        """One over kT, in 1/eV."""
        return 1 / (BOLTZMANN_EV_PER_K * max(self._temperature, _COLDEST_K))

    @property
    def chemical_potentials(self) -> Mapping[str, float]:
        """In eV, by name. A semigrand chain takes new values for the same names between runs."""
        return dict(self._chemical_potentials)

    @chemical_potentials.setter
    def chemical_potentials(self, values: Mapping[str, float]) -> None:
        values = dict.fromkeys(self._opened, 0.0) | dict(values)
        potentials = self.ensemble.potentials(values)
        self._chemical_potentials = dict(values)
        self._work = self._slots.changes @ potentials
        counts = self._slots.species_counts(self._state.counts)
        self._state.energies[GRAND] = self.energy - counts @ potentials
        self._state.energies[LOWEST] = -inf

    @property
    def phis(self) -> Mapping[str, float]:
        """φ by name. A variance-constrained chain takes new values for the same names."""
        return dict(self.constraint.phis) if self.constraint else {}

    @phis.setter
    def phis(self, values: Mapping[str, float]) -> None:
        old, size = self.constraint, self._start.supercell.size
        new = old and VarianceConstraint.of(old.lattice, values, old.kappa)
        if new is None or self._rules is None or set(new.phis) != set(self.phis):
            raise InputError(
                f"This chain has phis for {list(self.phis)}, not for {list(values)}. "
                "Start a new chain to change what is constrained."
            )
        self.constraint, self._rules = new, new.applied(self._rules, self._slots, size)

    def free_energy_derivatives(self, trace: Trace) -> dict[str, np.ndarray]:
        """Give the slope of the free energy, from a variance-constrained chain.

        It is -2 kT κ (c + φ/2), plus any chemical potential of that name. As with a chemical
        potential, the atom takes the place of whatever else is free to leave its sites.

        Args:
            trace: Samples of this chain, at its present temperature and `phis`.

        Returns:
            For each name in `phis`, a series in eV whose mean is ∂F/∂N at the mean composition.
        """
        if self.constraint is None:
            return {}
        size = self._start.supercell.size
        pulls = self.constraint.derivatives(trace.counts, size, 1 / self.beta)
        names = known_names(self._start.lattice, self._chemical_potentials, "chemical_potentials")
        given = dict(zip(names, self._chemical_potentials.values(), strict=True))
        return {name: pulls[..., i] + given[name] for i, name in enumerate(self.constraint.phis)}

    @property
    def kind(self) -> str:
        """The name of the ensemble."""
        return "variance-constrained " * bool(self.constraint) + self.ensemble.name

    @property
    def energy(self) -> float:
        """The current energy of the whole cell, in eV."""
        return float(self._state.energies[ENERGY])

    @property
    def grand_energy(self) -> float:
        """The energy less the chemical potentials of all occupants, in eV for the whole cell."""
        return float(self._state.energies[GRAND])

    @property
    def ordering(self) -> Ordering:
        """The current `Ordering`."""
        return self._ordering(self._state.codes)

    @property
    def structure(self) -> Structure:
        """The current ordering as an ideal pymatgen structure, without its vacancies."""
        return self.ordering.to_structure()

    @property
    def n_mobile(self) -> int:
        """The number of sites whose occupant can change. This many steps make one pass."""
        return int(self._state.counts.sum())

    @property
    def can_move(self) -> bool:
        """Whether the cell holds the species that some move needs."""
        moves, counts = self._slots.moves, self._state.counts
        return any(
            (np.bincount(sources[:n], minlength=len(counts)) <= counts).all()
            for sources, n in zip(moves.sources, moves.n_flips, strict=True)
        )

    @property
    def acceptance_ratio(self) -> float:
        """The share of all steps so far that were accepted."""
        return self.accepted / max(self.steps, 1)

    def run(self, steps: int) -> None:
        """Advance the chain. With nothing to swap, the state stays as it is.

        Args:
            steps: How many moves to try.

        Raises:
            InputError: If `steps` is not a whole number of 0 or more.
        """
        left = _whole(steps, "steps")
        while left:
            self.sample(1, min(left, _STEPS_PER_CALL))
            left -= min(left, _STEPS_PER_CALL)

    def sample(self, samples: int, interval: int) -> Trace:
        """Advance the chain, and record its energy and composition on the way.

        Args:
            samples: How many records to make.
            interval: The steps before each record.

        Returns:
            The records, as a `Trace`.

        Raises:
            InputError: If either is not a whole number of 0 or more.
        """
        samples, interval = _whole(samples, "samples"), _whole(interval, "interval")
        energies = np.empty(samples)
        counts = np.empty((samples, len(self._state.counts)), dtype=np.int64)
        chain = (self._tables, self._slots.moves, self._state, self._work, self.beta, self._rng)
        per_call = max(1, _STEPS_PER_CALL // max(interval, 1))
        for first in range(0, samples, per_call):
            rows = slice(first, first + per_call)
            self.accepted += advance(*chain, interval, energies[rows], counts[rows], self._rules)
        self.steps += samples * interval
        return Trace(energies, self._slots.species_counts(counts))

    def anneal(self, temperatures: Iterable[float], steps: int) -> Ordering:
        """Run at each temperature in turn. The chain stays where the last step left it.

        Args:
            temperatures: In K. They may also rise.
            steps: The steps at each temperature.

        Returns:
            The `Ordering` with the lowest `grand_energy` that was seen.

        Raises:
            InputError: If a temperature is negative, or `steps` is not a whole number of 0 or more.
        """
        state = self._state
        state.energies[LOWEST] = state.energies[GRAND]
        state.lowest[:] = state.codes
        for temperature in temperatures:
            self.temperature = temperature
            self.run(steps)
        state.energies[LOWEST] = -inf
        return self._ordering(state.lowest)

    def samples_like(self, other: MonteCarlo) -> bool:
        """Whether two chains would sample the same distribution at the same temperature."""
        return (
            self.expansion is other.expansion
            and (self.ensemble, self._compositions) == (other.ensemble, other._compositions)
            and self._chemical_potentials == other._chemical_potentials
            and (self.constraint, self.exclusions.pairs)
            == (other.constraint, other.exclusions.pairs)
            and self._start.supercell == other._start.supercell
            and self.ensemble.invariants(self._start) == self.ensemble.invariants(other._start)
        )

    def _ordering(self, codes: np.ndarray) -> Ordering:
        occupancy = self._start.occupancy.copy()
        occupancy[self._sites] = codes
        return Ordering(self._start.supercell, occupancy)

    def __repr__(self) -> str:
        return (
            f"MonteCarlo({self.kind}, {self._start.supercell.n_sites} sites, "
            f"{self.temperature:g} K, {self.steps:,} steps, {self.energy:.6f} eV)"
        )


def _starting_ordering(expansion: ClusterExpansion, structure: AnyStructure) -> Ordering:
    space = expansion.space
    start = space.ordering(structure, expansion.mapping)
    if start.lattice is not space.lattice or (space.ewald and start.charge):
        # Refuses another lattice, and a charged cell with Ewald, as every prediction does.
        expansion.predict(start)
        start = Ordering(Supercell(space.lattice, start.supercell.matrix), start.occupancy)
    return start


def _whole(number: float, name: str) -> int:
    """Accept 1e6 as well as 1000000."""
    if not (number >= 0 and float(number).is_integer()):
        raise InputError(f"{name} must be a whole number, 0 or more, not {number}.")
    return int(number)
