"""Encloses each root of an irreducible integer polynomial in a ball of its own."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, pairwise
from typing import Any

from flint import acb, acb_poly, arb, ctx, fmpz_poly

from .balls import precisions

ISOLATION_BITS = 64

_LEAST_GUESSED_DEGREE = 64
"""Below this, FLINT's own search is over before NumPy is imported."""

_GUESSED_BITS = 128


def isolate(polynomial: fmpz_poly) -> tuple[acb, ...]:
    """Return the real roots, ascending and exactly real, then the conjugate pairs by real part, lower root first."""
    # An even polynomial often has roots with equal real parts, and FLINT halves its degree.
    if polynomial.degree() >= _LEAST_GUESSED_DEGREE and any(polynomial.coeffs()[1::2]):
        from .root_guesses import guessed_roots

        found = proved_roots(polynomial, guessed_roots(polynomial))
        if found:
            return found
    with ctx.workprec(ISOLATION_BITS):
        pairs: Any = polynomial.complex_roots()  # the stub leaves out the multiplicities
    return _in_order(ball for ball, _ in pairs)


def proved_roots(polynomial: fmpz_poly, guesses: Sequence[complex]) -> tuple[acb, ...] | None:
    """Return the balls of `isolate` from a guess at each root, or None if the guesses are not good enough.

    Each ball holds a root. If there are as many as the degree and no two meet, each holds one, and one that is its own
    mirror image holds a real one.
    """
    balls: list[acb] = []
    waiting = [acb(z) for z in guesses if z.imag >= 0]
    for bits in precisions(2 * _GUESSED_BITS + 2 * polynomial.degree(), 32 * polynomial.degree() + 1024):
        with ctx.workprec(bits):
            enclosed = acb_poly(polynomial)
            tried = [(point, next(newton_balls(enclosed, point, _GUESSED_BITS, steps=6), None)) for point in waiting]
        balls += [ball for _, ball in tried if ball is not None]
        waiting = [point for point, ball in tried if ball is None]
    real = [z for z in balls if z.imag.mid().is_zero()]
    upper = [z for z in balls if z.imag > 0]
    if len(real) + 2 * len(upper) != polynomial.degree() or any(z.overlaps(w) for z, w in combinations(balls, 2)):
        return None
    found = _in_order([*(acb(z.real) for z in real), *upper])
    # Indices are stored in files, so a tie between real parts must always be broken in the same way.
    return None if any(z.real.overlaps(w.real) for z, w in pairwise(found[len(real) :: 2])) else found


def newton_balls(polynomial: acb_poly, point: acb, bits: int, steps: int) -> Iterator[acb]:
    """Yield the balls, accurate to `bits` bits and each holding some root, that Newton's method finds from `point`."""
    derivative = polynomial.derivative()
    for _ in range(steps):
        step = polynomial(point) / derivative(point)
        # Some root lies within degree · |f / f'| of any point.
        error = arb(0, (polynomial.degree() * abs(step)).abs_upper())
        ball = point + acb(error, error)
        if ball.rel_accuracy_bits() >= bits:
            yield ball
        if step.contains(0):
            break
        point = (point - step).mid()


def _in_order(balls: Iterable[acb]) -> tuple[acb, ...]:
    roots = list(balls)
    real = sorted((z for z in roots if z.imag.is_zero()), key=lambda z: z.real.mid())
    upper = sorted((z for z in roots if z.imag > 0), key=lambda z: (z.real.mid(), z.imag.mid()))
    return (*real, *(ball for z in upper for ball in (z.conjugate(exact=True), z)))
