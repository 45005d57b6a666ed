"""Reading and writing parts of an array, by MATLAB's rules."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from ..._errors import InputError
from .arithmetic import Calculator
from .values import ZERO, Array, Entry, check_shape


@dataclass(frozen=True)
class Positions:
    """A subscript: its positions from 0, column by column, and its own shape."""

    items: Sequence[int]
    shape: tuple[int, int]


Subscript: TypeAlias = Positions | None
"""None is the lone colon."""


def part_of(array: Array, subscripts: Sequence[Subscript], calculator: Calculator) -> Array:
    if not subscripts:
        return array
    if len(subscripts) == 2:
        rows, columns = (within(s, size) for s, size in zip(subscripts, array.shape, strict=True))
        check_shape(len(rows), len(columns))
        calculator.spend(len(rows) * len(columns))
        return Array.of(([array.rows[i][j] for j in columns] for i in rows), len(columns))
    (subscript,) = subscripts
    positions, height = within(subscript, array.size), len(array.rows)
    shape = (array.size, 1) if subscript is None else subscript.shape
    if subscript and 1 in shape and 1 in array.shape and array.size != 1:  # a vector keeps its direction
        shape = (1, len(positions)) if height == 1 else (len(positions), 1)
    check_shape(*shape)
    calculator.spend(len(positions))
    return reshaped([array.rows[k % height][k // height] for k in positions], *shape)


def reshaped(entries: Sequence[Entry], nrows: int, ncols: int) -> Array:
    """Fill column by column."""
    return Array.of((entries[i::nrows] for i in range(nrows)), ncols)


def with_part(array: Array, subscripts: Sequence[Subscript], part: Array, calculator: Calculator) -> Array:
    """Return the array after `array(subscripts) = part`. It grows with zeros where MATLAB's does."""
    if len(subscripts) == 2:
        lengths = _colon_lengths(array, subscripts, part)
        rows, columns = (range(n) if s is None else s.items for s, n in zip(subscripts, lengths, strict=True))
        target = len(rows), len(columns)
        fits = target == part.shape or (1 in target and 1 in part.shape and len(rows) * len(columns) == part.size)
        calculator.spend(10 * len(rows) * len(columns))
        places = [(i, j) for j in columns for i in rows]
        shape = max(len(array.rows), max(rows, default=-1) + 1), max(array.ncols, max(columns, default=-1) + 1)
    else:
        (subscript,) = subscripts
        positions = range(array.size) if subscript is None else subscript.items
        calculator.spend(10 * len(positions))
        shape = _grown(array, max(positions, default=-1) + 1)
        places, fits = [(k % shape[0], k // shape[0]) for k in positions], len(positions) == part.size
    if not fits and part.size != 1:
        raise InputError(f"a {part.shape_text} matrix does not fit the place that it is assigned to")
    entries = part.by_columns() if fits else [part.rows[0][0]] * len(places)
    return _written(array, shape, dict(zip(places, entries, strict=True)), calculator)


def _colon_lengths(array: Array, subscripts: Sequence[Subscript], part: Array) -> tuple[int, int]:
    """Return the length of a colon in each place. On an array that does not exist yet, it is taken from the `part`."""
    if array.shape != (0, 0):
        return array.shape
    if 1 in part.shape and list(subscripts) != [None, None]:
        return part.size, part.size
    return part.shape


def without_part(array: Array, subscripts: Sequence[Subscript], calculator: Calculator) -> Array:
    """Return the array after `array(subscripts) = []`."""
    if len(subscripts) == 1 and subscripts[0] and 1 in array.shape:
        subscripts = [None, subscripts[0]] if len(array.rows) == 1 else [subscripts[0], None]
    if len(subscripts) != 2 or list(subscripts).count(None) != 1:
        raise InputError("deleting is followed only for whole rows or whole columns")

    def others(subscript: Positions, size: int) -> Positions:
        kept = sorted(set(range(size)).difference(within(subscript, size)))
        return Positions(kept, (1, len(kept)))

    return part_of(array, [s and others(s, size) for s, size in zip(subscripts, array.shape, strict=True)], calculator)


def within(subscript: Subscript, size: int) -> Sequence[int]:
    if subscript is None:
        return range(size)
    if (last := max(subscript.items, default=-1)) >= size:
        raise InputError(f"the index {last + 1} is past the end, which is {size}")
    return subscript.items


def _grown(array: Array, count: int) -> tuple[int, int]:
    if count <= array.size:
        return array.shape
    if len(array.rows) == 1 or array.shape == (0, 0):
        return 1, count
    if array.ncols == 1 and array.size:
        return count, 1
    raise InputError(f"the index {count} is past the end, which is {array.size}")


def _written(
    array: Array, shape: tuple[int, int], entries: dict[tuple[int, int], Entry], calculator: Calculator
) -> Array:
    nrows, ncols = shape
    check_shape(nrows, ncols)
    touched = {i for i, _ in entries}
    calculator.spend((nrows + ncols * (len(touched) if ncols == array.ncols else nrows)) // 10)
    padding = (ZERO,) * (ncols - array.ncols)
    rows = [row + padding for row in array.rows] if padding else list(array.rows)
    rows += [(ZERO,) * ncols] * (nrows - len(rows))
    changed = {i: list(rows[i]) for i in touched}
    for (i, j), entry in entries.items():
        changed[i][j] = entry
    for i, row in changed.items():
        rows[i] = tuple(row)
    return Array(tuple(rows), ncols)
