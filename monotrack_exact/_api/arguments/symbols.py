"""Reads what `formula`, `family` and `explain` are asked to keep symbolic."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from flint import fmpq

from ..._algebra.numbers.stability_region import HiddenRegion
from ..._errors import InputError, located
from ..._formats.values.arrays import is_list
from ..._formats.values.entries import is_from, read_number
from ..._formats.values.symbols import sympy_symbols
from ..._plant.model import Model
from ..._synthesis.design import Budget
from ..._synthesis.formula.records import Hidden, Request
from ..._wording import counted, option, quoted, spelt
from .common import read_budget, read_list, read_poles, read_rate, read_signals

_NUMBER_WORDS = ("inf", "infinity", "nan", "oo", "pi", "i", "j")


def read_formula_request(
    model: Model,
    rates: Any,
    modes: Any,
    at_once: Any,
    common_rate: bool,
    hidden_poles: Any,
    free_gain: bool,
    region: HiddenRegion,
) -> Request:
    """Return the request that the arguments of `formula` make, or say which of them conflict."""
    if free_gain and hidden_poles is not None:
        raise InputError(f"give only one of {option('hidden_poles')} and {option('free_gain')}")
    hidden: Hidden = "free" if free_gain else _read_hidden(hidden_poles, model, region)
    names = _read_rate_names(rates, model)
    flat = [name for own in names for name in own]
    if len(names) == model.system.p and modes in (1, "1") and flat[1:]:  # the names say how many modes are allowed
        modes = list(map(len, names))
    if common_rate and len(set(flat)) > 1:
        raise InputError(f"{option('rates')}: with {option('common_rate')}, give one name")
    common = bool(common_rate) or len(set(flat)) == 1 < model.system.p
    request = Request(_read_counts(modes, at_once, model), common, hidden, names, None if region.is_whole else region)
    if shared := [name for name in flat if name in model.definitions or name in request.pole_names]:
        raise InputError(f"{option('rates')}: {quoted(shared[0])} names a parameter or a hidden pole; use another name")
    return request


def require_own_names(rates: Sequence[str], model: Model) -> None:
    """Refuse a rate that is named like a parameter of the plant."""
    for name in rates:
        if name in model.definitions:
            raise InputError(f"{option('rates')}: {quoted(name)} is a parameter of the plant; use another name")


def names_only(value: Any) -> bool:
    """Whether these rates are all symbols."""
    with located(option("rates")):
        items = [item for group in read_groups(value) for item in group]
    return bool(items) and all(map(_name, items))


def with_user_symbols(model: Model, *arguments: Any) -> Model:
    """Return the model with the SymPy symbols among these arguments beside its own, for results to be written in."""
    if not (symbols := sympy_symbols(*arguments)):
        return model
    return replace(model, user_symbols={**symbols, **model.user_symbols})


def _read_rate_names(value: Any, model: Model) -> tuple[tuple[str, ...], ...]:
    if value is None or _says_symbolic(value):
        return ()
    with located(option("rates")):
        groups = read_groups(value)
        if others := [item for group in groups for item in group if not _name(item)]:
            raise InputError(
                f"expected names, not {quoted(others[0])}; {spelt('monotrack design', 'Formula.at')} takes numbers"
            )
        if len(groups) not in (1, model.system.p) or not any(groups):
            raise InputError(f"give names for each of the plant's outputs, {model.system.p} in all")
    return tuple(tuple(filter(None, map(_name, group))) for group in groups)


def read_named_rates(value: Any, model: Model) -> tuple[fmpq | str, ...] | None:
    """Read "symbolic", or a name or a number for each output. None if there is no name among the rates."""
    p = model.system.p
    if _says_symbolic(value):
        return tuple(f"lambda{j + 1}" for j in range(p))
    with located(option("rates")):
        groups = read_groups(value)
        items = [item for group in groups for item in group]
        if not any(map(_name, items)):
            return None
        if len(items) != p or len(groups) not in (1, p) or not all(groups):
            raise InputError(f"with symbols, give one rate for each of the plant's outputs, {p} in all")
        return tuple(_name(item) or read_rate(item, model.system.discrete) for item in items)


def read_symbolic_vector(value: Any, names: Sequence[str], argument: str) -> list[Any] | None:
    """Return a SymPy value for each of `names`, from numbers, names and SymPy expressions. None stays None."""
    import sympy

    from ..._algebra import symbolic

    if value is None:
        return None
    with located(option(argument)):
        items = read_list(value)
        if len(items) != len(names):
            raise InputError(f"expected {counted(len(names), 'entry', 'entries')}, not {len(items)}")
        entries = []
        for item in items:
            if isinstance(item, sympy.Expr) and item.free_symbols:
                entries.append(item)
            elif name := _name(item):
                entries.append(sympy.Symbol(name))
            else:
                entries.append(symbolic.expression(read_number(item)))
    return entries


def read_groups(value: Any) -> list[list[Any]]:
    """Read lists that are nested, or parted by semicolons. A flat list is one group."""
    parted = isinstance(value, str) and ";" in value
    items = value.split(";") if parted else read_list(value)
    return [list(read_list(item)) for item in items] if parted or any(map(is_list, items)) else [list(items)]


def _read_counts(modes: Any, at_once: Any, model: Model) -> Budget:
    budget = read_budget(modes, model)
    if at_once is None or not read_list(at_once):
        return budget
    if budget == "fewest":
        raise InputError(f"with {option('at_once')}, give {option('modes')} as a count: the most for the other outputs")
    instant = read_signals(at_once, model.outputs, "at_once")
    return tuple(0 if j in instant else count for j, count in enumerate(budget))


def _read_hidden(value: Any, model: Model, region: HiddenRegion) -> Hidden:
    if value is None:
        return "default"
    if _says_symbolic(value):
        return "symbolic"
    items = read_list(value)
    names = list(filter(None, map(_name, items)))
    for name in names:
        if name in model.definitions:
            raise InputError(f"{option('hidden_poles')}: {quoted(name)} is a parameter of the plant; use another name")
    return (*(read_poles([item for item in items if not _name(item)], model, region) or ()), *names)


def _says_symbolic(value: Any) -> bool:
    return isinstance(value, str) and value.strip().lower() == "symbolic"


def _name(item: Any) -> str | None:
    """The name of a SymPy symbol, on one line, or a word that is no number."""
    if isinstance(item, str):
        return item.strip() if item.strip().isidentifier() and item.strip().lower() not in _NUMBER_WORDS else None
    if is_from(item, "sympy") and getattr(item, "is_Symbol", False):
        return " ".join("".join(filter(str.isprintable, item.name)).split()) or None
    return None
