"""A signal as a formula in t. Its text is what SymPy parses."""

from __future__ import annotations

from collections.abc import Sequence

import mpmath
from flint import ctx, fmpq

from ..._algebra.linear.matrix import Matrix
from ..._algebra.numbers.balls import exact_value
from ..._algebra.numbers.decimals import leading_exponent
from ..._signals.enclosure import terms_of
from ..._signals.numerics import Mpf, Wave, rounded_waves
from ..._signals.signal import Signal
from ..document import Math
from . import DIGITS, decimal, joined, plain, sign_of_term

_TIMES = Math("*", r"\,")
_LONGEST_EXACT = 88
_LARGEST_FIELD = 6
_NEAR = fmpq(1, 100)
_GAP_BITS = 512


def is_writable(signal: Signal) -> bool:
    """Whether the closed form can be written out: its modes need square roots at most, and its field is small."""
    in_small_field = isinstance(signal.constants.others, Matrix) and len(signal.constants) <= _LARGEST_FIELD
    return in_small_field and all(mode.degree <= 2 for mode in signal.modes)


def exact_source(signal: Signal) -> str:
    from ..._signals.closed_form import closed_form
    from .symbolic_notation import source

    return source(closed_form(signal))


def short_formula(signal: Signal) -> Math:
    """The closed form if that is short, and otherwise one that is marked as rounded."""
    if is_writable(signal) and len(text := exact_source(signal)) <= _LONGEST_EXACT and "CRootOf" not in text:
        from ..._signals.closed_form import closed_form
        from .symbolic_notation import expression

        return expression(closed_form(signal))
    formula = rounded_formula(signal, DIGITS + _digits_that_cancel(signal))
    return Math("≈ " + formula.text.replace("**", "^"), r"\approx " + formula.latex)


def _digits_that_cancel(signal: Signal) -> int:
    """Modes that nearly coincide have huge coefficients: a relative gap of 10^−k between two of them costs k digits."""
    with ctx.workprec(_GAP_BITS):
        rates = [term.rate for term in terms_of(signal)]
        lost = [0]
        for k, rate in enumerate(rates):
            gaps = (abs(rate - other) / abs(rate) for other in rates[:k] + rates[k + 1 :])
            lost.append(sum(-leading_exponent(exact_value(gap)) for gap in gaps if 0 < gap < _NEAR))
    return max(lost)


def rounded_formula(signal: Signal, digits: int) -> Math:
    """Write each coefficient and rate to `digits` significant digits."""
    waves, pulses = rounded_waves(signal, digits)
    terms = [term for wave in waves for term in _terms(wave, signal.discrete, digits)]
    terms += [(c, [Math(f"KroneckerDelta({k}, t)", rf"\delta_{{{k},t}}")]) for k, c in enumerate(pulses)]
    parts: list[Math | str] = []
    for coefficient, factors in terms:
        if coefficient:
            parts.append(sign_of_term(coefficient, is_first=not parts))
            size = [] if abs(coefficient) == 1 and factors else [decimal(abs(coefficient), digits)]
            parts += [part for factor in (*size, *factors) for part in (_TIMES, factor)][1:]
    return joined(*parts or ["0"])


def _terms(wave: Wave[fmpq], discrete: bool, digits: int) -> list[tuple[fmpq, Sequence[Math]]]:
    angle = _times_t(wave.frequency, digits)
    if wave.growth == int(discrete):
        envelope = []
    elif discrete:
        envelope = [joined("(", decimal(wave.growth, digits), Math(")**t", ")^{t}"))]
    else:
        envelope = [joined(Math("exp(", "e^{"), _times_t(wave.growth, digits), Math(")", "}"))]
    terms: list[tuple[fmpq, Sequence[Math]]] = []
    for name, coefficients in (("cos", wave.cosine), ("sin", wave.sine)):
        oscillation = [joined(Math(f"{name}(", rf"\{name}("), angle, ")")] if wave.frequency else []
        terms += [(coefficient, [*_power(k), *envelope, *oscillation]) for k, coefficient in enumerate(coefficients)]
    return terms


def _times_t(rate: fmpq, digits: int) -> Math:
    if abs(rate) == 1:
        return plain("-t" if rate < 0 else "t")
    return joined(decimal(rate, digits), _TIMES, "t")


def _power(exponent: int) -> list[Math]:
    if exponent == 0:
        return []
    return [plain("t") if exponent == 1 else Math(f"t**{exponent}", f"t^{{{exponent}}}")]


def metric_text(value: Mpf, digits: int) -> str:
    """A peak can be far too small for a float, or even for a rational."""
    text: str = mpmath.nstr(value, digits, min_fixed=-5, max_fixed=max(digits, 7))
    return text.removeprefix("+").removesuffix(".0").replace(".0e", "e").replace("e+", "e")
