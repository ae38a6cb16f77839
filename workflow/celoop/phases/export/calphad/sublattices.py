"""Merge the site classes of a phase into the few sublattices that its free energy shows.

A sublattice is needed where the chemical potential jumps, because one set of sites is full and the
next begins to fill. That is so at the ideal composition of an ordered phase. On a line, it may be
so at a second one, or in the disordered phase of a lattice whose sites differ.
"""

import numpy as np

from celoop.phases.export.calphad.components import Components
from celoop.phases.export.calphad.observations import Observations
from celoop.phases.order.naming import ideal_ordering
from celoop.phases.order.phase import Phase
from celoop.phases.system import System

# No sublattice holds a smaller share of the mixing sites.
_SMALLEST = 0.02
# A jump is a rise of the excess potential, within this of a share, by at least so many kT and so
# many times the rise on either side.
_WINDOW, _JUMP, _STEEPER = 0.03, 1.0, 1.5


def sublattices_of(
    system: System, components: Components, phase: Phase, seen: Observations, number: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the `ratios` and `antisites` of the solution for the phase with this number."""
    away, classes = ~np.eye(len(components.names), dtype=bool), phase.site_classes.max() + 1
    ideal = components.shares(system.composition_of(ideal_ordering(phase)))
    homes = (ideal > _SMALLEST) & phase.ordered
    if classes > 1 and len(away) == 2:
        sites = system.sites * phase.cell.size
        full = [ideal[0]] * bool(homes.all())
        for share in _jumps(seen, number, np.arange(1, sites) / sites):
            if len(full) < min(classes - 1, 2) and all(abs(share - f) > 2 * _WINDOW for f in full):
                full.append(share)
        if full:
            middle = [[False, False]] * (len(full) - 1)
            return np.diff([0, *sorted(full), 1]), np.array([away[0], *middle, away[1]])
    elif classes > 1 and homes.sum() > 1:
        return ideal[homes] / ideal[homes].sum(), away[homes]
    return np.ones(1), np.zeros_like(away[:1])


def _jumps(seen: Observations, number: int, shares: np.ndarray) -> np.ndarray:
    """Return those shares of the first constituent at which a phase has a jump, highest first."""
    own = (seen.phase == number) & np.isfinite(seen.potentials[:, 0]) & seen.shares.all(axis=1)
    heights = np.zeros(len(shares))
    for temperature in np.unique(seen.temperature[own]):
        rows = np.flatnonzero(own & (seen.temperature == temperature))
        rows = rows[np.argsort(seen.shares[rows, 0])]
        x, excess = (
            seen.shares[rows, 0],
            (seen.potentials[rows] - np.log(seen.shares[rows])) @ [1, -1],
        )
        below, rise, above = np.diff(np.interp(shares + _WINDOW * np.c_[-3:4:2], x, excess), axis=0)
        passed = (x[0] < shares - _WINDOW / 3) & (shares + _WINDOW / 3 < x[-1])
        heights = np.maximum(heights, rise * passed * (rise > _STEEPER * np.maximum(below, above)))
    return shares[np.argsort(-heights)[: np.count_nonzero(heights > _JUMP)]]
