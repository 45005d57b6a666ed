"""Phrases shared by messages at every layer, and options spelt as the reader would type them."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_on_command_line: ContextVar[bool] = ContextVar("on_command_line", default=False)


@contextmanager
def command_line() -> Iterator[None]:
    """Spell options as flags inside the block."""
    token = _on_command_line.set(True)
    try:
        yield
    finally:
        _on_command_line.reset(token)


class CountedFromOne(str):
    """A list of signals in which positions count from 1, as they do in a flag. Elsewhere they count from 0."""

    __slots__ = ()


def counted_from_one(text: str | None) -> CountedFromOne | None:
    return None if text is None else CountedFromOne(text)


def spelt(flag: str, python: str) -> str:
    """Choose between the command's spelling and the library's."""
    return flag if _on_command_line.get() else python


def option(name: str, value: str | None = None) -> str:
    """Spell a keyword argument, such as ``modes="fewest"``, or the flag of that name, such as ``--modes fewest``."""
    flag = "--" + name.replace("_", "-")
    return spelt(flag, name) if value is None else spelt(f"{flag} {shlex.quote(value)}", f'{name}="{value}"')


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number} {noun if number == 1 else plural or noun + 's'}"


def listed(items: Iterable[str], conjunction: str = "and") -> str:
    """Join as in "a, b and c"."""
    *first, last = [*items] or ["none"]
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def quoted(text: object, limit: int = 40) -> str:
    """Show a user's text in a message: shortened, and with control characters escaped."""
    text = str(text)
    return repr(text if len(text) <= limit else text[:limit] + "…")


def plural(noun: str, count: int) -> str:
    """Return a regular noun as it stands beside this count."""
    return noun if count <= 1 else f"{noun}s"
