"""All that has been measured for one diagram, and the tasks that add to it."""

from collections import defaultdict
from dataclasses import asdict, dataclass, replace
from itertools import permutations
from pathlib import Path

import numpy as np

from celoop import __version__
from celoop.phases.chains.anchor import anchor
from celoop.phases.chains.defects import count_defects
from celoop.phases.chains.sampler import Goal, Sampler, sample
from celoop.phases.chains.scaling import Crossing, locate
from celoop.phases.chains.state import Node
from celoop.phases.envelope.competition import Envelope
from celoop.phases.envelope.rays import Rays
from celoop.phases.order.ground_states import GroundStates, facet_slopes, find_ground_states
from celoop.phases.order.landau import OrderParameter, order_parameter
from celoop.phases.order.phase import Phase
from celoop.phases.surfaces.curves import Curve
from celoop.phases.surfaces.evidence import Attempt, Evidence
from celoop.phases.surfaces.series import Series
from celoop.phases.surfaces.states import REACH
from celoop.phases.surfaces.surface import Surface
from celoop.sampling.tasks import TaskRunner, digest

# A chain at a boundary gets this share of the usual error, and this many times the work.
_PRECISE_ERROR, _PRECISE_WORK = 0.45, 4.0
# As shares of the range of x, and its square. A chain that ends this far from where it was expected
# has left its state, and one with this response of x is at the top of a gap.
_STRAYED, _CRITICAL_RESPONSE, _WANDERING = 0.22, 8.0, 0.05
# Another stacking has the x and the energy that were expected, within this share and so many kT. It
# keeps this share of the order that it had, and at least this much.
_RESTACKED_X, _RESTACKED_ENERGY, _RESTACKED_ORDER, _LEAST_ORDER = 0.015, 0.04, 0.6, 0.4
_FAULT_ENERGY = 0.01
# Fluctuations that shrink with the cell, or that were hardly sampled, are not those of a crossing.
_LEAST_POWER, _VAGUE_POWER = -0.3, 0.25


@dataclass(frozen=True, eq=False)
class ChainRequest:
    """A chain of the surface numbered `number`, in which a state near `y` is expected.

    `start` holds codes, or a pattern to draw them from. `metric` is that of the expected state.
    `source` holds the pattern and the persistence of the state that it continues.
    """

    number: int
    phase: Phase
    theta: np.ndarray
    start: np.ndarray
    y: np.ndarray
    metric: np.ndarray
    precise: bool = False
    source: tuple[np.ndarray, float] | None = None


@dataclass(frozen=True, eq=False)
class ScalingRequest:
    """A crossing of the surfaces numbered `pair`, child first. They are the same for a gap's top."""

    pair: tuple[int, int]
    phases: tuple[Phase, Phase | None]
    patterns: list[np.ndarray]
    theta: np.ndarray
    axes: np.ndarray
    y: np.ndarray
    special: bool = False


def runner_for(sampler: Sampler, seed: int, folder: Path | None, cores: int) -> TaskRunner:
    """Return what runs and stores the tasks of one model, precision and seed."""
    system, expansion = sampler.system, sampler.system.expansion
    model = expansion.space.as_dict(), expansion.coefficients, expansion.exclusions.as_list()
    identity = digest(*model, system.amounts.round(9), asdict(sampler.effort), seed)
    # This changes the error bars, but not the chains.
    errors = expansion.uncertainty and expansion.uncertainty.as_dict()
    return TaskRunner(sampler.seeded, identity, folder, cores, digest(__version__, errors))


def ground_states(sampler: Sampler) -> GroundStates:
    """Search for the orderings to start from."""
    return find_ground_states(sampler.system, sampler.shapes, sampler.effort.orderings, sampler.rng)


