from dataclasses import dataclass
from pathlib import Path

import pytest

from helpers.vasp import VaspDouble
from helpers.vasp_projects import celoop, write_vasp_project


@dataclass(frozen=True)
class Campaign:
    folder: Path
    double: VaspDouble


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """The campaign as it goes when nothing fails. Not to be changed."""
    root = tmp_path_factory.mktemp("undisturbed")
    double = VaspDouble(root / "double")
    celoop("run", write_vasp_project(root / "project", double), "--cores", 1)
    return Campaign(root / "project", double)


@pytest.fixture
def double(tmp_path):
    double = VaspDouble(tmp_path / "double")
    yield double
    double.mend()
