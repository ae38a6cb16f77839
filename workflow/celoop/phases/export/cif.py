"""A phase as a CIF with its space group, Wyckoff sites and mean occupations."""

import warnings
from collections import defaultdict
from typing import Any

import numpy as np
import spglib

from celoop.lattice.species import VACANCY, charge_of, element_of, ion_of, spin_of
from celoop.phases.order.phase import Phase, active_sites, first_of_class

_OCCUPANCY_DIGITS = 4


def phase_cif(phase: Phase) -> str:
    """Return the conventional cell. Spin states are in the labels of sites, such as Fe_up_1.

    The space group tells the spin states apart, as it does any two species.
    """
    from pymatgen.core import Lattice
    from pymatgen.core.operations import SymmOp
    from pymatgen.io.cif import CifBlock

    occupants = _occupants(phase)
    crystal: Any = (phase.cell.cell, phase.cell.positions, list(map(occupants.index, occupants)))
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        found: Any = spglib.get_symmetry_dataset(crystal, symprec=1e-4)
        group: Any = spglib.get_spacegroup_type(found.hall_number)
        moves: Any = spglib.get_symmetry_from_database(found.hall_number)
    operations = [
        SymmOp.from_rotation_and_translation(*move).as_xyz_str()
        for move in zip(moves["rotations"], moves["translations"], strict=True)
    ]
    site_of = dict(zip(found.mapping_to_primitive, found.crystallographic_orbits, strict=True))
    orbits = np.array([site_of[atom] for atom in found.std_mapping_to_primitive])
    rows: list[list[Any]] = []
    atoms: dict[str, float] = defaultdict(float)
    for site in np.unique(orbits):
        positions = found.std_positions[orbits == site].round(8) % 1
        wyckoff = len(positions), found.wyckoffs[site]
        place = [f"{value:.8f}" for value in min(positions.tolist())]
        for name, share in occupants[site].items():
            atoms[element_of(name)] += len(positions) * share
            state = name[len(ion_of(name)) :] + "_" * bool(spin_of(name))
            label = f"{element_of(name)}{state}{len(rows) + 1}"
            rows.append([label, ion_of(name), *wyckoff, *place, f"{share:g}"])

    keys = ["label", "type_symbol", "symmetry_multiplicity", "Wyckoff_symbol"]
    keys += ["fract_x", "fract_y", "fract_z", "occupancy"]
    sites = {f"_atom_site_{key}": [row[i] for row in rows] for i, key in enumerate(keys)}
    loops = [{"_space_group_symop_operation_xyz": operations}, sites]
    if phase.cell.lattice.charged:
        ions = list(dict.fromkeys(sites["_atom_site_type_symbol"]))
        states = [f"{charge_of(ion):g}" for ion in ions]
        loops.insert(1, {"_atom_type_symbol": ions, "_atom_type_oxidation_number": states})
    cell = ["length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma"]
    data: dict[str, Any] = {
        "_chemical_formula_sum": " ".join(f"{name}{atoms[name]:g}" for name in sorted(atoms)),
        "_cell_formula_units_Z": 1,
        "_space_group_name_H-M_alt": group.international.split(" = ")[-1].replace("_", ""),
        "_space_group_name_Hall": group.hall_symbol,
        "_space_group_IT_number": found.number,
    }
    for key, value in zip(cell, Lattice(found.std_lattice).parameters, strict=True):
        data[f"_cell_{key}"] = f"{value:.8f}"
    for loop in loops:
        data |= loop
    return f"{CifBlock(data, [list(loop) for loop in loops], 'phase')}\n"


def _occupants(phase: Phase) -> list[dict[str, float]]:
    """Return the share of each species on each site of the phase's cell, without vacancies."""
    cell = phase.cell
    shares = np.eye(1, phase.pattern.shape[1]).repeat(cell.n_sites, axis=0)
    shares[active_sites(cell)] = phase.pattern[first_of_class(phase.site_classes)]
    # Rounding the running sum keeps each site's total at 1.
    shares = np.diff(shares.cumsum(axis=1).round(_OCCUPANCY_DIGITS), prepend=0)
    return [
        {
            name: share
            for name, share in zip(cell.lattice.species[site], row, strict=False)
            if share > 0 and name != VACANCY
        }
        for site, row in zip(cell.prim_sites, shares.round(_OCCUPANCY_DIGITS).tolist(), strict=True)
    ]
