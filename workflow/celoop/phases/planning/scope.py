"""The compositions that a diagram needs: its own, and those that tie lines reach beyond them."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from celoop.phases.envelope.tracing import Joint, Traverse
from celoop.phases.planning.survey import Survey

# States are followed this far beyond what is needed, so that no boundary lies at their edge.
_MARGIN = 0.04
# A range of x counts as inside if it reaches this far in.
_INSIDE = 1e-6


def shares(x: np.ndarray) -> np.ndarray:
    """Return the fractions of all end members, the first included."""
    return np.concatenate([1 - x.sum(axis=-1, keepdims=True), x], axis=-1)


def reaches_inside(x: np.ndarray) -> bool:
    """Tell whether a range of compositions `[place, x]` lies partly between the end members."""
    return bool((shares(x).max(axis=0) > -_INSIDE).all())


def joints_inside(trace: Traverse) -> list[Joint]:
    """Return the joints that concern the compositions between the end members."""
    return [j for j in trace.joints if reaches_inside(np.vstack([j.a.y, j.b.y])[:, 1:])]


@dataclass(frozen=True)
class Scope:
    """`least` holds the lowest share of each end member that is needed."""

    least: np.ndarray

    @classmethod
    def of(cls, survey: Survey) -> "Scope":
        """Take in the ground states whose facets cover some composition of the diagram."""
        system, x = survey.system, survey.crystals[:, 1:]
        grid = np.array(list(product(np.linspace(0.01, 0.99, 15), repeat=system.dimension)))
        grid = grid[grid.sum(axis=1) < 1]
        omega = np.column_stack([np.ones(len(survey.slopes)), survey.slopes / system.sites])
        omega = omega @ survey.crystals.T
        facets = (grid @ survey.slopes.T / system.sites - omega.max(axis=1)).argmax(axis=1)
        on_facets = (omega > omega.max(axis=1, keepdims=True) - 1e-8)[facets].any(axis=0)
        return cls(shares(x[on_facets]).min(axis=0).clip(None, 0) - _MARGIN)

    def holds(self, y: np.ndarray) -> np.ndarray:
        """Tell which of some states are needed."""
        return np.asarray((shares(y[..., 1:]) > self.least).all(axis=-1))
