"""A project's stored calculations as candidates, before they are judged."""

from dataclasses import replace
from typing import Any

from celoop.calculators.store import Request, Result
from celoop.calculators.vasp.doubts import doubts, recorded_potentials
from celoop.calculators.vasp.identity import IONS, motion_as_run
from celoop.campaign.ledger.comparable import calculator_method
from celoop.campaign.project import Project
from celoop.lattice.mapping.structure import MappingError, map_structure
from celoop.lattice.ordering import Ordering
from celoop.lattice.species import spin_of
from celoop.modelling.judging import Candidate, entry_of
from celoop.modelling.methods import MIX_ADVICE, method_name
from celoop.readers.json_structures import crystal_from_dict
from celoop.readers.records import Record, guarded

_OTHER_MOTION = "other relaxation"


def stored_candidate(project: Project, request: Request, iteration: int) -> Candidate:
    """A calculation in the project's store, finished or not."""
    source = project.source(request.id)
    start = crystal_from_dict(request.structure)
    result = project.store.result(request.id)
    if result is None or result.status != "done":
        record = Record(source, start).failed((result and result.reason) or "it gave no reason")
    else:
        record = guarded(source, _finished, result)
        if any(spins := tuple(map(spin_of, start.species))):
            record = replace(record, initial_moments=spins)
    record = replace(record, method=calculator_method(request.settings, project.lattice.elements))
    if result and record.status == "accepted" and request.settings.get("kind") == "vasp":
        record = _as_vasp_ran(project, request, result, record, start.species)
    entry = replace(
        entry_of(request.id, record, iteration),
        origin=request.batch.get("origin", ""),
        method=method_name(calculator_method(request.settings, start.elements)),
        proposed=_proposed(project, request),
    )
    candidate = Candidate(entry, record, request.settings)
    if candidate.usable and not project.config.mix_settings:
        for flag in record.flags:
            if flag.name == _OTHER_MOTION and project.config.calculator.uses_vasp:
                return candidate.marked("excluded", f"other settings: {flag.reason}. {MIX_ADVICE}")
    return candidate if result else candidate.marked("pending", "not finished yet")


def _as_vasp_ran(
    project: Project, request: Request, result: Result, record: Record, species: tuple[str, ...]
) -> Record:
    """Add what only the run knows: its potentials, its corrections, and whether it relaxed."""
    folder, calculator = project.store.path(request.id), project.config.calculator
    flags = (*record.flags, *doubts(request, result, folder, species))
    record = replace(record, method=record.method | recorded_potentials(result), flags=flags)
    wanted = (calculator.fingerprint() if calculator.uses_vasp else request.settings).get(IONS, "")
    found = motion_as_run(folder)
    if found is None or found == wanted:
        return record
    how = f"its ions were {found or 'relaxed as usual'}, by NSW and IBRION in its INCAR files"
    return record.flagged(_OTHER_MOTION, how)


def _finished(source: str, result: Any) -> Record:
    moments = result.moments and tuple(result.moments)
    return Record(source, crystal_from_dict(result.structure), float(result.energy_ev), moments)


def _proposed(project: Project, request: Request) -> Ordering | None:
    try:
        return Ordering.from_dict(project.lattice, request.ordering)
    except ValueError:  # The lattice has been edited since the request was stored.
        start = crystal_from_dict(request.structure).to_structure()
    try:
        return map_structure(project.lattice, start, project.config.mapping).ordering
    except MappingError:
        return None
