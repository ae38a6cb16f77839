"""The three kinds of batch: the reference's, the surrogate's own, and the screen between them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from celoop.calculators.store import Request
from celoop.campaign.cost import hours_left, measured_cost, steering_cost
from celoop.campaign.history import SCREENS, History
from celoop.campaign.project import Project
from celoop.campaign.proposals.batch import choose_batch
from celoop.campaign.proposals.domain import Domain
from celoop.campaign.proposals.draft import Draft, Proposal
from celoop.campaign.proposals.head_start import with_head_starts
from celoop.campaign.proposals.known import known_orderings
from celoop.campaign.proposals.requests import make_requests
from celoop.campaign.proposals.screening import Screen
from celoop.lattice.ordering import Ordering
from celoop.modelling.entries import Entry

Judge = Callable[[int], Sequence[Entry]]
"""Gives the surrogate's entries, with the screens of the reference's batches up to a number."""

_CHECK_STREAM = 5


def reference_requests(
    project: Project, history: History, entries: Sequence[Entry], judge: Judge
) -> list[Request]:
    """The reference's next batch. A surrogate's screen of it, if there is one, has finished."""
    config, n = project.config, len(history.batches) + 1
    cheap = judge(n - 1)
    proposals = _shortlist(project, history, entries, cheap)
    if config.surrogate and project.screens:
        cheap = judge(n)
        proposals = Screen.of(project, entries, cheap).batch(
            proposals,
            _room(project, history),
            Domain(project.lattice, config.loop, config.compositions),
            config.surrogate.check_share,
            np.random.default_rng([config.seed, n, _CHECK_STREAM]),
        )
    proposals = _affordable(project, history, proposals)
    if not proposals:
        return []
    requests = make_requests(project, history, proposals, entries)
    return with_head_starts(project, requests, [p.ordering for p in proposals], entries, cheap)


def screen_requests(
    project: Project, history: History, own: History, entries: Sequence[Entry], judge: Judge
) -> list[Request]:
    """What the surrogate, whose history is `own`, has yet to try of the reference's next batch."""
    n = len(history.batches) + 1
    cheap = judge(n - 1)
    tried = {entry.proposed.element_key for entry in cheap if entry.proposed}
    shortlist = _shortlist(project, history, entries, cheap)
    new = [proposal for proposal in shortlist if proposal.ordering.element_key not in tried]
    new = [Proposal(proposal.ordering, f"screen: {proposal.origin}") for proposal in new]
    requests = make_requests(project.surrogate, own, new, cheap) if new else []
    return [replace(r, batch=r.batch | {SCREENS: history.screen_name(n)}) for r in requests]


def surrogate_requests(
    project: Project,
    history: History,
    entries: Sequence[Entry],
    reference: Sequence[Entry],
    running: bool,
) -> list[Request]:
    """The surrogate's own next batch: the `reference`'s orderings, and more while it is `running`.

    Orderings that both levels have show best how the levels differ.
    """
    known = known_orderings(entries)
    known += [Ordering.from_dict(project.lattice, request.ordering) for request in history.screens]
    loop, n = project.config.loop, len(history.batches) + 1
    left = np.inf if loop.max_calculations is None else loop.max_calculations
    domain = Domain(project.lattice, loop, project.config.compositions)
    twins = Draft(domain, known, int(min(len(reference), left - history.n_calculations)))
    twins.extend(
        (e.ordering for e in reference if e.status == "accepted" and e.ordering), "included"
    )
    proposals = [Proposal(each.ordering, "reference's ordering") for each in twins.proposals]
    if running and (room := _room(project, history) - len(proposals)) > 0:
        known += [proposal.ordering for proposal in proposals]
        proposals += choose_batch(project, n, known, room, cost=steering_cost(project, history))
    proposals = _affordable(project, history, proposals)
    return make_requests(project, history, proposals, entries) if proposals else []


def _shortlist(
    project: Project, history: History, entries: Sequence[Entry], cheap: Sequence[Entry]
) -> list[Proposal]:
    """The proposals to screen. They come out the same afterwards, and so are not stored."""
    screen, room = Screen.of(project, entries, cheap), _room(project, history)
    limit = screen.shortlist_size(room) if project.screens else room
    n, cost = len(history.batches) + 1, steering_cost(project, history)
    proposals = choose_batch(project, n, known_orderings(entries), limit, screen, cost)
    # An ordering that the surrogate tried with other oxidation states goes on as it was tried.
    starts = {entry.proposed.element_key: entry.proposed for entry in cheap if entry.proposed}
    return [
        proposal
        if proposal.origin == "included"
        else replace(
            proposal, ordering=starts.get(proposal.ordering.element_key, proposal.ordering)
        )
        for proposal in proposals
    ]


def _room(project: Project, history: History) -> int:
    loop = project.config.loop
    if loop.max_calculations is None:
        return loop.batch_size
    return min(loop.batch_size, loop.max_calculations - history.n_calculations)


def _affordable(project: Project, history: History, proposals: list[Proposal]) -> list[Proposal]:
    """Keep, in their order, those that the core-hours left are expected to pay for."""
    cost = measured_cost(project, history) if project.config.loop.max_core_hours else None
    if cost is None or not proposals:
        return proposals
    left, kept = hours_left(project, history), []
    prices = cost.hours([proposal.ordering.n_atoms for proposal in proposals])
    for proposal, price in zip(proposals, prices, strict=True):
        if price <= left:
            kept.append(proposal)
            left -= price
    return kept or [proposals[int(prices.argmin())]]
