"""Reads what a controller is to measure, how fast it is to integrate, and the limits of its inputs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from flint import fmpq

from ..._algebra.linear.rational import QQ
from ..._algebra.numbers.decimals import exact_text, exact_texts
from ..._errors import InputError, located, notice
from ..._formats.values.arrays import is_list
from ..._formats.values.entries import read_number
from ..._plant.model import Model
from ..._verification.loop.controller import Limits
from ..._wording import counted, listed, option, quoted, spelt
from .common import read_list, read_rate

_MOST_NAMES = 16
_LARGEST_LIMIT = 10**300


def read_measured(value: Any, model: Model, integral: bool) -> tuple[int, ...]:
    """Return positions in (x; y): by default of all the states, and for integral action of the outputs too."""
    n, names = model.system.n, model.states + model.outputs
    if value is None:
        return (*range(n), *(n + j for j in range(model.system.p) if integral and not _is_its_namesake(model, j)))
    signals: list[int] = []
    with located(option("measure")):
        for item in [value] if isinstance(value, str) and value in names else read_list(value):
            if not isinstance(item, str) or item not in names:
                shown = listed(names) if len(names) <= _MOST_NAMES else f"{names[0]} to {names[-1]}"
                raise InputError(f"{quoted(item)} is not the name of a state or an output; the plant has {shown}")
            signal = names.index(item)
            if signal < n and item in model.outputs and not _is_its_namesake(model, j := model.outputs.index(item)):
                notice(f"A state and an output are both named {item}, and differ. The output is measured.")
                signal = n + j
            if signal in signals:
                raise InputError(f"{item} is given twice")
            signals.append(signal)
        if not signals:
            raise InputError("give at least one")
    return tuple(signals)


def _is_its_namesake(model: Model, output: int) -> bool:
    """Whether an output is simply the state of the same name, whatever the parameters are."""
    system, name = model.system, model.outputs[output]
    if name not in model.states or any(key[0] in "CD" and key[1] == output for key in model.as_given.formulas):
        return False
    return system.D.row(output).is_zero() and system.C.row(output) == QQ.identity(system.n).row(
        model.states.index(name)
    )


def read_integral_rates(value: Any, model: Model, outputs: Sequence[int]) -> dict[int, fmpq]:
    """Read one rate for all of these outputs, or one for each."""
    with located(option("integral_rates")):
        rates = [read_rate(item, model.system.discrete) for item in read_list(value)]
        if not outputs:
            raise InputError("no tracked output is measured, so there is no integral action")
        if len(rates) not in (1, len(outputs)):
            expected = "one rate"
            if len(outputs) > 1:
                expected += f", or one for each of {listed(model.outputs[j] for j in outputs)}"
            raise InputError(f"expected {expected}, not {len(rates)}")
    return dict(zip(outputs, rates * (len(outputs) // len(rates)), strict=True))


def read_limits(value: Any, model: Model) -> Limits | None:
    """Read for each input a number, which bounds it to both sides, or its two ends."""
    if value is None:
        return None
    with located(option("input_limits")):
        is_pairs = tuple(getattr(value, "shape", ())) == (model.system.m, 2)
        items, ends = value.tolist() if is_pairs else read_list(value), spelt("0:1", "[(0, 1)]")
        if len(items) != model.system.m:
            expected = f"{counted(model.system.m, 'limit')} ({', '.join(model.inputs[:_MOST_NAMES])})"
            raise InputError(f"expected {expected}, not {len(items)}. The two ends of one input are written {ends}.")
        return tuple(_read_ends(item, name) for item, name in zip(items, model.inputs, strict=True))


def _read_ends(item: Any, name: str) -> tuple[fmpq, fmpq]:
    with located(name):
        if isinstance(item, str):
            given = item.split(":")
        else:
            given = read_list(item) if is_list(item) else [item]
        ends = [read_number(end) for end in given]
        if len(ends) not in (1, 2):
            raise InputError(f"expected one number or two ends, not {quoted(item)}")
        low, high = ends if ends[1:] else (-ends[0], ends[0])
        if low >= high:
            fault = " is not below ".join(exact_texts([low, high]))
            raise InputError(fault if ends[1:] else f"a single limit must be positive, not {exact_text(high)}")
        if max(-low, high) > _LARGEST_LIMIT:
            raise InputError("a limit is beyond the range of doubles")
    return low, high
