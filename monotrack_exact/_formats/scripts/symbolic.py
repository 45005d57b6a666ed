"""Matrices with the variables of `syms` in them: as much as it takes to linearise equations at a point."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import cast

from ..._algebra.functions.expression import Expression, Operator, Step
from ..._errors import InputError
from ..._plant.derivatives import derivative
from ..._wording import counted
from .functions import PI, Library
from .parameters import Parameters, keys_in
from .settings import how_to_set
from .values import (
    ONE,
    ZERO,
    Array,
    CellArray,
    Entry,
    Remedy,
    Symbolic,
    SymbolicEntry,
    Value,
    as_array,
    as_number,
    expression_of,
    is_scalar,
)

SYMBOLIC_FUNCTIONS = frozenset({"sym", "jacobian", "diff", "subs", "eval", "simplify", "expand", "vpa"})
ASSUMPTIONS = frozenset({"real", "positive", "integer", "rational", "clear"})
"""The words after `syms` that are not variables. None of them changes a value."""

_MARK = "$"
"""Stands before a symbol's name in an Expression, so that a symbol `pi` is not the constant."""
_HIGHEST_DERIVATIVE = 10
_SLOPE_AT_CORNER = "?"
_CORNER = "abs has no derivative at 0"


@dataclass(frozen=True)
class Jacobian:
    """A `matrix` that `jacobian` gave, after the symbols in `point` were replaced. Symbols go by their marked names."""

    matrix: Array
    functions: tuple[Entry, ...]
    variables: tuple[str, ...]
    point: Mapping[str, Entry]


def plain_name(key: str) -> str | None:
    """Return the script's name for a name in an Expression, if it is that of a symbol."""
    return key.removeprefix(_MARK) if key.startswith(_MARK) else None


def symbol(name: str, line: int) -> Symbolic:
    return cast(Symbolic, _wrapped(Array.scalar(symbol_entry(_MARK + name)), line))


def is_symbolic(*values: Value) -> bool:
    """Whether these are all matrices, and one has symbols."""
    return any(isinstance(x, Symbolic) for x in values) and all(isinstance(x, Symbolic | Array | bool) for x in values)


def on_entries(function: Callable[..., Array], *values: Value) -> Value:
    """Return what a function of matrices makes of matrices that may have symbols."""
    result = function(*map(_unwrapped, values))
    lines = [value.line for value in values if isinstance(value, Symbolic)]
    return _wrapped(result, lines[0]) if lines else result


