"""Conditions on the symbols of a monic polynomial that keep its roots inside a `HiddenRegion`."""

from __future__ import annotations

from collections.abc import Sequence

from flint import arb, ctx, fmpq, fmpq_poly

from ..linear.matrix import Field, Scalar
from ..linear.polynomials import multiplied
from ..numbers.balls import exact_value
from ..numbers.decimals import round_significant
from ..numbers.stability_region import HiddenRegion, Region
from .inequalities import lienard_chipart_conditions


class NoCondition(Exception):
    """No polynomial inequality is known that keeps the roots of this `polynomial` in the region."""

    def __init__(self, polynomial: Sequence[Scalar]) -> None:
        self.polynomial = polynomial


def edge_on_boundary(monic: Sequence[Scalar], region: HiddenRegion) -> list[Scalar]:
    """Shift or scale the roots so that those faster than the region's decay are the stable ones."""
    decay = region.decay
    if decay is None:
        return list(monic)
    if region.stability is Region.HALF_PLANE:
        powers = [fmpq_poly([decay, 1]) ** k for k in range(len(monic))]
        return [sum(c * power[i] for c, power in zip(monic, powers, strict=True)) for i in range(len(monic))]
    if not decay:  # the region is one point
        raise NoCondition(monic)
    return [c / decay ** (len(monic) - 1 - k) for k, c in enumerate(monic)]


def decay_margins(monic: Sequence[Scalar], region: HiddenRegion, field: Field) -> list[Scalar]:
    """Return values that are all positive exactly when every root is stable, and faster than any decay."""
    return lienard_chipart_conditions(edge_on_boundary(monic, region), region.stability, field)


def damping_margins(monic: Sequence[Scalar], region: HiddenRegion, field: Field) -> list[Scalar]:
    """Return values that, if all are positive, make the stable roots damped by more than the region's ratio."""
    degree, ratio = len(monic) - 1, region.damping
    is_half_plane = region.stability is Region.HALF_PLANE
    if not ratio or (is_half_plane and degree == 1):
        return []
    if degree == 1:
        return [_negative_reach(ratio) - field(monic[0])]
    if is_half_plane and degree == 2:
        return [field(monic[1]) ** 2 - 4 * ratio**2 * field(monic[0])]
    if not is_half_plane or ratio == 1:
        raise NoCondition(monic)
    return lienard_chipart_conditions(_turned_both_ways(monic, ratio), Region.HALF_PLANE, field)


def _negative_reach(ratio: fmpq) -> fmpq:
    """A little less than exp(−π ζ / sqrt(1 − ζ²)): the modulus at which a negative z has the damping ratio ζ."""
    if ratio == 1:
        return fmpq(0)
    with ctx.workprec(128):
        reach = (-arb.pi() * ratio / arb(1 - ratio**2).sqrt()).exp()
        return round_significant(exact_value(reach.lower()), 3, "down") if reach > fmpq(1, 10**9) else fmpq(0)


def _turned_both_ways(monic: Sequence[Scalar], ratio: fmpq) -> list[Scalar]:
    """Return the polynomial with the roots z (1 ± i t), for t = tan(asin ζ). It is stable if each z is damped past ζ.

    With (1 + i t)^k = a + i t b, the factor for one sign is P + i t Q, and the product is P² + t² Q².
    """
    t_squared = ratio**2 / (1 - ratio**2)
    a, b = fmpq(1), fmpq(0)
    P: list[Scalar] = []
    Q: list[Scalar] = []
    for coefficient in reversed(monic):
        P.insert(0, coefficient * a)
        Q.insert(0, coefficient * b)
        a, b = a - t_squared * b, a + b
    return [x + t_squared * y for x, y in zip(multiplied([P, P]), multiplied([Q, Q]), strict=True)]
