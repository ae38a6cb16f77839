"""The native L0L2 solver on regression problems from real DFT: objectives and times.

    python benchmarks/fit_instances.py FOLDER [--seeds 3]

FOLDER holds problems.csv (problem, mu0, mu2, best_known) and, for each problem, an NPZ file with
X, y, order and edges. Times are CPU seconds on one core, once compiled.
"""

import argparse
import csv
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from celoop import L0L2


@dataclass(frozen=True)
class Instance:
    """One row of problems.csv, with its arrays."""

    name: str
    mu0: float
    mu2: float
    best_known: float
    arrays: dict[str, np.ndarray]

    def solve(self, **options: Any) -> tuple[L0L2, float]:
        """The fitted estimator, and the CPU seconds that fitting took."""
        arrays, began = self.arrays, time.process_time()
        estimator = L0L2(self.mu0, self.mu2, arrays["edges"], arrays["order"] < 2, **options)
        return estimator.fit(arrays["X"], arrays["y"]), time.process_time() - began


def read_instances(folder: Path) -> list[Instance]:
    """The instances, with the kernels compiled or loaded."""
    instances = [
        Instance(
            row["problem"],
            float(row["mu0"]),
            float(row["mu2"]),
            float(row["best_known"]),
            dict(np.load(folder / f"{row['problem']}.npz")),
        )
        for row in csv.DictReader((folder / "problems.csv").read_text().splitlines())
    ]
    instances[0].solve()
    return instances


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    print("| Problem | Shape | mu0 | Terms | Objective / best known - 1 | Gap | CPU s |")
    for instance in read_instances(arguments.folder):
        runs = [instance.solve(random_state=seed) for seed in range(arguments.seeds)]
        worst = max((fit for fit, _ in runs), key=lambda fit: fit.objective_)
        rows, columns = instance.arrays["X"].shape
        terms = np.count_nonzero(worst.support_[instance.arrays["order"] >= 2])
        print(
            f"| {instance.name} | {rows} × {columns} | {instance.mu0:g} | {terms} "
            f"| {worst.objective_ / instance.best_known - 1:.0e} | {worst.gap_:.1%} "
            f"| {max(seconds for _, seconds in runs):.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
