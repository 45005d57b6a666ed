"""The rationals, with matrices on FLINT."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from flint import arb_mat, ctx, fmpq, fmpq_mat, fmpz, fmpz_mat, nmod_mat

from .matrix import Field, Matrix, Scalar

PRIME = 2**61 - 1
"""Independence modulo this prime proves independence over Q. Dependence proves nothing."""

_LARGE = 24
"""From this size, a product with a vector is quicker in integers."""


@dataclass(frozen=True)
class Rationals(Field):
    def __call__(self, value: Scalar) -> fmpq:
        return fmpq(value)

    @property
    def is_rational(self) -> bool:
        return True

    def matrix(self, nrows: int, ncols: int, entries: Iterable[Scalar]) -> Matrix:
        return RationalMatrix(fmpq_mat(nrows, ncols, list(entries)))

    def zeros(self, nrows: int, ncols: int) -> Matrix:
        return RationalMatrix(fmpq_mat(nrows, ncols))

    def sparse(self, nrows: int, ncols: int, entries: Mapping[tuple[int, int], Scalar]) -> Matrix:
        data = fmpq_mat(nrows, ncols)
        for position, entry in entries.items():
            data[position] = entry
        return RationalMatrix(data)


QQ = Rationals()


class RationalMatrix(Matrix):
    def __init__(self, data: fmpq_mat) -> None:
        self.field, self.nrows, self.ncols, self.data = QQ, data.nrows(), data.ncols(), data

    def __reduce__(self) -> tuple[type[Matrix], tuple[fmpq_mat]]:
        return RationalMatrix, (self.data,)

    def __eq__(self, other: object) -> bool:
        return self.data == other.data if isinstance(other, RationalMatrix) else super().__eq__(other)

    __hash__ = Matrix.__hash__

    def entries(self) -> list[Scalar]:
        return self.data.entries()

    def __getitem__(self, position: tuple[int, int]) -> Scalar:
        return self.data[position]

    def enclosed(self) -> arb_mat:
        return arb_mat(self.data)

    def is_zero(self) -> bool:
        return self.data == fmpq_mat(self.nrows, self.ncols)

    def rows(self, indices: Iterable[int]) -> Matrix:
        wanted = list(indices)
        if wanted == list(range(self.nrows)):
            return self
        if 4 * len(wanted) < self.nrows:
            return QQ.matrix(len(wanted), self.ncols, [self.data[i, j] for i in wanted for j in range(self.ncols)])
        table = self.tolist()
        return QQ.from_rows([table[i] for i in wanted], self.ncols)

    @property
    def T(self) -> Matrix:
        return RationalMatrix(self.data.transpose())

    def __add__(self, other: Matrix) -> Matrix:
        return RationalMatrix(self.data + other.data) if isinstance(other, RationalMatrix) else super().__add__(other)

    def __mul__(self, factor: Scalar) -> Matrix:
        return RationalMatrix(self.data * fmpq(factor))

    def __matmul__(self, other: Matrix) -> Matrix:
        if not isinstance(other, RationalMatrix):
            return super().__matmul__(other)
        if min(self.nrows, other.ncols) == 1 and self.ncols >= _LARGE and max(self.nrows, other.ncols) >= _LARGE:
            # Vectors often meet one matrix in a row, and FLINT would clear its denominators anew for each.
            (left, a), (right, b) = self._integers, other._integers
            return RationalMatrix(fmpq_mat(left * right) / (a * b))
        return RationalMatrix(self.data * other.data)

    @cached_property
    def _integers(self) -> tuple[fmpz_mat, fmpz]:
        return self.data.numer_denom()

    def rref(self) -> tuple[Matrix, tuple[int, ...]]:
        if self.nrows >= self.ncols and self.rank() == self.ncols:
            return QQ.identity(self.ncols), tuple(range(self.ncols))
        data, rank = self.data.rref()
        return RationalMatrix(data).rows(range(rank)), _leading_positions(data, rank)

    def rank(self) -> int:
        full = min(self.shape)
        return full if residues(self).rank() == full else self.data.rank()

    def pivots(self) -> tuple[int, ...]:
        leading = tuple(range(min(self.shape)))
        return leading if pivots_modulo_prime(residues(self)) == leading else super().pivots()

    def det(self) -> Scalar:
        return self.data.det()

    def charpoly(self) -> list[Scalar]:
        return self.data.charpoly().coeffs()

    def solve(self, right: Matrix) -> Matrix | None:
        if not isinstance(right, RationalMatrix) or not 0 < self.ncols <= self.nrows:
            return super().solve(right)
        rows = pivots_modulo_prime(residues(self).transpose())
        if len(rows) < self.ncols:
            return super().solve(right)
        if self.nrows == self.ncols:
            return RationalMatrix(self.data.solve(right.data))
        # A tall system that has a solution at all often has a short one, at which Dixon's lifting stops early.
        square, part = flint_matrix(self.rows(rows)), flint_matrix(right.rows(rows))
        solution = RationalMatrix(square.solve(part, algorithm="dixon"))  # type: ignore[call-arg]  # stubs lag
        return solution if self @ solution == right else None

    def leading_columns(self) -> tuple[int, ...]:
        """Return the pivots of an elimination that always divides by the largest entry of the row in hand."""
        if self.nrows >= self.ncols and self.rank() == self.ncols:
            return tuple(range(self.ncols))
        rest: Matrix = self
        chosen = []
        for i in range(self.nrows):
            row = rest.row(i)
            if not row.is_zero():
                sizes = [abs(x) for x in row.entries()]
                chosen.append(sizes.index(max(sizes)))
                rest = rest - rest.column(chosen[-1]) @ (row * (1 / row[0, chosen[-1]]))
        return tuple(sorted(chosen))


def flint_matrix(matrix: Matrix) -> fmpq_mat:
    if not isinstance(matrix, RationalMatrix):
        raise TypeError(f"expected a rational matrix, not one over {matrix.field}")
    return matrix.data


def denominator(matrix: Matrix) -> int:
    """Return the least common denominator of a rational matrix."""
    return int(flint_matrix(matrix).numer_denom()[1])


def from_integers(matrix: fmpz_mat) -> Matrix:
    return RationalMatrix(fmpq_mat(matrix))


def residues(matrix: Matrix) -> nmod_mat:
    """Return an integer multiple of a rational matrix, modulo `PRIME`."""
    return nmod_mat(flint_matrix(matrix).numer_denom()[0], PRIME)


def pivots_modulo_prime(matrix: nmod_mat) -> tuple[int, ...]:
    return _leading_positions(*matrix.rref())


def _leading_positions(echelon: fmpq_mat | nmod_mat, rank: int) -> tuple[int, ...]:
    positions, column = [], 0
    for row in range(rank):
        while not echelon[row, column]:
            column += 1
        positions.append(column)
    return tuple(positions)


def approximate_solution(matrix: Matrix, right: Matrix, bits: int) -> Matrix:
    """Solve an invertible rational system in floating point with `bits` bits, or exactly if that breaks down."""
    with ctx.workprec(bits):
        entries = matrix.enclosed().solve(right.enclosed(), nonstop=True, algorithm="approx").entries()
    if not all(x.is_finite() for x in entries):
        return matrix.divide(right)
    return QQ.matrix(*right.shape, [x.mid().fmpq() for x in entries])


def primitive(matrix: Matrix) -> Matrix:
    """Return the positive multiple of a rational matrix whose entries are coprime integers."""
    content = fmpq(0)
    integers = from_integers(flint_matrix(matrix).numer_denom()[0])
    for entry in integers.entries():
        content = content.gcd(entry)
        if content == 1:
            break
    return integers * (1 / content) if content else integers


def height_bits(matrix: Matrix) -> int:
    """Return the length in bits of the longest numerator or denominator of a rational matrix."""
    return max((entry.height_bits() for entry in matrix.entries()), default=0)


def squared_norm(matrix: Matrix) -> Scalar:
    """Return the sum of the squares of the entries."""
    return sum((entry * entry for entry in matrix.entries()), matrix.field(0))
