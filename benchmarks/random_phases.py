"""Phase diagrams of random models, held against the laws of thermodynamics and a transfer matrix.

Run from the checkout: python benchmarks/random_phases.py [KIND ...] [--count N] [--precision P]
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import argparse
import sys
import time
from pathlib import Path

import numpy as np

from celoop import phase_diagram

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from helpers import random_diagrams as judge


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", help=f"Any of {', '.join(judge.KINDS)}. Default: all.")
    parser.add_argument("--count", type=int, default=12, help="Models of each kind.")
    parser.add_argument("--first", type=int, default=100, help="The seed of the first.")
    parser.add_argument("--precision", default="coarse")
    parser.add_argument("--cores", type=int, default=2)
    options = parser.parse_args()
    shares, faulty = [], 0
    for seed in range(options.first, options.first + options.count):
        for kind in options.kinds or judge.KINDS:
            model, start = judge.random_model(kind, seed), time.monotonic()
            diagram = phase_diagram(model, precision=options.precision, cores=options.cores)
            line = f"{kind} {seed}: {time.monotonic() - start:.0f} s, {len(diagram.phases)} phases"
            faults = list(judge.faults(diagram))
            shares.append(judge.unresolved_share(diagram))
            faulty += bool(faults)
            if kind == "square":
                miss = judge.transfer_matrix_misses(model, diagram).max()
                line += f", {miss:.4f} kT per site from the transfer matrix"
            print(f"{line}, {shares[-1]:.1%} unresolved", *faults, sep="\n    ", flush=True)
    print(
        f"{faulty} of {len(shares)} have a fault. Unresolved: median {np.median(shares):.1%}, "
        f"mean {np.mean(shares):.1%}, most {max(shares):.1%}"
    )


if __name__ == "__main__":
    main()
