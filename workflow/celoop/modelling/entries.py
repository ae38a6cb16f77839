"""A ledger entry: what became of one proposed or imported structure."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from celoop.support.flags import Flag, stored_flags
from celoop.support.storage import read_json, write_json

if TYPE_CHECKING:
    from celoop.lattice.lattice import Lattice
    from celoop.lattice.ordering import Ordering

Status = Literal["accepted", "duplicate", "rejected", "failed", "excluded", "pending"]

CHARGES_IN_DOUBT = "charges"
"""The flag of a structure that is on the lattice, and was rejected for its oxidation states."""

_ORDERINGS = ("ordering", "proposed")


@dataclass(frozen=True)
class Entry:
    """`energy_ev`, `formula` and `volume` (Å³) are those of the cell that was calculated.

    `ordering` is what the relaxed structure maps to, in that same cell, and `proposed` is what the
    calculation started from. Imported structures belong to iteration 0. `flags` are doubts about
    a structure that is used all the same.
    """

    id: str
    source: str
    iteration: int
    status: Status
    reason: str = ""
    formula: str = ""
    energy_ev: float | None = None
    volume: float | None = None
    strain: float | None = None
    displacement: float | None = None
    origin: str = "imported"
    method: str = ""
    ordering: Ordering | None = None
    proposed: Ordering | None = None
    flags: tuple[Flag, ...] = ()

    @property
    def unchanged(self) -> bool:
        """Whether it relaxed to the ordering that was proposed, oxidation states aside."""
        if self.ordering is None or self.proposed is None:
            return False
        return self.ordering.element_key == self.proposed.element_key

    def as_dict(self) -> dict[str, Any]:
        """Plain data for a stored file."""
        data = {field.name: getattr(self, field.name) for field in fields(self)}
        return data | {name: data[name] and data[name].as_dict() for name in _ORDERINGS}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], lattice: Lattice | None = None) -> Entry:
        """The inverse of `as_dict`. Without a lattice, the orderings are left out."""
        values = {name: value for name, value in data.items() if name not in _ORDERINGS}
        values["flags"] = stored_flags(data.get("flags", ()))
        if lattice is not None:
            from celoop.lattice.ordering import Ordering

            values |= {n: Ordering.from_dict(lattice, data[n]) for n in _ORDERINGS if data[n]}
        return cls(**values)


def accepted_energies(entries: Iterable[Entry]) -> list[tuple[Ordering, float]]:
    """Return the ordering and the eV of each accepted entry."""
    return [
        (entry.ordering, entry.energy_ev)
        for entry in entries
        if entry.status == "accepted" and entry.ordering and entry.energy_ev is not None
    ]


def save_entries(path: Path, entries: Iterable[Entry]) -> None:
    """Store the entries of all iterations up to one."""
    write_json(path, "entries", {"entries": [entry.as_dict() for entry in entries]})


def load_entries(path: Path, lattice: Lattice | None = None) -> list[Entry]:
    """The stored entries. Without a lattice, the orderings are left out, which is quicker."""
    return [Entry.from_dict(data, lattice) for data in read_json(path, "entries")["entries"]]
