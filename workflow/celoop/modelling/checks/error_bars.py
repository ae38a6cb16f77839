"""Standard errors of what a model's energies imply: voltages, differences, heights on the hull."""

from dataclasses import dataclass

import numpy as np

from celoop.expansion.uncertainty import Uncertainty
from celoop.modelling.checks.physics import Physics, PhysicsChecks


@dataclass(frozen=True, eq=False)
class ErrorBars:
    """Each quantity is linear in the coefficients, so errors that structures share cancel.

    Every error is NaN for a model with no `uncertainty`.
    """

    checks: PhysicsChecks
    physics: Physics
    uncertainty: Uncertainty | None

    def voltages(self, index: int) -> np.ndarray:
        """Volts, for each step of one profile."""
        series, rows = self.checks.voltages[index], self.checks.rows
        held = np.array([entry_id in rows for entry_id in series.ids])
        features = self.checks.dataset.features[[rows[i] for i in series.ids if i in rows]]
        rising = np.argsort(series.contents[held])
        per_unit = (features * series.cells[held][:, None])[rising]
        steps = np.diff(series.contents[held][rising]) * series.electrons
        return self._std(np.diff(per_unit, axis=0) / steps[:, None])

    def difference(self, index: int) -> float:
        """eV, for one named energy difference."""
        check = self.checks.differences[index]
        rows = [self.checks.rows[entry_id] for entry_id in check.ids]
        return float(self._std(check.weights @ self.checks.dataset.features[rows]))

    def above_hull(self, row: int) -> float:
        """eV/atom, for a row's height above the ground states that the model splits it into."""
        dataset = self.checks.dataset
        parts, shares = self.physics.hull.decomposition(row)
        mixture = shares / dataset.atoms[parts] @ dataset.features[parts]
        return float(self._std(dataset.features[row] / dataset.atoms[row] - mixture))

    def _std(self, features: np.ndarray) -> np.ndarray:
        if self.uncertainty is None:
            return np.full(features.shape[:-1], np.nan)
        return self.uncertainty.std(features)
