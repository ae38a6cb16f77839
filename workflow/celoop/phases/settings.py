"""The `phases` section of the config, which `celoop phases` also builds from its options."""

from dataclasses import dataclass
from typing import Literal, Self

from pydantic import Field, FiniteFloat, field_validator, model_validator

from celoop.sampling.sweep.settings import Values, expand
from celoop.support.settings import Section

MAX_TEMPERATURES = 500


class PhaseSettings(Section):
    """A phase diagram: temperature against composition, or isothermal sections of a ternary."""

    between: list[str] = Field(
        [],
        description="Two or three end members, such as `[Cu, Au]` or `[Mn2O4, LiMn2O4]`. Needed "
        "only where the lattice allows more than one line or plane of compositions.",
    )
    temperatures: Values | None = Field(
        None,
        description="Temperatures in K: a list or {start, stop, count}. Default: from a third of "
        "the highest transition to just above it.",
    )
    precision: Literal["coarse", "normal", "fine"] = Field(
        "normal",
        description="Size of the cells and length of the chains. `coarse` gives a sketch in a "
        "third of the time, and says so on the figure. `fine` takes about eight times longer.",
    )
    metal_energy_ev: FiniteFloat | None = Field(
        None,
        description="Energy per atom of the metal anode, on the scale of the model. Where the end "
        "members differ by one element, it adds voltages to the tables.",
    )
    jobs: int = Field(
        1,
        ge=1,
        le=MAX_TEMPERATURES,
        description="Jobs that share the first round of chains in a workflow.",
    )
    seed: int | None = Field(None, ge=0, description="Default: the seed of the project, or 0.")
    atomic_percent: str | None = Field(
        None,
        description="An element whose atomic per cent is the figure's axis. Default: x, the "
        "fraction of the second end member.",
    )
    x_range: tuple[float, float] | None = Field(
        None, description="The figure's lowest and highest composition, in the unit of its axis."
    )
    temperature_range: tuple[float, float] | None = Field(
        None, description="The figure's lowest and highest temperature in K, within `temperatures`."
    )
    log_x: bool = Field(False, description="Make the figure's composition axis logarithmic.")
    error_bands: bool = Field(True, description="Draw the model's errors in the figure.")
    measured: str | None = Field(None, description="A CSV file of points to draw on the figure.")

    @field_validator("x_range", "temperature_range", mode="before")
    @classmethod
    def _pair(cls, given: object) -> object:
        if given is not None and not (isinstance(given, list | tuple) and len(given) == 2):
            raise ValueError("takes two numbers, the lowest and the highest")
        return given

    @field_validator("x_range", "temperature_range")
    @classmethod
    def _rising(cls, given: tuple[float, float] | None) -> tuple[float, float] | None:
        if given is not None and not 0 <= given[0] < given[1]:
            raise ValueError(f"must rise from 0 or more, not run from {given[0]:g} to {given[1]:g}")
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.between) not in (0, 2, 3):
            raise ValueError(f"between takes two or three end members, not {len(self.between)}")
        temperatures = [] if self.temperatures is None else expand(self.temperatures)
        if min(temperatures, default=1) <= 0:
            raise ValueError(f"temperatures are in K and must be above 0, not {min(temperatures)}")
        if len(temperatures) > MAX_TEMPERATURES:
            raise ValueError(
                f"there are {len(temperatures)} temperatures; the limit is {MAX_TEMPERATURES}"
            )
        return self


@dataclass(frozen=True)
class Effort:
    """What a precision stands for. Work is counted in steps of the cheapest kind of model.

    Attributes:
        sites: Mixed sites of a cell in which free energies are sampled.
        scaling_sites: Those of the smaller of the two cells that locate a continuous transition.
        tolerance: The error wanted of one step of an integration, in kT per site.
        steps: The most work for one chain.
        curve_steps: The work for one point of a continuous transition.
        critical_steps: The work for a critical point.
        snapshots: How many states of each chain give the model's error.
        orderings: How hard ground states are searched for.
        novelties: How many orders that nothing foretold are followed.
        temperatures: How many temperatures a line gets by default.
    """

    sites: int
    scaling_sites: int
    tolerance: float
    steps: float
    curve_steps: float
    critical_steps: float
    snapshots: int
    orderings: int
    novelties: int
    temperatures: int


EFFORTS = {
    "coarse": Effort(1600, 160, 4e-4, 1.2e6, 2.5e7, 6e7, 3, 700, 4, 10),
    "normal": Effort(3600, 300, 2e-4, 4e6, 1.2e8, 4.5e8, 4, 3000, 6, 16),
    "fine": Effort(12000, 900, 6e-5, 5e7, 1.5e9, 8e9, 6, 20000, 8, 28),
}
