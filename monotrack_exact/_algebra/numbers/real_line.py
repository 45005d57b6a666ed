"""Real algebraic numbers in their order, and simple rationals between them."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cmp_to_key

from flint import arb, ctx, fmpq

from .balls import exact_value, proved_sign, refine
from .roots import Root

_BOUND_BITS = 64


def rational_root(value: fmpq) -> Root:
    """Return a rational as a named root."""
    return Root((-int(value.p), int(value.q)), 0)


def compare(left: Root, right: Root) -> int:
    """Return the sign of left − right, for real roots. Different names are different numbers."""
    if left == right:
        return 0
    if left.rational is not None and right.rational is not None:
        return proved_sign(left.rational - right.rational)
    return refine(lambda: proved_sign(real_ball(left) - real_ball(right)) or None, "order two real numbers")


def ascending(roots: Iterable[Root]) -> list[Root]:
    """Return the distinct ones of some real roots, in order."""
    return sorted(dict.fromkeys(roots), key=cmp_to_key(compare))


def real_ball(root: Root) -> arb:
    """Enclose a real root with about the working precision."""
    return root.ball().real if root.rational is None else arb(root.rational)


def bounds(root: Root) -> tuple[fmpq, fmpq]:
    """Return rationals just below and just above a real root, or the root itself twice if it is rational."""
    with ctx.workprec(_BOUND_BITS):
        return _bounds(root)


def gap_between(low: Root, high: Root) -> tuple[fmpq, fmpq]:
    """Return rationals a < b with low ≤ a and b ≤ high, for real roots in this order."""

    def attempt() -> tuple[fmpq, fmpq] | None:
        start, end = _bounds(low)[1], _bounds(high)[0]
        return (start, end) if start < end else None

    return refine(attempt, "separate two real numbers", start=_BOUND_BITS)


def _bounds(root: Root) -> tuple[fmpq, fmpq]:
    if root.rational is not None:
        return root.rational, root.rational
    ball = real_ball(root)
    return exact_value(ball.lower()), exact_value(ball.upper())
