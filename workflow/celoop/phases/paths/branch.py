"""A straight path through the conditions, and the part of it that one phase was followed on."""

from __future__ import annotations

from bisect import insort
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from celoop.phases.order.phase import Phase
from celoop.phases.paths.curve import Curve, Node
from celoop.phases.paths.reference import neutrality_term
from celoop.phases.states.state import DISTINCT, separation
from celoop.phases.system import System


@dataclass(frozen=True, eq=False)
class Ray:
    """The conditions `origin + t * direction`, for t within `bounds`.

    `limits` are the values of u that no state can pass, and `step` is a cautious first step.
    """

    origin: np.ndarray
    direction: np.ndarray
    bounds: tuple[float, float]
    limits: tuple[float, float] = (-np.inf, np.inf)
    step: float = 1.0

    def theta(self, t: float) -> np.ndarray:
        """The conditions at t."""
        return self.origin + t * self.direction


@dataclass
class End:
    """How the growth of a branch stands at one end. `wall` is the nearest step that failed."""

    step: float
    wall: Node | None = None
    closed: bool = False


@dataclass(eq=False)
class Branch:
    """States of one phase that follow smoothly from one another, stable or not."""

    system: System
    ray: Ray
    phase: Phase
    nodes: list[Node]
    anchors: list[tuple[float, float, float]]
    ends: dict[int, End]
    _curve: Curve | None = field(default=None, repr=False)
    _terms: list[float] = field(default_factory=list, repr=False)

    @property
    def curve(self) -> Curve:
        """Omega in the finite cell."""
        if self._curve is None:
            self._curve = Curve(self.nodes, self.anchors)
            self._terms = [neutrality_term(self.system, node.state) for node in self.nodes]
        return self._curve

    @property
    def span(self) -> tuple[float, float]:
        """The first and last t."""
        return self.nodes[0].t, self.nodes[-1].t

    @property
    def slack(self) -> float:
        """What the size of the cell leaves uncertain in omega, such as the number of variants."""
        return 1.5 / self.nodes[0].state.sites

    def tip(self, side: int) -> Node:
        """The last node towards lower (-1) or higher (+1) t."""
        return self.nodes[-1 if side > 0 else 0]

    def nearest(self, t: float) -> Node:
        """The node nearest to t."""
        return min(self.nodes, key=lambda node: abs(node.t - t))

    def covers(self, t: float) -> bool:
        """Whether t lies within the span."""
        return self.nodes[0].t - 1e-9 <= t <= self.nodes[-1].t + 1e-9

    def add(self, node: Node) -> None:
        """Take in a node. Of two at nearly one place, the more precise is kept."""
        twin = self.nearest(node.t)
        if abs(twin.t - node.t) < 1e-6:
            if twin.u_error < node.u_error:
                return
            self.nodes.remove(twin)
        insort(self.nodes, node, key=lambda other: other.t)
        self._curve = None

    def add_anchor(self, t: float, omega: float, error: float) -> None:
        """Take in an absolute value of omega."""
        self.anchors.append((t, omega, error))
        self._curve = None

    def absorb(self, other: Branch) -> None:
        """Take in a branch that turned out to be the same."""
        for side in (-1, 1):
            if side * (other.tip(side).t - self.tip(side).t) > 0:
                self.ends[side] = other.ends[side]
        for node in other.nodes:
            self.add(node)
        for found in other.anchors:
            self.add_anchor(*found)

    def omega(self, t: ArrayLike) -> np.ndarray:
        """Omega of the infinite crystal. Beyond the span it is a lower bound."""
        curve = self.curve
        return curve.omega(t) - np.interp(np.asarray(t), curve.t, self._terms)

    def means(self, t: float) -> np.ndarray:
        """The y at t, as a cubic in u between nodes; beyond the span, that at its end."""
        i = int(np.searchsorted(self.curve.t, t))
        if i in (0, len(self.nodes)):
            return self.nearest(t).state.y
        a, b = self.nodes[i - 1 : i + 1]
        rise = b.u - a.u
        if rise < 5 * np.hypot(a.u_error, b.u_error):
            return a.state.y + (b.state.y - a.state.y) * (t - a.t) / (b.t - a.t)
        s = float(np.clip((self.curve.u(t)[0] - a.u) / rise, 0, 1))
        chord = (b.state.y - a.state.y) / rise
        first, last = (self.tangent(node, chord) - chord for node in (a, b))
        return a.state.y + rise * s * (chord + (1 - s) * ((1 - s) * first - s * last))

    def tangent(self, node: Node, otherwise: np.ndarray) -> np.ndarray:
        """The change of y with u at a node, if its fluctuations were enough to tell."""
        if node.v < 3 * node.v_error:
            return otherwise
        return node.state.response @ self.ray.direction / node.v

    def differs(self, other: Branch, t: float) -> bool:
        """Whether two branches are clearly different states at t."""
        states = self.nearest(t).state, other.nearest(t).state
        return separation(*states, self.means(t), other.means(t)) > DISTINCT
