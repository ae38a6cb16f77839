from collections import Counter

import numpy as np
import pytest
from pymatgen.core import Structure

from celoop.clusters.basis import BASES, site_functions
from celoop.clusters.settings import ClusterSettings
from celoop.clusters.space import ClusterSpace
from celoop.lattice.supercell import Supercell, distinct_supercells
from celoop.support.errors import InputError
from helpers.brute_force import BruteForce, random_ordering
from helpers.lattices import (
    FCC,
    disordered,
    fcc,
    hcp,
    rocksalt,
    rocksalt_with_tetrahedra,
    simple_cubic,
)


def shapes(space):
    return [(o.order, o.multiplicity, o.shape, o.labellings.tolist()) for o in space.orbits]


@pytest.mark.parametrize(
    ("prim", "cutoffs", "orbits", "by_order", "terms"),
    [
        (rocksalt(), {2: 7.1, 3: 4.0, 4: 4.0}, 34, [4, 53, 32, 71], 162),
        (rocksalt_with_tetrahedra(), {2: 7.1, 3: 4.0, 4: 3.0}, 59, [8, 267, 682, 516], 1475),
    ],
)
def test_the_papers_spaces(prim, cutoffs, orbits, by_order, terms):
    space = ClusterSpace(prim, cutoffs, ewald=True)
    counts = Counter(space.orders.tolist())
    assert (len(space), len(space.orbits)) == (terms, orbits)
    assert [counts[order] for order in (1, 2, 3, 4)] == by_order
    assert (space.orders[0], space.orders[-1]) == (0, -1)
    assert len(set(space.labels)) == terms


@pytest.mark.parametrize(
    ("prim", "cutoffs"),
    [
        (fcc(("Cu", "Ag", "Au")), {2: 5.0, 3: 4.1, 4: 3.0}),
        (hcp(("Ti", "Zr", "Hf")), {2: 5.3, 3: 3.1, 4: 3.1}),
        (rocksalt(("Li+", "Mn3+", "Vacancy")), {2: 3.7, 3: 3.0, 5: 3.7}),
        (rocksalt_with_tetrahedra(("Li+", "Mn3+", "Vacancy"), ("Li+", "Vacancy")), {2: 4, 3: 3}),
    ],
)
def test_every_labelled_cluster_is_in_exactly_one_column(prim, cutoffs):
    space = ClusterSpace(prim, cutoffs)
    brute = BruteForce(space)
    everything = brute.every_labelled_cluster()
    assert set().union(*brute.columns.values()) == everything
    assert [len(keys) for keys in brute.columns.values()] == space.multiplicities[1:].tolist()
    assert space.multiplicities[1:].sum() == len(everything)


@pytest.mark.parametrize("origin", [(0, 0, 0), (0.5, 0.5, 0.5), (0.137, 0.9999999, -0.41)])
def test_the_fcc_tetrahedron_appears_wherever_the_origin_is(origin):
    space = ClusterSpace(disordered(4.2 * FCC, [origin], [("Cu", "Au")]), {4: 3.0})
    assert [(o.order, o.multiplicity) for o in space.orbits] == [(0, 1), (1, 1), (4, 2)]


def test_cutoffs_are_inclusive_and_no_more():
    assert ClusterSpace(simple_cubic(a=4.0), {2: 4.0}).multiplicities.tolist() == [1, 1, 3]
    assert len(ClusterSpace(simple_cubic(a=4.0), {2: 3.999})) == 2


def test_the_octahedron_of_six_sites():
    space = ClusterSpace(fcc(a=4.0), {6: 4.0})
    assert (space.orbits[-1].order, space.orbits[-1].multiplicity) == (6, 1)


@pytest.mark.parametrize("noise", [1e-6, 1e-5, 1e-3])
def test_a_perturbed_rhombohedral_cell_gives_the_clean_space(noise):
    cell = np.array([[0, 1.66, 4.7], [-1.4376, -0.83, 4.7], [1.4376, -0.83, 4.7]])
    positions = np.array([[0, 0, 0], [0.5, 0.5, 0.5], [0.24] * 3, [0.76] * 3])
    species = [("Li+", "Vacancy"), ("Ni3+", "Ni4+"), ("O2-",), ("O2-",)]
    rng = np.random.default_rng(1)
    shaken = disordered(
        cell + rng.uniform(-noise, noise, (3, 3)),
        positions + rng.uniform(-noise, noise, (4, 3)) @ np.linalg.inv(cell),
        species,
    )
    clean, space = (
        ClusterSpace(prim, {2: 6.0, 3: 4.5})
        for prim in (disordered(cell, positions, species), shaken)
    )
    assert shapes(space) == shapes(clean)
    assert "R-3m" in str(space)


@pytest.mark.parametrize(
    "matrix", [[[-1, 1, 1], [1, -1, 1], [1, 1, -1]], [[1, 0, 0], [3, 1, 0], [-2, 4, 1]]]
)
def test_columns_do_not_depend_on_how_the_lattice_is_written(matrix):
    prim = rocksalt_with_tetrahedra(("Li+", "Mn3+", "Vacancy"), ("Li+", "Mn2+", "Vacancy"))
    other = Structure.from_sites((prim * matrix).sites[::-1])
    other.translate_sites(range(len(other)), [0.11, 0.23, 0.37])
    first, second = (ClusterSpace(each, {2: 6.5, 3: 4.3, 4: 3.0}) for each in (prim, other))
    ordering = random_ordering(
        Supercell(first.lattice, np.diag([3, 2, 1])), np.random.default_rng(0)
    )
    assert shapes(first) == shapes(second)
    assert second.features(ordering.to_structure()) == pytest.approx(first.features(ordering))


