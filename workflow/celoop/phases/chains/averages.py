"""Means of a run with their errors, sharpened by control variates."""

import numpy as np

from celoop.sampling.biased import BLOCKS

# A stronger correlation between blocks cannot be measured from so few of them.
_LONGEST_MEMORY = 0.85


def block_means(series: np.ndarray) -> np.ndarray:
    """Return the mean of each block of a series of records."""
    return series.reshape(BLOCKS, -1, *series.shape[1:]).mean(axis=1)


def memory(blocks: np.ndarray) -> float:
    """Return the correlation between neighbouring rows of a series, or 0 if it is constant."""
    centred = blocks - blocks.mean(axis=0)
    return float((centred[1:] * centred[:-1]).sum() / max((centred**2).sum(), 1e-300))


def at_zero(series: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Return the records as they would be if the totals of the conservation laws were zero."""
    centred = totals - totals.mean(axis=0)
    return series - totals @ np.linalg.lstsq(centred, series - series.mean(axis=0), rcond=1e-6)[0]


def estimate(
    blocks: np.ndarray, controls: np.ndarray, directions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean of `blocks[block, quantity]`, and the covariance of that mean.

    Each column of `controls` is known to average to zero. The part of the fluctuations that
    follows them is taken out, if that makes the mean more precise along `directions`' columns.
    """
    mean = blocks.mean(axis=0)
    centred = blocks - mean
    plain = mean, _scatter(centred, directions, 1) / BLOCKS
    offset, spread = controls.mean(axis=0), controls.std(axis=0)
    varying = spread > 1e-6 * np.abs(offset) + 1e-12
    if not varying.any():
        return plain
    left, singular, right = np.linalg.svd(
        (controls - offset)[:, varying] / spread[varying], full_matrices=False
    )
    kept = singular > 1e-5 * singular[0]
    lever = right[kept] @ (offset[varying] / spread[varying]) / singular[kept]
    slopes = left[:, kept].T @ centred
    rest = _scatter(centred - left[:, kept] @ slopes, directions, 1 + int(kept.sum()))
    error = rest * (1 / BLOCKS + lever @ lever)
    if np.trace(directions.T @ (error - plain[1]) @ directions) < 0:
        return mean - lever @ slopes, error
    return plain


def _scatter(residuals: np.ndarray, directions: np.ndarray, fitted: int) -> np.ndarray:
    """Return the covariance of the blocks, widened for the memory between neighbours."""
    lag = min(max(memory(residuals @ directions), 0.0), _LONGEST_MEMORY)
    return residuals.T @ residuals / (BLOCKS - fitted) * (1 + lag) / (1 - lag)
