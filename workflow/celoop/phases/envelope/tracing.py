"""The stable states along straight cuts through the chemical potentials, each at one temperature.

All cuts are sampled together, and then ever more finely wherever something changes.
"""

from dataclasses import dataclass, field, fields, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np

from celoop.phases.envelope.competition import UNKNOWN, Competition, Envelope
from celoop.phases.surfaces.curves import ON_CURVE, Curve, CurvePoint
from celoop.phases.surfaces.states import SAME_X

# In kT per flip: the first spacing of a cut's points, and the narrowest field that is looked for.
_SPACING, _NARROWEST = 0.25, 2e-3
_MOST_POINTS, _PIECES = 1200, 5
# In steps: a boundary further from a curve than this is another one of the same two phases.
_BESIDE = 0.2
# Phases that may touch, and differ by less than this share of x and so many k, cross only by noise.
_SLIGHT_X, _SLIGHT_ENTROPY = 0.015, 0.04


@dataclass(frozen=True)
class Detail:
    """How finely a cut is traced: in x as a share of its range, and a boundary in kT per flip."""

    x: float
    boundary: float


ROUGH, FINE = Detail(0.05, 3e-3), Detail(0.012, 3e-5)


@dataclass(frozen=True, eq=False)
class Ray:
    """The conditions `origin + t * direction`, for t from `low` to `high`."""

    origin: np.ndarray
    direction: np.ndarray
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Points:
    """Stable states in order along a ray. The arrays are those of `States`, for the best sheet."""

    t: np.ndarray
    theta: np.ndarray
    phase: np.ndarray
    sheet: np.ndarray
    omega: np.ndarray
    y: np.ndarray
    distance: np.ndarray
    doubt: np.ndarray
    source: np.ndarray

    def __getitem__(self, rows: np.ndarray | slice | list[int]) -> Self:
        return type(self)(*(getattr(self, f.name)[rows] for f in fields(self)))

    def __len__(self) -> int:
        return len(self.t)

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        """Return the points of all parts, in their order."""
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    @property
    def number(self) -> int:
        """The phase of the first point."""
        return int(self.phase[0])


@dataclass(frozen=True, eq=False)
class Joint:
    """Where one field ends and the next begins.

    Attributes:
        a: The last point of the one.
        b: The first point of the other.
        order: `first` or `continuous`; None if the states in between are unknown.
        curve: The curve that placed it, if their free energies did not.
        on_curve: That curve there.
        top: The `GapTop` whose power law gave its width, if any.
    """

    a: Points
    b: Points
    order: str | None
    curve: Curve | None = None
    on_curve: CurvePoint | None = None
    top: Any = None

    @property
    def theta(self) -> np.ndarray:
        """Its conditions."""
        return (self.a.theta[0] + self.b.theta[0]) / 2

    @property
    def t(self) -> float:
        """Its place on the ray."""
        return float(self.a.t[0] + self.b.t[0]) / 2

    @property
    def kind(self) -> tuple[int, int, str | None]:
        """Its phases and its order."""
        return self.a.number, self.b.number, self.order


@dataclass(frozen=True, eq=False)
class Traverse:
    """The fields along a ray, and the joints between them.

    `open_ends` tell whether the states before the first field, and after the last, are unknown.
    Over the ranges of x in `near_critical`, the states come partly from the laws of the `tops`.
    """

    ray: Ray
    fields: list[Points]
    joints: list[Joint]
    open_ends: tuple[bool, bool]
    near_critical: list[tuple[float, float]] = field(default_factory=list)
    tops: list[Any] = field(default_factory=list)


