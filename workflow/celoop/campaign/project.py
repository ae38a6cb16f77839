"""A project folder: where everything is, and what its config describes."""

from __future__ import annotations

import hashlib
import os
import re
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from celoop.calculators.store import Store
from celoop.campaign.config.inherited import Inherited, read_inherited
from celoop.campaign.config.root import Config, load_config
from celoop.modelling.checks.settings import CheckSettings
from celoop.modelling.settings import FitSettings
from celoop.support.errors import InputError
from celoop.support.progress import say
from celoop.support.storage import read_json

if TYPE_CHECKING:
    from celoop.clusters.space import ClusterSpace
    from celoop.lattice.lattice import Lattice
    from celoop.readers.orderings import OrderingReader


@dataclass(frozen=True)
class IterationFiles:
    """The paths of what the stages write for one iteration.

    Attributes:
        folder: The folder that holds them, under `results/iterations/`.
    """

    folder: Path

    @property
    def batch(self) -> Path:
        return self.folder / "batch.json"

    @property
    def entries(self) -> Path:
        return self.folder / "entries.json"

    @property
    def features(self) -> Path:
        """The file of the training set, for `Dataset.load`."""
        return self.folder / "features.npz"

    @property
    def surrogate_entries(self) -> Path:
        return self.folder / "surrogate_entries.json"

    def fit(self, method: str) -> Path:
        """Locate a fit.

        Args:
            method: `l1`, `l0l2` or `l0l2_gs`.

        Returns:
            The path of its file, for `Fit.load`.
        """
        return self.folder / f"fit_{method}.json"

    @property
    def samples(self) -> Path:
        return self.folder / "samples.json"

    @property
    def assessment(self) -> Path:
        return self.folder / "assessment.json"

    @property
    def studies(self) -> Path:
        return self.folder / "studies.json"

    def receipt(self, job: int) -> Path:
        return self.folder / "receipts" / f"{job}.json"


