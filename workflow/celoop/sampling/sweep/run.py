"""Run a sweep. Each finished stage of each chain is stored, and is not run again."""

from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from celoop.expansion.expansion import ClusterExpansion
from celoop.lattice.compositions.space import CompositionSpace
from celoop.lattice.exclusions import Exclusions
from celoop.lattice.ordering import Ordering
from celoop.lattice.supercell import Supercell
from celoop.sampling.cells import default_supercell, repeated
from celoop.sampling.chain.variance import VarianceConstraint
from celoop.sampling.filling import random_ordering
from celoop.sampling.montecarlo import MonteCarlo
from celoop.sampling.observables.short_range_order import PairCounter, Shell
from celoop.sampling.sweep.averages import OK, STILL, TRAPPED, Point, average
from celoop.sampling.sweep.plan import Plan, Stage, StatePoint, plan_sweep
from celoop.sampling.sweep.probes import Probes
from celoop.sampling.sweep.recording import ChainRecord, record_stage
from celoop.sampling.sweep.settings import SampleSettings
from celoop.sampling.sweep.traps import is_trapped, outdone
from celoop.sampling.sweep.voltage_errors import voltage_errors
from celoop.sampling.tasks import TaskRunner, digest
from celoop.support.errors import InputError
from celoop.support.progress import say, track
from celoop.support.storage import PathLike, read_npz

# The last version that changed what a chain records. Raising it outdates every stored chain.
_CHAIN_VERSION = "0.2.0"
# A stored chain is reused if these settings, the model, the start and its earlier points agree.
_CHAIN_SETTINGS = {"compositions", "frozen", "cross_sublattice", "charge_neutral", "passes", "seed"}
_RECORD_SETTINGS = {"shells", "snapshots", "kappa", "check_traps", "percolation", "diffuse"}
# A chain cooled by at most this factor from point to point needs no test for traps: it has been
# annealed more slowly than the test would.
_GENTLE_COOLING = 2.0


@dataclass(frozen=True)
class Sweep:
    """The points of a finished sweep, path by path, each path at one temperature or along them."""

    settings: SampleSettings
    plan: Plan
    ensemble: str
    start: Ordering
    shells: list[Shell]
    points: list[Point]
    probes: Probes = Probes()  # noqa: RUF009 (it is frozen)


def run_sweep(
    expansion: ClusterExpansion,
    settings: SampleSettings,
    folder: PathLike,
    structure: Ordering | None = None,
    cores: int = 1,
) -> Sweep:
    """Sample every point, keeping the raw records in `folder`. The cores do not change the result.

    `structure` is the ordering in the file that `settings.structure` names.
    """
    plan = plan_sweep(expansion.space.lattice, settings)
    n_points = sum(len(stage) for path in plan.paths for stage in path)
    sweeper = _Sweeper(expansion, settings, Path(folder), structure, n_points)
    first = sweeper.chain(sweeper.start, plan.paths[0][0][0], [0])
    if not first.can_move:
        raise InputError(
            f"Nothing can move in {sweeper.start.formula}: no two unlike species may trade places. "
            "Use a larger cell or another composition, freeze less, or give chemical potentials."
        )
    if sweeper.exclusions:
        say(f"The model excludes these pairs: {sweeper.exclusions}.")
        if sweeper.exclusions.holds(sweeper.start):
            say("warning: the start holds such pairs, and is rearranged until it has none.")
    say(
        f"Sampling {n_points} points, {first.kind}, from {sweeper.start.formula} "
        f"({first.n_mobile} mobile sites)"
    )
    points = _judged(expansion, plan, sweeper.run(plan, cores))
    shells = sweeper.counter.shells
    return Sweep(settings, plan, first.kind, sweeper.start, shells, points, sweeper.probes)


def _judged(expansion: ClusterExpansion, plan: Plan, points: list[Point]) -> list[Point]:
    """Put the model's doubts at the head of each status, and give voltages the model's error."""
    elements, judged = expansion.space.lattice.elements, []
    samples = [[ordering for chain in point.snapshots for ordering in chain] for point in points]
    size = samples[0][0].supercell.size
    beaten = outdone(points, expansion.space.lattice, size)
    for point, orderings, is_beaten in zip(points, samples, beaten, strict=True):
        amounts = np.array([point.amounts[element].mean for element in elements])
        doubts = expansion.mean_doubts(orderings, amounts, point.energy.mean)
        own = TRAPPED if is_beaten and point.status in (OK, STILL) else point.status
        judged.append(replace(point, status="; ".join(doubts + [own] * (own != OK)) or OK))
    if expansion.uncertainty and plan.ion and plan.axis == plan.ion and not plan.along_phi:
        features = np.array([expansion.space.feature_matrix(s).mean(axis=0) for s in samples])
        ion = elements.index(plan.ion)
        amounts = np.array([np.mean([o.amounts[ion] for o in s]) for s in samples]) / size
        for rows in np.arange(len(points)).reshape(-1, len(plan.paths[0])):
            errors = voltage_errors(
                expansion.uncertainty, features[rows], amounts[rows], plan.ion_charge
            )
            for row, error in zip(rows, errors, strict=True):
                judged[row] = replace(judged[row], voltage_error=error)
    return judged


@dataclass(frozen=True)
class _Walker:
    """One chain (with tempering, one ladder) on its path: a hash of its past, and where it is."""

    past: str
    occupancies: list[np.ndarray]
    free_at: float = 0.0  # the temperature of the last point, unless it was trapped there

    def history(self, stage: Stage) -> str:
        """Return the hash of its past and one more stage, which seeds that stage."""
        return digest(self.past, [_described(conditions) for conditions in stage])

    def after(self, stage: Stage, records: list[ChainRecord]) -> "_Walker":
        """Return the walker at the end of a stage."""
        ends = [record.snapshots[-1] for record in records]
        free_at = 0.0 if records[0].trapped else stage[0].temperature
        return _Walker(self.history(stage), ends, free_at)


