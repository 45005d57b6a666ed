"""The figures of python-control's `step_info`, measured from y(0) to the limit of y, with proved digits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from flint import arb, ctx, fmpq

from ..._errors import Undecided
from ..._signals.constants import Combination
from ..._signals.enclosure import sample, value_at
from ..._signals.extremes import ACCURACY, PEAK_BITS, Peak, highest, touching_time, zero_time
from ..._signals.numerics import Mpf, to_mpf
from ..._signals.positivity import is_ever_negative
from ..._signals.signal import Signal
from .shapes import Shape, shape_of

T = TypeVar("T")

SETTLING_BAND = fmpq(1, 50)
RISE_LIMITS = fmpq(1, 10), fmpq(9, 10)
_BITS = 64
_RISE_ACCURACY = ACCURACY / 8
"""Of the two ends of the rise at first, which is enough unless the rise is short beside its delay."""


@dataclass(frozen=True)
class StepMetrics:
    """Each is None if it has no meaning or was not proved. Discrete times count samples.

    `peak` is the greatest |y − y(0)|, and `peak_time` is infinite if y only approaches it.
    """

    final_value: Mpf | None = None
    settling_time: Mpf | None = None
    rise_time: Mpf | None = None
    overshoot_percent: Mpf | None = None
    undershoot_percent: Mpf | None = None
    peak: Mpf | None = None
    peak_time: Mpf | None = None


def offset_of(error: Signal) -> Mpf | None:
    """Return the limit of an error, if it has one. It may be too small to show in the digits of the output's limit."""
    return _limit(error) if error.plus(error.constant_term, -1).decays else None


def last_time_outside(error: Signal, band: Combination, crosses: bool = True) -> fmpq | None:
    """Return the last time at which a decaying error is `band` or more from zero, or None if it never is.

    Unless it `crosses` zero, the error must be positive, and only that side is looked at.
    """
    sides = [error * -1, error] if crosses else [error * -1]
    times = [zero_time(side.plus(band), last=True) for side in sides]
    return max((time for time in times if time is not None), default=None)


def settling_bound(error: Signal, band: Combination) -> fmpq:
    """Return a close upper bound on the time from which a decaying error stays within `band`. Samples are exact."""
    if (last := last_time_outside(error, band)) is None:
        return fmpq(0)
    return last + 1 if error.discrete else last * (1 + ACCURACY)


def settling_time(error: Signal) -> fmpq:
    """Return that bound for 2% of the error's start. An error that starts at zero makes no step, and has the time 0."""
    if not error.order or not (sign := error.constants.sign(error.initial)):
        return fmpq(0)
    return settling_bound(error, [x * sign * SETTLING_BAND for x in error.initial])


def _limit(signal: Signal) -> Mpf | None:
    return _number(unless_undecided(lambda: value_at((signal * 0).plus(signal.constant_term), fmpq(0), _BITS)))


def step_metrics(output: Signal, shape: Shape | None = None, before: fmpq | None = None) -> StepMetrics:
    """Return the figures of an output. They are measured from its value `before` any jump, if that is given.

    An output that ends where it was then makes no step, but still has a peak.

    `shape` is that of its distance from its limit, if that is known already.
    """
    limit, constants = output.constant_term, output.constants
    transient = output.plus(limit, -1)
    if not transient.decays:
        return StepMetrics()
    final = _limit(output)
    start = transient.initial
    if before is not None:
        start = [a - b for a, b in zip(constants.rational(before), limit, strict=True)]
    sign = unless_undecided(lambda: constants.sign(start))
    with ctx.workprec(PEAK_BITS):
        if not transient.order:
            zero = _number(arb(0))
            return StepMetrics(final, zero, zero, zero, zero, _number(abs(constants.ball(start))), zero)
        if not sign:
            excursion = None if sign is None or before is None else unless_undecided(lambda: _furthest(transient))
            if excursion is None:
                return StepMetrics(final)
            return StepMetrics(final, peak=_number(excursion.value), peak_time=_number(_time(excursion.time)))
        shape = shape or shape_of(transient, None if before is None else start)
        step = _Step(transient * sign, [x * sign for x in start], shape)
        over, under = unless_undecided(step.overshoot), unless_undecided(step.undershoot)
        peak = unless_undecided(lambda: step.peak(over, under)) if over and under else None
        return StepMetrics(
            final,
            _number(unless_undecided(step.settling_time)),
            _number(unless_undecided(step.rise_time)),
            _number(over and 100 * over.value / step.size),
            _number(under and 100 * under.value / step.size),
            *map(_number, peak or (None, None)),
        )


