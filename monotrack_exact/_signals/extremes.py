"""When a signal first or last reaches zero, and how high it gets. Every digit is proved, or Undecided is raised."""

from __future__ import annotations

from heapq import heappop, heappush
from typing import NamedTuple

from flint import arb, ctx, fmpq

from .._errors import Undecided
from .enclosure import Ranges, ball_at, first_regular_time, sample, sign_at, terms_of, value_at
from .positivity import doubling_intervals
from .signal import Signal
from .tail import tail_of, time_scale
from .ties import cycle_of

ACCURACY = fmpq(1, 2**56)
"""The relative error of a continuous time that is returned. Discrete times are exact."""

PEAK_BITS = 384
_PEAK_ACCURACY_BITS = 56
_INSTANT = ACCURACY / 64
"""The relative width of an interval that counts as one time."""


def zero_time(signal: Signal, last: bool = False, accuracy: fmpq = ACCURACY) -> fmpq | None:
    """Return the first or the last t with f(t) ≤ 0, or None if there is none.

    The signal must keep one sign in the end. For the first time f(0) is positive, and for the last that sign is.
    """
    tail = tail_of(signal)
    horizon = tail.horizon() if tail else None
    if tail is None or horizon is None:
        raise Undecided("Could not tell from when a signal keeps its sign.")
    ranges, scale = Ranges(signal, tail.mode, tail.bits), time_scale(signal)
    order = 1 if last else -1  # the end of the list is examined first
    pending = [(fmpq(0), scale), *doubling_intervals(scale, 2 * horizon)][::order]
    found: fmpq | None = None
    while pending:
        start, end = pending.pop()
        centre = (start + end) / 2
        if signal.discrete and end - start == 1:
            if sign_at(signal, start) <= 0:
                return start
            continue
        if found is not None and abs(found - (end if last else start)) <= accuracy * found:
            break
        if start >= first_regular_time(signal):
            middle, lower, _ = ranges.over(start, end)
            if lower > 0:
                continue
            if middle < 0 and not signal.discrete:
                found = centre
            elif not signal.discrete and 4 * (end - start) <= accuracy * start:
                # Halving never gets past a zero that is the end of an interval.
                beyond = 2 * start - end if last else 2 * end - start
                if sign_at(signal, beyond) < 0:
                    found = beyond
        pending += [(start, centre), (centre, end)][::order]
    return found


def touching_time(signal: Signal) -> fmpq | None:
    """Return the first zero of a signal that is never negative, and positive at 0 if continuous, or None."""
    for time, value in enumerate(signal.moments(signal.order + 1) if signal.discrete else []):
        if not signal.constants.sign(value):
            return fmpq(time)
    cycle = 2 if signal.alternates else cycle_of(signal)
    if cycle == 1:
        return zero_time(signal)
    parts = enumerate(map(touching_time, signal.interleaved(cycle)))
    return min((cycle * time + offset for offset, time in parts if time is not None), default=None)


class Peak(NamedTuple):
    """`time` is the first at which the `value` is taken, or None if rival peaks could not be told apart."""

    value: arb
    time: fmpq | None


def highest(signal: Signal) -> Peak:
    """Return the maximum of a signal that is positive somewhere and tends to a limit of at most 0."""
    with ctx.workprec(PEAK_BITS):
        contenders = _contenders(signal)
        value = arb(max(lower for _, lower, _ in contenders)).union(max(upper for *_, upper in contenders))
    if not value.rel_accuracy_bits() > _PEAK_ACCURACY_BITS:
        raise Undecided("Could not find the digits of a peak.")
    times = sorted(time for time, _, _ in contenders)
    if signal.discrete:
        return Peak(value, _first_highest(signal, times))
    return Peak(value, times[0] if times[-1] - times[0] <= ACCURACY * times[0] else None)


