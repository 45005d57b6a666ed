"""Reads a gain without rounding it: radicals and named roots go into a number field, and symbols stay symbols."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from flint import fmpq, fmpq_poly

from .._algebra.expression import Expression, NotRational
from .._algebra.functions import RationalFunctions
from .._algebra.matrix import Field, Matrix, Scalar
from .._algebra.number_field import NumberField
from .._algebra.product_form import ProductForm, RealMatrix
from .._algebra.radicals import NamedRoots, as_rational
from .._algebra.rational import QQ
from .._algebra.roots import all_roots
from .._errors import InputError, Undecided, located
from .._formats.arrays import Table, is_list, items_of
from .._formats.files import read_bytes
from .._formats.json_text import parse_json
from .._formats.values import as_expression, is_from, read_entry, read_number
from .._geometry.model import Model
from .._limits import MAX_FIELD_DEGREE
from .._verification.symbolic_gain import THETA, SymbolicGain
from .._wording import quoted
from .gains import fitted, given_gain

MAX_GAIN_SYMBOLS = 200

_ROOT_OF = re.compile(r"CRootOf\(([^(),]*), ?([0-9]{1,3})\)")
_SYMBOL = re.compile(r"Symbol\('(\w+)'\)")


def exact_gain(value: Any, letter: str, model: Model) -> tuple[RealMatrix | SymbolicGain, str]:
    """Return F, for u = F x, and the letter under which it was given. The plant's parameters take nominal values."""
    system, roots = model.system, NamedRoots(model.nominal)
    try:
        matrix: Table | ProductForm | None = _as_product_form(value)
        if matrix is None:
            if rows := _formula_rows(value):
                value, letter = rows, "F"
            given = given_gain(_with_roots_named(value, roots), letter)
            matrix, letter = given.feedback, given.letter
        matrix = fitted(matrix, letter, system.m, system.n, "inputs × states")
        if isinstance(matrix, ProductForm):
            return -matrix if letter == "K" else matrix, letter
        F, number_field = _evaluated(matrix, letter, roots)
    except Undecided as error:
        raise Undecided(f"{error} Give {letter} in decimals to learn how near it is to an exact design.") from None
    F = -F if letter == "K" else F
    return SymbolicGain(F, number_field) if isinstance(F.field, RationalFunctions) else F, letter


def _evaluated(table: Table, letter: str, roots: NamedRoots) -> tuple[Matrix, Field]:
    """Return the matrix over the rationals, a number field or a field of functions, and the field of its numbers."""

    def each(convert: Callable[[Expression], Scalar], entries: list[Any]) -> list[Any]:
        converted = list(entries)
        for position, entry in enumerate(entries):
            if isinstance(entry, Expression):
                with located(f"{letter}, row {position // table.ncols + 1}, column {position % table.ncols + 1}"):
                    converted[position] = convert(entry)
        return converted

    entries = each(roots.without_radicals, [entry for row in table.rows for entry in row])
    number_field, values = roots.values()
    names = {name for entry in entries if isinstance(entry, Expression) for name in entry.names}
    symbols = sorted(names - {*values, "pi"}, key=lambda name: (len(name), name))
    if len(symbols) > MAX_GAIN_SYMBOLS:
        raise InputError(f"{letter} has more than {MAX_GAIN_SYMBOLS} symbols, which is the limit")
    if not symbols:
        entries = each(lambda entry: _value(entry, values, roots), entries)
        rationals = [as_rational(x) for x in entries]
        field = number_field if None in rationals else QQ
        return field.matrix(*table.shape, entries if None in rationals else rationals), field
    functions = RationalFunctions((*symbols, THETA))
    theta = functions.symbol(THETA)
    values |= {name: sum(c * theta**k for k, c in enumerate(values[name].polynomial.coeffs())) for name in roots.roots}
    values |= {name: functions.symbol(name) for name in symbols}
    return functions.matrix(*table.shape, each(lambda entry: _value(entry, values, roots), entries)), number_field


