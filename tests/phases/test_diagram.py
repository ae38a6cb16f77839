"""Whole diagrams against exact results. The coarse setting is a few times less precise."""

import numpy as np
import pytest

from celoop import phase_diagram
from celoop.expansion.uncertainty import Uncertainty
from celoop.support.errors import InputError
from helpers import lattice_models as exact
from helpers.lattice_models import KELVIN, SQUARE_TC, J, ising, square
from helpers.lattices import disordered, fcc, rocksalt
from helpers.sampling import BOLTZMANN, random_model


def test_the_square_lattice_has_its_critical_point(gap):
    (point,) = gap.table("transitions")
    assert (point["kind"], point["phases"]) == ("critical", "disordered")
    assert point["temperature_k"] == pytest.approx(SQUARE_TC * KELVIN, rel=0.02)
    assert point["x"] == pytest.approx(0.5, abs=0.05)


def test_its_solubilities_are_yangs(gap):
    rows = gap.table("boundaries")
    assert max(row["temperature_k"] for row in rows) < SQUARE_TC * KELVIN
    for row in rows[:4]:
        x = exact.yang(row["temperature_k"] / KELVIN)
        assert (row["x_a"], row["x_b"]) == pytest.approx((x, 1 - x), abs=0.008)
        assert (row["order"], row["status"]) == ("first", "ok")


def test_its_free_energy_and_entropy_are_onsagers(gap):
    for isotherm in gap.isotherms:
        t = isotherm.temperature / KELVIN
        rows = [r for r in gap.table("free_energy") if abs(r["temperature_k"] - t * KELVIN) < 1e-3]
        ends = rows[0]["free_energy_ev_per_prim"], rows[-1]["free_energy_ev_per_prim"]
        assert sorted(ends) == pytest.approx([-2 * J - 0.3, -2 * J + 0.3], abs=0.003 * J)
        level = [r["free_energy_ev_per_prim"] - (ends[1] - ends[0]) * (r["x"] - 0.5) for r in rows]
        assert min(level) / J == pytest.approx(exact.onsager(t), abs=0.008)
        if abs(t / SQUARE_TC - 1) > 0.1:
            entropy = (exact.onsager(t - 1e-4) - exact.onsager(t + 1e-4)) / 2e-4
            assert rows[np.argmin(level)]["entropy_kb_per_prim"] == pytest.approx(entropy, abs=0.02)


def test_an_error_in_the_coupling_rescales_the_temperature(gap):
    """An error in the point term, which the model has too, moves no boundary."""
    (point,) = gap.table("transitions")
    assert point["temperature_model_error_k"] == pytest.approx(0.1 * SQUARE_TC * KELVIN, rel=0.1)
    ratios = []
    for row in gap.table("boundaries")[1:4]:
        t = row["temperature_k"] / KELVIN
        moved = (exact.yang(1.001 * t) - exact.yang(0.999 * t)) / 0.002 * 0.1
        ratios += [row["x_a_model_error"] / moved, row["x_b_model_error"] / moved]
    assert np.mean(ratios) == pytest.approx(1, abs=0.3)


def test_the_square_antiferromagnet_orders_continuously():
    model = ising(square(), 3.1, [-1])
    diagram = phase_diagram(model, temperatures=[800, 980], precision="coarse")
    low, high = diagram.table("boundaries")
    assert low["order"] == high["order"] == "continuous"
    assert (low["phase_a"], low["phase_b"]) == ("disordered", "CuAu (P4/mmm)")
    assert low["x_a"] == low["x_b"] == pytest.approx(1 - high["x_a"], abs=0.02)
    (point,) = diagram.table("transitions")
    assert (point["kind"], point["order"]) == ("congruent", "continuous")
    assert point["temperature_k"] == pytest.approx(SQUARE_TC * KELVIN, rel=0.025)


def test_the_fcc_antiferromagnet_has_three_first_order_fields():
    diagram = phase_diagram(ising(fcc(), 2.9, [-1]), temperatures=1.45 * KELVIN, precision="coarse")
    names = [field.name for field in diagram.isotherms[0].cuts[0].fields]
    assert names[1::2] == ["L1₂ (Cu3Au)", "L1₀ (CuAu)", "L1₂ (CuAu3)"]
    assert set(names[::2]) == {"disordered"}
    assert {row["order"] for row in diagram.table("boundaries")} == {"first"}


def test_three_state_potts_has_its_triangle():
    diagram = phase_diagram(exact.potts(), temperatures=0.8 * KELVIN, precision="coarse")
    (row,) = diagram.table("triangles")
    corners = np.array([[row[f"x_{corner}"], row[f"y_{corner}"]] for corner in "abc"])
    # By the low-temperature series, to the tenth power of exp(-J / kT).
    u = np.exp(-1 / 0.8)
    minority = u**4 + 4 * u**6 + 6 * u**7 + 9 * u**8 + 48 * u**9 + 40 * u**10
    expected = minority + (1 - 3 * minority) * np.eye(3)[:, 1:]
    assert corners == pytest.approx(expected, abs=0.004)
    assert len(diagram.table("boundaries")) > 6


def test_a_neutral_line_agrees_with_the_exact_sum():
    model = exact.intercalation(-5.0, -0.08)
    diagram = phase_diagram(model, temperatures=500, precision="coarse", metal_energy_ev=-1.9)
    assert diagram.system.names == ("MnO2", "LiMnO2")
    rows = diagram.table("free_energy")
    assert len(rows) == 101
    for row in rows[::5]:
        free = exact.intercalation_free_energy(row["x"], 500, -5.0, -0.08)
        assert row["free_energy_ev_per_prim"] == pytest.approx(free, abs=8e-4)
    assert rows[50]["voltage_v"] == pytest.approx(-1.9 + 5.08, abs=0.01)


