"""The properties of models: how a script gives them, reads them and changes them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from flint import fmpq

from ..._errors import InputError
from ..._wording import quoted
from .values import (
    EMPTY,
    ONE,
    ZERO,
    AdvisedError,
    Array,
    Blocked,
    Entry,
    StateSpace,
    Transfer,
    Unknown,
    Value,
    as_array,
    nominal,
    value_of,
)

T = TypeVar("T", bound=StateSpace | Transfer)
DELAYS = ("inputdelay", "outputdelay", "internaldelay", "iodelay")
NO_SIGNALS = "a model without inputs or outputs is not followed"

# Properties of our own, which no script can name.
CONTINUOUS = "continuous"
"""The model that `c2d` was given."""
MOVED_DELAYS = "moved delays"
"""Set where the delays were computed, so that MATLAB may hold them in other properties than we do."""
UNABSORBED = "unabsorbed"
"""Set where our matrices have states for a sampled dead time, and MATLAB's do not until `absorbDelay` adds them."""
PID_FORM = "pid form"
"""The function that made a PID controller."""

_LABELS: tuple[str, ...] = ("name", "notes", "userdata", "scaled", "timeunit", "samplinggrid", "statepath", "stateunit")
_LABELS += ("displayformat",)
_GROUPINGS = ("inputunit", "outputunit", "inputgroup", "outputgroup", "ingroup", "outgroup")
_PROPERTIES = (*"abcde", "ts", "statename", "inputname", "outputname", "variable", *DELAYS, *_LABELS, *_GROUPINGS)
_ALIASES = {"u": "inputname", "y": "outputname", "inname": "inputname", "outname": "outputname"}
_ALIASES |= {"stname": "statename", "tsam": "ts", "iodelaymatrix": "iodelay"}


def make_state_space(arguments: Sequence[Value], letters: str) -> StateSpace:
    """`ss(A, B, C, D, Ts, name, value, …)`, or `dss` with E among the `letters`."""
    count = next((i for i, argument in enumerate(arguments) if isinstance(argument, str)), len(arguments))
    if count == 1 and isinstance(arguments[0], StateSpace) and len(arguments) == 1:
        return arguments[0]
    if not 3 <= count <= len(letters) + 1:
        raise InputError("ss is followed only when it is given one model, or the matrices A, B and C")
    properties = dict(zip((*letters, "ts"), arguments[:count], strict=False))
    return with_properties(StateSpace({"d": EMPTY, "ts": Array.scalar(ZERO), **properties}, True), arguments[count:])


def with_properties(model: T, pairs: Sequence[Value]) -> T:
    if len(pairs) % 2:
        raise InputError("the properties of a model must come as pairs of a name and a value")
    changes = {_property(name): value for name, value in zip(pairs[::2], pairs[1::2], strict=True)}
    if isinstance(model, Transfer) and not changes.keys().isdisjoint("abcde"):
        raise InputError("a transfer function has no matrices")
    if PID_FORM in model.properties and "ts" in changes:
        raise InputError("a change of a PID controller's period is not followed; give it when the controller is made")
    if not changes.keys().isdisjoint(DELAYS):
        _require_stated_delays(model)
    if not changes.keys().isdisjoint("abcde"):
        require_matlab_states(model)
    properties = {**model.properties, **changes}
    if is_sampled_with_delay(model):
        if not changes.keys().isdisjoint((*"abcde", "ts", *DELAYS)):
            properties.pop(CONTINUOUS)
    elif not changes.keys().isdisjoint((*"abe", "ts", *DELAYS)):  # C and D are the same at the samples and between
        properties.pop(CONTINUOUS, None)
    return replace(model, properties=properties)


def period_of(model: StateSpace | Transfer) -> fmpq:
    """0 in continuous time. MATLAB writes −1, or [], for a discrete model with no stated period."""
    period = as_array(model.properties["ts"])
    if period.size > 1:
        raise InputError(f"expected one sampling period, not {period.size} numbers")
    return value_of(period.rows[0][0]) if period.size else -ONE


def period_is_set(model: StateSpace | Transfer) -> bool:
    """Whether the model is not known to be continuous."""
    return nominal(model.properties["ts"]) != [[0]]


