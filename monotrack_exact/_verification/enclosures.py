"""A gain and its loop in real balls, whether the gain is rational, in a number field or in product form."""

from __future__ import annotations

from typing import NamedTuple

from flint import arb, arb_mat, fmpq

from .._algebra.balls import exact_value
from .._algebra.decimals import round_significant
from .._algebra.matrix import Matrix
from .._algebra.product_form import ProductForm, RealMatrix
from .._algebra.rational import QQ, flint_matrix
from .._geometry.system import System


class LoopBalls(NamedTuple):
    """A + BF and C + DF."""

    dynamics: arb_mat
    output: arb_mat


def enclosed(matrix: RealMatrix) -> arb_mat:
    """Enclose a real matrix at the working precision. If that is too low, the balls are infinitely wide."""
    if isinstance(matrix, ProductForm):
        nrows, ncols = matrix.shape
        balls = matrix.balls()
        return arb_mat(nrows, ncols, [arb(0, float("inf"))] * (nrows * ncols)) if balls is None else balls
    if matrix.field.is_rational:
        return arb_mat(flint_matrix(matrix))
    return arb_mat(*matrix.shape, [x.ball().real for x in matrix.entries()])


def loop_balls(system: System, F: RealMatrix) -> LoopBalls:
    gain = enclosed(F)
    return LoopBalls(enclosed(system.A) + enclosed(system.B) * gain, enclosed(system.C) + enclosed(system.D) * gain)


def midpoints(balls: arb_mat) -> Matrix:
    return QQ.matrix(balls.nrows(), balls.ncols(), map(exact_value, balls.entries()))


def row_of(matrix: arb_mat, index: int) -> arb_mat:
    return arb_mat([[matrix[index, k] for k in range(matrix.ncols())]])


def largest(matrix: arb_mat) -> arb:
    """An exact upper bound on the magnitude of the entries."""
    return max((x.abs_upper() for x in matrix.entries()), default=arb(0))


def upper_bound(value: arb, digits: int = 3) -> fmpq:
    """A short decimal that is at least the magnitude of a finite ball."""
    return round_significant(exact_value(value.abs_upper()), digits, "up")
