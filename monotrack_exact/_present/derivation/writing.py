"""Sentences with formulas in them, and matrices cut down to what a page can show."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from flint import fmpq, fmpq_poly

from ..._algebra.functions.factored import approximation
from ..._algebra.linear.matrix import Scalar
from ..._algebra.linear.rational import QQ
from ..._algebra.named_roots.product_form import ProductForm, RealMatrix, rounded
from ..._algebra.numbers.number_field import Algebraic, NumberField
from ..._algebra.numbers.roots import Root
from .. import notation
from ..document import Document, Equation, Inline, Math, Paragraph, Verbatim, inlines

MOST_ROWS, MOST_COLUMNS = 18, 12
_CORNER = 4, 3
_DIGITS = 5
_LONGEST_RATIONAL, _LONGEST_ALGEBRAIC = 15, 36
"""In characters. Longer numbers are shown as decimals."""
_MOST_RATIONAL_BITS, _MOST_ALGEBRAIC_BITS = 200, 40
"""Past these a number is surely too long, and is not even written out to be measured."""
_LONGEST_MINIMAL_POLYNOMIAL = 60
_AS_TEXT = {
    r"^\star": "*",
    r"^\top": "ᵀ",
    r"\varepsilon": "ε",
    r"\lambda": "λ",
    r"\Lambda": "Λ",
    r"\mu": "μ",
    r"\xi": "ξ",
    r"\theta": "θ",
    r"\approx": "≈",
    r"\times": "×",
    r"\ge": "≥",
    r"\le": "≤",
    r"\ne": "≠",
    r"\prod": "Π",
    r"\qquad": "  ",
    r"\,": " ",
    r"\dot{x}": "x'",
}
_EQUALS, _ABOUT = Math(" =", " ="), Math(" ≈", r" \approx")


def tex(latex: str) -> Math:
    """A formula of ours, with its plain text derived from its LaTeX."""
    text = re.sub(r"\\(?:mathcal|mathrm|operatorname)\{(\w+)\}", r"\1", latex)
    for command, sign in _AS_TEXT.items():
        text = text.replace(command, sign)
    text = re.sub(r"\{([^{}]* [^{}]*)\}", r"(\1)", text)
    return Math(re.sub(r"[\\{}]", "", text), latex)


def prose(*parts: str | Math | Verbatim | Sequence[Inline]) -> list[Inline]:
    """Join a line. A bare `str` is our own text, with formulas between dollar signs; users' names go in a list."""
    line: list[Inline] = []
    for part in parts:
        if isinstance(part, str):
            line += [tex(piece) if k % 2 else piece for k, piece in enumerate(part.split("$")) if piece]
        else:
            line += inlines(part)
    return line


def say(*parts: str | Math | Verbatim | Sequence[Inline]) -> Paragraph:
    return Paragraph(prose(*parts))


def inflected(noun: str, count: int | fmpq) -> str:
    """Return the noun, in the plural unless the count is 1."""
    return noun if count == 1 else noun + "s"


def equals(name: str, value: Math) -> Math:
    """name = value, or name ≈ value if the value is marked as rounded."""
    return notation.joined(tex(name), " " if value.text.startswith("≈") else " = ", value)


def vector(entries: Iterable[Scalar], bare: bool = False) -> list[Inline]:
    """Return the first entries as a list, in parentheses unless it is `bare`."""
    values = list(entries)
    cells, exact = _cells(values[:MOST_COLUMNS])
    items: list[Math | str] = [*cells]
    if len(values) > MOST_COLUMNS:
        items.append("…")
    opening, closing = ("", "") if bare else ("(", ")")
    if not exact:
        opening = "about " + opening
    return [opening, *notation.separated(items), closing]


def shown(
    name: str, value: RealMatrix, rows: Sequence[str] = (), columns: Sequence[str] = (), exactly: bool = True
) -> Equation:
    """Show name = value: exactly if its entries are short, and of a large matrix the top left corner."""
    nrows, ncols = value.shape
    if not nrows * ncols:
        return Equation(tex(f"{name} = 0"))
    large = nrows > MOST_ROWS or ncols > MOST_COLUMNS
    height, width = (min(nrows, _CORNER[0]), min(ncols, _CORNER[1])) if large else (nrows, ncols)
    if isinstance(value, ProductForm):
        corner = rounded(value, _DIGITS).rows(range(height)).columns(range(width))
        entries, exact = [notation.decimal(x, _DIGITS) for x in corner.entries()], False
    else:
        entries, exact = _cells(value.rows(range(height)).columns(range(width)).entries(), exactly)
    cells = [entries[i * width : (i + 1) * width] for i in range(height)]
    if not large:
        return Equation(notation.joined(tex(name), _EQUALS if exact else _ABOUT), cells, rows, columns)
    if width < ncols:
        cells = [[*row, Math("…", r"\cdots")] for row in cells]
    if height < nrows:
        cells.append([Math(":", r"\vdots")] * len(cells[0]))
    size = Math(f" ({nrows}×{ncols})", rf"\;({nrows} \times {ncols})")
    return Equation(notation.joined(tex(name), size, _EQUALS if exact else _ABOUT), cells)


