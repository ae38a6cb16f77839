"""Means and absolute free energies against sums over every state of a small cell."""

from itertools import product

import numpy as np
import pytest
from scipy.special import logsumexp

from celoop.expansion.validity import Validity
from celoop.lattice.exclusions import ExcludedPair, Exclusions
from celoop.phases.chains.anchor import anchor
from celoop.phases.chains.sampler import Goal
from celoop.phases.order.phase import active_sites, ordering_of
from celoop.sampling.biased import BiasedChain
from helpers.lattices import disordered
from helpers.sampling import every_ordering, random_model, supercell_of


def row_of(*species):
    return disordered(np.diag([2.5, 9.0, 9.0]), [[0, 0, 0]], [species])


def with_exclusion():
    model = random_model(row_of("Li", "Na", "Vacancy"), {2: 5.1})
    pair = ExcludedPair((0, 0), (1, 0, 0), 2.5, (("Na", "Na"),))
    model.validity = Validity(Exclusions(model.space.lattice, [pair]))
    return model


MODELS = {
    "ternary": (lambda: random_model(row_of("Cu", "Ag", "Au"), {2: 5.1, 3: 5.1}), (), 6),
    "clusters longer than the cell": (
        lambda: random_model(row_of("Cu", "Au"), {2: 10.1, 3: 10.1, 4: 7.6}, scale=0.02),
        (),
        3,
    ),
    **{
        f"the edge {a}-{b} of a ternary": (
            lambda: random_model(row_of("Cu", "Ag", "Au"), {2: 5.1, 3: 5.1}),
            (a, b),
            6,
        )
        for a, b in [("Au", "Cu"), ("Cu", "Ag"), ("Ag", "Au")]
    },
    "excluded pairs": (with_exclusion, (), 6),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_small_cell_gives_the_sum_over_its_states(name, sampler_of):
    make, between, length = MODELS[name]
    model = make()
    sampler = sampler_of(model, between, sites=length, steps=3e5, tolerance=3e-4)
    system, cell = sampler.system, sampler.cell_of(sampler.system.disordered)
    length = cell.size
    states = [
        ordering
        for ordering in every_ordering(cell)
        if not set(ordering.counts) & set(system.absent)
        and not (model.exclusions and model.exclusions.holds(ordering))
    ]
    y = np.column_stack(
        [-model.predict_many(states) / length, [system.composition_of(o) for o in states]]
    )
    theta = np.array([6.0, 0.4, -0.3])[: system.dimension + 1]
    logs = length * y @ theta
    weights = np.exp(logs - logsumexp(logs))

    phase = system.disordered
    codes = states[0].occupancy[active_sites(cell)]
    state = sampler.run(theta, phase, codes, Goal(3e-4, 1e6))
    assert np.diag(state.error).max() < 0.015**2
    assert (np.abs(state.y - weights @ y) < 4 * np.sqrt(np.diag(state.error))).all()
    assert state.response == pytest.approx(length * np.cov(y.T, aweights=weights, ddof=0), abs=0.02)
    found = anchor(sampler, phase.record, theta.tolist(), state.pattern, state.y)
    assert found.error < 4e-3
    assert found.omega == pytest.approx(logsumexp(logs) / length, abs=4 * found.error)


def test_swaps_and_pair_moves_keep_the_weight_of_a_charged_cell(sampler_of):
    species = [("Li+", "Vacancy"), ("Mn3+", "Mn4+"), ("O2-",), ("O2-",)]
    positions = [[0, 0, 0], [0.5, 0.2, 0], [0, 0.4, 0.2], [0, 0.4, 0.8]]
    model = random_model(disordered(np.diag([2.5, 9.0, 9.0]), positions, species), {2: 2.6, 3: 2.6})
    system, cell = sampler_of(model).system, supercell_of(model, [4, 1, 1])
    codes, basis = np.array(list(product((0, 1), repeat=8))), np.arange(2).repeat(4)
    features = np.array([model.space.correlations(ordering_of(cell, c)) for c in codes])
    energies, bias = 4 * features @ model.coefficients, np.array([[0.3, 0], [0, 0.5]])
    totals = system.laws[basis, codes].sum(axis=1)
    logs = bias[basis, codes].sum(axis=1) - 8 * energies - (totals**2).sum(axis=1) / 2
    weights = np.exp(logs - logsumexp(logs))

    chain = BiasedChain(system.terms, cell, system.allowed, system.laws, pair_moves=True)
    chain.restart(codes[0], np.random.default_rng(0))
    tally = chain.tally(8.0, basis, bias, 200_000, 1)
    assert tally.energies.mean() == pytest.approx(weights @ energies, abs=0.002)
    counts = weights @ codes.reshape(-1, 2, 4).sum(axis=2)
    assert tally.counts[..., 1].mean(axis=0) == pytest.approx(counts, abs=0.02)
