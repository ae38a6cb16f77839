"""Trial fits with longer cutoffs, for when more structures would not bring convergence."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from celoop.analysis.hull import Hull
from celoop.clusters.space import ClusterSpace
from celoop.lattice.ordering import Ordering
from celoop.modelling.anchoring import Anchors
from celoop.modelling.dataset import Dataset
from celoop.modelling.statistics import learn_statistics
from celoop.support.errors import InputError

MAX_TRIAL_TERMS = 2500
_SAME = 1e-7
# Factors on the cutoff of pairs and on those of larger clusters, and whether to add an order.
_TRIALS = ((1.25, 1.0, False), (1.25, 1.25, False), (1.5, 1.25, True), (1.5, 1.5, True))


def advise_cutoffs(
    space: ClusterSpace,
    dataset: Dataset,
    orderings: Sequence[Ordering],
    thermal: Dataset,
    tolerance: float | None,
    thermal_limit: float | None,
    surrogate_orderings: Sequence[Ordering] = (),
) -> str:
    """Say which longer cutoffs would hold the hull within `tolerance`, and reach `thermal_limit`.

    Both are in eV/atom, and None is not asked for. `orderings` are those of the data set's rows,
    and `surrogate_orderings` those of its surrogate's. `thermal` holds large cells with their
    predicted energies.
    """
    twins = _twins(dataset, orderings, tolerance) if tolerance else ""
    tried = None
    for longer in _longer_spaces(space):
        cheap = dataset.surrogate
        if cheap is not None:
            cheap = replace(cheap, features=longer.feature_matrix(surrogate_orderings))
        data = replace(dataset, features=longer.feature_matrix(orderings), surrogate=cheap)
        statistics, reference = learn_statistics(data, longer), Anchors(data)
        found, enough = [], True
        if tolerance:
            miss = reference.worst(reference.anchored(statistics.inference, tolerance).mean)
            found.append(f"misses the hull by {1000 * miss:.2f} meV/atom")
            enough &= miss <= tolerance
        if thermal_limit:
            scatter = statistics.scatter.std(thermal.amounts, thermal.energies, thermal.sizes)
            floor = np.sqrt(np.mean((scatter / thermal.atoms) ** 2))
            found.append(f"leaves {1000 * floor:.2f} meV/atom on thermal cells that no data remove")
            enough &= floor <= thermal_limit
        tried = f"a trial fit with `cutoffs: {longer.cutoffs}` ({len(longer):,} terms) "
        tried += " and ".join(found)
        if enough:
            return f"{twins}The cutoffs are too short for that. Longer ones would do: {tried}."
    if tried is None:
        outcome = "longer ones have too many terms to try."
    else:
        outcome = f"even {tried}. Look at the outliers in the report, or raise the limit."
    return f"{twins}The cutoffs are too short for that, and {outcome}"


def _twins(dataset: Dataset, orderings: Sequence[Ordering], tolerance: float) -> str:
    """Name the highest structure that no model of these clusters can tell from a ground state."""
    hull = Hull(dataset.amounts, dataset.energies)
    distances = cdist(dataset.features, dataset.features[hull.ground_states], "chebyshev")
    heights = np.where((distances < _SAME).any(axis=1), hull.above, 0.0)
    row = int(heights.argmax())
    if heights[row] <= tolerance:
        return ""
    return (
        f"{orderings[row].formula} ({dataset.ids[row]}) has the same correlations as a ground "
        f"state, but lies {1000 * heights[row]:.1f} meV/atom higher. "
    )


def _longer_spaces(space: ClusterSpace) -> Iterator[ClusterSpace]:
    """Yield ever larger spaces, up to `MAX_TRIAL_TERMS`."""
    terms = len(space)
    for pairs, others, higher in _TRIALS:
        cutoffs = _lengthened(space.cutoffs or {2: space.lattice.volume ** (1 / 3)}, pairs, others)
        if higher:
            shortest = min(space.diameters[space.orders > 1], default=min(cutoffs.values()))
            cutoffs[max(cutoffs) + 1] = round(float(shortest) + 0.1, 1)
        try:
            longer = ClusterSpace(
                space.lattice, cutoffs, space.basis, space.ewald, space.orthonormal
            )
        except InputError:
            return
        if len(longer) > MAX_TRIAL_TERMS:
            return
        if len(longer) > terms:
            terms = len(longer)
            yield longer


def _lengthened(cutoffs: Mapping[int, float], pairs: float, others: float) -> dict[int, float]:
    factors = {order: pairs if order == 2 else others for order in cutoffs}
    return {k: max(cutoff, round(cutoff * factors[k], 1)) for k, cutoff in cutoffs.items()}
