"""The `clusters` section of the config."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, Literal

from pydantic import Field, field_validator

from celoop.support.errors import InputError
from celoop.support.settings import Section


def checked_cutoffs(cutoffs: Any) -> dict[int, float]:
    """Return cutoffs as `{order: diameter}` in rising order, or say what is wrong with them."""
    example = "write them as {2: 7.1, 3: 4.0}, from the number of sites to a diameter in Å"
    if not isinstance(cutoffs, Mapping):
        raise InputError(f"the cutoffs {cutoffs!r} do not name their orders: {example}")
    checked: dict[int, float] = {}
    for order, cutoff in cutoffs.items():
        if not str(order).isdecimal() or int(order) < 2:
            raise InputError(
                f"a cutoff is given for order {order!r}, but orders are whole numbers from 2 "
                f"(point terms are always included): {example}"
            )
        if int(order) in checked:
            raise InputError(f"two cutoffs are given for order {order}: keep one")
        if isinstance(cutoff, bool) or not isinstance(cutoff, Real):
            raise InputError(f"the cutoff of order {order} is {cutoff!r}, not a number: {example}")
        if not 0 <= float(cutoff) < math.inf:
            raise InputError(
                f"the cutoff of order {order} is {cutoff}: give a finite, positive diameter in Å"
            )
        checked[int(order)] = float(cutoff)
    return dict(sorted(checked.items()))


class ClusterSettings(Section):
    """Which terms the expansion may use."""

    cutoffs: dict[int, float] = Field(
        description="Largest distance in Å between two sites of a cluster, by number of sites, "
        "as in `{2: 7.1, 3: 4.0}`. Cutoffs are inclusive. Point terms are always included."
    )
    basis: Literal["sinusoid", "indicator", "chebyshev"] = Field(
        default="sinusoid", description="The site basis."
    )
    orthonormal: bool = Field(
        default=False,
        description="Make each site basis orthonormal, with every species weighted equally.",
    )
    ewald: bool = Field(
        default=False,
        description="Add the electrostatic energy of the formal charges on the ideal lattice as "
        "a term. Its coefficient is one over the dielectric constant.",
    )

    @field_validator("cutoffs", mode="before")
    @classmethod
    def _check_cutoffs(cls, cutoffs: Any) -> dict[int, float]:
        return checked_cutoffs(cutoffs)
