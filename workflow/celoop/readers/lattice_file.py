"""The disordered lattice from a file: CIF, pymatgen JSON or ATAT's lat.in."""

from pathlib import Path
from typing import Any

from pymatgen.core import Structure

from celoop.lattice.species import VACANCY
from celoop.readers import atat
from celoop.readers.formats import Format, detect
from celoop.readers.json_structures import documents, geometry, is_structure, site_shares
from celoop.readers.structure_text import read_cif
from celoop.support.errors import InputError
from celoop.support.text import read_text


def read_lattice(path: Path | str) -> Structure:
    """A disordered structure in which an occupancy below 1 means that vacancies are allowed."""
    kind, text = detect(Path(path)), read_text(path)
    try:
        if kind is Format.CIF:
            return _only(read_cif(text))
        if kind is Format.JSON:
            return _from_json(_only(list(documents(text, packed=False))))
        if kind is Format.ATAT:
            return _from_atat(text)
        raise InputError(
            "is not a lattice file. Give a CIF or a pymatgen JSON structure with partial "
            "occupancies, or an ATAT lat.in"
        )
    except InputError as error:
        raise InputError(f"{path}: {str(error).rstrip('.')}.") from error
    except (KeyError, TypeError, ValueError, IndexError) as error:
        raise InputError(f"{path}: the structure is incomplete or damaged ({error!r}).") from error


def _only(items: list[Any]) -> Any:
    if len(items) != 1:
        raise InputError(f"holds {len(items)} structures, and a lattice file must hold one")
    return items[0]


def _from_json(document: Any) -> Structure:
    if not is_structure(document):
        raise InputError('is not one pymatgen structure: it needs the keys "lattice" and "sites"')
    cell, positions, cartesian = geometry(document)
    return _structure(cell, positions, [site_shares(site) for site in document["sites"]], cartesian)


def _from_atat(text: str) -> Structure:
    cell, positions, sites = atat.read_sites(text)
    if not all(sites):
        raise InputError(f"site {sites.index([]) + 1} lists no species")
    shares = [dict.fromkeys(site, 1 / len(set(site))) for site in sites]
    return _structure(cell, positions, shares, cartesian=True)


def _structure(
    cell: Any, positions: Any, shares: list[dict[str, float]], cartesian: bool
) -> Structure:
    sites = [{name: share for name, share in site.items() if name != VACANCY} for site in shares]
    return Structure(cell, sites, positions, coords_are_cartesian=cartesian)
