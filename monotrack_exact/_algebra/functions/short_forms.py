"""Rational functions as nested sums of products, and a search for the shortest way to write one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from math import inf
from typing import NamedTuple, TypeAlias

from flint import fmpq, fmpq_mpoly

from ..linear.matrix import Scalar
from .factored import Factored, Terms
from .parts import Relations, root_relations
from .rational_functions import RationalFunction, RationalFunctions
from .root_functions import polynomial_in

MAX_SEARCHED_TERMS = 120
MAX_TRIALS = 300
MAX_ALL_TRIALS = 3_000
"""Summands that are factored on trial, for one value and for all. Past that, what is left is only factored."""

_TERMS_PER_TRIAL = 16
"""A long summand counts as one more trial for each so many terms."""
_REWRITTEN_AGAIN = 4
"""How many of the shortest rewritings are followed by a second one."""

# Widths in print, in characters.
_WIDTH_OF_A_NAME = 3
_WIDTH_OF_AN_OPERATOR = 2
_BITS_PER_DIGIT = 3


class Term(NamedTuple):
    """scale · Π base^power. A base is a name or a sum."""

    scale: fmpq
    powers: tuple[tuple[str | Form, int], ...] = ()


Form: TypeAlias = tuple[Term, ...]
"""A sum."""


def size(form: Form) -> int:
    """Return about the width of the form in print."""
    total = 0
    for scale, powers in form:
        total += _WIDTH_OF_AN_OPERATOR
        if abs(scale) != 1 or not powers:
            total += 1 + (scale.p.bit_length() + scale.q.bit_length()) // _BITS_PER_DIGIT
        if scale.q > 1 or any(power < 0 for _, power in powers):  # a fraction bar
            total += _WIDTH_OF_AN_OPERATOR
        for base, power in powers:
            total += _WIDTH_OF_A_NAME if isinstance(base, str) else size(base) + 1
            if abs(power) > 1:
                total += 1
    return total


def names_of(form: Form) -> Iterator[str]:
    """Yield each name as often as it is written."""
    for term in form:
        for base, _ in term.powers:
            yield from [base] if isinstance(base, str) else names_of(base)


def negated(form: Form) -> Form:
    return tuple(Term(-scale, powers) for scale, powers in form)


def factored_form(value: Factored, names: Mapping[Terms, str] | None = None) -> Form:
    """Return the value as one product. `names` abbreviate some polynomials."""
    bases = ((names[terms] if names and terms in names else _expanded(terms), k) for terms, k in value.powers)
    return product_form(value.scale, list(bases))


def _expanded(terms: Terms) -> Form:
    return tuple(Term(c, monomial) for c, monomial in terms)


def product_form(scale: fmpq, factors: Sequence[tuple[str | Form, int]]) -> Form:
    """Return scale · Π base^power. A factor of one term joins the product, and ± a lone sum loses its brackets."""
    powers: list[tuple[str | Form, int]] = []
    for base, power in factors:
        if isinstance(base, str) or len(base) > 1:
            powers.append((base, power))
        else:
            scale *= base[0].scale ** power
            powers += [(inner, k * power) for inner, k in base[0].powers]
    if abs(scale) == 1 and len(powers) == 1:
        lone, power = powers[0]
        if power == 1 and not isinstance(lone, str):
            return lone if scale > 0 else negated(lone)
    return (Term(scale, tuple(powers)),) if scale else ()


class Shortener:
    """Finds short forms by factoring, by collecting in each symbol, and by dividing by factors of the denominator.

    Every step is exact, so a form equals its value. It has no pole that the value has not. `names` abbreviate some
    irreducible polynomials.
    """

    def __init__(self, field: RationalFunctions, names: Mapping[Terms, str] | None = None) -> None:
        self.field, self.names, self._trials = field, names or {}, 0
        self._forms: dict[tuple[str, str], Form] = {}
        self._factored: dict[str, Factored] = {}

    def form(self, value: Scalar) -> Form:
        """Return the shortest form that the search finds for the value."""
        return self._form(self.field(value), limit=min(self._trials + MAX_TRIALS, MAX_ALL_TRIALS), breadth=2)

    def _form(self, value: RationalFunction, limit: int, breadth: int) -> Form:
        """Return a short form. Trials stop at `limit`, and `breadth` promising sums are followed up."""
        key = str(value.numerator), str(value.denominator)
        if key in self._forms:
            return self._forms[key]
        best = self._as_product(value, limit, breadth)
        if 1 < len(value.numerator) <= MAX_SEARCHED_TERMS and self._trials < limit:
            shortest = min(self._as_sums(value, limit, breadth), key=size, default=best)
            if 10 * size(shortest) < 9 * size(best):  # a product says more, so a sum must be a tenth shorter
                best = shortest
        return self._forms.setdefault(key, best)

    def _as_product(self, value: RationalFunction, limit: int, breadth: int) -> Form:
        """Return the product of short forms of the value's irreducible factors."""
        exact = self._exactly(value)
        if not value or (abs(exact.scale) == 1 and [power for _, power in exact.powers] == [1]):
            return factored_form(exact, self.names)
        scale = exact.scale
        factors: list[tuple[str | Form, int]] = []
        for terms, power in exact.powers:
            factor = self.polynomial(terms)
            if terms not in self.names and terms[-1][0] < 0:
                factor = -factor  # the term with no rate comes last, and is made positive: z − λ
                scale *= (-1) ** abs(power)
            factors.append((self._form(factor, limit, breadth), power))
        return product_form(scale, factors)

    def _as_sums(self, value: RationalFunction, limit: int, breadth: int) -> list[Form]:
        """Return short forms of the `breadth` most promising ways to write the value as a sum."""
        ways = {str(way): way for way in self._partitions(value) if len(way) > 1}.values()
        sums = [[self.field.quotient(part, value.denominator) for part in way] for way in ways]
        self._trials += sum(1 + len(part.numerator) // _TERMS_PER_TRIAL for way in sums for part in way)
        sums.sort(key=lambda way: sum(size(factored_form(self._exactly(part), self.names)) for part in way))
        return [tuple(term for part in way for term in self._form(part, limit, breadth=1)) for way in sums[:breadth]]

    def _exactly(self, value: RationalFunction) -> Factored:
        def factored(polynomial: fmpq_mpoly) -> Factored:
            key = str(polynomial)
            if key not in self._factored:
                self._factored[key] = Factored.exactly(polynomial_in(self.field, polynomial))
            return self._factored[key]

        top, bottom = factored(value.numerator), factored(value.denominator)
        return Factored(top.scale / bottom.scale, (*top.powers, *((terms, -k) for terms, k in bottom.powers)))

    def polynomial(self, terms: Terms) -> RationalFunction:
        by_powers = {tuple(dict(monomial).get(x, 0) for x in self.field.names): c for c, monomial in terms}
        return polynomial_in(self.field, self.field.ring.from_dict(by_powers))

    def _partitions(self, value: RationalFunction) -> Iterator[list[fmpq_mpoly]]:
        """Yield ways to write the numerator as a sum. Each part has fewer terms, so the search ends."""
        numerator = value.numerator
        for x, degree in zip(self.field.ring.gens(), numerator.degrees(), strict=True):
            tails = [numerator - numerator % x**k for k in range(degree + 2 if degree > 0 else 0)]
            parts = [part for high, higher in pairwise(tails) if (part := high - higher)]
            yield parts[::-1]
            if len(parts) > 2:
                yield [numerator - parts[0], parts[0]]
                yield [parts[-1], numerator - parts[-1]]
        for factor, _ in value.denominator.factor()[1]:
            quotient, rest = divmod(numerator, factor)
            if len(factor) > 1 and 0 < len(rest) < len(numerator) > len(quotient):
                yield [numerator - rest, rest]


def simplest(value: RationalFunction, relations: Relations, known: Sequence[RationalFunction]) -> RationalFunction:
    """Rewrite a value by the relations for as long as that makes it shorter.

    It gains no pole but one of the `known` polynomials, which count as short, since they can be named.
    """
    names = {terms: "" for x in known for terms, _ in Factored.exactly(x).powers if len(terms) > 2}
    allowed = {terms for x in (*known, value) for terms, k in Factored.exactly(x).powers if k < 0 or x is not value}

    def length(x: RationalFunction) -> float:
        factored = Factored.exactly(x)
        finite = all(power > 0 or terms in allowed for terms, power in factored.powers)
        return size(factored_form(factored, names)) if finite else inf

    while len(value.numerator) + len(value.denominator) <= 8 * MAX_SEARCHED_TERMS:
        others = relations.rewritten(value)
        if len(relations.polynomials) > 1:  # it may take two steps to gain anything
            shortest = sorted(others, key=lambda x: len(x.numerator))[:_REWRITTEN_AGAIN]
            others += [x for other in shortest for x in relations.rewritten(other)]
        best = min([value, *others], key=length)
        if best is value:
            break
        value = best
    return value


def in_coefficients(value: RationalFunction, roots: Sequence[str], names: Sequence[str]) -> RationalFunction:
    """Write a function that is symmetric in the roots of s^k + a1 s^(k−1) + … + ak in those coefficients.

    The field has the roots in this order, and the `names` of the coefficients after them.
    """
    field = value.field
    monic = [*map(field.symbol, reversed(names)), field(1)]
    parts = [value.numerator, value.denominator]
    for relation in reversed(root_relations(monic, [field.symbol(root) for root in reversed(roots)])):
        parts = [part % relation for part in parts]
    return field.quotient(*parts)
