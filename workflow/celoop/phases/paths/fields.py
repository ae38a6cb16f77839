"""Which branch is stable where, and the transitions between them."""

from dataclasses import dataclass

import numpy as np

from celoop.phases.paths.branch import Branch
from celoop.phases.paths.curve import Node
from celoop.phases.paths.scaling import Crossing, SizePair
from celoop.phases.paths.scan import Scan
from celoop.phases.states.sampler import Goal
from celoop.phases.states.state import DISTINCT, Equilibrium, separation

OK = "ok"
WEAK = "weakly first order"
# The phases did not both last where they coexist, so their means there are extrapolated.
EXTRAPOLATED = "extrapolated"
UNRESOLVED = "unresolved"
# Two phases of one symmetry that could be neither joined nor kept apart.
NEAR_CRITICAL = "near a critical point"
# Next to a critical point, both sides respond at least four times more than an ideal solution.
_SOFT = 1.0


@dataclass
class Stretch:
    """A branch, and the t between which it is stable."""

    branch: Branch
    low: float
    high: float


@dataclass(frozen=True)
class Meeting:
    """Where two stretches meet. `order` is None where there is no transition, or none is known.

    `means` and `states` have the lower side first; `u_errors` are the errors of u on each side.
    """

    t: float
    t_error: float
    order: str | None
    status: str
    means: tuple[np.ndarray, np.ndarray]
    states: tuple[Equilibrium, Equilibrium]
    u_errors: tuple[float, float]
    crossing: Crossing | None = None


def stable_stretches(scan: Scan) -> list[Stretch]:
    """The branches of highest omega along the ray, with rough limits."""
    branches = scan.branches
    if not branches:
        return []
    t = np.unique([node.t for branch in branches for node in branch.nodes])
    t = np.sort(np.concatenate([t, (t[1:] + t[:-1]) / 2]))
    omega = np.array([branch.omega(t) for branch in branches])
    margins = np.array([3 * branch.curve.error(t) + branch.slack / 2 for branch in branches])
    covering = np.array([(b.span[0] <= t) & (t <= b.span[1]) for b in branches])
    contending = covering & (omega + margins >= (omega - margins).max(axis=0))
    stretches: list[Stretch] = []
    for column, place in enumerate(t.tolist()):
        rows = np.flatnonzero(contending[:, column])
        if not len(rows):
            continue
        rows = rows[np.argsort(-omega[rows, column])]
        best = branches[rows[0]]
        # Of branches whose omegas agree within their errors, the kind of phase decides.
        for _ in range(2):
            for row in rows:
                if _is_preferred(scan, branches[row], best):
                    best = branches[row]
        if stretches and stretches[-1].branch is best:
            stretches[-1].high = place
        else:
            stretches.append(Stretch(best, place, place))
    return stretches


def _is_preferred(scan: Scan, branch: Branch, other: Branch) -> bool:
    """Whether a branch wins a tie. Near a continuous transition, the more ordered does.

    Among different orders, a ground state comes before the stackings that merely tie with it.
    """
    a, b = branch.phase, other.phase
    if a.ordered and b.ordered and a.doubtful != b.doubtful:
        return b.doubtful
    return a.ordered and scan.sampler.may_be_continuous(a, b)


def settle(scan: Scan, critical_steps: float) -> tuple[list[Stretch], list[Meeting]]:
    """The stable stretches with their exact limits, and the meetings between them."""
    stretches = stable_stretches(scan)
    meetings: list[Meeting] = []
    while len(meetings) < len(stretches) - 1:
        i = len(meetings)
        a, b = stretches[i : i + 2]
        if a.branch is b.branch:
            a.high = stretches.pop(i + 1).high
            continue
        found = _meet(scan, a, b, critical_steps)
        if isinstance(found, Meeting) and i and found.t <= meetings[-1].t:
            found = a
        if isinstance(found, Meeting):
            meetings.append(found)
        else:
            del stretches[i if found is a else i + 1]
            if found is a and meetings:
                meetings.pop()
    for meeting, a, b in zip(meetings, stretches, stretches[1:], strict=False):
        if meeting.order is not None:
            a.high = b.low = meeting.t
    return stretches, meetings


