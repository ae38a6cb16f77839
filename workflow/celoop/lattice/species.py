"""Species as canonical strings: "Cu", "Li+", "Mn3+", "O2-", "Ni_up", "Fe_down2", "Vacancy".

An ion is a species without its spin state. A number after `up` or `down` is the moment in μB.
It is left out where it is the usual one, so that each state has one name.
"""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache
from typing import Any

from ase.data import atomic_numbers

from celoop.support.errors import InputError

VACANCY = "Vacancy"

_VACANCY_SPELLINGS = {"vacancy", "vac", "va", "x", "vacancies"}
_NUMBER = r"\d+(?:\.\d+)?"
_SPECIES = re.compile(
    rf"(?P<element>[A-Za-z]+)"
    rf"(?:(?P<before>{_NUMBER})?(?P<sign>[+-])(?P<after>{_NUMBER})?|(?P<zero>0))?"
)
_SPIN = re.compile(
    rf"(?P<ion>.+?)(?:(?:[_.]|(?<=[a-z])-)?(?:(?P<up>up|↑)|down|dn|dwn?|↓)_?(?P<size>{_NUMBER})?"
    rf"|,spin=(?P<moment>[+-]?{_NUMBER}))",
    re.IGNORECASE,
)
# Other symbols in capitals, such as CU and SI, are hardly ever meant as molecules.
_MOLECULES = {"BH", "CF", "CN", "CO", "CS", "HF", "HO", "HS", "NH", "NO", "PO"}
_NO_MOLECULES = "A site holds one atom, so molecules are not supported"


def parse_species(species: Any) -> str:
    """The canonical name of a species, given as text or as a pymatgen element or species.

    `Li+`, `Li1+` and `Li+1` are one species, as are `Vacancy`, `Vac` and `Va`. An oxidation
    state of zero is the same as none. `Ni_down`, `Ni_dn` and `Ni.down` are one spin state, and
    pymatgen's `Species("Fe", spin=-2)` is `Fe_down2`.
    """
    return _parse(str(species))


def species_name(element: str, charge: float = 0, spin: float | None = None) -> str:
    """The canonical name of an element in an oxidation state, with a signed moment in μB."""
    size = "" if abs(charge) == 1 else f"{abs(charge):g}"
    ion = f"{element}{size}{'+' if charge > 0 else '-'}" if charge else element
    spin = round(spin or 0, 3)
    if not spin:
        return ion
    size = "" if abs(spin) == _high_spin(element, round(charge)) else f"{abs(spin):g}"
    return f"{ion}_{'up' if spin > 0 else 'down'}{size}"


def ion_of(name: str) -> str:
    """A canonical name without its spin state."""
    return name.partition("_")[0]


@cache
def element_of(name: str) -> str:
    """The element of a canonical name; `Vacancy` for a vacancy."""
    return ion_of(name).rstrip("0123456789.+-")


@cache
def charge_of(name: str) -> float:
    """The oxidation state in a canonical name, zero if it has none."""
    suffix = ion_of(name)[len(element_of(name)) :]
    return float(suffix[-1] + (suffix[:-1] or "1")) if suffix else 0.0


@cache
def spin_of(name: str) -> float:
    """The signed moment (μB) of a spin state, and zero for any other species.

    A state that gives no size has that of the ion's unpaired d or f electrons, and at least 1.
    """
    state = name.partition("_")[2]
    if not state:
        return 0.0
    size = state.lstrip("updown")
    moment = float(size) if size else _high_spin(element_of(name), round(charge_of(name)))
    return moment if state.startswith("up") else -moment


def turned(name: str) -> str:
    """The species with its spin, if it has one, pointing the other way."""
    return species_name(element_of(name), charge_of(name), -spin_of(name)) if "_" in name else name


def without_charge(name: str) -> str:
    """A canonical name without its oxidation state."""
    return element_of(name) + name[len(ion_of(name)) :]


def names_for(name: str) -> tuple[str, str, str]:
    """What a user may call a species, most specific first: `Mn3+_up`, `Mn3+`, `Mn`."""
    return name, ion_of(name), element_of(name)


