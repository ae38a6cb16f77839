"""How far a model's predictions may be off, in a form small enough for model.json."""

from base64 import b64decode, b64encode
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

MAX_RANK = 256
"""A wider factor is projected at random onto this many columns, which moves any error by 4%."""

# Past the data's largest cells the scatter falls as 1/√size, up to this many times their size:
# part of it is common to all cells of a composition, and never averages out.
_FURTHEST = 3.0


@dataclass(frozen=True, eq=False)
class Scatter:
    """How far one structure's energy lies from even the best model that the cutoffs allow.

    In eV/atom it is ``level * size**size_power * (height + height_offset)**height_power``, times
    ``exp(by_element @ sqrt(atomic fractions))``.

    Attributes:
        largest_size: The size up to which the data show how the scatter falls.
        potentials: The facets of the data's hull, as eV per atom of each element.
    """

    level: float
    size_power: float
    largest_size: float
    height_power: float
    height_offset: float
    by_element: np.ndarray
    potentials: np.ndarray

    def heights(self, amounts: np.ndarray, energies: np.ndarray) -> np.ndarray:
        """Return the eV/atom above the hull, from amounts and eV per primitive cell."""
        floor = (amounts @ self.potentials.T).max(axis=1)
        return np.asarray((energies - floor) / np.maximum(amounts.sum(axis=1), 1e-9))

    def std(self, amounts: np.ndarray, energies: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """Return eV per primitive cell. `sizes` counts the primitive cells in each period."""
        heights = np.abs(self.heights(amounts, energies)) + self.height_offset
        by_size = np.minimum(sizes, self.largest_size) ** self.size_power
        beyond = np.clip(sizes / self.largest_size, 1, _FURTHEST) ** -0.5
        per_atom = by_size * beyond * heights**self.height_power
        atoms = amounts.sum(axis=1)
        roots = np.sqrt(amounts / np.maximum(atoms, 1e-9)[:, None])
        return np.asarray(self.level * per_atom * np.exp(roots @ self.by_element) * atoms)


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Errors of the coefficients: their covariance is ``factor @ factor.T + outer(bias, bias)``.

    It also covers the terms that the fit set to zero, along which a prediction is least certain.

    Attributes:
        factor: A row for each term, in eV per primitive cell.
        typical_ev_per_atom: The standard error of a typical training structure's prediction.
        bias: The coefficients less the most probable ones: what keeping few terms costs.
        scatter: What a single structure adds, since no model within the cutoffs is exact.
    """

    factor: np.ndarray
    typical_ev_per_atom: float
    bias: np.ndarray | None = None
    scatter: Scatter | None = None

    def std(self, features: ArrayLike) -> np.ndarray:
        """Give the error that the coefficients alone put on an energy, without the scatter.

        Args:
            features: Rows of features. A row may be a difference or a mean of structures' rows.

        Returns:
            The standard error of `features @ coefficients`, in eV per primitive cell.
        """
        return np.linalg.norm(np.asarray(features) @ self.columns, axis=-1)

    def total_std(
        self, features: np.ndarray, amounts: np.ndarray, energies: np.ndarray, sizes: np.ndarray
    ) -> np.ndarray:
        """Return how far a calculation is expected to be from each prediction, scatter included.

        Everything is per primitive cell, and `energies` are the predicted ones.
        """
        own = self.scatter.std(amounts, energies, sizes) if self.scatter else 0.0
        return np.hypot(self.std(features), own)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw other models that the data allow, to carry the errors into any derived quantity.

        Args:
            count: How many.
            rng: A NumPy random generator.

        Returns:
            A row of offsets to the coefficients for each, in eV per primitive cell.
        """
        return rng.normal(size=(count, self.columns.shape[1])) @ self.columns.T

    def as_dict(self) -> dict[str, Any]:
        """Return plain data for a stored file. The factor is base64 of little-endian float32."""
        packed = b64encode(self.factor.astype("<f4").tobytes()).decode()
        factor = {"shape": self.factor.shape, "float32": packed}
        return vars(self) | {"factor": factor, "scatter": self.scatter and vars(self.scatter)}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Uncertainty":
        """The inverse of `as_dict`."""
        factor = np.frombuffer(b64decode(data["factor"]["float32"]), "<f4").astype(float)
        scatter = data["scatter"]
        arrays = {key: np.array(scatter[key]) for key in ("by_element", "potentials") if scatter}
        return cls(
            factor.reshape(data["factor"]["shape"]),
            data["typical_ev_per_atom"],
            data["bias"] and np.array(data["bias"]),
            scatter and Scatter(**scatter | arrays),
        )

    @property
    def columns(self) -> np.ndarray:
        """A column of offsets to the coefficients for each independent error."""
        return self.factor if self.bias is None else np.column_stack([self.factor, self.bias])


def compacted(factor: np.ndarray) -> np.ndarray:
    """Return a factor of at most `MAX_RANK` columns, rounded as it is stored."""
    width = factor.shape[1]
    if width > MAX_RANK:
        axes = np.linalg.qr(np.random.default_rng(0).normal(size=(width, MAX_RANK)))[0]
        factor = factor @ axes * np.sqrt(width / MAX_RANK)
    return factor.astype(np.float32).astype(float)
