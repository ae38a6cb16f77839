"""How many calculations the loop needs, beside random proposals from the same cells.

    python benchmarks/learning_curves.py [--seeds 10] [--cache FOLDER] [--figure FILE.png]

The loop runs in memory, with the product's proposals, fit and search.
"""

import argparse
import os
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Final

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from learning_systems import System, alloy, ionic

from celoop.analysis.hull import Hull
from celoop.campaign.config.loop import LoopSettings
from celoop.campaign.proposals.domain import Domain
from celoop.campaign.proposals.draft import reduced_formula
from celoop.campaign.proposals.end_members import end_member_orderings
from celoop.campaign.proposals.search import find_samples
from celoop.campaign.proposals.selection import select_batch
from celoop.campaign.proposals.thermal import thermal_cells
from celoop.clusters.space import ClusterSpace
from celoop.expansion.expansion import ClusterExpansion
from celoop.lattice.ordering import Ordering
from celoop.modelling.dataset import Dataset
from celoop.modelling.entries import Entry
from celoop.modelling.fits import Fit
from celoop.modelling.models import fit_model
from celoop.modelling.settings import FitSettings
from celoop.sampling.montecarlo import MonteCarlo

STRATEGIES: Final = ("informative", "random")
BATCH, ITERATIONS = 30, 5
FIT = FitSettings(nested=False, effort=0.3)


@dataclass(frozen=True)
class Step:
    """The state of a loop after one batch."""

    calculations: int
    atoms: int
    fit: Fit


def entries_of(system: System, orderings: Sequence[Ordering]) -> list[Entry]:
    """Calculate orderings, and keep those that survive."""
    return [
        Entry(ordering.key, "", 0, "accepted", energy_ev=energy, ordering=ordering)
        for ordering in orderings
        if (energy := system.energy(ordering)) is not None
    ]


def dataset_of(
    system: System, orderings: Sequence[Ordering], space: ClusterSpace | None = None
) -> Dataset:
    return Dataset.from_entries(entries_of(system, orderings), space or system.space)


def run_loop(
    system: System, domain: Domain, seed: int, banned: Sequence[Ordering]
) -> Iterator[Step]:
    """Yield the loop's steps, whether or not it has converged."""
    settings, space = domain.settings, system.space
    tried: list[Ordering] = []
    dataset = samples = model = None
    for n in range(1, settings.max_iterations + 1):
        rng, known = np.random.default_rng([seed, n]), [*tried, *banned]
        batch = select_batch(domain, space, known, BATCH, rng, dataset, samples, expansion=model)
        tried += [proposal.ordering for proposal in batch]
        entries = entries_of(system, tried)
        dataset = Dataset.from_entries(entries, space)
        fit = fit_model(dataset, space, FIT, FIT.model, seed, hull_tolerance=1e-3)
        if settings.strategy == "informative" and n < settings.max_iterations:
            model = ClusterExpansion(space, fit.coefficients, uncertainty=fit.uncertainty)
            samples = find_samples(domain, model, dataset, [*tried, *banned], rng, samples)
            samples = replace(samples, large=thermal_cells(model, entries, seed))
        yield Step(len(tried), sum(ordering.n_atoms for ordering in tried), fit)


def low_energy_set(system: System) -> list[Ordering]:
    """Anneal 300 random orderings of 8 to 16 cells, and keep the 100 nearest to the hull.

    The annealing uses a least-squares model with longer cutoffs, on 600 random orderings of its
    own, so that neither strategy has a say in the test set.
    """
    rng, space = np.random.default_rng(2024), system.space
    domain = Domain(space.lattice, LoopSettings(), system.compositions)
    wide = ClusterSpace(space.lattice, {2: 7.1, 3: 4.8, 4: 3.0}, ewald=space.ewald)
    training = dataset_of(system, domain.random(600, rng), wide)
    model = ClusterExpansion(wide, np.linalg.lstsq(training.features, training.energies, 1e-6)[0])
    annealed = {}
    for seed, start in enumerate(domain.random(300, rng, list(range(8, 17)))):
        cold = MonteCarlo(model, start, 2000, seed).anneal(np.geomspace(2000, 100, 8), 300)
        if cold.canonical().supercell.size >= 8 and system.energy(cold) is not None:
            annealed[cold.key] = cold
    orderings = list(annealed.values())
    everything = dataset_of(system, orderings)
    above = Hull(
        np.vstack([everything.amounts, training.amounts]),
        np.append(everything.energies, training.energies),
    ).above[: len(orderings)]
    return [orderings[row] for row in np.argsort(above, kind="stable")[:100]]