@dataclass(frozen=True)
class _Step:
    """What is `remaining` of a step tends to 0. It starts at the `whole` of it, unless the output jumps."""

    remaining: Signal
    whole: Combination
    shape: Shape

    @property
    def size(self) -> arb:
        return value_at((self.remaining * 0).plus(self.whole), fmpq(0), PEAK_BITS)

    def _less(self, fraction: fmpq | int) -> Signal:
        """Return what remains, less this fraction of the step."""
        return self.remaining.plus(self.whole, -fraction)

    def _first_reaches(self, fraction: fmpq, accuracy: fmpq) -> fmpq:
        """Return the first time at which this fraction of the step is done."""
        short = self._less(1 - fraction)
        if short.constants.sign(short.initial) <= 0:
            return fmpq(0)
        time = zero_time(short, accuracy=accuracy)
        assert time is not None
        return time

    def rise_time(self) -> arb:
        accuracy = _RISE_ACCURACY
        while True:
            start, end = (self._first_reaches(fraction, accuracy) for fraction in RISE_LIMITS)
            # A quick rise that comes late is a difference of two nearly equal times.
            if self.remaining.discrete or accuracy * end <= ACCURACY * (end - start):
                return arb(end - start)
            accuracy *= ACCURACY

    def settling_time(self) -> arb:
        band = [x * SETTLING_BAND for x in self.whole]
        last = last_time_outside(self.remaining, band, crosses=self.shape.overshoot is not False)
        if last is None:
            return arb(0)
        return arb(last + 1 if self.remaining.discrete else last)

    def overshoot(self) -> Peak:
        return _excursion(self.remaining * -1, self.shape.overshoot)

    def undershoot(self) -> Peak:
        return _excursion(self._less(1), self.shape.undershoot)

    def peak(self, over: Peak, under: Peak) -> tuple[arb, arb | None]:
        """Return the greatest distance from the start, and the first time at which it is reached."""
        forward = self.size + over.value
        if under.value > forward:
            return under.value, _time(under.time)
        if under.value < forward:
            return forward, _time(over.time) if self.shape.overshoot else unless_undecided(self._arrival)
        return forward, unless_undecided(lambda: self._first_of_equal_peaks(over, under))

    def _arrival(self) -> arb:
        """Return the first time at which a step that does not overshoot is complete."""
        if not self.remaining.constants.sign(self.remaining.initial):
            return arb(0)
        time = touching_time(self.remaining) if self.remaining.discrete or not self.shape.monotonic else None
        return arb.pos_inf() if time is None else arb(time)

    def _first_of_equal_peaks(self, over: Peak, under: Peak) -> arb | None:
        """Return the time of the first of two peaks on the two sides of y(0), if exact samples show them equal."""
        if not self.remaining.discrete or over.time is None or under.time is None:
            return None
        back = sample(self._less(2), under.time)
        beyond = sample(self.remaining, over.time) if self.shape.overshoot else [fmpq(0)] * len(back)
        if any(a + b for a, b in zip(back, beyond, strict=True)):
            return None
        return (arb(over.time) if self.shape.overshoot else self._arrival()).min(arb(under.time))


def _excursion(signal: Signal, exists: bool | None) -> Peak:
    """Return the maximum of a signal that is proved to be positive somewhere, or 0 if it is proved not to be."""
    if exists is None:
        raise Undecided("It is not known whether the output goes there.")
    if not exists:
        return Peak(arb(0), fmpq(0))
    jumps_there = signal.constants.sign(signal.initial) > 0
    if jumps_there and is_ever_negative((signal * -1).plus(signal.initial)) is False:
        return Peak(value_at(signal, fmpq(0), PEAK_BITS), fmpq(0))
    return highest(signal)


def _furthest(signal: Signal) -> Peak:
    """Return the greatest size of a decaying signal. It has no time if the two sides cannot be told apart."""
    above, below = (_excursion(side, is_ever_negative(side * -1)) for side in (signal, signal * -1))
    if above.value > below.value:
        return above
    return below if below.value > above.value else Peak(above.value.union(below.value), None)


def unless_undecided(measure: Callable[[], T]) -> T | None:
    """Return what `measure` gives, or None if it is undecided."""
    try:
        return measure()
    except Undecided:
        return None


def _time(time: fmpq | None) -> arb | None:
    return None if time is None else arb(time)


def _number(ball: arb | None) -> Mpf | None:
    return None if ball is None else to_mpf(ball, _BITS)
