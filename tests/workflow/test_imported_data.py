"""From existing files to a model and a report, through the real command line."""

import pytest
from helpers.projects import celoop, ledger, summary, write_project


def test_a_saved_smol_project_becomes_a_model_that_predicts_its_data(shared, tmp_path):
    data = shared / "data/lno"
    config = {
        "lattice": {"file": str(data / "prim.json")},
        "clusters": {"cutoffs": {2: 5.0}, "ewald": True},
        "data": [str(data / "original.mson.gz"), str(data / "entries.json.gz")],
        "studies": {"enabled": False},
    }
    celoop("run", write_project(tmp_path, config), "--cores", 1)
    rows = ledger(tmp_path)
    assert len(rows) == 27 + 31
    assert sum(row["status"] == "duplicate" for row in rows) == 27
    assert any(row["status"] == "rejected" and "Ni2+" in row["reason"] for row in rows)
    assert summary(tmp_path)["status"] == "fitted" and (tmp_path / "results/report.html").exists()
    printed = celoop("predict", tmp_path / "results/model.json", data / "original.mson.gz")
    predicted = [float(line.split(",")[-1]) for line in printed.splitlines() if ".gz#" in line]
    assert predicted == pytest.approx([float(row["energy_ev"]) for row in rows[:27]], abs=0.3)
