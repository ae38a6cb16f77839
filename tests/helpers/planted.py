"""Fitted projects whose energies come from a known model, made without running the workflow."""

import numpy as np

from celoop.campaign.project import Project
from celoop.lattice.enumeration.orderings import enumerate_orderings
from celoop.modelling.entries import Entry, save_entries
from celoop.stages.assess import assess
from celoop.stages.featurize import featurize
from celoop.stages.fit import fit
from helpers.lattices import FCC
from helpers.projects import write_project

QUICK = {"fit": {"nested": False, "effort": 0.05}, "clusters": {"cutoffs": {2: 4.5, 3: 3.0}}}


def alloy(folder, species=("Cu", "Ag", "Au"), **changes):
    sites = [{"position": [0, 0, 0], "species": list(species)}]
    lattice = {"cell": (4.0 * FCC).tolist(), "sites": sites}
    return Project(write_project(folder, QUICK, lattice=lattice, **changes))


def oxide(folder, **changes):
    sites = [
        {"position": [0, 0, 0], "species": ["Li+", "Mn3+", "Mn4+", "Vacancy"]},
        {"position": [0.5, 0.5, 0.5], "species": ["O2-"]},
    ]
    lattice = {"cell": (4.2 * FCC).tolist(), "sites": sites}
    return Project(
        write_project(folder, QUICK, lattice=lattice, clusters={"ewald": True}, **changes)
    )


def entry(number, ordering, energy, **fields):
    known = {"id": f"id{number}", "source": f"runs/{number}", "iteration": 0, "status": "accepted"}
    return Entry(formula=ordering.formula, energy_ev=energy, ordering=ordering, **known | fields)


def planted_entries(project, sizes, noise=0.004):
    """Every ordering of the sizes, with the energy of a random model and some noise."""
    space, rng = project.space, np.random.default_rng(0)
    orderings = list(enumerate_orderings(project.lattice, sizes))
    coefficients = rng.normal(0, 0.05, len(space)) - 4 * (space.orders == 0)
    coefficients[space.orders < 0] = 0.1
    energies = space.feature_matrix(orderings) @ coefficients + rng.normal(0, noise, len(orderings))
    return [
        entry(number, ordering, float(energy * ordering.supercell.size))
        for number, (ordering, energy) in enumerate(zip(orderings, energies, strict=True))
    ]


def fit_entries(project, entries, n=0):
    """Run the stages from featurize to the fits and, without a calculator, assess."""
    save_entries(project.iteration(n).entries, entries)
    featurize(project, n)
    for method in project.config.fit.methods:
        fit(project, n, method, 1)
    if not project.config.calculates:
        assess(project, n)
