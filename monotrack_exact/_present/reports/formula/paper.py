"""A formula as LaTeX to paste into a paper. It needs amsmath, and fits the text width of a plain article."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from ...._algebra.functions.short_forms import Form
from ... import notation
from ...document import Equation, Inline, Line, Math, inlines
from ...render.latex_text import escaped
from ...render.layout import equation_width, parts, typeset_width
from ..plant import approximations
from .report import FormulaReport, Statement
from .short import Rows

_ROOM = 58
"""Digits to a line. Letters are wider, so this leaves a margin."""
_MOST_ROWS = 30
_SIZING = re.compile(r"\\(?:big[lr]|Bigg[lr]|left|right)")


def formula_latex(report: FormulaReport) -> str:
    blocks = [_display(line.latex) if isinstance(line, Math) else _sentence(line) for line in report.product()]
    blocks += [block for name, rows in report.short.shown.matrices.items() for block in _matrix(report, name, rows)]
    definitions = report.definitions()
    if definitions:
        blocks.append("where")
    blocks += [_aligned(report, [x]) if isinstance(x, Statement) else _sentence(x) for x in definitions]
    demands = [*report.excluded(), *report.conditions()]
    listed = [[report.admissible().latex], *(_relation(report, demand) for demand in demands)]
    groups = ([" ".join(own)] if _fits(" ".join(own)) else own for own in listed)
    pieces = []
    for *first, last in groups:
        pieces += [*first, last + r", \quad"]
    lines = " \\\\\n".join(line.removesuffix(r" \quad") for line in _filled(pieces, _ROOM)).removesuffix(",")
    remarks = [_sentence(text) for text in approximations(report.short.model, nominal=False)]
    return "\n".join([*blocks, "provided that", _within("gather*", lines + "."), *remarks])


def _width(latex: str) -> int:
    plain = _SIZING.sub("", latex).replace(r"\operatorname", r"\mathrm")
    return typeset_width(Math("", plain.replace(r"\sqrt{", r"xx\sqrt{")))  # a radical sign is two digits wide


def _fits(latex: str) -> bool:
    return _width(latex) <= _ROOM - 8


def _filled(pieces: Iterable[str], room: int) -> list[str]:
    lines: list[str] = []
    for piece in pieces:
        if lines and _width(f"{lines[-1]} {piece}") <= room:
            lines[-1] += " " + piece
        else:
            lines.append(piece)
    return lines


def _pieces(report: FormulaReport, side: Math | Form, rounded: bool) -> list[str]:
    writer = report.writer if rounded else report.exact_writer
    return [side.latex] if isinstance(side, Math) else writer.pieces(side, _fits)


def _relation(report: FormulaReport, statement: Statement) -> list[str]:
    left, (first, *others) = (_pieces(report, side, statement.rounded) for side in (statement.left, statement.form))
    return [*left, statement.relation.latex.lstrip() + first, *others]


def _aligned(report: FormulaReport, statements: Sequence[Statement]) -> str:
    rows = []
    for statement in statements:
        left, right = (_pieces(report, side, statement.rounded) for side in (statement.left, statement.form))
        *above, last = _filled(left, _ROOM - 6)
        if above or (_width(last) > 12 and _width(" ".join(left + right)) > _ROOM - 4):
            rows += [f"& {line}" for line in (*above, last)]
            last = ""
        first, *others = _filled(right, _ROOM - 4 - max(_width(last), 2))
        rows += [f"{last} &{statement.relation.latex.strip()} {first}", *(rf"&\quad {{}}{line}" for line in others)]
    return _within("align*", " \\\\\n".join(rows))


def _matrix(report: FormulaReport, name: str, rows: Rows) -> list[str]:
    """A matrix if it fits, and otherwise its entries, or its blocks if it is a table of numbers."""
    label, cells = report.matrix_name(name), [list(map(report.writer.math, row)) for row in rows]
    whole = Equation(notation.joined(label, report.equals), cells)
    if not cells:
        return []
    if equation_width(whole) <= _ROOM and len(rows) <= _MOST_ROWS:
        return [_display(_array(whole))]
    if not any(term.powers for row in rows for form in row for term in form):
        return [f"\n{note.capitalize()}:\n{_display(_array(part))}" for note, part in parts(whole, _ROOM, _MOST_ROWS)]
    entries = report.entries(name, rows)
    blocks = [_aligned(report, entries)]
    if len(entries) < sum(map(len, rows)):
        blocks.append(_sentence(["with the other entries of ", label, " zero,"]))
    return blocks


def _array(equation: Equation) -> str:
    """Fractions of symbols keep their full size, with room between the rows."""
    if [len(row) for row in equation.cells] == [1]:
        return equation.formula.latex + equation.cells[0][0].latex
    fractions = any(
        r"\frac" in cell.latex and re.search("[A-Za-z]", cell.text) for row in equation.cells for cell in row
    )
    style, gap = (r"\displaystyle ", r" \\[2.5ex]") if fractions else ("", r" \\[0.5ex]")
    rows = (" & ".join(style + x.latex if r"\frac" in x.latex else x.latex for x in row) for row in equation.cells)
    body, columns = f"{gap}\n".join(rows), "c" * len(equation.cells[0])
    return f"{equation.formula.latex}\\left[\\begin{{array}}{{{columns}}}\n{body}\n\\end{{array}}\\right]"


def _sentence(line: Line) -> str:
    def written(item: Inline) -> str:
        return f"${item.latex}$" if isinstance(item, Math) else escaped(item if isinstance(item, str) else item.text)

    return "".join(map(written, inlines(line)))


def _display(latex: str) -> str:
    return f"\\[\n{latex}\n\\]"


def _within(environment: str, body: str) -> str:
    whole = f"\\begin{{{environment}}}\n{body}\n\\end{{{environment}}}"
    return f"{{\\allowdisplaybreaks\n{whole}}}%" if body.count("\n") > 5 else whole
