"""Irrational parts of a formula, such as sqrt(g/l) or a root: symbols to the algebra, and balls at numbers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from math import prod
from operator import sub
from typing import Any, TypeAlias

from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_mpoly, fmpq_poly

from ..._limits import ROUNDED_DIGITS
from ..linear.matrix import Scalar
from ..linear.polynomials import multiplied, with_roots
from ..numbers.balls import precisions, proved_sign
from ..numbers.decimals import round_ball
from .expression import FUNCTIONS, Expression, NotRational
from .formula_field import names_in, value_at
from .rational_functions import RationalFunction, RationalFunctions

Point: TypeAlias = Mapping[str, fmpq | arb]

_MOST_BITS = 2048
"""A value whose ball still holds zero here cannot be told from zero."""


@dataclass(frozen=True)
class Call:
    """`name` stands for one of the `FUNCTIONS` of its argument, for "pow" of two, or for "pi"."""

    name: str
    function: str
    arguments: tuple[RationalFunction, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    def values(self, point: Point) -> list[fmpq | arb]:
        """Return the value at the point, as a list of one: a rational where it plainly is one, and else a ball."""
        if self.function == "pi":
            return [arb.pi()]
        numbers = [number_at(argument, point) for argument in self.arguments]
        x = Expression.name("x")
        if all(isinstance(number, fmpq) for number in numbers) and (numbers[0] or self.function != "pow"):
            whole = x.combined("^", Expression.name("y")) if self.function == "pow" else x.called(self.function)
            with suppress(NotRational):
                return [whole.evaluate(dict(zip("xy", numbers, strict=False)))]
        first, last = arb(numbers[0]), arb(numbers[-1])
        return [first**last if self.function == "pow" else FUNCTIONS[self.function](first)]


@dataclass(frozen=True)
class Factor:
    """The monic factor that has the `stable` roots of `polynomial`, or else the others.

    One name stands for the root of a linear factor, and several for the coefficients of s^k + u1 s^(k−1) + … + uk.
    Polynomials here are monic, and have their constant term first. With an `edge`, only a root that is faster than
    that rate counts as stable.
    """

    names: tuple[str, ...]
    arguments: tuple[RationalFunction, ...]
    stable: bool
    discrete: bool
    edge: fmpq | None = None

    @property
    def boundary(self) -> fmpq:
        """The real part, or the modulus, at which a root stops counting as stable."""
        if self.edge is not None:
            return self.edge
        return fmpq(1 if self.discrete else 0)

    @property
    def polynomial(self) -> tuple[RationalFunction, ...]:
        return self.arguments

    def named(self, field: RationalFunctions) -> list[RationalFunction]:
        """Return the coefficients of the factor, in its names."""
        symbols = [field.symbol(name) for name in reversed(self.names)]
        return [*(symbols if len(symbols) > 1 else [-symbols[0]]), field(1)]

    def stable_factor(self, field: RationalFunctions) -> list[RationalFunction]:
        named = self.named(field)
        return named if self.stable else divided(list(map(field, self.polynomial)), named)[0]

    @property
    def mirrored(self) -> bool:
        """Whether the polynomial is even and the factor has half its roots, so that the others are their negatives."""
        return not (self.discrete or any(self.polynomial[1::2])) and len(self.polynomial) == 2 * len(self.names) + 1

    @property
    def radicand(self) -> RationalFunction:
        """The roots of a quadratic are −polynomial[1] / 2 ± sqrt(radicand)."""
        return self.polynomial[1] ** 2 / 4 - self.polynomial[0]

    def side(self, values: Point, parts: Sequence[Part]) -> int:
        """Return the sign before sqrt(radicand) in the named root. It stays while exactly one root is stable."""
        return sign_at(self.polynomial[1].field.symbol(self.names[0]) + self.polynomial[1] / 2, values, parts)

    def values(self, point: Point) -> list[fmpq | arb]:
        """Return the values of the names. They are right where there are as many stable roots as the factor assumes."""

        def height(root: acb) -> arb:
            return (abs(root) if self.discrete else root.real) * (1 if self.stable else -1)

        coefficients, k = [number_at(c, point) for c in self.polynomial], len(self.names)
        roots = sorted(_root_balls(coefficients), key=lambda root: height(root).mid())
        if not (roots and all(height(a) < height(b) for a in roots[:k] for b in roots[k:])):
            return [arb("nan")] * k
        return [roots[0].real] if k == 1 else [c.real for c in acb_poly.from_roots(roots[:k]).coeffs()[-2::-1]]


Part: TypeAlias = Call | Factor
"""Its arguments hold only parameters and earlier parts."""


def _root_balls(coefficients: Sequence[Any]) -> list[acb]:
    if all(isinstance(c, fmpq) for c in coefficients):
        pairs: Any = fmpq_poly(list(coefficients)).complex_roots()
        return [root for root, times in pairs for _ in range(times)]
    with suppress(ValueError):  # the roots could not be isolated
        if all(arb(c).is_finite() for c in coefficients):
            return list(acb_poly(list(coefficients)).roots(tol=arb(2) ** (-ctx.prec // 2), maxprec=4 * ctx.prec))
    return []


def divided(dividend: Sequence[Scalar], divisor: Sequence[Scalar]) -> tuple[list[Scalar], list[Scalar]]:
    """Return the quotient and the remainder, over any field. The remainder has no leading zero."""
    rest = list(dividend)
    quotient: list[Scalar] = []
    while len(rest) >= len(divisor):
        quotient.insert(0, rest.pop() / divisor[-1])
        for k, c in enumerate(divisor[:-1], len(rest) + 1 - len(divisor)):
            rest[k] -= quotient[0] * c
    while rest and not rest[-1]:
        rest.pop()
    return quotient, rest


def number_at(value: Scalar, point: Point) -> Any:
    """Return a rational if the symbols that occur are rational there, and otherwise a ball. At a pole it is NaN."""
    if not isinstance(value, RationalFunction):
        return value
    exact = {name: x for name in names_in(value) if isinstance(x := point[name], fmpq)}
    if len(exact) == len(names_in(value)):
        try:
            return value_at(value, exact)
        except ZeroDivisionError:
            return arb("nan")
    names = value.field.names

    def total(polynomial: fmpq_mpoly) -> arb:
        result = arb(0)
        for powers, c in polynomial.subs({names.index(name): x for name, x in exact.items()}).terms():
            factors = [point[name] ** int(k) for name, k in zip(names, powers, strict=True) if k]
            result += prod(factors, start=arb(c))
        return result

    return total(value.numerator) / total(value.denominator)


def with_parts(values: Point, parts: Sequence[Part]) -> dict[str, fmpq | arb]:
    """Add the values of the parts, at the working precision. One that is not defined there is NaN."""
    point = dict(values)
    for part in parts:
        point.update(zip(part.names, part.values(point), strict=True))
    return point


def needed(names: Sequence[str], parts: Sequence[Part]) -> list[Part]:
    """Return the parts on which these symbols depend, in order."""
    wanted = set(names)
    found: list[Part] = []
    for part in reversed(parts):
        if wanted.intersection(part.names):
            wanted.update(name for argument in part.arguments for name in names_in(argument))
            found.insert(0, part)
    return found


def sign_at(value: RationalFunction, values: Point, parts: Sequence[Part]) -> int:
    """Return the proved sign. It is 0 for a value that is zero, or not defined, or cannot be told from zero."""
    for bits in precisions(128, _MOST_BITS):
        with ctx.workprec(bits):
            number = number_at(value, with_parts(values, needed(names_in(value), parts)))
        if isinstance(number, fmpq) or number > 0 or number < 0:
            break
    return proved_sign(number)


def rounded_parts(values: Mapping[str, fmpq], parts: Sequence[Part]) -> dict[str, fmpq]:
    """Return rationals near the parts' values, with each pair of a sine and a cosine exactly on the unit circle."""
    with ctx.workprec(512):
        point = with_parts(values, parts)
        balls = {name: point[name] for part in parts for name in part.names}
        near = {name: x if isinstance(x, fmpq) else _rounded(x) for name, x in balls.items()}
        for sine, cosine in _circles(parts):
            half = _rounded(arb(point[sine]) / (1 + abs(arb(point[cosine]))))
            near[sine], near[cosine] = 2 * half / (1 + half**2), (1 - half**2) / (1 + half**2)
            if point[cosine] < 0:
                near[cosine] = -near[cosine]
    return near


