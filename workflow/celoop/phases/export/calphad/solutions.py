"""The model of one phase, in the compound energy formalism. Energies are in kT per mixing site.

With site ratios a, site fractions y and overall shares x = a y,

    G = Σ_s a_s Σ_i y_si (e_si + ln y_si) + P(x),

where e_si is the energy of an antisite and P a Redlich-Kister polynomial. The first part is convex
in y, so each composition has one state of order, and Newton's method finds it. Multiplied out, the
whole is a sum of ordinary end members and interactions. Every coefficient is a polynomial in 1/T.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

import numpy as np
from numpy.polynomial import Legendre, Polynomial, legendre
from scipy.special import xlogy

# The constituents on one sublattice, and the order of their interaction.
Term = tuple[tuple[int, ...], int]

# The highest Redlich-Kister order, by the number of constituents and then of sublattices. TDB files
# end at 9. With sublattices, a higher one could not be multiplied out into ordinary parameters.
_ORDERS = {2: [9, 2, 2], 3: [5, 1, 0]}
# Newton's method: its most steps, the longest in kT, and the error of a share at which it ends.
_MOST_STEPS, _LONGEST_STEP, _SOLVED = 80, 2.0, 1e-9


@dataclass(frozen=True)
class SolutionPhase:
    """A phase. Its coefficients are `[term or antisite, Legendre polynomial in 1/T]`.

    Attributes:
        ratios: The share of the mixing sites in each sublattice.
        antisites: `[sublattice, constituent]`: which have an energy e.
        temperatures: The range, in K.
        degree: Of the polynomials in 1/T.
    """

    ratios: np.ndarray
    antisites: np.ndarray
    temperatures: tuple[float, float]
    degree: int

    @cached_property
    def ideals(self) -> np.ndarray:
        """The shares of each state of perfect order, as rows."""
        size = self.antisites.shape[1]
        if size == 2:
            first = self.ratios.cumsum()[:-1]
            return np.column_stack([first, 1 - first])
        return (self.ratios @ ~self.antisites)[None][: len(self.ratios) - 1]

    @cached_property
    def terms(self) -> list[Term]:
        """The terms of the polynomial P, which begin with those of the pure constituents."""
        members = range(self.antisites.shape[1])
        highest = _ORDERS[len(members)][len(self.ratios) - 1]
        terms: list[Term] = [((i,), 0) for i in members]
        terms += [(pair, k) for pair in combinations(members, 2) for k in range(highest + 1)]
        return terms + [((0, 1, 2), k) for k in members if len(members) == 3 and highest]

    @property
    def shape(self) -> tuple[int, int]:
        """That of the coefficients."""
        return len(self.terms) + int(self.antisites.sum()), self.degree + 1

    def in_temperature(self, temperatures: np.ndarray) -> np.ndarray:
        """Return the Legendre polynomials at each temperature."""
        cold, hot = np.reciprocal(self.temperatures)
        return legendre.legvander((2 / temperatures - cold - hot) / (cold - hot), self.degree)

    def in_composition(self, shares: np.ndarray) -> np.ndarray:
        """Return the terms of P at each row of shares."""
        return np.column_stack([_value(term, shares) for term in self.terms])

    def excess(
        self, coefficients: np.ndarray, shares: np.ndarray, temperatures: np.ndarray
    ) -> np.ndarray:
        """Return G less the ideal mixing of a single sublattice, at equilibrium."""
        values, count = self.in_temperature(temperatures) @ coefficients.T, len(self.terms)
        ordering = self.ordering(values[:, count:], shares, np.zeros_like(shares))[0]
        return (self.in_composition(shares) * values[:, :count]).sum(axis=1) + ordering

    def ordering(
        self, energies: np.ndarray, shares: np.ndarray, potentials: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return what the antisites' energies add to the excess, and the amount of each antisite.

        The `potentials`, beyond the ideal ones, are improved in place, to start from next time.
        """
        if len(self.ratios) == 1:
            return np.zeros(len(shares)), energies
        # The states are the last axis, which is the fast way to sum over the short ones.
        x, mu, ratios = shares.T.clip(0), potentials.T, self.ratios[:, None, None]
        weights = np.ones((*self.antisites.shape, len(shares)))
        weights[self.antisites] = np.exp(-energies.T.clip(-200, 200))

        def fractions(rows: np.ndarray | slice) -> tuple[np.ndarray, np.ndarray]:
            """Return y / x, which stays finite where x is 0, and each sublattice's sum."""
            factors = weights[..., rows] * np.exp(mu[:, rows])
            sums = (factors * x[:, rows]).sum(axis=1, keepdims=True)
            return factors / sums, sums

        rows, unit = np.arange(len(shares)), np.eye(len(x))[..., None]
        for _ in range(_MOST_STEPS):
            relative = fractions(rows)[0]
            found = (ratios * relative).sum(axis=0)
            unsolved = np.abs((found - 1) * x[:, rows]).max(axis=0) > _SOLVED
            if not unsolved.any():
                break
            rows, relative, found = rows[unsolved], relative[..., unsolved], found[:, unsolved]
            y = relative * x[:, rows]
            slopes = unit - np.einsum("sin,sjn->ijn", ratios * relative, y) / found[:, None]
            # Adding x fixes the common level of the potentials, which is otherwise free.
            slopes += x[:, rows] + _SOLVED * unit
            step = np.linalg.solve(slopes.transpose(2, 0, 1), np.log(found).T[..., None])[..., 0].T
            mu[:, rows] -= step / (np.ptp(step, axis=0) / _LONGEST_STEP).clip(1)
        relative, sums = fractions(slice(None))
        added = (mu * x).sum(axis=0) - (ratios * np.log(sums)).sum(axis=(0, 1))
        return added, (ratios * relative * x)[self.antisites].T

    def parameters(self, coefficients: np.ndarray) -> dict[tuple[Term, ...], np.ndarray]:
        """Multiply out. Return the factors of 1, 1/T, 1/T², ... for a term on each sublattice."""
        count, pure = len(self.ratios), self.terms[: self.antisites.shape[1]]
        keys = list(product(pure, repeat=count))
        for place, term in product(range(count), self.terms[len(pure) :]):
            keys += [(*k[:place], term, *k[place:]) for k in product(pure, repeat=count - 1)]
        if len(pure) == 2:
            reciprocal = product([*pure, self.terms[2]], repeat=count)
            keys += [key for key in reciprocal if key.count(self.terms[2]) == 2]
        # Both sides are polynomials in y, so enough points of any kind make the solution exact.
        y = np.random.default_rng(0).dirichlet(np.ones(len(pure)), (10 * len(keys), count))
        amounts = self.ratios[:, None] * y
        own = np.hstack([self.in_composition(amounts.sum(axis=1)), amounts[:, self.antisites]])
        columns = [np.prod([_value(t, y[:, s]) for s, t in enumerate(k)], axis=0) for k in keys]
        found = np.linalg.lstsq(np.transpose(columns), own)[0].round(12) @ coefficients
        domain = np.reciprocal(self.temperatures)[::-1]
        powers = np.zeros((self.degree + 1,) * 2)
        for n, row in enumerate(powers):
            row[: n + 1] = Legendre.basis(n, domain).convert(kind=Polynomial).coef
        return dict(zip(keys, found @ powers, strict=True))


def ideal_mixing(shares: np.ndarray) -> np.ndarray:
    """Return Σ x ln x for each row."""
    return xlogy(shares, shares.clip(0)).sum(axis=-1)


def _value(term: Term, shares: np.ndarray) -> np.ndarray:
    members, order = term
    own = shares[:, members]
    weight = own[:, order] if len(members) == 3 else (own[:, 0] - own[:, -1]) ** order
    return own.prod(axis=1) * weight
