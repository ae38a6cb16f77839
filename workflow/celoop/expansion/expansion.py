"""A cluster expansion: predict energies, list the ECIs, save and load."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import physical_constants

from celoop.clusters.describe import text_table
from celoop.clusters.space import ClusterSpace
from celoop.expansion.ecis import Eci, eci_table
from celoop.expansion.uncertainty import Uncertainty
from celoop.expansion.validity import EXCLUDED_PAIR, UNCERTAIN, Validity
from celoop.lattice.canonical import smallest_period
from celoop.lattice.exclusions import Exclusions
from celoop.lattice.mapping.settings import MappingSettings
from celoop.lattice.ordering import AnyStructure, Ordering
from celoop.support.errors import InputError, cause
from celoop.support.storage import NEWER_FORMATS, PathLike, read_json, write_json

BOLTZMANN_EV_PER_K = physical_constants["Boltzmann constant in eV/K"][0]

# A standard error is flagged above this many times the training set's, unless it is negligible.
_ERROR_RATIO = 4
_LEAST_LARGE_ERROR_EV_PER_ATOM = 0.001


class ClusterExpansion:
    """A model: a cluster space with coefficients. `print(expansion)` lists its ECIs.

    The energy in eV per primitive cell is `space.features(structure) @ coefficients`. Each
    argument is also an attribute.

    Args:
        space: The terms, as a `ClusterSpace`.
        coefficients: One for each term, in eV per primitive cell: the ECI times its multiplicity.
            That of the Ewald term is 1/ε.
        metadata: Anything that JSON can hold. It is saved with the model.
        mapping: How far a structure may have relaxed and still be predicted, as `MappingSettings`.
        uncertainty: The errors of the coefficients: the `Uncertainty` of a `Fit`.
        validity: Where the model can be trusted, as a `Validity`.
        entropies: One for each term, in units of k per primitive cell. The free energy at a
            temperature T then has the coefficients J − kT s, which `at` gives. Predictions are
            of the energy, at T = 0, and Monte Carlo and phase diagrams refuse such a model.

    Raises:
        InputError: If there is not one finite coefficient, or entropy, for each term.

    Example:
        >>> from celoop import ClusterExpansion, ClusterSpace, Lattice, enumerate_structures
        >>> fcc = Lattice.build([[0, 2, 2], [2, 0, 2], [2, 2, 0]], [[0, 0, 0]], [["Cu", "Au"]])
        >>> ClusterExpansion(ClusterSpace(fcc, {2: 3.0}), [-3.5, 0, 0.06]).save("model.json")
        >>> expansion = ClusterExpansion.load("model.json")
        >>> pair = expansion.eci_table()[2]
        >>> pair.multiplicity, pair.eci_ev
        (6, 0.01)
        >>> gold, copper = enumerate_structures(fcc, sizes=[1])
        >>> round(expansion.predict(copper * 2), 6)  # eight atoms
        -27.52
        >>> expansion.predict_many([copper, gold]).round(6).tolist()
        [-3.44, -3.44]
        >>> vibrating = ClusterExpansion(expansion.space, [-3.5, 0, 0.06], entropies=[0, 0, 0.1])
        >>> vibrating.at(1000).coefficients.round(4).tolist()
        [-3.5, 0.0, 0.0514]
    """

    def __init__(
        self,
        space: ClusterSpace,
        coefficients: ArrayLike,
        metadata: Mapping[str, Any] | None = None,
        mapping: MappingSettings | None = None,
        uncertainty: Uncertainty | None = None,
        validity: Validity | None = None,
        entropies: ArrayLike | None = None,
    ) -> None:
        self.space = space
        self.coefficients = _per_term(space, coefficients, "coefficient")
        self.entropies = None if entropies is None else _per_term(space, entropies, "entropy")
        self.metadata = dict(metadata or {})
        self.mapping = mapping or MappingSettings()
        self.uncertainty = uncertainty
        self.validity = validity

    def at(self, temperature: float) -> ClusterExpansion:
        """Give the plain expansion of the free energy at one temperature.

        Args:
            temperature: In K.

        Returns:
            A model with the coefficients J − kT s, or this one if it has no entropies. Its errors
            are those of J alone, and it has no reference hull, which is one of energies.

        Raises:
            InputError: If the temperature is negative or not finite.
        """
        if not 0 <= temperature < math.inf:
            raise InputError(f"the temperature must be 0 K or more, and finite, not {temperature}")
        if self.entropies is None:
            return self
        free = self.coefficients - BOLTZMANN_EV_PER_K * temperature * self.entropies
        errors, validity = self.uncertainty, self.validity
        if temperature:
            errors = errors and replace(errors, scatter=None)
            validity = validity and replace(validity, hull_amounts=None, hull_energies=None)
        metadata = self.metadata | {"temperature_k": float(temperature)}
        return ClusterExpansion(self.space, free, metadata, self.mapping, errors, validity)

    @property
    def n_terms(self) -> int:
        """The number of non-zero coefficients."""
        return int(np.count_nonzero(self.coefficients))

    @property
    def ecis(self) -> np.ndarray:
        """The coefficients over their multiplicities, in eV per cluster: J in the paper's Eq. 1."""
        return self.coefficients / self.space.multiplicities

    @property
    def dielectric_constant(self) -> float | None:
        """One over the Ewald coefficient: infinite if that is zero, None with no Ewald term."""
        if not self.space.ewald:
            return None
        return 1 / float(self.coefficients[-1]) if self.coefficients[-1] else math.inf

    @property
    def exclusions(self) -> Exclusions:
        """The `Exclusions` that Monte Carlo on this model obeys. They are false if empty."""
        return self.validity.exclusions if self.validity else Exclusions(self.space.lattice)

    def eci_table(self, uncertainties: ArrayLike | None = None) -> list[Eci]:
        """List the terms with their ECIs, as `ecis.csv` does.

        Args:
            uncertainties: The standard error of each coefficient, in eV per primitive cell.

        Returns:
            An `Eci` for every term, zero or not.
        """
        return eci_table(self.space, self.coefficients, uncertainties)

    def predict(self, structure: AnyStructure) -> float:
        """Predict the energy of one structure.

        Args:
            structure: An ideal or relaxed structure.

        Returns:
            The energy of the whole cell, in eV.

        Raises:
            InputError: If the structure does not map, or is an ordering of another lattice.
        """
        return float(self.predict_many([structure])[0])

    def predict_many(self, structures: Iterable[AnyStructure]) -> np.ndarray:
        """Predict the energies of many structures, far faster than one by one.

        Args:
            structures: Each as for `predict`.

        Returns:
            The energy of each whole cell, in eV.

        Raises:
            InputError: As `predict` does.
        """
        orderings = [self.space.ordering(structure, self.mapping) for structure in structures]
        sizes = np.array([ordering.supercell.size for ordering in orderings])
        return self.space.feature_matrix(orderings) @ self.coefficients * sizes

    def standard_errors(self, structures: Iterable[AnyStructure]) -> np.ndarray:
        """Estimate how far a calculation of each structure would be from its prediction.

        That is the error of the coefficients together with the structure's own scatter.

        Args:
            structures: Each as for `predict`.

        Returns:
            The standard error of each whole cell in eV. It is NaN for a model with no
            `uncertainty`.

        Raises:
            InputError: As `predict` does.
        """
        orderings = [self.space.ordering(structure, self.mapping) for structure in structures]
        if self.uncertainty is None or not orderings:
            return np.full(len(orderings), np.nan)
        sizes = np.array([ordering.supercell.size for ordering in orderings])
        features = self.space.feature_matrix(orderings)
        amounts = np.reshape([o.amounts for o in orderings], (len(sizes), -1)) / sizes[:, None]
        periods = np.array([smallest_period(o.supercell, o.occupancy)[0].size for o in orderings])
        energies = features @ self.coefficients
        return self.uncertainty.total_std(features, amounts, energies, periods) * sizes

    def doubts(self, structure: AnyStructure) -> list[str]:
        """List the reasons not to trust a prediction.

        A model checks only what it has stored. With neither `validity` nor `uncertainty`, it
        finds no reason.

        Args:
            structure: As for `predict`.

        Returns:
            Any of "excluded pair", "outside the data's compositions", "below the reference hull"
            and "large standard error".

        Raises:
            InputError: As `predict` does.
        """
        ordering = self.space.ordering(structure, self.mapping)
        size = ordering.supercell.size
        return self.mean_doubts([ordering], ordering.amounts / size, self.predict(ordering) / size)

    def mean_doubts(
        self, orderings: Sequence[Ordering], amounts: np.ndarray, energy: float
    ) -> list[str]:
        """Return the `doubts` about an average over states, of which `orderings` are samples.

        `amounts` (of each of the lattice's elements) and `energy` (eV) are per primitive cell.
        """
        excluded = self.validity is not None and any(map(self.exclusions.holds, orderings))
        error = 0.0
        if self.uncertainty is not None:
            error = float(self.uncertainty.std(self.space.feature_matrix(orderings).mean(axis=0)))
        return [EXCLUDED_PAIR] * excluded + self.energy_doubts(amounts, energy, error)

    def energy_doubts(self, amounts: np.ndarray, energy: float, error: float) -> list[str]:
        """Return the `mean_doubts` that follow from a mean energy and its standard `error`."""
        found = [] if self.validity is None else self.validity.doubts(amounts, energy)
        if self.uncertainty is not None and amounts.any():
            usual = _ERROR_RATIO * self.uncertainty.typical_ev_per_atom
            if error / amounts.sum() > max(usual, _LEAST_LARGE_ERROR_EV_PER_ATOM):
                found.append(UNCERTAIN)
        return found

    def save(self, path: PathLike) -> None:
        """Write the model as one JSON file, which is all that `load` needs.

        Args:
            path: The file. One that is there is replaced.
        """
        payload: dict[str, Any] = {
            "metadata": self.metadata,
            "coefficients": self.coefficients,
            "mapping": self.mapping.model_dump(mode="json"),
            "validity": self.validity and self.validity.as_dict(),
            "space": self.space.as_dict(),
            "uncertainty": self.uncertainty and self.uncertainty.as_dict(),
        }
        if self.entropies is not None:  # A reader of format 1 would drop them without a word.
            payload |= {"entropies": self.entropies, "format_version": NEWER_FORMATS["model"]}
        write_json(path, "model", payload)

    @classmethod
    def load(cls, path: PathLike) -> ClusterExpansion:
        """Read a saved model.

        Args:
            path: A file from `save`, or a project's `results/model.json`.

        Returns:
            The model.

        Raises:
            InputError: If the file is missing, damaged or from a newer celoop, or if its
                coefficients would stand for other terms than when it was saved.
        """
        data = read_json(path, "model")
        try:
            space = ClusterSpace.from_dict(data["space"])
            mapping = MappingSettings.model_validate(data["mapping"])
            stored = data.get("uncertainty")
            uncertainty = Uncertainty.from_dict(stored) if stored else None
            stored = data.get("validity")
            validity = Validity.from_dict(space.lattice, stored) if stored else None
            coefficients, metadata = data["coefficients"], data["metadata"]
            entropies = data.get("entropies")
            return cls(space, coefficients, metadata, mapping, uncertainty, validity, entropies)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        except (LookupError, TypeError, ValueError) as error:
            fault = cause(error) if isinstance(error, KeyError) else "a part has the wrong form"
            raise InputError(
                f"{path}: is not a whole model ({fault}). "
                "Restore the file as it was saved, or fit again."
            ) from error

    def __repr__(self) -> str:
        header = ("column", "term", "multiplicity", "ECI (eV)", "multiplicity × ECI (eV)")
        rows = [
            (str(t.column), t.label, str(t.multiplicity), f"{t.eci_ev:.6f}", f"{c:.6f}")
            for t, c in zip(self.eci_table(), self.coefficients, strict=True)
            if c
        ]
        title = f"ClusterExpansion with {self.n_terms} of {len(self.space)} terms"
        if self.space.ewald:
            title += f", dielectric constant {self.dielectric_constant:.3g}"
        if self.entropies is not None:
            title += ", and entropies that are not listed"
        return f"{title}\n{text_table(header, rows)}"


def _per_term(space: ClusterSpace, given: ArrayLike, name: str) -> np.ndarray:
    values = np.array(given, dtype=float)
    if values.shape != (len(space),):
        raise InputError(
            f"the space has {len(space)} terms and needs one {name} for each, but those given "
            f"have the shape {values.shape}"
        )
    if not np.isfinite(values).all():
        raise InputError(f"{name} {np.argmin(np.isfinite(values))} is not a finite number")
    return values
