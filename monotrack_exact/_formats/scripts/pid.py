"""PID controllers in MATLAB's four forms, as transfer functions whose coefficients keep the script's parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce

from flint import fmpq

from ..._errors import InputError
from ..._wording import listed
from .functions import Library
from .state_space import PID_FORM, with_properties
from .transfer import Ratios, S
from .values import ONE, ZERO, Array, Entry, Infinity, Ratio, Transfer, Value, as_array, value_of

PID_ARGUMENTS = {
    "pid": ("Kp", "Ki", "Kd", "Tf", "Ts"),
    "pid2": ("Kp", "Ki", "Kd", "Tf", "b", "c", "Ts"),
    "pidstd": ("Kp", "Ti", "Td", "N", "Ts"),
    "pidstd2": ("Kp", "Ti", "Td", "N", "b", "c", "Ts"),
}
TWO_DEGREES_OF_FREEDOM = ("pid2", "pidstd2")
"""These read the reference and the output apart: u = C [r; y]."""

_MAY_BE_INFINITE = ("Ti", "N")
_INTEGRATORS = {"ForwardEuler": (ONE,), "BackwardEuler": (ONE, ZERO), "Trapezoidal": (fmpq(1, 2), fmpq(1, 2))}
"""The numerator of each discrete integrator, which is multiplied by Ts / (z − 1)."""


def make_pid(form: str, arguments: Sequence[Value], library: Library) -> Transfer:
    """Return Kp + Ki I + Kd / (Tf + D), where I and D are 1/s, or the integrators that IFormula and DFormula name."""
    count = next((i for i, argument in enumerate(arguments) if isinstance(argument, str)), len(arguments))
    names, pairs = PID_ARGUMENTS[form], arguments[count:]
    if count > len(names) or len(pairs) % 2:
        raise InputError(f"{form} takes {listed(names)}, and then pairs of a name and a value")
    given = dict(zip(names, arguments[:count], strict=False))
    formulas: dict[str, Value] = {"iformula": "ForwardEuler", "dformula": "ForwardEuler"}
    labels: list[Value] = []
    for name, value in zip(pairs[::2], pairs[1::2], strict=True):
        key = name.lower() if isinstance(name, str) else ""
        if key == "ts":
            given["Ts"] = value
        elif key in formulas:
            formulas[key] = value
        else:
            labels += [name, value]

    # An infinite Ti or N is what leaving it out means.
    finite = {name: x for name, x in given.items() if not (name in _MAY_BE_INFINITE and isinstance(x, Infinity))}
    numbers = {name: _scalar(name, value) for name, value in finite.items()}
    Kp, Ki, Kd, Tf = _parallel_gains(numbers, library)
    period, ratios = numbers.get("Ts", ZERO), Ratios(library)
    if value_of(period) < 0:
        raise InputError(f"a discrete {form} needs its sampling period")
    integral = ratios.product(ratios.of([Ki]), _integrator(formulas["iformula"], period, ratios))
    lag = ratios.sum(ratios.of([Tf]), _integrator(formulas["dformula"], period, ratios))
    derivative = ratios.quotient(ratios.of([Kd]), lag)

    def weighted(*weights: Entry) -> Ratio:
        terms = zip(weights, (ratios.of([Kp]), integral, derivative), strict=True)
        return reduce(ratios.sum, (ratios.product(ratios.of([weight]), term) for weight, term in terms))

    row = [weighted(numbers.get("b", ONE), ONE, numbers.get("c", ONE))]
    if form in TWO_DEGREES_OF_FREEDOM:
        row.append(weighted(-ONE, -ONE, -ONE))
    return with_properties(Transfer((tuple(row),), {"ts": Array.scalar(period), PID_FORM: form}), labels)


def _scalar(name: str, value: Value) -> Entry:
    array = as_array(value)
    if array.size != 1:
        raise InputError(f"{name} is {array.shape_text}, and only a single PID controller is followed")
    return array.rows[0][0]


def _parallel_gains(numbers: Mapping[str, Entry], library: Library) -> tuple[Entry, Entry, Entry, Entry]:
    """Return Kp, Ki, Kd and Tf, also of the standard form Kp (1 + 1/(Ti s) + Td s/(Td s/N + 1))."""
    combine = library.calculator.combine
    for name in _MAY_BE_INFINITE:
        if name in numbers and value_of(numbers[name]) <= 0:
            raise InputError(f"{name} must be positive, or Inf")
    Kp, Td = numbers.get("Kp", ONE), numbers.get("Td", ZERO)
    Ki = combine("/", Kp, numbers["Ti"]) if "Ti" in numbers else numbers.get("Ki", ZERO)
    Kd = numbers.get("Kd", combine("*", Kp, Td))
    Tf = combine("/", Td, numbers["N"]) if "N" in numbers else numbers.get("Tf", ZERO)
    if value_of(Tf) < 0:
        raise InputError("the time constant of the derivative's filter is negative")
    return Kp, Ki, Kd, Tf


def _integrator(formula: Value, period: Entry, ratios: Ratios) -> Ratio:
    if not value_of(period):
        return Ratio((), (S,))
    for name, numerator in _INTEGRATORS.items():
        if isinstance(formula, str) and formula and name.lower().startswith(formula.lower()):
            return ratios.product(ratios.of([period]), ratios.of(numerator, (ONE, -ONE)))
    raise InputError(f"IFormula and DFormula must be {listed(_INTEGRATORS, 'or')}")
