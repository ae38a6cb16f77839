import numpy as np
import pytest
from pymatgen.analysis.ewald import EwaldSummation

from celoop.clusters.ewald import COULOMB_EV_ANGSTROM, ewald_kernel
from celoop.clusters.space import ClusterSpace
from celoop.lattice.ordering import Ordering
from celoop.lattice.supercell import Supercell
from helpers.brute_force import random_ordering
from helpers.lattices import FCC, disordered, fluorite, rocksalt, rocksalt_with_tetrahedra

SPINEL = rocksalt_with_tetrahedra(("Li+", "Mn3+", "Vacancy"), ("Li+", "Vacancy"))
SLAB = disordered(
    [[3, 0, 0], [1.1, 3.2, 0], [0.4, 0.3, 25]],
    [[0, 0, 0.1], [0.4, 0.5, 0.17], [0.1, 0.2, 0.93]],
    [("Li+", "Mg2+"), ("O2-", "F-"), ("Na+", "Vacancy")],
)


@pytest.mark.parametrize(
    ("cell", "anion", "nearest", "madelung"),
    [
        (FCC, 0.5, 0.5, 1.747564594633),
        (np.eye(3), 0.5, np.sqrt(3) / 2, 1.762674773071),
        (FCC, 0.25, np.sqrt(3) / 4, 1.638055053389),
    ],
    ids=["rocksalt", "caesium chloride", "zincblende"],
)
@pytest.mark.parametrize("matrix", [np.eye(3), [[3, 1, 0], [0, 2, 5], [1, 0, 4]]])
def test_madelung_constants(cell, anion, nearest, madelung, matrix):
    prim = disordered(5 * cell, [[0, 0, 0], [anion] * 3], [("Li+", "Na+"), ("Cl-",)])
    space = ClusterSpace(prim, {}, ewald=True)
    supercell = Supercell(space.lattice, matrix)
    energy = space.features(Ordering(supercell, np.zeros(supercell.n_sites)))[-1]
    assert energy == pytest.approx(-madelung * COULOMB_EV_ANGSTROM / (5 * nearest), rel=1e-11)


@pytest.mark.parametrize("prim", [rocksalt(), SPINEL, fluorite(), SLAB])
@pytest.mark.parametrize(
    "matrix",
    [[[2, 1, 0], [0, 2, -1], [1, 0, 2]], np.diag([1, 1, 6]), [[2, 1, 1], [0, 2, 1], [0, 0, 2]]],
)
def test_the_feature_and_the_kernel_agree_with_pymatgen(prim, matrix):
    space = ClusterSpace(prim, {}, ewald=True)
    supercell = Supercell(space.lattice, matrix)
    ordering = random_ordering(supercell, np.random.default_rng(0), neutral=True)
    expected = EwaldSummation(ordering.to_structure()).total_energy
    assert space.features(ordering)[-1] * supercell.size == pytest.approx(expected, abs=1e-6)
    sites, cells = supercell.prim_sites, supercell.site_cells
    charges = space.lattice.charges[sites, ordering.occupancy]
    apart = supercell.cell_index(cells[None] - cells[:, None])
    dense = ewald_kernel(supercell)[sites[:, None], sites[None], apart]
    assert charges @ dense @ charges / 2 == pytest.approx(expected, abs=1e-6)


def test_limno2_less_one_li_is_rejected_with_its_net_charge():
    prim = rocksalt(("Li+", "Mn3+", "Mn4+", "Vacancy"), ("O2-",))
    space = ClusterSpace(prim, {2: 3.0}, ewald=True)
    ordering = Ordering(Supercell(space.lattice, np.diag([2, 2, 1])), [3, 0, 1, 1, 0, 0, 0, 0])
    structure = ordering.to_structure()
    for charged in (ordering, structure):
        with pytest.raises(ValueError, match=r"net charge of -1"):
            space.features(charged)
    assert np.allclose(
        ClusterSpace(prim, {2: 3.0}).features(structure), space.correlations(ordering)
    )
