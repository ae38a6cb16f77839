"""Fit all phases of a diagram at once, by Gauss-Newton steps on a loss that forgives odd points."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from celoop.phases.contents import DiagramContents
from celoop.phases.export.calphad.components import Components
from celoop.phases.export.calphad.conditions import Conditions
from celoop.phases.export.calphad.observations import Observations
from celoop.phases.export.calphad.solutions import Solution, ideal_mixing

# The polynomials in 1/T gain a degree beyond the first at each of these widths of the range in ln T.
_WIDTHS = 0.1, 0.4, 0.8
# A single temperature is given a range this far to either side, in K.
_AROUND = 0.5
# In kT: what an antisite is first taken to cost, and how far a coefficient may be expected to lie
# from its first value. Those that bend a line in 1/T are held nearer.
_ANTISITE, _SPREAD, _BENT_SPREAD = 4.0, 3.0, 0.5
# Beyond so many tolerances, a miss counts by its size and not by its square.
_ODD = 2.0
# The steps end when the loss falls by less than this share. A step is halved at most so often.
_MOST_STEPS, _SETTLED, _HALVINGS = 60, 1e-3, 8


@dataclass(frozen=True)
class Description:
    """The model of each phase, by name, and its coefficients."""

    components: Components
    temperatures: tuple[float, float]
    phases: dict[str, tuple[Solution, np.ndarray]]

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
        Solution(components.ideal_shares(diagram.system, diagram.phases[name]), limits, degree)
        for name in seen.names
    ]
    problem = _Problem(Conditions(diagram, components, seen, solutions), solutions, seen)
    found = problem.split(problem.solve())
    phases = dict(zip(seen.names, zip(solutions, found, strict=True), strict=True))
    return Description(components, limits, phases)


class _Problem:
    """The coefficients of all phases are one vector here."""

    def __init__(self, asked: Conditions, solutions: list[Solution], seen: Observations) -> None:
        self.asked, self.solutions, self.parts = asked, solutions, []
        # The model's own scale of energy is a plane, from which every phase starts.
        size, in_t = seen.shares.shape[1], solutions[0].in_temperature(seen.temperature)
        plane = np.linalg.lstsq(_outer(seen.shares, in_t[:, :2]), seen.free, rcond=1e-6)[0]
        starts, spreads = [], []
        for number, solution in enumerate(solutions):
            own = asked.phase == number
            shares, in_t = asked.shares[own], solution.in_temperature(asked.temperature[own])
            polynomial, potentials = solution.in_composition(shares), np.zeros_like(shares)
            self.parts.append((asked.matrix[:, own], shares, in_t, polynomial, potentials))
            start, spread = np.zeros(solution.shape), np.full(solution.shape, _SPREAD)
            start[:size, :2] = plane.reshape(size, 2)
            start[len(solution.terms) :, 0] = _ANTISITE
            spread[:, 2:] = _BENT_SPREAD
            starts.append(start.ravel())
            spreads.append(spread.ravel())
        self.start, self.stiffness = np.concatenate(starts), np.concatenate(spreads) ** -2

    def split(self, vector: np.ndarray) -> list[np.ndarray]:
        """Return the coefficients of each phase."""
        ends = np.cumsum([np.prod(solution.shape) for solution in self.solutions])
        parts = zip(np.split(vector, ends[:-1]), self.solutions, strict=True)
        return [part.reshape(solution.shape) for part, solution in parts]

    def solve(self) -> np.ndarray:
        """Return the best coefficients. The floors join in once the rest is nearly met."""
        vector, floors = self.start, self.asked.floors
        for with_floors in (False, True):
            counted = ~floors | with_floors
            loss, misses, slopes = self._at(vector, counted)
            for _ in range(_MOST_STEPS):
                step = self._step(vector, misses, slopes)
                for _ in range(_HALVINGS):
                    trial = self._at(vector + step, counted)
                    if trial[0] < loss:
                        break
                    step /= 2
                else:
                    break
                vector, before, (loss, misses, slopes) = vector + step, loss, trial
                if before - loss < _SETTLED * loss:
                    break
        return vector

    def _at(self, vector: np.ndarray, counted: np.ndarray) -> tuple[float, np.ndarray, list]:
        """Return the loss, each row's miss, and each excess's slopes by term and antisite."""
        misses, slopes = -self.asked.targets, []
        for solution, coefficients, (matrix, shares, in_t, polynomial, potentials) in zip(
            self.solutions, self.split(vector), self.parts, strict=True
        ):
            values, count = in_t @ coefficients.T, len(solution.terms)
            ordering, amounts = solution.ordering(values[:, count:], shares, potentials)
            misses = misses + matrix @ (
                np.einsum("nt,nt->n", polynomial, values[:, :count]) + ordering
            )
            slopes.append((polynomial, amounts))
        misses = np.where(self.asked.floors, misses.clip(max=0), misses) * counted
        loss = 2 * _ODD**2 * (np.hypot(1, misses / _ODD) - 1).sum()
        return loss + self.stiffness @ (vector - self.start) ** 2, misses, slopes

    def _step(self, vector: np.ndarray, misses: np.ndarray, slopes: list) -> np.ndarray:
        rows = np.flatnonzero(misses)
        weights = np.hypot(1, misses[rows] / _ODD) ** -0.5
        columns = []
        for (matrix, _, in_t, _, _), (polynomial, amounts) in zip(self.parts, slopes, strict=True):
            part = sparse.diags_array(weights) @ matrix[rows]
            used = np.unique(part.indices)
            by_state = _outer(np.hstack([polynomial[used], amounts[used]]), in_t[used])
            columns.append(part[:, used] @ by_state)
        jacobian = np.hstack(columns)
        gradient = jacobian.T @ (weights * misses[rows]) + self.stiffness * (vector - self.start)
        return -linalg.cho_solve(
            linalg.cho_factor(jacobian.T @ jacobian + np.diag(self.stiffness)), gradient
        )


def _outer(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return (one[:, :, None] * other[:, None]).reshape(len(one), one.shape[1] * other.shape[1])
