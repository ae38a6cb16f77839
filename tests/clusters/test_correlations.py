import numpy as np
import pytest
from pymatgen.core import Structure
from scipy.spatial.transform import Rotation

from celoop.clusters.space import ClusterSpace
from celoop.lattice.ordering import Ordering
from celoop.lattice.supercell import Supercell
from celoop.support.errors import InputError
from helpers.brute_force import BruteForce, random_ordering
from helpers.lattices import fcc, hcp, rocksalt, rocksalt_with_tetrahedra

MATRICES = [np.eye(3), np.diag([2, 1, 1]), [[2, 1, 0], [0, 2, -1], [1, 0, 2]]]


@pytest.mark.parametrize(
    ("prim", "cutoffs", "options"),
    [
        (fcc(("Cu", "Ag", "Au")), {2: 8.0, 3: 5.0, 4: 4.0}, {}),
        (hcp(("Ti", "Zr", "Hf")), {2: 5.3, 3: 4.3}, {"basis": "chebyshev"}),
        (rocksalt(), {2: 7.1, 3: 4.0, 4: 4.0}, {"basis": "indicator"}),
        (rocksalt_with_tetrahedra(), {2: 3.6, 3: 2.2}, {"orthonormal": True}),
    ],
)
def test_correlations_equal_a_brute_force_sum(prim, cutoffs, options):
    space = ClusterSpace(prim, cutoffs, **options)
    brute, rng = BruteForce(space), np.random.default_rng(0)
    orderings = [random_ordering(Supercell(space.lattice, matrix), rng) for matrix in MATRICES]
    expected = [brute.correlations(ordering) for ordering in orderings]
    assert np.allclose(space.feature_matrix(orderings), expected, rtol=0, atol=1e-12)


def test_known_correlations_of_l10():
    space = ClusterSpace(fcc(a=4.0), {2: 4.0, 3: 3.0, 4: 3.0})
    positions = [[0, 0, 0], [0.5, 0.5, 0], [0.5, 0, 0.5], [0, 0.5, 0.5]]
    structure = Structure(4 * np.eye(3), ["Cu", "Cu", "Au", "Au"], positions)
    assert space.features(structure) == pytest.approx([1, 0, -1 / 3, 1, 0, 1])


@pytest.mark.parametrize("seed", range(4))
def test_features_ignore_rotation_translation_site_order_and_repetition(seed):
    space = ClusterSpace(rocksalt(), {2: 7.1, 3: 4.0, 4: 4.0}, ewald=True)
    rng = np.random.default_rng(seed)
    ordering = random_ordering(Supercell(space.lattice, MATRICES[2]), rng, neutral=True)
    repeated = ordering.to_structure() * [[1, 1, 0], [0, 2, 0], [0, 0, 1]]
    shuffle = rng.permutation(len(repeated))
    moved = Structure(
        repeated.lattice.matrix @ Rotation.random(rng=rng).as_matrix(),
        [repeated.species[i] for i in shuffle],
        repeated.frac_coords[shuffle] + rng.random(3),
    )
    assert np.allclose(space.features(moved), space.features(ordering), rtol=0, atol=1e-10)


def test_a_batch_equals_its_rows_one_by_one(monkeypatch):
    monkeypatch.setattr("celoop.clusters.correlations._BLOCK", 1000)
    monkeypatch.setattr("celoop.clusters.ewald._BLOCK", 50)
    space = ClusterSpace(rocksalt(), {2: 5.0, 3: 3.0}, ewald=True)
    rng = np.random.default_rng(0)
    cells = [Supercell(space.lattice, matrix) for matrix in MATRICES]
    orderings = [random_ordering(cells[i], rng, neutral=True) for i in rng.integers(3, size=40)]
    expected = [space.features(ordering) for ordering in orderings]
    assert np.allclose(space.feature_matrix(iter(orderings)), expected, rtol=0, atol=1e-12)
    assert np.allclose(space.correlations(orderings[0]), expected[0][:-1])
    assert space.feature_matrix([]).shape == (0, len(space))


def test_tables_give_the_correlations_and_the_energy():
    space = ClusterSpace(rocksalt(), {2: 4.5, 3: 4.0, 4: 3.0})
    rng = np.random.default_rng(0)
    supercell = Supercell(space.lattice, MATRICES[2])
    ordering, coefficients = random_ordering(supercell, rng), rng.normal(size=len(space))
    features = space.features(ordering)
    for orbit in space.orbits[1:]:
        sites = supercell.index(orbit.sites, orbit.cells + supercell.cells[:, None, None])
        codes = tuple(ordering.occupancy[sites].reshape(-1, orbit.order).T)
        assert np.allclose([table[codes].mean() for table in orbit.tables], features[orbit.columns])
        energy = orbit.energy_table(coefficients)[codes].sum() / supercell.size
        assert energy == pytest.approx(features[orbit.columns] @ coefficients[orbit.columns])


def test_what_is_not_on_the_lattice_is_refused():
    space = ClusterSpace(fcc(), {2: 4.0})
    with pytest.raises(ValueError, match="Ni"):
        space.features(Structure(space.lattice.cell, ["Ni"], [[0, 0, 0]]))
    other = ClusterSpace(fcc(("Ag", "Pd")), {2: 4.0}).lattice
    with pytest.raises(InputError, match="Pd"):
        space.features(Ordering(Supercell(other, np.eye(3)), [0]))