def test_a_chain_has_no_transition_and_its_exact_free_energy():
    prim = disordered(np.diag([9.0, 3.0, 9.0]), [[0, 0, 0]], [("Cu", "Au")])
    diagram = phase_diagram(ising(prim, 3.1, [-1]), temperatures=KELVIN, precision="coarse")
    assert not diagram.table("boundaries")
    middle = diagram.table("free_energy")[50]["free_energy_ev_per_prim"]
    assert middle == pytest.approx(-BOLTZMANN * KELVIN * np.log(2 * np.cosh(1)), abs=0.004 * J)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"between": ["Cu"]}, "two or three end members"),
        ({"between": ["Cu", "Pt"]}, "holds only Cu, Au"),
        ({"between": ["Cu", "Cu2"]}, "the same composition"),
        ({"between": ["Cu", "CuAu", "Au"]}, "lie on one line"),
        ({"between": ["Cu", "=1+1"]}, "not a formula"),
        ({"temperatures": [300, -5]}, "above 0"),
        ({"precision": "best"}, "precision"),
        ({"metal_energy_ev": -1.9}, "differ by one element"),
    ],
)
def test_mistakes_are_named(arguments, words):
    with pytest.raises(InputError, match=words):
        phase_diagram(ising(fcc(), 2.9, [1]), **arguments)


def test_a_lattice_with_many_end_members_needs_them_named():
    with pytest.raises(InputError, match=r"LiF.*--between"):
        phase_diagram(random_model(rocksalt(), {2: 3.1}))


def test_no_two_rows_just_above_the_critical_point_share_a_chemical_potential():
    model, t = ising(square(), 3.1, [1]), 1.02 * SQUARE_TC
    diagram = phase_diagram(model, temperatures=t * KELVIN, precision="coarse")
    assert not diagram.table("boundaries")
    rows = diagram.table("free_energy")[1:-1]
    assert (np.diff([row["mu_ev_per_prim"] for row in rows]) > 0).all()
    (middle,) = [row for row in rows if row["x"] == 0.5]
    assert middle["status"] == "interpolated to the critical point"
    assert middle["free_energy_ev_per_prim"] / J == pytest.approx(exact.onsager(t), abs=0.003)


def test_dilute_solubilities_are_right_on_a_logarithmic_scale():
    temperatures = np.array([0.7, 1.2, 2, 2.7, 3.5, 4.2])
    model = ising(fcc(), 2.9, [1], field=0.2)
    rows = phase_diagram(model, temperatures=temperatures * KELVIN, precision="coarse")
    lone = np.exp(-24 / temperatures)
    expected = lone + lone**2 * (12 * np.exp(4 / temperatures) - 13)
    rows = rows.table("boundaries")
    assert [row["x_a"] for row in rows] == pytest.approx(expected, rel=0.03, abs=0)
    assert [1 - row["x_b"] for row in rows[1:]] == pytest.approx(expected[1:], rel=0.03, abs=0)


def test_a_solvus_passes_an_end_member_where_yang_says():
    temperatures = np.array([0.75, 0.92]) * SQUARE_TC * KELVIN
    model = ising(square(), 3.1, [1])
    diagram = phase_diagram(model, ["Cu49Au", "CuAu"], temperatures, precision="coarse")
    (point,) = diagram.table("transitions")
    assert (point["kind"], point["x"]) == ("end member", 0)
    assert exact.yang(point["temperature_k"] / KELVIN) == pytest.approx(0.02, abs=0.0015)
    cold, hot = diagram.table("boundaries")
    assert (cold["x_a"], cold["x_b"], hot["x_b"]) == (0, 1, 1)
    assert "continues beyond the end member" in hot["status"]


def test_a_curie_line_passes_the_critical_point_of_the_spin_one_model():
    diagram = phase_diagram(exact.blume_capel(2), temperatures=1.6936 * KELVIN, precision="coarse")
    (row,) = diagram.table("boundaries")
    assert (row["order"], row["phase_a"], row["phase_b"]) == (
        "continuous",
        "disordered",
        "ferromagnetic",
    )
    assert row["mu_ev_per_prim"] / J == pytest.approx(0, abs=0.12)


@pytest.mark.slow
def test_the_tricritical_point_of_the_blume_capel_model():
    """Transfer matrices put it at kT = 0.608 J on the square lattice."""
    temperatures = np.array([0.54, 0.68]) * KELVIN
    diagram = phase_diagram(exact.blume_capel(2), temperatures=temperatures, precision="coarse")
    (point,) = [point for point in diagram.transitions if point.kind == "tricritical"]
    assert point.temperature / KELVIN == pytest.approx(0.608, rel=0.03)


def test_the_chance_of_a_phase_is_that_of_its_coupling_having_the_right_sign():
    """Far below its transition, a coupling one error from zero orders in 84% of the draws."""
    model = ising(square(), 3.1, [-1])
    model.uncertainty = Uncertainty(np.diag([0, 0.05, model.coefficients[2]]), 0.01)
    diagram = phase_diagram(model, temperatures=0.3 * KELVIN, precision="coarse")
    assert diagram.chances == pytest.approx({"disordered": 1, "CuAu (P4/mmm)": 0.8}, abs=0.07)


def test_the_temperatures_asked_for_choose_only_the_rows(gap):
    asked = [isotherm.temperature for isotherm in gap.isotherms]
    model = gap.system.expansion
    other = phase_diagram(model, temperatures=[asked[0], asked[2], asked[-1]], precision="coarse")
    assert other.table("boundaries")[1] == gap.table("boundaries")[2]
