"""Rational functions for formulas: a field that stops work that swells, and their values and factors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from flint import fmpq, fmpq_mpoly, fmpq_poly

from ..linear.matrix import Matrix, Scalar
from ..linear.rational import QQ
from ..numbers.number_field import Algebraic, NumberField
from ..numbers.roots import Root
from .rational_functions import RationalFunction, RationalFunctions
from .root_functions import RootFunctions, polynomial_in
from .root_polynomials import by_monomial

MAX_WORK = 1_800_000
"""The sum of `_cost` over all the operands met in one field: a few seconds, but the same on every machine."""

# An operation costs a call, a pass over the terms, and a product or a gcd that meets each pair of them.
_COST_OF_A_CALL = 8
_TERMS_PER_UNIT = 8
_PAIRS_PER_UNIT = 16384
_BITS_THAT_DOUBLE_COST = 1024


class Swell(Exception):
    """The expressions have outgrown a limit."""


@dataclass(frozen=True)
class FormulaField(RootFunctions):
    """Raises Swell once it has done `MAX_WORK`."""

    @cached_property
    def _work(self) -> list[int]:
        return [0]

    def __call__(self, value: Scalar) -> RationalFunction:
        if isinstance(value, Algebraic):
            value = super().__call__(value)
        elif not (isinstance(value, RationalFunction) and value.field is self):
            return super().__call__(value)
        self._work[0] += _cost(value)  # sums and products pass their operand through here
        if self._work[0] > MAX_WORK:
            raise Swell
        return value  # type: ignore[no-any-return]

    def narrowed(self, matrix: Matrix) -> Matrix:
        """Return the reduced matrix, over Q or Q(root) if it holds no other symbol."""
        matrix = self.reduced(matrix)
        if matrix.field != self:
            return matrix
        used = {name for entry in matrix.entries() for name in names_in(entry)}
        if not used:
            return QQ.matrix(*matrix.shape, [x.numerator.leading_coefficient() for x in matrix.entries()])
        return matrix_at(matrix, {}, self.root) if self.root and used == {self.names[-1]} else matrix

    def times(self, left: Matrix, right: Matrix) -> Matrix:
        """Return left @ right. If `right` is rational, FLINT multiplies the coefficients of each row at once."""
        if left.field != self or not right.field.is_rational:
            return left @ right
        entries = []
        for row in left.tolist():
            numerators, denominator = cleared(row, self)
            terms = [numerator.to_dict() for numerator in numerators]
            monomials = list(set().union(*terms))
            product = QQ.from_rows([[term.get(key, 0) for term in terms] for key in monomials], left.ncols) @ right
            for column in product.T.tolist():
                entries.append(
                    self.quotient(self.ring.from_dict(dict(zip(monomials, column, strict=True))), denominator)
                )
        return self.matrix(left.nrows, right.ncols, entries)


def _cost(value: RationalFunction) -> int:
    """Return a measure of the time that one operation on the value takes."""
    terms = len(value.numerator) + len(value.denominator)
    bits = value.numerator.leading_coefficient().height_bits()
    with_short_numbers = _COST_OF_A_CALL + terms // _TERMS_PER_UNIT + terms * terms // _PAIRS_PER_UNIT
    return int(with_short_numbers * (_BITS_THAT_DOUBLE_COST + bits) // _BITS_THAT_DOUBLE_COST)


def names_in(value: RationalFunction) -> list[str]:
    """Return the symbols on which a function depends."""
    degrees = zip(value.field.names, value.numerator.degrees(), value.denominator.degrees(), strict=True)
    return [name for name, above, below in degrees if above > 0 or below > 0]


def cleared(values: Sequence[RationalFunction], field: RationalFunctions) -> tuple[list[fmpq_mpoly], fmpq_mpoly]:
    """Return the numerators over the least common denominator, and that denominator."""
    common = field.ring.constant(1)
    for value in values:
        if not value.denominator.is_one():
            common *= value.denominator / common.gcd(value.denominator)
            field(polynomial_in(field, common))  # lets the field count the work
    return [value.numerator * (common / value.denominator) for value in values], common


def value_at(value: RationalFunction, values: Mapping[str, fmpq], root: Root | None = None) -> Scalar:
    """Evaluate in Q or Q(root), with 0 for any symbol left out. A pole raises ZeroDivisionError."""
    names = value.field.names
    if root is None:
        return value.at({name: values.get(name, fmpq(0)) for name in names})
    point: dict[str | int, fmpq] = {i: values.get(name, fmpq(0)) for i, name in enumerate(names[:-1])}

    def number(part: fmpq_mpoly) -> Algebraic:
        return NumberField(root)(sum(by_monomial(part.subs(point)).values(), fmpq_poly()))

    return number(value.numerator) / number(value.denominator)


def matrix_at(matrix: Matrix, values: Mapping[str, fmpq], root: Root | None = None) -> Matrix:
    """Return the matrix with each entry evaluated as by `value_at`."""
    if not isinstance(matrix.field, RationalFunctions):
        return matrix
    field = NumberField(root) if root else QQ
    return field.matrix(*matrix.shape, [value_at(entry, values, root) for entry in matrix.entries()])


def monic_factors(
    coefficients: Sequence[RationalFunction], field: RationalFunctions
) -> list[tuple[list[RationalFunction], int]]:
    """Factor a polynomial over Q(names): the coefficients of each factor, constant term first, and its multiplicity."""
    numerators, _ = cleared(coefficients, field)
    ring = RationalFunctions(("", *field.names)).ring
    whole = ring.from_dict({(k, *powers): c for k, part in enumerate(numerators) for powers, c in part.terms()})
    found = []
    for factor, multiplicity in whole.factor()[1]:
        parts = [
            field.ring.from_dict({powers[1:]: c for powers, c in factor.terms() if powers[0] == k})
            for k in range(factor.degrees()[0] + 1)
        ]
        if len(parts) > 1:
            found.append(([field.quotient(part, parts[-1]) for part in parts], int(multiplicity)))
    return found
