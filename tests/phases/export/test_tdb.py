"""pycalphad, which shares no code with celoop, reads each file and finds its equilibria."""

from dataclasses import replace

import numpy as np
import pytest
from pycalphad import Database, calculate, equilibrium
from pycalphad import variables as v
from scipy.constants import gas_constant, physical_constants

from celoop import ClusterExpansion, ClusterSpace, phase_diagram
from celoop.phases.export.calphad.components import Components
from celoop.phases.export.calphad.fit import Description, fit
from celoop.phases.export.calphad.solutions import SolutionPhase
from celoop.phases.export.tdb import phase_lines, tdb_names, tdb_of
from helpers.lattice_models import (
    KELVIN,
    SQUARE_TC,
    fitted,
    intercalation,
    intercalation_free_energy,
    ising,
    potts,
    square,
    yang,
)
from helpers.lattices import disordered
from helpers.sampling import BOLTZMANN

FARADAY = physical_constants["Faraday constant"][0]


def state(database, temperature, **fractions):
    """The stable phases, their mole fractions of the elements named, and J per mole of atoms."""
    conditions = {v.X(name): share for name, share in fractions.items()}
    conditions |= {v.T: temperature, v.P: 101325, v.N: 1}
    found = equilibrium(database, sorted(database.elements), list(database.phases), conditions)
    names = found.Phase.values.ravel()
    x = found.X.sel(component=list(fractions)).values.reshape(len(names), -1)[names != ""]
    order = np.argsort(x[:, 0])
    return names[names != ""][order].tolist(), x[order], found.GM.item()


def coarse(model, temperatures, between=()):
    return phase_diagram(model, between, temperatures, precision="coarse")


def assert_redrawn(diagram, tdb, element, tolerance):
    """Each tie line away from the special points, and each field along every isotherm."""
    database, compared = Database(tdb.text), 0
    for isotherm in diagram.isotherms:
        temperature, (cut,) = isotherm.temperature, isotherm.cuts
        near = [p.x for p in diagram.transitions if abs(p.temperature / temperature - 1) < 0.04]
        for b in cut.boundaries:
            ends = [b.a.x[0], b.b.x[0]]
            if b.order == "first" and not any(ends[0] - 0.1 < x < ends[1] + 0.1 for x in near):
                names, x, _ = state(database, temperature, **{element: np.mean(ends)})
                assert names == [tdb.names[b.a.name], tdb.names[b.b.name]]
                assert x[:, 0] == pytest.approx(ends, abs=tolerance)
                compared += 1
        grid = np.array([0.001, *np.linspace(0.04, 0.96, 24), 0.999])
        conditions = {v.X(element): grid, v.T: temperature, v.P: 101325, v.N: 1}
        found = equilibrium(database, sorted(database.elements), list(database.phases), conditions)
        stable = found.Phase.values.ravel(), found.X.sel(component=element).values.ravel()
        for name, x in zip(*stable, strict=True):
            if name and not any(abs(x - top) < 0.1 for top in near):
                own = [f.limits for f in cut.fields if tdb.names[f.name] == name]
                assert any(a - tolerance < x < b + tolerance for (a,), (b,) in own), (name, x)
    return compared


@pytest.fixture(scope="module")
def ordered():
    """A chequerboard phase, which second neighbours make coexist with both solutions."""
    return coarse(ising(square(), 4.3, [-1, 1]), np.array([1.5, 1.9, 2.3]) * KELVIN)


