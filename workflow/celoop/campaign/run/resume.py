"""The start of a run: take the project, and bring `results/` in line with what is stored."""

import atexit
import os
import shutil
import time
from dataclasses import dataclass, replace

from celoop.campaign.convergence.outcome import closed_status
from celoop.campaign.history import History, batch_text, load_history
from celoop.campaign.ledger.sources import require_separate_data
from celoop.campaign.project import Project
from celoop.campaign.run.receipts import batch_jobs, receipt_text
from celoop.campaign.run.stamps import stamp_path, stamp_texts, write_stamps
from celoop.support.errors import InputError
from celoop.support.lease import Lease
from celoop.support.progress import say
from celoop.support.storage import json_text, update_text


@dataclass(frozen=True)
class Start:
    """What a run finds: the first iteration (0 with imported data, else 1), and the batches so far.

    `finished` counts the leading batches in which every calculation has a result, and `ended`
    says that no more will come. `surrogate` is the same for a surrogate that has a calculator, and
    `screen` holds the ids with which it has begun to screen the next batch.
    """

    first: int
    history: History
    finished: int
    ended: bool = False
    surrogate: "Start | None" = None
    screen: tuple[str, ...] = ()

    @property
    def batches(self) -> int:
        """How many batches have been proposed."""
        return len(self.history.batches)


def driver_lease(project: Project) -> Lease:
    """The claim that a run holds on the project."""
    return Lease(project.state / "driver")


def take_project(project: Project) -> None:
    """Hold the project until this process ends. A dead run's claim is cleared."""
    lease = driver_lease(project)
    # As a batch job, a run may follow one that was killed on another node, whose claim must lapse.
    patience = lease.expiry + 15 if "SLURM_JOB_ID" in os.environ else 0
    deadline = time.monotonic() + patience
    while not lease.acquire():
        holder = lease.holder()
        if (holder is None or "lapses" in holder) and time.monotonic() < deadline:
            time.sleep(1)
            continue
        raise InputError(
            f"{project.root.resolve()} is locked by another run ({holder}). Wait for it, "
            "or stop it. `celoop status` and `celoop report` work meanwhile."
        )
    atexit.register(lease.release)


def survey(project: Project) -> Start:
    """Look at the project without changing it."""
    config, history = project.config, load_history(project)
    if not (config.calculates or config.data or history.foreign):
        alone = " A surrogate only guides those. To fit it alone, move its keys to the top."
        raise InputError(
            f"{project.config_file}: there is nothing to fit. Name existing results under `data`, "
            f"or set `calculator.kind`.{alone if config.surrogate else ''}"
        )
    imports = config.data or not config.calculates or (config.mix_settings and history.foreign)
    done = [all(map(project.store.finished, batch.ids)) for batch in history.batches]
    ended = all(done) and closed_status(project, history) is not None
    start = Start(0 if imports else 1, history, [*done, False].index(False), ended)
    if config.surrogate:
        require_separate_data(project)
    if not (config.surrogate and config.surrogate.calculates):
        return start
    own = survey(project.surrogate)
    screen = own.history.screen_of(history, start.batches + 1) if project.screens else []
    return replace(start, surrogate=own, screen=tuple(request.id for request in screen))


def reconcile(project: Project, start: Start, dry_run: bool = False) -> None:
    """Restore the batches and receipts that `calculations/` vouches for, and drop the rest.

    Snakemake then has only what is missing or out of date to do, whatever was deleted or moved.
    """
    history = start.history
    settled = _reconcile_surrogate(project, start, start.surrogate) if start.surrogate else True
    # Snakemake must never find a finished checkpoint that waits for another.
    _restore_batches(project, start, keep_end=settled and (start.ended or not project.screens))
    if not (settled or dry_run):
        project.summary.unlink(missing_ok=True)
    if why := project.why_no_surrogate:
        say(f"The surrogate's calculator is left out: {why}.")
    if not project.ledger.exists():
        # Removing the summary makes publish run, which writes the ledger too.
        project.summary.unlink(missing_ok=True)
    if implied := project.given_config.fit.implied_objective:
        say(f"warning: {implied}")
    if project.keeps_first_fit:
        say(
            "This project keeps the fit and convergence tests of celoop 0.1.0, as "
            "config/inherited.yaml says. For the more accurate fit, write "
            "`fit: {noise: learnt, prior: learnt}` in the config. "
            "To stay and silence this, write `fit: {noise: uniform, prior: flat}`."
        )
    if history.foreign and project.config.calculates and not project.config.mix_settings:
        say(
            f"{len(history.foreign)} stored calculations used other calculator settings. They are "
            "kept, but not fitted. To use them, restore those settings or set mix_settings."
        )


