"""Tasks that follow a transition through temperature, to the top of a gap or of a field."""

from dataclasses import dataclass

import numpy as np

from celoop.phases.cuts import conditions, temperature_of
from celoop.phases.model_errors import Sensitivity, critical_error, reaction_error
from celoop.phases.order.phase import Phase
from celoop.phases.paths.branch import Ray
from celoop.phases.paths.fields import OK, WEAK, settle
from celoop.phases.paths.scaling import Crossing, SizePair
from celoop.phases.paths.scan import Scan
from celoop.phases.results import Coexisting
from celoop.phases.states.sampler import Sampler


@dataclass
class Transition:
    """A transition at a fixed chemical potential. `x` has the phase that was followed first."""

    temperature: float
    error: float
    model_error: float | None
    x: list[float]
    order: str
    status: str


def close_gap(
    sampler: Sampler, sides: list[Coexisting], mu: float, start: float, limit: float
) -> Transition | None:
    """The critical point of a gap that is open at `start`, and closed before `limit` (in K)."""
    system = sampler.system
    phase = Phase.restored(system.lattice, sides[0].phase)
    if Phase.restored(system.lattice, sides[1].phase).cell != phase.cell:
        return None
    patterns = [np.array(side.pattern) for side in sides]
    pair = SizePair(sampler, phase, None, patterns, sampler.effort.scaling_sites)
    origin, side = conditions(system, start, [mu]), 1 if limit > start else -1
    bounds = sorted((0.05 * side, start / limit - 1))
    steps = sampler.effort.critical_steps
    found = pair.locate(origin, origin * [1, 0], 0.0, (bounds[0], bounds[1]), side, steps)
    return _from_crossing(sampler, found, "continuous") if isinstance(found, Crossing) else None


def melt(
    sampler: Sampler,
    own: Coexisting,
    other: Coexisting,
    mu: float,
    start: float,
    limit: float,
    continuous: bool,
) -> Transition | None:
    """Where a phase that is stable at `start` gives way to another before `limit` (in K)."""
    system, effort = sampler.system, sampler.effort
    first, second = (Phase.restored(system.lattice, side.phase) for side in (own, other))
    origin, side, far = (
        conditions(system, start, [mu]),
        1 if limit > start else -1,
        start / limit - 1,
    )
    bounds = (far, 0.08) if side > 0 else (-0.08, far)
    if continuous and sampler.may_be_continuous(first, second):
        pair = SizePair(sampler, first, second, [np.array(own.pattern)], effort.scaling_sites)
        found = pair.locate(origin, origin, far / 3, bounds, side, effort.critical_steps / 3)
        return _from_crossing(sampler, found) if isinstance(found, Crossing) else None

    # A cautious first step, as a relative change in temperature.
    step = 6 * effort.stride**2
    scan = Scan(sampler, Ray(origin, origin, bounds, step=step), [first, second])
    for phase, pattern, places in (
        (first, own, (0.04 * side, 0.0)),
        (second, other, (far, 0.7 * far)),
    ):
        for t in places:
            if not any(branch.phase is phase for branch in scan.branches):
                scan.seed(t, phase, np.array(pattern.pattern), depth=0)
    scan.grow()
    for meeting in settle(scan, effort.critical_steps / 3)[1]:
        mine, theirs = meeting.states[::-side]
        if meeting.order is None or not mine.phase.same_symmetry(first):
            continue
        if not theirs.phase.same_symmetry(second):
            return None
        if meeting.crossing is not None:
            return _from_crossing(sampler, meeting.crossing)
        temperature = temperature_of(scan.ray.theta(meeting.t))
        a, b = (Sensitivity.of(system, state.cell, state.snapshots) for state in (mine, theirs))
        model_error = None
        if a is not None and b is not None:
            # Carry the second phase to the composition of the first, so that only order changes.
            moved = a.x.mean(axis=0) - b.x.mean(axis=0)
            shifts = b.shifts.mean(axis=0) + moved @ np.mean(b.slopes(b.x), axis=0)
            heat = system.sites * float(origin @ (meeting.means[0] - meeting.means[1])) / origin[0]
            model_error = temperature * reaction_error(shifts - a.shifts.mean(axis=0), heat)
        x = [float(y[1]) for y in meeting.means[::-side]]
        error = temperature * meeting.t_error / (1 + meeting.t)
        return Transition(temperature, error, model_error, x, "first", meeting.status)
    return None


def _from_crossing(sampler: Sampler, found: Crossing, order: str | None = None) -> Transition:
    temperature = temperature_of(found.theta)
    near = Sensitivity.of(sampler.system, found.cell, found.snapshots)
    order = order or ("first" if found.first_order else "continuous")
    return Transition(
        temperature,
        temperature * found.error / (1 + found.t),
        None if near is None else temperature * critical_error(near),
        [float(found.y[1])] * 2,
        order,
        WEAK if order == "first" else OK,
    )
