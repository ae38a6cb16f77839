"""Means of a run with their errors, sharpened by control variates."""

import numpy as np

from celoop.sampling.biased import BLOCKS


def block_means(series: np.ndarray) -> np.ndarray:
    """The mean of each block of a series of records."""
    return series.reshape(BLOCKS, -1, *series.shape[1:]).mean(axis=1)


def memory(blocks: np.ndarray) -> float:
    """The correlation between neighbouring values of a series, 0 if it is constant."""
    centred = blocks - blocks.mean()
    return float(centred[1:] @ centred[:-1] / max(centred @ centred, 1e-300))


def estimate(
    blocks: np.ndarray, controls: np.ndarray, direction: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean of `blocks[block, quantity]`, and the covariance of that mean.

    Each column of `controls` is known to average to zero. The part of the fluctuations that
    follows them is taken out, if that makes the mean along `direction` more precise.
    """
    mean = blocks.mean(axis=0)
    centred = blocks - mean
    plain = mean, _scatter(centred, direction, 1) / BLOCKS
    if not len(controls):
        return plain
    offset, spread = controls.mean(axis=0), controls.std(axis=0)
    varying = spread > 1e-6 * np.abs(offset) + 1e-12
    if not varying.any():
        return plain
    left, singular, right = np.linalg.svd(
        ((controls - offset) / np.where(varying, spread, 1))[:, varying], full_matrices=False
    )
    kept = singular > 1e-5 * singular[0]
    lever = right[kept] @ (offset[varying] / spread[varying]) / singular[kept]
    slopes = left[:, kept].T @ centred
    rest = _scatter(centred - left[:, kept] @ slopes, direction, 1 + int(kept.sum()))
    error = rest * (1 / BLOCKS + lever @ lever)
    if direction @ error @ direction < direction @ plain[1] @ direction:
        return mean - lever @ slopes, error
    return plain


def _scatter(residuals: np.ndarray, direction: np.ndarray, fitted: int) -> np.ndarray:
    """The covariance of the blocks, widened for the memory between neighbours."""
    lag = min(max(memory(residuals @ direction), 0.0), 0.85)
    return residuals.T @ residuals / (BLOCKS - fitted) * (1 + lag) / (1 - lag)
