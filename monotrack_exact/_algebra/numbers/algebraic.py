"""Signs, names and radicals of algebraic numbers."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

from flint import acb, arb, fmpq, fmpq_poly

from ..._errors import Undecided
from ..._limits import MAX_FIELD_DEGREE
from ..linear.charpoly import charpoly
from ..linear.matrix import Field, Matrix, Scalar, hstack, vstack
from ..linear.rational import QQ
from .balls import proved_sign, refine
from .compositum import Compositum
from .number_field import Algebraic, NumberField, field_degree_bound
from .roots import Root, all_roots


def as_rational(value: Algebraic | fmpq) -> fmpq | None:
    """Return a rational or an element of a number field as an fmpq, if it is one."""
    if isinstance(value, Algebraic):
        return value.polynomial[0] if value.polynomial.degree() < 1 else None
    return fmpq(value)


def _real_ball(value: Algebraic | fmpq) -> arb:
    """Enclose a rational or an element of a real number field."""
    return value.ball().real if isinstance(value, Algebraic) else arb(value)


def sign(value: Algebraic | fmpq) -> int:
    """Return the sign of a rational or of an element of a real number field."""
    if not value:
        return 0
    return refine(lambda: proved_sign(_real_ball(value)) or None, "find a sign")


def over_rationals(matrix: Matrix, field: NumberField) -> Matrix:
    """Replace each entry x by the block whose row k holds the coefficients of x θ^k. Sums and products carry over."""
    degrees = range(field.root.degree)
    powers = [field.generator**k for k in degrees]

    def block(entry: Scalar) -> Matrix:
        multiples = ((power * entry).polynomial for power in powers)
        return QQ.from_rows([[multiple[i] for i in degrees] for multiple in multiples])

    return vstack(*(hstack(*map(block, row)) for row in matrix.tolist()))


def as_root(value: Algebraic | fmpq) -> Root:
    """Name a rational or an element of a number field."""
    if not isinstance(value, Algebraic):
        return all_roots(fmpq_poly([-value, 1]))[0][0]
    return enclosed_root(value.ball, charpoly(over_rationals(value.field.matrix(1, 1, [value]), value.field)))


def radical_of(radicand: Root, index: int) -> Root:
    """Name the principal root."""
    if radicand.degree * index > MAX_FIELD_DEGREE:
        raise Undecided(f"A radical has degree up to {radicand.degree * index}; the limit is {MAX_FIELD_DEGREE}.")
    return enclosed_root(lambda: radicand.ball().root(index), radicand.polynomial(fmpq_poly([0, 1]) ** index))


def enclosed_root(enclose: Callable[[], acb], polynomial: fmpq_poly) -> Root:
    """Return the root of the polynomial that `enclose` encloses, ever more tightly as the precision rises."""
    roots = [root for root, _ in all_roots(polynomial)]

    def attempt() -> Root | None:
        ball = enclose()
        matches = [root for root in roots if root.ball().overlaps(ball)]
        return matches[0] if len(matches) == 1 else None

    return refine(attempt, "name an algebraic number")


@lru_cache(maxsize=32)
def field_of(roots: tuple[Root, ...]) -> tuple[Field, tuple[Scalar, ...]]:
    """Return the field that irrational roots generate, and the roots as its elements. May be Undecided."""
    if len(roots) < 2 or field_degree_bound([(root,) for root in roots]) <= MAX_FIELD_DEGREE:
        common = Compositum.of(roots)
        return common.field, tuple(common.images[root] for root in roots)
    # One root at a time, because the degrees of dependent roots, such as √2, √3 and √6, multiply to far too much.
    smaller, known = field_of(roots[:-1])
    assert isinstance(smaller, NumberField)
    larger = Compositum.of([smaller.root, roots[-1]])
    return larger.field, (*map(larger, known), larger.images[roots[-1]])
