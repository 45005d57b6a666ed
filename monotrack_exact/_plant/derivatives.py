"""Exact derivatives of expressions, by the chain rule from the leaves up."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple, cast

from flint import fmpq

from .._algebra.functions.expression import MAX_GROWTH, Expression, Operator
from .._errors import InputError
from .lifting import Entry, as_expression, folded

_ZERO, _ONE, _TWO, _TEN = fmpq(0), fmpq(1), fmpq(2), fmpq(10)


def _joined(left: Entry, operator: str, right: Entry) -> Entry:
    """Return the two combined, without the terms and factors that 0 and 1 make needless."""
    if operator in "+-" and right == 0:
        return left
    if operator in "*/^" and right == 1:
        return left
    if (operator == "+" and left == 0) or (operator == "*" and left == 1):
        return right
    if (operator == "*" and (left == 0 or right == 0)) or (operator == "-" and left == right):
        return _ZERO
    if operator == "/" and left == 0 and right != 0:
        return _ZERO
    if operator == "^" and right == 0:
        return _ONE
    if (operator == "-" and left == 0) or (operator == "*" and left == -1):
        left, operator, right = right, "*", -_ONE
    result = as_expression(left).combined(cast(Operator, operator), as_expression(right))
    if len(result.steps) > MAX_GROWTH:
        raise InputError(f"its derivative has over {MAX_GROWTH} operations and operands, which is the limit")
    return folded(result) if isinstance(left, fmpq) and isinstance(right, fmpq) else result


def _called(function: str, argument: Entry) -> Entry:
    result = as_expression(argument).called(function)
    return folded(result) if isinstance(argument, fmpq) else result


def _over(x: Entry) -> Entry:
    return _joined(_ONE, "/", x)


def _square(x: Entry) -> Entry:
    return _joined(x, "^", _TWO)


def _negative(x: Entry) -> Entry:
    return _joined(_ZERO, "-", x)


_SLOPES: Mapping[str, Callable[[Entry], Entry]] = {
    "abs": lambda x: _joined(x, "/", _called("abs", x)),
    "acos": lambda x: _negative(_over(_called("sqrt", _joined(_ONE, "-", _square(x))))),
    "asin": lambda x: _over(_called("sqrt", _joined(_ONE, "-", _square(x)))),
    "atan": lambda x: _over(_joined(_ONE, "+", _square(x))),
    "cos": lambda x: _negative(_called("sin", x)),
    "cosh": lambda x: _called("sinh", x),
    "exp": lambda x: _called("exp", x),
    "log": _over,
    "log10": lambda x: _over(_joined(x, "*", _called("log", _TEN))),
    "sin": lambda x: _called("cos", x),
    "sinh": lambda x: _called("cosh", x),
    "sqrt": lambda x: _over(_joined(_TWO, "*", _called("sqrt", x))),
    "tan": lambda x: _joined(_ONE, "+", _square(_called("tan", x))),
    "tanh": lambda x: _joined(_ONE, "-", _square(_called("tanh", x))),
}
"""The derivative of each function that an entry may call."""


class _Part(NamedTuple):
    """A part of an expression and its derivative. `corner` names a function in it that has none at the point."""

    value: Entry
    slope: Entry
    corner: str = ""
    is_constant: bool = False


def derivative(expression: Expression, name: str, at: Mapping[str, Expression] | None = None) -> Expression:
    """Return the partial derivative with respect to `name`, with the names in `at` replaced by their values.

    Raises InputError where those values plainly put a function at a corner or a vertical tangent. A corner that is
    multiplied by 0, as in v·abs(v) at 0, is none.
    """
    values = {key: folded(value) for key, value in (at or {}).items()}

    def leaf(key: str) -> _Part:
        return _Part(values.get(key, Expression.name(key)), _ONE if key == name else _ZERO, is_constant=key != name)

    whole = expression.fold(number=lambda x: _Part(x, _ZERO, is_constant=True), name=leaf, call=_chain, operate=_rule)
    if whole.corner:
        raise InputError(f"{whole.corner} has no derivative there")
    return as_expression(whole.slope)


def _chain(function: str, inner: _Part) -> _Part:
    """Return a function of a part."""
    value = _called(function, inner.value)
    if inner.is_constant:
        return _Part(value, _ZERO, is_constant=True)
    corners = {"abs": [0], "sqrt": [0], "asin": [-1, 1], "acos": [-1, 1]}.get(function, [])
    if inner.value in corners:
        return _Part(value, _ZERO, f"{function} at {inner.value}")
    return _Part(value, _joined(_SLOPES[function](inner.value), "*", inner.slope), inner.corner)


def _rule(operator: str, left: _Part, right: _Part) -> _Part:
    """Return two parts combined, by the rule for a sum, a product, a quotient or a power."""
    value, corner = _joined(left.value, operator, right.value), left.corner or right.corner
    if left.is_constant and right.is_constant:
        return _Part(value, _ZERO, is_constant=True)
    if operator in "+-":
        return _Part(value, _joined(left.slope, operator, right.slope), corner)
    if operator == "*":
        if any(factor.value == 0 and not factor.corner for factor in (left, right)):
            corner = ""
        slope = _joined(_joined(left.slope, "*", right.value), "+", _joined(left.value, "*", right.slope))
        return _Part(value, slope, corner)
    if operator == "/":
        slope = _joined(_joined(left.slope, "-", _joined(value, "*", right.slope)), "/", right.value)
        return _Part(value, slope, corner)
    if not right.is_constant:
        by_base = _joined(_joined(right.value, "*", left.slope), "/", left.value)
        by_exponent = _joined(right.slope, "*", _called("log", left.value))
        return _Part(value, _joined(value, "*", _joined(by_base, "+", by_exponent)), corner)
    if left.value == 0 and isinstance(right.value, fmpq) and 0 < right.value < 1:
        return _Part(value, _ZERO, f"the power {right.value} at 0")
    lowered = _joined(left.value, "^", _joined(right.value, "-", _ONE))
    return _Part(value, _joined(_joined(right.value, "*", lowered), "*", left.slope), corner)
