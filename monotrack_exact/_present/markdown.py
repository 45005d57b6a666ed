"""Renders a document as Markdown with LaTeX formulas, as Jupyter and most viewers show it."""

from __future__ import annotations

import re
from collections.abc import Sequence

from .document import Block, Bullets, Code, Document, Equation, Heading, Line, Math, Paragraph, Table, inlines
from .notation import equation_latex

_MARKUP = re.compile(r"[\\`*_\[\]<>|$&#~!]|^[-+=]|(?<=\d)\.(?= )|:(?=//)")


def render_markdown(document: Document) -> str:
    return "\n\n".join(map(_block, document)) + "\n"


def _block(block: Block) -> str:
    match block:
        case Heading(line, level):
            return f"{'#' * level} {_line(line)}"
        case Paragraph(line):
            return _line(line)
        case Bullets(items):
            return "\n".join(f"- {_line(item)}" for item in items)
        case Table(header, rows):
            columns = len(header or rows[0])
            return "\n".join([_row(header or [""] * columns), "|" + "---|" * columns, *map(_row, rows)])
        case Equation():
            return f"$$\n{equation_latex(block)}\n$$"
        case Code(text, language):
            return f"{_fence(text, 3)}{language}\n{text}\n{_fence(text, 3)}"


def _row(cells: Sequence[Line]) -> str:
    return "| " + " | ".join(map(_line, cells)) + " |"


def _line(line: Line) -> str:
    parts = []
    for item in inlines(line):
        if isinstance(item, str):
            parts.append(_MARKUP.sub(lambda match: "\\" + match[0], item))
        elif isinstance(item, Math):
            parts.append(f"${item.latex}$")
        else:
            parts.append(f"{_fence(item.text, 1)} {item.text} {_fence(item.text, 1)}")
    return "".join(parts)


def _fence(text: str, least: int) -> str:
    return "`" * max([least, *(len(run) + 1 for run in re.findall("`+", text))])