def polynomials_shown(
    name: str, rows: Sequence[Sequence[tuple[fmpq_poly, Math]]], labels: Sequence[str] = ()
) -> Equation:
    """Show name = a matrix of polynomials, each with its variable: exactly if the coefficients are short."""
    sizes, exact = _sizes(value for row in rows for value, _ in row)
    cells = [[_polynomial(value, variable, sizes) for value, variable in row] for row in rows]
    return Equation(notation.joined(tex(name), _EQUALS if exact else _ABOUT), cells, labels)


def polynomial_written(value: fmpq_poly, variable: Math) -> Math:
    """Exactly if the coefficients are short, and otherwise marked as rounded."""
    sizes, exact = _sizes([value])
    return notation.joined(tex("" if exact else r"\approx "), _polynomial(value, variable, sizes))


def _sizes(polynomials: Iterable[fmpq_poly]) -> tuple[dict[fmpq, Math], bool]:
    """Write the absolute values of all the coefficients alike, and say whether that is exact."""
    sizes = [abs(c) for value in polynomials for c in value.coeffs()]
    cells, exact = _cells(sizes)
    return dict(zip(sizes, cells, strict=True)), exact


def _polynomial(value: fmpq_poly, variable: Math, sizes: dict[fmpq, Math]) -> Math:
    terms: list[Math | str] = []
    for k, c in reversed(list(enumerate(value.coeffs()))):
        if not c:
            continue
        if c < 0:
            terms.append(" - " if terms else "-")
        elif terms:
            terms.append(" + ")
        if k == 0:
            terms.append(sizes[abs(c)])
            continue
        if abs(c) != 1:
            terms += [sizes[abs(c)], " "]
        terms.append(variable)
        if k > 1:
            terms.append(Math(f"^{k}", f"^{{{k}}}"))
    return notation.joined(*terms or ["0"])


def generator_note(field: object) -> Document:
    """Say what θ is, where `shown` may use it."""
    return root_note(field.root) if isinstance(field, NumberField) and field.root.degree > 2 else []


def root_note(root: Root) -> Document:
    minimal = notation.polynomial(root.polynomial, "x")
    of = (
        minimal
        if len(minimal.text) <= _LONGEST_MINIMAL_POLYNOMIAL
        else f"an irreducible polynomial of degree {root.degree}"
    )
    return [
        say("Exact entries are written in terms of ", equals(r"\theta", notation.root(root)), ", a root of ", of, ".")
    ]


def _cells(values: Sequence[Scalar], exactly: bool = True) -> tuple[list[Math], bool]:
    """Write numbers alike, and say whether that is exact."""
    if any(isinstance(x, Algebraic) for x in values):
        coefficients = (c for x in values if isinstance(x, Algebraic) for c in x.polynomial.coeffs())
        if exactly and all(c.height_bits() <= _MOST_ALGEBRAIC_BITS for c in coefficients):
            cells = [_algebraic(x) for x in values]
            if all(len(cell.text) <= _LONGEST_ALGEBRAIC for cell in cells):
                return cells, True
    elif not all(isinstance(x, fmpq | int) for x in values):
        return [symbolic(x) for x in values], True
    elif all(QQ(x).height_bits() <= _MOST_RATIONAL_BITS for x in values):
        cells = notation.alike([QQ(x) for x in values])
        if all(len(cell.text) <= _LONGEST_RATIONAL for cell in cells):
            return cells, True
    decimals = (approximation(x, _DIGITS) if isinstance(x, Algebraic) else QQ(x) for x in values)
    return [notation.decimal(x, _DIGITS) for x in decimals], False


def _algebraic(value: Scalar) -> Math:
    if not isinstance(value, Algebraic) or value.field.root.degree == 2:
        return symbolic(value)
    formula = notation.polynomial(value.polynomial, "θ")
    return Math(formula.text, formula.latex.replace("θ", r"\theta"))


def symbolic(value: Scalar) -> Math:
    """Write a rational function or a quadratic number."""
    from ..._algebra.symbolic import expression
    from ..notation import symbolic_notation

    formula = symbolic_notation.expression(expression(value))
    return Math(
        re.sub(r"\b(?:lambda(?=\d)|theta\b)", lambda name: _AS_TEXT["\\" + name[0]], formula.text), formula.latex
    )
