"""`fit_expansion` gives what a data-only project gives, from every form of data."""

import json
import shutil

import ase.io
import numpy as np
import pytest
from ase.calculators.emt import EMT
from pymatgen.io.ase import AseAtomsAdaptor

from celoop import ClusterExpansion, FitSettings, InputError, Lattice, Project, fit_expansion
from helpers.projects import ROOT, celoop, ledger, summary, write_project

# The release fitted this project, so its model owes nothing to today's code.
RELEASED = ROOT / "tests/release/projects/data_only"
DATA, LATTICE = RELEASED / "data.extxyz", Project(RELEASED).lattice
CUTOFFS, QUICK = {2: 5.0, 3: 2.8}, FitSettings(nested=False)


@pytest.fixture(scope="module")
def released():
    return ClusterExpansion.load(Project(RELEASED).model)


def test_files_give_the_model_of_a_data_only_project(released, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    LATTICE.to_structure().to(filename="prim.json")
    model = fit_expansion("prim.json", [DATA], cutoffs=CUTOFFS)
    assert [path.name for path in tmp_path.iterdir()] == ["prim.json"]
    model.save("model.json")
    model, frames = ClusterExpansion.load("model.json"), ase.io.read(DATA, ":")
    assert model.coefficients == pytest.approx(released.coefficients, abs=1e-7)
    assert model.standard_errors(frames) == pytest.approx(released.standard_errors(frames), 1e-3)
    assert model.validity.hull_energies == pytest.approx(released.validity.hull_energies)
    assert model.validity.margin_ev_per_atom == pytest.approx(released.validity.margin_ev_per_atom)
    figures = summary(RELEASED)["models"]["l0l2"]
    for key in ("cv_mev_per_atom", "nested_cv_mev_per_atom"):
        assert model.metadata[key] == pytest.approx(figures[key], rel=1e-3)
    assert len(model.metadata["left_out"]) == sum(
        r["status"] != "accepted" for r in ledger(RELEASED)
    )


@pytest.mark.parametrize("form", ["atoms", "atoms pairs", "pymatgen pairs", "ordering pairs"])
def test_objects_give_the_same_model_as_their_file(released, form):
    frames = ase.io.read(DATA, ":")
    convert = {
        "atoms pairs": ase.Atoms.copy,
        "pymatgen pairs": AseAtomsAdaptor.get_structure,
        "ordering pairs": released.space.ordering,
    }.get(form)
    data = ((convert(a), a.get_potential_energy()) for a in frames) if convert else frames
    model = fit_expansion(LATTICE, data, CUTOFFS, settings=QUICK)
    assert model.coefficients == pytest.approx(released.coefficients, abs=1e-7)


def test_bad_rows_are_left_out_and_named(released, capsys):
    frames = ase.io.read(DATA, ":")
    foreign = frames[0].copy()
    foreign.symbols[0] = "Ni"
    bad = [(foreign, -1.0), (frames[1], float("nan")), frames[2].copy()]
    model = fit_expansion(LATTICE, [*bad, *frames], CUTOFFS, settings=QUICK)
    assert model.coefficients == pytest.approx(released.coefficients, abs=1e-7)
    reasons, said = dict(model.metadata["left_out"]), capsys.readouterr().err
    for number, cause in enumerate(["It holds Ni", "not finite", "no energy"]):
        assert cause in reasons[f"data[{number}]"] and f"data[{number}]: " in said


def test_a_shared_calculator_lends_no_energy_to_other_atoms():
    frames, calculator = ase.io.read(DATA, ":6"), EMT()
    for atoms in frames:
        atoms.calc = calculator
        atoms.get_potential_energy()
    with pytest.raises(InputError, match="5 rejected, 1 accepted"):
        fit_expansion(LATTICE, frames, CUTOFFS)


@pytest.mark.parametrize(
    ("data", "cause"),
    [([], "none found"), ([3.0], r"data\[0\] is a float"), ([("POSCAR", 1.0)], "not str")],
)
def test_what_is_no_data_is_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        fit_expansion(LATTICE, data, CUTOFFS)


def test_default_cutoffs_follow_the_lattice_and_the_number_of_species():
    frames = ase.io.read(DATA, ":")
    binary = fit_expansion(LATTICE, frames[:-4], settings=QUICK)
    neighbour = 1.95 * 2**0.5
    assert binary.space.cutoffs[2] == pytest.approx(2.5 * neighbour, abs=0.01)
    errors = binary.predict_many(frames[-4:]) - [a.get_potential_energy() for a in frames[-4:]]
    assert np.abs(errors / [len(atoms) for atoms in frames[-4:]]).max() < 0.01
    five = Lattice.build(LATTICE.cell, [[0, 0, 0]], [["Cu", "Au", "Ag", "Ni", "Pd"]])
    space = fit_expansion(five, frames[:6], settings=QUICK).space
    assert len(space) <= 300 and neighbour < space.cutoffs[2] < binary.space.cutoffs[2]


def test_a_published_fit_is_repeated_and_a_switch_of_objective_is_said(tmp_path, capsys):
    shutil.copy(DATA, tmp_path)
    config = json.loads((RELEASED / "results/config.json").read_text())["config"]
    base = {key: config[key] for key in ("lattice", "clusters", "data", "studies")}
    fit = {"mu0": 4, "mu2": 1, "nested": False}
    write_project(tmp_path, base, fit=fit, seed=7)
    said = celoop("run", tmp_path, "--cores", 1)
    assert "Setting mu0 and mu2 selects `noise: uniform, prior: flat`" in said
    published, first = summary(tmp_path), ClusterExpansion.load(Project(tmp_path).model)
    assert (published["fit"]["noise"], published["seed"]) == ("uniform", 7)

    again = fit_expansion(LATTICE, DATA, CUTOFFS, settings=FitSettings(**published["fit"]), seed=7)
    assert again.coefficients == pytest.approx(first.coefficients, abs=1e-10)
    assert "selects" not in capsys.readouterr().err
    fit_expansion(LATTICE, DATA, CUTOFFS, settings=FitSettings(**fit))
    assert "selects" in capsys.readouterr().err


def test_published_penalties_with_their_objective_give_the_published_model(released):
    keys = {key: released.metadata[key] for key in ("noise", "prior")}
    settings = FitSettings(**keys, **released.metadata["hyperparameters"], nested=False)
    model = fit_expansion(LATTICE, DATA, CUTOFFS, settings=settings)
    assert model.coefficients == pytest.approx(released.coefficients, abs=1e-7)


def test_the_opening_lines_of_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    LATTICE.to_structure().to(filename="prim.cif")
    (tmp_path / "vasp_runs").mkdir()
    shutil.copy(DATA, "vasp_runs")
    exec((ROOT / "docs/python.md").read_text("utf-8").split("```")[1].removeprefix("py"), {})
    assert ClusterExpansion.load("model.json").metadata["n_structures"] == 29
