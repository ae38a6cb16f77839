"""From a data set to a chosen model and its errors."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from celoop.analysis.hull import Hull
from celoop.modelling.checks.physics import physics_scorer
from celoop.modelling.constraints import GroundStateConditions
from celoop.modelling.dataset import Dataset
from celoop.modelling.fits import Fit
from celoop.modelling.informed import InformedChooser
from celoop.modelling.settings import FitSettings
from celoop.modelling.spins import even_in_spins
from celoop.modelling.statistics import Statistics, learn_statistics
from celoop.modelling.summary import record_fit
from celoop.regression.folds import assign_folds
from celoop.regression.selection import Rule, Scorer, Selection
from celoop.regression.terms import Terms
from celoop.regression.threads import one_thread
from celoop.regression.training import L0L2Trainer, Task
from celoop.regression.validation import Validator
from celoop.support.errors import InputError

if TYPE_CHECKING:
    from celoop.clusters.space import ClusterSpace

METHODS = ("l1", "l0l2", "l0l2_gs")

MAX_COLUMNS = 12_000
"""The solvers hold a few square matrices of this order, at 1.2 GB each."""

LEAST_WEIGHT = 1e-6
"""Keeps a structure far above the hull in the fit, in case it alone fixes a term."""

_PAPERS_ALONE = (
    "The paper's objective makes no use of the surrogate. For a fit that does, write "
    "`fit: {noise: learnt, prior: learnt}`."
)
_NOT_TRUSTED = "The reference's energies do not bear the surrogate out, so this fit is without it."


def fit_model(
    dataset: Dataset,
    space: ClusterSpace,
    settings: FitSettings,
    method: str,
    seed: int = 0,
    *,
    scorer: Callable[[Dataset], Scorer] = physics_scorer,
    previous: np.ndarray | None = None,
    cores: int = 1,
    hull_tolerance: float | None = None,
    named: Collection[str] = (),
) -> Fit:
    """Fit as a project does: learn the noise and the prior, choose the penalties, and find errors.

    If the data set has a surrogate, that level's model is the prior, as far as the data bear it
    out.

    Args:
        dataset: The training set. Nothing outside it is used.
        space: The `ClusterSpace` of its features.
        settings: `FitSettings`, such as a project's `config.fit`.
        method: `l1`, `l0l2`, or `l0l2_gs` to preserve the ground states.
        seed: The seed of the folds and of the search.
        scorer: Internal: rates the models whose errors are about equal, to choose among them.
        previous: The coefficients of an earlier fit in the same space, to start the search from.
        cores: The number of processes to use.
        hull_tolerance: In eV/atom. With learnt noise, the structures on and near the reference
            hull get the weight that holds the model this near to it.
        named: The ids of further structures to hold, to that tolerance or else to 1 meV/atom.

    Returns:
        The `Fit`.

    Raises:
        InputError: If the method is unknown, or the space has more than 12,000 terms.

    Example:
        >>> import numpy as np
        >>> from celoop import ClusterExpansion, ClusterSpace, Dataset, FitSettings, Lattice
        >>> from celoop import enumerate_structures, fit_model
        >>> fcc = Lattice.build([[0, 2, 2], [2, 0, 2], [2, 2, 0]], [[0, 0, 0]], [["Cu", "Au"]])
        >>> space = ClusterSpace(fcc, {2: 4.1, 3: 3.0})
        >>> structures = list(enumerate_structures(fcc, sizes=[1, 2, 3, 4]))
        >>> known = ClusterExpansion(space, [-3.5, 0.2, 0.06, -0.02, 0])
        >>> rng = np.random.default_rng(0)
        >>> energies = known.predict_many(structures) + rng.normal(0, 0.001, len(structures))
        >>> dataset = Dataset.from_structures(structures, energies, space)
        >>> fit = fit_model(dataset, space, FitSettings(nested=False), "l0l2")
        >>> np.allclose(fit.coefficients, known.coefficients, atol=0.002), fit.cv_mev_per_atom < 1
        (True, True)
        >>> expansion = ClusterExpansion(space, fit.coefficients, uncertainty=fit.uncertainty)
        >>> errors = expansion.standard_errors(structures)  # eV for each whole cell
        >>> error_of_difference = fit.uncertainty.std(dataset.features[2] - dataset.features[3])
        >>> others = fit.coefficients + fit.uncertainty.draw(100, rng)
    """
    settings = settings.settled()
    rule = Rule(
        method="l1" if method == "l1" else "l0l2",
        penalty=settings.mu1 if method == "l1" else settings.mu0,
        mu2=settings.mu2,
        plateau=settings.plateau,
        solver=settings.solver,
        time_limit=settings.time_limit_s,
    )
    anchors = (hull_tolerance, named) if settings.noise == "learnt" else (None, ())
    start = None if previous is None or len(previous) != len(space) else previous != 0

    def select(data: Dataset, folds: np.ndarray, final: bool) -> tuple[Selection, Statistics]:
        task = build_task(data, space, settings, method, seed)
        scored = replace(rule, scorer=lambda rows: scorer(data.subset(rows)))
        if settings.is_papers:
            selection = Selection(Validator(task, folds, 1e3 / data.atoms, cores), scored)
            selection.polish(start)
            return selection, learn_statistics(replace(data, surrogate=None), space)
        learnt = settings.noise == "learnt", settings.prior == "learnt"
        statistics = learn_statistics(data, space, *learnt)
        chooser = InformedChooser(data, task, scored, *anchors)
        return chooser.select(statistics.inference, folds, cores, final, start), statistics

    def choose_from(rows: np.ndarray) -> np.ndarray:
        selection = select(dataset.subset(rows), np.zeros(len(rows), dtype=int), False)[0]
        return selection.chosen.model.coefficients

    with one_thread():
        folds = assign_folds(dataset.features, settings.folds, seed)
        selection, statistics = select(dataset, folds, True)
        nested = float("nan")
        if settings.nested and settings.is_papers:
            nested = selection.nested_error()
        elif settings.nested:
            nested = selection.validator.error_of(choose_from)
        fit = record_fit(method, dataset, selection, nested, statistics)
    if dataset.surrogate is not None and not (fit.trust and fit.trust.used):
        fit.notes.append(_PAPERS_ALONE if settings.is_papers else _NOT_TRUSTED)
    coefficients, uncertainty = even_in_spins(space, fit.coefficients, fit.uncertainty)
    return replace(fit, coefficients=coefficients, uncertainty=uncertainty)


def fit_fixed(
    dataset: Dataset,
    space: ClusterSpace,
    settings: FitSettings,
    method: str,
    rows: np.ndarray | None = None,
    *,
    mu0: float | None = None,
    mu1: float | None = None,
    mu2: float | None = None,
    seed: int = 0,
) -> np.ndarray:
    """The paper's objective at given penalties, from the given rows (indices or a mask) alone."""
    task = build_task(dataset, space, settings, method, seed)
    rows = np.arange(len(dataset))[slice(None) if rows is None else rows]
    with one_thread():
        if method == "l1" and mu1 is not None:
            return next(task.lasso(rows, [mu1], None)).coefficients
        if method != "l1" and mu0 is not None and mu2 is not None:
            return L0L2Trainer(task, rows, mu2).solve(mu0)[0].coefficients
    raise InputError(f"A fixed {method} fit needs {'mu1' if method == 'l1' else 'mu0 and mu2'}.")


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
