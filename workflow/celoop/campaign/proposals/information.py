"""What a calculation would teach: a Gaussian belief about the ECIs, updated pick by pick.

The belief covers every term, those that the sparse fit dropped too, since a batch must be able to
bring them back.
"""

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from celoop.campaign.dataset import Dataset
from celoop.clusters.space import ClusterSpace

_FREE_TERM_SCALE = 10.0
_DIAMETER_DECAY = 2.0
_ORDER_DECAY = 0.5
_NOISE_BEFORE_DATA = 0.1
_NOISE_GRID = np.geomspace(3e-3, 1, 16)


class Belief:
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
        self._factor = features * scales
        self.amplitude, noise = 1.0, _NOISE_BEFORE_DATA
        if dataset is not None:
            weights = _noise_shape(dataset.sizes) ** -0.5
            rows = dataset.features * scales * weights[:, None]
            self.amplitude, noise = _most_likely(rows, dataset.energies * weights, space.orders < 2)
            precision = np.eye(len(space)) + rows.T @ rows / noise**2
            lower = cholesky(precision, lower=True)
            self._factor = solve_triangular(lower, self._factor.T, lower=True).T
        self.noise = noise**2 * _noise_shape(sizes)
        self.variances = np.einsum("ij,ij->i", self._factor, self._factor)
        self._targets = np.flatnonzero(target_weights)
        self._root_weights = np.sqrt(target_weights[self._targets])
        self._covariance = (self._factor[self._targets].T * self._root_weights).T @ self._factor.T
        self._updates = np.zeros((0, len(features)))

    def gains(self) -> np.ndarray:
        """Return how much calculating each candidate would cut the targets' weighted variance."""
        shared = np.einsum("ij,ij->j", self._covariance, self._covariance)
        return np.asarray(shared / (np.maximum(self.variances, 0) + self.noise))

    def observe(self, index: int) -> None:
        """Count a candidate as calculated. Its energy is not needed for that."""
        column = self._factor @ self._factor[index] - self._updates[:, index] @ self._updates
        update = column / np.sqrt(max(column[index], 0) + self.noise[index])
        self._updates = np.vstack([self._updates, update])
        self.variances -= update**2
        self._covariance -= np.outer(update[self._targets] * self._root_weights, update)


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
