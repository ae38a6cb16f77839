"""Short formulas for compositions."""

from collections.abc import Sequence
from fractions import Fraction
from math import gcd, lcm

import numpy as np

from celoop.lattice.species import VACANCY


def formula_of(elements: Sequence[str], amounts: np.ndarray) -> str:
    """The smallest whole numbers of atoms, most electropositive first: Cu3Au, LiMn2O4."""
    from pymatgen.core import Element

    shares = {
        element: Fraction(float(amount)).limit_denominator(2000)
        for element, amount in zip(elements, amounts, strict=True)
        if amount > 1e-6
    }
    if not shares:
        return VACANCY
    scale = lcm(*(share.denominator for share in shares.values()))
    common = gcd(*(int(share * scale) for share in shares.values()))
    counts = {element: int(share * scale) // common for element, share in shares.items()}
    order = sorted(counts, key=Element)
    return "".join(
        f"{element}{counts[element] if counts[element] > 1 else ''}" for element in order
    )
