"""Every public function that takes a structure takes ASE's Atoms and an Ordering too."""

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from pymatgen.io.ase import AseAtomsAdaptor

from celoop import (
    ClusterExpansion,
    ClusterSpace,
    Dataset,
    InputError,
    Lattice,
    MonteCarlo,
    channels,
    diffuse_scattering,
    enumerate_structures,
    map_structure,
    orderings_in,
    warren_cowley,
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


@pytest.mark.parametrize("form", [lambda atoms: atoms, AseAtomsAdaptor.get_structure])
def test_observables_find_the_lattice_of_a_structure(form):
    atoms = bulk("Cu", a=3.9, cubic=True)
    atoms.symbols[0] = "Au"
    alphas = [pairs["Cu", "Au"] for _, pairs in warren_cowley(form(atoms), shells=2)]
    assert alphas == pytest.approx([-1 / 3, 1])
    plane = diffuse_scattering([form(atoms * 2)] * 2, extent=1)
    assert sorted(np.abs(plane.hkl[np.nanargmax(plane.intensity)])) == [0, 0, 1]
    layered = bulk("LiO", "rocksalt", a=4.1) * (2, 1, 1)
    layered.symbols[0] = "Co"
    assert channels(form(layered), "Li").tetrahedra["Li3M"] == 0.5


def test_observables_refuse_a_disordered_structure():
    with pytest.raises(InputError, match="one element on each site"):
        warren_cowley(FCC.to_structure())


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
