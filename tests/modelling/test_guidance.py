"""Fits with a surrogate, on planted models whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest

from celoop.clusters.space import ClusterSpace
from celoop.lattice.lattice import Lattice
from celoop.lattice.ordering import Ordering
from celoop.lattice.supercell import Supercell
from celoop.modelling.anchoring import Anchors
from celoop.modelling.dataset import Dataset, twin_rows
from celoop.modelling.entries import Entry
from celoop.modelling.fits import Fit
from celoop.modelling.models import fit_model
from celoop.modelling.settings import FitSettings
from celoop.modelling.statistics import learn_statistics
from helpers.calculations import FCC

QUICK = FitSettings(nested=False, effort=0.1, folds=3)
SLOPE, FEW = 1.25, np.arange(16)


@pytest.fixture(scope="module")
def space():
    return ClusterSpace(Lattice.build(3.9 * FCC, [[0, 0, 0]], [["Cu", "Ag", "Au"]]), {2: 6, 3: 3})


def planted(space, seed=0):
    """120 orderings at two levels, which share most of their interactions and of their misfit."""
    rng, cell = np.random.default_rng(seed), Supercell(space.lattice, np.diag([2, 2, 3]))
    shares = rng.dirichlet([2] * 3, 120)
    orderings = [Ordering(cell, rng.choice(3, 12, p=share)) for share in shares]
    sizes = 0.05 * (space.orders > 1) * (2.7 / np.maximum(space.diameters, 2.7)) ** 2
    cheap = Dataset.from_predictions(orderings, space, sizes * rng.normal(size=len(space)))
    cheap = replace(cheap, ids=np.arange(120).astype(str))
    cheap = replace(cheap, energies=cheap.energies + 0.002 * rng.normal(size=120))
    own = cheap.features @ (0.05 * sizes * rng.normal(size=len(space)))
    energies = SLOPE * cheap.energies + own + 0.0003 * rng.normal(size=120)
    energies += cheap.amounts @ [-3.0, -2.0, -4.0]
    return replace(cheap, energies=energies, twins=np.arange(120), surrogate=cheap)


def error(data, coefficients):
    return np.sqrt(np.mean((data.features @ coefficients - data.energies)[len(FEW) :] ** 2))


@pytest.mark.parametrize("method", ["l0l2", "l1"])
def test_a_good_surrogate_is_worth_many_rows(space, method, tmp_path):
    data = planted(space)
    guided = fit_model(data.subset(FEW), space, QUICK, method)
    alone = fit_model(replace(data.subset(FEW), surrogate=None), space, QUICK, method)
    assert error(data, guided.coefficients) < min(0.0033, error(data, alone.coefficients) / 2)
    assert guided.trust.slope == pytest.approx(SLOPE, abs=0.1)
    # A twin's misfit is known, but a model's error is that of the model alone.
    assert 1.5 < guided.cv_mev_per_atom < 4.5
    guided.save(tmp_path / "fit.json")
    assert Fit.load(tmp_path / "fit.json").trust == guided.trust


def test_error_bars_are_as_large_as_the_errors(space):
    squares = []
    for seed in range(4):
        data = planted(space, seed)
        statistics = learn_statistics(data.subset(FEW), space)
        mean, rest = statistics.inference.mean, data.subset(np.arange(len(FEW), len(data)))
        predicted = rest.features @ mean
        claimed = statistics.uncertainty(mean).total_std(
            rest.features, rest.amounts, predicted, rest.sizes
        )
        squares.append(np.mean(((predicted - rest.energies) / claimed) ** 2))
    assert 0.6 < np.sqrt(np.mean(squares)) < 1.4


def test_a_useless_surrogate_leaves_the_plain_fit(space):
    data = planted(space).subset(np.arange(40))
    noise = np.random.default_rng(1).permutation(data.surrogate.energies)
    useless = replace(data, surrogate=replace(data.surrogate, energies=noise))
    guided = fit_model(useless, space, QUICK, "l0l2")
    alone = fit_model(replace(data, surrogate=None), space, QUICK, "l0l2")
    assert np.array_equal(guided.coefficients, alone.coefficients)
    assert not guided.trust.used and "surrogate" in guided.notes[-1]


def test_the_surrogates_zeros_of_energy_do_not_matter(space):
    data = planted(space).subset(FEW)
    cheap = data.surrogate
    shifted = replace(cheap, energies=cheap.energies + cheap.amounts @ [50.0, -7.0, 3.0])
    one, other = (
        learn_statistics(replace(data, surrogate=rows), space).inference.mean
        for rows in (cheap, shifted)
    )
    assert np.abs(cheap.features @ (one - other)).max() < 1e-5


def test_ground_states_are_held_to_the_references_own_energies(space):
    data = planted(space).subset(FEW)
    free, held = (fit_model(data, space, QUICK, "l0l2", hull_tolerance=t) for t in (None, 0.001))
    anchors = Anchors(data)
    assert anchors.worst(held.coefficients) <= 0.001 < anchors.worst(free.coefficients)


def test_a_stored_subset_keeps_the_whole_surrogate(space, tmp_path):
    planted(space).subset(np.array([5, 2])).save(tmp_path / "features.npz")
    loaded = Dataset.load(tmp_path / "features.npz")
    assert (len(loaded), len(loaded.surrogate), loaded.twins.tolist()) == (2, 120, [5, 2])


def test_twins_are_matched_by_their_elements():
    sites = [["Li+", "Mn2+", "Mn3+", "Mn4+"], ["O2-"]]
    lattice = Lattice.build(4.2 * FCC, [[0, 0, 0], [0.5, 0.5, 0.5]], sites)
    cell = Supercell(lattice, np.diag([1, 1, 4]))

    def entry(names, energy=0.0):
        occupancy = [lattice.species[0].index(name) for name in names.split()] + [0] * 4
        return Entry("", "", 0, "accepted", energy_ev=energy, ordering=Ordering(cell, occupancy))

    cheap = [entry("Li+ Li+ Mn3+ Mn3+"), entry("Li+ Li+ Mn2+ Mn4+", -1.0)]
    ours = [entry("Mn3+ Li+ Li+ Mn3+"), entry("Li+ Mn3+ Li+ Mn3+")]
    assert twin_rows(ours, cheap).tolist() == [1, -1]
