"""The free energy of a nearly perfect crystal, from its low-temperature series.

With the activity z of each flip, and the energy V that two flips add when they are close,

    omega = theta·y + Σ z + ½ Σ z z' (exp(-V/kT) - 1).

Each conservation law has a multiplier in z, such as the Fermi level, at which the sum is least.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from celoop.phases.chains.defects import Defects
from celoop.phases.surfaces.states import SUPPORTED, Responses, replicas

# The series is as good as a chain up to this many defects per site, and this error in omega.
_MOST_DEFECTS, _LARGEST_ERROR = 0.008, 1.5e-4
# Sites that one defect keeps from others, and the share of free charges' term that their
# screening adds. Both are rough, and only say what the series leaves out.
_PAIR_VOLUME, _SCREENING = 15.0, 0.1
_LARGEST_EXPONENT, _NEWTON_STEPS = 20.0, 60


@dataclass(frozen=True)
class SeriesValues:
    """Omega with its derivatives and error. `distance` counts e-folds of defects, like steps.

    It is negative where the series is far better than it need be.
    """

    omega: np.ndarray
    y: np.ndarray
    curvature: np.ndarray
    error: np.ndarray
    distance: np.ndarray


class Series:
    """Terms that change x and the laws alike form a group, which is summed once per temperature."""

    def __init__(self, defects: Defects, coulomb: bool) -> None:
        self.defects, self._coulomb = defects, coulomb
        self._dimension = n = len(defects.y)
        keys = np.column_stack([defects.paired, defects.changes[:, 1:], defects.laws])
        groups, self._group = np.unique(keys.round(8) + 0.0, axis=0, return_inverse=True)
        self._paired, self._x, self._laws = groups[:, 0] > 0, groups[:, 1:n], groups[:, n:]
        self._members = np.eye(len(groups))[self._group]
        self._cheapest = np.full(len(groups), -np.inf)
        np.maximum.at(self._cheapest, self._group, defects.changes[:, 0])
        self._charged = self._laws.any(axis=1)
        self._bound = self._paired & ~self._charged & self._charged.any()

    def at(self, theta: np.ndarray) -> SeriesValues:
        """Sum the series at conditions `[point, theta]`."""
        return self._summed(theta)[0]

    def responses(self, theta: np.ndarray) -> Responses:
        """Return the curvature and the columns."""
        defects, beta = self.defects, theta[:, :1]
        values, factors, drift = self._summed(theta)
        extra = defects.changes[:, 0] - self._cheapest[self._group]
        amounts = defects.weights * np.exp(beta * extra) * factors[:, self._group]
        count = len(defects.parts)
        parts = np.arange(count).repeat(2), defects.parts.ravel()
        adding = csr_array((np.ones(2 * count), parts), shape=(count, len(defects.shifts)))
        shift = defects.shifts[0] + (amounts @ adding) @ defects.shifts
        moved = amounts[:, None] * (defects.changes.T - drift @ defects.laws.T)
        moved = (moved.reshape(-1, count) @ adding).reshape(*theta.shape, -1) @ defects.shifts
        moved *= -beta[..., None]
        moved[:, 0] -= shift
        # What is left out grows about as the square of the defects.
        noise = values.error[:, None] * replicas(defects.y)
        gradient = 2 * (values.y - defects.y) / np.maximum(amounts.sum(axis=1), 1e-300)[:, None]
        return Responses(
            values.curvature,
            np.hstack([noise, -beta * shift]),
            np.concatenate([gradient[..., None] * noise[:, None], moved], axis=-1),
        )

    def _summed(self, theta: np.ndarray) -> tuple[SeriesValues, np.ndarray, np.ndarray]:
        """Return the values, each group's factor, and how y follows the totals of the laws."""
        defects, n = self.defects, self._dimension
        betas, row = np.unique(theta[:, 0], return_inverse=True)
        extra = defects.changes[:, 0] - self._cheapest[self._group]
        weights = defects.weights * np.exp(betas[:, None] * extra)
        sums = [((weights * extra**power) @ self._members)[row] for power in range(3)]
        leading = np.column_stack([self._cheapest, self._x, self._laws])
        exponents = theta @ leading[:, :n].T
        if self._charged.any():
            usable = self._charged & ~self._paired
            logs = exponents[:, usable] + np.log(sums[0][:, usable])
            exponents += _multipliers(logs, self._laws[usable]) @ self._laws.T
        factors = np.exp(exponents.clip(-600, _LARGEST_EXPONENT))
        terms, once, twice = (factors * part for part in sums)
        mean, cross = terms @ leading, once @ leading
        mean[:, 0] += once.sum(axis=1)
        products = (leading[:, :, None] * leading[:, None]).reshape(
            len(leading), mean.shape[1] ** 2
        )
        spread = (terms @ products).reshape(*mean.shape, mean.shape[1])
        spread[:, 0] += cross
        spread[:, :, 0] += cross
        spread[:, 0, 0] += twice.sum(axis=1)
        # One Newton step takes the pairs into the balance of the laws, too.
        laws, of_laws = self._laws.shape[1], spread[:, n:, n:]
        ridge = 1e-9 * np.abs(of_laws).sum(axis=(1, 2)) + 1e-290
        inverse = np.linalg.inv(of_laws + ridge[:, None, None] * np.eye(laws))
        drift = spread[:, :n, n:] @ inverse
        unbalanced = np.abs(np.einsum("pk,pkl,pl->p", mean[:, n:], inverse, mean[:, n:])) / 2

        free, bound = terms[:, ~self._paired].sum(axis=1), terms[:, self._bound].clip(0).sum(axis=1)
        second = np.abs(terms[:, self._paired]).sum(axis=1) - bound
        # Attractions and repulsions may cancel in the pairs, and still not in the triples.
        crowded = np.maximum(second, _PAIR_VOLUME / 2 * free**2)
        error = 1.5 * crowded**2 / (free + bound + crowded + 1e-300) + _PAIR_VOLUME * bound**2
        error += _SCREENING * self._coulomb * terms[:, self._charged & ~self._paired].sum(axis=1)
        by_count = SUPPORTED + np.log((free + bound) / _MOST_DEFECTS + 1e-300)
        values = SeriesValues(
            theta @ defects.y + terms.sum(axis=1) - np.minimum(unbalanced, second),
            defects.y + mean[:, :n] - np.einsum("pyl,pl->py", drift, mean[:, n:]),
            spread[:, :n, :n] - drift @ spread[:, n:, :n],
            error,
            np.maximum(by_count, distance_of_error(error)),
        )
        return values, factors, drift


