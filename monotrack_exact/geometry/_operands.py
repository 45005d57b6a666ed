"""Brings the arguments of a geometric operation into one field: of numbers, or of functions of some symbols."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

from .._algebra.functions.expression import NotRational
from .._algebra.functions.formula_field import Swell
from .._algebra.functions.rational_functions import RationalFunctions
from .._algebra.linear.matrix import Matrix
from .._algebra.numbers.compositum import in_one_field
from .._algebra.numbers.number_field import NumberField
from .._api.results.displayed import Sympy, sympy_matrix
from .._api.results.symbolic import SymbolicWriter
from .._errors import InputError, located
from .._formats.values.algebraic import read_algebraic_matrix
from .._formats.values.arrays import is_list, items_of
from .._formats.values.entries import read_entry
from .._formats.values.symbols import sympy_symbols
from .._geometry.structure import Structure
from .._plant.lifting import as_expression
from .._plant.model import Model
from .._synthesis.formula.local_field import LocalField
from .._synthesis.formula.scope import SymbolScope
from .._synthesis.formula.symbolic_structure import SymbolicStructure, has_symbols, in_parameters
from .._wording import counted

T = TypeVar("T")
Geometry: TypeAlias = Structure | SymbolicStructure


class Operand(NamedTuple):
    """A matrix, with the scope of its symbols if it has any."""

    matrix: Matrix
    scope: SymbolScope | None = None


def read_operand(value: Any, name: str, names_in_text: bool = False) -> Operand:
    """Read a matrix of algebraic numbers, or of rational functions of SymPy symbols. A flat list is a column."""
    symbols = sympy_symbols(value)
    if not symbols:
        try:
            return Operand(read_algebraic_matrix(value, name))
        except InputError:
            if not names_in_text:
                raise
    with located(name):
        items = items_of(value) if is_list(value) else [value]
        rows = [items_of(item) if is_list(item) else [item] for item in items]
        for i, row in enumerate(rows, 1):
            if len(row) != len(rows[0]):
                raise InputError(f"row {i} has {counted(len(row), 'entry', 'entries')}, but row 1 has {len(rows[0])}")
        entries = [as_expression(read_entry(item)) for row in rows for item in row]
        names = sorted({symbol for entry in entries for symbol in entry.names if symbol != "pi" or symbol in symbols})
        field = RationalFunctions(tuple(names))
        known = {symbol: field.symbol(symbol) for symbol in names}
        try:
            values = [entry.evaluate(known) for entry in entries]
        except NotRational:
            raise InputError(
                "beside symbols, only rational numbers and the four operations are taken. Give each root, function "
                "or π a symbol of its own."
            ) from None
    return Operand(field.matrix(len(rows), len(rows[0]), values), SymbolScope(tuple(names), user_symbols=symbols))


def combined(operation: Callable[..., T], *operands: Operand) -> tuple[T, SymbolScope | None]:
    """Return what the operation makes of the matrices, and its scope. It is the answer for almost all their symbols."""
    scope = _joined(operands)
    if scope is None:
        return operation(*in_one_field(*(operand.matrix for operand in operands))), None
    try:
        field = scope.local_field()
        result = operation(*_adopted(field, operands))
        return result, scope.after(field)
    except Swell:
        raise InputError("This would swell past the limit on its size. Give numbers for some of its symbols.") from None


def solved(model: Model, symbolic: bool, work: Callable[..., T], *operands: Operand) -> tuple[T, SymbolScope | None]:
    """Return what `work` makes of the plant's structure and of the matrices, and with `symbolic` its scope."""
    given = _joined(operands)
    if given is not None and not symbolic:
        raise InputError("an argument holds symbols, so pass symbolic=True")
    if symbolic and (has_symbols(model) or given is not None):
        return in_parameters(model, lambda structure: work(structure, *_adopted(structure.functions, operands)), given)
    result = work(model.structure, *in_one_field(*(operand.matrix for operand in operands)))
    return result, SymbolScope() if symbolic else None


def converted(matrix: Matrix, scope: SymbolScope | None) -> Sympy:
    """Return the SymPy matrix, with the attribute `conditions` if there is a scope."""
    if scope is None:
        return sympy_matrix(matrix)
    writer = SymbolicWriter(scope)
    return writer.with_conditions(writer.expressions.matrix(matrix))


def _joined(operands: Sequence[Operand]) -> SymbolScope | None:
    joined = None
    for _, scope in operands:
        if scope is not None:
            joined = scope if joined is None else joined.joined(scope)
    return joined


def _adopted(field: LocalField, operands: Sequence[Operand]) -> list[Matrix]:
    if any(isinstance(operand.matrix.field, NumberField) for operand in operands):
        raise InputError("irrational and complex numbers cannot be combined with symbols; use a symbol for the number")
    return [field.adopted_matrix(operand.matrix) for operand in operands]
