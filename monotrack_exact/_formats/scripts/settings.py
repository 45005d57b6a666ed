"""The values that the user gives with `--set` or `parameters=`, and what each means to a script."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Any

from flint import fmpq

from ..._errors import InputError, located
from ..._wording import spelt
from ..values.arrays import is_list, items_of
from ..values.entries import read_entry, read_number
from .flow import Body, flattened
from .lexer import Statement
from .syntax import assigned_names, split_assignment
from .values import Array, Entry, ParametricEntry, Struct

_MOST_SHOWN = 9


class Settings:
    """`arguments` are those of the function, where par_m and par_k make a struct `par`. `missing` ones have no value.

    `replacing` take the place of the one assignment to their name, so that sizes, branches and periods follow them.
    `free` ones have names that the script never assigns. `supplied` collects those to which the file gives no value.
    """

    def __init__(self, body: Body, given: Mapping[str, Array]) -> None:
        self.arguments: dict[str, Array | Struct] = {}
        self.supplied: set[str] = set()
        for name in body.arguments:
            keys = [key for key in given if key.startswith(f"{name}_") and key not in body.arguments]
            if name in given or keys:
                self.arguments[name] = given.get(name) or Struct({key[len(name) + 1 :]: given[key] for key in keys})
                self.supplied |= {name} if name in given else {name, *keys}
        self.missing = [name for name in body.arguments if name not in self.arguments and name != "~"]
        leading = list(takewhile(self.arguments.__contains__, body.arguments))
        self.nargin = len(leading)
        counts = Counter(name for statement in flattened(body.items) if given for name in _settable(statement))
        self.free = {name: value for name, value in given.items() if not counts[name] and name not in self.supplied}
        # An argument after a missing one is not counted in nargin, so it must also replace the script's default for it.
        self.replacing = {
            name: value.rows[0][0]
            for name, value in given.items()
            if value.size == 1 and name not in leading and (counts[name] <= 1 or name in self.arguments)
        }


def read_settings(settings: Mapping[str, Any]) -> dict[str, Array]:
    arrays = {}
    for name, value in settings.items():
        with located(f"{spelt('--set', 'parameters')}: parameter {name}"):
            arrays[name.replace(".", "_")] = _array(value)
    return arrays


def how_to_set(names: Sequence[str]) -> str:
    """Return the flags, or the argument in Python, that give these names values."""
    shown = names[:_MOST_SHOWN]
    flags, pairs = (f"--set {x}=VALUE" for x in shown), (f'"{x}": …' for x in shown)
    return spelt(" ".join(flags), f"parameters={{{', '.join(pairs)}}}")


def _array(value: Any) -> Array:
    """A matrix is nested lists, or a text such as "[1 2; 3 4]". One list is a row."""
    if isinstance(value, bool) or (isinstance(value, str) and value in ("true", "false")):
        value = int(value in (True, "true"))
    text = value.strip() if isinstance(value, str) else ""
    if text.startswith("[") and text.endswith("]"):
        value = [row.replace(",", " ").split() for row in text[1:-1].split(";")]
    items: Sequence[Any] = items_of(value) if is_list(value) else [value]
    rows = [items_of(row) for row in items] if items and all(map(is_list, items)) else [items]
    if len(set(map(len, rows))) > 1:
        raise InputError("its rows differ in length")
    return Array.of((map(_constant, row) for row in rows if row), len(rows[0]))


def _constant(value: Any) -> Entry:
    """One such as pi/2 is kept as it is written."""
    entry = read_entry(value)
    if isinstance(entry, fmpq) or entry.names - {"pi"}:
        return read_number(value)
    return ParametricEntry(entry, *entry.rational_value({}))


def _settable(statement: Statement) -> list[str]:
    """What the statement assigns to, with `par.m` as par_m too."""
    left = split_assignment(statement)[0]
    names = assigned_names(statement)
    if left[1:2] == ["."]:
        names.append("_".join(left[::2]))
    return names
