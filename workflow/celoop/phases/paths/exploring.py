"""Look for every phase that may be stable along a path at one temperature."""

from itertools import pairwise

import numpy as np

from celoop.phases.order.ground_states import Contender
from celoop.phases.order.phase import Phase
from celoop.phases.paths.branch import Ray
from celoop.phases.paths.fields import Stretch, stable_stretches
from celoop.phases.paths.scan import Scan
from celoop.phases.states.sampler import Sampler

# In kT per site: how far past the last ground state's field a phase is dilute, and how far
# beyond that a path may go.
_DILUTE, _FARTHEST = 4.0, 60.0
_WITHIN_REACH = 0.3
_ROUNDS = 5
# The most work for one path, counted in states sampled at full length. It keeps a model that orders
# in endless ways from being probed for ever.
_MOST_WORK = 1500


def explore(
    sampler: Sampler,
    candidates: list[Contender],
    found: list[Phase],
    origin: np.ndarray,
    direction: np.ndarray,
) -> Scan:
    """Start each ground state where it is stable at 0 K, then probe for what is missing.

    `found` are phases that were stable at other temperatures.
    """
    system = sampler.system
    phases = [Phase.restored(system.lattice, candidate.phase) for candidate in candidates]
    y = np.array([[-c.energy / system.sites, *c.x] for c in candidates])
    direction = direction / np.ptp(y @ direction)
    heights, slopes = y @ origin, y @ direction
    edges = _edges(heights, slopes)
    places = np.array([edges[0] - _DILUTE, *(edges[1:] + edges[:-1]) / 2, edges[-1] + _DILUTE])
    places = np.concatenate([places, edges])
    lead = heights[:, None] + slopes[:, None] * places
    lead -= lead.max(axis=0)
    bounds = edges[0] - _FARTHEST, edges[-1] + _FARTHEST
    ray = Ray(origin, direction, bounds, (slopes.min(), slopes.max()))
    scan = Scan(sampler, ray, phases + found)
    for phase, row, slope in zip(phases, lead, slopes, strict=True):
        if row.max() > -_WITHIN_REACH:
            at_end = min(slope - slopes.min(), slopes.max() - slope) < 1e-9
            scan.seed(places[row.round(9).argmax()], phase, depth=2 if at_end else 0)
    scan.grow()
    tried: set[tuple[int, int]] = set()
    for _ in range(_ROUNDS):
        before = scan.seeded
        for t, phase in _probes(scan, places[[0, len(edges)]]):
            key = id(phase) * phase.ordered, round(t / 0.05)
            spent = sampler.work > _MOST_WORK * sampler.effort.state_steps
            if not spent and key not in tried and not _is_followed(scan, phase, t):
                tried.add(key)
                count = scan.seeded
                scan.seed(t, phase, depth=1)
                if scan.seeded > count:
                    scan.grow()
        if scan.seeded == before:
            break
    return scan


def _edges(heights: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """The t at which the highest of the lines `heights + slopes * t` changes."""
    best, edges = int(np.lexsort((-heights, slopes.round(9)))[0]), []
    while (steeper := np.flatnonzero(slopes > slopes[best] + 1e-9)).size:
        meets = (heights[best] - heights[steeper]) / (slopes[steeper] - slopes[best])
        first = np.lexsort((-slopes[steeper], meets.round(9)))[0]
        best = int(steeper[first])
        edges.append(meets[first])
    return np.array(edges)


def _is_followed(scan: Scan, phase: Phase, t: float) -> bool:
    return phase.ordered and any(b.covers(t) and b.phase.same_as(phase) for b in scan.branches)


def _probes(scan: Scan, ends: np.ndarray) -> list[tuple[float, Phase]]:
    """Where to try which phase. A random mixture may stay one, or may order in a new way."""
    system, ray = scan.sampler.system, scan.ray
    ordered = [phase for phase in scan.phases if phase.ordered]
    own_u = [system.composition(phase.pattern) @ ray.direction[1:] for phase in ordered]

    def melt(x: np.ndarray) -> Phase:
        return Phase.disordered(system.lattice, system.random_pattern(x))

    stretches = stable_stretches(scan)
    middle = system.corners.mean(axis=0)
    if not stretches:
        return [(t, melt(middle)) for t in np.linspace(ends[0], ends[1], 5)]
    probes = []
    for side, stretch in ((-1, stretches[0]), (1, stretches[-1])):
        tip = stretch.branch.tip(side)
        if side * (ray.limits[side > 0] - tip.u) > 0.01:
            for t in (tip.t + side * 0.3, tip.t + side * 2, ends[int(side > 0)]):
                probes.append((t, melt(tip.state.y[1:])))
    for a, b in pairwise(stretches):
        left, right = a.branch.means(a.high), b.branch.means(b.low)
        low, high = sorted((left @ ray.direction, right @ ray.direction))
        apart = b.branch.span[0] - a.branch.span[1] > 0.2
        for share in (0.5, 0.15, 0.85) if apart else (0.5,):
            t = a.high + share * (b.low - a.high) if apart else _handover(a, b)
            probes += [
                (t, p) for p, u in zip(ordered, own_u, strict=True) if low - 0.06 < u < high + 0.06
            ]
            if a.branch.phase.ordered or b.branch.phase.ordered or high - low > 0.3:
                probes.append((t, melt((left + share * (right - left))[1:])))
    for phase, u in zip(ordered, own_u, strict=True):
        if not any(branch.phase.same_as(phase) for branch in scan.branches):
            x = system.composition(phase.pattern)
            for stretch in stretches:
                t = np.linspace(stretch.low, stretch.high, 200)
                seen = np.maximum.accumulate(stretch.branch.curve.u(t))
                # Near its top, a field is a narrow window about its own composition.
                for wanted in u + np.array([0, -0.02, 0.02, -0.05, 0.05]):
                    place = float(np.interp(wanted, seen, t))
                    near = np.abs(stretch.branch.means(place)[1:] - x).max() < 0.15
                    if seen[0] < wanted < seen[-1] and (near or system.dimension == 1):
                        probes.append((place, phase))
    return probes


def _handover(a: Stretch, b: Stretch) -> float:
    t = np.linspace(a.high, b.low, 17)
    return float(t[np.abs(a.branch.omega(t) - b.branch.omega(t)).argmin()])
