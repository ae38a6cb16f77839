"""All that has been measured of the phases that share one symmetry."""

from dataclasses import dataclass, field

import numpy as np

from celoop.phases.chains.anchor import Anchor
from celoop.phases.chains.state import Node
from celoop.phases.order.phase import Phase
from celoop.phases.surfaces.series import Series


@dataclass(frozen=True)
class Attempt:
    """A chain that was started at `theta`, in the hope of a state near `y`."""

    theta: np.ndarray
    y: np.ndarray
    failed: bool
    melted: bool


@dataclass(eq=False)
class Evidence:
    """It only grows, so a node keeps its number.

    Attributes:
        phases: The orderings of this symmetry, such as Cu3Au and CuAu3.
        series: That of each perfect one, with its phase.
        nodes: The chains that held.
        node_phases: The phase of each.
        restacked: The nodes whose planes have slipped. They keep the pattern that they began with.
        anchors: The absolute values of some nodes; None where that was tried in vain.
        attempts: Every chain that was started.
        excused: Those that failed only because order comes and goes near a continuous transition.
    """

    phases: list[Phase]
    series: list[tuple[Series, Phase]] = field(default_factory=list)
    nodes: list[Node] = field(default_factory=list)
    node_phases: list[Phase] = field(default_factory=list)
    restacked: set[int] = field(default_factory=set)
    anchors: dict[int, Anchor | None] = field(default_factory=dict)
    attempts: list[Attempt] = field(default_factory=list)
    excused: set[int] = field(default_factory=set)

    @property
    def size(self) -> tuple[int, ...]:
        """What changes whenever anything is added."""
        counts = len(self.series), len(self.nodes), len(self.anchors), len(self.attempts)
        return *counts, len(self.excused)
