"""Arithmetic expressions as data. They are computed here, step by step, and never handed to an interpreter."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from flint import arb, ctx, fmpq

from .._errors import InputError
from .._limits import MAX_DIGITS, MAX_EXPONENT, ROUNDED_DIGITS
from .balls import exact_value, precisions
from .decimals import round_significant
from .matrix import Scalar

FUNCTIONS: Mapping[str, Callable[[arb], arb]] = {
    "abs": abs,
    "acos": arb.acos,
    "asin": arb.asin,
    "atan": arb.atan,
    "cos": arb.cos,
    "cosh": arb.cosh,
    "exp": arb.exp,
    "log": arb.log,
    "log10": lambda x: x.log() / arb(10).log(),
    "sin": arb.sin,
    "sinh": arb.sinh,
    "sqrt": arb.sqrt,
    "tan": arb.tan,
    "tanh": arb.tanh,
}
_MAX_BITS = MAX_DIGITS * 10 // 3
_MAX_SYMBOLIC_EXPONENT = 100

Operator: TypeAlias = Literal["+", "-", "*", "/", "^"]
Step: TypeAlias = tuple[str, fmpq | str]
"""("number", value), ("name", name), ("call", function) or ("operator", sign)."""


class NotRational(ArithmeticError):
    """The expression leaves the field in which it is being computed."""


@dataclass(frozen=True)
class Expression:
    """A program in postfix order, so that no depth of nesting needs recursion."""

    steps: tuple[Step, ...]

    @staticmethod
    def number(value: fmpq) -> Expression:
        return Expression((("number", value),))

    @staticmethod
    def name(name: str) -> Expression:
        """A parameter. `pi` is the constant unless a parameter has that name."""
        return Expression((("name", name),))

    def combined(self, operator: Operator, right: Expression) -> Expression:
        return Expression((*self.steps, *right.steps, ("operator", operator)))

    def called(self, function: str) -> Expression:
        return Expression((*self.steps, ("call", function)))

    @property
    def names(self) -> frozenset[str]:
        return frozenset(str(item) for kind, item in self.steps if kind == "name")

    def evaluate(self, values: Mapping[str, Scalar]) -> Scalar:
        """Compute exactly, with names standing for rationals or for elements of one field. May raise NotRational."""
        return self._run(values, approximate=False)

    def rational_value(self, values: Mapping[str, fmpq]) -> tuple[fmpq, bool]:
        """Return the value and False, or, if it is not plainly rational, `ROUNDED_DIGITS` digits of it and True."""
        try:
            return self.evaluate(values), False
        except NotRational:
            pass
        for bits in precisions(256, 4096):
            with ctx.workprec(bits):
                ball = arb(self._run(values, approximate=True))
                if ball.is_finite() and not ball.contains(0) and abs(abs(ball).log()) > 2 * MAX_DIGITS:
                    raise InputError(f"the value has more than {MAX_DIGITS} digits, which is the limit")
            if ball.is_finite() and ball.rel_accuracy_bits() > 8 * ROUNDED_DIGITS:
                return round_significant(exact_value(ball), ROUNDED_DIGITS), True
        if ball.is_finite() and ball.abs_upper() < fmpq(1, 2**2048):
            return fmpq(0), True  # such as sin(pi)
        raise InputError("the value is not a finite real number")

    def _run(self, values: Mapping[str, Scalar], approximate: bool) -> Scalar:
        stack: list[Scalar] = []
        for kind, item in self.steps:
            if not isinstance(item, str):
                stack.append(item)
            elif kind == "name":
                stack.append(_look_up(item, values, approximate))
            elif kind == "call":
                stack.append(_call(item, stack.pop(), approximate))
            else:
                right = stack.pop()
                stack.append(_operate(item, stack.pop(), right, approximate))
        return stack[0]


def _look_up(name: str, values: Mapping[str, Scalar], approximate: bool) -> Scalar:
    if name in values:
        return values[name]
    if name != "pi":
        known = f"; the parameters are {', '.join(values)}" if values else '; give it a value under "parameters"'
        raise InputError(f"unknown symbol {name!r}{known}")
    if not approximate:
        raise NotRational
    return arb.pi()


def _call(function: str, argument: Scalar, approximate: bool) -> Scalar:
    if function == "sqrt":
        return _power(argument, fmpq(1, 2), approximate)
    if isinstance(argument, fmpq):
        if function == "abs":
            return abs(argument)
        if (image := FUNCTIONS[function](arb(argument))).is_exact() and abs(image) <= 1:  # such as cos(0)
            return exact_value(image)
    if not approximate:
        raise NotRational
    return FUNCTIONS[function](arb(argument))


def _operate(operator: str, left: Scalar, right: Scalar, approximate: bool) -> Scalar:
    if operator == "^":
        return _power(left, right, approximate)
    if operator == "/":
        if right == 0:
            raise InputError("division by zero")
        result = left / right
    else:
        result = left + right if operator == "+" else left - right if operator == "-" else left * right
    if isinstance(result, fmpq) and result.height_bits() > _MAX_BITS:
        raise InputError(f"the value has more than {MAX_DIGITS} digits, which is the limit")
    return result


def _power(base: Scalar, exponent: Scalar, approximate: bool) -> Scalar:
    if isinstance(exponent, fmpq):
        limit = MAX_EXPONENT if isinstance(base, fmpq | arb) else _MAX_SYMBOLIC_EXPONENT
        if abs(exponent) > limit:
            raise InputError(f"an exponent is larger than {limit}, which is the limit")
        if exponent < 0 and base == 0:
            raise InputError("division by zero")
        if isinstance(base, fmpq):
            if base.height_bits() * abs(exponent) > _MAX_BITS:
                raise InputError(f"a power has more than {MAX_DIGITS} digits, which is the limit")
            if base >= 0 and 1 < exponent.q <= MAX_EXPONENT:
                root = fmpq(base.p.root(int(exponent.q)), base.q.root(int(exponent.q)))
                if root ** int(exponent.q) == base:
                    return root ** int(exponent.p)
        if exponent.q == 1:
            return base ** int(exponent.p)
    if not approximate:
        raise NotRational
    return arb(base) ** arb(exponent)
