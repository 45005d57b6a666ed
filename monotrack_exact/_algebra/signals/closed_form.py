"""A signal as an exact SymPy expression in t. Import it late: SymPy is slow to load."""

from __future__ import annotations

from typing import Any

import sympy
from flint import arb, ctx

from .. import symbolic
from ..balls import precisions
from ..number_field import NumberField
from ..roots import Root
from ..symbolic import Sympy, _CertifiedNumber, _float
from .enclosure import terms_of
from .numerics import Wave, pulses_of, wave_of
from .signal import ZERO_MODE, Signal

t = sympy.Symbol("t")

_MAX_EXPANDED_DEGREE = 6
"""Beyond this an amplitude is too long, as a polynomial in its mode, for SymPy to evaluate well."""


def closed_form(signal: Signal) -> Sympy:
    """Return the sum of the modes in real form. The discrete mode 0 gives Kronecker deltas."""
    constants = [sympy.S.One, *symbolic.matrix(signal.constants.others)]
    terms = [
        _combined([symbolic.expression(c) for c in pulse], constants) * sympy.KroneckerDelta(t, time)
        for time, pulse in enumerate(pulses_of(signal))
    ]
    for mode in signal.modes:
        if mode.index >= mode.conjugate.index and not (signal.discrete and mode == ZERO_MODE):
            wave = _wave(signal, mode, constants)
            cosine, sine = (sympy.Add(*(c * t**k for k, c in enumerate(part))) for part in (wave.cosine, wave.sine))
            swing = cosine * sympy.cos(wave.frequency * t) + sine * sympy.sin(wave.frequency * t)
            terms.append(swing * (wave.growth**t if signal.discrete else sympy.exp(wave.growth * t)))
    return sympy.Add(*terms)


def _combined(parts: list[Sympy], constants: list[Sympy]) -> Sympy:
    return sympy.Add(*(part * constant for part, constant in zip(parts, constants, strict=True)))


def _wave(signal: Signal, mode: Root, constants: list[Sympy]) -> Wave[Sympy]:
    count, z = signal.modes[mode], symbolic.expression(mode)
    if mode.degree > _MAX_EXPANDED_DEGREE:
        cosine = [Amplitude(signal, mode, "cosine", k) for k in range(count)]
        sine = [Amplitude(signal, mode, "sine", k) for k in range(0 if mode.is_real else count)]
    else:
        columns = zip(*signal.amplitudes(count, NumberField(mode)), strict=True)
        parts = [[_parts(symbolic.polynomial(c.polynomial, z), mode) for c in column] for column in columns]
        cosine = [_combined([real for real, _ in column], constants) * (1 if mode.is_real else 2) for column in parts]
        sine = [_combined([imaginary for _, imaginary in column], constants) * -2 for column in parts]
    real, imaginary = _parts(z, mode)
    if mode.is_real or not signal.discrete:
        return Wave(real, imaginary, cosine, sine)
    modulus = sympy.sqrt(real**2 + imaginary**2, evaluate=mode.degree == 2)
    return Wave(modulus, sympy.acos(real / modulus, evaluate=mode.degree == 2), cosine, sine)


def _parts(number: Sympy, mode: Root) -> tuple[Sympy, Sympy]:
    """The real and the imaginary part of a polynomial in the mode."""
    if mode.is_real or number.is_Rational:
        return number, sympy.S.Zero
    if mode.degree == 2:
        return number.as_real_imag()  # type: ignore[no-any-return]
    return sympy.re(number, evaluate=False), sympy.im(number, evaluate=False)


class Amplitude(_CertifiedNumber):
    """One coefficient of a wave whose mode has a high degree."""

    __slots__ = ()
    is_real = True

    def _hashable_content(self) -> tuple[Any, ...]:
        signal, mode, part, power = self.source
        return id(signal), mode.coefficients, mode.index, part, power

    def _eval_evalf(self, bits: int) -> Sympy:
        signal, mode, part, power = self.source
        for precision in precisions(1 << (bits + 64).bit_length(), 64 * (bits + 64)):
            with ctx.workprec(precision):
                term = next(term for term in terms_of(signal) if term.mode == mode)
                ball: arb = getattr(wave_of(term, power + 1, signal.discrete), part)[power]
            if ball.is_finite() and ball.rel_accuracy_bits() > bits:
                break
        return _float(ball, bits)

    def _sympystr(self, printer: Any) -> str:
        return f"Algebraic({self.evalf(8)}…)"
