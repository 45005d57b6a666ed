"""One matrix in a text file, as a spreadsheet, NumPy, pandas, MATLAB or a person writes it."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from dataclasses import replace

from ..._errors import InputError, notice
from ..._limits import MAX_STATES
from ..._wording import quoted
from ..values.arithmetic import plain_text
from ..values.arrays import check_shape
from .grid import MISSING, Grid, grid_of, is_number

_FACTOR = re.compile(r'"?(1[.,]0+e[+-]\d+)[\s,;"]*\*[\s,;"]*', re.IGNORECASE)
_BLOCK = re.compile(r"Columns? \d+( (through|and) \d+)?:?")
"""MATLAB and Octave show a matrix under a common factor, and a wide one in blocks of columns."""


def delimiter_of(text: str) -> str | None:
    """Return what separates the cells, or None if nothing does. The last row decides, since a title may mislead."""
    if declared := re.match(r'"?sep=(.)', text, re.IGNORECASE):
        return declared[1]
    lines, _ = _as_displayed(_content_lines(text))
    last = next((line for _, line in reversed(lines) if re.search(r"\d", line)), "")
    last = re.sub(r'"[^"]*"', "0", last).strip()
    has_several_cells = " " in last or "\t" in last or last.count(",") > 1 or ("," in last and "." in last)
    if has_several_cells:
        last = last.removesuffix(";")  # the end of a MATLAB row
    if delimiter := next((mark for mark in ";\t|" if mark in last), None):
        return delimiter
    if len(cells := last.split()) > 1 and all(map(_is_spaced_number, cells)):
        return " "
    return "," if "," in last else None


def _is_spaced_number(cell: str) -> bool:
    return is_number(cell) and cell[-1] not in "+-*/,"


def parse_csv(text: str, decimal_commas: bool = False, spaced_beside: bool = False) -> Grid:
    """Return the matrix in a text.

    The files beside this one settle a single column such as 0,5: they have `decimal_commas`, or they are
    `spaced_beside`, with cells that no commas separate.
    """
    lines, factor = _as_displayed(_content_lines(text))
    delimiter = delimiter_of(text) or ","
    commas_are_decimal, doubt = delimiter == ";", None
    numeric = [line for _, line in lines if is_number(plain_text(line))]
    if delimiter == "," and numeric and all(is_number(line) for _, line in lines[-len(numeric) :]):
        commas = [line for line in numeric if "," in line]
        if (decimal_commas or spaced_beside) and commas and not any("." in line for line in numeric):
            delimiter, commas_are_decimal = ";", decimal_commas
            sure = decimal_commas and all(line.strip("-+ ").startswith("0,") for line in numeric)
            if commas == numeric and not sure:
                reason = "use decimal commas" if decimal_commas else "do not separate their cells by commas"
                doubt = f"{quoted(numeric[0])} is read as one number, since the files beside it {reason}."
    rows = [(number, cells) for number, line in lines if any(cells := _cells(line, delimiter, number))]
    grid = grid_of(rows, commas_are_decimal=commas_are_decimal)
    if doubt:
        notice(doubt)
    return replace(grid, rows=[[f"({cell})*{factor}" for cell in row] for row in grid.rows]) if factor else grid


def _as_displayed(lines: list[tuple[int, str]]) -> tuple[list[tuple[int, str]], str | None]:
    """Join the blocks of columns, and take out the common factor."""
    blocks: list[list[tuple[int, str]]] = [[]]
    factor = None
    for number, line in lines:
        if scaled := _FACTOR.fullmatch(plain_text(line)):
            if factor or any(all(map(is_number, above.split())) for block in blocks for _, above in block):
                raise InputError(f"line {number}: a common factor must stand once, above all the entries")
            factor = scaled[1].replace(",", ".")
        elif _BLOCK.fullmatch(line):
            blocks.append([])
        else:
            blocks[-1].append((number, line))
    if len({len(block) for block in blocks[1:]}) > 1:
        raise InputError("the blocks of columns have different numbers of rows")
    joined = [(parts[0][0], "  ".join(line for _, line in parts)) for parts in zip(*blocks[1:], strict=True)]
    return blocks[0] + joined, factor


def _content_lines(text: str) -> list[tuple[int, str]]:
    lines = []
    for number, match in _numbered_lines(text):
        line = match.strip(" \xa0")
        if not line.lower().lstrip('"').startswith("sep=") and not _is_comment(line):
            lines.append((number, line))
        if len(lines) > 2 * MAX_STATES:
            check_shape([len(lines)])
    return lines


def _is_comment(line: str) -> bool:
    """A spreadsheet writes a faulty cell as #REF!, and one that is too wide as #####."""
    if not line.startswith("##"):
        return line.startswith(("#", "%", "//")) and not MISSING.match(line)
    cells = re.findall(r'[^\s,;|"]+', line[:1000])
    spaced_rule = not re.search(r"[\d,;|\t]", line)
    return len(cells) < 2 or spaced_rule or not all(map(is_number, cells))


def _numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield the lines that are not blank."""
    number, position = 1, 0
    for match in re.finditer(r"[^\n]+", text):
        number, position = number + text.count("\n", position, match.start()), match.start()
        if match[0].strip(' \t\xa0,;|"'):
            yield number, match[0]


def _cells(line: str, delimiter: str, number: int) -> list[str]:
    line = line if delimiter == ";" else line.removesuffix(";")
    if delimiter == " ":
        cells = line.split(maxsplit=2 * MAX_STATES)
    elif '"' not in line:
        cells = line.split(delimiter, 2 * MAX_STATES)
    else:
        check_shape([line.count(delimiter) // 4])
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except (csv.Error, ValueError, TypeError) as error:
            raise InputError(f"line {number}: {error}") from None
    cells = [plain_text(cell) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    check_shape([len(cells) - 1])
    return cells
