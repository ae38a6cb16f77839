"""Other programs must read a phase's CIF back as the same structure."""

import ase.io
import numpy as np
import pytest
from pymatgen.analysis.structure_matcher import StructureMatcher
from pymatgen.core import Structure
from pymatgen.io.ase import AseAtomsAdaptor
from pymatgen.io.cif import CifFile

from celoop import Lattice, Ordering
from celoop.lattice.supercell import Supercell
from celoop.phases.export.cif import phase_cif
from celoop.phases.order.phase import Phase, ordering_of
from celoop.readers.cif_species import site_species

FCC = 2 * (1 - np.eye(3))
CUBE = 1 - 2 * np.eye(3)
HEXAGONAL = [[3.2, 0, 0], [-1.6, 1.6 * 3**0.5, 0], [0, 0, 5.1]]
LATTICES = {
    "fcc": (FCC, [[0, 0, 0]], [["Cu", "Au"]]),
    "diamond": (1.4 * FCC, [[0, 0, 0], [0.25] * 3], [["Si", "Ge"]] * 2),
    "rocksalt": (FCC, [[0, 0, 0], [0.5] * 3], [["Li+", "Mn3+"], ["O2-"]]),
    "interstitial": (
        HEXAGONAL,
        [[1 / 3, 2 / 3, 0.25], [2 / 3, 1 / 3, 0.75], [0, 0, 0], [0, 0, 0.5]],
        [["Zr"]] * 2 + [["O", "Vacancy"]] * 2,
    ),
}


def written(phase, folder):
    (folder / "phase.cif").write_text(text := phase_cif(phase))
    return folder / "phase.cif", next(iter(CifFile.from_str(text).data.values()))


@pytest.mark.parametrize("name", LATTICES)
def test_random_orderings_come_back(name, tmp_path):
    lattice, rng = Lattice.build(*LATTICES[name]), np.random.default_rng(0)
    matcher = StructureMatcher(ltol=1e-3, stol=1e-3, angle_tol=0.01, scale=False)
    for matrix in (np.eye(3), np.diag([1, 1, 2]), CUBE, [[2, 1, 0], [-1, 1, 0], [0, 0, 1]]):
        cell = Supercell(lattice, matrix)
        ordering = ordering_of(cell, rng.integers(2, size=cell.size * len(lattice.active)))
        phase = Phase.of(ordering, "ground state")
        (file, block), own = written(phase, tmp_path), ordering.to_structure()
        read = Structure.from_file(file)
        assert matcher.fit(read, own)
        atoms = AseAtomsAdaptor.get_structure(ase.io.read(file, fractional_occupancies=False))
        assert matcher.fit(atoms, own.remove_oxidation_states())
        assert sum(map(int, block["_atom_site_symmetry_multiplicity"])) == len(read) == len(atoms)
        assert int(block["_space_group_IT_number"]) == own.get_space_group_info()[1]


def test_a_partly_ordered_phase_has_its_wyckoff_sites_and_occupancies(tmp_path):
    cell = Supercell(Lattice.build(*LATTICES["fcc"]), CUBE)
    pattern = np.array([[0.2, 0.8], *[[0.9, 0.1]] * 3])
    file, block = written(Phase(cell, pattern, "found"), tmp_path)
    assert block["_space_group_name_H-M_alt"] == "P m -3 m"
    sites = zip(
        block["_atom_site_symmetry_multiplicity"], block["_atom_site_Wyckoff_symbol"], strict=True
    )
    assert set(map("".join, sites)) in ({"1a", "3c"}, {"1b", "3d"})
    assert sorted(site.species["Au"] for site in Structure.from_file(file)) == [0.1, 0.1, 0.1, 0.8]
    atoms = ase.io.read(file)
    shares = [atoms.info["occupancy"][str(kind)]["Au"] for kind in atoms.arrays["spacegroup_kinds"]]
    assert sorted(shares) == [0.1, 0.1, 0.1, 0.8]


def test_spin_states_are_kept_in_the_labels(tmp_path):
    lattice = Lattice.build(FCC, [[0, 0, 0]], [["Al", "Fe_up", "Fe_down"]])
    layered = Ordering(Supercell(lattice, np.diag([1, 1, 2])), np.array([1, 2]))
    file, block = written(Phase.of(layered, "ground state", reversal=True), tmp_path)
    assert sorted(site_species(block)) == ["Fe_down", "Fe_up"]
    assert block["_space_group_IT_number"] == "166"
    assert set(ase.io.read(file).symbols) == {"Fe"}

    mixed = Phase.disordered(lattice, np.array([[0.5, 0.25, 0.25]]), reversal=True)
    file, block = written(mixed, tmp_path)
    assert site_species(block) == ["Al", "Fe_up", "Fe_down"]
    assert Structure.from_file(file).composition.as_dict() == {"Al": 2, "Fe": 2}
