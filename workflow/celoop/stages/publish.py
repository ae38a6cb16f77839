"""The publish stage: summary.json, ledger.csv, model.json and ecis.csv."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from celoop import __version__
from celoop.campaign.comparison import compare_levels
from celoop.campaign.convergence.assessment import Assessment, ModelScore
from celoop.campaign.convergence.outcome import outcome
from celoop.campaign.history import load_history
from celoop.campaign.ledger.table import pending_entries, too_few, write_ledger
from celoop.campaign.project import Project
from celoop.campaign.validity import fitted_expansion
from celoop.expansion.ecis import Eci
from celoop.modelling.dataset import Dataset
from celoop.modelling.entries import load_entries
from celoop.modelling.fits import Fit
from celoop.modelling.residuals import held_out_residuals, row_weights
from celoop.modelling.summary import describe_fit
from celoop.modelling.validity import describe_exclusions
from celoop.stages.assess import thermal_rows
from celoop.support.progress import say
from celoop.support.storage import FORMAT_VERSION, write_csv, write_json


def publish(project: Project, n: int) -> None:
    """Write the results as they stand after iteration n."""
    config, files, history = project.config, project.iteration(n), load_history(project)
    entries = [*load_entries(files.entries, project.lattice), *pending_entries(history.batches[n:])]
    dataset = Dataset.load(files.features)
    if not dataset.fittable:
        write_ledger(project.ledger, entries)
        raise too_few(project, entries, "Raise loop.max_calculations or loop.max_iterations.")
    assessment = Assessment.load(files.assessment)
    fits = {method: Fit.load(files.fit(method)) for method in config.fit.methods}
    chosen = fits[config.fit.model]
    end = outcome(project, history, n)

    residuals = held_out_residuals(dataset, chosen)
    write_ledger(project.ledger, entries, residuals, row_weights(dataset, chosen))
    metadata = describe_fit(chosen, config.fit, config.seed, entries)
    thermal_error = assessment.models[chosen.method].thermal_error_mev_per_atom
    metadata["thermal_error_mev_per_atom"] = thermal_error
    levels = None
    if config.surrogate:
        thermal = thermal_rows(project, n, chosen)
        levels = compare_levels(project, n, entries, dataset, chosen, thermal)
        if levels.used:
            metadata["surrogate"] = {"energies": levels.energies, "n_structures": levels.n_accepted}
    expansion = fitted_expansion(project, chosen, entries)
    expansion.metadata = metadata
    expansion.save(project.model)
    if expansion.exclusions:
        say(describe_exclusions(expansion.exclusions, entries))
    rows = [(*row, FORMAT_VERSION) for row in expansion.eci_table(chosen.eci_errors)]
    write_csv(project.ecis, (*Eci._fields, "format_version"), rows)
    tests = assessment.tests if config.calculates else ()
    summary = {
        "status": end.status,
        "reason": end.reason,
        "iterations": n,
        "n_accepted": len(dataset),
        "n_features": len(project.space),
        "n_calculations": history.n_calculations,
        "n_outliers": sum(residual.outlier for residual in residuals.values()),
        "ledger": dict(sorted(Counter(entry.status for entry in entries).items())),
        "space_group": project.lattice.symmetry.symbol,
        "model": chosen.method,
        "fit": metadata["fit"],
        "seed": config.seed,
        "models": {
            method: _figures(fit, assessment.models[method]) for method, fit in fits.items()
        },
        "tests": [asdict(test) for test in tests],
        "celoop": __version__,
    }
    if levels:
        summary["surrogate"] = asdict(levels)
    # Last, so that a summary vouches for the other files.
    write_json(project.summary, "summary", summary, indent=1)
    say(f"Wrote {project.model} and {project.summary}: {end.status}.")


def _figures(fit: Fit, score: ModelScore) -> dict[str, Any]:
    return {
        "thermal_error_mev_per_atom": score.thermal_error_mev_per_atom,
        "near_hull_error_mev_per_atom": score.near_hull_error_mev_per_atom,
        "hull_error_mev_per_atom": score.hull_error_mev_per_atom,
        "cv_mev_per_atom": fit.cv_mev_per_atom,
        "nested_cv_mev_per_atom": fit.nested_cv_mev_per_atom,
        "train_rmse_mev_per_atom": fit.train_rmse_mev_per_atom,
        "n_terms": fit.n_terms,
        "spurious_ground_states": len(fit.spurious_ground_states),
        "missing_ground_states": len(fit.missing_ground_states),
        "hyperparameters": fit.hyperparameters,
        "rank": fit.rank,
        "solver_status": fit.status,
        "gap": fit.gap,
        "notes": fit.notes,
    }
