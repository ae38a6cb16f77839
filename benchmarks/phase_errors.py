"""The scatter of a model's phase diagram over seeds, against the errors that it claims.

Run from the checkout: python benchmarks/phase_errors.py MODEL [--release CHECKOUT] [OPTIONS]

Other options go to `celoop phases`. With the checkout of another version, both run in turn. With
`--against normal`, each seed is also held against one run at that precision.
"""

import argparse
import csv
import os
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

Results = dict[tuple, tuple[float, float]]
# A row that the series gives is exact to rounding, and says nothing of the chains' errors.
LEAST_X_ERROR = 1e-5


def run(checkout: Path, arguments: list[str]) -> tuple[Results, Results, float]:
    """The boundaries and the special points with their errors, and the CPU time."""
    environment = os.environ | {"PYTHONPATH": str(checkout / "workflow"), "OMP_NUM_THREADS": "1"}
    with TemporaryDirectory() as folder:
        start = sum(os.times()[2:4])
        command = [sys.executable, "-m", "celoop", "phases", *arguments, "--output", folder]
        subprocess.run(command, env=environment, check=True, capture_output=True)
        seconds = sum(os.times()[2:4]) - start
        ties, points = (
            list(csv.DictReader(Path(folder, f"{name}.csv").read_text("utf-8-sig").splitlines()))
            for name in ("boundaries", "transitions")
        )
    sides, special = defaultdict(list), defaultdict(list)
    for row in ties:
        for side in ("x_a", "x_b"):
            key = row["temperature_k"], row["phase_a"], row["phase_b"], side
            sides[key].append((float(row[side]), float(row[f"{side}_error"])))
    for row in points:
        point = row["kind"], *sorted(row["phases"].split(" + "))
        special[point].append((float(row["temperature_k"]), float(row["temperature_error_k"])))
    boundaries = {k: v[0] for k, v in sides.items() if len(v) == 1 and v[0][1] > LEAST_X_ERROR}
    return boundaries, {k: v[0] for k, v in special.items() if len(v) == 1}, seconds


def report(name: str, runs: list[Results]) -> None:
    """Print the typical claimed error, and the scatter over it, of what most seeds hold."""
    keys = sorted({key for found in runs for key in found})
    columns = [np.array([found[key] for found in runs if key in found]) for key in keys]
    columns = [column for column in columns if len(column) > len(runs) / 2]
    claimed = np.array([np.sqrt(np.mean(column[:, 1] ** 2)) for column in columns])
    line = f"    {len(columns)} {name}: median error {np.median(claimed):.2g}"
    if len(runs) > 1:
        ratios = np.array([column[:, 0].std(ddof=1) for column in columns]) / claimed.clip(1e-12)
        line += f", scatter over error: rms {np.sqrt(np.mean(ratios**2)):.2f}"
        line += f", from {ratios.min():.2f} to {ratios.max():.2f}"
    print(line, flush=True)


def compare(name: str, runs: list[Results], other: Results) -> None:
    """Print how far the runs lie from another, in their joint errors."""
    pairs = [(found[key], other[key]) for found in runs for key in found.keys() & other.keys()]
    misses = np.array([abs(a[0] - b[0]) / np.hypot(a[1], b[1]) for a, b in pairs])
    print(
        f"    {len(misses)} {name}: rms {np.sqrt(np.mean(misses**2)):.2f} errors apart, "
        f"at most {misses.max():.1f}; {(misses > 3).sum()} beyond three",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--release", type=Path, help="The checkout of another version.")
    parser.add_argument("--against", help="Another precision.")
    options, arguments = parser.parse_known_args()
    for checkout in filter(None, [Path(__file__).parents[1], options.release]):
        seeds = range(options.seeds)
        ties, points, seconds = zip(
            *(run(checkout, [*arguments, "--seed", str(seed)]) for seed in seeds), strict=True
        )
        print(f"{checkout.resolve().name}: {np.mean(seconds):.0f} s of CPU for each seed")
        report("boundaries (x)", list(ties))
        report("special points (K)", list(points))
        if options.against:
            more = ["--precision", options.against, "--seed", str(options.seeds)]
            other = run(checkout, [*arguments, *more])
            print(f"against {options.against}, which takes {other[2]:.0f} s of CPU")
            compare("boundaries", list(ties), other[0])
            compare("special points", list(points), other[1])


if __name__ == "__main__":
    main()
