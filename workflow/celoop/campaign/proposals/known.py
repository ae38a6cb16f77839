"""The orderings that are never proposed again."""

from collections.abc import Iterable

from celoop.lattice.ordering import Ordering
from celoop.modelling.entries import Entry


def known_orderings(entries: Iterable[Entry]) -> list[Ordering]:
    """Return what each entry started from and what it relaxed to, failed and pending ones too.

    Imported results that were set aside do not count: they may be calculated afresh.
    """
    return [
        ordering
        for entry in entries
        if entry.iteration > 0 or entry.status != "excluded"
        for ordering in (entry.proposed, entry.ordering)
        if ordering is not None
    ]
