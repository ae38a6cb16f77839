"""Branch and bound: proves a model optimal, finds a better one, or narrows the gap."""

import heapq
import time
from itertools import count

import numpy as np

from celoop.regression.problem import Problem
from celoop.regression.refit import STIFFNESS, Solution, refit
from celoop.regression.relaxation import IN, OPEN, OUT, bound_node, decide

GAP_TOLERANCE = 1e-9
"""Nodes that cannot beat the best model by this fraction are closed."""

QUEUE_BYTES = 3e8
"""Beyond this much memory, nodes are finished depth first instead of being queued."""

ROOT_SWEEPS, SWEEPS = 30, 6
TUNE = np.array([0.1, 0.03, 4.0, 0.1, 0.0])

Node = tuple[float, int, np.ndarray, np.ndarray]
"""A bound, a serial number that breaks ties, each column's status, and the parent's duals."""


def node_work(n_columns: int) -> float:
    """Roughly the steps that a node with this many undecided columns takes."""
    return 2e4 + n_columns**2 * (40.0 + n_columns)


class Proof:
    """A best-first tree that can be worked on in instalments.

    Signs and inequalities enter the bounds through the first model's multipliers, which keeps the
    relaxation a plain quadratic; every support that survives is refitted under the real ones.
    """

    def __init__(self, problem: Problem, mu0: float, mu2: float, best: Solution) -> None:
        self.best, self.nodes = best, 0
        self._problem, self._mu0, self._mu2 = problem, mu0, mu2
        terms, (matrix, bounds) = problem.terms, problem.inequalities
        gram, moment, constant, scale = problem.quadratic(mu2)
        moment = moment + (best.forces @ matrix + best.sign_forces) / scale
        self._constant = constant + best.forces @ (2 * bounds - best.forces / STIFFNESS)
        self._arrays = (gram, moment, mu0 * terms.share, terms.edges, terms.family)
        status = np.where(terms.forced, IN, OPEN).astype(np.int8)
        duals = np.zeros(2 * len(terms) + len(terms.edges), dtype=np.float32)
        self._serial = count()
        self._queue: list[Node] = [(0.0, next(self._serial), status, duals)]
        self._stack: list[Node] = []
        self._capacity = QUEUE_BYTES / (400 + status.nbytes + duals.nbytes)

    @property
    def lower_bound(self) -> float:
        """No model has a lower objective. It equals the best model's once that is proved."""
        lowest = min((node[0] for node in self._queue[:1] + self._stack), default=np.inf)
        return self.best.objective if lowest >= self._cutoff else lowest

    @property
    def done(self) -> bool:
        """Whether the best model is proved optimal."""
        return self.lower_bound >= self.best.objective

    @property
    def _cutoff(self) -> float:
        return self.best.objective * (1 - GAP_TOLERANCE)

    def advance(self, budget: float, deadline: float = np.inf) -> None:
        """Work until the proof is done, `budget` steps are spent or the deadline passes."""
        while budget > 0 and time.monotonic() < deadline:
            if self._stack:
                node = self._stack.pop()
            elif self._queue and self._queue[0][0] < self._cutoff:
                node = heapq.heappop(self._queue)
            else:
                return
            budget -= node_work(int(np.count_nonzero(node[2] == OPEN)))
            for child in self._branch(node):
                if self._stack or len(self._queue) >= self._capacity:
                    self._stack.append(child)
                else:
                    heapq.heappush(self._queue, child)

    def _branch(self, node: Node) -> list[Node]:
        inherited, _, status, duals = node
        duals, cutoff = duals.copy(), self._cutoff
        sweeps = SWEEPS if self.nodes else ROOT_SWEEPS
        self.nodes += 1
        bound, column = bound_node(
            *self._arrays, status, duals, cutoff - self._constant, TUNE[1] * self._mu0, sweeps, TUNE
        )
        bound = max(inherited, bound + self._constant)
        if bound >= cutoff:
            return []
        if column < 0:
            found = refit(self._problem, status != OUT, self._mu0, self._mu2)
            self.best = found if found.objective < cutoff else self.best
            return []
        family, without = self._problem.terms.family, status.copy()
        decide(family, status, column, True)
        decide(family, without, column, False)
        return [(bound, -next(self._serial), child, duals) for child in (without, status)]
