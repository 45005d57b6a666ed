"""Reads `vary`: ranges of the parameters of a plant, and of its controller's own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from flint import fmpq

from ..._algebra.boxes.pieces import Box
from ..._algebra.linear.matrix import Matrix
from ..._algebra.numbers.decimals import exact_texts
from ..._errors import InputError, located, notice
from ..._formats.values.arrays import is_list
from ..._formats.values.entries import read_number
from ..._plant.model import Model
from ..._verification.analysis import LoopAnalysis
from ..._verification.loop.controller import LinearController
from ..._verification.loop.parametric import ParametricController
from ..._verification.margins.uncertain_loop import UncertainLoop, sample_counts
from ..._wording import listed, option, quoted, spelt
from .common import read_list


def read_uncertain_loop(
    model: Model,
    controller: LinearController,
    vary: Any,
    reference: Matrix,
    parametric: ParametricController | None = None,
) -> tuple[UncertainLoop, Box]:
    """Return the loop of a rational controller as a function of the parameters that `vary` names, and their box."""
    with located(option("vary")):
        ranges = _read_ranges(vary, model, parametric.nominal if parametric else {})
    if not (parametric and ranges.keys() & parametric.names):
        parametric = None
    has_cancelled_pole = bool(LoopAnalysis.of_unit_step(model, controller).cancelled_poles)
    uncertain = UncertainLoop(model, tuple(ranges), controller, reference, parametric, has_cancelled_pole)
    if uncertain.idle:
        notice(f"No entry of the plant depends on {listed(uncertain.idle)}, so varying that changes nothing.")
    return uncertain, tuple(ranges.values())


def _read_ranges(vary: Any, model: Model, of_controller: Mapping[str, fmpq]) -> dict[str, tuple[fmpq, fmpq]]:
    """Read a mapping, or texts NAME=RANGE, given the nominal values of the controller's parameters."""
    of_plant = model.as_given.nominal
    ranges: dict[str, tuple[fmpq, fmpq]] = {}
    nominal = {**of_plant, **of_controller}
    for key, value in vary.items() if isinstance(vary, Mapping) else map(_setting, read_list(vary)):
        name = str(key).strip()
        if name in sample_counts(model):
            raise InputError(f"{name} counts the samples of a discrete plant's delay; only a continuous one can vary")
        if name not in nominal:
            owner = "loop" if of_controller else "plant"
            raise InputError(f"the {owner} has no parameter {quoted(name)}; it has {listed(nominal)}")
        if name in of_plant and name in of_controller:
            raise InputError(f"the plant and the controller each have a parameter {quoted(name)}; rename one of them")
        if name in ranges:
            raise InputError(f"{name} is given twice")
        with located(name):
            ranges[name] = read_parameter_range(value, nominal[name])
    return ranges


def is_given(vary: Any) -> bool:
    """Whether `vary` names anything. An empty mapping or list is as good as none."""
    return vary is not None and not (isinstance(vary, Mapping | list | tuple) and not vary)


def _setting(text: Any) -> tuple[str, str]:
    name, equals, value = str(text).partition("=")
    if not (equals and isinstance(text, str)):
        example = spelt("k=10% or m=1:2", '{"k": "10%", "m": (1, 2)}')
        raise InputError(f"expected names with ranges, as in {example}, not {quoted(text)}")
    return name, value


def read_parameter_range(value: Any, nominal: fmpq) -> tuple[fmpq, fmpq]:
    """Read 10%, which is to both sides, or two ends. An end may be a percentage too, as in -5%:20%."""

    def end(item: Any) -> fmpq:
        if not (isinstance(item, str) and item.strip().endswith("%")):
            return read_number(item)
        if not nominal:
            raise InputError("its nominal value is 0, so a percentage of it is no range; give the two ends")
        return nominal + abs(nominal) * read_number(item.strip()[:-1]) / 100

    ends: list[Any] = []
    if isinstance(value, str):
        ends = value.split(":")
    elif is_list(value):
        ends = list(read_list(value))
    if len(ends) == 1 and str(ends[0]).strip().endswith("%"):
        high = end(str(ends[0]).strip().removeprefix("±").removeprefix("+-"))
        low = 2 * nominal - high
    elif len(ends) == 2:
        low, high = map(end, ends)
    else:
        raise InputError(
            f"expected a percentage such as 10%, or two ends such as {spelt('1:2', '(1, 2)')}, not {quoted(value)}"
        )
    if low > high:
        raise InputError(f"the range from {' to '.join(exact_texts([low, high]))} is empty")
    return low, high
