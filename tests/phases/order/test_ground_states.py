"""What a diagram is told of a model's ground states."""

import numpy as np
import pytest

from celoop.expansion.expansion import ClusterExpansion
from celoop.ground_states.search import search_hull
from celoop.phases.cells import Shapes
from celoop.phases.order import ground_states
from celoop.phases.order.ground_states import find_ground_states
from celoop.phases.system import System
from helpers.lattice_models import J, ising, square
from helpers.lattices import fcc


def search(model, between=(), limit=100):
    system = System(model, between)
    return find_ground_states(system, Shapes(system.terms), limit, np.random.default_rng(0))


def of_origin(found, origin):
    return [state for state in found.candidates if state.phase.origin == origin]


def test_fcc_has_the_energies_that_counting_bonds_gives():
    found = search(ising(fcc(), 4.1, [-1, 0.02]))
    states = of_origin(found, "ground state")
    assert [state.x[0] for state in states] == [0, 0.25, 0.5, 0.75, 1]
    assert found.left_out == 0
    assert [state.energy / J + 0.06 for state in states] == pytest.approx([6, 0, -2, 0, 6])
    # D0₂₂ differs from L1₂ in one bond in six between second neighbours.
    rivals = [state.energy / J + 0.06 for state in of_origin(found, "rival") if state.x[0] != 0.5]
    assert rivals == pytest.approx([0.02, 0.02])


def test_no_small_ordering_is_left_below_the_hull_of_those_that_are_kept(monkeypatch):
    def without_l10(*given):
        return [ordering for ordering in search_hull(*given) if ordering.occupancy.mean() != 0.5]

    monkeypatch.setattr(ground_states, "search_hull", without_l10)
    states = of_origin(search(ising(fcc(), 4.1, [-1, 0.02])), "ground state")
    assert [state.x[0] for state in states] == [0, 0.25, 0.5, 0.75, 1]


@pytest.mark.parametrize("coupling", [1, -1, 0])
def test_the_scale_is_what_a_random_square_lattice_releases(coupling):
    scale = search(ising(square(), 3.1, [coupling])).scale
    assert scale == pytest.approx(2 * J * abs(coupling), rel=0.2, abs=0)


@pytest.mark.parametrize(
    ("name", "between", "expected"),
    [
        ("li-ni-o", ["NiO2", "LiNiO2"], [0, 1 / 4, 1 / 3, 2 / 5, 1 / 2, 3 / 4, 1]),
        ("zr-o", ["Zr", "Zr2O"], [0, 1 / 3, 2 / 3, 1, 4 / 3, 2]),
    ],
)
def test_models_of_dft_keep_their_ground_states(shared, name, between, expected):
    found = search(ClusterExpansion.load(shared / "models" / f"{name}.json"), between, 700)
    assert [state.x[0] for state in of_origin(found, "ground state")] == pytest.approx(expected)
