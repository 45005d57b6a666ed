"""A plant as a mapping of keys to values, as a JSON or TOML file holds it."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from ..._errors import InputError, notice
from ..._plant.model import Model
from ..._wording import listed, quoted
from ..storage.json_text import exact_rows
from ..values.arrays import is_list, read_table
from .building import build_model, read_time_base
from .choices import names_text
from .periods import PERIOD_NAMES, notice_time_base

_SIGNALS = ("states", "inputs", "outputs")
PLANT_KEYS: tuple[str, ...] = (
    "A",
    "B",
    "C",
    "D",
    "time",
    "dt",
    "name",
    "source",
    "parameters",
    "fixed",
    "angles",
    *_SIGNALS,
    "time_unit",
    "cancelled",
)
GAIN_KEYS = ("F", "K", "G")
_SETTINGS = ("d", "e", "time", *PERIOD_NAMES, "parameters", "fixed", *_SIGNALS)
_UNSTATED_PERIOD = (-1, "-1", "-1.0")
"""MATLAB's Ts for a discrete plant whose period is not stated."""
_LONGEST_KEY_COMPARED = 40
_LIKENESS_TO_TIME = 0.7
_DELAY = re.compile(r"(input|output|internal|io)?_?delays?")
_DESCRIPTOR = "a descriptor model, E x' = A x + B u, is not supported; if E is invertible, give E⁻¹A and E⁻¹B"
DELAYED = "a model with a time delay is not supported; replace the delay by states first (pade, absorbDelay)"


def with_standard_keys(data: Mapping[Any, Any], keys: Sequence[str]) -> dict[Any, Any]:
    """Respell the keys that differ from one of `keys` only in case or in the spaces round them. Others are kept."""
    spellings = {key.lower(): key for key in keys}
    standard: dict[Any, Any] = {}
    for key, value in data.items():
        name = spellings.get(str(key).strip().lower(), key)
        if name in standard:
            raise InputError(f"the key {quoted(name)} is given twice, once as {quoted(key)}")
        standard[name] = value
    return standard


def model_from_mapping(data: Any) -> Model:
    """Return the plant that these keys describe.

    Keys may be in any case. A gain may stand beside the plant, and any other key is refused.
    """
    if not isinstance(data, Mapping):
        raise InputError('expected an object with the keys "A", "B" and "C"')
    fields = with_standard_keys(data, (*PLANT_KEYS, *GAIN_KEYS, "Ts"))
    if "Ts" in fields:
        if "dt" in fields:
            raise InputError('the period is given twice, as "dt" and as "Ts"')
        period = fields.pop("Ts")
        fields["dt"] = True if isinstance(period, int | float | str) and period in _UNSTATED_PERIOD else period
    if fields.keys().isdisjoint("ABC"):
        raise InputError('it holds no plant: expected the keys "A", "B" and "C"')
    for key in fields:
        if key not in PLANT_KEYS + GAIN_KEYS:
            raise InputError(_unknown(str(key)))
    fields = {key: value for key, value in fields.items() if key in PLANT_KEYS and value is not None}
    if missing := [letter for letter in "ABC" if letter not in fields]:
        raise InputError(f"{listed(missing)} must be given")
    if "time" in fields:
        fields["dt"] = _agreed_period(fields.pop("time"), fields.get("dt"))
    fixed = fields.pop("fixed", [])
    model = build_model(**fields)
    if not is_list(fixed) or not all(isinstance(name, str) and name in model.definitions for name in fixed):
        raise InputError("fixed: expected a list of the names of parameters")
    _notice_misplaced(model, fields)
    return replace(model, fixed=frozenset(fixed))


def saved_model(data: Any) -> Model:
    """Read the plant of a saved design. It was proved with rounded angles, unless it says otherwise."""
    model = model_from_mapping({"angles": "rounded", **data} if isinstance(data, Mapping) else data)
    return model if model.rests_on_angles else replace(model, exact_angles=True)


