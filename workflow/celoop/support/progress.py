"""Progress as plain lines on standard error, which suit terminals and log files alike."""

import sys
import time
from collections.abc import Iterable, Iterator, Sized
from typing import TypeVar

T = TypeVar("T")

_SECONDS_BETWEEN_LINES = 5.0


def say(text: str) -> None:
    """Tell the user something now."""
    print(text, file=sys.stderr, flush=True)


def track(items: Iterable[T], label: str, total: int | None = None) -> Iterator[T]:
    """Yield the items, with a line of progress every few seconds. Quick work stays silent."""
    if total is None and isinstance(items, Sized):
        total = len(items)
    start = last = time.monotonic()
    for done, item in enumerate(items, start=1):
        yield item
        now = time.monotonic()
        if now - last >= _SECONDS_BETWEEN_LINES and done != total:
            last = now
            if total:
                left = (now - start) * (total - done) / done
                say(f"{label}: {done} of {total}, about {left:.0f} s left")
            else:
                say(f"{label}: {done} so far")
