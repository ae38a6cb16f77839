"""Targets other than energies, and the memory of a fit."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from celoop import (
    ClusterSpace,
    Dataset,
    FitSettings,
    InputError,
    Lattice,
    enumerate_structures,
    fit_fixed,
    fit_model,
)

FCC = Lattice.build([[0, 2, 2], [2, 0, 2], [2, 2, 0]], [[0, 0, 0]], [["Cu", "Au"]])
SPACE = ClusterSpace(FCC, {2: 3.0})
STRUCTURES = list(enumerate_structures(FCC, [1, 2, 3]))
VOLUMES = [11.8 * s.composition["Cu"] + 17.0 * s.composition["Au"] for s in STRUCTURES]


def test_a_target_stays_with_its_rows_and_is_never_taken_for_energies(tmp_path):
    made = Dataset.from_structures(STRUCTURES, VOLUMES, SPACE, target=("volume", "Å³"))
    made.subset(np.arange(8)).save(tmp_path / "rows.npz")
    rows = Dataset.load(tmp_path / "rows.npz")
    assert (rows.target.name, rows.target.unit) == ("volume", "Å³")
    vegard = fit_fixed(rows, SPACE, FitSettings(), "l0l2", mu0=1e-6, mu2=1e-6)
    assert np.abs(vegard) == pytest.approx([14.4, 2.6, 0])
    with pytest.raises(InputError, match="holds volume in Å³"):
        fit_model(rows, SPACE, FitSettings(), "l0l2")
    with pytest.raises(InputError, match="holds volume in Å³"):
        fit_fixed(rows, SPACE, FitSettings(), "l0l2_gs", mu0=1e-6, mu2=1e-6)


@pytest.mark.parametrize("papers", [False, True])
def test_a_fit_makes_no_matrix_of_rows_by_rows(papers):
    pool, count = Dataset.from_structures(STRUCTURES, VOLUMES, SPACE), 3000
    noise = np.random.default_rng(0).normal(0, 0.002, count)
    rows = pool.subset(np.arange(count) % len(pool))
    rows, settings = replace(rows, energies=noise), FitSettings(nested=False).settled(papers)
    fit_model(rows.subset(np.arange(30)), SPACE, settings, "l0l2")  # Loads the compiled code.
    tracemalloc.start()
    fit_model(rows, SPACE, settings, "l0l2")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * count**2 / 3
