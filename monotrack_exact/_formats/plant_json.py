"""A plant as a mapping of keys to values, as a JSON file holds it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._errors import InputError
from .._geometry.model import Model
from .._wording import listed, quoted
from .json_text import exact_rows
from .plant_data import build_model, read_time_base

_KEYS = ("A", "B", "C", "D", "time", "dt", "name", "source", "parameters", "states", "inputs", "outputs")


def model_from_mapping(data: Any) -> Model:
    if not isinstance(data, Mapping):
        raise InputError('expected an object with the keys "A", "B" and "C"')
    for key in data:
        if key not in _KEYS:
            raise InputError(f"unknown key {quoted(key)}; the keys are {listed(_KEYS)}")
    if missing := [letter for letter in "ABC" if letter not in data]:
        raise InputError(f"{listed(missing)} must be given")
    fields = dict(data)
    time = fields.pop("time", None)
    if time not in (None, "continuous", "discrete"):
        raise InputError(f'time: expected "continuous" or "discrete", not {quoted(time)}')
    if time and fields.get("dt") is not None and read_time_base(fields["dt"])[0] != (time == "discrete"):
        raise InputError(f'"time" is "{time}", but "dt" is {fields["dt"]}')
    fields["dt"] = fields.get("dt") or time == "discrete"
    return build_model(**fields)


def model_to_mapping(model: Model) -> dict[str, Any]:
    """Write the plant at its nominal values."""
    system = model.system
    return {
        "name": model.name,
        "source": model.source,
        "time": "discrete" if system.discrete else "continuous",
        **({"dt": str(model.period)} if model.period else {}),
        **{letter: exact_rows(getattr(system, letter)) for letter in "ABCD"},
        "states": list(model.states),
        "inputs": list(model.inputs),
        "outputs": list(model.outputs),
    }
