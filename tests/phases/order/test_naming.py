"""Ground states that textbooks list, and the order that Landau's rules give their transitions."""

import numpy as np
import pytest

from celoop.lattice.supercell import Supercell
from celoop.phases.order.ground_states import find_ground_states
from celoop.phases.order.landau import Relations
from celoop.phases.order.naming import name_of
from celoop.phases.order.phase import Phase
from helpers.lattice_models import ising
from helpers.lattices import bcc, disordered, fcc


def ground_states(sampler):
    found = find_ground_states(sampler.system, sampler.shapes, 100, np.random.default_rng(0))
    phases = [Phase.restored(sampler.system.lattice, state.phase) for state in found.candidates]
    return {name_of(phase): phase for phase in phases}


@pytest.mark.parametrize(
    ("prim", "cutoff", "couplings", "continuous"),
    [
        (fcc(), 4.1, [-1, 0.2], {"L1₂ (Cu3Au)": False, "L1₀ (CuAu)": False}),
        (fcc(), 4.1, [-1, -0.2], {"D0₂₂ (Cu3Au)": False, "CuAu (I4_1/amd)": False}),
        (fcc(), 4.1, [-1, -0.8], {"L1₁ (CuAu)": False}),
        (bcc(), 3.1, [-1, -0.3], {"B2 (CrFe)": True, "D0₃ (CrFe3)": True}),
    ],
)
def test_known_orderings(prim, cutoff, couplings, continuous, sampler_of):
    sampler = sampler_of(ising(prim, cutoff, couplings))
    phases = ground_states(sampler)
    for name, allowed in continuous.items():
        assert phases[name].origin == "ground state"
        assert (
            Relations(sampler.shapes).may_be_continuous(phases[name], phases["disordered"])
            == allowed
        )
    if "B2 (CrFe)" in phases:
        assert Relations(sampler.shapes).may_be_continuous(
            phases["D0₃ (CrFe3)"], phases["B2 (CrFe)"]
        )
        assert not Relations(sampler.shapes).may_be_continuous(
            phases["B2 (CrFe)"], phases["D0₃ (CrFe3)"]
        )
        assert not phases["D0₃ (CrFe3)"].same_as(phases["D0₃ (Cr3Fe)"])


def crystal(lattice, rows, is_second):
    """The ordering of a lattice with one site, from the rows of its cell."""
    cell = Supercell(lattice, np.array(rows))
    return Phase(cell, np.eye(2)[is_second(*cell.cells.T).astype(int)], "ground state", False)


def test_another_stacking_with_less_symmetry_is_no_child(sampler_of):
    """Both have stripes in each layer. In one they lie above each other, in the other between."""
    sampler = sampler_of(ising(disordered(3 * np.eye(3), [[0, 0, 0]], [("Cu", "Au")]), 3.1, [1]))
    lattice, relations = sampler.system.lattice, Relations(sampler.shapes)
    above = crystal(lattice, np.diag([2, 1, 1]), lambda i, j, k: i % 2)
    between = crystal(lattice, np.diag([2, 1, 4]), lambda i, j, k: (i + k // 2) % 2)
    child = crystal(lattice, np.diag([2, 1, 3]), lambda i, j, k: (i % 2) * (k % 3 > 0))
    assert relations.related(child, above)
    assert not relations.related(between, above)


def test_long_waves_in_several_directions_force_a_jump(sampler_of):
    """No cell of a bearable size holds all the variants of this stack of (111) planes."""
    sampler = sampler_of(ising(fcc(), 2.9, [-1]))
    phase = crystal(sampler.system.lattice, np.diag([6, 1, 1]), lambda i, j, k: i % 6 < 3)
    assert not sampler.shapes.is_closed(phase.cell)
    assert not Relations(sampler.shapes).may_be_continuous(phase, sampler.system.disordered)
