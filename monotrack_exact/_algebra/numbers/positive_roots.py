"""The positive roots of a rational polynomial, by Descartes' rule of signs. Complex roots cost nothing here."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from flint import arb, arb_poly, ctx, fmpq, fmpq_poly, fmpz_poly

from .balls import exact_value, proved_sign

_NEWTON_GAIN = 2**12
"""A step of Newton's method is trusted to narrow an interval by about this factor."""


class PositiveRoots:
    """The distinct positive roots of a non-zero polynomial."""

    def __init__(self, polynomial: fmpq_poly) -> None:
        simple = without_roots_of(polynomial // polynomial.gcd(polynomial.derivative()), fmpq_poly([0, 1]))
        self._polynomial = simple
        self._intervals = list(_isolated(simple.numer()))

    def __len__(self) -> int:
        return len(self._intervals)

    def balls(self) -> list[arb]:
        """Enclose them, ever more tightly as the working precision rises."""
        self._intervals = [self._narrowed(*interval) for interval in self._intervals]
        return [arb(low).union(arb(high)) for low, high in self._intervals]

    def _narrowed(self, low: fmpq, high: fmpq) -> tuple[fmpq, fmpq]:
        """Newton's method proposes the next cuts, and the signs there decide."""
        exact, balls = self._polynomial, arb_poly(self._polynomial)
        slope = balls.derivative()

        def sign(x: fmpq) -> int:
            return proved_sign(balls(arb(x))) or proved_sign(exact(x))

        # `low` may itself be another root, and then the slope there gives the sign just after it.
        sign_before_root = sign(low) or (1 if exact.derivative()(low) > 0 else -1)
        while (high - low) * 2 ** (ctx.prec // 2) > low:
            middle = (low + high) / 2
            step = balls(arb(middle)) / slope(arb(middle))
            cuts = [middle]
            if step.is_finite():
                guess, reach = middle - exact_value(step), (high - low) / _NEWTON_GAIN
                cuts += [guess - reach, guess + reach]
            for cut in cuts:
                if not low < cut < high:
                    continue
                sign_at_cut = sign(cut)
                if sign_at_cut == 0:
                    low = high = cut
                elif sign_at_cut == sign_before_root:
                    low = cut
                else:
                    high = cut
        return low, high


def without_roots_of(polynomial: fmpq_poly, other: fmpq_poly) -> fmpq_poly:
    """Divide a non-zero polynomial by every factor that it shares with the other."""
    while (common := polynomial.gcd(other)).degree() > 0:
        polynomial //= common
    return polynomial


def is_never_negative(polynomial: fmpq_poly) -> bool:
    """Return whether it is so on x ≥ 0. The sign changes at the roots of odd multiplicity only."""
    odd = (factor for factor, count in polynomial.factor_squarefree()[1] if count % 2)
    return polynomial.leading_coefficient() >= 0 and not any(map(PositiveRoots, odd))


def _isolated(polynomial: fmpz_poly) -> Iterator[tuple[fmpq, fmpq]]:
    """Yield points, and open intervals, that hold one root each. The roots are simple and not 0."""
    lengths = [c.bit_length() for c in polynomial.coeffs()]
    if len(lengths) < 2:
        return
    pending = [(fmpq(2) ** -_root_bits(lengths), fmpq(2) ** _root_bits(lengths[::-1]))]
    while pending:
        low, high = pending.pop()
        count = _descartes_bound(polynomial, low, high)
        if count == 1 and high <= 2 * low:
            yield low, high
        elif count:
            octaves = (high / low).floor().bit_length() - 1  # roots may be many orders of magnitude apart
            middle = low * 2 ** (octaves // 2) if octaves > 1 else (low + high) / 2
            if not polynomial(middle):
                yield middle, middle
            pending += [(middle, high), (low, middle)]


def _descartes_bound(polynomial: fmpz_poly, low: fmpq, high: fmpq) -> int:
    """Return a bound on the number of roots strictly between `low` and `high`. A bound of 0 or 1 is the number."""
    on_unit_interval = fmpq_poly(polynomial)(fmpq_poly([low, high - low])).numer()
    on_half_line = fmpz_poly(on_unit_interval.coeffs()[::-1])(fmpz_poly([1, 1]))  # x = 1 / (1 + t)
    signs = [c > 0 for c in on_half_line.coeffs() if c]
    return sum(a != b for a, b in pairwise(signs))


def _root_bits(lengths: list[int]) -> int:
    """Fujiwara's bound: every root is below 2 to this power, given the coefficients' lengths, leading one first."""
    return 2 + max((length - lengths[0] + 1) // k for k, length in enumerate(lengths) if k and length)
