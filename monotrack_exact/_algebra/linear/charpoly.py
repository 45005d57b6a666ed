"""Characteristic polynomials of rational matrices, using their structure where that is cheaper."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache, reduce
from math import prod
from typing import NamedTuple

from flint import fmpq_poly, fmpz, fmpz_poly

from .krylov import horner_terms
from .matrix import Matrix, vstack
from .rational import QQ, flint_matrix
from .subspace import Subspace
from .updated import Updated

_LEAST_ORDER_FOR_LONG_ROWS = 30
_MOST_LONG_ROWS = 5
_LONG_ROW_BITS = 512
_LONG_ROW_FACTOR = 4
"""A row counts as long if its numbers are within this factor of the longest."""


@lru_cache(maxsize=2)  # the checks of one loop ask for it in turn
def charpoly(A: Matrix) -> fmpq_poly:
    """Return det(sI − A), as the product over the diagonal blocks of its finest block triangular form."""
    blocks = (_block(A, indices) for indices in _components(A, directed=True))
    return prod(map(_block_charpoly, blocks), start=fmpq_poly([1]))


def _block_charpoly(A: Matrix) -> fmpq_poly:
    """Treat a few rows of far longer numbers, such as a predictor's in a chain of delays, as an update of the rest."""
    if A.nrows >= _LEAST_ORDER_FOR_LONG_ROWS:
        bits = [max(entry.height_bits() for entry in row) for row in A.tolist()]
        long_rows = [i for i, own in enumerate(bits) if own * _LONG_ROW_FACTOR > max(bits)]
        if len(long_rows) <= _MOST_LONG_ROWS and max(bits) >= _LONG_ROW_BITS:
            B, F = QQ.selector(A.nrows, long_rows), A.rows(long_rows)
            return _charpoly_in_parts(A - B @ F, B, F)
    return flint_matrix(A).charpoly()


def updated_charpoly(A: Matrix, B: Matrix, F: Matrix) -> fmpq_poly:
    """Return det(sI − A − BF).

    FLINT's cost grows with n times the longest entry, although only m rows of long numbers enter any term, and BF
    fills in the zeros of A. For a thin update that is long, or one of an A that splits into blocks, it is far cheaper
    to use det(sI − A − BF) = det(a I − F adj(sI − A) B) / a^(m−1), with a = det(sI − A).
    """
    if not _is_cheaper_in_parts(A, B, F):
        return charpoly(A + B @ F)
    return _charpoly_in_parts(A, B, F)


def _charpoly_in_parts(A: Matrix, B: Matrix, F: Matrix) -> fmpq_poly:
    """Return det(sI − A − BF) from F (sI − A)⁻¹ B."""
    # Integers throughout: a rational polynomial would pay for a long gcd in every operation.
    open_loop, numerators = _transfer(_resolvents(A, B), F)
    m, scale = B.ncols, reduce(fmpz.lcm, (entry.denom() for entry in numerators))
    rows = [[((open_loop * int(i == j) - numerators[i * m + j]) * scale).numer() for j in range(m)] for i in range(m)]
    # Bareiss' elimination. Every k×k minor is a multiple of a^(k−1), so entries keep degree n and no pivot is zero.
    previous = open_loop
    while len(rows) > 1:
        (pivot, *lead), *rest = map(_without_content, rows)
        rows = [[(pivot * x - row[0] * y) // previous for x, y in zip(row[1:], lead, strict=True)] for row in rest]
        (previous,) = _without_content([pivot])
    return fmpq_poly(rows[0][0], rows[0][0].leading_coefficient())


def _is_cheaper_in_parts(A: Matrix, B: Matrix, F: Matrix) -> bool:
    """Return whether the update is thin, and either its numbers are long or A splits. The ratios were measured."""
    n, m = B.shape
    if not 0 < m <= n // 6:
        return False
    if m <= 6 and _integer_bits(B) + _integer_bits(F) >= 2 * _integer_bits(A):
        return True
    return m <= n // 10 and 2 * max(map(len, _components(A, directed=False))) <= n


def _without_content(row: list[fmpz_poly]) -> list[fmpz_poly]:
    """Return the row over its common factor, which is long, and which a monic result does not need."""
    content = reduce(fmpz.gcd, (entry.content() for entry in row))
    return [entry // content for entry in row]


def restricted_charpoly(loop: Updated, space: Subspace) -> fmpq_poly:
    """Return the characteristic polynomial of `loop` on an invariant subspace."""
    if space.dimension <= space.codimension:
        return charpoly(space.restrict(loop.expand()))
    # A is often sparse, or has short numbers, where the restriction is neither.
    return updated_charpoly(loop.A, loop.B, loop.F) / charpoly(loop.on_quotient(space))


class _Resolvent(NamedTuple):
    """(sI − A)⁻¹ B on some states that no others touch, as `numerators` over a primitive `denominator`.

    `numerators` has the coefficients of s⁰, s¹, … side by side.
    """

    states: list[int]
    numerators: Matrix
    denominator: fmpz_poly


@lru_cache(maxsize=2)  # gains are often tried in a row
def _resolvents(A: Matrix, B: Matrix) -> list[_Resolvent]:
    """Return (sI − A)⁻¹ B on each diagonal block of A."""
    found = []
    for states in _components(A, directed=False):
        block = _block(A, states)
        polynomial = charpoly(block).numer()
        terms = horner_terms(B.rows(states).T, polynomial.coeffs(), block.T)[1:]
        found.append(_Resolvent(states, vstack(*terms).T, polynomial))
    return found


def _transfer(parts: Sequence[_Resolvent], F: Matrix) -> tuple[fmpz_poly, list[fmpq_poly]]:
    """Return the denominator of F (sI − A)⁻¹ B and its numerators, row by row. Halving keeps most products short."""
    if len(parts) == 1:
        m, (states, numerators, denominator) = F.nrows, parts[0]
        return denominator, [
            fmpq_poly(row[j::m]) for row in (F.columns(states) @ numerators).tolist() for j in range(m)
        ]
    middle = len(parts) // 2
    a, left = _transfer(parts[:middle], F)
    b, right = _transfer(parts[middle:], F)
    return a * b, [x * b + y * a for x, y in zip(left, right, strict=True)]


def _integer_bits(A: Matrix) -> int:
    return max(map(fmpz.bit_length, flint_matrix(A).numer_denom()[0].entries()), default=0)


def _block(A: Matrix, indices: Sequence[int]) -> Matrix:
    size = len(indices)
    return A if size == A.nrows else QQ.matrix(size, size, [A[i, j] for i in indices for j in indices])


@lru_cache(maxsize=2)
def _pattern(A: Matrix) -> list[tuple[int, int]]:
    """Return bit masks of the non-zero entries in each row and its column."""
    n, marks = A.nrows, "".join(["1" if entry else "0" for entry in A.entries()])
    return [(int(marks[i * n : (i + 1) * n][::-1], 2), int(marks[i::n][::-1], 2)) for i in range(n)]


def _components(A: Matrix, directed: bool) -> list[list[int]]:
    """Group the indices that reach each other through non-zero entries (Warshall's closure on bit masks)."""
    reach = [1 << i | row | (0 if directed else column) for i, (row, column) in enumerate(_pattern(A))]
    for k in range(A.nrows):
        through = reach[k]
        reach = [mask | through if mask >> k & 1 else mask for mask in reach]
    components: dict[int, list[int]] = {}
    for index, mask in enumerate(reach):
        components.setdefault(mask, []).append(index)
    return list(components.values())
