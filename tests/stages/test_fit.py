from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from celoop import L0L2, ClusterSpace
from celoop.analysis.hull import Hull, compare_ground_states
from celoop.lattice.enumeration.orderings import enumerate_orderings
from celoop.modelling.dataset import Dataset
from celoop.modelling.fits import Fit
from celoop.modelling.models import fit_fixed, fit_model
from celoop.modelling.settings import FitSettings
from celoop.support.errors import InputError
from helpers.lattices import fcc, rocksalt

QUICK = FitSettings(nested=False, effort=0.2)


def quick(**changes):
    return QUICK.model_copy(update=changes)


def planted(space, sizes, noise=0.003, seed=0):
    """The orderings of these sizes, with short pairs that matter and noise in eV per cell."""
    rng = np.random.default_rng(seed)
    orderings = list(enumerate_orderings(space.lattice, sizes))
    cells = np.array([ordering.supercell.size for ordering in orderings])
    features = space.feature_matrix(orderings)
    matters = (space.orders < 2) | ((space.orders == 2) & (space.diameters < 3.1))
    truth = matters * rng.uniform(0.05, 0.2, len(space))
    return Dataset(
        ids=np.array([f"s{row}" for row in range(len(cells))]),
        iterations=np.ones(len(cells), dtype=int),
        sizes=cells,
        amounts=np.array([ordering.amounts for ordering in orderings]) / cells[:, None],
        features=features,
        energies=features @ truth + noise * rng.normal(size=len(cells)),
    ), truth


@cache
def alloy():
    space = ClusterSpace(fcc(("Cu", "Ag", "Au")), {2: 5.0, 3: 3.0})
    return space, *planted(space, [1, 2, 3, 4])


@cache
def oxide():
    """Neutrality ties the point terms together, and vacancies vary the atoms per cell."""
    prim = rocksalt(("Li+", "Mn3+", "Mn4+", "Vacancy"), ("O2-",))
    space = ClusterSpace(prim, {2: 4.3}, ewald=True)
    return space, *planted(space, [2, 3, 4, 5])


def test_l0l2_recovers_a_planted_model_with_honest_errors(tmp_path):
    space, dataset, truth = alloy()
    fit = fit_model(dataset, space, quick(nested=True, plateau=0.0).settled(papers=True), "l0l2")
    assert (np.abs(fit.coefficients - truth) <= 4 * fit.eci_errors).all()
    assert fit.eci_errors.max() < 0.01
    assert fit.selection_frequency[truth != 0].min() == 1
    assert fit.cv_mev_per_atom == pytest.approx(3, rel=0.2)
    assert fit.nested_cv_mev_per_atom == pytest.approx(3, rel=0.2)
    assert (fit.status, fit.gap) == ("optimal", 0)
    assert [point.n_terms for point in fit.path if point.chosen] == [fit.n_terms]

    fit.save(tmp_path / "fit.json")
    loaded = Fit.load(tmp_path / "fit.json")
    plain = {name: value for name, value in vars(fit).items() if name != "uncertainty"}
    assert all(np.array_equal(getattr(loaded, name), value) for name, value in plain.items())
    assert loaded.uncertainty.std(dataset.features) == pytest.approx(
        fit.uncertainty.std(dataset.features)
    )


def test_the_default_fits_errors_of_ecis_match_their_scatter_over_data_sets():
    space, scores = alloy()[0], []
    for seed in range(6):
        dataset, truth = planted(space, [1, 2, 3, 4], seed=seed)
        fit = fit_model(dataset, space, QUICK, "l0l2")
        scores += list((fit.coefficients - truth)[truth != 0] / fit.eci_errors[truth != 0])
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.6


def test_errors_are_per_atom_when_vacancies_vary():
    space, dataset, _ = oxide()
    assert np.ptp(dataset.atoms) > 0.2
    fit = fit_model(dataset, space, QUICK, "l1")
    residuals = (dataset.features @ fit.coefficients - dataset.energies) / dataset.atoms
    assert fit.train_rmse_mev_per_atom == pytest.approx(1e3 * np.sqrt(np.mean(residuals**2)))
    held_out = (fit.cv_predictions - dataset.energies) / dataset.atoms
    assert fit.cv_mev_per_atom == pytest.approx(1e3 * np.sqrt(np.mean(held_out**2)), rel=0.02)


