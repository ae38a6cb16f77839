"""Hand the independent parts of a diagram to a `TaskRunner`."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar

from celoop import __version__
from celoop.phases.settings import Effort
from celoop.phases.states.sampler import Sampler
from celoop.phases.system import System
from celoop.sampling.tasks import TaskRunner, digest

T = TypeVar("T")


@dataclass(frozen=True)
class Workshop:
    """Runs tasks whose first argument is a `Sampler` with this effort."""

    system: System
    effort: Effort
    seed: int
    folder: Path | None
    cores: int

    def at(self, effort: Effort) -> "Workshop":
        """The same, with another effort."""
        return replace(self, effort=effort)

    def run(
        self, task: Callable[..., T], arguments: Sequence[Sequence[Any]], label: str
    ) -> list[T]:
        """The result of the task for each list of arguments."""
        with self._runner as runner:
            return runner.run(task, arguments, label)

    @cached_property
    def _runner(self) -> TaskRunner:
        expansion = self.system.expansion
        model = digest(
            expansion.space.as_dict(),
            expansion.coefficients,
            expansion.exclusions.as_list(),
            self.system.amounts.round(9),
            asdict(self.effort),
            self.seed,
        )
        # These change the error bars and the warnings, but not the chains.
        extras = [part and part.as_dict() for part in (expansion.uncertainty, expansion.validity)]
        sampler = partial(Sampler, self.system, self.effort)
        return TaskRunner(sampler, model, self.folder, self.cores, digest(__version__, extras))