class Project:
    """A project folder: what its config describes, and where its results are.

    Opening one reads and changes nothing. `calculations/` is the record of a project, from which
    `results/` and `logs/` can be made again.

    Args:
        root: The folder, which holds `config/config.yaml`.
        config: Internal: a checked config to use in place of that file.

    Attributes:
        model: The path of `model.json`, for `ClusterExpansion.load`.
        summary: The path of `summary.json`.
        ledger: The path of `ledger.csv`.
        store: The calculations, as a `Store`.

    Raises:
        InputError: From `config`, `lattice` or `space`, if the config is missing or not valid.

    Example:
        >>> from celoop import ClusterExpansion, Project
        >>> project = Project("my-project")
        >>> project.lattice.elements, project.assessed_iterations()
        (('Cu', 'Au'), [1, 2])
        >>> len(ClusterExpansion.load(project.model).space) == len(project.space)
        True
        >>> project.store.result(project.store.ids()[0]).status
        'done'
    """

    level = ""
    """What tells the files of the surrogate's loop, and of its screens, from the reference's."""

    def __init__(self, root: str | os.PathLike[str], config: Config | None = None) -> None:
        self.root = Path(root)
        self.config_file = self.root / "config" / "config.yaml"
        self.results = self.root / "results"
        self.logs = self.root / "logs"
        self.last_error = self.logs / "last_error.txt"
        self.ledger = self.results / "ledger.csv"
        self.summary = self.results / "summary.json"
        self.model = self.results / "model.json"
        self.ecis = self.results / "ecis.csv"
        self.report = self.results / "report.html"
        self.phase_diagram = self.results / "phases" / "phase_diagram.png"
        self.resolved_config = self.results / "config.json"
        # The driver's lease, caches, and the note that the loop has ended.
        self.state = self.root / ".celoop"
        self.store = Store(self.root / "calculations")
        self.reference = self
        self._config = config

    @classmethod
    def of_run(cls, root: str | os.PathLike[str] = ".") -> Project:
        """The project as the current run found it: editing the config affects the next run only."""
        project = cls(root)
        if project.resolved_config.exists():
            stored = read_json(project.resolved_config, "config")["config"]
            project._config = Config.model_validate(stored)
        return project

    @cached_property
    def config(self) -> Config:
        """The checked config, whose keys are attributes, as in `config.fit.folds`."""
        given = self.given_config
        fit = given.fit.settled(self.keeps_first_fit)
        tests = given.loop.convergence.settled(self.inherited.cv_tests and fit.is_papers)
        loop = given.loop.model_copy(update={"convergence": tests})
        surrogate = given.surrogate and given.surrogate.settled(given.calculator, given.resources)
        if surrogate and self.why_no_surrogate:
            surrogate = surrogate.without_calculator()
        return given.model_copy(update={"fit": fit, "loop": loop, "surrogate": surrogate})

    @property
    def why_no_surrogate(self) -> str:
        """Why the calculator of an optional surrogate is left out, if it is."""
        given = self.given_config
        if not (given.surrogate and given.surrogate.optional and given.surrogate.calculates):
            return ""
        own = given.surrogate.settled(given.calculator, given.resources).calculator
        if own.fingerprint() == given.calculator.fingerprint():
            return "it is the reference's own calculator"
        path = {"chgnet": "chgnet", "ase": own.ase.calculator}.get(own.kind) or ""
        module = re.split("[.:]", path)[0]
        local = self.path(module).is_dir() or self.path(f"{module}.py").exists()
        return f"{module} is not installed" if module and not (local or find_spec(module)) else ""

    @cached_property
    def surrogate(self) -> SurrogateProject:
        """The cheap level, as a project of its own. The config must have a `surrogate`."""
        return SurrogateProject(self, "surrogate")

    @cached_property
    def screen(self) -> SurrogateProject:
        """The same, where iteration n holds the calculations that screen the reference's batch."""
        return SurrogateProject(self, "screen")

    @property
    def levels(self) -> list[Project]:
        """The reference, and the surrogate if there is one."""
        return [self, self.surrogate] if self.config.surrogate else [self]

    @property
    def screens(self) -> bool:
        """Whether a surrogate relaxes the reference's proposals first."""
        surrogate = self.config.surrogate
        return bool(surrogate and surrogate.calculates and self.config.calculates)

    @property
    def section(self) -> str:
        """What comes before the names of this level's keys in the config."""
        return "surrogate." if self.level else ""

    def step(self, name: str) -> tuple[Project, int]:
        """The level and the iteration that a folder under results/iterations stands for."""
        level, _, n = name.rpartition("/")
        return (getattr(self, level) if level else self), int(n)

    def step_name(self, n: int) -> str:
        """The inverse of `step`."""
        return f"{self.level}/{n}" if self.level else str(n)

    def source(self, id: str) -> str:
        """The folder of a calculation, as ledgers name it."""
        return f"calculations/surrogate/{id}" if self.level else f"calculations/{id}"

    def title(self, n: int) -> str:
        """What messages call iteration n."""
        names = {"": "Iteration", "surrogate": "Surrogate iteration", "screen": "Screen of batch"}
        return f"{names[self.level]} {n}"

    @property
    def keeps_first_fit(self) -> bool:
        """Whether the fit is the paper's only because the project inherited that default."""
        given = self.reference.given_config
        chosen = given.fit.settled().is_papers or given.fit.model_fields_set & {"noise", "prior"}
        return not (chosen or given.surrogate) and self.inherited.papers_objective

    @property
    def hull_tolerance(self) -> float | None:
        """The eV/atom within which fits are held to the reference hull, if they are.

        Only a loop has searched for its ground states. Those of imported data may be accidents.
        """
        tests = self.config.loop.convergence
        held = self.config.calculates and tests.match_reference_hull
        tolerance = max(tests.ground_state_tolerance_mev_per_atom, tests.negligible_mev_per_atom)
        return tolerance / 1000 if held else None

    @property
    def given_config(self) -> Config:
        """The config as it was written, before any default that depends on other keys."""
        if self._config is None:
            self._config = load_config(self.config_file)
        return self._config

    @cached_property
    def inherited(self) -> Inherited:
        """The defaults that the project keeps from an earlier release."""
        return read_inherited(self.root)

    def path(self, text: str) -> Path:
        """Where a path in the config points."""
        return self.root / Path(text).expanduser()

    def iteration(self, n: int) -> IterationFiles:
        """Locate the files of an iteration, whether or not they exist.

        Args:
            n: Its number. Iteration 0 holds the imported data alone.

        Returns:
            Their paths, as `IterationFiles`.
        """
        return IterationFiles(self.results / "iterations" / str(n))

    def assessed_iterations(self) -> list[int]:
        """List the iterations that have been fitted and assessed.

        Returns:
            Their numbers, rising.
        """
        found = self.iteration(0).folder.parent.glob("*/assessment.json")
        return sorted(int(path.parent.name) for path in found if path.parent.name.isdecimal())

    @cached_property
    def lattice(self) -> Lattice:
        """The `Lattice`, in its primitive cell."""
        from celoop.lattice.lattice import Lattice

        settings = self.config.lattice
        try:
            if settings.file is not None:
                from celoop.readers.lattice_file import read_lattice

                prim = read_lattice(self.path(settings.file))
                lattice = Lattice.from_structure(prim, settings.symmetry_tolerance)
            else:
                positions = [site.position for site in settings.sites]
                sites = [site.species for site in settings.sites]
                lattice = Lattice.build(
                    settings.cell, positions, sites, settings.symmetry_tolerance
                )
        except InputError as error:
            raise InputError(f"{self.config_file}: lattice: {error}") from error
        lattice = lattice.with_min_vacuum(settings.min_vacuum_angstrom)
        if len(lattice.periodicity.vacuum) and self.inherited.boxed_lattice:
            return replace(lattice, boxed=True)
        return lattice

    @property
    def ordering_reader(self) -> OrderingReader:
        """Maps the structure files that the config names."""
        from celoop.readers.orderings import OrderingReader

        return OrderingReader(self.lattice, self.config.mapping, self.config.charges)

    @cached_property
    def space(self) -> ClusterSpace:
        """The `ClusterSpace`."""
        from celoop.clusters.space import ClusterSpace

        lattice = self.lattice
        self._check_scale()
        try:
            return ClusterSpace(lattice, **self.config.clusters.model_dump())
        except InputError as error:
            raise InputError(f"{self.config_file}: clusters: {error}") from error

    def _check_scale(self) -> None:
        """Refuse a lattice that is too small to be in Å, or warn if that may be meant.

        Lengths in units of the lattice constant will do, if the cutoffs and the data share them.
        """
        from celoop.lattice.scale import impossible_distance, scale_advice

        if (distance := impossible_distance(self.lattice)) is None:
            return
        message = f"{self.config_file}: lattice: {scale_advice(distance)}."
        longest = max(self.config.clusters.cutoffs.values(), default=0)
        if longest > max(2.5, 3 * distance) or self.config.calculator.kind not in ("none", "ase"):
            raise InputError(message)
        say(f"warning: {message}")


