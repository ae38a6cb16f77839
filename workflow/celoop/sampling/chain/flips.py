"""Semigrand sweeps of single flips, with a penalty in place of each conservation law.

Going through the sites in turn needs no lists of sites by species, which makes a step several
times cheaper than the general one. The energy tables and their upkeep are the general kernel's.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from celoop.sampling.chain.arrays import ENERGY, Codes, Floats, Indices, Ints, State, Tables
from celoop.sampling.chain.compiling import compiled, inlined
from celoop.sampling.chain.kernel import commit, coupling, field_energy, shift_blocks

# With every free flip taken, a sweep in fixed order would go round in circles.
_MOST_LIKELY = 0.875
# Flips that cost more kT than this are refused without an exponential, but for a few. Leaving them
# and their reverses out of the drifts keeps those at zero on average.
_RARE = 6.0
_RARE_CHANCE = np.exp(-_RARE)
_PER_KT = 256
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_CHANCES = _MOST_LIKELY * np.exp(-np.arange(_RARE * _PER_KT + 1) / _PER_KT)


class Flips(NamedTuple):
    """What a sweep may do."""

    choices: Ints  # [basis, own species, k]: the species that may replace it
    n_choices: Ints  # [basis]
    ranks: Ints  # [basis, species]: its code in the blocks' tables
    wraps: bool  # whether some block holds one site twice, as in a very small cell
    fold: Indices  # [site]: its row in `bias`
    bias: Floats  # [row, species]: added to the logarithm of a state's weight
    beta: float
    seed: NDArray[np.uint64]  # one number, which the sweeps advance
    laws: Floats  # [basis, species, law]: what it adds to totals that should be zero
    totals: Floats  # [law]: kept up to date. A state's weight has exp(-totals @ totals / 2) in it
    # [site, k]: near sites that it may swap with, then as many that may change together with it.
    partners: Indices


class Tally(NamedTuple):
    """What a run records. It has blocks of equally many records."""

    energies: Floats  # [record]
    counts: NDArray[np.int32]  # [record, row, species]
    snapshots: Codes  # [block, site]
    # The changes that the moves were expected to make, whether or not they were taken. These
    # average to zero in equilibrium, and so serve as control variates. Empty if not wanted.
    count_drift: Floats  # [block, row, species]
    energy_drift: Floats  # [block]


@inlined
def _uniform(counter: np.uint64) -> float:
    """SplitMix64."""
    z = (counter ^ (counter >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inlined
def _chance(cost: float) -> float:
    """Of taking a flip that costs so many kT. A table and a short series are right to 1e-8."""
    if cost > _RARE:
        return _MOST_LIKELY * np.exp(-cost)
    scaled = max(cost, 0.0) * _PER_KT
    whole = np.uint32(np.int64(scaled))
    rest = (scaled - whole) * (1 / _PER_KT)
    return _CHANCES[whole] * (1 - rest * (1 - 0.5 * rest))


@inlined
def _block_energy(tables: Tables, state: State, site: int, change: int, wraps: bool) -> float:
    """The change in many-body energy that a flip would make."""
    if wraps:
        total = shift_blocks(tables, state, site, change)
        shift_blocks(tables, state, site, -change)
        return total
    basis, total = tables.place[site, 3], 0.0
    for m in range(tables.n_blocks[basis]):
        before = state.entry[tables.blocks[site, m]]
        after = np.uint32(before + tables.strides[basis, m] * change)
        total += tables.block_energy[after] - tables.block_energy[before]
    return total


@inlined
def _draw(flips: Flips, basis: int, old: int, counter: np.uint64) -> int:
    """A random other species for a site."""
    return flips.choices[basis, old, np.uint32(_uniform(counter) * flips.n_choices[basis])]


@inlined
def _change_pair(
    tables: Tables, state: State, flips: Flips, counts: NDArray[np.int32], i: int, key: np.uint64
) -> float:
    """Try to change site i and a near one at once, keeping the laws; return the change in energy.

    This makes and moves bound pairs, whose halves would each cost too much alone.
    """
    k = np.uint32(_uniform(key + _GOLDEN) * flips.partners.shape[1])
    j = flips.partners[i, k]
    a, b = tables.place[i, 3], tables.place[j, 3]
    if i == j or flips.n_choices[b] == 0:
        return 0.0
    old_i, old_j = np.int64(state.codes[i]), np.int64(state.codes[j])
    new_i, new_j = old_j, old_i
    if 2 * k >= flips.partners.shape[1]:
        new_i = _draw(flips, a, old_i, key + np.uint64(2) * _GOLDEN)
        new_j = _draw(flips, b, old_j, key + np.uint64(3) * _GOLDEN)
    elif old_i == old_j:
        return 0.0
    for law in range(len(flips.totals)):
        gained = flips.laws[a, new_i, law] + flips.laws[b, new_j, law]
        if abs(gained - flips.laws[a, old_i, law] - flips.laws[b, old_j, law]) > 1e-9:
            return 0.0
    energy = field_energy(tables, state, i, old_i, new_i)
    energy += field_energy(tables, state, j, old_j, new_j)
    energy += coupling(tables, i, old_i, new_i, j, old_j, new_j)
    change_i = flips.ranks[a, new_i] - flips.ranks[a, old_i]
    change_j = flips.ranks[b, new_j] - flips.ranks[b, old_j]
    energy += shift_blocks(tables, state, i, change_i) + shift_blocks(tables, state, j, change_j)
    row_i, row_j, bias = flips.fold[i], flips.fold[j], flips.bias
    gain = bias[row_i, new_i] - bias[row_i, old_i] + bias[row_j, new_j] - bias[row_j, old_j]
    if _uniform(key + np.uint64(4) * _GOLDEN) >= _chance(flips.beta * energy - gain):
        shift_blocks(tables, state, i, -change_i)
        shift_blocks(tables, state, j, -change_j)
        return 0.0
    commit(tables, state, i, old_i, new_i)
    commit(tables, state, np.int64(j), old_j, new_j)
    counts[row_i, new_i] += 1
    counts[row_i, old_i] -= 1
    counts[row_j, new_j] += 1
    counts[row_j, old_j] -= 1
    return energy


@compiled
def move_to(tables: Tables, state: State, ranks: Ints, codes: Codes) -> None:
    """Flip sites one by one until the state holds `codes`."""
    for site in range(len(codes)):
        old, new, own = np.int64(state.codes[site]), np.int64(codes[site]), tables.place[site, 3]
        if old != new:
            energy = shift_blocks(tables, state, site, ranks[own, new] - ranks[own, old])
            state.energies[ENERGY] += energy + field_energy(tables, state, site, old, new)
            commit(tables, state, site, old, new)


@compiled
def flip_energies(tables: Tables, state: State, ranks: Ints, energies: Floats) -> None:
    """Fill `energies[site, species]` with the change in energy of each single flip."""
    for site in range(len(state.codes)):
        old, own = np.int64(state.codes[site]), ranks[tables.place[site, 3]]
        for new in range(len(own)):
            energies[site, new] = field_energy(tables, state, site, old, new)
            energies[site, new] += _block_energy(tables, state, site, own[new] - own[old], True)


@compiled
def sweep(
    tables: Tables,
    state: State,
    flips: Flips,
    counts: NDArray[np.int32],
    sweeps: int,
    tally: Tally,
) -> None:
    """Make `sweeps` sweeps before each record, keeping `counts[row, species]` up to date."""
    counter, laws, totals = flips.seed[0], flips.laws, flips.totals
    per_block = len(tally.energies) // len(tally.snapshots)
    drifts, total = len(tally.energy_drift) > 0, state.energies[ENERGY]
    codes, field, fold, bias, beta = state.codes, state.field, flips.fold, flips.bias, flips.beta
    n_basis, pairs_only = len(flips.n_choices), tables.blocks.size + tables.ewald.size == 0
    for record in range(len(tally.energies)):
        block, drift = np.uint32(record // per_block), 0.0
        for turn in range(sweeps * n_basis):
            basis = np.uint32(turn % n_basis)
            n_choices, choices = flips.n_choices[basis], flips.choices[basis]
            for cell in range(len(codes) // n_basis if n_choices else 0):
                site = np.uint32(cell * n_basis + basis)
                if flips.partners.size:
                    total += _change_pair(tables, state, flips, counts, np.int64(site), counter)
                    counter += np.uint64(4) * _GOLDEN
                old, row, k = np.uint8(codes[site]), fold[site], np.uint32(0)
                if n_choices > 1:
                    counter += _GOLDEN
                    k = np.uint32(_uniform(counter) * n_choices)
                new = np.uint8(choices[old, k])
                change = flips.ranks[basis, new] - flips.ranks[basis, old]
                if pairs_only:
                    energy = field[new, site] - field[old, site]
                else:
                    energy = field_energy(tables, state, site, old, new)
                    energy += _block_energy(tables, state, site, change, flips.wraps)
                cost = beta * energy + (bias[row, old] - bias[row, new])
                for law in range(len(totals)):
                    step = laws[basis, new, law] - laws[basis, old, law]
                    cost += step * (totals[law] + step / 2)
                counter += _GOLDEN
                draw = _uniform(counter)
                if cost > _RARE and draw > _RARE_CHANCE:
                    continue
                chance = _chance(cost)
                if drifts and abs(cost) <= _RARE:
                    tally.count_drift[block, row, new] += chance
                    tally.count_drift[block, row, old] -= chance
                    drift += chance * energy
                if draw < chance:
                    if not pairs_only:
                        shift_blocks(tables, state, site, change)
                    commit(tables, state, site, old, new)
                    for law in range(len(totals)):
                        totals[law] += laws[basis, new, law] - laws[basis, old, law]
                    total += energy
                    counts[row, new] += 1
                    counts[row, old] -= 1
        tally.energies[record] = total
        if drifts:
            tally.energy_drift[block] += drift
        for i in range(counts.shape[0]):
            for j in range(counts.shape[1]):
                tally.counts[record, i, j] = counts[i, j]
        if (record + 1) % per_block == 0:
            for index in range(len(state.codes)):
                tally.snapshots[block, index] = state.codes[index]
    flips.seed[0], state.energies[ENERGY] = counter, total
