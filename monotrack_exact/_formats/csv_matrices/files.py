"""Matrices kept one to a sheet or a file: A.csv beside B.csv and C.csv, with any common prefix or suffix."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..._errors import InputError, located, notice
from ..._plant.model import Model
from ..._wording import quoted
from ..plants.choices import Group, chosen, group_at, names_text, plant_groups
from ..plants.doubts import notice_if_discrete, notice_role
from ..plants.mapping import is_mass_matrix, model_from_mapping
from ..storage.files import read_bytes
from ..storage.text import decode_text
from .cells import delimiter_of, parse_csv
from .grid import Grid
from .labels import aligned
from .workbook import Workbook

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
CSV_SUFFIXES = (*_TEXT_SUFFIXES, *_WORKBOOK_SUFFIXES)
_GAIN_LETTER = re.compile(r"(?<![A-Za-z])[FKfk](?![A-Za-z])")
_INNER_COMMA = re.compile(r"\d,\d")
_GROUPED_BY_POINTS = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+")


@dataclass(frozen=True)
class _Sheet:
    book: Workbook
    title: str

    @property
    def name(self) -> str:
        return f"sheet {names_text([self.title])}"


def read_csv_plant(path: Path, variable: str | None) -> Model:
    """Return the plant in a workbook, in a folder, or in the files beside `path`."""
    sheets = _sheets(path)
    sources: Mapping[str, Path | _Sheet] = sheets if len(sheets) > 1 else _files_beside(path)
    groups = plant_groups(sources)
    if len(sheets) <= 1 and not path.is_dir():
        groups = {label: group for label, group in groups.items() if path.stem in group.members.values()}
    if not groups and sheets:
        raise InputError(f"expected one sheet per matrix, named A, B and C; the workbook has {names_text(sheets)}")
    if not groups:
        found = names_text([file.name for file in sources.values()]) if sources else "no such files"
        raise InputError(f"expected one file per matrix, such as A.csv, B.csv and C.csv; the folder has {found}")
    group = chosen(groups, variable)
    label, used = group.members["A"], dict(group.members)
    is_alone_in_workbook = len(groups) == 1 and len(sheets) > 1
    if period := _period_source(group, sources, is_alone_in_workbook):
        used["dt"] = period
    grids = aligned(_read_together(sources, used), {key: sources[name].name for key, name in used.items()})
    fields: dict[str, Any] = {key: grid.rows for key, grid in grids.items()}
    if len(fields["A"]) == len(fields["A"][0]) + 1:  # pandas writes the columns' numbers as a header
        fields = {key: rows[1:] if _is_numbering(rows) else rows for key, rows in fields.items()}
    if "E" in fields and not is_mass_matrix(fields["E"], sources[used["E"]].name, len(fields["A"])):
        del fields["E"]
    if "dt" in fields:
        if [len(row) for row in fields["dt"]] != [1]:
            raise InputError(f"{sources[used['dt']].name}: expected one number, the sampling period")
        fields["dt"] = fields["dt"][0][0]
    try:
        model = model_from_mapping(fields)
    except InputError as error:
        remarks = [f"In {sources[used[key]].name}, {grid.set_aside}" for key, grid in grids.items() if grid.set_aside]
        raise InputError(". ".join([str(error), *remarks])) from None
    if "E" in fields:
        notice(f"{sources[used['E']].name} is taken as a mass matrix, in E x' = A x + B u, and is divided out.")
    if "dt" not in fields:
        notice_if_discrete(model, label, group)
    if variable is None and path.stem != label:
        notice_role(label, group)
    if is_alone_in_workbook:
        _notice_unused({name: sheet for name, sheet in sheets.items() if name not in used.values()})
    return model


def _period_source(group: Group, sources: Collection[str], is_alone: bool) -> str | None:
    """Return the source named as the plant's A is, with dt or Ts for the A. A lone plant also takes a bare one."""
    suffix = group.members["A"][len(group.prefix) + 1 :]
    spellings = [{f"{group.prefix}{key}{suffix}".lower() for key in ("dt", "ts")}]
    if is_alone:
        spellings.append({"dt", "ts"})
    return next((name for wanted in spellings for name in sources if name.lower() in wanted), None)


