"""Means and absolute free energies against sums over every state of a small cell."""

import numpy as np
import pytest
from scipy.special import logsumexp

from celoop.expansion.validity import Validity
from celoop.lattice.exclusions import ExcludedPair, Exclusions
from celoop.phases.order.phase import Phase, active_sites
from celoop.phases.paths.reference import anchor
from celoop.phases.states.sampler import Goal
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
    "one edge of a ternary": (
        lambda: random_model(row_of("Cu", "Ag", "Au"), {2: 5.1, 3: 5.1}),
        ("Au", "Cu"),
        6,
    ),
    "excluded pairs": (with_exclusion, (), 6),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_small_cell_gives_the_sum_over_its_states(name, sampler_of):
    make, between, length = MODELS[name]
    model = make()
    sampler = sampler_of(model, between, state_steps=3e5, tolerance=3e-4)
    system, cell = sampler.system, supercell_of(model, [length, 1, 1])
    states = [
        ordering
        for ordering in every_ordering(cell)
        if not set(ordering.counts) & set(system.absent)
        and not (model.exclusions and model.exclusions.holds(ordering))
    ]
    y = np.column_stack(
        [-model.predict_many(states) / length, [system.composition_of(o) for o in states]]
    )
    theta = np.array([12.0, 0.4, -0.3])[: system.dimension + 1]
    logs = length * y @ theta
    weights = np.exp(logs - logsumexp(logs))

    phase = Phase.disordered(system.lattice, system.random_pattern(np.zeros(system.dimension)))
    codes = states[0].occupancy[active_sites(cell)]
    state = sampler.run(theta, phase, cell, codes, Goal(np.ones(len(theta)), 5e-4, 1e6))
    assert state.y == pytest.approx(weights @ y, abs=5e-3)
    assert (np.abs(state.y - weights @ y) < 5 * np.sqrt(np.diag(state.error))).all()
    assert state.response == pytest.approx(length * np.cov(y.T, aweights=weights, ddof=0), abs=0.02)
    omega, error = anchor(sampler, state)
    assert error < 3e-3
    assert omega == pytest.approx(logsumexp(logs) / length, abs=4 * error)
