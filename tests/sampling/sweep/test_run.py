import shutil
from pathlib import Path

import numpy as np
import pytest

from celoop import ClusterExpansion, ClusterSpace, MonteCarlo
from celoop.expansion.uncertainty import Uncertainty
from celoop.lattice.ordering import Ordering
from celoop.lattice.supercell import Supercell
from celoop.sampling.sweep.run import run_sweep
from celoop.sampling.sweep.settings import SampleSettings
from celoop.sampling.tempering import ParallelTempering
from celoop.support.errors import InputError
from helpers import lattices
from helpers.sampling import BOLTZMANN, boltzmann, every_ordering, filled, random_model


def sweep(model, folder, cores=1, structure=None, **settings):
    return run_sweep(model, SampleSettings(**settings), folder, structure, cores).points


def ising(coupling):
    """A ferromagnet on a square lattice, whose layers are too far apart to interact."""
    prim = lattices.disordered(np.diag([3, 3, 20]), [[0, 0, 0]], [("Cu", "Au")])
    return ClusterExpansion(ClusterSpace(prim, {2: 3}), [0, 0, -2 * coupling])


def exact_ising_capacity(coupling, length):
    """Per site of a periodic square lattice, at J / kT = `coupling`: Kaufman's solution."""

    def log_partition(k):
        angles = np.pi * np.arange(2 * length) / length
        gamma = np.arccosh(np.cosh(2 * k) / np.tanh(2 * k) - np.cos(angles))
        gamma[0] = 2 * k + np.log(np.tanh(k))
        halves = length * gamma / 2
        total = sum(np.prod(2 * f(halves[i::2])) for f in (np.cosh, np.sinh) for i in (0, 1))
        return np.log(total) + length**2 / 2 * np.log(2 * np.sinh(2 * k))

    below, at, above = (log_partition(coupling + step) for step in (-1e-4, 0, 1e-4))
    return coupling**2 * (below - 2 * at + above) / 1e-8 / length**2


def test_the_ising_heat_capacity_peaks_at_onsagers_temperature(tmp_path):
    critical, length = 0.02 / BOLTZMANN * 2 / np.log(1 + np.sqrt(2)), 16
    # A finite lattice peaks above the critical temperature, by 0.36 / length of it.
    temperatures = critical * (1 + 0.36 / length + np.array([0.12, 0.06, 0, -0.06, -0.12]))
    points = sweep(
        ising(0.02),
        tmp_path,
        temperatures=list(temperatures),
        supercell=(length, length, 1),
        chemical_potentials={"Cu": 0, "Au": 0},
        passes=20_000,
        shells=0,
    )
    assert np.argmax([point.heat_capacity.mean for point in points]) == 2
    for kelvin, point in zip(temperatures, points, strict=True):
        exact = exact_ising_capacity(0.02 / (BOLTZMANN * kelvin), length)
        assert abs(point.heat_capacity.mean - exact) < 3.5 * point.heat_capacity.error < 0.3


# At 500 K a lone chain stays in one of this model's two basins; tempering visits both.
@pytest.mark.parametrize(("tempering", "coldest"), [(False, 800), (True, 500)])
def test_averages_match_enumeration_within_their_error_bars(tmp_path, tempering, coldest):
    model = random_model(lattices.fcc(), {2: 6, 3: 4.1}, scale=0.04)
    temperatures, mu = [1600, coldest, 900], [-0.05, 0.05]
    points = sweep(
        model,
        tmp_path,
        temperatures=temperatures,
        supercell=(3, 3, 1),
        chemical_potentials={"Cu": 0, "Au": mu},
        tempering=tempering,
        chains=2,
        passes=3000,
    )
    states = every_ordering(points[0].snapshots[0][0].supercell)
    energies, gold = model.predict_many(states), np.array([s.counts.get("Au", 0) for s in states])
    scores = []
    for point in points:
        kelvin = point.conditions.temperature
        grand = energies - point.conditions.chemical_potentials["Au"] * gold
        weights = boltzmann(grand, kelvin)
        capacity = (weights @ grand**2 - (weights @ grand) ** 2) / (BOLTZMANN * kelvin) ** 2
        found = point.energy, point.amounts["Au"], point.heat_capacity
        for estimate, exact in zip(
            found, (weights @ energies, weights @ gold, capacity), strict=True
        ):
            scores.append((estimate.mean - exact / 9) / estimate.error)
        assert (point.exchange_ratio > 0.05) == tempering
    assert [p.conditions.temperature for p in points] == [1600, 1600, coldest, coldest, 900, 900]
    assert np.abs(scores).max() < 4 and 0.4 < np.std(scores) < 1.7


