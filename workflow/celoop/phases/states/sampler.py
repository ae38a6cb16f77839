"""Run a chain in one phase until its means are as precise as they need to be."""

from collections import OrderedDict
from dataclasses import dataclass

import numpy as np

from celoop.lattice.supercell import Supercell
from celoop.phases.cells import Shapes
from celoop.phases.order.landau import OrderParameter, order_parameter
from celoop.phases.order.phase import Phase, folding
from celoop.phases.order.recognition import Inspector
from celoop.phases.settings import Effort
from celoop.phases.states.averages import block_means, estimate, memory
from celoop.phases.states.filling import fill
from celoop.phases.states.state import Equilibrium
from celoop.phases.system import System
from celoop.sampling.biased import BLOCKS, BiasedChain
from celoop.sampling.chain.flips import Tally

_KEPT_CHAINS = 24
_FROZEN, _GLASS = 0.3, 0.7
_SETTLED = 0.55


@dataclass(frozen=True)
class Goal:
    """Run until the mean of `direction @ y` has the standard `error`, or `steps` are spent."""

    direction: np.ndarray
    error: float
    steps: float


class Sampler:
    """The chains of one task. All their random numbers come from `rng`.

    `work` counts what they have cost, in steps of the cheapest kind of model.
    """

    def __init__(self, system: System, effort: Effort, rng: np.random.Generator) -> None:
        self.system, self.effort, self.rng, self.work = system, effort, rng, 0.0
        terms = system.terms
        self.shapes = Shapes(terms)
        per_site = (0.015 * len(terms.pair_sites) + 0.12 * len(terms.blocks.sites)) / system.sites
        self._cost = 1 + per_site + 4 * bool(terms.ewald)
        if system.constrained:
            self._cost = 8 + 2 * self._cost
        self._sites = effort.sites / min(self._cost**0.5, 2.5 if effort.sites > 1000 else 1)
        self._chains: OrderedDict[Supercell, tuple[BiasedChain, Inspector]] = OrderedDict()
        self._cells: dict[Supercell, Supercell] = {}

    def sweeps_for(self, steps: float, cell: Supercell) -> float:
        """The sweeps that an allowance buys. A costly model gets more time, but fewer steps."""
        return steps / self._cost**0.6 / (cell.size * self.system.sites)

    def order_between(self, child: Phase, parent: Phase) -> OrderParameter | None:
        """The order that `child` adds to `parent`, if it is that phase with some more order."""
        return order_parameter(child, parent, self.shapes.closure(child.cell))

    def may_be_continuous(self, child: Phase, parent: Phase) -> bool:
        """Whether symmetry lets `child` grow out of `parent` without a jump."""
        order = self.order_between(child, parent)
        return order is not None and not order.forces_a_jump(self.shapes.rank)

    def start(
        self, theta: np.ndarray, phase: Phase, goal: Goal, pattern: np.ndarray | None = None
    ) -> Equilibrium | None:
        """Equilibrate a state drawn from a pattern of the phase; None if no cell can hold it."""
        if phase.cell not in self._cells:
            size = self._sites / self.system.sites
            self._cells[phase.cell] = self.shapes.around(self.shapes.closure(phase.cell), size)
        cell = self._cells[phase.cell]
        shares = (phase.pattern if pattern is None else pattern)[phase.tiled(cell)]
        codes = fill(self.system, cell, shares, self.rng)
        return None if codes is None else self.run(theta, phase, cell, codes, goal)

    def follow(self, theta: np.ndarray, state: Equilibrium, goal: Goal) -> Equilibrium:
        """Carry a state to other conditions."""
        return self.run(theta, state.phase, state.cell, state.snapshots[-1], goal)

    def identify(self, state: Equilibrium) -> Phase | None:
        """What a run has turned into."""
        return self._chain(state.cell, state.snapshots[-1])[1].identify(state.snapshots)

    def run(
        self,
        theta: np.ndarray,
        phase: Phase,
        cell: Supercell,
        codes: np.ndarray,
        goal: Goal,
        reference: tuple[float, np.ndarray] | None = None,
    ) -> Equilibrium:
        """Make ever longer runs, each of which equilibrates the next, and average the last.

        With `reference`, a coupling and the logarithm of a pattern, the weight is that of the
        model to the power of the coupling, times that of the pattern to the power of the rest.
        """
        chain, inspector = self._chain(cell, codes)
        chain.restart(codes, self.rng)
        sites, fold = cell.size * self.system.sites, folding(cell, phase.cell)
        values = self._values(phase.cell)
        beta, bias = float(theta[0]), values @ theta[1:]
        if reference is not None:
            coupling, logs = reference
            beta, bias = coupling * beta, coupling * bias + (1 - coupling) * logs
            values = np.concatenate([values, logs[..., None]], axis=-1)
        most_records = 8 * BLOCKS if self.system.constrained else 128 * BLOCKS
        sweeps = BLOCKS * (2 if self._cost > 3 else 3)
        longest = max(self.sweeps_for(goal.steps, cell), 4 * sweeps)
        chain.tally(beta, fold, bias, BLOCKS, 1, drifts=False)
        rounds = 0
        while True:
            interval = -(-sweeps // most_records)
            records = BLOCKS * max(round(sweeps / interval / BLOCKS), 1)
            tally = chain.tally(beta, fold, bias, records, interval)
            self.work += self._cost * records * interval * sites
            series = np.column_stack([-tally.energies, _totals(tally.counts, values)]) / sites
            controls = np.column_stack([tally.energy_drift, _totals(tally.count_drift, values)])
            blocks = block_means(series)
            y, error = estimate(blocks, controls, goal.direction)
            response = sites * np.atleast_2d(np.cov(series.T))
            patterns = block_means(tally.counts) * (phase.cell.size / cell.size)
            order = inspector.compare(phase, fold, patterns, tally.snapshots)
            # The grand energy and the fractions, unless they hardly move.
            watched = np.vstack([theta, np.eye(len(theta))[1:]]) @ blocks[:, : len(theta)].T
            lag = max(memory(row) * (row.std() > 2e-4) for row in watched)
            shortfall = goal.direction @ error @ goal.direction / goal.error**2
            settled, frozen = lag < _SETTLED, order.frozen > _FROZEN
            rounds += 1
            done = settled and not frozen and shortfall < 1.5
            glassy = order.frozen > _GLASS and rounds > 1
            if done or glassy or not order.held or sweeps > 0.7 * longest:
                break
            growth = np.clip(1.2 * shortfall, 3, 12) if settled and not frozen else 4
            sweeps = int(longest if growth * sweeps > 0.6 * longest else growth * sweeps)
        spread = max(float(goal.direction @ response @ goal.direction), 1e-300) / sites
        scatter = max(float((blocks @ goal.direction).var()), spread / records * BLOCKS)
        samples = BLOCKS * spread / scatter * (1 - max(lag, 0)) / (1 + max(lag, 0))
        return Equilibrium(
            phase,
            cell,
            sites,
            theta,
            y,
            response,
            error + np.diag(np.append(0, np.full(len(y) - 1, (0.5 / sites / sweeps) ** 2))),
            max(samples, 2),
            order.pattern,
            tally.snapshots,
            order.held and not frozen and (settled or not order.wavering),
            settled,
        )

    def trace(
        self, theta: np.ndarray, cell: Supercell, codes: np.ndarray, onto: Supercell, sweeps: float
    ) -> tuple[np.ndarray, Tally]:
        """The y of each record of a plain run, and its tally on the sites of `onto`."""
        chain, values = self._chain(cell, codes)[0], self._values(onto)
        chain.restart(codes, self.rng)
        fold, bias, sites = folding(cell, onto), values @ theta[1:], cell.size * self.system.sites
        interval = int(max(sweeps // 8192, 2000 // sites if self.system.constrained else 1, 1))
        records = BLOCKS * max(round(sweeps / interval / BLOCKS), 4)
        chain.tally(float(theta[0]), fold, bias, BLOCKS, int(sweeps / 8 / BLOCKS) + 1, drifts=False)
        tally = chain.tally(float(theta[0]), fold, bias, records, interval, drifts=False)
        self.work += self._cost * records * interval * sites
        return np.column_stack([-tally.energies, _totals(tally.counts, values)]) / sites, tally

    def _values(self, cell: Supercell) -> np.ndarray:
        """What each species on each active site of a cell adds to the sites times x."""
        return self.system.sites * self.system.weights.repeat(cell.size, axis=0)

    def _chain(self, cell: Supercell, codes: np.ndarray) -> tuple[BiasedChain, Inspector]:
        if cell not in self._chains:
            inspector = Inspector(cell, self.shapes.rank, self.system.sites)
            limits = self.system.space, self.system.allowed, self.system.constrained
            self._chains[cell] = BiasedChain(self.system.terms, cell, codes, *limits), inspector
            if len(self._chains) > _KEPT_CHAINS:
                self._chains.popitem(last=False)
        self._chains.move_to_end(cell)
        return self._chains[cell]


def _totals(counts: np.ndarray, values: np.ndarray) -> np.ndarray:
    return counts.reshape(len(counts), values[..., 0].size) @ values.reshape(-1, values.shape[-1])
