"""Small projects, run through the real command line."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[2]
CELOOP = [sys.executable, "-m", "celoop"]

TINY = {
    "lattice": {
        "cell": [[0, 1.95, 1.95], [1.95, 0, 1.95], [1.95, 1.95, 0]],
        "sites": [{"position": [0, 0, 0], "species": ["Cu", "Au"]}],
    },
    "clusters": {"cutoffs": {2: 5.0, 3: 2.8}},
    "calculator": {"kind": "emt"},
    "loop": {
        "batch_size": 10,
        "max_iterations": 2,
        "min_iterations": 9,
        "max_cell_size": 6,
        "search": {"anneals": 10, "pool": 100},
    },
    "studies": {"enabled": False},
}


def merged(base, changes):
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {key: merged(base.get(key), value) for key, value in changes.items()}


def write_project(folder, base=TINY, **changes):
    (folder / "config").mkdir(parents=True, exist_ok=True)
    (folder / "config/config.yaml").write_text(yaml.safe_dump(merged(base, changes)))
    return folder


def celoop(*arguments, ok=True):
    """Run a verb, and return all that it printed."""
    done = subprocess.run([*CELOOP, *map(str, arguments)], capture_output=True, text=True)
    output = done.stdout + done.stderr
    assert (done.returncode == 0) == ok, output
    assert "Traceback" not in output, output
    return output


def summary(folder):
    return json.loads((folder / "results/summary.json").read_text())


def ledger(folder):
    with (folder / "results/ledger.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def dates(folder, pattern="calculations/*/result.json"):
    """When each matching file was written: equal dates mean that no work was repeated."""
    return {str(path.relative_to(folder)): path.stat().st_mtime_ns for path in folder.glob(pattern)}