def test_tempering_frees_a_chain_from_a_trap():
    model = ising(0.02)
    start = filled(model, [4, 4, 1], [{"Cu": 16}])
    mu = {"Cu": 0, "Au": 0.004}
    alone = MonteCarlo(model, start, 100, chemical_potentials=mu)
    ladder = ParallelTempering(
        [
            MonteCarlo(model, start, kelvin, seed, chemical_potentials=mu)
            for seed, kelvin in enumerate([100, 300, 500, 800])
        ]
    )
    alone.run(20_000)
    ladder.run(200, 100)
    assert (alone.ordering.counts, ladder.chains[0].ordering.counts) == ({"Cu": 16}, {"Au": 16})
    assert [chain.temperature for chain in ladder.chains] == [100, 300, 500, 800]


def test_chains_of_different_compositions_cannot_be_tempered():
    model = ising(0.02)
    starts = [filled(model, [2, 2, 1], [{"Cu": n, "Au": 4 - n}]) for n in (1, 2)]
    with pytest.raises(InputError, match="must share"):
        ParallelTempering([MonteCarlo(model, start, 300) for start in starts])


@pytest.mark.parametrize(
    ("ion", "charge", "metal", "host"),
    [("Li", 1, 0, 0), ("Li", 1, -1.9, -75.0), ("Mg", 2, -1.5, 3)],
)
def test_a_non_interacting_lattice_gives_the_nernst_curve(tmp_path, ion, charge, metal, host):
    space = ClusterSpace(lattices.simple_cubic((ion, "Vacancy")), {2: 1})
    ends = [Ordering(Supercell(space.lattice, np.eye(3)), [code]) for code in (0, 1)]
    energies = [host + metal - charge * 3.5, host]
    model = ClusterExpansion(space, np.linalg.solve(space.feature_matrix(ends), energies))
    volts = {"start": 3.44, "stop": 3.56, "count": 7}
    voltage = {"ion": ion, "metal_energy_ev": metal, "volts": volts}
    points = sweep(model, tmp_path, temperatures=300, supercell=4, voltage=voltage, shells=1)
    for point in points:
        exact = 1 / (1 + np.exp(charge * (point.conditions.voltage - 3.5) / (BOLTZMANN * 300)))
        amount, alpha = point.amounts[ion], point.warren_cowley[0, ion, "Vacancy"]
        assert abs(amount.mean - exact) < 4 * amount.error < 0.015
        assert abs(alpha.mean) < 4 * alpha.error + 0.02
        assert point.status == "ok"
    assert points[3].conditions.voltage == 3.5
    assert points[3].amounts[ion].mean == pytest.approx(0.5, abs=0.01)


def test_a_quench_that_is_still_coarsening_is_flagged(tmp_path):
    (point,) = sweep(ising(0.02), tmp_path, temperatures=150, supercell=(60, 60, 1), passes=200)
    assert point.status != "ok"


def test_a_sweep_resumes_extends_and_ignores_the_cores(tmp_path):
    model = random_model(lattices.fcc(), {2: 4.1})
    settings = {"supercell": 3, "passes": 200, "chains": 2, "shells": 1}

    def energies(folder, temperatures, model=model, **more):
        points = sweep(model, tmp_path / folder, temperatures=temperatures, **settings, **more)
        return [point.energy for point in points]

    whole = energies("whole", [3000, 2000, 1000], cores=2)
    assert energies("parts", [3000, 2000]) == whole[:2]
    damaged, *kept = (tmp_path / "parts").iterdir()
    damaged.write_bytes(damaged.read_bytes()[:100])
    dates = [path.stat().st_mtime_ns for path in kept]
    assert energies("parts", [3000, 2000, 1000]) == whole
    assert [path.stat().st_mtime_ns for path in kept] == dates
    assert energies("parts", [3000], seed=1) != whole[:1]
    doubled = ClusterExpansion(model.space, 2 * model.coefficients)
    assert energies("parts", [3000], model=doubled) != whole[:1]


