"""Work out one path at one temperature, and put the result in the user's units."""

from dataclasses import replace

import numpy as np

from celoop.phases.model_errors import Sensitivity, composition_error, critical_error
from celoop.phases.order.ground_states import Contender
from celoop.phases.order.phase import Phase, PhaseRecord, ordering_of
from celoop.phases.paths.curve import Node
from celoop.phases.paths.exploring import explore
from celoop.phases.paths.fields import Meeting, Stretch, settle, stable_stretches
from celoop.phases.paths.scan import Scan
from celoop.phases.results import Boundary, Coexisting, Cut, FreeEnergy, PhaseField
from celoop.phases.states.sampler import Sampler
from celoop.phases.states.state import Equilibrium
from celoop.phases.system import System
from celoop.sampling.montecarlo import BOLTZMANN_EV_PER_K

_GRID = np.linspace(0, 1, 101).round(2)


def conditions(system: System, temperature: float, mu: list[float] | np.ndarray) -> np.ndarray:
    """Theta, from a temperature in K and chemical potentials in eV per primitive cell."""
    return np.array([1, *np.divide(mu, system.sites)]) / (BOLTZMANN_EV_PER_K * temperature)


def temperature_of(theta: np.ndarray) -> float:
    """In K."""
    return float(1 / (BOLTZMANN_EV_PER_K * theta[0]))


def potentials_of(system: System, theta: np.ndarray) -> list[float]:
    """In eV per primitive cell."""
    return (theta[1:] / theta[0] * system.sites).tolist()


def trace_cut(
    sampler: Sampler,
    candidates: list[Contender],
    found: list[PhaseRecord],
    temperature: float,
    mu: list[float],
    direction: list[float],
) -> Cut:
    """The phases along the line through the chemical potentials `mu`, in a direction."""
    system = sampler.system
    phases = [Phase.restored(system.lattice, record) for record in found]
    origin = conditions(system, temperature, mu)
    scan = explore(sampler, candidates, phases, origin, np.array([0.0, *direction]))
    for stretch in stable_stretches(scan):
        scan.cross_check(stretch.branch, stretch.low, stretch.high)
    stretches, meetings = settle(scan, sampler.effort.critical_steps / 10)
    boundaries = [_boundary(scan, meeting) for meeting in meetings]
    edges = [None, *(side for m in meetings for side in m.means), None]
    fields = [_field(scan, s, edges[2 * i : 2 * i + 2]) for i, s in enumerate(stretches)]

    by_u = sorted(candidates, key=lambda candidate: float(np.dot(candidate.x, direction)))
    first, last = by_u[0].x, by_u[-1].x
    if not fields:
        return Cut([], [], [[first, last]])
    ends = [[first, fields[0].points[0].x], [fields[-1].points[-1].x, last]]
    return Cut(fields, boundaries, [e for e in ends if np.subtract(e[1], e[0]) @ direction > 0.01])


def coexisting(system: System, state: Equilibrium, y: np.ndarray, x_error: float) -> Coexisting:
    """A phase with the means y."""
    x = y[1:].clip(system.corners.min(axis=0), system.corners.max(axis=0))
    energy = float(-y[0] * system.sites)
    amounts = (system.amounts[0] + x @ (system.amounts[1:] - system.amounts[0])).clip(0).round(9)
    sample = [ordering_of(state.cell, state.snapshots[-1])]
    doubts = system.expansion.mean_doubts(sample, amounts, energy)
    return Coexisting(
        state.phase.record, x.tolist(), x_error, energy, state.pattern.tolist(), doubts=doubts
    )


def _boundary(scan: Scan, meeting: Meeting) -> Boundary:
    system, ray = scan.sampler.system, scan.ray
    theta, length = ray.theta(meeting.t), float(np.abs(ray.direction).max())
    a, b = (
        coexisting(system, state, y, error / length)
        for state, y, error in zip(meeting.states, meeting.means, meeting.u_errors, strict=True)
    )
    mu_error = meeting.t_error * length * system.sites / theta[0]
    boundary = Boundary(meeting.order, meeting.status, potentials_of(system, theta), mu_error, a, b)
    if meeting.order is None or system.expansion.uncertainty is None:
        return boundary
    if meeting.crossing is not None:
        near = Sensitivity.of(system, meeting.crossing.cell, meeting.crossing.snapshots)
        assert near is not None
        return replace(
            boundary, temperature_model_error=critical_error(near) * temperature_of(theta)
        )
    seen = [Sensitivity.of(system, state.cell, state.snapshots) for state in meeting.states]
    for side, state, own, other in zip((a, b), meeting.states, seen, seen[::-1], strict=True):
        assert own is not None and other is not None
        compliance = state.response[1:, 1:] * theta[0] / system.sites
        side.x_model_error = composition_error(own, other, compliance)
        # The snapshots' own composition is a little off the mean.
        slope = np.mean(own.slopes(own.x), axis=0)
        side.shifts = (own.shifts.mean(axis=0) + (side.x - own.x.mean(axis=0)) @ slope).tolist()
    return boundary


