"""Rules for the sign of a signal that look only at how its poles and zeros are arranged.

The arrangement changes only at the zeros of a few polynomials in the parameters. So a rule that applies at one point
applies on the whole cell around it, however close to the cell's boundary.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, cmp_to_key
from math import prod

from flint import acb, arb, ctx, fmpq, fmpq_mpoly, fmpq_poly

from ..._algebra.boxes.pieces import Box, Point
from ..._algebra.boxes.taylor import Taylor, TaylorModels
from ..._algebra.numbers.algebraic import enclosed_root, sign
from ..._algebra.numbers.balls import proved_sign
from ..._algebra.numbers.number_field import NumberField
from ..._algebra.numbers.real_line import compare, rational_root, real_ball
from ..._algebra.numbers.roots import Root, all_roots
from .critical import Polynomials, distinct_factors
from .enclosed_signal import EnclosedSignal, Known

_ZERO = rational_root(fmpq(0))
_ORDERING_BITS = 256
_MOST_ARRANGED_POLES = 8
_MOST_ARRANGED_TERMS = {1: 200, 2: 1200}
"""By the number of parameters: a bound on the terms of the resultants that the arrangement needs."""


class ParametricSignal:
    """The signal whose transform, in s or in z − 1, is a quotient of polynomials that have the parameters too.

    It is held in lowest terms, as a `scale` that has no s times `numerator` / `denominator`, in s or in z.
    """

    def __init__(self, ring: Polynomials, numerator: fmpq_mpoly, denominator: fmpq_mpoly, discrete: bool) -> None:
        """The numerator must not be zero."""
        self.ring, self.discrete = ring, discrete
        common = numerator.gcd(denominator)
        parts = [numerator / common, denominator / common]
        self.scale = prod((ring.content(part) for part in parts), start=ring.ring.constant(1))
        self._about_dc = [part / ring.content(part) for part in parts]
        variable = ring.s - 1 if discrete else ring.s
        self.numerator, self.denominator = (ring.with_s(part, variable) for part in self._about_dc)
        self.order = ring.degree(self.denominator)

    @cached_property
    def sign_changes(self) -> list[fmpq_mpoly]:
        """Polynomials away from whose zeros `enclosed` needs no other sample."""
        return distinct_factors([self.scale, self.ring.coefficients(self.denominator)[-1]])

    @cached_property
    def _pole_factors(self) -> list[fmpq_mpoly]:
        return self.ring.factors_in_s(self.denominator)

    @cached_property
    def is_arranged(self) -> bool:
        """Whether it is small enough for the rules, whose polynomials have degrees like the square of its order."""
        for factor in self._pole_factors:
            poles, degrees = self.ring.degree(factor), factor.degrees()[: self.ring.size]
            if any(degrees) and poles > _MOST_ARRANGED_POLES:
                return False
        poles = sum(map(self.ring.degree, self._pole_factors))
        degrees = self.denominator.degrees()[: self.ring.size]
        terms = prod(int(degree) * poles**2 + 1 for degree in degrees)
        return poles <= 2 * _MOST_ARRANGED_POLES and terms <= _MOST_ARRANGED_TERMS[self.ring.size]

    @cached_property
    def _means(self) -> list[fmpq_mpoly]:
        return self.ring.means(self._pole_factors, self.discrete)

    @cached_property
    def critical(self) -> list[fmpq_mpoly]:
        """Polynomials away from whose zeros `by_rules` gives one answer."""
        if not self.is_arranged:
            return self.sign_changes
        ring, poles = self.ring, self._pole_factors
        zeros = ring.factors_in_s(self.numerator)
        found = [*self.sign_changes, *ring.meetings(poles), *ring.common_roots(poles, zeros)]
        found += ring.common_roots(poles, [mean for mean in self._means if mean not in poles])
        for factor in zeros:
            found += ring.meetings([factor])
        if self.discrete:
            found += [ring.coefficients(factor)[0] for factor in (*poles, *zeros)]
            if self._is_finite:
                found += ring.coefficients(self.numerator)
        return distinct_factors(found)

    @property
    def _is_finite(self) -> bool:
        """Whether it is a discrete signal that ends, whose samples are the coefficients of the numerator."""
        return self.discrete and self._pole_factors == [self.ring.s]

    def at(self, point: Point) -> tuple[fmpq_poly, fmpq_poly]:
        """Return the numerator, up to a positive factor, and the monic denominator at a point inside a cell."""
        numerator, denominator = (self.ring.at(part, point) for part in (self.numerator, self.denominator))
        lead = denominator.leading_coefficient()
        return numerator * proved_sign(self.ring.value(self.scale, point) * lead), denominator / lead

    def by_rules(self, sample: Point) -> bool | Known | None:
        """Return whether the signal is never negative on the cell of the sample, or else what is known there."""
        if not self.is_arranged:
            return None
        numerator, denominator = self.at(sample)
        if self._is_finite:
            return all(c >= 0 for c in numerator.coeffs())
        if numerator.leading_coefficient() < 0:
            return False  # it starts downwards
        poles = _with_multiplicity(denominator)
        real = sorted((pole for pole in poles if pole.is_real), key=cmp_to_key(compare), reverse=True)
        rates = [pole for pole in real if not self.discrete or compare(pole, _ZERO) >= 0]
        swinging = [pole for pole in poles if pole not in rates and pole.index >= pole.conjugate.index]
        if not rates or not all(self._outlasts(rates[0], pole, sample) for pole in swinging):
            return False  # it ends in an oscillation
        if sign(NumberField(rates[0])(numerator)) < 0:
            return False  # its slowest mode is negative
        if self._is_product_of_positive_parts(rates, swinging, _with_multiplicity(numerator), sample):
            return True
        return Known(len(real), self._second_order)

    @cached_property
    def _second_order(self) -> int:
        """The order of the second derivative at 0 that is not zero for all values, or of the first if it is alone."""
        delay = self.order - 1 - self.ring.degree(self.numerator)
        orders = range(delay + 1, delay + 1 + self.order)
        later = (k for k, moment in zip(orders, self.moments(orders), strict=True) if not moment.is_zero())
        return next(later, delay)

    def _is_product_of_positive_parts(
        self, rates: Sequence[Root], swinging: Sequence[Root], zeros: Sequence[Root], sample: Point
    ) -> bool:
        """Return whether each zero and each swinging mode has a slower real pole of its own. `rates` descend.

        These are never negative, and so neither is their convolution: 1/(s − p); (s − z)/(s − p) for a real z ≤ p; in
        continuous time 1/((s − p)(s − q)(s − q̄)) for Re q ≤ p; in discrete time 1/((z − p)(z + q)) for 0 ≤ q ≤ p, and
        z + q.
        """
        if not all(zero.is_real for zero in zeros):
            return False
        if self.discrete:
            if not all(pole.is_real for pole in swinging):
                return False
            zeros = [zero for zero in zeros if compare(zero, _ZERO) > 0]
        with ctx.workprec(_ORDERING_BITS):
            needs = [(real_ball(zero).mid(), zero, False) for zero in zeros]
            needs += [(self._growth(pole).mid(), pole, True) for pole in swinging]
        if len(needs) > len(rates):
            return False
        for rate, (_, root, is_pole) in zip(rates, sorted(needs, key=lambda need: need[0], reverse=True), strict=False):
            if not (self._outlasts(rate, root, sample) if is_pole else compare(rate, root) >= 0):
                return False
        return True

    def _growth(self, pole: Root) -> arb:
        return abs(pole.ball()) if self.discrete else pole.ball().real

    def _outlasts(self, rate: Root, pole: Root, sample: Point) -> bool:
        """Return whether the mode of a real pole decays no faster than that of another pole. A tie is found exactly."""
        with ctx.workprec(_ORDERING_BITS):
            lead = proved_sign(real_ball(rate) - self._growth(pole))
        if not lead:
            means = prod((self.ring.at(mean, sample) for mean in self._means), start=fmpq_poly([1]))
            lead = compare(rate, enclosed_root(lambda: acb(self._growth(pole)), means))
        return lead >= 0

    def enclosed(self, box: Box, sample: Point, models: TaylorModels) -> EnclosedSignal:
        """Enclose a positive multiple of it, at the points of the box where its `scale` has the sample's sign."""
        ring = self.ring
        *parameters, s, y = ring.ring.gens()
        centred = [(low + high) / 2 + x * (high - low) / 2 for x, (low, high) in zip(parameters, box, strict=True)]
        numerator, denominator = (self._models_of(part.compose(*centred, s, y), models) for part in self._about_dc)
        lead = ring.value(ring.coefficients(self.denominator)[-1], sample)
        if ring.value(self.scale, sample) * lead < 0:
            numerator = [-c for c in numerator]
        monic = [*(c / denominator[-1] for c in denominator[:-1]), models(1)]
        return EnclosedSignal.of(numerator, monic, models, self.discrete)

    def _models_of(self, polynomial: fmpq_mpoly, models: TaylorModels) -> list[Taylor]:
        """Return the coefficients of the powers of s, for a polynomial whose parameters range over [−1, 1]."""
        size = self.ring.size
        positions = {tuple(map(m.count, range(size))): k for k, m in enumerate(models.monomials)}
        terms: list[dict[int, arb]] = [{} for _ in range(self.ring.degree(polynomial) + 1)]
        for powers, c in polynomial.terms():
            own, position = terms[powers[size]], positions.get(powers[:size])
            if position is None:
                own[0] = own.get(0, arb(0)) + c * arb(0, 1)
            else:
                own[position] = own.get(position, arb(0)) + c
        return [Taylor(models, own) for own in terms]

    def moments(self, indices: Sequence[int]) -> list[fmpq_mpoly]:
        """Return polynomials with the signs of these samples, or derivatives at 0, away from `sign_changes`."""
        *lower, lead = self.ring.coefficients(self.denominator)
        zero = self.ring.ring.constant(0)
        remainder = self.ring.coefficients(self.numerator)
        remainder += [zero] * (self.order - len(remainder))
        found = []
        for k in range(max(indices) + 1):  # long division, in which step k has been multiplied by lead^k
            top = remainder[-1]
            if k in indices:
                found.append(top * self.scale * (1 if k % 2 else lead))
            remainder = [c * lead - top * d for c, d in zip([zero, *remainder[:-1]], lower, strict=True)]
        return found


def _with_multiplicity(polynomial: fmpq_poly) -> list[Root]:
    return [root for root, count in all_roots(polynomial) for _ in range(count)]
