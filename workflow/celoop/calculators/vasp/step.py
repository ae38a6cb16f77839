"""One step of a VASP calculation, taken up wherever an earlier try left it."""

import shutil
import warnings
from contextlib import chdir
from dataclasses import replace
from pathlib import Path

from pymatgen.io.vasp.inputs import Poscar

from celoop.calculators.calculation import Calculation, CalculationFailedError
from celoop.calculators.store import STEP_RECORD
from celoop.calculators.vasp.inputs import STATIC, Geometry, input_set, write_inputs
from celoop.calculators.vasp.launch import corrected_tags, failure, launch
from celoop.calculators.vasp.outputs import has_output, read_output
from celoop.calculators.vasp.tidy import tidy
from celoop.readers.records import Record
from celoop.support.errors import InputError
from celoop.support.storage import read_json, write_json


def complete_step(calculation: Calculation, name: str, start: Geometry) -> Record:
    """The record of a step: stored, adopted from whole output, or from a new run of VASP."""
    folder = calculation.folder / name
    record = stored_step(folder)
    if record is None:
        record = read_output(folder, start)
        if record.reason:
            record = _run(calculation, folder, start)
        write_json(folder / STEP_RECORD, "step", record.as_dict())
    for place in (folder, *_stopped_runs(folder)):
        tidy(place, calculation.settings.vasp.keep_files)
    return record


def stored_step(folder: Path) -> Record | None:
    """The record of a step that is known to have finished."""
    try:
        return Record.from_dict(read_json(folder / STEP_RECORD, "step"))
    except InputError:
        return None


def _run(calculation: Calculation, folder: Path, start: Geometry) -> Record:
    _set_aside(folder)
    stopped = _stopped_runs(folder)
    if folder.name != STATIC:
        start = _latest_geometry(stopped, start)
    files = input_set(start, folder.name, calculation.settings)
    for place in stopped:
        files.incar.update(corrected_tags(place))
        tidy(place, keep=())
    write_inputs(folder, files, calculation)
    with chdir(folder):
        complaint = launch(calculation, folder)
    record = read_output(folder, start)
    if complaint or record.reason:
        error = failure(folder, "; ".join(filter(None, (record.reason, complaint))))
        if isinstance(error, CalculationFailedError):
            tidy(folder, calculation.settings.vasp.keep_files)
        raise error
    return record


def _set_aside(folder: Path) -> None:
    """One rename keeps all that a stopped run left, and no new file can be mixed up with it."""
    if has_output(folder) or any(
        (folder / name).exists() for name in ("CONTCAR", "custodian.json")
    ):
        numbers = [int(path.name.rpartition("-")[2]) for path in _stopped_runs(folder)]
        folder.rename(f"{folder}.stopped-{max(numbers, default=0) + 1:03}")
    elif folder.exists():
        shutil.rmtree(folder)


def _stopped_runs(folder: Path) -> list[Path]:
    return sorted(folder.parent.glob(f"{folder.name}.stopped-[0-9][0-9][0-9]"))


def _latest_geometry(stopped: list[Path], start: Geometry) -> Geometry:
    # POSCAR can be ahead of the start too, since custodian copies CONTCAR to it.
    for path in (place / name for place in reversed(stopped) for name in ("CONTCAR", "POSCAR")):
        try:
            text = path.read_text()
            with warnings.catch_warnings(action="ignore"):
                # A last line without its end may have lost digits; velocities are of no use here.
                whole = text[: text.rfind("\n")]
                structure = Poscar.from_str(whole, read_velocities=False).structure
        except (OSError, ValueError, IndexError, KeyError):
            continue
        if structure.species == start.structure.species:
            return replace(start, structure=structure)
    return start
