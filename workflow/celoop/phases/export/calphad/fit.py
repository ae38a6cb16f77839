"""Fit the phases of a diagram, all at once."""

from dataclasses import dataclass

import numpy as np

from celoop.phases.contents import DiagramContents
from celoop.phases.export.calphad.components import Components
from celoop.phases.export.calphad.conditions import Conditions
from celoop.phases.export.calphad.observations import Observations
from celoop.phases.export.calphad.solutions import SolutionPhase, ideal_mixing
from celoop.phases.export.calphad.solver import solve
from celoop.phases.export.calphad.sublattices import sublattices_of

# The polynomials in 1/T gain a degree at each of these widths of the range in ln T.
_WIDTHS = 0.1, 0.4, 0.8
# A single temperature is given a range this far to either side, in K.
_AROUND = 0.5
# In kT: how far a coefficient may be expected to lie from zero. That of order n is divided
# by 1 + n/2, so that what the diagram leaves open is filled in smoothly.
_SPREAD = 20.0
# In kT: what an antisite is expected to cost, within how much, and how far a step may change that.
_ANTISITE, _ANTISITE_SPREAD, _STRIDE = 4.0, 1.0, 0.5


@dataclass(frozen=True)
class Description:
    """The model of each phase, by name, and its coefficients."""

    components: Components
    temperatures: tuple[float, float]
    phases: dict[str, tuple[SolutionPhase, np.ndarray]]

    def free_energies(self, shares: np.ndarray, temperature: np.ndarray | float) -> np.ndarray:
        """Return `[phase, row of shares]`, in kT per mixing site."""
        temperatures = np.full(len(shares), temperature)
        excess = [s.excess(c, shares, temperatures) for s, c in self.phases.values()]
        return np.array(excess) + ideal_mixing(shares)


def fit(diagram: DiagramContents, components: Components, seen: Observations) -> Description:
    """Return the description that meets the diagram's `Conditions` best."""
    low, high = float(seen.temperature.min()), float(seen.temperature.max())
    degree = min(1 + int(np.searchsorted(_WIDTHS, np.log(high / low))), len(set(seen.temperature)))
    limits = (low, high) if high - low > _AROUND else (low - min(_AROUND, low / 2), high + _AROUND)
    solutions = [
        SolutionPhase(
            *sublattices_of(diagram.system, components, diagram.phases[name], seen, number),
            limits,
            degree,
        )
        for number, name in enumerate(seen.names)
    ]
    found = _coefficients(Conditions(diagram, components, seen, solutions), solutions, seen)
    phases = dict(zip(seen.names, zip(solutions, found, strict=True), strict=True))
    return Description(components, limits, phases)


def _coefficients(
    asked: Conditions, solutions: list[SolutionPhase], seen: Observations
) -> list[np.ndarray]:
    # The model's own scale of energy is a plane, from which every phase starts.
    size, in_t = seen.shares.shape[1], solutions[0].in_temperature(seen.temperature)
    plane = np.linalg.lstsq(_outer(seen.shares, in_t[:, :2]), seen.free, rcond=1e-6)[0]
    # A constant energy, in kT, varies over the range by the second of these times its mean.
    low, high = solutions[0].temperatures
    scales = ((high - low) / (high + low)) ** np.arange(in_t.shape[1])
    priors, states = [], []
    for number, solution in enumerate(solutions):
        start, spread, stride = (np.full(solution.shape, each) for each in (0.0, _SPREAD, np.inf))
        antisites = slice(len(solution.terms), None)
        start[:size, :2], start[antisites, :2] = plane.reshape(size, 2), _ANTISITE * scales[:2]
        spread[: len(solution.terms)] /= 1 + np.array([[order / 2] for _, order in solution.terms])
        spread[antisites], stride[antisites] = _ANTISITE_SPREAD, _STRIDE
        priors.append(np.reshape([start, spread * scales, stride], (3, -1)))
        own = asked.phase == number
        shares, in_t = asked.shares[own], solution.in_temperature(asked.temperature[own])
        states.append((shares, in_t, solution.in_composition(shares), np.zeros_like(shares)))

    def split(vector: np.ndarray) -> list[np.ndarray]:
        parts = np.split(vector, np.cumsum([prior.shape[1] for prior in priors])[:-1])
        return [part.reshape(each.shape) for part, each in zip(parts, solutions, strict=True)]

    def evaluate(vector: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        excesses, blocks = [], []
        for solution, coefficients, own in zip(solutions, split(vector), states, strict=True):
            shares, in_t, terms, potentials = own
            factors, energies = np.hsplit(in_t @ coefficients.T, [len(solution.terms)])
            ordering, amounts = solution.ordering(energies, shares, potentials)
            excesses.append(np.einsum("nt,nt->n", terms, factors) + ordering)
            # At equilibrium, the change of the site fractions adds nothing to the slopes.
            blocks.append(_outer(np.hstack([terms, amounts]), in_t))
        return np.concatenate(excesses), blocks

    matrix = asked.matrix[:, np.argsort(asked.phase, kind="stable")]
    return split(solve(evaluate, matrix, asked.targets, asked.floors, *np.hstack(priors)))


def _outer(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return (one[:, :, None] * other[:, None]).reshape(len(one), one.shape[1] * other.shape[1])