def supremum(signal: Signal, bits: int = _PEAK_ACCURACY_BITS) -> arb:
    """Enclose the supremum of |f| to `bits` bits. It need not be attained, and is infinite if f is unbounded."""
    if not signal.order or not signal.is_bounded:
        return arb.pos_inf() if signal.order else arb(0)
    with ctx.workprec(2 * bits + 32):
        ranges, opposite, slack = Ranges(signal, bits=ctx.prec), signal * -1, 1 + arb(2) ** -bits
        best = max(signal.constants.ball(x).abs_lower() for x in (signal.initial, signal.constant_term))
        heap: list[tuple[arb, fmpq, fmpq]] = []

        def examine(start: fmpq, end: fmpq) -> None:
            nonlocal best
            if signal.discrete and end - start == 1:
                value = value_at(signal, start, bits + 2)
                best = max(best, value.abs_lower())
            elif start < first_regular_time(signal):
                heappush(heap, (arb.neg_inf(), start, end))
            else:
                value, lower, upper = ranges.over(start, end)
                best = max(best, value.abs_lower())
                heappush(heap, (min(lower, -upper), start, end))

        reached = time_scale(signal)
        examine(fmpq(0), reached)
        later = arb.pos_inf()  # bounds |f| from `reached` on, as `earlier` does up to then
        while True:
            earlier = -heap[0][0] if heap else best
            enough = (best * slack).upper()
            if not max(later, earlier) > enough:
                return best.union(enough)
            if later > earlier:
                examine(reached, 2 * reached)
                reached *= 2
                later = max(_bound_from(signal, reached), _bound_from(opposite, reached))
            else:
                _, start, end = heappop(heap)
                examine(start, (start + end) / 2)
                examine((start + end) / 2, end)


def _contenders(signal: Signal) -> list[tuple[fmpq, arb, arb]]:
    """Split the most promising interval until only instants are left that may hold the maximum, with their bounds."""
    slowest = max(terms_of(signal), key=lambda term: term.rate.real.mid(), default=None)
    ranges, signs = Ranges(signal, bits=PEAK_BITS), Ranges(signal, slowest.mode if slowest else None, PEAK_BITS)
    best, instants = arb(0), []
    heap: list[tuple[arb, fmpq, fmpq]] = []

    def examine(start: fmpq, end: fmpq) -> None:
        nonlocal best
        if signal.discrete and end - start == 1:
            value = ball_at(signal, start)
            instants.append((start, value.lower(), value.upper()))
        elif start < first_regular_time(signal):
            heappush(heap, (arb.neg_inf(), start, end))
            return
        else:
            value, _, upper = ranges.over(start, end)
            narrow = not signal.discrete and end - start <= _INSTANT * start
            if narrow and upper - value < _INSTANT * value:
                instants.append((start, value.lower(), upper))
            # Relative to the slowest mode, a long negative stretch is recognised at once.
            elif not (value < 0 < upper and signs.over(start, end).upper < 0):
                heappush(heap, (-upper, start, end))
        best = max(best, value.lower())

    reached = time_scale(signal)
    examine(fmpq(0), reached)
    later = _bound_from(signal, reached)
    while True:
        earlier = -heap[0][0] if heap else arb(0)
        if max(later, earlier) <= best:
            return [instant for instant in instants if instant[2] >= best]
        if later > earlier:
            examine(reached, 2 * reached)
            reached *= 2
            later = _bound_from(signal, reached)
        else:
            _, start, end = heappop(heap)
            examine(start, (start + end) / 2)
            examine((start + end) / 2, end)


def _bound_from(signal: Signal, time: fmpq) -> arb:
    """Return an exact upper bound on a bounded signal from `time` on, which may be infinite."""
    bound, t = arb(0), arb(time)
    for term in terms_of(signal):
        for power, coefficient in enumerate(term.amplitude.coeffs()):
            if term.rate.is_zero():
                bound += coefficient.real
            elif not power or -term.rate.real * t >= power:
                bound += abs(coefficient) * t**power * (term.rate.real * t).exp()
            else:
                return arb.pos_inf()
    return bound.upper() if time >= first_regular_time(signal) and bound.is_finite() else arb.pos_inf()


def _first_highest(signal: Signal, times: list[fmpq]) -> fmpq:
    best = times[0]
    for time in times[1:]:
        if sign_at(signal.plus(sample(signal, best), -1), time) > 0:
            best = time
    return best
