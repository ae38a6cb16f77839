import numpy as np
import pytest

from celoop.lattice.ordering import Ordering
from celoop.lattice.supercell import Supercell
from celoop.phases.chains.defects import count_defects
from celoop.phases.order.phase import Phase
from celoop.phases.surfaces.series import Series
from helpers import lattice_models as exact
from helpers.random_diagrams import plaquette_energies, random_model, ring_potential
from helpers.sampling import BOLTZMANN


def series_of(sampler, codes):
    system = sampler.system
    crystal = Ordering(Supercell(system.lattice, np.eye(3)), np.array(codes))
    return Series(count_defects(sampler, Phase.of(crystal, "ground state").record), False)


@pytest.mark.parametrize("seed", range(4))
def test_a_dilute_solution_has_the_grand_potential_of_a_transfer_matrix(sampler_of, seed):
    model = random_model("square", seed)
    sampler = sampler_of(model, ["Cu", "Au"], sites=100)
    series, system = (
        series_of(sampler, [model.space.lattice.species[0].index("Cu")]),
        sampler.system,
    )
    assert model.space.lattice.species[0] == ("Cu", "Au")
    mu = np.linspace(-2, 2, 801)
    found = series.at(np.array([system.theta(900, each) for each in mu]))
    i = np.flatnonzero(found.distance < 0.3)[-1]
    wanted = -ring_potential(plaquette_energies(model), 900, mu[i], 6) / (BOLTZMANN * 900)
    solutes = found.y[i, 1]
    assert 1e-3 < solutes < 1e-2
    assert abs(found.omega[i] - wanted) < min(2 * found.error[i], 0.01 * solutes)


def test_charged_defects_balance_and_bind_as_the_exact_sum_says(sampler_of):
    sampler = sampler_of(exact.intercalation(-5.0, -0.2), sites=100)
    series, theta = series_of(sampler, [1, 1, 0, 0]), sampler.system.theta(500, -5.48)
    found = series.at(theta[None])
    pair = np.exp(-0.48 / (BOLTZMANN * 500))
    # Each cell holds nothing, either half of a pair, or both.
    total = 1 + 2 * pair**0.5 + pair * np.exp(0.2 / (BOLTZMANN * 500))
    assert found.omega[0] == pytest.approx(np.log(total) / 2, rel=0.002)
    assert found.y[0, 1] == pytest.approx((total - 1 - pair**0.5) / total, rel=0.005)
    step = np.array([[0, 1e-4]])
    slope = (series.at(theta + step).y - series.at(theta - step).y) / 2e-4
    assert found.curvature[0, 1] == pytest.approx(slope[0], rel=0.02)
