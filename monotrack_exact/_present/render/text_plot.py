"""Draws a figure in characters."""

from __future__ import annotations

from itertools import pairwise

from ..document import Figure, Point, Series
from .drawing import axes

_COLUMNS, _ROWS = 49, 13
_SIGNS = {"cross": "x", "circle": "o", "boundary": ":"}


def text_plot(figure: Figure) -> str:
    """Return the figure with its scales, and its key on the right. An @ is a pole on a zero."""
    x_axis, y_axis = axes(figure, (_COLUMNS - 1) / (2 * (_ROWS - 1)))  # a character is twice as high as wide

    def row_of(y: float) -> int:
        return round((1 - y_axis.fraction(y)) * (_ROWS - 1))

    grid = [["-" if i == row_of(0) else " "] * _COLUMNS for i in range(_ROWS)]
    signs = [_SIGNS.get(series.mark, str(k)) for k, series in enumerate(figure.series, 1)]
    for sign, series in reversed(list(zip(signs, figure.series, strict=True))):
        for x, y in _filled_in(series):
            row, j = grid[row_of(y)], round(x_axis.fraction(x) * (_COLUMNS - 1))
            row[j] = "@" if row[j] == "@" or {row[j], sign} == {"x", "o"} else sign
    key = [f"{sign} {series.label}" for sign, series in zip(signs, figure.series, strict=True)]
    if any("@" in row for row in grid):
        key.append("@ both")
    scale = {0: f"{y_axis.high:.3g}", _ROWS - 1: f"{y_axis.low:.3g}", row_of(0): "0"}
    lines = [
        f"{scale.get(i, ''):>9} |{''.join(row)}|  {''.join(key[i : i + 1])}".rstrip() for i, row in enumerate(grid)
    ]
    low, high = f"{x_axis.low:.3g}", f"{x_axis.high:.3g}"
    foot = low + figure.x_label.center(_COLUMNS - len(low) - len(high)) + high
    return "\n".join([" " * 11 + figure.y_label, *lines, " " * 11 + foot])


def _filled_in(series: Series) -> list[Point]:
    """A boundary may be given by its two ends."""
    if series.mark != "boundary":
        return list(series.points)
    steps = [k / _ROWS for k in range(_ROWS + 1)]
    return [(x + (u - x) * k, y + (v - y) * k) for (x, y), (u, v) in pairwise(series.points) for k in steps]
