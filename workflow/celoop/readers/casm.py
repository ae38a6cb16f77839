"""CASM's properties.calc.json, in the layouts of versions 0.3 and 1."""

import re
from collections.abc import Mapping
from typing import Any

from celoop.lattice.species import parse_species
from celoop.readers.energy_keys import with_energy
from celoop.readers.records import Crystal, Record, signed_moments
from celoop.readers.settings import DataSource
from celoop.support.errors import InputError


def is_properties(value: Mapping[str, Any]) -> bool:
    """Whether a JSON object is a CASM structure."""
    return "atom_type" in value and ("relaxed_basis" in value or "atom_coords" in value)


def read_properties(source: str, data: Mapping[str, Any], options: DataSource) -> Record:
    """The relaxed structure and its energy. The folder calctype.NAME names the settings."""
    labels = data["atom_type"]
    if "atoms_per_type" in data and len(data["atoms_per_type"]) == len(labels):
        labels = [x for x, n in zip(labels, data["atoms_per_type"], strict=True) for _ in range(n)]
    mode = _first(data, "coord_mode", "coordinate_mode")
    if mode is None:
        raise InputError("does not say whether its coordinates are fractional or Cartesian")
    crystal = Crystal.build(
        _first(data, "relaxed_lattice", "lattice_vectors", "lattice"),
        _first(data, "relaxed_basis", "atom_coords"),
        map(_species, labels),
        cartesian=mode[0] in "cC",
    )
    spins = _first(_first(data, "atom_properties", "atom_vals", "atom_dofs") or {}, "Cmagspin")
    moments = spins["value"] if spins else data.get("relaxed_mag_basis")
    calctype = re.findall(r"calctype\.([^/]+)/", source)
    record = Record(
        source,
        crystal,
        moments=signed_moments(moments) if moments else None,
        method={"CASM calctype": calctype[-1]} if calctype else {},
    )
    properties = _first(data, "global_properties", "global_vals", "global_dofs") or {}
    values = {key: _scalar(value["value"]) for key, value in properties.items()}
    return with_energy(record, {**data, **values}, options)


def _first(data: Mapping[str, Any], *keys: str) -> Any:
    return next((data[key] for key in keys if key in data), None)


def _scalar(value: Any) -> Any:
    while isinstance(value, list) and len(value) == 1:
        value = value[0]
    return value


def _species(label: str) -> str:
    """CASM tells variants of an element apart by a suffix, as in "Ni.up" or "Mn3"."""
    return parse_species(label if label[-1] in "+-" else re.split(r"[^A-Za-z]", label)[0])
