"""Renders a document as plain text. Numbers are never cut: a wide matrix is shown a few columns at a time."""

from __future__ import annotations

import textwrap
from itertools import zip_longest
from typing import Any

from ..document import (
    Abreast,
    Block,
    Bullets,
    Cell,
    Code,
    Document,
    Equation,
    Figure,
    Heading,
    Line,
    Paragraph,
    Table,
    inlines,
)
from .layout import column_groups, span
from .text_plot import text_plot

WIDTH = 100
_GLUE = "\0"
_WHOLE_WORDS: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}


def render_text(document: Document, width: int = WIDTH) -> str:
    return "\n\n".join(filter(None, (_block(block, width) for block in document)))


def line_text(line: Line, space: str = " ") -> str:
    """`space` stands for the spaces inside formulas and commands."""
    return "".join(item if isinstance(item, str) else item.text.replace(" ", space) for item in inlines(line))


def _block(block: Block, width: int) -> str:
    match block:
        case Heading(line, level):
            title = line_text(line)
            return f"{title}\n{('=' if level == 1 else '-') * min(len(title), width)}"
        case Paragraph(line):
            return _wrapped(line, width)
        case Bullets(items):
            return "\n".join(_wrapped(item, width, "  - ") for item in items)
        case Table():
            return _table(block, width)
        case Equation():
            return _equation(block, width)
        case Code(text):
            return textwrap.indent(text, "    ")
        case Abreast(equations):
            return _abreast([_equation(equation, width) for equation in equations], width)
        case Figure():
            return f"{text_plot(block)}\n\n{_wrapped(block.caption, width)}"
        case Cell():
            return ""


def _wrapped(line: Line, width: int, lead: str = "") -> str:
    wrapper = textwrap.TextWrapper(width, lead, " " * len(lead), **_WHOLE_WORDS)
    return (wrapper.fill(line_text(line, _GLUE)) or lead.rstrip()).replace(_GLUE, " ")


def _table(table: Table, width: int) -> str:
    rows = [table.header, *table.rows] if table.header else table.rows
    widths = [max(len(line_text(cell)) for cell in column) for column in zip(*rows, strict=True)][:-1]
    leads = ("  " + "".join(line_text(c).ljust(w + 3) for c, w in zip(row, widths, strict=False)) for row in rows)
    return "\n".join(_wrapped(row[-1], max(width, len(lead) + 30), lead) for lead, row in zip(leads, rows, strict=True))


def _equation(equation: Equation, width: int) -> str:
    if not equation.cells:
        return textwrap.fill(
            equation.formula.text, width, initial_indent="  ", subsequent_indent="      ", **_WHOLE_WORDS
        )
    header = [equation.column_labels] if equation.column_labels else []
    rows = [*header, *([cell.text for cell in row] for row in equation.cells)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    labels = [*[""] * len(header), *(equation.row_labels or [""] * len(equation.cells))]
    margin = max(map(len, labels))
    groups, lines = column_groups(widths, width - margin - 8), [equation.formula.text]
    for group in groups:
        if len(groups) > 1:
            lines.append(f"  {span('column', group)}")
        for i, (label, row) in enumerate(zip(labels, rows, strict=True)):
            left, right = "  " if i < len(header) else "[]"
            body = "  ".join(row[j].rjust(widths[j]) for j in group)
            lines.append(f"  {label.ljust(margin)} {left} {body} {right}".rstrip())
    return "\n".join(lines)


def _abreast(texts: list[str], width: int) -> str:
    blocks = [text.splitlines() for text in texts]
    widths = [max(map(len, block)) + 3 for block in blocks]
    bands = (
        "\n".join(
            "".join(line.ljust(widths[k] + 2) for k, line in zip(group, lines, strict=True)).rstrip()
            for lines in zip_longest(*(blocks[k] for k in group), fillvalue="")
        )
        for group in column_groups(widths, width)
    )
    return "\n\n".join(bands)
