"""What the envelope asks of a phase. Anything that answers it can take part in a diagram."""

from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Protocol, Self

import numpy as np

# Sampling errors are carried as this many random replicas, which gives each error to a tenth.
REPLICAS = 48
# In steps from the nearest data. A state needs no chain nearer to it, is as good as measured, may
# still be used, or is unknown.
SUPPORTED, WELL_SUPPORTED, TRUSTED, REACH = 0.65, 0.9, 1.35, 1.75
# States of one symmetry differ if x differs by this share of its range, or entropy by this many k.
SAME_X, _SAME_ENTROPY = 0.04, 0.12
# Sources that neighbours join may differ this many times more, and still be one sheet.
KIN_SLACK = 3.0
# A guess at a state may be off by this share of the range of x, and still be of that state.
OTHER_STATE = 0.15


@dataclass(frozen=True)
class States:
    """The states of a phase at many conditions, as arrays `[sheet, point]`.

    A phase has more than one sheet across a miscibility gap.

    Attributes:
        omega: -inf where there is no state, and NaN where it lacks an absolute value.
        y: Its gradient, along a last axis.
        distance: The steps from the nearest data; negative deep within the range of a series.
        doubt: The same, but larger towards conditions at which the phase did not last.
        source: The number of those data within the phase.
    """

    omega: np.ndarray
    y: np.ndarray
    distance: np.ndarray
    doubt: np.ndarray
    source: np.ndarray

    @classmethod
    def none(cls, sheets: int, theta: np.ndarray) -> Self:
        """Return sheets with no states, to be filled in."""
        far = np.full((sheets, len(theta)), np.inf)
        return cls(-far, np.zeros((sheets, *theta.shape)), far, far.copy(), np.full(far.shape, -1))

    @classmethod
    def stacked(cls, parts: list[Self]) -> Self:
        """Return the sheets of several phases as one."""
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


@dataclass(frozen=True)
class Responses:
    """How states answer to their conditions and to errors, as arrays `[point, ...]`.

    A last axis holds *columns*: `REPLICAS` of the sampling, then one for each error of the model.
    The length of either group is a standard error. Columns add like the quantities themselves.

    Attributes:
        curvature: The derivative of y by theta.
        omega: The columns of omega.
        y: Those of y.
    """

    curvature: np.ndarray
    omega: np.ndarray
    y: np.ndarray

    @classmethod
    def zeros(cls, theta: np.ndarray, n_errors: int) -> Self:
        """Return responses to be filled in, for a model with so many errors."""
        (count, n), width = theta.shape, REPLICAS + n_errors
        return cls(np.zeros((count, n, n)), np.zeros((count, width)), np.zeros((count, n, width)))

    def __getitem__(self, points: slice | list[int]) -> Self:
        return type(self)(self.curvature[points], self.omega[points], self.y[points])


class GrandPotential(Protocol):
    """A phase's grand potential over temperature and chemical potentials."""

    def states(self, theta: np.ndarray) -> States:
        """Return its states at conditions `[point, theta]`."""

    def responses(self, theta: np.ndarray, sheets: np.ndarray) -> Responses:
        """Return the responses of one sheet at each of the conditions."""

    def floor(self, theta: np.ndarray) -> np.ndarray:
        """Return a value that the stable omega cannot lie below."""


def alike(
    theta: np.ndarray, gaps: np.ndarray, span: float, slack: float | np.ndarray
) -> np.ndarray:
    """Tell whether differences in y are too small for two states, by `slack` times the limits."""
    by_x = np.abs(gaps[:, 1:]).max(axis=1) / (SAME_X * span)
    return np.maximum(by_x, np.abs((gaps * theta).sum(axis=1)) / _SAME_ENTROPY) < slack


def sampling_error(columns: np.ndarray) -> np.ndarray:
    """Return the standard error of the sampling, from columns along the last axis."""
    return np.linalg.norm(columns[..., :REPLICAS], axis=-1)


def model_error(columns: np.ndarray) -> float | None:
    """Return the standard error from the model, or None if it carries no errors."""
    return float(np.linalg.norm(columns[REPLICAS:])) if len(columns) > REPLICAS else None


def replicas(key: np.ndarray, *shape: int) -> np.ndarray:
    """Return random columns of unit length, which are always the same for one key."""
    return _replicas(np.asarray(key, dtype=float).tobytes(), shape)


@lru_cache(maxsize=4096)
def _replicas(key: bytes, shape: tuple[int, ...]) -> np.ndarray:
    rng = np.random.default_rng(np.frombuffer(key, np.uint32))
    draws = rng.normal(size=(*shape, REPLICAS))
    return draws / np.linalg.norm(draws, axis=-1, keepdims=True)
