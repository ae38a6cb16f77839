"""Starting magnetic moments from oxidation states."""

from collections.abc import Mapping

from pymatgen.core import Element, Structure

from celoop.lattice.species import parse_species

# A moment of exactly zero could never grow, so closed shells start slightly polarised.
_SMALL_MOMENT = 0.6
_NEUTRAL_ATOMS = {
    "V": 3.0,
    "Cr": 5.0,
    "Mn": 5.0,
    "Fe": 5.0,
    "Co": 3.0,
    "Ni": 2.0,
    "Eu": 7.0,
    "Gd": 7.0,
}
_LOW_SPIN = {("Co", 3): 0, ("Co", 4): 1, ("Ni", 3): 1, ("Ni", 4): 0}


def starting_moments(structure: Structure, overrides: Mapping[str, float]) -> list[float]:
    """Ferromagnetic moments in Bohr magnetons: the unpaired electrons of each ion.

    `overrides` holds moments by species or, more weakly, by element.
    """
    chosen = {parse_species(name): moment for name, moment in overrides.items()}
    moments = []
    for species in structure.species:
        default = _moment(Element(species.symbol), round(getattr(species, "oxi_state", 0) or 0))
        by_element = chosen.get(species.symbol, default)
        moments.append(float(chosen.get(parse_species(str(species)), by_element)))
    return moments


def _moment(element: Element, charge: int) -> float:
    if charge == 0:
        return _NEUTRAL_ATOMS.get(element.symbol, _SMALL_MOMENT)
    return _unpaired_electrons(element, charge) or _SMALL_MOMENT


def _unpaired_electrons(element: Element, charge: int) -> int:
    """High spin for 3d and f ions, bar the usual exceptions; octahedral low spin for 4d and 5d."""
    if element.is_lanthanoid or element.is_actinoid:
        electrons = element.Z - (54 if element.is_lanthanoid else 86) - charge
        return max(0, min(electrons, 14 - electrons))
    if not element.is_transition_metal:
        return 0
    electrons = element.group - charge
    if element.row > 4 and electrons <= 6:
        return max(0, min(electrons, 6 - electrons))
    high_spin = max(0, min(electrons, 10 - electrons))
    return _LOW_SPIN.get(
        (element.symbol, charge), 1 if element.row > 4 and electrons == 7 else high_spin
    )
