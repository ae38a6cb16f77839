import csv
import json

import pytest
from pymatgen.core import Structure

from helpers.lattice_models import KELVIN, SQUARE_TC, yang


@pytest.fixture(scope="module")
def folder(gap, tmp_path_factory):
    folder = tmp_path_factory.mktemp("gap")
    gap.save(folder)
    return folder


def test_the_files_hold_the_tables_and_a_structure_for_each_phase(gap, folder):
    for name in ("boundaries", "transitions", "free_energy", "unresolved"):
        with (folder / f"{name}.csv").open(encoding="utf-8") as stream:
            assert len(list(csv.DictReader(stream))) == len(gap.table(name))
    summary = json.loads((folder / "phases.json").read_text())
    (phase,) = summary["phases"]
    assert Structure.from_file(folder / phase["structure"]).formula == "Cu0.5 Au0.5"
    assert 0 < summary["largest_path_difference_ev_per_prim"] < 1e-3
    assert max(row["x"] for row in summary["tdb_boundary_errors"][:4]) < 0.02


def test_pycalphad_redraws_the_gap(folder):
    pycalphad = pytest.importorskip("pycalphad", reason="pycalphad is a peer, and not installed")
    variables = pycalphad.variables
    database = pycalphad.Database(str(folder / "phases.tdb"))
    for share in (0.65, 0.85):
        state = {variables.T: share * SQUARE_TC * KELVIN, variables.P: 1e5, variables.X("AU"): 0.45}
        found = pycalphad.equilibrium(database, ["AU", "CU"], ["DISORDERED"], state)
        x = yang(share * SQUARE_TC)
        ends = sorted(found.X.sel(component="AU").values.ravel()[:2])
        assert ends == pytest.approx([x, 1 - x], abs=0.02)
