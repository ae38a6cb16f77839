"""A config that a release took names its calculations as it did then."""

import json
from pathlib import Path

import pytest

from celoop.calculators.settings import CalculatorSettings
from celoop.calculators.store import Request, Store, calculation_id
from celoop.calculators.vasp.identity import settings_to_continue
from celoop.campaign.history import load_history
from celoop.campaign.project import Project
from celoop.lattice.ordering import Ordering

HERE = Path(__file__).parent
RELEASED = [json.loads(line) for line in (HERE / "ids.jsonl").read_text().splitlines()]


@pytest.mark.parametrize("row", RELEASED, ids=lambda row: row["id"])
def test_settings_give_the_released_id(row, tmp_path):
    calculator, store = CalculatorSettings(**row["calculator"]), Store(tmp_path)
    requests = [Request(other["id"], {}, {}, other["stored"]) for other in RELEASED]
    settings = settings_to_continue(store, requests, calculator)
    assert calculation_id("an ordering", settings) == row["id"]
    # In a new project, the tags that rescue a run are no part of an id.
    if "ISYM" not in json.dumps(row["calculator"]):
        assert calculation_id("an ordering", calculator.fingerprint()) == row["id"]


@pytest.mark.parametrize("name", ["finished", "waiting", "two_levels", "waiting_0_2"])
def test_orderings_give_the_released_id(name):
    project = Project(HERE / "projects" / name)
    requests = project.store.requests()
    keys = [Ordering.from_dict(project.lattice, request.ordering).key for request in requests]
    settings = load_history(project).settings
    assert len(keys) >= 5
    assert [calculation_id(key, settings) for key in keys] == project.store.ids()
