"""The sheets of an .xlsx file, through openpyxl. No formula is computed: its saved value is read."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

from ..._errors import InputError
from ..._limits import MAX_FILE_BYTES, MAX_STATES
from ..._wording import listed
from ..values.arithmetic import plain_text
from ..values.arrays import check_shape
from .grid import Grid, Line, grid_of

_MOST_ROWS = 2**20
"""Excel's own limit. Rows that are only formatted may go on so far."""


class Workbook:
    """`names` are those of the worksheets."""

    def __init__(self, content: bytes) -> None:
        if not find_spec("openpyxl"):
            raise InputError("an .xlsx file needs the package openpyxl: pip install 'monotrack-exact[excel]'")
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("it has a password, or the old .xls format; save it as a plain .xlsx workbook")
        from openpyxl import load_workbook

        with _damage_reported():
            if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist()) > MAX_FILE_BYTES:
                raise InputError(f"it unpacks to more than {MAX_FILE_BYTES >> 20} MB, which is the limit")
            # openpyxl gives a formula or its value, and only both tell a value that was never computed from no cell.
            self._books = [
                load_workbook(io.BytesIO(content), read_only=True, data_only=values, keep_links=False)
                for values in (True, False)
            ]
            self._titles: dict[str, list[str]] = {}
            for sheet in self._books[0].worksheets:
                self._titles.setdefault(sheet.title.strip(), []).append(sheet.title)
        self.names = list(self._titles)

    def is_hidden(self, name: str) -> bool:
        return bool(self._books[0][self._titles[name][0]].sheet_state != "visible")

    def grid(self, name: str) -> Grid:
        title, *others = self._titles[name]
        if others:
            titles = listed(map(repr, [title, *others]))
            raise InputError(f"the names of the sheets {titles} differ only in spaces; delete or rename all but one")
        with _damage_reported():
            lines = list(self._lines(title))
        return grid_of(lines, "row")

    def _lines(self, title: str) -> Iterator[Line]:
        sheets, count = [book[title] for book in self._books], 0
        for sheet in sheets:
            sheet.reset_dimensions()  # some programs declare too few cells
        for number, (values, sources) in enumerate(zip(*(sheet.values for sheet in sheets), strict=True), 1):
            if number > _MOST_ROWS:
                raise ValueError("too many rows")
            cells = [_text(value) for value in values]
            for column, (value, source) in enumerate(zip(values, sources, strict=True), 1):
                if value is None and source is not None:
                    raise InputError(
                        f"row {number}, column {column}: the formula has no saved value; "
                        "open the workbook in a spreadsheet, and save it again"
                    )
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                check_shape([len(cells) - 1])
                if (count := count + 1) > 2 * MAX_STATES:
                    check_shape([count])
                yield number, cells


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(int(value))
    return "" if value is None else plain_text(str(value))


@contextmanager
def _damage_reported() -> Iterator[None]:
    """zipfile, the XML parser and openpyxl raise a dozen kinds of exception on damaged bytes."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception:
        raise InputError("the file is cut short or damaged, or is not an .xlsx workbook") from None
