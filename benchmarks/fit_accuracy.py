"""The default fit beside the paper's objective and ARD regression, on data that none has seen.

    python benchmarks/fit_accuracy.py FOLDER [SHARED] [--draws 10] [--parts thermal dft]

FOLDER keeps the parsed sets and the finished rows. The paper's objective gives the models of celoop
0.1.0. ARD is scikit-learn's, with its defaults, on what the constant, point and Ewald terms leave.
"""

import argparse
import json
import os
from pathlib import Path
from typing import Any

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import yaml
from sklearn.linear_model import ARDRegression

from celoop.analysis.hull import Hull
from celoop.campaign.project import Project
from celoop.campaign.proposals.thermal import thermal_cells
from celoop.campaign.validity import fitted_expansion
from celoop.cli.bundled import examples
from celoop.modelling.dataset import Dataset
from celoop.modelling.entries import load_entries
from celoop.modelling.models import fit_model
from celoop.modelling.scores import expected_errors, score_model
from celoop.modelling.settings import FitSettings
from celoop.stages.featurize import featurize
from celoop.stages.parse import parse

# Folder, lattice file, cutoffs and training sizes.
SETS = {
    "agpd": ("agpd", "prim.json", (13.5, 6.5, 6.0), (60, 150)),
    "cuagau": ("cuagau", "prim.json", (8.1, 5.7, 4.1), (60, 150)),
    "cunipdag": ("cunipdag", "prim.json", (5.2, 2.6), (60,)),
    "lmo": ("lmo_drx", "prim.json", (6.0, 4.0), (60, 150)),
    "lmof": ("lmo_drx", "prim_with_F.json", (7.1, 4.0, 3.0), (60, 150)),
}
DEFAULT = FitSettings(nested=False)
PAPERS = DEFAULT.settled(papers=True)


def parsed(folder: Path, config: dict[str, Any]) -> tuple[Project, Dataset]:
    project = Project(folder)
    if not project.iteration(0).features.exists():
        project.config_file.parent.mkdir(parents=True, exist_ok=True)
        project.config_file.write_text(yaml.dump(config))
        parse(project, 0)
        featurize(project, 0)
    return project, Dataset.load(project.iteration(0).features)


def errors(rows: Dataset, coefficients: np.ndarray) -> np.ndarray:
    return np.asarray(1e3 * (rows.features @ coefficients - rows.energies) / rows.atoms)


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def ard(rows: Dataset, free: np.ndarray) -> np.ndarray:
    solve = np.linalg.pinv(rows.features[:, free], 1e-9)
    rest = np.eye(len(rows)) - rows.features[:, free] @ solve
    coefficients = np.zeros(len(free))
    estimator = ARDRegression(fit_intercept=False)
    coefficients[~free] = estimator.fit(rest @ rows.features[:, ~free], rest @ rows.energies).coef_
    coefficients[free] = solve @ (rows.energies - rows.features @ coefficients)
    return coefficients


def thermal(folder: Path, shared: Path) -> None:
    example = examples()["li-mn-v-ti-o-f-chgnet"]
    config = yaml.safe_load((example / "config/config.yaml").read_text())
    project, shipped = parsed(
        folder / "shipped", config | {"data": str(example / config["data"][0])}
    )
    file = shared / "data/thermal/li_mn_v_ti_o_f.extxyz.gz"
    cells = parsed(folder / "thermal", config | {"data": str(file)})[1]
    entries, space = load_entries(project.iteration(0).entries, project.lattice), project.space
    print("| Results | Paper's objective | Default | Its terms | Claimed | Inside 90% intervals |")
    for count in (60, 100, 487):
        rows = shipped.subset(np.arange(count))
        papers, fit = (fit_model(rows, space, each, "l0l2") for each in (PAPERS, DEFAULT))
        own = thermal_cells(fitted_expansion(project, fit, entries[:count]), entries[:count], 0)
        states = Dataset.from_predictions([cell.ordering for cell in own], space, fit.coefficients)
        claimed = score_model(fit, rows, None, rows, states).thermal_error_mev_per_atom
        misses = errors(cells, fit.coefficients)
        inside = np.mean(np.abs(misses) < 1645 * expected_errors(fit, cells))
        print(
            f"| {count} | {rms(errors(cells, papers.coefficients)):.1f} | {rms(misses):.2f} | "
            f"{fit.n_terms} | {claimed:.1f} | {inside:.0%} |",
            flush=True,
        )


def draw(project: Project, data: Dataset, count: int, seed: int) -> list[float]:
    """Errors on all the rest and on its lower half, for three fits; then the default's coverage."""
    order, space = np.random.default_rng(seed).permutation(len(data)), project.space
    training, rest = data.subset(np.sort(order[:count])), data.subset(order[count:])
    above = Hull(data.amounts, data.energies).above[order[count:]]
    fit, papers = (fit_model(training, space, each, "l0l2") for each in (DEFAULT, PAPERS))
    found = []
    for coefficients in (fit.coefficients, papers.coefficients, ard(training, space.orders < 2)):
        misses = errors(rest, coefficients)
        found += [rms(misses), rms(misses[above <= np.median(above)])]
    inside = np.abs(errors(rest, fit.coefficients)) < 1645 * expected_errors(fit, rest)
    return [*found, float(inside.mean())]


def dft(folder: Path, shared: Path, draws: int) -> None:
    print("| Set | N | Default: all | near | Paper's: all | near | ARD: all | near | Inside |")
    table = []
    for name, (source, prim, cutoffs, counts) in SETS.items():
        clusters = {"cutoffs": dict(enumerate(cutoffs, 2)), "ewald": source == "lmo_drx"}
        files = {"lattice": prim, "data": "entries.json.gz"}
        config = {key: str(shared / "data" / source / file) for key, file in files.items()}
        project, data = parsed(folder / name, config | {"clusters": clusters})
        for count in counts:
            path = folder / name / f"{count}-{draws}.json"
            if not path.exists():
                path.write_text(json.dumps([draw(project, data, count, s) for s in range(draws)]))
            table.append(row := np.mean(json.loads(path.read_text()), axis=0))
            cells = " | ".join(f"{value:.3g}" for value in row[:6])
            print(f"| `{name}` | {count} | {cells} | {row[6]:.0%} |", flush=True)
    means = np.array(table)
    for label, columns in (("Default", slice(0, 2)), ("ARD", slice(4, 6))):
        ratios = means[:, columns] / means[:, 2:4]
        mean, worst = np.exp(np.log(ratios).mean(axis=0)).round(2), ratios.max(axis=0).round(2)
        print(f"{label} over the paper's (all, near): geometric mean {mean}, worst {worst}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("shared", type=Path, nargs="?", default=Path("../shared"))
    parser.add_argument("--draws", type=int, default=10)
    parser.add_argument("--parts", nargs="+", default=["thermal", "dft"])
    arguments = parser.parse_args()
    if "thermal" in arguments.parts:
        thermal(arguments.folder, arguments.shared.resolve())
    if "dft" in arguments.parts:
        dft(arguments.folder, arguments.shared.resolve(), arguments.draws)


if __name__ == "__main__":
    main()
