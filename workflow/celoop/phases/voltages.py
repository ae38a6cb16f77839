"""Voltages along a line whose end members differ by one element."""

from dataclasses import dataclass

import numpy as np

from celoop.phases.system import System
from celoop.sampling.sweep.plan import working_ion
from celoop.sampling.sweep.settings import VoltageSettings
from celoop.support.errors import InputError


@dataclass(frozen=True)
class Anode:
    """The metal of the working ion. The line adds `ions` of it per primitive cell."""

    element: str
    ions: float
    electrons: float
    energy_ev: float

    @classmethod
    def of(cls, system: System, energy_ev: float) -> "Anode":
        """Raises InputError unless the end members differ by exactly one element."""
        change = system.amounts[1] - system.amounts[0]
        changing = np.flatnonzero(np.abs(change) > 1e-6)
        if system.dimension != 1 or len(changing) != 1:
            raise InputError(
                "A voltage needs two end members that differ by one element, such as Mn2O4 and "
                f"LiMn2O4, not {', '.join(system.names)}. Leave out the metal's energy."
            )
        element = system.elements[changing[0]]
        wanted = VoltageSettings(ion=element, metal_energy_ev=energy_ev, volts=0)
        electrons = working_ion(system.lattice, wanted)[1]
        return cls(element, float(change[changing[0]]), electrons, energy_ev)

    def volts(self, mu: float) -> float:
        """From the slope of the free energy along the line, in eV per primitive cell."""
        return (self.energy_ev - mu / self.ions) / self.electrons
