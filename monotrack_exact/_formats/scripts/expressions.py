"""Computes the value of a parsed expression."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Protocol

from flint import fmpq
from lark import Token

from ..._errors import InputError, located
from ..values.arithmetic import parse_entry
from .arithmetic import Calculator
from .complex_numbers import complex_binary, complex_joined
from .functions import KNOWN, Library
from .logic import compared, is_true
from .parameters import Parameters
from .parts import Parts
from .symbolic import SYMBOLIC_FUNCTIONS, Calculus, Jacobian, is_symbolic, on_entries
from .syntax import Node
from .toolbox import TOOLBOX, Toolbox
from .values import (
    ONE,
    ZERO,
    Array,
    Blocked,
    CellArray,
    Complex,
    Infinity,
    StateSpace,
    Struct,
    Symbolic,
    Transfer,
    Unknown,
    Value,
    as_array,
    as_number,
    check_shape,
    is_scalar,
    value_of,
)

BUILT_IN = frozenset({*KNOWN, *TOOLBOX, "struct", "deal", "true", "false", "isempty", "strcmp", "strcmpi", "exist"})
BUILT_IN |= SYMBOLIC_FUNCTIONS
_MINUS_ONE = Array.scalar(-ONE)
_CONNECTIVES = ("||", "&&", "|", "&")


class Scope(Protocol):
    calculator: Calculator
    parameters: Parameters
    jacobians: list[Jacobian]

    def look_up(self, name: str, line: int) -> Value | None:
        """Return what the script has made of a name, or None if it has not defined it."""

    def exists(self, name: str) -> bool: ...

    def undefined(self, name: str, line: int, called: bool = True) -> Unknown: ...


class Evaluator:
    """Serves one statement."""

    def __init__(self, scope: Scope, line: int) -> None:
        self._scope, self._line, self._calculator = scope, line, scope.calculator
        self.library = Library(scope.calculator)
        self.toolbox = Toolbox(self.library)
        self.parts = Parts(self.toolbox, self.value, self.attempt)

    def attempt(self, compute: Callable[[], Value]) -> Value:
        """Return the value, or an Unknown with the reason why there is none."""
        try:
            return compute()
        except Blocked as blocked:
            return blocked.cause
        except InputError as error:
            return Unknown.from_error(self._line, error)
        except RecursionError:
            return Unknown(self._line, "the statement is nested too deeply")

    def value(self, node: Node) -> Value:
        result: Value = getattr(self, f"_{node.data}")(*node.children)
        return result

    def outputs(self, node: Node, count: int) -> Sequence[Value]:
        """Return the several results in `[a, b] = f(…)`."""
        name, accessors = (str(node.children[0]), node.children[1:]) if node.data == "reference" else ("", [])
        if isinstance(held := self._scope.look_up(name, self._line), Unknown):
            raise Blocked(held)
        if len(accessors) != 1 or held is not None:
            raise InputError("this assignment to several variables is not followed")
        arguments = self.arguments(accessors[0])
        if name == "deal" and len(arguments) in (1, count):
            return arguments if len(arguments) == count else [arguments[0]] * count
        if name == "size" and len(arguments) == 1 and count == 2:
            return [Array.scalar(fmpq(length)) for length in as_array(arguments[0]).shape]
        if name not in TOOLBOX:
            raise Blocked(self._scope.undefined(name, self._line))
        if len(results := self.toolbox.call(name, arguments)) < count:
            raise InputError(f"{name} is not followed with this number of results")
        return results[:count]

    def binary(self, sign: str, left: Value, right: Value) -> Value:
        left, right = as_number(left), as_number(right)
        if isinstance(left, Array) and isinstance(right, Array):
            return self._calculator.binary(sign, left, right)
        if is_symbolic(left, right):
            return self._on_symbols(partial(self._calculator.binary, sign), left, right)
        if not _has_model(left, right):
            if isinstance(left, Complex) or isinstance(right, Complex):
                return complex_binary(sign, left, right, self._calculator)
            return self._calculator.binary(sign, as_array(left), as_array(right))
        with self._calculator.apart():
            return self.toolbox.binary(sign, left, right)

    def _on_symbols(self, function: Callable[..., Array], *values: Value) -> Value:
        with self._calculator.apart():  # formulas grow quickly, and most have nothing to do with the plant
            return on_entries(function, *values)

    def _array(self, node: Node) -> Array:
        return as_array(self.value(node))

    def _number(self, text: str) -> Value:
        if text[-1] in "ij":
            return Complex(Array.scalar(ZERO), Array.scalar(self._decimal(text[:-1])))
        return Array.scalar(self._decimal(str(text)))

    def _text(self, token: Token) -> str:
        return token[1:-1].replace(token[0] * 2, token[0])

    def _table(self, token: Token) -> Array:
        """A literal of nothing but numbers, which is read without the parser."""
        lines = [line for line in re.split(r"[;\n]", token[1:-1].replace(",", " ")) if line.strip()]
        check_shape(len(lines), 0)
        self._calculator.allow(len(lines))
        numbers = cache(self._decimal)
        rows = []
        for words in map(str.split, lines):
            check_shape(1, len(words))
            rows.append(Array.of([map(numbers, words)], len(words)))
        return self._calculator.above(rows)

    def _decimal(self, text: str) -> fmpq:
        value = parse_entry(text)
        assert isinstance(value, fmpq)
        # 1e9999 is short to type, and long to hold.
        self._calculator.spend(max(0, value.height_bits() // 64 - len(text)))
        return value

    def _brackets(self, *rows: Node) -> Value:
        return self._joined([self._joined([self.value(item) for item in row.children], 1) for row in rows], 0)

    def _joined(self, parts: Sequence[Value], axis: int) -> Value:
        join = (self._calculator.above, self._calculator.beside)[axis]
        if is_symbolic(*parts):
            return self._on_symbols(lambda *arrays: join(arrays), *parts)
        if _has_model(*parts):
            with self._calculator.apart():
                return self.toolbox.concatenated(parts, axis)
        if any(isinstance(part, Complex) for part in parts):
            return complex_joined(parts, join)
        return join([as_array(part) for part in parts])

    def _cell(self, *rows: Node) -> CellArray:
        filled = [row.children for row in rows if row.children]
        if len(set(map(len, filled))) > 1:
            raise InputError("the rows of a cell array differ in length")
        return CellArray(tuple(self.value(item) for row in filled for item in row), max(map(len, filled), default=0))

    def _end(self, token: Token) -> Array:
        if not self.parts.ends:
            raise InputError("end is used outside an index")
        return Array.scalar(fmpq(self.parts.ends[-1]))

    def _everything(self) -> Value:
        raise InputError("a lone colon is followed only as an index")

    def _named(self, *children: object) -> Value:
        raise InputError("an assignment is used as an index")

    def _span(self, *bounds: Node) -> Array:
        count, numbers = self.library.progression(*map(self._array, bounds))
        check_shape(1, count)
        return Array.row(numbers)

    def columns(self, node: Node) -> Iterator[Array]:
        """What `for` goes through. A range is never held whole, so it may be longer than a matrix."""
        if node.data == "span":
            return map(Array.scalar, self.library.progression(*map(self._array, node.children))[1])
        return (Array.row(column).T for column in self._array(node).T.rows if column)

    def _logic(self, *items: Node) -> Value:
        """Split at the connective that binds least. Its operands are computed only as far as they are needed."""
        for sign in _CONNECTIVES:
            if cuts := [i for i in range(1, len(items), 2) if items[i] == sign]:
                operands = (items[start + 1 : end] for start, end in zip([-1, *cuts], [*cuts, len(items)], strict=True))
                return (any if "|" in sign else all)(self._truth(self._logic(*operand)) for operand in operands)
        result = self.value(items[0])
        for relation, operand in zip(items[1::2], items[2::2], strict=True):
            result = compared(str(relation), result, self.value(operand), self.library)
        return result

    def _truth(self, value: Value) -> bool:
        if isinstance(value, Array) and value.size != 1:
            raise InputError("logic is followed only on single numbers")
        return is_true(value, self.library)

    def _chain(self, first: Node, *rest: Node) -> Value:
        result = self.value(first)
        for sign, operand in zip(rest[::2], rest[1::2], strict=True):
            result = self.binary(str(sign), result, self.value(operand))
        return result

    def _signed(self, *children: Node) -> Value:
        *signs, operand = children
        result = self.value(operand)
        for run in reversed(re.findall(r"[-+]+|[~!]", "".join(map(str, signs)))):
            if run in "~!":
                result = not self._truth(result)
            else:
                result = self.binary("*", _MINUS_ONE, result) if run.count("-") % 2 else as_number(result)
        return result

    def _power(self, first: Node, *rest: Node | Token) -> Value:
        """Powers and transposes group from the left, so 2^3^2 is 64."""
        result, items, signed = self.value(first), iter(rest), False
        for sign in items:
            if isinstance(sign, Token) and sign.type == "TRANSPOSE":
                if isinstance(result, Complex):
                    flipped = self._calculator.binary("*", _MINUS_ONE, result.imaginary)
                    result = Complex(result.real.T, (flipped if sign == "'" else result.imaginary).T)
                elif isinstance(result, Symbolic):
                    result = self._on_symbols(self.library.transposed, result)
                else:
                    result = self.library.transposed(as_array(result))
                continue
            exponent = next(items)
            assert not isinstance(exponent, Token)
            if signed:
                raise InputError("MATLAB and Octave group a^-b^c differently; add parentheses")
            signed, power = exponent.data == "signed_exponent", self.value(exponent)
            if not isinstance(power, Symbolic):
                power = as_array(power)
                if isinstance(result, Array) and result.size != 1 and power.size == 1 and "." not in str(sign):
                    power = Array.scalar(self.library.numbers(power)[0])
            result = self.binary(str(sign), result, power)
        return result

    _signed_exponent = _signed

    def _reference(self, name: Token, *accessors: Node) -> Value:
        value = self._scope.look_up(name, name.line or self._line)
        if value is None:
            called = bool(accessors) and accessors[0].data == "arguments"
            value = self._call(name, self.arguments(accessors[0]) if called else [])
            if called:
                accessors = accessors[1:]
        for accessor in accessors:
            value = self.parts.part(value, accessor)
        return value

    def arguments(self, node: Node) -> list[Value]:
        """An argument that cannot be followed does not stop the others. `Name=value` becomes two."""
        values: list[Value] = []
        for argument in node.children if node.data == "arguments" else []:
            if argument.data == "named":
                values.append(str(argument.children[0]))
                argument = argument.children[-1]
            values.append(self.attempt(partial(self.value, argument)))
        return values

    def _call(self, name: Token, arguments: list[Value]) -> Value:
        """Return the first result of a function, which is Unknown if the function is not followed."""
        if name in SYMBOLIC_FUNCTIONS:
            look_up = partial(self._scope.look_up, line=self._line)
            calculus = Calculus(self.library, self._scope.parameters, look_up, self._scope.jacobians)
            with self._calculator.apart():
                return calculus.call(str(name), arguments, self._line)
        if name in KNOWN and is_symbolic(*arguments):
            with located(str(name)):
                return self._on_symbols(lambda *arrays: self.library.call(name, arrays), *arguments)
        if name in KNOWN and _has_model(*arguments):
            match name, arguments:
                case "exp", [exponent]:
                    return self.toolbox.dead_time(exponent)
                case "inv", [model]:
                    return self.binary("^", model, _MINUS_ONE)
                case "blkdiag", _:
                    return self.toolbox.call("append", arguments)[0]
        if name == "sqrt" and len(arguments) == 1 and _is_negative(arguments[0]):
            magnitude = self._calculator.binary("*", _MINUS_ONE, as_array(arguments[0]))
            return Complex(Array.scalar(ZERO), self.library.call("sqrt", [magnitude]))
        if name in KNOWN:
            return self.library.call(name, [as_array(argument) for argument in arguments])
        if name in TOOLBOX:
            if len(results := self.toolbox.call(name, arguments)) > 1 and name == "tf2ss":
                raise InputError("tf2ss gives four matrices, as in [A, B, C, D] = tf2ss(num, den)")
            return results[0]
        match name, arguments:
            case "deal", [only]:
                return only
            case "true" | "false", []:
                return str(name) == "true"
            case "i" | "j", []:
                return Complex(Array.scalar(ZERO), Array.scalar(ONE))
            case "Inf" | "inf", []:
                return Infinity(self._line, "Inf is not a finite number")
            case "isempty", [Array() as array]:
                return not array.size
            case "strcmp" | "strcmpi", [str(a), str(b)]:
                return a == b if name == "strcmp" else a.lower() == b.lower()
            case "exist", [str(variable), "var"]:
                return self._scope.exists(variable)
        if name == "struct" and len(arguments) % 2 == 0 and not any(isinstance(x, CellArray) for x in arguments):
            keys = [key for key in arguments[::2] if isinstance(key, str) and key.isidentifier()]
            if 2 * len(keys) == len(arguments):
                return Struct(dict(zip(keys, arguments[1::2], strict=True)))
        return self._scope.undefined(str(name), name.line or self._line, called=bool(arguments))


def _is_negative(value: Value) -> bool:
    return is_scalar(value) and value_of(as_array(value).rows[0][0]) < 0


def _has_model(*values: Value) -> bool:
    """An Unknown among them is the first cause of whatever fails."""
    for value in values:
        if isinstance(value, Unknown):
            raise Blocked(value)
    return any(isinstance(value, StateSpace | Transfer) for value in values)
