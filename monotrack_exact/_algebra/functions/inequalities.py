"""Conditions on symbols: those for the stability of a polynomial, and their reduction to a short list."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from math import prod
from typing import Literal

from flint import fmpq, fmpq_mpoly, fmpq_poly

from ..linear.matrix import Field, Scalar
from ..numbers.balls import proved_sign
from ..numbers.roots import all_roots
from ..numbers.stability_region import Region, disc_to_half_plane
from .formula_field import FormulaField, Swell, names_in, value_at
from .parts import Part, divided, sign_at
from .rational_functions import RationalFunction, RationalFunctions
from .root_functions import irreducibles, polynomial_in

_MOST_TERMS = 200_000
"""In a product of two coefficients, past which Hurwitz's minors are not attempted for a formula."""

# A proof that one inequality follows from another tries to cancel only the first few terms of each.
_TRIED_TERMS_OF_FACT = 4
_TRIED_TERMS_OF_CLAIM = 8


@dataclass(frozen=True)
class Condition:
    """`polynomial` stands in `relation` to zero."""

    polynomial: RationalFunction
    relation: Literal[">", "!=", "=="]

    def holds(self, values: Mapping[str, fmpq], parts: Sequence[Part] = ()) -> bool:
        """Whether it is proved to hold. An equality holds no part."""
        value = sign_at(self.polynomial, values, parts)
        return bool({">": value > 0, "!=": value != 0, "==": value == 0}[self.relation])

    def sides(self) -> tuple[RationalFunction, str, RationalFunction]:
        """Return the condition as one would write it, such as a + b > 1 or a < 1/2."""
        field, polynomial, relation = self.polynomial.field, self.polynomial.numerator, str(self.relation)
        terms = {powers: c for powers, c in polynomial.terms() if any(powers)}
        if len(terms) == 1:
            polynomial /= abs(polynomial.leading_coefficient())
        if all(c < 0 for c in terms.values()):
            polynomial, relation = -polynomial, relation.replace(">", "<")
        left = field.ring.from_dict({powers: c for powers, c in polynomial.terms() if any(powers) and c > 0})
        return polynomial_in(field, left), relation, polynomial_in(field, left - polynomial)


def lienard_chipart_conditions(monic: Sequence[Scalar], region: Region, field: Field) -> list[Scalar]:
    """Return values that are all positive exactly when every root lies in the region (Liénard and Chipart)."""
    image = monic if region is Region.HALF_PLANE else disc_to_half_plane(monic)
    a = [field(c) for c in reversed(image)]  # a[0] s^n + a[1] s^(n−1) + … + a[n]
    degree = len(a) - 1
    minors = [field(1)]  # minors[k] is Hurwitz's of order k, over a positive power of a[0]
    if degree > 2:
        if isinstance(field, FormulaField) and prod(sorted(len(c.numerator) for c in a)[-2:]) > _MOST_TERMS:
            raise Swell  # the field would find out only after the product
        for pivot in islice(Region.HALF_PLANE.routh_column(a[::-1]), degree - 1):
            if not pivot:
                return [pivot]
            minors.append(minors[-1] * pivot)  # Routh's pivots are the ratios of Hurwitz's minors
    every_other_coefficient = a[degree:1:-2]
    every_other_minor = minors[:1:-2]
    return [*a[:2], *every_other_coefficient, *every_other_minor]


def counting_values(monic: Sequence[Scalar], region: Region, nominal: Mapping[str, fmpq]) -> list[RationalFunction]:
    """Return values that, while positive, keep an irreducible polynomial's count of stable roots as at `nominal`.

    They lead the rows of Routh's table, here a sequence of remainders, so that a gap in the table does no harm. An
    even polynomial starts with its derivative, which counts the roots on the boundary: the others lie in mirrored
    pairs.
    """
    image = list(monic if region is Region.HALF_PLANE else disc_to_half_plane(monic))
    halves = [_terms_of_parity(image, 0), _terms_of_parity(image, 1)]
    rows = sorted(filter(None, halves), key=len, reverse=True)
    if len(rows) == 1 and len(rows[0]) > 1:
        rows.append([c * k for k, c in enumerate(rows[0])][1:])
    while len(rows) > 1:
        _, remainder = divided(rows[-2], rows[-1])
        if not remainder:
            break
        rows.append(remainder)
    leads = [row[-1] for row in rows]
    for lead in leads[:-2]:
        if not value_at(lead, nominal):
            return [lead, -lead]  # the later rows are not defined at `nominal`, so nothing is claimed
    if len(leads) == len(image) > 2 and value_at(leads[-3] * leads[-1], nominal) < 0:
        del leads[-2]  # between opposite signs there is one change, whatever its own sign
    return [lead if value_at(lead, nominal) > 0 else -lead for lead in leads]


def _terms_of_parity(coefficients: Sequence[Scalar], parity: int) -> list[Scalar]:
    """Return the even (0) or the odd (1) part of a polynomial, with no leading zero."""
    part = [c if k % 2 == parity else c * 0 for k, c in enumerate(coefficients)]
    while part and not part[-1]:
        part.pop()
    return part


