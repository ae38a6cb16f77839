"""All that has been measured for one diagram, and the tasks that add to it."""

from collections import defaultdict
from dataclasses import asdict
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
from celoop.phases.order.landau import Relations
from celoop.phases.order.phase import Phase
from celoop.phases.planning.requests import ChainRequest, ScalingRequest
from celoop.phases.planning.verdicts import as_restacked, has_strayed, is_critical, is_sound
from celoop.phases.surfaces.curves import ON_CURVE, Curve
from celoop.phases.surfaces.evidence import Attempt, Evidence
from celoop.phases.surfaces.series import Series
from celoop.phases.surfaces.surface import Surface
from celoop.sampling.tasks import TaskRunner, digest

# A chain at a boundary gets this share of the usual error, and this many times the work.
_PRECISE_ERROR, _PRECISE_WORK = 0.45, 4.0
# So many times as many new orders are tried as are followed, since most do not last.
_TRIALS = 3
_REPEAT_WORK = 4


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
        x, energies = self.ground.energies[:, :-1], self.ground.energies[:, -1]
        self.crystals = np.column_stack([-energies / system.sites, x])
        self.slopes = facet_slopes(x, energies)
        self.rays = Rays(system, self.slopes)
        self.evidence = [Evidence([system.disordered])]
        self.requests: list[ChainRequest] = []
        self.probed: list[tuple[np.ndarray, np.ndarray]] = []
        self.products: list[tuple[int, Phase, Node]] = []
        self.scalings: list[tuple[ScalingRequest, Crossing | None]] = []
        self.hysteresis: dict[tuple[int, int], list[np.ndarray]] = defaultdict(list)
        self.absorbed: dict[int, int] = {}
        self._surfaces: dict[int, Surface] = {}
        self.relations = Relations(self.shapes)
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
        touching = frozenset(
            frozenset([child, parent])
            for (child, a), (parent, b) in permutations(enumerate(self.evidence), 2)
            if any(self.relations.may_be_continuous(own, b.phases[0]) for own in a.phases)
        )
        return Envelope(self.system, self.surfaces, self._curves(), touching)

    def run_chains(self, requests: list[ChainRequest]) -> None:
        """Add a node for each chain that holds, and note what the others turned into."""
        plain, span = Goal(self.effort.tolerance, self.effort.steps), self.system.span
        goals = plain, Goal(plain.error * _PRECISE_ERROR, plain.steps * _PRECISE_WORK)
        arguments = [
            (r.phase.record, r.theta.tolist(), r.start, goals[r.precise]) for r in requests
        ]
        nodes = self._runner.run(sample, arguments, "Chains")
        self.requests += requests
        known = self.surfaces.values()
        for request, node in zip(requests, nodes, strict=True):
            evidence = self.evidence[request.number]
            slipped = None
            if not node.held:
                slipped = as_restacked(self.system, self.relations, known, request, node)
            held = (node.held or slipped is not None) and not is_critical(node, span)
            failed = not held or has_strayed(request.y, node.y, span)
            phase = None if node.became is None else self.system.phase(node.became)
            melted = phase is not None and not phase.ordered
            evidence.attempts.append(Attempt(request.theta, request.y, failed, melted))
            if held:
                evidence.restacked.update([len(evidence.nodes)] if slipped else [])
                evidence.nodes.append(slipped or node)
                evidence.node_phases.append(request.phase)
            elif phase:
                novel = [bool(e.nodes) for e in self.evidence if e.phases[0].origin == "found"]
                room = max(sum(novel), len(novel) / _TRIALS) < self.effort.novelties
                if room or self._number_of(phase) is not None:
                    self.products.append((*self._entered(phase), node))
        self._excuse()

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
        """Look for each crossing."""
        steps = self.effort.curve_steps, self.effort.critical_steps
        arguments = [
            (
                *(p and p.record for p in r.phases),
                r.patterns,
                r.theta.tolist(),
                r.axes,
                steps[r.special] * _REPEAT_WORK**r.repeat,
            )
            for r in requests
        ]
        crossings = self._runner.run(locate, arguments, "Finite-size scaling")
        for request, found in zip(requests, crossings, strict=True):
            sound = found and is_sound(request, found, self.system.span)
            self.scalings.append((request, found if sound else None))
        self._excuse()

    def _curves(self) -> list[Curve]:
        groups = defaultdict(list)
        for request, crossing in self.scalings:
            if crossing and request.phases[1] and not self.absorbed.keys() & request.pair:
                groups[request.pair].append(crossing)
        return [
            Curve(self.system, self.shapes.rank, *pair, crossings, self.hysteresis[pair])
            for pair, crossings in groups.items()
        ]

    def _excuse(self) -> None:
        """Let no failure beside a curve raise doubt, unless it lost the order of both phases."""
        for curve in self._curves():
            both = self.evidence[curve.child], self.evidence[curve.parent]
            for evidence in (evidence for evidence in both if evidence.attempts):
                side = curve.side(np.array([attempt.theta for attempt in evidence.attempts]))
                evidence.excused.update(
                    i
                    for i, attempt in enumerate(evidence.attempts)
                    if attempt.failed
                    and side.weight[i] > ON_CURVE
                    and not (attempt.melted and curve.parent)
                )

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
