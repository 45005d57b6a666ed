"""Renders a document as Markdown with LaTeX formulas, as Jupyter and most viewers show it."""

from __future__ import annotations

import re
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass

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
    Math,
    Paragraph,
    Table,
    inlines,
)
from ..notation import equation_latex
from .layout import column_groups, entry_lines, equation_width, least_width

_MARKUP = re.compile(r"[\\`*_\[\]<>|$&#~!]|^[-+=]|(?<=^\d)[.)](?= )|(?<=^\d\d)[.)](?= )|:(?=//)")
_ROOM = 80
_WIDEST_COLUMN = 120
"""A viewer scrolls a wide matrix, but past this it would show little else than blank space."""


def render_markdown(document: Document, jupyter: bool = False) -> str:
    return "\n\n".join(filter(None, map(_Writer(jupyter).block, document))) + "\n"


@dataclass(frozen=True)
class _Writer:
    jupyter: bool

    def block(self, block: Block) -> str:
        """Return a block's Markdown, which is empty for one that only a notebook shows."""
        match block:
            case Heading(line, level):
                return f"{'#' * level} {self.line(line)}"
            case Paragraph(line):
                return self.line(line)
            case Bullets(items, labels) if labels:
                return "\n\n".join(self.line([label, " ", *inlines(x)]) for label, x in zip(labels, items, strict=True))
            case Bullets(items):
                return "\n".join(f"- {self.line(item)}" for item in items)
            case Table(header, rows):
                columns = len(header or rows[0])
                return "\n".join([self.row(header or [""] * columns), "|" + "---|" * columns, *map(self.row, rows)])
            case Equation() if block.cells and least_width(block) > _WIDEST_COLUMN:
                return f"{self.line(block.formula)}\n\n{self.block(Bullets(entry_lines(block)))}"
            case Equation():
                return _displayed([block])
            case Abreast(equations):
                groups = column_groups([equation_width(equation) + 3 for equation in equations], _ROOM)
                return "\n\n".join(_displayed([equations[k] for k in group]) for group in groups)
            case Code(text, language):
                return f"{_fence(text, 3)}{language}\n{text}\n{_fence(text, 3)}"
            case Figure():
                from .html import render_svg

                image = b64encode(render_svg(block).encode()).decode()
                return f"![Figure](data:image/svg+xml;base64,{image})\n\n{self.line(block.caption)}"
            case Cell():
                return ""

    def row(self, cells: Sequence[Line]) -> str:
        return "| " + " | ".join(re.sub(r"(?<!\\)\|", r"\|", self.line(cell)) for cell in cells) + " |"

    def line(self, line: Line) -> str:
        parts = []
        for item in inlines(line):
            if isinstance(item, str):
                parts.append(_MARKUP.sub(self.escaped, item))
            elif isinstance(item, Math):
                parts.append(f"${item.latex.strip()}$")
            else:
                parts.append(f"{_fence(item.text, 1)} {item.text} {_fence(item.text, 1)}")
        return "".join(parts)

    def escaped(self, match: re.Match[str]) -> str:
        # Jupyter looks for formulas again once the escapes are gone, but not across the edge of an element.
        return f"<span>\\{match[0]}</span>" if self.jupyter and match[0] in "$\\" else "\\" + match[0]


def _displayed(equations: Sequence[Equation]) -> str:
    return "$$\n" + " \\qquad ".join(map(equation_latex, equations)) + "\n$$"


def _fence(text: str, least: int) -> str:
    return "`" * max([least, *(len(run) + 1 for run in re.findall("`+", text))])
