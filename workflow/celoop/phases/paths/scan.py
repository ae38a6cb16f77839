"""Follow each phase along a ray for as far as it is stable, and a little beyond."""

from itertools import combinations

import numpy as np

from celoop.phases.order.phase import Phase
from celoop.phases.paths.branch import Branch, End, Ray
from celoop.phases.paths.curve import Node, integration_error, misfit
from celoop.phases.paths.reference import anchor
from celoop.phases.states.sampler import Goal, Sampler
from celoop.phases.states.state import DISTINCT, Equilibrium, separation

_MOST_NODES = 120
_MOST_BRANCHES = 60
# In kT per site: by this much, a phase that nothing foretold must beat the others.
_CLEAR_LEAD = 5e-4


class Scan:
    """The branches along one ray. `phases` are those known, and gain any that are found."""

    def __init__(self, sampler: Sampler, ray: Ray, phases: list[Phase]) -> None:
        self.sampler, self.ray, self.phases = sampler, ray, list(phases)
        self.branches: list[Branch] = []
        self.seeded = self._novelties = 0
        self._strays: list[Node] = []

    def goal(self, width: float) -> Goal:
        """The precision for a state that stands for a stretch of the given width."""
        effort = self.sampler.effort
        error = min(effort.tolerance / max(width, 1e-9), 4 * effort.boundary_error)
        return Goal(self.ray.direction, error, effort.state_steps)

    def seed(
        self, t: float, phase: Phase, pattern: np.ndarray | None = None, depth: int = 2
    ) -> None:
        """Try a phase at t. If it turns into another, try that, up to `depth` times."""
        if len(self.branches) >= _MOST_BRANCHES:
            return
        goal = self.goal(self.ray.step / 8)
        state = self.sampler.start(self.ray.theta(t), phase, goal, pattern)
        if state is None:
            return
        if not (state.held and phase.resembles(state.pattern)):
            self._seed_outcome(t, state, depth)
        elif state.settled and not self._known(t, state, phase):
            if phase.origin == "found" and self._is_restacking(t, state):
                return
            found = anchor(self.sampler, state)
            if found is None:
                return
            node, ends = Node.of(t, state, self.ray.direction), {}
            for side in (-1, 1):
                ends[side] = End(self.ray.step / 2)
            branch = Branch(self.sampler.system, self.ray, phase, [node], [(t, *found)], ends)
            if phase.origin != "found" or self._is_new(t, branch):
                self.branches.append(branch)
                self.seeded += 1
                if phase.ordered and phase not in self.phases:
                    self.phases.append(phase)

    def grow(self) -> None:
        """Extend every branch until it is lost, beaten or at the end of the ray."""
        while True:
            self._merge()
            grown = [self._extend(b, side) for b in list(self.branches) for side in (1, -1)]
            if not any(grown):
                if not self._strays:
                    return
                stray = self._strays.pop(0)
                if not any(branch.covers(stray.t) for branch in self._leading(stray.t)):
                    self._seed_outcome(stray.t, stray.state, 1)

    def cross_check(self, branch: Branch, low: float, high: float) -> None:
        """Give a stable stretch a second way to its free energy, far from the first."""
        inside = [n for n in branch.nodes if low <= n.t <= high and n.state.settled]
        for _ in range(2):
            anchored = branch.curve.u([found[0] for found in branch.anchors])
            # A soft state is slow to sample, and so a poor place to integrate to.
            worth = [np.abs(anchored - node.u).min() / (1 + node.v**2 / 16) for node in inside]
            if not inside or max(worth) < (0.02 if len(branch.anchors) == 1 else 0.27):
                return
            node = inside.pop(int(np.argmax(worth)))
            if (found := anchor(self.sampler, node.state)) is not None:
                branch.add_anchor(node.t, *found)

    def _leading(self, t: float) -> list[Branch]:
        """The branches whose omega at t may be the highest."""
        omega = np.array([branch.omega(t)[0] for branch in self.branches])
        margins = np.array([3 * b.curve.error(t)[0] + b.slack for b in self.branches])
        best = (omega - margins).max(initial=-np.inf)
        return [b for b, high in zip(self.branches, omega + margins, strict=True) if high >= best]

    def _ordered_near(self, t: float) -> list[Branch]:
        reach = 0.3 * self.ray.step
        return [
            branch
            for branch in self.branches
            if branch.phase.ordered and branch.span[0] - reach < t < branch.span[1] + reach
        ]

    def _is_restacking(self, t: float, state: Equilibrium) -> bool:
        """Whether an ordered branch has this energy and composition already.

        A quenched chain freezes into one of endless stackings of the same layers. Their free
        energies differ by less than can be measured, and they are not phases of their own.
        """
        return any(
            separation(branch.nearest(t).state, state, branch.means(t)) < DISTINCT
            for branch in self._ordered_near(t)
        )

    def _is_new(self, t: float, branch: Branch) -> bool:
        """Whether a phase that turned up by itself is stable where it did."""
        leading = self._leading(t)
        if not leading:
            return True
        best = max(leading, key=lambda other: other.omega(t)[0])
        lead = branch.omega(t)[0] - best.omega(t)[0]
        margin = 3 * np.hypot(branch.curve.error(t)[0], best.curve.error(t)[0]) + 2 * branch.slack
        contested = self._ordered_near(t) or any(other.covers(t) for other in leading)
        return bool(lead > (margin + _CLEAR_LEAD if contested else -margin))

    def _known(self, t: float, state: Equilibrium, phase: Phase) -> bool:
        """Whether some branch already holds this state."""
        return any(
            branch.phase.same_symmetry(phase)
            and branch.span[0] - 0.05 * self.ray.step <= t <= branch.span[1] + 0.05 * self.ray.step
            and separation(branch.nearest(t).state, state, branch.means(t)) < DISTINCT
            for branch in self.branches
        )

    def _seed_outcome(self, t: float, state: Equilibrium, depth: int) -> None:
        found = self.sampler.identify(state) if depth and self.sampler.shapes.rank > 1 else None
        if found is None and depth and state.held:
            found = state.phase
        if found is None or self._known(t, state, found):
            return
        if not found.ordered:
            if state.held or state.phase.ordered:
                self.seed(t, found, depth=depth - 1)
            return
        phase = next((known for known in self.phases if known.same_as(found)), found)
        if phase is found and not state.phase.ordered:
            # Snapshots of a phase that has only just formed lack some of its symmetry.
            alike = (p for p in self.phases if p.cell == found.cell and p.resembles(found.pattern))
            phase = next(alike, found)
        if phase is found:
            if self._novelties == self.sampler.effort.novelties:
                return
            self._novelties += 1
        if not any(branch.phase is phase and branch.covers(t) for branch in self.branches):
            self.seed(t, phase, depth=depth - 1)

    def _extend(self, branch: Branch, side: int) -> bool:
        end, tip, effort = branch.ends[side], branch.tip(side), self.sampler.effort
        if end.closed:
            return False
        index, close = (side + 1) // 2, 2e-4 + 2 * self.sampler.system.constrained / tip.state.sites
        room = side * (self.ray.bounds[index] - tip.t)
        if room < 1e-9 or side * (self.ray.limits[index] - tip.u) < close:
            return False
        step = self._useful_step(branch, side)
        if step is None:
            return False
        step = min(step, end.step, room, effort.stride / max(tip.v, 1e-9))
        if end.wall is not None:
            gap = side * (end.wall.t - tip.t)
            if self._pinned(tip, end.wall, gap) or len(branch.nodes) > _MOST_NODES:
                end.closed = True
                self._strays.append(end.wall)
                return True
            step = min(step, gap / 2)
        t = tip.t + side * step
        state = self.sampler.follow(self.ray.theta(t), tip.state, self.goal(step))
        node = Node.of(t, state, self.ray.direction)
        if not self._joins(tip, node):
            end.wall = node
            return True
        branch.add(node)
        smooth = integration_error(tip, node) < effort.tolerance / 8
        end.step = max(step * (2 if smooth else 1.1), 0.02 * self.ray.step * smooth)
        if end.wall is not None and self._joins(node, end.wall):
            branch.add(end.wall)
            end.wall = None
        end.closed = len(branch.nodes) > _MOST_NODES
        return True

    def _pinned(self, tip: Node, wall: Node, gap: float) -> bool:
        """Whether the end of a branch is known closely enough."""
        stride = self.sampler.effort.stride
        if gap > stride * self.ray.step:
            return False
        if wall.state.held:
            return gap * max(abs(wall.u - tip.u), 0.02) * tip.state.sites < 3
        return gap * tip.v < stride / 8

    def _joins(self, a: Node, b: Node) -> bool:
        """Whether two states are in one phase, with no jump between them, and close enough."""
        if not (a.state.held and b.state.held):
            return False
        if not self._may_join(a.state.phase, b.state.pattern):
            return False
        a, b = sorted((a, b), key=lambda node: node.t)
        effort, rise = self.sampler.effort, b.u - a.u
        noise = 3 * np.hypot(a.u_error, b.u_error)
        expected = (b.t - a.t) * (a.v + b.v) / 2
        return bool(
            abs(rise) < 1.7 * effort.stride
            and abs(misfit(a, b)[0]) < 0.005 + min(noise, 0.04) + 0.5 * min(abs(rise), expected)
            and integration_error(a, b) < 2 * effort.tolerance
        )

    def _may_join(self, phase: Phase, pattern: np.ndarray) -> bool:
        """In a simple binary, A2B becomes AB2 only through disorder, which small cells hide."""
        system = self.sampler.system
        return system.dimension > 1 or system.sites > 1 or phase.resembles(pattern)

    def _useful_step(self, branch: Branch, side: int) -> float | None:
        """How far it is worth going: to just past where another branch takes over."""
        tip = branch.tip(side)
        own, own_error = branch.omega(tip.t)[0], branch.curve.error(tip.t)[0]
        step = np.inf
        for other in self.branches:
            if other is branch:
                continue
            lead = own - other.omega(tip.t)[0]
            loss = side * (other.curve.u(tip.t)[0] - tip.u)
            margin = 2 * np.hypot(own_error, other.curve.error(tip.t)[0]) + branch.slack
            if loss > 1e-4:
                if lead < -margin:
                    return None
                step = min(step, (lead + 1.5 * margin) / loss)
            elif lead < -margin - 0.5 * abs(loss) * self.ray.step - 0.02 and loss > -1e-4:
                return None
        return step

    def _merge(self) -> None:
        for a, b in combinations(self.branches, 2):
            alike = a.phase.same_symmetry(b.phase)
            if alike and self._may_join(a.phase, b.phase.pattern) and self._continuous(a, b):
                a.absorb(b)
                self.branches.remove(b)
                return self._merge()

    def _continuous(self, a: Branch, b: Branch) -> bool:
        a, b = sorted((a, b), key=lambda branch: branch.span[0])
        low, high = b.span[0], min(a.span[1], b.span[1])
        if low > high:
            return self._joins(a.tip(1), b.tip(-1))
        jumps = [abs(a.curve.u(t)[0] - b.curve.u(t)[0]) for t in (low, high)]
        same = not any(a.differs(b, t) for t in (low, high))
        return same and max(jumps) < 1.7 * self.sampler.effort.stride
