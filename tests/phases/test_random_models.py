"""A seeded few of `benchmarks/random_phases.py`."""

import pytest

from celoop import phase_diagram
from helpers.random_diagrams import faults, random_model, transfer_matrix_misses, unresolved_share


@pytest.mark.parametrize(("kind", "seed"), [("hcp", 1), ("interstitial", 0), ("square", 0)])
def test_a_random_model_breaks_no_law(kind, seed):
    model = random_model(kind, seed)
    diagram = phase_diagram(model, precision="coarse")
    assert not list(faults(diagram))
    assert unresolved_share(diagram) < 0.05
    if kind == "square":
        assert transfer_matrix_misses(model, diagram, widths=(6, 8)).max() < 0.003


def test_the_judge_sees_a_lost_ground_state_and_a_missing_transition():
    diagram = phase_diagram(random_model("hcp", 1), temperatures=[900, 1100], precision="coarse")
    diagram.transitions.clear()
    for field in diagram.isotherms[0].cuts[0].fields:
        for point in field.points:
            point.free_energy += 0.1
    found = " ".join(faults(diagram))
    assert "an ordering lies below" in found
    assert "comes or goes with no transition" in found
