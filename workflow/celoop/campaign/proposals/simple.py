"""The simplest orderings that the model cannot rule out as ground states.

Most ground states have short periods. Such cells lie at the extremes of the correlations, where a
model errs most, and they are the cheapest to calculate. So they are checked on far less suspicion.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import accumulate, takewhile

import numpy as np

from celoop.campaign.config.loop import ConvergenceSettings
from celoop.campaign.proposals.domain import Domain
from celoop.campaign.proposals.ground_states import PredictedHull
from celoop.expansion.expansion import ClusterExpansion
from celoop.ground_states.prospect import Prospect
from celoop.lattice.ordering import Ordering

_MOST = 200
# In standard errors. More are proposed than hold up the loop, so that one batch settles them.
_PROPOSED_WITHIN = 3.0
_OPEN_WITHIN = 2.0


def simple_prospects(
    domain: Domain,
    expansion: ClusterExpansion,
    hull: PredictedHull,
    eligible: Callable[[Ordering], bool],
) -> tuple[Prospect, ...]:
    """Return those worth calculating, starting with the one that could lie deepest."""
    limits = domain.settings.convergence
    if not domain.settings.checks_simple_orderings or expansion.uncertainty is None:
        return ()
    up_to_each_size = accumulate(domain.enumerated.values(), initial=list[Ordering]())
    *_, simplest = takewhile(lambda orderings: len(orderings) <= _MOST, up_to_each_size)
    scored = hull.score([ordering for ordering in simplest if eligible(ordering)])
    errors = 1000 * expansion.standard_errors(scored.orderings) / scored.amounts.sum(axis=1)
    order = np.argsort((1000 * scored.distances - _OPEN_WITHIN * errors).round(6), kind="stable")
    found = (replace(scored.candidate(i), error_mev_per_atom=float(errors[i])) for i in order)
    return tuple(each for each in found if _in_reach(each, limits, _PROPOSED_WITHIN))


def count_open(prospects: Sequence[Prospect], limits: ConvergenceSettings) -> int:
    """Return how many must be calculated before the loop may stop."""
    return sum(_in_reach(prospect, limits, _OPEN_WITHIN) for prospect in prospects)


def _in_reach(prospect: Prospect, limits: ConvergenceSettings, reach: float) -> bool:
    height, error = prospect.above_hull_mev_per_atom, prospect.error_mev_per_atom
    tolerance = max(limits.ground_state_tolerance_mev_per_atom, limits.negligible_mev_per_atom)
    if height is None or error is None or error <= tolerance:
        return False
    return height - reach * error < -tolerance
