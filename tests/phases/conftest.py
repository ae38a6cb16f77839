from dataclasses import replace

import numpy as np
import pytest

from celoop import phase_diagram
from celoop.expansion.uncertainty import Uncertainty
from celoop.phases.chains.sampler import Sampler
from celoop.phases.settings import EFFORTS
from celoop.phases.system import System
from helpers.lattice_models import KELVIN, SQUARE_TC, ising, square


@pytest.fixture(scope="session")
def gap():
    """The square ferromagnet, tilted, whose coupling is uncertain by 10%."""
    model = ising(square(), 3.1, [1], field=0.3)
    model.uncertainty = Uncertainty(np.diag([0, 0.02, 0.1 * model.coefficients[2]]), 0.01)
    shares = np.array([0.6, 0.7, 0.8, 0.88, 0.995, 1.15])
    return phase_diagram(model, temperatures=shares * SQUARE_TC * KELVIN, precision="coarse")


@pytest.fixture
def sampler_of():
    def make(model, between=(), **effort):
        effort = replace(EFFORTS["coarse"], **effort)
        return Sampler(System(model, between), effort).seeded(np.random.default_rng(0))

    return make
