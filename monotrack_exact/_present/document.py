"""The one document model. A plain `str` is always text, never markup, so users' names are safe in every renderer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Math:
    """One formula, as plain text and as LaTeX. Users' text gets into `latex` through `notation.named` only."""

    text: str
    latex: str


@dataclass(frozen=True)
class Verbatim:
    """Something to type, within a sentence."""

    text: str


Inline: TypeAlias = str | Math | Verbatim
Line: TypeAlias = Inline | Sequence[Inline]


def inlines(line: Line) -> Sequence[Inline]:
    return [line] if isinstance(line, str | Math | Verbatim) else line


@dataclass(frozen=True)
class Heading:
    line: Line
    level: int = 2


@dataclass(frozen=True)
class Paragraph:
    line: Line


@dataclass(frozen=True)
class Bullets:
    items: Sequence[Line]


@dataclass(frozen=True)
class Table:
    """With an empty `header`, a list of labelled facts."""

    header: Sequence[Line]
    rows: Sequence[Sequence[Line]]


@dataclass(frozen=True)
class Equation:
    """A displayed formula, followed by a matrix if it has `cells`. The labels are for the terminal."""

    formula: Math
    cells: Sequence[Sequence[Math]] = ()
    row_labels: Sequence[str] = ()
    column_labels: Sequence[str] = ()


@dataclass(frozen=True)
class Code:
    text: str
    language: str = ""


Block: TypeAlias = Heading | Paragraph | Bullets | Table | Equation | Code
Document: TypeAlias = list[Block]
