"""The examples that follow the paper."""

import shutil

import pytest
from pymatgen.core import Structure

from celoop.campaign.checks.named import resolve_checks
from celoop.campaign.checks.structures import named_orderings
from celoop.campaign.config.root import load_config
from celoop.campaign.project import Project
from celoop.campaign.proposals.batch import choose_batch
from celoop.modelling.entries import load_entries
from celoop.stages.parse import parse
from helpers.projects import ROOT

EXAMPLES = ROOT / "config" / "examples"


@pytest.mark.parametrize(
    ("name", "terms", "preset"), [("li-mn-v-ti-o-f", 162, "pbe+u"), ("li-mn-ti-o", 1475, "scan")]
)
def test_the_papers_spaces_switch_to_chgnet_by_one_setting(name, terms, preset):
    project = Project(EXAMPLES / name)
    assert len(project.space) == terms
    assert (project.config.calculator.kind, project.config.calculator.vasp.preset) == (
        "vasp",
        preset,
    )
    switched = load_config(project.config_file, {"calculator": {"kind": "chgnet"}})
    assert switched.calculator.fingerprint()["kind"] == "chgnet"


@pytest.mark.parametrize(
    ("name", "group", "li_neighbours"),
    [
        ("spinel_Mn2O4", "Fd-3m", set()),
        ("spinel_Li0.5Mn2O4", "F-43m", {4}),
        ("spinel_LiMn2O4", "Fd-3m", {4}),
        ("spinel_Li2Mn2O4", "Fd-3m", {6}),
        ("spinel_Li_octahedral", "R-3m", {6}),
        ("layered_Li_octahedral", None, {6}),
        ("layered_Li_tetrahedral", None, {4}),
    ],
)
def test_the_named_structures_are_what_they_are_called(name, group, li_neighbours):
    structure = Structure.from_file(EXAMPLES / "li-mn-ti-o" / "structures" / f"{name}.cif")
    assert structure.charge == 0
    structure.remove_oxidation_states()
    shells = [structure.get_neighbors(site, 2.2) for site in structure if site.specie.Z == 3]
    assert {sum(site.specie.Z == 8 for site in shell) for shell in shells} == li_neighbours
    if group:
        assert structure.get_space_group_info()[0] == group
    else:
        assert structure.remove_species(["Li"]).get_space_group_info()[0] == "R-3m"


def test_the_named_structures_open_the_first_batch():
    project = Project(EXAMPLES / "li-mn-ti-o")
    named = {ordering.key for ordering in named_orderings(project)}
    assert len(named) == 7
    assert {proposal.ordering.key for proposal in choose_batch(project, 1, [], 7)} == named


def test_the_shipped_results_are_all_accepted_and_labelled_as_chgnets(tmp_path):
    project = Project(shutil.copytree(EXAMPLES / "li-mn-v-ti-o-f-chgnet", tmp_path / "copy"))
    parse(project, 0)
    entries = load_entries(project.iteration(0).entries)
    assert [(entry.status, entry.method) for entry in entries] == [("accepted", "CHGNet")] * 487


def test_the_second_systems_shipped_results_hold_every_named_structure(tmp_path):
    project = Project(shutil.copytree(EXAMPLES / "li-mn-ti-o-chgnet", tmp_path / "copy"))
    parse(project, 0)
    entries = load_entries(project.iteration(0).entries, project.lattice)
    assert [entry.method for entry in entries] == ["CHGNet"] * 1137
    assert sum(entry.status == "accepted" for entry in entries) >= 1136
    named = resolve_checks(project, 0)
    assert len(named.ids) == 7 and not named.notes
