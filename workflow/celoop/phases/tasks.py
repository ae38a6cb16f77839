"""Run the independent parts of a diagram side by side. Each is stored, and is not run again."""

import hashlib
import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import asdict, dataclass, field, replace
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

import numpy as np
from pydantic import TypeAdapter, ValidationError
from threadpoolctl import threadpool_limits

from celoop import __version__
from celoop.phases.settings import Effort
from celoop.phases.states.sampler import Sampler
from celoop.phases.system import System
from celoop.support.errors import InputError
from celoop.support.progress import track
from celoop.support.storage import json_text, read_json, write_json

T = TypeVar("T")

_PLAIN: TypeAdapter[Any] = TypeAdapter(Any)


@dataclass(frozen=True)
class Workshop:
    """A task is a function of a `Sampler` and plain arguments, which also seed its random numbers.

    So its result depends neither on the cores nor on what ran before. With no `folder`, nothing
    is stored.
    """

    system: System
    effort: Effort
    seed: int
    folder: Path | None
    cores: int
    _done: dict[str, Any] = field(default_factory=dict)

    def at(self, effort: Effort) -> "Workshop":
        """The same, with another effort."""
        return replace(self, effort=effort)

    def run(
        self, task: Callable[..., T], arguments: Sequence[Sequence[Any]], label: str
    ) -> list[T]:
        """The result of the task for each list of arguments."""
        expansion, adapter = self.system.expansion, TypeAdapter(get_type_hints(task)["return"])
        model = _digest(
            expansion.space.as_dict(),
            expansion.coefficients,
            expansion.exclusions.as_list(),
            self.system.amounts.round(9),
            asdict(self.effort),
            self.seed,
        )
        # These change the error bars and the warnings, but not the chains.
        extras = [part and part.as_dict() for part in (expansion.uncertainty, expansion.validity)]
        stamp = _digest(__version__, extras)
        keys = [_digest(model, task.__name__, _PLAIN.dump_python(list(a))) for a in arguments]
        results: dict[int, T] = {
            i: adapter.validate_python(self._done[key])
            for i, key in enumerate(keys)
            if key in self._done
        }
        for i, key in enumerate(keys if self.folder else []):
            try:
                stored = read_json(self._file(key), "phase_task")
                if stored["stamp"] == stamp:
                    results[i] = adapter.validate_python(stored["result"])
            except (InputError, KeyError, ValidationError):
                continue
        todo = [i for i in range(len(keys)) if i not in results]

        def keep(i: int, result: T) -> None:
            plain = self._done[keys[i]] = adapter.dump_python(result)
            if self.folder:
                write_json(self._file(keys[i]), "phase_task", {"stamp": stamp, "result": plain})
            results[i] = result

        if self.cores == 1 or len(todo) < 2:
            for i in track(todo, label):
                keep(i, self.perform(task, keys[i], arguments[i]))
        else:
            workers = min(self.cores, len(todo))
            pool = ProcessPoolExecutor(workers, get_context("fork"), _adopt, (self, os.getpid()))
            running = {pool.submit(_perform, task, keys[i], arguments[i]): i for i in todo}
            try:
                for future in track(as_completed(running), label, len(todo)):
                    keep(running[future], future.result())
            finally:
                pool.shutdown(wait=len(results) == len(keys), cancel_futures=True)
        return [results[i] for i in range(len(keys))]

    def perform(self, task: Callable[..., T], key: str, arguments: Sequence[Any]) -> T:
        """Run one task here."""
        sampler = Sampler(self.system, self.effort, np.random.default_rng(int(key, 16)))
        with threadpool_limits(1):
            return task(sampler, *arguments)

    def _file(self, key: str) -> Path:
        assert self.folder is not None
        return self.folder / f"{key}.json"


# Set only in a worker process, which inherits the model instead of being sent it.
_adopted: list[Workshop] = []


def _adopt(workshop: Workshop, parent: int) -> None:
    def outlive_nobody() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=outlive_nobody, daemon=True).start()
    _adopted.append(workshop)


def _perform(task: Callable[..., T], key: str, arguments: Sequence[Any]) -> T:
    return _adopted[-1].perform(task, key, arguments)


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json_text("hash", {"parts": parts}).encode()).hexdigest()[:20]
