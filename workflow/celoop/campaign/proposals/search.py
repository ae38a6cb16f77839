"""Search with a model for structures worth calculating."""

from collections.abc import Callable, Sequence

import numpy as np

from celoop.campaign.proposals.domain import Domain
from celoop.campaign.proposals.ground_states import PredictedHull
from celoop.campaign.proposals.samples import Samples
from celoop.campaign.proposals.simple import simple_prospects
from celoop.expansion.expansion import ClusterExpansion
from celoop.ground_states.scoring import Scored
from celoop.ground_states.search import search_orderings
from celoop.lattice.ordering import Ordering
from celoop.modelling.dataset import Dataset

_LOW_ENERGY = 300
_PER_COMPOSITION = 3


def find_samples(
    domain: Domain,
    expansion: ClusterExpansion,
    dataset: Dataset,
    known: Sequence[Ordering],
    rng: np.random.Generator,
    earlier: Samples | None = None,
) -> Samples:
    """Predict every ordering of the small cells, and anneal and heat in the large ones.

    The best finds of an `earlier` search are judged again, so a ground state that had no place in
    the batch does not have to be found twice.
    """
    settings = domain.settings
    hull = PredictedHull(expansion, dataset, known)
    best = earlier.ground_states + earlier.low_energy if earlier else ()
    kept = [c.ordering for c in best if c.ordering.supercell.size in domain.sampled_sizes]
    anneals = settings.search.anneals
    scored, thermal = search_orderings(domain, expansion, hull, anneals, rng, domain.listed + kept)

    def eligible(ordering: Ordering) -> bool:
        barred = domain.too_small(ordering) or expansion.exclusions.holds(ordering)
        return not barred and hull.is_new(ordering)

    tolerance = settings.convergence.ground_state_tolerance_mev_per_atom / 1000
    stable = hull.new_ground_states(scored, tolerance, eligible)
    low = [row for row in _lowest(scored, eligible) if row not in stable]
    return Samples(
        ground_states=tuple(map(scored.candidate, stable)),
        low_energy=tuple(map(scored.candidate, low)),
        thermal=tuple(map(thermal.candidate, range(len(thermal.orderings)))),
        simple=simple_prospects(domain, expansion, hull, eligible),
    )


def _lowest(scored: Scored, eligible: Callable[[Ordering], bool]) -> list[int]:
    """Return the distinct rows nearest to the hull, a few of each composition."""
    groups = [rows for rows in scored.by_composition() if len(rows)]
    groups.sort(key=lambda rows: scored.distances[rows[0]].round(9))
    places = max(_PER_COMPOSITION, _LOW_ENERGY // max(5 * len(groups), 1))
    found: dict[str, int] = {}
    for rows in groups:
        full = min(len(found) + places, _LOW_ENERGY)
        for row in rows:
            if len(found) >= full:
                break
            if eligible(scored.orderings[row]):
                found.setdefault(scored.orderings[row].element_key, int(row))
    return list(found.values())
