import numpy as np
import pytest

from celoop.phases.reading.laws import (
    unexplained_parts,
    withdraw,
    withdraw_from_sections,
    without_tangles,
)
from celoop.phases.results import Cut, FreeEnergy, Isotherm, PhaseField, SpecialPoint

X = np.linspace(0, 1, 101)
NO_CRYSTALS = np.zeros((0, 2))


def isotherm(temperature, extra=0.0, name="disordered"):
    free = 1e-4 * temperature * X * (X - 1) + extra
    points = [FreeEnergy([x], [0.0], f, 1e-5, None, 0.0) for x, f in zip(X, free, strict=True)]
    return Isotherm(temperature, [Cut([PhaseField(name, [[0.0], [1.0]], points)], [], [])])


def test_a_lawful_diagram_has_no_unexplained_part():
    assert not unexplained_parts([isotherm(500), isotherm(600)], [], np.array([[0.5, -0.01]]))


@pytest.mark.parametrize(
    ("hot", "crystals", "words", "x"),
    [
        (isotherm(600, 0.002 * (abs(X - 0.3) < 0.015)), NO_CRYSTALS, "not convex", 0.3),
        (isotherm(600), np.array([[0.5, -0.02]]), "ground state", 0.5),
        (isotherm(600, 0.004), NO_CRYSTALS, "rises on heating", 0.5),
        (isotherm(600, name="B2"), NO_CRYSTALS, "no transition", 0.5),
    ],
)
def test_each_broken_law_is_unresolved(hot, crystals, words, x):
    parts = unexplained_parts([isotherm(500), hot], [], crystals)
    assert parts
    assert all(words in part.reason and part.x[0] <= x <= part.x[1] for part in parts)


def test_rows_that_break_a_law_are_taken_back():
    hot = isotherm(600, 0.002 * (abs(X - 0.3) < 0.015))
    withdraw(hot, unexplained_parts([isotherm(500), hot], [], NO_CRYSTALS))
    kept = [point.x[0] for point in hot.cuts[0].fields[0].points]
    assert sorted(set(X) - set(kept)) == pytest.approx([0.29, 0.3, 0.31])


def section(temperature, bump=0.0, lift=0.0):
    """Cuts across a paraboloid. The `bump` is at x = 0.3 on the cut at y = 0.2."""
    curvature, cuts = 1e-4 * temperature, []
    for y in (0.1, 0.2, 0.3):
        places = np.column_stack([np.arange(1, 14) / 20, np.full(13, y)])
        free = curvature * (places * (places - 1)).sum(axis=1) + lift
        free[5] += bump * (y == 0.2)
        rows = zip(places.tolist(), (curvature * (2 * places - 1)).tolist(), free, strict=True)
        points = [FreeEnergy(*row, 1e-5, None, 0.0) for row in rows]
        cuts.append(Cut([PhaseField("disordered", places[[0, -1]].tolist(), points)], [], []))
    return Isotherm(temperature, cuts)


@pytest.mark.parametrize(
    ("hot", "crystals", "words"),
    [
        (section(600), [], None),
        (section(600, bump=0.002), [], "not convex"),
        (section(600), [0.3, 0.2, -0.024], "ground state"),
        (section(600, lift=0.005), [], "rises on heating"),
    ],
)
def test_the_states_of_a_section_that_break_a_law_are_taken_back(hot, crystals, words):
    withdraw_from_sections([section(500), hot], np.reshape(crystals, (-1, 3)))
    middle = hot.cuts[1]
    assert ([0.3, 0.2] in [point.x for point in middle.fields[0].points]) == (words is None)
    assert [words in reason for _, reason in middle.unlawful] == [True] * bool(words)
    if words == "not convex":
        assert [len(cut.fields[0].points) for cut in hot.cuts] == [13, 12, 13]


def test_noise_on_a_flat_top_leaves_one_summit():
    def point(kind, temperature):
        return SpecialPoint(kind, ["A", "B"], temperature, 2.0, None, 0.5, [0.5], "first", "ok")

    top = [point("congruent", t) for t in (600, 598, 601)]
    kept, tangles = without_tangles([*top, point("tricritical", 500)])
    assert [(p.temperature, p.status) for p in kept] == [(500, "ok"), (601, "bracketed")]
    assert not tangles
    kept, (tangle,) = without_tangles(top[:2])
    assert (kept, tangle.temperatures) == ([], (598, 600))
