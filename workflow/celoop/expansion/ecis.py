"""The table of effective cluster interactions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from celoop.clusters.space import ClusterSpace


class Eci(NamedTuple):
    """One term; the field names are the columns of `ecis.csv`.

    `coefficient_ev` is `multiplicity` times `eci_ev`. For the Ewald term (order -1) both are 1/ε,
    which has no unit.
    """

    column: int
    label: str
    orbit: int
    order: int
    diameter_angstrom: float
    multiplicity: int
    eci_ev: float
    coefficient_ev: float
    eci_std_ev: float | None


def eci_table(
    space: ClusterSpace, coefficients: np.ndarray, uncertainties: ArrayLike | None = None
) -> list[Eci]:
    """Return a row for every term; `uncertainties` are standard deviations of coefficients."""
    spread = np.full(len(space), np.nan) if uncertainties is None else np.asarray(uncertainties)
    columns = (
        range(len(space)),
        space.labels,
        space.orbit_index.tolist(),
        space.orders.tolist(),
        space.diameters.round(6).tolist(),
        space.multiplicities.tolist(),
        (coefficients / space.multiplicities).tolist(),
        coefficients.tolist(),
        [std if np.isfinite(std) else None for std in (spread / space.multiplicities).tolist()],
    )
    return [Eci._make(row) for row in zip(*columns, strict=True)]
