from itertools import product

import numpy as np
import pytest

from celoop.lattice.hermite import hermite_form, hermite_form_batch
from celoop.lattice.lattice import Lattice
from celoop.lattice.ordering import Ordering
from celoop.lattice.supercell import Supercell, distinct_supercells
from helpers.lattices import fcc, hcp, rocksalt, rocksalt_with_tetrahedra


def random_ordering(lattice, rng):
    while not 1 <= abs(np.linalg.det(matrix := rng.integers(-2, 3, (3, 3)))) <= 12:
        pass
    supercell = Supercell(lattice, matrix)
    limits = [len(lattice.species[site]) for site in supercell.prim_sites]
    return Ordering(supercell, rng.integers(0, limits))


def test_hermite_form_names_the_superlattice():
    matrices = np.random.default_rng(0).integers(-4, 5, (200, 3, 3))
    matrices = matrices[np.abs(np.linalg.det(matrices)) > 0.5]
    for matrix, form in zip(matrices, hermite_form_batch(matrices), strict=True):
        assert np.array_equal(form, hermite_form(matrix))
        change = form @ np.linalg.inv(matrix)
        assert change == pytest.approx(np.rint(change))
        assert abs(np.linalg.det(change)) == pytest.approx(1)


def test_distinct_superlattices_match_hart_and_forcade():
    lattice = Lattice.from_structure(fcc())
    counts = [len(distinct_supercells(lattice, size)) for size in range(1, 11)]
    assert counts == [1, 2, 3, 7, 5, 10, 7, 20, 14, 18]


@pytest.mark.parametrize(("prim", "counts"), [(fcc(), [2, 2, 6, 19, 28]), (hcp(), [3, 10, 50])])
def test_keys_count_the_distinct_orderings(prim, counts):
    lattice, seen = Lattice.from_structure(prim), set()
    for size, expected in enumerate(counts, start=1):
        keys = {
            Ordering(supercell, occupancy).key
            for supercell in distinct_supercells(lattice, size)
            for occupancy in product(range(2), repeat=supercell.n_sites)
        }
        assert len(keys - seen) == expected
        seen |= keys


@pytest.mark.parametrize("prim", [hcp(), rocksalt(), rocksalt_with_tetrahedra()])
def test_key_survives_symmetry_repetition_and_storage(prim):
    lattice, rng = Lattice.from_structure(prim), np.random.default_rng(1)
    for _ in range(15):
        ordering = random_ordering(lattice, rng)
        cell = ordering.supercell
        target = Supercell(lattice, cell.matrix @ rng.choice(lattice.symmetry.rotations).T)
        rotated = np.empty_like(ordering.occupancy)
        rotated[cell.site_images(target)[-1]] = ordering.occupancy[rng.choice(cell.translations)]
        same = [
            Ordering(target, rotated),
            Ordering(cell, ordering.occupancy[rng.choice(cell.permutations)]),
            ordering.tiled(Supercell(lattice, [[2, 1, 0], [0, 1, 0], [0, 0, 3]] @ cell.matrix)),
            ordering.canonical(),
            Ordering.from_dict(lattice, ordering.as_dict()),
        ]
        assert {(o.key, o.element_key) for o in same} == {(ordering.key, ordering.element_key)}


def test_canonical_ordering_is_the_same_crystal():
    from pymatgen.analysis.structure_matcher import StructureMatcher

    lattice, rng = Lattice.from_structure(hcp(("Ti", "Zr", "Hf"))), np.random.default_rng(2)
    matcher = StructureMatcher(ltol=1e-3, stol=1e-3, angle_tol=0.1)
    for _ in range(5):
        ordering = random_ordering(lattice, rng)
        assert matcher.fit(ordering.to_structure(), ordering.canonical().to_structure())


def test_key_outlives_a_new_species_or_lattice_parameter():
    before = Lattice.from_structure(fcc(("Cu", "Au")))
    after = Lattice.from_structure(fcc(("Cu", "Ag", "Au"), a=4.1))
    ordering = random_ordering(before, np.random.default_rng(3))
    assert Ordering.from_dict(after, ordering.as_dict()).key == ordering.key
    with pytest.raises(ValueError, match="other sites"):
        Ordering.from_dict(Lattice.from_structure(hcp()), ordering.as_dict())


def test_element_key_is_blind_to_oxidation_states():
    lattice = Lattice.from_structure(rocksalt(("Mn2+", "Mn3+", "Mn4+"), ("O2-",)))
    supercell = Supercell(lattice, np.diag([2, 1, 1]))
    first, second = Ordering(supercell, [0, 2, 0, 0]), Ordering(supercell, [1, 1, 0, 0])
    assert first.key != second.key
    assert first.element_key == second.element_key
    assert (first.formula, first.charge) == ("Mn2 O2", 2)
