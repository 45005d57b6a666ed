"""The zero polynomial as it is found by hand: eliminate with constant pivots, and take minors of what is left."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations, product
from typing import NamedTuple, TypeAlias

from flint import fmpq_poly

from ..._algebra.linear.rational import QQ
from ..._errors import ProofFailed
from ..._geometry.structure import Structure
from ..._geometry.system import System
from .scaling import small_multiple

Polynomials: TypeAlias = list[list[fmpq_poly]]


class Minor(NamedTuple):
    rows: tuple[int, ...]
    columns: tuple[int, ...]
    value: fmpq_poly


@dataclass(frozen=True)
class Reduction:
    """`pivots` are positions in the `pencil`. The `remainder` has the same zeros, and no row or column that is zero.

    `minors` are of the order of its normal rank, and enough of them that their gcd is the zero polynomial. There are
    none if nothing remains. `scaled` says that rows of the remainder have been multiplied by constants.
    """

    pencil: Polynomials
    pivots: list[tuple[int, int]]
    remainder: Polynomials
    scaled: bool
    minors: list[Minor]


def reduced_pencil(structure: Structure) -> Reduction:
    """For a small plant: there may be exponentially many minors to try."""
    pencil = polynomial_pencil(structure.system)
    left, pivots = [list(row) for row in pencil], []
    while pivot := _pivot(left):
        i, j = pivot
        left = [[x - row[j] * y / left[i][j] for x, y in zip(row, left[i], strict=True)] for row in left]
        pivots.append(pivot)
    rows = [[x for j, x in enumerate(row) if any(other[j] for other in left)] for row in left if any(row)]
    remainder = [row if all(x.denom() == 1 for x in row) else _in_small_numbers(row) for row in rows]
    order = structure.system.n + len(structure.infinite_orders) - len(pivots)
    return Reduction(
        pencil, pivots, remainder, remainder != rows, _minors(remainder, order, structure.zeros.polynomial)
    )


def polynomial_pencil(system: System) -> Polynomials:
    rows = enumerate(system.pencil(0).tolist())
    return [[fmpq_poly([x, -(i == j < system.n)]) for j, x in enumerate(row)] for i, row in rows]


def _pivot(matrix: Polynomials) -> tuple[int, int] | None:
    """One in a row or a column of constants keeps every degree at most 1. Take that which makes the least work."""
    candidates = []
    for (i, row), (j, column) in product(enumerate(matrix), enumerate(zip(*matrix, strict=True))):
        if row[j] and any(all(x.degree() < 1 for x in line) for line in (row, column)):
            changed = (sum(map(bool, row)) - 1) * (sum(map(bool, column)) - 1)
            candidates.append((changed and row[j][0].height_bits(), changed, i, j))
    return min(candidates)[2:] if candidates else None


def _in_small_numbers(row: list[fmpq_poly]) -> list[fmpq_poly]:
    return list(map(fmpq_poly, small_multiple(QQ.from_rows([[x[0], x[1]] for x in row])).tolist()))


def _minors(matrix: Polynomials, order: int, zeros: fmpq_poly) -> list[Minor]:
    found, common = list[Minor](), fmpq_poly([] if order else [1])
    choices = (combinations(range(size), order) for size in (len(matrix), len(matrix[0]) if matrix else 0))
    for rows, columns in product(*choices):
        if common == zeros:
            break
        value = _determinant([[matrix[i][j] for j in columns] for i in rows])
        if value and common.gcd(value) != common:
            found.append(Minor(rows, columns, value))
            common = common.gcd(value)
    if common != zeros:
        raise ProofFailed("The derivation", "its minors do not give the zero polynomial")
    return found


def _determinant(matrix: Polynomials) -> fmpq_poly:
    """Bareiss's elimination, whose divisions are exact."""
    previous, sign = fmpq_poly([1]), 1
    while matrix:
        k = next((k for k, row in enumerate(matrix) if row[0]), None)
        if k is None:
            return fmpq_poly([])
        (pivot, *lead), others = matrix[k], matrix[:k] + matrix[k + 1 :]
        matrix = [[(pivot * x - row[0] * y) / previous for x, y in zip(row[1:], lead, strict=True)] for row in others]
        previous, sign = pivot, sign * (-1) ** k
    return previous * sign