def test_the_order_of_listed_species_changes_nothing():
    spaces = [
        ClusterSpace(fcc(names), {2: 4}) for names in (("Cu", "Ag", "Au"), ("Au", "Cu", "Ag"))
    ]
    assert spaces[0].as_dict() == spaces[1].as_dict()


@pytest.mark.parametrize("cutoffs", [{2: 4.5, 3: 3.7}, {2: 2.2, 3: 3.0, 4: 3.7}, {4: 3.0}])
def test_the_hierarchy_is_the_brute_force_list_of_sub_clusters(cutoffs):
    prim = rocksalt(("Li+", "Mn3+", "Ti4+"), ("O2-", "F-", "Vacancy"))
    space = ClusterSpace(prim, cutoffs, ewald=True)
    contained = BruteForce(space).contained()
    rows = set(map(tuple, space.hierarchy.tolist()))
    assert {(p, c) for p, c in contained if space.orders[c] == space.orders[p] + 1} <= rows
    closure = set(rows)
    for _ in range(3):
        closure |= {(p, c) for p, middle in closure for m, c in rows if m == middle}
    assert closure == contained
    by_orbit = np.unique(space.orbit_index[space.hierarchy], axis=0)
    assert np.array_equal(space.orbit_hierarchy, by_orbit)


def test_aliased_orbits_account_for_the_rank_that_small_cells_lose():
    space = ClusterSpace(fcc(), {2: 8.0})
    rng = np.random.default_rng(0)
    cube = [Supercell(space.lattice, 2 * np.eye(3))]
    for cells in (
        cube,
        distinct_supercells(space.lattice, 3),
        distinct_supercells(space.lattice, 9),
    ):
        orderings = [random_ordering(cell, rng) for cell in cells for _ in range(60)]
        rank = np.linalg.matrix_rank(space.feature_matrix(orderings), tol=1e-8)
        assert len(space.aliased_orbits(cells)) == len(space) - rank
    # The third neighbour folds onto the first, and the fourth onto the site itself.
    assert {(2, 4), (1, 5)} <= set(space.aliased_orbits(cube))
    assert space.aliased_orbits([*cube, Supercell(space.lattice, 7 * np.eye(3))]) == []


def test_the_sinusoid_basis_is_the_papers():
    assert site_functions("sinusoid", 2).tolist() == [[-1, 1]]
    root = np.sqrt(3) / 2
    assert np.allclose(site_functions("sinusoid", 3), [[-1, 0.5, 0.5], [0, -root, root]])
    assert np.allclose(site_functions("chebyshev", 3), [[-1, 0, 1], [1, -1, 1]])


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("n", range(2, 9))
def test_bases_are_complete_and_can_be_orthonormal(basis, n):
    plain, unit = (np.vstack([np.ones(n), site_functions(basis, n, o)]) for o in (False, True))
    assert np.linalg.matrix_rank(plain) == n
    assert np.allclose(unit @ unit.T / n, np.eye(n))


@pytest.mark.parametrize("cutoffs", [{2: 710}, {2: 12, 3: 12, 4: 12}, {2: 5, 7: 6}, {3: 1e200}])
def test_huge_spaces_are_refused_with_the_count_and_the_limit(cutoffs):
    with pytest.raises(InputError, match=r"about [\d,.e+]+ terms; the limit is 50,000"):
        ClusterSpace(rocksalt_with_tetrahedra(), cutoffs)


def test_the_estimate_of_a_refused_space_is_close(monkeypatch):
    prim, cutoffs = rocksalt(), {2: 9.0, 3: 8.0, 4: 6.0}
    exact = len(ClusterSpace(prim, cutoffs))
    monkeypatch.setattr("celoop.clusters.limits.MAX_TERMS", 100)
    with pytest.raises(InputError) as refusal:
        ClusterSpace(prim, cutoffs)
    estimate = str(refusal.value).split("about ")[1].split()[0].replace(",", "")
    assert 0.6 * exact < int(estimate) < 1.3 * exact


def test_a_space_just_over_the_limit_is_refused_with_its_exact_count():
    with pytest.raises(InputError, match=r"give 5\d,\d\d\d terms; the limit is 50,000"):
        ClusterSpace(rocksalt_with_tetrahedra(), {2: 19, 3: 7, 4: 5})


@pytest.mark.parametrize(
    ("cutoffs", "cause"),
    [([6, 4], "orders"), ({1: 3}, "from 2"), ({2: -1}, "positive"), ({2: "far"}, "not a number")],
)
def test_bad_cutoffs_name_their_cause(cutoffs, cause):
    with pytest.raises(InputError, match=cause):
        ClusterSpace(fcc(), cutoffs)
    with pytest.raises(ValueError, match=cause):
        ClusterSettings(cutoffs=cutoffs)


def test_other_mistakes_name_their_cause():
    with pytest.raises(InputError, match="sinusoid, indicator, chebyshev"):
        ClusterSpace(fcc(), {2: 4}, basis="fourier")
    with pytest.raises(InputError, match="oxidation states"):
        ClusterSpace(fcc(), {2: 4}, ewald=True)
    with pytest.raises(InputError, match="nothing to expand"):
        ClusterSpace(fcc(("Cu",)), {2: 4})


def test_a_space_prints_as_a_table():
    lines = str(ClusterSpace(simple_cubic(), {2: 4.0})).splitlines()
    assert "3 terms" in lines[0]
    assert "Pm-3m" in lines[1]
    assert lines[-1].split() == ["2", "pair", "4.000", "3", "A-A", "1", "2"]