def _value(entry: Expression, values: dict[str, Scalar], roots: NamedRoots) -> Scalar:
    """A transcendental number is rounded, with a notice."""
    with suppress(NotRational):
        return entry.evaluate(values)
    if symbols := entry.names - {*roots.parameters, *roots.roots, "pi"}:
        raise InputError(f"it must be a rational function of {quoted(min(symbols))}, with algebraic coefficients")
    digits = {name: root.rounded(60)[0] for name, root in roots.roots.items()}
    return read_number(entry, {**roots.parameters, **digits})


def _with_roots_named(value: Any, roots: NamedRoots, depth: int = 0) -> Any:
    """Replace SymPy's real named roots, which the readers would round, by symbols that `roots` knows."""
    if isinstance(value, list | tuple) and depth < 2:
        return [_with_roots_named(item, roots, depth + 1) for item in value]
    if isinstance(value, str) and depth:
        return _ROOT_OF.sub(lambda match: _root_name(match[1], int(match[2]), roots), _SYMBOL.sub(r"\1", value))
    if not (is_from(value, "sympy") and hasattr(value, "xreplace")):
        return value
    import sympy

    from .._algebra import symbolic
    from .._formats.algebraic import read_algebraic_matrix

    if entries := value.atoms(symbolic.ProductEntry):
        expanded = {form: form.expand() for form in {entry.source[0] for entry in entries}}
        value = value.xreplace({x: symbolic.expression(expanded[x.source[0]][x.source[1:]]) for x in entries})
    names = {}
    for atom in sorted(value.atoms(sympy.CRootOf, symbolic.NamedRoot), key=sympy.default_sort_key):
        field = read_algebraic_matrix(atom, "the gain").field
        if isinstance(field, NumberField) and field.root.is_real:
            names[atom] = sympy.Symbol(roots.name(field.root))
    return value.xreplace(names)


def _formula_rows(value: Any) -> Any:
    """The F of a file in which SymPy wrote a named root or a symbol in its own way, as `formula` does. Else None."""
    if not (isinstance(value, str | os.PathLike) and Path(value).suffix.lower() == ".json"):
        return None
    with located(str(value)):
        content = read_bytes(Path(value))
        data = parse_json(content) if b"CRootOf(" in content or b"Symbol(" in content else None
    return data.get("F") if isinstance(data, dict) and "symbols" in data else None


def _root_name(text: str, index: int, roots: NamedRoots) -> str:
    """Register CRootOf(text, index). SymPy counts the real roots first, from the left, as Root does."""
    expression, functions = as_expression(read_entry(text)), RationalFunctions(("s",))
    with suppress(NotRational):
        value = functions(expression.evaluate(dict.fromkeys(expression.names, functions.symbol("s"))))
        if len(expression.names) == 1 and value.denominator.is_one():
            terms = (fmpq_poly([c]).left_shift(int(k)) for (k,), c in value.numerator.terms())
            polynomial = sum(terms, fmpq_poly([]))
            if polynomial.degree() > MAX_FIELD_DEGREE:
                raise Undecided(f"A named root has degree {polynomial.degree()}; the limit is {MAX_FIELD_DEGREE}.")
            found = [root for root, _ in all_roots(polynomial)] if polynomial.degree() > 1 else []
            if index < len(found) and found[index].degree == polynomial.degree() and found[index].is_real:
                return roots.name(found[index])
    raise InputError(f"CRootOf({quoted(text)}, {index}) is not a real root of an irreducible polynomial")


def _as_product_form(value: Any) -> ProductForm | None:
    """Recognise a large irrational `Design.F`, times a rational and plus a rational matrix, and recover its factors."""
    if not (is_from(value, "sympy") and is_list(value) and hasattr(value, "atoms")):
        return None
    from .._algebra.symbolic import ProductEntry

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
    scaled: ProductForm = form.left_multiplied(QQ.identity(form.shape[0]) * factors.pop())
    return scaled + QQ.matrix(value.rows, value.cols, shifts)
