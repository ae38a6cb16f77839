"""A phase diagram from files to files, for `celoop phases` and for the workflow's stage."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from celoop.campaign.project import Project
from celoop.expansion.expansion import ClusterExpansion
from celoop.phases.diagram import prepare, run_share, work_out
from celoop.phases.results import OK
from celoop.phases.settings import PhaseSettings
from celoop.phases.view import View
from celoop.report.phase_plots import plot_phases
from celoop.support.errors import InputError
from celoop.support.progress import say


def draw_model(model: Path, settings: PhaseSettings, folder: Path, cores: int) -> None:
    """Work out or resume a diagram in `folder`, and say what it holds."""
    expansion = ClusterExpansion.load(model)
    View(expansion.space.lattice, settings)  # A mistake in its options must cost no chain.
    diagram = work_out(expansion, settings, folder / "chains", cores)
    diagram.save(folder)
    plot_phases(diagram, folder)
    for point in diagram.transitions:
        errors = _errors(point.error, point.model_error, 1)
        say(
            f"{point.kind} point of {' + '.join(point.phases)}: {point.temperature:.1f} {errors} K "
            f"at x = {point.x:.3f}"
        )
    for row in diagram.table("boundaries") if diagram.anode else ():
        if row["order"] == "first":
            errors = _errors(row["voltage_error_v"], row["voltage_model_error_v"], 4)
            say(
                f"plateau of {row['phase_a']} + {row['phase_b']} at {row['temperature_k']:g} K: "
                f"{row['voltage_v']:.4f} {errors} V from x = {row['x_a']:.3f} to {row['x_b']:.3f}"
                + f" ({row['status']})"
                * (row["status"] != OK)
            )
    say(f"Wrote {folder / 'phase_diagram.png'}")
    if unresolved := diagram.table("unresolved"):
        say(
            f"warning: {len(unresolved)} range(s) stay unresolved; see unresolved.csv. "
            "A finer precision or higher temperatures may help."
        )
    remarks = {
        row["status"] for name in ("boundaries", "free_energy") for row in diagram.table(name)
    }
    if remarks := {remark for status in remarks for remark in status.split("; ")} - {"ok"}:
        say(f"Some rows carry a remark in their status column: {', '.join(sorted(remarks))}.")


def plan_project(project: Project, cores: int) -> None:
    """Find the ground states and the temperatures, which every job needs."""
    with _settings(project) as settings:
        prepare(ClusterExpansion.load(project.model), settings, _chains(project), cores)


def share_project(project: Project, cores: int, job: int) -> None:
    """Run one job's share of the chains."""
    with _settings(project) as settings:
        run_share(ClusterExpansion.load(project.model), settings, _chains(project), cores, job)


def draw_project(project: Project, cores: int) -> None:
    """Run the config's `phases` section on the project's model."""
    with _settings(project) as settings:
        draw_model(project.model, settings, project.phase_diagram.parent, cores)


def _errors(sampling: float, model: float | None, digits: int) -> str:
    """Return the errors of a number with so many decimals. Neither is rounded to zero."""
    own, other = (max(round(error or 0, digits), 10**-digits) for error in (sampling, model))
    return f"± {own:g}" if model is None else f"± {own:g} (sampling) ± {other:g} (model)"


def _chains(project: Project) -> Path:
    return project.phase_diagram.with_name("chains")


@contextmanager
def _settings(project: Project) -> Iterator[PhaseSettings]:
    settings = project.config.phases or PhaseSettings()
    if settings.seed is None:
        settings = settings.model_copy(update={"seed": project.config.seed})
    if settings.measured is not None:
        settings = settings.model_copy(update={"measured": str(project.path(settings.measured))})
    try:
        yield settings
    except InputError as error:
        raise InputError(f"{project.config_file}: phases: {error}") from error
