"""VASP run by hand: folders are written, and what the user has finished in them is adopted."""

from importlib.resources import files as package_files
from pathlib import Path

from celoop.calculators.calculation import AwaitingUserError, Calculation, CalculationFailedError
from celoop.calculators.vasp.inputs import (
    Geometry,
    first_geometry,
    input_set,
    step_names,
    write_inputs,
)
from celoop.calculators.vasp.outputs import has_ended, has_output, next_geometry, read_output
from celoop.calculators.vasp.step import stored_step
from celoop.readers.method import vasp_method
from celoop.readers.records import Record
from celoop.support.storage import write_text

SCRIPT = "run.sh"


def adopt(calculation: Calculation) -> Record:
    """The last step's record if the user has run it; otherwise prepare what comes next."""
    folders = [calculation.folder / name for name in step_names(calculation.settings)]
    start = first_geometry(calculation)
    ended = [n for n, folder in enumerate(folders) if has_ended(folder)]
    position = ended[-1] + 1 if ended else 0
    if position == len(folders):
        # A static run vouches for its electrons only, so the relaxation before it counts too.
        deciding = [n for n in ended if n >= calculation.settings.vasp.relaxations - 1] or ended
        return [_checked(calculation, folders[n], start) for n in deciding][-1]
    if ended:
        previous = stored_step(folders[ended[-1]]) or read_output(folders[ended[-1]], start)
        if previous.crystal is None or len(previous.crystal) != len(start.structure):
            raise CalculationFailedError("crashed", f"{previous.source}: {previous.reason}")
        start = next_geometry(previous, start)
    _prepare(calculation, folders[position:], start)
    raise AwaitingUserError(folders[position].name)


def _checked(calculation: Calculation, folder: Path, start: Geometry) -> Record:
    record = read_output(folder, start)
    if record.reason:
        raise CalculationFailedError.from_output(folder, record.reason)
    inputs = input_set(start, folder.name, calculation.settings)
    potentials = [f"PAW_PBE {name}" for name in inputs.potcar.split()]
    asked = vasp_method(inputs.incar, potentials, inputs.poscar.site_symbols)
    for key in sorted(asked.keys() & record.method.keys()):
        if asked[key] != record.method[key]:
            raise CalculationFailedError(
                "crashed",
                f"{folder.name}: was run with {key} {record.method[key]}, not {asked[key]}. "
                "Settings belong in the config, where they apply to every structure",
            )
    return record


def _prepare(calculation: Calculation, folders: list[Path], start: Geometry) -> None:
    """Only the first of the folders gets a POSCAR. One that is in use is left as it is."""
    for folder in folders:
        if not (has_output(folder) or (folder / "POSCAR").exists()):
            inputs = input_set(start, folder.name, calculation.settings)
            write_inputs(folder, inputs, calculation, () if folder == folders[0] else ["POSCAR"])
    script = calculation.folder / SCRIPT
    if not script.exists():
        template = package_files("celoop.calculators.vasp").joinpath(SCRIPT).read_text()
        write_text(script, template.replace("@STEPS@", " ".join(step_names(calculation.settings))))