@pytest.mark.parametrize("method", ["l1", "l0l2", "l0l2_gs"])
@pytest.mark.parametrize("rows", [slice(None, None, 3), slice(6)])
def test_the_energy_zero_does_not_change_the_model(method, rows):
    space, dataset, _ = oxide()
    dataset = dataset.subset(np.arange(len(dataset))[rows])
    shift = dataset.amounts @ [-200.0, -3000.0, -400.0]
    settings = quick(weight_scale_mev_per_atom=100.0)
    first = fit_model(dataset, space, settings, method)
    second = fit_model(replace(dataset, energies=dataset.energies + shift), space, settings, method)
    assert second.cv_mev_per_atom == pytest.approx(first.cv_mev_per_atom, rel=1e-5)
    interactions = (space.orders > 1) | (space.orders < 0)
    assert second.coefficients[interactions] == pytest.approx(
        first.coefficients[interactions], abs=1e-6
    )


def test_the_order_of_a_ternarys_species_changes_neither_orbits_nor_predictions():
    _, dataset, _ = alloy()
    structures = [o.to_structure() for o in enumerate_orderings(alloy()[0].lattice, [1, 2, 3, 4])]
    found = []
    for species in (("Cu", "Ag", "Au"), ("Au", "Cu", "Ag")):
        space = ClusterSpace(fcc(species), {2: 5.0, 3: 3.0})
        data = replace(dataset, features=space.feature_matrix(structures))
        j = fit_model(data, space, quick(select="orbit").settled(papers=True), "l0l2").coefficients
        active = set(space.orbit_index[j != 0])
        assert (j != 0).tolist() == [orbit in active for orbit in space.orbit_index]
        found.append((active, data.features @ j))
    assert found[0][0] == found[1][0] and len(found[0][0]) < len(space.orbits)
    assert found[0][1] == pytest.approx(found[1][1], abs=1e-9)


@pytest.mark.parametrize("method", ["l1", "l0l2"])
def test_the_ewald_coefficient_is_not_negative_unless_allowed(method):
    space, dataset, _ = oxide()
    dataset = replace(dataset, energies=dataset.energies - 0.5 * dataset.features[:, -1])
    fixed = {"mu0": 1e-3, "mu1": 1e-2, "mu2": 1e-3}
    assert fit_fixed(dataset, space, QUICK, method, **fixed)[-1] == 0
    assert fit_fixed(dataset, space, quick(nonnegative_ewald=False), method, **fixed)[-1] < -0.2


def test_fixed_fits_follow_the_settings_and_see_only_their_rows():
    space, dataset, _ = alloy()
    rows = np.arange(0, len(dataset), 2)
    x, y = dataset.features[rows], dataset.energies[rows]
    weights = np.exp(-Hull(dataset.amounts[rows], y).above / 0.05)
    free = space.orders < 2
    for changes, unpenalized, sample_weight in [
        ({}, free, None),
        ({"penalize_all": True}, [], None),
        ({"weight_scale_mev_per_atom": 50.0}, free, weights / weights.mean()),
        ({"solver": "gurobi"}, free, None),
    ]:
        expected = L0L2(1e-5, 0.1, space.hierarchy, unpenalized).fit(x, y, sample_weight).coef_
        settings = quick(**changes, mu0=1e-5, mu2=0.1)
        found = fit_fixed(dataset, space, settings, "l0l2", rows, mu0=1e-5, mu2=0.1)
        assert found == pytest.approx(expected, abs=1e-9)
        found = fit_model(dataset.subset(rows), space, settings, "l0l2").coefficients
        assert found == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("seed", range(2))
