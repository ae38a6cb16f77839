"""The `loop` section of the config: budgets, cells, the choice of structures and when to stop."""

from math import ceil
from typing import ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from celoop.modelling.settings import MIN_DISTANCE_ANGSTROM
from celoop.support.settings import Section

MAX_CELL_SIZE = 64

SUCCESSORS = {
    "max_cv_mev_per_atom": ("max_thermal_error_mev_per_atom", "max_near_hull_error_mev_per_atom"),
    "max_cv_change": ("max_thermal_change",),
    "max_batch_error_ratio": ("max_batch_surprise",),
}
"""Each convergence test of celoop 0.1.0, and those that take its place by default."""

Row = tuple[int, int, int]


class SearchSettings(Section):
    """Effort of the search for candidates, counted in steps so that it is reproducible."""

    enumerated: int = Field(
        default=12_000,
        ge=0,
        le=2_000_000,
        description="Cell sizes are searched exhaustively, smallest first, while they hold about "
        "this many orderings in all. Larger cells are sampled.",
    )
    anneals: int = Field(
        default=200,
        ge=0,
        description="Monte Carlo runs per iteration, each in its own cell and composition.",
    )
    sweeps: int = Field(
        default=20,
        ge=1,
        description="Attempted swaps per site at each temperature of a Monte Carlo run.",
    )
    pool: int = Field(
        default=1000,
        ge=10,
        le=20_000,
        description="Random and enumerated orderings that compete for a place in each batch.",
    )


class ConvergenceSettings(Section):
    """The tests that must all pass for `converged`. `null` switches a test off."""

    max_thermal_error_mev_per_atom: float | None = Field(
        default=5.0, gt=0, description="Highest error to expect on large thermal cells."
    )
    max_near_hull_error_mev_per_atom: float | None = Field(
        default=10.0,
        gt=0,
        description="Highest CV error on the half of the structures that are nearest to the hull.",
    )
    max_thermal_change: float | None = Field(
        default=0.2,
        gt=0,
        description="Largest change of the thermal error since the last fit, as a fraction of "
        "that error or of its limit, whichever is larger.",
    )
    max_batch_surprise: float | None = Field(
        default=1.5,
        gt=0,
        description="Largest RMS error on the lower half of the newest batch, predicted before "
        "training on it, in the standard errors that the model claimed.",
    )
    match_reference_hull: bool = Field(
        default=True,
        description="The model must give the calculated ground states and their formation energies "
        "within the ground-state tolerance. With learnt noise, they get the weight for that. "
        "The simplest orderings are calculated unless the model rules them out.",
    )
    max_cv_mev_per_atom: float | None = Field(
        default=10.0,
        gt=0,
        description="Highest plain CV error. If given, it replaces the limits on the thermal "
        "and near-hull errors. Its default applies only with the tests of celoop 0.1.0.",
    )
    max_cv_change: float | None = Field(
        default=0.2,
        gt=0,
        description="Largest change of the CV error since the last fit, as a fraction. If given, "
        "it replaces max_thermal_change. Its default applies only with the tests of celoop 0.1.0.",
    )
    max_batch_error_ratio: float | None = Field(
        default=1.5,
        gt=0,
        description="Largest error on the newest batch, predicted before training on it, "
        "as a multiple of the CV error. If given, it replaces max_batch_surprise. Its default "
        "applies only with the tests of celoop 0.1.0.",
    )
    max_unverified_ground_states: int | None = Field(
        default=0,
        ge=0,
        description="Most predicted ground states that may be left uncalculated. The same limit "
        "holds for the simplest orderings that the model cannot rule out.",
    )
    ground_state_tolerance_mev_per_atom: float = Field(
        default=1.0,
        ge=0,
        description="An ordering counts as a new ground state when it is predicted this far below "
        "the hull of the calculated ones. Smaller differences are not chased.",
    )
    negligible_mev_per_atom: float = Field(
        default=0.1, ge=0, description="A change or a batch error below this always passes."
    )

    def settled(self, by_cv: bool = False) -> Self:
        """Switch off either the CV tests or their successors, where they were not given."""
        given = self.model_fields_set
        off: dict[str, bool | None] = {}
        for old, new in SUCCESSORS.items():
            if old in given or (by_cv and not given.intersection(new)):
                off |= dict.fromkeys(set(new) - given)
            else:
                off[old] = None
        unsearched = self.max_unverified_ground_states is None
        if "match_reference_hull" not in given and (by_cv or unsearched):
            return self.model_copy(update=off | {"match_reference_hull": False})
        return self.model_copy(update=off)


