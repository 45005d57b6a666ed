"""Reads what an engineer requires of a step, and where hidden modes may lie."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from flint import fmpq

from ..._algebra.linear.rational import QQ
from ..._algebra.numbers.decimals import exact_text
from ..._algebra.numbers.stability_region import HiddenRegion
from ..._errors import InputError, located
from ..._formats.designs.exact_json import member
from ..._formats.values.entries import read_number
from ..._plant.model import Model
from ..._present.reports.requirements import requirement_option
from ..._verification.loop.controller import Limits
from ..._verification.requirements.check import Requirements
from ..._verification.requirements.signal_limits import SignalLimit
from ..._wording import option
from .common import read_goal, read_settling_time, read_state, read_vector
from .ranges import named_values, read_input_limits, read_range, signal_position


def read_requirements(
    model: Model,
    x0: Any,
    reference: Any,
    settling_time: Any,
    input_limits: Any,
    disk_margin: Any,
    shape: Any,
    limits: Any = None,
    input_rate_limits: Any = None,
) -> Requirements:
    """Return the requirements. None is not required, and the step is by default from rest to 1 in every reference."""
    ones = QQ.from_rows([[1]] * model.system.p)
    return Requirements(
        read_state(model, x0),
        ones if reference is None else read_vector(reference, model.outputs, "reference"),
        None if settling_time is None else read_settling_time(settling_time, model),
        read_input_limits(input_limits, model),
        None if disk_margin is None else _read_disk_margin(disk_margin),
        None if shape is None else read_goal(shape),
        None if limits is None else _read_signal_limits(limits, model),
        None if input_rate_limits is None else _read_rate_limits(input_rate_limits, model),
    )


def _read_signal_limits(value: Any, model: Model) -> tuple[SignalLimit, ...] | None:
    limits = []
    with located(requirement_option("limits")):
        for name, ends in named_values(value).items():
            if name in model.inputs and name not in model.states + model.outputs:
                raise InputError(f"{name} is an input, whose range goes in {option('input_limits')}")
            position = signal_position(name, model)
            if model.own_order <= position < model.system.n:
                raise InputError(f"{name} only remembers a signal for the dead time; limit that signal itself")
            with located(name):
                limits.append(SignalLimit(position, *read_range(ends)))
    return tuple(limits) or None


def _read_rate_limits(value: Any, model: Model) -> Limits:
    """They are given per unit of time, and kept per sample."""
    limits, period = read_input_limits(value, model) or (), model.period or 1
    for name, (low, high) in zip(model.inputs, limits, strict=True):
        if not low < 0 < high:
            raise InputError(f"{option('input_rate_limits')}: {name} comes to rest, so 0 must be inside its range")
    return tuple((low * period, high * period) for low, high in limits)


def _read_disk_margin(value: Any) -> fmpq:
    with located(option("disk_margin")):
        if not 0 < (margin := read_number(value)) <= 2:
            raise InputError(f"a disk margin is above 0 and at most 2, not {exact_text(margin)}")
    return margin


def read_hidden_region(model: Model, decay: Any, damping: Any) -> HiddenRegion:
    """Return where hidden modes may lie. In continuous time a decay of 2 can only mean −2, so either sign will do."""
    discrete = model.system.discrete
    with located(option("hidden_decay")):
        rate = None if decay is None else read_number(decay)
        if discrete and rate is not None and not 0 <= rate <= 1:
            raise InputError(f"in discrete time it is a radius from 0 to 1, not {exact_text(rate)}")
    with located(option("hidden_damping")):
        ratio = None if damping is None else read_number(damping)
        if ratio is not None and not 0 <= ratio <= 1:
            raise InputError(f"a damping ratio is from 0 to 1, not {exact_text(ratio)}")
    slowest = None
    if rate is not None and rate != model.system.dc:
        slowest = rate if discrete else -abs(rate)
    return HiddenRegion(model.system.region, slowest, ratio or None)


def read_saved_region(model: Model, saved: Mapping[str, Any]) -> HiddenRegion:
    return read_hidden_region(model, *map(member(saved, "hidden_region", dict).get, ("decay", "damping")))
