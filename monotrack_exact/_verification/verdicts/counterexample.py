"""Rational initial states from which an error is not monotonic."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from flint import arb_mat, fmpq

from ..._algebra.linear.matrix import Matrix
from ..._algebra.linear.rational import QQ
from ..._algebra.numbers.decimals import leading_exponent, round_at
from ..loop.enclosures import largest, midpoints

_GRAZING_DIGITS = 6
"""A grazing error starts about this many powers of ten below its slope."""


@dataclass(frozen=True)
class NonMonotonicStart:
    """From ξ(0) = `state` the error of `output` does what `kind` says.

    leaves      It starts at 0, and has the positive slope, or first step, `size`.
    grazes      The same, but it starts at a far smaller positive value, because its row is irrational.
    grows       It has one mode, which grows.
    alternates  It has one mode, which is negative in discrete time.
    """

    output: int
    state: Matrix
    kind: Literal["leaves", "grazes", "grows", "alternates"]
    size: fmpq


def largest_position(row: Matrix) -> int:
    """Return where the first entry of the greatest magnitude stands."""
    sizes = [abs(x) for x in row.entries()]
    return sizes.index(max(sizes))


def leaving_state(output: int, row: Matrix, following: Matrix) -> NonMonotonicStart:
    """For independent rational rows h and h (A + BF), return the steepest state in ker h of at most two entries."""
    pivot = largest_position(row)
    slopes = following - row * (following[0, pivot] / row[0, pivot])
    steepest = largest_position(slopes)
    state = QQ.selector(row.ncols, [steepest]) - QQ.selector(row.ncols, [pivot]) * (row[0, steepest] / row[0, pivot])
    return NonMonotonicStart(output, state if slopes[0, steepest] > 0 else -state, "leaves", abs(slopes[0, steepest]))


def leaving_state_in_balls(
    output: int, row: arb_mat, following: arb_mat, direction: Matrix | None, discrete: bool
) -> NonMonotonicStart | None:
    """Return a state from which the error leaves zero, given enclosures of h and h (A + BF), or None if unproved.

    `direction` is a rational multiple of h, if one is known. Otherwise ker h may hold no rational state, so the state
    is moved just off it, to the side that it leaves for.
    """
    if not (largest(row).is_finite() and largest(following).is_finite()) or all(x.contains(0) for x in row.entries()):
        return None
    h, g = midpoints(row), midpoints(following)
    found = leaving_state(output, h if direction is None else direction, g)
    if not found.size:
        return None
    if direction is not None:
        return found if (following * found.state.enclosed())[0, 0] > 0 else None
    pivot = largest_position(h)
    exponent = leading_exponent(found.size / (abs(h[0, pivot]) + abs(g[0, largest_position(g)]))) - _GRAZING_DIGITS
    entries = [round_at(x, exponent) for x in found.state.entries()]
    entries[pivot] += fmpq(10) ** exponent * (1 if h[0, pivot] > 0 else -1)
    state = QQ.matrix(len(entries), 1, entries)
    start, after = ((rows * state.enclosed())[0, 0] for rows in (row, following))
    grows = after > start if discrete else after > 0
    return NonMonotonicStart(output, state, "grazes", found.size) if start > 0 and grows else None
