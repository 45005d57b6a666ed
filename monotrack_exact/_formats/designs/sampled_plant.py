"""The continuous plant behind a saved design of a sampled one. It is kept under the key "sampled_from"."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from flint import arb, ctx

from ..._algebra.linear.matrix import hstack
from ..._errors import InputError, located
from ..._limits import ROUNDED_DIGITS
from ..._plant.delay_removal import with_delay_states
from ..._plant.model import Model, Origin
from ..._plant.sampling import samples_exactly
from ..plants.mapping import model_to_mapping, saved_model
from .exact_json import member

KEY = "sampled_from"
_MOST_DIGITS = 10
"""The key "digits" shows that the two plants belong together, and this many are enough for that."""
_COMPARISON_BITS = 512
_NEGLIGIBLE = "1e-100"
"""Keeps a row of zeros from being divided by."""


def origin_data(model: Model) -> dict[str, Any]:
    """Return the key that saves a sampled plant's origin, or nothing for another plant.

    It records how closely the sampled plant follows, since that was rounded to any number of digits.
    """
    if model.origin is None:
        return {}
    digits = _agreeing_digits(model, model.origin.plant, _MOST_DIGITS)
    if digits is None:
        return {}
    return {KEY: {"plant": model_to_mapping(model.origin.plant), "digits": digits}}


def with_origin(model: Model, saved: Mapping[str, Any]) -> Model:
    """Give a saved design's plant its continuous one back, if it had one."""
    if KEY not in saved:
        return model
    with located(KEY):
        continuous = saved_model(member(saved[KEY], "plant", dict))
        digits = _agreeing_digits(model, continuous, ROUNDED_DIGITS)
        if digits is None or not model.period or str(min(digits, _MOST_DIGITS)) != str(saved[KEY].get("digits")):
            raise InputError("sampling it does not give the design's plant")
        if with_delay_states(continuous, model.system, model.delay_states).operating_point != model.operating_point:
            raise InputError("its operating point is not that of the design's plant")
    # An entry that is rounded to k digits agrees to k − 1 at least.
    rounded_to = None if samples_exactly(continuous.system) else min(digits + 1, ROUNDED_DIGITS)
    return replace(model, origin=Origin(continuous, model.period, rounded_to))


def _agreeing_digits(model: Model, continuous: Model, most: int) -> int | None:
    """To how many digits of its largest entry each row of [A B] is the exponential's. No proof rests on this."""
    held, period = model.system, model.period
    if continuous.system.discrete or not period:
        return None
    hold = Origin(continuous, period, None).hold
    has_same_states = model.delay_states == hold.delay_states
    if not has_same_states or hstack(held.C, held.D) != hold.sampled_output_rows:
        return None
    with ctx.workprec(_COMPARISON_BITS):
        exact = hold.transition()
        errors = []
        for row, balls in zip(hstack(held.A, held.B).tolist(), exact.tolist(), strict=True):
            size = max(map(abs, row)) + arb(_NEGLIGIBLE)
            errors += [abs(entry - ball) / size for entry, ball in zip(row, balls, strict=True)]
        return next((k for k in range(most, -1, -1) if all(error * 10**k < 1 for error in errors)), None)
