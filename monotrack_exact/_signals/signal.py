"""Sums of modes p(t) e^(λt) or p(t) λ^t, held exactly by their transform."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from math import factorial, prod
from typing import TypeAlias

from flint import acb, acb_poly, ctx, fmpq, fmpq_poly

from .._algebra.linear.matrix import Matrix, Scalar
from .._algebra.linear.rational import QQ
from .._algebra.numbers.algebraic import over_rationals
from .._algebra.numbers.balls import refine
from .._algebra.numbers.number_field import Algebraic
from .._algebra.numbers.roots import Root, irreducible_factors, roots_of
from .._algebra.numbers.stability_region import Region, Side
from .constants import ONE, Combination, Constants

Factors: TypeAlias = Sequence[tuple[fmpq_poly, int]]
"""Distinct monic irreducible polynomials, with multiplicities."""

S = fmpq_poly([0, 1])
ZERO_MODE = Root((0, 1), 0)


def expanded(factors: Factors) -> fmpq_poly:
    return prod((factor**count for factor, count in factors), start=fmpq_poly([1]))


@dataclass(frozen=True, eq=False)
class Signal:
    """A real function of t ≥ 0, or of t = 0, 1, 2, … if `discrete`.

    Its moments m_k are its derivatives at 0, or its samples. In both cases Σ m_k / s^(k+1) = Σ w_i N_i(s) / D(s), with
    the `constants` w, the `numerators` N, and D the product of the `factors`. No factor divides every numerator.
    With irrational constants an irrational root can cancel nevertheless: `lowered` has the multiplicity that is left.
    """

    numerators: tuple[fmpq_poly, ...]
    factors: Factors
    discrete: bool
    constants: Constants = ONE
    lowered: Mapping[Root, int] = field(default_factory=dict)

    @staticmethod
    def from_moments(factors: Factors, moments: Matrix, discrete: bool, constants: Constants = ONE) -> Signal:
        """`factors` annihilate the signal, and `moments` has a row for each degree of them, a column per constant."""
        denominator = expanded(factors)
        numerators = [(denominator * fmpq_poly(m[::-1])).right_shift(moments.nrows) for m in moments.T.tolist()]
        return Signal((), (), discrete, constants)._with(numerators, factors)

    def _with(self, numerators: Sequence[fmpq_poly], factors: Factors) -> Signal:
        """Return the signal of this kind with another transform, in lowest terms."""
        kept = []
        for factor, count in factors:
            while count and not any(numerator % factor for numerator in numerators):
                numerators, count = [numerator // factor for numerator in numerators], count - 1
            if count:
                kept.append((factor, count))
        return replace(self, numerators=tuple(numerators), factors=tuple(kept))

    @cached_property
    def denominator(self) -> fmpq_poly:
        return expanded(self.factors)

    @property
    def order(self) -> int:
        """The number of modes with multiplicity: 0 for the zero signal."""
        return self.denominator.degree()

    @cached_property
    def _roots(self) -> dict[Root, int]:
        return {z: count for factor, count in self.factors for z in roots_of(factor)}

    @cached_property
    def modes(self) -> dict[Root, int]:
        """The modes that are present, with their multiplicities."""
        counts = {z: self.lowered.get(z, count) for z, count in self._roots.items()}
        return {z: count for z, count in counts.items() if count}

    def with_exact_modes(self, most: int) -> Signal:
        """Find the roots that cancel in a number field, for a signal of at most `most` modes.

        Balls prove modes present, until there are as many as the Hankel matrix of the moments has rank.
        """
        numbers = self.constants.field
        if numbers is None or self.has_rational_modes:
            return self
        size = min(most, self.order)
        values = [numbers(fmpq_poly(list(moment))) for moment in self.moments(2 * size)]
        hankel = numbers.from_rows([values[i : i + size] for i in range(size)])
        order = over_rationals(hankel, numbers).rank() // len(self.constants)

        def proved(root: Root, count: int) -> int:
            columns = zip(*self.amplitudes(root.ball(), count), strict=True)
            sums = (sum(c * w for c, w in zip(column, self.constants.balls(), strict=True)) for column in columns)
            return max((k + 1 for k, x in enumerate(sums) if abs(x) > 0), default=0)

        def attempt() -> Signal | None:
            found = replace(self, lowered={z: proved(z, count) for z, count in self._roots.items() if z.degree > 1})
            return found if sum(found.modes.values()) == order else None

        return refine(attempt, "find the modes of a signal")

    @property
    def has_rational_modes(self) -> bool:
        return all(factor.degree() == 1 for factor, _ in self.factors)

    @property
    def alternates(self) -> bool:
        """Whether it has a negative discrete mode, which `interleaved(2)` removes."""
        return self.discrete and any(mode.is_real and mode.rounded(3)[0] < 0 for mode in self.modes)

    @property
    def decays(self) -> bool:
        return all(self._side(mode) is Side.INSIDE for mode in self.modes)

    @property
    def is_bounded(self) -> bool:
        lasting = ((self._side(mode), count) for mode, count in self.modes.items())
        return all(side is Side.INSIDE or (side is Side.BOUNDARY and count == 1) for side, count in lasting)

    def _side(self, mode: Root) -> Side:
        return (Region.DISC if self.discrete else Region.HALF_PLANE).side(mode)

    @property
    def initial(self) -> Combination:
        return [numerator[max(self.order - 1, 0)] for numerator in self.numerators]

    def moments(self, count: int) -> list[Combination]:
        series = [numerator.left_shift(count) // self.denominator for numerator in self.numerators]
        return [[part[count - 1 - k] for part in series] for k in range(count)]

    @cached_property
    def _first_moments(self) -> list[Combination]:
        """A signal with a long finite part is asked for each of these, so they are found together."""
        return self.moments(self.order)

    def moment(self, index: int) -> Combination:
        """One moment, by repeated squaring."""
        if index < self.order:
            return list(self._first_moments[index])
        power = fmpq_poly([1])
        for bit in f"{index:b}":
            power = (power * power).left_shift(int(bit)) % self.denominator
        return self.filtered(power).initial

    def __mul__(self, factor: fmpq | int) -> Signal:
        return self._with([numerator * factor for numerator in self.numerators], self.factors)

    def filtered(self, polynomial: fmpq_poly) -> Signal:
        """Apply a polynomial in the derivative, or in the forward shift."""
        return self._with([numerator * polynomial % self.denominator for numerator in self.numerators], self.factors)

    def part(self, factors: Factors) -> Signal:
        """Keep only the modes of some of the factors."""
        own = expanded(factors)
        inverse = (self.denominator // own).xgcd(own)[1]
        return self._with([numerator * inverse % own for numerator in self.numerators], factors)

    def slope(self) -> Signal:
        """The derivative, or the forward difference."""
        return self.filtered(self._at_rest)

    def plus(self, level: Combination, times: fmpq | int = 1) -> Signal:
        """Add a multiple of a constant."""
        rest = self._at_rest
        numerators = [n * rest + self.denominator * (c * times) for n, c in zip(self.numerators, level, strict=True)]
        count = sum(count for factor, count in self.factors if factor == rest)
        return self._with(numerators, [*(pair for pair in self.factors if pair[0] != rest), (rest, count + 1)])

    @property
    def constant_term(self) -> Combination:
        """The term that does not depend on t, which is the limit if there is one."""
        count = sum(count for factor, count in self.factors if factor == self._at_rest)
        return [row[0] if row else fmpq(0) for row in self.amplitudes(fmpq(int(self.discrete)), count)]

    @property
    def _at_rest(self) -> fmpq_poly:
        return S - int(self.discrete)

    def interleaved(self, count: int) -> list[Signal]:
        """Return the samples at the times k · `count` + j, for each j. Their modes are powers of this signal's."""
        factors = irreducible_factors(_with_roots_raised(self.denominator, count))
        samples = self.moments(count * self.order)
        parts = (QQ.from_rows(samples[start::count], len(self.constants)) for start in range(count))
        most = sum(self.modes.values())
        return [Signal.from_moments(factors, part, True, self.constants).with_exact_modes(most) for part in parts]

    def amplitudes_of(self, mode: Root, z: Scalar) -> list[list[Scalar]]:
        """The `amplitudes` of one of the modes, whose value is z."""
        return [row[: self.modes[mode]] for row in self.amplitudes(z, self._roots[mode])]

    def amplitudes(self, z: Scalar, count: int) -> list[list[Scalar]]:
        """Return, per constant, the coefficients of 1, t, t², … that multiply a mode of multiplicity `count`.

        The mode is a rational, a ball or a number field's generator, and the coefficients are of the same kind. For the
        discrete mode 0 they are instead the values of its part at t = 0, 1, 2, …
        """
        denominator, *numerators = (
            _in_balls(self, ctx.prec) if isinstance(z, acb) else (self.denominator, *self.numerators)
        )
        below, result = _taylor(denominator, z, 2 * count)[count:], []
        for numerator in numerators:
            residues: list[Scalar] = []
            for above in _taylor(numerator, z, count):
                residues.insert(0, (above - sum(a * b for a, b in zip(residues, below[1:], strict=False))) / below[0])
            result.append(residues if self.discrete and z == 0 else self._in_powers(residues, z))
        return result

    def _in_powers(self, residues: list[Scalar], z: Scalar) -> list[Scalar]:
        """1/(s − z)^(j+1) is the transform of t^j e^(zt) / j!, or of binomial(t, j) z^(t−j)."""
        powers: list[Scalar] = [0] * len(residues)
        basis = fmpq_poly([1])
        for j, residue in enumerate(residues):
            scaled = residue / z**j if self.discrete else residue
            for k, coefficient in enumerate(basis.coeffs()):
                powers[k] += scaled * coefficient
            basis *= (S - j if self.discrete else S) / (j + 1)
        return powers


def _with_roots_raised(polynomial: fmpq_poly, power: int) -> fmpq_poly:
    """The monic polynomial whose roots are the powers of a monic one's, by Newton's identities."""
    degree = polynomial.degree()
    sums = (polynomial.derivative().left_shift(degree * power + 1) // polynomial).coeffs()[::-1][power::power]
    coefficients = [fmpq(1)]
    for k in range(1, degree + 1):
        coefficients.append(-sum((c * x for c, x in zip(coefficients[::-1], sums, strict=False)), fmpq(0)) / k)
    return fmpq_poly(coefficients[::-1])


@lru_cache(maxsize=8)
def _in_balls(signal: Signal, bits: int) -> tuple[Scalar, ...]:
    """Converting long coefficients costs more than evaluating at one root, so it is done once for all."""
    return tuple(acb_poly(polynomial) for polynomial in (signal.denominator, *signal.numerators))


def _taylor(polynomial: Scalar, z: Scalar, count: int) -> list[Scalar]:
    """The first Taylor coefficients at z."""
    coefficients = []
    for k in range(count):
        polynomial = polynomial.derivative() if k else polynomial
        coefficients.append((z.field(polynomial) if isinstance(z, Algebraic) else polynomial(z)) / factorial(k))
    return coefficients
