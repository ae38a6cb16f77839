"""Running calculations so that none is lost or done twice."""

import signal
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from celoop.calculators.calculation import (
    Calculation,
    CalculationFailedError,
    CalculationInterruptedError,
    require_disk_space,
)
from celoop.calculators.settings import CalculatorSettings, ResourceSettings
from celoop.calculators.store import Result, Store, calculation_id
from celoop.support.errors import InputError
from celoop.support.lease import Lease
from celoop.support.progress import say

_POLL_SECONDS = 0.5


def run_calculations(
    store: Store,
    ids: Iterable[str],
    settings: CalculatorSettings,
    resources: ResourceSettings | None = None,
    root: str | Path | None = None,
) -> None:
    """See that each calculation has a result, done or failed.

    One that is finished costs nothing. One that another process is running is waited for, and
    taken over if that process dies. Relative paths in the settings start from `root`, by default
    the store's parent. `InputError` means that nothing can be calculated as things are set up, and
    `CalculationInterruptedError` that a calculation was stopped from outside; neither leaves a result.
    """
    project = store.folder.parent if root is None else Path(root).absolute()
    waiting = deque(ids)
    announced = set()
    while waiting:
        id = waiting.popleft()
        if store.finished(id):
            continue
        calculation = Calculation(
            store.request(id), store.path(id), project, settings, resources or ResourceSettings()
        )
        if _try_calculation(store, calculation):
            continue
        if id not in announced and (holder := store.lease(id).holder()):
            say(f"{id}: waiting for {holder}")
            announced.add(id)
        waiting.append(id)
        time.sleep(_POLL_SECONDS)


def _try_calculation(store: Store, calculation: Calculation) -> bool:
    """Run the calculation unless another process has it."""
    id = calculation.request.id
    _require_same_settings(calculation)
    lease = store.lease(id)
    try:
        with _exit_on_sigterm():
            if not lease.acquire():
                return False
            if not store.finished(id):
                _calculate(store, calculation, lease)
            return True
    except OSError as error:
        raise InputError(
            f"{error.filename or calculation.folder}: {error.strerror or error}. Nothing finished is "
            "lost: put that right, then run the same command again."
        ) from error
    finally:
        lease.release()


def _calculate(store: Store, calculation: Calculation, lease: Lease) -> None:
    from celoop.calculators.flows import run_flow

    request = calculation.request
    start = time.monotonic()
    try:
        with lease.covering_children():
            fields = {"status": "done", **run_flow(calculation)}
    except CalculationFailedError as failure:
        require_disk_space(calculation.folder)
        fields = {"status": "failed", "cause": failure.cause, "reason": str(failure)}
    if not lease.held():
        raise CalculationInterruptedError("another process has taken it over")
    fields.setdefault("seconds", round(time.monotonic() - start, 3))
    result = Result(settings=request.settings, **fields)
    store.record(request.id, result)
    outcome = f"failed: {result.reason}" if result.cause else f"{result.energy_ev:.4f} eV"
    say(f"{request.id}: {outcome} ({result.seconds:.1f} s)")


def _require_same_settings(calculation: Calculation) -> None:
    """A job can wait days in a queue, and the config can be edited meanwhile."""
    asked, configured = calculation.request.settings, calculation.settings.fingerprint()
    if calculation_id("", asked) != calculation_id("", configured):
        changed = sorted(key for key in asked | configured if asked.get(key) != configured.get(key))
        raise InputError(
            f"{calculation.folder}: was requested with other calculator settings than the config "
            f"has ({', '.join(changed)}). Run `celoop run` again to go on with the present ones."
        )


@contextmanager
def _exit_on_sigterm() -> Iterator[None]:
    """Unwind when a scheduler ends the job, so that the lease is free at once on every host."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def leave(number: int, frame: object) -> None:
        raise SystemExit(128 + number)

    previous = signal.signal(signal.SIGTERM, leave)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
