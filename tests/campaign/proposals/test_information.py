import numpy as np
import pytest

from celoop.campaign.retired import Belief, prior_scales
from celoop.clusters.space import ClusterSpace
from celoop.modelling.dataset import Dataset
from helpers.lattices import fcc

SPACE = ClusterSpace(fcc(("Cu", "Ag", "Au")), {2: 7.0, 3: 4.1})


def test_gains_equal_the_variance_that_a_fresh_inversion_removes():
    rng = np.random.default_rng(0)
    features, weights = rng.normal(size=(30, len(SPACE))), rng.random(30) * (rng.random(30) < 0.5)
    belief = Belief(SPACE, None, features, rng.integers(1, 9, 30), weights)

    def variance(rows):
        data = features[rows].T / belief.noise[rows] @ features[rows]
        covariance = np.linalg.inv(np.diag(prior_scales(SPACE) ** -2) + data)
        return weights @ np.diag(features @ covariance @ features.T)

    seen = [3, 17, 4, 22]
    for row in seen:
        belief.observe(row)
    expected = [variance(seen) - variance([*seen, row]) for row in range(30)]
    assert belief.gains() == pytest.approx(expected, rel=1e-5, abs=1e-8)


@pytest.mark.parametrize("noise", [0.003, 0.02])
def test_the_noise_is_learnt_from_the_data_whatever_the_energy_zero(noise):
    rng = np.random.default_rng(1)
    features = np.column_stack([np.ones(400), rng.normal(size=(400, len(SPACE) - 1))])
    energies = features @ (0.05 * prior_scales(SPACE) * rng.normal(size=len(SPACE)))
    energies += rng.normal(scale=noise, size=400) - 1000
    ones = np.ones(400)
    dataset = Dataset(ones, ones, ones, ones[:, None], features, energies)
    belief = Belief(SPACE, dataset, features[:5], ones[:5], ones[:5])
    assert belief.amplitude * np.sqrt(belief.noise) == pytest.approx(noise, rel=0.15)