def trace_rays(
    envelope: Envelope, rays: list[Ray], detail: Detail, seen: list[Competition] | None = None
) -> list[Traverse]:
    """Trace each ray. Every comparison that this takes is appended to `seen`."""
    if not rays:
        return []
    system = envelope.system
    origins, directions = np.array([r.origin for r in rays]), np.array([r.direction for r in rays])
    counts = [min(int((r.high - r.low) * system.flip / _SPACING) + 2, _MOST_POINTS) for r in rays]
    t = np.concatenate([np.linspace(r.low, r.high, n) for r, n in zip(rays, counts, strict=True)])
    new = np.arange(len(rays)).repeat(counts)
    parts: list[Points] = []
    owners, leads = np.zeros(0, dtype=int), np.zeros((len(envelope.phases), 0))
    while len(t):
        found = envelope.compete(origins[new] + t[:, None] * directions[new])
        if seen is not None:
            seen.append(found)
        points = Points.joined([*parts, points_of(found, t, found.best, np.arange(len(t)))])
        owners, leads = np.append(owners, new), np.hstack([leads, _leads(envelope, found)])
        order = np.lexsort((points.t, owners))
        points, owners, leads = points[order], owners[order], leads[:, order]
        parts, widths = [points], np.diff(points.t) * system.flip * (np.diff(owners) == 0)
        changes = np.diff(points.phase) != 0
        steep = _jumps(points) > detail.x * system.span
        split = (changes | steep) & (widths > detail.boundary)
        split = np.flatnonzero(split | (_near_misses(leads) & (widths > _NARROWEST) & ~changes))
        shares = np.arange(1, _PIECES) / _PIECES
        t = (points.t[split, None] + np.diff(points.t)[split, None] * shares).ravel()
        new = owners[split].repeat(len(shares))
    ends = np.searchsorted(owners, np.arange(len(rays) + 1))
    return [
        _divided(envelope, r, points[ends[i] : ends[i + 1]], detail) for i, r in enumerate(rays)
    ]


def points_of(found: Competition, t: np.ndarray, sheets: np.ndarray, points: np.ndarray) -> Points:
    """Return some states of a competition, as `UNKNOWN` where its best is not trusted."""
    phases = np.where(found.known[points], found.phases[sheets], UNKNOWN)
    names = "omega", "y", "distance", "doubt", "source"
    own = (getattr(found.states, name)[sheets, points] for name in names)
    return Points(t, found.theta[points], phases, found.sheets[sheets], *own)


def _leads(envelope: Envelope, found: Competition) -> np.ndarray:
    """Return `[phase, point]`: how far each phase is from being stable; at most 0."""
    scores = [found.scores[found.phases == n].max(axis=0, initial=-np.inf) for n in envelope.phases]
    return np.maximum(scores, found.level - 1) - found.level.clip(-1e300)


def _near_misses(leads: np.ndarray) -> np.ndarray:
    """Tell between which points a phase may be stable, although it is at neither."""
    middle, rises, falls = leads[:, 1:-1], np.diff(leads)[:, :-1], -np.diff(leads)[:, 1:]
    peaks = (middle < 0) & (rises >= 0) & (falls >= 0) & (middle > -0.02)
    peaks = (peaks & (middle + 0.3 * np.maximum(rises, falls) > 0)).any(axis=0)
    return np.append(peaks, False) | np.append(False, peaks)


def _jumps(points: Points) -> np.ndarray:
    known = points.phase != UNKNOWN
    return np.abs(np.diff(points.y[:, 1:], axis=0)).max(axis=1) * (known[1:] & known[:-1])


def _divided(envelope: Envelope, ray: Ray, points: Points, detail: Detail) -> Traverse:
    span = envelope.system.span
    breaks = (np.diff(points.phase) != 0) | (_jumps(points) > max(SAME_X, detail.x) * span)
    ends = [0, *(np.flatnonzero(breaks) + 1), len(points)]
    found: list[Points] = []
    joints, hole = [], False
    for start, stop in pairwise(ends):
        part = points[start:stop]
        if part.number == UNKNOWN:
            hole = True
            continue
        if found:
            a, b = found[-1][-1:], part[:1]
            # A field that resumes where it left off had nothing in between.
            if (
                hole
                and a.number == b.number
                and np.abs(a.y - b.y)[0, 1:].max() < 0.25 * SAME_X * span
            ):
                part = Points.joined([found.pop(), part])
            else:
                joints.append(Joint(a, b, None) if hole else _joint(envelope, a, b))
        found.append(part)
        hole = False
    return Traverse(ray, found, joints, (bool(points.phase[0] == UNKNOWN), hole))


def _joint(envelope: Envelope, a: Points, b: Points) -> Joint:
    joint = Joint(a, b, "first")
    for curve in envelope.curves:
        pair = {curve.child, curve.parent} == {a.number, b.number}
        side = curve.side(joint.theta[None]) if pair else None
        if side and side.weight[0] > ON_CURVE and abs(side.steps[0]) * side.weight[0] < _BESIDE:
            near = curve.near(joint.theta)
            order = "first" if near.first_order else "continuous"
            return replace(joint, order=order, curve=curve, on_curve=near)
    gap = (b.y - a.y)[0]
    slight = np.abs(gap[1:]).max() < _SLIGHT_X * envelope.system.span
    if (
        slight
        and abs(gap @ joint.theta) < _SLIGHT_ENTROPY
        and {a.number, b.number} in envelope.touching
    ):
        return replace(joint, order=None)
    return joint
