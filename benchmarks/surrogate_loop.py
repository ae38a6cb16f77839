"""A loop with two real levels against a loop with one, on the paper's first system.

The reference is CHGNet with its r2SCAN weights, and the surrogate is CHGNet 0.3.0. Every model is
judged on thermal cells of 48 atoms from ../shared, relaxed with the reference. The surrogate's own
loop is not repeated: its results ship with the example li-mn-v-ti-o-f-chgnet. Its screens are run.

    python benchmarks/surrogate_loop.py FOLDER [one] [two] [steps] [table]

Relaxations are kept in FOLDER and shared by seeds, so a run that is stopped goes on.
"""

import hashlib
import json
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import ase.io
import numpy as np
import yaml
from pymatgen.core import Structure

from celoop.calculators.runner import run_calculations
from celoop.calculators.store import Request, Store
from celoop.campaign.convergence.assessment import Assessment
from celoop.campaign.history import load_history
from celoop.campaign.project import Project
from celoop.lattice.mapping.structure import MappingError, map_structure
from celoop.modelling.fits import Fit
from celoop.stages.assess import assess
from celoop.stages.featurize import featurize
from celoop.stages.fit import fit
from celoop.stages.parse import parse
from celoop.stages.propose import propose
from celoop.stages.search import search
from celoop.support.storage import read_json

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "config/examples"
THERMAL = ROOT.parent / "shared/data/thermal/li_mn_v_ti_o_f.extxyz.gz"
SEEDS = (0, 1, 2)
# Batch size and iterations.
ARMS = {"one": (24, 4), "two": (16, 2)}
TEST_CELLS = 16
COLD_STARTS = 24


def make_project(folder: Path, arm: str, seed: int) -> Project:
    config = yaml.safe_load((EXAMPLES / "li-mn-v-ti-o-f/config/config.yaml").read_text())
    size, iterations = ARMS[arm]
    config.pop("surrogate", None)
    config |= {
        "calculator": {"kind": "chgnet", "chgnet": {"model": "r2scan"}},
        "fit": {"nested": False},
        "loop": {
            "batch_size": size,
            "max_iterations": iterations,
            "min_iterations": iterations,
            "max_cell_size": 6,
            "search": {"enumerated": 2000, "anneals": 40, "pool": 400},
        },
        "seed": seed,
    }
    if arm == "two":
        data = EXAMPLES / "li-mn-v-ti-o-f-chgnet/chgnet_relaxed.extxyz.gz"
        loop = {"max_iterations": 0}
        config["surrogate"] = {"calculator": "chgnet", "data": [str(data)], "loop": loop}
    root = folder / f"{arm}-{seed}"
    (root / "config").mkdir(parents=True, exist_ok=True)
    (root / "config/config.yaml").write_text(yaml.safe_dump(config))
    return Project(root)


def relaxed(cache: Store, project: Project, request: Request) -> Path:
    """Return the folder of this relaxation, from this start. Seeds share those from the lattice."""
    start = request.head_start
    digest = hashlib.sha256(json.dumps([start, request.volume_scale]).encode()).hexdigest()
    store = Store(cache.folder / (digest[:12] if start else "ideal"))
    store.submit(request)
    run_calculations(store, [request.id], project.config.calculator)
    return store.path(request.id)


def calculate(cache: Store, project: Project, n: int) -> None:
    for id in read_json(project.iteration(n).batch, "batch")["ids"]:
        if not project.store.finished(id):
            done = relaxed(cache, project, project.store.request(id))
            shutil.copy(done / "result.json", project.store.path(id))


def run_loop(cache: Store, project: Project) -> None:
    for n in range(1, project.config.loop.max_iterations + 1):
        if project.iteration(n).assessment.exists():
            continue
        if project.screens:
            propose(project.screen, n)
            calculate(cache, project.screen, n)
        propose(project, n)
        calculate(cache, project, n)
        parse(project, n)
        featurize(project, n)
        for method in project.config.fit.methods:
            fit(project, n, method)
        search(project, n, project.iteration(n - 1).samples if n > 1 else None)
        assess(project, n)


