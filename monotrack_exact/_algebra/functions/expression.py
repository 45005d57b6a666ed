"""Arithmetic expressions as data. They are computed here, step by step, and never handed to an interpreter."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from math import comb, prod
from typing import Literal, TypeAlias, TypeVar

from flint import arb, ctx, fmpq

from ..._errors import InputError
from ..._limits import MAX_DIGITS, MAX_EXPONENT, ROUNDED_DIGITS
from ..._wording import quoted
from ..linear.matrix import Scalar
from ..numbers.balls import exact_value, precisions
from ..numbers.decimals import exact_text, round_significant
from .rational_functions import RationalFunction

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
"""A decimal digit is about 10/3 bits."""
_MAX_WORK_BITS = 100 * _MAX_BITS
"""The length of all the intermediate results of one expression together."""
_MAX_SYMBOLIC_EXPONENT = 100
_MAX_TERMS = 1_000_000
MAX_GROWTH = 100_000
"""The steps that writing out names may add to an expression."""
_MOST_LISTED_NAMES = 30
_INDISTINGUISHABLE_FROM_ZERO = fmpq(1, 2**2048)

# How tightly each kind of text binds, from the loosest.
_SUM, _PRODUCT, _SIGNED, _POWER, _ATOM = range(5)
_BINDING = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER}

T = TypeVar("T")
Operator: TypeAlias = Literal["+", "-", "*", "/", "^"]
Step: TypeAlias = tuple[str, fmpq | str]
"""("number", value), ("name", name), ("call", function) or ("operator", sign)."""


class NotRational(ArithmeticError):
    """The expression leaves the field in which it is being computed."""


@dataclass(frozen=True, eq=False)
class Expression:
    """A program in postfix order, so that no depth of nesting needs recursion. Two are equal if they read alike."""

    steps: tuple[Step, ...]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expression) and str(self) == str(other)

    def __hash__(self) -> int:
        return hash(str(self))

    def __str__(self) -> str:
        """Write it as an entry of a plant file, which reads back as an equal expression."""
        return self.fold(
            number=_written_number,
            name=lambda name: (name, _ATOM),
            call=lambda function, argument: (f"{function}({argument[0]})", _ATOM),
            operate=_written,
        )[0]

    def fold(
        self,
        *,
        number: Callable[[fmpq], T],
        name: Callable[[str], T],
        call: Callable[[str, T], T],
        operate: Callable[[str, T, T], T],
    ) -> T:
        """Return what these functions make of the expression, from its leaves up."""
        stack: list[T] = []
        for kind, item in self.steps:
            if not isinstance(item, str):
                stack.append(number(item))
            elif kind == "name":
                stack.append(name(item))
            elif kind == "call":
                stack.append(call(item, stack.pop()))
            else:
                right = stack.pop()
                stack.append(operate(item, stack.pop(), right))
        return stack[0]

    def rewritten(self, rewrite: Callable[[Step, list[list[Step]]], Sequence[Step] | None]) -> Expression:
        """Return the expression with parts replaced, from its leaves up.

        `rewrite` gets each name, call or operator with its operands, and returns the steps to put in their place, or
        None to keep them.
        """

        def part(step: Step, *operands: list[Step]) -> list[Step]:
            replacement = rewrite(step, list(operands))
            if replacement is not None:
                return list(replacement)
            steps = operands[0] if operands else []  # extending it in place keeps a long sum linear in time
            steps += [*chain.from_iterable(operands[1:]), step]
            return steps

        steps = self.fold(
            number=lambda value: list[Step]([("number", value)]),
            name=lambda name: part(("name", name)),
            call=lambda function, argument: part(("call", function), argument),
            operate=lambda operator, left, right: part(("operator", operator), left, right),
        )
        return Expression(tuple(steps))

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

    def substituted(self, meanings: Mapping[str, Expression]) -> Expression:
        """Return the expression with each of these names written out."""
        names = (str(item) for kind, item in self.steps if kind == "name")
        if sum(len(meanings[name].steps) - 1 for name in names if name in meanings) > MAX_GROWTH:
            raise InputError(f"written out, it grows by over {MAX_GROWTH} operations and operands, which is the limit")

        def meaning(step: Step, _: object) -> Sequence[Step] | None:
            return meanings[str(step[1])].steps if step[0] == "name" and step[1] in meanings else None

        return self.rewritten(meaning)

    def divisors(self, values: Mapping[str, Scalar]) -> list[Scalar]:
        """Return every value that `evaluate` divides by. The expression is undefined where one is 0, even in x/x."""
        found: list[Scalar] = []
        self._run(values, approximate=False, divisors=found)
        return found

    @property
    def names(self) -> frozenset[str]:
        return frozenset(str(item) for kind, item in self.steps if kind == "name")

    @property
    def has_calls(self) -> bool:
        return any(kind == "call" for kind, _ in self.steps)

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
        if ball.is_finite() and ball.abs_upper() < _INDISTINGUISHABLE_FROM_ZERO:
            return fmpq(0), True  # such as sin(pi)
        raise InputError("the value is not a finite real number")

    def _run(self, values: Mapping[str, Scalar], approximate: bool, divisors: list[Scalar] | None = None) -> Scalar:
        """Return the value, in balls where it is not rational if `approximate`. Each divisor is added to `divisors`."""
        work = 0

        def counted(value: Scalar) -> Scalar:
            nonlocal work
            if isinstance(value, fmpq):
                work += value.height_bits()
            if work > _MAX_WORK_BITS:
                raise InputError(f"its steps have more than {100 * MAX_DIGITS} digits in all, which is the limit")
            return value

        def operate(operator: str, left: Scalar, right: Scalar) -> Scalar:
            if divisors is not None and operator == "/":
                divisors.append(right)
            elif divisors is not None and operator == "^" and isinstance(right, fmpq) and right < 0:
                divisors.append(left)
            return counted(_operate(operator, left, right, approximate))

        return self.fold(
            number=counted,
            name=lambda name: counted(_look_up(name, values, approximate)),
            call=lambda function, argument: counted(_call(function, argument, approximate)),
            operate=operate,
        )


def _written_number(value: fmpq) -> tuple[str, int]:
    """Return its text, and how tightly that binds."""
    text = exact_text(value) if value.height_bits() < MAX_EXPONENT else str(value)
    if "/" in text:
        return text, _PRODUCT
    return text, _SIGNED if value < 0 else _ATOM


def checked_length(value: fmpq) -> fmpq:
    if value.height_bits() > _MAX_BITS:
        raise InputError(f"the value has more than {MAX_DIGITS} digits, which is the limit")
    return value


def _written(operator: str, left: tuple[str, int], right: tuple[str, int]) -> tuple[str, int]:
    """Join two texts, each given with how tightly it binds."""

    def bracketed(part: tuple[str, int], least: int) -> str:
        return part[0] if part[1] >= least else f"({part[0]})"

    if operator == "*" and right[0] == "-1":
        return f"-{bracketed(left, _POWER)}", _SIGNED
    binding = _BINDING[operator]
    first = bracketed(left, _ATOM if operator == "^" else binding)
    second = bracketed(right, _ATOM if right[0].startswith("-") else binding + 1)
    if binding == _SUM:
        return f"{first} {operator} {second}", binding
    return first + operator + second, binding


def _look_up(name: str, values: Mapping[str, Scalar], approximate: bool) -> Scalar:
    if name in values:
        return values[name]
    if name != "pi":
        if 0 < len(values) <= _MOST_LISTED_NAMES:
            raise InputError(f"unknown symbol {quoted(name)}; the parameters are {', '.join(values)}")
        raise InputError(f'unknown symbol {quoted(name)}; give it a value under "parameters"')
    if not approximate:
        raise NotRational
    return arb.pi()


def _call(function: str, argument: Scalar, approximate: bool) -> Scalar:
    if function == "sqrt":
        return _power(argument, fmpq(1, 2), approximate)
    if isinstance(argument, fmpq):
        if function == "abs":
            return abs(argument)
        image = FUNCTIONS[function](arb(argument))
        if image.is_exact() and abs(image) <= 1:  # such as cos(0)
            return exact_value(image)
    if not approximate:
        raise NotRational
    return FUNCTIONS[function](arb(argument))


def _operate(operator: str, left: Scalar, right: Scalar, approximate: bool) -> Scalar:
    if operator == "^":
        return _power(left, right, approximate)
    if isinstance(left, RationalFunction) and isinstance(right, RationalFunction) and operator in "*/":
        _check_expansion(left, right, 1)
    if operator == "/":
        if right == 0:
            raise InputError("division by zero")
        result = left / right
    elif operator == "+":
        result = left + right
    elif operator == "-":
        result = left - right
    else:
        result = left * right
    return checked_length(result) if isinstance(result, fmpq) else result


def _check_expansion(left: RationalFunction, right: RationalFunction, power: int) -> None:
    """Refuse left · right^power if neither its factors' terms nor its degrees keep it within the limit."""
    terms = [max(len(f.numerator), len(f.denominator)) for f in (left, right)]
    degrees = [map(max, f.numerator.degrees(), f.denominator.degrees()) for f in (left, right)]
    by_degree = prod(int(a + power * b) + 1 for a, b in zip(*degrees, strict=False))
    if min(terms[0] * comb(terms[1] + power - 1, power), by_degree) > _MAX_TERMS:
        raise InputError(f"it may expand to more than {_MAX_TERMS} terms, which is the limit")


def _power(base: Scalar, exponent: Scalar, approximate: bool) -> Scalar:
    """Return base^exponent: exactly if that is rational in the base's field, and else as a ball if `approximate`."""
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
            if isinstance(base, RationalFunction):
                if max(base.numerator.total_degree(), base.denominator.total_degree()) * abs(exponent) > MAX_EXPONENT:
                    raise InputError(f"a power has a degree above {MAX_EXPONENT}, which is the limit")
                _check_expansion(base.field(1), base, abs(int(exponent.p)))
            return base ** int(exponent.p)
    if not approximate:
        raise NotRational
    return arb(base) ** arb(exponent)
