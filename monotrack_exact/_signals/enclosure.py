"""Certified values of a signal, at a time and over an interval."""

from __future__ import annotations

from collections.abc import Container, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from flint import acb, acb_poly, arb, arb_poly, ctx, fmpq, fmpq_poly

from .._algebra.numbers.balls import precisions, refine
from .._algebra.numbers.roots import Root
from .._errors import Undecided
from .._limits import MAX_BALL_BITS
from .constants import Combination, strict_sign
from .signal import ZERO_MODE, Signal

MAX_INTERVALS = 20_000
"""Intervals examined for one question, each counted once more for every 8 modes and every 512 bits."""

MAX_SAMPLE_BITS = 2**22
"""The longest exact sample that is computed."""

_FIRST_GUARD_BITS, _MOST_GUARD_BITS = 64, 2**13
_TRIAL_BITS = 128
"""The accuracy at which the loss of bits is measured."""
_MODES_PER_UNIT, _BITS_PER_UNIT = 8, 512
_MOST_ORDER_FOR_MODES, _MOST_ORDER_FOR_BITS, _BITS_PER_ORDER = 24, 64, 16
"""A Taylor model needs a term for each mode, since so many can cancel, and further terms for more precision."""
_NEGLIGIBLE_BLUR = 64
"""Rounding does not matter once it is so many times smaller than the signal's spread over the interval."""


@dataclass(frozen=True)
class ModalTerm:
    """The real part of amplitude(t) e^(rate t). It stands for `mode` and its conjugate; a discrete rate is log z."""

    mode: Root
    rate: acb
    amplitude: acb_poly


def terms_of(signal: Signal) -> list[ModalTerm]:
    """Enclose the terms to about the working precision. They sum to the signal from `first_regular_time` on."""
    return _terms(signal, ctx.prec + _guard_bits(signal))


@lru_cache(maxsize=256)
def _guard_bits(signal: Signal) -> int:
    """What computing the leading amplitudes loses, which is much if modes lie close together."""
    if signal.has_rational_modes and len(signal.constants) == 1:
        return 0
    for guard in precisions(_FIRST_GUARD_BITS, _MOST_GUARD_BITS):
        leading = [term.amplitude[signal.modes[term.mode] - 1] for term in _terms(signal, _TRIAL_BITS + guard)]
        if all(c.is_finite() and c.rel_accuracy_bits() >= _TRIAL_BITS for c in leading):
            break
    return guard


@lru_cache(maxsize=256)
def _terms(signal: Signal, bits: int) -> list[ModalTerm]:
    terms = []
    with ctx.workprec(bits):
        for mode in signal.modes:
            if mode.conjugate.index > mode.index or (signal.discrete and mode == ZERO_MODE):
                continue
            z = mode.ball() if mode.rational is None else mode.rational
            rows = zip(signal.amplitudes_of(mode, z), signal.constants.balls(), strict=True)
            amplitude = sum((acb_poly([acb(c) * w for c in row]) for row, w in rows), acb_poly([]))
            terms.append(
                ModalTerm(mode, acb(z).log() if signal.discrete else acb(z), amplitude * (1 if mode.is_real else 2))
            )
    return terms


def first_regular_time(signal: Signal) -> int:
    """The time from which the discrete mode 0 has no effect."""
    return signal.modes.get(ZERO_MODE, 0) if signal.discrete else 0


def ball_at(signal: Signal, time: fmpq, without: Container[Root] = ()) -> arb:
    """Enclose a value at the working precision. `without` are modes that are known to add nothing to it."""
    if time == 0 or time < first_regular_time(signal):
        return signal.constants.ball(signal.moment(int(time)))
    t, terms = acb(time), (term for term in terms_of(signal) if term.mode not in without)
    return sum(((term.amplitude(t) * (term.rate * t).exp()).real for term in terms), arb(0))


def _silent_modes(signal: Signal, time: fmpq) -> set[Root]:
    """The rational modes whose amplitude is zero at this time.

    By Lindemann and Weierstrass, a continuous signal is zero at a rational t > 0 only if all its amplitudes are.
    """
    return {
        mode
        for mode, count in signal.modes.items()
        if mode.rational is not None
        and not any(fmpq_poly(row)(time) for row in signal.amplitudes(mode.rational, count))
    }


def sample(signal: Signal, time: fmpq) -> Combination:
    """Return a value of a discrete signal exactly, or raise Undecided if it is too long."""
    if not _is_short(signal, time):
        raise Undecided(f"An exact sample would have more than {MAX_SAMPLE_BITS} bits.")
    return signal.moment(int(time))


def _is_short(signal: Signal, time: fmpq) -> bool:
    growth = sum(max(c.height_bits() for c in factor.coeffs()) * factor.degree() for factor, _ in signal.factors)
    return time * growth <= MAX_SAMPLE_BITS


