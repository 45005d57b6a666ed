"""Turns one value from Python, NumPy or SymPy into an exact number or an Expression."""

from __future__ import annotations

import numbers
import re
import sys
from collections.abc import Mapping
from decimal import Decimal
from functools import reduce
from typing import Any

from flint import fmpq, fmpz

from ..._algebra.functions.expression import FUNCTIONS, Expression, Operator, checked_length
from ..._errors import InputError, notice
from ..._limits import ROUNDED_DIGITS
from ..._plant.lifting import as_expression as as_expression
from ..._plant.lifting import folded
from ..._wording import quoted
from .arithmetic import parse_entry, plain_text, require_known

_COMPLEX = re.compile(r"(?P<real>.*?)(?P<sign>(?<![eE])[+-]|^)(?P<imaginary>(?:[^+-]|(?<=[eE])[+-])*?)\*?[ijI]")
_LONGEST_COMPLEX_TEXT = 2000
"""The pattern above takes quadratic time."""
_ZERO = fmpq(0)
_DOUBLE_BITS = 53
_SYMPY_OPERATORS: Mapping[str, Operator] = {"add": "+", "mul": "*", "pow": "^"}


def is_from(value: object, package: str) -> bool:
    """Whether the value's class descends from one of a package, found without importing that package."""
    return package in sys.modules and any(str(c.__module__).split(".")[0] == package for c in type(value).__mro__)


def read_entry(value: Any) -> fmpq | Expression:
    """Return a value as a rational number, or as an Expression if it is not plainly one.

    A decimal means what was typed, and a float the shortest decimal that its own precision rounds to it.
    """
    if type(value) in (int, float, str) and value in (0, "0"):  # most entries of a large plant
        return _ZERO
    if type(value) is int or isinstance(value, fmpq | fmpz):
        return checked_length(fmpq(value))
    if isinstance(value, float):
        return parse_entry(repr(float(value)))
    if isinstance(value, str):
        return parse_entry(value)
    if isinstance(value, Expression):
        return folded(value)
    if is_from(value, "sympy"):
        try:
            return read_entry(_from_sympy(value))
        except RecursionError:
            raise InputError("the expression is nested too deeply") from None
    if is_from(value, "numpy"):
        return _from_numpy(value)
    if isinstance(value, bool) or value is None:
        raise InputError(f"expected a number, not {value}")
    if isinstance(value, numbers.Rational):
        return checked_length(fmpq(int(value.numerator), int(value.denominator)))
    if isinstance(value, numbers.Real | Decimal):
        return parse_entry(str(value))
    if isinstance(value, numbers.Complex):
        if value.imag:
            raise InputError(f"expected a real number, not {value}")
        return read_entry(value.real)
    raise InputError(f"expected a number, not a {type(value).__name__}")


def read_constant(value: Any) -> fmpq | Expression:
    """Read a value that mentions no symbol. One such as pi/2 is not rounded."""
    entry = read_entry(value)
    if isinstance(entry, Expression) and (unknown := entry.names - {"pi"}):
        raise InputError(f"expected a number, not the symbol {quoted(min(unknown))}")
    return entry


def read_number(value: Any, parameters: Mapping[str, fmpq] | None = None) -> fmpq:
    """Read a value that mentions no symbol but `parameters`. One that is not rational is rounded, with a notice."""
    entry = read_constant(value) if parameters is None else read_entry(value)
    if isinstance(entry, fmpq):
        return entry
    number, inexact = entry.rational_value(parameters or {})
    if inexact:
        notice(f"Not rational, so rounded to {ROUNDED_DIGITS} significant digits: {quoted(value)}.")
    return number


def read_complex(value: Any) -> tuple[fmpq, fmpq]:
    """Return the real and the imaginary part of a number, or of a text such as "-1+2j"."""
    if isinstance(value, str):
        compact = "".join(plain_text(value).split()).strip("()")
        match = _COMPLEX.fullmatch(compact) if len(value) < _LONGEST_COMPLEX_TEXT else None
        if match is None or value.strip().endswith("pi"):
            return read_number(value), fmpq(0)
        return read_number(match["real"] or "0"), read_number(match["sign"] + (match["imaginary"] or "1"))
    if is_from(value, "sympy") and getattr(value, "is_number", False):
        real, imaginary = value.as_real_imag()
        return read_number(real), read_number(imaginary)
    if isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real):
        return read_number(value.real), read_number(value.imag)
    return read_number(value), fmpq(0)


def _from_numpy(value: Any) -> fmpq | Expression:
    import numpy as np

    if value is np.ma.masked:
        raise InputError("expected a number, not a masked entry")
    if not isinstance(value, np.ndarray | np.generic) or value.shape:
        raise InputError("expected a number, not an array")
    number: Any = np.asarray(value)[()]
    if value.dtype.kind in "OU":
        return read_entry(number)
    if value.dtype.kind not in "biufc":
        raise InputError(f"expected a number, not a {value.dtype.name}")
    if number.imag:
        raise InputError(f"expected a real number, not {number}")
    if value.dtype.kind in "biu":
        return fmpq(int(number))
    return parse_entry(np.format_float_scientific(number.real, unique=True))


def _from_sympy(value: Any) -> fmpq | Expression:
    """Return a SymPy number or formula as ours. A constant that we have no function for is rounded, with a notice."""
    if getattr(value, "is_Rational", False):
        return fmpq(int(value.p), int(value.q))
    if getattr(value, "is_Float", False):
        is_double = value._prec == _DOUBLE_BITS and float(value) == value
        return parse_entry(repr(float(value)) if is_double else str(value))
    name = type(value).__name__.lower()
    if getattr(value, "is_Symbol", False) or name == "pi":
        return Expression.name(str(value))
    if name == "exp1":
        return Expression.number(fmpq(1)).called("exp")
    if name in FUNCTIONS and len(value.args) == 1:
        return as_expression(_from_sympy(value.args[0])).called(name)
    if name in _SYMPY_OPERATORS:
        operands = [as_expression(_from_sympy(argument)) for argument in value.args]
        return reduce(lambda left, right: left.combined(_SYMPY_OPERATORS[name], right), operands)
    if getattr(value, "is_number", False) and (digits := value.evalf(ROUNDED_DIGITS)).is_Float:
        notice(f"Not rational, so rounded to {ROUNDED_DIGITS} significant digits: {quoted(value)}.")
        return parse_entry(str(digits))
    if getattr(value, "is_Function", False):
        require_known(type(value).__name__)
    raise InputError(f"{quoted(value)} is not a finite real number or a formula in parameters")
