"""SymPy expressions and matrices as formulas. Import it late: SymPy is slow to load."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from typing import Any, ClassVar

from flint import fmpq, fmpz
from sympy import Symbol
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from ..._algebra.symbolic import Sympy
from ..._wording import spelt
from .. import notation
from ..document import Block, Equation, Math, Paragraph
from .form_notation import source_name
from .names import spellings

MOST_CHARACTERS = 6000


class _Text(StrPrinter):  # type: ignore[misc]
    """FLINT writes the integers, because Python refuses long ones."""

    def _print_Rational(self, number: Sympy) -> str:
        return str(fmpq(int(number.p), int(number.q)))

    _print_Integer = _print_Rational


class _Source(_Text):
    _default_settings: ClassVar[dict[str, Any]] = StrPrinter._default_settings | {"taken": ()}

    def _print_Symbol(self, value: Sympy) -> str:
        return source_name(str(value.name))

    def _print_Relational(self, value: Sympy) -> str:
        """Ne is also an engine's speed, and Eq a generator's voltage. A reader takes those names as symbols."""
        if {"==": "Eq", "!=": "Ne"}.get(value.rel_op) in self._settings["taken"]:
            return f"{type(value).__name__}({self._print(value.lhs)}, {self._print(value.rhs)})"
        return str(super()._print_Relational(value))


class _Latex(LatexPrinter):  # type: ignore[misc]
    def _print_Rational(self, number: Sympy) -> str:
        top, bottom = fmpz(int(number.p)), fmpz(int(number.q))
        if bottom == 1:
            return str(top)
        sign = "- " if top < 0 else ""
        return rf"{sign}\frac{{{abs(top)}}}{{{bottom}}}"

    def _print_Symbol(self, value: Sympy, style: Any = None) -> str:
        return str(self._settings["symbol_names"][value.name])


def symbol(name: str) -> Math:
    return Math(name, spellings([name])[name])


def source(value: Sympy, names: Sequence[str] = ()) -> str:
    """The text that SymPy reads back, for JSON, when it is given `names` as symbols."""
    return str(_Source({"taken": names}).doprint(value))


def source_rows(value: Sympy) -> list[list[str]]:
    return [[source(entry) for entry in row] for row in value.tolist()]


def expression(value: Sympy) -> Math:
    names = spellings(sorted(x.name for x in value.atoms(Symbol)))
    return Math(_Text().doprint(value).replace("**", "^"), _Latex({"symbol_names": names}).doprint(value))


def matrix(name: Math | str, value: Sympy, rows: Sequence[str] = (), columns: Sequence[str] = ()) -> Block:
    """Show name = value, in full."""
    if 0 in value.shape:
        return Paragraph([notation.joined(name), f" is a {value.rows}×{value.cols} matrix."])
    return Equation(
        notation.joined(name, " ="), [[expression(x) for x in row] for row in value.tolist()], rows, columns
    )


def bounded_matrix(name: Math | str, value: Sympy, rows: Sequence[str] = (), columns: Sequence[str] = ()) -> Block:
    """Show name = value, or only its size if it has more than `MOST_CHARACTERS`."""
    if all(total <= MOST_CHARACTERS for total in accumulate(len(source(entry)) for entry in value)):
        return matrix(name, value, rows, columns)
    return too_long(name, value.shape)


def too_long(name: Math | str, shape: tuple[int, int]) -> Block:
    size = f" is a {shape[0]}×{shape[1]} matrix, too long to show; {spelt('--json', 'to_dict()')} gives it."
    return Paragraph([notation.joined(name), size])