class Calculus:
    """The `SYMBOLIC_FUNCTIONS`, for one statement.

    `look_up` gives what a variable of the script holds now. Each Jacobian that is made or evaluated joins `jacobians`.
    """

    def __init__(
        self,
        library: Library,
        parameters: Parameters,
        look_up: Callable[[str], Value | None],
        jacobians: list[Jacobian],
    ) -> None:
        self._library, self._calculator = library, library.calculator
        self._parameters, self._look_up, self._jacobians = parameters, look_up, jacobians

    def call(self, name: str, arguments: Sequence[Value], line: int) -> Value:
        match name, arguments:
            case "sym", [str(text)] | [str(text), "real" | "positive"] if text.isidentifier() and text != "pi":
                return symbol(text, line)
            case "sym" | "simplify" | "expand" | "vpa", [only]:
                return on_entries(lambda array: array, only)
            case "jacobian", [functions, variables]:
                return on_entries(self._jacobian, functions, self._listed(variables))
            case "diff", [functions, Symbolic() as variable, *order] if len(order) <= 1:
                return on_entries(self._repeated_derivative, functions, variable, *order)
            case "subs", [functions, old, new]:
                return on_entries(self._substituted, functions, self._listed(old), self._listed(new))
            case "subs" | "eval", [Symbolic() | Array() as only]:
                return on_entries(self._with_present_values, only)
        for argument in arguments:
            if not isinstance(argument, str | CellArray):
                _unwrapped(argument)  # one that is Unknown is the first cause
        raise InputError(f"{name} is not followed with these arguments")

    def _listed(self, value: Value) -> Value:
        """Return `{a, b}` as `[a, b]`. Any other value is returned as it is."""
        if not isinstance(value, CellArray):
            return value
        if any(_unwrapped(item).size != 1 for item in value.items):
            raise InputError("each item of the cell array must be one variable or one number")
        return on_entries(lambda *items: self._calculator.beside(items), *value.items)

    def _jacobian(self, functions: Array, variables: Array) -> Array:
        names = _names(variables)
        rows = ([self._derivative(entry, name) for name in names] for entry in functions.by_columns())
        matrix = Array.of(rows, len(names))
        self._jacobians.append(Jacobian(matrix, tuple(functions.by_columns()), tuple(names), {}))
        return matrix

    def _repeated_derivative(self, functions: Array, variable: Array, *order: Array) -> Array:
        names, counts = _names(variable), self._library.integers(*order) or [1]
        if len(names) != 1 or len(counts) != 1 or not 0 <= counts[0] <= _HIGHEST_DERIVATIVE:
            raise InputError(f"diff is followed for one variable, and an order of at most {_HIGHEST_DERIVATIVE}")
        for _ in range(counts[0]):
            functions = self._calculator.mapped(lambda entry: self._derivative(entry, names[0]), functions)
        return functions

    def _derivative(self, entry: Entry, name: str) -> Entry:
        expression = expression_of(entry)
        self._calculator.spend(10 * len(expression.steps))
        return self._computed(derivative(expression, name), {})

    def _substituted(self, functions: Array, old: Array, new: Array) -> Array:
        """Return the matrix with all the variables replaced at once."""
        names, values = _names(old), new.by_columns()
        if len(names) != len(values):
            given = f"{counted(len(names), 'variable')} and {counted(len(values), 'value')}"
            raise InputError(f"subs is given {given}; it needs one value for each")
        return self._with(functions, dict(zip(names, values, strict=True)))

    def _with_present_values(self, functions: Array) -> Array:
        """Return `subs(f)`, which gives each symbol the value that the variable of its name has been given since."""
        values = {}
        needed = _symbols_in(functions)
        source = self._source_of(functions)
        for name in _symbols_in(Array.row(source.functions)) if source else needed:
            held = self._look_up(name)
            if held is not None and (name in needed or is_scalar(held)):
                array = _unwrapped(held)
                if array.size != 1:
                    raise InputError(f"subs is followed only where {name} is one number")
                values[_MARK + name] = array.rows[0][0]
        return self._with(functions, values)

    def _with(self, functions: Array, values: Mapping[str, Entry]) -> Array:
        def replaced(entry: Entry) -> Entry:
            return self._computed(entry.expression, values) if isinstance(entry, SymbolicEntry) else entry

        result = self._calculator.mapped(replaced, functions)
        if source := self._source_of(functions):
            point = {**values, **{name: replaced(value) for name, value in source.point.items()}}
            self._jacobians.append(replace(source, matrix=result, point=point))
        return result

    def _source_of(self, matrix: Array) -> Jacobian | None:
        self._calculator.spend(len(self._jacobians))
        return next((jacobian for jacobian in reversed(self._jacobians) if jacobian.matrix is matrix), None)

    def _computed(self, expression: Expression, values: Mapping[str, Entry]) -> Entry:
        """Return the entry that the expression comes to, with these values for some of its symbols."""

        def meaning(name: str) -> Entry | None:
            if name == _SLOPE_AT_CORNER:
                return None
            if name in values:
                return values[name]
            if name.startswith(_MARK):
                return symbol_entry(name)
            return PI if name == "pi" else self._parameters.entry(name)

        # None stands for 0/abs(0), the slope of abs at its corner. It is bounded, so a factor 0 removes it.
        def call(function: str, argument: Entry | None) -> Entry | None:
            if argument is None:
                raise InputError(_CORNER)
            return self._calculator.call(function, argument)

        def operate(sign: str, left: Entry | None, right: Entry | None) -> Entry | None:
            if left is not None and right is not None:
                return self._calculator.combine(cast(Operator, sign), left, right)
            if sign != "*":
                raise InputError(_CORNER)
            return ZERO if ZERO in (left, right) else None

        result = self._with_corners_marked(expression, values).fold(
            number=lambda number: cast(Entry | None, number), name=meaning, call=call, operate=operate
        )
        if result is None:
            raise InputError(_CORNER)
        return result

    def _with_corners_marked(self, expression: Expression, values: Mapping[str, Entry]) -> Expression:
        """Return the expression with the name `_SLOPE_AT_CORNER` for each x/abs(x) whose x is 0 at these values."""

        def marked(step: Step, operands: list[list[Step]]) -> Sequence[Step] | None:
            is_slope = step == ("operator", "/") and operands[1] == [*operands[0], ("call", "abs")]
            if is_slope and self._computed(Expression(tuple(operands[0])), values) == ZERO:
                return [("name", _SLOPE_AT_CORNER)]
            return None

        return expression.rewritten(marked) if ("call", "abs") in expression.steps else expression


def symbol_entry(marked_name: str) -> SymbolicEntry:
    return SymbolicEntry(Expression.name(marked_name), ONE, False)


def _names(variables: Array) -> list[str]:
    """Return the marked names of a vector of symbols."""
    entries = variables.by_columns()
    if not all(isinstance(entry, SymbolicEntry) and len(entry.expression.steps) == 1 for entry in entries):
        raise InputError("the variables to differentiate by, or to replace, must be plain symbols from syms")
    return [str(expression_of(entry)) for entry in entries]


def _symbols_in(array: Array) -> list[str]:
    return sorted(key.removeprefix(_MARK) for key in keys_in(chain(*array.rows)) if key.startswith(_MARK))


def _unwrapped(value: Value) -> Array:
    return value.array if isinstance(value, Symbolic) else as_array(as_number(value))


def _wrapped(array: Array, line: int) -> Value:
    """Return the matrix as it is once no symbol is left in it. `line` is where the symbols were declared."""
    names = _symbols_in(array)
    if not names:
        return array
    return Symbolic(line, f"symbolic variables have no value; give {how_to_set(names)}", Remedy.STATED, array)
