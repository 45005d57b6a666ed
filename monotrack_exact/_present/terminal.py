"""Renders a document as plain text. Numbers are never cut: a wide matrix is shown a few columns at a time."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

from .document import Block, Bullets, Code, Document, Equation, Heading, Line, Paragraph, Table, inlines

WIDTH = 100
_GLUE = "\0"


def render_text(document: Document, width: int = WIDTH) -> str:
    return "\n\n".join(_block(block, width) for block in document)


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


def _wrapped(line: Line, width: int, lead: str = "") -> str:
    wrapper = textwrap.TextWrapper(width, lead, " " * len(lead), break_long_words=False, break_on_hyphens=False)
    return (wrapper.fill(line_text(line, _GLUE)) or lead.rstrip()).replace(_GLUE, " ")


def _table(table: Table, width: int) -> str:
    rows = [table.header, *table.rows] if table.header else table.rows
    widths = [max(len(line_text(cell)) for cell in column) for column in zip(*rows, strict=True)][:-1]
    leads = ("  " + "".join(line_text(c).ljust(w + 3) for c, w in zip(row, widths, strict=False)) for row in rows)
    return "\n".join(_wrapped(row[-1], max(width, len(lead) + 30), lead) for lead, row in zip(leads, rows, strict=True))


def _equation(equation: Equation, width: int) -> str:
    if not equation.cells:
        return "  " + equation.formula.text
    header = [equation.column_labels] if equation.column_labels else []
    rows = [*header, *([cell.text for cell in row] for row in equation.cells)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    labels = [*[""] * len(header), *(equation.row_labels or [""] * len(equation.cells))]
    margin = max(map(len, labels))
    groups, lines = _column_groups(widths, width - margin - 8), [equation.formula.text]
    for group in groups:
        if len(groups) > 1:
            lines.append(f"  columns {group[0] + 1} to {group[-1] + 1}" if group[1:] else f"  column {group[0] + 1}")
        for i, (label, row) in enumerate(zip(labels, rows, strict=True)):
            left, right = "  " if i < len(header) else "[]"
            body = "  ".join(row[j].rjust(widths[j]) for j in group)
            lines.append(f"  {label.ljust(margin)} {left} {body} {right}".rstrip())
    return "\n".join(lines)


def _column_groups(widths: Sequence[int], room: int) -> list[list[int]]:
    groups: list[list[int]] = [[]]
    for j, width in enumerate(widths):
        if groups[-1] and sum(widths[k] + 2 for k in groups[-1]) + width > room:
            groups.append([])
        groups[-1].append(j)
    return groups
