"""The search against every ordering of the same cells, and the ordering energy against theory."""

import numpy as np
import pytest
from scipy.optimize import linprog

from celoop.expansion.expansion import ClusterExpansion
from celoop.ground_states.scale import LEAST_ORDERING_ENERGY_EV, ordering_energy
from celoop.ground_states.search import search_hull
from celoop.ground_states.space import SearchSpace
from celoop.lattice.compositions.space import CompositionSpace
from celoop.lattice.enumeration.crowding import Crowding
from celoop.lattice.ordering import Ordering
from celoop.lattice.supercell import distinct_supercells
from helpers.lattice_models import ising
from helpers.lattices import fcc


def shares_and_energies(model, orderings):
    sizes = np.array([ordering.supercell.size for ordering in orderings])
    shares = np.array([ordering.occupancy.mean() for ordering in orderings])
    return shares, model.predict_many(orderings) / sizes


@pytest.mark.parametrize("species", [("Cu", "Au"), ("Cu", "Vacancy")])
@pytest.mark.parametrize("seed", range(3))
def test_annealing_alone_reaches_the_hull_of_every_filling(species, seed):
    rng = np.random.default_rng(seed)
    model = ising(fcc(species), 5.0, [-1, *rng.normal(0, 0.3, 2)], field=0.01)
    lattice = model.space.lattice
    cells = {size: list(distinct_supercells(lattice, size)) for size in (1, 4)}
    every = [
        Ordering(cell, np.array(codes))
        for size in cells
        for cell in cells[size]
        for codes in np.ndindex(*[2] * size)
    ]
    space = SearchSpace(CompositionSpace(lattice), cells, Crowding(lattice, 0.0), 0, 20)
    assert not space.listed

    x, found = shares_and_energies(model, search_hull(space, model, every[:2], 200, rng))
    for share, energy in zip(*shares_and_energies(model, every), strict=True):
        assert linprog(found, A_eq=[x, np.ones_like(x)], b_eq=[share, 1]).fun < energy + 1e-7


def test_a_model_without_interactions_keeps_its_end_members():
    space = ising(fcc(), 3.0, [0]).space
    model, lattice = ClusterExpansion(space, [-3.0, 0.2, 0.0]), space.lattice
    cells = {size: list(distinct_supercells(lattice, size)) for size in (1, 4)}
    orderings = SearchSpace(CompositionSpace(lattice), cells, Crowding(lattice, 0.0), 2, 5)
    found = search_hull(orderings, model, [], 8, np.random.default_rng(0))
    assert sorted(ordering.formula for ordering in found) == ["Au1", "Cu1"]


def test_the_ordering_energy_is_per_site_and_ignores_what_lies_outside_the_hull():
    assert ordering_energy([0.4, -1.6, 3.0, -np.inf], [4, 8, 10, 2]) == pytest.approx(0.2)
    assert ordering_energy([-np.inf], [2]) == ordering_energy([0], [2]) == LEAST_ORDERING_ENERGY_EV
