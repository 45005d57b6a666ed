"""The hold of a sampled plant over Taylor models, with a dead time that may move.

The sampled plant is a smooth function of its delays while each keeps its whole samples, and their parts of a sample
keep their order. Call that a regime. A piece of a box may meet several. Each regime's formulas are then continued over
the whole piece, so that at every point one of them is the true plant, and what is proved of them all is proved of it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, pairwise

from flint import fmpq

from ..._algebra.boxes.taylor import TaylorModels
from ..._algebra.linear.matrix import Matrix
from ..._geometry.system import System
from ..._plant.dead_time import DeadTime
from ..._plant.hold import Hold

MOST_REGIMES = 16
_MOST_TRIED = 2_000

Interval = tuple[fmpq, fmpq]


@dataclass(frozen=True, eq=False)
class EnclosedHold:
    """The `hold` has rational delays that stand for one regime, and the `actual` ones are models or rationals."""

    hold: Hold
    actual: DeadTime | None
    models: TaylorModels

    def _exponential(self, generator: Matrix) -> Matrix:
        return self.models.exponential(generator).shifted(-1)

    @cached_property
    def sampled(self) -> System:
        return self.hold.sampled_system(self._exponential, self.actual)

    def phases(self) -> Iterator[tuple[Matrix, Matrix]]:
        """Yield w at the start, as a matrix on z, and M times the length, of each time between two switchings."""
        hold = self.hold
        times = dict(zip(hold.switching_times(), hold.switching_times(self.actual), strict=True))
        times |= {fmpq(0): fmpq(0), hold.period: hold.period}
        for start, end in pairwise(sorted(times)):
            entry = hold.motion_over_field(start, times[start], self._exponential, self.actual)
            yield entry, hold.dynamics * (times[end] - times[start])


def regimes(written: DeadTime, intervals: Sequence[Interval], period: fmpq) -> list[DeadTime] | None:
    """Return rational delays from each regime that delays in these intervals can have, or None if there are too many.

    Delays that are `written` alike are equal. A regime that only touches the ends of an interval is left out, which is
    right for a plant without feedthrough, since that depends on its delays continuously.
    """
    taps = len(written.taps)
    # An output's delay counts backwards, since the output is read that much before a sample.
    keys = [(1 if k < taps else -1, delay) for k, delay in enumerate(written.delays)]
    spans = {key: tuple(sorted(key[0] * end for end in ends)) for key, ends in zip(keys, intervals, strict=True)}
    if any(high - low > period for low, high in spans.values()):
        return None
    anchors = {fmpq(0), *(_within_period(end, period) for ends in spans.values() for end in ends)}
    choices = list(islice(_in_every_order([(low, high) for low, high in spans.values()], anchors, period), _MOST_TRIED))
    found: dict[object, DeadTime] = {}
    for choice in choices:
        times = dict(zip(spans, choice, strict=True))
        parts = [_within_period(time, period) for time in choice]
        regime = tuple(((time / period).floor(), sorted(parts).index(x)) for time, x in zip(choice, parts, strict=True))
        delays = tuple(key[0] * times[key] for key in keys)
        found.setdefault(regime, replace(written, tap_delays=delays[:taps], output_delays=delays[taps:]))
    return list(found.values()) if len(choices) < _MOST_TRIED and len(found) <= MOST_REGIMES else None


def _in_every_order(intervals: Sequence[Interval], anchors: set[fmpq], period: fmpq) -> Iterator[tuple[fmpq, ...]]:
    """Yield a time from each interval, in every order that they and the anchors can have within the period."""
    if not intervals:
        yield ()
        return
    (low, high), rest = intervals[0], intervals[1:]
    crossed = (low + _within_period(anchor - low, period) for anchor in anchors)
    cuts = sorted({low, high, *(time for time in crossed if time < high)})
    for time in [(a + b) / 2 for a, b in pairwise(cuts)] or [low]:
        for others in _in_every_order(rest, anchors | {_within_period(time, period)}, period):
            yield (time, *others)


def _within_period(time: fmpq, period: fmpq) -> fmpq:
    return time - period * (time / period).floor()
