"""A user's mistake gets a short message, a non-zero exit and no traceback."""

import pytest

from helpers.projects import celoop, write_project


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({"loop": {"batchsize": 3}}, [], "'batch_size'"),
        ({"calculator": {"kind": "none"}}, [], "nothing to fit"),
        ({"clusters": {"cutoffs": {6: 30}}}, [], "limit"),
        ({"compositions": {"end_members": ["Cu", "Pt"]}}, [], "Pt"),
        ({"data": ["nowhere/"]}, [], "nowhere"),
        ({}, ["--stage", "fit"], "No batch is finished"),
        ({}, ["--stage", "fitting"], "fit_l0l2"),
    ],
)
def test_run(tmp_path, changes, arguments, message):
    output = celoop("run", write_project(tmp_path, **changes), *arguments, ok=False)
    assert message in output
    assert len(output.splitlines()) <= 5, output
    assert not list(tmp_path.glob("calculations/*"))


@pytest.mark.parametrize("verb", ["run", "status"])
def test_a_folder_that_is_no_project(tmp_path, verb):
    assert "celoop init" in celoop(verb, tmp_path / "absent", ok=False)
    assert not (tmp_path / "absent").exists()


def test_init_overwrites_nothing(tmp_path):
    before = (write_project(tmp_path) / "config/config.yaml").read_text()
    assert "exists already" in celoop("init", tmp_path, ok=False)
    assert (tmp_path / "config/config.yaml").read_text() == before
    assert "cu-ag-au" in celoop("init", tmp_path, "--example", "brass", ok=False)