class _Sweeper:
    def __init__(
        self,
        expansion: ClusterExpansion,
        settings: SampleSettings,
        folder: Path,
        structure: Ordering | None,
        n_points: int,
    ) -> None:
        self.expansion, self.settings, self.folder = expansion, settings, folder
        allowed = CompositionSpace(expansion.space.lattice, settings.compositions)
        self.limits = allowed if settings.compositions else None
        self.exclusions = expansion.exclusions
        if not settings.obey_exclusions:
            self.exclusions = Exclusions(allowed.lattice)
        self.start = _start(allowed, settings, structure, self.exclusions)
        self.probes = Probes.of(self.start.supercell, settings, n_points)
        self.counter = PairCounter(self.start.supercell, settings.shells)
        self.signature = digest(
            _CHAIN_VERSION,
            expansion.space.as_dict(),
            expansion.coefficients,
            self.start.as_dict(),
            settings.model_dump(include=_CHAIN_SETTINGS | _RECORD_SETTINGS),
            self.exclusions.as_list(),
        )

    def chain(self, start: Ordering, conditions: StatePoint, seed: list[int]) -> MonteCarlo:
        return MonteCarlo(
            self.expansion,
            start,
            conditions.temperature,
            seed,
            chemical_potentials=conditions.chemical_potentials,
            frozen=self.settings.frozen,
            cross_sublattice=self.settings.cross_sublattice,
            charge_neutral=self.settings.charge_neutral,
            compositions=self.limits,
            phis=conditions.phis,
            kappa=self.settings.kappa,
            obey_exclusions=self.settings.obey_exclusions,
        )

    def run(self, plan: Plan, cores: int) -> list[Point]:
        """Advance all the walkers a stage at a time, and return the points path by path."""
        n_chains, ladder = self.settings.chains, len(plan.paths[0][0])
        first = [_Walker(str(chain), [self.start.occupancy] * ladder) for chain in range(n_chains)]
        walkers = first * len(plan.paths)
        points: dict[tuple[int, int, int], Point] = {}
        with TaskRunner(lambda _: self, self.signature, self.folder, cores) as runner:
            for step in track(range(len(plan.paths[0])), "Monte Carlo stages"):
                stages = [path[step] for path in plan.paths for _ in first]
                tasks = list(zip(walkers, stages, strict=True))
                done = runner.run(_Sweeper.record, tasks, f"Chains of stage {step + 1}")
                walkers = [w.after(s, records) for (w, s), records in zip(tasks, done, strict=True)]
                for path, rung in np.ndindex(len(plan.paths), ladder):
                    team = [records[rung] for records in done[path * n_chains :][:n_chains]]
                    points[path, rung, step] = self._average(plan.paths[path][step][rung], team)
        return [points[key] for key in sorted(points)]

    def _average(self, conditions: StatePoint, records: list[ChainRecord]) -> Point:
        cell, constraint = self.start.supercell, None
        if conditions.phis:
            constraint = VarianceConstraint.of(cell.lattice, conditions.phis, self.settings.kappa)
        return average(conditions, records, cell, self.counter.shells, self.probes, constraint)

    def record(self, walker: _Walker, stage: Stage) -> list[ChainRecord]:
        """Run one walker through one stage, and return a record for each temperature."""
        past, settings = walker.history(stage), self.settings
        if stored := _load(self.folder / f"{digest(self.signature, past)}.npz"):
            return stored
        seed = [settings.seed or 0, int(past, 16)]
        chains = [
            self.chain(Ordering(self.start.supercell, start), conditions, [*seed, rung + 1])
            for rung, (start, conditions) in enumerate(zip(walker.occupancies, stage, strict=True))
        ]
        records = record_stage(
            chains, seed, settings.passes, settings.snapshots, self.counter, probes=self.probes
        )
        if not settings.check_traps or 1 < walker.free_at / stage[0].temperature <= _GENTLE_COOLING:
            return records
        at = {chain.temperature: chain for chain in chains}
        return [
            replace(r, trapped=is_trapped(at[conditions.temperature], r, settings.passes))
            for r, conditions in zip(records, stage, strict=True)
        ]


def _described(conditions: StatePoint) -> dict[str, Any]:
    """A point as data for a stage's seed. Unused φ are left out, so that 0.1.0's seeds hold."""
    return {k: v for k, v in asdict(conditions).items() if k != "phis" or v}


def _start(
    allowed: CompositionSpace,
    settings: SampleSettings,
    structure: Ordering | None,
    exclusions: Exclusions,
) -> Ordering:
    if structure is not None:
        return structure.tiled(repeated(structure.supercell, settings.supercell or 1))
    if settings.structure is not None:
        raise InputError(f"Pass the ordering of {settings.structure} to run_sweep as `structure`.")
    if settings.supercell is None:
        supercell = default_supercell(allowed.lattice)
    else:
        supercell = repeated(Supercell(allowed.lattice, np.eye(3)), settings.supercell)
    rng = np.random.default_rng(settings.seed or 0)
    return random_ordering(supercell, allowed, settings.composition, rng, exclusions)


def _load(file: Path) -> list[ChainRecord] | None:
    """Return the records of a stage as 0.2.0 stored them; None if missing or damaged."""
    try:
        arrays = read_npz(file, "chain")
    except InputError:
        return None
    columns = [arrays[field.name] for field in fields(ChainRecord)]
    return [
        ChainRecord(*map(np.asarray, values), bool(trapped))  # type: ignore[arg-type, call-arg]
        for *values, trapped in zip(*columns, strict=True)
    ]
