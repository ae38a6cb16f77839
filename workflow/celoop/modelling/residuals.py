"""How far a fit is from each structure that it was not trained on, and how much each counted."""

from dataclasses import dataclass

import numpy as np

from celoop.modelling.dataset import Dataset
from celoop.modelling.fits import Fit

# The median absolute value of a normal variable, in standard deviations.
_MEDIAN_SIGMAS = 0.6745


@dataclass(frozen=True)
class Residual:
    """How far the chosen model is from a structure that it was not trained on."""

    mev_per_atom: float
    outlier: bool


def held_out_residuals(dataset: Dataset, fit: Fit) -> dict[str, Residual]:
    """Each structure's CV prediction less its energy.

    An outlier is off by more than five robust standard deviations, three times the RMS error, and
    1 meV/atom.
    """
    errors = 1000 * (fit.cv_predictions - dataset.energies) / dataset.atoms
    known = np.isfinite(errors)
    if not known.any():
        return {}
    sizes = np.abs(errors[known])
    limit = max(5 * np.median(sizes) / _MEDIAN_SIGMAS, 3 * np.sqrt(np.mean(sizes**2)), 1.0)
    pairs = zip(dataset.ids[known].tolist(), errors[known].tolist(), strict=True)
    return {id: Residual(error, bool(abs(error) > limit)) for id, error in pairs}


def row_weights(dataset: Dataset, fit: Fit) -> dict[str, float]:
    """How much each structure counted in the fit, to four digits and with a mean of 1."""
    weights = () if fit.weights is None else fit.weights
    return {id: float(f"{w:.4g}") for id, w in zip(dataset.ids.tolist(), weights, strict=False)}
