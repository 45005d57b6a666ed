"""A matrix among the cells of a text file or a sheet: what is a title, a label or an entry."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ..._algebra.functions.expression import Expression
from ..._errors import InputError, notice
from ..._wording import counted, quoted
from ..values.arithmetic import NOT_FINITE, parse_entry

Line = tuple[int, list[str]]
"""A line's number from 1, and its cells."""

MISSING = re.compile(rf"{NOT_FINITE.pattern}|na|n/a|null|none|##+|#nv|#[^\s,;|]+[!?]|err:\d+", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(?=[.,]?\d)[\d.]*+(,[\d.]++)?([eEdD][+-]?\d++)?")
_COMMA_NUMBER = re.compile(r"[+-]?\d*,\d+([eEdD][+-]?\d+)?")
_POINT_NUMBER = re.compile(r"[+-]?\d*\.\d+([eEdD][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_WORD = re.compile(r"[^\W\d_]")
_MONTH = r"(jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])(r?uary?|ch|il|[eiyt]|ust|t?ember|ober)?\.?"
_DATE = re.compile(
    rf"(\d{{4}}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(\d\d){{1,2}})([ T]\d\d?:.*)?|(\d{{4}}-0\d|0\d[-/]\d+)"
    rf"|\d\d?[-./ ]+{_MONTH}([-/ ]\d+)?|{_MONTH}[-/ ]\d\d+|\d\d?:\d\d(:.*| [ap]m)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Grid:
    """Entries as text, and the labels of the rows and of the columns. An axis without labels has an empty list.

    `set_aside` names a first cell that was not read as an entry. It may explain a matrix that is too narrow.
    """

    rows: list[list[str]]
    labels: tuple[list[str], list[str]]
    set_aside: str = ""


def grid_of(lines: list[Line], unit: str = "line", commas_are_decimal: bool = False) -> Grid:
    """Set aside titles, a header, empty columns on the left and a column of labels, and check the rest.

    `unit` is what a message calls a line.
    """
    start = next((k for k, (_, cells) in enumerate(lines) if any(map(is_number, cells))), None)
    if start is None:
        raise InputError("it holds no numbers")
    start = _after_titles(lines, start)
    body, skipped = lines[start:], 0
    first_line, (first_cell, *_) = body[0]
    while not any(cells[0] for _, cells in body):
        body, skipped = [(number, cells[1:]) for number, cells in body], skipped + 1
        lines = [(number, cells[1:] if cells and not cells[0] else cells) for number, cells in lines]
    top, header = lines[start - 1] if start else (0, [])
    if len(body) > 1 and not body[0][1][0] and _counts(body[0][1][1:]):  # as pandas numbers its columns
        (top, header), body = body[0], body[1:]
    labels = [cells[0] for _, cells in body]
    indexed = len(header) == len(body[0][1]) and not header[0] and _counts(labels)
    if indexed or all(cell and not is_number(cell) for cell in labels):
        for number, cells in body:
            _check_label(cells[0], f"{unit} {number}, column {skipped + 1}")
        body, skipped = [(number, cells[1:]) for number, cells in body], skipped + 1
        if len(header) > len(body[0][1]):  # its first cell stands over the labels
            header = header[1:]
    else:
        labels = []
    header = header if len(header) == len(body[0][1]) else []
    has_units = start > 1 and len(lines[start - 2][1]) >= len(header)  # such as 1/s, under the names
    if len(header) > 1 and not has_units:
        for column, cell in enumerate(header, skipped + 1):
            _check_label(cell, f"{unit} {top}, column {column}")
    _check_entries(body, unit, skipped)
    if labels[1:] and labels[-1].lower() in ("total", "totals", "grand total"):
        notice(f"The {unit} labelled {quoted(labels[-1])} is read as a row of the matrix. Delete it if it is a sum.")
    set_aside = ""
    if skipped and not header:
        reading = f"holds the text {quoted(first_cell)}, which is taken for a label" if first_cell else "is empty"
        set_aside = f"the cell in {unit} {first_line}, column 1 {reading}"
    return Grid(_with_points(body, unit, commas_are_decimal), (labels, header), set_aside)


def _after_titles(lines: list[Line], start: int) -> int:
    """Return the position of the first row of entries, from `start` on. A title may hold a number, as in "Table 2"."""
    last = lines[-1][1]
    while is_number(last[0]) and _is_title(lines[start][1]):
        cells = lines[start][1]
        if len(cells) == len(last) and any(map(is_number, cells)):
            break  # a row with a slip in it
        start += 1
    return start


def is_number(cell: str) -> bool:
    """Whether the cell is meant as a number, even a faulty one, and not as a label."""
    if MISSING.fullmatch(cell) or _NUMBER.fullmatch(cell):
        return True
    if not _WORD.search(cell):
        return "," not in cell and any(map(str.isdigit, cell))
    try:
        return getattr(parse_entry(cell), "names", set()) <= {"pi"}
    except InputError:
        return False


def is_formula(cell: str) -> bool:
    """Whether the cell could be arithmetic on names, as k/m is, and as a label such as dx/dt is too."""
    try:
        entry = parse_entry(cell.removeprefix("="))
    except InputError:
        return False
    return isinstance(entry, Expression) and len(entry.steps) > 1


def _is_title(cells: list[str]) -> bool:
    return bool(_WORD.match(cells[0])) and not is_number(cells[0])


def _counts(cells: list[str]) -> bool:
    """Whether the cells number the rows or the columns, from 0 or from 1."""
    return any(set(cells) == {str(k + first) for k in range(len(cells))} for first in (0, 1))


def _check_label(cell: str, place: str) -> None:
    """No label is a date, or a formula that starts with a number or a sign."""
    if _DATE.fullmatch(cell) or re.match("=[^=]", cell) or (re.match(r"[-+.\d]", cell) and is_formula(cell)):
        raise InputError(f"{place}: {_fault(cell)}")


def _fault(cell: str) -> str | None:
    """Return why the cell is no entry of a matrix, or None if it is one."""
    if _DATE.fullmatch(cell):
        return f"{quoted(cell)} is a date or a time; a spreadsheet may have made it of a number, so type that again"
    if re.fullmatch(r"\([\d.,]+\)", cell):
        return f"{quoted(cell)} may mean a negative; write its sign"
    if is_number(cell) and not MISSING.fullmatch(cell) and not cell.startswith("="):
        return None
    if cell.startswith("##"):
        return f"{quoted(cell)} stands for a number that did not fit its column; widen the column, and save it again"
    if cell.startswith("=") or (is_formula(cell) and not MISSING.fullmatch(cell)):
        return f"{quoted(cell)} is a formula; give its value, or use a .json or .toml file, which can have parameters"
    return f"{quoted(cell)} is not a finite number" if cell else "the cell is empty; write 0 for zero"


def _check_entries(rows: list[Line], unit: str, skipped: int) -> None:
    for number, cells in rows:
        for column, cell in enumerate(cells, skipped + 1):
            if fault := _fault(cell):
                raise InputError(f"{unit} {number}, column {column}: {fault}")
        if len(cells) != len(rows[0][1]):
            entries = counted(len(cells), "entry", "entries")
            raise InputError(f"{unit} {number} has {entries}, but {unit} {rows[0][0]} has {len(rows[0][1])}")


def _with_points(rows: list[Line], unit: str, commas_are_decimal: bool) -> list[list[str]]:
    """Turn decimal commas into points where nothing suggests that they group thousands."""
    commas = [(number, cell) for number, cells in rows for cell in cells if "," in cell]
    for number, cell in commas:
        if not _COMMA_NUMBER.fullmatch(cell):
            raise InputError(f"{unit} {number}: write {quoted(cell)} without a thousands separator")
    if commas:
        points = any(_POINT_NUMBER.fullmatch(cell) for _, cells in rows for cell in cells)
        if points or (not commas_are_decimal and all(_GROUPED.fullmatch(cell) for _, cell in commas)):
            raise InputError(
                f"{unit} {commas[0][0]}: the comma in {quoted(commas[0][1])} may mark decimals or thousands; "
                "use one decimal mark throughout, and no thousands separator"
            )
    return [[cell.replace(",", ".") for cell in cells] for _, cells in rows]
