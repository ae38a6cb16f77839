"""What the rows say of the coefficients, given their noise and a prior."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cholesky, null_space, solve_triangular

from celoop.regression.bayes.gaussian import UnitModel
from celoop.regression.problem import RANK_TOLERANCE, orthonormalize
from celoop.regression.uncertainty import standard_errors

UNKNOWN = 1.0
"""The standard error of a combination of free coefficients that no row fixes."""


@dataclass(frozen=True, eq=False)
class Inference:
    """The Gaussian posterior of all coefficients.

    Attributes:
        free: Marks the columns that have no prior.
        root: The prior: coefficients are ``root @ u`` for standard normal u, plus any free ones.
        noise: The standard deviation of each row.
        widening: A factor on every error, for noise with heavier tails than a normal one.
        centre: The prior's mean, which is otherwise zero.
    """

    features: np.ndarray
    values: np.ndarray
    free: np.ndarray
    root: np.ndarray
    noise: np.ndarray
    widening: float = 1.0
    centre: np.ndarray | None = None

    @cached_property
    def mean(self) -> np.ndarray:
        """The most probable coefficients."""
        mean = self.root @ self._unit.mean
        if self.centre is not None:
            mean += self.centre
        basis, whitener = self._free
        mean[self.free] += whitener @ (
            basis.T @ ((self.values - self.features @ mean) / self.noise)
        )
        return mean

    @cached_property
    def factor(self) -> np.ndarray:
        """F such that the coefficients' covariance is ``F @ F.T``."""
        basis, whitener = self._free
        along = basis.T @ self._design
        rest = self._design - basis @ along
        upper = cholesky(rest.T @ rest + np.eye(rest.shape[1]), check_finite=False)
        effects = self.root.copy()
        effects[self.free] -= whitener @ along
        # The triangle has the same null space, and spares the SVD a matrix of rows × rows.
        unfixed = null_space(np.linalg.qr(self.features[:, self.free], mode="r"), RANK_TOLERANCE)
        own = np.zeros((len(effects), whitener.shape[1] + unfixed.shape[1]))
        own[self.free] = np.hstack([whitener, UNKNOWN * unfixed])
        return self.widening * np.hstack([own, solve_triangular(upper, effects.T, trans="T").T])

    @cached_property
    def penalty(self) -> np.ndarray:
        """P such that ``|P @ (coefficients - centre)|²`` is minus twice the log prior."""
        rows = np.zeros((self.root.shape[1], len(self.free)))
        rows[:, ~self.free] = np.linalg.inv(self.root[~self.free])
        return rows

    @property
    def slack(self) -> np.ndarray:
        """For each row, the share of a change in its value that the mean would not follow."""
        return self._unit.slack

    def standard_errors(self, active: np.ndarray) -> np.ndarray:
        """The standard error of each active coefficient, given that the others are zero."""
        rows = np.vstack([self.features / self.noise[:, None], self.penalty])
        return standard_errors(
            rows, active, np.zeros_like(active), 0.0, self.widening, np.ones(len(rows))
        )

    def information_lost(self, coefficients: np.ndarray) -> float:
        """The squared distance from the mean, in standard errors, per parameter the rows fix."""
        step = coefficients - self.mean
        misfits = np.concatenate([self.features @ step / self.noise, self.penalty @ step])
        return float(misfits @ misfits / max(np.sum(1 - self.slack), 1.0))

    @cached_property
    def _free(self) -> tuple[np.ndarray, np.ndarray]:
        return orthonormalize(self.features[:, self.free] / self.noise[:, None])

    @cached_property
    def _design(self) -> np.ndarray:
        return np.asarray(self.features @ self.root / self.noise[:, None])

    @cached_property
    def _unit(self) -> UnitModel:
        values = self.values if self.centre is None else self.values - self.features @ self.centre
        return UnitModel(self._free[0], self._design, values / self.noise)