def value_at(signal: Signal, time: fmpq, bits: int) -> arb:
    """Return a value with `bits` correct bits."""

    def attempt() -> arb | None:
        ball = ball_at(signal, time)
        if ball.is_finite() and ball.rel_accuracy_bits() >= bits:
            return ball
        if signal.discrete and _is_short(signal, time) and not any(sample(signal, time)):
            return arb(0)
        ball = ball_at(signal, time, _silent_modes(signal, time))
        return ball if ball.is_finite() and ball.rel_accuracy_bits() >= bits else None

    return refine(attempt, "evaluate a signal", start=bits + 64)


def sign_at(signal: Signal, time: fmpq) -> int:
    """Return the proved sign of a value, or raise Undecided."""
    return strict_sign(value_at(signal, time, 64)) or 0


class Range(NamedTuple):
    """Exact bounds over an interval, and the value half way, which in discrete time need not be a sample."""

    middle: arb
    lower: arb
    upper: arb


class Ranges:
    """Encloses a signal over intervals by Taylor models, raising its own precision, for a limited amount of work.

    With a mode as `relative_to`, the signal is first divided by that mode's envelope, which keeps its sign.
    """

    def __init__(self, signal: Signal, relative_to: Root | None = None, bits: int = 128) -> None:
        self._signal, self._relative_to, self._work = signal, relative_to, 0
        self._enough = bits // 2
        self._prepare(bits)

    def _prepare(self, bits: int) -> None:
        if bits > MAX_BALL_BITS:
            raise Undecided(f"Could not bound a signal with {MAX_BALL_BITS} bits of certified arithmetic.")
        self.bits = bits
        for_modes = min(self._signal.order, _MOST_ORDER_FOR_MODES)
        self._order = for_modes + min(bits // _BITS_PER_ORDER, _MOST_ORDER_FOR_BITS)
        with ctx.workprec(bits):
            terms = terms_of(self._signal)
            shift = sum((term.rate.real for term in terms if term.mode == self._relative_to), arb(0))
            rates = [acb(0, term.rate.imag) if term.mode == self._relative_to else term.rate - shift for term in terms]
            self._terms = [
                (rate, abs(rate), term.amplitude, _exponential_series(rate, self._order))
                for rate, term in zip(rates, terms, strict=True)
            ]

    def over(self, start: fmpq, end: fmpq) -> Range:
        """Bound the signal over an interval with start < end."""
        while True:
            self._work += (1 + len(self._terms) // _MODES_PER_UNIT) * (1 + self.bits // _BITS_PER_UNIT)
            if self._work > MAX_INTERVALS:
                raise Undecided("A signal could not be bounded within the limit of work.")
            with ctx.workprec(self.bits):
                slow, fast, spread = self._model(arb((start + end) / 2), arb((end - start) / 2))
                middle = slow + fast
                # More bits help only while rounding blurs the bounds.
                if middle.is_finite() and (
                    _NEGLIGIBLE_BLUR * middle.rad() <= spread.mid() or middle.rel_accuracy_bits() > self._enough
                ):
                    return Range(middle, (slow - spread).lower(), (slow + spread).upper())
            self._prepare(2 * self.bits)

    def _model(self, centre: arb, radius: arb) -> tuple[arb, arb, arb]:
        """Return the slow and the fast terms' sums at the centre, and how far the signal can be from the first."""
        series, fast, spread = acb_poly([]), arb(0), arb(0)
        shift = acb_poly([centre, 1])
        for rate, speed, amplitude, exponential in self._terms:
            local, reach, scale = amplitude(shift), (speed * radius).upper(), (rate * centre).exp()
            size = _weighted_sum(local.coeffs(), radius)
            if 4 * reach < self._order:  # the mode is slow enough for its series to converge quickly
                length = self._useful_length(reach)
                series += local * scale * exponential.truncate(length)
                spread += size * abs(scale) * reach**length / arb.fac_ui(length) * reach.exp()
            else:
                fast += (local[0] * scale).real
                spread += size * (rate.real * centre + abs(rate.real) * radius).upper().exp()
        return series[0].real, fast, spread + radius * _weighted_sum([c.real for c in series.coeffs()[1:]], radius)

    def _useful_length(self, reach: arb) -> int:
        """Over a short interval, few terms of a series exhaust the precision."""
        mantissa, exponent = reach.man_exp()
        gain = -int(exponent + mantissa.bit_length())
        return min(self._order, 3 + self.bits // gain) if gain > 0 else self._order


def _weighted_sum(coefficients: Sequence[arb] | Sequence[acb], radius: arb) -> arb:
    """Bound a polynomial on a disc around 0."""
    return arb_poly([c.abs_upper() for c in coefficients])(radius)


def _exponential_series(rate: acb, length: int) -> acb_poly:
    coefficients = [acb(1)]
    for k in range(1, length):
        coefficients.append(coefficients[-1] * rate / k)
    return acb_poly(coefficients)
