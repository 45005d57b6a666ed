"""Certified ball arithmetic. It proves that numbers are non-zero and gives their digits. It never proves a zero."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeVar

from flint import acb_mat, arb, ctx, fmpq

from ..._errors import Undecided
from ..._limits import MAX_BALL_BITS
from ..linear.matrix import Matrix
from ..linear.rational import flint_matrix

T = TypeVar("T")


def precisions(start: int = 128, limit: int = MAX_BALL_BITS) -> Iterator[int]:
    """Yield `start` and its doubles up to `limit`."""
    yield start
    bits = 2 * start
    while bits <= limit:
        yield bits
        bits *= 2


def proved_sign(value: arb | fmpq) -> int:
    """Return 1 or −1 for a value that is proved positive or negative, and otherwise 0."""
    if value > 0:
        return 1
    if value < 0:
        return -1
    return 0


def refine(attempt: Callable[[], T | None], question: str, start: int = 128) -> T:
    """Run `attempt` at rising working precision until it returns something. The global precision is restored."""
    for bits in precisions(start, max(MAX_BALL_BITS, 8 * start)):
        with ctx.workprec(bits):
            result = attempt()
        if result is not None:
            return result
    raise Undecided(f"Could not {question} with {bits} bits of certified arithmetic.")


def ball_matrix(matrix: Matrix) -> acb_mat:
    """Enclose a rational matrix at the working precision."""
    return acb_mat(flint_matrix(matrix))


def exact_value(point: arb) -> fmpq:
    """Return the midpoint of a ball as a rational."""
    mantissa, exponent = point.mid().man_exp()
    return fmpq(mantissa) * fmpq(2) ** int(exponent)


def certified_pivots(matrix: acb_mat) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Return columns that are proved independent, taken greedily from the left, and the rows of their minor.

    A column that is passed over is only suspected of depending on the earlier ones.
    """
    columns: list[int] = []
    rows: list[int] = []
    for j in range(matrix.ncols()):
        candidates = [i for i in range(matrix.nrows()) if i not in rows and not matrix[i, j].contains(0)]
        if candidates:
            pivot = max(candidates, key=lambda i: matrix[i, j].rel_accuracy_bits())
            multipliers = acb_mat([[matrix[i, j] / matrix[pivot, j]] for i in range(matrix.nrows())])
            matrix = matrix - multipliers * acb_mat([[matrix[pivot, k] for k in range(matrix.ncols())]])
            columns.append(j)
            rows.append(pivot)
    return tuple(columns), tuple(rows)
