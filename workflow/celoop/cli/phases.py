"""`celoop phases`."""

from pathlib import Path
from typing import Annotated

import typer

from celoop.cli import sample_options as notation
from celoop.cli.options import available_cores, option, option_error


def phases(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="A model.json.")],
    between: Annotated[
        list[str] | None,
        option("A,B[,C]", "The end members, if the lattice allows several lines or planes."),
    ] = None,
    temperatures: Annotated[
        str | None,
        option("VALUES", "In K. Default: up to the highest transition.", "--temperatures", "-T"),
    ] = None,
    output: Annotated[
        Path, option("DIR", "Where to write. Default: phases.", "--output", "-o")
    ] = Path("phases"),
    precision: Annotated[
        str | None, option("NAME", "coarse, normal (the default) or fine.")
    ] = None,
    metal_energy: Annotated[
        float | None, option("EV", "Energy per atom of the metal anode, for voltages.")
    ] = None,
    seed: Annotated[int | None, option("N", "Default: 0.")] = None,
    cores: Annotated[int | None, typer.Option(min=1, metavar="N", help="Default: all.")] = None,
    atomic_percent: Annotated[
        str | None, option("ELEMENT", "Draw against the atomic per cent of this element.")
    ] = None,
    x_range: Annotated[
        str | None, option("LOW:HIGH", "The compositions to draw, in the unit of the axis.")
    ] = None,
    temperature_range: Annotated[
        str | None, option("LOW:HIGH", "The temperatures to draw, in K.")
    ] = None,
    log_x: Annotated[
        bool, typer.Option("--log-x", help="Make the composition axis logarithmic.")
    ] = False,
    no_error_bands: Annotated[
        bool, typer.Option("--no-error-bands", help="Leave the model's errors out of the figure.")
    ] = False,
    measured: Annotated[
        str | None, option("FILE", "A CSV file of points to draw on the figure.")
    ] = None,
) -> None:
    """The phase diagram of a model: a figure, tables, structures and a TDB file.

    VALUES is 300, or 300,600,900, or START:STOP:COUNT. After an interruption, the same command
    goes on. A change to the figure's options alone runs no chain again.
    """
    from pydantic import ValidationError

    from celoop.phases.settings import PhaseSettings

    options = {
        "between": notation.names(between or []),
        "temperatures": None
        if temperatures is None
        else notation.values(temperatures, "--temperatures"),
        "precision": precision,
        "metal_energy_ev": metal_energy,
        "seed": seed,
        "atomic_percent": atomic_percent,
        "x_range": _ends(x_range, "--x-range"),
        "temperature_range": _ends(temperature_range, "--temperature-range"),
        "log_x": log_x,
        "error_bands": not no_error_bands,
        "measured": measured,
    }
    try:
        settings = PhaseSettings.model_validate(options)
    except ValidationError as error:
        raise option_error(error, _option_name) from error

    from celoop.stages.phases import draw_model

    draw_model(model, settings, output, cores or available_cores())


def _ends(text: str | None, name: str) -> object:
    return None if text is None else notation.values(text.replace(":", " "), name)


def _option_name(place: list[str]) -> str:
    return place[0].replace("_energy_ev", "-energy").replace("_", "-")