def test_the_preserving_fit_keeps_the_hull_that_the_plain_fit_loses(seed):
    """The energies are exactly those of a dense model, so all the inequalities can hold."""
    space, dataset, truth = alloy()
    dense = truth + 0.02 * np.random.default_rng(seed).normal(size=len(space))
    dataset = replace(dataset, energies=dataset.features @ dense)
    settings = quick(mu0=3e-3, mu2=1e-3)
    plain, kept = (fit_model(dataset, space, settings, method) for method in ("l0l2", "l0l2_gs"))
    assert plain.spurious_ground_states + plain.missing_ground_states
    assert (
        kept.spurious_ground_states + kept.missing_ground_states == kept.broken_inequalities == []
    )
    predicted = dataset.features @ kept.coefficients
    assert not any(map(len, compare_ground_states(dataset.amounts, dataset.energies, predicted)))
    assert kept.cv_mev_per_atom != plain.cv_mev_per_atom
    assert kept.cv_mev_per_atom < 2 * plain.cv_mev_per_atom


def test_an_inequality_that_cannot_hold_is_named():
    space, dataset, _ = alloy()
    twinned = dataset.subset(np.append(np.arange(30), 0))
    twinned.ids[-1], twinned.energies[-1] = "twin", twinned.energies[0] + 0.01
    fit = fit_model(twinned, space, quick(mu0=1e-4, mu2=1e-3), "l0l2_gs")
    assert fit.broken_inequalities == ["twin"]
    assert "twin" in fit.notes[-1]


@pytest.mark.parametrize("method", ["l1", "l0l2", "l0l2_gs"])
@pytest.mark.parametrize("papers", [False, True])
def test_scant_data_give_a_model_and_no_invented_cv(method, papers, tmp_path):
    space, dataset, _ = alloy()
    settings = FitSettings(effort=0.1, folds=3).settled(papers)
    ends = dataset.subset(dataset.sizes == 1)
    fit = fit_model(ends, space, settings, method)
    assert ends.features @ fit.coefficients == pytest.approx(ends.energies)
    assert fit.cv_mev_per_atom is None and "no CV" in fit.notes[0]
    fit.save(tmp_path / "fit.json")
    assert np.isnan(Fit.load(tmp_path / "fit.json").cv_predictions).all()

    one_composition = dataset.subset(np.isclose(dataset.amounts, [0.25, 0.25, 0.5]).all(axis=1))
    points_only = ClusterSpace(space.lattice, {})
    for data, its_space in [
        (dataset.subset(np.arange(5)), space),
        (one_composition, space),
        (dataset.subset(np.array([4, 4])), space),
        (replace(dataset, features=dataset.features[:, :3]), points_only),
    ]:
        fit = fit_model(data, its_space, settings, method)
        # A fit does at least as well as a constant, by the weights that it uses.
        errors = data.features @ fit.coefficients - data.energies
        spread = data.energies - np.average(data.energies, weights=fit.weights)
        assert fit.weights @ errors**2 <= fit.weights @ spread**2 + 1e-12
        assert np.isfinite(fit.eci_errors).all()


def test_mistakes_are_named():
    space, dataset, _ = alloy()
    with pytest.raises(InputError, match="l1, l0l2"):
        fit_model(dataset, space, QUICK, "ols")
    with pytest.raises(InputError, match="mu0 and mu2"):
        fit_fixed(dataset, space, QUICK, "l0l2", mu0=1e-3)


@pytest.mark.parametrize("objective", [{}, {"noise": "learnt", "prior": "learnt"}])
def test_a_previous_fit_starts_the_final_model_but_no_fold(objective, monkeypatch):
    """A solver that never leaves its start shows where each fit began."""
    space, dataset, truth = alloy()
    solver = "celoop.regression.solver.search"
    monkeypatch.setattr(f"{solver}.anneal", lambda *given: given[5].copy())
    monkeypatch.setattr("celoop.regression.solver.native.PROOF_WORK", 0)
    settings = quick(mu0=1e-4, mu2=1e-4, **objective)
    cold, warm = (fit_model(dataset, space, settings, "l0l2", previous=j) for j in (None, truth))
    assert (cold.coefficients != 0).tolist() == (space.orders < 2).tolist()
    assert (warm.coefficients != 0).tolist() == (truth != 0).tolist()
    assert warm.cv_mev_per_atom == cold.cv_mev_per_atom
