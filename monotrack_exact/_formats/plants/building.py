"""Builds a checked Model from matrices, names and parameters. Every reader ends here."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any

from flint import fmpq

from ..._algebra.functions.expression import Expression
from ..._algebra.linear.matrix import Matrix
from ..._algebra.linear.rational import QQ
from ..._errors import InputError, located
from ..._geometry.system import System
from ..._plant.model import Model
from ..._wording import counted, quoted
from ..values.arrays import EntryTable, is_list, items_of, read_table
from ..values.entries import as_expression, read_entry, read_number
from ..values.symbols import check_assumptions, sympy_symbols


def build_model(
    A: Any,
    B: Any,
    C: Any,
    D: Any = 0,
    dt: Any = 0,
    *,
    name: Any = "",
    source: Any = "",
    parameters: Any = None,
    states: Any = None,
    inputs: Any = None,
    outputs: Any = None,
    angles: Any = "exact",
    time_unit: Any = "",
    cancelled: Any = (),
) -> Model:
    """Return the checked plant. Entries may be numbers, texts, SymPy expressions or Expressions.

    `cancelled` has the coefficients, highest power first, of the factor that a transfer function lost.
    """
    tables = _fitted(read_table(A, "A"), read_table(B, "B"), read_table(C, "C"), D)
    entries = {
        (letter, i, j): entry
        for letter, table in zip("ABCD", tables, strict=True)
        for i, row in enumerate(table.rows)
        for j, entry in enumerate(row)
        if isinstance(entry, Expression)
    }
    a, b, c, d = map(_numbers_of, tables)
    discrete, period = read_time_base(dt)
    definitions = read_parameters(parameters)
    if not isinstance(angles, str) or angles not in ("exact", "rounded"):
        raise InputError('angles: expected "exact" or "rounded"')
    model = Model(
        System(a, b, c, d, discrete),
        _names(states, "states", "x", a.nrows),
        _names(inputs, "inputs", "u", b.ncols),
        _names(outputs, "outputs", "y", c.nrows),
        period,
        _text(name, "name"),
        _text(source, "source"),
        definitions,
        {place: entry for place, entry in entries.items() if not entry.names.isdisjoint(definitions)},
        exact_angles=angles == "exact",
        constants={place: entry for place, entry in entries.items() if entry.names.isdisjoint(definitions)},
        cancelled=_polynomial(cancelled, "cancelled"),
        time_unit=_text(time_unit, "time_unit"),
        user_symbols=sympy_symbols(A, B, C, D, parameters) if definitions else {},
    )
    check_assumptions(model.user_symbols, model.nominal)
    return model.evaluated(entries)


def _numbers_of(table: EntryTable) -> Matrix:
    """Return the table as a rational matrix, with 0 in the place of each formula."""
    return QQ.matrix(*table.shape, [entry if isinstance(entry, fmpq) else 0 for row in table.rows for entry in row])


def _polynomial(value: Any, key: str) -> tuple[fmpq, ...]:
    """Return the coefficients with the constant term first, or none for a constant."""
    with located(key):
        coefficients = [read_number(x) for x in (items_of(value) if is_list(value) else [value])]
        if coefficients and not coefficients[0]:
            raise InputError("expected the coefficients of a polynomial, highest power first")
    return tuple(reversed(coefficients)) if len(coefficients) > 1 else ()


def read_time_base(dt: Any) -> tuple[bool, fmpq | None]:
    """Return whether time is discrete, and the period if one is given. True is discrete with no period."""
    if dt is None or type(dt).__name__ in ("bool", "bool_"):
        return bool(dt), None
    if isinstance(dt, str) and dt.strip().lower() in ("true", "false"):
        return dt.strip().lower() == "true", None
    with located("dt"):
        period = read_number(dt)
        if period < 0:
            raise InputError(f"{period} is negative; use 0 for continuous time, or the sampling period")
    return period > 0, period or None


def completed_names(given: Sequence[str], prefix: str) -> list[str]:
    """Make another program's signal names usable: an empty one gets its default, and a repeat its position."""
    names: list[str] = []
    for i, text in enumerate(given):
        name = _text(text, "name") or f"{prefix}{i + 1}"
        while name in names:
            name += f"_{i + 1}"
        names.append(name)
    return names


def _fitted(
    A: EntryTable, B: EntryTable, C: EntryTable, feedthrough: Any
) -> tuple[EntryTable, EntryTable, EntryTable, EntryTable]:
    """Return A, B, C and D with sizes that agree. A flat list becomes the row or column that fits, and D may be 0."""
    n = len(A.rows)
    if A.shape != (n, n):
        raise InputError(f"A must be square and not empty, but is {A.shape_text}")
    b, c = B.oriented(n, None), C.oriented(None, n)
    if b is None or not b.ncols:
        raise InputError(f"B is {B.shape_text}, but A is {n}×{n}: B needs {counted(n, 'row')} and a column per input")
    if c is None or not c.ncols:
        raise InputError(f"C is {C.shape_text}, but A is {n}×{n}: C needs {counted(n, 'column')} and a row per output")
    p, m = len(c.rows), b.ncols
    D = read_table(0 if feedthrough is None else feedthrough, "D")
    d = EntryTable([[fmpq(0)] * m] * p, m) if D.rows in ([[0]], [[]]) else D.oriented(p, m)
    if d is None:
        raise InputError(f"D is {D.shape_text}, but C and B make it {p}×{m} (outputs × inputs); give all of it, or 0")
    return A, b, c, d


def read_parameters(parameters: Any) -> dict[str, Expression]:
    """Read the parameters, and order them so that each depends on earlier ones only."""
    if parameters is None:
        return {}
    if not isinstance(parameters, Mapping):
        raise InputError('parameters: expected names with their values, such as {"k": "3/2"}')
    pending = {}
    for name, value in parameters.items():
        if not str(name).isidentifier():
            raise InputError(f"parameters: {quoted(name)} is not a name; use letters, digits and underscores")
        with located(f"parameter {name}"):
            pending[str(name)] = as_expression(read_entry(value))
    graph = TopologicalSorter(dict.fromkeys(pending, ()))
    for name, value in pending.items():
        graph.add(name, *sorted(value.names & pending.keys()))
    try:
        return {name: pending[name] for name in graph.static_order()}
    except CycleError as error:
        raise InputError(f"parameters: {' → '.join(error.args[1])} are defined in a circle") from None


def _names(given: Any, kind: str, prefix: str, count: int) -> tuple[str, ...]:
    if given is None:
        return tuple(f"{prefix}{i + 1}" for i in range(count))
    names = tuple(_text(name, kind) for name in (items_of(given) if is_list(given) else [given]))
    if len(names) != count:
        raise InputError(f"{kind}: {counted(len(names), 'name')}, but the matrices have {counted(count, kind[:-1])}")
    for i, name in enumerate(names):
        if not name or name in names[:i]:
            raise InputError(f"{kind}: name {i + 1} is {'a repeat of ' + quoted(name) if name else 'empty'}")
    return names


def _text(value: Any, key: str) -> str:
    """Return one line of printable text. A control character could take over a terminal or break out of a comment."""
    if not isinstance(value, str):
        raise InputError(f"{key}: expected text, not a value of type {type(value).__name__}")
    line = " ".join(value.split())
    return "".join("�" if unicodedata.category(character) in ("Cc", "Cs") else character for character in line)
