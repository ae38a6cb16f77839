"""The two things that a fit can minimize, and how each chooses its penalties."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from celoop.analysis.hull import Hull
from celoop.clusters.space import ClusterSpace
from celoop.modelling.anchoring import Anchors
from celoop.modelling.constraints import GroundStateConditions
from celoop.modelling.dataset import Dataset
from celoop.modelling.settings import FitSettings
from celoop.modelling.statistics import Statistics, learn_statistics
from celoop.regression.bayes.inference import Inference
from celoop.regression.bayes.sparse import InformedSelection, InformedTask
from celoop.regression.selection import Rule, Scorer, Selection
from celoop.regression.terms import Terms
from celoop.regression.training import Task
from celoop.regression.validation import Validator
from celoop.support.errors import InputError

METHODS = ("l1", "l0l2", "l0l2_gs")

MAX_COLUMNS = 12_000
"""The solvers hold a few square matrices of this order, at 1.2 GB each."""

LEAST_WEIGHT = 1e-6
"""Keeps a structure far above the hull in the fit, in case it alone fixes a term."""

_RETRIES = 3
_NAMED_TOLERANCE = 1e-3


@dataclass(frozen=True)
class _Objective:
    """The fields are the arguments of `fit_model`. So is `start`, as the support of `previous`."""

    space: ClusterSpace
    settings: FitSettings
    method: str
    seed: int
    scorer: Callable[[Dataset], Scorer]
    cores: int

    def _problem(self, data: Dataset) -> tuple[Task, Rule]:
        settings, lasso = self.settings, self.method == "l1"
        return build_task(data, self.space, settings, self.method, self.seed), Rule(
            method="l1" if lasso else "l0l2",
            penalty=settings.mu1 if lasso else settings.mu0,
            mu2=settings.mu2,
            plateau=settings.plateau,
            scorer=lambda rows: self.scorer(data.subset(rows)),
            solver=settings.solver,
            time_limit=settings.time_limit_s,
        )


class PapersObjective(_Objective):
    """|E − ΠJ|² + mu2 |J|² + mu0 × terms in (eV per primitive cell)², with penalties by CV."""

    why_no_surrogate = (
        "The paper's objective makes no use of the surrogate. For a fit that does, write "
        "`fit: {noise: learnt, prior: learnt}`."
    )

    def select(
        self, data: Dataset, folds: np.ndarray, start: np.ndarray | None
    ) -> tuple[Selection, Statistics]:
        """Return the solved choice of a model, and the statistics that give its error bars."""
        task, rule = self._problem(data)
        selection = Selection(Validator(task, folds, 1e3 / data.atoms, self.cores), rule)
        selection.polish(start)
        return selection, learn_statistics(replace(data, surrogate=None), self.space)

    def nested_error(self, data: Dataset, selection: Selection) -> float:
        """Return the CV error with the penalties chosen anew in each fold."""
        return selection.nested_error()


@dataclass(frozen=True)
class LearntObjective(_Objective):
    """Σ w (E − ΠJ)² + mu2 JᵀΛJ + mu0 × terms in squared standard errors, with w and Λ learnt.

    Learnt noise holds the model to the hull, given a `hull_tolerance`, and to the `named` ids.
    """

    hull_tolerance: float | None = None
    named: Collection[str] = ()

    why_no_surrogate = (
        "The reference's energies do not bear the surrogate out, so this fit is without it."
    )

    def select(
        self, data: Dataset, folds: np.ndarray, start: np.ndarray | None, final: bool = True
    ) -> tuple[Selection, Statistics]:
        """Return the choice of a model, solved in earnest if `final`, and its statistics."""
        task, rule = self._problem(data)
        learnt = self.settings.noise == "learnt", self.settings.prior == "learnt"
        statistics = learn_statistics(data, self.space, *learnt)
        inference = origin = statistics.inference
        tolerance, anchors = self.hull_tolerance or _NAMED_TOLERANCE, None
        strength = 1.0 if rule.mu2 is None else rule.mu2

        def choose(inference: Inference, folds: np.ndarray) -> Selection:
            informed = InformedTask(**vars(task), inference=inference, strength=strength)
            validator = Validator(informed, folds, 1e3 / data.atoms, self.cores)
            return InformedSelection(validator, rule, informed)

        def sparse(inference: Inference) -> np.ndarray:
            return choose(inference, np.zeros_like(folds)).chosen.model.coefficients

        if learnt[0] and (self.hull_tolerance or self.named):
            anchors = Anchors(data, self.named, bool(self.hull_tolerance))
            # A sparse fit misses more than the posterior mean, so that gets half the tolerance.
            inference = anchors.anchored(inference, tolerance / 2)
            inference = anchors.anchored(inference, tolerance, sparse, origin)
        for _ in range(_RETRIES):
            selection = choose(inference, folds)
            if not final:
                break
            found = selection.polish(start).model.coefficients
            if not anchors or anchors.worst(found) <= tolerance:
                break
            if not (tighter := anchors.tightened(inference, found, tolerance, origin)):
                break
            inference = tighter
        return selection, statistics

    def nested_error(self, data: Dataset, selection: Selection) -> float:
        """Return the CV error with the noise, the prior and the penalties learnt in each fold."""

        def fitted(rows: np.ndarray) -> np.ndarray:
            chosen = self.select(data.subset(rows), np.zeros_like(rows), None, False)[0].chosen
            return chosen.model.coefficients

        return selection.validator.error_of(fitted)


def build_task(
    dataset: Dataset, space: ClusterSpace, settings: FitSettings, method: str, seed: int
) -> Task:
    """The regression problem that the settings ask for, as bare arrays."""
    if method not in METHODS:
        raise InputError(f"There is no fit named {method!r}: use one of {', '.join(METHODS)}.")
    if len(space) > MAX_COLUMNS:
        raise InputError(
            f"The cluster space has {len(space):,} terms, and a fit can have at most "
            f"{MAX_COLUMNS:,}. Shorten clusters.cutoffs."
        )

    @cache
    def weights(rows: tuple[int, ...], scale: float) -> np.ndarray:
        training = dataset.subset(np.array(rows))
        above = 1e3 * Hull(training.amounts, training.energies).above
        raw = np.maximum(np.exp(-above / scale), LEAST_WEIGHT)
        return raw / raw.mean()

    @cache
    def conditions(rows: tuple[int, ...]) -> GroundStateConditions:
        margin = 1e-3 * settings.ground_state_margin_mev_per_atom
        return GroundStateConditions(dataset.subset(np.array(rows)), margin)

    scale = settings.weight_scale_mev_per_atom
    return Task(
        dataset.features,
        dataset.energies,
        _terms(space, settings, sparse=method != "l1"),
        seed,
        settings.effort,
        weigh=(lambda rows: weights(tuple(rows), scale)) if scale else None,
        conditions=(lambda rows: conditions(tuple(rows))) if method == "l0l2_gs" else None,
    )


def _terms(space: ClusterSpace, settings: FitSettings, sparse: bool) -> Terms:
    return Terms.build(
        len(space),
        hierarchy=space.hierarchy if sparse and settings.hierarchy else None,
        unpenalized=None if settings.penalize_all else space.orders < 2,
        nonnegative=space.orders < 0 if settings.nonnegative_ewald else None,
        groups=space.orbit_index if sparse and settings.select == "orbit" else None,
    )
