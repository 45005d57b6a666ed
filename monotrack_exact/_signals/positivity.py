"""Decides whether a signal is ever negative."""

from __future__ import annotations

from collections import deque

from flint import fmpq

from .._algebra.numbers.roots import Root
from .._errors import Undecided
from .dips import Dips
from .enclosure import Ranges, first_regular_time, sign_at
from .signal import S, Signal
from .tail import Tail, tail_of, time_scale
from .ties import cycle_of, is_wave_ever_negative

_BLIND_DOUBLINGS = 24
"""How many doublings of the time scale are searched for a negative value, when the long run is not known."""
_NARROW = fmpq(1, 2**20)
"""The width, relative to its time, below which an interval is treated as a dip."""
_FIRST_BITS = 128


def is_ever_negative(signal: Signal) -> bool | None:
    """Whether f(t) < 0 for some t ≥ 0, or None if neither answer was proved within the limits."""
    try:
        return _is_ever_negative(signal)
    except Undecided:
        return None


def _is_ever_negative(signal: Signal) -> bool:
    """Whether f(t) < 0 for some t ≥ 0. It tries the start, exact rules, the long run, and then all between."""
    if not signal.order:
        return False
    signs = [signal.constants.sign(moment) for moment in signal.moments(signal.order)]
    delay = next(k for k, sign in enumerate(signs) if sign)
    if signs[delay] < 0 or (signal.discrete and -1 in signs):
        return True
    if signal.discrete and first_regular_time(signal):
        return _is_ever_negative(signal.filtered(S ** first_regular_time(signal)))
    if signal.alternates:
        return _in_any(signal.interleaved(2))
    answer = _by_rule_of_signs(signal) if signal.has_rational_modes else None
    if answer is not None:
        return answer
    cycle = cycle_of(signal)
    if cycle > 1:
        return _in_any(signal.interleaved(cycle))
    try:
        tail = tail_of(signal)
    except Undecided:
        return _search(signal, delay, None, _FIRST_BITS, None)
    if tail is None or tail.sign < 0:
        return True
    answer = _by_tied_modes(tail) if tail.ties else None
    if answer is not None:
        return answer
    return _search(signal, delay, tail.mode, tail.bits, tail.horizon())


def _by_tied_modes(tail: Tail) -> bool | None:
    """If the modes that tie go below zero they do so for ever. If they only touch it, the faster ones have a say."""
    signal, tied = tail.signal, [mode.polynomial for mode in (tail.mode, *tail.ties)]
    slow = [pair for pair in signal.factors if pair[0] in tied]
    fast = [pair for pair in signal.factors if pair[0] not in tied]
    answer = is_wave_ever_negative(signal.part(slow))
    if answer is False and fast and is_ever_negative(signal.part(fast)) is not False:
        return None
    return answer


def _in_any(parts: list[Signal]) -> bool:
    answers = [is_ever_negative(part) for part in parts]
    if None in answers and True not in answers:
        raise Undecided("Could not decide the sign of interleaved samples.")
    return True in answers


def _by_rule_of_signs(signal: Signal) -> bool | None:
    """Remove the modes one by one, fastest first. This settles two modes always, and more of them often.

    If g = f' − λ f is never negative and f(0) ≥ 0, neither is f. The last g has the sign that f has in the end.
    """
    signs = []
    for factor, count in sorted(signal.factors, key=lambda pair: -pair[0][0]):
        for _ in range(count):
            signs.append(signal.constants.sign(signal.initial))
            signal = signal.filtered(factor)
    if signs[-1] < 0:
        return True
    return None if -1 in signs else False


def _search(signal: Signal, delay: int, mode: Root | None, bits: int, horizon: fmpq | None) -> bool:
    """Halve intervals, broadest first, until a value is negative or all are not. `delay` moments vanish at 0."""
    ranges, dips = Ranges(signal, mode, bits), Dips(signal)
    start = fmpq(1) if signal.discrete else _positive_until(signal, delay)
    pending = deque(doubling_intervals(start, horizon or time_scale(signal) * 2**_BLIND_DOUBLINGS))
    while pending:
        start, end = pending.popleft()
        width, centre = end - start, (start + end) / 2
        if signal.discrete and width == 1:
            if sign_at(signal, start) < 0:
                return True
            continue
        middle, lower, _ = ranges.over(start, end)
        if middle < 0:
            return True
        if lower > 0:
            continue
        # The margin keeps the bottom of a dip inside, should it lie at an end.
        narrow = not signal.discrete and width < _NARROW * start
        below = dips.goes_below(start - width, end + width) if narrow else None
        if below:
            return True
        if below is None:
            pending += [(start, centre), (centre, end)]
    if horizon is None:
        raise Undecided("Could not tell the sign of a signal in the long run.")
    return False


def doubling_intervals(start: fmpq, end: fmpq) -> list[tuple[fmpq, fmpq]]:
    """Cover start ≤ t < end. From a power of 2, halving them keeps to whole times down to a width of 1."""
    intervals = []
    while start < end:
        intervals.append((start, 2 * start))
        start *= 2
    return intervals


def _positive_until(signal: Signal, delay: int) -> fmpq:
    """Return a time up to which the first derivative that is not zero at 0 stays positive, and so the signal too."""
    ranges, time = Ranges(signal.filtered(S**delay)), time_scale(signal)
    while not ranges.over(fmpq(0), time).lower > 0:
        time /= 4
    return time
