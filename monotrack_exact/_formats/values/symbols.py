"""The SymPy symbols in which a user wrote a plant or a gain. Results are given in those, with their assumptions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from flint import fmpq

from ..._errors import InputError
from .entries import is_from


def sympy_symbols(*values: Any) -> dict[str, Any]:
    """Return, by name, the symbols in these expressions, matrices, lists and mappings. The first of a name counts."""
    found: dict[str, Any] = {}
    for value in values:
        if isinstance(value, Mapping):
            found = sympy_symbols(*value.keys(), *value.values()) | found
        elif isinstance(value, list | tuple):
            found = sympy_symbols(*value) | found
        elif getattr(getattr(value, "dtype", None), "hasobject", False):
            found = sympy_symbols(*value.flat) | found
        elif hasattr(value, "free_symbols") and is_from(value, "sympy"):
            found = {str(symbol): symbol for symbol in value.free_symbols} | found
    return found


def has_assumptions(symbol: Any) -> bool:
    return bool(symbol.assumptions0.keys() - {"commutative"})


def check_assumptions(symbols: Mapping[str, Any], values: Mapping[str, fmpq]) -> None:
    """Refuse a parameter's value that its symbol excludes, since SymPy would simplify results as if it did not."""
    for name, symbol in symbols.items():
        if name not in values or not has_assumptions(symbol):
            continue
        from sympy import Rational

        number = Rational(int(values[name].p), int(values[name].q))
        for fact in ("positive", "negative", "nonnegative", "nonpositive", "nonzero", "integer"):
            if symbol.assumptions0.get(fact) and not getattr(number, f"is_{fact}"):
                raise InputError(f"parameter {name}: its symbol is declared {fact}, but its value is {values[name]}")
