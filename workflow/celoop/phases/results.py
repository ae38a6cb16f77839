"""What a phase diagram says, as plain data. Energies are in eV per primitive cell.

A composition or chemical potential is a list, with one number on a line and two on a plane. An
`error` is a standard error of the sampling. A `model_error` is None if the model carries none.
"""

from dataclasses import dataclass, field

OK, UNRESOLVED = "ok", "no phase could be equilibrated"
EXTRAPOLATED, WEAK = "extrapolated", "weakly first order"
NEAR_CRITICAL, PATHS_DISAGREE = "interpolated to the critical point", "paths disagree"
BRACKETED, BEYOND = "bracketed", "continues beyond the end member"


@dataclass
class Coexisting:
    """One phase on a boundary. `doubts` say where the model is not to be trusted."""

    name: str
    x: list[float]
    x_error: float
    x_model_error: float | None
    energy: float
    doubts: list[str] = field(default_factory=list)


@dataclass
class Boundary:
    """A two-phase region or a continuous transition. With no `order`, a range that is unknown."""

    order: str | None
    status: str
    mu: list[float]
    mu_error: float
    mu_model_error: float | None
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
    status: str = OK


@dataclass
class PhaseField:
    """The range between two `limits` over which one phase is stable."""

    name: str
    limits: list[list[float]]
    points: list[FreeEnergy]


@dataclass
class Cut:
    """The fields along one straight path in chemical potential, and the boundaries between them.

    `unreached` holds the ranges at its ends, from one composition to another, that have no field.
    `unlawful` holds those on a plane that break a law, each with the reason.
    """

    fields: list[PhaseField]
    boundaries: list[Boundary]
    unreached: list[list[list[float]]]
    unlawful: list[tuple[list[list[float]], str]] = field(default_factory=list)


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
    """A part of a line's diagram about which nothing is claimed."""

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
