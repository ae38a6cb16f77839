"""The verdict on one iteration: each model's errors, and each convergence test."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from pathlib import Path

from celoop.modelling.fits import ModelScore
from celoop.support.storage import read_json, write_json


@dataclass(frozen=True)
class Criterion:
    """One convergence test. `value` is None when it could not be measured, which fails it."""

    name: str
    passed: bool
    value: float | None
    limit: float | None
    sentence: str


@dataclass(frozen=True)
class Assessment:
    """`model` names the one of `models` that the tests judge.

    `n_batch` counts this iteration's accepted structures. `unverified_ground_states` is None when
    no search was made. `models` is empty while there are too few structures to fit.
    """

    iteration: int
    n_accepted: int
    n_batch: int
    model: str
    models: dict[str, ModelScore]
    unverified_ground_states: int | None
    tests: tuple[Criterion, ...]

    @property
    def converged(self) -> bool:
        """Whether every test passed."""
        return all(test.passed for test in self.tests)

    def save(self, path: Path) -> None:
        """Store as JSON."""
        write_json(path, "assessment", {"converged": self.converged} | asdict(self), indent=1)

    @classmethod
    def load(cls, path: Path) -> Assessment:
        """The inverse of `save`."""
        data = read_json(path, "assessment")
        del data["converged"]
        data["models"] = {name: ModelScore(**score) for name, score in data["models"].items()}
        data["tests"] = tuple(Criterion(**test) for test in data["tests"])
        return cls(**data)
