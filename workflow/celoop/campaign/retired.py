"""Classes of celoop 0.1.0 that users' programs may call, and that celoop itself does not.

`celoop.modelling.statistics` does their work. `celoop.moved` leads here.
"""

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from celoop.campaign.proposals.information import Design
from celoop.clusters.space import ClusterSpace
from celoop.modelling.dataset import Dataset
from celoop.regression.uncertainty import WEAKEST_PRIOR

_FREE_TERM_SCALE = 10.0
_DIAMETER_DECAY = 2.0
_ORDER_DECAY = 0.5
_NOISE_BEFORE_DATA = 0.1
_NOISE_GRID = np.geomspace(3e-3, 1, 16)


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


class Belief(Design):
    """The covariance of the predicted energies of a pool of candidates.

    `variances` and `noise` are per candidate. Times `amplitude` squared, they are in eV² per
    primitive cell squared; before there are any data, only their ratios mean anything.
    """

    def __init__(
        self,
        space: ClusterSpace,
        dataset: Dataset | None,
        features: np.ndarray,
        sizes: np.ndarray,
        target_weights: np.ndarray,
    ) -> None:
        scales = prior_scales(space)
        factor = features * scales
        self.amplitude, noise = 1.0, _NOISE_BEFORE_DATA
        if dataset is not None:
            weights = _noise_shape(dataset.sizes) ** -0.5
            rows = dataset.features * scales * weights[:, None]
            self.amplitude, noise = _most_likely(rows, dataset.energies * weights, space.orders < 2)
            precision = np.eye(len(space)) + rows.T @ rows / noise**2
            lower = cholesky(precision, lower=True)
            factor = solve_triangular(lower, factor.T, lower=True).T
        super().__init__(factor, noise**2 * _noise_shape(sizes), target_weights)


def prior_scales(space: ClusterSpace) -> np.ndarray:
    """Return the expected size of each coefficient, relative to the shortest cluster's."""
    scales = np.full(len(space), _FREE_TERM_SCALE)
    clusters = space.orders >= 2
    if clusters.any():
        reach = space.diameters[clusters] / space.diameters[clusters].min()
        scales[clusters] = reach**-_DIAMETER_DECAY * _ORDER_DECAY ** (space.orders[clusters] - 2)
    return scales


def _noise_shape(sizes: np.ndarray) -> np.ndarray:
    """Return the relative variance of what the cutoffs omit, which large cells average away."""
    return 1 / np.asarray(sizes, dtype=float)


def _most_likely(rows: np.ndarray, energies: np.ndarray, free: np.ndarray) -> tuple[float, float]:
    """Return the prior's amplitude and the noise relative to it that best explain the energies."""
    both = np.column_stack([rows[:, ~free], energies])
    trend, _, rank, _ = np.linalg.lstsq(rows[:, free], both, rcond=1e-9)
    both -= rows[:, free] @ trend
    rest, residual, freedom = both[:, :-1], both[:, -1], len(rows) - rank
    if freedom < 3 or not residual.any():
        return 1.0, _NOISE_BEFORE_DATA
    if len(rest) <= rest.shape[1]:
        power, vectors = np.linalg.eigh(rest @ rest.T)
        explained = power * (residual @ vectors) ** 2
    else:
        power, vectors = np.linalg.eigh(rest.T @ rest)
        explained = (residual @ rest @ vectors) ** 2
    noise = _NOISE_GRID[:, None] ** 2
    misfit = np.maximum(residual @ residual - (explained / (power + noise)).sum(axis=1), 1e-300)
    best = np.argmin(freedom * np.log(misfit) + np.log1p(power / noise).sum(axis=1))
    return float(np.sqrt(misfit[best] / freedom) / _NOISE_GRID[best]), float(_NOISE_GRID[best])
