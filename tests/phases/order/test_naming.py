"""Ground states that textbooks list, and the order that Landau's rules give their transitions."""

import numpy as np
import pytest

from celoop.phases.order.ground_states import find_ground_states
from celoop.phases.order.landau import Relations
from celoop.phases.order.naming import name_of
from celoop.phases.order.phase import Phase
from helpers.lattice_models import ising
from helpers.lattices import bcc, fcc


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
