"""The physics checks: a model's hull, voltages and energy differences against the reference."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from celoop.analysis.hull import Hull, compare_hulls
from celoop.analysis.voltage import VoltageProfile, voltage_profile
from celoop.modelling.checks.settings import VoltageCheck
from celoop.modelling.dataset import Dataset


@dataclass(frozen=True, eq=False)
class VoltageSeries:
    """One structure for each ion content, rising. `cells` are primitive cells per formula unit."""

    name: str
    check: VoltageCheck
    electrons: float
    ids: tuple[str, ...]
    contents: np.ndarray
    cells: np.ndarray


@dataclass(frozen=True, eq=False)
class Difference:
    """Two structures, and the weights of their energies per primitive cell."""

    name: str
    per: str
    ids: tuple[str, ...]
    weights: np.ndarray


@dataclass(frozen=True)
class NamedChecks:
    """The checks that the ledger can support, and `notes` on what it cannot."""

    voltages: tuple[VoltageSeries, ...] = ()
    differences: tuple[Difference, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def ids(self) -> set[str]:
        """The structures that any check uses."""
        groups = [each.ids for each in self.voltages] + [each.ids for each in self.differences]
        return {id for group in groups for id in group}


@dataclass(frozen=True, eq=False)
class Physics:
    """What one set of energies implies, with a profile and a difference (eV) per named check."""

    energies: np.ndarray
    hull: Hull
    profiles: tuple[VoltageProfile, ...]
    differences: np.ndarray


@dataclass(frozen=True, eq=False)
class Comparison:
    """A model's physics, and where it departs from the reference.

    Attributes:
        spurious: Rows of the data set that are ground states of the model only.
        missing: Rows that are ground states of the reference only.
        hull_error: The furthest that any of those is above the other hull, in eV/atom.
        wrong_steps: Voltage steps that are stable in one of the two and not in the other.
        voltage_errors: Volts, for every step of every profile.
        difference_errors: eV, for every energy difference.
    """

    physics: Physics
    spurious: np.ndarray
    missing: np.ndarray
    hull_error: float
    wrong_steps: int
    voltage_errors: np.ndarray
    difference_errors: np.ndarray

    @property
    def score(self) -> tuple[int, int, float]:
        """Wrong ground states, wrong steps, then the RMS error of the rest. Lower is better.

        The error is rounded to 10 meV, so that a negligible gain does not outweigh sparseness.
        """
        errors = np.concatenate([self.voltage_errors, self.difference_errors])
        rms = float(np.sqrt(np.mean(errors**2))) if len(errors) else 0.0
        return len(self.spurious) + len(self.missing), self.wrong_steps, round(rms, 2)


class PhysicsChecks:
    """Compares models with the reference energies of a data set.

    Named checks use only the structures that the data set holds, so that on a training fold they
    reveal nothing about the rest.
    """

    def __init__(self, dataset: Dataset, named: NamedChecks | None = None) -> None:
        self.dataset = dataset
        self.rows = {entry_id: row for row, entry_id in enumerate(dataset.ids.tolist())}
        named = named or NamedChecks()
        self.voltages = [s for s in named.voltages if sum(i in self.rows for i in s.ids) > 1]
        self.differences = [d for d in named.differences if all(i in self.rows for i in d.ids)]

    @cached_property
    def reference(self) -> Physics:
        """The physics of the reference energies."""
        return self.physics(self.dataset.energies)

    def physics(self, energies: np.ndarray) -> Physics:
        """Return what follows from an energy per primitive cell for each row."""
        profiles = []
        for series in self.voltages:
            held = np.array([entry_id in self.rows for entry_id in series.ids])
            per_unit = energies[self._rows(series.ids)] * series.cells[held]
            metal = series.check.metal_energy_ev
            profiles.append(
                voltage_profile(series.contents[held], per_unit, metal, series.electrons)
            )
        differences = np.array([d.weights @ energies[self._rows(d.ids)] for d in self.differences])
        return Physics(energies, Hull(self.dataset.amounts, energies), tuple(profiles), differences)

    def compare(self, coefficients: np.ndarray) -> Comparison:
        """Return the physics of a model beside that of the reference."""
        reference, model = self.reference, self.physics(self.dataset.features @ coefficients)
        pairs = list(zip(model.profiles, reference.profiles, strict=True))
        spurious, missing = compare_hulls(reference.hull, model.hull)
        return Comparison(
            model,
            spurious,
            missing,
            float(max([0, *reference.hull.above[spurious], *model.hull.above[missing]])),
            sum(int((ours.stable_steps != true.stable_steps).sum()) for ours, true in pairs),
            np.concatenate([[], *(ours.voltages - true.voltages for ours, true in pairs)]),
            model.differences - reference.differences,
        )

    def _rows(self, ids: tuple[str, ...]) -> list[int]:
        return [self.rows[entry_id] for entry_id in ids if entry_id in self.rows]


def physics_scorer(
    dataset: Dataset, named: NamedChecks | None = None
) -> Callable[[np.ndarray], tuple[int, int, float]]:
    """Return a function from coefficients to their `Comparison.score` on the data set."""
    checks = PhysicsChecks(dataset, named)
    return lambda coefficients: checks.compare(coefficients).score
