"""The parse stage: every structure so far gets an entry, with a status and a reason."""

from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import partial
from pathlib import PurePosixPath

from celoop.calculators.store import Request
from celoop.calculators.vasp.doubts import usual_potentials
from celoop.campaign.history import History, load_history
from celoop.campaign.ledger import comparable
from celoop.campaign.ledger.candidates import stored_candidate
from celoop.campaign.ledger.importing import imported_records
from celoop.campaign.ledger.placing import Mapper
from celoop.campaign.ledger.table import pending_entries, update_ledger
from celoop.campaign.project import Project
from celoop.modelling.entries import Entry, save_entries
from celoop.modelling.judging import (
    Candidate,
    imported_candidate,
    keep_like_settings,
    mapped_entries,
)
from celoop.readers.records import Method
from celoop.support.progress import say


def parse(project: Project, n: int) -> None:
    """Write the entries of the imported data and of batches 1 to n."""
    history = load_history(project)
    entries = _judged(project, history, n)
    save_entries(project.iteration(n).entries, entries)
    later = history.batches[n:]
    if not later or not all(map(project.store.finished, later[0].ids)):
        update_ledger(project.ledger, [*entries, *pending_entries(later, project.source(""))])


def surrogate_entries(project: Project, history: History, n: int) -> list[Entry]:
    """Judge the surrogate's data, its own loop, and the screens of the reference's batches to n."""
    if project.config.surrogate is None:
        return []
    own = load_history(project.surrogate)
    return _judged(project.surrogate, own, len(own.batches), own.screens_until(history, n))


def _judged(
    project: Project, history: History, n: int, screens: Sequence[Request] = ()
) -> list[Entry]:
    """Judge every structure up to iteration n. The `screens` count as one iteration more."""
    config = project.config
    candidates = [imported_candidate(*item) for item in imported_records(project).items()]
    candidates += [stored_candidate(project, request, 0) for request in history.foreign]
    for batch in history.batches[:n]:
        candidates += [stored_candidate(project, r, batch.iteration) for r in batch.requests]
    candidates += [stored_candidate(project, request, n + 1) for request in screens]
    candidates = _apply_exclusions(project, candidates)
    if not config.mix_settings:
        candidates = _keep_one_calculator(project, history, candidates)
        required = partial(_required_method, project, history)
        candidates = keep_like_settings(project.lattice, candidates, required)
    entries = _mapped(project, candidates)
    if not config.mix_settings:
        _check_unrecorded(candidates, entries, project)
    return entries


def _apply_exclusions(project: Project, candidates: list[Candidate]) -> list[Candidate]:
    candidates = list(candidates)
    for pattern in project.config.exclude:
        source = PurePosixPath(pattern.replace("\\", "/")).as_posix()
        found = [at for at, c in enumerate(candidates) if _is_named(c.entry, source)]
        for at in found:
            reason = f"listed under `exclude` in the config ({pattern})"
            candidates[at] = candidates[at].marked("excluded", reason)
        later = project.store.path(source.removeprefix(project.source("")))
        if not found and not later.is_dir():
            key = f"{project.section}exclude"
            say(f"warning: {key}: {pattern!r} matches no id or source in the ledger.")
    return candidates


def _is_named(entry: Entry, pattern: str) -> bool:
    """A pattern names an id, a source, or the folder or file that a source is in."""
    if pattern in (entry.id, entry.source) or entry.source.startswith(
        (pattern + "/", pattern + "#")
    ):
        return True
    return any(fnmatchcase(entry.source, pattern + end) for end in ("", "/*", "#*"))


def _keep_one_calculator(
    project: Project, history: History, candidates: list[Candidate]
) -> list[Candidate]:
    """Leave out stored calculations of other settings. Their orderings may be proposed again."""
    wanted: comparable.Fingerprint | None = history.settings
    if project.config.calculator.kind == "none":
        wanted = comparable.commonest(
            [c.fingerprint for c in candidates if c.fingerprint and c.usable]
        )
    if wanted is None:
        return candidates
    key, kept = comparable.settings_key(wanted), []
    for candidate in candidates:
        if candidate.fingerprint and comparable.settings_key(candidate.fingerprint) != key:
            difference = comparable.difference(candidate.fingerprint, wanted)
            reason = f"other settings: {difference}. {comparable.MIX_ADVICE}"
            candidate = candidate.marked("excluded", reason, proposed=None)
        kept.append(candidate)
    return kept


def _required_method(project: Project, history: History, methods: list[Method]) -> Method:
    calculator, elements = project.config.calculator, project.lattice.elements
    if calculator.kind == "none":
        return {}
    required = comparable.calculator_method(calculator.fingerprint(), elements)
    if not calculator.uses_vasp:
        return required
    used = usual_potentials(project.store, (id for batch in history.batches for id in batch.ids))
    if any(
        key.startswith("potential of") for method in methods for key in method.keys() - used.keys()
    ):
        required |= comparable.calculator_potentials(calculator.fingerprint(), elements)
    return required | used


def _mapped(project: Project, candidates: list[Candidate]) -> list[Entry]:
    """Map what is still usable, and say what became of it all."""
    mapper = Mapper(project, (candidate.record for candidate in candidates if candidate.usable))
    with mapper.cache:
        entries = mapped_entries(mapper, candidates)
    counts = ", ".join(f"{n} {status}" for status, n in Counter(e.status for e in entries).items())
    if not project.level:
        say(f"{len(entries)} structures ({mapper.cache.misses} newly mapped): {counts}.")
    elif mapper.cache.misses:
        say(f"{len(entries)} surrogate structures ({mapper.cache.misses} newly mapped): {counts}.")
    return entries


def _check_unrecorded(candidates: list[Candidate], entries: list[Entry], project: Project) -> None:
    """Warn of files that do not say how they were computed, and check their energy zero."""
    mapped = [(c, e) for c, e in zip(candidates, entries, strict=True) if e.ordering is not None]
    unrecorded = [e for c, e in mapped if "code" not in c.record.method]
    calculated = [e for c, e in mapped if c.fingerprint]
    comparable.check_energy_zero(unrecorded, calculated)
    if unrecorded and project.config.calculator.kind != "none" and not calculated:
        say(
            f"warning: {len(unrecorded)} imported structures do not record how they were computed. "
            "They will be fitted with the calculator's results: make sure that the settings match."
        )
