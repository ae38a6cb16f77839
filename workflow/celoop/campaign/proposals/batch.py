"""The next batch of a project, from its config and the previous iteration's files."""

import glob
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from celoop.campaign.checks.structures import named_orderings
from celoop.campaign.cost import Cost
from celoop.campaign.project import Project
from celoop.campaign.proposals.domain import Domain
from celoop.campaign.proposals.draft import Proposal
from celoop.campaign.proposals.leads import first_guess
from celoop.campaign.proposals.samples import Samples
from celoop.campaign.proposals.screening import Screen
from celoop.campaign.proposals.selection import select_batch
from celoop.campaign.validity import fitted_expansion
from celoop.lattice.ordering import Ordering
from celoop.modelling.dataset import Dataset
from celoop.modelling.entries import load_entries
from celoop.modelling.fits import Fit
from celoop.support.errors import InputError

_STREAMS = (1, 4)


def choose_batch(
    project: Project,
    n: int,
    known: Sequence[Ordering],
    limit: int,
    screen: Screen | None = None,
    cost: Cost | None = None,
) -> list[Proposal]:
    """Choose up to `limit` structures for iteration n; none when the space is exhausted.

    `screen` holds what a surrogate has found, and `cost` what calculations have cost.
    """
    config, before = project.config, project.iteration(n - 1)
    # With nothing known, any files of an iteration 0 are left from data that has been removed.
    follows = n > 1 or (known and before.entries.exists())
    fit = Fit.load_if_any(before.fit(config.fit.model)) if follows else None
    entries = load_entries(before.entries, project.lattice) if fit else []
    domain = Domain(project.lattice, config.loop, config.compositions)
    cheap = screen.cheap if screen else ()
    expansion, samples = None, None
    if fit:
        expansion = fitted_expansion(project, fit, entries)
        samples = Samples.load(before.samples, project.lattice)
    elif guess := first_guess(project, cheap, domain):
        expansion, samples = guess
    return select_batch(
        domain,
        project.space,
        known,
        limit,
        np.random.default_rng([config.seed, n, _STREAMS[bool(project.level)]]),
        dataset=Dataset.load(before.features) if fit else None,
        samples=samples,
        included=[*included_orderings(project), *named_orderings(project)],
        expansion=expansion,
        entries=entries,
        barred=screen.barred if screen else (),
        trials=cheap if screen and screen.trusted and expansion else (),
        cost=cost,
    )


def included_orderings(project: Project) -> list[Ordering]:
    """Return the orderings of the files under `loop.include`."""
    names = [name for pattern in project.config.loop.include for name in _files(project, pattern)]
    return [ordering for name in names for ordering in _read_orderings(project, name)]


def _files(project: Project, pattern: str) -> list[str]:
    if project.path(pattern).is_file():
        return [pattern]
    # Path.glob takes no absolute patterns.
    expanded = str(Path(pattern).expanduser())
    matches = glob.glob(expanded, root_dir=project.root, recursive=True)  # noqa: PTH207
    files = sorted(name for name in matches if project.path(name).is_file())
    if not files:
        raise InputError(
            f"{project.config_file}: loop.include: no file matches {pattern}. Paths start from the "
            "project folder; for all the files of a folder, write folder/*."
        )
    return files


def _read_orderings(project: Project, name: str) -> list[Ordering]:
    try:
        return project.ordering_reader.all(project.path(name))
    except InputError as error:
        raise InputError(f"{project.config_file}: loop.include: {name}: {error}") from error