def _notice_misplaced(model: Model, fields: Mapping[str, Any]) -> None:
    """In TOML, every line after [parameters] is a parameter, even one that was meant as a key of the plant."""
    periods = [name for name in model.definitions if name.lower() in PERIOD_NAMES]
    if periods and "dt" not in fields:
        notice_time_base(f"{periods[0]} stands among the parameters, so the plant is read as continuous")
    expressions = (*model.formulas.values(), *model.definitions.values())
    if "D" in model.definitions and "D" not in fields and not any("D" in x.names for x in expressions):
        notice("D stands among the parameters, where nothing uses it, so the matrix D is 0.")


def check_outer_keys(keys: Sequence[str]) -> None:
    """Check the keys beside plants that have names of their own. Those that could describe a plant are refused."""
    for key in keys:
        word = key.strip().lower()
        resembles_time = get_close_matches(word[:_LONGEST_KEY_COMPARED], ["time"], cutoff=_LIKENESS_TO_TIME)
        if word in _SETTINGS or _DELAY.fullmatch(word) or resembles_time:
            raise InputError(f"{quoted(key)} stands outside the plant; put it beside A, B and C")
    if unused := [key for key in keys if key.strip().upper() not in (*GAIN_KEYS, "NAME", "SOURCE")]:
        notice(f"These keys stand outside the plant, and are not used: {names_text(unused)}.")


def refuse_descriptor(E: Any, name: str, n: int) -> None:
    """An E beside A that is not n×n is something else, such as the way in of a disturbance."""
    table = read_table(E, name)
    if table.shape == (n, n) and table.rows != [[int(i == j) for j in range(n)] for i in range(n)]:
        raise InputError(f"{name} is {n}×{n} and not the identity: {_DESCRIPTOR}")


def _unknown(key: str) -> str:
    if key.lower() == "e":
        return f"{key}: {_DESCRIPTOR}"
    if _DELAY.fullmatch(key.lower()):
        return f"{key}: {DELAYED}"
    close = get_close_matches(key.lower()[:_LONGEST_KEY_COMPARED], PLANT_KEYS, 1)
    hint = f'did you mean "{close[0]}"?' if close else f"the keys are {listed(PLANT_KEYS)}"
    return f"unknown key {quoted(key)}; {hint}"


def _agreed_period(time: Any, dt: Any) -> Any:
    """Return the `dt` that the keys "time" and "dt" state together. They must not contradict each other."""
    word = time.strip().lower() if isinstance(time, str) else None
    if word not in ("continuous", "discrete"):
        raise InputError('time: expected "continuous" or "discrete"' + (f", not {quoted(time)}" if word else ""))
    if dt is None:
        return word == "discrete"
    discrete, period = read_time_base(dt)
    if discrete != (word == "discrete"):
        raise InputError(f'"time" is "{word}", but "dt" is {period or str(dt).lower()}')
    return period or discrete


def model_to_mapping(model: Model) -> dict[str, Any]:
    """Write the plant with its parameters and formulas, so that it reads back equal."""
    system = model.system
    matrices = {letter: exact_rows(getattr(system, letter)) for letter in "ABCD"}
    for (letter, i, j), formula in model.formulas.items():
        matrices[letter][i][j] = str(formula)
    angles = "exact" if model.exact_angles else "rounded"
    optional = {
        "dt": str(model.period or ""),
        "parameters": {name: str(value) for name, value in model.definitions.items()},
        "fixed": sorted(model.fixed),
        "angles": angles if model.rests_on_angles else "",
        "time_unit": model.time_unit,
        "cancelled": [str(coefficient) for coefficient in reversed(model.cancelled)],
    }
    return {
        "name": model.name,
        "source": model.source,
        "time": "discrete" if system.discrete else "continuous",
        **{key: value for key, value in optional.items() if value},
        **matrices,
        "states": list(model.states),
        "inputs": list(model.inputs),
        "outputs": list(model.outputs),
    }
