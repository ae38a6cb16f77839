"""Work out a model's isotherms, under one set of names for its phases."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from celoop.phases import sections
from celoop.phases.cuts import trace_cut
from celoop.phases.order.ground_states import GroundStates, find_ground_states
from celoop.phases.order.naming import DISORDERED, distinct_names
from celoop.phases.order.phase import Phase, PhaseRecord
from celoop.phases.paths.fields import NEAR_CRITICAL
from celoop.phases.results import Coexisting, Cut, Isotherm, PhaseField
from celoop.phases.settings import EFFORTS
from celoop.phases.states.sampler import Sampler
from celoop.phases.tasks import Workshop
from celoop.sampling.montecarlo import BOLTZMANN_EV_PER_K

_LINE = [0.0], [1.0]
_NO_INTERACTIONS_K = 1000.0


def ground_states(sampler: Sampler) -> GroundStates:
    """The task that finds the ground states."""
    return find_ground_states(sampler.system, sampler.shapes, sampler.effort.orderings, sampler.rng)


class Survey:
    """Works out isotherms. Its `phases` are the ground states, rivals and those found."""

    def __init__(self, workshop: Workshop) -> None:
        self.system = workshop.system
        self.ground = workshop.run(ground_states, [()], "Ground states")[0]
        known = [Phase.restored(self.system.lattice, c.phase) for c in self.ground.candidates]
        self.phases = [phase for phase in known if phase.ordered]
        self._first_found = len(self.phases)
        self._names = distinct_names(self.phases)
        # The work for an isotherm is shared among its phases.
        share = 2 / max(len(known) + 1 - self.system.dimension, 2)
        effort = replace(workshop.effort, state_steps=share * workshop.effort.state_steps)
        self.workshop = workshop.at(effort)
        # For isotherms that only place a change, and for the many cuts of a section.
        self.lighter = workshop.at(
            replace(
                effort,
                tolerance=4 * effort.tolerance,
                state_steps=effort.state_steps / 3,
                boundary_error=3 * effort.boundary_error,
                boundary_steps=effort.boundary_steps / 10,
                critical_steps=effort.critical_steps / 3,
            )
        )

    @property
    def found(self) -> list[PhaseRecord]:
        """The phases that are stable at some temperature, but that no ground state foretold."""
        return [phase.record for phase in self.phases[self._first_found :]]

    def named_phases(self) -> dict[str, Phase]:
        """The ordered phases by name."""
        return dict(zip(self._names, self.phases, strict=True))

    def highest_transition(self) -> float:
        """A temperature just above the last boundary, from a few rough isotherms."""
        if not self.ground.scale:
            return _NO_INTERACTIONS_K
        rough = self.workshop.at(replace(EFFORTS["coarse"], boundary_steps=3e5, critical_steps=5e6))

        def is_plain(temperature: float) -> bool:
            courses = [_LINE]
            if self.system.dimension == 2:
                edges = sections.edge_courses(self.system, self.ground.candidates, temperature)
                courses = [course.arguments for course in edges]
            arguments: list[tuple] = [
                (self.ground.candidates, [], temperature, *course) for course in courses
            ]
            cuts = rough.run(trace_cut, arguments, "Looking for the highest transition")
            return all(b.status == NEAR_CRITICAL for cut in cuts for b in cut.boundaries)

        start = temperature = float(f"{1.7 * self.ground.scale / BOLTZMANN_EV_PER_K:.3g}")
        falling = is_plain(temperature)
        for _ in range(10 if falling else 5):
            following = temperature * (0.78 if falling else 1 / 0.78)
            if is_plain(following) != falling:
                middle = (temperature * following) ** 0.5
                return middle if is_plain(middle) else max(temperature, following)
            temperature = following
        return start if falling else temperature

    def isotherms(
        self, temperatures: Iterable[float], found: list[PhaseRecord], light: bool = False
    ) -> list[Isotherm]:
        """One for each temperature. The phases in `found` are tried beside the ground states."""
        if self.system.dimension == 2:
            return [self._section(temperature) for temperature in temperatures]
        temperatures = list(temperatures)
        arguments = [(self.ground.candidates, found, t, *_LINE) for t in temperatures]
        workshop, label = (self.lighter, "Refining") if light else (self.workshop, "Temperatures")
        cuts = self._named(workshop.run(trace_cut, arguments, label))
        return [Isotherm(t, [cut]) for t, cut in zip(temperatures, cuts, strict=True)]

    def first_cuts(
        self, temperature: float, share: slice = slice(None)
    ) -> dict[sections.Course, Cut]:
        """The cuts that a section starts with, or a share of them."""
        most = self.workshop.effort.temperatures // 2
        courses = sections.first_courses(self.system, self.ground.candidates, temperature, most)
        return self._cuts(temperature, courses[share], [])

    def _section(self, temperature: float) -> Isotherm:
        cuts, unit = (
            self.first_cuts(temperature),
            self.system.sites * BOLTZMANN_EV_PER_K * temperature,
        )
        for _ in range(2):
            courses = sections.further_courses(cuts, unit, self.workshop.effort.temperatures // 2)
            cuts |= self._cuts(temperature, courses, self.found)
        ordered = [cuts[course] for course in sorted(cuts)]
        arguments = [(*facet, temperature) for facet in sections.likely_triangles(ordered)]
        solved = self.workshop.run(sections.solve_triangle, arguments, "Three-phase triangles")
        triangles = sections.distinct_triangles(solved, ordered, unit)
        for triangle in triangles:
            for corner in triangle.corners:
                self._name(corner)
        return Isotherm(temperature, ordered, triangles)

    def _cuts(
        self, temperature: float, courses: list[sections.Course], found: list[PhaseRecord]
    ) -> dict[sections.Course, Cut]:
        arguments = [(self.ground.candidates, found, temperature, *c.arguments) for c in courses]
        cuts = self.lighter.run(trace_cut, arguments, f"Cuts at {temperature:g} K")
        return dict(zip(courses, self._named(cuts), strict=True))

    def _named(self, cuts: list[Cut]) -> list[Cut]:
        for cut in cuts:
            for field in cut.fields:
                self._name(field)
            for boundary, left, right in zip(
                cut.boundaries, cut.fields, cut.fields[1:], strict=False
            ):
                boundary.a.name, boundary.b.name = left.name, right.name
                if self.system.dimension == 2:
                    # One field may run from one compound to another of the same structure.
                    self._name(boundary.a)
                    self._name(boundary.b)
        return cuts

    def _name(self, item: PhaseField | Coexisting) -> None:
        phase = Phase.restored(self.system.lattice, item.phase)
        if not phase.ordered:
            item.name = DISORDERED
            return
        alike = [i for i, known in enumerate(self.phases) if known.same_as(phase)]
        if not alike:
            alike = [len(self.phases)]
            self.phases.append(phase)
            self._names = distinct_names(self.phases)
        if self.system.dimension == 2:
            alike = [i for i, known in enumerate(self.phases) if known.same_symmetry(phase)]
            pattern = np.array(item.pattern)
        else:
            pattern = phase.pattern
        x = self.system.composition(pattern)
        distances = [
            np.abs(self.system.composition(self.phases[i].pattern) - x).sum() for i in alike
        ]
        item.name = self._names[alike[int(np.argmin(distances))]]
