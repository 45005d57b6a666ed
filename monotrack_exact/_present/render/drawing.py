"""Lays a figure out as strokes, rings and labels, which SVG and LaTeX's picture environment then draw alike."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal

from ..document import Figure, Mark, Point

WIDTH = 320
"""Of the canvas, in printer's points, with y upwards. The key is below the plot, so that a phone can show it all."""

_LEFT, _RIGHT, _FRAME_HEIGHT = 42, 310, 150
_KEYS_ABREAST, _KEY_WIDTH, _KEY_HEIGHT = 3, 100, 14
_BLACK, _GREY, _FAINT = "222222", "777777", "DDDDDD"
COLOURS = ("0072B2", "D55E00", "009E73", "CC79A7", "E69F00", "56B4E9", "000000", "999933")  # for the colour-blind too
_LONGEST_LABEL = 15
_MOST_TICKS = 7
_ROOM_TO_SCALE, _ROOM_ABOVE_CURVES = 1.15, 1.1
"""A range is this many times what its points need, so that none lies on the frame."""

# Distances from the frame, in points.
_MARGIN_ABOVE, _MARGIN_BELOW = 16, 32
_TICK_BELOW, _TICK_BESIDE = 8, 4
_TITLE_ABOVE, _TITLE_BELOW = 8, 22
_KEY_BELOW = 38
# An entry of the key is a sample of the series, and then its name.
_KEY_LEFT, _SAMPLE_LENGTH, _SAMPLE_MARK, _NAME_OFFSET = 22, 14, 9, 19
# The widths of strokes, and the sizes of marks.
_HAIRLINE, _FRAME_WIDTH, _BOUNDARY_WIDTH, _CURVE_WIDTH = 0.4, 0.5, 0.8, 1.2
_DOT_RADIUS, _CIRCLE_RADIUS, _CROSS_REACH, _DASH_LENGTH = 1.6, 4.2, 2.8, 3


@dataclass(frozen=True)
class Stroke:
    points: Sequence[Point]
    colour: str
    width: float


@dataclass(frozen=True)
class Ring:
    centre: Point
    radius: float
    colour: str
    filled: bool


@dataclass(frozen=True)
class Label:
    at: Point
    text: str
    anchor: Literal["start", "middle", "end"]


@dataclass(frozen=True)
class Drawing:
    height: int
    strokes: list[Stroke] = field(default_factory=list)
    rings: list[Ring] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)


@dataclass(frozen=True)
class Axis:
    low: float
    high: float

    def fraction(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)

    def ticks(self) -> list[float]:
        rough = (self.high - self.low) / _MOST_TICKS
        unit = 10.0 ** math.floor(math.log10(rough))
        step = next(unit * k for k in (1, 2, 5, 10) if unit * k >= rough)
        return [k * step for k in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]


def axes(figure: Figure, aspect: float) -> tuple[Axis, Axis]:
    """Return ranges that hold the origin and every point, for a frame `aspect` times as wide as it is high."""
    xs, ys = zip((0.0, 0.0), *(point for series in figure.series for point in series.points), strict=True)
    width, height = max(xs) - min(xs), max(ys) - min(ys)
    if figure.to_scale:
        width = _ROOM_TO_SCALE * max(width, aspect * height) or 1.0
        height = width / aspect
    else:
        width, height = width or 1.0, _ROOM_ABOVE_CURVES * height or 1.0
    x, y = (max(xs) + min(xs)) / 2, (max(ys) + min(ys)) / 2
    return Axis(x - width / 2, x + width / 2), Axis(y - height / 2, y + height / 2)


def drawing(figure: Figure) -> Drawing:
    """Return the grid, the frame, the series and their key, in the coordinates of the canvas."""
    x_axis, y_axis = axes(figure, (_RIGHT - _LEFT) / _FRAME_HEIGHT)
    bottom = _MARGIN_BELOW + _KEY_HEIGHT * math.ceil(len(figure.series) / _KEYS_ABREAST)
    top = bottom + _FRAME_HEIGHT

    def placed(x: float, y: float) -> Point:
        return _LEFT + (_RIGHT - _LEFT) * x_axis.fraction(x), bottom + _FRAME_HEIGHT * y_axis.fraction(y)

    result = Drawing(top + _MARGIN_ABOVE)
    for tick in x_axis.ticks():
        x = placed(tick, 0)[0]
        result.strokes.append(Stroke([(x, bottom), (x, top)], _FAINT, _HAIRLINE))
        result.labels.append(Label((x, bottom - _TICK_BELOW), _tick_text(tick), "middle"))
    for tick in y_axis.ticks():
        y = placed(0, tick)[1]
        result.strokes.append(Stroke([(_LEFT, y), (_RIGHT, y)], _FAINT if tick else _GREY, _HAIRLINE))
        result.labels.append(Label((_LEFT - _TICK_BESIDE, y), _tick_text(tick), "end"))
    corners = [(_LEFT, bottom), (_RIGHT, bottom), (_RIGHT, top), (_LEFT, top), (_LEFT, bottom)]
    result.strokes.append(Stroke(corners, _BLACK, _FRAME_WIDTH))
    result.labels.append(Label(((_LEFT + _RIGHT) / 2, bottom - _TITLE_BELOW), figure.x_label, "middle"))
    result.labels.append(Label((_LEFT, top + _TITLE_ABOVE), figure.y_label, "start"))
    for k, series in enumerate(figure.series):
        colour, (row, column) = COLOURS[k % len(COLOURS)], divmod(k, _KEYS_ABREAST)
        left, y = _KEY_LEFT + _KEY_WIDTH * column, bottom - _KEY_BELOW - _KEY_HEIGHT * row
        _plot(result, [placed(*point) for point in series.points], series.mark, colour)
        sample = [left + _SAMPLE_MARK] if series.mark in ("cross", "circle") else [left, left + _SAMPLE_LENGTH]
        _plot(result, [(x, y) for x in sample], series.mark, colour)
        text = series.label if len(series.label) <= _LONGEST_LABEL else series.label[: _LONGEST_LABEL - 3] + "…"
        result.labels.append(Label((left + _NAME_OFFSET, y), text, "start"))
    return result


def _plot(result: Drawing, points: Sequence[Point], mark: Mark, colour: str) -> None:
    match mark:
        case "line":
            result.strokes.append(Stroke(points, colour, _CURVE_WIDTH))
        case "steps":
            result.strokes.append(Stroke(points, colour, _HAIRLINE))
            result.rings.extend(Ring(point, _DOT_RADIUS, colour, filled=True) for point in points)
        case "circle":
            result.rings.extend(Ring(point, _CIRCLE_RADIUS, colour, filled=False) for point in points)
        case "cross":
            for x, y in points:
                for rise in (-_CROSS_REACH, _CROSS_REACH):
                    ends = [(x - _CROSS_REACH, y - rise), (x + _CROSS_REACH, y + rise)]
                    result.strokes.append(Stroke(ends, colour, 1))
        case "boundary":
            result.strokes.extend(Stroke(dash, _GREY, _BOUNDARY_WIDTH) for dash in _dashes(points))


def _dashes(points: Sequence[Point]) -> list[tuple[Point, Point]]:
    """Return every other one of the short pieces into which the path is cut."""
    path = [points[0]]
    for (x, y), (u, v) in pairwise(points):
        count = max(1, round(math.hypot(u - x, v - y) / _DASH_LENGTH))
        path += [(x + (u - x) * k / count, y + (v - y) * k / count) for k in range(1, count + 1)]
    return list(pairwise(path))[::2]


def _tick_text(value: float) -> str:
    return f"{value:.4g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-").replace("-", "−")
