"""Polynomials in the parameters, away from whose zeros the roots of a polynomial in s keep their arrangement."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from itertools import combinations, product
from math import prod
from typing import TypeAlias

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

from ..._algebra.boxes.pieces import Point, Work
from ..._algebra.functions.formula_field import cleared
from ..._algebra.functions.rational_functions import RationalFunction, RationalFunctions
from ..._algebra.linear.matrix import Matrix
from ..._algebra.numbers.real_line import ascending, compare, rational_root
from ..._algebra.numbers.roots import Root, all_roots
from ..._algebra.numbers.stability_region import disc_to_half_plane

Range: TypeAlias = tuple[fmpq | None, fmpq | None]
"""The two ends of a parameter's values. None is an infinite end."""

WHOLE_LINE: Range = (None, None)

_BITS_OF_A_SHORT_NUMBER = 256
_PRODUCTS_PER_UNIT = 2
"""FLINT multiplies polynomials of short numbers at about this many pairs of terms to a unit of work."""


@dataclass(frozen=True)
class Polynomials:
    """The ring of polynomials in `size` parameters, then s, and then a variable to eliminate."""

    size: int

    @cached_property
    def ring(self) -> fmpq_mpoly_ctx:
        return fmpq_mpoly_ctx.get([*(f"x{i}" for i in range(self.size)), "s", "y"], "lex")

    @property
    def s(self) -> fmpq_mpoly:
        return self.ring.gen(self.size)

    def lifted(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """Return a polynomial of a field of rational functions in the parameters as one of this ring."""
        return polynomial.compose(*self.ring.gens()[: self.size], ctx=self.ring)

    def in_s(self, coefficients: Sequence[RationalFunction]) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        """Return the numerator and the denominator of the polynomial with these coefficients, constant term first."""
        if not coefficients:
            return self.ring.constant(0), self.ring.constant(1)
        numerators, denominator = cleared(coefficients, coefficients[0].field)
        return self._summed([self.lifted(numerator) for numerator in numerators]), self.lifted(denominator)

    def monic(self, polynomial: fmpq_mpoly, field: RationalFunctions) -> list[RationalFunction]:
        """Return the coefficients of a polynomial in s over its leading one, as elements of a field."""
        terms = ({powers[: self.size]: c for powers, c in part.terms()} for part in self.coefficients(polynomial))
        parts = [field.ring.from_dict(own) for own in terms]
        return [field.quotient(part, parts[-1]) for part in parts]

    def pencil_determinant(self, matrix: Matrix, states: int, work: Work) -> fmpq_mpoly:
        """Return the determinant with s taken from the first diagonal entries, up to the rows' denominators and a sign.

        The matrix is over rational functions of the parameters. Bareiss' elimination forms no fractions.
        """
        rows = []
        for i, row in enumerate(matrix.tolist()):
            numerators, denominator = cleared(row, row[0].field)
            rows.append([self.lifted(numerator) for numerator in numerators])
            if i < states:
                rows[i][i] -= self.s * self.lifted(denominator)
        previous = self.ring.constant(1)
        while rows:
            position = next((i for i, row in enumerate(rows) if not row[0].is_zero()), None)
            if position is None:
                return self.ring.constant(0)
            pivot, *top = rows.pop(position)
            words = 1 + pivot.leading_coefficient().height_bits() // _BITS_OF_A_SHORT_NUMBER
            work.spend(sum(len(entry) + 1 for row in rows for entry in row) * len(pivot) * words // _PRODUCTS_PER_UNIT)
            rows = [[(pivot * x - row[0] * y) / previous for x, y in zip(row[1:], top, strict=True)] for row in rows]
            previous = pivot
        return previous

    def _summed(self, coefficients: Sequence[fmpq_mpoly]) -> fmpq_mpoly:
        return sum((c * self.s**k for k, c in enumerate(coefficients)), self.ring.constant(0))

    def degree(self, polynomial: fmpq_mpoly) -> int:
        """Return the degree in s."""
        return int(polynomial.degrees()[self.size])

    def coefficients(self, polynomial: fmpq_mpoly) -> list[fmpq_mpoly]:
        """Return those of the powers of s, constant term first."""
        return coefficients_in(polynomial, self.size)

    def content(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """Return the factor of a non-zero polynomial that has no s."""
        return reduce(fmpq_mpoly.gcd, self.coefficients(polynomial))

    def with_s(self, polynomial: fmpq_mpoly, value: fmpq_mpoly) -> fmpq_mpoly:
        """Return the polynomial with this in the place of s."""
        *parameters, _, y = self.ring.gens()
        return polynomial.compose(*parameters, value, y)

    def value(self, polynomial: fmpq_mpoly, point: Point) -> fmpq:
        """Return the value of a polynomial that has no s."""
        return polynomial(*point, fmpq(0), fmpq(0))

    def at(self, polynomial: fmpq_mpoly, point: Point) -> fmpq_poly:
        """Return the polynomial in s at these values of the parameters."""
        return univariate(polynomial.subs(dict(enumerate(point))), self.size)

    def factors_in_s(self, polynomial: fmpq_mpoly) -> list[fmpq_mpoly]:
        return [factor for factor in distinct_factors([polynomial]) if self.degree(factor) > 0]

    def crossings(self, polynomial: fmpq_mpoly, discrete: bool) -> list[fmpq_mpoly]:
        """Return polynomials of which one vanishes where the number of stable roots changes, with multiplicity.

        Where any of them vanishes, some root is not stable. A root leaves through zero or infinity, or two sum to zero,
        so that the even and the odd part share a root. An even factor has two on the axis until they meet.
        """
        found = []
        for factor in self.factors_in_s(polynomial):
            coefficients = self.coefficients(factor)
            found.append(coefficients[-1])
            if discrete:
                coefficients = disc_to_half_plane(coefficients)
            found += [coefficients[0], coefficients[-1]]
            even, odd = self._summed(coefficients[::2]), self._summed(coefficients[1::2])
            if odd.is_zero():
                found += self.meetings(self.factors_in_s(even))
            elif len(coefficients) > 2:
                found.append(even.resultant(odd, self.size))
        return found

    def meetings(self, factors: Sequence[fmpq_mpoly], variable: int | None = None) -> list[fmpq_mpoly]:
        """Return polynomials of which one vanishes where roots of these irreducible ones meet, or one is infinite."""
        variable = self.size if variable is None else variable
        found = [coefficients_in(factor, variable)[-1] for factor in factors]
        found += [factor.discriminant(variable) for factor in factors if factor.degrees()[variable] > 1]
        return found + [a.resultant(b, variable) for a, b in combinations(factors, 2)]

    def means(self, factors: Sequence[fmpq_mpoly], discrete: bool) -> list[fmpq_mpoly]:
        """Return irreducible polynomials among whose roots is the real part, or the modulus, of each of these roots.

        They vanish at the arithmetic, or the geometric, mean of any two roots of one factor.
        """
        s, y = self.s, self.ring.gens()[-1]
        found = []
        for factor in factors:
            if discrete:
                coefficients = self.coefficients(factor)
                terms = (c * s ** (2 * k) * y ** (len(coefficients) - 1 - k) for k, c in enumerate(coefficients))
                mirrored = sum(terms, self.ring.constant(0))
            else:
                mirrored = self.with_s(factor, 2 * s - y)
            found.append(self.with_s(factor, y).resultant(mirrored, self.size + 1))
        return [factor for factor in distinct_factors(found) if self.degree(factor) > 0]

    def common_roots(self, first: Sequence[fmpq_mpoly], second: Sequence[fmpq_mpoly]) -> list[fmpq_mpoly]:
        """Return polynomials of which one vanishes where different irreducibles of the two lists share a root."""
        return [a.resultant(b, self.size) for a, b in product(first, second) if a != b]


def distinct_factors(polynomials: Iterable[fmpq_mpoly]) -> list[fmpq_mpoly]:
    """Return the irreducible factors of those that are not zero, the shortest first."""
    found: dict[str, fmpq_mpoly] = {}
    for polynomial in polynomials:
        if not polynomial.is_constant() and str(polynomial) not in found:
            found |= {str(factor): factor for factor, _ in polynomial.factor()[1]}
    return sorted(found.values(), key=lambda factor: (factor.total_degree(), len(factor)))


def coefficients_in(polynomial: fmpq_mpoly, variable: int) -> list[fmpq_mpoly]:
    """Return the coefficients of the powers of one variable, constant term first."""
    terms: list[dict[tuple[int, ...], fmpq]] = [{} for _ in range(polynomial.degrees()[variable] + 1)]
    for powers, c in polynomial.terms():
        terms[powers[variable]][(*powers[:variable], 0, *powers[variable + 1 :])] = c
    return [polynomial.context().from_dict(part) for part in terms]


def univariate(polynomial: fmpq_mpoly, variable: int = 0) -> fmpq_poly:
    """Return a polynomial in which only this variable occurs as a univariate one."""
    coefficients = [fmpq(0)] * (polynomial.degrees()[variable] + 1)
    for powers, c in polynomial.terms():
        coefficients[powers[variable]] = c
    return fmpq_poly(coefficients)


def roots_within(polynomial: fmpq_poly, ends: Range) -> list[Root]:
    """Return the real roots strictly between the ends, in order. The zero polynomial has none."""
    if polynomial.degree() < 1:
        return []
    coefficients = fmpq_mat([polynomial.coeffs()])
    if ends != WHOLE_LINE and _has_one_sign(coefficients * _onto_half_line(polynomial.degree(), ends)):
        return []
    low, high = ends
    roots = [root for root, _ in all_roots(polynomial) if root.is_real]
    roots = [root for root in roots if low is None or compare(rational_root(low), root) < 0]
    return ascending(root for root in roots if high is None or compare(root, rational_root(high)) < 0)


class SignTest:
    """Proves that a polynomial in two parameters has no zero inside a box, whose sides may be infinite."""

    def __init__(self, polynomial: fmpq_mpoly) -> None:
        self._degrees = [int(degree) for degree in polynomial.degrees()[:2]]
        self._coefficients = fmpq_mat(self._degrees[0] + 1, self._degrees[1] + 1)
        for powers, c in polynomial.terms():
            self._coefficients[int(powers[0]), int(powers[1])] = c
        self.cost = prod(degree + 1 for degree in self._degrees) * sum(self._degrees)

    def keeps_sign(self, box: Sequence[Range]) -> bool:
        """Return whether its Bernstein coefficients have one sign. It may vanish on the box's edges."""
        if any(degree and ends == WHOLE_LINE for degree, ends in zip(self._degrees, box, strict=True)):
            return False
        rows, columns = (_onto_half_line(degree, ends) for degree, ends in zip(self._degrees, box, strict=True))
        return _has_one_sign(rows.transpose() * self._coefficients * columns)


def _has_one_sign(coefficients: fmpq_mat) -> bool:
    return len({c > 0 for c in coefficients.entries() if c}) == 1


@lru_cache(maxsize=4096)
def _onto_half_line(degree: int, ends: Range) -> fmpq_mat:
    """Return the matrix that takes a row of coefficients in x to one in t > 0, with the same signs between the ends.
    One of the ends must be finite.
    """
    low, high = ends
    # x = (a + b t) / (c + d t) runs from a / c to b / d.
    a, c = (fmpq(-1), 0) if low is None else (low, 1)
    b, d = (fmpq(1), 0) if high is None else (high, 1)
    images = [fmpq_poly([a, b]) ** k * fmpq_poly([c, d]) ** (degree - k) for k in range(degree + 1)]
    return fmpq_mat([[image[j] for j in range(degree + 1)] for image in images])
