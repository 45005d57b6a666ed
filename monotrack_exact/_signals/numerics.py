"""A signal in numbers: its coefficients as decimals, its values for mpmath, and floats for drawing."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar

from flint import arb, ctx, fmpq

from .._algebra.numbers.balls import precisions
from .._algebra.numbers.decimals import round_ball
from .enclosure import ModalTerm, first_regular_time, terms_of, value_at
from .signal import Signal

if TYPE_CHECKING:
    from .._algebra.floats import Floats

T = TypeVar("T")
Mpf: TypeAlias = Any
"""A real number of mpmath, which ships no type information."""

_MOST_CANCELLATION = 1e9
"""Doubles still give seven digits of a sum whose terms are so much larger than it."""
_DRAWN_BITS = 24


@dataclass(frozen=True)
class Wave(Generic[T]):
    """(cosine(t) cos(ω t) + sine(t) sin(ω t)) times e^(growth t), or times growth^t in discrete time.

    The polynomials are given constant term first. A real mode has the frequency 0 and no sine.
    """

    growth: T
    frequency: T
    cosine: list[T]
    sine: list[T]


def wave_of(term: ModalTerm, count: int, discrete: bool) -> Wave[arb]:
    z, amplitudes = term.mode.ball(), [term.amplitude[k] for k in range(count)]
    if term.mode.is_real:
        return Wave(z.real, arb(0), [c.real for c in amplitudes], [])
    growth = abs(z) if discrete else z.real
    return Wave(growth, term.rate.imag, [c.real for c in amplitudes], [-c.imag for c in amplitudes])


def pulses_of(signal: Signal) -> list[list[fmpq]]:
    """Return what the discrete mode 0 adds at t = 0, 1, …, each as a combination of the constants."""
    rows = signal.amplitudes(fmpq(0), first_regular_time(signal))
    return [list(column) for column in zip(*rows, strict=True)]


def rounded_waves(signal: Signal, digits: int) -> tuple[list[Wave[fmpq]], list[fmpq]]:
    """Return the waves, slowest first, and the pulses. A number that stays indistinguishable from 0 becomes 0."""
    bits = 4 * digits + 16
    for precision in precisions(2 * bits, 8 * bits):
        with ctx.workprec(precision):
            terms = sorted(terms_of(signal), key=lambda term: -term.rate.real.mid())
            waves = [wave_of(term, signal.modes[term.mode], signal.discrete) for term in terms]
            pulses = [signal.constants.ball(pulse) for pulse in pulses_of(signal)]
        numbers = [*pulses, *(x for wave in waves for x in (wave.growth, wave.frequency, *wave.cosine, *wave.sine))]
        if all(x.is_finite() and x.rel_accuracy_bits() >= bits for x in numbers):
            break

    def short(ball: arb) -> fmpq:
        return round_ball(ball, digits)

    rounded = [Wave(short(w.growth), short(w.frequency), [*map(short, w.cosine)], [*map(short, w.sine)]) for w in waves]
    return rounded, [*map(short, pulses)]


def to_mpf(ball: arb, bits: int) -> Mpf:
    """Round the midpoint, which may be +∞, whatever mpmath's working precision is."""
    import mpmath

    if not ball.is_finite():
        return mpmath.inf
    mantissa, exponent = ball.mid().man_exp()
    return mpmath.mpf((int(mantissa), int(exponent)), prec=bits)


def sampled(signal: Signal, times: Floats) -> Floats:
    """Return values that are good enough to draw. Where the modes cancel too much for floats, balls supply them."""
    import numpy as np

    values, sizes = np.zeros_like(times), np.zeros_like(times)
    with np.errstate(all="ignore"), ctx.workprec(128):
        for term in terms_of(signal):
            part = np.polyval([complex(c) for c in term.amplitude.coeffs()[::-1]], times)
            part = part * np.exp(complex(term.rate) * times)
            values, sizes = values + part.real, sizes + np.abs(part)
        trusted = np.isfinite(sizes) & (times >= first_regular_time(signal))
        trusted &= sizes <= _MOST_CANCELLATION * np.max(np.abs(values[trusted]), initial=0.0)
    for k in np.flatnonzero(~trusted):
        values[k] = float(value_at(signal, fmpq(*float(times[k]).as_integer_ratio()), _DRAWN_BITS))
    return values


def float_rates(signal: Signal) -> list[complex]:
    """The exponents of the signal's modes, for drawing."""
    with ctx.workprec(256):
        rates = [term.rate for term in terms_of(signal)]
    return [complex(0.0 if rate.real.contains(0) else float(rate.real), float(rate.imag)) for rate in rates]
