"""MATLAB's operators on exact arrays, within a budget of work."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import cast

from flint import fmpq

from ..._algebra.functions.angles import Multiple, with_exact_angles
from ..._algebra.functions.expression import Expression, Operator
from ..._algebra.linear.matrix import Matrix
from ..._algebra.linear.rational import QQ, height_bits
from ..._errors import InputError
from ..._limits import MAX_EXPONENT
from .values import (
    EMPTY,
    ONE,
    ZERO,
    AdvisedError,
    Array,
    Entry,
    ParametricEntry,
    Polynomial,
    SymbolicEntry,
    check_shape,
    expression_of,
    is_rounded,
    value_of,
)

MAX_WORK = 10_000_000
"""In entries copied. It comes to a second or two for the whole script. Its loops and models have a reserve."""

MAX_FORMULA_STEPS = 10_000
_WORK_PER_TOKEN = 300
_WORK_PER_OPERATION = 30
_WORK_PER_ROUNDING = 1_000
_WORD_BITS = 64
_SHORT_NUMBER_WORDS = 16
"""Up to this length, the time of a product of two numbers hardly grows faster than their length."""


class Calculator:
    """Does the arithmetic of one script, and refuses it once the budget is spent.

    `multiples` are the parameters that are rational multiples of a power of π.
    """

    def __init__(self) -> None:
        self.multiples: dict[str, Multiple | None] = {}
        self._left, self._allowance = MAX_WORK, 0
        self._reserve: int | None = 4 * MAX_WORK  # None while a share of it is being spent

    def allow(self, tokens: int) -> None:
        """Give a statement enough for what is written out in it, whatever unrelated ones have spent."""
        if self._reserve is not None:
            self._allowance = _WORK_PER_TOKEN * tokens
            self._left = max(self._left, self._allowance)

    @contextmanager
    def apart(self) -> Iterator[None]:
        """Spend up to half of a reserve inside the block, so that a long simulation starves nothing after it."""
        reserve, left = self._reserve, self._left
        if reserve is None:
            yield
            return
        share = max(reserve // 2, self._allowance)
        self._left, self._allowance, self._reserve = share, 0, None
        try:
            yield
        finally:
            self._left, self._reserve = left, max(reserve - share, 0) + self._left

    @staticmethod
    def length(entry: Entry) -> int:
        """Return the work of comparing the entry with another."""
        steps = len(entry.expression.steps) if isinstance(entry, ParametricEntry) else 0
        return 1 + value_of(entry).height_bits() // _WORD_BITS + steps

    def spend(self, work: int) -> None:
        if work > self._left:
            raise AdvisedError("the script needs more arithmetic than the limit allows; save the result as a .mat file")
        self._left -= work

    def combine(self, operator: Operator, left: Entry, right: Entry) -> Entry:
        """Return the result of one scalar operation. A literal 0 or 1 leaves no trace in a formula."""
        if operator == "*" and ZERO in (left, right):
            return ZERO
        neutral = ZERO if operator in "+-" else ONE
        if right == neutral:
            return left
        if left == neutral and operator in "+*":
            return right
        if operator == "/" and left == ZERO and value_of(right):
            return ZERO
        return self._computed(lambda a, b: a.combined(operator, b), left, right)

    def call(self, function: str, argument: Entry) -> Entry:
        self.spend(_WORK_PER_ROUNDING)
        if function in ("sin", "cos", "tan") and type(argument) is ParametricEntry:
            self.spend(10 * len(argument.expression.steps))
            called = argument.expression.called(function)
            _, exact = with_exact_angles(called, self.multiples)
            if exact:
                return ParametricEntry(called, exact[0], False)
        return self._computed(lambda a: a.called(function), argument)

    def _computed(self, build: Callable[..., Expression], *operands: Entry) -> Entry:
        if any(isinstance(x, SymbolicEntry) for x in operands):
            self.spend(_WORK_PER_OPERATION)
            return SymbolicEntry(self._formula(build, operands), ONE, False)
        value, rounded = build(*(Expression.number(value_of(x)) for x in operands)).rational_value({})
        bits = max(value.height_bits(), *(value_of(x).height_bits() for x in operands))
        self.spend(_WORK_PER_OPERATION + bits // 2 + (_WORK_PER_ROUNDING if rounded else 0))
        if not rounded and not any(isinstance(x, ParametricEntry) for x in operands):
            return value
        return ParametricEntry(self._formula(build, operands), value, rounded or any(map(is_rounded, operands)))

    def _formula(self, build: Callable[..., Expression], operands: Sequence[Entry]) -> Expression:
        expression = build(*map(expression_of, operands))
        if len(expression.steps) > MAX_FORMULA_STEPS:
            raise InputError(f"an entry grows to more than {MAX_FORMULA_STEPS:,} terms, which is the limit")
        self.spend(len(expression.steps))
        return expression

    def mapped(self, function: Callable[[Entry], Entry], array: Array) -> Array:
        self.spend(5 * array.size)
        return Array.of((map(function, row) for row in array.rows), array.ncols)

    def binary(self, sign: str, left: Array, right: Array) -> Array:
        sign = sign.replace("**", "^")
        if sign == ".\\" or (sign == "\\" and left.size == 1):
            return self._entrywise("/", right, left)
        if sign == "\\":
            return self.solve(left, right)
        if sign == "/" and right.size != 1:
            return self.solve(right.T, left.T).T
        if sign == "*" and left.size != 1 != right.size:
            return self.product(left, right)
        if sign == "^" and not left.size == right.size == 1:
            return self._power(left, right)
        return self._entrywise(cast(Operator, sign[-1]), left, right)

    def _entrywise(self, operator: Operator, left: Array, right: Array) -> Array:
        """A single row or column is repeated to fit the other operand."""
        if any(a != b and 1 not in (a, b) for a, b in zip(left.shape, right.shape, strict=True)):
            raise _misfit(left, operator, right)
        nrows, ncols = (b if a == 1 else a for a, b in zip(left.shape, right.shape, strict=True))
        self.spend(10 * nrows * ncols)
        pairs_of_rows = zip(_repeated(left, nrows, ncols), _repeated(right, nrows, ncols), strict=True)
        rows = ([self.combine(operator, x, y) for x, y in zip(*pair, strict=True)] for pair in pairs_of_rows)
        return Array.of(rows, ncols)

    def product(self, left: Array, right: Array) -> Array:
        if left.ncols != len(right.rows):
            raise _misfit(left, "*", right)
        if rational := self._both_rational(left, right):
            a, b = rational
            self.spend(left.size * right.ncols * _words(a, b) // 20 + 5 * len(left.rows) * right.ncols)
            return Array.of((a @ b).tolist(), right.ncols)
        rows = []
        for row in left.rows:
            total: Sequence[Entry] = (ZERO,) * right.ncols
            for factor, other in zip(row, right.rows, strict=True):
                total = self._plus_multiple(total, factor, other)
            rows.append(total)
        return Array.of(rows, right.ncols)

    def convolved(self, left: Polynomial, right: Polynomial) -> Polynomial:
        """The product of two polynomials."""
        short, long = sorted((left, right), key=len)
        check_shape(1, len(short) + len(long) - 2)
        total: list[Entry] = [ZERO] * (len(short) + len(long) - 1)
        for i, factor in enumerate(short):
            total[i : i + len(long)] = self._plus_multiple(total[i : i + len(long)], factor, long)
        return tuple(total)

    def _plus_multiple(self, row: Sequence[Entry], factor: Entry, other: Sequence[Entry]) -> Sequence[Entry]:
        if factor == ZERO:
            return row
        self.spend(20 * len(row))
        return [self.combine("+", x, self.combine("*", factor, y)) for x, y in zip(row, other, strict=True)]

    def _power(self, base: Array, exponent: Array) -> Array:
        count = exponent.rows[0][0] if exponent.size == 1 else None
        if len(base.rows) != base.ncols or not isinstance(count, fmpq) or count.q != 1:
            raise InputError("a power of matrices is followed only for a square matrix and a whole number")
        if abs(count) > MAX_EXPONENT:
            raise InputError(f"an exponent is larger than {MAX_EXPONENT}, which is the limit")
        result = self.identity(*base.shape)
        base = self.solve(base, result) if count < 0 else base
        for bit in f"{abs(int(count.p)):b}":
            result = self.product(result, result)
            result = self.product(result, base) if bit == "1" else result
        return result

    def solve(self, left: Array, right: Array) -> Array:
        """Return `left` \\ `right`. With parameters, the pivots are those that suit their nominal values."""
        size = left.ncols
        if left.shape != (len(right.rows), len(right.rows)):
            raise InputError(f"dividing by a {left.shape_text} matrix is followed only if it is square and fits")
        if rational := self._both_rational(left, right):
            a, b = rational
            self.spend(left.size * (size + right.ncols) * _words(a, b) ** 2)
            if a.rank() < size:
                raise InputError("the matrix is singular")
            return Array.of(a.divide(b).tolist(), right.ncols)
        # Gauss–Jordan elimination. Each step drops the column that it has cleared, so the pivot is always in the first.
        rows: list[Sequence[Entry]] = list(self.beside([left, right]).rows)
        for k in range(size):
            best = max(range(k, size), key=lambda i: abs(value_of(rows[i][0])))
            rows[k], rows[best] = rows[best], rows[k]
            if not value_of(rows[k][0]):
                raise InputError("the matrix is singular")
            self.spend(size * len(rows[k]))
            pivot = [self.combine("/", x, rows[k][0]) for x in rows[k][1:]]
            rows = [
                pivot if i == k else self._plus_multiple(row[1:], self.combine("*", -ONE, row[0]), pivot)
                for i, row in enumerate(rows)
            ]
        return Array.of(rows, right.ncols)

    def _both_rational(self, left: Array, right: Array) -> tuple[Matrix, Matrix] | None:
        """Return the two as FLINT's matrices, which are much faster, if neither mentions a parameter."""
        matrices = []
        for array in (left, right):
            self.spend(5 * array.size)
            entries = list(chain(*array.rows))
            if any(isinstance(entry, ParametricEntry) for entry in entries):
                return None
            matrices.append(QQ.matrix(*array.shape, entries))
        return matrices[0], matrices[1]

    def identity(self, nrows: int, ncols: int) -> Array:
        check_shape(nrows, ncols)
        self.spend(nrows * ncols)
        return Array.of((((ZERO,) * i + (ONE,) + (ZERO,) * ncols)[:ncols] for i in range(nrows)), ncols)

    def beside(self, parts: Sequence[Array]) -> Array:
        """[a, b, …]. Empty parts that do not fit are left out, as MATLAB does."""
        parts = _fitting(parts, 0)
        ncols = sum(part.ncols for part in parts)
        check_shape(0, ncols)
        self.spend(sum(part.size for part in parts))
        return Array.of((chain(*pieces) for pieces in zip(*(part.rows for part in parts), strict=True)), ncols)

    def above(self, parts: Sequence[Array]) -> Array:
        """[a; b; …]."""
        parts = _fitting(parts, 1)
        nrows = sum(len(part.rows) for part in parts)
        check_shape(nrows, 0)
        self.spend(nrows)
        return Array(tuple(chain(*(part.rows for part in parts))), parts[0].ncols)


