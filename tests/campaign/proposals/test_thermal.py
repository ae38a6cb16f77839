"""Large thermal cells, and the calculations spent on them."""

import numpy as np
import pytest

from celoop.campaign.proposals.thermal import thermal_cells
from celoop.clusters.space import ClusterSpace
from celoop.expansion.expansion import ClusterExpansion
from celoop.lattice.enumeration.orderings import enumerate_orderings
from celoop.modelling.entries import Entry
from helpers.lattices import fcc, rocksalt
from helpers.loops import Loop


def cells(prim, sizes, compositions=None):
    space = ClusterSpace(prim, {2: 3.1})
    model = ClusterExpansion(space, 0.1 * (space.orders == 2))
    orderings = enumerate_orderings(space.lattice, sizes)
    entries = [
        Entry(o.key, "", 0, "accepted", energy_ev=model.predict(o), ordering=o)
        for o in orderings
        if compositions is None or compositions(o)
    ]
    return model, thermal_cells(model, entries, 0)


def test_they_are_large_span_the_range_and_order_as_they_cool():
    model, found = cells(fcc(), [1, 2, 4])
    orderings = [cell.ordering for cell in found]
    gold = np.array([o.counts.get("Au", 0) / o.n_atoms for o in orderings])
    assert {o.n_atoms for o in orderings} == {48} and gold.min() < 0.15 and gold.max() > 0.85
    assert [cell.energy_ev for cell in found] == pytest.approx(model.predict_many(orderings))
    heights = np.reshape([cell.above_hull_mev_per_atom for cell in found], (-1, 4)).mean(axis=0)
    assert heights[-1] < 0.7 * heights[0]


def test_they_keep_to_the_one_neutral_composition_of_the_data():
    prim = rocksalt(("Li+", "Mn3+", "Mn2+"), ("O2-",))
    _, found = cells(prim, [2, 4], lambda ordering: "Mn2+" not in ordering.counts)
    assert {tuple(sorted(cell.ordering.counts.items())) for cell in found} == {
        (("Li+", 18), ("Mn3+", 18), ("O2-", 36))
    }


@pytest.mark.parametrize(("asked", "expected"), [(None, [0, 0, 0]), (3, [0, 2, 1])])
def test_cells_beyond_a_given_limit_are_calculated_only_when_asked_for(tmp_path, asked, expected):
    truth = ClusterExpansion(ClusterSpace(fcc(a=3.9), {2: 2.8}), [-3.0, 0.2, 0.1])
    loop = Loop(tmp_path, truth.predict, loop={"thermal_cells": asked})
    for _ in range(3):
        score = loop.step().models["l0l2"]
    large = [e.iteration for e in loop.entries if e.ordering.supercell.size > 6]
    assert np.bincount(large, minlength=4)[1:].tolist() == expected
    assert score.thermal_error_mev_per_atom < 0.2
