"""The featurize stage: from an iteration's entries to its feature matrix."""

from celoop.campaign.history import load_history
from celoop.campaign.ledger.table import too_few, write_ledger
from celoop.campaign.project import Project
from celoop.modelling.dataset import MIN_STRUCTURES, Dataset
from celoop.modelling.entries import Entry, load_entries, save_entries
from celoop.stages.parse import surrogate_entries
from celoop.support.progress import say
from celoop.support.storage import write_text


def featurize(project: Project, n: int) -> None:
    """Write iteration n's features.npz."""
    files = project.iteration(n)
    entries = load_entries(files.entries, project.lattice)
    if sum(entry.status == "accepted" for entry in entries) < MIN_STRUCTURES:
        _stop_for_a_look(project, n, entries)
    cheap = _surrogate(project, n) if project.config.surrogate else []
    Dataset.from_entries(entries, project.space, cheap).save(files.features)


def _surrogate(project: Project, n: int) -> list[Entry]:
    """Judge and store what the surrogate knew by iteration n."""
    history = load_history(project)
    entries = surrogate_entries(project, history, n)
    save_entries(project.iteration(n).surrogate_entries, entries)
    if n >= len(history.batches):
        write_ledger(project.surrogate.ledger, entries)
    if sum(entry.status == "accepted" for entry in entries) < MIN_STRUCTURES:
        say(f"warning: the surrogate is not used. {too_few(project.surrogate, entries, '')}")
    return entries


def _stop_for_a_look(project: Project, n: int, entries: list[Entry]) -> None:
    """Refuse too few structures. A loop can add more, and stops only once, if any were lost."""
    seen, advice = project.state / f"too-few-{n}", ""
    if project.level:  # A surrogate with too few structures must not stop the reference.
        return
    if project.config.calculates:
        lost = any(entry.status in ("rejected", "failed") for entry in entries)
        if not lost or seen.exists() or project.iteration(n + 1).batch.exists():
            return
        write_text(seen, "")
        advice = "If the set-up is right, run again: the loop then proposes more."
    write_ledger(project.ledger, entries)
    raise too_few(project, entries, advice)
