"""Lay excluded pairs and a variance constraint out for the kernel, and clear a start of clashes."""

import numpy as np

from celoop.lattice.compositions.space import CompositionSpace
from celoop.lattice.exclusions import Exclusions
from celoop.lattice.ordering import Ordering
from celoop.lattice.supercell import Supercell
from celoop.sampling.chain.arrays import ENERGY, LOWEST, Rules, State
from celoop.sampling.chain.clashes import count_clashes, wander
from celoop.sampling.chain.ensemble import Ensemble
from celoop.sampling.chain.hamiltonian import Hamiltonian
from celoop.sampling.chain.kernel import occupy
from celoop.sampling.chain.slots import Slots, assign_slots
from celoop.support.errors import InputError

# To clear a start, the weight of a clash is lowered step by step, as in annealing. Ever slower
# schedules are tried, up to this many passes or steps each.
_MOST_PASSES = 20_000
_MOST_STEPS = 20_000_000
_TOLERANCES = np.geomspace(0.3, 1e-3, 10)
_SHUFFLE_PASSES = 20


class NoRoom(InputError):
    """The atoms could not be arranged without an excluded pair."""


def rules_of(
    exclusions: Exclusions, supercell: Supercell, sites: np.ndarray, slots: Slots | None = None
) -> Rules:
    """The rules of a chain that holds the supercell's `sites` in that order, with no constraint."""
    numbers = np.zeros(supercell.n_sites, dtype=np.uint32)
    numbers[sites] = np.arange(len(sites))
    n_slots, n_moves = (len(slots.counts), len(slots.changes)) if slots else (0, 0)
    return Rules(
        kind=supercell.prim_sites[sites].astype(np.uint32),
        close=numbers[exclusions.close_sites(supercell)[sites]],
        banned=exclusions.banned,
        weights=np.zeros((0, n_slots)),
        centres=np.zeros(0),
        stiffness=np.zeros(0),
        steps=np.zeros((n_moves, 0)),
        codes=np.zeros(len(sites), dtype=np.int8),
        before=np.zeros(len(sites), dtype=np.int8),
        members=np.zeros(len(slots.members) if slots else 0, dtype=np.uint32),
        counts=np.zeros(n_slots, dtype=np.int64),
    )


def starting_state(hamiltonian: Hamiltonian, slots: Slots, start: Ordering) -> State:
    """Return the state of a chain at `start`, with its fields and its energy."""
    codes = start.occupancy[hamiltonian.sites]
    state = bare_state(slots)._replace(
        codes=np.zeros_like(codes),
        field=np.ascontiguousarray(np.tile(hamiltonian.points.T, start.supercell.size)),
        potential=np.zeros(len(codes)),
        entry=hamiltonian.entry.copy(),
        lowest=codes.copy(),
    )
    state.energies[ENERGY] = hamiltonian.energy + occupy(hamiltonian.tables, state, codes)
    state.energies[LOWEST] = -np.inf
    return state


def cleared(
    start: Ordering,
    exclusions: Exclusions,
    ensemble: Ensemble,
    rng: np.random.Generator,
    compositions: CompositionSpace | None = None,
) -> Ordering | None:
    """Make the ensemble's moves until no excluded pair is left. Return None if that fails."""
    if not exclusions or not exclusions.holds(start):
        return start
    walk = _Walk(start, exclusions, ensemble, compositions, rng)
    clashes, steps = count_clashes(walk.rules, walk.state.codes), 10 * len(walk.sites)
    longest = max(min(_MOST_PASSES * len(walk.sites), _MOST_STEPS), 10 * steps)
    while steps * len(_TOLERANCES) <= longest:
        for tolerance in _TOLERANCES:
            clashes = walk.run(clashes, tolerance, steps)
            if not clashes:
                return walk.ordering()
        steps *= 4
    return None


def shuffles(
    start: Ordering,
    exclusions: Exclusions,
    ensemble: Ensemble,
    count: int,
    rng: np.random.Generator,
) -> list[Ordering]:
    """States of a chain at infinite temperature, from a start that holds no excluded pair."""
    walk, found = _Walk(start, exclusions, ensemble, None, rng), []
    for passes in [20 * _SHUFFLE_PASSES] + [_SHUFFLE_PASSES] * (count - 1):
        # A walk stops when no clash is left. Counting one that is not there makes it run to its
        # end.
        walk.run(1, 0.0, passes * len(walk.sites))
        found.append(walk.ordering())
    return found


class _Walk:
    """A chain with no energies, which weighs a state by its clashes alone."""

    def __init__(
        self,
        start: Ordering,
        exclusions: Exclusions,
        ensemble: Ensemble,
        compositions: CompositionSpace | None,
        rng: np.random.Generator,
    ) -> None:
        self._start, self._rng = start, rng
        self.sites = np.flatnonzero(np.isin(start.supercell.prim_sites, start.lattice.active))
        self._slots = slots = assign_slots(ensemble, start, self.sites, compositions)
        self.rules = rules_of(exclusions, start.supercell, self.sites, slots)
        self.state = bare_state(slots)._replace(codes=start.occupancy[self.sites])

    def run(self, clashes: int, tolerance: float, steps: int) -> int:
        chain = self._slots.moves, self.state, self.rules, np.zeros(len(self._slots.changes))
        return wander(*chain, clashes, tolerance, 1.0, steps, self._rng)[0]

    def ordering(self) -> Ordering:
        occupancy = self._start.occupancy.copy()
        occupancy[self.sites] = self.state.codes
        return Ordering(self._start.supercell, occupancy)


def no_room(start: Ordering, exclusions: Exclusions) -> NoRoom:
    """The error for a start that could not be `cleared`."""
    return NoRoom(
        f"No arrangement of {start.formula} was found that avoids the excluded pairs "
        f"({exclusions}). Ask for fewer atoms, choose another cell, or start from a structure "
        "without such pairs."
    )


def bare_state(slots: Slots) -> State:
    """A state with the slots' lists and room to draw moves, but no sites and no energies."""
    return State(
        codes=np.zeros(0, dtype=np.int8),
        field=np.zeros((0, 0)),
        potential=np.zeros(0),
        entry=np.zeros(0, dtype=np.uint32),
        members=slots.members,
        counts=slots.counts,
        energies=np.zeros(3),
        lowest=np.zeros(0, dtype=np.int8),
        drawn=np.zeros(slots.moves.sources.shape[1], dtype=np.uint32),
        swap_totals=np.zeros((2, slots.moves.n_swaps)),
    )
