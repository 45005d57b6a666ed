"""Each assignment of a scalar defines a parameter. A variable that is assigned twice defines two."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from flint import fmpq

from ..._algebra.functions.angles import Multiple, with_exact_angles
from ..._algebra.functions.expression import Expression
from ..._errors import InputError, notice
from ..._limits import ROUNDED_DIGITS
from ..._plant.lifting import folded
from ..._wording import listed
from .values import Array, Entry, ParametricEntry, expression_of, is_rounded, value_of

MAX_PARAMETERS = 2_000
_SAMPLED = "~"
"""Marks a frozen key whose value went into `c2d`. It is free again if the plant is that very sampled model."""


@dataclass(frozen=True)
class _Definition:
    variable: str
    line: int
    entry: Entry
    setting: Entry | None

    @property
    def expression(self) -> Expression:
        return expression_of(self.entry if self.setting is None else self.setting)


class Parameters:
    """Until the plant is known, a parameter goes by a key that no script can spell."""

    def __init__(self, multiples: dict[str, Multiple | None]) -> None:
        self._multiples = multiples
        self._definitions: dict[str, _Definition] = {}

    def define(self, variable: str, line: int, entry: Entry, setting: Entry | None = None) -> ParametricEntry:
        """The user's `setting` takes the place of the entry's value."""
        key = f"#{len(self._definitions)}"
        if setting is not None:
            entry = ParametricEntry(expression_of(entry), value_of(setting), is_rounded(setting))
        self._definitions[key] = _Definition(variable, line, entry, setting)
        self._multiples[key] = with_exact_angles(self._definitions[key].expression, self._multiples)[1]
        return self.entry(key)

    def entry(self, key: str) -> ParametricEntry:
        """Return the entry that stands for a parameter."""
        defined = self._definitions[key].entry
        return ParametricEntry(Expression.name(key), value_of(defined), is_rounded(defined))

    def set_among(self, keys: Iterable[str]) -> set[str]:
        """The names that the user has set, of all that these keys depend on."""
        definitions = (self._definitions[key] for key in self._closure(keys) if key != "pi")
        return {definition.variable.replace(".", "_") for definition in definitions if definition.setting is not None}

    def opened(self, entry: Entry, variable: str) -> Entry:
        """Replace a parameter by its definition if it is the scalar `variable` itself, as in the plant's `C = 1`."""
        steps = expression_of(entry).steps
        definition = self._definitions.get(steps[0][1]) if len(steps) == 1 and isinstance(steps[0][1], str) else None
        return (
            definition.entry if definition and definition.variable == variable and definition.setting is None else entry
        )

    def resolved(
        self, needed: Iterable[str], frozen: Iterable[str]
    ) -> tuple[dict[str, Expression], dict[str, Expression]]:
        """Return what stands for each key that is needed, and the definitions under their final names.

        A `frozen` parameter has settled a size, an index or the period, which setting it later would not change. So
        it becomes a number, and so does whatever it was computed from.
        """
        fixed = self._closure(frozen)
        used = self._closure(needed)
        keys = [key for key in self._definitions if key in used]
        meanings = {key: self._constant(key) for key in keys if key in fixed}
        if len(keys) - len(meanings) > MAX_PARAMETERS:
            raise InputError(
                f"the plant depends on more than {MAX_PARAMETERS:,} scalar assignments, which is the limit"
            )
        numbers = [self._definitions[key] for key, meaning in meanings.items() if not meaning.names]
        if rounded := [number.variable for number in numbers if is_rounded(number.entry)]:
            notice(f"Not rational, so rounded to {ROUNDED_DIGITS} significant digits: {listed(rounded[:5])}.")
        names, taken = {}, {"pi"} & used
        for key in reversed([key for key in keys if key not in fixed]):
            definition = self._definitions[key]
            name = definition.variable.replace(".", "_")
            name += f"_line{int(definition.line)}" if name in taken else ""
            while name in taken:
                name += f"_{len(taken)}"
            taken.add(name)
            names[key], meanings[key] = name, Expression.name(name)
        return meanings, {
            names[key]: self._definitions[key].expression.substituted(meanings) for key in keys if key in names
        }

    def _constant(self, key: str) -> Expression:
        """A multiple of π stays exact, so that the cosine of a right angle is 0."""
        if (multiple := self._multiples[key]) and multiple[1] == 1:
            return Expression.number(multiple[0]).combined("*", Expression.name("pi"))
        return Expression.number(value_of(self._definitions[key].entry))

    def _closure(self, keys: Iterable[str]) -> set[str]:
        found = {key.removeprefix(_SAMPLED) for key in keys}
        for key, definition in reversed(self._definitions.items()):
            if key in found:
                found |= expression_of(definition.entry).names
        return found


def keys_in(entries: Iterable[Entry]) -> set[str]:
    return {key for entry in entries if isinstance(entry, ParametricEntry) for key in entry.expression.names}


def frozen_by_sampling(entries: Iterable[Entry]) -> set[str]:
    return {_SAMPLED + key for key in keys_in(entries)}


def frozen_before_sampling(frozen: Iterable[str]) -> frozenset[str]:
    return frozenset(key for key in frozen if not key.startswith(_SAMPLED))


def spelt_out(array: Array, meanings: Mapping[str, Expression]) -> list[list[fmpq | Expression]]:
    """Return the rows, with each key replaced by what stands for it."""
    return [
        [folded(x.expression.substituted(meanings)) if isinstance(x, ParametricEntry) else x for x in row]
        for row in array.rows
    ]
