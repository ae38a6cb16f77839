"""The `phases` section of the config, which `celoop phases` also builds from its options."""

from dataclasses import dataclass
from typing import Literal, Self

from pydantic import Field, FiniteFloat, model_validator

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
        "tenth of the time, and says so on the figure. `fine` takes about eight times longer.",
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
        description="Jobs that share the chains in a workflow. Raise it on a cluster.",
    )
    seed: int | None = Field(None, ge=0, description="Default: the seed of the project, or 0.")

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
        stride: The largest change of composition in one such step.
        state_steps: The most work for one state.
        boundary_error: The error wanted of a composition on a boundary.
        boundary_steps: The most work for one side of a boundary.
        critical_steps: The work for a critical point.
        orderings: How many orderings are enumerated in the search for ground states.
        temperatures: How many temperatures a line gets by default.
        bracket: The relative width in temperature to which a change in the diagram is narrowed.
    """

    sites: int
    scaling_sites: int
    tolerance: float
    stride: float
    state_steps: float
    boundary_error: float
    boundary_steps: float
    critical_steps: float
    orderings: int
    temperatures: int
    bracket: float

    @property
    def novelties(self) -> int:
        """How many orders that nothing foretold are tried along one path."""
        return self.temperatures // 4


EFFORTS = {
    "coarse": Effort(500, 64, 5e-4, 0.14, 3e5, 5e-3, 2e6, 2e7, 700, 10, 0.12),
    "normal": Effort(4000, 240, 3e-5, 0.08, 4e6, 8e-4, 1.2e8, 6e8, 3000, 16, 0.04),
    "fine": Effort(12000, 900, 1e-5, 0.05, 4e7, 2.5e-4, 1e9, 8e9, 20000, 28, 0.015),
}
