"""What mixes in a CALPHAD description: the lattice's own elements, or pseudo-components."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from celoop.lattice.species import VACANCY, element_of
from celoop.phases.system import System

VA = "VA"


@dataclass(frozen=True)
class Components:
    """The constituents of every mixing sublattice. Their *shares* of those sites add up to 1.

    Attributes:
        names: In alphabetical order, which is how readers of a TDB file take them.
        corners: The diagram's x where each constituent fills all mixing sites.
        sites: The mixing sites of a primitive cell.
        host: The sites per primitive cell of each element that does not mix.
        pseudo: Whether the constituents stand for compounds.
    """

    names: list[str]
    corners: np.ndarray
    sites: float
    host: dict[str, int] = field(default_factory=dict)
    pseudo: bool = False

    @classmethod
    def of(cls, system: System) -> Components:
        """Return the elements and vacancies if they span the diagram, or else pseudo-components."""
        corners = _simplex(system)
        return _elements(system, corners) or cls(
            ["AA", "BB", "CC"][: len(corners)], corners, _defects(system, corners), pseudo=True
        )

    def shares(self, x: ArrayLike) -> np.ndarray:
        """Return the shares at compositions `(..., x)` of the diagram."""
        rest = (x - self.corners[0]) @ np.linalg.inv(self.corners[1:] - self.corners[0])
        return np.concatenate([1 - rest.sum(axis=-1, keepdims=True), rest], axis=-1)


def _simplex(system: System) -> np.ndarray:
    """Return the lattice's own limits, where solutes are dilute, if they are a line or triangle."""
    ends = np.eye(system.dimension + 1)[:, 1:]
    for corners in combinations(np.unique(system.corners.round(12) + 0.0, axis=0), len(ends)):
        chosen = np.array(corners)
        spans = abs(np.linalg.det(chosen[1:] - chosen[0])) > 1e-6
        if spans and Components([], chosen, 1).shares(system.corners).min() > -1e-6:
            return chosen[np.argsort(chosen @ np.arange(1, len(ends)))]
    return ends


def _elements(system: System, corners: np.ndarray) -> Components | None:
    """Return the elements as constituents, if one fills all mixing sites at each corner."""
    lattice = system.lattice
    held = [{element_of(name) for name in names} for names in lattice.species]
    for site, allowed in zip(lattice.active, system.allowed, strict=True):
        held[site] = {element_of(lattice.species[site][code]) for code in np.flatnonzero(allowed)}
    mixing = [site for site in held if len(site) > 1]
    host = Counter(min(site) for site in held if len(site) == 1 and site != {VACANCY})
    if any(site != mixing[0] for site in mixing) or system.constrained:
        return None
    if not len(mixing[0]) == len(mixing[0].union(host) - {VACANCY}) == len(corners):
        return None
    filled = {}
    for name in mixing[0]:
        amounts = [host[element] + len(mixing) * (element == name) for element in system.elements]
        misses = [np.abs(system.amounts_at(corner) - amounts).max() for corner in corners]
        if min(misses) > 1e-6:
            return None
        filled[VA if name == VACANCY else name.upper()] = corners[np.argmin(misses)]
    names, fixed = sorted(filled), {name.upper(): count for name, count in host.items()}
    return Components(names, np.array([filled[name] for name in names]), len(mixing), fixed)


def _defects(system: System, corners: np.ndarray) -> float:
    """Return the sites that change from one corner to another: the factor of kT x ln x."""
    patterns = [system.random_pattern(corner) for corner in corners]
    changes = [np.abs(a - b).sum() / 2 for a, b in combinations(patterns, 2)]
    return round(float(np.mean(changes)), 2) or 1.0
