"""Run a chain in one phase until its means are as precise as they need to be."""

from collections import OrderedDict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from celoop.lattice.supercell import Supercell
from celoop.phases.cells import Shapes
from celoop.phases.chains.averages import at_zero, block_means, estimate, memory
from celoop.phases.chains.state import Node
from celoop.phases.metric import unit_steps
from celoop.phases.order.phase import Phase, PhaseRecord, folding
from celoop.phases.order.recognition import Inspector
from celoop.phases.settings import Effort
from celoop.phases.system import System
from celoop.sampling.biased import BLOCKS, FORBIDDEN_EV, BiasedChain
from celoop.sampling.chain.flips import Tally

_KEPT_CHAINS = 24
# A chain is frozen, or beyond hope, if these shares of its disorder never move.
_FROZEN, _GLASS = 0.3, 0.7
# It has settled once neighbouring blocks are less correlated than this.
_SETTLED = 0.55
# An order this far beyond the critical one is real at first sight.
_PLAIN_ORDER = 9.0
# A chain that is merely slow may run this many times the usual allowance. If x is soft, with the
# second response over its squared range, that is its own allowance, which is more at a boundary.
_PATIENCE, _SOFT = 6, 0.7
# At a critical point, a mean is off by about this share of the cell's thermal width.
_CRITICAL_BIAS = 0.3
# The mean of the laws' totals beyond which a chain is no longer taken for neutral.
_MOST_STRAYED = 4.0
_MOST_RECORDS, _EWALD_SHARE = 64 * BLOCKS, 0.7


@dataclass(frozen=True)
class Goal:
    """Run until a step's change in omega has the standard `error`, or `steps` are spent."""

    error: float
    steps: float


@dataclass(frozen=True)
class _Weight:
    """The weight of a chain's states, and the `values[row, code, quantity]` that it adds up."""

    beta: float
    fold: np.ndarray
    bias: np.ndarray
    values: np.ndarray
    laws: np.ndarray


