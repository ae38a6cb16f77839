import numpy as np

from celoop.phases.cuts import trace_cut
from celoop.phases.order.ground_states import find_ground_states
from celoop.phases.order.naming import name_of
from celoop.phases.order.phase import Phase
from helpers.lattice_models import KELVIN, ising
from helpers.lattices import bcc


def test_a_phase_that_no_ground_state_foretells_is_noticed(sampler_of):
    sampler = sampler_of(ising(bcc(), 2.7, [-1]))
    states = find_ground_states(sampler.system, sampler.shapes, 10, np.random.default_rng(0))
    elements = [state for state in states.candidates if state.x[0] in (0, 1)]
    cut = trace_cut(sampler, elements, [], 5 * KELVIN, [0.0], [1.0])
    phases = [Phase.restored(sampler.system.lattice, field.phase) for field in cut.fields]
    assert list(map(name_of, phases)) == ["disordered", "B2 (CrFe)", "disordered"]
    assert phases[1].origin == "found"
    assert [boundary.order for boundary in cut.boundaries] == ["continuous"] * 2
