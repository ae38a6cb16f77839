"""Distances between conditions, in steps over which a free energy is close to a polynomial.

The main term is the thermodynamic length, the square root of Δθ·C·Δθ with the response C. The
others keep a step short where C is small, as in a nearly perfect crystal.
"""

import numpy as np

# One step is at most this much thermodynamic length, and this much of ln(1/kT).
_LENGTH, LOG_BETA_STEP = 0.22, 0.14
# One step is at most this share of the range of x, for the disordered phase and for an ordered one.
X_STEPS = 0.13, 0.06
# Towards the top of a gap the response of x diverges. Its inverse changes this fast with ln(1/kT).
_SOFTENING = 3.0
_TRACE = 1e-7


def metric_at(
    theta: np.ndarray, response: np.ndarray, span: float, flip: float, ordered: bool
) -> np.ndarray:
    """Return M, such that Δθ·M·Δθ is the squared number of steps.

    `span` is the range of x, and `flip` what one flip adds to the sites times x.
    """
    # Where nothing moves, a trace of free defects makes the chemical potentials what is constant.
    free = np.vstack([-theta[1:] / theta[0], np.eye(len(theta) - 1)])
    response = response + _TRACE * free @ free.T
    sizes, axes = np.linalg.eigh(response[1:, 1:])
    sizes = np.maximum(sizes, _TRACE)
    # Each row gives the change of a chemical potential from its value at constant composition.
    drifts = np.column_stack([axes.T @ response[1:, 0] / sizes, axes.T])
    weights = flip**2 + sizes / _LENGTH**2 + (sizes / (X_STEPS[ordered] * span)) ** 2
    heat = max(response[0, 0] - drifts[:, 0] ** 2 @ sizes, 0.0)
    metric = drifts.T * weights @ drifts
    per_log_beta = np.hypot(1 / LOG_BETA_STEP, _SOFTENING * sizes.max() / span**2)
    metric[0, 0] += heat / _LENGTH**2 + (per_log_beta / theta[0]) ** 2
    return metric


def steps_between(offsets: np.ndarray, metrics: np.ndarray) -> np.ndarray:
    """Return the lengths of offsets `(..., theta)` in metrics `(..., theta, theta)`."""
    return np.sqrt(np.einsum("...i,...ij,...j->...", offsets, metrics, offsets).clip(0))


def unit_steps(metric: np.ndarray) -> np.ndarray:
    """Return the matrix whose columns are orthogonal steps of length 1.

    The first changes the temperature at constant composition. The others keep the temperature.
    """
    return np.linalg.inv(np.linalg.cholesky(metric[::-1, ::-1]).T)[::-1, ::-1]
