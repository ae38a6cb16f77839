"""Whether a placement is within the limits, and if not, why."""

import numpy as np

from celoop.lattice.mapping_assignment import unshared
from celoop.lattice.mapping_atoms import Atoms
from celoop.lattice.mapping_cells import reduced_lattice
from celoop.lattice.mapping_errors import MappingError
from celoop.lattice.mapping_placement import Placement
from celoop.lattice.mapping_settings import MappingSettings


def objection(atoms: Atoms, placement: Placement, settings: MappingSettings) -> MappingError | None:
    """The error to raise for a placement, or None if it is accepted."""
    displacement = float(placement.distances.max())
    strained = placement.strain > settings.max_strain
    reasons = []
    if strained:
        reasons.append(
            f"The cell's strain is {placement.strain:.3f}, over the limit of "
            f"{settings.max_strain:g}: it has relaxed towards another lattice. "
            "Leave it out, or raise mapping.max_strain."
        )
    strays = int((placement.distances > settings.max_displacement).sum())
    if placement.doubt is not None and strays <= 2 and not strained:
        atom, own, rival = placement.doubt
        reasons.append(
            f"Atom {atoms.describe(atom)} is between two sites, {min(own, rival):.2f} Å from one "
            f"and {max(own, rival):.2f} Å from the other, so the ordering is not defined. Relax it "
            "again from one of them, or lower mapping.min_site_margin "
            f"({settings.min_site_margin:g} Å)."
        )
    elif strays:
        reasons.append(_displaced(atoms, placement, settings, strays))
    return MappingError(" ".join(reasons), placement.strain, displacement) if reasons else None


def _displaced(atoms: Atoms, placement: Placement, settings: MappingSettings, strays: int) -> str:
    """Name the worst atom, and the site that it is on if the lattice forbids it there."""
    lattice, supercell = atoms.lattice, placement.supercell
    distances = placement.distances
    atom = int(distances.round(6).argmax())
    frame = reduced_lattice(lattice)
    own_site = supercell.prim_sites[placement.sites[atom]]
    point = frame.points[own_site] + unshared(placement.offsets)[atom]
    reach = np.sqrt(frame.separations(point[None], frame.points)[0][0])
    nearest = int(reach.argmin())
    text = (
        f"Atom {atoms.describe(atom)} is {distances[atom]:.2f} Å from its site, over the limit of "
        f"{settings.max_displacement:g} Å"
        + (f", as are {strays - 1} more of the {len(atoms)} atoms. " if strays > 1 else ". ")
    )
    if not atoms.allowed[atom, nearest] and reach[nearest] < distances[atom] / 2:
        name = atoms.names[atoms.kinds[atom]]
        return text + (
            f"It is {reach[nearest]:.2f} Å from a ({', '.join(lattice.species[nearest])}) site: "
            f"add {name} to that site of the lattice, or leave the structure out."
        )
    return text + "Leave the structure out, or raise mapping.max_displacement."