def sign_at_rates(polynomial: fmpq_mpoly, discrete: bool, strictly: bool) -> int:
    """Return the sign that it keeps wherever every variable is an admissible rate, if that is evident, or else 0."""
    ring, degrees = polynomial.context(), [int(degree) for degree in polynomial.degrees()]
    image = polynomial
    if discrete:  # each rate is t / (1 + t), with t ≥ 0
        image = ring.constant(0)
        for powers, coefficient in polynomial.terms():
            factors = zip(ring.gens(), map(int, powers), degrees, strict=True)
            image += prod((t**k * (1 + t) ** (degree - k) for t, k, degree in factors), start=coefficient)
        if strictly and not image(*[fmpq(0)] * len(degrees)):
            return 0
    signs = dict.fromkeys(range(len(degrees)), 1 if discrete else -1)
    return next((sign for sign in (1, -1) if _is_nonnegative(image * sign, signs)), 0)


def reduced_conditions(
    positive: Sequence[RationalFunction],
    nonzero: Sequence[RationalFunction],
    nominal: Mapping[str, fmpq],
    field: RationalFunctions,
    given: Sequence[RationalFunction] = (),
) -> list[Condition] | None:
    """Return conditions that make these values positive and those polynomials non-zero, or None if `nominal` does not.

    Each factor in the nominal symbols alone is asked to keep its nominal sign, which selects the region around the
    nominal point. A condition that plainly follows from the others, and from the polynomials that are `given` to be
    positive, is left out.
    """
    above: list[fmpq_mpoly] = []
    apart = [factor for value in nonzero for factor in irreducibles(value.numerator)]
    for value in positive:
        content, factors = (value.numerator * value.denominator).factor()
        rest = field.ring.constant(proved_sign(content))
        for factor, power in factors:
            function = polynomial_in(field, factor)
            if power % 2 == 0:
                apart.append(factor)
            elif nominal.keys() >= set(names_in(function)):
                sign = 1 if value_at(function, nominal) > 0 else -1
                above.append(factor * sign)
                rest *= sign
            else:
                rest *= factor
        if not rest.is_constant():
            above.append(rest)
        elif not rest.is_one():
            return None
    facts = [value.numerator for value in given]
    for polynomial in sorted(above, key=_complexity, reverse=True):
        above.remove(polynomial)
        if not _follows(polynomial, above + facts):
            above.append(polynomial)
    facts += above
    apart = [f for i, f in enumerate(apart) if f not in apart[:i] and not (_follows(f, facts) or _follows(-f, facts))]
    return [
        *(Condition(polynomial_in(field, f), ">") for f in sorted(above, key=_complexity)),
        *(Condition(polynomial_in(field, f), "!=") for f in sorted(apart, key=_complexity)),
    ]


def _complexity(polynomial: fmpq_mpoly) -> tuple[int, int, list[int]]:
    return int(polynomial.total_degree()), len(polynomial), [-int(k) for k in polynomial.degrees()]


def _follows(polynomial: fmpq_mpoly, known: Sequence[fmpq_mpoly]) -> bool:
    """Whether the polynomial is evidently positive where all those known are. False proves nothing."""
    signs = _signs_of_variables(known)
    if _has_no_real_root(polynomial):
        return bool(polynomial.leading_coefficient() > 0)
    if _is_nonnegative(polynomial, signs) and any(_sign(powers, signs, strict=True) for powers in polynomial.monoms()):
        return True
    for other in known:
        # Take away a positive multiple of the other that cancels one of its first terms.
        for powers, c in list(other.terms())[:_TRIED_TERMS_OF_FACT]:
            for own, d in list(polynomial.terms())[:_TRIED_TERMS_OF_CLAIM]:
                shift = tuple(i - k for i, k in zip(own, powers, strict=True))
                if min(shift) >= 0 and _sign(shift, signs, strict=True) * d / c > 0:
                    multiple = other * polynomial.context().from_dict({shift: d / c})
                    if _is_nonnegative(polynomial - multiple, signs):
                        return True
    return False


def _signs_of_variables(known: Sequence[fmpq_mpoly]) -> dict[int, int]:
    """Return the signs that bounds such as x > 0 or x < −1 give."""
    signs = {}
    for polynomial in known:
        if sum(polynomial.degrees()) == 1:
            slope, *constant = polynomial.coeffs()
            if not constant or constant[0] < 0:
                signs[polynomial.degrees().index(1)] = 1 if slope > 0 else -1
    return signs


def _sign(powers: Sequence[int], signs: Mapping[int, int], strict: bool) -> int:
    """Return the sign of a monomial, or 0 if it is not known. Unless `strict`, the monomial may also vanish."""
    sign = 1
    for variable, power in enumerate(powers):
        if power % 2 or strict:
            sign *= signs.get(variable, 0) ** int(power)
    return sign


def _is_nonnegative(polynomial: fmpq_mpoly, signs: Mapping[int, int]) -> bool:
    return all(c * _sign(powers, signs, strict=False) > 0 for powers, c in polynomial.terms())


def _has_no_real_root(polynomial: fmpq_mpoly) -> bool:
    """Return whether the polynomial is in one variable, and has no real root."""
    if sum(degree > 0 for degree in polynomial.degrees()) != 1:
        return False
    terms = {int(sum(powers)): c for powers, c in polynomial.terms()}
    univariate = fmpq_poly([terms.get(k, 0) for k in range(max(terms) + 1)])
    return univariate.degree() % 2 == 0 and not any(root.is_real for root, _ in all_roots(univariate))
