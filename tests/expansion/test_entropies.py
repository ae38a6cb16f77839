"""A model's coefficients at a temperature. Nothing may pass over its entropies in silence."""

import json

import numpy as np
import pytest
from ase.build import bulk
from ase.units import kB

from celoop import ClusterExpansion, ClusterSpace, InputError, Lattice, MonteCarlo, phase_diagram
from helpers.projects import ROOT

FCC = Lattice.build([[0, 2, 2], [2, 0, 2], [2, 2, 0]], [[0, 0, 0]], [["Cu", "Au"]])
PLAIN = ClusterExpansion(ClusterSpace(FCC, {2: 3.0}), [-3.5, 0, 0.06])
WARM = ClusterExpansion(PLAIN.space, PLAIN.coefficients, entropies=[3, 0, 0.5])
COPPER = bulk("Cu", a=4) * 2


def test_the_free_energy_is_e_less_ts():
    assert WARM.at(600).predict(COPPER) == pytest.approx(8 * (-3.44 - 600 * kB * 3.5), abs=1e-5)
    assert WARM.at(600).entropies is None and PLAIN.at(600) is PLAIN
    assert WARM.at(0).predict(COPPER) == WARM.predict(COPPER) == PLAIN.predict(COPPER)


def test_a_free_energy_is_not_judged_by_the_hull_of_energies():
    fitted = ClusterExpansion.load(ROOT / "tests/release/projects/data_only/results/model.json")
    fitted.entropies = np.eye(len(fitted.space))[0] * 5
    assert fitted.at(1000).doubts(COPPER) == []


def test_only_entropies_raise_the_format_past_what_the_releases_read(tmp_path):
    for model, version in ((PLAIN, 1), (WARM, 2)):
        model.save(tmp_path / "model.json")
        assert json.loads((tmp_path / "model.json").read_text())["format_version"] == version
        loaded = ClusterExpansion.load(tmp_path / "model.json")
        assert loaded.at(900).coefficients.tolist() == model.at(900).coefficients.tolist()


def test_what_cannot_honour_entropies_refuses_them():
    with pytest.raises(InputError, match="entropies"):
        MonteCarlo(WARM, COPPER, 600)
    with pytest.raises(InputError, match="entropies"):
        phase_diagram(WARM, temperatures=[600], precision="coarse")


def test_bad_entropies_and_temperatures_are_refused():
    for entropies in ([1, 2], [0, np.nan, 0]):
        with pytest.raises(InputError, match="entropy"):
            ClusterExpansion(PLAIN.space, PLAIN.coefficients, entropies=entropies)
    for temperature in (-1, np.nan, np.inf):
        with pytest.raises(InputError, match="temperature"):
            WARM.at(temperature)
