import pytest

from celoop.campaign.config.root import load_config
from celoop.campaign.project import Project
from celoop.modelling.dataset import Dataset
from celoop.stages.featurize import featurize
from celoop.stages.parse import parse
from helpers.projects import ROOT

EXAMPLE = ROOT / "config/examples/li-mn-v-ti-o-f-chgnet"


@pytest.fixture(scope="session")
def shipped_and_thermal(shared, tmp_path_factory):
    """The example's space and results, and 60 large thermal cells that it never saw."""
    sets = []
    for file in (
        EXAMPLE / "chgnet_relaxed.extxyz.gz",
        shared / "data/thermal/li_mn_v_ti_o_f.extxyz.gz",
    ):
        config = load_config(EXAMPLE / "config/config.yaml", {"data": [str(file)]})
        project = Project(tmp_path_factory.mktemp("oxide"), config)
        parse(project, 0)
        featurize(project, 0)
        sets.append(Dataset.load(project.iteration(0).features))
    return project.space, *sets
