"""Starting a reference calculation where the surrogate's ended."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from celoop.calculators.store import Request, calculation_id
from celoop.campaign.project import Project
from celoop.campaign.proposals.volumes import interpolated
from celoop.lattice.ordering import Ordering
from celoop.modelling.dataset import twin_rows
from celoop.modelling.entries import Entry
from celoop.readers.json_structures import crystal_from_dict


def gives_head_starts(project: Project) -> bool:
    """Whether the config asks for them, and both levels relax the same things."""
    surrogate, relax = project.config.surrogate, project.config.calculator.relax
    if not (surrogate and surrogate.calculates and surrogate.head_start):
        return False
    return surrogate.calculator.relax == relax != "none"


def with_head_starts(
    project: Project,
    requests: Sequence[Request],
    orderings: Sequence[Ordering],
    entries: Sequence[Entry],
    cheap: Sequence[Entry],
) -> list[Request]:
    """Give each request the surrogate's geometry, if that still is the ordering asked for.

    `entries` are the reference's so far, and `cheap` the surrogate's.
    """
    if not gives_head_starts(project):
        return list(requests)
    store, by_id = project.surrogate.store, {entry.id: entry for entry in cheap}
    settings = project.surrogate.config.calculator.fingerprint()
    scales = volume_ratios(entries, cheap, orderings)
    started = []
    for request, ordering, scale in zip(requests, orderings, scales, strict=True):
        entry = by_id.get(calculation_id(ordering.key, settings))
        # The same start has the same atoms in the same order, and results keep that order.
        if entry and entry.unchanged and _same_atoms(store.request(entry.id), request):
            result = store.result(entry.id)
            assert result is not None and result.structure is not None
            relaxed = crystal_from_dict(result.structure).to_structure()
            start = {"cell": relaxed.lattice.matrix.tolist(), "from": entry.source}
            start["positions"] = relaxed.frac_coords.tolist()
            request = replace(request, head_start=start, volume_scale=scale)
        started.append(request)
    return started


def volume_ratios(
    entries: Sequence[Entry], cheap: Sequence[Entry], orderings: Sequence[Ordering]
) -> list[float]:
    """The expected ratio of the reference's volume to the surrogate's; 1 until it is measured."""
    ours, theirs = ([e for e in each if e.status == "accepted"] for each in (entries, cheap))
    known, ratios = [], []
    for entry, row in zip(ours, twin_rows(ours, theirs), strict=True):
        twin = theirs[row] if row >= 0 else None
        if twin and twin.ordering and twin.volume and entry.ordering and entry.volume:
            known.append(entry.ordering)
            ratios.append(
                entry.volume / entry.ordering.n_atoms * twin.ordering.n_atoms / twin.volume
            )
    return interpolated(known, np.array(ratios), orderings)


def _same_atoms(one: Request, other: Request) -> bool:
    return one.ordering == other.ordering