class LoopSettings(Section):
    """How many structures are calculated, which ones, and when the loop stops."""

    cell_growth: ClassVar[float] = 1.0
    """A factor on the default of `max_cell_size`."""

    max_iterations: int = Field(default=10, ge=0, description="Most batches to calculate.")
    min_iterations: int = Field(
        default=2, ge=0, description="Fewest batches before the loop may count as converged."
    )
    batch_size: int = Field(default=40, ge=1, le=5000, description="Structures per batch.")
    max_calculations: int | None = Field(
        default=None,
        ge=0,
        description="Most calculations in all, failed ones included. The last batch is cut to fit.",
    )
    max_core_hours: float | None = Field(
        default=None,
        gt=0,
        description="Most core-hours in all, killed tries included. Each batch after the first is "
        "cut to fit, by the costs measured so far.",
    )
    min_cell_size: int = Field(
        default=1,
        ge=1,
        le=MAX_CELL_SIZE,
        description="Smallest supercell, in primitive cells. End members may be smaller.",
    )
    max_cell_size: int | None = Field(
        default=None,
        ge=1,
        le=MAX_CELL_SIZE,
        description="Largest supercell, in primitive cells. By default about 32 atoms and at most "
        "16 cells, or more if the compositions need it.",
    )
    supercells: list[tuple[Row, Row, Row]] = Field(
        default_factory=list,
        description="Use only these supercells of the primitive cell, in place of every shape and "
        "size. Each is a 3x3 integer matrix or its diagonal, such as `[[2, 2, 2]]`.",
    )
    thermal_cells: int | None = Field(
        default=None,
        ge=0,
        description="Calculations to spend on thermal cells of about 48 atoms, beyond the cell "
        "limits, so that the thermal error is measured and not extrapolated. By default 6 while "
        "it would be, unless max_cell_size or supercells is given.",
    )
    min_distance_angstrom: float = Field(
        default=MIN_DISTANCE_ANGSTROM,
        ge=0,
        le=10,
        description="Two sites that may be vacant and hold like ions are never both filled when "
        "closer than this. The default forbids face-sharing tetrahedra and octahedra in oxides; "
        "0 allows everything.",
    )
    include: list[str] = Field(
        default_factory=list,
        description="Structure files, or globs of them, that go first into the first batch.",
    )
    strategy: Literal["informative", "random"] = Field(
        default="informative",
        description="`informative`: predicted ground states, then what reduces uncertainty most "
        "for its cost. `random`: random orderings in the same cells, for comparison.",
    )
    ground_state_share: float = Field(
        default=0.5,
        ge=0,
        le=1,
        description="Largest part of a batch given to predicted and possible ground states.",
    )
    cost_exponent: float = Field(
        default=0.25,
        ge=0,
        le=4,
        description="What a structure teaches is divided by its number of atoms to this power. "
        "0 counts calculations alone; 1 or more spends them on smaller, cheaper cells. Measured "
        "core-hours replace the atoms under max_core_hours, or with a surrogate once a "
        "calculation costs over a minute.",
    )
    search: SearchSettings = Field(
        default_factory=SearchSettings,
        description="Effort of the search for candidates.",
    )
    convergence: ConvergenceSettings = Field(
        default_factory=ConvergenceSettings, description="The tests for `converged`."
    )

    @property
    def checks_simple_orderings(self) -> bool:
        """Whether the loop calculates the simplest orderings that the model cannot rule out."""
        return self.convergence.match_reference_hull and self.strategy == "informative"

    @classmethod
    def grown(cls, size: int) -> int:
        """A number of primitive cells, times `cell_growth`."""
        return min(ceil(cls.cell_growth * size), MAX_CELL_SIZE)

    @field_validator("supercells", mode="before")
    @classmethod
    def _expand_diagonals(cls, value: object) -> object:
        if not isinstance(value, list):
            return value
        if value and not any(isinstance(item, list | tuple) for item in value):
            raise ValueError(f"give a list of supercells, such as [{value}]")
        return [_as_matrix(item) for item in value]

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if self.max_cell_size is not None and self.min_cell_size > self.max_cell_size:
            raise ValueError(
                f"min_cell_size ({self.min_cell_size}) is above "
                f"max_cell_size ({self.max_cell_size})"
            )
        return self


def _as_matrix(item: object) -> object:
    """Turn a diagonal into a matrix, and leave anything else for pydantic to judge."""
    if isinstance(item, list | tuple) and len(item) == 3 and all(type(n) is int for n in item):
        return [[item[0], 0, 0], [0, item[1], 0], [0, 0, item[2]]]
    return item
