"""Builds the `Model` of the candidate that was chosen, with the script's scalars as its parameters."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

from flint import fmpq

from ..._errors import InputError, Notice, located, notice
from ..._plant.model import Model
from ..._plant.rest import check_at_rest
from ..._wording import spelt
from ..plants.building import build_model, completed_names
from ..plants.equations import linearised_model
from .arithmetic import Calculator
from .candidates import Candidate
from .delays import delays_of
from .effects import SAMPLERS
from .functions import Library
from .history import Role, lineage
from .labels import cancelled_in
from .linearisation import find_equations
from .parameters import frozen_before_sampling, keys_in, spelt_out
from .state_space import CONTINUOUS, DELAYS, is_sampled_with_delay, period_of
from .toolbox import Toolbox, quietly_sampled
from .transfer import Matrices
from .values import EMPTY, Array, CellArray, StateSpace, Transfer, Value, as_array, expression_of, is_zero
from .workspace import Workspace


def realised(candidate: Candidate) -> Candidate:
    """Return the candidate with matrices among its properties, and a remark on the states of a transfer function."""
    if not isinstance(candidate.value, Transfer):
        return candidate
    toolbox = Toolbox(Library(Calculator()))
    (model,) = toolbox.call("ss", [candidate.value])
    assert isinstance(model, StateSpace)
    if not as_array(model.properties["a"]).size:
        raise InputError("the transfer function is a constant, so it has no state to feed back")
    frozen, remarks = candidate.frozen | toolbox.library.frozen, (*candidate.remarks, *toolbox.notes)
    return replace(candidate, properties=model.properties, frozen=frozen, remarks=remarks)


def plant_model(candidate: Candidate, workspace: Workspace, settings: Mapping[str, Array]) -> Model:
    """Return the model of a `realised` candidate, with the user's settings fixed.

    What `c2d` gave is sampled anew from the continuous model, which keeps its parameters and the time between samples.
    """
    place = f"line {candidate.line}" if candidate.names else f"line {candidate.line}, {candidate.label}"
    is_sampled = CONTINUOUS in candidate.properties
    source = _before_sampling(candidate) if is_sampled else candidate
    with located(place):
        model = replace(_model(source, workspace), read_from=candidate.place)
    model = _with_settings(model, settings, source, workspace)
    if not is_sampled:
        return model
    with located(place):
        return quietly_sampled(model, period_of(StateSpace(candidate.properties)))[0]


def time_base(properties: Mapping[str, Value]) -> fmpq | bool:
    """Return the period, 0 for continuous time, or True for a discrete model with no stated period."""
    period = period_of(StateSpace(properties)) if "ts" in properties else fmpq(0)
    return True if period == -1 else period


def _before_sampling(candidate: Candidate) -> Candidate:
    """Return the continuous model that `c2d` was given, with the names that the sampled one has now."""
    source = candidate.properties[CONTINUOUS]
    assert isinstance(source, StateSpace)
    keys = (*"abcd", "ts", *DELAYS) if is_sampled_with_delay(StateSpace(candidate.properties)) else ("a", "b", "ts")
    properties = {key: value for key, value in candidate.properties.items() if key != CONTINUOUS}
    properties |= {key: source.properties[key] for key in keys if key in source.properties}
    frozen = _frozen(candidate)
    if not _uses_sampled_numbers(candidate, source):
        frozen = frozen_before_sampling(frozen)
    return replace(candidate, properties=properties, frozen=frozen)


def _uses_sampled_numbers(candidate: Candidate, source: StateSpace) -> bool:
    """Whether the plant may have taken entries from a sampled model, which would not follow a parameter."""
    if len({id(origin.right) for origin in lineage(candidate.origins) if origin.called & SAMPLERS}) > 1:
        return True
    if is_sampled_with_delay(StateSpace(candidate.properties)):
        return False
    origins = dict(zip(candidate.names, candidate.origins, strict=False))
    for key in "cd":
        value = candidate.properties.get(key, EMPTY)
        if value == source.properties[key] or not any(chain(*as_array(value).rows)):
            continue
        if key not in origins or any(origin.called & SAMPLERS for origin in lineage([origins[key]])):
            return True
    return False


def _model(candidate: Candidate, workspace: Workspace) -> Model:
    """Return the model with the candidate's matrices and delays, and its operating point if it is a linearisation."""
    properties = candidate.properties
    A, B, C, D, E = (_matrix(candidate, key, workspace) for key in "abcde")
    if E.size and E.shape != A.shape:
        raise InputError(f"the E of this descriptor model is {E.shape_text}, but A is {A.shape_text}")
    frozen = _frozen(candidate)
    if D.size == 1 and is_zero(D) and (len(C.rows), B.ncols) != (1, 1):
        D, frozen = EMPTY, frozen | keys_in(D.rows[0])
    delays = delays_of(StateSpace({"d": EMPTY, **properties}), Calculator())
    keys = keys_in(entry for array in (A, B, C, D, E, *delays) for entry in chain(*array.rows))
    equations = None if E.size else find_equations(Matrices(A, B, C, D), workspace.jacobians)
    if equations:
        keys |= equations.parameter_keys
    meanings, definitions = workspace.parameters.resolved(keys, frozen)
    name, time_unit = properties.get("name"), properties.get("timeunit")
    keywords = {
        "dt": time_base(properties),
        "name": name if isinstance(name, str) else "",
        "time_unit": time_unit if isinstance(time_unit, str) else "",
        "parameters": definitions,
        "outputs": _signal_names(properties.get("outputname"), "y", len(C.rows)),
        **delays.as_keywords(lambda array: spelt_out(array, meanings)),
    }
    model = build_model(
        A=spelt_out(A, meanings),
        B=spelt_out(B, meanings),
        C=spelt_out(C, meanings),
        D=spelt_out(D, meanings) if D.size else 0,
        E=spelt_out(E, meanings) if E.size else None,
        cancelled=cancelled_in(StateSpace(properties)).coeffs()[::-1],
        states=_signal_names(properties.get("statename"), "x", A.ncols),
        inputs=_signal_names(properties.get("inputname"), "u", B.ncols),
        **keywords,
    )
    lines = [origin.line for origin in lineage(candidate.origins) if "jacobian" in origin.called]
    if not lines:
        return model
    doubt = "its point and its equations cannot be told from the script"
    if equations and not model.with_delays:
        try:
            return _with_operating_point(model, keywords | equations.as_keywords(meanings, list(definitions)))
        except InputError as error:
            doubt = str(error)
    notice(f"Line {min(lines)} linearises, and proofs concern only the matrices that result, since {doubt}.")
    return model


