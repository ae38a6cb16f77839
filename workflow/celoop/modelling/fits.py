"""The record of one fit: the chosen model, its errors, and the models it was chosen from."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from celoop.expansion.uncertainty import Uncertainty
from celoop.support.storage import read_json, write_json

_ARRAYS = ("coefficients", "cv_predictions", "eci_errors", "selection_frequency")


@dataclass(frozen=True)
class PathPoint:
    """One model tried. The ground-state counts are given for those on the CV plateau only."""

    hyperparameters: dict[str, float]
    n_terms: int
    cv_mev_per_atom: float | None
    on_plateau: bool = False
    chosen: bool = False
    spurious_ground_states: int | None = None
    missing_ground_states: int | None = None


@dataclass(frozen=True)
class Trust:
    """What a fit has learnt of its surrogate.

    Attributes:
        log_evidence: The natural logarithm of how much likelier the reference's energies are with
            the surrogate than without.
        slope: The reference's interactions as a multiple of the surrogate's.
        shared_noise: The share of a structure's misfit at the surrogate's level that recurs.
        n_twins: How many of the reference's orderings the surrogate has too.
    """

    log_evidence: float
    slope: float
    slope_error: float
    shared_noise: float
    n_twins: int

    @property
    def used(self) -> bool:
        """Whether the fit rests on it. It does until the evidence is against it."""
        return self.log_evidence > -0.5


@dataclass(frozen=True, eq=False)
class Fit:
    """A model fitted to a `Dataset`, with its errors. Structures are named by their ids.

    Get one from `fit_model` or `Fit.load`. Each cross-validation (CV) error is None if no
    structure can be predicted from the others.

    Attributes:
        method: `l1`, `l0l2` or `l0l2_gs`.
        coefficients: One for each term, in eV per primitive cell.
        hyperparameters: The penalties: `mu1`, or `mu0` and `mu2`.
        cv_mev_per_atom: The CV error.
        nested_cv_mev_per_atom: The CV error with the penalties chosen anew in each fold, if the
            settings ask for it.
        train_rmse_mev_per_atom: The root-mean-square error on the training set.
        rank: The rank of the feature matrix.
        cv_predictions: Each row's held-out prediction, in eV per primitive cell. It is NaN where
            the other folds do not span the row's composition.
        eci_errors: The standard errors of `coefficients`, in eV per primitive cell.
        selection_frequency: The share of folds in which each term is not zero.
        noise_ev: The root-mean-square held-out error, per primitive cell.
        ridge: The one ridge penalty for all terms that suits the data best.
        path: The models that this one was chosen from. Each has `hyperparameters`, `n_terms` and
            `cv_mev_per_atom`.
        spurious_ground_states: The structures that are on the model's hull only.
        missing_ground_states: Those that are on the reference hull only.
        status: For L0L2, "optimal" once that is proved, or else why the proof stopped.
        objective: The value of the objective that L0L2 minimized.
        lower_bound: No model has a lower objective than this.
        gap: `1 - lower_bound / objective`.
        broken_inequalities: The structures whose ground-state inequality does not hold.
        notes: Sentences that the user should read.
        weights: How much each row counted, per atom, with a mean of 1. None in a fit of 0.1.0.
        near_hull_error_mev_per_atom: The CV error of the half of the rows nearest to the hull.
            None in a fit of 0.1.0.
        uncertainty: The `Uncertainty` of predictions. None in a fit of 0.1.0.
        trust: What the fit learnt of its surrogate, or None without one. `trust.used` says
            whether the fit rests on it.

    Example:
        >>> from celoop import Fit, Project
        >>> project = Project("my-project")
        >>> fit = Fit.load(project.iteration(2).fit("l0l2"))
        >>> fit.method, len(fit.coefficients) == len(project.space)
        ('l0l2', True)
    """

    method: str
    coefficients: np.ndarray
    hyperparameters: dict[str, float]
    cv_mev_per_atom: float | None
    nested_cv_mev_per_atom: float | None
    train_rmse_mev_per_atom: float
    rank: int
    cv_predictions: np.ndarray
    eci_errors: np.ndarray
    selection_frequency: np.ndarray
    noise_ev: float
    ridge: float
    path: list[PathPoint]
    spurious_ground_states: list[str]
    missing_ground_states: list[str]
    status: str
    objective: float | None
    lower_bound: float | None
    gap: float | None
    broken_inequalities: list[str]
    notes: list[str]
    weights: np.ndarray | None = None
    near_hull_error_mev_per_atom: float | None = None
    uncertainty: Uncertainty | None = None
    trust: Trust | None = None

    @property
    def n_terms(self) -> int:
        """The number of non-zero ECIs, the constant included."""
        return int(np.count_nonzero(self.coefficients))

    def save(self, path: Path) -> None:
        """Store as JSON."""
        record: dict[str, Any] = asdict(self) | {"n_terms": self.n_terms}
        record["uncertainty"] = self.uncertainty and self.uncertainty.as_dict()
        for name in _ARRAYS:
            record[name] = [
                value if np.isfinite(value) else None for value in record[name].tolist()
            ]
        write_json(path, "fit", record)

    @staticmethod
    def save_none(path: Path) -> None:
        """Store that there were too few structures to fit."""
        write_json(path, "fit", {"coefficients": None})

    @classmethod
    def load_if_any(cls, path: Path) -> "Fit | None":
        """The inverse of `save` or of `save_none`."""
        return None if read_json(path, "fit")["coefficients"] is None else cls.load(path)

    @classmethod
    def load(cls, path: Path) -> "Fit":
        """Read a fit of a project's iteration.

        Args:
            path: Its `fit_<method>.json`.

        Returns:
            The fit.

        Raises:
            InputError: If the file is missing, damaged or from a newer celoop.
        """
        stored = read_json(path, "fit")
        record = {name: stored[name] for name in cls.__dataclass_fields__ if name in stored}
        if record.get("weights"):
            record["weights"] = np.array(record["weights"])
        if record.get("uncertainty"):
            record["uncertainty"] = Uncertainty.from_dict(record["uncertainty"])
        if record.get("trust"):
            record["trust"] = Trust(**record["trust"])
        record.update({name: np.array(record[name], dtype=float) for name in _ARRAYS})
        record["path"] = [PathPoint(**point) for point in record["path"]]
        return cls(**record)


@dataclass(frozen=True)
class ModelScore:
    """How one fit does. Errors are root-mean-square, and None where there is nothing to score.

    The batch error is that of the previous iteration's fit on this iteration's new structures. Its
    surprise is the same for the lower half, in that fit's standard errors. The hull error is the
    largest miss of a reference ground state or its formation energy, or depth of a false one.
    """

    cv_mev_per_atom: float | None
    batch_rmse_mev_per_atom: float | None
    n_terms: int
    spurious_ground_states: int
    missing_ground_states: int
    thermal_error_mev_per_atom: float | None = None
    near_hull_error_mev_per_atom: float | None = None
    hull_error_mev_per_atom: float | None = None
    batch_surprise: float | None = None
