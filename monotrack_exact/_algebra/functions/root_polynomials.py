"""Polynomials in several variables over a number field Q(θ), held as FLINT polynomials whose last variable is θ.

The order is lexicographic, so a monic polynomial and the minimal polynomial of θ divide without disturbing each other.
"""

from __future__ import annotations

from collections import defaultdict
from random import Random

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly, fmpz

from ..linear.matrix import Matrix
from ..numbers.number_field import NumberField
from ..numbers.roots import Root


def by_monomial(polynomial: fmpq_mpoly) -> dict[tuple[int, ...], fmpq_poly]:
    """Return the coefficient, a polynomial in θ, of each monomial in the other variables, the leading one first."""
    coefficients: dict[tuple[int, ...], fmpq_poly] = defaultdict(fmpq_poly)
    for powers, c in polynomial.terms():
        coefficients[tuple(map(int, powers[:-1]))] += fmpq_poly([c]).left_shift(int(powers[-1]))
    return coefficients


def in_radicals(matrix: Matrix) -> Matrix:
    """Rewrite a matrix over a real quadratic field in the square root of an integer. Others stay as they are."""
    assert isinstance(matrix.field, NumberField)
    root = matrix.field.root
    if root.degree != 2:
        return matrix
    c, b, a = root.coefficients
    radicand, outside = fmpz(b * b - 4 * a * c), fmpz(1)
    for factor, power in radicand.factor_smooth(15):
        outside *= factor ** (power // 2)
    field = NumberField(Root((-int(radicand // outside**2), 0, 1), 1))
    sign = 1 if root.index else -1  # the lower root comes first
    image = fmpq_poly([-b, sign * outside], 2 * a)
    return field.matrix(*matrix.shape, [entry.polynomial(image) for entry in matrix.entries()])


class RootPolynomials:
    """Remembers the irreducible factors it has met, because the denominators of one formula share them."""

    def __init__(self, ring: fmpq_mpoly_ctx, root: Root) -> None:
        self.ring, self.numbers = ring, NumberField(root)
        self.modulus = self.lifted(root.polynomial)
        self._known: list[fmpq_mpoly] = []

    def lifted(self, number: fmpq_poly, powers: tuple[int, ...] | None = None) -> fmpq_mpoly:
        """Return number(θ) times a monomial in the other variables."""
        powers = powers or (0,) * (self.ring.nvars() - 1)
        return self.ring.from_dict({(*powers, k): c for k, c in enumerate(number.coeffs())})

    def lowest_terms(self, numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        """Return coprime parts, the second monic."""
        numerator, denominator = numerator % self.modulus, denominator % self.modulus
        if denominator.is_zero():
            raise ZeroDivisionError("the denominator vanishes at the root")
        if numerator.is_zero():
            return numerator, self.ring.constant(1)
        unit = self._inverse_lead(denominator)
        numerator, remaining = numerator * unit % self.modulus, self.ring.constant(1)
        for factor in self.factors(denominator * unit % self.modulus):
            quotient = self._divided(numerator, factor)
            if quotient is None:
                remaining = remaining * factor % self.modulus
            else:
                numerator = quotient
        return numerator, remaining

    def factors(self, monic: fmpq_mpoly) -> list[fmpq_mpoly]:
        """Return the monic irreducible factors, each as often as it divides."""
        found = []
        while not monic.is_one():
            for factor in self._known:
                if (quotient := self._divided(monic, factor)) is not None:
                    found.append(factor)
                    monic = quotient
                    break
            else:
                self._known.append(self._some_factor(monic))
        return found

    def _inverse_lead(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        lead = next(iter(by_monomial(polynomial).values()))
        return self.lifted((1 / self.numbers(lead)).polynomial)

    def _divided(self, polynomial: fmpq_mpoly, monic: fmpq_mpoly) -> fmpq_mpoly | None:
        quotient, remainder = divmod(polynomial, monic)
        return quotient % self.modulus if (remainder % self.modulus).is_zero() else None

    def _some_factor(self, monic: fmpq_mpoly) -> fmpq_mpoly:
        """Return one monic irreducible factor."""
        part = min((factor for factor, _ in monic.factor()[1]), key=len)
        if not any(self._is_irreducible_on_a_line(part, Random(seed)) for seed in range(3)):
            part = self._factor_by_sympy(part)
        return part * self._inverse_lead(part) % self.modulus

    def _is_irreducible_on_a_line(self, polynomial: fmpq_mpoly, random: Random) -> bool:
        """Return whether a random line proves the polynomial irreducible.

        Factors would survive on any line that keeps the degree, and would give factors of the norm there.
        """
        t, *_, theta = self.ring.gens()
        line = [(t + theta) * random.randint(1, 30) + random.randint(-30, 30) for _ in range(self.ring.nvars() - 1)]
        restricted = polynomial.compose(*line, theta) % self.modulus
        if restricted.degrees()[0] != max(map(sum, by_monomial(polynomial))):
            return False
        norm = restricted.resultant(self.modulus, self.ring.nvars() - 1)
        return [power for _, power in norm.factor()[1]] == [1]

    def _factor_by_sympy(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """Return one irreducible factor. FLINT has no factorisation over number fields."""
        import sympy

        modulus = sympy.Poly(self.numbers.root.coefficients[::-1], sympy.Dummy(), domain=sympy.QQ).monic()
        domain = sympy.QQ.alg_field_from_poly(modulus)
        terms = {
            powers: domain([sympy.QQ(int(c.p), int(c.q)) for c in reversed(number.coeffs())])
            for powers, number in by_monomial(polynomial).items()
        }
        variables = sympy.symbols(f"x:{self.ring.nvars() - 1}")
        factor = sympy.Poly.from_dict(terms, *variables, domain=domain).exclude().factor_list()[1][0][0]
        total = self.ring.constant(0)
        for powers, number in sympy.Poly(factor, *variables, domain=domain).rep.terms():
            coefficients = [fmpq(int(c.numerator), int(c.denominator)) for c in reversed(number.to_list())]
            total += self.lifted(fmpq_poly(coefficients), powers)
        return total