class SurrogateProject(Project):
    """The cheap level. Every stage treats it as a project with the reference's lattice."""

    def __init__(self, reference: Project, level: str) -> None:
        super().__init__(reference.root)
        self.reference, self.level = reference, level
        self.results = reference.results / "surrogate"
        self.ledger = self.results / "ledger.csv"
        self.summary = self.results / "summary.json"
        self.model = self.results / "model.json"
        self.state = reference.state / "surrogate"
        self.store = Store(reference.store.folder / "surrogate")

    @cached_property
    def config(self) -> Config:
        """The reference's config, with the keys of its `surrogate` section moved to the top."""
        config, own = self.reference.config, self.reference.config.surrogate
        assert own is not None
        moved = {key: getattr(own, key) for key in ("calculator", "data", "exclude", "resources")}
        fit = FitSettings(nested=False, effort=config.fit.effort)
        rest = {"loop": own.loop.applied_to(config.loop), "fit": fit, "checks": CheckSettings()}
        return config.model_copy(update=moved | rest | {"surrogate": None, "phases": None})

    @property
    def given_config(self) -> Config:
        return self.config

    @cached_property
    def lattice(self) -> Lattice:
        return self.reference.lattice

    @cached_property
    def space(self) -> ClusterSpace:
        return self.reference.space

    def iteration(self, n: int) -> IterationFiles:
        return IterationFiles(self.reference.results / "iterations" / self.level / str(n))


def named_files(project: Project, settings: Any) -> dict[str, str]:
    """A hash of each file that the settings name, since editing one changes their meaning."""
    if isinstance(settings, dict):
        return named_files(project, [v for key, v in settings.items() if key != "exclude"])
    if isinstance(settings, list):
        return {k: v for item in settings for k, v in named_files(project, item).items()}
    if not isinstance(settings, str):
        return {}
    try:
        return {settings: hashlib.sha256(project.path(settings).read_bytes()).hexdigest()[:16]}
    except (OSError, ValueError, RuntimeError):
        return {}