def read_csv_gain(path: Path) -> dict[str, Grid]:
    """Return F or K, and G if there is one, by letter. The name of each sheet or file says which it holds."""
    sheets = _sheets(path)
    named = [name for name in sheets if name.upper() in ("F", "K")] or [*filter(_GAIN_LETTER.search, sheets)]
    sources: Mapping[str, Path | _Sheet] = sheets if named else _files_beside(path)
    if len(named) > 1 and len(named[0]) > 1:
        raise InputError(f"the sheets {names_text(named)} may each hold the gain; name one of them F or K")
    if not named and len(sheets) > 1:
        raise InputError(f"expected a sheet F, for u = F x, or K, for u = -K x; the workbook has {names_text(sheets)}")
    if not named:
        named = [name for name in sources if name.upper() in ("F", "K")] if path.is_dir() else [path.stem]
    letters = [(name, match) for name in named for match in _GAIN_LETTER.finditer(name)]
    if not letters or len({match[0].upper() for _, match in letters}) > len(named):
        raise InputError("the name must give the sign: F.csv or F_1.csv for u = F x, K.csv for u = -K x")
    used: dict[str, str] = {}
    for name, match in letters:
        used |= group_at(name, match.start(), sources, match[0].upper() + "G").members
    grids, places = _read_together(sources, used), {key: sources[name].name for key, name in used.items()}
    if "A" in sources and any(grid.labels[1] for grid in grids.values()):
        with suppress(InputError):  # the labels of the plant beside it give the order of the states
            grids, places = grids | _read_together(sources, {"A": "A"}), places | {"A": sources["A"].name}
    return {key: grid for key, grid in aligned(grids, places).items() if key in used}


def _sheets(path: Path) -> dict[str, _Sheet]:
    if path.is_dir() or path.suffix.lower() not in _WORKBOOK_SUFFIXES:
        return {}
    book = Workbook(read_bytes(path))
    return {name: _Sheet(book, name) for name in book.names}


def _notice_unused(sheets: Mapping[str, _Sheet]) -> None:
    """A sheet of numbers may hold a period or a delay under a name that is not known here."""
    unused = []
    for name, sheet in sheets.items():
        with suppress(InputError):
            if name.upper() not in ("F", "K", "G") and sheet.book.grid(name):
                unused.append(name)
    if unused:
        notice(f"A plant is read from the sheets A, B, C, D and dt, so these are not used: {names_text(unused)}.")


def _files_beside(path: Path) -> dict[str, Path]:
    """Return the files of a folder by stem. Beside a file, only those of its own type count."""
    folder, own = (path, {}) if path.is_dir() else (path.parent, {path.stem: path})
    suffixes = (path.suffix.lower(),) if own else _TEXT_SUFFIXES
    try:
        files = sorted(file for file in folder.iterdir() if file.is_file() and not file.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"cannot list the folder: {error.strerror}") from None
    return {file.stem: file for suffix in suffixes[::-1] for file in files if file.suffix.lower() == suffix} | own


def _read_together(sources: Mapping[str, Path | _Sheet], used: Mapping[str, str]) -> dict[str, Grid]:
    """Return the matrices whose sources `used` names. The text files are taken to share one decimal mark."""
    places = {key: sources[name].name for key, name in used.items()}
    texts, delimiters, grids = {}, {}, {}
    for key, name in used.items():
        with located(places[key]):
            if isinstance(source := sources[name], _Sheet):
                grids[key] = source.book.grid(source.title)
                if source.book.is_hidden(source.title):
                    notice(f"The {source.name} is hidden, and is read all the same. Delete it if it is not meant.")
            elif sheets := _sheets(source):
                if len(sheets) > 1:
                    raise InputError("expected a single sheet")
                grids[key] = next(sheet.book.grid(title) for title, sheet in sheets.items())
            else:
                texts[key] = decode_text(read_bytes(source))
                delimiters[key] = delimiter_of(texts[key])
    # Only a file whose cells are not separated by commas can show that commas are decimal marks.
    others = {key: text for key, text in texts.items() if delimiters[key] not in (",", None)}
    has_commas = any(map(_INNER_COMMA.search, others.values()))
    unpointed = {key for key, text in others.items() if not re.search(r"\d\.\d", text)}
    has_semicolons = any(delimiters[key] == ";" for key in unpointed)
    spaced = "A" in unpointed and others.keys() <= unpointed - {"B", "D"} and delimiters.get("C") != ","
    for key, text in texts.items():
        with located(places[key]):
            grids[key] = parse_csv(text, has_commas or has_semicolons, spaced)
            if has_commas and not _INNER_COMMA.search(text):
                _refuse_grouping_points(grids[key].rows)
    return grids


def _refuse_grouping_points(rows: list[list[str]]) -> None:
    """Beside files with decimal commas, 1.500 may be fifteen hundred, unless another cell shows that it is not."""
    pointed = [cell for row in rows for cell in row if "." in cell]
    if pointed and all(map(_GROUPED_BY_POINTS.fullmatch, pointed)):
        raise InputError(
            f"the point in {quoted(pointed[0])} may mark thousands, since the files beside it use decimal commas; "
            "use one decimal mark throughout, and no thousands separator"
        )


def _is_numbering(rows: list[list[str]]) -> bool:
    return len(rows) > 1 and rows[0] == [str(j) for j in range(len(rows[0]))]
