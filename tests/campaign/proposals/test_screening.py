"""What the screen stops, what it lets through, and when it is no longer believed."""

from dataclasses import replace

import numpy as np
import pytest

from celoop.campaign.config.loop import LoopSettings
from celoop.campaign.proposals.domain import Domain
from celoop.campaign.proposals.draft import Proposal
from celoop.campaign.proposals.head_start import volume_ratios
from celoop.campaign.proposals.screening import CHECK, Screen
from celoop.lattice.lattice import Lattice
from celoop.modelling.entries import CHARGES_IN_DOUBT, Entry
from celoop.support.flags import Flag
from helpers.calculations import FCC

LATTICE = Lattice.build(3.9 * FCC, [[0, 0, 0]], [["Cu", "Au"]])


@pytest.fixture(scope="module")
def domain():
    return Domain(LATTICE, LoopSettings(max_cell_size=5))


@pytest.fixture(scope="module")
def o(domain):
    return [ordering for listed in domain.enumerated.values() for ordering in listed]


def relaxed(start, end, **fields):
    status = "rejected" if end is None else "accepted"
    fields = {"status": status, "energy_ev": 0.0, "proposed": start, "ordering": end} | fields
    return Entry("", "", 1, **fields)


def batch(screen, domain, orderings, limit=50, share=0.0, origin="informative"):
    shortlist = [Proposal(ordering, origin) for ordering in orderings]
    chosen = screen.batch(shortlist, limit, domain, share, np.random.default_rng(0))
    return [(proposal.ordering, proposal.origin) for proposal in chosen]


def test_only_what_leaves_the_lattice_or_becomes_known_is_stopped(domain, o):
    cheap = [
        relaxed(o[1], o[1]),
        relaxed(o[2], None),
        relaxed(o[3], o[0]),
        relaxed(o[4], o[20]),
        relaxed(o[5], o[20]),
        relaxed(o[6], None, status="failed"),
        relaxed(o[7], None, flags=(Flag(CHARGES_IN_DOUBT, ""),)),
    ]
    screen = Screen([relaxed(o[0], o[0])], cheap)
    assert [each for each, _ in batch(screen, domain, o[1:9])] == [o[n] for n in (1, 4, 6, 7, 8)]
    assert screen.barred == [o[2], o[3]]
    assert len(batch(screen, domain, o[1:9], origin="included")) == 8
    assert len(batch(replace(screen, on=False), domain, o[1:9])) == 8


def test_a_share_of_the_lost_is_calculated_all_the_same(domain, o):
    screen = Screen([], [relaxed(each, None) for each in o[:20]])
    chosen = batch(screen, domain, o[10:50], limit=20, share=0.1)
    checks = [each for each, origin in chosen if origin == CHECK]
    assert len(chosen) == 20 and len(checks) == 2 and set(checks) <= set(o[:20])
    checked = replace(screen, entries=[relaxed(each, None, origin=CHECK) for each in checks])
    assert CHECK not in dict(batch(checked, domain, o[20:50], 20, 0.1)).values()
    # A shortlist that is lost whole must not end the loop.
    assert [origin for _, origin in batch(screen, domain, o[:5])] == [CHECK]


def test_a_screen_that_the_checks_prove_wrong_stops_nothing(domain, o):
    cheap = [relaxed(each, None) for each in o[:10]]
    screen = Screen([relaxed(each, each, origin=CHECK) for each in o[:2]], cheap)
    assert not screen.barred
    assert batch(screen, domain, o[2:10]) == [(each, CHECK) for each in o[2:10]]
    borne_out = [*screen.entries, *(relaxed(each, None, origin=CHECK) for each in o[2:4])]
    assert Screen(borne_out, cheap).barred == o[4:10]


def test_the_ratio_of_volumes_is_learnt_from_twins(o):
    cheap = [relaxed(each, each, volume=15.0 * each.n_atoms) for each in o[:12]]
    ours = [relaxed(each, each, volume=15.0 * 0.96 * each.n_atoms) for each in o[8:16]]
    assert volume_ratios(ours, cheap, o[20:22]) == [0.96, 0.96]
    assert volume_ratios([], cheap, o[20:22]) == [1.0, 1.0]