class Survey:
    """It starts with the series of the ground states. Surface 0 is the disordered phase.

    Attributes:
        evidence: That of each symmetry, by its number.
        requests: Every chain that was asked for.
        probed: The theta and the y of the random mixtures among them.
        products: The nodes of chains that turned into a phase, with that phase and its number.
        scalings: Every crossing that was asked for, with what was found.
        hysteresis: For a child and its parent, conditions at which both last.
        absorbed: For a surface that ties with an earlier one, the number of that.
    """

    def __init__(self, sampler: Sampler, runner: TaskRunner) -> None:
        self.system, self.effort, self.shapes = sampler.system, sampler.effort, sampler.shapes
        self._runner, system = runner, sampler.system
        (self.ground,) = runner.run(ground_states, [()], "Ground states")
        candidates = self.ground.candidates
        self.crystals = np.array([[-c.energy / system.sites, *c.x] for c in candidates])
        self.slopes = facet_slopes(self.crystals[:, 1:], np.array([c.energy for c in candidates]))
        self.rays = Rays(system, self.slopes)
        self.evidence = [Evidence([system.disordered])]
        self.requests: list[ChainRequest] = []
        self.probed: list[tuple[np.ndarray, np.ndarray]] = []
        self.products: list[tuple[int, Phase, Node]] = []
        self.scalings: list[tuple[ScalingRequest, Crossing | None]] = []
        self.hysteresis: dict[tuple[int, int], list[np.ndarray]] = defaultdict(list)
        self.absorbed: dict[int, int] = {}
        self._surfaces: dict[int, Surface] = {}
        self._continuous: dict[tuple[Phase, Phase], bool] = {}
        self.starts = [self._entered(system.phase(c.phase)) for c in candidates]
        perfect = [(number, phase) for number, phase in self.starts if phase.perfect]
        counted = runner.run(count_defects, [(phase.record,) for _, phase in perfect], "Series")
        for (number, phase), defects in zip(perfect, counted, strict=True):
            self.evidence[number].series.append((Series(defects, bool(system.terms.ewald)), phase))

    @property
    def surfaces(self) -> dict[int, Surface]:
        """Those that are not absorbed, fitted to all the evidence so far."""
        for number, evidence in enumerate(self.evidence):
            earlier = self._surfaces.get(number)
            if earlier is None or earlier.size != evidence.size:
                self._surfaces[number] = Surface(self.system, evidence, self.crystals, earlier)
        return {n: surface for n, surface in self._surfaces.items() if n not in self.absorbed}

    @property
    def envelope(self) -> Envelope:
        """The surfaces, with the curves between them."""
        groups = defaultdict(list)
        for request, crossing in self.scalings:
            if crossing and request.phases[1] and not self.absorbed.keys() & request.pair:
                groups[request.pair].append(crossing)
        curves = [
            Curve(self.system, self.shapes.rank, *pair, crossings, self.hysteresis[pair])
            for pair, crossings in groups.items()
        ]
        touching = frozenset(
            frozenset([child, parent])
            for (child, a), (parent, b) in permutations(enumerate(self.evidence), 2)
            if self.may_be_continuous(a.phases[0], b.phases[0])
        )
        return Envelope(self.system, self.surfaces, curves, touching)

    def may_be_continuous(self, child: Phase, parent: Phase) -> bool:
        """Tell whether symmetry lets `child` grow out of `parent` without a jump."""
        if (child, parent) not in self._continuous:
            order = self._order(child, parent)
            self._continuous[child, parent] = bool(
                order and not order.forces_a_jump(self.shapes.rank)
            )
        return self._continuous[child, parent]

    def run_chains(self, requests: list[ChainRequest]) -> None:
        """Add a node for each chain that holds, and note what the others turned into."""
        plain, span = Goal(self.effort.tolerance, self.effort.steps), self.system.span
        goals = plain, Goal(plain.error * _PRECISE_ERROR, plain.steps * _PRECISE_WORK)
        arguments = [
            (r.phase.record, r.theta.tolist(), r.start, goals[r.precise]) for r in requests
        ]
        nodes = self._runner.run(sample, arguments, "Chains")
        self.requests += requests
        surfaces = self.surfaces
        for request, node in zip(requests, nodes, strict=True):
            evidence = self.evidence[request.number]
            response = np.trace(node.response[1:, 1:]) / span**2
            # An unsettled chain with so wide a spread has wandered across a gap.
            critical = response > (
                _CRITICAL_RESPONSE if node.settled else _WANDERING**2 * node.sites
            )
            restacked = not node.held and self._is_restacked(request, node, surfaces)
            held = (node.held or restacked) and not critical
            strayed = np.abs(node.y - request.y)[1:].max() > _STRAYED * span
            evidence.attempts.append(Attempt(request.theta, request.y, strayed or not held))
            if held and restacked and request.source:
                evidence.restacked.add(len(evidence.nodes))
                evidence.stackings += [self.system.phase(node.became)] if node.became else []
                # A fault that has not yet healed adds its energy, and perhaps a few solutes.
                fault = np.append(_FAULT_ENERGY / node.theta[0], np.zeros(len(node.theta) - 1))
                error = node.error + sum(np.outer(v, v) for v in (fault, node.y - request.y))
                pattern, persistence = request.source
                node = replace(node, pattern=pattern, persistence=persistence, error=error)
            if held:
                evidence.nodes.append(node)
                evidence.node_phases.append(request.phase)
            elif node.became is not None:
                phase = self.system.phase(node.became)
                novel = sum(e.phases[0].origin == "found" for e in self.evidence)
                if novel < self.effort.novelties or self._number_of(phase) is not None:
                    self.products.append((*self._entered(phase), node))

    def run_anchors(self, places: list[tuple[int, int]]) -> None:
        """Integrate from independent sites to some nodes, given by surface and node."""
        arguments = []
        for number, i in places:
            node, phase = self.evidence[number].nodes[i], self.evidence[number].node_phases[i]
            arguments.append((phase.record, node.theta.tolist(), node.pattern, node.y))
        found = self._runner.run(anchor, arguments, "Absolute free energies")
        for (number, i), value in zip(places, found, strict=True):
            self.evidence[number].anchors[i] = value

    def run_scalings(self, requests: list[ScalingRequest]) -> None:
        """Look for each crossing. One that is far from the expected state is of something else."""
        steps = self.effort.curve_steps, self.effort.critical_steps
        arguments = [
            (
                *(p and p.record for p in r.phases),
                r.patterns,
                r.theta.tolist(),
                r.axes,
                steps[r.special],
            )
            for r in requests
        ]
        crossings = self._runner.run(locate, arguments, "Finite-size scaling")
        for request, found in zip(requests, crossings, strict=True):
            near = found and np.abs(found.y - request.y)[1:].max() < _STRAYED * self.system.span
            sound = (
                found and near and found.power > _LEAST_POWER and found.power_error < _VAGUE_POWER
            )
            self.scalings.append((request, found if sound else None))

    def _is_restacked(self, request: ChainRequest, node: Node, known: dict[int, Surface]) -> bool:
        """Tell whether a chain lost its order only to another stacking of the same energy.

        Planes slip easily in a cell where stackings tie. The chain then still measures the family.
        """
        if request.source is None or not request.phase.ordered:
            return False
        own, became = request.phase, node.became and self.system.phase(node.became)
        if became and not became.ordered:
            return False
        if became and not node.faulted and self.may_be_continuous(became, own):
            return False
        # A chain that has gained or lost the order of a known relative has not just slipped.
        for other in known.values():
            if other.phase.ordered and (
                self._order(other.phase, own) or self._order(own, other.phase)
            ):
                same = became and other.series and other.phase.same_symmetry(became)
                if same or other.knows(node.theta, node.y, REACH):
                    return False
        gap = node.y - request.y
        same_x = np.abs(gap[1:]).max() < _RESTACKED_X * self.system.span
        lasting = node.persistence > max(_RESTACKED_ORDER * request.source[1], _LEAST_ORDER)
        return bool(same_x and lasting and abs(gap @ node.theta) < _RESTACKED_ENERGY)

    def _order(self, child: Phase, parent: Phase) -> OrderParameter | None:
        return order_parameter(child, parent, self.shapes.closure(child.cell))

    def _number_of(self, phase: Phase) -> int | None:
        same = (n for n, known in enumerate(self.evidence) if known.phases[0].same_symmetry(phase))
        return next(same, None)

    def _entered(self, phase: Phase) -> tuple[int, Phase]:
        """Return the number of a phase's surface, and the phase as it is known there."""
        number = self._number_of(phase)
        if number is None:
            self.evidence.append(Evidence([phase]))
            return len(self.evidence) - 1, phase
        known = self.evidence[number].phases
        if phase.origin != "found" or (phase.ordered and not any(map(phase.same_as, known))):
            known += [phase] * (phase.origin != "disordered")
            return number, phase
        return number, next((own for own in known if phase.ordered and phase.same_as(own)), phase)
