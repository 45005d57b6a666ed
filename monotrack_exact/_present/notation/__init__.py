"""Numbers, roots, polynomials and matrices as formulas. Nothing here needs SymPy, which is slow to load."""

from __future__ import annotations

import re
from collections.abc import Sequence

from flint import fmpq, fmpq_poly

from ..._algebra.linear.matrix import Matrix
from ..._algebra.linear.rational import height_bits
from ..._algebra.named_roots.product_form import RealMatrix, rounded
from ..._algebra.numbers.decimals import decimal_text, exact_text, exact_texts, round_significant
from ..._algebra.numbers.roots import Root
from ..._geometry.spectrum import Mode
from ..document import Block, Equation, Inline, Math, Paragraph

DIGITS = 6
"""Significant, of a number that is rounded for display."""

_LONGEST_EXACT = 28
_LONGEST_IN_GAIN = 9
"""Characters of an entry that is still shown exactly: in any matrix, and in a gain that an engineer will copy."""

_TOO_LONG_BITS = 200
"""An entry of this height cannot be short, so it need not be written out to tell."""

_LARGEST_PLAIN_DENOMINATOR = 64
_MOST_ENTRIES = 1500
# Inside \text, each of TeX, MathJax, KaTeX and Markdown reads these in its own way. As symbols, all read them alike.
_AS_SYMBOL = (
    {c: "\\" + c for c in "#$%&_{}"}
    | {c: c for c in "<>[]:@"}
    | {"\\": r"\backslash", "^": r"\wedge", "~": r"\sim", "|": r"\vert", "*": r"\ast", "`": r"\text{‘}"}
)
_AWKWARD = re.compile(f"([{re.escape(''.join(_AS_SYMBOL))}])")

V_STAR = Math("V*", r"\mathcal{V}^\star")
R_STAR = Math("R*", r"\mathcal{R}^\star")
V_STAR_G = Math("V*_g", r"\mathcal{V}^\star_g")


def plain(formula: str) -> Math:
    """A formula of ours that reads the same as text and as LaTeX."""
    return Math(formula, formula)


def named(name: str) -> Math:
    """A user's name, as text inside a formula."""
    parts = (f"{{{_AS_SYMBOL[part]}}}" if part in _AS_SYMBOL else rf"\text{{{part}}}" for part in _AWKWARD.split(name))
    return Math(name, "".join(part for part in parts if part != r"\text{}"))


def joined(*parts: Math | str) -> Math:
    """Concatenate formulas. A `str` is one of our own operators."""
    formulas = [plain(part) if isinstance(part, str) else part for part in parts]
    return Math("".join(part.text for part in formulas), "".join(part.latex for part in formulas))


def separated(items: Sequence[Inline], separator: str = ", ") -> list[Inline]:
    return [part for item in items for part in (separator, item)][1:]


def number(value: fmpq) -> Math:
    """A rational, exactly."""
    return _from_text(exact_text(value))


def fraction(value: fmpq) -> Math:
    """A rational, never as a decimal."""
    return _from_text(str(value))


def decimal(value: fmpq, digits: int = DIGITS) -> Math:
    return _from_text(decimal_text(value, digits))


def numbers(values: Sequence[fmpq]) -> list[Math]:
    """Rationals, exactly and in one style: as decimals if each is one, and otherwise as fractions."""
    return list(map(_from_text, exact_texts(values)))


def alike(values: Sequence[fmpq]) -> list[Math]:
    """Like `numbers`, but for algebra, where 3/2 reads better than 1.5."""
    if any(x.q > _LARGEST_PLAIN_DENOMINATOR for x in values):
        return numbers(values)
    return list(map(fraction, values))


