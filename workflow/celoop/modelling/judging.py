"""From records to entries: which structures are fitted, and why the others are not."""

import hashlib
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from celoop.lattice.lattice import Lattice
from celoop.modelling.entries import Entry, Status
from celoop.modelling.methods import method_name, odd_ones
from celoop.modelling.placing import RecordMapper
from celoop.readers.records import Method, Record
from celoop.support.progress import track

_LARGEST_CHARGE = 0.05


@dataclass(frozen=True)
class Candidate:
    """An entry that is "accepted" until a check finds otherwise, with the record behind it.

    `fingerprint` holds the calculator's settings, for a calculation that celoop ran.
    """

    entry: Entry
    record: Record
    fingerprint: dict[str, Any] | None = None

    @property
    def usable(self) -> bool:
        """Whether it has passed every check so far."""
        return self.entry.status == "accepted"

    def marked(self, status: Status, reason: str, **changes: Any) -> "Candidate":
        """The same candidate with another status."""
        return replace(self, entry=replace(self.entry, status=status, reason=reason, **changes))


def imported_candidate(id: str, record: Record) -> Candidate:
    """A structure from the config's `data`."""
    if abs(record.charge) > _LARGEST_CHARGE:
        record = record.rejected(
            f"the cell is charged: NELECT gives a net charge of {record.charge:+g}"
        )
    return Candidate(entry_of(id, record, 0), record)


def entry_of(id: str, record: Record, iteration: int) -> Entry:
    """Return the entry of a record that has not been mapped yet."""
    relaxed = record.crystal if record.energy_ev is not None else None
    return Entry(
        id=id,
        source=record.source,
        iteration=iteration,
        status=record.status,
        reason=record.reason,
        formula=record.formula,
        energy_ev=record.energy_ev,
        volume=None if relaxed is None else relaxed.volume,
        method=method_name(record.method),
        flags=record.flags,
    )


def by_id(records: Sequence[Record]) -> dict[str, Record]:
    """Name the records by their content, so that `exclude` holds after files are moved."""
    seen: Counter[str] = Counter()
    ids = []
    for record in records:
        content = record.crystal and record.energy_ev is not None and record.crystal.digest
        text = ascii((content, record.energy_ev) if content else record.source)
        digest = "i" + hashlib.sha256(text.encode()).hexdigest()[:15]
        seen[digest] += 1
        ids.append(digest if seen[digest] == 1 else f"{digest}-{seen[digest]}")
    return dict(zip(ids, records, strict=True))


def keep_like_settings(
    lattice: Lattice,
    candidates: list[Candidate],
    required: Callable[[list[Method]], Method] = lambda methods: {},
) -> list[Candidate]:
    """Exclude results whose settings are not the `required` ones, or else unlike most others."""
    methods = {
        c.entry.id: c.record.method
        for c in candidates
        # Runs of another system that happen to lie in the same folder have no vote.
        if c.usable and c.record.crystal and set(c.record.crystal.elements) <= {*lattice.elements}
    }
    reasons = odd_ones(methods, required(list(methods.values())))
    return [
        c.marked("excluded", reasons[c.entry.id]) if c.entry.id in reasons else c
        for c in candidates
    ]


def mapped_entries(mapper: RecordMapper, candidates: list[Candidate]) -> list[Entry]:
    """Map what is still usable, and keep the lowest energy of each ordering."""
    entries = [candidate.entry for candidate in candidates]
    groups: dict[str, list[int]] = {}
    for at in track([at for at, each in enumerate(candidates) if each.usable], "Mapping"):
        outcome = mapper.map(candidates[at].record, entries[at].proposed)
        entries[at] = replace(
            entries[at],
            status="rejected" if outcome.ordering is None else "accepted",
            reason=outcome.reason,
            ordering=outcome.ordering,
            strain=outcome.strain,
            displacement=outcome.displacement,
            flags=entries[at].flags + outcome.flags,
        )
        if outcome.ordering is not None:
            groups.setdefault(outcome.key, []).append(at)
    for members in groups.values():
        _mark_duplicates(entries, members)
    return entries


def _mark_duplicates(entries: list[Entry], members: list[int]) -> None:
    def per_atom(at: int) -> float:
        entry = entries[at]
        assert entry.ordering is not None and entry.energy_ev is not None
        # Rounded, so that of equal energies in different cells the first is kept.
        return round(entry.energy_ev / entry.ordering.n_atoms, 10)

    lowest = min(members, key=per_atom)
    source, id = entries[lowest].source, entries[lowest].id
    kept = source if id in source else f"{source} (id {id})"
    for at in members:
        if at != lowest:
            gap = 1000 * (per_atom(at) - per_atom(lowest))
            energy = f"which is {gap:.3g} meV/atom lower" if gap else "at the same energy"
            reason = f"the same ordering as {kept}, {energy}"
            entries[at] = replace(entries[at], status="duplicate", reason=reason)
