"""From a finished selection to its `Fit`: error bars, ground states, and what to warn of."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from celoop import __version__
from celoop.analysis.hull import Hull, compare_hulls
from celoop.modelling.constraints import GroundStateConditions
from celoop.modelling.dataset import Dataset
from celoop.modelling.entries import Entry
from celoop.modelling.fits import Fit, PathPoint
from celoop.modelling.settings import FitSettings
from celoop.modelling.statistics import Statistics
from celoop.regression.bayes.sparse import InformedTask
from celoop.regression.folds import cv_error
from celoop.regression.selection import Selection, Trial
from celoop.regression.uncertainty import standard_errors


def record_fit(
    method: str,
    dataset: Dataset,
    selection: Selection,
    nested: float,
    statistics: Statistics | None = None,
) -> Fit:
    """Describe the selection's chosen model."""
    task, chosen, plateau = selection.validator.task, selection.chosen, selection.plateau
    coefficients, outcome = chosen.model.coefficients, chosen.outcome
    rows = np.arange(len(dataset))
    reference = Hull(dataset.amounts, dataset.energies)
    wrong = {
        candidate: compare_hulls(
            reference, Hull(dataset.amounts, dataset.features @ candidate.model.coefficients)
        )
        for candidate in plateau
    }
    conditions = task.conditions(rows) if task.conditions else None
    broken = []
    if isinstance(conditions, GroundStateConditions):
        broken = dataset.ids[conditions.broken(coefficients)].tolist()
    noise, active = _noise(dataset, chosen), coefficients != 0
    if isinstance(task, InformedTask) and statistics:
        posterior, weights = statistics.posterior, task.inference.noise**-2
        moved = (task.inference.mean - posterior.mean) * active
        errors = np.hypot(posterior.standard_errors(active), moved)
        ridge = noise**2 * float(np.sum(task.inference.penalty**2)) / len(active)
    else:
        weights, ridge = task.weigh(rows) if task.weigh else np.ones(len(rows)), selection.ridge
        errors = standard_errors(
            dataset.features, active, task.terms.penalized, selection.method.mu2, noise, weights
        )
    per_atom = weights * dataset.atoms**2
    held_out = 1e3 * (chosen.predictions - dataset.energies) / dataset.atoms
    near = np.where(reference.above <= np.median(reference.above), held_out, np.nan)
    residuals = (dataset.features @ coefficients - dataset.energies) / dataset.atoms
    return Fit(
        method=method,
        coefficients=coefficients,
        hyperparameters=_hyperparameters(selection, chosen),
        cv_mev_per_atom=if_known(chosen.cv),
        nested_cv_mev_per_atom=if_known(nested),
        train_rmse_mev_per_atom=float(1e3 * np.sqrt(np.mean(residuals**2))),
        rank=selection.rank,
        cv_predictions=chosen.predictions,
        eci_errors=errors,
        selection_frequency=_selection_frequency(selection),
        noise_ev=noise,
        ridge=ridge,
        path=[
            PathPoint(
                _hyperparameters(selection, candidate),
                candidate.n_terms,
                if_known(candidate.cv),
                candidate in plateau,
                candidate is chosen,
                *map(len, wrong.get(candidate, ())),
            )
            for candidate in selection.path
        ],
        spurious_ground_states=dataset.ids[wrong[chosen][0]].tolist(),
        missing_ground_states=dataset.ids[wrong[chosen][1]].tolist(),
        status=outcome.status if outcome else "optimal",
        objective=outcome.solution.objective if outcome else None,
        lower_bound=outcome.lower_bound if outcome else None,
        gap=outcome.gap if outcome else None,
        broken_inequalities=broken,
        notes=_notes(dataset, chosen, broken),
        weights=per_atom / per_atom.mean(),
        near_hull_error_mev_per_atom=if_known(cv_error(near, np.zeros(len(rows), dtype=int))),
        uncertainty=statistics.uncertainty(coefficients) if statistics else None,
        trust=statistics.trust if statistics else None,
    )


def describe_fit(
    fit: Fit, settings: FitSettings, seed: int, entries: Sequence[Entry]
) -> dict[str, Any]:
    """Return a model's metadata. Its `fit` and `seed` repeat the fit, given the same data."""
    accepted = [entry for entry in entries if entry.status == "accepted"]
    return {
        "celoop": __version__,
        "method": fit.method,
        "hyperparameters": fit.hyperparameters,
        "noise": settings.noise,
        "prior": settings.prior,
        "fit": settings.model_dump(mode="json"),
        "seed": seed,
        "cv_mev_per_atom": fit.cv_mev_per_atom,
        "nested_cv_mev_per_atom": fit.nested_cv_mev_per_atom,
        "n_structures": len(accepted),
        "energies": sorted({entry.method for entry in accepted if entry.method}),
    }


def if_known(value: float) -> float | None:
    """Return None for NaN."""
    return None if np.isnan(value) else float(value)


def _hyperparameters(selection: Selection, candidate: Trial) -> dict[str, float]:
    if selection.method.name == "l1":
        return {"mu1": candidate.penalty}
    task = selection.validator.task
    mu2 = task.strength if isinstance(task, InformedTask) else selection.method.mu2
    return {"mu0": candidate.penalty, "mu2": mu2}


def _noise(dataset: Dataset, chosen: Trial) -> float:
    """The RMS held-out error in eV per primitive cell; with none, a pessimistic 0.1 eV/atom."""
    errors = (chosen.predictions - dataset.energies)[~np.isnan(chosen.predictions)]
    return float(np.sqrt(np.mean(errors**2)) if len(errors) else 0.1 * dataset.atoms.mean())


def _selection_frequency(selection: Selection) -> np.ndarray:
    validator, chosen = selection.validator, selection.chosen
    models = [
        validator.models(selection.method, frozenset({fold}), [chosen.penalty])[0]
        for fold in validator.splits(selection.held)
    ]
    return np.mean([model.coefficients != 0 for model in models or [chosen.model]], axis=0)


def _notes(dataset: Dataset, chosen: Trial, broken: list[str]) -> list[str]:
    notes = []
    unscored = dataset.ids[np.isnan(chosen.predictions)].tolist()
    if len(unscored) == len(dataset):
        notes.append(
            "There is no CV error, since no structure can be predicted from the others. "
            "Add structures before using this model."
        )
    elif unscored:
        notes.append(
            f"CV leaves out {len(unscored)} of {len(dataset)} structures, whose compositions the "
            f"other folds do not span: {_listed(unscored)}."
        )
    if broken:
        notes.append(
            f"The ground-state inequalities cannot all hold; {len(broken)} do not: "
            f"{_listed(broken)}. Longer cutoffs may tell these structures from their rivals."
        )
    return notes


def _listed(ids: list[str]) -> str:
    return ", ".join(ids[:5]) + (f" and {len(ids) - 5} more" if len(ids) > 5 else "")
