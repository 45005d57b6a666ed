"""Reads what `formula` is asked to keep symbolic."""

from __future__ import annotations

from typing import Any

from .._errors import InputError
from .._formats.values import is_from
from .._geometry.model import Model
from .._synthesis.design import Budget
from .._synthesis.formula.records import Hidden, Request
from .._wording import option, quoted
from .arguments import read_budget, read_list, read_poles, read_signals

_CONSTANTS = ("i", "j", "I", "pi", "inf", "nan")


def read_formula_request(
    model: Model, modes: Any, at_once: Any, common_rate: bool, hidden_poles: Any, free_gain: bool
) -> Request:
    if free_gain and hidden_poles is not None:
        raise InputError(f"give only one of {option('hidden_poles')} and {option('free_gain')}")
    hidden: Hidden = "free" if free_gain else _read_hidden(hidden_poles, model)
    return Request(_read_counts(modes, at_once, model), bool(common_rate), hidden)


def _read_counts(modes: Any, at_once: Any, model: Model) -> Budget:
    budget = read_budget(modes, model)
    if at_once is None or not read_list(at_once):
        return budget
    if budget == "fewest":
        raise InputError(f"with {option('at_once')}, give {option('modes')} as a count: the most for the other outputs")
    instant = read_signals(at_once, model.outputs, "at_once")
    return tuple(0 if j in instant else count for j, count in enumerate(budget))


def _read_hidden(value: Any, model: Model) -> Hidden:
    if value is None:
        return "default"
    if isinstance(value, str) and value.strip().lower() == "symbolic":
        return "symbolic"
    items = read_list(value)
    names = [str(item) for item in items if _is_name(item)]
    for name in names:
        if name in model.definitions:
            raise InputError(f"{option('hidden_poles')}: {quoted(name)} is a parameter of the plant; use another name")
    return (*(read_poles([item for item in items if not _is_name(item)], model) or ()), *names)


def _is_name(item: Any) -> bool:
    if isinstance(item, str):
        return item.isidentifier() and item not in _CONSTANTS
    return is_from(item, "sympy") and getattr(item, "is_Symbol", False) and str(item).isidentifier()
