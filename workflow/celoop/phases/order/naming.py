"""Names for phases: disordered, a structure type such as L1₂, or a formula and space group."""

from collections.abc import Container
from itertools import chain, count

import numpy as np

from celoop.lattice.ordering import Ordering
from celoop.phases.order.formulas import formula_of
from celoop.phases.order.phase import Phase, departure, ordering_of

DISORDERED, FERROMAGNETIC = "disordered", "ferromagnetic"

# By the space group and sites of the lattice, then the space group of the phase and its atoms of
# each kind per primitive cell.
_TYPES: dict[tuple[int, int], dict[tuple[int, tuple[int, ...]], str]] = {
    (225, 1): {
        (123, (1, 1)): "L1₀",
        (166, (1, 1)): "L1₁",
        (221, (1, 3)): "L1₂",
        (139, (1, 3)): "D0₂₂",
        (87, (1, 4)): "D1a",
    },
    (229, 1): {
        (221, (1, 1)): "B2",
        (227, (2, 2)): "B32",
        (225, (1, 3)): "D0₃",
        (139, (1, 2)): "C11b",
        (225, (1, 1, 2)): "L2₁",
    },
    (221, 1): {(225, (1, 1)): "B1"},
    (194, 2): {(194, (2, 6)): "D0₁₉", (51, (2, 2)): "B19"},
    (227, 2): {(216, (1, 1)): "B3"},
}
# The two hands of a screw are variants of one phase, so it is named by the first.
_MIRRORED = {
    "P4_3": "P4_1",
    "P4_322": "P4_122",
    "P4_32_12": "P4_12_12",
    "P3_2": "P3_1",
    "P3_212": "P3_112",
    "P3_221": "P3_121",
    "P6_5": "P6_1",
    "P6_4": "P6_2",
    "P6_522": "P6_122",
    "P6_422": "P6_222",
    "P4_332": "P4_132",
}


def ideal_ordering(phase: Phase) -> Ordering:
    """Give each site the species that it is richest in, compared with its sublattice."""
    excess = departure(phase.cell, phase.pattern, phase.reversal)
    return ordering_of(phase.cell, (excess + 0.02 * phase.pattern).argmax(axis=1))


def name_of(phase: Phase, formula: str | None = None) -> str:
    """Return a name such as `L1₂ (Cu3Au)` or `Ag3Pd (Cmmm)`, by default with the ideal formula."""
    if not phase.ordered:
        return DISORDERED
    if len(phase.variants) == 2 and phase.cell.size == 1 and _is_ferromagnet(phase):
        return FERROMAGNETIC
    lattice, ideal = phase.cell.lattice, ideal_ordering(phase)
    formula = formula or formula_of(lattice.elements, ideal.amounts)
    number, symbol = phase.space_group
    symbol = _MIRRORED.get(symbol, symbol)
    types = _TYPES.get((lattice.symmetry.number, lattice.n_sites), {})
    kind = types.get((number, tuple(sorted(ideal.counts.values()))))
    # D0₂₂ shares its space group and formula with a stack of whole planes.
    if kind == "D0₂₂" and _is_layered(phase):
        kind = None
    if kind and Phase.of(ideal, "found", phase.reversal).same_symmetry(phase):
        return f"{kind} ({formula})"
    return f"{formula} ({symbol})"


def unused(name: str, taken: Container[str]) -> str:
    """Return the name, with a number after it if it is taken."""
    numbered = (f"{name} {copy}" for copy in count(2))
    return next(each for each in chain([name], numbered) if each not in taken)


def _is_ferromagnet(phase: Phase) -> bool:
    """Tell whether it keeps every symmetry but the turning of spins."""
    return phase.reversal and not Phase(phase.cell, phase.pattern, phase.origin).ordered


def _is_layered(phase: Phase) -> bool:
    """Whether nearest neighbours of the lattice repeat the pattern, as in a stack of planes."""
    lattice = phase.cell.lattice
    shortest = np.linalg.norm(phase.cell.reduced().cell, axis=1).min()
    return bool(shortest < 1.2 * (lattice.volume * np.sqrt(2)) ** (1 / 3))