def species_named(name: str, species: Sequence[str], key: str) -> list[bool]:
    """Mark the species that a name stands for: itself, or every state of an element or ion."""
    try:
        wanted = parse_species(name)
    except InputError as error:
        raise InputError(f"{key}: {error}") from error
    members = [wanted in names_for(each) for each in species]
    if not any(members):
        raise InputError(
            f"{key} names {name}, which no site of the lattice holds. "
            f"Use one of {', '.join(species)}, or an element for all its oxidation states."
        )
    return members


def species_order(name: str) -> tuple[float, ...]:
    """Sort key: by atomic number, then charge, then spin state, with the vacancy last.

    Species are always held in this order, so the order they were listed in changes nothing.
    """
    if name == VACANCY:
        return (1000, 0.0)
    ion, spin = (atomic_numbers[element_of(name)], charge_of(name)), spin_of(name)
    return (*ion, abs(spin), spin < 0) if spin else ion


def pymatgen_species(name: str) -> Any:
    """A canonical name as a pymatgen `Element`, or a `Species` with its state and `spin`."""
    from pymatgen.core import Element, Species

    if name == element_of(name):
        return Element(name)
    return Species(element_of(name), charge_of(name), spin=spin_of(name) or None)


@cache
def _high_spin(symbol: str, charge: int) -> float:
    from pymatgen.core import Element

    element = Element(symbol)
    if element.is_lanthanoid or element.is_actinoid:
        electrons, shell = element.Z - (54 if element.is_lanthanoid else 86) - (charge or 3), 14
    elif element.is_transition_metal:
        electrons, shell = element.group - (charge or 2), 10
    else:
        return 1.0
    return float(max(1, min(electrons, shell - electrons)))


@cache
def _parse(text: str) -> str:
    plain = re.sub(r"[\s^()]", "", unicodedata.normalize("NFKC", text)).replace("−", "-")
    state = _SPIN.fullmatch(plain)
    if state is None:
        return _parse_ion(plain, text)
    ion = _parse_ion(state["ion"], text)
    if ion == VACANCY:
        raise InputError(f"{text!r}: a vacancy has no spin. Write Vacancy.")
    if state["moment"] is None and state["size"] is None:
        return f"{ion}_{'up' if state['up'] else 'down'}"
    moment = float(state["moment"] or ("" if state["up"] else "-") + state["size"])
    return species_name(element_of(ion), charge_of(ion), moment)


def _parse_ion(plain: str, text: str) -> str:
    match = _SPECIES.fullmatch(plain)
    if match is None or (match["before"] and match["after"]):
        raise InputError(
            f"{text!r} is not a species. Write it like Cu, Li+, Mn3+, O2-, Ni_up or Vacancy."
            + _molecule_note(plain)
        )
    charge = (
        float(match["sign"] + (match["before"] or match["after"] or "1")) if match["sign"] else 0
    )
    if match["element"].lower() in _VACANCY_SPELLINGS:
        if charge:
            raise InputError(f"{text!r}: a vacancy carries no charge. Write Vacancy.")
        return VACANCY
    element = match["element"].capitalize()
    if element not in atomic_numbers:
        raise InputError(
            f"{text!r} is not a species: there is no element {element}." + _molecule_note(plain)
        )
    if match["element"] in _MOLECULES:
        from ase.data import atomic_names

        raise InputError(
            f"{text!r} reads as a molecule. {_NO_MOLECULES}. If you mean "
            f"{atomic_names[atomic_numbers[element]].lower()}, write {element}."
        )
    return species_name(element, charge)


def _molecule_note(plain: str) -> str:
    """A sentence for text that is the formula of several atoms, such as OH, O2 or NH4+."""
    formula = plain.rstrip("+-")
    atoms = re.findall(r"([A-Z][a-z]?)(\d*)", formula)
    whole = "".join(map("".join, atoms)) == formula and all(a in atomic_numbers for a, _ in atoms)
    several = len(atoms) > 1 or formula in ("H2", "N2", "O2", "F2", "Cl2")
    return f" {_NO_MOLECULES}." if whole and several else ""
