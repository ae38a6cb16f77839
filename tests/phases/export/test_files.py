import csv
import json

import pytest
from pymatgen.core import Structure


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
    assert phase["tdb_name"] == "DISORDERED" and summary["tdb_quality"] == "good"
    assert max(row["x"] for row in summary["tdb_boundary_errors"][:4]) < 0.02
