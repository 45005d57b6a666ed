"""Rational functions with algebraic coefficients: the generator θ of the number field is one more symbol.

Elimination may treat θ as free. Its result holds at θ wherever its denominators do not vanish there.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq_mpoly, fmpq_poly

from .functions import RationalFunction, RationalFunctions
from .matrix import Field, Matrix
from .number_field import Algebraic, NumberField

THETA = "theta"


@dataclass(frozen=True)
class Coefficients:
    """Rational functions over `numbers`, held in `field`, whose last symbol is θ."""

    numbers: Field
    field: RationalFunctions

    def lifted(self, matrix: Matrix) -> Matrix:
        entries = (self._in_theta(x.polynomial) if isinstance(x, Algebraic) else x for x in matrix.entries())
        return self.field.matrix(*matrix.shape, entries)

    def reduced(self, matrix: Matrix) -> Matrix:
        """Make every entry that is zero at θ the zero function."""
        if not isinstance(self.numbers, NumberField):
            return matrix
        entries = (self._quotient(x.numerator, x.denominator) for x in matrix.entries())
        return self.field.matrix(*matrix.shape, entries)

    def cancelled(self, value: RationalFunction, factors: Sequence[RationalFunction]) -> RationalFunction:
        """Cancel monic factors that divide both parts only at θ, and make the denominator monic over `numbers`."""
        if not isinstance(self.numbers, NumberField):
            return value
        parts = [value.numerator, value.denominator]
        for factor in (f.numerator for f in factors):
            while not any(part % factor % self._modulus for part in parts):
                parts = [part // factor % self._modulus for part in parts]
        top = parts[1].monoms()[0][:-1]
        lead = sum(fmpq_poly([c]).left_shift(int(ks[-1])) for ks, c in parts[1].terms() if ks[:-1] == top)
        scale = self._in_theta((1 / self.numbers(lead)).polynomial).numerator
        return self._quotient(parts[0] * scale, parts[1] * scale)

    def product(self, left: Matrix, right: Matrix) -> Matrix:
        """Multiply in the smallest field that will do."""
        if isinstance(left.field, RationalFunctions) or isinstance(right.field, RationalFunctions):
            return self.reduced(self.lifted(left) @ self.lifted(right))
        return self.lifted(left @ right)

    @property
    def _modulus(self) -> fmpq_mpoly:
        assert isinstance(self.numbers, NumberField)
        return self._in_theta(self.numbers.modulus).numerator

    def _quotient(self, numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> RationalFunction:
        return self.field.quotient(numerator % self._modulus, denominator % self._modulus)

    def _in_theta(self, polynomial: fmpq_poly) -> RationalFunction:
        others = (0,) * (len(self.field.names) - 1)
        terms = {(*others, k): c for k, c in enumerate(polynomial.coeffs()) if c}
        return RationalFunction(self.field, self.field.ring.from_dict(terms), self.field.ring.constant(1))
