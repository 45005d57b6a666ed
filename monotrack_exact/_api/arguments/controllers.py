"""Reads what a controller is to measure, how noisy that is, and how fast it is to integrate."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from flint import fmpq

from ..._algebra.linear.rational import QQ
from ..._errors import InputError, located, notice
from ..._formats.values.entries import read_number
from ..._plant.model import Model
from ..._synthesis.controller.noise import LARGEST_NOISE
from ..._wording import listed, option, quoted, spelt
from .common import read_list, read_rate
from .ranges import MOST_NAMES, named_values, signal_position


def read_measured(value: Any, model: Model, integral: bool) -> tuple[int, ...]:
    """Return positions in (x; y): by default of the plant's own states, and for integral action of the outputs too."""
    n, names = model.system.n, model.states + model.outputs
    if value is None:
        outputs = (n + j for j in range(model.system.p) if integral and not _is_its_namesake(model, j))
        return (*range(model.own_order), *outputs)
    signals: list[int] = []
    with located(option("measure")):
        for item in [value] if isinstance(value, str) and value in names else read_list(value):
            signal = signal_position(item, model)
            if signal >= n and _is_its_namesake(model, signal - n):
                signal = model.states.index(item)
            elif signal >= n and item in model.states:
                notice(f"A state and an output are both named {item}, and differ. The output is measured.")
            if signal in signals:
                raise InputError(f"{item} is given twice")
            signals.append(signal)
        if not signals:
            raise InputError("give at least one")
    return tuple(signals)


def read_noise(value: Any, model: Model, signals: Sequence[int]) -> tuple[fmpq, ...] | None:
    """Return the standard deviation of each measured signal. One that is not named has none."""
    if value is None:
        return None
    measured = [(model.states + model.outputs)[signal] for signal in signals]
    deviations = dict.fromkeys(measured, fmpq(0))
    with located(option("noise")):
        if not model.system.discrete:
            remedy = spelt("--sample PERIOD", ".sampled(period)")
            raise InputError(f"a deviation is that of one sample, so the plant must be discrete; {remedy} samples it")
        for name, given in named_values(value).items():
            signal_position(name, model)
            if name not in deviations:
                raise InputError(f"{name} is not measured; the controller reads {listed(measured[:MOST_NAMES])}")
            with located(name):
                deviations[name] = read_number(given)
                if deviations[name] and not 1 / LARGEST_NOISE <= deviations[name] <= LARGEST_NOISE:
                    raise InputError(f"expected a standard deviation, 0 or from 1e-100 to 1e100, not {quoted(given)}")
        if not any(deviations.values()):
            raise InputError("give at least one deviation above 0")
    return tuple(deviations[name] for name in measured)


def _is_its_namesake(model: Model, output: int) -> bool:
    """Whether an output is simply the state of the same name, whatever the parameters are."""
    system, name = model.system, model.outputs[output]
    if name not in model.states or any(key[0] in "CD" and key[1] == output for key in model.as_given.formulas):
        return False
    return system.D.row(output).is_zero() and system.C.row(output) == QQ.identity(system.n).row(
        model.states.index(name)
    )


def read_integral_rates(value: Any, model: Model, outputs: Sequence[int]) -> dict[int, fmpq]:
    """Read one rate for all of these outputs, or one for each."""
    with located(option("integral_rates")):
        rates = [read_rate(item, model.system.discrete) for item in read_list(value)]
        if not outputs:
            raise InputError("no tracked output is measured, so there is no integral action")
        if len(rates) not in (1, len(outputs)):
            expected = "one rate"
            if len(outputs) > 1:
                expected += f", or one for each of {listed(model.outputs[j] for j in outputs)}"
            raise InputError(f"expected {expected}, not {len(rates)}")
    return dict(zip(outputs, rates * (len(outputs) // len(rates)), strict=True))
