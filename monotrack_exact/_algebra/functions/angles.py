"""Sines, cosines and tangents that are rational because their angle is a rational multiple of π.

By Niven's theorem the tables here hold every such value. An angle has to be followed exactly through the parameters,
since the cosine of a rounded π/2 is not 0.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

from flint import fmpq

from ..._errors import InputError
from .expression import Expression, Step

Multiple: TypeAlias = tuple[fmpq, int]
"""(q, k) stands for q π^k."""

_Part: TypeAlias = tuple[list[Step], Multiple | None]
"""The steps of an operand, and its value if that is plainly a multiple."""
_MOST_BITS = 1024
_LARGEST_EXPONENT = 8
_HALF = fmpq(1, 2)
_COSINES = {fmpq(0): fmpq(1), fmpq(1, 3): _HALF, _HALF: fmpq(0), fmpq(2, 3): -_HALF, fmpq(1): fmpq(-1)}
_TANGENTS = {fmpq(-1, 4): fmpq(-1), fmpq(0): fmpq(0), fmpq(1, 4): fmpq(1)}
_INVERSES = {
    "acos": {value: angle for angle, value in _COSINES.items()},
    "asin": {value: _HALF - angle for angle, value in _COSINES.items()},
    "atan": {value: angle for angle, value in _TANGENTS.items()},
}


def with_exact_angles(
    expression: Expression, known: Mapping[str, Multiple | None]
) -> tuple[Expression, Multiple | None]:
    """Return an equal expression with those values put in, and the multiple that it is, if it is plainly one."""

    def part(steps: list[Step], value: Multiple | None) -> _Part:
        is_short = value and max(value[0].height_bits(), abs(value[1])) <= _MOST_BITS
        return steps, value if is_short else None

    def call(function: str, argument: _Part) -> _Part:
        steps, angle = argument
        value = _called(function, *angle) if angle else None
        if value and function in ("sin", "cos", "tan"):
            return part([("number", value[0])], value)
        return part([*steps, ("call", function)], value)

    def operate(operator: str, left: _Part, right: _Part) -> _Part:
        (steps, first), (later, second) = left, right
        steps += [*later, ("operator", operator)]
        return part(steps, _combined(operator, first, second) if first and second else None)

    steps, multiple = expression.fold(
        number=lambda value: part([("number", value)], (value, 0)),
        name=lambda name: part([("name", name)], known.get(name, (fmpq(1), 1) if name == "pi" else None)),
        call=call,
        operate=operate,
    )
    return Expression(tuple(steps)), multiple


def _combined(operator: str, left: Multiple, right: Multiple) -> Multiple | None:
    """Return the multiple that the operator makes of a π^j and b π^k, if it is plainly one."""
    (a, j), (b, k) = left, right
    if operator == "*":
        return a * b, j + k
    if operator == "/":
        return (a / b, j - k) if b else None
    if operator == "^":
        is_small_integer = not k and b.q == 1 and abs(b) <= _LARGEST_EXPONENT
        return (a ** int(b.p), j * int(b.p)) if a and is_small_integer else None
    if a and b and j != k:
        return None
    total = a + b if operator == "+" else a - b
    return total, j if a else k


def _called(function: str, q: fmpq, power: int) -> Multiple | None:
    """Return the multiple that the function makes of q π^power, if it is one."""
    if function == "abs":
        return abs(q), power
    if function in _INVERSES:
        return (_INVERSES[function][q], 1) if not power and q in _INVERSES[function] else None
    if (q and power != 1) or function not in ("sin", "cos", "tan"):
        return None
    if function == "tan":
        if q.q == 2:
            raise InputError("the tangent of a right angle is not a finite number")
        value = _TANGENTS.get(q - (q + _HALF).floor())
    else:
        if function == "sin":
            q -= _HALF
        value = _COSINES.get(abs(q - 2 * (q / 2 + _HALF).floor()))
    return None if value is None else (value, 0)
