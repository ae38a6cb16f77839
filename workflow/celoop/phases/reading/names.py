"""Name each connected field after the composition at which it is stable."""

from itertools import combinations, count, pairwise, product

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from celoop.phases.envelope.tracing import Points, Traverse
from celoop.phases.order.formulas import formula_of
from celoop.phases.order.naming import DISORDERED, ideal_ordering, name_of, unused
from celoop.phases.order.phase import Phase
from celoop.phases.planning.scope import reaches_inside
from celoop.phases.planning.survey import Survey

# As shares of the range of x. A field takes the formula of an ordering this near to it, or else the
# simplest one that near. Fields on neighbouring cuts are one if they come as near as the second.
_OWN_FORMULA, _ADJOINING = 0.035, 0.03


class Names:
    """The names of the fields of `stacks`, each a list of neighbouring traces in order.

    Attributes:
        phases: The phase that each name stands for, if it is stable or coexists in the diagram.
        numbers: The surface of each name.
    """

    def __init__(self, survey: Survey, stacks: list[list[Traverse]]) -> None:
        self._survey = survey
        self.phases: dict[str, Phase] = {}
        self.numbers: dict[str, int] = {}
        self._names: dict[int, str] = {}
        self._places: dict[str, np.ndarray] = {}
        traces = [trace for stack in stacks for trace in stack]
        fields = {id(field): field for trace in traces for field in trace.fields}
        shown = {id(field) for trace in traces for field in _shown(trace)}
        connected = DisjointSet(fields)
        for one, other in (pair for stack in stacks for pair in pairwise(stack)):
            pairs = [*product(one.fields, other.fields), *combinations(one.fields, 2)]
            for a, b in pairs:
                if a.number == b.number and _gap(a, b) < _ADJOINING * survey.system.span:
                    connected.merge(id(a), id(b))
        groups = [
            [field for key, field in fields.items() if key in group]
            for group in connected.subsets()
        ]
        groups.sort(key=lambda group: (not any(id(f) in shown for f in group), group[0].number))
        for group in groups:
            name, phase = self._chosen(group)
            self._names |= {id(field): name for field in group}
            if any(id(field) in shown for field in group):
                self.phases.setdefault(name, phase)
                x = np.vstack([field.y[[0, len(field) // 2, -1], 1:] for field in group])
                self._places[name] = np.vstack([x, *self._places.get(name, [])])

    def of(self, field: Points) -> str:
        """Return the name of a field of one of the traces."""
        return self._names[id(field)]

    def beside(self, trace: Traverse, side: Points) -> str:
        """Return the name of the field that a point of a trace lies in."""
        own = (field for field in trace.fields if field.number == side.number)
        return self.of(min(own, key=lambda field: np.abs(field.t - side.t[0]).min()))

    def nearest(self, number: int, x: np.ndarray, reach: float) -> str | None:
        """Return the name of a surface's nearest field within `reach` of x, if it has one."""
        own = [name for name in self.phases if self.numbers[name] == number]
        distances = [np.abs(self._places[name] - x).max(axis=1).min() for name in own]
        return own[int(np.argmin(distances))] if own and min(distances) < reach else None

    def _chosen(self, group: list[Points]) -> tuple[str, Phase]:
        system, number = self._survey.system, group[0].number
        if not number:
            self.numbers[DISORDERED] = 0
            return DISORDERED, system.disordered
        surface, x = self._survey.surfaces[number], np.vstack([field.y[:, 1:] for field in group])
        formula, reach = None, _OWN_FORMULA * system.span
        members = [phase for phase in surface.evidence.phases if self._miss(phase, x) < reach]
        if members:
            phase = min(members, key=lambda member: self._miss(member, x).round(2))
        else:
            middle = group[len(group) // 2]
            source = middle.source[len(middle) // 2]
            phase = Phase(surface.phase.cell, surface.pattern_of(source), "found", system.reversal)
            formula = formula_of(system.elements, self._simplest(x))
        name = name_of(phase, formula)
        name = unused(name, [other for other, own in self.numbers.items() if own != number])
        self.numbers[name] = number
        return name, phase

    def _miss(self, phase: Phase, x: np.ndarray) -> np.floating:
        """Return how far the ideal formula of a phase is from some compositions."""
        system, ideal = self._survey.system, ideal_ordering(phase)
        own = system.composition_of(ideal)
        amounts = dict(
            zip(system.lattice.elements, ideal.amounts / ideal.supercell.size, strict=True)
        )
        if not np.allclose(
            [amounts[name] for name in system.elements], system.amounts_at(own), atol=1e-6
        ):
            return np.float64(np.inf)
        if len(own) == 1:
            return np.max([x.min() - own[0], own[0] - x.max(), 0])
        return np.abs(x - own).max(axis=1).min()

    def _simplest(self, x: np.ndarray) -> np.ndarray:
        """Return the amounts at the simplest fraction of the lattice's range near some states."""
        system = self._survey.system
        low, span = system.corners.min(axis=0), system.span
        scaled = (x - low) / span
        for denominator in count(2):
            nearest = (scaled * denominator).round().clip(1, denominator - 1) / denominator
            misses = np.abs(nearest - scaled).max(axis=1)
            if misses.min() < _OWN_FORMULA / 2 or denominator * _OWN_FORMULA > 1:
                break
        return system.amounts_at(low + span * nearest[misses.argmin()])


def _shown(trace: Traverse) -> list[Points]:
    """Return the fields that lie between the end members, or whose tie line does."""
    joints = [reaches_inside(np.vstack([j.a.y, j.b.y])[:, 1:]) and j.order for j in trace.joints]
    beside = zip(trace.fields, [False, *joints], [*joints, False], strict=False)
    return [f for f, before, after in beside if before or after or reaches_inside(f.y[:, 1:])]


def _gap(a: Points, b: Points) -> float:
    """Return the distance between the boxes of composition around two fields."""
    x, y = a.y[:, 1:], b.y[:, 1:]
    return float(np.max([x.min(axis=0) - y.max(axis=0), y.min(axis=0) - x.max(axis=0)]))
