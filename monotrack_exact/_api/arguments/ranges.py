"""The one grammar of ranges: `0:200` or a pair gives the two ends, and `10` stands for −10 to 10."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from flint import fmpq

from ..._algebra.numbers.decimals import exact_text, exact_texts
from ..._errors import InputError, located
from ..._formats.values.arrays import is_list
from ..._formats.values.entries import read_number
from ..._plant.model import Model
from ..._verification.loop.controller import Limits
from ..._wording import counted, listed, option, quoted, spelt
from .common import read_list

MOST_NAMES = 16
"""How many signals a message lists."""

_LARGEST_LIMIT = 10**300


def read_range(value: Any) -> tuple[fmpq, fmpq]:
    """Return the two ends of a range, the lower first. They differ."""
    ends = [read_number(end) for end in _ends(value)]
    if len(ends) == 1:
        low, high = -ends[0], ends[0]
        if high <= 0:
            raise InputError(f"a single limit must be positive, not {exact_text(high)}")
    elif len(ends) == 2:
        low, high = ends
        if low >= high:
            raise InputError(" is not below ".join(exact_texts([low, high])))
    else:
        raise InputError(f"expected one number or two ends, not {quoted(value)}")
    if max(-low, high) > _LARGEST_LIMIT:
        raise InputError("a limit is beyond the range of doubles")
    return low, high


def _ends(value: Any) -> list[Any]:
    if isinstance(value, str):
        return value.split(":")
    return list(read_list(value)) if is_list(value) else [value]


def read_input_limits(value: Any, model: Model, argument: str = "input_limits") -> Limits | None:
    """Return a range for each input, or None if none is given."""
    if value is None:
        return None
    with located(option(argument)):
        is_array_of_pairs = tuple(getattr(value, "shape", ())) == (model.system.m, 2)
        items = value.tolist() if is_array_of_pairs else read_list(value)
        if len(items) != model.system.m:
            expected = f"{counted(model.system.m, 'limit')} ({', '.join(model.inputs[:MOST_NAMES])})"
            ends = spelt("0:1", "[(0, 1)]")
            raise InputError(f"expected {expected}, not {len(items)}. The two ends of one input are written {ends}.")
        limits = []
        for name, item in zip(model.inputs, items, strict=True):
            with located(name):
                limits.append(read_range(item))
    return tuple(limits)


def named_values(value: Any) -> dict[str, Any]:
    """Return the unread values of a mapping, of a text such as "v=-1:1,x=2", or of a list of such texts."""
    if isinstance(value, Mapping):
        return dict(value)
    texts = read_list(value) if is_list(value) else [value]
    if not all(isinstance(text, str) for text in texts):
        raise InputError(f"expected {spelt('NAME=VALUE', 'a dictionary of names and values')}, not {quoted(value)}")
    values: dict[str, Any] = {}
    for item in ",".join(texts).split(","):
        name, equals, given = (part.strip() for part in item.rpartition("="))
        if not (name and equals and given):
            raise InputError(f"expected NAME=VALUE, not {quoted(item)}")
        if name in values:
            raise InputError(f"{quoted(name)} is given twice")
        values[name] = given
    return values


def signal_position(name: Any, model: Model) -> int:
    """Return the position in (x; y) of the signal of this name. Where a state and an output share it, the output's."""
    names = model.states + model.outputs
    if not isinstance(name, str) or name not in names:
        shown = listed(names) if len(names) <= MOST_NAMES else f"{names[0]} to {names[-1]}"
        raise InputError(f"{quoted(name)} is not the name of a state or an output; the plant has {shown}")
    return len(model.states) + model.outputs.index(name) if name in model.outputs else names.index(name)
