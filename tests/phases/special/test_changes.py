"""Three line compounds, whose reaction is known from their energies and entropies."""

import pytest

from celoop.phases.results import Boundary, Coexisting, Cut, Isotherm, PhaseField
from celoop.phases.special.changes import changes_between, vanishing_temperature


def isotherm(temperature, compounds):
    sides = [Coexisting(None, [x], 0, energy, [], name=name) for name, x, energy, _ in compounds]
    free = [energy - temperature * entropy for _, _, energy, entropy in compounds]
    boundaries = [
        Boundary("first", "ok", [(free[i + 1] - free[i]) / (b.x[0] - a.x[0])], 0, a, b)
        for i, (a, b) in enumerate(zip(sides, sides[1:], strict=False))  # noqa: RUF007
    ]
    fields = [PhaseField(None, [side], [], None, True, side.name) for side in sides]
    return Isotherm(temperature, [Cut(fields, boundaries, [])])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_reaction_is_found_from_one_side(sign):
    a, b = ("A", 0, 0.0, 0.0), ("B", 1, -1.0, 2e-4)
    middle = ("M", 0.25, -0.25 - sign * 0.03, 0.5e-4 - sign * 5e-5)
    rows = [[a, middle, b], [a, b]][::sign]
    (change,) = changes_between(isotherm(500, rows[0]), isotherm(700, rows[1]))
    assert (change.kind, change.here.temperature) == ("reaction", 600 - sign * 100)
    assert vanishing_temperature(change) == pytest.approx(0.03 / 5e-5)


def test_a_gap_that_opens_out_of_a_wider_region_is_a_reaction_and_no_critical_point():
    compound, poor, rich = ("M", 0.3, 0, 0), ("S", 0.4, 0, 0), ("S", 0.95, 0, 0)
    cold, hot = isotherm(300, [compound, rich]), isotherm(310, [compound, poor, rich])
    assert [(c.kind, c.here) for c in changes_between(cold, hot)] == [("reaction", hot)]
