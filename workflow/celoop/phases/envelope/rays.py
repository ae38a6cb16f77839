"""The cuts along which a diagram is traced."""

import numpy as np

from celoop.phases.envelope.tracing import Ray
from celoop.phases.system import System

# On a plane, each family of cuts raises the chemical potential of one corner, B or C. Its cuts are
# set apart by an offset in that of the other.
FAMILIES = (0, 1)
# In kT per flip beyond the last change at 0 K. Solutes are then down to about 1e-5.
_MARGIN = 11.0


class Rays:
    """Cuts that reach past `slopes`, the chemical potentials of the facets of the hull at 0 K."""

    def __init__(self, system: System, slopes: np.ndarray) -> None:
        self._slopes, self._margin = slopes / system.sites, _MARGIN / system.flip
        self._flip = system.flip

    def isotherm(self, beta: float) -> Ray:
        """Return the cut across a line."""
        low, high = beta * self._slopes.min(), beta * self._slopes.max()
        return Ray(np.array([beta, 0]), np.array([0.0, 1]), low - self._margin, high + self._margin)

    def cut(self, beta: float, family: int, offset: float) -> Ray:
        """Return one cut across a plane."""
        origin, direction = offset * np.eye(2)[1 - family], np.eye(2)[family]
        # The rising corner takes over where its potential passes the higher of the other two.
        slopes = beta * self._slopes
        turns = slopes[:, family] + (offset - slopes[:, 1 - family]).clip(0)
        low, high = turns.min() - self._margin, turns.max() + self._margin
        return Ray(np.append(beta, origin), np.append(0, direction), low, high)

    def offsets(self, beta: float, family: int, spacing: float) -> np.ndarray:
        """Return offsets from one binary to the other, `spacing` kT per flip apart."""
        across, step = beta * self._slopes[:, 1 - family], spacing / self._flip
        low, high = across.min() - self._margin, across.max() + self._margin
        # No offset is 0, which in a symmetric model would run along a boundary.
        return (np.arange(np.floor(low / step), np.ceil(high / step)) + 0.37) * step
