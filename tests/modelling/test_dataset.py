"""A training set made without a project."""

import numpy as np
import pytest
from pymatgen.core import Structure

from celoop import ClusterSpace, Dataset, InputError, Lattice

FCC = Lattice.build([[0, 2, 2], [2, 0, 2], [2, 2, 0]], [[0, 0, 0]], [["Cu", "Au"]])
SPACE = ClusterSpace(FCC, {2: 3.0})
COPPER = Structure(FCC.cell, ["Cu"], [[0, 0, 0]])
L10 = Structure([[2, 2, 0], [-2, 2, 0], [0, 0, 3.7]], ["Cu", "Au"], [[0] * 3, [0.5] * 3])


def test_rows_are_per_primitive_cell():
    dataset = Dataset.from_structures(iter([COPPER * 2, L10]), [-24.0, -7.0], SPACE)
    assert dataset.ids.tolist() == ["0", "1"] and dataset.sizes.tolist() == [8, 2]
    assert dataset.energies.tolist() == [-3.0, -3.5]
    assert dataset.amounts.tolist() == [[1, 0], [0.5, 0.5]]
    assert np.allclose(dataset.features, [[1, -1, 1], [1, 0, -1 / 3]])
    assert np.allclose(dataset.strains, [0, 2 / 3 * np.log(4 / 3.7)])


@pytest.mark.parametrize(
    ("structures", "energies", "cause"),
    [
        ([COPPER], [0], "2 or more structures"),
        ([COPPER, L10], [0], "not 2 and 1"),
        ([COPPER, L10], [0, None], "structure 1: its energy is nan"),
        ([COPPER, Structure(FCC.cell, ["Ag"], [[0, 0, 0]])], [0, 0], "structure 1: .*Ag"),
    ],
)
def test_bad_input_is_named(structures, energies, cause):
    with pytest.raises(InputError, match=cause):
        Dataset.from_structures(structures, energies, SPACE)
