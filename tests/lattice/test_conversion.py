"""Every public function that takes a structure takes ASE's Atoms and an Ordering too."""

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk

from celoop import (
    ClusterExpansion,
    ClusterSpace,
    Dataset,
    InputError,
    Lattice,
    MonteCarlo,
    enumerate_structures,
    map_structure,
    orderings_in,
)

FCC = Lattice.build([[0, 2, 2], [2, 0, 2], [2, 2, 0]], [[0, 0, 0]], [["Cu", "Au"]])
MODEL = ClusterExpansion(ClusterSpace(FCC, {2: 3.0}), [-3.5, 0, 0.06])


@pytest.mark.parametrize("form", ["atoms", "ordering"])
def test_cu3au_in_either_form(form):
    atoms = bulk("Cu", a=3.9, cubic=True)
    atoms.symbols[0] = "Au"
    given = atoms if form == "atoms" else map_structure(FCC, atoms).ordering
    # Half of the nearest neighbours are unlike, so the pair's correlation is zero.
    assert np.abs(MODEL.space.features(given)) == pytest.approx([1, 0.5, 0])
    assert MODEL.predict(given) == pytest.approx(-14) and MODEL.doubts(given) == []
    assert np.isnan(MODEL.standard_errors([given])).all()
    assert MonteCarlo(MODEL, given, 300).energy == pytest.approx(-14)
    assert map_structure(FCC, given, start=given).ordering.counts == {"Cu": 3, "Au": 1}
    assert Dataset.from_structures([given] * 2, [4, 8], MODEL.space).energies.tolist() == [1, 2]
    assert orderings_in(given)[0][1].counts == {"Cu": 3, "Au": 1}


def test_a_prim_as_atoms_with_occupancies_or_as_an_ordering(tmp_path):
    FCC.to_structure().to(filename=tmp_path / "prim.cif")
    atoms = ase.io.read(tmp_path / "prim.cif")
    for prim in (atoms, map_structure(FCC, bulk("Cu", a=4)).ordering):
        assert Lattice.from_structure(prim).species == FCC.species
        assert len(ClusterSpace(prim, {2: 3.0})) == 3
        assert len(list(enumerate_structures(prim, [1, 2]))) == 4


def test_atoms_keep_their_oxidation_states_and_need_a_cell():
    sites = [["Li+", "Mn2+", "Mn3+"], ["O2-"]]
    rocksalt = Lattice.build(FCC.cell, [[0, 0, 0], [0.5, 0.5, 0.5]], sites)
    atoms = bulk("MnO", "rocksalt", a=4.1)
    atoms.set_array("oxi_states", np.array([3.0, -2.0]))
    assert map_structure(rocksalt, atoms, allow_charged=True).ordering.charge == 1
    with pytest.raises(InputError, match="no periodic cell"):
        MODEL.predict(Atoms("Cu"))
