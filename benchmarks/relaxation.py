"""CPU time of a relaxation through celoop and through atomate2's maker: python relaxation.py KIND

KIND is emt or chgnet. Both get the same distorted starts and the same tolerance, on one thread.
"""

import sys
import tempfile
import time
import warnings
from contextlib import chdir
from pathlib import Path

import numpy as np
from jobflow import run_locally
from pymatgen.core import Structure

from celoop.calculators.runner import run_calculations
from celoop.calculators.settings import CalculatorSettings
from celoop.calculators.start import starting_structure
from celoop.calculators.store import Request, Store

FCC = np.array([[0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]])


def orderings(kind: str) -> list[Structure]:
    """Seeded orderings of 12 atoms: Cu-Ag-Au, or neutral Li-Mn-V-Ti-O-F rocksalts."""
    rng = np.random.default_rng(0)
    structures = []
    for _ in range(5):
        if kind == "emt":
            cell = Structure(3.9 * FCC, ["Cu"], [[0, 0, 0]]) * (2, 2, 3)
            species = list(rng.choice(["Cu", "Ag", "Au"], 12))
        else:
            cell = Structure(4.2 * FCC, ["Li", "O"], [[0, 0, 0], [0.5, 0.5, 0.5]]) * (1, 2, 3)
            cations, anions = ["Li", "Li", "Li", "Mn", "Mn", "Ti"], ["O"] * 5 + ["F"]
            species = [*rng.permutation(cations), *rng.permutation(anions)]
        structures.append(Structure(cell.lattice, list(map(str, species)), cell.frac_coords))
    return structures


def with_celoop(request: Request, settings: CalculatorSettings) -> tuple[float, int]:
    """The energy and the number of steps."""
    store = Store("calculations")
    store.submit(request)
    run_calculations(store, [request.id], settings)
    result = store.result(request.id)
    assert result is not None and result.energy_ev is not None
    return result.energy_ev, result.steps


def with_atomate2(request: Request, settings: CalculatorSettings) -> tuple[float, int]:
    """The same from atomate2, with its default optimiser."""
    from atomate2.ase.jobs import EmtRelaxMaker
    from atomate2.forcefields.jobs import ForceFieldRelaxMaker

    limits = {"steps": 500, "relax_kwargs": {"fmax": settings.relaxation.fmax_ev_per_angstrom}}
    if settings.kind == "emt":
        maker = EmtRelaxMaker(**limits)
    else:
        maker = ForceFieldRelaxMaker(force_field_name="CHGNet", **limits)
    job = maker.make(starting_structure(request, settings))
    output = run_locally(job, log=False, raise_immediately=True)[job.uuid][1].output.output
    return output.energy, output.n_steps


def main(kind: str) -> None:
    """The first structure pays for imports, and is not counted."""
    settings = CalculatorSettings.model_validate({"kind": kind})
    requests = [
        Request(str(n), structure.as_dict(), {}, settings.fingerprint())
        for n, structure in enumerate(orderings(kind))
    ]
    for relax in (with_celoop, with_atomate2):
        relax(requests[0], settings)
        start = time.process_time()
        energies, steps = zip(*(relax(request, settings) for request in requests[1:]), strict=True)
        seconds = (time.process_time() - start) / len(steps)
        per_atom = np.round(np.array(energies) / 12, 4)
        print(f"{relax.__name__}: {seconds:.2f} s, {np.mean(steps):.0f} steps, eV/atom {per_atom}")


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as folder,
        chdir(Path(folder)),
        warnings.catch_warnings(action="ignore"),
    ):
        main(sys.argv[1])
