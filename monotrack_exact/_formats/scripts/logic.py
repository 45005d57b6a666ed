"""Comparisons and conditions. A truth is one `bool`, never a matrix, so it cannot be mistaken for an index."""

from __future__ import annotations

import operator

from flint import fmpq

from ..._errors import InputError
from .functions import Library
from .values import CellArray, Value, as_array, as_number, is_rounded

_RELATIONS = {"==": operator.eq, "~=": operator.ne, "!=": operator.ne, "<": operator.lt, "<=": operator.le}
_RELATIONS |= {">": operator.gt, ">=": operator.ge}
_RESOLUTION = fmpq(1, 10**14)


def is_true(value: Value, library: Library) -> bool:
    numbers = library.numbers(as_array(as_number(value)))
    return bool(numbers) and all(numbers)


def compared(sign: str, left: Value, right: Value, library: Library) -> bool:
    if isinstance(left, str) and isinstance(right, str) and sign == "==" and len(left) == len(right) > 0:
        return left == right
    arrays = [as_array(as_number(value)) for value in (left, right)]
    if any(array.size != 1 for array in arrays):
        raise InputError(f"{sign!r} is followed only between single numbers")
    a, b = (library.numbers(array)[0] for array in arrays)
    inexact = a != b or any(is_rounded(array.rows[0][0]) for array in arrays)
    if inexact and abs(a - b) <= _RESOLUTION * abs(a):
        raise InputError(f"the two sides of {sign!r} are so close that rounding would decide")
    return bool(_RELATIONS[sign](a, b))


def matches(value: Value, case: Value, library: Library) -> bool:
    """The test of `switch`."""
    library.calculator.spend(100)
    if isinstance(case, CellArray):
        return any(matches(value, item, library) for item in case.items)
    if isinstance(value, str) and isinstance(case, str):
        return value == case
    return compared("==", value, case, library)
