"""Everything that a finished phase diagram holds."""

from dataclasses import dataclass

from celoop.phases.order.phase import Phase
from celoop.phases.results import Isotherm, SpecialPoint, Unexplained
from celoop.phases.settings import PhaseSettings
from celoop.phases.system import System
from celoop.phases.voltages import Anode


@dataclass(frozen=True)
class DiagramContents:
    """Energies are in eV per primitive cell, and temperatures in K.

    Attributes:
        system: The model and its end members, whose names are `system.names`.
        settings: What was asked for.
        isotherms: One for each temperature asked for, rising.
        refinements: Many more in between on a line, rising, which crowd around the special points.
            Only the evenly spaced ones hold free energies.
        transitions: The special points within the range, from the top down.
        phases: The phases that are stable somewhere, by name.
        unexplained: The parts of a line's diagram that stay in doubt.
        left_out: How many ground states were too shallow to follow.
        anode: What turns chemical potentials into voltages, if the settings ask for that.
        families: For a phase that stands for stackings which tie with it, their names.
        chances: The share of the models within the errors in which each phase appears, also for
            phases that are not stable in this one. Empty if the model carries no errors.
        path_differences: The eV by which each absolute free energy misses the other ways to it.
    """

    system: System
    settings: PhaseSettings
    isotherms: list[Isotherm]
    refinements: list[Isotherm]
    transitions: list[SpecialPoint]
    phases: dict[str, Phase]
    unexplained: list[Unexplained]
    left_out: int
    anode: Anode | None
    families: dict[str, list[str]]
    chances: dict[str, float]
    path_differences: list[float]
