"""The compiled Metropolis-Hastings loop.

Pairs and the Ewald term are kept as fields that change only when a move is accepted. Each block
of many-body clusters keeps its place in its energy table, so a flip is one look-up per block.
"""

import numpy as np

from celoop.sampling.chain.arrays import (
    ENERGY,
    GRAND,
    LOWEST,
    Codes,
    Floats,
    Indices,
    Ints,
    Moves,
    Rules,
    State,
    Tables,
)
from celoop.sampling.chain.clashes import blocked, wander
from celoop.sampling.chain.compiling import compiled, inlined
from celoop.sampling.chain.proposing import (
    count_swaps,
    draw_move,
    draw_sites,
    hastings,
    return_sites,
)

_DETOURS_PER_PASS = 2.0
# A detour may last about a pass. In a cell of under 100 sites, where a long walk can lead from one
# dense packing to another, it may last this many steps over the square of the number of sites.
_LONG_DETOUR = 1e6


@inlined
def shift_blocks(tables: Tables, state: State, site: int, change: int) -> float:
    """Move every block of a site to its new table entry; return the change in energy.

    One at a time, so that a block holding the site twice, or two flipped sites, comes out right.
    """
    basis = tables.place[site, 3]
    total = 0.0
    for m in range(tables.n_blocks[basis]):
        block = tables.blocks[site, m]
        before = state.entry[block]
        after = np.uint32(before + tables.strides[basis, m] * change)
        state.entry[block] = after
        total += tables.block_energy[after] - tables.block_energy[before]
    return total


@inlined
def field_energy(tables: Tables, state: State, site: int, old: int, new: int) -> float:
    basis = tables.place[site, 3]
    charge = tables.charge[basis, new] - tables.charge[basis, old]
    return state.field[new, site] - state.field[old, site] + charge * state.potential[site]


@inlined
def _wrapped(difference: int, length: int) -> int:
    return difference + length if difference < 0 else difference


@inlined
def coupling(
    tables: Tables, i: int, old_i: int, new_i: int, j: int, old_j: int, new_j: int
) -> float:
    """What two flips cost together beyond the sum of their field energies."""
    place, shape = tables.place, tables.shape
    dx = _wrapped(np.int64(place[j, 0]) - np.int64(place[i, 0]), shape[0])
    dy = _wrapped(np.int64(place[j, 1]) - np.int64(place[i, 1]), shape[1])
    dz = _wrapped(np.int64(place[j, 2]) - np.int64(place[i, 2]), shape[2])
    a, b, n_basis = place[i, 3], place[j, 3], len(tables.n_blocks)
    in_plane = (dy * shape[2] + dz) * n_basis + b
    total = 0.0
    if tables.ewald.size:
        charge_i = tables.charge[a, new_i] - tables.charge[a, old_i]
        charge_j = tables.charge[b, new_j] - tables.charge[b, old_j]
        total += charge_i * charge_j * tables.ewald[a, 0, dx, in_plane]
    k = tables.neighbour_at[a, dx * shape[1] * shape[2] * n_basis + in_plane]
    if k >= 0:
        total += tables.pair[a, new_i, new_j, k] - tables.pair[a, new_i, old_j, k]
        total += tables.pair[a, old_i, old_j, k] - tables.pair[a, old_i, new_j, k]
    return total


@inlined
def commit(tables: Tables, state: State, site: int, old: int, new: int) -> None:
    """Put a species on a site, and bring the fields on all other sites up to date."""
    state.codes[site] = new
    basis = tables.place[site, 3]
    neighbours = tables.neighbours[site]
    for species in range(1, state.field.shape[0]):
        field = state.field[species]
        gained, lost = tables.pair[basis, new, species], tables.pair[basis, old, species]
        for k in range(tables.n_neighbours[basis, species]):
            field[neighbours[k]] += gained[k] - lost[k]
    charge = tables.charge[basis, new] - tables.charge[basis, old]
    if charge == 0.0:
        return
    plane = tables.ewald.shape[3] // 2
    start = plane - tables.place[site, 1] * tables.shape[2] * len(tables.n_blocks)
    for x in range(tables.shape[0]):
        dx = _wrapped(x - np.int64(tables.place[site, 0]), tables.shape[0])
        source = tables.ewald[basis, tables.place[site, 2], dx, start : start + plane]
        target = state.potential[x * plane : (x + 1) * plane]
        for k in range(plane):
            target[k] += charge * source[k]


