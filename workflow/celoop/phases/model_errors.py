"""How the errors of a model's coefficients move its phase diagram, to first order.

The derivative of a free energy by a coefficient is the mean of that coefficient's correlation,
so snapshots of the chains that were run anyway are enough.
"""

from dataclasses import dataclass

import numpy as np

from celoop.lattice.supercell import Supercell
from celoop.phases.order.phase import ordering_of
from celoop.phases.system import System


@dataclass(frozen=True)
class Sensitivity:
    """Snapshots' compositions, energies, and `shifts` of energy for each independent error."""

    x: np.ndarray
    energies: np.ndarray
    shifts: np.ndarray

    @classmethod
    def of(cls, system: System, cell: Supercell, snapshots: np.ndarray) -> "Sensitivity | None":
        """None if the model carries no errors."""
        expansion = system.expansion
        if expansion.uncertainty is None:
            return None
        orderings = [ordering_of(cell, codes) for codes in snapshots]
        features = expansion.space.feature_matrix(orderings)
        x = np.array([system.composition_of(ordering) for ordering in orderings])
        return cls(x, features @ expansion.coefficients, features @ expansion.uncertainty.factor)

    def slopes(self, variables: np.ndarray) -> list[np.ndarray]:
        """The derivatives of the shifts by each variable, from each half of the snapshots."""
        return [
            np.linalg.lstsq(part - part.mean(axis=0), shifts - shifts.mean(axis=0), rcond=1e-9)[0]
            for part, shifts in zip(
                np.array_split(variables, 2), np.array_split(self.shifts, 2), strict=True
            )
        ]


def composition_error(own: Sensitivity, other: Sensitivity, compliance: np.ndarray) -> float:
    """The standard error of one end of a tie line, along that line.

    `compliance` is the derivative of the composition by the chemical potentials in that phase.
    """
    tie = other.x.mean(axis=0) - own.x.mean(axis=0)
    width = float(np.linalg.norm(tie))
    if width < 1e-6:
        return 0.0
    chord = other.shifts.mean(axis=0) - own.shifts.mean(axis=0)
    give = tie @ compliance @ tie / width**3
    return float(give * _size([chord - tie @ slope for slope in own.slopes(own.x)]))


def critical_error(near: Sensitivity) -> float:
    """The relative standard error of a continuous transition's temperature, at its composition.

    The temperature scales as the energy of the fluctuations that bring the transition about.
    """
    return _size([slope[0] for slope in near.slopes(np.column_stack([near.energies, near.x]))])


def reaction_error(shifts: np.ndarray, heat: float) -> float:
    """The relative standard error of the temperature of a reaction with the given latent heat."""
    return float(np.linalg.norm(shifts) / max(abs(heat), 1e-12))


def _size(halves: list[np.ndarray]) -> float:
    """The length of a vector from two noisy copies, whose independent noise then drops out."""
    mean = (halves[0] + halves[1]) / 2
    return float(np.sqrt(max(halves[0] @ halves[1], 0.25 * mean @ mean)))
