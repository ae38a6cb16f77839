import numpy as np
import pytest

from celoop.campaign.checks.named import resolve_checks
from celoop.modelling.checks.error_bars import ErrorBars
from celoop.modelling.checks.physics import PhysicsChecks
from celoop.modelling.dataset import Dataset
from celoop.modelling.fits import Fit
from helpers.planted import fit_entries, oxide, planted_entries


def test_error_bars_equal_the_spread_over_models_drawn_from_the_covariance(tmp_path):
    checks = {
        "voltages": [{"host": "MnO2", "metal_energy_ev": -1.9}],
        "differences": [{"name": "gap", "first": "id3", "second": "id2"}],
    }
    entries = planted_entries(oxide(tmp_path), [2, 4])
    same = [e.id for e in entries if e.formula == entries[-1].formula]
    checks["differences"][0] |= {"first": same[0], "second": same[1]}
    project = oxide(tmp_path, checks=checks)
    fit_entries(project, entries)
    files = project.iteration(0)
    dataset, fit = Dataset.load(files.features), Fit.load(files.fit("l0l2"))
    judge = PhysicsChecks(dataset, resolve_checks(project, 0))
    physics = judge.physics(dataset.features @ fit.coefficients)
    bars = ErrorBars(judge, physics, fit.uncertainty)
    # Small draws, so that the hull keeps its facets.
    offsets = 1e-3 * fit.uncertainty.draw(200, np.random.default_rng(0))
    drawn = [judge.physics(dataset.features @ (fit.coefficients + offset)) for offset in offsets]
    row = int(physics.hull.above.argmax())
    for claimed, values in [
        (bars.voltages(0), [each.profiles[0].voltages for each in drawn]),
        (bars.difference(0), [each.differences[0] for each in drawn]),
        (bars.above_hull(row), [each.hull.above[row] for each in drawn]),
    ]:
        assert np.all(claimed > 0)
        assert claimed == pytest.approx(1e3 * np.std(values, axis=0), rel=0.2)
