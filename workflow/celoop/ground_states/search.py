"""Predict every ordering of the small cells, and anneal in the large ones."""

from collections.abc import Iterable, Sequence
from itertools import chain, compress

import numpy as np

from celoop.analysis.hull import ON_HULL
from celoop.expansion.expansion import ClusterExpansion
from celoop.ground_states.annealing import Annealer
from celoop.ground_states.scoring import LatticeHull, ModelHull, Scored
from celoop.ground_states.space import SearchSpace
from celoop.lattice.ordering import Ordering

# Each round aims below the hull that the last one left. As a rule, the second finds nothing more.
_MOST_ROUNDS = 4


def search_orderings(
    space: SearchSpace,
    expansion: ClusterExpansion,
    hull: ModelHull,
    anneals: int,
    rng: np.random.Generator,
    known: Sequence[Ordering],
) -> tuple[Scored, Scored]:
    """Look for orderings near or below `hull`, with `anneals` runs of Monte Carlo.

    A quarter of the runs start anywhere, half aim below a facet of the hull, and a quarter go back
    to the best compositions so far, among those and the `known` orderings, such as `space.listed`.
    Return all that were met, and those of them that heating reached.
    """
    scored, thermal = hull.score(known), hull.score([])
    if space.sampled_sizes and anneals:
        annealer, quarter = Annealer(space, expansion, hull, rng), anneals // 4
        scored += annealer.explore(anneals - 3 * quarter)
        scored += annealer.undercut(2 * quarter)
        scored += annealer.refine(scored, quarter)
        thermal = hull.score(annealer.thermal)
    return scored + thermal, thermal


def search_hull(
    space: SearchSpace,
    expansion: ClusterExpansion,
    starts: Sequence[Ordering],
    anneals: int,
    rng: np.random.Generator,
) -> list[Ordering]:
    """Search until the hull stays as it is. Return the orderings on it.

    The first hull is that of `starts` and the enumerated orderings. The compositions at which the
    model's own data have ground states get runs of their own. No ordering holds an excluded pair.
    """

    def allowed(orderings: Iterable[Ordering]) -> list[Ordering]:
        exclusions = expansion.exclusions
        return [o for o in orderings if not (exclusions and exclusions.holds(o))]

    def lowest(orderings: list[Ordering]) -> list[Ordering]:
        rows = LatticeHull(expansion, orderings).hull.ground_states if orderings else ()
        return [orderings[row] for row in rows]

    stable = lowest(allowed([*starts, *space.listed]))
    known = expansion.validity.hull_amounts if expansion.validity else None
    if stable and known is not None:
        annealer = Annealer(space, expansion, LatticeHull(expansion, stable), rng)
        aimed = [annealer.aim(amounts, anneals // 4).orderings for amounts in known]
        stable = lowest([*stable, *chain(*aimed)])
    for _ in range(_MOST_ROUNDS if stable else 0):
        hull = LatticeHull(expansion, stable)
        met, _ = search_orderings(space, expansion, hull, anneals, rng, stable)
        below = allowed(compress(met.orderings, met.distances < -ON_HULL))
        if not below:
            break
        stable = lowest([*stable, *below])
    return stable
