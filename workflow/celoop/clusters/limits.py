"""Refuse cutoffs that give too many terms, before any time is spent on building them."""

import math
from collections.abc import Mapping

import numpy as np

from celoop.clusters.sites import CUTOFF_TOLERANCE, cartesian, decode, neighbours
from celoop.lattice.lattice import Lattice
from celoop.support.errors import InputError

MAX_TERMS = 50_000
MAX_ORDER = 16
MAX_CLUSTERS = 5_000_000
"""Most clusters of one size, per primitive cell, that the search may have to list."""

_SAMPLES = 200
_MAX_NEIGHBOURS = 4_000


def refuse_huge(lattice: Lattice, cutoffs: Mapping[int, float]) -> None:
    """Raise if an estimate shows that the space is far over the limits."""
    if max(cutoffs, default=0) > MAX_ORDER:
        raise InputError(
            f"the cutoffs ask for clusters of {max(cutoffs)} sites; the limit is {MAX_ORDER}"
        )
    estimates = {order: _estimate(lattice, order, cutoff) for order, cutoff in cutoffs.items()}
    terms = {order: estimate[0] for order, estimate in estimates.items()}
    # Near the limit the estimate could be on the wrong side of it, so the exact count decides.
    if sum(terms.values()) > 1.5 * MAX_TERMS:
        raise too_many_terms(terms, cutoffs, exact=False)
    for order, (_, clusters) in estimates.items():
        if clusters > MAX_CLUSTERS:
            raise InputError(
                f"finding the clusters of {order} sites within {cutoffs[order]:g} Å means listing "
                f"about {_rough(clusters)} clusters per primitive cell; the limit is "
                f"{MAX_CLUSTERS:,}. Shorten that cutoff or drop that order"
            )


def too_many_terms(
    terms: Mapping[int, float], cutoffs: Mapping[int, float], exact: bool
) -> InputError:
    """Return the refusal of a space that has `terms` by order."""
    worst = max(cutoffs, key=lambda order: terms.get(order, 0))
    total, most = (
        f"{count:,}" if exact else f"about {_rough(count)}"
        for count in (sum(terms.values()), terms[worst])
    )
    return InputError(
        f"the cutoffs {dict(cutoffs)} give {total} terms; the limit is {MAX_TERMS:,}. Shorten the "
        f"cutoff of order {worst}, which gives {most} of them (cutoffs are diameters in Å)"
    )


def _rough(count: float) -> str:
    """Return a count to two significant figures."""
    return f"{float(f'{count:.2g}'):,.0f}" if count < 1e15 else f"{count:.1e}"


def _estimate(lattice: Lattice, order: int, cutoff: float) -> tuple[float, float]:
    """Estimate the terms of one order, and the most clusters of any size on the way to them.

    Clusters are grown at random, each weighted by the choices it had (Knuth's estimate of the
    size of a search tree). A very long cutoff is scaled up from a shorter one by volume.
    """
    n_active = len(lattice.active)
    if not n_active:
        return 0.0, 0.0
    volume = lattice.volume / n_active
    radius = min(cutoff, (3 * _MAX_NEIGHBOURS * volume / (4 * np.pi)) ** (1 / 3))
    n_functions = np.array([len(species) - 1 for species in lattice.species])
    rng = np.random.default_rng(0)
    samples = math.ceil(_SAMPLES / n_active)
    clusters, functions = np.zeros(order), 0.0
    for site, codes in neighbours(lattice, radius).items():
        points, weights = cartesian(lattice, codes), n_functions[decode(lattice, codes)[0]]
        for _ in range(samples):
            counts, product = _grow(points, weights, order, radius + CUTOFF_TOLERANCE, rng)
            clusters += counts / samples
            functions += counts[-1] * product * n_functions[site] / samples
    stretch = math.exp(min(3 * (order - 1) * math.log(cutoff / radius), 500)) if radius else 1.0
    return functions * stretch / len(lattice.symmetry.rotations), clusters.max() * stretch


def _grow(
    points: np.ndarray, weights: np.ndarray, order: int, reach: float, rng: np.random.Generator
) -> tuple[np.ndarray, float]:
    """Grow one cluster; return the count it implies at each size, and its weights' product."""
    counts, product = np.zeros(order), 1.0
    counts[0] = 1
    for size in range(1, order):
        if not len(points):
            break
        counts[size] = counts[size - 1] * len(points) / (size + 1)
        chosen = rng.integers(len(points))
        product *= weights[chosen]
        close = np.linalg.norm(points - points[chosen], axis=1) <= reach
        close[chosen] = False
        points, weights = points[close], weights[close]
    return counts, product
