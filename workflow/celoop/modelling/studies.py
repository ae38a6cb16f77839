"""The paper's two studies: CV against sparseness (Fig. 4a), and convergence of ECIs (Fig. 4b)."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any

import numpy as np

from celoop.modelling.dataset import Dataset
from celoop.modelling.objectives import build_task
from celoop.modelling.settings import FitSettings
from celoop.modelling.study_settings import StudySettings
from celoop.regression.folds import assign_folds
from celoop.regression.selection import Rule, Selection, Trial
from celoop.regression.threads import one_thread
from celoop.regression.training import L0L2Trainer, Task
from celoop.regression.validation import Validator
from celoop.support.progress import track

if TYPE_CHECKING:
    from celoop.clusters.space import ClusterSpace

MIN_STRUCTURES = 15
_BISECTIONS = 12

Fitter = Callable[[np.ndarray], np.ndarray]
"""From the indices of training rows to coefficients."""


def run_studies(
    dataset: Dataset,
    space: ClusterSpace,
    fit: FitSettings,
    settings: StudySettings,
    seed: int = 0,
    cores: int = 1,
) -> dict[str, Any]:
    """Both studies of the paper's objective. One that cannot be made is empty: `note` says why."""
    result: dict[str, Any] = {"n_structures": len(dataset), "n_features": len(space)}
    result |= {"sparseness": {}, "convergence": {}, "note": None}
    if not settings.enabled:
        return result | {"note": "The studies are switched off (studies.enabled)."}
    if len(dataset) < MIN_STRUCTURES:
        return result | {"note": f"The studies need at least {MIN_STRUCTURES} structures."}
    if not fit.settled().is_papers:
        # With a learnt prior, mu2 is its strength and not the paper's ridge.
        fit = fit.model_copy(update={"mu2": None})
    tasks = {method: build_task(dataset, space, fit, method, seed) for method in ("l1", "l0l2")}
    folds = assign_folds(dataset.features, fit.folds, seed)

    def select(method: str, mu2: float | None = None) -> Selection:
        validator = Validator(tasks[method], folds, 1e3 / dataset.atoms, cores)
        return Selection(validator, Rule(method, mu2=mu2))

    with one_thread():
        lasso, sparse = select("l1"), select("l0l2", fit.mu2)
        if not _validated(lasso) or not _validated(sparse):
            return result | {"note": "No structure can be predicted from the others."}
        others = [select("l0l2", sparse.method.mu2 * factor) for factor in settings.mu2_factors]
        result["sparseness"] = {
            "l1": [_point(c, mu1=c.penalty) for c in _validated(lasso)],
            "l0l2": [
                _point(c, mu0=c.penalty, mu2=selection.method.mu2)
                for selection in (sparse, *others)
                for c in _validated(selection)
            ],
        }
        best = min(_validated(lasso), key=lambda candidate: round(candidate.cv, 6))
        subsets = draw_subsets(len(dataset), settings, seed)
        result["convergence"] = _convergence(tasks, best, sparse, space, subsets, cores)
    if not result["convergence"]:
        result["note"] = "The best fits keep no pair or larger cluster, so no ECI can converge."
    return result


def draw_subsets(n_rows: int, settings: StudySettings, seed: int) -> list[list[np.ndarray]]:
    """For each size, rising, the rows of each random subset. Both methods get the same ones."""
    sizes = {min(max(round(share * n_rows), 2), n_rows - 1) for share in settings.fractions}
    return [
        [
            np.sort(np.random.default_rng([seed, size, k]).permutation(n_rows)[:size])
            for k in range(settings.subsets)
        ]
        for size in sorted(sizes)
    ]


def _validated(selection: Selection) -> list[Trial]:
    return [c for c in selection.path if c.admissible and np.isfinite(c.cv)]


def _point(candidate: Trial, **hyperparameters: float) -> dict[str, float]:
    return {**hyperparameters, "n_terms": candidate.n_terms, "cv_mev_per_atom": candidate.cv}


def _convergence(
    tasks: dict[str, Task],
    lasso: Trial,
    sparse: Selection,
    space: ClusterSpace,
    subsets: list[list[np.ndarray]],
    cores: int,
) -> dict[str, Any]:
    """Lasso at its lowest CV, and L0L2 with as many terms, each refitted to the subsets."""
    everything = np.arange(len(tasks["l1"].values))
    mu1, mu2 = lasso.penalty, sparse.method.mu2
    mu0 = _matching_mu0(L0L2Trainer(tasks["l0l2"], everything, mu2), sparse.path, lasso.n_terms)
    # No fit starts from the full one, which would pull the subsets towards it.
    fitters: dict[str, Fitter] = {
        "l1": lambda rows: next(tasks["l1"].lasso(rows, [mu1], None)).coefficients,
        "l0l2": lambda rows: L0L2Trainer(tasks["l0l2"], rows, mu2).quick(mu0, None).coefficients,
    }
    curves: dict[str, Any] = {"l1": {"mu1": mu1}, "l0l2": {"mu0": mu0, "mu2": mu2}}
    # The constant and the points are left out: they carry the arbitrary zero of energy.
    compared = space.orders >= 2
    for method, fitter in fitters.items():
        full = fitter(everything)
        reference = full[compared] / space.multiplicities[compared]
        if not reference.any():
            return {}
        points = []
        with ThreadPoolExecutor(cores) as pool:
            for group in track(subsets, f"Convergence of the {method} ECIs"):
                ecis = np.array(list(pool.map(fitter, group)))[:, compared]
                differences = ecis / space.multiplicities[compared] - reference
                values = np.abs(differences).sum(axis=1) / np.abs(reference).sum()
                spread = {"mean": values.mean(), "std": values.std(ddof=1), "values": values}
                points.append({"n_structures": len(group[0]), **spread})
        curves[method] |= {"n_terms": int(np.count_nonzero(full)), "points": points}
    return curves


def _matching_mu0(trainer: L0L2Trainer, path: list[Trial], n_terms: int) -> float:
    """The mu0 whose fit is nearest to `n_terms`, by bisection around the path's nearest."""
    centre = np.log10(min(path, key=lambda c: abs(c.n_terms - n_terms)).penalty)
    low, high, misses = centre - 2, centre + 2, {}
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        excess = np.count_nonzero(trainer.quick(10**middle, None).coefficients) - n_terms
        misses[float(10**middle)] = abs(excess)
        if excess == 0:
            break
        low, high = (middle, high) if excess > 0 else (low, middle)
    return min(misses, key=lambda mu0: misses[mu0])
