from itertools import product

import numpy as np
import pytest

from celoop.analysis.faces import find_faces
from celoop.analysis.hull import Hull


def grid(components, total=6):
    return np.array([c for c in product(range(total + 1), repeat=components) if sum(c) == total])


def random_hull(amounts):
    return Hull(amounts, np.random.default_rng(0).normal(size=len(amounts)))


@pytest.mark.parametrize(
    ("components", "edges", "faces"), [(1, 0, 0), (2, 1, 0), (3, 3, 1), (4, 6, 4)]
)
def test_the_subsystems_of_an_alloy_keep_its_ground_states(components, edges, faces):
    amounts = grid(components)
    hull = random_hull(amounts)
    for dimension, count in ((1, edges), (2, faces)):
        found = find_faces(hull, np.ones(len(amounts)), dimension, limit=10)
        assert len(found) == count
        for face in found:
            assert np.count_nonzero(amounts[face.rows].any(axis=0)) == dimension + 1
            alone = Hull(hull.fractions[face.rows], hull.energies[face.rows])
            assert np.allclose(alone.above, hull.above[face.rows])


def test_the_diagonals_of_a_square_are_not_subsystems():
    amounts = np.array([[a, 4 - a, b, 4 - b] for a in range(5) for b in range(5)])
    hull, atoms = random_hull(amounts), np.full(len(amounts), 2.0)
    assert len(find_faces(hull, atoms, 1, limit=10)) == 4
    (square,) = find_faces(hull, atoms, 2, limit=10)
    assert (len(square.corners), len(square.rows)) == (4, 25)


def test_the_axis_of_an_intercalation_compound_is_its_content():
    x = np.array([1, 0.25, 0, 0.5, 0.75])
    amounts = np.column_stack([x, np.ones(5), np.full(5, 2)])
    (edge,) = find_faces(random_hull(amounts), amounts.sum(axis=1), 1, limit=1)
    assert edge.points[:, 0] == pytest.approx(x)


def test_tie_lines_join_a_compound_to_the_corners():
    hull = Hull([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1], [1, 1, 0]], [0, 0, 0, -1, 1])
    assert hull.tie_lines.tolist() == [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]]
