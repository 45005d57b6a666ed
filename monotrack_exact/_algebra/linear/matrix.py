"""The one matrix interface, and the algorithms that need nothing but a field.

`Matrix` works over any exact field by plain elimination. `rational.RationalMatrix` overrides the few primitives
with FLINT. Every shape is legal, empty ones included. Matrices are never changed in place.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from flint import arb_mat

Scalar: TypeAlias = Any
"""An element of a `Field`: it has + - * / **, also with ints and fmpq, and is false exactly when it is zero.

Which class it is depends on a value, the field, so only code for one kind of field can name a narrower type.
"""


class Field(ABC):
    """An exact field that contains the rationals, and the factory of its matrices."""

    @abstractmethod
    def __call__(self, value: Scalar) -> Scalar:
        """Return an int, an fmpq or an element of this field as an element of this field."""

    def includes(self, other: Field) -> bool:
        """Whether calling this field converts the elements of `other`."""
        return self == other or other.is_rational

    @property
    def is_rational(self) -> bool:
        return False

    @property
    def degree(self) -> int:
        """The degree over the rationals, for a field of numbers."""
        return 1

    def pivot_cost(self, element: Scalar) -> int:
        """Elimination divides by the cheapest non-zero candidate in a column."""
        return 0

    def pivot_inverse(self, pivot: Scalar) -> Scalar:
        """Return 1 / pivot. Elimination divides by nothing else, so a field can see what it takes to be non-zero."""
        return 1 / pivot

    def matrix(self, nrows: int, ncols: int, entries: Iterable[Scalar]) -> Matrix:
        """Build a matrix from its entries, row by row."""
        return Matrix(self, nrows, ncols, [self(entry) for entry in entries])

    def from_rows(self, rows: Sequence[Sequence[Scalar]], ncols: int | None = None) -> Matrix:
        """Build a matrix from its rows. `ncols` is needed only if there may be none."""
        return self.matrix(len(rows), len(rows[0]) if ncols is None else ncols, [x for row in rows for x in row])

    def zeros(self, nrows: int, ncols: int) -> Matrix:
        return self.matrix(nrows, ncols, [0] * (nrows * ncols))

    def sparse(self, nrows: int, ncols: int, entries: Mapping[tuple[int, int], Scalar]) -> Matrix:
        """Build a matrix from its non-zero entries, by position."""
        return self.matrix(nrows, ncols, [entries.get((i, j), 0) for i in range(nrows) for j in range(ncols)])

    def diagonal(self, values: Sequence[Scalar]) -> Matrix:
        return self.sparse(len(values), len(values), {(i, i): value for i, value in enumerate(values)})

    def identity(self, size: int) -> Matrix:
        return self.diagonal([1] * size)

    def selector(self, size: int, positions: Sequence[int]) -> Matrix:
        """Return the columns `positions` of the identity of order `size`."""
        return self.sparse(size, len(positions), {(row, column): 1 for column, row in enumerate(positions)})


def common_field(matrices: Iterable[Matrix]) -> Field:
    """Return the field of one of the matrices that includes the fields of all the others."""
    first, *others = (matrix.field for matrix in matrices)
    for field in others:
        if not first.includes(field):
            if not field.includes(first):
                raise TypeError(f"neither of {first} and {field} includes the other")
            first = field
    return first


class Matrix:
    """An immutable matrix over an exact field. Operands over a smaller field are converted."""

    def __init__(self, field: Field, nrows: int, ncols: int, entries: list[Scalar]) -> None:
        if len(entries) != nrows * ncols:
            raise ValueError(f"{len(entries)} entries do not fill a {nrows}×{ncols} matrix")
        self.field, self.nrows, self.ncols, self._entries = field, nrows, ncols, entries

    @property
    def shape(self) -> tuple[int, int]:
        return self.nrows, self.ncols

    @property
    def rational(self) -> Matrix | None:
        """The matrix itself, if its field is the rationals."""
        return self if self.field.is_rational else None

    @property
    def field_degree(self) -> int:
        return self.field.degree

    def expand(self) -> Matrix:
        return self

    def enclosed(self) -> arb_mat:
        """Enclose a real matrix at the working precision."""
        return arb_mat(*self.shape, [x.ball().real for x in self._entries])

    def entries(self) -> list[Scalar]:
        """Return the entries, row by row."""
        return list(self._entries)

    def tolist(self) -> list[list[Scalar]]:
        entries = self.entries()
        return [entries[i * self.ncols : (i + 1) * self.ncols] for i in range(self.nrows)]

    def __getitem__(self, position: tuple[int, int]) -> Scalar:
        return self._entries[position[0] * self.ncols + position[1]]

    def __repr__(self) -> str:
        return f"Matrix({self.nrows}×{self.ncols}, {self.tolist()})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Matrix) and self.shape == other.shape and (self - other).is_zero()

    def __hash__(self) -> int:
        return hash(self.shape)

    def is_zero(self) -> bool:
        return not any(self._entries)

    def over(self, field: Field) -> Matrix:
        """Return the same matrix over a field that includes its own."""
        return self if field == self.field else field.matrix(self.nrows, self.ncols, self.entries())

    def rows(self, indices: Iterable[int]) -> Matrix:
        return self.field.from_rows([[self[i, j] for j in range(self.ncols)] for i in indices], self.ncols)

    def columns(self, indices: Iterable[int]) -> Matrix:
        wanted = list(indices)
        if 4 * len(wanted) < self.ncols:
            return self.field.matrix(self.nrows, len(wanted), [self[i, j] for i in range(self.nrows) for j in wanted])
        return self if wanted == list(range(self.ncols)) else self.T.rows(wanted).T

    def row(self, index: int) -> Matrix:
        return self.rows([index])

    def column(self, index: int) -> Matrix:
        return self.columns([index])

    @property
    def T(self) -> Matrix:
        entries = [x for j in range(self.ncols) for x in self._entries[j :: self.ncols]]
        return Matrix(self.field, self.ncols, self.nrows, entries)

    def __add__(self, other: Matrix) -> Matrix:
        if not isinstance(other, Matrix):
            return NotImplemented
        if self.shape != other.shape:
            raise ValueError(f"cannot add matrices of shapes {self.shape} and {other.shape}")
        field = common_field([self, other])
        pairs = zip(self.over(field).entries(), other.over(field).entries(), strict=True)
        return field.matrix(self.nrows, self.ncols, [a + b for a, b in pairs])

    def __neg__(self) -> Matrix:
        return self * -1

    def __sub__(self, other: Matrix) -> Matrix:
        return self + -other

    def __mul__(self, factor: Scalar) -> Matrix:
        """Multiply by an element of this matrix's field."""
        return Matrix(self.field, self.nrows, self.ncols, [x * factor for x in self._entries])

    def __matmul__(self, other: Matrix) -> Matrix:
        if not isinstance(other, Matrix):
            return NotImplemented
        if self.ncols != other.nrows:
            raise ValueError(f"cannot multiply matrices of shapes {self.shape} and {other.shape}")
        field = common_field([self, other])
        zero, columns = field(0), other.over(field).T.tolist()
        products = [
            sum((a * b for a, b in zip(row, column, strict=True) if a and b), zero)
            for row in self.over(field).tolist()
            for column in columns
        ]
        return field.matrix(self.nrows, other.ncols, products)

    def shifted(self, value: Scalar) -> Matrix:
        """Return self − value · I."""
        return self - self.field.diagonal([value] * self.nrows)

    def rref(self) -> tuple[Matrix, tuple[int, ...]]:
        """Return the non-zero rows of the reduced row echelon form, and their pivot columns."""
        rows, pivots, _ = self._eliminate()
        return self.field.from_rows(rows[: len(pivots)], self.ncols), pivots

    def det(self) -> Scalar:
        _, pivots, product = self._eliminate()
        return product if len(pivots) == self.nrows else self.field(0)

    def _eliminate(self) -> tuple[list[list[Scalar]], tuple[int, ...], Scalar]:
        """Return the reduced rows, the pivot columns and the signed product of the pivots (Gauss-Jordan)."""
        rows, product = self.tolist(), self.field(1)
        pivots: list[int] = []
        for column in range(self.ncols):
            top = len(pivots)
            candidates = [(self.field.pivot_cost(r[column]), i) for i, r in enumerate(rows) if i >= top and r[column]]
            if not candidates:
                continue
            best = min(candidates)[1]
            rows[top], rows[best] = rows[best], rows[top]
            product *= rows[top][column] if best == top else -rows[top][column]
            inverse = self.field.pivot_inverse(rows[top][column])
            lead = rows[top] = [x * inverse if x else x for x in rows[top]]
            for i, row in enumerate(rows):
                factor = row[column]
                if i != top and factor:
                    rows[i] = [x - factor * y if y else x for x, y in zip(row, lead, strict=True)]
            pivots.append(column)
        return rows, tuple(pivots), product

    def charpoly(self) -> list[Scalar]:
        """Return the coefficients of det(sI − self), constant term first (Faddeev-LeVerrier)."""
        coefficients, adjugate_term = [self.field(1)], self.field.identity(self.nrows)
        for k in range(1, self.nrows + 1):
            product = self @ adjugate_term
            coefficients.append(-sum(product[i, i] for i in range(self.nrows)) / k)
            adjugate_term = product.shifted(-coefficients[-1])
        return coefficients[::-1]

    def pivots(self) -> tuple[int, ...]:
        """Return the columns that are independent of those before them."""
        return self.rref()[1]

    def rank(self) -> int:
        return len(self.pivots())

    def kernel(self) -> Matrix:
        """Return a basis of {x : self x = 0} as columns. Its rows at the non-pivot positions form an identity."""
        return echelon_kernel(*self.rref())

    def left_kernel(self) -> Matrix:
        """Return a basis of {y : y self = 0} as rows."""
        return self.T.kernel().T

    def solve(self, right: Matrix) -> Matrix | None:
        """Return the X with self X = right that is zero in the non-pivot rows, or None if there is no solution."""
        echelon, pivots = hstack(self, right).rref()
        if pivots and pivots[-1] >= self.ncols:
            return None
        return echelon.columns(range(self.ncols, echelon.ncols)).spread_rows(pivots, self.ncols)

    def divide(self, right: Matrix) -> Matrix:
        """Like `solve`, where the mathematics guarantees a solution."""
        solution = self.solve(right)
        if solution is None:
            raise ZeroDivisionError("the linear system has no solution")
        return solution

    def inverse(self) -> Matrix:
        return self.divide(self.field.identity(self.nrows))

    def spread_rows(self, positions: Sequence[int], nrows: int) -> Matrix:
        """Return the matrix of `nrows` rows that has these rows at `positions` and is zero elsewhere."""
        rows: list[list[Scalar]] = [[0] * self.ncols] * nrows
        for position, row in zip(positions, self.tolist(), strict=True):
            rows[position] = row
        return self.field.from_rows(rows, self.ncols)

    def spread_columns(self, positions: Sequence[int], ncols: int) -> Matrix:
        return self if list(positions) == list(range(ncols)) else self.T.spread_rows(positions, ncols).T

    def leading_columns(self) -> tuple[int, ...]:
        """Return a maximal independent set of columns, well conditioned where the field has magnitudes."""
        return self.pivots()


def complement(indices: Iterable[int], size: int) -> tuple[int, ...]:
    """Return the numbers below `size` that are not among `indices`."""
    return tuple(sorted(set(range(size)).difference(indices)))


def echelon_kernel(echelon: Matrix, pivots: Sequence[int]) -> Matrix:
    """Return the kernel basis of a matrix whose columns `pivots` form an identity."""
    size = echelon.ncols
    free = complement(pivots, size)
    return echelon.field.selector(size, free) - echelon.columns(free).spread_rows(pivots, size)


def vstack(*blocks: Matrix) -> Matrix:
    if len({block.ncols for block in blocks}) != 1:
        raise ValueError(f"cannot stack matrices of shapes {[block.shape for block in blocks]}")
    entries = [x for block in blocks for x in block.entries()]
    return common_field(blocks).matrix(sum(block.nrows for block in blocks), blocks[0].ncols, entries)


def hstack(*blocks: Matrix) -> Matrix:
    return vstack(*(block.T for block in blocks)).T
