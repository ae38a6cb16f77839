"""The config: every key, its default and its meaning."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from celoop.calculators.settings import CalculatorSettings, ResourceSettings
from celoop.campaign.config.lattice import LatticeSettings
from celoop.campaign.config.loop import LoopSettings
from celoop.campaign.config.surrogate import SurrogateSettings
from celoop.clusters.settings import ClusterSettings
from celoop.lattice.charges.settings import ChargeSettings
from celoop.lattice.compositions.settings import CompositionSettings
from celoop.lattice.mapping.settings import MappingSettings
from celoop.modelling.checks.settings import CheckSettings
from celoop.modelling.settings import FitSettings
from celoop.modelling.study_settings import StudySettings
from celoop.phases.settings import PhaseSettings
from celoop.readers.settings import DataSource
from celoop.sampling.sweep.settings import SampleSettings
from celoop.support.errors import InputError
from celoop.support.settings import Section
from celoop.support.yaml_file import YamlFile

# `calculator: emt` is short for `calculator: {kind: emt}`.
_MAIN_KEYS = {"lattice": "file", "calculator": "kind", "surrogate": "calculator"}
# An id such as 12e345 and a folder such as 2024 are text, whatever they look like.
_TEXT_KEYS = {
    "data",
    "exclude",
    "include",
    "path",
    "file",
    "account",
    "energy_key",
    "structure_key",
    "sheet",
}
_TEXT_KEYS |= {"first", "second", "structures", "framework"}


class Config(Section):
    """Everything that a project's `config/config.yaml` can say."""

    lattice: LatticeSettings = Field(description="The disordered crystal.")
    clusters: ClusterSettings = Field(description="The terms that the expansion may use.")
    compositions: CompositionSettings = Field(
        default_factory=CompositionSettings, description="The compositions that are proposed."
    )
    data: list[str | DataSource] = Field(
        default_factory=list,
        description="Existing results: files, folders or globs, each a path or a set of options.",
    )
    exclude: list[str] = Field(
        default_factory=list,
        description="Ids, sources or globs of sources, as in the ledger, to leave out of the fit.",
    )
    mix_settings: bool = Field(
        False, description="Fit energies together even if they were computed with other settings."
    )
    mapping: MappingSettings = Field(
        default_factory=MappingSettings, description="How far a structure may relax."
    )
    charges: ChargeSettings = Field(
        default_factory=ChargeSettings, description="Oxidation states from magnetic moments."
    )
    calculator: CalculatorSettings = Field(
        default_factory=CalculatorSettings, description="Where new energies come from."
    )
    surrogate: SurrogateSettings | None = Field(
        None, description="A cheap potential, or its results, that saves reference calculations."
    )
    resources: ResourceSettings = Field(
        default_factory=ResourceSettings, description="What jobs ask of the machine or the queue."
    )
    fit: FitSettings = Field(default_factory=FitSettings, description="The regressions.")
    loop: LoopSettings = Field(
        default_factory=LoopSettings, description="Budgets, proposals and stopping."
    )
    checks: CheckSettings = Field(
        default_factory=CheckSettings, description="Voltages and energy differences to compare."
    )
    studies: StudySettings = Field(
        default_factory=StudySettings, description="Sparseness and convergence of the ECIs."
    )
    sample: SampleSettings | None = Field(
        None, description="Monte Carlo on the final model. Without it, that stage is skipped."
    )
    phases: PhaseSettings | None = Field(
        None, description="The phase diagram of the final model. Without it, that stage is skipped."
    )
    seed: int = Field(0, ge=0, lt=2**31, description="The seed of every random choice.")

    @field_validator(*_MAIN_KEYS, mode="before")
    @classmethod
    def _main_key(cls, value: Any, info: ValidationInfo) -> Any:
        return {_MAIN_KEYS[str(info.field_name)]: value} if isinstance(value, str) else value

    @field_validator("data", "exclude", mode="before")
    @classmethod
    def _one_is_a_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | dict) else value

    @model_validator(mode="after")
    def _hours_are_measured(self) -> Self:
        if self.calculator.kind == "manual" and self.loop.max_core_hours:
            raise ValueError(
                "loop.max_core_hours: celoop cannot time VASP that you run by hand. "
                "Use loop.max_calculations"
            )
        return self

    @property
    def calculates(self) -> bool:
        """Whether there is a calculator, and so a loop."""
        return self.calculator.kind != "none"


def load_config(path: Path, overrides: Mapping[str, Any] | None = None) -> Config:
    """Read and check a config file. `overrides` are merged in, key by key."""
    if not path.exists():
        raise InputError(
            f"{path}: no such file, so this is not a project folder. Make one with `celoop init`."
        )
    file = YamlFile(path, _TEXT_KEYS)
    return file.validated(Config, _merged(file.data, overrides or {}))


def _merged(base: Any, overrides: Any) -> Any:
    if not (isinstance(base, Mapping) and isinstance(overrides, Mapping)):
        return overrides
    # Snakemake's --config turns a key such as 2 into "2".
    keys = {str(key): key for key in base}
    merged = dict(base)
    for name, value in overrides.items():
        key = keys.get(str(name), name)
        merged[key] = _merged(base.get(key), value)
    return merged
