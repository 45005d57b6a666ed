"""Where roots lie relative to the stable region, or to a part of it. Every answer is proved."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache

from flint import acb, arb, ctx, fmpq, fmpq_poly

from ..linear.matrix import Scalar
from .balls import precisions, refine
from .roots import Root, all_roots


class Side(Enum):
    """Where one root lies, relative to a region."""

    INSIDE = "inside"
    BOUNDARY = "boundary"
    OUTSIDE = "outside"
    BARRED = "barred"
    """Stable, but outside a `HiddenRegion`."""


class Region(Enum):
    """The stable region of one time domain."""

    HALF_PLANE = "the open left half plane"
    DISC = "the open unit disc"

    def contains(self, real: fmpq, imaginary: fmpq | int = 0) -> bool:
        return real < 0 if self is Region.HALF_PLANE else real**2 + imaginary**2 < 1

    def side(self, root: Root) -> Side:
        return _side(self, root)

    def holds_all_roots(self, polynomial: fmpq_poly) -> bool:
        """Return whether every root is in the region.

        This is Routh's test: in balls while they decide, which is far cheaper, and exactly otherwise.
        """
        image = polynomial if self is Region.HALF_PLANE else fmpq_poly(disc_to_half_plane(polynomial.coeffs()))
        if image.degree() < polynomial.degree():
            return False  # a root at −1 has gone to infinity
        coefficients = (image / image.leading_coefficient()).coeffs()
        if any(c <= 0 for c in coefficients):
            return False
        for bits in precisions(64 + 4 * len(coefficients), 256 * len(coefficients)):
            with ctx.workprec(bits):
                verdict = Region.HALF_PLANE.holds_in_balls([arb(c) for c in coefficients])
            if verdict is not None:
                return verdict
        return all(pivot > 0 for pivot in Region.HALF_PLANE.routh_column(coefficients))

    def holds_in_balls(self, polynomial: Sequence[arb]) -> bool | None:
        """Return whether every root of an enclosed monic polynomial is in the region, or None if that is not proved."""
        for pivot in self.routh_column(polynomial):
            if pivot <= 0:
                return False
            if not pivot > 0:
                return None
        return True

    def routh_column(self, polynomial: Sequence[Scalar]) -> Iterator[Scalar]:
        """Yield values that are all positive exactly when the region holds every root of a monic polynomial.

        Coefficients, of any field, come constant term first. The caller must stop at a value that is zero.
        """
        if self is Region.DISC:
            polynomial = disc_to_half_plane(polynomial)
            yield polynomial[-1]
        upper, lower = list(polynomial[::-2]), list(polynomial[-2::-2])
        while lower:
            yield lower[0]
            ratio = upper[0] / lower[0]
            upper, lower = lower, [a - ratio * b for a, b in zip(upper[1:], [*lower[1:], 0], strict=False)]


@dataclass(frozen=True)
class HiddenRegion:
    """Where hidden modes may lie: the stable points that are fast and damped enough, limits included, less `shown`.

    `decay` is the slowest rate allowed: the greatest real part, or in the disc the greatest modulus. `damping` is the
    least damping ratio, in the disc that of log z. The point z = 0 meets both.
    """

    stability: Region
    decay: fmpq | None = None
    damping: fmpq | None = None
    shown: frozenset[Root] = frozenset()

    @property
    def is_whole(self) -> bool:
        return self.decay is None and not self.damping and not self.shown

    def side(self, root: Root) -> Side:
        side = self.stability.side(root)
        if side is Side.INSIDE and (root in self.shown or not (self._is_fast(root) and self._is_damped(root))):
            return Side.BARRED
        return side

    def contains(self, real: fmpq, imaginary: fmpq | int = 0) -> bool:
        return self.holds_all_roots(fmpq_poly([real**2 + imaginary**2, -2 * real, 1]))

    def holds_all_roots(self, polynomial: fmpq_poly) -> bool:
        stable = self.stability.holds_all_roots(polynomial)
        return stable and all(self.side(root) is Side.INSIDE for root, _ in all_roots(polynomial))

    def _is_fast(self, root: Root) -> bool:
        if self.decay is None:
            return True
        p, q = self.decay.p, self.decay.q
        if self.stability is Region.HALF_PLANE:
            return _is_nonnegative(root, lambda z: 2 * (p - q * z.real), 4 * self.decay.height_bits())
        return _is_nonnegative(root, lambda z: p**2 - q**2 * abs(z) ** 2, 4 * self.decay.height_bits())

    def _is_damped(self, root: Root) -> bool:
        damping = self.damping
        if not damping or root.rational == 0:
            return True
        if root.is_real and (self.stability is Region.HALF_PLANE or root.rounded(1)[0] > 0):
            return True
        p, q = damping.p, damping.q
        if self.stability is Region.HALF_PLANE:
            return _is_nonnegative(root, lambda z: (2 * q * z.real) ** 2 - abs(2 * p * z) ** 2, 4 * q.bit_length())

        def compare() -> bool | None:  # by the theorem of Gelfond and Schneider there is no tie
            z = root.ball()
            logarithm = acb(abs(z).log(), acb(z.real, abs(z.imag)).arg())
            excess = -q * logarithm.real - p * abs(logarithm)
            return None if excess.contains(0) else excess > 0

        return refine(compare, "compare the damping of a root with its limit")


def _is_nonnegative(root: Root, form: Callable[[acb], arb], bits: int) -> bool:
    """Return whether `form` is at least zero at the root.

    It is an integer polynomial in z and its conjugate: symmetric, of degree 2 and with coefficients of about `bits`
    bits. Times the square of the root's leading coefficient it is an algebraic integer, whose norm is 0 or at least 1.
    So a value that is small enough is zero.
    """
    height = max(map(abs, root.coefficients)).bit_length()
    conjugates = root.degree * (root.degree - 1) // 2  # one for each pair of roots
    if root.is_real:
        conjugates += root.degree
    bits_of_a_conjugate = 2 * height + bits + 8
    least_nonzero = arb(2) ** -(bits_of_a_conjugate * conjugates)

    def compare() -> bool | None:
        value = form(root.ball())
        if not value.contains(0):
            return value > 0
        return True if abs(value) < least_nonzero else None

    return refine(compare, "tell whether a root lies in the region for hidden modes")


def disc_to_half_plane(coefficients: Sequence[Scalar]) -> list[Scalar]:
    """Return (1 − s)^d p((1 + s)/(1 − s)), whose roots are left of the axis when those of p are in the disc.

    Coefficients, of any field, are given constant term first.
    """
    image, power = [coefficients[-1]], fmpq_poly([1])
    for coefficient in reversed(coefficients[:-1]):
        power *= fmpq_poly([1, -1])
        image = [a + b + coefficient * c for a, b, c in zip([*image, 0], [0, *image], power.coeffs(), strict=True)]
    return image


@lru_cache(maxsize=4096)
def _side(region: Region, root: Root) -> Side:
    """Return the side of the region's boundary on which a root lies."""
    is_half_plane = region is Region.HALF_PLANE
    if root.rational is not None:
        excess = root.rational if is_half_plane else abs(root.rational) - 1
        if excess == 0:
            return Side.BOUNDARY
        return Side.INSIDE if excess < 0 else Side.OUTSIDE
    # A root on the boundary is its own mirror image, so its minimal polynomial has the mirror's symmetry.
    symmetric = not any(root.coefficients[1::2]) if is_half_plane else root.coefficients == root.coefficients[::-1]

    def locate() -> Side | None:
        z = root.ball()
        excess = z.real if is_half_plane else abs(z) - 1
        if not excess.contains(0):
            return Side.INSIDE if excess < 0 else Side.OUTSIDE
        mirror = -z.conjugate() if is_half_plane else 1 / z.conjugate()
        return Side.BOUNDARY if symmetric and root.is_only_root_in(mirror) else None

    return refine(locate, "tell on which side of the stability boundary a root lies", start=48)
