"""Puts the statements of a script in the same folder in the place of the statement that calls it."""

from __future__ import annotations

import os
from pathlib import Path

from ..._errors import InputError
from ..storage.files import read_bytes
from ..storage.text import decode_text
from .effects import words_of
from .flow import Body, bodies, flattened
from .lexer import MAX_CHARACTERS, MAX_TOKENS, Statement, statements
from .syntax import assigned_names

MAX_CALLS = 100


class ForeignLine(int):
    """A line of a called script. It sorts as the line of the call, and reads as "3 of constants.m"."""

    text: str

    @staticmethod
    def of(call: int, text: str) -> ForeignLine:
        line = ForeignLine(call)
        line.text = text
        return line

    def __str__(self) -> str:
        return self.text

    def __format__(self, specification: str) -> str:
        return self.text


class Siblings:
    """The scripts in a folder. `functions` collects those that the called scripts define.

    A call that cannot be replaced stays as it is, and so is not followed: that of a function file, of a script that
    is malformed, returns early or calls itself, or one past the limits, which hold for all the scripts together.
    """

    def __init__(self, folder: Path, own: list[Statement], characters: int) -> None:
        self.functions: list[Body] = []
        self._folder = folder
        self._calls, self._characters, self._tokens = 0, characters, sum(map(len, own))
        self._taken: set[str] = set()
        """The names of variables and functions, which hide a script."""

    def spliced(self, own: list[Statement], callers: tuple[str, ...] = ()) -> list[Statement]:
        """Return the statements with each call replaced. `callers` are the scripts that are being read."""
        result = []
        for statement in own:
            if statement[0] == "function":
                self._taken.update(statement)
        for statement in own:
            name = self._called_name(statement)
            called = self._read(name, statement[0].line or 0) if name and name not in callers else None
            if called is None:
                self._taken.update(assigned_names(statement))
                result.append(statement)
            else:
                result += self.spliced(called, (*callers, name))
        return result

    def _called_name(self, statement: Statement) -> str:
        """Return the name in `name`, `name()`, `run name` or `run('name.m')`, or else nothing."""
        head = statement[0]
        if head.type != "NAME" or head in self._taken:
            return ""
        words = words_of(statement)
        if head == "run" and words and len(words) == 1:
            name = words[0].removeprefix("./").removesuffix(".m")
            return name if name.isidentifier() else ""
        return str(head) if words == [] else ""

    def _read(self, name: str, line: int) -> list[Statement] | None:
        """Return the statements of the script that this line calls, or None if it is not followed."""
        path = self._folder / f"{name}.m"
        if self._calls >= MAX_CALLS or self._characters > MAX_CHARACTERS or not os.path.isfile(path):
            return None
        self._calls += 1
        try:
            text = decode_text(read_bytes(path))
            self._characters += len(text)
            if self._characters > MAX_CHARACTERS or self._tokens > MAX_TOKENS:
                return None
            everything = statements(text)
            self._tokens += sum(map(len, everything))
            body, functions = bodies(everything)
        except InputError:
            return None
        called = list(flattened(body.items))
        if body.header or self._tokens > MAX_TOKENS or any(statement[0] == "return" for statement in called):
            return None
        for statement in everything:
            for token in statement:
                token.line = ForeignLine.of(line, f"{token.line} of {path.name}")
        self.functions += functions
        return called