@compiled
def occupy(tables: Tables, state: State, codes: Codes) -> float:
    """Flip sites one by one until the state holds `codes`; return the change in energy."""
    total = 0.0
    for site in range(len(codes)):
        old, new = np.int64(state.codes[site]), np.int64(codes[site])
        if old != new:
            total += field_energy(tables, state, site, old, new)
            total += shift_blocks(tables, state, site, new - old)
            commit(tables, state, site, old, new)
    return total


@inlined
def _move_energy(tables: Tables, moves: Moves, state: State, move: int, sites: Indices) -> float:
    """The change in energy of a move. Leaves the blocks as if it were accepted."""
    total = 0.0
    for i in range(moves.n_flips[move]):
        old, new = moves.code[moves.sources[move, i]], moves.code[moves.targets[move, i]]
        total += field_energy(tables, state, sites[i], old, new)
        total += shift_blocks(tables, state, sites[i], new - old)
        for j in range(i):
            old_j, new_j = moves.code[moves.sources[move, j]], moves.code[moves.targets[move, j]]
            total += coupling(tables, sites[i], old, new, sites[j], old_j, new_j)
    return total


@inlined
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inlined
def _book(state: State, energy: float, work: float) -> None:
    """Add an accepted move to the energies, and remember the state if it is the lowest."""
    state.energies[ENERGY] += energy
    state.energies[GRAND] += energy - work
    # The margin keeps rounding noise from choosing between degenerate orderings.
    if state.energies[GRAND] < state.energies[LOWEST] - 1e-9:
        state.energies[LOWEST] = state.energies[GRAND]
        _copy(state.codes, state.lowest)


@inlined
def _offset(rules: Rules, counts: Ints, row: int) -> float:
    total = -rules.centres[row]
    for slot in range(len(counts)):
        total += rules.weights[row, slot] * counts[slot]
    return total


@inlined
def _strain(rules: Rules, counts: Ints) -> float:
    """The variance constraint's term in the exponent."""
    total = 0.0
    for row in range(len(rules.stiffness)):
        total += rules.stiffness[row] * _offset(rules, counts, row) ** 2
    return total


@inlined
def _strain_change(rules: Rules, counts: Ints, move: int) -> float:
    total = 0.0
    for row in range(len(rules.stiffness)):
        step = rules.steps[move, row]
        if step != 0.0:
            total += rules.stiffness[row] * step * (2 * _offset(rules, counts, row) + step)
    return total


@inlined
def _attempt(
    tables: Tables,
    moves: Moves,
    state: State,
    move: int,
    sites: Indices,
    ratio: float,
    beta: float,
    work: float,
    strain: float,
    rng: np.random.Generator,
) -> bool:
    """Accept and apply a move whose sites are drawn, or leave the energy state as it was."""
    energy = _move_energy(tables, moves, state, move, sites)
    exponent = -beta * (energy - work) - strain
    accept = (exponent >= 0.0 and ratio >= 1.0) or rng.random() < ratio * np.exp(exponent)
    for i in range(moves.n_flips[move]):
        old, new = moves.code[moves.sources[move, i]], moves.code[moves.targets[move, i]]
        if accept:
            commit(tables, state, np.int64(sites[i]), old, new)
        else:
            shift_blocks(tables, state, sites[i], old - new)
    if accept:
        _book(state, energy, work)
    return accept


