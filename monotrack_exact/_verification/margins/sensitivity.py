"""The margins of a stable loop that is broken at one input, with the others closed. No frequency is sampled.

With d the loop's characteristic polynomial and n that of the broken loop, the sensitivity is S = n / d, and a factor k
in the input gives the polynomial n + k (d − n). So the factor k = n / (n − d) puts a pole at any given point.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

from flint import arb, arb_poly, fmpq, fmpq_poly

from ..._algebra.linear.charpoly import updated_charpoly
from ..._algebra.linear.matrix import Matrix, complement
from ..._algebra.numbers.balls import refine
from ..._algebra.numbers.positive_roots import PositiveRoots, is_never_negative, without_roots_of
from ..._algebra.numbers.stability_region import disc_to_half_plane
from ..._geometry.system import System

BITS = 48
"""The least relative accuracy of a margin."""

_X = fmpq_poly([0, 1])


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
        """The balanced disk margin, 1 / max |S − 1/2|."""
        above, below = self._disk_ratio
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
        finite = without_roots_of(imaginary, size)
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
        # A delay of one sample changes the sign of the loop gain at z = −1.
        one_sample = self.discrete and abs(self.denominator[top] - self.numerator[top]) >= abs(self.numerator[top])

        def margin() -> arb:
            delays = [lag / frequency for frequency, lag in self._crossovers()]
            if one_sample:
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
        return PositiveRoots(_squared(n) - _squared(rest)), *_product(n, rest)


def stable_sensitivities(system: System, F: Matrix, order: int = 0) -> list[Sensitivity] | None:
    """Return the sensitivity of a rational gain's loop at each input, or None if the loop is unstable.

    The last `order` inputs drive a controller's own states, and the loop is not broken there.
    """
    closed = updated_charpoly(system.A, system.B, F)
    return input_sensitivities(system, F, order, closed) if system.region.holds_all_roots(closed) else None


def input_sensitivities(system: System, F: Matrix, order: int, closed: fmpq_poly | None = None) -> list[Sensitivity]:
    """Return the sensitivity at each input. The margins of these mean something only if the loop is stable."""
    closed = closed or updated_charpoly(system.A, system.B, F)
    found = []
    for i in range(system.m - order):
        others = complement([i], system.m)
        opened = updated_charpoly(system.A, system.B.columns(others), F.rows(others))
        common = opened.gcd(closed)
        pair = [opened // common, closed // common]
        n, d = (fmpq_poly(disc_to_half_plane(each.coeffs())) for each in pair) if system.discrete else pair
        found.append(Sensitivity(n, d, system.discrete))
    return found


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