def shape_of(value: Value) -> tuple[int, int]:
    """Return the numbers of outputs and of inputs of a model, or of a static gain."""
    if isinstance(value, Transfer):
        return len(value.rows), len(value.rows[0])
    if not isinstance(value, StateSpace):
        return as_array(value).shape
    A, B, C, D = (as_array(value.properties[letter]) for letter in "abcd")
    return (len(C.rows), B.ncols) if A.size else D.shape


def delay_entries(value: Value) -> list[Entry]:
    """Return every delay that a model holds, in no order."""
    if not isinstance(value, StateSpace | Transfer):
        return []
    entries = [x for key in DELAYS for x in as_array(value.properties.get(key, EMPTY)).by_columns()]
    if isinstance(value, Transfer):
        entries += [ratio.delay for row in value.rows for ratio in row]
    return entries


def has_delay(value: Value | None) -> bool:
    """Whether it is a model with a dead time that is not known to be zero."""
    if not isinstance(value, StateSpace | Transfer):
        return False
    if not all(isinstance(value.properties.get(key, EMPTY), Array) for key in DELAYS):
        return True
    return any(map(value_of, delay_entries(value)))


def is_sampled_with_delay(model: StateSpace | Transfer) -> bool:
    return has_delay(model.properties.get(CONTINUOUS))


def delay_property(model: StateSpace | Transfer, key: str) -> Array:
    """Return it at its full size: a column for the inputs or the outputs, or a matrix for the channels."""
    p, m = shape_of(model)
    nrows, ncols = {"inputdelay": (m, 1), "outputdelay": (p, 1), "iodelay": (p, m)}[key]
    given = as_array(model.properties.get(key, EMPTY))
    if given.size <= 1:
        return Array.filled(nrows, ncols, *given.by_columns())
    if given.shape == (nrows, ncols):
        return given
    if key != "iodelay" and given.shape == (1, nrows):
        return given.T
    raise InputError(f"the {key} is {given.shape_text}, but this model needs one number or {nrows}×{ncols}")


def _require_stated_delays(model: StateSpace | Transfer) -> None:
    in_entries = isinstance(model, Transfer) and any(ratio.delay != ZERO for row in model.rows for ratio in row)
    if in_entries or MOVED_DELAYS in model.properties or UNABSORBED in model.properties:
        raise InputError("the delay of a model that is computed from others is not followed as a property")


def require_matlab_states(model: StateSpace | Transfer) -> None:
    if UNABSORBED in model.properties:
        raise AdvisedError("the matrices of a sampled model leave out its time delay; apply absorbDelay to it first")


def is_descriptor(model: StateSpace) -> bool:
    E = model.properties.get("e", EMPTY)
    if not isinstance(E, Array):
        return True
    return any(entry != fmpq(int(i == j)) for i, row in enumerate(E.rows) for j, entry in enumerate(row))


def get_property(model: StateSpace | Transfer, name: Value) -> Value:
    key = _property(name)
    if isinstance(model, Transfer) and key in "abcde":
        raise InputError("a transfer function has no matrices")
    if key in DELAYS:
        _require_stated_delays(model)
        if key != "internaldelay":
            return delay_property(model, key)
    if key == "d":
        D, B, C = (model.properties[letter] for letter in "dbc")
        if isinstance(D, Array) and (not D.size or (D.size == 1 and not value_of(D.rows[0][0]))):
            shape = len(as_array(C).rows), as_array(B).ncols
            return D if D.shape == shape else Array.filled(*shape)
    return model.properties.get(key, EMPTY)


def _property(name: Value) -> str:
    """MATLAB takes a property in any case, and by any start that fits only one."""
    if isinstance(name, Unknown):
        raise Blocked(name)
    if not isinstance(name, str):
        raise InputError("the name of a property must be text")
    key = _ALIASES.get(name.lower(), name.lower())
    matches = [key] if key in _PROPERTIES else [full for full in _PROPERTIES if full.startswith(key)]
    if len(matches) != 1:
        raise InputError(f"the property {quoted(name)} of a model is not followed")
    return matches[0]
