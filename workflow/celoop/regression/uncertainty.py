"""Error bars, from reading the ridge penalty as a Gaussian prior."""

import numpy as np
from scipy.linalg import solve_triangular

WEAKEST_PRIOR = 1e-10
"""The ridge on unpenalized columns: what the data leave open gets a huge, finite error."""


class Posterior:
    """The coefficients' covariance, ``noise² (Xᵀ W X + ridge)⁻¹``.

    For the error of a prediction give it every column, selected or not: a structure is most
    uncertain along the terms that the data could not tell from zero.
    """

    def __init__(
        self,
        features: np.ndarray,
        unpenalized: np.ndarray,
        ridge: float,
        noise: float,
        weights: np.ndarray | None = None,
    ) -> None:
        prior = np.full(features.shape[1], max(ridge, WEAKEST_PRIOR))
        prior[unpenalized] = WEAKEST_PRIOR
        rows = features if weights is None else features * np.sqrt(weights)[:, None]
        self.noise = noise
        self._factor = np.linalg.qr(np.vstack([rows, np.diag(np.sqrt(prior))]), mode="r")

    def whiten(self, rows: np.ndarray) -> np.ndarray:
        """Vectors whose dot products are the covariances of the rows' predictions over noise²."""
        return solve_triangular(self._factor, rows.T, trans="T").T

    def std(self, rows: np.ndarray) -> np.ndarray:
        """The standard error of each row's prediction, without the noise itself."""
        return self.noise * np.linalg.norm(self.whiten(rows), axis=-1)


def standard_errors(
    features: np.ndarray,
    active: np.ndarray,
    penalized: np.ndarray,
    ridge: float,
    noise: float,
    weights: np.ndarray,
) -> np.ndarray:
    """Each active coefficient's standard error, given that these are the right terms.

    Unpenalized columns that depend on each other, as point terms do in neutral cells, are fixed by
    convention rather than by the data, and that freedom is not counted as error.
    """
    errors = np.zeros(len(active))
    if not active.any():
        return errors
    prior = np.diag(np.sqrt(max(ridge, WEAKEST_PRIOR)) * penalized[active])
    stacked = np.vstack([features[:, active] * np.sqrt(weights)[:, None], prior])
    scale = np.maximum(np.linalg.norm(stacked, axis=0), 1e-300)
    errors[active] = noise * np.linalg.norm(np.linalg.pinv(stacked / scale, 1e-9), axis=1) / scale
    return errors
