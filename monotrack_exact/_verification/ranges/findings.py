"""A property, a range of one or two parameters, and what was proved of it there."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from flint import fmpq

from ..._algebra.numbers.real_line import bounds
from .critical import Range
from .line import Line, split_line
from .plane import Plane, map_plane
from .question import Question

Property: TypeAlias = Literal["solvable", "stable", "non-overshooting", "monotonic"]

MOST_WORK = 280_000_000
"""For one call: about twenty seconds, but the same on every machine."""


@dataclass(frozen=True)
class Findings:
    """Where the `property` holds. `is_enclosed` says that ball arithmetic alone was used, and no algebra."""

    property: Property
    ranges: Mapping[str, Range]
    found: Line | Plane
    is_enclosed: bool
    has_rounded: bool

    @staticmethod
    def of(question: Question, property_: Property, ranges: Mapping[str, Range], is_enclosed: bool) -> Findings:
        names, sides = list(ranges), list(ranges.values())
        found = split_line(question, sides[0]) if len(names) == 1 else map_plane(question, names, sides)
        return Findings(property_, ranges, found, is_enclosed, question.has_rounded)

    def share(self, holds: bool | None) -> fmpq:
        """Return about how much of a finite range, or of the map, has this verdict."""
        if isinstance(self.found, Plane):
            return sum((tile.share for tile in self.found.tiles if tile.holds is holds), fmpq(0))
        ((low, high),) = self.ranges.values()
        own = [interval for interval in self.found.intervals if interval.holds is holds]
        if low is None or high is None:
            return fmpq(len(own), len(self.found.intervals))
        widths = (
            bounds(interval.high)[0] - bounds(interval.low)[0] for interval in own if interval.low and interval.high
        )
        return sum(widths, fmpq(0)) / (high - low)
