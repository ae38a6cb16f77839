"""Choosing a sparse model under the statistical model, and holding it to its anchors."""

from collections.abc import Collection

import numpy as np

from celoop.modelling.anchoring import Anchors
from celoop.modelling.dataset import Dataset
from celoop.regression.bayes.inference import Inference
from celoop.regression.bayes.sparse import InformedSelection, InformedTask
from celoop.regression.selection import Rule
from celoop.regression.training import Task
from celoop.regression.validation import Validator

_RETRIES = 3
_NAMED_TOLERANCE = 1e-3


class InformedChooser:
    """Selections of one data set. With no `hull_tolerance` (eV/atom), only `named` anchors it."""

    def __init__(
        self,
        dataset: Dataset,
        task: Task,
        rule: Rule,
        hull_tolerance: float | None = None,
        named: Collection[str] = (),
    ) -> None:
        self._dataset, self._task, self._rule = dataset, task, rule
        self._tolerance = hull_tolerance or _NAMED_TOLERANCE
        anchored = hull_tolerance or named
        self._anchors = Anchors(dataset, named, bool(hull_tolerance)) if anchored else None

    def select(
        self,
        inference: Inference,
        folds: np.ndarray,
        cores: int,
        final: bool,
        start: np.ndarray | None,
    ) -> InformedSelection:
        """Choose a model. A `final` one is solved in earnest, also from the support `start`."""
        anchors, tolerance, origin = self._anchors, self._tolerance, inference
        if anchors:
            # A sparse fit misses more than the posterior mean, so that is held to half the
            # tolerance.
            inference = anchors.anchored(inference, tolerance / 2)
            inference = anchors.anchored(inference, tolerance, self._coefficients, origin)
        for _ in range(_RETRIES):
            selection = self._selection(inference, folds, cores)
            if not final:
                break
            found = selection.polish(start).model.coefficients
            if not anchors or anchors.worst(found) <= tolerance:
                break
            if not (tighter := anchors.tightened(inference, found, tolerance, origin)):
                break
            inference = tighter
        return selection

    def _coefficients(self, inference: Inference) -> np.ndarray:
        one_fold = np.zeros(len(self._dataset), dtype=int)
        return self._selection(inference, one_fold, 1).chosen.model.coefficients

    def _selection(self, inference: Inference, folds: np.ndarray, cores: int) -> InformedSelection:
        strength = 1.0 if self._rule.mu2 is None else self._rule.mu2
        task = InformedTask(**vars(self._task), inference=inference, strength=strength)
        validator = Validator(task, folds, 1e3 / self._dataset.atoms, cores)
        return InformedSelection(validator, self._rule, task)
