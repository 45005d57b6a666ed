"""The entries of a gain, without rounding: radicals and named roots go into a number field, and symbols stay."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from flint import fmpq

from ..._algebra.functions.expression import Expression, NotRational
from ..._algebra.functions.radicals import NamedRoots
from ..._algebra.functions.root_functions import RootFunctions
from ..._algebra.linear.matrix import Matrix, Scalar
from ..._algebra.linear.rational import QQ
from ..._algebra.named_roots.product_form import ProductForm
from ..._algebra.numbers.algebraic import as_rational
from ..._algebra.numbers.decimals import decimal_text, round_significant
from ..._algebra.numbers.number_field import NumberField
from ..._errors import InputError, located, notice
from ..._formats.values.arrays import EntryTable, is_list, items_of
from ..._formats.values.entries import is_from, read_number
from ..._limits import ROUNDED_DIGITS
from ..._plant.model import Model
from ..._verification.verdicts.symbolic_gain import SymbolicGain
from ..._wording import quoted

MAX_GAIN_SYMBOLS = 200
_ROOT_DIGITS = 60
"""Of a named root in an entry that is then rounded: far more than are kept, so that cancellation does no harm."""


def symbols_of(table: EntryTable, roots: NamedRoots) -> list[str]:
    """Return the names in a table that have no value, with l2 before l10."""
    names = {name for row in table.rows for entry in row if isinstance(entry, Expression) for name in entry.names}
    return sorted(names - {*roots.parameters, *roots.roots, "pi"}, key=lambda name: (len(name), name))


def exact_matrices(tables: Mapping[str, EntryTable], roots: NamedRoots) -> list[Matrix]:
    """Evaluate tables without symbols, named by their letters. Each is rational, or over the field of them all."""
    plain = {letter: _mapped(roots.without_radicals, table, letter) for letter, table in tables.items()}
    field, values = roots.values()
    matrices = []
    for letter, table in plain.items():
        rows: list[list[Scalar]] = _mapped(lambda entry: _value(entry, values, roots), table, letter).rows
        rationals = [[as_rational(x) for x in row] for row in rows]
        irrational = any(x is None for row in rationals for x in row)
        matrices.append(field.from_rows(rows) if irrational else QQ.from_rows(rationals))
    return matrices


def rounded_matrix(table: EntryTable, letter: str, roots: NamedRoots) -> Matrix:
    """Evaluate a table without symbols, and without a number field."""
    values = rational_names(roots)
    return QQ.from_rows(_mapped(lambda entry: entry.rational_value(values)[0], table, letter).rows)


def symbolic_gain(table: EntryTable, letter: str, roots: NamedRoots) -> SymbolicGain:
    """Return F, which is the opposite of the table if that is K."""
    symbols = symbols_of(table, roots)
    if len(symbols) > MAX_GAIN_SYMBOLS:
        raise InputError(f"{letter} has more than {MAX_GAIN_SYMBOLS} symbols, which is the limit")
    table = _mapped(roots.without_radicals, table, letter)
    field, values = roots.values()
    if isinstance(field, NumberField):
        functions = RootFunctions((*symbols, "root #"), field.root)  # no user's symbol can have that name
    else:
        functions = RootFunctions(tuple(symbols))
    values |= {name: functions(values[name]) for name in roots.roots}
    values |= {name: functions.symbol(name) for name in symbols}
    matrix = functions.from_rows(_mapped(lambda entry: _value(entry, values, roots), table, letter).rows)
    return SymbolicGain(functions, -matrix if letter == "K" else matrix)


def gain_in_parameters(table: EntryTable, letter: str, model: Model, roots: NamedRoots) -> SymbolicGain | None:
    """Return F with the plant's parameters that it mentions as symbols, or None if it is rational in none of them."""
    derived: dict[str, Expression] = {}
    for name, definition in model.definitions.items():
        if not definition.names.isdisjoint(model.definitions):
            derived[name] = definition.substituted(derived)
    table = _mapped(lambda entry: entry.substituted(derived), table, letter)
    names = {name for row in table.rows for entry in row if isinstance(entry, Expression) for name in entry.names}
    if not (mentioned := names.intersection(model.symbols)):
        return None
    numbers = {name: value for name, value in model.nominal.items() if name not in mentioned}
    with suppress(InputError):
        return symbolic_gain(table, letter, NamedRoots(numbers, roots=dict(roots.roots)))
    return None


def as_product_form(value: Any) -> ProductForm | None:
    """Recognise a large irrational `Design.F`, times a rational and plus a rational matrix, and recover its factors."""
    if not (is_from(value, "sympy") and is_list(value) and hasattr(value, "atoms")):
        return None
    from ..._algebra.symbolic import ProductEntry

    entries = value.atoms(ProductEntry)
    if not entries or (form := next(iter(entries)).source[0]).shape != value.shape:
        return None
    shifts: list[fmpq] = []
    factors = set()
    for i, row in enumerate(items_of(value)):
        for j, entry in enumerate(row):
            shift, rest = entry.as_coeff_Add(rational=True)
            factor, atom = rest.as_coeff_Mul(rational=True)
            if atom != ProductEntry(form, i, j):
                return None
            shifts.append(read_number(shift))
            factors.add(read_number(factor))
    if len(factors) > 1:
        return None
    scaled: ProductForm = QQ.identity(form.shape[0]) * factors.pop() @ form
    return scaled + QQ.matrix(value.rows, value.cols, shifts)


def _mapped(convert: Callable[[Expression], Scalar], table: EntryTable, letter: str) -> EntryTable:
    """Return the table with each formula converted. An error names the entry."""
    rows = [list(row) for row in table.rows]
    for i, row in enumerate(rows):
        for j, entry in enumerate(row):
            if isinstance(entry, Expression):
                with located(f"{letter}, row {i + 1}, column {j + 1}"):
                    row[j] = convert(entry)
    return EntryTable(rows, table.ncols)


def _value(entry: Expression, values: Mapping[str, Scalar], roots: NamedRoots) -> Scalar:
    """Return the value of an entry. A number that is not made of radicals is rounded, with a notice."""
    with suppress(NotRational):
        return entry.evaluate(values)
    if symbols := entry.names - {*roots.parameters, *roots.roots, "pi"}:
        raise InputError(f"it must be a rational function of {quoted(min(symbols))}, with algebraic coefficients")
    number = round_significant(entry.rational_value(rational_names(roots))[0], ROUNDED_DIGITS)
    notice(f"Not a radical, so an entry of the gain is rounded to {decimal_text(number, ROUNDED_DIGITS)}.")
    return number


def rational_names(roots: NamedRoots) -> dict[str, fmpq]:
    """Return the value of each parameter, and a long decimal for each named root."""
    return {**roots.parameters, **{name: root.rounded(_ROOT_DIGITS)[0] for name, root in roots.roots.items()}}
