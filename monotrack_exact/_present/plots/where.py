"""The values for which a property holds: a strip for one parameter, and a map for two."""

from __future__ import annotations

from typing import Any

import numpy as np
from flint import fmpq

from ..._algebra.floats import Floats
from ..._algebra.functions.rational_functions import RationalFunction
from ..._algebra.numbers.decimals import decimal_text
from ..._algebra.numbers.roots import Root
from ..._verification.ranges.critical import Range
from ..._verification.ranges.findings import Findings
from ..._verification.ranges.line import Line
from ..._verification.ranges.plane import Plane, folded
from ..reports.where import Wording
from .figures import literal, new_figure

_COLOURS = {True: "#6baed6", False: "#fee0b6", None: "#737373"}
_INK = "#08306b"
_CURVE_POINTS = 401
_TICKS_TO_INFINITY = (0.3, 1, 4)
_DOUBLE_DIGITS = 17


def new_axes(findings: Findings, shown: bool) -> Any:
    height = 2.2 if isinstance(findings.found, Line) else 5.6
    return new_figure(6.6, height, shown).subplots()


def draw_findings(ax: Any, findings: Findings, wording: Wording) -> None:
    """Shade each cell by its verdict, and mark the boundaries."""
    from matplotlib.patches import Patch

    names, ranges = list(findings.ranges), list(findings.ranges.values())
    if isinstance(findings.found, Line):
        _draw_line(ax, findings.found)
        verdicts = {interval.holds for interval in findings.found.intervals}
    else:
        _draw_plane(ax, findings.found, ranges)
        verdicts = {tile.holds for tile in findings.found.tiles}
        ax.set_ylabel(literal(names[1]))
    ax.set_xlabel(literal(names[0]))
    ax.set_title(f"Where {wording.clause}")
    labels = {True: wording.yes, False: wording.no, None: "undecided"}
    patches = [Patch(color=_COLOURS[holds], label=label) for holds, label in labels.items() if holds in verdicts]
    below = -0.55 if isinstance(findings.found, Line) else -0.1
    ax.legend(handles=patches, loc="upper center", bbox_to_anchor=(0.5, below), ncols=3, frameon=False)


def _draw_line(ax: Any, line: Line) -> None:
    """A boundary is a full dot if the property holds there, and an open one if it fails."""
    places = {value: _float(value) for value in line.points}
    finite = list(places.values()) or [0.0]
    margin = (max(finite) - min(finite)) / 2 or max(abs(finite[0]), 1)
    first, last = line.intervals[0].low, line.intervals[-1].high
    left, right = places[first] if first else min(finite) - margin, places[last] if last else max(finite) + margin
    for interval in line.intervals:
        low, high = places[interval.low] if interval.low else left, places[interval.high] if interval.high else right
        ax.axvspan(low, high, color=_COLOURS[interval.holds], linewidth=0)
    for k, boundary in enumerate(line.boundaries):
        place = (places[boundary.low] + places[boundary.high]) / 2
        ax.axvline(place, color=_INK, linewidth=0.8, linestyle="-" if boundary.low == boundary.high else ":")
        if boundary.holds is not None:
            ax.plot([place], [0.5], "o", color=_INK, markerfacecolor=_INK if boundary.holds else "white")
        ax.annotate(
            f"{place:.5g}", (place, 0.2 if k % 2 else 0.8), xytext=(3, 0), textcoords="offset points", va="center"
        )
    ax.set(xlim=(left, right), ylim=(0, 1), yticks=[])


def _float(value: Root) -> float:
    return float(value.rounded(_DOUBLE_DIGITS)[0])


def _draw_plane(ax: Any, plane: Plane, ranges: list[Range]) -> None:
    from matplotlib.collections import PolyCollection

    corners = []
    for tile in plane.tiles:
        (left, right), (bottom, top) = (_places(side, ends) for side, ends in zip(tile.ranges, ranges, strict=True))
        corners.append([(left, bottom), (right, bottom), (right, top), (left, top)])
    colours = [_COLOURS[tile.holds] for tile in plane.tiles]
    ax.add_collection(PolyCollection(corners, facecolors=colours, edgecolors="face", linewidths=0.2))
    limits = [tuple(map(float, folded(ends))) for ends in ranges]
    grids = [np.linspace(low, high, _CURVE_POINTS + 2)[1:-1] for low, high in limits]
    values = np.meshgrid(*(_values(grid, ends) for grid, ends in zip(grids, ranges, strict=True)))
    near = _near_the_boundary(plane, corners, grids)
    for curve in plane.curves:
        heights = np.ma.masked_array(_heights(curve, *values), ~near)
        if heights.count() and heights.min() < 0 < heights.max():
            ax.contour(*grids, heights, levels=[0], colors=_INK, linewidths=1.2)
    ax.set(xlim=limits[0], ylim=limits[1])
    for axis, ends in zip((ax.xaxis, ax.yaxis), ranges, strict=True):
        if None in ends:
            _mark_infinite_axis(axis, ends)


def _near_the_boundary(plane: Plane, corners: list[list[tuple[float, float]]], grids: list[Floats]) -> Any:
    """Return which points of the grid have both verdicts close by. Elsewhere a curve is no boundary."""
    reach = _CURVE_POINTS // 80
    seen = {holds: np.zeros((_CURVE_POINTS, _CURVE_POINTS), dtype=bool) for holds in (True, False)}
    for tile, (lower, _, upper, _) in zip(plane.tiles, corners, strict=True):
        if tile.holds is not None:
            (left, right), (bottom, top) = (np.searchsorted(grids[i], [lower[i], upper[i]]) for i in (0, 1))
            seen[tile.holds][max(bottom - reach, 0) : top + reach, max(left - reach, 0) : right + reach] = True
    return seen[True] & seen[False]


def _heights(curve: RationalFunction, x: Floats, y: Floats) -> Any:
    largest = max(abs(c) for c in curve.numerator.coeffs())
    return sum(float(c / largest) * x ** int(i) * y ** int(j) for (i, j), c in curve.numerator.terms())


def _origin(ends: Range) -> fmpq:
    """Return the value from which an infinite range is spread out."""
    return next((end for end in ends if end is not None), fmpq(0))


def _places(side: Range, ends: Range) -> tuple[float, float]:
    """Return where the two ends of a cell's side are on the map."""

    def place(value: fmpq | None, infinite: float) -> float:
        if value is None:
            return infinite
        if None not in ends:
            return float(value)
        return float((value - _origin(ends)) / (1 + abs(value - _origin(ends))))

    return place(side[0], -1), place(side[1], 1)


def _values(places: Floats, ends: Range) -> Floats:
    return float(_origin(ends)) + places / (1 - np.abs(places)) if None in ends else places


def _mark_infinite_axis(axis: Any, ends: Range) -> None:
    ticks = {0.0: decimal_text(_origin(ends), 4)}
    for direction, end, infinity in ((-1, ends[0], "−∞"), (1, ends[1], "∞")):
        if end is None:
            ticks |= {
                direction * x / (1 + x): f"{float(_origin(ends)) + direction * x:.4g}" for x in _TICKS_TO_INFINITY
            }
            ticks[direction] = infinity
    axis.set_ticks(list(ticks), list(ticks.values()))