def _with_operating_point(model: Model, keywords: Mapping[str, Any]) -> Model:
    """Return the model marked as the linearisation of these equations. Raise InputError unless its point is at rest."""
    with warnings.catch_warnings(action="ignore", category=Notice):  # those of the matrices have been given
        linearisation = linearised_model(**keywords).linearisation
    marked = replace(model, linearisation=linearisation)
    check_at_rest(marked)
    return marked


def _with_settings(model: Model, settings: Mapping[str, Array], candidate: Candidate, workspace: Workspace) -> Model:
    """Return the model with the user's settings fixed.

    Those to which the file gives no value stay symbols, since they could have no nominal values otherwise.
    """
    followed = workspace.parameters.set_among(_frozen(candidate) | _keys(candidate, (*"abcde", *DELAYS)))
    supplied = workspace.settings.supplied
    rest = {name: value for name, value in settings.items() if name not in followed | supplied}
    model = replace(model, fixed=frozenset(followed - supplied).intersection(model.definitions))
    with located(spelt("--set", "parameters")):
        if wrong := [name for name, value in rest.items() if value.size != 1]:
            raise InputError(f"{wrong[0]} is no argument of a function, so it must be one number")
        for name in rest:
            if name not in model.definitions and _goes_into_compensator(name, workspace):
                remedy = spelt(f"--values {name}=VALUE", f'Compensator(path, parameters={{"{name}": …}})')
                raise InputError(f"{name} is a parameter of the compensator, and not of the plant; give {remedy}")
        return model.with_values({name: expression_of(x.rows[0][0]) for name, x in rest.items()}) if rest else model


def _goes_into_compensator(name: str, workspace: Workspace) -> bool:
    origin = workspace.history.of(name)
    uses = workspace.history.descendants([origin] if origin else [])
    return any(use.role == Role.CONTROLLER and isinstance(use.value, StateSpace | Transfer) for use in uses)


def _keys(candidate: Candidate, properties: tuple[str, ...]) -> set[str]:
    arrays = (candidate.properties.get(key) for key in properties)
    return keys_in(entry for array in arrays if isinstance(array, Array) for entry in chain(*array.rows))


def _frozen(candidate: Candidate) -> frozenset[str]:
    """Return the parameters that have shaped the plant. A discrete delay is a number of states, so it is one."""
    shaping: tuple[str, ...] = ("ts", "internaldelay")
    if time_base(candidate.properties):
        shaping += DELAYS
    return candidate.frozen | _keys(candidate, shaping)


def _matrix(candidate: Candidate, key: str, workspace: Workspace) -> Array:
    """Return one of the plant's matrices. In `C = 1` the C is that matrix, and no parameter."""
    with located(candidate.names.get(key, key.capitalize())):
        array = as_array(candidate.properties.get(key, EMPTY))
    if array.size != 1:
        return array
    own_name = candidate.names.get(key, key.upper())
    return Array.scalar(workspace.parameters.opened(array.rows[0][0], own_name))


def _signal_names(value: Value | None, prefix: str, count: int) -> Any:
    """Return the names, or None where they cannot be followed. MATLAB numbers one name that is given to several."""
    if isinstance(value, str):
        return completed_names(
            [value if count == 1 or not value else f"{value}({i + 1})" for i in range(count)], prefix
        )
    if isinstance(value, CellArray) and len(value.items) <= count:
        texts = [item if isinstance(item, str) else "" for item in value.items]
        return completed_names(texts + [""] * (count - len(texts)), prefix)
    return None
