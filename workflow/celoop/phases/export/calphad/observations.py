"""What a diagram says about its phases, as arrays. Energies are in kT per mixing site."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from celoop.phases.contents import DiagramContents
from celoop.phases.export.calphad.components import Components
from celoop.phases.results import NEAR_CRITICAL, Boundary, Cut, PhaseField
from celoop.sampling.montecarlo import BOLTZMANN_EV_PER_K

# Fields are followed this far beyond the end members, so that those are no edge of the fit.
_BEYOND = 0.05
# The limits of the thermodynamic factor: near a critical point, and in a line compound.
_FACTORS = 0.05, 30.0


@dataclass(frozen=True)
class Observations:
    """Points at which a phase is stable, one in each row of the arrays.

    Attributes:
        names: The phases, which `phase` numbers.
        potentials: The slope of `free` towards each constituent. NaN on an edge of the range.
        entropy: In k per mixing site.
        factor: The thermodynamic factor: the curvature of `free` over that of an ideal solution.
        ties: The rows of the two ends of each boundary.
        near_critical: For each boundary, whether it follows a gap's power law.
        continuous: For each boundary, whether it is a continuous transition.
    """

    names: list[str]
    phase: np.ndarray
    temperature: np.ndarray
    shares: np.ndarray
    free: np.ndarray
    potentials: np.ndarray
    entropy: np.ndarray
    factor: np.ndarray
    ties: np.ndarray
    near_critical: np.ndarray
    continuous: np.ndarray

    @classmethod
    def of(cls, diagram: DiagramContents, components: Components) -> Observations | None:
        """Gather the points that the diagram does not doubt, if it has any."""
        names: dict[str, int] = {}
        blocks, ties, count = [], [], 0
        for isotherm in diagram.isotherms + diagram.refinements:
            for cut in isotherm.cuts:
                ends = []
                for field, tied in zip(cut.fields, _tied(cut), strict=True):
                    kept, columns = _field(diagram, components, isotherm.temperature, field, tied)
                    rows = np.where(kept, count + kept.cumsum() - 1, -1)
                    ends.append(rows[[0, -1]] if kept.any() else [-1, -1])
                    if kept.any():
                        number = names.setdefault(field.name, len(names))
                        blocks.append([np.full(kept.sum(), number), *(c[kept] for c in columns)])
                        count += int(kept.sum())
                for boundary, (left, right) in zip(cut.boundaries, pairwise(ends), strict=True):
                    if boundary.order and min(left[1], right[0]) >= 0:
                        kinds = NEAR_CRITICAL in boundary.status, boundary.order == "continuous"
                        ties.append([left[1], right[0], *kinds])
        if not blocks:
            return None
        table = np.array(ties, dtype=int).reshape(-1, 4)
        arrays = [np.concatenate(column) for column in zip(*blocks, strict=True)]
        return cls(list(names), *[*arrays, table[:, :2], table[:, 2] > 0, table[:, 3] > 0])

    def opened(self, width: float) -> Observations:
        """Return a copy in which each continuous transition is a two-phase region of some width.

        Two separate phases must cross to replace each other. If they only touched, the slightest
        error would move the boundary far.
        """
        shares, free, ends = self.shares.copy(), self.free.copy(), self.ties[self.continuous]
        for end, inner in zip(ends.ravel(), (ends + np.array([-1, 1])).ravel(), strict=True):
            if 0 <= inner < len(free) and self.phase[inner] == self.phase[end]:
                way = self.shares[inner] - self.shares[end]
                # A narrow field keeps a third of its width.
                most = 1 / 3 if inner in self.ties else np.inf
                way *= min(width / 2 / np.abs(way).max(initial=1e-12), most)
                if np.isfinite(rise := self.potentials[end] @ way) and min(shares[end] + way) > 0:
                    shares[end] += way
                    free[end] += rise
        return replace(self, shares=shares, free=free)


def inside(x: np.ndarray, beyond: float = 1e-9) -> np.ndarray:
    """Tell for each composition whether it lies between the end members."""
    return (x.min(axis=-1) > -beyond) & (x.sum(axis=-1) < 1 + beyond)


def in_doubt(diagram: DiagramContents, temperature: float, x: np.ndarray) -> np.ndarray:
    """Tell for each composition whether it lies in an unexplained part of a line."""
    found = np.zeros(len(x), dtype=bool)
    for part in diagram.unexplained:
        if part.temperatures[0] <= temperature <= part.temperatures[1]:
            found |= (min(part.x) + 1e-9 < x[:, 0]) & (x[:, 0] < max(part.x) - 1e-9)
    return found


def potentials_of(components: Components, temperature: float, mu: list) -> np.ndarray:
    """Return the slopes towards each constituent, from chemical potentials of the diagram."""
    return mu @ components.corners.T / (components.sites * BOLTZMANN_EV_PER_K * temperature)


def beside_special_points(diagram: DiagramContents) -> list[tuple[float, Boundary]]:
    """Return the boundaries that meet in each special point, from the isotherms on either side."""
    every = diagram.isotherms + diagram.refinements
    found = []
    for point in diagram.transitions:
        for isotherm in sorted(every, key=lambda i: abs(i.temperature - point.temperature))[:2]:
            found += [
                (isotherm.temperature, boundary)
                for boundary in isotherm.cuts[0].boundaries
                if boundary.order
                and {boundary.a.name, boundary.b.name} <= set(point.phases)
                and boundary.b.x[0] > min(point.spans) - _BEYOND
                and boundary.a.x[0] < max(point.spans) + _BEYOND
            ]
    return found


def _tied(cut: Cut) -> list[tuple[bool, bool]]:
    """Tell whether each end of each field has a tie line that reaches between the end members."""
    way = np.linspace(0, 1, 51)[:, None]
    reach = [
        bool(b.order and inside(way * b.a.x + (1 - way) * b.b.x).any()) for b in cut.boundaries
    ]
    return list(pairwise([False, *reach, False]))[: len(cut.fields)]


def _field(
    diagram: DiagramContents,
    components: Components,
    temperature: float,
    field: PhaseField,
    tied: tuple[bool, bool],
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return which points of a field count, and their columns from `temperature` to `factor`."""
    points = field.points
    if not points or field.name not in diagram.phases:
        return np.zeros(0, dtype=bool), []
    x = np.array([point.x for point in points])
    shares, unknown = components.shares(x), [np.nan] * x.shape[1]
    potentials = potentials_of(components, temperature, [point.mu or unknown for point in points])
    free, entropy = np.transpose([(p.free_energy, p.entropy) for p in points]) / components.sites
    kept = inside(x, _BEYOND)
    kept[0] |= tied[0]
    kept[-1] |= tied[1]
    kept &= (shares.min(axis=1) > -1e-9) & np.isfinite(free) & ~in_doubt(diagram, temperature, x)
    shares, factor = shares.clip(0), np.ones(len(x))
    if len(x) > 1:
        with np.errstate(all="ignore"):
            dx, dmu, dlog = (np.gradient(a, axis=0) for a in (shares, potentials, np.log(shares)))
            factor = (dmu * dx).sum(axis=1) / (dlog * dx).sum(axis=1)
    factor = np.nan_to_num(factor, nan=1.0).clip(*_FACTORS)
    free = free / (BOLTZMANN_EV_PER_K * temperature)
    return kept, [np.full(len(x), temperature), shares, free, potentials, entropy, factor]
