"""The chance that an ordering is still itself after relaxing, learnt from those that were not."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from celoop.expansion.expansion import ClusterExpansion
from celoop.lattice.ordering import Ordering
from celoop.modelling.dataset import Dataset
from celoop.modelling.entries import Entry
from celoop.modelling.forms import prior_form
from celoop.regression.bayes.prior import Prior

_FEWEST_LOST = 3
_NEWTON_STEPS = 15
# Expected effects on the log odds, per standard deviation of each group of traits.
_HEIGHT, _SIZE, _COMPOSITION, _CLUSTERS, _OFFSET = 1.5, 0.7, 2.0, 2.0, 3.0
# Above 1, since a lost calculation teaches nothing and one that only just survives is noisy.
_CAUTION = 3
# The least chance that is acceptable rises with the share lost so far. It narrows the training set,
# which makes the error bars too small, and so is kept for loops that lose many calculations.
_SHARES_LOST, _LEAST_CHANCES = (0.12, 0.15), (0.0, 0.85)
# Below that, a candidate's worth falls tenfold with each such step in its chance.
_STEP = 0.01


def least_chance(entries: Sequence[Entry]) -> float:
    """Return the chance below which a candidate is a last resort, given the loop's own losses."""
    lost = np.mean([1 - outcome for _, outcome in _tried(entries)] or [0.0])
    return float(np.interp(lost, _SHARES_LOST, _LEAST_CHANCES))


def safety(chances: np.ndarray, least: float) -> np.ndarray:
    """Return the factor on each candidate's worth."""
    return np.asarray(chances**_CAUTION * 0.1 ** (np.maximum(least - chances, 0.0) / _STEP))


def survival_chances(
    expansion: ClusterExpansion, entries: Sequence[Entry], pool: Dataset
) -> np.ndarray:
    """Return a chance for each row of the pool, by logistic regression on the calculations so far.

    A calculation is lost if it was rejected, or relaxed into an ordering that was known. One that
    relaxed into a new ordering counts as half. A crash says nothing of the ordering.
    """
    tried = _tried(entries)
    kept = np.array([outcome for _, outcome in tried])
    if np.sum(1 - kept) < _FEWEST_LOST:
        return np.ones(len(pool))
    orderings = [ordering for ordering, _ in tried]
    past = Dataset.from_predictions(orderings, expansion.space, expansion.coefficients)
    groups = zip(_traits(expansion, past), _traits(expansion, pool), strict=True)
    known, new = [np.full((len(past), 1), _OFFSET)], [np.full((len(pool), 1), _OFFSET)]
    for effect, (ours, theirs) in zip(
        (_HEIGHT, _SIZE, _COMPOSITION, _CLUSTERS), groups, strict=True
    ):
        scale = effect / max(np.sqrt(ours.var(axis=0).sum()), 1e-6)
        known.append(scale * (ours - ours.mean(axis=0)))
        new.append(scale * (theirs - ours.mean(axis=0)))
    return np.asarray(expit(_log_odds(np.hstack(known), kept, np.hstack(new))))


def _tried(entries: Sequence[Entry]) -> list[tuple[Ordering, float]]:
    return [
        (entry.proposed, _outcome(entry))
        for entry in entries
        if entry.proposed is not None and entry.status in ("accepted", "duplicate", "rejected")
    ]


def _outcome(entry: Entry) -> float:
    if entry.ordering is None or entry.proposed is None:
        return 0.0
    if entry.ordering.element_key == entry.proposed.element_key:
        return 1.0
    return 0.5 if entry.status == "accepted" else 0.0


def _traits(expansion: ClusterExpansion, rows: Dataset) -> list[np.ndarray]:
    """Return the predicted height, the size, the composition, and clusters with the short first."""
    assert expansion.uncertainty is not None and expansion.uncertainty.scatter is not None
    space, scatter = expansion.space, expansion.uncertainty.scatter
    heights = np.abs(scatter.heights(rows.amounts, rows.energies)) + scatter.height_offset
    form = prior_form(space)
    rebased = rows.features @ form.basis
    clusters = Prior(form, np.zeros(len(form))).scaled(rebased)
    points = rebased[:, space.orders == 1]
    return [np.log(heights)[:, None], np.log(rows.sizes)[:, None], points, clusters]


def _log_odds(known: np.ndarray, kept: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Logistic regression with a unit prior, solved over the rows since traits may be many."""
    kernel, dual = known @ known.T, np.zeros(len(known))
    for _ in range(_NEWTON_STEPS):
        odds = kernel @ dual
        chance = expit(odds)
        curvature = chance * (1 - chance)
        system = np.eye(len(known)) + curvature[:, None] * kernel
        dual = np.linalg.solve(system, curvature * odds + kept - chance)
    return np.asarray(new @ (known.T @ dual))
