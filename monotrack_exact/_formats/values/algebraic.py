"""Reads numbers and matrices that stay exact although they are not rational, such as (1, −√2, 2) or −1 + 2i."""

from __future__ import annotations

import numbers
import re
from collections.abc import Callable
from contextlib import suppress
from math import prod
from typing import Any

from flint import fmpq_poly

from ..._algebra.functions.expression import Expression, NotRational
from ..._algebra.functions.radicals import NamedRoots
from ..._algebra.functions.rational_functions import RationalFunctions
from ..._algebra.linear.matrix import Matrix, Scalar
from ..._algebra.numbers.roots import Root, all_roots, roots_of
from ..._errors import InputError, Undecided, located
from ..._limits import MAX_FIELD_DEGREE
from ..._plant.lifting import as_expression
from ..._wording import counted, quoted
from .arrays import is_list, items_of
from .entries import is_from, read_complex, read_entry, read_number

_I = Root((1, 0, 1), 1)
_COMPLEX_TEXT = re.compile(r"[-+−*/.()\d\seE]*[ijI][\s)]*")
_ROOT_OF = re.compile(r"CRootOf\(([^(),]*), ?([0-9]{1,3})\)")
_SYMBOL = re.compile(r"Symbol\('(\w+)'\)")


def read_algebraic_matrix(value: Any, name: str) -> Matrix:
    """Read a matrix over the least number field that holds its entries. A flat list is a column."""
    with located(name):
        items = items_of(value) if is_list(value) else [value]
        rows = [items_of(item) if is_list(item) else [item] for item in items]
    width = len(rows[0]) if rows else prod(getattr(value, "shape", ())[1:])
    for i, row in enumerate(rows):
        if len(row) != width:
            raise InputError(f"{name}, row {i + 1}: {counted(len(row), 'entry', 'entries')}, but row 1 has {width}")

    def each(convert: Callable[[Any], Any], entries: list[Any]) -> list[Any]:
        converted = []
        for k, entry in enumerate(entries):
            with located(f"{name}, row {k // width + 1}, column {k % width + 1}" if is_list(value) else name):
                converted.append(convert(entry))
        return converted

    roots = NamedRoots({}, real=False)
    entries = each(lambda item: _in_roots(item, roots), [item for row in rows for item in row])
    field, values = roots.values()
    return field.matrix(len(rows), width, each(lambda entry: _element(entry, values), entries))


def with_roots_named(value: Any, roots: NamedRoots, depth: int = 0) -> Any:
    """In a number or a matrix, replace the named roots, which `read_entry` would round, by names that `roots` knows."""
    if isinstance(value, list | tuple) and depth < 2:
        return [with_roots_named(item, roots, depth + 1) for item in value]
    if isinstance(value, str) and depth:
        return _ROOT_OF.sub(lambda match: roots.name(_typed_root(match[1], int(match[2]))), _SYMBOL.sub(r"\1", value))
    if not (is_from(value, "sympy") and hasattr(value, "xreplace")):
        return value
    import sympy

    from ..._algebra import symbolic

    if entries := value.atoms(symbolic.ProductEntry):
        expanded = {form: form.expand() for form in {entry.source[0] for entry in entries}}
        value = value.xreplace({x: symbolic.expression(expanded[x.source[0]][x.source[1:]]) for x in entries})
    atoms = sorted(value.atoms(sympy.CRootOf, symbolic.NamedRoot, type(sympy.I)), key=sympy.default_sort_key)
    found = {atom: _sympy_root(atom) for atom in atoms}
    return value.xreplace({x: sympy.Symbol(roots.name(z)) for x, z in found.items() if z.is_real or not roots.real})


def _in_roots(value: Any, roots: NamedRoots) -> Expression:
    """Write a number as arithmetic on rationals and the names in `roots`."""
    imaginary = isinstance(value, str) and _COMPLEX_TEXT.fullmatch(value)
    if imaginary or (isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real)):
        a, b = read_complex(value)
        unit = Expression.name(roots.name(_I)) if b else Expression.number(b)
        return Expression.number(a).combined("+", Expression.number(b).combined("*", unit))
    try:
        (named,) = with_roots_named([value], roots)
        if is_from(named, "sympy") and not _is_arithmetic(named):
            raise InputError(f"expected a rational, a radical or a named root, not {quoted(value)}")
        entry = as_expression(read_entry(named))
        if symbols := entry.names - roots.roots.keys():
            raise InputError(f"expected an algebraic number, not the symbol {quoted(min(symbols))}")
        return roots.without_radicals(entry)
    except Undecided as error:
        raise InputError(str(error)) from None


def _is_arithmetic(value: Any) -> bool:
    if value.is_Add or value.is_Mul or value.is_Pow:
        return all(map(_is_arithmetic, value.args))
    return bool(value.is_Number or value.is_Symbol)


def _element(entry: Expression, values: dict[str, Scalar]) -> Scalar:
    try:
        return entry.evaluate(values)
    except NotRational:
        raise InputError("expected an algebraic number: a rational, a radical or a named root") from None


def _check_degree(degree: int) -> None:
    if degree > MAX_FIELD_DEGREE:
        raise Undecided(f"A named root has degree {degree}; the limit is {MAX_FIELD_DEGREE}.")


def _sympy_root(atom: Any) -> Root:
    """SymPy counts the real roots first, from the left, as Root does. It orders the others in its own way."""
    from ..._algebra import symbolic

    if isinstance(atom, symbolic.NamedRoot):
        root: Root = atom.source[0]
        return root
    if not hasattr(atom, "poly"):
        return _I
    _check_degree(atom.poly.degree())
    siblings = roots_of(fmpq_poly([read_number(c) for c in reversed(atom.poly.all_coeffs())]))
    if siblings[atom.index].is_real:
        return siblings[int(atom.index)]
    ball = symbolic.enclose(atom)
    for root in siblings:
        if root.is_only_root_in(ball):
            return root
    raise Undecided(f"Could not tell {quoted(atom)} from the other roots of its polynomial.")


def _typed_root(text: str, index: int) -> Root:
    """Read the arguments of a real CRootOf, as SymPy prints it."""
    expression, functions = as_expression(read_entry(text)), RationalFunctions(("s",))
    with suppress(NotRational):
        value = functions(expression.evaluate(dict.fromkeys(expression.names, functions.symbol("s"))))
        if len(expression.names) == 1 and value.denominator.is_one():
            terms = (fmpq_poly([c]).left_shift(int(k)) for (k,), c in value.numerator.terms())
            polynomial = sum(terms, fmpq_poly([]))
            _check_degree(polynomial.degree())
            found = [root for root, _ in all_roots(polynomial)] if polynomial.degree() > 1 else []
            if index < len(found) and found[index].degree == polynomial.degree() and found[index].is_real:
                return found[index]
    raise InputError(f"CRootOf({quoted(text)}, {index}) is not a real root of an irreducible polynomial")
