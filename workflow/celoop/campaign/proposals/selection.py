"""Fill one batch: requested structures, end members, ground states, then the most informative."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from celoop.campaign.cost import Cost
from celoop.campaign.proposals.domain import Domain
from celoop.campaign.proposals.draft import Draft, Proposal, reduced_formula
from celoop.campaign.proposals.end_members import end_member_orderings
from celoop.campaign.proposals.informative import add_by_model
from celoop.campaign.proposals.samples import Samples
from celoop.clusters.space import ClusterSpace
from celoop.expansion.expansion import ClusterExpansion
from celoop.lattice.ordering import Ordering
from celoop.modelling.dataset import Dataset
from celoop.modelling.entries import Entry
from celoop.modelling.spins import even_in_spins
from celoop.modelling.statistics import learn_statistics, prior_uncertainty


def select_batch(
    domain: Domain,
    space: ClusterSpace,
    known: Sequence[Ordering],
    limit: int,
    rng: np.random.Generator,
    dataset: Dataset | None = None,
    samples: Samples | None = None,
    included: Sequence[Ordering] = (),
    expansion: ClusterExpansion | None = None,
    entries: Sequence[Entry] = (),
    barred: Sequence[Ordering] = (),
    trials: Sequence[Entry] = (),
    cost: Cost | None = None,
) -> list[Proposal]:
    """Choose up to `limit` new orderings, given the training set and the last search, if any.

    `expansion` is the last fit with its error bars, which are otherwise learnt from the data set.
    `entries` show which calculations left the lattice, as do a surrogate's `trials`. The `barred`
    orderings are taken only if they are included or end members. A measured `cost` stands in for
    the number of atoms. The batch is short only when the domain has no more to give.
    """
    batch = Draft(domain, known, limit)
    batch.extend(included, "included")
    covered = {reduced_formula(ordering) for ordering in (*known, *included)}
    ends = [o for o in end_member_orderings(domain, space) if reduced_formula(o) not in covered]
    batch.extend(ends, "end member")
    batch.bar(barred)
    if batch.room > 0 and domain.settings.strategy == "informative":
        model = expansion if expansion and expansion.uncertainty else _model(space, dataset)
        add_by_model(
            batch, domain, model, dataset, samples or Samples(), entries, rng, trials, cost
        )
    if batch.room > 0:
        batch.extend(domain.random(max(20 * batch.room, 200), rng), "random")
    if batch.room > 0:
        # Random draws can miss the last few orderings, so the listed ones are gone through too.
        batch.extend(chain.from_iterable(domain.enumerated.values()), "enumerated")
    return batch.proposals


def _model(space: ClusterSpace, dataset: Dataset | None) -> ClusterExpansion:
    if dataset is None:
        mean, errors = even_in_spins(space, np.zeros(len(space)), prior_uncertainty(space))
    else:
        statistics = learn_statistics(dataset, space)
        mean = statistics.inference.mean
        mean, errors = even_in_spins(space, mean, statistics.uncertainty(mean))
    return ClusterExpansion(space, mean, uncertainty=errors)
