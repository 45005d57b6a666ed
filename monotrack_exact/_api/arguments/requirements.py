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
from ..._verification.requirements.check import Requirements
from ..._wording import option
from .common import read_goal, read_settling_time, read_state, read_vector


def read_requirements(
    model: Model, x0: Any, reference: Any, settling_time: Any, input_limits: Any, disk_margin: Any, shape: Any
) -> Requirements:
    """Return the requirements. None is not required, and the step is by default from rest to 1 in every reference."""
    ones = QQ.from_rows([[1]] * model.system.p)
    return Requirements(
        read_state(model, x0),
        ones if reference is None else read_vector(reference, model.outputs, "reference"),
        None if settling_time is None else read_settling_time(settling_time, model),
        None if input_limits is None else _read_limits(input_limits, model),
        None if disk_margin is None else _read_disk_margin(disk_margin),
        None if shape is None else read_goal(shape),
    )


def _read_limits(value: Any, model: Model) -> tuple[fmpq, ...]:
    if isinstance(value, str) and ":" in value:
        raise InputError(
            f"{option('input_limits')}: give one number for each input, which bounds it in both directions. "
            "Only `controller` takes two ends."
        )
    limits = tuple(read_vector(value, model.inputs, "input_limits").entries())
    for name, limit in zip(model.inputs, limits, strict=True):
        if limit <= 0:
            raise InputError(
                f"{option('input_limits')}: the limit of {name} must be positive, not {exact_text(limit)}. "
                "It bounds the input in both directions."
            )
    return limits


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
