"""What the planner asks for."""

from dataclasses import dataclass

import numpy as np

from celoop.phases.order.phase import Phase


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
    """A crossing of the surfaces numbered `pair`, child first; of one surface for a gap's top.

    A `special` point gets more work, and each `repeat` of a search that failed more again.
    """

    pair: tuple[int, int]
    phases: tuple[Phase, Phase | None]
    patterns: list[np.ndarray]
    theta: np.ndarray
    axes: np.ndarray
    y: np.ndarray
    special: bool = False
    repeat: int = 0
