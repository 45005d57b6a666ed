"""Turns lists, arrays and SymPy matrices into tables of exact entries, and checks their shapes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from ..._algebra.functions.expression import Expression
from ..._errors import InputError
from ..._limits import MAX_MATRIX_DIGITS, MAX_STATES
from ..._wording import counted
from .entries import is_from, read_entry

_MAX_MATRIX_BITS = MAX_MATRIX_DIGITS * 10 // 3
"""Three digits take about ten bits."""


@dataclass(frozen=True)
class EntryTable:
    """Entries as they were given. A `flat` list or a single number has not said whether it is a row or a column."""

    rows: list[list[fmpq | Expression]]
    ncols: int
    flat: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), self.ncols

    @property
    def shape_text(self) -> str:
        return f"a flat list of {self.ncols}" if self.flat and self.ncols != 1 else f"{len(self.rows)}×{self.ncols}"

    def oriented(self, nrows: int | None, ncols: int | None) -> EntryTable | None:
        """Return the table with the required numbers of rows and columns, or None if it does not have them."""
        readings = [self]
        if self.flat and self.ncols:
            readings.append(EntryTable([[entry] for entry in self.rows[0]], 1))
        for table in readings:
            if nrows in (None, len(table.rows)) and ncols in (None, table.ncols):
                return table
        return None


def is_list(value: object) -> bool:
    """Whether the value holds several values in order."""
    if isinstance(value, str | bytes | Mapping):
        return False
    return isinstance(value, Sequence) or bool(getattr(value, "shape", ()))


def check_shape(shape: Sequence[int]) -> None:
    """Refuse an array by its shape, before any memory is spent on it."""
    if len(shape) > 2:
        raise InputError(f"expected a matrix, not an array of {len(shape)} dimensions")
    if max(shape, default=0) > MAX_STATES:
        raise InputError(f"more than {MAX_STATES} rows or columns, which is the limit")


def items_of(value: Any) -> list[Any]:
    """Return the rows of a matrix or the elements of a list. NumPy's numbers keep their own precision."""
    if is_from(value, "sympy") and hasattr(value, "shape") and not hasattr(value, "tolist"):
        raise InputError("expected a matrix with explicit entries; use .as_explicit()")
    check_shape(getattr(value, "shape", None) or [len(value)])
    if is_from(value, "sympy") and hasattr(value, "tolist"):
        return list(value.tolist())
    if hasattr(value, "toarray"):
        value = value.toarray()
    if hasattr(value, "__array__"):
        import numpy as np

        if np.ma.is_masked(value):
            raise InputError("some entries are masked")
        array = np.asarray(value)
        return list(array.tolist() if array.dtype.kind in "iu" or array.dtype == float else array)
    return list(value)


def read_table(value: Any, name: str) -> EntryTable:
    """Read a number, a flat list or a list of rows. Errors name the matrix, the row and the column."""
    try:
        items = items_of(value) if is_list(value) else [value]
        flat = not any(map(is_list, items))
        rows = [items] if flat else [items_of(row) if is_list(row) else [row] for row in items]
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    entries: list[list[fmpq | Expression]] = []
    bits = 0
    for i, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise InputError(
                f"{name}, row {i + 1}: {counted(len(row), 'entry', 'entries')}, but row 1 has {len(rows[0])}"
            )
        entries.append([])
        try:
            for item in row:
                entry = read_entry(item)
                if isinstance(entry, fmpq):
                    bits += entry.height_bits()
                if bits > _MAX_MATRIX_BITS:
                    raise InputError(f"the entries have more than {MAX_MATRIX_DIGITS} digits, which is the limit")
                entries[-1].append(entry)
        except InputError as error:
            position = len(entries[-1]) + 1
            place = f"entry {position}" if flat else f"row {i + 1}, column {position}"
            raise InputError(f"{name}, {place}: {error}") from None
    return EntryTable(entries, len(rows[0]), flat)
