"""Large cells as Monte Carlo visits them: the states that the thermal error is about."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from celoop.analysis.hull import Hull
from celoop.expansion.expansion import ClusterExpansion
from celoop.ground_states.prospect import Prospect
from celoop.ground_states.scale import ordering_energy
from celoop.lattice.compositions.space import CompositionSpace
from celoop.lattice.lattice import Lattice
from celoop.lattice.ordering import Ordering
from celoop.lattice.supercell import Supercell
from celoop.modelling.entries import Entry
from celoop.regression.problem import spanned
from celoop.sampling.montecarlo import BOLTZMANN_EV_PER_K, MonteCarlo
from celoop.support.errors import InputError

THERMAL_ATOMS = 48

_STREAM = 3
_CHAINS = 32
_DRAWS = 3000
_SWEEPS = 30
_GROWTH_STEPS = 7
# In units of `ordering_energy`.
_TEMPERATURES = (8.0, 4.0, 2.5, 1.5)


def thermal_cells(
    expansion: ClusterExpansion, entries: Sequence[Entry], seed: int
) -> tuple[Prospect, ...]:
    """Return snapshots of cooling chains, at mixtures of the data's compositions.

    The random numbers are the same in every iteration, which steadies the thermal error.
    """
    rng = np.random.default_rng([seed, _STREAM])
    data = [e.ordering for e in entries if e.status == "accepted" and e.ordering is not None]
    hull = Hull([ordering.amounts for ordering in data], expansion.predict_many(data))
    chains = list(islice(_chains(expansion, _starts(data, hull, rng), rng), _CHAINS))
    if not chains:
        return ()
    for chain in chains:
        chain.run(chain.n_mobile)
    released = [_above(hull, [chain.ordering], [chain.energy])[0] for chain in chains]
    kelvin = ordering_energy(released, [chain.n_mobile for chain in chains]) / BOLTZMANN_EV_PER_K
    orderings, energies = [], []
    for chain in chains:
        for factor in _TEMPERATURES:
            chain.temperature = round(kelvin * factor, 3)
            chain.run(_SWEEPS * chain.n_mobile)
            orderings.append(chain.ordering)
            energies.append(chain.energy)
    heights = _above(hull, orderings, energies)
    return tuple(
        Prospect(ordering, energy, float(1000 * height / ordering.n_atoms))
        for ordering, energy, height in zip(orderings, energies, heights, strict=True)
    )


def large_supercells(lattice: Lattice, atoms_per_prim: float) -> Iterator[Supercell]:
    """Yield ever larger compact cells, from `THERMAL_ATOMS` up. A particle has just one."""
    unit = Supercell(lattice, np.eye(3)).reduced()
    lengths = np.linalg.norm(unit.cell, axis=1)
    lengths[lattice.periodicity.leaves(unit.matrix)] = np.inf
    repeats = np.ones(3, dtype=int)
    while True:
        if repeats.prod() * atoms_per_prim >= THERMAL_ATOMS or np.isinf(lengths).all():
            yield Supercell(lattice, repeats[:, None] * unit.matrix)
        if np.isinf(lengths).all():
            return
        repeats[np.argmin((repeats * lengths).round(6))] += 1


def _starts(data: Sequence[Ordering], hull: Hull, rng: np.random.Generator) -> Iterator[Ordering]:
    """Yield random fillings of a large cell, with mixtures of the ground states' compositions."""
    space = CompositionSpace(data[0].lattice)
    amounts = np.array([space.composition_of(o) / o.supercell.size for o in data])
    # End members span the range. Other ground states bring the sites and charges that are likely.
    ends = rng.random((len(hull.end_members), _DRAWS)).argsort(axis=0)[: hull.dimension + 1]
    other = hull.vertices[(len(hull.vertices) * rng.random(_DRAWS)).astype(int)]
    chosen = np.vstack([hull.end_members[ends], other]).T
    shares = rng.dirichlet([*[1.0] * len(ends), 0.3], _DRAWS)
    mixtures = np.einsum("dm,dmc->dc", shares, amounts[chosen])
    atoms = float((mixtures @ space.to_elements).sum(axis=1).mean())
    for cell in islice(large_supercells(space.lattice, atoms), _GROWTH_STEPS):
        counts = space.rounded(mixtures, cell.size, rng)
        # Rounding must not leave the line or plane of the data, where no error would be finite.
        counts = counts[spanned(amounts, counts / cell.size)] if len(counts) else counts
        if len(counts) >= _CHAINS:
            for composition in counts[: 2 * _CHAINS]:
                yield space.random_ordering(cell, composition, rng)
            return
    # No large cell fits compositions this particular, so the data's own largest cells stand in.
    yield from sorted(data, key=lambda ordering: -ordering.supercell.size)[:_CHAINS]


def _chains(
    expansion: ClusterExpansion, starts: Iterator[Ordering], rng: np.random.Generator
) -> Iterator[MonteCarlo]:
    for start in starts:
        try:
            yield MonteCarlo(expansion, start, 1e6, int(rng.integers(2**31)))
        except InputError:  # Too full to be cleared of excluded pairs.
            continue


def _above(hull: Hull, orderings: Sequence[Ordering], energies: Sequence[float]) -> np.ndarray:
    """Return each whole cell's eV above the hull."""
    amounts = np.array([ordering.amounts for ordering in orderings])
    return np.asarray(energies - (amounts @ hull.chemical_potentials.T).max(axis=1))
