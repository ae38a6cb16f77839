"""The demo over several seeds, against EMT energies that its loop never saw.

    python benchmarks/demo_accuracy.py FOLDER [--seeds 5] [--cores 2]

FOLDER keeps the projects and the reference energies, so a second call only prints. The reference
ground states come from every ordering of up to six atoms, and from those of seven and eight that
any of the models puts within 3 meV/atom of its hull. The thermal cells hold 64 atoms.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import yaml
from learning_systems import alloy

from celoop import ClusterExpansion, MonteCarlo
from celoop.analysis.hull import Hull
from celoop.campaign.project import Project
from celoop.lattice.enumeration.orderings import enumerate_orderings
from celoop.lattice.ordering import Ordering
from celoop.lattice.supercell import Supercell
from celoop.modelling.fits import Fit

TEMPERATURES = (1e5, 1000, 500, 300)
THERMAL_CELLS = 48


def run_demo(folder: Path, seed: int, cores: int) -> Project:
    celoop = [sys.executable, "-m", "celoop"]
    if not folder.exists():
        subprocess.run([*celoop, "init", str(folder)], check=True, capture_output=True)
        config = folder / "config/config.yaml"
        # The studies and the phase diagram come after the loop, and change nothing in it.
        changes = {"seed": seed, "phases": None, "studies": {"enabled": False}}
        config.write_text(yaml.dump(yaml.safe_load(config.read_text()) | changes))
    subprocess.run(
        [*celoop, "run", str(folder), f"--cores={cores}"], check=True, capture_output=True
    )
    return Project(folder)


def thermal_cells(model: ClusterExpansion, path: Path) -> list[Ordering]:
    """Snapshots at compositions spread evenly over the triangle. They are made once."""
    cell, rng = Supercell(model.space.lattice, 4 * np.eye(3)), np.random.default_rng(7)
    if not path.exists():
        codes = []
        for k in range(THERMAL_CELLS):
            start = Ordering(cell, rng.choice(3, cell.size, p=rng.dirichlet(np.ones(3))))
            chain = MonteCarlo(model, start, TEMPERATURES[k % len(TEMPERATURES)], k)
            chain.run(200 * cell.size)
            codes.append(chain.ordering.occupancy.tolist())
        path.write_text(json.dumps(codes))
    return [Ordering(cell, codes) for codes in json.loads(path.read_text())]


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--cores", type=int, default=2)
    arguments = parser.parse_args()
    folder = arguments.folder
    projects = [run_demo(folder / f"seed{s}", s, arguments.cores) for s in range(arguments.seeds)]
    models = [ClusterExpansion.load(project.model) for project in projects]
    system = alloy(folder)

    def calculated(orderings: list[Ordering]) -> tuple[list[Ordering], np.ndarray]:
        kept = [ordering for ordering in orderings if system.energy(ordering) is not None]
        system.save()
        return kept, np.array([system.energy(ordering) for ordering in kept])

    small = list(enumerate_orderings(system.space.lattice, range(1, 9)))
    amounts = np.array([ordering.amounts for ordering in small])
    low = np.min([Hull(amounts, m.predict_many(small)).above for m in models], axis=0) < 0.003
    # Ag-Au orderings nearly all tie, and six atoms are enough for them.
    wanted = [
        o
        for o, near in zip(small, low, strict=True)
        if o.n_atoms <= 6 or (near and "Cu" in o.counts)
    ]
    small, energies = calculated(wanted)
    atoms = np.array([ordering.n_atoms for ordering in small])
    hull = Hull([ordering.amounts for ordering in small], energies)
    large, truth = calculated(thermal_cells(models[0], folder / "thermal.json"))
    print(f"{len(hull.vertices)} ground states among {len(small)} orderings. Errors in meV/atom.")
    for seed, (project, model) in enumerate(zip(projects, models, strict=True)):
        summary = json.loads(project.summary.read_text())
        errors = 1e3 * (model.predict_many(small) - energies) / atoms
        worst = hull.vertices[np.argmax(np.abs(errors[hull.vertices]))]
        inside = np.abs(errors) <= 1.645e3 * model.standard_errors(small) / atoms
        print(
            f"seed {seed}: {summary['status']} after {summary['n_calculations']}; worst ground "
            f"state {small[worst].formula} {errors[worst]:+.2f}; 90% intervals hold "
            f"{inside.mean():.0%} of the small cells"
        )
        for n in project.assessed_iterations():
            files = project.iteration(n)
            fit = Fit.load(files.fit("l0l2"))
            then = ClusterExpansion(model.space, fit.coefficients, uncertainty=fit.uncertainty)
            misses = then.predict_many(large) - truth
            inside = np.abs(misses) <= 1.645 * then.standard_errors(large)
            claimed = json.loads(files.assessment.read_text())["models"]["l0l2"]
            measured = 1e3 * rms(misses) / large[0].n_atoms
            print(
                f"  {len(fit.cv_predictions):4} structures: thermal error {measured:.2f}"
                f", claimed {claimed['thermal_error_mev_per_atom']:.2f}, {inside.mean():.0%} inside"
            )


if __name__ == "__main__":
    main()