def _meet(scan: Scan, a: Stretch, b: Stretch, critical_steps: float) -> Meeting | Stretch:
    """The meeting of two neighbours, or the one of them that proves to be nowhere stable."""
    left, right, step = a.branch, b.branch, scan.ray.step
    middle, gap = (a.high + b.low) / 2, right.span[0] - left.span[1]
    t = _equal_omega(a, b, middle)
    loser = a if left.omega(middle)[0] < right.omega(middle)[0] else b
    alike = left.phase.same_symmetry(right.phase)
    for child, parent in ((a, b), (b, a)):
        if scan.sampler.may_be_continuous(child.branch.phase, parent.branch.phase):
            if t is None and gap <= 0 and child is loser and left.differs(right, middle):
                return loser
            found = None
            if t is not None and left.differs(right, t):
                found = _coexistence(scan, a, b, t, apart=True)
            return (
                found
                or _ordering(scan, child, parent, middle, critical_steps)
                or _unknown(a, b, UNRESOLVED)
            )
    if t is None and gap <= 0:
        return loser
    if alike:
        found = None
        soft = left.nearest(middle).v * right.nearest(middle).v > _SOFT**2
        if t is not None and scan.sampler.shapes.rank > 1 and left.differs(right, t):
            found = _coexistence(scan, a, b, t, apart=True)
            if found is None and not soft and gap < step:
                found = _from_branches(scan, left, right, t)
        return found or _unknown(a, b, NEAR_CRITICAL if soft and gap < 0.2 * step else UNRESOLVED)

    # Symmetry makes this transition first order, even if it is too weak to show hysteresis.
    if t is not None and (found := _coexistence(scan, a, b, t, apart=False)) is not None:
        return found
    low, high = sorted((left.span[1], right.span[0]))
    # A phase is seldom lost while it is stable, so the limits of the branches come first.
    places = (
        [middle] if t is None else [t] if left.differs(right, t) else [min(max(t, low), high), t]
    )
    for place in places if gap < step else []:
        if (found := _from_branches(scan, left, right, place)) is not None:
            return found
    return _unknown(a, b, UNRESOLVED)


def _from_branches(scan: Scan, left: Branch, right: Branch, t: float) -> Meeting | None:
    """A first-order transition at t, from the states nearby. None if they are too far away."""
    direction, means, errors = scan.ray.direction, [], []
    nodes = left.nearest(t), right.nearest(t)
    for branch, node in zip((left, right), nodes, strict=True):
        beyond = 0.0 if branch.covers(t) else t - node.t
        means.append(branch.means(t) + node.state.response @ direction * beyond)
        errors.append(abs(node.v * beyond))
    jump = max(abs((means[1] - means[0]) @ direction), 1e-3)
    noise = np.hypot(left.curve.error(t), right.curve.error(t))[0]
    mismatch = abs(left.omega(t) - right.omega(t))[0]
    if max(errors) > max(0.04, 0.5 * jump) or mismatch > 3 * noise + 2 * left.slack:
        return None
    width = max(abs(right.span[0] - left.span[1]), 0.05 * scan.ray.step)
    t_error = float(min((noise + mismatch) / jump, width))
    low, high = (
        float(np.linalg.norm([node.u_error, node.v * t_error, reach / 2]))
        for node, reach in zip(nodes, errors, strict=True)
    )
    status = EXTRAPOLATED if max(errors) > scan.sampler.effort.boundary_error else OK
    states = nodes[0].state, nodes[1].state
    return Meeting(t, t_error, "first", status, _in_order(scan, t, *means), states, (low, high))


def _unknown(a: Stretch, b: Stretch, status: str) -> Meeting:
    nodes = a.branch.nearest(a.high), b.branch.nearest(b.low)
    means = a.branch.means(a.high), b.branch.means(b.low)
    states, errors = (nodes[0].state, nodes[1].state), (nodes[0].u_error, nodes[1].u_error)
    return Meeting((a.high + b.low) / 2, (b.low - a.high) / 2, None, status, means, states, errors)


