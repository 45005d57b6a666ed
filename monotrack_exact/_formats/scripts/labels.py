"""What a model keeps of the models that it is made from: names of signals, the unit of time, and cancelled factors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import prod
from typing import TypeVar

from flint import fmpq_poly

from ..._errors import InputError
from ..._wording import listed
from .values import Array, CellArray, StateSpace, Transfer, Value, value_of

ScriptModel = TypeVar("ScriptModel", bound=StateSpace | Transfer)
CANCELLED = "cancelled"
"""The property that holds the factor which a realisation has lost, highest power first. No script can name it."""


def with_labels(
    model: Value,
    parts: Sequence[Value],
    *,
    inputs: Sequence[Value],
    outputs: Sequence[Value],
    stacked: Sequence[str] = (),
) -> Value:
    """Return the model with the labels of the `parts` that it was made from, whose states it has in that order.

    Its inputs are named as those of the first of `inputs` that has names, and its outputs likewise. Where `stacked`
    holds "inputname" or "outputname", it has the signals of all those models, one after another.
    """
    if not isinstance(model, StateSpace | Transfer):
        return model
    labels: dict[str, Value] = {}
    sources = {"inputname": inputs, "outputname": outputs}
    if isinstance(model, StateSpace) and not any(isinstance(part, Transfer) for part in parts):
        sources["statename"] = parts
    for key, models in sources.items():
        named = [_names(each, key) for each in models]
        if key == "statename" or key in stacked:
            named = [[name for own in named for name in own]]
        if names := next((own for own in named if any(own) and len(own) == _count(model, key)), None):
            labels[key] = CellArray(tuple(names), 1)
    units = sorted({unit for part in parts if isinstance(unit := _property(part, "timeunit"), str)})
    if units[1:]:
        raise InputError(f"models in different units of time are connected: {listed(units)}")
    if units:
        labels["timeunit"] = units[0]
    labelled = replace(model, properties={**model.properties, **labels})
    # A connection of `ss` objects has taken these factors in already, together with those of its own realisations.
    return labelled if isinstance(model, StateSpace) else with_cancelled(labelled, *map(cancelled_in, parts))


def with_labels_of_channels(
    part: ScriptModel, whole: StateSpace | Transfer, outputs: Sequence[int], inputs: Sequence[int]
) -> ScriptModel:
    """Return the `part` of a model that has these outputs and inputs, with their labels."""
    labels = {key: whole.properties[key] for key in ("statename", "timeunit", CANCELLED) if key in whole.properties}
    for key, kept in (("outputname", outputs), ("inputname", inputs)):
        if any(names := _names(whole, key)):
            labels[key] = CellArray(tuple(names[k] for k in kept), 1)
    return replace(part, properties={**part.properties, **labels})


def with_cancelled(model: ScriptModel, *factors: fmpq_poly) -> ScriptModel:
    """Return the model, recording that its realisation has lost these factors too."""
    factor = prod(factors, start=cancelled_in(model))
    if factor.degree() < 1:
        return model
    return replace(model, properties={**model.properties, CANCELLED: Array.row(factor.coeffs()[::-1])})


def cancelled_in(value: Value) -> fmpq_poly:
    factor = _property(value, CANCELLED)
    return fmpq_poly([value_of(x) for x in factor.rows[0][::-1]] if isinstance(factor, Array) else [1])


def _property(value: Value, key: str) -> Value | None:
    return value.properties.get(key) if isinstance(value, StateSpace | Transfer) else None


def _names(value: Value, key: str) -> list[str]:
    """Return a name for each of the signals, which is empty where the script gives none."""
    given, count = _property(value, key), _count(value, key)
    if isinstance(given, str) and given:
        return [given] if count == 1 else [f"{given}({i + 1})" for i in range(count)]
    names = [item if isinstance(item, str) else "" for item in given.items] if isinstance(given, CellArray) else []
    return (names + [""] * count)[:count]


def _count(value: Value, key: str) -> int:
    """Return how many inputs, outputs or states there are. A transfer function's states have no names to count."""
    if isinstance(value, Transfer):
        return {"inputname": len(value.rows[0]), "outputname": len(value.rows), "statename": 0}[key]
    if isinstance(value, Array):
        return {"inputname": value.ncols, "outputname": len(value.rows), "statename": 0}[key]
    matrix = _property(value, "c" if key == "outputname" else "b")
    if not isinstance(matrix, Array):
        return 0
    return matrix.ncols if key == "inputname" else len(matrix.rows)
