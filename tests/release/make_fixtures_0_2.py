"""Make what the tests in this folder keep of release 0.2.0. It is run once, by that release:

    RELEASE/.venv/bin/python tests/release/make_fixtures_0_2.py RELEASE

RELEASE is a checkout of commit 228f08e, whose manual and VASP double are used.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import ase.io
from ase.calculators.emt import EMT
from ase.calculators.singlepoint import SinglePointCalculator
from interface import parameters
from make_fixtures import (
    FINISHED,
    HERE,
    LEFT_OUT,
    WAITING,
    run,
    run_part_of_the_batch,
    write_examples,
)

from celoop import Lattice, enumerate_structures
from celoop.reference import CONTENTS, documented

TWO_LEVELS = FINISHED | {
    "loop": FINISHED["loop"] | {"batch_size": 5, "thermal_cells": 0},
    "surrogate": {
        "calculator": {"kind": "emt", "emt": {"fmax_ev_per_angstrom": 0.1}},
        "loop": {"batch_size": 10, "max_iterations": 1},
    },
    "phases": {"temperatures": [150, 300, 600], "precision": "coarse"},
}
DATA_ONLY = {key: FINISHED[key] for key in ("lattice", "clusters", "studies")} | {
    "data": ["data.extxyz"]
}


def write_data(path):
    """Unrelaxed EMT energies of the Cu-Au orderings of up to four atoms, and one of them again."""
    site = DATA_ONLY["lattice"]["sites"][0]
    lattice = Lattice.build(DATA_ONLY["lattice"]["cell"], [site["position"]], [site["species"]])
    frames = [
        each.to_ase_atoms(msonable=False) for each in enumerate_structures(lattice, range(1, 5))
    ]
    frames.append(frames[3].repeat((1, 1, 2)))
    for atoms in frames:
        atoms.calc = SinglePointCalculator(atoms, energy=EMT().get_potential_energy(atoms))
    path.parent.mkdir()
    ase.io.write(path, frames)


def write_projects():
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(scratch, name) for name in ("two_levels", "data_only", "waiting_0_2")]
        two_levels, data_only, waiting = folders
        run(two_levels, TWO_LEVELS, status=0)
        write_data(data_only / "data.extxyz")
        run(data_only, DATA_ONLY, status=0)
        run(waiting, WAITING, status=1)
        run_part_of_the_batch(waiting)
        ignore = shutil.ignore_patterns(*LEFT_OUT, "*.png", "*.svg", "*.pdf")
        for folder in folders:
            shutil.rmtree(HERE / "projects" / folder.name, ignore_errors=True)
            shutil.copytree(folder, HERE / "projects" / folder.name, ignore=ignore)


def write_api():
    """The names of docs/api.md in the form of interface.txt, and its examples as doctests."""
    lines = []
    for entry in (entry for part in CONTENTS for entry in documented(part)):
        lines.append(entry.target.__module__ if entry.is_result else "celoop")
        called = parameters(entry.target) if entry.parameters is not None else []
        lines.append(" ".join([" ", entry.name, *called]))
        lines += [" ".join([" ", m.name, *parameters(m.target)]) for m in entry.methods]
        lines += [f"  {entry.name}.{name}" for name in entry.attributes]
        if example := entry.parts.get("Example"):
            (HERE / "examples_0_2" / f"{entry.name}.doctest").write_text(example + "\n", "utf-8")
    (HERE / "interface_0_2.txt").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    sys.path.insert(0, str(Path(sys.argv[1], "tests")))
    write_examples(Path(sys.argv[1]), HERE / "examples_0_2")
    write_api()
    write_projects()
