"""Critical points from two cells, against published ones."""

import numpy as np
import pytest

from celoop.phases.chains.scaling import locate
from helpers.lattice_models import J, ising
from helpers.lattices import disordered


def test_the_top_of_a_gap_with_long_ranges_is_right_within_its_error(sampler_of):
    """Luijten, Phys. Rev. E 59, 4997: 56 equal neighbours on the cubic lattice."""
    cubic, beta = disordered(3 * np.eye(3), [[0, 0, 0]], [("Cu", "Au")]), 0.01892909 / J
    sampler, sides = sampler_of(ising(cubic, 6.8, [1] * 5)), np.array([[[0.8, 0.2]], [[0.2, 0.8]]])
    phase, step = sampler.system.disordered.record, np.array([[0.14 * beta], [0]])
    found = locate(sampler, phase, None, list(sides), [1.02 * beta, 0.0], step, 6e7)
    error = np.hypot(found.error, found.bias) * found.direction[0]
    assert error < 0.004 * beta
    assert found.theta[0] == pytest.approx(beta, abs=3 * error)
