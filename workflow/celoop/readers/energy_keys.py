"""Which key or column holds the energy, and what its name says about units."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from celoop.readers.method import ENERGY_SCALE
from celoop.readers.numbers import parse_number
from celoop.readers.records import Record
from celoop.readers.settings import DataSource
from celoop.support.errors import InputError

NO_ENERGY = "holds a structure but no energy"

_EV_PER_UNIT = {"ev": 1.0, "mev": 1e-3, "ry": 13.605693123, "ha": 27.211386246}
_EV_PER_UNIT |= {"rydberg": _EV_PER_UNIT["ry"], "hartree": _EV_PER_UNIT["ha"]}
QUALIFIERS = {"per", "atom", "cell", "in", *_EV_PER_UNIT}
_TOTAL_ENERGY = re.compile(
    r"(total|final|dft|ref|relaxed|uncorrected|vasp)*(energy|energies|e)(total|tot|dft|0)?|toten"
)
_OTHER_UNITS = re.compile(r"k(j|cal)|(/|per.?)(mol|f\.?u|formula|site|prim)")
_RELATIVE = re.compile(r"mix|form|hull|excess|cohesive|binding|relative|delta")


@dataclass(frozen=True)
class EnergyKey:
    """A key that holds energies, with the conversion to eV per cell."""

    name: str
    per_atom: bool
    ev_per_unit: float

    def applied(self, record: Record, value: Any, decimal: str | None = None) -> Record:
        """The record with this value as its energy, or failed if it is not a number."""
        assert record.crystal is not None
        if isinstance(value, Mapping):  # pymatgen's FloatWithUnit, or a CASM property.
            value = value.get("value", value)
        if value is None or (isinstance(value, str) and not value.strip()):
            return record.failed(f"has no energy: {self.name!r} is empty")
        if isinstance(value, bool) or not isinstance(value, Real | str):
            return record.failed(f"the energy under {self.name!r} is not a number")
        try:
            number = parse_number(value, decimal) if isinstance(value, str) else float(value)
        except InputError as error:
            return record.failed(f"the energy {error}")
        energy = number * self.ev_per_unit * (len(record.crystal) if self.per_atom else 1)
        scale = {ENERGY_SCALE: self.name} if _RELATIVE.search(self.name.lower()) else {}
        return replace(record, energy_ev=energy, method=record.method | scale)


def with_energy(record: Record, values: Mapping[str, Any], options: DataSource) -> Record:
    """The record with the energy found among named values, or with the reason there is none."""
    try:
        key = find_energy_key(values, options)
    except InputError as error:
        return record.rejected(str(error))
    return key.applied(record, values[key.name])


def find_energy_key(names: Iterable[str], options: DataSource) -> EnergyKey:
    """The chosen key, or else the only one that plainly names a total energy."""
    names = list(names)
    if options.energy_key is not None:
        wanted = words(options.energy_key)
        found = [name for name in names if words(name) == wanted]
        if not found:
            listed = ", ".join(names[:20]) or "none"
            raise InputError(f"has no energy_key {options.energy_key!r}; its keys are: {listed}")
    else:
        found = [name for name in names if is_total_energy(name)]
        found = [name for name in found if not _says_per_atom(name)] or found
        found = [name for name in found if _stem(name) == "energy"] or found
    if len(found) > 1:
        raise InputError(f"has several energies ({', '.join(found)}): choose one with energy_key")
    if not found:
        others = [name for name in names if "energ" in name.lower()]
        hint = f" under a usual name: set energy_key to {' or '.join(others)}, and per_atom"
        raise InputError(NO_ENERGY + (hint if others else ""))
    return _described(found[0], options)


def is_total_energy(name: str) -> bool:
    """Whether a key such as "Energy (eV)" or "final_energy_per_atom" names a total energy."""
    return _TOTAL_ENERGY.fullmatch(_stem(name)) is not None


def words(name: str) -> list[str]:
    """A key's words, whatever their case and punctuation."""
    return re.findall(r"[^\W_]+", name.casefold())


def _stem(name: str) -> str:
    return "".join(word for word in words(name) if word not in QUALIFIERS).removesuffix("peratom")


def _says_per_atom(name: str) -> bool:
    return "".join(w for w in words(name) if w not in _EV_PER_UNIT).endswith("atom")


def _described(name: str, options: DataSource) -> EnergyKey:
    if options.unit is None and _OTHER_UNITS.search(name.lower()):
        raise InputError(f"{name!r} is not in eV, meV, Ry or Ha per cell or per atom: convert it")
    per_atom = options.per_atom
    if per_atom is None:
        per_atom = _says_per_atom(name)
        if not per_atom and _RELATIVE.search(name.lower()) and "cell" not in words(name):
            raise InputError(f"{name!r} may be per atom or per cell: set per_atom to true or false")
    named = next((word for word in words(name) if word in _EV_PER_UNIT), "ev")
    return EnergyKey(name, per_atom, _EV_PER_UNIT[(options.unit or named).lower()])
