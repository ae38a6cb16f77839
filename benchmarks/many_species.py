"""Time a whole data-only run of 1,000 fcc structures, with five species and with eight.

    python benchmarks/many_species.py FOLDER

The structures are the pure metals and random cells of 12 atoms, with the energies of a known model
and 2 meV/atom of noise. All settings but the cutoffs are the defaults. Runs use one core.
"""

import json
import resource
import subprocess
import sys
from pathlib import Path

import ase.io
import numpy as np
from ase.build import bulk
from ase.calculators.singlepoint import SinglePointCalculator

from celoop import ClusterExpansion, ClusterSpace, Lattice

METALS = ["Cu", "Ag", "Au", "Ni", "Pd", "Pt", "Rh", "Ir"]
CELL = [[0, 2, 2], [2, 0, 2], [2, 2, 0]]
CUTOFFS = {"two shells of pairs": {2: 4.1}, "and nearest triplets": {2: 4.1, 3: 3.0}}
STRUCTURES = 1000


def write_project(folder: Path, metals: list[str], cutoffs: dict[int, float], count: int) -> int:
    """Write the config and the data. Return the number of terms."""
    rng, space = (
        np.random.default_rng(0),
        ClusterSpace(Lattice.build(CELL, [[0] * 3], [metals]), cutoffs),
    )
    known = ClusterExpansion(space, rng.normal(0, 1, len(space)) * 0.1 * 0.3**space.orders)
    frames = [bulk(metal, "fcc", a=4) for metal in metals]
    while len(frames) < count:
        frames.append(frames[0] * (2, 2, 3))
        frames[-1].symbols = rng.choice(metals, 12, p=rng.dirichlet(np.full(len(metals), 2)))
    for atoms, energy in zip(frames, known.predict_many(frames), strict=True):
        noise = len(atoms) * rng.normal(0, 0.002)
        atoms.calc = SinglePointCalculator(atoms, energy=energy + noise)
    (folder / "config").mkdir(parents=True)
    ase.io.write(folder / "data.extxyz", frames)
    lattice = {"cell": CELL, "sites": [{"position": [0, 0, 0], "species": metals}]}
    lines = [f"lattice: {lattice}", f"clusters: {{cutoffs: {cutoffs}}}", "data: [data.extxyz]"]
    (folder / "config/config.yaml").write_text("\n".join(lines))
    return len(space)


def cpu_seconds(folder: Path) -> float:
    """Run a project, and return the CPU time of all its processes."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, "-m", "celoop", "run", str(folder), "--cores", "1"]
    subprocess.run(command, check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main(folder: Path) -> None:
    """Print a row for each run. A small one comes first, to compile the kernels."""
    write_project(folder / "first", METALS, {2: 3.0}, 80)
    cpu_seconds(folder / "first")
    print("| Clusters | Species | Terms | CV (meV/atom) | CPU time (s) | Ratio |")
    for row, (name, cutoffs) in enumerate(CUTOFFS.items()):
        times = []
        for count in (5, 8):
            project = folder / f"{row}-{count}"
            terms = write_project(project, METALS[:count], cutoffs, STRUCTURES)
            times.append(cpu_seconds(project))
            cv = json.loads((project / "results/model.json").read_text())["metadata"][
                "cv_mev_per_atom"
            ]
            ratio = times[-1] / times[0]
            print(
                f"| {name} | {count} | {terms} | {cv:.1f} | {times[-1]:.0f} | {ratio:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