@pytest.mark.parametrize(
    ("ratios", "antisites"),
    [
        ([1], [[0, 0]]),
        ([0.25, 0.75], [[0, 1], [1, 0]]),
        ([1 / 6, 1 / 3, 0.5], [[0, 1], [0, 0], [1, 0]]),
        ([1], [[0, 0, 0]]),
        ([0.25, 0.75], [[0, 1, 1], [1, 1, 0]]),
        ([0.25, 0.25, 0.5], [[0, 1, 1], [1, 0, 1], [1, 1, 0]]),
    ],
)
def test_pycalphad_finds_our_free_energy_in_the_parameters(ratios, antisites):
    rng, size = np.random.default_rng(0), len(antisites[0])
    solution = SolutionPhase(np.array(ratios, float), np.array(antisites, bool), (300.0, 900.0), 3)
    coefficients = rng.normal(0, 0.1, solution.shape)
    coefficients[len(solution.terms) :, 0] += 3
    components = Components(["AG", "AU", "CU"][:size], np.eye(size)[:, 1:], 2)
    description = Description(components, (300, 900), {"phase": (solution, coefficients)})
    lines = [f"ELEMENT {name} BLANK 1 0 0 !" for name in components.names]
    lines += ["TYPE_DEFINITION % SEQ * !", *phase_lines(description, "phase", "P")]
    database = Database("\n".join(lines))
    for temperature, shares in zip([310, 800], rng.dirichlet([3] * size, 2), strict=True):
        asked = dict(zip(components.names[1:], shares[1:], strict=True))
        names, _, theirs = state(database, temperature, **asked)
        ours = description.free_energies(shares[None], temperature).item()
        assert names == ["P"]
        assert theirs / (gas_constant * temperature) == pytest.approx(ours, abs=1e-4)


def test_a_gap_comes_back_as_yang_has_it(gap):
    tdb = tdb_of(gap)
    database = Database(tdb.text)
    for share in (0.65, 0.85):
        x = yang(share * SQUARE_TC)
        ends = state(database, share * SQUARE_TC * KELVIN, AU=0.45)[1]
        assert ends[:, 0] == pytest.approx([x, 1 - x], abs=0.01)
    assert state(database, 1.05 * SQUARE_TC * KELVIN, AU=0.5)[0] == ["DISORDERED"]
    low, high = (gap.isotherms[end].temperature for end in (0, -1))
    assert tdb.summary["tdb_temperature_range_k"] == [low, high]
    assert tdb.text.count("PARAMETER") == tdb.text.count(f") {low:.10g}\n")
    assert tdb.text.count("PARAMETER") == tdb.text.count(f"; {high:.10g} N !")


def test_an_ordered_phase_has_sublattices_and_its_own_field(ordered):
    tdb = tdb_of(ordered)
    assert tdb.summary["tdb_quality"] == "good"
    assert assert_redrawn(ordered, tdb, "AU", 0.01) == 6
    database = Database(tdb.text)
    (name,) = set(database.phases) - {"DISORDERED"}
    assert database.phases[name].sublattices == (0.5, 0.5)
    # Points are Au and Cu on one sublattice, then on the other.
    points = np.array([[1.0, 0, 0, 1], [0.5, 0.5, 0.5, 0.5]])
    perfect, random = calculate(database, ["AU", "CU"], name, T=800, P=1e5, points=points).GM[
        0, 0, 0
    ]
    assert perfect < random
    assert all(len(line) <= 78 and line.isascii() for line in tdb.text.splitlines())


@pytest.mark.parametrize(
    ("model", "phase", "term", "change", "kind", "words"),
    [
        ("ordered", 1, 0, -30, "invented", "is stable where it should not be"),
        ("ordered", 1, 0, 1, "lost", "is not stable where it should be"),
        ("gap", 0, 2, 1, "invented gap", "splits where it should not"),
    ],
)
def test_a_spoilt_fit_is_called_poor(request, monkeypatch, model, phase, term, change, kind, words):
    def spoilt(*arguments):
        description = fit(*arguments)
        list(description.phases.values())[phase][1][term, 0] += change
        return description

    monkeypatch.setattr("celoop.phases.export.tdb.fit", spoilt)
    tdb = tdb_of(request.getfixturevalue(model))
    name, short = list(tdb.names.items())[phase]
    assert tdb.summary["tdb_quality"] == "poor" and "$ THIS FILE IS POOR" in tdb.text
    assert (kind, name) in [(fault["kind"], fault["phase"]) for fault in tdb.summary["tdb_faults"]]
    assert f"$ {short} {words}" in tdb.text


def test_a_dilute_solvus_of_interstitials_is_exact():
    """Two sites in a cell, whose lattice goes on to x = 2. A solute costs 2 Z J = 8 J."""
    species = [("Zr",), ("O", "Vacancy"), ("O", "Vacancy")]
    prim = disordered(np.diag([3.0, 3.0, 16.0]), [[0, 0, 0], [0, 0, 0.25], [0, 0, 0.75]], species)
    diagram = coarse(ising(prim, 3.1, [1]), np.array([0.6, 0.7]) * KELVIN, ["Zr", "ZrO"])
    text = tdb_of(diagram).text
    assert "CONSTITUENT DISORDERED :ZR:O,VA: !" in text
    for share in (0.6, 0.7):
        solubility = state(Database(text), share * KELVIN, O=0.3)[1][0, 0]
        assert solubility == pytest.approx(2 * np.exp(-8 / share), rel=0.15)


