"""Calculate what a finished project's model predicts: thermal cells, and its deepest states.

    python benchmarks/model_audit.py PROJECT FOLDER [--thermal 16] [--deep 12] [--cells FILE]

It uses the project's own calculator, and FOLDER keeps those calculations. The thermal cells test
the error that each iteration claimed. The deep states, from annealing in cells larger than the
loop's, test for holes: orderings that the model puts far too low. FILE holds thermal cells with
their energies, to use in place of new ones.
"""

import argparse
from pathlib import Path

import ase.io
import numpy as np
from pymatgen.core import Structure

from celoop import ClusterExpansion, MonteCarlo
from celoop.analysis.hull import Hull
from celoop.calculators.runner import run_calculations
from celoop.calculators.store import Request, Store
from celoop.campaign.convergence.assessment import Assessment
from celoop.campaign.project import Project
from celoop.campaign.proposals.domain import Domain
from celoop.campaign.proposals.thermal import thermal_cells
from celoop.campaign.proposals.volumes import volume_scales
from celoop.lattice.mapping.structure import MappingError, map_structure
from celoop.lattice.ordering import Ordering
from celoop.modelling.entries import Entry, load_entries
from celoop.modelling.fits import Fit
from celoop.support.errors import InputError

SEED = 99
ANNEALS = 400


def calculate(
    project: Project, entries: list[Entry], store: Store, orderings: list[Ordering]
) -> tuple[list[Ordering], np.ndarray]:
    """Return what the orderings relax to, where that is on the lattice, and its energies."""
    config, found, energies = project.config, [], []
    for ordering, scale in zip(orderings, volume_scales(entries, orderings), strict=True):
        structure, settings = ordering.to_structure().as_dict(), config.calculator.fingerprint()
        store.submit(Request(ordering.key, structure, ordering.as_dict(), settings, {}, scale))
        run_calculations(store, [ordering.key], config.calculator, config.resources, project.root)
        result = store.result(ordering.key)
        if result is None or result.structure is None:
            print(f"{ordering.formula} failed")
            continue
        relaxed = Structure.from_dict(result.structure)
        try:
            mapped = map_structure(
                project.lattice, relaxed, config.mapping, moments=result.moments, start=ordering
            )
        except MappingError as error:
            print(f"{ordering.formula} was rejected: {error}")
            continue
        found.append(mapped.ordering)
        energies.append(result.energy_ev)
    return found, np.array(energies)


def deepest(
    project: Project, model: ClusterExpansion, data: list[Ordering], count: int
) -> list[Ordering]:
    """Anneal in cells of up to twice the loop's size, and keep the lowest new formulas."""
    config, rng = project.config, np.random.default_rng(SEED)
    largest = max(Domain(project.lattice, config.loop, config.compositions).cells)
    loop = config.loop.model_copy(update={"min_cell_size": largest, "max_cell_size": 2 * largest})
    cold = []
    for seed, start in enumerate(
        Domain(project.lattice, loop, config.compositions).random(ANNEALS, rng)
    ):
        try:
            chain = MonteCarlo(model, start, 5000, seed)
        except InputError:
            continue
        cold.append(chain.anneal(np.geomspace(5000, 100, 15), 100 * chain.n_mobile).canonical())
    known = {ordering.element_key for ordering in data}
    cold = [ordering for ordering in cold if ordering.element_key not in known]
    hull = Hull([ordering.amounts for ordering in data], model.predict_many(data))
    depths = hull.distance([ordering.amounts for ordering in cold], model.predict_many(cold))
    lowest: dict[str, Ordering] = {}
    for row in np.argsort(np.where(np.isfinite(depths), depths, np.inf), kind="stable"):
        lowest.setdefault(cold[row].formula, cold[row])
    return list(lowest.values())[:count]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("project", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--thermal", type=int, default=16)
    parser.add_argument("--deep", type=int, default=12)
    parser.add_argument("--cells", type=Path)
    arguments = parser.parse_args()
    project, store = Project.of_run(arguments.project), Store(arguments.folder)
    model, iterations = ClusterExpansion.load(project.model), project.assessed_iterations()
    entries = load_entries(project.iteration(iterations[-1]).entries, project.lattice)
    data = [entry.ordering for entry in entries if entry.status == "accepted" and entry.ordering]
    if arguments.deep:
        found, energies = calculate(
            project, entries, store, deepest(project, model, data, arguments.deep)
        )
        hull = Hull([ordering.amounts for ordering in data], model.predict_many(data))
        for ordering, energy, error in zip(
            found, energies, model.standard_errors(found), strict=True
        ):
            predicted, scale = model.predict(ordering), 1000 / ordering.n_atoms
            height = 1000 * hull.distance([ordering.amounts], [predicted])[0]
            print(
                f"{ordering.formula}: predicted {height:+.1f} meV/atom from the hull, off by "
                f"{scale * (predicted - energy):+.1f}, or {(predicted - energy) / error:+.1f} "
                "standard errors"
            )
    if arguments.cells:
        frames = ase.io.read(arguments.cells, ":")
        found = [model.space.ordering(Structure.from_ase_atoms(frame)) for frame in frames]
        energies = np.array([frame.get_potential_energy() for frame in frames])
    elif arguments.thermal:
        # Every fifth snapshot takes each chain at most once, and the temperatures in turn.
        cells = thermal_cells(model, entries, SEED)[::5][: arguments.thermal]
        found, energies = calculate(project, entries, store, [cell.ordering for cell in cells])
    else:
        return
    atoms = np.array([ordering.n_atoms for ordering in found])
    for n in iterations:
        files, method = project.iteration(n), project.config.fit.model
        fit, score = Fit.load(files.fit(method)), Assessment.load(files.assessment).models[method]
        then = ClusterExpansion(model.space, fit.coefficients, uncertainty=fit.uncertainty)
        misses = then.predict_many(found) - energies
        inside = np.mean(np.abs(misses) < 1.645 * then.standard_errors(found))
        measured = 1000 * np.sqrt(np.mean((misses / atoms) ** 2))
        print(
            f"{len(fit.cv_predictions)} structures: {measured:.1f} "
            f"meV/atom on {len(found)} cells, claimed {score.thermal_error_mev_per_atom:.1f}, "
            f"{inside:.0%} inside 90% intervals"
        )


if __name__ == "__main__":
    main()
