"""Models that give a magnetic order and its mirror image the same energy."""

from dataclasses import replace

import numpy as np

from celoop.clusters.space import ClusterSpace
from celoop.clusters.spin_reversal import even_part
from celoop.expansion.uncertainty import Uncertainty, compacted


def even_in_spins(
    space: ClusterSpace, coefficients: np.ndarray, uncertainty: Uncertainty | None
) -> tuple[np.ndarray, Uncertainty | None]:
    """Make a fit to spin-averaged features, as a `Dataset` has, hold for plain features."""
    even = even_part(space)
    if even is None:
        return coefficients, uncertainty
    if uncertainty is not None:
        bias = None if uncertainty.bias is None else even @ uncertainty.bias
        uncertainty = replace(uncertainty, factor=compacted(even @ uncertainty.factor), bias=bias)
    return even @ coefficients, uncertainty
