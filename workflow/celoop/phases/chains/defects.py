"""The single flips of a perfect crystal and their pairs, which are the terms of its series."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from celoop.clusters.ewald import ewald_kernel
from celoop.phases.chains.sampler import Sampler
from celoop.phases.order.phase import PhaseRecord
from celoop.sampling.biased import FORBIDDEN_EV

# Electrostatics couple every two sites. Pairs are taken with this many nearest ones.
_COULOMB_NEIGHBOURS = 60
# The model's error of a pair is the sum of its halves', but for so many of the most bound.
_BOUND_PAIRS = 6


@dataclass(frozen=True, eq=False)
class Defects:
    """The terms of omega = theta·y + Σ `weights` exp(theta·`changes` + multipliers·`laws`).

    Attributes:
        y: That of the perfect crystal.
        weights: How many of each term there are per site. Those that undo a product are negative.
        changes: What each adds to the sites times y.
        laws: What each adds to the totals of the conservation laws.
        paired: Whether it has two flips.
        parts: The two rows of `shifts` that add up to its own.
        shifts: `[row, error]`: the crystal's `System.shifts` per site, zeros, then each flip's.
    """

    y: np.ndarray
    weights: np.ndarray
    changes: np.ndarray
    laws: np.ndarray
    paired: np.ndarray
    parts: np.ndarray
    shifts: np.ndarray


def count_defects(sampler: Sampler, record: PhaseRecord) -> Defects:
    """Return the low-temperature series of a perfect ordering, to second order."""
    system, phase = sampler.system, sampler.system.phase(record)
    cell = sampler.cell_of(phase)
    chain, sites, width = sampler.chain(cell)[0], sampler.sites_of(cell), phase.pattern.shape[1]
    perfect = phase.pattern.argmax(axis=1)[phase.tiled(cell)].astype(np.int8)
    chain.restart(perfect, sampler.rng)
    basis, ground = np.arange(len(system.allowed)).repeat(cell.size), chain.energy

    def change(table: np.ndarray) -> np.ndarray:
        return table[basis] - table[basis, perfect][:, None]

    dx, dq = (
        change(table).reshape(len(basis) * width, table.shape[-1])
        for table in (system.sites * system.weights, system.laws)
    )
    charges, images = change(system.lattice.charges[system.lattice.active]).ravel(), 0.0
    if system.terms.ewald:
        # A charge in a periodic cell also meets its own images, and a lone one would not.
        images = system.terms.ewald * ewald_kernel(cell)[0, 0, 0]
    alone = chain.flip_energies().ravel()
    energies, classes = alone - images * charges**2 / 2, phase.classes[phase.tiled_slots(cell)]
    possible = np.flatnonzero(alone < FORBIDDEN_EV)
    _, firsts, counts = np.unique(classes[possible], return_index=True, return_counts=True)
    flips = possible[firsts]
    kind = np.searchsorted(classes[flips], classes)
    near = chain.nearest(_COULOMB_NEIGHBOURS) if system.terms.ewald else None

    def flipped(*slots: int) -> np.ndarray:
        codes = perfect.copy()
        codes[np.array(slots) // width] = np.array(slots) % width
        return codes

    # A term is its two kinds of flip (the second -1 for none), and the eV that they add together.
    terms: Counter[tuple[int, int, float]] = Counter()
    bound: dict[tuple[int, int, float], tuple[float, int, int]] = {}
    for a, (slot, count) in enumerate(zip(flips, counts / sites, strict=True)):
        terms[a, -1, 0.0] += count
        chain.move_to(flipped(slot))
        extra = chain.flip_energies().ravel()[possible] - alone[possible]
        extra -= images * charges[slot] * charges[possible]
        extra[possible // width == slot // width] = np.inf
        close = np.abs(extra) > 1e-9
        if near is not None:
            close &= np.isin(possible // width, [*near[slot // width], slot // width])
        for other, energy in zip(possible[close], extra[close].round(7).tolist(), strict=True):
            pair = min(a, kind[other]), max(a, kind[other])
            terms[*pair, 0.0] -= count / 2
            if energy < FORBIDDEN_EV:
                terms[*pair, energy] += count / 2
            if energy < 0:
                bound[*pair, energy] = energy, slot, other
    special = sorted(bound, key=lambda term: bound[term])[:_BOUND_PAIRS]
    states = [perfect, *map(flipped, flips), *(flipped(*bound[term][1:]) for term in special)]
    totals = []
    for codes in states:
        chain.move_to(codes)
        totals.append(chain.energy)
    shifts = system.shifts(cell, np.array(states), np.array(totals))
    shifts = np.vstack([shifts[0] / sites, 0 * shifts[0], shifts[1:] - shifts[0]])

    halves = np.array([term[:2] for term in terms], dtype=np.int64).reshape(-1, 2)
    parts = halves + 2
    for row, term in enumerate(special):
        parts[list(terms).index(term)] = len(flips) + 2 + row, 1

    def summed(values: np.ndarray) -> np.ndarray:
        return np.concatenate([values[flips], np.zeros_like(values[:1])])[halves].sum(axis=1)

    costs = summed(energies) + np.array([term[2] for term in terms])
    return Defects(
        np.append(-ground / sites, system.composition(phase.pattern)),
        np.array(list(terms.values()), dtype=float),
        np.column_stack([-costs, summed(dx)]),
        summed(dq),
        halves[:, 1] >= 0,
        parts,
        shifts,
    )