def rmse(test: Dataset, fit: Fit) -> float:
    """Return the error in meV/atom."""
    errors = (test.features @ fit.coefficients - test.energies) / test.atoms
    return 1000 * float(np.sqrt(np.mean(errors**2)))


def learning_curves(system: System, seeds: int) -> dict[str, np.ndarray]:
    """Return per strategy `[seed, step]` rows of calculations, atoms, and the two test errors."""
    domain = Domain(system.space.lattice, LoopSettings(), system.compositions)
    drawn = domain.random(100, np.random.default_rng(2025), list(range(4, 17)))
    # Both strategies start with the end members, which a test structure of that formula would bar.
    ends = {reduced_formula(ordering) for ordering in end_member_orderings(domain, system.space)}
    low, disordered = (
        [ordering for ordering in orderings if reduced_formula(ordering) not in ends]
        for orderings in (low_energy_set(system), drawn)
    )
    print(f"test sets: {len(low)} low-energy and {len(disordered)} disordered orderings")
    tests = [dataset_of(system, low), dataset_of(system, disordered)]
    curves = {}
    for strategy in STRATEGIES:
        settings = LoopSettings(
            strategy=strategy, batch_size=BATCH, max_iterations=ITERATIONS, thermal_cells=0
        )
        domain = Domain(system.space.lattice, settings, system.compositions)
        # Neither strategy may train on a test structure.
        runs = (run_loop(system, domain, seed, [*low, *disordered]) for seed in range(seeds))
        curves[strategy] = np.array(
            [
                [[s.calculations, s.atoms, *(rmse(test, s.fit) for test in tests)] for s in run]
                for run in runs
            ]
        )
        system.save()
    return curves


def needed(curve: np.ndarray, error: float) -> float:
    """Return the calculations after which a mean curve stays at or below an error."""
    calculations, errors = curve[:, 0], np.maximum.accumulate(curve[::-1, 2])[::-1]
    if errors[-1] > error:
        return np.inf
    return float(np.interp(-error, -errors, calculations))


def print_curves(curves: dict[str, np.ndarray]) -> None:
    ours, random = (curves[strategy].mean(axis=0) for strategy in STRATEGIES)
    print("calculations | low-energy RMSE: loop, random | disordered RMSE | atoms calculated")
    for a, b in zip(ours, random, strict=True):
        print(
            f"{a[0]:12.0f} | {a[2]:6.2f} {b[2]:6.2f} | {a[3]:6.2f} {b[3]:6.2f} | "
            f"{a[1]:5.0f} {b[1]:5.0f}"
        )
    for error in random[1:, 2]:
        first, second = needed(ours, error), needed(random, error)
        print(
            f"to reach {error:.2f} meV/atom: loop {first:.0f}, random {second:.0f} calculations "
            f"({100 * (1 - first / second):.0f}% fewer)"
        )


def draw(results: dict[str, dict[str, np.ndarray]], path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import FormatStrFormatter

    figure = Figure(figsize=(4.5 * len(results), 6.4), layout="constrained")
    grid = figure.subplots(2, len(results), squeeze=False, sharex=True)
    for panels, (name, curves) in zip(grid.T, results.items(), strict=True):
        for axes, column, test in zip(panels, (2, 3), ("low-energy", "disordered"), strict=True):
            for strategy, runs in curves.items():
                x, errors = runs[0, :, 0], runs[:, :, column]
                axes.plot(x, errors.mean(axis=0), "o-", label=strategy)
                axes.fill_between(x, errors.min(axis=0), errors.max(axis=0), alpha=0.2)
            axes.set(title=f"{name}, {test}", ylabel="Test RMSE (meV/atom)", yscale="log")
            axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
            axes.yaxis.set_minor_formatter(lambda y, _: f"{y:g}" if f"{y:e}"[0] in "2345" else "")
        panels[-1].set_xlabel("Calculations")
    grid[0, 0].legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--cache", type=Path, help="a folder that keeps the energies between runs")
    parser.add_argument("--figure", type=Path, help="where to draw the curves")
    arguments = parser.parse_args()
    results = {}
    with tempfile.TemporaryDirectory() as temporary:
        folder = arguments.cache or Path(temporary)
        folder.mkdir(parents=True, exist_ok=True)
        for system in (alloy(folder), ionic(folder)):
            print(f"\n{system.name}, {len(system.space)} terms, {arguments.seeds} seeds")
            results[system.name] = learning_curves(system, arguments.seeds)
            print_curves(results[system.name])
            if arguments.figure:
                draw(results, arguments.figure)


if __name__ == "__main__":
    main()
