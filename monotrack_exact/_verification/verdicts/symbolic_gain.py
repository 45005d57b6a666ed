"""A gain with symbols, and the conditions on them under which polynomials have stable roots."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from flint import fmpq, fmpq_poly

from ..._algebra.functions.formula_field import monic_factors, names_in, value_at
from ..._algebra.functions.inequalities import lienard_chipart_conditions, sign_at_rates
from ..._algebra.functions.rational_functions import RationalFunction
from ..._algebra.functions.root_functions import RootFunctions
from ..._algebra.linear.matrix import Matrix, Scalar
from ..._algebra.numbers.algebraic import as_root, sign
from ..._algebra.numbers.roots import all_roots
from ..._algebra.numbers.stability_region import Region
from ..loop.stability import has_stable_roots
from ..response.shapes import all_of


@dataclass(frozen=True)
class SymbolicGain:
    """The gain F, over the `field` of rational functions of its symbols."""

    field: RootFunctions
    F: Matrix


@dataclass(frozen=True)
class Split:
    """A monic polynomial in three parts, each constant term first: s − x for each symbol x, numbers, and the rest."""

    symbols: tuple[str, ...]
    constant: tuple[tuple[Scalar, ...], ...]
    varying: tuple[tuple[RationalFunction, ...], ...]

    def roots(self, functions: RootFunctions) -> tuple[Scalar, ...] | None:
        """Return the roots as functions and as named roots, or None if a factor does not split so."""
        roots: list[Scalar] = [functions.symbol(name) for name in self.symbols]
        for factor in self.constant:
            if all(isinstance(c, fmpq) for c in factor):
                roots += [root for root, times in all_roots(fmpq_poly(list(factor))) for _ in range(times)]
            elif len(factor) == 2:
                roots.append(as_root(-factor[0]))
            else:
                return None
        if any(len(factor) > 2 for factor in self.varying):
            return None
        return (*roots, *(-factor[0] for factor in self.varying))


def split(functions: RootFunctions, polynomial: Sequence[Scalar], point: Mapping[str, fmpq]) -> Split:
    """Return a monic polynomial in its three parts. Its coefficients must be defined at `point`."""
    rest, symbols = [functions(c) for c in polynomial], []
    for name in functions.symbols:
        while len(rest) > 1:
            horner = [rest[-1]]
            for coefficient in reversed(rest[:-1]):
                horner.append(horner[-1] * functions.symbol(name) + coefficient)
            if not functions.vanishes(horner.pop()):
                break
            rest = horner[::-1]
            symbols.append(name)
    constant, varying = [], []
    for factor, times in monic_factors(rest, functions):
        numbers = tuple(value_at(c, point, functions.root) for c in factor)
        if all(functions.vanishes(c - number) for c, number in zip(factor, numbers, strict=True)):
            constant += [numbers] * times
        else:
            varying += [tuple(factor)] * times
    return Split(tuple(symbols), tuple(constant), tuple(varying))


@dataclass
class Conditions:
    """Decides inequalities for all admissible values of the symbols `rates`, and keeps those that stay `open`.

    An open condition is a function, and whether it must be positive or only not negative.
    """

    functions: RootFunctions
    rates: frozenset[str]
    discrete: bool
    open: list[tuple[RationalFunction, bool]] = field(default_factory=list)

    def stable(self, polynomial: Split) -> bool | None:
        """Whether every root of the polynomial is stable."""
        region = Region.DISC if self.discrete else Region.HALF_PLANE
        if not all(has_stable_roots(factor, region) for factor in polynomial.constant):
            return False
        free = [(-self.functions.symbol(x), self.functions(1)) for x in polynomial.symbols if x not in self.rates]
        factors = (*free, *polynomial.varying)
        needed = (x for factor in factors for x in lienard_chipart_conditions(factor, region, self.functions))
        return all_of([self.positive(value) for value in needed])

    def admissible(self, linear: Split) -> bool | None:
        """Whether the root of a polynomial of degree 1 is a rate."""
        stable = self.stable(linear)
        if stable is False or not self.discrete or linear.symbols:
            return stable
        if linear.constant:
            return sign(linear.constant[0][0]) <= 0
        not_negative = self.positive(-linear.varying[0][0], strictly=False)
        return not_negative and stable

    def positive(self, value: RationalFunction, strictly: bool = True) -> bool | None:
        """Whether a function is positive at all admissible rates. If that is not decided, the condition stays open."""
        if self.functions.vanishes(value):
            return not strictly
        if self.rates.issuperset(names_in(value)):
            top = sign_at_rates(value.numerator, self.discrete, strictly)
            if product := top * sign_at_rates(value.denominator, self.discrete, False):
                return product > 0
        if (value, strictly) not in self.open:
            self.open.append((value, strictly))
        return None
