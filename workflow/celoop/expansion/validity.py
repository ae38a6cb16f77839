"""Where a model is valid: what its data never held, the compositions they span, and their hull."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from celoop.lattice.exclusions import Exclusions
from celoop.lattice.lattice import Lattice

if TYPE_CHECKING:
    from celoop.analysis.hull import Hull

EXCLUDED_PAIR = "excluded pair"
OUTSIDE = "outside the data's compositions"
BELOW_HULL = "below the reference hull"
UNCERTAIN = "large standard error"
DOUBTS = (EXCLUDED_PAIR, OUTSIDE, BELOW_HULL, UNCERTAIN)

# Atoms per mixed site by which a composition may miss the data's range: a mean over a run that
# rarely crosses the edge is still inside.
_EDGE = 1e-3


@dataclass(frozen=True, eq=False)
class Validity:
    """Where a model can be trusted. A project's model has one, made from its training data.

    Args:
        exclusions: The pairs that the model knows nothing about, as `Exclusions`.
        compositions: The corners of the range that the data span, as amounts of each of
            `lattice.elements` per primitive cell. With None, any composition will do.
        hull_amounts: The same amounts for each ground state of the data.
        hull_energies: Their reference energies, in eV per primitive cell.
        margin_ev_per_atom: How far below that hull a prediction is still believable.

    Example:
        >>> import numpy as np
        >>> from celoop import ClusterExpansion, ClusterSpace, Exclusions, Lattice, Validity
        >>> from celoop import enumerate_structures
        >>> fcc = Lattice.build([[0, 2, 2], [2, 0, 2], [2, 2, 0]], [[0, 0, 0]], [["Cu", "Au"]])
        >>> copper_rich = Validity(Exclusions(fcc), compositions=np.array([[1, 0], [0.5, 0.5]]))
        >>> space = ClusterSpace(fcc, {2: 3.0})
        >>> expansion = ClusterExpansion(space, [0, 0, 0.06], validity=copper_rich)
        >>> {metal.formula: expansion.doubts(metal) for metal in enumerate_structures(fcc, [1])}
        {'Au1': ["outside the data's compositions"], 'Cu1': []}
    """

    exclusions: Exclusions
    compositions: np.ndarray | None = None
    hull_amounts: np.ndarray | None = None
    hull_energies: np.ndarray | None = None
    margin_ev_per_atom: float = 0.05

    def spans(self, amounts: np.ndarray) -> bool:
        """Tell whether element amounts per primitive cell are a mixture of the data's."""
        from scipy.optimize import nnls

        if self.compositions is None:
            return True
        if amounts[~self.compositions.any(axis=0)].any():
            return False
        corners = np.column_stack([self.compositions, np.full(len(self.compositions), 1e3)])
        miss = nnls(corners.T, np.append(amounts, 1e3))[1]
        return bool(miss <= _EDGE * len(self.exclusions.lattice.active))

    def above_hull(self, amounts: np.ndarray, energy: float) -> float | None:
        """Return the eV/atom above the reference hull (below: negative), or None outside it.

        `amounts` of the elements and `energy` (eV) are per primitive cell.
        """
        if self._hull is None or not amounts.any():
            return None
        (height,) = self._hull.distance([[*amounts, 1]], [energy])
        return float(height * (amounts.sum() + 1) / amounts.sum()) if np.isfinite(height) else None

    @cached_property
    def _hull(self) -> Hull | None:
        """The primitive cell counts as one more element, so that mixtures stay on the lattice."""
        from celoop.analysis.hull import Hull

        if self.hull_amounts is None or self.hull_energies is None:
            return None
        cells = np.ones(len(self.hull_amounts))
        return Hull(np.column_stack([self.hull_amounts, cells]), self.hull_energies)

    def doubts(self, amounts: np.ndarray, energy: float) -> list[str]:
        """Return what is wrong with a composition and its predicted eV, both per primitive cell."""
        if not self.spans(amounts):
            return [OUTSIDE]
        height = self.above_hull(amounts, energy)
        return [BELOW_HULL] if height is not None and height < -self.margin_ev_per_atom else []

    def as_dict(self) -> dict[str, Any]:
        """Return plain data for a stored file."""
        return {
            "excluded_pairs": self.exclusions.as_list(),
            "elements": self.exclusions.lattice.elements,
            "compositions": self.compositions,
            "hull_amounts": self.hull_amounts,
            "hull_energies_ev_per_prim": self.hull_energies,
            "margin_ev_per_atom": self.margin_ev_per_atom,
        }

    @classmethod
    def from_dict(cls, lattice: Lattice, data: Mapping[str, Any]) -> Validity:
        """The inverse of `as_dict`."""
        width = len(lattice.elements)

        def array(key: str, *shape: int) -> np.ndarray | None:
            return None if data[key] is None else np.array(data[key], float).reshape(-1, *shape)

        return cls(
            Exclusions.from_list(lattice, data["excluded_pairs"]),
            array("compositions", width),
            array("hull_amounts", width),
            array("hull_energies_ev_per_prim"),
            float(data["margin_ev_per_atom"]),
        )