def _field(scan: Scan, stretch: Stretch, edges: list[np.ndarray | None]) -> PhaseField:
    """Tabulate a stretch. `edges` are the means at its limits, None at an end of the ray."""
    system, ray, branch = scan.sampler.system, scan.ray, stretch.branch
    unit = system.sites / ray.origin[0]
    nodes = [n for n in branch.nodes if stretch.low <= n.t <= stretch.high]
    nodes = nodes or [branch.nearest(stretch.low)]
    places = [node.t for node in nodes if stretch.low < node.t < stretch.high]
    states = [(t, branch.means(t)) for t in (stretch.low, *places, stretch.high)]
    for i in (0, -1):
        if (edge := edges[i]) is not None:
            states[i] = states[i][0], edge
    if system.dimension == 1:
        t = np.interp(
            np.arange(0, len(states) - 0.99, 0.05), range(len(states)), [s[0] for s in states]
        )
        x = np.maximum.accumulate(branch.curve.u(t)) / ray.direction[1]
        inside = _GRID[(states[0][1][1] < _GRID) & (states[-1][1][1] > _GRID)]
        between = []
        for wanted, place in zip(inside, np.interp(inside, x, t), strict=True):
            y, theta = branch.means(place), ray.theta(place)
            # A small step along the tangent, which leaves the entropy as it is.
            between.append(
                (place, np.array([y[0] - theta[1] / theta[0] * (wanted - y[1]), wanted]))
            )
        states = [states[0], *between, states[-1]]

    t, y = np.array([s[0] for s in states]), np.array([s[1] for s in states])
    thetas, omega, errors = (
        np.array([ray.theta(p) for p in t]),
        branch.omega(t),
        branch.curve.error(t),
    )
    potentials: list[list[float] | None] = [potentials_of(system, theta) for theta in thetas]
    for i, side in ((0, -1), (-1, 1)):
        tip = branch.tip(side)
        rest = ray.limits[i] - tip.u
        if edges[i] is None and abs(rest) < 0.01 and t[i] == tip.t:
            # What is left of the last defects dies away exponentially.
            omega[i] -= abs(rest) * min(abs(rest) / max(tip.v, 1e-12), 2)
            y[i] += rest * branch.tangent(
                tip, np.append(0, ray.direction[1:]) / (ray.direction @ ray.direction)
            )
            potentials[i] = None if system.dimension == 1 else potentials[i]
    free = unit * ((thetas[:, 1:] * y[:, 1:]).sum(axis=1) - omega)
    entropies = (system.sites * (omega - (thetas * y).sum(axis=1))).clip(0)
    x = y[:, 1:].clip(system.corners.min(axis=0), system.corners.max(axis=0)).round(9) + 0.0
    model = _model_errors(scan, nodes, y @ ray.direction)
    rows = zip(
        x.tolist(),
        potentials,
        free.tolist(),
        (unit * errors).tolist(),
        model,
        entropies.tolist(),
        strict=True,
    )
    tension, expected = branch.curve.tension
    middle = min(nodes, key=lambda node: abs(node.t - (stretch.low + stretch.high) / 2))
    return PhaseField(
        branch.phase.record,
        [FreeEnergy(*row) for row in rows],
        middle.state.pattern.tolist(),
        float(unit * tension) if len(branch.anchors) > 1 else None,
        bool(tension < 5 * expected + 2 * branch.slack),
    )


def _model_errors(scan: Scan, nodes: list[Node], u: np.ndarray) -> list[float | None]:
    """The model's standard error of the free energy at each u, from a few snapshots."""
    system = scan.sampler.system
    if system.expansion.uncertainty is None:
        return [None] * len(u)
    own = np.maximum.accumulate([node.u for node in nodes])
    count = 2 + int(10 * (own[-1] - own[0]))
    chosen = np.unique(np.abs(own[:, None] - np.linspace(own[0], own[-1], count)).argmin(axis=0))
    seen = [
        Sensitivity.of(system, nodes[i].state.cell, nodes[i].state.snapshots[-1:]) for i in chosen
    ]
    sizes = [np.linalg.norm(found.shifts[0]) for found in seen if found is not None]
    return np.interp(u, own[chosen], sizes).tolist()
