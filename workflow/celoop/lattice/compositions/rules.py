"""Translate the `compositions` settings into linear rows over the amounts of the species."""

from collections.abc import Sequence

import numpy as np
from pymatgen.core import Composition

from celoop.lattice.compositions.polytope import Floats, cone_faces
from celoop.lattice.compositions.settings import CompositionSettings, LinearConstraint
from celoop.lattice.species import (
    VACANCY,
    charge_of,
    element_of,
    species_named,
)
from celoop.support.errors import InputError

MAX_END_MEMBERS = 20


def elements_of(species: Sequence[str]) -> tuple[list[str], Floats]:
    """Return the elements, and the matrix that turns species amounts into element amounts."""
    symbols = [element_of(name) for name in species]
    elements = [symbol for symbol in dict.fromkeys(symbols) if symbol != VACANCY]
    return elements, np.array([[s == e for e in elements] for s in symbols], dtype=float)


def _formula_amounts(formula: str, elements: Sequence[str]) -> Floats:
    """Return the amount of each of `elements` in an end member's formula."""
    try:
        amounts = Composition(formula, strict=True).get_el_amt_dict()
    except (ValueError, TypeError, KeyError):
        amounts = {}
    if not amounts:
        raise InputError(
            f"compositions.end_members: {formula!r} is not a chemical formula. "
            "Write it like Li2TiO3, with no charges or vacancies."
        )
    if foreign := sorted(set(amounts) - set(elements)):
        raise InputError(
            f"compositions.end_members: {formula} contains {', '.join(foreign)}, but the lattice "
            f"holds only {', '.join(elements)}. Correct the formula or add the species to a site."
        )
    return np.array([amounts.get(element, 0.0) for element in elements])


def linear_rows(species: Sequence[str], settings: CompositionSettings) -> tuple[Floats, Floats]:
    """Return rows r for `r @ [amounts, 1] == 0` and for `>= 0`, charge neutrality included."""
    charges = np.array([*(charge_of(name) for name in species), 0], dtype=float)
    equalities = [charges] if charges.any() else []
    inequalities = []
    bounded = [
        ("ranges", LinearConstraint(sum={name: 1}, min=low, max=high))
        for name, (low, high) in settings.ranges.items()
    ] + [("constraints", constraint) for constraint in settings.constraints]
    for key, constraint in bounded:
        row = sum(
            weight * np.array(species_named(name, species, f"compositions.{key}"), dtype=float)
            for name, weight in constraint.sum.items()
        )
        if constraint.min is not None and constraint.min == constraint.max:
            equalities.append(np.append(row, -constraint.min))
            continue
        if constraint.min is not None:
            inequalities.append(np.append(row, -constraint.min))
        if constraint.max is not None:
            inequalities.append(-np.append(row, -constraint.max))
    if settings.end_members:
        level, faces = _mixture_rows(species, settings.end_members)
        equalities.extend(level)
        inequalities.extend(faces)
    width = len(species) + 1
    return np.reshape(equalities, (-1, width)), np.reshape(inequalities, (-1, width))


def _mixture_rows(species: Sequence[str], end_members: Sequence[str]) -> tuple[Floats, Floats]:
    """Return the rows that confine the element amounts to mixtures of the end members."""
    if len(end_members) > MAX_END_MEMBERS:
        raise InputError(
            f"compositions.end_members lists {len(end_members)} formulas; the limit is "
            f"{MAX_END_MEMBERS}. Leave out those that are mixtures of the others."
        )
    elements, to_elements = elements_of(species)
    level, faces = cone_faces(np.array([_formula_amounts(f, elements) for f in end_members]))
    lift = np.column_stack([to_elements.T, np.zeros(len(elements))])
    return level @ lift, faces @ lift
