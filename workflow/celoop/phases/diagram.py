"""From a model to its phase diagram."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError
from threadpoolctl import threadpool_limits

from celoop.expansion.expansion import ClusterExpansion
from celoop.phases import line, sections
from celoop.phases.chains.sampler import Sampler
from celoop.phases.contents import DiagramContents
from celoop.phases.export.files import write_diagram
from celoop.phases.export.tables import tables_of
from celoop.phases.order.naming import name_of
from celoop.phases.planning.rounds import first_chains
from celoop.phases.planning.survey import Survey, runner_for
from celoop.phases.reading.chances import chances_of
from celoop.phases.reading.names import Names
from celoop.phases.settings import EFFORTS, PhaseSettings
from celoop.phases.system import System
from celoop.phases.voltages import Anode
from celoop.sampling.sweep.settings import expand
from celoop.support.errors import InputError
from celoop.support.progress import say
from celoop.support.settings import deepest_fault
from celoop.support.storage import PathLike


class PhaseDiagram(DiagramContents):
    """A finished phase diagram."""

    def table(self, name: str) -> list[dict[str, Any]]:
        """Give one of the tables that `save` writes as CSV.

        Args:
            name: `boundaries`, `transitions`, `free_energy`, `unresolved` or, with three end
                members, `triangles`.

        Returns:
            A dictionary for each row. The name of a column ends in its unit.

        Raises:
            InputError: If the diagram has no such table.
        """
        tables = tables_of(self)
        if name not in tables:
            raise InputError(f"This diagram has no table {name!r}, only {', '.join(tables)}.")
        columns, rows = tables[name]
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def save(self, folder: PathLike) -> None:
        """Write the tables, a structure for each phase, the TDB file and a summary.

        Args:
            folder: Where to write them. It is made if need be.
        """
        write_diagram(self, Path(folder))


def phase_diagram(
    expansion: ClusterExpansion,
    between: Sequence[str] = (),
    temperatures: float | Sequence[float] | None = None,
    *,
    precision: str = "normal",
    metal_energy_ev: float | None = None,
    seed: int = 0,
    cores: int = 1,
    chains: PathLike | None = None,
) -> PhaseDiagram:
    """Find the stable phases of a model, their free energies and their boundaries.

    Args:
        expansion: The model.
        between: Two or three end members, as formulas. They are needed only where the lattice
            allows more than one line or plane of compositions.
        temperatures: In K. By default, from a third of the highest transition to just above it.
        precision: `coarse`, `normal` or `fine`.
        metal_energy_ev: The energy per atom of a metal anode, for voltages.
        seed: The seed of the random numbers.
        cores: The number of processes to use. It does not change the result.
        chains: A folder that keeps finished work, so that the same call resumes.

    Returns:
        A `PhaseDiagram`.

    Raises:
        InputError: If the end members or the settings do not fit the model.

    Example:
        >>> from celoop import ClusterExpansion, ClusterSpace, Lattice, phase_diagram
        >>> cubic = Lattice.build([[3, 0, 0], [0, 3, 0], [0, 0, 3]], [[0, 0, 0]], [["Cu", "Ag"]])
        >>> expansion = ClusterExpansion(ClusterSpace(cubic, {2: 3.1}), [0, 0, -0.06])
        >>> diagram = phase_diagram(expansion, temperatures=[700], precision="coarse")
        >>> (gap,) = diagram.table("boundaries")
        >>> gap["order"], round(gap["x_a"], 2), round(gap["x_b"], 2)
        ('first', 0.03, 0.97)
        >>> diagram.save("phases")
    """
    try:
        settings = PhaseSettings.model_validate(
            {
                "between": between.split(",") if isinstance(between, str) else list(between),
                "temperatures": None if temperatures is None else np.ravel(temperatures).tolist(),
                "precision": precision,
                "metal_energy_ev": metal_energy_ev,
                "seed": seed,
            }
        )
    except ValidationError as error:
        place, message = deepest_fault(error)
        raise InputError(": ".join([*place[:1], message])) from error
    if cores < 1:
        raise InputError(f"cores must be 1 or more, not {cores}.")
    return work_out(expansion, settings, None if chains is None else Path(chains), cores)


def work_out(
    expansion: ClusterExpansion, settings: PhaseSettings, folder: Path | None, cores: int
) -> PhaseDiagram:
    """Return the diagram that the settings ask for, with finished tasks kept in `folder`."""
    with _surveying(expansion, settings, folder, cores) as (survey, anode):
        system = survey.system
        shape = line if system.dimension == 1 else sections
        temperatures = _asked(settings) or shape.default_temperatures(survey)
        say(
            f"{'–'.join(system.names)}: {len(survey.ground.candidates)} orderings to start from, "
            f"{len(temperatures)} temperature(s) from {temperatures[0]:g} to {temperatures[-1]:g} K"
        )
        drawing = shape.draw(survey, temperatures)
    return PhaseDiagram(
        system,
        settings,
        drawing.isotherms,
        drawing.refinements,
        drawing.transitions,
        drawing.names.phases,
        drawing.unexplained,
        survey.ground.left_out,
        anode,
        _families(survey, drawing.names),
        chances_of(survey, drawing.names, drawing.rays),
        [miss for s in survey.surfaces.values() if s.mesh for miss in s.mesh.differences],
    )


def prepare(
    expansion: ClusterExpansion, settings: PhaseSettings, folder: Path | None, cores: int
) -> None:
    """Check the settings against the model, and find the ground states and their series."""
    with _surveying(expansion, settings, folder, cores):
        pass


def run_share(
    expansion: ClusterExpansion, settings: PhaseSettings, folder: Path, cores: int, job: int
) -> None:
    """Do one job's share of the chains that do not wait for other results."""
    with _surveying(expansion, settings, folder, cores) as (survey, _):
        if survey.system.dimension == 1:
            temperatures = _asked(settings) or line.first_range(survey)
            rays = line.planned_rays(survey, temperatures[0], temperatures[-1])
        else:
            temperatures = _asked(settings) or sections.default_temperatures(survey)
            rays = sections.planned_rays(survey, temperatures[0])
        survey.run_chains(first_chains(survey, rays)[job :: settings.jobs])


@contextmanager
def _surveying(
    expansion: ClusterExpansion, settings: PhaseSettings, folder: Path | None, cores: int
) -> Iterator[tuple[Survey, Anode | None]]:
    system = System(expansion, settings.between)
    anode = None if settings.metal_energy_ev is None else Anode.of(system, settings.metal_energy_ev)
    sampler = Sampler(system, EFFORTS[settings.precision])
    # More threads would only slow the small matrices down, and could change their rounding.
    with threadpool_limits(1), runner_for(sampler, settings.seed or 0, folder, cores) as runner:
        yield Survey(sampler, runner), anode


def _asked(settings: PhaseSettings) -> list[float]:
    given = settings.temperatures
    return [] if given is None else sorted(set(map(float, expand(given))))


def _families(survey: Survey, names: Names) -> dict[str, list[str]]:
    families: dict[str, list[str]] = {}
    for late, early in survey.absorbed.items():
        phase = survey.evidence[late].phases[0]
        if name := names.nearest(early, survey.system.composition(phase.pattern), np.inf):
            families.setdefault(name, []).append(name_of(phase))
    return families
