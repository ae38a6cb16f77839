from dataclasses import replace

import pytest

from celoop.modelling.dataset import Dataset
from celoop.modelling.entries import load_entries, save_entries
from celoop.stages.featurize import featurize
from celoop.support.errors import InputError


def test_only_accepted_structures_become_rows_and_energies_are_per_cell(finished):
    files = finished.iteration(2)
    first, *rest = load_entries(files.entries, finished.lattice)
    save_entries(files.entries, [replace(first, status="excluded"), *rest])
    featurize(finished, 2)
    data = Dataset.load(files.features)
    assert data.ids.tolist() == [entry.id for entry in rest]
    assert data.energies == pytest.approx([e.energy_ev / e.ordering.n_atoms for e in rest])
    assert data.features.shape == (len(rest), len(finished.space))


def test_too_few_structures_stop_the_loop_once_with_their_reasons(finished):
    finished.iteration(3).batch.unlink()
    path = finished.iteration(2).entries
    first, *rest = load_entries(path, finished.lattice)
    save_entries(path, [first, *(replace(e, status="rejected", reason="bent") for e in rest)])
    with pytest.raises(InputError, match=r"(?s)Only 1 of 16.*15 × bent"):
        featurize(finished, 2)
    featurize(finished, 2)
    assert not Dataset.load(finished.iteration(2).features).fittable
