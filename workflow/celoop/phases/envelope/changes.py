"""Where the sequence of phases changes from one cut to the next."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from celoop.phases.envelope.tracing import Joint, Traverse

_PIECES, _MOST_CUTS = 3, 900
# In kT per flip: joints this close on two all but equal cuts are in one place.
_SAME_PLACE = 0.03
# And they join the same states if those move by less than this share of their width, or a little.
_SAME_STATES = 0.2


@dataclass(frozen=True)
class Change:
    """The joints in one place of the cut `before`, and those in that place of `after`."""

    before: Traverse
    after: Traverse
    lost: list[Joint]
    gained: list[Joint]


def refine(
    cuts: dict[float, Traverse],
    trace: Callable[[list[float]], list[Traverse]],
    differ: Callable[[Traverse, Traverse], bool],
    resolution: float,
) -> None:
    """Add cuts between any neighbours that differ, until they are `resolution` apart."""
    limit = len(cuts) + _MOST_CUTS
    while len(cuts) < limit:
        wanted = [
            float(place)
            for a, b in pairwise(sorted(cuts))
            if b - a > resolution and differ(cuts[a], cuts[b])
            for place in np.linspace(a, b, _PIECES + 1)[1:-1]
        ]
        if not wanted:
            return
        cuts.update(zip(wanted, trace(wanted), strict=True))


def changes_between(
    before: Traverse, after: Traverse, joints: Callable[[Traverse], list[Joint]], flip: float
) -> list[Change]:
    """Compare the `joints` of two cuts that are all but equal."""
    lost, gained = joints(before), list(joints(after))
    if [j.kind for j in lost] == [j.kind for j in gained]:
        return []
    # The chemical potentials in eV stay put from one temperature to the next, and t does not.
    ratio = before.ray.origin[0] / after.ray.origin[0]
    pairs = [
        (abs(a.t - ratio * b.t), i, a, b)
        for i, a in enumerate(lost)
        for b in gained
        if a.kind == b.kind and _moved(a, b) < _SAME_STATES
    ]
    for _, _, a, b in sorted(pairs, key=lambda pair: pair[:2]):
        if a in lost and b in gained:
            lost = [joint for joint in lost if joint is not a]
            gained.remove(b)
    places = sorted(
        [(j.t, j) for j in lost] + [(ratio * j.t, j) for j in gained], key=lambda p: p[0]
    )
    groups: list[list[Joint]] = []
    for i, (t, joint) in enumerate(places):
        last = places[i - 1][0]
        middle = (t + last) / 2
        apart = (t - last) * flip > _SAME_PLACE
        if not i or (apart and _phase_at(before, middle) == _phase_at(after, middle / ratio)):
            groups.append([])
        groups[-1].append(joint)
    return [
        Change(before, after, [j for j in group if j in lost], [j for j in group if j in gained])
        for group in groups
    ]


def _moved(one: Joint, other: Joint) -> float:
    """Return the most that a side's x differs, as a share of the width of the wider joint."""
    sides = np.array([[joint.a.y[0, 1:], joint.b.y[0, 1:]] for joint in (one, other)])
    width = np.abs(np.diff(sides, axis=1)).max()
    return float(np.abs(np.diff(sides, axis=0)).max() / (width + _SAME_STATES))


def _phase_at(trace: Traverse, t: float) -> int | None:
    return next((f.number for f in trace.fields if f.t[0] <= t <= f.t[-1]), None)
