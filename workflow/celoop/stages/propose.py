"""The propose stage: end the loop, or commit the next batch."""

from functools import partial

from celoop.calculators.store import Request
from celoop.campaign.convergence.outcome import close, outcome, spent_budget
from celoop.campaign.history import History, batch_text, commit_batch, load_history
from celoop.campaign.ledger.table import pending_entries, write_ledger
from celoop.campaign.project import Project
from celoop.modelling.entries import Entry, load_entries
from celoop.support.errors import InputError
from celoop.support.progress import say
from celoop.support.storage import write_text


def propose(project: Project, n: int) -> None:
    """Write iteration n's batch.json. An empty batch ends the loop, unless it is a screen."""
    history = load_history(project)
    if project.level == "screen":
        ids = _screen(project, history, n)
    elif n <= len(history.batches):
        ids = history.batches[n - 1].ids
    else:
        end = outcome(project, history, n - 1)
        if not (ids := _new_batch(project, history, end.status == "running")):
            if not (project.level or project.iteration(n - 1).entries.exists()):
                raise InputError(
                    f"{project.config_file}: there is no data, and no structure can be proposed. "
                    "Check loop.max_iterations, loop.max_calculations and `compositions`."
                )
            close(project, history, "space_exhausted" if end.status == "running" else end.status)
            if project.level:
                say(f"The surrogate's loop has ended: {outcome(project, history, n - 1).status}.")
    write_text(project.iteration(n).batch, batch_text(n, ids))


def _new_batch(project: Project, history: History, running: bool) -> list[str]:
    if not running and (not project.level or spent_budget(project, history)):
        return []
    from celoop.campaign.proposals.cells import aliasing_warnings, vacuum_warnings
    from celoop.campaign.proposals.rounds import reference_requests, surrogate_requests
    from celoop.stages.parse import surrogate_entries

    n, entries = len(history.batches) + 1, _entries(project, len(history.batches))
    if project.level:
        reference = project.reference
        parsed = range(len(load_history(reference).batches), -1, -1)
        ours = next(filter(None, (_entries(reference, m) for m in parsed)), [])
        requests = surrogate_requests(project, history, entries, ours, running)
    else:
        if n == 1:
            say(f"{project.lattice}; {len(project.space)} terms.")
            for warning in (*vacuum_warnings(project), *aliasing_warnings(project)):
                say(f"warning: {warning}")
        judge = partial(surrogate_entries, project, history)
        requests = reference_requests(project, history, entries, judge)
    if not requests:
        return []
    batch = commit_batch(project, history, requests)
    # A verdict from before this batch no longer holds.
    project.reference.summary.unlink(missing_ok=True)
    write_ledger(project.ledger, [*entries, *pending_entries([batch], project.source(""))])
    _announce(project, n, requests)
    return batch.ids


def _screen(project: Project, own: History, n: int) -> list[str]:
    """The surrogate's calculations that the reference's batch n waits for."""
    reference = project.reference
    history = load_history(reference)
    if stored := own.screen_of(history, n):
        return [request.id for request in stored]
    if n <= len(history.batches) or outcome(reference, history, n - 1).status != "running":
        return []
    from celoop.campaign.proposals.rounds import screen_requests
    from celoop.stages.parse import surrogate_entries

    judge = partial(surrogate_entries, reference, history)
    requests = screen_requests(reference, history, own, _entries(reference, n - 1), judge)
    if not requests:
        return []
    _announce(project, n, requests)
    return commit_batch(project, own, requests).ids


def _entries(project: Project, n: int) -> list[Entry]:
    path = project.iteration(n).entries
    return load_entries(path, project.lattice) if path.exists() else []


def _announce(project: Project, n: int, requests: list[Request]) -> None:
    sizes = [len(request.structure["sites"]) for request in requests]
    started = sum(request.head_start is not None for request in requests)
    say(
        f"{project.title(n)}: proposed {len(sizes)} structures of {min(sizes)} to {max(sizes)} "
        + (f"atoms, {started} with a head start." if started else "atoms.")
    )
