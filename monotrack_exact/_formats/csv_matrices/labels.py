"""Holds the labels of several matrices against one another."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..._errors import notice
from ..plants.choices import names_text
from .grid import Grid, is_formula

_ROWS, _COLUMNS = 0, 1
_AXES = ("rows", "columns")
_SHARED = (
    (("A", _COLUMNS), ("A", _ROWS), ("B", _ROWS), ("C", _COLUMNS), ("F", _COLUMNS), ("K", _COLUMNS)),
    (("B", _COLUMNS), ("D", _COLUMNS)),
    (("C", _ROWS), ("D", _ROWS)),
    (("F", _ROWS), ("K", _ROWS), ("G", _ROWS)),
)
"""The axes that run over the same signals. The first that has labels gives their order."""


def aligned(grids: Mapping[str, Grid], places: Mapping[str, str]) -> dict[str, Grid]:
    """Put rows and columns in the order in which their labels first stand. `places` name the matrices in notices."""
    grids = dict(grids)
    for axes in _SHARED:
        earlier: dict[str, list[str]] = {}
        for letter, axis in axes:
            if letter not in grids or not (own := grids[letter].labels[axis]):
                continue
            here = f"the {_AXES[axis]} of {places[letter]}"
            for there, theirs in earlier.items():
                if order := _order_of(own, theirs):
                    if order != sorted(order):
                        grids[letter] = _reordered(grids[letter], axis, order)
                        notice(f"By their labels, {here} are put in the order of {there}: {names_text(theirs)}.")
                    break
                if any(name in theirs and theirs.index(name) != own.index(name) for name in own):
                    notice(f"The labels of {here} disagree with those of {there}. They are read as they stand.")
            earlier[here] = grids[letter].labels[axis]
    _notice_possible_entries(grids, places)
    return grids


def in_order(grid: Grid, letter: str, inputs: Sequence[str], states: Sequence[str]) -> Grid:
    """Put a gain in the plant's order, along each axis that is labelled with the plant's own names."""
    for axis, names in ((_ROWS, inputs), (_COLUMNS, states if letter != "G" else ())):
        if (order := _order_of(grid.labels[axis], names)) and order != sorted(order):
            grid = _reordered(grid, axis, order)
            notice(f"By their labels, the {_AXES[axis]} of {letter} are put in the plant's order: {names_text(names)}.")
    return grid


def _order_of(own: Sequence[str], wanted: Sequence[str]) -> list[int] | None:
    """Return the position in `own` of each of `wanted`, if they are the same distinct labels, in any case."""
    positions = {name.casefold(): k for k, name in enumerate(own)}
    order = [positions.get(name.casefold(), -1) for name in wanted]
    return order if sorted(order) == list(range(len(own))) else None


def _reordered(grid: Grid, axis: int, order: list[int]) -> Grid:
    labels = [grid.labels[axis][k] for k in order]
    if axis == _ROWS:
        return replace(grid, rows=[grid.rows[k] for k in order], labels=(labels, grid.labels[_COLUMNS]))
    return replace(grid, rows=[[row[k] for k in order] for row in grid.rows], labels=(grid.labels[_ROWS], labels))


def _notice_possible_entries(grids: Mapping[str, Grid], places: Mapping[str, str]) -> None:
    """B may have any number of columns and C of rows, so no shape shows that symbols were taken for labels."""
    states = grids["A"].labels if "A" in grids else ()
    for letter, axis, part in (("B", _ROWS, "column"), ("C", _COLUMNS, "row")):
        own = grids[letter].labels[axis] if letter in grids else []
        if not own or any(_order_of(own, theirs) for theirs in states):
            continue
        alone = axis == _ROWS and not any(states) and not grids[letter].labels[_COLUMNS]
        if alone or any(map(is_formula, own)):
            notice(f"The first {part} of {places[letter]} is taken as labels, and not as entries: {names_text(own)}.")
