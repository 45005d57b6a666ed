"""The dead time of a model: where it stands, and where it goes when models are connected.

A delay that the script gives as a property stays one. Arithmetic on transfer functions moves it into their entries.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

from ..._errors import InputError
from .arithmetic import Calculator
from .functions import Library
from .labels import ScriptModel
from .state_space import DELAYS, MOVED_DELAYS, NO_SIGNALS, delay_entries, delay_property, shape_of
from .transfer import INTERNAL_DELAY
from .values import ZERO, AdvisedError, Array, Entry, StateSpace, Transfer, Value, as_array, is_zero, value_of


class Delays(NamedTuple):
    """A row with the delay of each input, a column with that of each output, and a matrix with that of each channel."""

    inputs: Array
    outputs: Array
    channels: Array

    def total(self, calculator: Calculator) -> Array:
        """Return the whole delay from each input to each output."""
        return calculator.binary("+", calculator.binary("+", self.channels, self.inputs), self.outputs)

    def as_keywords(self, rows_of: Callable[[Array], Any]) -> dict[str, Any]:
        """Return those that are not plainly zero as arguments of `build_model`. `rows_of` gives a matrix's entries."""
        keywords = {}
        for keyword, array in (("input_delay", self.inputs), ("output_delay", self.outputs.T)):
            if _is_stated(array):
                keywords[keyword] = rows_of(array)[0]
        if _is_stated(self.channels):
            keywords["channel_delay"] = rows_of(self.channels)
        return keywords

    def as_properties(self) -> dict[str, Value]:
        """Return them for a model that was computed from others. MATLAB may keep its delays in other properties."""
        given = {"inputdelay": self.inputs, "outputdelay": self.outputs, "iodelay": self.channels}
        kept: dict[str, Value] = {key: x for key, x in given.items() if _is_stated(x)}
        return {**kept, MOVED_DELAYS: True} if kept else {}


def delays_of(value: Value, calculator: Calculator) -> Delays:
    """Return the delays of a model or a static gain. Those of its channels go to its inputs or outputs if they can."""
    p, m = shape_of(value)
    if not isinstance(value, StateSpace | Transfer) or not any(x != ZERO for x in delay_entries(value)):
        return Delays(Array.filled(1, m), Array.filled(p, 1), Array.filled(p, m))
    if not (p and m):
        raise InputError(NO_SIGNALS)
    if not is_zero(as_array(value.properties.get("internaldelay", Array.scalar(ZERO)))):
        raise AdvisedError(INTERNAL_DELAY)
    inputs, outputs, channels = (delay_property(value, key) for key in ("inputdelay", "outputdelay", "iodelay"))
    if isinstance(value, Transfer):
        in_entries = Array.of(([ratio.delay for ratio in row] for row in value.rows), m)
        channels = calculator.binary("+", channels, in_entries)
    if any(value_of(x) < 0 for array in (inputs, outputs, channels) for x in chain(*array.rows)):
        raise InputError("a time delay is negative")
    if _are_equal(channels.rows):
        return Delays(calculator.binary("+", inputs.T, Array.row(channels.rows[0])), outputs, Array.filled(p, m))
    if _are_equal(channels.T.rows):
        return Delays(inputs.T, calculator.binary("+", outputs, Array.row(channels.T.rows[0]).T), Array.filled(p, m))
    return Delays(inputs.T, outputs, channels)


def without_delays(model: ScriptModel) -> ScriptModel:
    properties = {key: value for key, value in model.properties.items() if key not in (*DELAYS, MOVED_DELAYS)}
    if isinstance(model, Transfer):
        rows = tuple(tuple(replace(ratio, delay=ZERO) for ratio in row) for row in model.rows)
        return replace(model, rows=rows, properties=properties)
    return replace(model, properties=properties)


def with_delays(model: StateSpace, delays: Delays) -> StateSpace:
    return replace(model, properties={**without_delays(model).properties, **delays.as_properties()})


def require_zero(entries: Sequence[Entry], library: Library) -> None:
    """Refuse delays that would end up inside a model. A parameter that makes one zero has settled the model's form."""
    if any(library.numbers(Array.row(entries))):
        raise AdvisedError(INTERNAL_DELAY)


def in_series(last: Value, first: Value, product: StateSpace, library: Library) -> Delays:
    """Return the delays of `last` * `first`. One between the two moves to the inputs, unless `last` is a number."""
    calculator, (p, m) = library.calculator, shape_of(product)
    after, before = delays_of(last, calculator), delays_of(first, calculator)
    require_zero([*chain(*after.channels.rows, *before.channels.rows)], library)
    inputs = calculator.binary("+", Array.filled(1, m), before.inputs)
    outputs = calculator.binary("+", Array.filled(p, 1), after.outputs)
    between = calculator.binary("+", after.inputs, before.outputs.T)
    if shape_of(last) == (1, 1) and is_static(last):
        outputs = calculator.binary("+", outputs, between.T)
    elif shape_of(first) == (1, 1):
        inputs = calculator.binary("+", inputs, between)
    elif _are_equal(between.rows[0]):
        inputs = calculator.binary("+", inputs, Array.scalar(between.rows[0][0]))
    else:
        raise AdvisedError(INTERNAL_DELAY)
    return Delays(inputs, outputs, Array.filled(p, m))


def side_by_side(parts: Sequence[Value], library: Library) -> Delays:
    """Return the delays of `append(parts)`."""
    inputs, outputs, channels = zip(*(delays_of(part, library.calculator) for part in parts), strict=True)
    return Delays(library.calculator.beside(inputs), library.calculator.above(outputs), library.blkdiag(*channels))


def of_channels(delays: Delays, outputs: Sequence[int], inputs: Sequence[int]) -> Delays:
    def part(array: Array, rows: Sequence[int], columns: Sequence[int]) -> Array:
        return Array.of(([array.rows[i][j] for j in columns] for i in rows), len(columns))

    return Delays(
        part(delays.inputs, [0], inputs), part(delays.outputs, outputs, [0]), part(delays.channels, outputs, inputs)
    )


def is_static(value: Value) -> bool:
    """Whether it is a gain with no states, delayed or not."""
    if isinstance(value, StateSpace):
        return not as_array(value.properties["a"]).size
    if isinstance(value, Transfer):
        return all(len(factor) == 1 for row in value.rows for ratio in row for factor in ratio.above + ratio.below)
    return True


def _is_stated(delays: Array) -> bool:
    return any(delay != ZERO for delay in chain(*delays.rows))


def _are_equal(items: Sequence[object]) -> bool:
    return all(item == items[0] for item in items)
