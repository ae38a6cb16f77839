"""The energy that ordering releases, which sets the temperatures at which a model is sampled."""

import numpy as np
from numpy.typing import ArrayLike

# About 1 K. It keeps the temperatures of a model with no interactions above zero.
LEAST_ORDERING_ENERGY_EV = 1e-4


def ordering_energy(heights: ArrayLike, sites: ArrayLike) -> float:
    """Return how far random orderings typically lie from the hull, in eV per site.

    `heights` are in eV per cell, and infinite outside the hull. The result is near k times the
    temperature of ordering or separation, for alloys and oxides alike.
    """
    per_site = np.abs(heights) / np.maximum(sites, 1)
    known = per_site[np.isfinite(per_site)]
    return max(float(np.median(known)) if len(known) else 0.0, LEAST_ORDERING_ENERGY_EV)