def distance_of_error(error: np.ndarray) -> np.ndarray:
    """Return the distance at which a series has so large an error in omega."""
    return SUPPORTED + np.log(error / _LARGEST_ERROR + 1e-300) / 2


def _multipliers(logs: np.ndarray, laws: np.ndarray) -> np.ndarray:
    """Minimise the sum of exp(logs + laws·multipliers) for each row, by damped Newton steps."""
    centred, identity = laws - laws.mean(axis=0), np.eye(laws.shape[1])
    found = -(logs - logs.mean(axis=1, keepdims=True)) @ np.linalg.pinv(centred, rcond=1e-8).T
    open_, damping = np.arange(len(logs)), np.full(len(logs), 0.02)
    level = np.logaddexp.reduce(logs + found @ laws.T, axis=1)
    for _ in range(_NEWTON_STEPS):
        shares = np.exp(logs[open_] + found[open_] @ laws.T - level[open_, None])
        slope = shares @ laws
        bend = np.einsum("pg,gk,gl->pkl", shares, laws, laws) - slope[:, None] * slope[..., None]
        bend += damping[open_, None, None] * identity
        trial = found[open_] - np.linalg.solve(bend, slope[..., None])[..., 0]
        lower = np.logaddexp.reduce(logs[open_] + trial @ laws.T, axis=1)
        better = lower <= level[open_]
        found[open_[better]], level[open_[better]] = trial[better], lower[better]
        damping[open_] = (damping[open_] * np.where(better, 0.25, 6)).clip(1e-8)
        open_ = open_[(np.abs(slope).max(axis=1) > 1e-4) & (level[open_] > -300)]
        if not len(open_):
            break
    return found
