"""`celoop sample`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from celoop.cli import sample_options as notation
from celoop.cli.options import available_cores, option, option_error
from celoop.support.errors import InputError

if TYPE_CHECKING:
    from celoop.sampling.sweep.settings import SampleSettings

_SECTIONS = {"voltage", "percolation", "diffuse"}
_OPTIONS = {
    "chemical_potentials": "mu",
    "metal_energy_ev": "metal-energy",
    "snapshot_format": "format",
    "phis": "phi",
    "zone_axis": "diffuse",
    "max_metals": "max-metals",
}


def sample(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="A model.json.")],
    output: Annotated[
        Path, option("DIR", "Where to write. Default: thermodynamics.", "--output", "-o")
    ] = Path("thermodynamics"),
    config: Annotated[
        Path | None,
        option("FILE", "YAML with a `sample:` section, or its keys. Options override it."),
    ] = None,
    temperatures: Annotated[
        str | None, option("VALUES", "In K. Default: 2000:200:10.", "--temperatures", "-T")
    ] = None,
    structure: Annotated[Path | None, option("FILE", "The start. Default: a random one.")] = None,
    composition: Annotated[
        str | None, option("FORMULA", "Of the random start: Cu3Au, or Cu=3,Vacancy=1.")
    ] = None,
    supercell: Annotated[
        str | None, option("N", "Repeats of the start or of the primitive cell: 8, 8x8x4.")
    ] = None,
    mu: Annotated[
        list[str] | None,
        option("NAME=VALUES", "A chemical potential in eV; one for each open element."),
    ] = None,
    ion: Annotated[str | None, option("ELEMENT", "The working ion of a voltage curve.")] = None,
    metal_energy: Annotated[float | None, option("EV", "Energy per atom of its metal.")] = None,
    volts: Annotated[str | None, option("VALUES", "The voltages to visit.")] = None,
    frozen: Annotated[
        list[str] | None, option("NAMES", "Elements or species that stay put.")
    ] = None,
    cross_sublattice: Annotated[
        bool | None, option("", "Let species change sublattice. Default: yes.")
    ] = None,
    charge_neutral: Annotated[
        bool | None, option("", "Keep the charge balanced. Default: yes.")
    ] = None,
    tempering: Annotated[bool | None, option("", "Parallel tempering. Default: no.")] = None,
    passes: Annotated[
        int | None, option("N", "Steps per site at each point. Default: 2000.")
    ] = None,
    chains: Annotated[int | None, option("N", "Independent chains. Default: 1.")] = None,
    shells: Annotated[int | None, option("N", "Warren-Cowley shells. Default: 3.")] = None,
    snapshots: Annotated[int | None, option("N", "Per point and chain. Default: 1.")] = None,
    snapshot_format: Annotated[
        str | None, option("NAME", "poscar (the default), cif or extxyz.", "--format")
    ] = None,
    seed: Annotated[int | None, option("N", "Default: 0.")] = None,
    cores: Annotated[int | None, typer.Option(min=1, metavar="N", help="Default: all.")] = None,
    phi: Annotated[
        list[str] | None,
        option("NAME=VALUES", "Variance-constrained: 0 to -2 takes NAME's share from 0 to 1."),
    ] = None,
    kappa: Annotated[float | None, option("X", "That constraint's κ. Default: 200.")] = None,
    percolation: Annotated[
        str | None, option("ELEMENT", "Count cation tetrahedra, and how much of it percolates.")
    ] = None,
    max_metals: Annotated[
        int | None, option("N", "On a tetrahedron that it can pass. Default: 0.")
    ] = None,
    diffuse: Annotated[
        str | None, option("UVW", "Diffuse scattering normal to this axis: 001, or 1,-1,0.")
    ] = None,
    obey_exclusions: Annotated[
        bool | None, option("", "Keep out the pairs that the model excludes. Default: yes.")
    ] = None,
    check_traps: Annotated[
        bool | None, option("", "Test sluggish chains against an anneal. Default: yes.")
    ] = None,
) -> None:
    """Monte Carlo over temperature, chemical potential or voltage.

    VALUES is 300, or 300,600,900, or START:STOP:COUNT. After an interruption, the same command
    goes on. For special quasirandom structures, see `celoop sqs`.
    """
    voltage = {
        "ion": ion,
        "metal_energy_ev": metal_energy,
        "volts": volts and notation.values(volts, "--volts"),
    }
    potentials = notation.assignments(mu or [], "--mu")
    phis = notation.assignments(phi or [], "--phi")
    options = {
        "temperatures": temperatures and notation.values(temperatures, "--temperatures"),
        "structure": structure and str(structure),
        "composition": composition and notation.amounts(composition),
        "supercell": supercell and notation.repeats(supercell),
        "chemical_potentials": {k: notation.values(v, "--mu") for k, v in potentials.items()}
        or None,
        "voltage": _given(voltage) or None,
        "phis": {k: notation.values(v, "--phi") for k, v in phis.items()} or None,
        "kappa": kappa,
        "percolation": _given({"ion": percolation, "max_metals": max_metals}) or None,
        "diffuse": diffuse and {"zone_axis": notation.direction(diffuse, "--diffuse")},
        "obey_exclusions": obey_exclusions,
        "check_traps": check_traps,
        "frozen": notation.names(frozen) if frozen else None,
        "cross_sublattice": cross_sublattice,
        "charge_neutral": charge_neutral,
        "tempering": tempering,
        "passes": passes,
        "chains": chains,
        "shells": shells,
        "snapshots": snapshots,
        "snapshot_format": snapshot_format,
        "seed": seed,
    }
    settings = _settings(_from_file(config) if config else {}, _given(options))

    from celoop.report.sweep_plots import plot_sweep
    from celoop.stages.thermodynamics import sample_model

    plot_sweep(sample_model(model, settings, output, cores or available_cores()), output)


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None}


def _from_file(path: Path) -> dict[str, Any]:
    """The settings in a project's config, or in a file of their own."""
    from pydantic import create_model

    from celoop.sampling.sweep.settings import SampleSettings
    from celoop.support.yaml_file import YamlFile

    file = YamlFile(path, {"structure"})
    if "sample" in file.data or "lattice" in file.data:
        project = create_model("Project", sample=(SampleSettings, ...), seed=(int, 0))
        parsed: Any = file.validated(project)
        settings = {"seed": parsed.seed} | parsed.sample.model_dump(exclude_none=True)
    else:
        settings = file.validated(SampleSettings).model_dump(exclude_none=True)
    if "structure" in settings:
        base = path.parent / ".." if "lattice" in file.data else path.parent
        settings["structure"] = str(base / Path(settings["structure"]).expanduser())
    return settings


def _settings(stored: dict[str, Any], options: dict[str, Any]) -> "SampleSettings":
    from pydantic import ValidationError

    from celoop.sampling.sweep.settings import SampleSettings

    if options.keys() & {"structure", "composition"}:
        stored = {k: v for k, v in stored.items() if k not in ("structure", "composition")}
    for key in options.keys() & _SECTIONS:
        options = options | {key: stored.get(key, {}) | options[key]}
    if "kappa" in options and not (stored | options).get("phis"):
        raise InputError("--kappa has no effect without --phi.")
    try:
        return SampleSettings.model_validate(stored | options)
    except ValidationError as error:
        if any(each["type"] == "missing" and "voltage" in each["loc"] for each in error.errors()):
            raise InputError("A voltage curve needs --ion, --metal-energy and --volts.") from error
        raise option_error(error, _option_name) from error


def _option_name(place: list[str]) -> str:
    key = place[1] if place[0] in _SECTIONS and len(place) > 1 else place[0]
    return _OPTIONS.get(key, key)