def _in_order(
    scan: Scan, t: float, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Where noise has turned a narrow two-phase region inside out, close it."""
    overshoot = max(float((low - high) @ scan.ray.direction), 0.0)
    if scan.ray.direction[0] or not overshoot:
        return low, high
    shift = (low - high)[1:] / 2
    # Each side moves along the common tangent, which keeps its free energy on it.
    theta = scan.ray.theta(t)
    move = np.append(-theta[1:] @ shift / theta[0], shift)
    return low - move, high + move


def _equal_omega(a: Stretch, b: Stretch, near: float) -> float | None:
    """Where the lower stretch hands over to the higher, if it does."""
    low, high = min(a.low, a.branch.span[0]), max(b.high, b.branch.span[1])
    t = np.array([node.t for node in a.branch.nodes + b.branch.nodes])
    t = np.unique(np.append(t[(t >= low) & (t <= high)], [a.low, b.high]))
    for _ in range(3):
        lead = a.branch.omega(t) - b.branch.omega(t)
        falls = np.flatnonzero((lead[:-1] >= 0) & (lead[1:] < 0))
        if not len(falls):
            return None
        i = falls[np.abs(t[falls] + t[falls + 1] - 2 * near).argmin()]
        root = float(t[i] + (t[i + 1] - t[i]) * lead[i] / (lead[i] - lead[i + 1]))
        t = np.linspace(t[i], t[i + 1], 9)
    return root


def _coexistence(scan: Scan, a: Stretch, b: Stretch, t: float, apart: bool) -> Meeting | None:
    """Sample both phases where their omegas are equal. None if either does not last there.

    With `apart`, they must also stay clearly different in energy or composition.
    """
    sampler, ray, effort = scan.sampler, scan.ray, scan.sampler.effort
    branches = a.branch, b.branch
    # The sides of a gap are what fluctuates most, as it closes.
    alike = a.branch.phase.same_symmetry(b.branch.phase)
    goal = Goal(ray.direction, effort.boundary_error, effort.boundary_steps / (1 if alike else 8))
    for _ in range(2):
        nodes = []
        for own, other in (branches, branches[::-1]):
            state = sampler.follow(ray.theta(t), own.nearest(t).state, goal)
            home, away = (separation(state, state, branch.means(t)) for branch in (own, other))
            if not state.held or home > max(0.5 * away, 0 if apart else DISTINCT):
                return None
            nodes.append(Node.of(t, state, ray.direction))
        if apart and separation(nodes[0].state, nodes[1].state) < DISTINCT:
            return None
        for branch, node in zip(branches, nodes, strict=True):
            branch.add(node)
        t = _equal_omega(a, b, t) or t
        if all(abs(t - node.t) * node.v < 3 * effort.boundary_error for node in nodes):
            break
    jump = max(abs(nodes[1].u - nodes[0].u), 1e-3)
    t_error = float(np.hypot(*(branch.curve.error(t)[0] for branch in branches))) / jump
    # However small the jump, the transition lies where both phases last.
    t_error = min(t_error, max(abs(a.branch.span[1] - b.branch.span[0]) / 2, 0.02 * ray.step))
    first, last = (n.state.y + n.state.response @ ray.direction * (t - n.t) for n in nodes)
    low, high = (float(np.hypot(node.u_error, node.v * t_error)) for node in nodes)
    states = nodes[0].state, nodes[1].state
    return Meeting(t, t_error, "first", OK, _in_order(scan, t, first, last), states, (low, high))


def _ordering(
    scan: Scan, child: Stretch, parent: Stretch, start: float, steps: float
) -> Meeting | Stretch | None:
    """The transition by which a phase gains order with no hysteresis to speak of."""
    sampler, ray = scan.sampler, scan.ray
    side = 1 if child.high > parent.high else -1
    a, b = (parent, child) if side > 0 else (child, parent)
    near = child.branch.nearest(start).state
    # Past the middle of the ordered field lies its other edge.
    inner = child.high if side > 0 else child.low
    outer = parent.low if side > 0 else parent.high
    slack = 0.1 * ray.step
    bounds = (outer - slack, inner + slack) if side > 0 else (inner - slack, outer + slack)
    sites = sampler.effort.scaling_sites * (0.6 if sampler.shapes.rank == 2 else 1)
    pair = SizePair(sampler, near.phase, parent.branch.phase, [near.pattern], sites)
    found = pair.locate(ray.origin, ray.direction, start, bounds, side, steps)
    if not isinstance(found, Crossing):
        return None if np.isnan(found) else a if found == bounds[0] else b
    t = found.t
    nodes = a.branch.nearest(t), b.branch.nearest(t)
    states = nodes[0].state, nodes[1].state
    if found.first_order:
        means = (found.disordered, found.ordered)[::side]
        error = abs(float((means[0] - means[1]) @ ray.direction)) / 3
        return Meeting(
            t, found.error, "first", WEAK, (means[0], means[1]), states, (error, error), found
        )
    covering = [stretch.branch for stretch in (child, parent) if stretch.branch.covers(t)]
    if covering:
        y = covering[0].means(t)
    elif abs(nodes[1].u - nodes[0].u) < sampler.effort.stride and nodes[0].t < t < nodes[1].t:
        y = states[0].y + (states[1].y - states[0].y) * (t - nodes[0].t) / (nodes[1].t - nodes[0].t)
    else:
        y = found.y
    near_node = min(nodes, key=lambda node: abs(node.t - t))
    error = float(np.hypot(near_node.u_error, near_node.v * found.error))
    return Meeting(t, found.error, "continuous", OK, (y, y), states, (error, error), found)
