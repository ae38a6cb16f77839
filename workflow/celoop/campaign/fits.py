"""The record of one fit: the chosen model, its errors, and the models it was chosen from."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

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


@dataclass(frozen=True, eq=False)
class Fit:
    """A model fitted to a `Dataset`. Structures are named by their ids.

    Attributes:
        method: l1, l0l2 or l0l2_gs.
        coefficients: eV per primitive cell, one for each column.
        hyperparameters: mu1, or mu0 and mu2.
        cv_mev_per_atom: None when no structure can be predicted from the others.
        nested_cv_mev_per_atom: CV with the choice of hyperparameters redone in each fold.
        cv_predictions: Each row's held-out prediction in eV per primitive cell. NaN where the other
            folds do not span the row's composition, so that it would depend on the energy zero.
        eci_errors: Standard errors of the coefficients, given the selected terms.
        selection_frequency: The share of folds in which each term is non-zero.
        noise_ev, ridge: What `regression.uncertainty.Posterior` needs for prediction errors: the
            RMS held-out error per primitive cell, and the ridge that CV prefers with all terms.
        status: For L0L2, "optimal" when proved, else why the proof stopped.
        gap: (objective - lower_bound) / objective.
        broken_inequalities: The structures whose ground-state inequality does not hold.
        notes: Sentences that the user should read.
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

    @property
    def n_terms(self) -> int:
        """The number of non-zero ECIs, the constant included."""
        return int(np.count_nonzero(self.coefficients))

    def save(self, path: Path) -> None:
        """Store as JSON."""
        record: dict[str, Any] = asdict(self) | {"n_terms": self.n_terms}
        for name in _ARRAYS:
            record[name] = [
                value if np.isfinite(value) else None for value in record[name].tolist()
            ]
        write_json(path, "fit", record)

    @classmethod
    def load(cls, path: Path) -> "Fit":
        """The inverse of `save`."""
        stored = read_json(path, "fit")
        record = {name: stored[name] for name in cls.__dataclass_fields__}
        record.update({name: np.array(record[name], dtype=float) for name in _ARRAYS})
        record["path"] = [PathPoint(**point) for point in record["path"]]
        return cls(**record)
