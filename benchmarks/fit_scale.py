"""L0L2 at the paper's sizes and beyond: one fit, and the whole selection.

    python benchmarks/fit_scale.py [--cases paper-1 paper-2 wide] [--cores 2] [--no-selection]

The matrices hold the correlations of random neutral orderings on the paper's lattices. The energies
come from a planted hierarchical model plus noise. Each case runs in a process of its own. The
selection under the paper's objective is that of celoop 0.1.0.
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import product

import numpy as np

from celoop import L0L2, ClusterSpace
from celoop.lattice.compositions.space import CompositionSpace
from celoop.lattice.lattice import Lattice
from celoop.lattice.supercell import distinct_supercells
from celoop.modelling.dataset import Dataset
from celoop.modelling.models import fit_model
from celoop.modelling.settings import FitSettings
from celoop.regression.baselines import Ridge
from celoop.regression.terms import Terms

CELL = 3.0 / np.sqrt(2) * (1 - np.eye(3))
TETRAHEDRAL = ["Li+", "Mn2+", "Mn3+", "Vacancy"]
FIRST = {0.0: ["Li+", "Mn2+", "V3+", "Ti4+"], 0.5: ["O2-", "F-"]}
SECOND = {0.0: [*TETRAHEDRAL, "Mn4+", "Ti4+"], 0.25: TETRAHEDRAL, 0.75: TETRAHEDRAL, 0.5: ["O2-"]}
NOISE_EV = 0.005
MU0, MU2 = 2e-4, 1e-2


@dataclass(frozen=True)
class Case:
    """Species by position along the body diagonal, and the sizes of data and planted model."""

    sites: dict[float, list[str]]
    cutoffs: dict[int, float]
    basis: str
    rows: int
    terms: int


CASES = {
    "paper-1": Case(FIRST, {2: 7.1, 3: 4.0, 4: 4.0}, "indicator", 487, 60),
    "paper-2": Case(SECOND, {2: 7.1, 3: 4.0, 4: 3.0}, "sinusoid", 1137, 300),
    "wide": Case(SECOND, {2: 7.1, 3: 4.3, 4: 3.6}, "sinusoid", 1137, 300),
}


def planted(case: Case) -> tuple[ClusterSpace, Dataset, np.ndarray]:
    """A space, a data set, and the support of the model behind its energies."""
    rng = np.random.default_rng(0)
    lattice = Lattice.build(CELL, [[x] * 3 for x in case.sites], list(case.sites.values()))
    space = ClusterSpace(lattice, case.cutoffs, case.basis, ewald=True)
    compositions = CompositionSpace(lattice)
    orderings = []
    for size, rows in zip((6, 8, 12), np.array_split(np.arange(case.rows), 3), strict=True):
        cells = distinct_supercells(lattice, size)
        orderings += [
            compositions.random_ordering(cells[rng.integers(len(cells))], composition, rng)
            for composition in compositions.sample(size, len(rows), rng)
        ]
    features = space.feature_matrix(orderings)
    terms, support = Terms.build(len(space), space.hierarchy), space.orders < 2
    while support.sum() < case.terms:
        order = rng.choice([2, 3, 4], p=[0.4, 0.4, 0.2])
        support[rng.choice(np.flatnonzero(space.orders == order))] = True
        support = terms.closed(support)
    truth = support * rng.normal(size=len(space)) * 0.3 / np.maximum(space.orders, 1)
    truth[-1] = 0.1
    sizes = np.array([ordering.supercell.size for ordering in orderings])
    dataset = Dataset(
        ids=np.arange(case.rows).astype(str),
        iterations=np.zeros(case.rows, dtype=int),
        sizes=sizes,
        amounts=np.array([ordering.amounts for ordering in orderings]) / sizes[:, None],
        features=features,
        energies=features @ truth + NOISE_EV * rng.normal(size=case.rows),
    )
    return space, dataset, support


def peak_gb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(name: str, cores: int, selection: bool) -> None:
    space, dataset, support = planted(CASES[name])
    x, y, free = dataset.features, dataset.energies, space.orders < 2
    L0L2().fit(x[:20, :10], y[:20])
    known = Ridge(MU2, free[support], [-1]).fit(x[:, support], y).coef_
    reference = np.sum((y - x[:, support] @ known) ** 2) + np.sum(
        MU2 * known[~free[support]] ** 2 + MU0
    )
    began = time.process_time()
    fit = L0L2(MU0, MU2, space.hierarchy, free, [-1]).fit(x, y)
    print(
        f"{name}, {x.shape[0]} × {x.shape[1]}: one fit takes {time.process_time() - began:.1f} s "
        f"CPU and {peak_gb():.2f} GB; objective {fit.objective_:.5f} with {fit.support_.sum()} "
        f"terms (planted: {reference:.5f} with {support.sum()}), gap {fit.gap_:.0%}",
        flush=True,
    )
    objectives = {"default": FitSettings(), "paper's": FitSettings(noise="uniform", prior="flat")}
    for (objective, settings), method in product(objectives.items(), ("l0l2", "l1") * selection):
        began, wall = time.process_time(), time.monotonic()
        result = fit_model(dataset, space, settings, method, cores=cores)
        print(
            f"  {objective} {method} with nested CV: {time.process_time() - began:.1f} s CPU, "
            f"{time.monotonic() - wall:.1f} s on {cores} cores, {peak_gb():.2f} GB; "
            f"{result.n_terms} terms, CV {result.cv_mev_per_atom:.2f} meV/atom",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--selection", action=argparse.BooleanOptionalAction, default=True)
    arguments = parser.parse_args()
    for name in arguments.cases:
        with ProcessPoolExecutor(1) as pool:
            pool.submit(measure, name, arguments.cores, arguments.selection).result()


if __name__ == "__main__":
    main()
