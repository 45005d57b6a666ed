"""Rationals to and from decimal text, and rounding to short numbers.

FLINT does every conversion, because Python refuses integers of more than 4,300 digits.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Literal

from flint import arb, fmpq, fmpz

from .balls import exact_value

_DECIMAL = re.compile(r"([+-]?)(?=\.?\d)(\d*+)\.?(\d*+)(?:[eEdD]([+-]?\d+))?", re.ASCII)

_DOUBLE_DIGITS = 17
"""A number with more digits than a double holds was not typed as a decimal."""
_LARGEST_FAMILIAR_DENOMINATOR = 8
"""Halves to eighths read better as fractions."""
_PLAIN_EXPONENTS = (-5, 6)
"""Within these powers of ten, a decimal is written without an exponent."""


def split_decimal(text: str) -> tuple[fmpz, fmpz] | None:
    """Return (m, e) with text = m · 10^e, or None if the text is not one decimal number."""
    match = _DECIMAL.fullmatch(text)
    if match is None:
        return None
    sign, whole, fraction, exponent = match.groups()
    mantissa = fmpz(whole + fraction)
    return -mantissa if sign == "-" else mantissa, fmpz((exponent or "0").lstrip("+")) - len(fraction)


def leading_exponent(value: fmpq) -> int:
    """Return the e with 10^e ≤ |value| < 10^(e+1), for a non-zero value."""
    bits = value.p.bit_length() - value.q.bit_length() - 1
    exponent = bits * 30103 // 100000 - 1  # times log10(2), and one less to be sure of starting below
    while abs(value) >= fmpq(10) ** (exponent + 1):
        exponent += 1
    return exponent


def round_at(value: fmpq, exponent: int, direction: Literal["nearest", "up", "down"] = "nearest") -> fmpq:
    """Round to a multiple of 10^exponent."""
    unit = fmpq(10) ** exponent
    scaled = value / unit
    if direction == "nearest":
        return (scaled + fmpq(1, 2)).floor() * unit if scaled >= 0 else (scaled - fmpq(1, 2)).ceil() * unit
    return (scaled.ceil() if direction == "up" else scaled.floor()) * unit


def round_significant(value: fmpq, digits: int, direction: Literal["nearest", "up", "down"] = "nearest") -> fmpq:
    return round_at(value, leading_exponent(value) - digits + 1, direction) if value else value


def round_ball(ball: arb, digits: int) -> fmpq:
    """Round the midpoint to `digits` significant digits, or to fewer if the radius certifies no more."""
    middle, radius = exact_value(ball), exact_value(ball.rad())
    if abs(middle) <= radius:
        return fmpq(0)
    last = leading_exponent(middle) - digits + 1
    return round_at(middle, max(last, leading_exponent(radius) + 2) if radius else last)


def decimal_text(value: fmpq, digits: int) -> str:
    """Write a rational to `digits` significant digits, without trailing zeros."""
    rounded = round_significant(value, digits)
    if not rounded:
        return "0"
    exponent = leading_exponent(rounded)
    figures = str((abs(rounded) * fmpq(10) ** (digits - 1 - exponent)).p).rstrip("0")
    sign = "-" if rounded < 0 else ""
    lowest, highest = _PLAIN_EXPONENTS
    if not lowest <= exponent < max(digits, highest):
        return f"{sign}{figures[0]}.{figures[1:]}".rstrip(".") + f"e{exponent}"
    if exponent < 0:
        return f"{sign}0.{'0' * (-exponent - 1)}{figures}"
    whole, fraction = figures[: exponent + 1].ljust(exponent + 1, "0"), figures[exponent + 1 :]
    return f"{sign}{whole}.{fraction}".rstrip(".")


def exact_text(value: fmpq) -> str:
    """Write a rational exactly for a reader: as a decimal where one is exact and reads better than the fraction."""
    fraction = str(value)
    if value.q > _LARGEST_FAMILIAR_DENOMINATOR and round_significant(value, _DOUBLE_DIGITS) == value:
        decimal = decimal_text(value, _DOUBLE_DIGITS)
        if len(decimal) <= len(fraction) + 1:
            return decimal
    return fraction


def exact_texts(values: Sequence[fmpq]) -> list[str]:
    """Write rationals exactly and in one style: as decimals if each is one, and otherwise as fractions."""
    if all(round_significant(x, _DOUBLE_DIGITS) == x for x in values):
        return [decimal_text(x, _DOUBLE_DIGITS) for x in values]
    return list(map(str, values))


def quantity_text(value: fmpq) -> str:
    """Write a period or a like quantity exactly, as people type it: 0.2 and not 1/5."""
    return exact_texts([value])[0]


def from_float(value: float) -> fmpq:
    """Return the exact value of a finite float. For proposals: users' floats are read as decimals."""
    return fmpq(*value.as_integer_ratio())
