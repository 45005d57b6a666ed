"""Settles the narrow intervals in which a continuous signal comes too near to zero for halving to tell."""

from __future__ import annotations

from functools import cached_property

from flint import arb, ctx, fmpq

from .._algebra.numbers.balls import exact_value, precisions
from .._errors import Undecided
from .enclosure import Ranges, ball_at
from .signal import S, Signal
from .squares import Squares

_FAR = 64
"""Modes are far apart at a time when their exponentials differ by e to this power."""
_STEPS_PER_PRECISION = 3
"""Each of Newton's steps doubles the digits, so a few use up a precision."""


class Dips:
    """Each method says whether the signal is negative somewhere in an interval of positive times, or gives None."""

    def __init__(self, signal: Signal) -> None:
        self._signal = signal
        self._derivatives: dict[int, Ranges] = {}
        self._slow_and_fast: dict[int, tuple[Dips, Ranges]] = {}

    def goes_below(self, start: fmpq, end: fmpq) -> bool | None:
        if self._signal.has_rational_modes:
            if self._touches(start, end):
                return False
            answer = self._by_fast_modes(start, end)
            if answer is not None:
                return answer
        return self._by_newton(start, end)

    @cached_property
    def _squares(self) -> Squares:
        return Squares(self._signal)

    def _least_derivative(self, order: int, start: fmpq, end: fmpq) -> arb:
        if order not in self._derivatives:
            self._derivatives[order] = Ranges(self._signal.filtered(S**order))
        return self._derivatives[order].over(start, end).lower

    def _touches(self, start: fmpq, end: fmpq) -> bool:
        """Whether the least value is proved to be exactly 0.

        With a zero of even order m and a positive m-th derivative there is, by Rolle's theorem, no other zero.
        """
        return any(self._least_derivative(order, start, end) > 0 for order in self._squares.zero_orders(start, end))

    def _by_fast_modes(self, start: fmpq, end: fmpq) -> bool | None:
        """Where the slow modes touch zero, the fast ones decide, however small they have become."""
        factors = sorted(self._signal.factors, key=lambda pair: pair[0][0])
        for slow_count in range(1, len(factors)):
            gap = factors[slow_count][0][0] - factors[slow_count - 1][0][0]
            if gap * start <= _FAR:
                continue
            if slow_count not in self._slow_and_fast:
                slow, fast = self._signal.part(factors[:slow_count]), self._signal.part(factors[slow_count:])
                self._slow_and_fast[slow_count] = Dips(slow), Ranges(fast, next(iter(fast.modes)))
            slow_dips, fast_ranges = self._slow_and_fast[slow_count]
            if slow_dips._touches(start, end):
                _, lower, upper = fast_ranges.over(start, end)
                if upper < 0:
                    return True
                return False if lower > 0 else None
        return None

    def _by_newton(self, start: fmpq, end: fmpq) -> bool | None:
        """Follow a convex dip to its bottom, doubling the digits at each step: f ≥ f(t) − f'(t)² / (2 min f'')."""
        least = self._least_derivative(2, start, end)
        if not least > 0:
            return None
        slope, time = self._signal.slope(), (start + end) / 2
        bend = slope.slope()
        for bits in precisions():
            with ctx.workprec(bits):
                for _ in range(_STEPS_PER_PRECISION):
                    value, gradient = ball_at(self._signal, time), ball_at(slope, time)
                    if value < 0 or value > gradient * gradient / (2 * least):
                        return bool(value < 0)
                    step = gradient / ball_at(bend, time)
                    if step.is_finite() and step.rel_accuracy_bits() > 2:
                        time = exact_value(time - step)
                    if not start <= time <= end:
                        return None
        raise Undecided("Could not tell whether a signal touches zero or crosses it.")
