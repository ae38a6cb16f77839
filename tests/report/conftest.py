from dataclasses import replace

import pytest

from celoop.modelling.entries import Entry
from celoop.report.page import write_report
from helpers.planted import fit_entries, oxide, planted_entries

MARKUP = "</script><img src=x onerror=alert(1)><b>$a_$ & é"


@pytest.fixture(scope="session")
def markup():
    return MARKUP


@pytest.fixture(scope="session")
def oxide_project(tmp_path_factory):
    """Every check, an outlier, a long ledger, and markup wherever a user's text goes."""
    folder = tmp_path_factory.mktemp("oxide")
    entries = planted_entries(oxide(folder), [2, 3, 4, 5, 6], noise=0.03)
    first, second, third, *_ = (each for each in entries if each.formula == "Li2 Mn2 O4")
    entries[entries.index(third)] = replace(third, energy_ev=third.energy_ev + 4)
    entries = [replace(each, source=f"{MARKUP}/{each.id}") for each in entries]
    entries += [
        Entry(f"bad{i}", f"{MARKUP}/{i}", 0, "rejected", f"strained by {i}% {MARKUP}")
        for i in range(10_000)
    ]
    project = oxide(
        folder,
        fit={"preserve_ground_states": True},
        checks={
            "voltages": [{"name": MARKUP, "host": "MnO2", "metal_energy_ev": -2.0}],
            "differences": [
                {"name": MARKUP, "first": first.id, "second": second.id, "per": "Li"},
                {"first": MARKUP + "/absent", "second": second.id},
            ],
        },
    )
    fit_entries(project, entries)
    write_report(project, 0)
    return project