def test_a_sweep_that_0_2_0_stored_is_not_run_again(tmp_path, monkeypatch):
    settings = {"temperatures": [900], "supercell": (4, 4, 1), "passes": 200, "shells": 0}
    (fresh,) = sweep(ising(0.02), tmp_path / "new", **settings)
    shutil.copytree(Path(__file__).with_name("stored_by_0_2_0"), tmp_path / "old")
    monkeypatch.delattr("celoop.sampling.sweep.run.record_stage")
    (resumed,) = sweep(ising(0.02), tmp_path / "old", **settings)
    assert (resumed.energy.mean, resumed.status) == (pytest.approx(fresh.energy.mean), fresh.status)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"composition": "Cu"}, "Nothing can move"),
        ({"supercell": 1000}, "limit for Monte Carlo"),
        ({"supercell": (2, 0, 2)}, "no volume"),
        ({"chemical_potentials": {"Au": 0.1}}, "amount of Au cannot change"),
        ({"voltage": {"ion": "Li", "metal_energy_ev": 0, "volts": 3}}, "voltage.ion names Li"),
    ],
)
def test_sweeps_that_make_no_sense_are_refused(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        sweep(ising(0.02), tmp_path, **settings)


def test_the_far_side_of_a_hysteresis_loop_is_trapped(tmp_path):
    model = ising(0.02)
    start, mu = filled(model, [12, 12, 1], [{"Cu": 144}]), {"Cu": 0, "Au": [-0.004, 0.004, 0.06]}
    settings = {"temperatures": 330, "chemical_potentials": mu, "check_traps": False, "shells": 0}
    points = sweep(model, tmp_path, structure=start, **settings)
    assert [point.amounts["Au"].mean < 0.02 for point in points] == [True, True, False]
    assert [point.status for point in points] == ["ok", "trapped", "ok"]


@pytest.mark.parametrize(("wall", "status"), [(True, "trapped"), (False, "ok")])
def test_an_antiferromagnet_is_trapped_by_straight_domain_walls(tmp_path, wall, status):
    model = ising(-0.02)
    cell = Supercell(model.space.lattice, np.diag([16, 16, 1]))
    x, y, _ = cell.cells.T
    start = Ordering(cell, (x + y + wall * (y // 8)) % 2)
    settings = {"temperatures": 150, "chemical_potentials": {"Cu": 0, "Au": 0}, "shells": 0}
    (point,) = sweep(model, tmp_path, structure=start, **settings)
    assert point.status == status


def test_a_variance_constraint_gives_the_slope_of_the_ideal_free_energy(tmp_path):
    phis = {"Au": [-0.4, -1.0, -1.8]}
    points = sweep(ising(0), tmp_path, temperatures=500, supercell=(20, 20, 1), phis=phis, shells=0)
    for point, phi in zip(points, phis["Au"], strict=True):
        share, slope = point.concentrations["Au"].mean, point.derivatives["Au"]
        assert share == pytest.approx(-phi / 2, abs=0.01) and point.status == "ok"
        exact = BOLTZMANN * 500 * np.log(share / (1 - share))
        assert abs(slope.mean - exact) < 4 * slope.error < 0.007


def test_an_uncertain_site_energy_is_the_error_of_every_voltage(tmp_path):
    space = ClusterSpace(lattices.simple_cubic(("Mg", "Vacancy")), {2: 1})
    ends = space.feature_matrix(
        [Ordering(Supercell(space.lattice, np.eye(3)), [c]) for c in (0, 1)]
    )
    errors = Uncertainty(np.linalg.solve(ends, [[0.04], [0]]), 0.04)
    model = ClusterExpansion(space, np.linalg.solve(ends, [-7, 0]), uncertainty=errors)
    voltage = {"ion": "Mg", "metal_energy_ev": 0, "volts": [3.48, 3.5, 3.52]}
    points = sweep(
        model, tmp_path, temperatures=[300, 600], supercell=4, voltage=voltage, passes=200
    )
    assert [point.voltage_error for point in points] == pytest.approx([0.02] * 6)
