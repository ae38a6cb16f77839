import numpy as np
import pytest
from scipy.special import expit

from celoop.phases.paths.curve import Curve, Node

PLACES = np.array([-6, -4.5, -3.3, -2.4, -1.6, -0.9, -0.3, 0.2, 0.8, 1.5, 2.5, 3.6])


def ideal_solution(rng, noise):
    u = expit(PLACES)
    v = u * (1 - u)
    means, slopes = u + noise * rng.normal(size=len(u)), v * (1 + 0.1 * rng.normal(size=len(u)))
    rows = zip(PLACES, means, slopes, 0.1 * v, strict=True)
    return [Node(t, None, mean, noise, slope, error) for t, mean, slope, error in rows]


def test_the_error_bar_of_an_integral_is_its_scatter():
    rng, start = np.random.default_rng(0), [(-6, np.logaddexp(0, -6), 0)]
    curves = [Curve(ideal_solution(rng, 1e-3), start) for _ in range(60)]
    misses = np.array([curve.omega(1.1)[0] - np.logaddexp(0, 1.1) for curve in curves])
    assert abs(misses.mean()) < 1e-3
    assert misses.std() == pytest.approx(curves[0].error(1.1)[0], rel=0.35)


def test_anchors_that_disagree_are_noticed():
    nodes = ideal_solution(np.random.default_rng(0), 1e-4)
    for offset in (0, 0.02):
        anchors = [(-6, np.logaddexp(0, -6), 1e-5), (2.5, np.logaddexp(0, 2.5) + offset, 1e-4)]
        tension, expected = Curve(nodes, anchors).tension
        assert (tension > 5 * expected) == bool(offset)
