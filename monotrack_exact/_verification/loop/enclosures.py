"""A gain and its loop in real balls, whether the gain is rational, in a number field or in product form."""

from __future__ import annotations

from typing import NamedTuple

from flint import arb, arb_mat, ctx, fmpq

from ..._algebra.linear.matrix import Matrix
from ..._algebra.linear.rational import QQ
from ..._algebra.named_roots.product_form import RealMatrix
from ..._algebra.numbers.balls import exact_value, precisions
from ..._algebra.numbers.decimals import round_significant
from ..._geometry.system import System

FIRST_LOOP_BITS = 256
"""The precision of the first attempt, at which Routh's test decides almost every loop."""
MOST_LOOP_BITS = 2048
"""The precision past which a question about an irrational loop is left to its number field."""


class LoopBalls(NamedTuple):
    """A + BF and C + DF."""

    dynamics: arb_mat
    output: arb_mat


def loop_balls(system: System, F: RealMatrix) -> LoopBalls:
    gain = F.enclosed()
    return LoopBalls(system.A.enclosed() + system.B.enclosed() * gain, system.C.enclosed() + system.D.enclosed() * gain)


def stability_in_balls(system: System, F: RealMatrix) -> bool | None:
    """Prove or refute that A + BF is stable, which balls do quickly unless a pole is on the boundary."""
    for bits in precisions(FIRST_LOOP_BITS, MOST_LOOP_BITS):
        with ctx.workprec(bits):
            verdict = system.region.holds_in_balls(loop_balls(system, F).dynamics.charpoly().coeffs())
        if verdict is not None:
            return verdict
    return None


def midpoints(balls: arb_mat) -> Matrix:
    return QQ.matrix(balls.nrows(), balls.ncols(), map(exact_value, balls.entries()))


def row_of(matrix: arb_mat, index: int) -> arb_mat:
    return arb_mat([[matrix[index, k] for k in range(matrix.ncols())]])


def largest(matrix: arb_mat) -> arb:
    """Return an exact upper bound on the magnitude of the entries."""
    return max((x.abs_upper() for x in matrix.entries()), default=arb(0))


def upper_bound(value: arb, digits: int = 3) -> fmpq:
    """Return a short decimal that is at least the magnitude of a finite ball."""
    return round_significant(exact_value(value.abs_upper()), digits, "up")
