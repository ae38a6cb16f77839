"""Find the structures that the `checks` section names by id, source or file."""

from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from functools import cached_property

import numpy as np

from celoop.campaign.project import Project
from celoop.lattice.ordering import Ordering
from celoop.modelling.entries import Entry
from celoop.support.errors import InputError


def named_orderings(project: Project) -> list[Ordering]:
    """Return the orderings of the structure files that the checks name, to have them calculated."""
    checks = project.config.checks
    names = [name for check in checks.voltages for name in check.structures]
    names += [name for check in checks.differences for name in (check.first, check.second)]
    files = [name for name in dict.fromkeys(names) if project.path(name).is_file()]
    return [_file_ordering(project, name) for name in files]


class NamedStructures:
    """Looks names up in a ledger. Whatever stands for a name is an accepted entry."""

    def __init__(self, project: Project, entries: Sequence[Entry]) -> None:
        self._project = project
        self._entries = entries

    @cached_property
    def accepted(self) -> list[tuple[str, Ordering]]:
        """The id and ordering of each accepted entry, lowest energy per primitive cell first."""
        rows = [
            (entry.energy_ev / entry.ordering.supercell.size, entry.id, entry.ordering)
            for entry in self._entries
            if entry.status == "accepted" and entry.ordering and entry.energy_ev is not None
        ]
        return [row[1:] for row in sorted(rows, key=lambda row: row[:2])]

    def find(self, name: str) -> list[tuple[str, Ordering]]:
        """Return the id of each accepted entry that a name stands for, or say why there is none.

        With each id comes the ordering in the cell that was named, which may be a multiple of
        the accepted one's.
        """
        listed = self._listed(name)
        if not listed:
            ordering = self.ordering(name)
            found = self._equivalent(ordering, lambda other: other.element_key)
            if found is None:
                raise InputError(f"{name} {self._fate(ordering)}")
            return [(found, ordering)]
        matches = [
            (self._kept(entry, entry.ordering), entry.ordering)
            for entry in listed
            if entry.ordering and entry.status in ("accepted", "duplicate")
        ]
        usable = [(found, ordering) for found, ordering in matches if found is not None]
        if not usable:
            raise InputError(f"{name} {_status(listed[0])}")
        return usable

    def ordering(self, name: str) -> Ordering:
        """Return the ordering that a name stands for, whether or not it has an energy."""
        for entry in self._listed(name):
            if ordering := entry.ordering or entry.proposed:
                return ordering
            raise InputError(f"{name} {_status(entry)}")
        if not self._project.path(name).is_file():
            raise InputError(f"{name} is not an id or a source in the ledger, nor a structure file")
        return _file_ordering(self._project, name)

    def _listed(self, name: str) -> list[Entry]:
        exact = [entry for entry in self._entries if name in (entry.id, entry.source)]
        return exact or [entry for entry in self._entries if fnmatchcase(entry.source, name)]

    def _kept(self, entry: Entry, ordering: Ordering) -> str | None:
        """Return the entry's id or, for a duplicate, that of the one kept in its place."""
        if entry.status == "accepted":
            return entry.id
        same = self._equivalent(ordering, lambda other: other.key)
        return same or self._equivalent(ordering, lambda other: other.element_key)

    def _equivalent(self, ordering: Ordering, key: Callable[[Ordering], str]) -> str | None:
        """Return the lowest accepted entry with the ordering's key."""
        matches = (found for found, other in self.accepted if _alike(ordering, other, key))
        return next(matches, None)

    def _fate(self, ordering: Ordering) -> str:
        """Say why no accepted entry has this ordering."""
        for entry in self._entries:
            for other in filter(None, (entry.proposed, entry.ordering)):
                if not _alike(ordering, other, lambda each: each.element_key):
                    continue
                if entry.status in ("accepted", "duplicate"):
                    return f"relaxed to another ordering ({entry.id}), so it has no energy"
                return f"({entry.id}) {_status(entry)}"
        return "has not been calculated"


def _status(entry: Entry) -> str:
    return f"has the status {entry.status}" + (f": {entry.reason}" if entry.reason else "")


def _alike(first: Ordering, second: Ordering, key: Callable[[Ordering], str]) -> bool:
    # Keys take far longer than compositions to work out.
    return np.array_equal(
        first.amounts * second.supercell.size, second.amounts * first.supercell.size
    ) and key(first) == key(second)


def _file_ordering(project: Project, name: str) -> Ordering:
    try:
        return project.ordering_reader.one(project.path(name))
    except InputError as error:
        raise InputError(f"{name}, named under `checks`: {error}") from error
