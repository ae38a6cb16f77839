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
        refinements: Rougher ones in between, which placed the special points.
        transitions: The special points within the range, from the top down.
        phases: The ordered phases that are stable somewhere, by name.
        unexplained: The parts of a line's diagram that stay in doubt between its isotherms.
        left_out: How many ground states were too shallow to follow.
        anode: What turns chemical potentials into voltages, if the settings ask for that.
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