def test_sites_that_differ_become_sublattices():
    species = [("Zr",), ("H", "Vacancy"), ("H", "Vacancy")]
    prim = disordered(
        np.diag([3.0, 3.0, 12.0]), [[0, 0, 0], [0, 0, 0.2], [0.5, 0.5, 0.45]], species
    )
    levels = np.array([0, -0.3, -0.1])
    model = fitted(
        ClusterSpace(prim, {2: 3.05}),
        [3, 3, 1],
        lambda ordering: levels @ (ordering.occupancy.reshape(3, -1) == 0).mean(axis=1),
    )
    database, kt = Database(tdb_of(coarse(model, [300])).text), BOLTZMANN * 300
    assert database.phases["DISORDERED"].sublattices == (1, 1, 1)
    for mu in (-0.33, -0.2, -0.12):
        filled = (1 / (1 + np.exp((levels[1:] - mu) / kt))).sum()
        exact = mu * filled - kt * np.log1p(np.exp((mu - levels[1:]) / kt)).sum()
        found = state(database, 300, H=filled / (1 + filled))[2] * (1 + filled) / FARADAY
        assert found == pytest.approx(exact, abs=5e-4)


def test_compounds_are_pseudo_components_and_typed_text_stays_out():
    diagram = coarse(intercalation(-0.1, -0.05), [400, 600], ["MnO2", "Li\nMnO2"])
    text = tdb_of(diagram).text
    assert "$ BB stands for LiMnO2, at x = 1.\n$ A primitive cell holds 2 of these." in text
    assert "between MnO2 and LiMnO2." in text.replace("\n$", "")
    for x in (0.05, 0.5, 0.9):
        found = 2 * state(Database(text), 500, BB=x)[2] / FARADAY
        assert found == pytest.approx(intercalation_free_energy(x, 500, -0.1, -0.05), abs=1e-3)


def test_a_ternary_section_comes_back():
    """Three species that all shun each other: a gap on each edge, and three phases between."""
    diagram = coarse(potts(), [0.8 * KELVIN])
    tdb, elements = tdb_of(diagram), [name.upper() for name in diagram.system.names[1:]]
    database = Database(tdb.text)
    ties = [[b.a.x, b.b.x] for cut in diagram.isotherms[0].cuts for b in cut.boundaries]
    assert len(ties) > 3 and tdb.summary["tdb_quality"] == "good"
    assert tdb.summary["tdb_boundary_errors"][0]["x"] < 0.01
    for ends in np.array(ties):
        middle = dict(zip(elements, ends.mean(axis=0), strict=True))
        x = state(database, 0.8 * KELVIN, **middle)[1]
        assert np.abs(x - ends[:, None]).max(axis=2).min(axis=1).max() < 0.005
    names, x, _ = state(database, 0.8 * KELVIN, AG=0.3, AU=0.35)
    assert names == ["DISORDERED"] * 3
    # So dilute, one solute hardly changes the solubility of the other.
    assert np.sort(x.ravel())[:4] == pytest.approx(np.sort(ties[0], axis=None)[-2], rel=0.25)


def test_a_diagram_without_fields_gives_a_file_that_says_so(ordered):
    tdb = tdb_of(replace(ordered, phases={}))
    assert tdb.text.startswith("$ This file holds no phase")
    assert tdb.summary["tdb_quality"] == "empty"


def test_long_names_stay_distinct():
    names = tdb_names([f"Li10Mn7Ti3O18F2 (P2_1/m) {copy}" for copy in (1, 2)]).values()
    assert len(set(names)) == 2 and max(map(len, names)) <= 24


def test_pycalphad_redraws_cu_au(shared):
    model = ClusterExpansion.load(shared / "models" / "cu-ag-au-emt.json")
    diagram = coarse(model, np.linspace(180, 500, 9), ["Cu", "Au"])
    tdb = tdb_of(diagram)
    assert tdb.summary["tdb_faults"] == []
    assert assert_redrawn(diagram, tdb, "AU", 0.02) >= 10
