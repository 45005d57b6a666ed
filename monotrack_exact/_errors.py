"""The ways in which a request ends without its result, and the notices that accompany one."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from typing import Any


class MonotrackError(Exception):
    """Base class of every error that this package raises on purpose."""


class InputError(MonotrackError, ValueError):
    """The input is malformed, inconsistent or past a stated limit. The message names the cause and the place."""


class NotSampled(InputError):
    """Code that runs step by step was asked of a continuous controller.

    Attributes
    ----------
    period : str
        A sampling period that would suit the loop.
    """

    period: str


class Undecided(MonotrackError):
    """Neither yes nor no could be proved within the stated limits, or a search ended without a result."""


class Unsolvable(MonotrackError):
    """It is proved that no design meets the request. The message gives the reason."""

    def __init__(self, message: str, obstruction: Mapping[str, Any] | None = None) -> None:
        super().__init__(message)
        self._obstruction = dict(obstruction or {})

    def to_dict(self) -> dict[str, Any]:
        """Return the reason as data, as the command prints it with ``--json``."""
        return {"solvable": False, "obstruction": {**deepcopy(self._obstruction), "message": str(self)}}


class ProofFailed(Undecided):
    """A computed result did not pass its own independent check, so it is withheld. `reason` names the condition."""

    def __init__(self, subject: str, reason: str) -> None:
        super().__init__(subject, reason)
        self.subject, self.reason = subject, reason

    def __str__(self) -> str:
        return f"{self.subject} could not be verified: {self.reason}."


class Notice(UserWarning):
    """The result stands, but the user should know something about it, such as that an entry was rounded."""


class TimeBaseNotice(Notice):
    """A plant did not say whether its time is continuous or discrete, so one was assumed. `dt` declares it."""


for _public in (MonotrackError, InputError, NotSampled, Undecided, ProofFailed, Unsolvable, Notice, TimeBaseNotice):
    _public.__module__ = __package__ or __name__  # so that a traceback shows the name under which to catch it


def notice(message: str) -> None:
    warnings.warn(message, Notice, stacklevel=3)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of the message of any InputError raised inside the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
