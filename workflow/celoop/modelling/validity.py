"""Learn from a model's training data where it is valid."""

from collections.abc import Sequence

import numpy as np

from celoop.analysis.hull import Hull
from celoop.expansion.validity import Validity
from celoop.lattice.exclusions import Exclusions
from celoop.lattice.lattice import Lattice
from celoop.modelling.entries import Entry, accepted_energies

# About kT at room temperature: a structure this near the hull may well be made.
_STABLE_EV_PER_ATOM = 0.025
# A prediction is well below the hull beyond three CV errors, kept between these bounds.
_MARGINS_EV_PER_ATOM = (0.005, 0.05)


def validity_of(
    lattice: Lattice, min_distance: float, entries: Sequence[Entry], cv_mev_per_atom: float | None
) -> Validity:
    """The validity of a model fitted to the accepted entries, which must carry their orderings."""
    data = accepted_energies(entries)
    if not data:
        return Validity(Exclusions.learn(lattice, min_distance))
    orderings = [ordering for ordering, _ in data]
    sizes = np.array([ordering.supercell.size for ordering in orderings])
    amounts = np.array([ordering.amounts for ordering in orderings]) / sizes[:, None]
    energies = np.array([energy for _, energy in data]) / sizes
    near = np.flatnonzero(Hull(amounts, energies).above <= _STABLE_EV_PER_ATOM)
    # Counting vacancies as an element makes it the hull of mixtures on this lattice.
    hull = Hull(np.column_stack([amounts, lattice.n_sites - amounts.sum(axis=1)]), energies)
    margin = np.inf if cv_mev_per_atom is None else 3 * cv_mev_per_atom / 1000
    return Validity(
        Exclusions.learn(lattice, min_distance, orderings, [orderings[row] for row in near]),
        compositions=amounts[hull.end_members],
        hull_amounts=amounts[hull.vertices],
        hull_energies=energies[hull.vertices],
        margin_ev_per_atom=float(np.clip(margin, *_MARGINS_EV_PER_ATOM)),
    )


def describe_exclusions(exclusions: Exclusions, entries: Sequence[Entry]) -> str:
    """Say what is excluded, with a warning if that rules out ground states of the data."""
    data = accepted_energies(entries)
    hull = Hull([ordering.amounts for ordering, _ in data], [energy for _, energy in data])
    lost = [data[row][0].formula for row in hull.ground_states if exclusions.holds(data[row][0])]
    text = f"Monte Carlo on this model avoids these pairs: {exclusions}."
    if lost:
        text += (
            f"\nwarning: it cannot reach the ground states {', '.join(lost)}, which hold such a "
            "pair. Lower loop.min_distance_angstrom to allow the pairs that the data hold."
        )
    return text
