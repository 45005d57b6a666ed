"""Fits matrices to a page. Numbers are never cut: a large matrix is shown a part at a time."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..._wording import counted
from ..document import Abreast, Bullets, Document, Equation, Line, Math, Paragraph

_COMMAND = re.compile(r"\\(?:[a-zA-Z]+(?![a-zA-Z{])|[^a-zA-Z])")
_FRACTION = re.compile(r"\\frac\{([^{}]*)\}\{([^{}]*)\}")
_GROUP = re.compile(r"(?<!\\frac)(?<!\})\{([^{}]*)\}")


def column_groups(widths: Sequence[int], room: int) -> list[list[int]]:
    """Split columns, two characters apart, into runs that fit. A column that is too wide stands alone."""
    groups: list[list[int]] = [[]]
    for j, width in enumerate(widths):
        if groups[-1] and sum(widths[k] + 2 for k in groups[-1]) + width > room:
            groups.append([])
        groups[-1].append(j)
    return groups


def span(noun: str, positions: Sequence[int]) -> str:
    """Name a run of rows or columns, counting from 1."""
    return f"{noun}s {positions[0] + 1} to {positions[-1] + 1}" if positions[1:] else f"{noun} {positions[0] + 1}"


def typeset_width(formula: Math) -> int:
    """Estimate the width in digits. A fraction is as wide as its wider half, and an operator has space round it."""
    shape, reduced = "", re.sub(r"\\(?!frac)[a-z]+(?=\{)|[\^_\s]", "", _COMMAND.sub("xx", formula.latex))
    while shape != reduced:
        shape = reduced
        reduced = _GROUP.sub(r"\1", _FRACTION.sub(lambda match: max(match[1], match[2], key=len), shape))
    return len(shape) + len(re.findall(r"(?<=.)[-+=]", shape))


def equation_width(equation: Equation) -> int:
    return typeset_width(equation.formula) + sum(width + 2 for width in _widths(equation))


def least_width(equation: Equation) -> int:
    """The width that it needs when shown one column at a time."""
    return typeset_width(equation.formula) + max(_widths(equation), default=0)


def parts(equation: Equation, room: int, most_rows: int | None = None) -> list[tuple[str, Equation]]:
    """Cut a matrix into parts that fit when typeset, each with a note of its place unless it is the whole."""
    if not equation.cells:
        return [("", equation)]
    nrows = len(equation.cells)
    height = most_rows or nrows
    bands = [range(top, min(top + height, nrows)) for top in range(0, nrows, height)]
    groups = column_groups(_widths(equation), room - typeset_width(equation.formula))
    pieces = []
    for band in bands:
        for group in groups:
            place = []
            if len(bands) > 1:
                place.append(span("row", band))
            if len(groups) > 1:
                place.append(span("column", group))
            cells = [[equation.cells[i][j] for j in group] for i in band]
            pieces.append((", ".join(place), Equation(equation.formula, cells)))
    return pieces


def reflowed(document: Document, room: int) -> Document:
    """Replace each equation that no line of `room` digits can hold, even a column at a time, by running text."""
    result: Document = []
    for block in document:
        if isinstance(block, Abreast) and any(equation_width(equation) > room for equation in block.equations):
            result += reflowed([*block.equations], room)
        elif isinstance(block, Equation) and least_width(block) > room:
            result.append(Paragraph(block.formula))
            if block.cells:
                result.append(Bullets(entry_lines(block)))
        else:
            result.append(block)
    return result


def entry_lines(equation: Equation) -> list[Line]:
    """List a matrix's entries, for when even one column is wider than the page."""
    rows = _places(equation.row_labels, len(equation.cells))
    columns = _places(equation.column_labels, len(_widths(equation)))
    entries: list[Line] = [
        [f"row {row}, column {column}: ", cell]
        for row, cells in zip(rows, equation.cells, strict=True)
        for column, cell in zip(columns, cells, strict=True)
        if cell.text != "0"
    ]
    if len(entries) < len(rows) * len(columns):
        entries.append(f"0 elsewhere in its {counted(len(rows), 'row')} and {counted(len(columns), 'column')}")
    return entries


def _places(labels: Sequence[str], count: int) -> Sequence[str]:
    return labels if len(set(labels)) == count else [str(k + 1) for k in range(count)]


def _widths(equation: Equation) -> list[int]:
    return [max(map(typeset_width, column)) for column in zip(*equation.cells, strict=True)]
