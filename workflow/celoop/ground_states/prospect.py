"""One find of a search."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from celoop.lattice.ordering import Ordering


@dataclass(frozen=True)
class Prospect:
    """An ordering with its predicted energy, for the whole cell and relative to the hull.

    The hull is that of the calculated structures, with their predicted energies. The distance is
    negative below it, and None outside its range of compositions.
    """

    ordering: Ordering
    energy_ev: float
    above_hull_mev_per_atom: float | None
    error_mev_per_atom: float | None = None

    def as_dict(self) -> dict[str, Any]:
        """Return plain data for a stored file."""
        counts = zip(self.ordering.lattice.elements, self.ordering.amounts, strict=True)
        formula = " ".join(f"{element}{count}" for element, count in counts if count)
        return vars(self) | {"formula": formula, "ordering": self.ordering.as_dict()}
