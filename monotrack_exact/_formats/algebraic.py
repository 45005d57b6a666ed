"""Reads numbers and matrices that stay exact although they are not rational, such as (1, −√2, 2) or −1 + 2i."""

from __future__ import annotations

import numbers
import operator
import re
from math import prod
from typing import Any

import sympy
from flint import fmpq, fmpq_poly

from .._algebra import symbolic
from .._algebra.compositum import Compositum
from .._algebra.expression import Expression, NotRational
from .._algebra.matrix import Matrix, Scalar
from .._algebra.roots import Root, roots_of
from .._algebra.symbolic import Sympy
from .._errors import InputError, Undecided, located
from .._limits import MAX_EXPONENT, MAX_FIELD_DEGREE
from .._wording import counted, quoted
from .arrays import is_list, items_of
from .values import read_complex, read_entry, read_number

_COMPLEX_TEXT = re.compile(r"[-+−*/.()\d\seE]*[ijI][\s)]*")
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": operator.pow}


def read_algebraic_matrix(value: Any, name: str) -> Matrix:
    """Read a matrix over the least number field that holds its entries. A flat list is a column."""
    with located(name):
        items = items_of(value) if is_list(value) else [value]
        rows = [items_of(item) if is_list(item) else [item] for item in items]
    width = len(rows[0]) if rows else prod(getattr(value, "shape", ())[1:])
    entries: list[tuple[str, fmpq | Sympy]] = []
    roots: dict[Sympy, Root] = {}
    for i, row in enumerate(rows):
        if len(row) != width:
            raise InputError(f"{name}, row {i + 1}: {counted(len(row), 'entry', 'entries')}, but row 1 has {width}")
        for j, item in enumerate(row):
            place = f"{name}, row {i + 1}, column {j + 1}" if is_list(value) else name
            with located(place):
                entries.append((place, _exact(item)))
                _name_roots(entries[-1][1], roots)
    common = Compositum.of(roots.values())
    images = {atom: common.images[root] for atom, root in roots.items()}
    elements = []
    for place, entry in entries:
        try:
            elements.append(_element(entry, images))
        except ZeroDivisionError:
            raise InputError(f"{place}: division by zero") from None
    return common.field.matrix(len(rows), width, elements)


def _exact(value: Any) -> fmpq | Sympy:
    """Return a rational, or a SymPy expression that was built without evaluating any text."""
    if isinstance(value, sympy.Expr):
        return value
    imaginary = isinstance(value, str) and _COMPLEX_TEXT.fullmatch(value)
    if imaginary or (isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real)):
        real, imaginary_part = map(symbolic.expression, read_complex(value))
        return real + imaginary_part * sympy.I
    entry = read_entry(value)
    if isinstance(entry, fmpq):
        return entry
    if entry.names:
        raise InputError(f"expected an algebraic number, not the symbol {quoted(min(entry.names))}")
    try:
        return entry.evaluate({})
    except NotRational:
        entry.rational_value({})  # refuses what is too large, or not real
        return _radicals(entry)


def _radicals(entry: Expression) -> Sympy:
    stack: list[Sympy] = []
    for kind, item in entry.steps:
        if not isinstance(item, str):
            stack.append(symbolic.expression(item))
        elif kind == "operator":
            right = stack.pop()
            stack.append(_OPERATORS[item](stack.pop(), right))
        elif item == "sqrt":
            stack.append(sympy.sqrt(stack.pop()))
        else:
            raise InputError(f"expected an algebraic number, not a value of {item}")
    return stack[0]


def _is_arithmetic(value: Sympy) -> bool:
    return bool(value.is_Add or value.is_Mul or (value.is_Pow and value.exp.is_Integer))


def _name_roots(value: fmpq | Sympy, roots: dict[Sympy, Root]) -> None:
    """Add to `roots` the irrational numbers from which the value is made by arithmetic."""
    if isinstance(value, fmpq) or value.is_Rational or value.is_Float or value in roots:
        return
    if value.is_Pow and value.exp.is_Rational and abs(value.exp) > MAX_EXPONENT:
        raise InputError(f"an exponent is larger than {MAX_EXPONENT}, which is the limit")
    if _is_arithmetic(value):
        for part in value.args:
            _name_roots(part, roots)
    else:
        roots[value] = _named_root(value)


def _named_root(value: Sympy) -> Root:
    if isinstance(value, symbolic.NamedRoot):
        root: Root = value.source[0]
        return root
    radicals = (power.exp.q for power in value.atoms(sympy.Pow) if power.exp.is_Rational)
    if (degree := prod(radicals) * prod(z.poly.degree() for z in value.atoms(sympy.CRootOf))) > MAX_FIELD_DEGREE:
        raise InputError(f"{quoted(value)} has degree up to {degree}, and the limit is {MAX_FIELD_DEGREE}")
    try:
        if not (value.is_number and value.is_algebraic) or value.has(sympy.Function, sympy.Float):
            raise NotImplementedError
        minimal = sympy.minimal_polynomial(value, polys=True)
    except (NotImplementedError, sympy.polys.polyerrors.NotAlgebraic):
        raise InputError(f"expected a rational, a radical or a named root, not {quoted(value)}") from None
    polynomial = fmpq_poly([read_number(c) for c in reversed(minimal.all_coeffs())])
    ball = symbolic.enclose(value)
    for candidate in roots_of(polynomial):
        if candidate.is_only_root_in(ball):
            return candidate
    raise Undecided(f"Could not tell {quoted(value)} from the other roots of its polynomial.")


def _element(value: fmpq | Sympy, images: dict[Sympy, Scalar]) -> Scalar:
    if isinstance(value, fmpq) or value.is_Rational or value.is_Float:
        return read_number(value)
    if not _is_arithmetic(value):
        return images[value]
    if value.is_Pow:
        return _element(value.base, images) ** int(value.exp)
    parts = (_element(part, images) for part in value.args)
    return sum(parts) if value.is_Add else prod(parts)
