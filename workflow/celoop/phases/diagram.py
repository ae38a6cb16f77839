"""From a model to its phase diagram."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from math import ceil, floor, log, log10
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from celoop.expansion.expansion import ClusterExpansion
from celoop.phases.cells import Shapes
from celoop.phases.contents import DiagramContents
from celoop.phases.export.files import write_diagram
from celoop.phases.export.tables import tables_of
from celoop.phases.paths.fields import NEAR_CRITICAL
from celoop.phases.results import Isotherm, SpecialPoint
from celoop.phases.settings import EFFORTS, PhaseSettings
from celoop.phases.special.changes import Change, changes_between
from celoop.phases.special.near_critical import reconcile
from celoop.phases.special.points import BRACKETED, needs_narrowing, special_points
from celoop.phases.special.unexplained import unexplained_parts
from celoop.phases.survey import Survey
from celoop.phases.system import System
from celoop.phases.tasks import Workshop
from celoop.phases.voltages import Anode
from celoop.sampling.sweep.settings import expand
from celoop.support.errors import InputError
from celoop.support.progress import say
from celoop.support.settings import deepest_fault
from celoop.support.storage import PathLike

# Between temperatures further apart than this ratio, a whole field could hide.
_WIDEST = 1.35
_ROUNDS = 4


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
    """The diagram that the settings ask for, with finished tasks kept in `folder`."""
    survey, temperatures, anode = prepare(expansion, settings, folder, cores)
    system = survey.system
    say(
        f"{'–'.join(system.names)}: {len(survey.ground.candidates)} orderings to start from, "
        f"{len(temperatures)} temperature(s) from {temperatures[0]:g} to {temperatures[-1]:g} K"
    )
    asked = survey.isotherms(temperatures, [])
    extra: list[Isotherm] = []
    points: list[SpecialPoint] = []
    unexplained = []
    if system.dimension == 1:
        if settings.temperatures is None:
            _extend_upwards(survey, asked)
        _spread_found(survey, asked)
        extra, changes, points = _refine(survey, asked)
        reconcile(asked + extra, points, Shapes(system.terms).rank)
        unexplained = unexplained_parts(asked, changes, points)
        low, high = asked[0].temperature, asked[-1].temperature
        points = [p for p in points if low <= p.temperature <= high and -1e-6 <= p.x <= 1 + 1e-6]
    seen = {field.name for i in asked + extra for cut in i.cuts for field in cut.fields}
    seen |= {s.name for i in asked for c in i.cuts for b in c.boundaries for s in (b.a, b.b)}
    phases = {name: phase for name, phase in survey.named_phases().items() if name in seen}
    left_out = survey.ground.left_out
    return PhaseDiagram(
        system, settings, asked, extra, points, phases, unexplained, left_out, anode
    )


def prepare(
    expansion: ClusterExpansion, settings: PhaseSettings, folder: Path | None, cores: int
) -> tuple[Survey, list[float], Anode | None]:
    """Check the settings against the model, and find the ground states and the temperatures."""
    system, effort = System(expansion, settings.between), EFFORTS[settings.precision]
    anode = None if settings.metal_energy_ev is None else Anode.of(system, settings.metal_energy_ev)
    survey = Survey(Workshop(system, effort, settings.seed or 0, folder, cores))
    if settings.temperatures is not None:
        return survey, sorted(set(map(float, expand(settings.temperatures)))), anode
    top = survey.highest_transition()
    if system.dimension == 2:
        return survey, [float(f"{share * top:.2g}") for share in (0.45, 0.6, 0.75)], anode
    step = _round_step(0.75 * top / effort.temperatures)
    counts = range(max(round(0.3 * top / step), 1), ceil(1.04 * top / step) + 1)
    return survey, [round(count * step, 9) for count in counts], anode


def run_share(
    expansion: ClusterExpansion, settings: PhaseSettings, folder: Path, cores: int, job: int
) -> None:
    """Do one job's share of the chains that do not wait for other results."""
    survey, temperatures, _ = prepare(expansion, settings, folder, cores)
    share = slice(job, None, settings.jobs)
    if survey.system.dimension == 1:
        survey.isotherms(temperatures[share], [])
    else:
        for temperature in temperatures:
            survey.first_cuts(temperature, share)


def _round_step(step: float) -> float:
    decade = 10 ** floor(log10(step))
    return decade * min(
        (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10), key=lambda n: abs(log(n * decade / step))
    )


def _extend_upwards(survey: Survey, isotherms: list[Isotherm]) -> None:
    """Add temperatures while the hottest has a boundary, which the rough search missed."""
    step = isotherms[-1].temperature - isotherms[-2].temperature
    for _ in range(5):
        if isotherms[-1].cuts[0].boundaries:
            isotherms += survey.isotherms([round(isotherms[-1].temperature + step, 9)], [])


def _spread_found(survey: Survey, isotherms: list[Isotherm]) -> None:
    """Try a phase that turned up by itself at the neighbouring temperatures too."""
    redone: set[int] = set()
    for _ in range(_ROUNDS):
        found = {name for name, phase in survey.named_phases().items() if phase.origin == "found"}
        held = [found & {field.name for field in i.cuts[0].fields} for i in isotherms]
        lacking = [
            i for i, own in enumerate(held) if set().union(*held[max(i - 1, 0) : i + 2]) - own
        ]
        lacking = [i for i in lacking if i not in redone]
        redone |= set(lacking)
        again = survey.isotherms([isotherms[i].temperature for i in lacking], survey.found)
        for i, isotherm in zip(lacking, again, strict=True):
            isotherms[i] = isotherm


def _refine(
    survey: Survey, asked: list[Isotherm]
) -> tuple[list[Isotherm], list[Change], list[SpecialPoint]]:
    """Add temperatures until each change lies between two that are close enough to place it."""
    wanted = [
        float(t)
        for a, b in pairwise(asked)
        for count in [ceil(log(b.temperature / a.temperature) / log(_WIDEST))]
        for t in np.geomspace(a.temperature, b.temperature, min(count, 12) + 1)[1:-1]
    ]
    if any(boundary.status == NEAR_CRITICAL for boundary in asked[0].cuts[0].boundaries):
        # A gap is followed to its top from where it is plainly open.
        wanted.insert(0, 0.92 * asked[0].temperature)
    extra: list[Isotherm] = []
    bracket = survey.workshop.effort.bracket
    for rounds_left in range(_ROUNDS, -1, -1):
        extra += survey.isotherms([float(f"{t:.5g}") for t in wanted], survey.found, light=True)
        rows = sorted(asked + extra, key=lambda isotherm: isotherm.temperature)
        changes = [change for a, b in pairwise(rows) for change in changes_between(a, b)]
        open_ones = [change for change in changes if needs_narrowing(change, bracket)]
        wanted = sorted({(c.here.temperature * c.there.temperature) ** 0.5 for c in open_ones})
        if not (wanted and rounds_left):
            points = special_points(survey.workshop, changes)
            # Where heating has failed to find a top, it is bracketed like the other points.
            rough = [
                p for p in points if p.status == BRACKETED and p.kind in ("critical", "congruent")
            ]
            known = {isotherm.temperature for isotherm in rows}
            wanted = sorted(
                {float(f"{p.temperature:.5g}") for p in rough if p.error > bracket * p.temperature}
                - known
            )
            if not wanted:
                break
    return extra, changes, points
