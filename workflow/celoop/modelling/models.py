"""From a data set to a chosen model and its errors."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from celoop.modelling.checks.physics import physics_scorer
from celoop.modelling.dataset import Dataset
from celoop.modelling.fits import Fit
from celoop.modelling.objectives import LearntObjective, PapersObjective, build_task
from celoop.modelling.settings import FitSettings
from celoop.modelling.spins import even_in_spins
from celoop.modelling.summary import record_fit
from celoop.regression.folds import assign_folds
from celoop.regression.selection import Scorer
from celoop.regression.threads import one_thread
from celoop.regression.training import L0L2Trainer
from celoop.support.errors import InputError

if TYPE_CHECKING:
    from celoop.clusters.space import ClusterSpace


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
        InputError: If the method is unknown, the space has more than 12,000 terms, or the data
            set's target is not in eV.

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
    implied, settings = settings.implied_objective, settings.settled()
    given = space, settings, method, seed, scorer, cores
    objective = (
        PapersObjective(*given)
        if settings.is_papers
        else LearntObjective(*given, hull_tolerance, named)
    )
    start = None if previous is None or len(previous) != len(space) else previous != 0
    _require_energies(dataset)
    with one_thread():
        folds = assign_folds(dataset.features, settings.folds, seed)
        selection, statistics = objective.select(dataset, folds, start)
        nested = objective.nested_error(dataset, selection) if settings.nested else float("nan")
        fit = record_fit(method, dataset, selection, nested, statistics)
    if dataset.surrogate is not None and not (fit.trust and fit.trust.used):
        fit.notes.append(objective.why_no_surrogate)
    fit.notes[:0] = filter(None, [implied])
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
    """Minimize the paper's objective at given penalties, whatever `noise` and `prior` say.

    Args:
        dataset: The training set, of any target.
        space: The `ClusterSpace` of its features.
        settings: `FitSettings`. Their own penalties are not used.
        method: `l1`, `l0l2` or `l0l2_gs`.
        rows: The indices, or a mask, of the only rows to use. By default, all.
        mu0: The price of a term in L0L2, in (eV per primitive cell)².
        mu1: The lasso penalty.
        mu2: The ridge penalty in L0L2.
        seed: The seed of the search.

    Returns:
        The coefficients, in the target's unit per primitive cell.

    Raises:
        InputError: If a penalty that the method needs is missing, or if the method or the weights
            need a hull and the target is not in eV.

    Example:
        >>> from celoop import Dataset, FitSettings, Project, fit_fixed
        >>> project = Project("my-project")
        >>> dataset = Dataset.load(project.iteration(2).features)
        >>> fit_fixed(dataset, project.space, FitSettings(), "l0l2", mu0=1e-5, mu2=1e-4).shape
        (6,)
    """
    if method == "l0l2_gs" or settings.weight_scale_mev_per_atom:
        _require_energies(dataset)
    task = build_task(dataset, space, settings, method, seed)
    rows = np.arange(len(dataset))[slice(None) if rows is None else rows]
    with one_thread():
        if method == "l1" and mu1 is not None:
            return next(task.lasso(rows, [mu1], None)).coefficients
        if method != "l1" and mu0 is not None and mu2 is not None:
            return L0L2Trainer(task, rows, mu2).solve(mu0)[0].coefficients
    raise InputError(f"A fixed {method} fit needs {'mu1' if method == 'l1' else 'mu0 and mu2'}.")


def _require_energies(dataset: Dataset) -> None:
    if dataset.target.unit != "eV":
        raise InputError(
            f"This fit rests on a hull of energies in eV, and the data set holds "
            f"{dataset.target.name} in {dataset.target.unit}. Use `fit_fixed` with l1 or l0l2."
        )