def test_set(cache: Store, project: Project) -> tuple[np.ndarray, np.ndarray]:
    """Return the features and energies of the thermal cells, both per atom."""
    features, energies = [], []
    settings = project.config.calculator.model_copy(update={"distortion_angstrom": 0.0})
    for number, atoms in enumerate(ase.io.read(THERMAL, "::3")[:TEST_CELLS]):
        start = Structure(atoms.cell, atoms.numbers, atoms.get_scaled_positions())
        id = f"thermal-{number}"
        cache.submit(Request(id, start.as_dict(), {}, settings.fingerprint()))
        run_calculations(cache, [id], settings)
        result = cache.result(id)
        if result is None or result.structure is None or result.energy_ev is None:
            continue
        try:
            ordering = map_structure(
                project.lattice, Structure.from_dict(result.structure)
            ).ordering
        except MappingError:
            continue
        row = project.space.feature_matrix([ordering])[0]
        features.append(row * ordering.supercell.size / len(atoms))
        energies.append(result.energy_ev / len(atoms))
    return np.array(features), np.array(energies)


def print_errors(cache: Store, folder: Path) -> None:
    features, energies = test_set(cache, make_project(folder, "one", 0))
    print(f"RMS meV/atom on {len(energies)} thermal cells, with the model's own claim in brackets")
    for arm, (size, iterations) in ARMS.items():
        for n in range(1, iterations + 1):
            errors, cells = [], []
            for seed in SEEDS:
                files = make_project(folder, arm, seed).iteration(n)
                if files.assessment.exists():
                    misses = features @ Fit.load(files.fit("l0l2")).coefficients - energies
                    errors.append(1000 * np.sqrt(np.mean(misses**2)))
                    score = Assessment.load(files.assessment).models["l0l2"]
                    claim = score.thermal_error_mev_per_atom or np.nan
                    cells.append(f"{errors[-1]:5.1f} ({claim:4.1f})")
            if errors:
                print(f"{arm} {n * size:3} calculations:", *cells, f"mean {np.mean(errors):.1f}")


def print_steps(cache: Store, folder: Path) -> None:
    """Compare head starts with relaxations from the ideal lattice.

    Those are the one-level loops' own, and a sample more that start at the volume they relax to.
    """
    pairs: dict[str, tuple[int, int, float]] = {}
    for seed in SEEDS:
        project = make_project(folder, "two", seed)
        requests = [r for batch in load_history(project).batches for r in batch.requests]
        started = [request for request in requests if request.head_start]
        sample = {each.id for each in started[:: max(len(started) * len(SEEDS) // COLD_STARTS, 1)]}
        for request in started:
            warm = project.store.result(request.id)
            wanted = request.id in sample or Store(cache.folder / "ideal").finished(request.id)
            if not wanted or warm is None or warm.structure is None:
                continue
            volumes = [Structure.from_dict(s).volume for s in (warm.structure, request.structure)]
            cold = replace(request, head_start=None, volume_scale=volumes[0] / volumes[1])
            result = read_json(relaxed(cache, project, cold) / "result.json", "result")
            if result["status"] == "done":
                gap = (warm.energy_ev - result["energy_ev"]) / len(request.structure["sites"])
                pairs.setdefault(request.id, (result["steps"], warm.steps, 1000 * gap))
    cold_steps, warm_steps, gaps = np.transpose(list(pairs.values()))
    print(
        f"{len(pairs)} orderings: {cold_steps.mean():.1f} steps from the lattice, "
        f"{warm_steps.mean():.1f} with a head start. The energies differ by a median of "
        f"{np.median(np.abs(gaps)):.2f} meV/atom, and from {gaps.min():.1f} to {gaps.max():.1f}."
    )


def main() -> None:
    folder, parts = Path(sys.argv[1]).absolute(), sys.argv[2:] or [*ARMS, "steps", "table"]
    cache = Store(folder / "relaxations")
    for part in parts:
        if part in ARMS:
            for seed in SEEDS:
                run_loop(cache, make_project(folder, part, seed))
        else:
            {"steps": print_steps, "table": print_errors}[part](cache, folder)


if __name__ == "__main__":
    main()
