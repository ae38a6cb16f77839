"""The envelope of phases given by formulas, whose special points can be solved for by hand."""

from dataclasses import dataclass
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import expit

from celoop.phases.chains.scaling import Crossing
from celoop.phases.envelope.changes import refine
from celoop.phases.envelope.competition import Envelope
from celoop.phases.envelope.tracing import FINE, Ray, trace_rays
from celoop.phases.reading.special_points import signature, special_points
from celoop.phases.surfaces.curves import Curve
from celoop.phases.surfaces.states import REPLICAS, Responses, States
from celoop.phases.system import System
from helpers.lattice_models import ising, square
from helpers.sampling import BOLTZMANN

SYSTEM = System(ising(square(), 3.1, [1]))
BETA_0 = 1 / (BOLTZMANN * 710)
NAMES = SimpleNamespace(beside=lambda trace, side: "ABCD"[side.number])


@dataclass
class Formula:
    """`values(beta, beta mu)` gives omega, minus the energy, x and the slope of x."""

    values: object
    error: float = 0.0

    def states(self, theta):
        omega, *y, _ = np.broadcast_arrays(*self.values(*theta.T))
        zero = np.zeros((1, len(theta)))
        return States(omega[None], np.stack(y, axis=-1)[None], zero, zero.copy(), zero.astype(int))

    def responses(self, theta, sheets):
        found = Responses.zeros(theta, 0)
        found.curvature[:, 1, 1] = self.values(*theta.T)[3]
        found.omega[:] = self.error / REPLICAS**0.5
        return found

    def floor(self, theta):
        return np.full(len(theta), -np.inf)


def compound(x, energy, entropy, error=0.0):
    return Formula(lambda beta, t: (t * x - beta * energy + entropy, -energy, x, 0), error)


def ideal():
    return Formula(lambda beta, t: (np.logaddexp(0, t), 0, expit(t), expit(t) * expit(-t)))


def points_of(phases, curves=()):
    envelope = Envelope(SYSTEM, dict(enumerate(phases)), curves)

    def at(places):
        betas = 1 / (BOLTZMANN * np.exp(places))
        rays = [Ray(np.array([beta, 0]), np.array([0.0, 1]), -12, 12) for beta in betas]
        return trace_rays(envelope, rays, FINE)

    places = np.log(np.linspace(400, 1000, 13)).tolist()
    traces = dict(zip(places, at(places), strict=True))
    refine(traces, at, lambda a, b: signature(a) != signature(b), 1e-4)
    pairs = pairwise(traces[place] for place in sorted(traces))
    changing = [pair for pair in pairs if signature(pair[0]) != signature(pair[1])]
    return [point for pair in changing for point in special_points(envelope, NAMES, *pair)]


@pytest.mark.parametrize(("sign", "kind"), [(1, "eutectoid"), (-1, "peritectoid")])
def test_a_compound_between_two_others_comes_or_goes_where_its_free_energy_is_zero(sign, kind):
    middle = compound(0.4, sign * 0.012, sign * 0.2, error=0.002)
    (point,) = points_of([compound(0, 0, 0), middle, compound(1, 0, 0)])
    temperature = 0.012 / 0.2 / BOLTZMANN
    assert (point.kind, point.phases, point.x) == (kind, ["A", "B", "C"], pytest.approx(0.4))
    assert point.temperature == pytest.approx(temperature, rel=3e-4)
    assert point.error == pytest.approx(temperature * 0.002 / 0.2, rel=0.01)


def test_a_compound_melts_into_an_ideal_solution_at_its_own_composition():
    (point,) = points_of([ideal(), compound(0.25, -0.03, 0)])
    entropy = -0.25 * np.log(0.25) - 0.75 * np.log(0.75)
    assert (point.kind, point.phases, point.order) == ("congruent", ["B", "A"], "first")
    assert point.temperature == pytest.approx(0.03 / entropy / BOLTZMANN, rel=3e-4)
    assert point.x == pytest.approx(0.25, abs=0.002)


def test_one_polymorph_gives_way_to_another():
    ends = [compound(0, 0, 0), compound(1, 0, 0)]
    (point,) = points_of([*ends, compound(0.5, -0.05, 0), compound(0.5, -0.044, 0.1)])
    assert (point.kind, point.phases) == ("congruent", ["C", "D"])
    assert point.temperature == pytest.approx(0.06 / BOLTZMANN, rel=3e-4)


def straight_curve(child, slope, places):
    """The child is ordered where beta + slope t exceeds `BETA_0`."""

    def on_curve(t):
        theta, normal = np.array([BETA_0 - slope * t, t]), np.array([1, slope]) / 200
        response, y = np.diag([0, expit(t) * expit(-t)]), np.array([0, expit(t)])
        return Crossing(theta, np.array([1.0, 0]), 1e-3, 1e-3, y, response, normal, 0.0, 0.01)

    return Curve(SYSTEM, 3, child, 0, [on_curve(t) for t in places], [])


def test_two_continuous_transitions_meet_in_a_multicritical_point():
    """As in Landau's theory, each order adds the square of its depth to omega."""

    def ordered(slope):
        def values(beta, t):
            omega, _, x, response = ideal().values(beta, t)
            depth = (beta - BETA_0 + slope * t).clip(0) / 2000
            return omega + 2000 * depth**2, 2 * depth, x + 2 * slope * depth, response

        return Formula(values)

    slopes, places = {1: -0.9, 2: 1.3}, np.arange(-12.0, 12, 0.7)
    curves = [straight_curve(child, slope, places) for child, slope in slopes.items()]
    points = points_of([ideal(), *map(ordered, slopes.values())], curves)
    (point,) = [p for p in points if getattr(p, "kind", "") == "multicritical"]
    assert (point.phases, point.order) == (["B", "A", "C"], "continuous")
    assert point.temperature == pytest.approx(710, rel=2e-3)
    assert point.x == pytest.approx(0.5, abs=0.005)


def test_a_continuous_transition_ends_on_a_solubility_limit():
    """The order adds nothing to omega, so only its curve, a straight line, tells it apart."""
    beta_0, slope = BETA_0, 0.9
    curve = straight_curve(1, slope, np.arange(-12.0, 3, 0.7))
    points = points_of([ideal(), ideal(), compound(1, -0.05, 0)], [curve])
    (point,) = [p for p in points if getattr(p, "kind", "") == "critical end"]

    def lead(t):
        return np.logaddexp(0, t) - t - 0.05 * (beta_0 - slope * t)

    t = brentq(lead, -5, 3)
    assert point.phases == ["A", "B", "C"]
    assert point.temperature == pytest.approx(1 / (BOLTZMANN * (beta_0 - slope * t)), rel=1e-3)
    assert point.x == pytest.approx(expit(t), abs=0.003)
