"""What the tasks of a phase diagram return, as plain data. Energies are in eV per primitive cell.

A composition or chemical potential is a list, with one number on a line and two on a plane.
"""

from dataclasses import dataclass, field

from celoop.phases.order.phase import PhaseRecord


@dataclass
class Coexisting:
    """One phase on a boundary.

    `pattern` is its mean occupation. `shifts` holds the change in its free energy for each
    independent error of the model, and `doubts` say where the model is not to be trusted.
    """

    phase: PhaseRecord
    x: list[float]
    x_error: float
    energy: float
    pattern: list[list[float]]
    shifts: list[float] | None = None
    x_model_error: float | None = None
    doubts: list[str] = field(default_factory=list)
    name: str = ""


@dataclass
class Boundary:
    """A two-phase region or a continuous transition. With no `order`, a range that is unknown."""

    order: str | None
    status: str
    mu: list[float]
    mu_error: float
    a: Coexisting
    b: Coexisting
    temperature_model_error: float | None = None


@dataclass
class FreeEnergy:
    """One composition of one phase. The entropy is in k per primitive cell."""

    x: list[float]
    mu: list[float] | None
    free_energy: float
    error: float
    model_error: float | None
    entropy: float


@dataclass
class PhaseField:
    """A range over which one phase is stable.

    `disagreement` is how far two ways to its free energy differ, or None if only one was taken.
    """

    phase: PhaseRecord
    points: list[FreeEnergy]
    pattern: list[list[float]]
    disagreement: float | None
    consistent: bool
    name: str = ""


@dataclass
class Cut:
    """The fields along one straight path in chemical potential, and the boundaries between them.

    `unreached` holds the ranges at its ends, from one composition to another, that have no field.
    """

    fields: list[PhaseField]
    boundaries: list[Boundary]
    unreached: list[list[list[float]]]


@dataclass
class Triangle:
    """Three phases that coexist."""

    mu: list[float]
    corners: list[Coexisting]


@dataclass
class Isotherm:
    """One temperature: a single cut on a line, and many across a plane."""

    temperature: float
    cuts: list[Cut]
    triangles: list[Triangle] = field(default_factory=list)


@dataclass
class Unexplained:
    """A part of a line's diagram that its isotherms and special points do not settle."""

    temperatures: tuple[float, float]
    x: tuple[float, float]
    reason: str


@dataclass
class SpecialPoint:
    """A special point of a line's diagram. `spans` are the compositions of its phases."""

    kind: str
    phases: list[str]
    temperature: float
    error: float
    model_error: float | None
    x: float
    spans: list[float]
    order: str
    status: str
