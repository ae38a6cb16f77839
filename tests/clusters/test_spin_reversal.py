import numpy as np
import pytest

from celoop import ClusterSpace
from celoop.clusters.spin_reversal import even_part
from celoop.lattice.lattice import Lattice
from celoop.lattice.ordering import Ordering
from celoop.lattice.species import turned
from celoop.lattice.supercell import Supercell
from celoop.modelling.dataset import Dataset
from celoop.modelling.entries import Entry
from celoop.modelling.models import fit_model
from celoop.modelling.settings import FitSettings
from helpers.lattices import FCC


def orderings(species, count, odds=None):
    lattice = Lattice.build(3.6 * FCC, [[0, 0, 0]], [species])
    supercell, rng = Supercell(lattice, np.diag([2, 2, 3])), np.random.default_rng(0)
    return [Ordering(supercell, rng.choice(len(species), 12, p=odds)) for _ in range(count)]


def mirror(ordering):
    [site] = ordering.lattice.species
    return Ordering(ordering.supercell, [site.index(turned(name)) for name in ordering.names])


@pytest.mark.parametrize("basis", ["sinusoid", "indicator"])
def test_the_even_part_is_the_mean_over_mirror_images(basis):
    found = orderings(["Fe_up", "Fe_down", "Ni", "Vacancy"], 5)
    space = ClusterSpace(found[0].lattice, {2: 3.7, 3: 2.6}, basis)
    plain, turned_round = (space.feature_matrix(each) for each in (found, map(mirror, found)))
    np.testing.assert_allclose(plain @ even_part(space), (plain + turned_round) / 2, atol=1e-12)
    assert even_part(ClusterSpace(orderings(["Fe_up", "Ni"], 1)[0].lattice, {2: 2.6})) is None


@pytest.mark.parametrize("method", ["l1", "l0l2"])
def test_a_fit_to_spins_that_are_mostly_up_holds_for_those_that_are_mostly_down(method):
    found = orderings(["Fe_up", "Fe_down", "Ni"], 30, [0.6, 0.1, 0.3])
    space = ClusterSpace(found[0].lattice, {2: 3.7})

    def energy(ordering):
        structure = ordering.to_structure()
        signs = np.sign([getattr(species, "spin", 0) for species in structure.species])
        first, second, _, _ = structure.get_neighbor_list(2.6)
        return -0.02 * signs[first] @ signs[second] - 8.0 * np.abs(signs).sum()

    rng = np.random.default_rng(1)
    entries = [
        Entry(str(n), "", 0, "accepted", energy_ev=energy(o) + rng.normal(0, 0.005), ordering=o)
        for n, o in enumerate(found)
    ]
    fit = fit_model(Dataset.from_entries(entries, space), space, FitSettings(nested=False), method)
    images = list(map(mirror, found))
    plain, mirrored = space.feature_matrix(found), space.feature_matrix(images)
    np.testing.assert_allclose(mirrored @ fit.coefficients, plain @ fit.coefficients, atol=1e-9)
    np.testing.assert_allclose(fit.uncertainty.std(mirrored), fit.uncertainty.std(plain), rtol=1e-3)
    np.testing.assert_allclose(
        12 * mirrored @ fit.coefficients, list(map(energy, images)), atol=0.03
    )
