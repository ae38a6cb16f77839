"""An old project's defaults are recorded once, and only the record counts afterwards."""

import shutil

import pytest

from celoop.campaign.history import load_history
from celoop.campaign.project import Project
from celoop.campaign.run.stamps import stamp_path, write_stamps
from celoop.support.errors import InputError
from helpers.projects import ROOT

PROJECTS = ROOT / "tests/release/projects"


def begin_run(folder):
    project = Project(folder)
    write_stamps(project, load_history(project))
    return project


def test_the_record_outlives_every_trace_of_the_release_and_can_be_edited(tmp_path):
    folder = shutil.copytree(PROJECTS / "finished", tmp_path / "old")
    record = folder / "config/inherited.yaml"
    assert Project(folder).config.fit.is_papers and not record.exists()
    parsed = stamp_path(begin_run(folder), "parse").read_text()
    for name in ("calculations", "results", ".celoop"):
        shutil.rmtree(folder / name)
    kept = Project(folder)
    assert kept.config.fit.is_papers and kept.config.loop.convergence.max_cv_change
    assert kept.inherited.lenient_mapping and kept.inherited.boxed_lattice

    edited = record.read_text().replace(": true", ": false")
    record.write_text(edited)
    project = begin_run(folder)
    assert not project.config.fit.is_papers and record.read_text() == edited
    assert stamp_path(project, "parse").read_text() != parsed
    record.write_text("cv_test: true")
    with pytest.raises(InputError, match=r"inherited\.yaml.*cv_tests"):
        begin_run(folder)


@pytest.mark.parametrize("name", ["two_levels", "data_only", "waiting_0_2"])
def test_a_project_of_the_second_release_inherits_nothing(tmp_path, name):
    folder = shutil.copytree(PROJECTS / name, tmp_path / name)
    shutil.rmtree(folder / ".celoop")
    assert not any(begin_run(folder).inherited.model_dump().values())
    assert [path.name for path in (folder / "config").iterdir()] == ["config.yaml"]