def _restore_batches(project: Project, start: Start, keep_end: bool) -> bool:
    """Reconcile one level. True if its batches and receipts were all as they should be."""
    write_stamps(project, start.history)
    if start.first == 1:
        shutil.rmtree(project.iteration(0).folder, ignore_errors=True)
    valid = True
    for batch in start.history.batches:
        valid &= _restore(project, batch.iteration, batch.ids)
        valid &= not _lacks_results(project, batch.iteration)
        if not valid:
            _remove_files(project, batch.iteration, "batch.json")
    for folder in project.iteration(0).folder.parent.glob("*"):
        n = int(folder.name) if folder.name.isdecimal() else 0
        kept = keep_end and valid and n == start.batches + 1 and _is_end(project, n)
        if n > start.batches and not kept:
            shutil.rmtree(folder)
    return valid


def _reconcile_surrogate(project: Project, start: Start, own: Start) -> bool:
    """Reconcile the surrogate's loop and the open screen. True if that loop has nothing to do."""
    settled = _restore_batches(project.surrogate, own, keep_end=False) and own.ended
    screen = project.screen.iteration(start.batches + 1).folder
    for folder in screen.parent.glob("*"):
        if folder != screen or not start.screen:
            shutil.rmtree(folder)
    if start.screen:
        _restore(project.screen, start.batches + 1, list(start.screen))
    if not settled:  # Every fit of the reference rests on that loop.
        for n in range(start.batches + 1):
            _remove_files(project, n, "batch.json", "entries.json")
    return settled


def _remove_files(project: Project, n: int, *kept: str) -> None:
    for path in project.iteration(n).folder.glob("*.*"):
        if path.name not in kept:
            path.unlink(missing_ok=True)


def inputs_have_changed(project: Project, start: Start) -> bool:
    """Whether a fit or a search that the last run began may have other inputs in this one."""
    stamps = stamp_texts(project, start.history)
    # The stamp of publish changes with any key, and no queued job depends on it.
    del stamps[stamp_path(project, "publish")]
    same = (path.exists() and path.read_text() == text for path, text in stamps.items())
    if start.surrogate and inputs_have_changed(project.surrogate, start.surrogate):
        return True
    return start.finished < start.batches or not all(same)


def save_config(project: Project) -> None:
    """Store the config with its defaults filled in. The run's jobs read this copy."""
    settings = project.config.model_dump(mode="json", by_alias=True)
    update_text(project.resolved_config, json_text("config", {"config": settings}, indent=1))


def _restore(project: Project, n: int, ids: list[str]) -> bool:
    """Rewrite one batch and its receipts. True if nothing had to change, and none is missing."""
    files = project.iteration(n)
    unchanged = not update_text(files.batch, batch_text(n, ids))
    for job, members in enumerate(batch_jobs(project, n)):
        text = receipt_text(project, members)
        if text is None:
            files.receipt(job).unlink(missing_ok=True)
        unchanged &= text is not None and not update_text(files.receipt(job), text)
    return unchanged


def _lacks_results(project: Project, n: int) -> bool:
    """Release 0.1.0 could parse a batch before a slow file system showed all of its results."""
    path = project.iteration(n).entries
    return path.exists() and b'"status": "pending"' in path.read_bytes()


def _is_end(project: Project, n: int) -> bool:
    path = project.iteration(n).batch
    return path.exists() and path.read_text() == batch_text(n, [])
