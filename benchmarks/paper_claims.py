"""L1 beside L0L2, under the paper's objective and under the default fit, on a project's data.

    python benchmarks/paper_claims.py PROJECT [--seeds 3] [--effort 0.3]

The project must have been run as far as `featurize`. A seed sets the folds and the solver's search.
Each named check is judged twice: with its structures in the training set, and with those of all
checks held out. Cells give the mean over the seeds, and their range where they differ.
"""

import argparse
import os
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from celoop.campaign.checks.named import NamedChecks, resolve_checks
from celoop.campaign.project import Project
from celoop.modelling.checks.physics import PhysicsChecks, physics_scorer
from celoop.modelling.dataset import Dataset
from celoop.modelling.models import fit_model
from celoop.modelling.settings import FitSettings


def figures(
    project: Project,
    data: Dataset,
    named: NamedChecks,
    settings: FitSettings,
    method: str,
    seed: int,
) -> dict[str, float]:
    judge, found = PhysicsChecks(data, named), {}
    sets = {"": data}
    if named.ids:
        sets[", held out"] = data.subset(~np.isin(data.ids, list(named.ids)))
    for suffix, rows in sets.items():
        fit = fit_model(
            rows,
            project.space,
            settings,
            method,
            seed,
            scorer=lambda training: physics_scorer(training, named),
            hull_tolerance=project.hull_tolerance,
            named=named.ids,
        )
        physics = judge.compare(fit.coefficients)
        if not suffix:
            found["CV (meV/atom)"] = fit.cv_mev_per_atom or np.nan
            found["CV near the hull (meV/atom)"] = fit.near_hull_error_mev_per_atom or np.nan
            found["Non-zero ECIs"] = fit.n_terms
            found["Spurious ground states"] = len(physics.spurious)
            found["Missing ground states"] = len(physics.missing)
            found["Worst of those (meV/atom)"] = 1000 * physics.hull_error
        if len(physics.voltage_errors):
            found[f"Largest voltage error{suffix} (V)"] = np.abs(physics.voltage_errors).max()
        for check, error in zip(judge.differences, physics.difference_errors, strict=True):
            found[f"Error in {check.name}{suffix} (eV)"] = abs(error)
    return found


def cell(values: list[float]) -> str:
    mean, low, high = (
        f"{value:.3g}" for value in np.round([np.mean(values), min(values), max(values)], 2)
    )
    return mean if low == high else f"{mean} ({low} to {high})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("project", type=Path)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--effort", type=float, default=0.3)
    arguments = parser.parse_args()
    project = Project.of_run(arguments.project)
    n = max(int(path.parent.name) for path in project.results.glob("iterations/*/features.npz"))
    data, named = Dataset.load(project.iteration(n).features), resolve_checks(project, n)
    default = FitSettings(nested=False, effort=arguments.effort)
    columns = {
        f"{name}, {method.upper()}": [
            figures(project, data, named, settings, method, seed) for seed in range(arguments.seeds)
        ]
        for name, settings in (("Paper's", default.settled(papers=True)), ("Default", default))
        for method in ("l1", "l0l2")
    }
    states = PhysicsChecks(data).reference.hull.ground_states
    print(f"{len(data)} structures, {len(states)} ground states\n| | {' | '.join(columns)} |")
    for label in next(iter(columns.values()))[0]:
        cells = (cell([run[label] for run in runs]) for runs in columns.values())
        print(f"| {label} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