def _rounded(ball: arb) -> fmpq:
    return round_ball(ball, ROUNDED_DIGITS) if ball > 0 or ball < 0 else fmpq(0)


def _circles(parts: Sequence[Part]) -> list[tuple[str, str]]:
    """Return the names of each sine and cosine that share their argument."""
    calls = [part for part in parts if isinstance(part, Call)]
    sines = [call for call in calls if call.function == "sin"]
    cosines = [call for call in calls if call.function == "cos"]
    return [(a.name, b.name) for a in sines for b in cosines if a.arguments == b.arguments]


class Relations:
    """What is known of the parts: that each `Factor` divides its polynomial, and that sin² + cos² = 1."""

    def __init__(self, parts: Sequence[Part], field: RationalFunctions) -> None:
        self.field, self.factors = field, [part for part in parts if isinstance(part, Factor)]
        circles = ((field.symbol(a) ** 2 + field.symbol(b) ** 2 - 1, a) for a, b in _circles(parts))
        self._circles = [(circle.numerator, field.names.index(name)) for circle, name in circles]

    def __bool__(self) -> bool:
        return bool(self.factors or self._circles)

    def vanishes(self, value: Scalar) -> bool:
        """Whether the relations make the value zero wherever it and the factors' polynomials are finite."""
        field, polynomial = self.field, self.field(value).numerator
        for factor in self.factors:
            roots = [field.symbol(name) for name in factor.names]
            if len(roots) > 1:  # let the names stand for the factor's roots, whose relations are triangular
                images = dict(zip(factor.names, with_roots(roots)[-2::-1], strict=True))
                polynomial = polynomial.compose(*(images.get(x, field.symbol(x)).numerator for x in field.names))
            moduli = root_relations(list(map(field, factor.polynomial)), roots, factor.mirrored)
            for name, modulus in reversed(list(zip(factor.names, moduli, strict=True))):
                polynomial = self._remainder(polynomial, modulus, field.names.index(name)).numerator
        for circle, index in self._circles:
            polynomial = self._remainder(polynomial, circle, index).numerator
        return bool(polynomial.is_zero())

    @cached_property
    def polynomials(self) -> list[fmpq_mpoly]:
        """Polynomials that vanish, in the parts as they are named."""
        found = [circle for circle, _ in self._circles]
        for factor in self.factors:
            whole, named = list(map(self.field, factor.polynomial)), factor.named(self.field)
            mirror = [c * (-1) ** (len(factor.names) + k) for k, c in enumerate(named)]
            rest = map(sub, whole, multiplied([named, mirror])) if factor.mirrored else divided(whole, named)[1]
            found += [c.numerator for c in rest if c]
        return found

    def rewritten(self, value: RationalFunction) -> list[RationalFunction]:
        """Return other ways to write the value: one relation, solved for the highest power of one of its symbols."""
        found = []
        for relation in self.polynomials:
            present = map(max, value.numerator.degrees(), value.denominator.degrees())
            for index, (degree, reached) in enumerate(zip(relation.degrees(), present, strict=True)):
                if 0 < degree <= reached:
                    top, bottom = (self._remainder(x, relation, index) for x in (value.numerator, value.denominator))
                    if bottom:
                        found.append(top / bottom)
        return found

    def _remainder(self, polynomial: fmpq_mpoly, modulus: fmpq_mpoly, index: int) -> RationalFunction:
        """Return the remainder on division by `modulus`, as polynomials in the variable at `index`."""
        degree, ring = modulus.degrees()[index], self.field.ring
        power, scale = ring.gen(index) ** degree, ring.constant(1)
        lead, tail = divmod(modulus, power)
        while polynomial.degrees()[index] >= degree:
            high, low = divmod(polynomial, power)
            polynomial, scale = lead * low - high * tail, scale * lead
            self.field(RationalFunction(self.field, polynomial, scale))  # lets the field count the work
        return self.field.quotient(polynomial, scale)


def root_relations(
    polynomial: Sequence[RationalFunction], roots: Sequence[RationalFunction], mirrored: bool = False
) -> list[fmpq_mpoly]:
    """Return Cauchy's relations: each root is a root of what is left when those before it are divided out."""
    relations = []
    for root in roots:
        polynomial, (value,) = divided(polynomial, [-root * root, 0, 1] if mirrored else [-root, 1])
        relations.append(value.numerator)
    return relations
