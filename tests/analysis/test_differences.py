import numpy as np
import pytest

from celoop.analysis.differences import difference_weights
from celoop.support.errors import InputError


def test_cells_of_two_sizes_are_compared_at_the_first():
    weights = difference_weights(np.array([2, 8, 16]), np.array([1, 4, 8]), units=2)
    assert weights @ [-199.0, -100.0] == pytest.approx(0.5)


def test_other_compositions_are_refused():
    with pytest.raises(InputError, match="differ in composition"):
        difference_weights(np.array([1, 8, 16]), np.array([1, 4, 8]))
