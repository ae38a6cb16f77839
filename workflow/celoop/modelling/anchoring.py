"""Holding a model to the reference hull, by giving more weight to what it gets wrong."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.optimize import nnls

from celoop.analysis.hull import Hull
from celoop.modelling.dataset import Dataset
from celoop.regression.bayes.inference import Inference

_ROUNDS = 8
# As shares of the tolerance, the miss that calls for more weight and the miss to aim for. Both are
# below 1, since a formation energy adds the errors of a structure and its end members.
_MARGIN, _AIM = 0.8, 0.25
# Rows that no model can reconcile would otherwise get all the weight.
_LEAST_NOISE = 0.02
# Anchors that cost more information than this would spoil the model for every other structure.
_FURTHEST = 6.0


class Anchors:
    """The structures that a model must get right, and by how many eV/atom it misses them.

    They are the `named` ids and, with `whole_hull`, the ground states of the training set.
    """

    def __init__(
        self, dataset: Dataset, named: Collection[str] = (), whole_hull: bool = True
    ) -> None:
        self.dataset, self._whole_hull = dataset, whole_hull
        self._named = np.isin(dataset.ids, list(named))
        self.hull = Hull(dataset.amounts, dataset.energies)

    def misses(self, coefficients: np.ndarray) -> np.ndarray:
        """An anchor's error, or how far another structure is put below the reference hull.

        A false ground state misses by at least its true height above that hull.
        """
        errors = self._errors(coefficients)
        below = np.maximum(-errors - self.hull.above, 0.0)
        if self._whole_hull:
            false = Hull(self.hull.fractions, self.hull.energies + errors).ground_states
            below[false] = np.maximum(below[false], self.hull.above[false])
        of_hull = np.where(self.hull.above == 0, np.abs(errors), below)
        return np.where(self._named, np.abs(errors), of_hull * self._whole_hull)

    def worst(self, coefficients: np.ndarray) -> float:
        """The largest miss, or error in a ground state's formation energy."""
        errors, largest = self._errors(coefficients), self.misses(coefficients).max()
        if not self._whole_hull:
            return float(largest)
        formation = errors[self.hull.vertices] - self._shares @ errors[self.hull.end_members]
        return float(max(largest, np.abs(formation).max()))

    def anchored(
        self,
        inference: Inference,
        tolerance: float,
        solve: Callable[[Inference], np.ndarray] = lambda inference: inference.mean,
        origin: Inference | None = None,
    ) -> Inference:
        """Lower the noise of the rows that `solve` misses, no further than the tolerance needs."""
        origin = origin or inference
        for _ in range(_ROUNDS):
            coefficients = solve(inference)
            if self.worst(coefficients) <= _MARGIN * tolerance:
                break
            if not (tighter := self.tightened(inference, coefficients, tolerance, origin)):
                break
            inference = tighter
        return inference

    def tightened(
        self, inference: Inference, coefficients: np.ndarray, tolerance: float, origin: Inference
    ) -> Inference | None:
        """One step of `anchored`. None if it would change nothing, or go too far from `origin`."""
        misses = np.maximum(self.misses(coefficients) / tolerance, _AIM)
        least = np.minimum(inference.noise, _LEAST_NOISE * tolerance * self.dataset.atoms)
        noise = np.maximum(inference.noise * np.sqrt(_AIM / misses), least)
        # The weight that is added pulls towards the calculated energy, not a surrogate's estimate.
        pull = (1 - (noise / inference.noise) ** 2) * (self.dataset.energies - inference.values)
        tighter = replace(inference, noise=noise, values=inference.values + pull)
        if (
            np.array_equal(noise, inference.noise)
            or origin.information_lost(tighter.mean) > _FURTHEST
        ):
            return None
        return tighter

    def _errors(self, coefficients: np.ndarray) -> np.ndarray:
        dataset = self.dataset
        return np.asarray((dataset.features @ coefficients - dataset.energies) / dataset.atoms)

    @cached_property
    def _shares(self) -> np.ndarray:
        """Each ground state's composition as a mixture of the end members, by atoms."""
        fractions = self.hull.fractions
        ends = fractions[self.hull.end_members].T
        return np.array([nnls(ends, fractions[row])[0] for row in self.hull.vertices])