class Sampler:
    """The cells and chains of one process. `seeded` gives each task its own random numbers."""

    rng: np.random.Generator

    def __init__(self, system: System, effort: Effort) -> None:
        self.system, self.effort, self.shapes = system, effort, Shapes(system.terms)
        self._chains: OrderedDict[Supercell, tuple[BiasedChain, Inspector]] = OrderedDict()
        self._cells: dict[Supercell, Supercell] = {}

    def seeded(self, rng: np.random.Generator) -> "Sampler":
        """Return this sampler, drawing from `rng` from now on."""
        self.rng = rng
        return self

    @cached_property
    def neighbours(self) -> float:
        """The mean number of sites that one site has a pair interaction with."""
        return len(self.system.terms.pair_sites) / len(self.system.allowed)

    def sweeps_for(self, steps: float, cell: Supercell) -> float:
        """Return the sweeps that an allowance buys. A costly model gets more time, but fewer."""
        terms = self.system.terms
        blocks = len(terms.blocks.sites) / len(self.system.allowed)
        cost = 1 + 0.015 * self.neighbours + 0.12 * blocks + 4 * bool(terms.ewald)
        return steps / (cost * (1 + 2 * self.system.constrained)) ** 0.6 / self.sites_of(cell)

    def sites_of(self, cell: Supercell) -> int:
        """Return the mixed sites of a cell."""
        return cell.size * self.system.sites

    def cell_of(self, phase: Phase) -> Supercell:
        """Return the cell in which a phase is sampled."""
        if phase.cell not in self._cells:
            # With electrostatics, each flip costs in proportion to the cell.
            size = self.effort.sites * (_EWALD_SHARE if self.system.terms.ewald else 1)
            # Sublattices follow each other, so their sites do not count in full.
            lattice = self.system.lattice
            largest = np.bincount(lattice.sublattices[lattice.active]).max()
            size /= np.sqrt(self.system.sites * min(largest, self.system.sites))
            self._cells[phase.cell] = self.shapes.around(self.shapes.closure(phase.cell), size)
        return self._cells[phase.cell]

    def drawn(self, phase: Phase, cell: Supercell, pattern: np.ndarray) -> np.ndarray:
        """Return codes drawn site by site from a pattern of the phase."""
        bounds = pattern.cumsum(axis=1)[phase.tiled(cell)]
        draws = self.rng.random(len(bounds)) * bounds[:, -1]
        return (bounds <= draws[:, None]).sum(axis=1).astype(np.int8)

    def chain(self, cell: Supercell) -> tuple[BiasedChain, Inspector]:
        """Return the chain of a cell, and what recognises its states."""
        if cell not in self._chains:
            system = self.system
            chain = BiasedChain(system.terms, cell, system.allowed, system.laws, system.constrained)
            self._chains[cell] = chain, Inspector(cell, self.shapes.rank, system.sites)
            if len(self._chains) > _KEPT_CHAINS:
                self._chains.popitem(last=False)
        self._chains.move_to_end(cell)
        return self._chains[cell]

    def run(
        self,
        theta: np.ndarray,
        phase: Phase,
        codes: np.ndarray,
        goal: Goal,
        reference: tuple[float, np.ndarray] | None = None,
    ) -> Node:
        """Make ever longer runs, each of which equilibrates the next, and average the last.

        With `reference`, a coupling and the logarithm of a pattern, the weight is that of the
        model to the power of the coupling, times that of the pattern to the power of the rest.
        """
        cell, system = self.cell_of(phase), self.system
        (chain, inspector), sites = self.chain(cell), self.sites_of(cell)
        weight = self._settle(theta, cell, codes, phase.cell, reference)
        sweeps, rounds = 2 * BLOCKS, 0
        allowed = max(self.sweeps_for(goal.steps, cell), 4 * sweeps)
        while True:
            series, tally = self._record(chain, weight, sweeps, drifts=True)
            # As the state relaxes, so do the multipliers that keep its laws.
            strayed = _totals(tally.counts, weight.laws).mean(axis=0)
            weight = replace(weight, bias=weight.bias - weight.laws @ strayed)
            lawful = np.linalg.norm(strayed) < _MOST_STRAYED
            response = sites * np.cov(series.T)
            if reference is None:
                directions = unit_steps(system.metric(theta, response, phase.ordered))
            else:
                directions = np.append(theta, -1)[:, None]
            drifts = _totals(tally.count_drift, np.concatenate([weight.values, weight.laws], -1))
            blocks = block_means(series)
            y, error = estimate(blocks, np.column_stack([tally.energy_drift, drifts]), directions)
            patterns = block_means(tally.counts) * (phase.cell.size / cell.size)
            order = inspector.compare(phase, weight.fold, patterns, tally.snapshots)
            steps = blocks @ directions
            lag = max(memory(column) * (column.std() > 0.2 / sites) for column in steps.T)
            shortfall = np.diag(directions.T @ error @ directions).mean() / goal.error**2
            settled, frozen = lag < _SETTLED, order.frozen > _FROZEN
            rounds += 1
            done = (
                order.held
                and lawful
                and settled
                and not frozen
                and shortfall < 1.5
                and (rounds > 1 or lag < 0.25)
            )
            glassy = order.frozen > _GLASS and rounds > 1
            soft = np.trace(response[1:, 1:]) > _SOFT * system.span**2
            slow = not (settled or frozen or (order.wavering and not soft))
            patience = _PATIENCE * (goal.steps if soft else self.effort.steps)
            longest = max(allowed, slow * self.sweeps_for(patience, cell))
            # The snapshots of a slow chain's first run are alike, and so may pass for an order.
            gone = not order.held and (rounds > 1 or not frozen or order.nearness > _PLAIN_ORDER)
            if done or glassy or gone or sweeps > 0.7 * longest:
                break
            growth = np.clip(1.2 * shortfall, 2, 12) if settled and not frozen else 4
            sweeps = int(longest if growth * sweeps > 0.6 * longest else growth * sweeps)
        spread = max(float((series @ directions).var(axis=0).sum()), 1e-300)
        scatter = max(float(steps.var(axis=0).sum()), spread / len(series) * BLOCKS)
        samples = BLOCKS * spread / scatter * (1 - max(lag, 0)) / (1 + max(lag, 0))
        nearness = max(order.nearness, inspector.nearness(np.trace(response[1:, 1:]), system.span))
        # The field of a reference keeps a chain from any critical point.
        nearness *= reference is None
        # A chain that has not settled may still be on its way, by about a thermal width.
        bias = (_CRITICAL_BIAS * min(nearness, 1.0)) ** 2 + (not settled) * 2 / max(samples, 2)
        held = lawful and order.held and not frozen and (settled or not order.wavering)
        if reference is None and system.expansion.exclusions:
            held &= chain.flip_energies().min() > -FORBIDDEN_EV
        became = None
        if not order.held and reference is None:
            became = inspector.identify(tally.snapshots, system.reversal)
        count = self.effort.snapshots * ((held or phase.ordered) and reference is None)
        return Node(
            theta,
            sites,
            y,
            response,
            error + bias * response / sites,
            max(samples, 2),
            order.pattern,
            tally.snapshots[-1],
            bool(held),
            settled,
            order.faulted,
            inspector.persistence(tally.snapshots),
            None if became is None else became.record,
            *self._shifts(cell, series, tally, count),
        )

    def trace(
        self, theta: np.ndarray, cell: Supercell, codes: np.ndarray, onto: Supercell, sweeps: float
    ) -> tuple[np.ndarray, Tally]:
        """Return the y of each record of a plain run, and its tally on the sites of `onto`."""
        weight, chain = self._settle(theta, cell, codes, onto, None), self.chain(cell)[0]
        chain.tally(weight.beta, weight.fold, weight.bias, 1, int(sweeps / 8) + 1, blocks=1)
        return self._record(chain, weight, sweeps, drifts=False)

    def _settle(
        self,
        theta: np.ndarray,
        cell: Supercell,
        codes: np.ndarray,
        onto: Supercell,
        reference: tuple[float, np.ndarray] | None,
    ) -> _Weight:
        """Start the cell's chain, and tune its weight until the laws are kept on average."""
        system, chain, fold = self.system, self.chain(cell)[0], folding(cell, onto)
        chain.restart(codes, self.rng)
        values = system.sites * system.weights.repeat(onto.size, axis=0)
        beta, bias, laws = float(theta[0]), values @ theta[1:], system.laws.repeat(onto.size, 0)
        if reference is not None:
            coupling, logs = reference
            beta, bias = coupling * beta, coupling * bias + (1 - coupling) * logs
            values = np.concatenate([values, logs[..., None]], axis=-1)
        bias = bias + laws @ chain.balancing(beta, fold, bias)
        for sweeps in (2, 4, 8, 12):
            tally = chain.tally(beta, fold, bias, sweeps, 1, blocks=1)
            bias = bias - laws @ _totals(tally.counts[sweeps // 2 :], laws).mean(axis=0)
        return _Weight(beta, fold, bias, values, laws)

    def _record(
        self, chain: BiasedChain, weight: _Weight, sweeps: float, drifts: bool
    ) -> tuple[np.ndarray, Tally]:
        interval = int(-(-sweeps // _MOST_RECORDS))
        records = BLOCKS * max(round(sweeps / interval / BLOCKS), 1)
        tally = chain.tally(weight.beta, weight.fold, weight.bias, records, interval, drifts)
        series = np.column_stack([-tally.energies, _totals(tally.counts, weight.values)])
        if self.system.constrained:
            series = at_zero(series, _totals(tally.counts, weight.laws))
        return series / self.sites_of(chain.cell), tally

    def _shifts(
        self, cell: Supercell, series: np.ndarray, tally: Tally, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the y of some snapshots, and how each error of the model moves their energy."""
        system = self.system
        blocks = BLOCKS - 1 - np.arange(count * bool(system.n_errors)) * (BLOCKS // max(count, 1))
        records = (blocks + 1) * (len(series) // BLOCKS) - 1
        codes = tally.snapshots[blocks]
        shifts = system.shifts(cell, codes, tally.energies[records])
        totals = system.laws[np.arange(len(system.laws)).repeat(cell.size), codes].sum(axis=1)
        sites = self.sites_of(cell)
        return np.column_stack([series[records], totals / sites]), shifts / sites


def sample(
    sampler: Sampler, record: PhaseRecord, theta: list[float], start: np.ndarray, goal: Goal
) -> Node:
    """Run one chain from `start`: the codes of an earlier one, or a pattern to draw from."""
    phase = sampler.system.phase(record)
    codes = start if start.ndim == 1 else sampler.drawn(phase, sampler.cell_of(phase), start)
    return sampler.run(np.array(theta), phase, codes, goal)


def _totals(counts: np.ndarray, values: np.ndarray) -> np.ndarray:
    slots = values.shape[0] * values.shape[1]
    return counts.reshape(len(counts), slots) @ values.reshape(slots, values.shape[-1])
