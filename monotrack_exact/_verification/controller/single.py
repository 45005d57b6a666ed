"""A discrete controller with its coefficients in single precision.

At a short period a slow state has a coefficient such as 0.99999, of which a float keeps two digits that matter. So its
change, with the coefficient −0.00001, is what is rounded and stored.
"""

from __future__ import annotations

import struct
from dataclasses import replace

from flint import fmpq

from ..._algebra.linear.matrix import Matrix
from ..._algebra.linear.rational import QQ
from ..._algebra.named_roots.product_form import RealMatrix
from ..._errors import InputError
from ..loop.controller import LinearController

_SMALLEST_NORMAL = 2.0**-126
"""Many processors read anything less as zero."""
_SPACING = fmpq(1, 2**23)
"""The greatest relative distance between neighbouring floats."""


def as_single(value: fmpq | float) -> float:
    """Return the nearest float, as the double of the same value."""
    try:
        (nearest,) = struct.unpack("<f", struct.pack("<f", float(value)))
    except OverflowError:
        raise InputError("a number of this controller is beyond the range of floats; rescale its signals") from None
    return float(nearest) if abs(nearest) >= _SMALLEST_NORMAL else 0.0


def _exact_single(value: fmpq) -> fmpq:
    return fmpq(*as_single(value).as_integer_ratio())


def single_inside(low: fmpq, high: fmpq) -> tuple[fmpq, fmpq]:
    """Return floats next to the two ends of a range, and inside it."""
    least, greatest = _exact_single(low), _exact_single(high)
    if least < low:
        least = _exact_single(least + abs(least) * _SPACING)
    if greatest > high:
        greatest = _exact_single(greatest - abs(greatest) * _SPACING)
    if not low <= least < greatest <= high:
        raise InputError("the limits of an input are too close to each other, or to 0, for floats")
    return least, greatest


def is_advanced_by_change(A: Matrix) -> list[bool]:
    """Return for each state whether its own coefficient is nearer to 1 than to 0."""
    return [bool(2 * A[i, i] > 1) for i in range(A.nrows)]


def single_dynamics(A: Matrix) -> Matrix:
    """Return the exact A that the stored floats amount to."""
    ones = QQ.diagonal(list(map(int, is_advanced_by_change(A))))
    return _rounded(A - ones) + ones


def in_singles(controller: LinearController) -> LinearController:
    """Return a rational controller with the exact values that its stored floats amount to."""
    return replace(controller.converted(_rounded), A=single_dynamics(controller.A))


def _rounded(matrix: RealMatrix) -> Matrix:
    return QQ.matrix(*matrix.shape, [_exact_single(entry) for entry in matrix.expand().entries()])
