import gzip
import json

import numpy as np
import pytest
from pymatgen.core import Structure

from celoop.campaign.checks.named import resolve_checks
from celoop.campaign.checks.structures import named_orderings
from celoop.campaign.project import Project
from celoop.lattice.mapping.structure import map_structure
from celoop.lattice.ordering import Ordering
from celoop.lattice.supercell import Supercell
from celoop.modelling.checks.physics import PhysicsChecks, physics_scorer
from celoop.modelling.dataset import Dataset
from celoop.support.errors import InputError
from helpers.planted import entry, oxide
from helpers.projects import write_project

LI, MN3, MN4, EMPTY = range(4)
PROFILE = {"host": "MnO2", "metal_energy_ev": -2.0}


def ordering(project, lengths, cations):
    return Ordering(Supercell(project.lattice, np.diag(lengths)), [*cations, *[0] * len(cations)])


def ledger(project):
    """Layered LixMnO2 at 4 V and then 3 V, and two lower structures of other frameworks."""
    structures = [
        ((2, 1, 1), [MN4, EMPTY], -20.0),
        ((2, 2, 1), [MN3, MN4, LI, EMPTY], -46.0),
        ((2, 1, 1), [MN3, LI], -25.5),
        ((2, 2, 1), [MN3, MN3, LI, LI], -50.0),
        ((4, 1, 1), [MN3, MN3, LI, LI], -51.4),
        ((4, 1, 1), [MN3, MN4, LI, EMPTY], -46.2),
    ]
    status = {3: "duplicate"}
    return [
        entry(i, ordering(project, lengths, cations), energy, status=status.get(i, "accepted"))
        for i, (lengths, cations, energy) in enumerate(structures)
    ]


def checked(project, entries=None):
    entries = entries or ledger(project)
    named = resolve_checks(project, 0, entries)
    return PhysicsChecks(Dataset.from_entries(entries, project.space), named), named


@pytest.mark.parametrize(
    ("choice", "voltages"),
    [
        ({}, [4.2, 3.2]),
        ({"framework": "id0"}, [4.0, 3.0]),
        ({"structures": ["id0", "runs/1", "runs/3"]}, [4.0, 3.0]),
        ({"structures": ["runs/[0-4]"], "host": "Mn2O4"}, [4.0, 3.4]),
    ],
)
def test_ways_of_choosing_the_structures_of_a_profile(tmp_path, choice, voltages):
    checks, named = checked(oxide(tmp_path, checks={"voltages": [PROFILE | choice]}))
    assert checks.reference.profiles[0].voltages == pytest.approx(voltages)
    assert not named.notes


@pytest.mark.parametrize(("per", "expected"), [("cell", 0.4), ("Li", 0.2), ("atom", 0.05)])
def test_a_file_names_the_equivalent_entry_in_any_cell(tmp_path, per, expected):
    difference = {"first": "layered.cif", "second": "runs/4", "per": per}
    project = oxide(tmp_path, checks={"differences": [difference]})
    layered = ordering(project, (1, 2, 2), [LI, MN3, LI, MN3])
    layered.to_structure().to(str(tmp_path / "layered.cif"))
    assert checked(project)[0].reference.differences == pytest.approx([expected])
    assert [each.key for each in named_orderings(project)] == [layered.key]


def test_what_cannot_be_checked_is_explained_and_the_rest_is_kept(tmp_path):
    project = oxide(
        tmp_path,
        checks={
            "voltages": [
                PROFILE | {"structures": ["id0", "id2", "typo"]},
                PROFILE | {"ion": "Na"},
                PROFILE | {"host": "LiMnO2"},
                PROFILE | {"host": "Mn2O3"},
            ],
            "differences": [
                {"first": "id0", "second": "id2"},
                {"first": "runs/*", "second": "id2"},
                {"first": "id9", "second": "id2"},
                {"first": "moved.cif", "second": "id2"},
            ],
        },
    )
    start = ordering(project, (6, 1, 1), [LI, LI, LI, MN3, MN3, MN3])
    start.to_structure().to(str(tmp_path / "moved.cif"))
    entries = ledger(project)
    entries.append(entry(8, entries[2].ordering, -25.0, status="duplicate", proposed=start))
    entries.append(entry(9, entries[2].ordering, None, status="failed", reason="out of time"))
    checks, named = checked(project, entries)
    causes = [
        *("typo is not an id", "Na is not an element", "without Li", "and has 0"),
        *("differ in composition", "name one", "out of time", "relaxed to another ordering"),
    ]
    assert all(cause in note for cause, note in zip(causes, named.notes, strict=True))
    assert checks.reference.profiles[0].voltages == pytest.approx([3.5])


def test_an_unreadable_file_is_refused_before_anything_is_calculated(tmp_path):
    (tmp_path / "bad.cif").write_text("not a structure")
    project = oxide(tmp_path, checks={"differences": [{"first": "bad.cif", "second": "id0"}]})
    with pytest.raises(InputError, match=r"bad\.cif, named under `checks`"):
        named_orderings(project)


def test_the_score_ranks_models_and_sees_only_its_own_rows(tmp_path):
    project = oxide(tmp_path, checks={"voltages": [PROFILE]})
    checks, named = checked(project)
    dataset = checks.dataset

    def model(shift):
        energies = dataset.energies + shift * np.isin(dataset.ids, ["id1", "id5"])
        return np.linalg.lstsq(dataset.features, energies, rcond=None)[0]

    score = physics_scorer(dataset, named)
    assert score(model(0)) == (0, 0, 0)
    # 0.01 eV per primitive cell is 0.02 per MnO2, over half an ion.
    assert score(model(0.01)) == (0, 0, 0.04)
    assert score(model(0.5)) == (1, 2, 2.0)
    fold = dataset.subset(~np.isin(dataset.ids, ["id1", "id5"]))
    assert physics_scorer(fold, named)(model(0.5)) == (0, 0, 0)


def test_the_spinel_profile_of_real_dft(tmp_path, shared):
    folder = shared / "data/lmo_drx"
    raw = json.loads(gzip.decompress((folder / "entries.json.gz").read_bytes()))
    spinels = [57, 12, 379, 329, 319]
    structures = {i: Structure.from_dict(raw[i]["structure"]) for i in [*spinels, 114]}
    config = {
        "lattice": {"file": str(folder / "prim.json")},
        "clusters": {"cutoffs": {2: 3.0}},
        "checks": {"voltages": [{"host": "Mn2O4", "metal_energy_ev": -1.9, "framework": "id379"}]},
    }
    project = Project(write_project(tmp_path, config))
    entries = [
        entry(i, map_structure(project.lattice, structure).ordering, raw[i]["energy"])
        for i, structure in structures.items()
    ]
    per_unit = [
        2 * raw[i]["energy"] / structures[i].composition.element_composition["Mn"] for i in spinels
    ]
    profile = checked(project, entries)[0].reference.profiles[0]
    assert profile.contents.tolist() == [0, 0.5, 1, 1.5, 2]
    assert profile.voltages == pytest.approx(-1.9 - np.diff(per_unit) / 0.5)
