"""Lets long computations say where they are, without knowing who listens."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("progress_listener", default=None)


def stage(description: str, done: int | None = None, total: int | None = None) -> None:
    """Announce the work that starts now, with a count if it is one of several steps."""
    listener = _listener.get()
    if listener is not None:
        listener(description if done is None else f"{description} ({done}/{total})")


@contextmanager
def listening(listener: Callable[[str], None]) -> Iterator[None]:
    """Send every stage announced inside the block to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
