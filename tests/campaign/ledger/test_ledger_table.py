import csv
from dataclasses import replace

from celoop.campaign.ledger.table import Residual, update_ledger, write_ledger
from celoop.modelling.entries import Entry, load_entries, save_entries
from celoop.support.flags import Flag

FLAGGED = Entry("a", "run", 0, "accepted", flags=(Flag("unchecked", "it has no OUTCAR"),))


def row(path):
    [found] = csv.DictReader(path.read_text().splitlines())
    return found["flag"], found["reason"]


def test_flags_stand_beside_the_outlier_flag_and_survive_storage(tmp_path):
    save_entries(tmp_path / "entries.json", [FLAGGED])
    assert load_entries(tmp_path / "entries.json") == [FLAGGED]
    ledger = tmp_path / "ledger.csv"
    write_ledger(ledger, [FLAGGED], {"a": Residual(90.0, True)})
    update_ledger(ledger, [FLAGGED])
    flag, reason = row(ledger)
    assert flag == "unchecked; outlier"
    assert reason.startswith("unchecked: it has no OUTCAR. outlier: far off")


def test_a_new_flag_rewrites_the_ledger(tmp_path):
    ledger = tmp_path / "ledger.csv"
    write_ledger(ledger, [replace(FLAGGED, flags=())])
    assert row(ledger) == ("", "")
    update_ledger(ledger, [FLAGGED])
    assert row(ledger) == ("unchecked", "unchecked: it has no OUTCAR.")
