"""The settings that change an energy, in one form whichever file they came from."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from celoop.readers.records import Method

ENERGY_SCALE = "kind of energy"
"""Set only for energies that are not total ones, such as mixing energies."""

_GGA_NAMES = {"PE": "PBE", "PS": "PBEsol", "91": "PW91", "RP": "RPBE", "RE": "revPBE", "CA": "LDA"}
_POTENTIAL_FUNCTIONALS = {"PAW_PBE": "PBE", "PAW_GGA": "PW91", "PAW": "LDA", "PAW_LDA": "LDA"}
# OUTCAR cuts the name to five letters.
_META_GGA_NAMES = {"R2SCAN": "r2SCAN", "R2SCA": "r2SCAN", "RSCAN": "rSCAN"}
_UNSET = {"", "--", "F", "FALSE", "NONE"}


def code_name(name: str) -> str:
    """One name for a code, from that of its ASE calculator, import path or atomate2 force field."""
    plain = name.rpartition(".")[2].lower().removesuffix("calculator")
    return {"vasp": "VASP", "emt": "EMT", "chgnet": "CHGNet"}.get(plain, plain)


def vasp_method(tags: Mapping[str, Any], potentials: Sequence[str], types: Sequence[str]) -> Method:
    """From INCAR tags, POTCAR titles and the element of each atom type."""
    method: Method = {"code": "VASP"}
    if functional := _functional(tags, potentials):
        method["functional"] = functional
    if cutoff := tags.get("ENCUT") or tags.get("ENMAX"):
        method["cutoff (eV)"] = round(float(cutoff), 1)
    method["pressure (kbar)"] = round(float(tags.get("PSTRESS") or 0.0), 2)
    return method | hubbard_method(_hubbards(tags, types), types) | potential_method(potentials)


def hubbard_method(values: Mapping[str, float], elements: Iterable[str]) -> Method:
    """The effective U of every element present, which is zero where none is given."""
    return {f"U of {e} (eV)": round(float(values.get(e, 0.0)), 2) for e in elements}


def potential_method(titles: Iterable[str]) -> Method:
    """From titles such as "PAW_PBE Mn_pv 02Aug2007", "PBE Mn_pv" or "Mn_pv"."""
    method: Method = {}
    for title in titles:
        words = title.split()
        if not words:
            continue
        symbol = words[min(1, len(words) - 1)]
        method[f"potential of {potential_element(title)}"] = symbol
        if len(words) > 2:
            method[f"release of potential {symbol}"] = words[2]
    return method


def potential_element(title: str) -> str:
    """The element in a POTCAR title."""
    return re.split(r"[^A-Za-z]", title.split()[:2][-1])[0]


def named_functional(run_type: str) -> str:
    """The functional in a pymatgen run type such as "GGA+U" or "R2SCAN"."""
    name = re.sub(r"\s*\+\s*U\b", "", run_type).strip()
    names = {"GGA": "PBE", "PBESOL": "PBEsol", "HSE06": _hybrid("PBE", 0.25, 0.2)}
    return (names | _META_GGA_NAMES).get(name.upper(), name)


def _functional(tags: Mapping[str, Any], potentials: Sequence[str]) -> str | None:
    meta, gga = (str(tags.get(tag) or "").strip().upper() for tag in ("METAGGA", "GGA"))
    if meta not in _UNSET:
        name = _META_GGA_NAMES.get(meta, meta)
    elif gga not in _UNSET:
        name = _GGA_NAMES.get(gga, gga)
    elif potentials and (family := potentials[0].partition(" ")[0]) in _POTENTIAL_FUNCTIONALS:
        name = _POTENTIAL_FUNCTIONALS[family]
    else:
        return None
    if tags.get("LHFCALC"):
        name = _hybrid(name, float(tags.get("AEXX", 0.25)), float(tags.get("HFSCREEN", 0.0)))
    if tags.get("IVDW"):
        name += f" with IVDW {int(tags['IVDW'])}"
    if tags.get("LUSE_VDW"):
        name += " with non-local vdW"
    if tags.get("LSORBIT"):
        name += " with spin-orbit coupling"
    return name


def _hybrid(base: str, fraction: float, screening: float) -> str:
    return f"{base} hybrid (AEXX {fraction:g}, HFSCREEN {screening:g})"


def _hubbards(tags: Mapping[str, Any], types: Sequence[str]) -> dict[str, float]:
    if not tags.get("LDAU"):
        return {}

    def column(tag: str, default: float) -> list[float]:
        values = tags.get(tag, [])
        if isinstance(values, Mapping):
            return [values.get(element, default) for element in types]
        values = list(values) if isinstance(values, list | tuple) else [values]
        return values + [default] * (len(types) - len(values))

    rows = zip(types, column("LDAUU", 0), column("LDAUJ", 0), column("LDAUL", 2), strict=False)
    return {element: u - j for element, u, j, shell in rows if shell >= 0}
