"""Requirements as a user would type them, and the ranges that signals keep to."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from flint import arb, fmpq

from ..._algebra.numbers.balls import exact_value
from ..._algebra.numbers.decimals import decimal_text, round_significant
from ..._plant.model import Model
from ..._verification.requirements.check import Requirements
from ..._verification.requirements.signal_limits import Extent, signal_names
from ..._wording import option, spelt
from .whole_step import figure_text

DIGITS = 6
"""Of the figures in JSON."""
_TYPED_DIGITS = 17


def typed_text(value: fmpq) -> str:
    """Return an exact number as a user would type it: a decimal wherever one is exact."""
    return decimal_text(value, _TYPED_DIGITS) if round_significant(value, _TYPED_DIGITS) == value else str(value)


def typed_range(low: fmpq, high: fmpq) -> str:
    """Return a range in the grammar of the arguments."""
    return typed_text(high) if low == -high else f"{typed_text(low)}:{typed_text(high)}"


def range_text(low: fmpq, high: fmpq) -> str:
    return f"{typed_text(low)} to {typed_text(high)}"


def extent_text(extent: Extent | None) -> str:
    return "not proved" if extent is None else f"{figure_text(extent.least)} to {figure_text(extent.greatest)}"


def extent_data(extent: Extent | None) -> dict[str, str | None]:
    if extent is None:
        return {"least": None, "greatest": None}
    return {key: "0" if end.contains(0) else figure_data(end) for key, end in extent._asdict().items()}


def figure_data(value: arb | fmpq | None) -> str | None:
    """Return a figure as the decimal that JSON holds."""
    if value is None:
        return None
    return decimal_text(exact_value(value) if isinstance(value, arb) else value, DIGITS)


def requirements_data(model: Model, required: Requirements) -> dict[str, Any]:
    """Return the arguments that state these requirements, exactly. The limits on signals appear only if given."""
    time, limits, margin = required.settling_time, required.input_limits, required.disk_margin
    period = model.period or 1
    data: dict[str, Any] = {
        "x0": list(map(typed_text, required.x0.entries())),
        "reference": list(map(typed_text, required.reference.entries())),
        "settling_time": None if time is None else typed_text(time * period),
        "input_limits": None if limits is None else [typed_range(*ends) for ends in limits],
        "disk_margin": None if margin is None else typed_text(margin),
        "shape": required.shape,
    }
    if required.limits:
        data["limits"] = {signal_names(model)[position]: typed_range(*ends) for position, *ends in required.limits}
    if required.input_rate_limits:
        data["input_rate_limits"] = [
            typed_range(low / period, high / period) for low, high in required.input_rate_limits
        ]
    return data


def argument_text(value: str | list[str] | Mapping[str, str]) -> str:
    """Return one of those arguments as a single text, which a flag and a function both take."""
    if isinstance(value, Mapping):
        return ",".join(f"{name}={ends}" for name, ends in value.items())
    return value if isinstance(value, str) else ",".join(value)


def requirement_option(name: str, value: str | None = None) -> str:
    """Spell one of those arguments. The flag for `limits` is in the singular, since it can be repeated."""
    return option(spelt("limit", "limits") if name == "limits" else name, value)
