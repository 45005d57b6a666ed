"""The functions on matrices that are followed."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from flint import fmpq

from ..._algebra.functions.expression import FUNCTIONS, Expression
from ..._errors import InputError
from ..._limits import MAX_STATES
from .arithmetic import Calculator
from .indexing import reshaped
from .parameters import keys_in
from .values import ONE, ZERO, Array, Entry, ParametricEntry, SymbolicEntry, check_shape, is_rounded, value_of

PI = ParametricEntry(Expression.name("pi"), *Expression.name("pi").rational_value({}))


class Library:
    """The functions, for one statement. `frozen` collects the parameters whose values were used as sizes or indices."""

    def __init__(self, calculator: Calculator) -> None:
        self.calculator = calculator
        self.frozen: set[str] = set()

    def numbers(self, array: Array) -> list[fmpq]:
        """Return the nominal entries, column by column."""
        self.calculator.spend(5 * array.size)
        entries = array.by_columns()
        if any(isinstance(entry, SymbolicEntry) for entry in entries):
            raise InputError("a symbolic variable is used where only a number is followed")
        self.frozen |= keys_in(entries)
        return [value_of(entry) for entry in entries]

    def integers(self, *arrays: Array) -> list[int]:
        numbers = [number for array in arrays for number in self.numbers(array)]
        if any(number.q != 1 for number in numbers):
            raise InputError("a size or an index is not a whole number")
        if any(number.height_bits() > 60 for number in numbers):
            raise InputError("a size or an index is far past the limit")
        return [int(number.p) for number in numbers]

    def progression(self, *bounds: Array) -> tuple[int, Iterator[fmpq]]:
        """The length and the numbers of `first:last` or `first:step:last`."""
        if any(bound.size != 1 for bound in bounds):
            raise InputError("a range is followed only between single numbers")
        first, *steps, last = (self.numbers(bound)[0] for bound in bounds)
        step = steps[0] if steps else ONE
        count = max(0, int(((last - first) / step).floor()) + 1) if step else 0
        self.calculator.spend(min(count, MAX_STATES) * (10 + first.height_bits() + step.height_bits()))
        return count, (first + k * step for k in range(count))

    def call(self, name: str, arguments: Sequence[Array]) -> Array:
        counts, function = KNOWN[name]
        if len(arguments) not in counts:
            raise InputError(f"{name} is not followed with this number of arguments")
        return function(self, *arguments)

    def _shape(self, sizes: Sequence[Array]) -> tuple[int, int]:
        numbers = [max(0, number) for number in self.integers(*sizes)] if sizes else [1]
        if len(numbers) not in (1, 2) or len(numbers) < len(sizes):
            raise InputError("only matrices, with two dimensions, are followed")
        check_shape(numbers[0], numbers[-1])
        return numbers[0], numbers[-1]

    def zeros(self, *sizes: Array) -> Array:
        return Array.filled(*self._shape(sizes))

    def ones(self, *sizes: Array) -> Array:
        return Array.filled(*self._shape(sizes), entry=ONE)

    def eye(self, *sizes: Array) -> Array:
        return self.calculator.identity(*self._shape(sizes))

    def size(self, array: Array, *axes: Array) -> Array:
        chosen = self.integers(*axes) if axes else [1, 2]
        if min(chosen, default=0) < 1:
            raise InputError("dimensions are counted from 1")
        return Array.of([[fmpq(array.shape[axis - 1] if axis < 3 else 1) for axis in chosen]], len(chosen))

    def diag(self, array: Array, *offsets: Array) -> Array:
        offset, *others = self.integers(*offsets) or [0]
        if others:
            raise InputError("diag takes one diagonal")
        down, right = max(0, -offset), max(0, offset)
        if 1 not in array.shape:
            entries = [row[i + right] for i, row in enumerate(array.rows[down:]) if i + right < array.ncols]
            return Array.of(([entry] for entry in entries), 1) if array.size else array
        size = array.size + abs(offset)
        check_shape(size, size)
        self.calculator.spend(size * size)
        rows: list[list[Entry]] = [[ZERO] * size for _ in range(size)]
        for i, entry in enumerate(array.by_columns()):
            rows[i + down][i + right] = entry
        return Array.of(rows, size)

    def blkdiag(self, *blocks: Array) -> Array:
        nrows, ncols = sum(len(block.rows) for block in blocks), sum(block.ncols for block in blocks)
        check_shape(nrows, ncols)
        self.calculator.spend(nrows * ncols)
        rows, before = [], 0
        for block in blocks:
            rows += [(ZERO,) * before + row + (ZERO,) * (ncols - before - block.ncols) for row in block.rows]
            before += block.ncols
        return Array.of(rows, ncols)

    def kron(self, left: Array, right: Array) -> Array:
        ncols = left.ncols * right.ncols
        check_shape(len(left.rows) * len(right.rows), ncols)
        self.calculator.spend(10 * left.size * right.size)
        times = partial(self.calculator.combine, "*")
        return Array.of(([times(x, y) for x in a for y in b] for a in left.rows for b in right.rows), ncols)

    def repmat(self, array: Array, *sizes: Array) -> Array:
        return self.kron(self.ones(*sizes), array)

    def reshape(self, array: Array, *sizes: Array) -> Array:
        if len(sizes) == 2 and [size.size for size in sizes].count(0) == 1:  # [] stands for whatever fits
            known = self.integers(*sizes)[0]
            sizes = tuple(size if size.size else Array.scalar(fmpq(array.size, known or 1)) for size in sizes)
        nrows, ncols = self._shape(sizes)
        if nrows * ncols != array.size:
            raise InputError(f"a {array.shape_text} matrix cannot be reshaped to {nrows}×{ncols}")
        self.calculator.spend(3 * array.size)
        return reshaped(array.by_columns(), nrows, ncols)

    def transposed(self, array: Array) -> Array:
        self.calculator.spend(array.size)
        return array.T

    def upside_down(self, array: Array) -> Array:
        self.calculator.spend(3 * array.size)
        return Array.of(reversed(array.rows), array.ncols)

    def entrywise(self, array: Array, *, function: str) -> Array:
        return self.calculator.mapped(partial(self.calculator.call, function), array)

    def in_degrees(self, array: Array, *, function: str) -> Array:
        return self.entrywise(self.radians(array), function=function)

    def radians(self, array: Array) -> Array:
        return self.calculator.binary("*", array, Array.scalar(self.calculator.combine("/", PI, fmpq(180))))

    def conv(self, left: Array, right: Array) -> Array:
        if any(1 not in x.shape or not x.size for x in (left, right)):
            raise InputError("conv takes two vectors")
        product = Array.row(self.calculator.convolved(tuple(left.by_columns()), tuple(right.by_columns())))
        columns = {x.ncols == 1 for x in (left, right) if x.size > 1}
        if len(columns) > 1:
            raise InputError("conv of a row and a column is not followed")
        return product.T if True in columns else product

    def stepwise(self, *arrays: Array, function: Callable[..., Any]) -> Array:
        """A function with jumps or corners, of single numbers. The parameters that it is given become numbers."""
        if any(array.size != 1 or is_rounded(array.rows[0][0]) for array in arrays):
            raise InputError("this function is followed only on single rational numbers")
        return Array.scalar(fmpq(function(*(self.numbers(array)[0] for array in arrays))))

    def total(self, array: Array) -> Array:
        column = self.transposed(array) if len(array.rows) == 1 or array.shape == (0, 0) else array
        if not column.size:
            raise InputError("the sum of an empty matrix is not followed")
        return self.calculator.binary("*", Array.filled(1, len(column.rows), ONE), column)


def _sign(number: fmpq) -> int:
    return (number > 0) - (number < 0)


_ONE, _ANY = range(1, 2), range(1, 10_000)
KNOWN: Mapping[str, tuple[range, Callable[..., Array]]] = {
    "pi": (range(1), lambda _: Array.scalar(PI)),
    "zeros": (range(3), Library.zeros),
    "ones": (range(3), Library.ones),
    "eye": (range(3), Library.eye),
    "size": (range(1, 3), Library.size),
    "length": (_ONE, lambda _, array: Array.scalar(fmpq(max(array.shape) if array.size else 0))),
    "rows": (_ONE, lambda _, array: Array.scalar(fmpq(len(array.rows)))),
    "columns": (_ONE, lambda _, array: Array.scalar(fmpq(array.ncols))),
    "numel": (_ONE, lambda _, array: Array.scalar(fmpq(array.size))),
    "diag": (range(1, 3), Library.diag),
    "blkdiag": (_ANY, Library.blkdiag),
    "horzcat": (_ANY, lambda library, *parts: library.calculator.beside(parts)),
    "vertcat": (_ANY, lambda library, *parts: library.calculator.above(parts)),
    "kron": (range(2, 3), Library.kron),
    "repmat": (range(2, 4), Library.repmat),
    "reshape": (range(2, 4), Library.reshape),
    "transpose": (_ONE, Library.transposed),
    "flipud": (_ONE, Library.upside_down),
    "fliplr": (_ONE, lambda library, array: library.upside_down(array.T).T),
    "inv": (_ONE, lambda library, array: library.calculator.solve(array, library.calculator.identity(*array.shape))),
    "sum": (_ONE, Library.total),
    "conv": (range(2, 3), Library.conv),
    "floor": (_ONE, partial(Library.stepwise, function=fmpq.floor)),
    "ceil": (_ONE, partial(Library.stepwise, function=fmpq.ceil)),
    "round": (_ONE, partial(Library.stepwise, function=lambda a: _sign(a) * (abs(a) + fmpq(1, 2)).floor())),
    "sign": (_ONE, partial(Library.stepwise, function=_sign)),
    "mod": (range(2, 3), partial(Library.stepwise, function=lambda a, b: a - b * (a / b).floor() if b else a)),
    **{pick.__name__: (range(2, 3), partial(Library.stepwise, function=pick)) for pick in (min, max)},
    "deg2rad": (_ONE, Library.radians),
    **dict.fromkeys(("full", "sparse", "double"), (_ONE, lambda _, array: array)),
    **{name: (_ONE, partial(Library.entrywise, function=name)) for name in FUNCTIONS},
    **{f"{name}d": (_ONE, partial(Library.in_degrees, function=name)) for name in ("sin", "cos", "tan")},
}
"""For each name, the numbers of arguments that it takes, and the function."""
