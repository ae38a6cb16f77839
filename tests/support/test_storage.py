import csv
import io
import json

import numpy as np
import pytest

from celoop.support import storage
from celoop.support.errors import InputError


def test_round_trips(tmp_path):
    storage.write_json(tmp_path / "a.json", "thing", {"x": np.arange(3), "y": np.float64(0.1)})
    assert storage.read_json(tmp_path / "a.json", "thing") == {"x": [0, 1, 2], "y": 0.1}
    storage.write_npz(tmp_path / "a.npz", "thing", {"ids": np.array(["é", "b"])})
    assert storage.read_npz(tmp_path / "a.npz", "thing")["ids"].tolist() == ["é", "b"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": "celoop.thing", "format_', "not whole JSON"),
        ("[1]", "not a celoop thing"),
        (json.dumps({"format": "celoop.other", "format_version": 1}), "not a celoop thing"),
        (json.dumps({"format": "celoop.thing", "format_version": 99}), "Upgrade celoop"),
    ],
)
def test_foreign_files_are_refused(tmp_path, text, message):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(InputError, match=message):
        storage.read_json(tmp_path / "a.json", "thing")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    storage.write_text(tmp_path / "a", "old")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(storage.os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        storage.write_text(tmp_path / "a", "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


def test_text_in_csv_is_no_formula():
    text = storage.csv_text(list("abcd"), [["=1+1", -1.5, "-2.5", None]])
    assert list(csv.reader(io.StringIO(text)))[1] == ["'=1+1", "-1.5", "-2.5", ""]
