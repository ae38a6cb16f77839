"""Time `celoop --help`, `celoop status` and a run with nothing to do, at 2,000 calculations.

The project is a real EMT campaign of ten batches, made on first use: python large_project.py DIR
"""

import subprocess
import sys
import time
from pathlib import Path

CONFIG = """\
lattice:
  cell: [[0, 1.95, 1.95], [1.95, 0, 1.95], [1.95, 1.95, 0]]
  sites: [{position: [0, 0, 0], species: [Cu, Ag, Au]}]
clusters: {cutoffs: {2: 5.0}}
calculator: {kind: emt, calculations_per_job: %d}
fit: {nested: false}
loop: {batch_size: 200, min_iterations: 10, max_iterations: 10, search: {anneals: 20}}
studies: {enabled: false}
"""


def seconds(*arguments: str) -> float:
    """Wall time of one command."""
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "celoop", *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


def main(folder: Path) -> None:
    """Calculate in large jobs, then time with a job for each calculation, as VASP has."""
    config = folder / "config" / "config.yaml"
    config.parent.mkdir(parents=True, exist_ok=True)
    for per_job in (1,) if config.exists() else (100, 1):
        config.write_text(CONFIG % per_job)
        seconds("run", str(folder))
    print(f"{len(list(folder.glob('calculations/*/result.json')))} stored calculations")
    for command in (["--help"], ["status", str(folder)], ["run", str(folder)]):
        median = sorted(seconds(*command) for _ in range(3))[1]
        print(f"celoop {command[0]}: {median:.2f} s (median of 3)")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