@inlined
def _detour(
    tables: Tables,
    moves: Moves,
    state: State,
    rules: Rules,
    work: Floats,
    beta: float,
    rng: np.random.Generator,
) -> bool:
    """Propose the allowed state that a walk through excluded ones comes to, and judge it.

    Dense packings can be cut off from each other by the exclusions, and this joins them. The walk
    ignores the energy, which the model does not know there. It is reversible and weighs all allowed
    states alike, and its length and tolerance do not depend on the state, so the proposal is
    symmetric. Its length has no limit, so every allowed state can be reached.
    """
    n_sites = len(state.codes)
    tolerance = 0.6 * float(n_sites) ** (-1.25 * rng.random())
    steps = 2 + np.int64(-max(n_sites, _LONG_DETOUR / n_sites**2) * np.log(1.0 - rng.random()))
    _copy(state.codes, rules.codes)
    _copy(state.members, rules.members)
    _copy(state.counts, rules.counts)
    strain = _strain(rules, state.counts)
    clashes, gained = wander(moves, state, rules, work, 0, tolerance, 1 / n_sites, steps, rng)
    changed = False
    for site in range(n_sites):
        changed |= state.codes[site] != rules.codes[site]
        state.codes[site], rules.codes[site] = rules.codes[site], state.codes[site]
    if changed and clashes == 0:
        _copy(state.codes, rules.before)
        energy = occupy(tables, state, rules.codes)
        strain = _strain(rules, state.counts) - strain
        if rng.random() < np.exp(-beta * (energy - gained) - strain):
            _book(state, energy, gained)
            return True
        occupy(tables, state, rules.before)
    _copy(rules.members, state.members)
    _copy(rules.counts, state.counts)
    return False


@compiled
def advance(
    tables: Tables,
    moves: Moves,
    state: State,
    work: Floats,
    beta: float,
    rng: np.random.Generator,
    steps: int,
    energies: Floats,
    counts: Ints,
    rules: Rules | None = None,
) -> int:
    """Take `steps` steps for each row of `energies` and `counts`, and record the state there.

    `work` is each move's change in the sum of chemical potentials. Returns the moves accepted.
    With no `rules`, numba compiles a version that has no trace of them.
    """
    sites, cumulative, scratch = state.drawn, state.swap_totals[0], state.swap_totals[1]
    swaps = count_swaps(moves, state.counts, cumulative)
    accepted = 0
    for sample in range(len(energies)):
        for _ in range(steps):
            if rules is not None:  # noqa: SIM102 (numba only prunes a bare test for None)
                if rules.close.size and rng.random() * (len(state.codes) + 2) < _DETOURS_PER_PASS:
                    accepted += _detour(tables, moves, state, rules, work, beta, rng)
                    swaps = count_swaps(moves, state.counts, cumulative)
                    continue
            move = draw_move(moves, cumulative, swaps, rng)
            if move < 0:
                continue
            strain = 0.0
            if rules is not None:
                strain = _strain_change(rules, state.counts, move)
            found = draw_sites(moves, state, move, sites, rng)
            ratio = 1.0 if found == moves.n_flips[move] else 0.0
            if rules is not None:  # noqa: SIM102
                if ratio > 0.0 and blocked(moves, state, rules, move):
                    ratio = 0.0
            if ratio > 0.0 and move >= moves.n_plain:
                ratio = hastings(moves, state.counts, move, swaps, scratch)
            accept = ratio > 0.0 and _attempt(
                tables, moves, state, move, sites, ratio, beta, work[move], strain, rng
            )
            return_sites(moves, state, move, found, accept)
            if accept and move >= moves.n_plain:
                swaps = count_swaps(moves, state.counts, cumulative)
            accepted += accept
        energies[sample] = state.energies[ENERGY]
        for slot in range(len(state.counts)):
            counts[sample, slot] = state.counts[slot]
    return accepted