def _repeated(array: Array, nrows: int, ncols: int) -> list[tuple[Entry, ...]]:
    """Return the rows, with a single row or a single column repeated to fill this shape."""
    rows = array.rows * nrows if len(array.rows) == 1 else array.rows
    return [row * ncols if array.ncols == 1 else row for row in rows]


def _fitting(parts: Sequence[Array], axis: int) -> list[Array]:
    """Return the parts that count, all of one length along the axis."""
    parts = [part for part in parts if part.shape != (0, 0)]
    first = next((part for part in parts if part.size), parts[0] if parts else EMPTY)
    for position, part in enumerate(parts):
        if part.shape[axis] != first.shape[axis] and (part.size or max(part.shape) > 1 or not first.size):
            piece = ("part", "row")[axis]
            raise InputError(
                f"{piece} {position + 1} in the brackets is {part.shape_text}, and the first is {first.shape_text}"
            )
    return [part for part in parts if part.shape[axis] == first.shape[axis]] or [EMPTY]


def _words(a: Matrix, b: Matrix) -> int:
    """Return the work for one entry: about its length in machine words, over a common denominator."""
    denominators = {entry.q for matrix in (a, b) for entry in matrix.entries()}
    common = ONE.q
    for denominator in denominators:
        common = common.lcm(denominator)
        if common.bit_length() > MAX_WORK // 100:
            return MAX_WORK
    words = int(1 + (max(height_bits(a), height_bits(b)) + common.bit_length()) // _WORD_BITS)
    if words <= _SHORT_NUMBER_WORDS:
        return words
    return words * (1 + words.bit_length() ** 2)


def _misfit(left: Array, sign: str, right: Array) -> InputError:
    return InputError(f"the sizes do not fit: {left.shape_text} {sign} {right.shape_text}")
