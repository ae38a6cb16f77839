"""Energy differences between structures of one composition, whatever their cells."""

import numpy as np

from celoop.support.errors import InputError


def difference_weights(first: np.ndarray, second: np.ndarray, units: float = 1.0) -> np.ndarray:
    """Return the weights of two cells' energies that give the first minus the second.

    `first` and `second` count each element in the two cells. The second is scaled to the size of
    the first, and the difference is divided by `units`, such as the ions that changed sites.
    """
    scale = first.sum() / second.sum()
    if not np.allclose(first, scale * second, rtol=0, atol=1e-9):
        raise InputError(
            "the two structures differ in composition, so the difference of their energies "
            "would depend on the energy zero"
        )
    return np.array([1.0, -scale]) / units