def short_numbers(values: Sequence[fmpq]) -> list[Math]:
    """Like `numbers` if all are short. Otherwise they are decimals, and those that are rounded are marked."""
    exact = numbers(values)
    return exact if all(len(x.text) <= _LONGEST_EXACT // 2 for x in exact) else list(map(_marked, values))


def rate_lists(rates: Sequence[Sequence[fmpq]]) -> list[list[Inline]]:
    """Each output's rates, exactly, and all in one style."""
    written = iter(numbers([rate for own in rates for rate in own]))
    return [separated([next(written) for _ in own]) for own in rates]


def short_number(value: fmpq) -> Math:
    """A rational: exactly if that is short, and otherwise marked as rounded."""
    return short_numbers([value])[0]


def _marked(value: fmpq) -> Math:
    return joined("" if round_significant(value, DIGITS) == value else Math("≈ ", r"\approx "), decimal(value))


def _from_text(text: str) -> Math:
    numerator, slash, denominator = text.partition("/")
    mantissa, e, exponent = text.partition("e")
    if slash:
        sign = "-" if text.startswith("-") else ""
        return Math(text, rf"{sign}\frac{{{numerator.lstrip('-')}}}{{{denominator}}}")
    return Math(text, rf"{mantissa} \cdot 10^{{{exponent}}}" if e else text)


def root(value: Root, pair: bool = False) -> Math:
    """A root, exactly if it is a short rational. With `pair`, a complex root stands for its conjugate too."""
    if value.rational is not None:
        return short_number(value.rational)
    real, imaginary = value.rounded(DIGITS)
    exact = value.degree == 2 and value.polynomial == fmpq_poly([real**2 + imaginary**2, -2 * real, 1])
    parts = [plain("") if exact else Math("≈ ", r"\approx "), decimal(real)]
    if not value.is_real:
        sign = Math(" ± ", r" \pm ") if pair else plain(" + " if imaginary > 0 else " - ")
        parts += [sign, decimal(abs(imaginary)), Math("j", r"\,\mathrm{j}")]
    return joined(*parts)


def roots(values: Sequence[Root], pair: bool = False) -> list[Math]:
    """Like `root`, in one style: beside a decimal there is no fraction."""
    if len(rational := [x.rational for x in values if x.rational is not None]) == len(values):
        return short_numbers(rational)
    return [root(x, pair) if x.rational is None else _marked(x.rational) for x in values]


def modes(values: Sequence[Mode]) -> list[Inline]:
    """List zeros or poles from left to right, each conjugate pair once."""
    upper = [mode for mode in values if mode.root.index >= mode.root.conjugate.index]
    line: list[Inline] = []
    upper.sort(key=lambda mode: mode.root.rounded(DIGITS))
    for mode, place in zip(upper, roots([mode.root for mode in upper], pair=True), strict=True):
        times = {1: "", 2: " (twice)"}.get(mode.multiplicity, f" ({mode.multiplicity} times)")
        line += [", ", place, times]
    return line[1:] or ["none"]


def sign_of_term(coefficient: fmpq, is_first: bool) -> str:
    """Return what stands before a term of a sum."""
    if is_first:
        return "-" if coefficient < 0 else ""
    return " - " if coefficient < 0 else " + "


def polynomial(value: fmpq_poly, variable: str = "s") -> Math:
    """A polynomial, exactly, with its highest power first."""
    parts: list[Math | str] = []
    sizes = alike([abs(coefficient) for coefficient in value.coeffs()])
    for k, coefficient in reversed(list(enumerate(value.coeffs()))):
        if not coefficient:
            continue
        parts.append(sign_of_term(coefficient, is_first=not parts))
        if k == 0:
            parts.append(sizes[k])
            continue
        if abs(coefficient) != 1:
            parts += [sizes[k], " "]
        parts.append(variable if k == 1 else Math(f"{variable}^{k}", f"{variable}^{{{k}}}"))
    return joined(*parts) if parts else plain("0")


def is_short(value: RealMatrix) -> bool:
    """Whether `matrix` shows it exactly."""
    exact = value.rational
    if not exact or height_bits(exact) >= _TOO_LONG_BITS:
        return False
    return all(len(cell.text) <= _LONGEST_EXACT for cell in alike(exact.entries()))


def is_readable(gain: RealMatrix) -> bool:
    """Whether an engineer can take it in exactly, at a glance."""
    exact = gain.rational
    if not exact or height_bits(exact) >= _TOO_LONG_BITS:
        return False
    return rounded(exact, DIGITS) == exact or all(len(x.text) <= _LONGEST_IN_GAIN for x in numbers(exact.entries()))


def exact_matrix(name: Math | str, value: Matrix, rows: Sequence[str] = (), columns: Sequence[str] = ()) -> Equation:
    """Show a rational matrix exactly, however long that is."""
    cells, ncols = numbers(value.entries()), value.ncols
    return Equation(joined(name, " ="), [cells[i * ncols : (i + 1) * ncols] for i in range(value.nrows)], rows, columns)


def gain(
    name: Math | str, value: RealMatrix, rows: Sequence[str], columns: Sequence[str], digits: int = DIGITS
) -> Block:
    """Show a gain exactly if it `is_readable`, and otherwise as decimals."""
    if value.shape[0] * value.shape[1] > _MOST_ENTRIES:
        return matrix(name, value)
    if is_readable(value):
        return exact_matrix(name, value.expand(), rows, columns)
    return matrix(name, value, rows, columns, digits)


def matrix(
    name: Math | str,
    value: RealMatrix,
    rows: Sequence[str] = (),
    columns: Sequence[str] = (),
    digits: int | None = None,
) -> Block:
    """Show name = value: exactly if it is short and no `digits` are asked for, else rounded, or by its size if huge."""
    nrows, ncols = value.shape
    is_empty, is_huge = nrows * ncols == 0, nrows * ncols > _MOST_ENTRIES
    if is_empty or (is_huge and not digits):
        return Paragraph([joined(name), f" is a {nrows}×{ncols} matrix" + (", too large to show." if ncols else ".")])
    if digits is None and is_short(value):
        exact = alike(value.expand().entries())
        return Equation(joined(name, " ="), [exact[i * ncols : (i + 1) * ncols] for i in range(nrows)], rows, columns)
    cells = [[decimal(x, digits or DIGITS) for x in row] for row in rounded(value, digits or DIGITS).tolist()]
    return Equation(joined(name, Math(" ≈", r" \approx")), cells, rows, columns)


def equation_latex(equation: Equation) -> str:
    if not equation.cells:
        return equation.formula.latex
    body = " \\\\\n".join(" & ".join(cell.latex for cell in row) for row in equation.cells)
    columns = "r" * len(equation.cells[0])
    return f"{equation.formula.latex} \\left[\\begin{{array}}{{{columns}}}\n{body}\n\\end{{array}}\\right]"
