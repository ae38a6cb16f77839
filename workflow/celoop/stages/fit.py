"""The fit stage: one kind of model, with its hyperparameters chosen and its errors."""

from pathlib import Path

from celoop.campaign.checks.named import resolve_checks
from celoop.campaign.project import Project
from celoop.modelling.checks.physics import physics_scorer
from celoop.modelling.dataset import Dataset
from celoop.modelling.fits import Fit
from celoop.modelling.models import fit_model
from celoop.support.progress import say


def fit(
    project: Project, n: int, method: str, cores: int = 1, previous: str | Path | None = None
) -> None:
    """Write one fit. `previous` is the same method's of the iteration before, as a warm start."""
    files, config = project.iteration(n), project.config
    dataset = Dataset.load(files.features)
    if not dataset.fittable:
        Fit.save_none(files.fit(method))
        return
    named = resolve_checks(project, n)
    earlier = None if previous is None else Fit.load_if_any(Path(previous))
    result = fit_model(
        dataset,
        project.space,
        config.fit,
        method,
        config.seed,
        scorer=lambda training: physics_scorer(training, named),
        previous=None if earlier is None else earlier.coefficients,
        cores=cores,
        hull_tolerance=project.hull_tolerance,
        named=named.ids,
    )
    for note in result.notes:
        say(f"{project.title(n)}, {method}: {note}")
    result.save(files.fit(method))
