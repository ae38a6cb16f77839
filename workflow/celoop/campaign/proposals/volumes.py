"""Starting volumes for new structures, learnt from the relaxed ones."""

from collections.abc import Sequence

import numpy as np

from celoop.lattice.ordering import Ordering
from celoop.modelling.entries import Entry

_RIDGE = 0.05


def volume_scales(entries: Sequence[Entry], orderings: Sequence[Ordering]) -> list[float]:
    """The expected ratio of relaxed to ideal volume, by Vegard's law within the range seen."""
    relaxed = [
        (entry.ordering, entry.volume / entry.ordering.supercell.size)
        for entry in entries
        if entry.status == "accepted" and entry.ordering is not None and entry.volume
    ]
    ratios = np.array([volume / ordering.lattice.volume for ordering, volume in relaxed])
    return interpolated([ordering for ordering, _ in relaxed], ratios, orderings)


def interpolated(
    known: Sequence[Ordering], ratios: np.ndarray, orderings: Sequence[Ordering]
) -> list[float]:
    """Ratios of volumes that are linear in the composition, within the range of the known ones."""
    # The volume of a cell with vacuum in it says nothing of its bond lengths.
    if not known or len(known[0].lattice.periodicity.vacuum):
        return [1.0] * len(orderings)
    amounts = _amounts(known)
    centre = amounts.mean(axis=0)
    spread = amounts - centre
    slopes = np.linalg.solve(spread.T @ spread + _RIDGE * np.eye(len(centre)), spread.T @ ratios)
    expected = ratios.mean() + (_amounts(orderings) - centre) @ slopes
    return [round(float(scale), 4) for scale in expected.clip(ratios.min(), ratios.max())]


def _amounts(orderings: Sequence[Ordering]) -> np.ndarray:
    return np.array([ordering.amounts / ordering.supercell.size for ordering in orderings])
