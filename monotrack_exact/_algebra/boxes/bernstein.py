"""A quotient of polynomials on a box, by their exact Bernstein coefficients.

Where those of the denominator are positive, the quotient lies between the least and the greatest quotient of
corresponding coefficients. The coefficients at the corners are values, and all of them tend to values as a box shrinks.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import comb, lcm, prod
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq, fmpq_mpoly, fmpq_poly
from numpy.typing import NDArray

from ..linear.rational import QQ, primitive
from .pieces import Box, Point, Work, halved

Integers: TypeAlias = NDArray[Any]
"""Python's integers, of any length, with an axis for each variable."""

_OVERHEAD = 8_000
"""The work that halving costs, however few the coefficients are."""
_SHORT_BITS = 512
"""An operation on integers counts once more for every so many bits."""


@dataclass(frozen=True, eq=False)
class Bernstein:
    """`above` / `below`. For a polynomial, `below` is one positive integer."""

    box: Box
    above: Integers
    below: Integers
    work: Work

    @staticmethod
    def of(numerator: fmpq_mpoly, denominator: fmpq_mpoly, box: Box, work: Work) -> Bernstein:
        """Return the quotient on a box. The polynomials may have further variables, which must not occur."""
        degrees = zip(numerator.degrees()[: len(box)], denominator.degrees()[: len(box)], strict=True)
        shape = [max(int(a), int(b), 0) + 1 for a, b in degrees]
        work.spend(prod(shape) * sum(shape))
        above, above_scale = _coefficients(numerator, shape, box)
        below, below_scale = _coefficients(denominator, [1] * len(box) if denominator.is_constant() else shape, box)
        if below.flat[0] < 0:
            above, below = -above, -below
        ratio = above_scale / below_scale
        return Bernstein(box, above * int(ratio.p), below * int(ratio.q), work)

    @cached_property
    def lower(self) -> fmpq | None:
        """The least quotient of coefficients, or None if the denominator is not proved positive."""
        if self.below.size == 1:
            return fmpq(self.above.min(), self.below.item())
        if self.below.min() <= 0:
            return None
        least = self.reached or fmpq(0)
        while True:  # Dinkelbach's iteration
            excess = self._excess_over(least)
            if excess.min() >= 0:
                return least
            least = fmpq(self.above.flat[excess.argmin()], self.below.flat[excess.argmin()])

    def _excess_over(self, level: fmpq) -> Integers:
        """Return a positive multiple of the coefficients of `above` − level · `below`."""
        return np.asarray(self.above * int(level.q) - self.below * int(level.p))

    @property
    def reached(self) -> fmpq | None:
        return self.lowest_corner[0]

    @cached_property
    def lowest_corner(self) -> tuple[fmpq, Point]:
        """The least value at a corner, and that corner."""
        corners = np.ix_(*[[0, -1][:length] for length in self.above.shape])
        above, below = (part[corners] for part in np.broadcast_arrays(self.above, self.below))
        value, ends = min((fmpq(above.item(index), below.item(index)), index) for index in np.ndindex(above.shape))
        return value, tuple(side[end] for side, end in zip(self.box, ends, strict=True))

    def halves(self) -> list[Bernstein]:
        """Return the halves across the direction in which the coefficients bend most, since they err by that."""
        above, below = self.above, self.below
        if self.lower is None:
            excess = below
        elif below.size > 1:
            excess = self._excess_over(self.lower)
        else:
            excess = above
        self.work.spend(_OVERHEAD + excess.size * sum(excess.shape) * (1 + excess.max().bit_length() // _SHORT_BITS))
        bends = [np.abs(np.diff(excess, 2, axis)).max(initial=0) for axis in range(excess.ndim)]
        axis = bends.index(max(bends))
        shift = above.shape[axis] - 1
        belows = _subdivided(below, axis) if below.size > 1 else [below << shift] * 2
        return [
            Bernstein(*parts, self.work)
            for parts in zip(halved(self.box, axis), _subdivided(above, axis), belows, strict=True)
        ]


def _coefficients(polynomial: fmpq_mpoly, shape: list[int], box: Box) -> tuple[Integers, fmpq]:
    """Return integers, and the positive factor that makes them the Bernstein coefficients."""
    common = lcm(*(int(c.q) for c in polynomial.coeffs()))
    integers, scale = np.zeros(shape, dtype=object), fmpq(1, common)
    for powers, c in polynomial.terms():
        integers[tuple(map(int, powers[: len(box)]))] = int((c * common).p)
    for length, (low, high) in zip(shape, box, strict=True):
        # x^k (1 + t)^d at x = (low + high t) / (1 + t) has the k-th power's coefficients, times binomials.
        images = [fmpq_poly([low, high]) ** k * fmpq_poly([1, 1]) ** (length - 1 - k) for k in range(length)]
        change = primitive(QQ.from_rows([[x[i] / comb(length - 1, i) for i in range(length)] for x in images]))
        integers = np.tensordot(integers, np.array([[int(x) for x in row] for row in change.tolist()], object), (0, 0))
        scale /= change[0, 0]
    return integers, scale


def _subdivided(coefficients: Integers, axis: int) -> list[Integers]:
    """Return the coefficients on both halves, times 2^degree, by de Casteljau's scheme."""
    rows, left, right = np.moveaxis(coefficients, axis, 0), [], []
    while len(rows):
        steps_left = len(rows) - 1
        left.append(rows[:1] << steps_left)
        right.append(rows[-1:] << steps_left)
        rows = rows[:-1] + rows[1:]
    return [np.moveaxis(np.concatenate(half), 0, axis) for half in (left, right[::-1])]
