"""The margins of a stable loop that is broken at one input, with the others closed. No frequency is sampled.

With d the loop's characteristic polynomial and n that of the broken loop, the sensitivity is S = n / d, and a factor k
in the input gives the polynomial n + k (d − n). So the factor k = n / (n − d) puts a pole at any given point.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import pairwise, product

from flint import arb, arb_poly, fmpq, fmpq_poly

from ..._algebra.linear.charpoly import updated_charpoly
from ..._algebra.linear.krylov import horner_terms
from ..._algebra.linear.matrix import Matrix
from ..._algebra.linear.rational import QQ
from ..._algebra.numbers.balls import refine
from ..._algebra.numbers.positive_roots import PositiveRoots, is_never_negative, without_roots_of
from ..._algebra.numbers.stability_region import disc_to_half_plane
from ..._geometry.system import System

BITS = 48
"""The least relative accuracy of a margin."""

_X = fmpq_poly([0, 1])
_FEW_INPUTS = 2
_BAND_MARGIN, _LARGEST_LOGARITHM = 4, 300
"""In natural logarithms: how far a band of frequencies reaches beyond the poles, and how far floats allow."""


@dataclass(frozen=True)
class Sensitivity:
    """S = n / d, in lowest terms. In discrete time they are in s = (z − 1)/(z + 1).

    The boundary is then s = jω in both time bases, and every question is about polynomials in x = ω².
    """

    numerator: fmpq_poly
    denominator: fmpq_poly
    discrete: bool

    @cached_property
    def disk(self) -> arb:
        """The balanced disk margin, 1 / max |S − 1/2|. It is above 2 only if the loop has feedthrough."""
        above, below = self._disk_ratio
        if not above:
            return arb.pos_inf()
        ends = [above[k] / below[k] for k in (0, below.degree())]

        def margin() -> arb:
            return _greatest([*map(arb, ends), *(_at(above, x) / _at(below, x) for x in self._turns.balls())]).rsqrt()

        return _accurate(margin)

    @property
    def turning_frequencies(self) -> list[arb]:
        """The ω at which |S − 1/2| has its peaks and dips."""
        return [x.sqrt() for x in self._turns.balls()]

    @cached_property
    def _turns(self) -> PositiveRoots:
        above, below = self._disk_ratio
        return PositiveRoots(above.derivative() * below - above * below.derivative() or _X)

    def disk_is_at_least(self, margin: fmpq) -> bool:
        """Decide it exactly, equality included."""
        above, below = self._disk_ratio
        return margin <= 0 or is_never_negative(below - above * margin**2)

    @cached_property
    def _disk_ratio(self) -> tuple[fmpq_poly, fmpq_poly]:
        return _squared(self.numerator - self.denominator / 2), _squared(self.denominator)

    @cached_property
    def gain(self) -> tuple[arb, arb]:
        """The ends of the longest open interval of factors around 1 in which the loop is stable."""
        n, rest = self.numerator, self.numerator - self.denominator
        if not rest:
            return arb.neg_inf(), arb.pos_inf()
        (real, imaginary), size = _product(n, rest), _squared(rest)
        exact = [n[k] / rest[k] for k in (0, self.denominator.degree()) if rest[k]]
        finite = without_roots_of(imaginary or _X, size)  # a loop gain that is always real is a constant
        if len(PositiveRoots(finite.gcd(real))):  # the broken loop has poles on the boundary
            exact.append(fmpq(0))
        crossings = PositiveRoots(without_roots_of(finite, real))

        def attempt() -> tuple[arb, arb] | None:
            factors = [_at(real, x) / _at(size, x) for x in crossings.balls()] + [arb(k) for k in exact]
            if not all(k.rel_accuracy_bits() >= BITS and (k - 1).rel_accuracy_bits() >= BITS for k in factors):
                return None
            return _greatest([k for k in factors if k < 1]), _least([k for k in factors if k > 1])

        return refine(attempt, "find a gain margin")

    @cached_property
    def phase(self) -> arb:
        """The least lag or lead, in degrees, that makes the loop unstable."""
        opposite = any(2 * self.numerator[k] == self.denominator[k] for k in (0, self.denominator.degree()))

        def margin() -> arb:
            lags = [lag * 180 / arb.pi() for _, lag in self._crossovers()]
            if opposite:
                lags.append(arb(180))
            return _least([lag.min(360 - lag) for lag in lags])

        return _accurate(margin)

    @cached_property
    def delay(self) -> arb:
        """The least delay whose lag makes the loop unstable. In discrete time it is in samples, not always whole."""
        top = self.denominator.degree()
        # A delay of one sample changes the sign of the loop gain at z = −1, and any delay turns it at s = ∞.
        is_large_at_top = abs(self.denominator[top] - self.numerator[top]) >= abs(self.numerator[top])
        if is_large_at_top and not self.discrete:
            return arb(0)

        def margin() -> arb:
            delays = [lag / frequency for frequency, lag in self._crossovers()]
            if is_large_at_top:
                delays.append(arb(1))
            return _least(delays)

        return _accurate(margin)

    def _crossovers(self) -> list[tuple[arb, arb]]:
        """The positive frequencies at which |k| = 1, each with the angle in (0, 2π) for which k = e^(−j angle)."""
        roots, real, imaginary = self._unit_factors
        found = []
        for x in roots.balls():
            w = x.sqrt()
            lag = arb.pi() - arb.atan2(-w * _at(imaginary, x), -_at(real, x))
            found.append((2 * w.atan() if self.discrete else w, lag))
        return found

    @cached_property
    def _unit_factors(self) -> tuple[PositiveRoots, fmpq_poly, fmpq_poly]:
        n, rest = self.numerator, self.numerator - self.denominator
        return PositiveRoots(_squared(n) - _squared(rest) or _X), *_product(n, rest)


@dataclass(frozen=True, eq=False)
class SensitivityMatrix:
    """S = (I + F (sI − A − BF)⁻¹ B) E at the inputs of a `system`, for a rational gain F.

    E is the value of S at infinity, which is the identity unless the loop has feedthrough.
    """

    system: System
    F: Matrix
    E: Matrix

    @staticmethod
    def of_gain(system: System, F: Matrix) -> SensitivityMatrix:
        return SensitivityMatrix(system, F, QQ.identity(system.m))

    @staticmethod
    def of_return_system(broken: System) -> SensitivityMatrix:
        """Return S = (I + L)⁻¹, given the system of −L, from the applied inputs to those that are asked for."""
        E = (QQ.identity(broken.m) - broken.D).inverse()
        return SensitivityMatrix(broken, E @ broken.C, E)

    @property
    def size(self) -> int:
        return self.E.nrows

    @cached_property
    def characteristic(self) -> fmpq_poly:
        """The characteristic polynomial of the closed loop."""
        return updated_charpoly(self.system.A, self.system.B, self.F)

    @cached_property
    def is_stable(self) -> bool:
        return self.system.region.holds_all_roots(self.characteristic)

    def numerator(self, row: int, column: int) -> fmpq_poly:
        """Return an entry of S times the characteristic polynomial d, by det(sI − A + b f) = d + f adj(sI − A) b."""
        system = self.system
        gain = self.F - self.E.column(column) @ self.F.row(row)
        used = [i for i in range(system.m) if not gain.row(i).is_zero()]
        changed = updated_charpoly(system.A, system.B.columns(used), gain.rows(used))
        return changed + self.characteristic * fmpq(self.E[row, column] - 1)

    def numerators(self) -> list[fmpq_poly]:
        """Return every `numerator`, row by row. For many inputs the adjugate is cheaper than so many determinants."""
        system, positions = self.system, list(product(range(self.size), range(self.size)))
        if self.size <= _FEW_INPUTS:
            return [self.numerator(*position) for position in positions]
        terms = horner_terms(self.F, self.characteristic.coeffs(), system.A + system.B @ self.F)[1:]
        adjugate = [term @ system.B @ self.E for term in terms]
        return [fmpq_poly([term[at] for term in adjugate]) + self.characteristic * self.E[at] for at in positions]

    @cached_property
    def diagonal(self) -> list[Sensitivity]:
        """The sensitivity at each input. The margins of these mean something only if the loop is stable."""
        found = []
        for i in range(self.size):
            numerator = self.numerator(i, i)
            common = numerator.gcd(self.characteristic)
            n, d = self.on_axis([numerator // common, self.characteristic // common])
            found.append(Sensitivity(n, d, self.system.discrete))
        return found

    def on_axis(self, polynomials: Sequence[fmpq_poly]) -> list[fmpq_poly]:
        """Return polynomials with the same quotients, in a variable in which the boundary of stability is s = jω."""
        if not self.system.discrete:
            return list(polynomials)
        length = max(map(len, polynomials))
        return [fmpq_poly(disc_to_half_plane([each[k] for k in range(length)])) for each in polynomials]


def frequency_band(sensitivities: Sequence[Sensitivity]) -> tuple[float, float]:
    """Return the logarithms of frequencies around all the poles, whose sizes the ratios of coefficients tell."""
    sizes = []
    for polynomial in (each for one in sensitivities for each in (one.numerator, one.denominator)):
        terms = [(k, float(arb(abs(c)).log())) for k, c in enumerate(polynomial.coeffs()) if c]
        ratios = [(a - b) / (k - j) for (j, a), (k, b) in pairwise(terms)]
        sizes += ratios[:1] + ratios[-1:]
    lowest, highest = min(sizes, default=0), max(sizes, default=0)
    if sensitivities[0].discrete:  # go on to near half the sampling frequency
        highest = max(highest, 0)
    return max(lowest - _BAND_MARGIN, -_LARGEST_LOGARITHM), min(highest + _BAND_MARGIN, _LARGEST_LOGARITHM)


def _product(p: fmpq_poly, q: fmpq_poly) -> tuple[fmpq_poly, fmpq_poly]:
    """Return a and b with p(jω) q(−jω) = a(ω²) + jω b(ω²)."""
    coefficients = (p * q(-_X)).coeffs()
    return fmpq_poly(coefficients[::2])(-_X), fmpq_poly(coefficients[1::2])(-_X)


def _squared(p: fmpq_poly) -> fmpq_poly:
    return _product(p, p)[0]


def _at(polynomial: fmpq_poly, x: arb) -> arb:
    return arb_poly(polynomial)(x)


def _least(balls: Sequence[arb]) -> arb:
    return reduce(arb.min, balls) if balls else arb.pos_inf()


def _greatest(balls: Sequence[arb]) -> arb:
    return reduce(arb.max, balls) if balls else arb.neg_inf()


def _accurate(enclose: Callable[[], arb]) -> arb:
    def attempt() -> arb | None:
        ball = enclose()
        return ball if ball == arb.pos_inf() or (ball.is_finite() and ball.rel_accuracy_bits() >= BITS) else None

    return refine(attempt, "find a margin")
