"""Shows the stage of work that takes over a second, on a terminal only."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from .._progress import listening


@contextmanager
def progress_on_terminal() -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    start = time.monotonic()

    def show(description: str) -> None:
        if time.monotonic() - start > 1:
            print(f"\r\x1b[K{description}", end="", file=sys.stderr, flush=True)

    try:
        with listening(show):
            yield
    finally:
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)
