import numpy as np
import pytest

from celoop.campaign.proposals.volumes import volume_scales
from celoop.lattice.lattice import Lattice
from celoop.lattice.ordering import Ordering
from celoop.lattice.supercell import Supercell
from celoop.modelling.entries import Entry
from helpers.lattices import fcc


def test_vegards_law_is_learnt():
    supercell = Supercell(Lattice.from_structure(fcc(a=4.0)), 2 * np.eye(3))
    orderings = [Ordering(supercell, np.arange(8) < gold) for gold in range(9)]
    volumes = [12 * (8 - gold) + 17 * gold for gold in range(9)]
    entries = [
        Entry("", "", 1, "accepted", volume=volume, ordering=ordering)
        for volume, ordering in zip(volumes[::2], orderings[::2], strict=True)
    ]
    assert volume_scales(entries, orderings) == pytest.approx(np.array(volumes) / 128, abs=0.01)
    assert volume_scales([], orderings[:2]) == [1, 1]
