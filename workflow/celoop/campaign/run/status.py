"""Where a project stands: read quickly, and without disturbing a run."""

from collections import Counter
from dataclasses import dataclass, field

from celoop.campaign.convergence.assessment import Assessment
from celoop.campaign.convergence.outcome import Outcome, closed_status, outcome
from celoop.campaign.history import Batch, History, load_history
from celoop.campaign.project import Project
from celoop.campaign.run import slurm
from celoop.campaign.run.activity import Activity, activities
from celoop.campaign.run.driver import drivers
from celoop.campaign.run.resume import driver_lease
from celoop.campaign.usage import core_hours
from celoop.modelling.entries import load_entries


@dataclass(frozen=True)
class IterationStanding:
    """`calculations` counts those that are done, failed, running and waiting."""

    iteration: int
    calculations: Counter[str]
    assessment: Assessment | None


@dataclass(frozen=True)
class Standing:
    """`driver` describes the live run, if any. `problems` pairs a source with what went wrong.

    `queue_error` says why the queued jobs are missing from `active`, if they are. `surrogate`
    is the standing of the cheap level, and `screens` are its calculations for each reference batch.
    """

    outcome: Outcome
    driver: str | None
    iterations: list[IterationStanding]
    ledger: Counter[str]
    problems: list[tuple[str, str]]
    n_foreign: int
    last_error: str | None
    active: list[Activity] = field(default_factory=list)
    core_hours: float = 0.0
    queue_error: str | None = None
    surrogate: "Standing | None" = None
    screens: list[IterationStanding] = field(default_factory=list)


def standing(project: Project) -> Standing:
    """Look at the calculations themselves, and at whatever the stages have written."""
    history = load_history(project)
    assessed = [n for n in project.assessed_iterations() if n <= len(history.batches)]
    assessments = {n: Assessment.load(project.iteration(n).assessment) for n in assessed}
    problems: list[tuple[str, str]] = []
    iterations = [IterationStanding(0, Counter(), assessments[0])] if 0 in assessments else []
    for batch in history.batches:
        counts = _count(project, batch, problems)
        iterations.append(
            IterationStanding(batch.iteration, counts, assessments.get(batch.iteration))
        )
    screens = _screens(project, history)
    screened = [IterationStanding(b.iteration, _count(project, b, problems), None) for b in screens]
    parsed = [project.iteration(n).entries for n in range(len(history.batches) + 1)]
    if project.level:  # The surrogate's screens are judged in the reference's iterations.
        reference = project.reference
        parsed += [
            reference.iteration(n).surrogate_entries for n in reference.assessed_iterations()
        ]
    entries = next((load_entries(path) for path in reversed(parsed) if path.exists()), [])
    listed = {source for source, _ in problems}
    problems += [
        (entry.source, entry.reason)
        for entry in entries
        if entry.status in ("rejected", "failed") and entry.source not in listed
    ]
    error = project.last_error
    jobs, queue_error = {}, None
    try:
        jobs = slurm.project_jobs(project) if slurm.queue_in_use(project) else {}
    except slurm.SlurmBusyError as silence:
        queue_error = str(silence)
    open_batches = [
        history.batches[row.iteration - 1]
        for row in iterations
        if row.calculations["running"] or row.calculations["waiting"]
    ]
    open_batches += screens[-1:]
    unfinished = [
        id for batch in open_batches for id in batch.ids if not project.store.finished(id)
    ]
    queued = (f"Slurm job {job.id}, {job.reason or job.state}" for job in drivers(jobs))
    return Standing(
        outcome=_outcome(project, history, assessed),
        driver=driver_lease(project).holder() or next(queued, None),
        iterations=iterations,
        ledger=Counter(entry.status for entry in entries),
        problems=problems,
        n_foreign=len(history.foreign) if project.config.calculates else 0,
        last_error=error.read_text(encoding="utf-8") if error.exists() else None,
        active=activities(project, unfinished, jobs),
        core_hours=core_hours(project),
        queue_error=queue_error,
        surrogate=standing(project.surrogate) if project.config.surrogate else None,
        screens=screened,
    )


def _screens(project: Project, history: History) -> list[Batch]:
    if not history.screens:
        return []
    reference = load_history(project.reference)
    numbers = range(1, len(reference.batches) + 2)
    batches = (Batch(n, tuple(history.screen_of(reference, n))) for n in numbers)
    return [batch for batch in batches if batch.requests]


def _outcome(project: Project, history: History, assessed: list[int]) -> Outcome:
    if not assessed:
        return Outcome("running", "Nothing has been fitted yet.")
    found = outcome(project, history, assessed[-1])
    if found.status != "running" and not (project.level or project.summary.exists()):
        ended = closed_status(project, history) or not project.config.calculates
        return Outcome("running", "The results are not written yet." if ended else found.reason)
    return found


def _count(project: Project, batch: Batch, problems: list[tuple[str, str]]) -> Counter[str]:
    counts: Counter[str] = Counter()
    for id in batch.ids:
        result = project.store.result(id)
        if result is None:
            counts["running" if project.store.lease(id).holder() else "waiting"] += 1
            continue
        counts[result.status] += 1
        if result.status == "failed":
            problems.append((project.source(id), result.reason))
    return counts
