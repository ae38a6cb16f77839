"""Species as canonical strings: "Cu", "Li+", "Mn3+", "O2-", "Vacancy"."""

import re
import unicodedata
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


def parse_species(species: Any) -> str:
    """The canonical name of a species, given as text or as a pymatgen element or species.

    `Li+`, `Li1+` and `Li+1` are one species, as are `Vacancy`, `Vac` and `Va`. An oxidation
    state of zero is the same as none.
    """
    return _parse(str(species).split(",spin")[0])


def species_name(element: str, charge: float = 0) -> str:
    """The canonical name of an element in an oxidation state."""
    if charge == 0:
        return element
    size = "" if abs(charge) == 1 else f"{abs(charge):g}"
    return f"{element}{size}{'+' if charge > 0 else '-'}"


@cache
def element_of(name: str) -> str:
    """The element of a canonical name; `Vacancy` for a vacancy."""
    return name.rstrip("0123456789.+-")


@cache
def charge_of(name: str) -> float:
    """The oxidation state in a canonical name, zero if it has none."""
    suffix = name[len(element_of(name)) :]
    return float(suffix[-1] + (suffix[:-1] or "1")) if suffix else 0.0


def species_order(name: str) -> tuple[int, float]:
    """Sort key: by atomic number, then charge, with the vacancy last.

    Species are always held in this order, so the order they were listed in changes nothing.
    """
    return (1000, 0.0) if name == VACANCY else (atomic_numbers[element_of(name)], charge_of(name))


@cache
def _parse(text: str) -> str:
    plain = re.sub(r"[\s^()]", "", unicodedata.normalize("NFKC", text)).replace("−", "-")
    match = _SPECIES.fullmatch(plain)
    if match is None or (match["before"] and match["after"]):
        raise InputError(f"{text!r} is not a species. Write it like Cu, Li+, Mn3+, O2- or Vacancy.")
    charge = (
        float(match["sign"] + (match["before"] or match["after"] or "1")) if match["sign"] else 0
    )
    if match["element"].lower() in _VACANCY_SPELLINGS:
        if charge:
            raise InputError(f"{text!r}: a vacancy carries no charge. Write Vacancy.")
        return VACANCY
    element = match["element"].capitalize()
    if element not in atomic_numbers:
        raise InputError(f"{text!r} is not a species: there is no element {element}.")
    return species_name(element, charge)
