"""A plant as a mapping of keys to values, as a JSON or TOML file holds it."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from ..._errors import InputError, notice
from ..._plant.dead_time import DELAY_KEYS, chain_lengths
from ..._plant.model import Model, Nominal
from ..._plant.operating_point import Linearisation
from ..._wording import listed, quoted
from ..storage.json_text import exact_rows
from ..values.arrays import read_table
from .building import build_model, read_parameters, read_time_base
from .choices import names_text
from .equations import linearised_model
from .periods import PERIOD_NAMES, notice_time_base
from .transfer_functions import read_fractions, realised_fractions

_SIGNALS = ("states", "inputs", "outputs")
_MATRICES, _FRACTION, _EQUATIONS = ("A", "B", "C"), ("num", "den"), ("dynamics", "output_equations", "operating_point")
FORM_KEYS = (*_MATRICES, *_FRACTION, *_EQUATIONS)
"""The keys of the three forms in which a plant may be given."""
_ONLY_WITH_MATRICES = ("D", "cancelled", "delay_states", "pade", "linearised")
PLANT_KEYS: tuple[str, ...] = (
    *FORM_KEYS,
    "E",
    *DELAY_KEYS,
    "time",
    "dt",
    "name",
    "source",
    "parameters",
    "fixed",
    "angles",
    *_SIGNALS,
    "time_unit",
    *_ONLY_WITH_MATRICES,
)
GAIN_KEYS = ("F", "K", "G")
_SETTINGS = ("d", "e", "time", *PERIOD_NAMES, "parameters", "fixed", *_SIGNALS)
_UNSTATED_PERIOD = (-1, "-1", "-1.0")
"""MATLAB's Ts for a discrete plant whose period is not stated."""
_LONGEST_KEY_COMPARED = 40
_LIKENESS_TO_TIME = 0.7
_DELAY = re.compile(r"(input|output|internal|io|channel|time)?_?delays?|dead_?time")
DELAYED = (
    "a time delay inside a loop, or among parallel paths, is not supported; replace it by states first (pade, "
    "absorbDelay)"
)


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
    if fields.keys().isdisjoint(FORM_KEYS):
        raise InputError('it holds no plant: expected the keys "A", "B" and "C", or "num" and "den", or "dynamics"')
    for key in fields:
        if key not in PLANT_KEYS + GAIN_KEYS:
            raise InputError(_unknown(str(key)))
    fields = {key: value for key, value in fields.items() if key in PLANT_KEYS and value is not None}
    form = _form_of(fields)
    if "time" in fields:
        fields["dt"] = agreed_period(fields.pop("time"), fields.get("dt"))
    if form == _EQUATIONS:
        model = linearised_model(**fields)
    elif form == _FRACTION:
        fractions = read_fractions(fields.pop("num"), fields.pop("den"))
        model = build_model(
            **fields, **realised_fractions(fractions, Nominal.of(read_parameters(fields.get("parameters"))))
        )
    else:
        model = build_model(**fields)
    _notice_misplaced(model.with_delays or model, fields)
    return model


def _form_of(fields: Mapping[str, Any]) -> tuple[str, ...]:
    """Return the keys of the one form in which the plant is given, once all that it needs are known to be there."""
    forms = [form for form in (_MATRICES, _FRACTION, _EQUATIONS) if not fields.keys().isdisjoint(form)] or [_MATRICES]
    first_keys = [next((key for key in form if key in fields), "") for form in forms]
    if len(forms) > 1:
        raise InputError(
            f"{listed(first_keys)} do not go together; give matrices, or num and den, or equations with their point"
        )
    (form,) = forms
    needed = (*form, "states", "inputs") if form == _EQUATIONS else form
    if missing := [key for key in needed if key not in fields]:
        raise InputError(f"{listed(missing)} must be given")
    needless = {_MATRICES: (), _FRACTION: (*_ONLY_WITH_MATRICES, "E"), _EQUATIONS: _ONLY_WITH_MATRICES}[form]
    if stray := [key for key in needless if key in fields]:
        raise InputError(f"{stray[0]} goes with the matrices A, B and C, and not with {first_keys[0]}")
    return form


def saved_model(data: Any) -> Model:
    """Read the plant of a saved design. It was proved with rounded angles, unless it says otherwise."""
    model = model_from_mapping({"angles": "rounded", **data} if isinstance(data, Mapping) else data)
    return model if model.rests_on_angles else replace(model, exact_angles=True)


def _notice_misplaced(model: Model, fields: Mapping[str, Any]) -> None:
    """In TOML, every line after [parameters] is a parameter, even one that was meant as a key of the plant."""
    periods = [name for name in model.definitions if name.lower() in PERIOD_NAMES]
    if periods and "dt" not in fields:
        notice_time_base(f"{periods[0]} stands among the parameters, so the plant is read as continuous")
    expressions = (*model.formulas.values(), *model.definitions.values(), *model.delays.values())
    for key in DELAY_KEYS:
        if key in model.definitions and not any(key in x.names for x in expressions):
            raise InputError(f"{key} stands among the parameters, where nothing uses it; put it before them")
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


def is_mass_matrix(E: Any, name: str, n: int) -> bool:
    """Whether an E beside A is n×n and not the identity. Another is something else, such as a disturbance's way in."""
    table = read_table(E, name)
    return table.shape == (n, n) and table.rows != [[int(i == j) for j in range(n)] for i in range(n)]


def _unknown(key: str) -> str:
    if _DELAY.fullmatch(key.lower()):
        return f"unknown key {quoted(key)}; dead time is given as {listed(DELAY_KEYS, 'or')}"
    close = get_close_matches(key.lower()[:_LONGEST_KEY_COMPARED], PLANT_KEYS, 1)
    hint = f'did you mean "{close[0]}"?' if close else f"the keys are {listed(PLANT_KEYS)}"
    return f"unknown key {quoted(key)}; {hint}"


def agreed_period(time: Any, dt: Any) -> Any:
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
        **_dead_time_keys(model),
        "linearised": model.linearisation and _linearisation_keys(model.linearisation),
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


def _dead_time_keys(model: Model) -> dict[str, Any]:
    """Return the keys for the delays that a plant has, or for the states that have replaced them."""
    outputs, inputs = range(model.system.p), range(model.system.m)

    def text(*place: Any) -> str:
        return str(model.delays.get(place, 0))

    delays = {
        "input_delay": [text("input_delay", 0, j) for j in inputs],
        "output_delay": [text("output_delay", i, 0) for i in outputs],
        "channel_delay": [[text("channel_delay", i, j) for j in inputs] for i in outputs],
    }
    keys: dict[str, Any] = {key: delays[key] for key in DELAY_KEYS if any(place[0] == key for place in model.delays)}
    if model.delay_states:
        keys["delay_states"] = {
            "inputs": chain_lengths(model.delay_states, "input", len(inputs)),
            "outputs": chain_lengths(model.delay_states, "output", len(outputs)),
        }
    return keys | {"pade": model.pade_order}


def _linearisation_keys(point: Linearisation) -> dict[str, Any]:
    keys: dict[str, Any] = {key: list(map(str, getattr(point, key))) for key in "xuy"}
    if point.equations:
        keys["equations"] = {
            "states": list(point.equations.states),
            "inputs": list(point.equations.inputs),
            "dynamics": list(map(str, point.equations.dynamics)),
            "output_equations": list(map(str, point.equations.outputs)),
        }
    return keys
