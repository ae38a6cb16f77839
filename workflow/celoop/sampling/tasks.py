"""Run independent tasks side by side. Each finished one is stored, and is not run again."""

import hashlib
import json
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from functools import cache
from multiprocessing import current_process, get_context
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from types import GenericAlias
from typing import Any, Self, TypeVar, cast, get_type_hints

import numpy as np
from pydantic import ConfigDict, TypeAdapter
from threadpoolctl import threadpool_limits

from celoop.sampling.task_store import TaskStore, decode, encode
from celoop.support.errors import InputError
from celoop.support.progress import track

T = TypeVar("T")
_Call = tuple[Callable[..., Any], str, Sequence[Any]]  # the task, its key and its arguments

_ANY: TypeAdapter[Any] = TypeAdapter(Any)
_SECONDS_BETWEEN_LOOKS_AT_PARENT = 0.5


def digest(*parts: Any) -> str:
    """Return a hash of plain data and arrays. It seeds chains, so its recipe must never change."""
    document = {"format": "celoop.hash", "format_version": 1, "parts": parts}
    text = json.dumps(document, default=lambda array: array.tolist()) + "\n"
    return hashlib.sha256(text.encode()).hexdigest()[:20]


class TaskRunner:
    """Runs rounds of tasks on forked workers, which live until the end of its `with` block.

    A task is a module's function, called as `task(setup(rng), *arguments)`. Its arguments and its
    annotated result are plain data, arrays, or dataclasses of those. `rng` is seeded by `identity`,
    the task's name and its arguments, so a result depends neither on the cores nor on other tasks.

    Args:
        setup: Makes a task's first argument. Workers inherit it as it is when they are forked, so
            it may hold a large model, but nothing that changes a result may change in it later.
        identity: A `digest` of all that results depend on besides the arguments, the seed included.
        folder: Where results are kept; in memory if None. Several jobs may share one.
        cores: The most workers. With 1, tasks run in this process.
        stamp: A `digest` of what outdates stored results, but should not change random numbers.
    """

    def __init__(
        self,
        setup: Callable[[np.random.Generator], Any],
        identity: str,
        folder: Path | None = None,
        cores: int = 1,
        stamp: str = "",
    ) -> None:
        self._setup, self._identity, self._cores, self._stamp = setup, identity, cores, stamp
        self._store = TaskStore(folder)
        self._workers: dict[Connection, BaseProcess] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End the workers. Another round would fork new ones."""
        while self._workers:
            pipe, worker = self._workers.popitem()
            worker.kill()
            worker.join()
            pipe.close()

    def run(
        self, task: Callable[..., T], arguments: Sequence[Sequence[Any]], label: str
    ) -> list[T]:
        """Return the task's result for each list of arguments. `label` names the progress lines."""
        plain = [_ANY.dump_python(list(each)) for each in arguments]
        keys = [digest(self._identity, task.__name__, each) for each in plain]
        texts = {key: self._store.get(key + self._stamp) for key in keys}
        todo = {key: each for key, each in zip(keys, arguments, strict=True) if not texts[key]}
        if todo:
            calls = [(task, key, each) for key, each in todo.items()]
            with threadpool_limits(1), closing(self._store), closing(self._finish(calls)) as done:
                for key, text in track(done, label, len(calls)):
                    self._store.put(key + self._stamp, text)
                    texts[key] = text
        # Fresh results are decoded too, so that a resumed run cannot differ from a whole one.
        return _adapter(task).validate_python([decode(texts[key]) for key in keys])

    def _perform(self, task: Callable[..., Any], key: str, arguments: Sequence[Any]) -> bytes:
        result = task(self._setup(np.random.default_rng(int(key, 16))), *arguments)
        return encode(_adapter(task).dump_python([result], warnings=False)[0])

    def _finish(self, calls: list[_Call]) -> Generator[tuple[str, bytes], None, None]:
        """Yield each call's key and encoded result as soon as it is there."""
        # A daemon, such as the worker of a user's own pool, may not fork.
        if min(self._cores, len(calls)) == 1 or current_process().daemon:
            yield from ((call[1], self._perform(*call)) for call in calls)
            return
        while len(self._workers) < min(self._cores, len(calls)):
            self._fork()
        waiting, idle = calls[::-1], list(self._workers)
        busy: dict[Any, _Call] = {}
        lost = False
        try:
            while busy or (waiting and not lost):
                while idle and waiting and not lost:
                    pipe = idle.pop()
                    busy[pipe] = waiting.pop()
                    with suppress(ConnectionError):  # A dead worker shows below, on reading.
                        pipe.send(busy[pipe])
                for ready in wait(list(busy)):
                    call, pipe = busy.pop(ready), cast(Connection, ready)
                    try:
                        text = pipe.recv_bytes()
                    except (EOFError, OSError):
                        lost = True
                        continue
                    idle.append(pipe)
                    # A task that failed is repeated here, where its error can be raised.
                    yield call[1], text or self._perform(*call)
        finally:
            if busy or lost:
                self.close()
        if lost:
            kept = " Finished work is kept, so the same command goes on from there."
            raise InputError(
                "A worker process was killed, as happens when memory runs out. Use fewer cores or "
                "ask for more memory." + kept * bool(self._store.folder)
            )

    def _fork(self) -> None:
        context = get_context("fork")
        ours, theirs = context.Pipe()
        worker = context.Process(target=self._serve, args=(theirs, os.getpid()), daemon=True)
        worker.start()
        theirs.close()
        self._workers[ours] = worker

    def _serve(self, pipe: Connection, parent: int) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent hears it too, and ends us.
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
        while True:
            call = pipe.recv()
            try:
                text = self._perform(*call)
            except Exception:
                text = b""
            pipe.send_bytes(text)


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_SECONDS_BETWEEN_LOOKS_AT_PARENT)
    os._exit(1)


@cache
def _adapter(task: Callable[..., Any]) -> TypeAdapter[Any]:
    """Return the converter between a list of the task's results and plain data with arrays."""
    results: Any = GenericAlias(list, get_type_hints(task)["return"])
    return TypeAdapter(results, config=ConfigDict(arbitrary_types_allowed=True))
