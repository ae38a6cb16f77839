"""What the figure of a diagram shows: its composition axis, its window and the measured points."""

from pathlib import Path

import numpy as np
from ase.data import atomic_masses, atomic_numbers
from numpy.typing import ArrayLike

from celoop.lattice.lattice import Lattice
from celoop.phases.end_members import end_members
from celoop.phases.settings import PhaseSettings
from celoop.readers.measured_points import WEIGHT, MeasuredPoint, read_measured
from celoop.sampling.sweep.settings import expand
from celoop.support.errors import InputError

_LINE_ONLY = ("atomic_percent", "x_range", "temperature_range", "log_x")
# A boundary that leaves the diagram is followed this far in x, so that it meets the frame aright.
_OVERSHOOT = 0.02
# Rounded percentages may miss the line or plane by this share of the atoms.
_ROUNDING = 0.005


class View:
    """The figure's settings, checked against a lattice. It needs no result of the chains.

    Attributes:
        names: The end members.
        element: The element whose atomic per cent is the axis, if any.
        limits: The lowest and highest value on the composition axis of a line.
        measured: For each label, rows of the fractions x and the temperature.

    Raises:
        InputError: If the settings do not fit the end members, or the measured file is faulty.
    """

    def __init__(self, lattice: Lattice, settings: PhaseSettings, folder: Path = Path()) -> None:
        self.settings, self._elements = settings, list(lattice.elements)
        self.names, self._amounts = end_members(lattice, settings.between)
        if len(self.names) > 2 and (given := [key for key in _LINE_ONLY if getattr(settings, key)]):
            raise InputError(
                f"{given[0]} needs two end members, and {'–'.join(self.names)} has three. Leave "
                "it out, or name two under `between`."
            )
        self.element = self._checked_element(settings.atomic_percent)
        ends, most = np.sort(self.along([0, 1])), 100 if self.element else 1
        if settings.x_range and settings.x_range[1] > most:
            hint = "" if self.element else " For per cent, set atomic_percent too."
            raise InputError(f"x_range: the axis ends at {most}.{hint}")
        self.limits = _within("x_range", settings.x_range, *ends)
        if settings.temperatures is not None:
            self.temperature_limits(expand(settings.temperatures))
        self.measured: dict[str, list[list[float]]] = {}
        if settings.measured is not None:
            path = folder / Path(settings.measured).expanduser()
            for point in read_measured(path, self._elements):
                x = self._fractions(point, f"{path}, line {point.line}")
                self.measured.setdefault(point.label, []).append([*x, point.temperature])

    def along(self, x: ArrayLike) -> np.ndarray:
        """Return the values on a line's composition axis of fractions x."""
        x = np.clip(np.asarray(x, dtype=float), -_OVERSHOOT, 1 + _OVERSHOOT)
        if self.element is None:
            return x
        own, atoms = self._amounts[:, self._elements.index(self.element)], self._amounts.sum(axis=1)
        return 100 * (own[0] * (1 - x) + own[1] * x) / (atoms[0] * (1 - x) + atoms[1] * x)

    def temperature_limits(self, temperatures: ArrayLike) -> tuple[float, float]:
        """Return the part of the range of some temperatures that the figure shows."""
        given = np.asarray(temperatures)
        return _within(
            "temperature_range", self.settings.temperature_range, given.min(), given.max()
        )

    def _checked_element(self, given: str | None) -> str | None:
        if given is None:
            return None
        first, second = self._amounts[:2]
        changes = np.abs(first * second.sum() - second * first.sum()) > 1e-9
        varying = [name for name, varies in zip(self._elements, changes, strict=True) if varies]
        if (element := given.strip().capitalize()) not in varying:
            advice = f"Use {' or '.join(varying)}" if varying else "Leave it out"
            raise InputError(
                f"atomic_percent: {given!r} is no element whose share changes from "
                f"{' to '.join(self.names)}. {advice}."
            )
        return element

    def _fractions(self, point: MeasuredPoint, place: str) -> list[float]:
        """Solve for the x at which each of a point's columns holds."""
        dimension, rows = len(self.names) - 1, []
        masses = atomic_masses[[atomic_numbers[element] for element in self._elements]]
        for kind, value in point.composition.items():
            # Each row is zero for the right mixture of the end members.
            unit, _, element = kind.partition(" ")
            if element:
                held = self._amounts * (masses if unit == WEIGHT else 1)
                excess = held[:, self._elements.index(element)] - value / 100 * held.sum(axis=1)
                rows.append(excess / held.sum(axis=1).max())
            elif (member := "xy".index(kind) + 1) <= dimension:
                rows.append(np.eye(dimension + 1)[member] - value)
        laws, system = np.reshape(rows, (-1, dimension + 1)), "–".join(self.names)
        slopes = laws[:, 1:] - laws[:, :1]
        x, _, rank, _ = np.linalg.lstsq(slopes.round(12), -laws[:, 0], rcond=1e-9)
        given = " and ".join(f"{kind} = {value:g}" for kind, value in point.composition.items())
        if rank < dimension:
            advice = "Give x and y, or two elements" if dimension == 2 else "Give x"
            raise InputError(f"{place}: {given} does not fix a composition of {system}. {advice}.")
        if np.abs(slopes @ x + laws[:, 0]).max() > _ROUNDING:
            raise InputError(f"{place}: no composition of {system} has {given}.")
        return x.tolist()


def _within(
    key: str, window: tuple[float, float] | None, low: float, high: float
) -> tuple[float, float]:
    """Return the part of a window that the diagram covers."""
    if window is None:
        return float(low), float(high)
    if (
        window[0] > high
        or window[1] < low
        or (low < high and (window[0] == high or window[1] == low))
    ):
        raise InputError(
            f"{key}: {window[0]:g} to {window[1]:g} lies outside the diagram, which runs from "
            f"{low:g} to {high:g}."
        )
    return float(max(low, window[0])), float(min(high, window[1]))
