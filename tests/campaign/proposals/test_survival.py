"""The loop learns which orderings leave the lattice."""

from dataclasses import replace

import numpy as np
import pytest

from celoop.campaign.config.loop import LoopSettings
from celoop.campaign.proposals.domain import Domain
from celoop.campaign.proposals.selection import select_batch
from celoop.campaign.proposals.survival import least_chance, safety
from celoop.clusters.space import ClusterSpace
from celoop.expansion.expansion import ClusterExpansion
from celoop.lattice.enumeration.orderings import enumerate_orderings
from celoop.modelling.dataset import Dataset
from celoop.modelling.entries import Entry
from helpers.lattices import fcc


def doomed(ordering):
    return ordering.counts.get("Ag", 0) > 0.4 * ordering.n_atoms


def test_rejections_steer_the_next_batch_away_and_crashes_do_not():
    space, rng = ClusterSpace(fcc(("Cu", "Ag", "Au")), {2: 5.0, 3: 3.0}), np.random.default_rng(0)
    truth = ClusterExpansion(space, rng.normal(0, 0.02, len(space)))
    settings = LoopSettings(max_cell_size=8, search={"enumerated": 100, "pool": 300})
    domain = Domain(space.lattice, settings)
    tried = domain.random(60, rng)
    kept = [
        Entry(
            o.key,
            "",
            1,
            "accepted",
            energy_ev=truth.predict(o) + rng.normal(0, 0.01),
            ordering=o,
            proposed=o,
        )
        for o in tried
    ]
    shares = {}
    for status in ("rejected", "failed"):
        entries = [
            replace(e, status=status, ordering=None) if doomed(e.proposed) else e for e in kept
        ]
        dataset = Dataset.from_entries(entries, space)
        batch = select_batch(domain, space, tried, 30, rng, dataset, entries=entries)
        shares[status] = np.mean([doomed(proposal.ordering) for proposal in batch])
    assert shares["rejected"] <= 0.15 and shares["failed"] >= 0.4


def test_risky_candidates_become_a_last_resort_only_when_many_calculations_were_lost():
    ordering = next(enumerate_orderings(ClusterSpace(fcc(), {}).lattice, [2]))
    kept = Entry("", "", 1, "accepted", ordering=ordering, proposed=ordering)
    chances = np.array([0.9, 0.8, 0.5])

    def after(status, count):
        lost = [replace(kept, status=status, ordering=None)] * count
        return safety(chances, least_chance(lost + [kept] * (50 - count)))

    for factors in safety(chances, least_chance([])), after("rejected", 5), after("failed", 20):
        assert factors == pytest.approx(chances**3)
    safe, risky, riskier = after("rejected", 10)
    assert safe == pytest.approx(0.9**3) and 0 < 1e6 * riskier < risky < 1e-5
