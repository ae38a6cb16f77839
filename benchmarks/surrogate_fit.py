"""What a surrogate does for fits to real DFT: a good one, a poor one and a useless one.

    python benchmarks/surrogate_fit.py FOLDER [good] [alone] [unseen] [useless] [poor]

Each figure is the RMS error of the default L0L2 model on the DFT structures that were not drawn,
in meV/atom, as a mean over the draws. The data sets are those of ../shared, mapped once in FOLDER.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import ase.io
import numpy as np
import yaml
from ase.calculators.emt import EMT
from ase.calculators.singlepoint import SinglePointCalculator

from celoop.campaign.project import Project
from celoop.modelling.dataset import Dataset
from celoop.modelling.entries import load_entries
from celoop.modelling.models import fit_model
from celoop.modelling.settings import FitSettings
from celoop.stages.featurize import featurize
from celoop.stages.parse import parse

DATA = Path(__file__).resolve().parents[2] / "shared/data"
SETS = {
    "lmof": ("lmo_drx", "prim_with_F.json", {2: 7.1, 3: 4, 4: 3}),
    "cuagau": ("cuagau", "prim.json", {2: 8.1, 3: 5.7, 4: 4.1}),
    "agpd": ("agpd", "prim.json", {2: 13.5, 3: 6.5, 4: 6.0}),
}
EMT_ORDERINGS = 400


def prepared(folder: Path, name: str) -> tuple[Project, Dataset]:
    """The oxide gets CHGNet as its surrogate. The alloys get EMT on the ideal lattice."""
    source, prim, cutoffs = SETS[name]
    root = folder / name
    config = {
        "lattice": str(DATA / source / prim),
        "clusters": {"cutoffs": cutoffs, "basis": "sinusoid", "ewald": name == "lmof"},
        "data": [str(DATA / source / "entries.json.gz")],
    }
    cheap = DATA / source / "chgnet_relaxed.extxyz.gz" if name == "lmof" else root / "emt.extxyz"
    (root / "config").mkdir(parents=True, exist_ok=True)
    config["surrogate"] = {"data": [str(cheap)]}
    (root / "config/config.yaml").write_text(yaml.safe_dump(config))
    project = Project(root)
    files = project.iteration(0)
    if not files.surrogate_entries.exists():
        parse(project, 0)
        if not cheap.exists():
            write_emt(project, cheap)
        featurize(project, 0)
    return project, Dataset.load(files.features)


def write_emt(project: Project, path: Path) -> None:
    entries = load_entries(project.iteration(0).entries, project.lattice)
    orderings = [entry.ordering for entry in entries if entry.status == "accepted"]
    frames = []
    for row in np.random.default_rng(0).permutation(len(orderings))[:EMT_ORDERINGS]:
        atoms = orderings[row].to_structure().to_ase_atoms(msonable=False)
        atoms.calc = SinglePointCalculator(atoms, energy=EMT().get_potential_energy(atoms))
        frames.append(atoms)
    ase.io.write(path, frames)


def shuffled(data: Dataset, seed: int, formation: bool) -> Dataset:
    """Deal the surrogate's energies per atom out anew: whole, or less those of the elements."""
    cheap = data.surrogate
    assert cheap is not None
    zeros = cheap.amounts @ np.linalg.lstsq(cheap.amounts, cheap.energies)[0] * formation
    per_atom = np.random.default_rng(seed).permutation((cheap.energies - zeros) / cheap.atoms)
    return replace(data, surrogate=replace(cheap, energies=zeros + per_atom * cheap.atoms))


def halved(data: Dataset) -> Dataset:
    """Take every other ordering of the DFT set away from the surrogate."""
    assert data.surrogate is not None
    kept = np.ones(len(data.surrogate), dtype=bool)
    kept[data.twins[::2][data.twins[::2] >= 0]] = False
    twins = np.where((data.twins >= 0) & kept[data.twins], kept.cumsum()[data.twins] - 1, -1)
    return replace(data, surrogate=data.surrogate.subset(kept), twins=twins)


def report(label: str, project: Project, data: Dataset, n: int, draws: int, guided: bool) -> None:
    errors, used = [], 0
    for seed in range(draws):
        order = np.random.default_rng(seed).permutation(len(data))
        training, rest = data.subset(order[:n]), data.subset(order[n:])
        training = training if guided else replace(training, surrogate=None)
        fit = fit_model(training, project.space, FitSettings(nested=False, folds=2), "l0l2")
        squares = ((rest.features @ fit.coefficients - rest.energies) / rest.atoms) ** 2
        errors.append(1000 * np.sqrt([squares.mean(), squares[rest.twins < 0].mean()]))
        used += bool(fit.trust and fit.trust.used)
    (whole, unseen), spread = np.mean(errors, axis=0), np.std(errors, axis=0)[0]
    print(
        f"{label:32} N = {n:3}: {whole:6.2f} ± {spread:.2f}, and {unseen:6.2f} on those of the "
        f"{np.sum(data.twins < 0)} that the surrogate lacks. Trusted in {used} of {draws}.",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", default=["good", "alone", "unseen", "useless", "poor"])
    parser.add_argument("--draws", type=int, default=10)
    parser.add_argument("--alone", type=int, nargs="+", default=[60, 150, 300, 400])
    options = parser.parse_args()
    folder, parts, draws = options.folder.absolute(), options.parts, options.draws
    project, data = prepared(folder, "lmof")
    if "good" in parts:
        report("lmof with CHGNet", project, data, 60, draws, True)
    for n in options.alone if "alone" in parts else ():
        report("lmof alone", project, data, n, draws, False)
    if "unseen" in parts:
        report("lmof with half of CHGNet", project, halved(data), 60, draws, True)
    if "useless" in parts:
        report("lmof, energies shuffled", project, shuffled(data, 0, False), 60, draws, True)
        report(
            "lmof, formation energies shuffled", project, shuffled(data, 0, True), 60, draws, True
        )
    for name in ("cuagau", "agpd") if "poor" in parts else ():
        project, data = prepared(folder, name)
        for n in (20, 60):
            report(f"{name} alone", project, data, n, draws, False)
            report(f"{name} with EMT", project, data, n, draws, True)


if __name__ == "__main__":
    main()
