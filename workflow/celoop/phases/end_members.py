"""The end members of a diagram: those named, or the only ones that the lattice leaves."""

from collections.abc import Sequence

import numpy as np
from ase.data import atomic_numbers
from scipy.optimize import linprog, nnls

from celoop.lattice.compositions.space import CompositionSpace
from celoop.lattice.lattice import Lattice
from celoop.lattice.species import VACANCY
from celoop.phases.order.formulas import formula_of
from celoop.support.errors import InputError


def end_members(lattice: Lattice, between: Sequence[str]) -> tuple[tuple[str, ...], np.ndarray]:
    """Their names, and their atoms of each of `lattice.elements` per primitive cell."""
    whole, elements = CompositionSpace(lattice), list(lattice.elements)
    if not between:
        amounts = _only_choice(whole, elements)
        return tuple(formula_of(elements, row) for row in amounts), amounts
    names = tuple(name.strip() for name in between)
    amounts = np.array([_locate(whole, elements, name) for name in names])
    if np.linalg.matrix_rank(amounts[1:] - amounts[0], tol=1e-6) < len(names) - 1:
        fault = "are the same composition" if len(names) == 2 else "lie on one line"
        raise InputError(f"between: {', '.join(names)} {fault}. Name other end members.")
    return names, amounts


def _locate(whole: CompositionSpace, elements: list[str], name: str) -> np.ndarray:
    """The atoms per primitive cell of a formula that fills as many sites as it can."""
    from pymatgen.core import Composition

    if name.lower() in (VACANCY.lower(), "vac", "va"):
        wanted = {}
    else:
        try:
            wanted = Composition(name, strict=True).get_el_amt_dict()
        except (ValueError, TypeError, KeyError):
            wanted = {}
        if not wanted:
            raise InputError(f"between: {name!r} is not a formula. Write it like Cu or LiMn2O4.")
    if foreign := sorted(set(wanted) - set(elements)):
        raise InputError(
            f"between: {name} contains {', '.join(foreign)}, but the lattice holds only "
            f"{', '.join(elements)}."
        )
    ratios = np.array([wanted.get(element, 0.0) for element in elements])
    corners = whole.corners @ whole.to_elements
    rows = np.vstack([np.column_stack([corners.T, -ratios]), [*np.ones(len(corners)), 0]])
    cost = np.append(np.zeros(len(corners)), -float(bool(wanted)))
    found = linprog(cost, A_eq=rows, b_eq=np.eye(len(rows))[-1])
    if not found.success or (wanted and found.x[-1] < 1e-7):
        sites = whole.sites_text
        raise InputError(
            f"between: {name} cannot fill the sites {sites} with no net charge. Give the whole "
            "formula of the end member, with exact amounts."
        )
    return ratios * found.x[-1]


def _only_choice(whole: CompositionSpace, elements: list[str]) -> np.ndarray:
    """The end members of a lattice that leaves one line or triangle: fewest and lightest first."""
    points = np.unique((whole.corners @ whole.to_elements).round(12) + 0.0, axis=0)
    if len(points) == 1:
        raise InputError(
            f"The lattice allows only {formula_of(elements, points[0])}, so there is no diagram "
            "to draw. `celoop sample` follows one composition through temperature."
        )
    lifted = np.column_stack([points, np.ones(len(points))])
    ends = points[[nnls(np.delete(lifted, i, 0).T, row)[1] > 1e-6 for i, row in enumerate(lifted)]]
    numbers = np.array([atomic_numbers[element] for element in elements])
    ends = ends[np.lexsort(((ends @ numbers).round(6), ends.sum(axis=1).round(6)))]
    if len(ends) > 3:
        names = [formula_of(elements, row) for row in ends]
        raise InputError(
            f"The lattice has {len(ends)} end members ({', '.join(names[:12])}), and so more than "
            f"one line or plane. Name two or three, as in --between {names[0]},{names[1]} "
            "or under the key `between`."
        )
    return ends
