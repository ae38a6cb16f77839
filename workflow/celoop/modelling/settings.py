"""The ``fit`` section of the config."""

from typing import Literal, Self

from pydantic import Field, model_validator

from celoop.support.settings import Section

MIN_DISTANCE_ANGSTROM = 2.0
"""The default distance within which two sites with like ions are never both filled."""

_PAPERS = {"noise": "uniform", "prior": "flat"}


class FitSettings(Section):
    """How ECIs are fitted, and which fit becomes the project's model.

    Args:
        **keys: Those of the config's `fit` section, with the same defaults and units.

    Raises:
        ValueError: If a key is unknown, a value is out of range, or two keys contradict each other.

    Example:
        >>> from celoop import FitSettings
        >>> FitSettings().noise
        'learnt'
        >>> papers_objective = FitSettings(noise="uniform", prior="flat")
    """

    model: Literal["l0l2", "l1", "l0l2_gs"] = Field(
        default="l0l2",
        description="The fit that drives the loop and is saved as model.json. l0l2_gs is the "
        "ground-state-preserving L0L2 fit.",
    )
    noise: Literal["learnt", "uniform"] = Field(
        default="learnt",
        description="learnt: each structure counts by a noise that is learnt from its size, its "
        "height above the hull and how far it relaxed. uniform: all count alike, as in the paper.",
    )
    prior: Literal["learnt", "flat"] = Field(
        default="learnt",
        description="learnt: each ECI is shrunk by a size that is learnt from its cluster and its "
        "species. flat: all alike, as in the paper. Both this and `noise` default to the paper's "
        "where mu0, mu1, mu2, penalize_all or weight_scale_mev_per_atom is set, and where "
        "`config/inherited.yaml` says so. The run then tells you.",
    )
    solver: Literal["native", "gurobi"] = Field(
        default="native",
        description="The L0L2 solver. With gurobi, the native search chooses the hyperparameters "
        "and Gurobi solves the chosen problem; above 100 terms that needs a licence.",
    )
    select: Literal["function", "orbit"] = Field(
        default="function",
        description="Whether L0L2 keeps or drops single correlation functions, or whole orbits.",
    )
    hierarchy: bool = Field(
        default=True, description="In L0L2, a cluster is active only if its sub-clusters are."
    )
    penalize_all: bool = Field(
        default=False,
        description="Penalize the constant, point and Ewald terms too, as the paper's Eq. 9 does. "
        "The model then depends on the energy zero.",
    )
    nonnegative_ewald: bool = Field(
        default=True, description="Keep the Ewald coefficient, 1/ε, at or above zero."
    )
    mu0: float | None = Field(
        default=None,
        ge=0,
        description="The price of a term in L0L2: in (eV per primitive cell)² with the paper's "
        "objective, else in squared standard errors. Default: chosen from the data.",
    )
    mu1: float | None = Field(
        default=None, gt=0, description="The lasso penalty. Default: chosen from the data."
    )
    mu2: float | None = Field(
        default=None,
        ge=0,
        description="The ridge penalty in L0L2, or the strength of a learnt prior. Default: "
        "by ridge CV, or 1.",
    )
    folds: int = Field(default=5, ge=2, le=100, description="The number of CV folds.")
    plateau: float = Field(
        default=0.05,
        ge=0,
        description="Models within about this fraction of the lowest error form the plateau. "
        "Among them the choice goes by ground states, then physics checks, then sparseness.",
    )
    nested: bool = Field(
        default=True,
        description="Also estimate the error by nested CV, which choosing the hyperparameters has "
        "not flattered. It takes about three times as long.",
    )
    weight_scale_mev_per_atom: float | None = Field(
        default=None,
        gt=0,
        description="Weight each structure by exp(-energy above the hull / this). "
        "Default: equal weights.",
    )
    preserve_ground_states: bool = Field(
        default=False,
        description="Also fit l0l2_gs: L0L2 constrained to keep the reference ground states on its "
        "hull and all other structures off it. `model: l0l2_gs` implies this.",
    )
    ground_state_margin_mev_per_atom: float = Field(
        default=1.0,
        gt=0,
        description="How clearly each ground-state inequality must hold; never more than it does "
        "in the reference energies.",
    )
    effort: float = Field(
        default=1.0,
        gt=0,
        le=1000,
        description="Scales the steps that the native solver spends on each fit.",
    )
    time_limit_s: float | None = Field(
        default=None,
        gt=0,
        description="Seconds spent on proving the chosen L0L2 model optimal. The result can then "
        "depend on the machine. Default: a fixed number of steps.",
    )

    @model_validator(mode="after")
    def _check_objective(self) -> Self:
        if not self.settled().is_papers:
            for key in ("penalize_all", "weight_scale_mev_per_atom"):
                if getattr(self, key):
                    raise ValueError(
                        f"{key} belongs to the paper's objective. Remove it, or set "
                        "noise: uniform and prior: flat"
                    )
        return self

    def settled(self, papers: bool = False) -> Self:
        """Fill in `noise` and `prior` where not given: with `papers`, always as in the paper."""
        unset = {key: value for key, value in _PAPERS.items() if key not in self.model_fields_set}
        return self.model_copy(update=unset) if papers or self._papers_keys else self

    @property
    def implied_objective(self) -> str:
        """A warning if other keys choose `noise` or `prior`, and otherwise nothing."""
        unset = [f"{key}: {_PAPERS[key]}" for key in _PAPERS if key not in self.model_fields_set]
        if not (unset and self._papers_keys):
            return ""
        return (
            f"Setting {' and '.join(self._papers_keys)} selects `{', '.join(unset)}`, as in the "
            "paper's objective, whose penalties are in other units than the default fit's. For "
            "penalties that a default fit published, add `noise: learnt, prior: learnt` to `fit`. "
            f"To stay and silence this, add `{', '.join(unset)}`."
        )

    @property
    def _papers_keys(self) -> list[str]:
        keys = ("mu0", "mu1", "mu2", "weight_scale_mev_per_atom")
        given = [key for key in keys if getattr(self, key) is not None]
        return given + ["penalize_all"] * self.penalize_all

    @property
    def is_papers(self) -> bool:
        """Whether this is the paper's objective, with penalties chosen by CV."""
        return all(getattr(self, key) == value for key, value in _PAPERS.items())

    @property
    def methods(self) -> tuple[str, ...]:
        """The fits that every iteration makes."""
        preserving = self.preserve_ground_states or self.model == "l0l2_gs"
        return ("l1", "l0l2", "l0l2_gs") if preserving else ("l1", "l0l2")
