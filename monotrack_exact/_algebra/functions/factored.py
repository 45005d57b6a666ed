"""Rational functions as products of powers of polynomials, exactly or in decimals, ready to be written out."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_poly

from ..linear.matrix import Scalar
from ..numbers.balls import refine
from ..numbers.decimals import round_ball, round_significant
from ..numbers.number_field import Algebraic, NumberField
from ..numbers.roots import Root
from .rational_functions import RationalFunction

Monomial: TypeAlias = tuple[tuple[str, int], ...]
Terms: TypeAlias = tuple[tuple[fmpq, Monomial], ...]

_LONGEST_KEPT = 10**6
"""Integer coefficients up to this size read better than decimals."""


@dataclass(frozen=True)
class Factored:
    """scale · Π polynomial^power. The powers of the denominator are negative."""

    scale: fmpq
    powers: tuple[tuple[Terms, int], ...] = ()

    @staticmethod
    def exactly(value: Scalar) -> Factored:
        """Factor a rational or a rational function, into irreducible polynomials with coprime integer coefficients."""
        if not isinstance(value, RationalFunction):
            return Factored(value)
        (top, above), (bottom, below) = value.numerator.factor(), value.denominator.factor()
        powers = [*above, *((factor, -power) for factor, power in below)]
        return Factored(top / bottom, tuple((_terms(f, value.field.names), int(power)) for f, power in powers))

    @staticmethod
    def rounded(value: Scalar, root: Root | None, digits: int) -> Factored:
        """Round each coefficient, after putting `root` for the last symbol. Long ones are scaled to at most 1."""
        exact = Factored.exactly(value)
        scale, powers = exact.scale, []
        for terms, power in exact.powers:
            if root:
                terms = _at_root(terms, value.field.names[-1], root, digits + 10)
            largest = max(abs(c) for c, _ in terms)
            if len(terms) == 1 or any(c.q != 1 or abs(c) > _LONGEST_KEPT for c, _ in terms):
                unit = largest if terms[0][0] > 0 else -largest
                terms = tuple((round_significant(c / unit, digits), monomial) for c, monomial in terms)
                scale *= unit**power
            if terms[0][1]:
                powers.append((terms, power))
        return Factored(round_significant(scale, digits), tuple(powers))

    @property
    def coefficients(self) -> list[fmpq]:
        return [self.scale, *(c for terms, _ in self.powers for c, _ in terms)]


def _terms(polynomial: fmpq_mpoly, names: tuple[str, ...]) -> Terms:
    return tuple(
        (c, tuple((name, int(k)) for name, k in zip(names, powers, strict=True) if k))
        for powers, c in polynomial.terms()
    )


def _at_root(terms: Terms, name: str, root: Root, digits: int) -> Terms:
    """Return the terms with a rounded root for the symbol, whose degree is too low for a coefficient to become zero."""
    grouped: dict[Monomial, fmpq_poly] = {}
    for c, monomial in terms:
        rest = tuple(pair for pair in monomial if pair[0] != name)
        grouped[rest] = grouped.get(rest, fmpq_poly([])) + fmpq_poly([c]).left_shift(dict(monomial).get(name, 0))
    return tuple((approximation(NumberField(root)(c), digits), monomial) for monomial, c in grouped.items())


def approximation(value: Algebraic, digits: int) -> fmpq:
    """Round a real algebraic number, unless it is rational."""
    if value.polynomial.degree() < 1:
        return value.polynomial[0]

    def attempt() -> fmpq | None:
        ball = value.ball().real
        return round_ball(ball, digits) if ball.rel_accuracy_bits() > 4 * digits + 16 else None

    return refine(attempt, "round an algebraic number")
