"""Named roots of rational polynomials, with certified enclosures at any precision."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

from flint import acb, acb_poly, ctx, fmpq, fmpq_poly, fmpz_poly, nmod_poly

from .balls import refine
from .decimals import round_ball, round_significant
from .isolation import ISOLATION_BITS, isolate, newton_balls

# Below either of these sizes, FLINT factors a polynomial more quickly than the trial primes can be tried.
_LEAST_TRIED_DEGREE = 24
_LEAST_TRIED_BITS = 1000
_TRIAL_PRIMES = (101, 103, 107, 109, 113, 127, 131, 137, 139, 149, 151, 157)


def irreducible_factors(polynomial: fmpq_poly) -> list[tuple[fmpq_poly, int]]:
    """Return the monic irreducible factors with their multiplicities, in a fixed order."""
    found = [(polynomial, 1)] if is_proved_irreducible(polynomial.numer()) else polynomial.factor()[1]
    factors = [(f / f.leading_coefficient(), multiplicity) for f, multiplicity in found]
    return sorted(factors, key=lambda pair: (pair[0].degree(), [-c for c in pair[0].coeffs()]))


def is_proved_irreducible(polynomial: fmpz_poly) -> bool:
    """Return whether a quick test proves a long polynomial irreducible. False proves nothing.

    The degree of a factor is a sum of degrees of factors modulo any prime that keeps the degree. FLINT would first
    factor the polynomial modulo a high power of a prime.
    """
    degree = polynomial.degree()
    if degree < _LEAST_TRIED_DEGREE or polynomial.height_bits() < _LEAST_TRIED_BITS:
        return False
    possible_degrees = set(range(1, degree))
    for prime in _TRIAL_PRIMES:
        image = nmod_poly(polynomial, prime)
        if image.degree() == degree:
            sums = {0}
            for factor, multiplicity in image.factor()[1]:
                for _ in range(multiplicity):
                    sums |= {total + factor.degree() for total in sums}
            possible_degrees &= sums
            if not possible_degrees:
                return True
    return False


@dataclass(frozen=True)
class Root:
    """One root of an irreducible polynomial.

    `coefficients` are coprime integers, constant term first, the last positive. The real roots have the lowest
    indices, in ascending order. Each root above the real axis comes straight after its conjugate.
    """

    coefficients: tuple[int, ...]
    index: int

    def __hash__(self) -> int:
        return hash((self.coefficients[0], self.degree, self.index))  # all the coefficients can be megabytes

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1

    @property
    def polynomial(self) -> fmpq_poly:
        """The monic minimal polynomial."""
        return fmpq_poly(list(self.coefficients), self.coefficients[-1])

    @property
    def rational(self) -> fmpq | None:
        return fmpq(-self.coefficients[0], self.coefficients[1]) if self.degree == 1 else None

    @cached_property
    def is_real(self) -> bool:
        return _isolating_balls(self.coefficients)[self.index].imag.is_zero()

    @property
    def conjugate(self) -> Root:
        if self.is_real:
            return self
        return Root(self.coefficients, self.index + (1 if (self.degree - self.index) % 2 == 0 else -1))

    def siblings(self) -> tuple[Root, ...]:
        """All the roots of the minimal polynomial, this one included."""
        return tuple(Root(self.coefficients, index) for index in range(self.degree))

    def ball(self) -> acb:
        """Enclose the root, and no sibling, with about the working precision."""
        return _refined(self, ctx.prec)

    def is_only_root_in(self, ball: acb) -> bool:
        """Whether a ball that is known to hold some root of the minimal polynomial is proved to hold this one."""
        others = (other for i, other in enumerate(_isolating_balls(self.coefficients)) if i != self.index)
        return ball.is_finite() and not any(ball.overlaps(other) for other in others)

    def rounded(self, digits: int) -> tuple[fmpq, fmpq]:
        """Return the real and the imaginary part, correct to `digits` digits of the modulus."""
        if self.rational is not None:
            return round_significant(self.rational, digits), fmpq(0)
        ball = _refined(self, max(ISOLATION_BITS, 4 * digits + 16))
        return round_ball(ball.real, digits), round_ball(ball.imag, digits)


def roots_of(irreducible: fmpq_poly) -> tuple[Root, ...]:
    """Return the roots of an irreducible polynomial, in the order of their indices."""
    integral = (irreducible / irreducible.leading_coefficient()).numer()
    return Root(tuple(int(c) for c in integral.coeffs()), 0).siblings()


def all_roots(polynomial: fmpq_poly) -> list[tuple[Root, int]]:
    """Return the distinct roots of any non-zero polynomial, with their multiplicities."""
    return [(root, count) for factor, count in irreducible_factors(polynomial) for root in roots_of(factor)]


@lru_cache(maxsize=256)
def _isolating_balls(coefficients: tuple[int, ...]) -> tuple[acb, ...]:
    return isolate(fmpz_poly(list(coefficients)))


@lru_cache(maxsize=1024)
def _refined(root: Root, bits: int) -> acb:
    """Return a ball around the root, and no sibling, that is accurate to `bits` bits."""
    start = _isolating_balls(root.coefficients)[root.index]
    if start.rel_accuracy_bits() >= bits:
        return start

    def newton() -> acb | None:
        balls = newton_balls(acb_poly(list(root.coefficients)), start.mid(), bits, ctx.prec.bit_length())
        return next((acb(ball.real) if root.is_real else ball for ball in balls if root.is_only_root_in(ball)), None)

    return refine(newton, "refine a root", start=bits + 64)
