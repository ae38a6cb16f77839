import numpy as np
import pytest
from pymatgen.core import Structure

from celoop.campaign.checks.structures import named_orderings
from celoop.campaign.predicting import predictions
from celoop.campaign.project import Project
from celoop.campaign.proposals.batch import included_orderings
from celoop.expansion.expansion import ClusterExpansion
from celoop.modelling.entries import load_entries
from celoop.stages.parse import parse
from celoop.stages.thermodynamics import _read_ordering
from helpers.data_files import outcar, write, write_entries
from helpers.lattices import FCC
from helpers.projects import write_project

LATTICE = {
    "cell": (4.2 * FCC).tolist(),
    "sites": [
        {"position": [0, 0, 0], "species": ["Li+", "Mn2+", "Mn3+", "Mn4+"]},
        {"position": [0.5, 0.5, 0.5], "species": ["O2-"]},
    ],
}


@pytest.mark.parametrize("name", ["OUTCAR", "entry.json"])
@pytest.mark.parametrize(
    ("moments", "states"), [((3.8, -3.9), {"Mn3+": 2}), ((4.6, 3.1), {"Mn2+": 1, "Mn4+": 1})]
)
def test_a_file_that_data_accepts_is_accepted_everywhere(tmp_path, name, moments, states):
    """Li2Mn2O4 is neutral with two Mn3+, or with Mn2+ and Mn4+: only the moments can tell."""
    positions = [[0, 0, k / 4] for k in (0, 2, 1, 3)] + [
        [0.5, 0.5, (k + 0.5) / 4] for k in range(4)
    ]
    cell = np.diag([1, 1, 4]) @ (4.2 * FCC)
    structure = Structure(cell, ["Li"] * 2 + ["Mn"] * 2 + ["O"] * 4, positions)
    moments = [0, 0, *moments, 0, 0, 0, 0]
    if name == "OUTCAR":
        write(tmp_path / name, outcar(structure, -50.0, moments))
    else:
        write_entries(tmp_path / name, [(structure, -50.0)], magmoms=moments)
    checks = {"differences": [{"first": name, "second": name}]}
    config = {"lattice": LATTICE, "clusters": {"cutoffs": {2: 3.1}}, "calculator": {"kind": "none"}}
    project = Project(
        write_project(tmp_path, config, data=[name], loop={"include": [name]}, checks=checks)
    )
    parse(project, 0)
    [entry] = load_entries(project.iteration(0).entries, project.lattice)
    assert entry.ordering.counts == {"Li+": 2, "O2-": 4} | states

    model = ClusterExpansion(project.space, np.arange(len(project.space)) + 1.0)
    sampled = _read_ordering(model, tmp_path / name)
    found = [*included_orderings(project), *named_orderings(project), sampled]
    assert [ordering.key for ordering in found] == [entry.ordering.key] * 3
    [row] = predictions(model, [str(tmp_path / name)])
    assert row.energy_ev == pytest.approx(model.predict(entry.ordering))
