"""Says why no design can meet a requirement, and what can be asked instead."""

from __future__ import annotations

from typing import Any

from flint import fmpq

from ..._algebra.numbers.decimals import decimal_text, exact_text, round_significant
from ..._plant.model import Model
from ..._verification.loop.controller import Limits
from ..._verification.requirements.check import Requirements
from ..._verification.requirements.impossible import (
    Impossible,
    Late,
    MarginCeiling,
    StartOutside,
    SteadyInput,
    SteadyOutside,
)
from ..._verification.requirements.signal_limits import signal_names
from ..._verification.requirements.speed_limit import SpeedLimit
from ..._verification.response.forced import Forced
from ..._wording import counted, listed, option
from .. import notation
from ..document import Inline
from .regions import forced_reason
from .requirements import range_text, typed_text

_LIMIT_DIGITS = 4
_STEADY_DIGITS = 6


def impossibility_reason(model: Model, proof: Impossible, required: Requirements) -> list[Inline]:
    """Return why no controller can meet the requirements."""
    match proof:
        case Forced():
            return forced_reason(model, proof)
        case SteadyInput():
            return [_steady_input(model, proof, required.input_limits or ())]
        case SteadyOutside():
            return [_steady_outside(model, proof)]
        case StartOutside(limit, value):
            name, ends = signal_names(model)[limit.position], range_text(limit.low, limit.high)
            return [
                f"{name} starts at {_about(value)}, outside its range of {ends}.\nWiden that range to hold the start."
            ]
        case SpeedLimit(samples):
            least = typed_text(samples * (model.period or fmpq(1)))
            return [
                f"No controller of any kind keeps {kept_text(required)} and settles in under "
                f"{counted(samples, 'sample')}.\n"
                f"{option('settling_time')} must be at least {least}, or the limits be wider."
            ]
        case Late(output, sample):
            least = exact_text(sample * (model.period or fmpq(1)))
            return [
                f"No input reaches {model.outputs[output]} in time: it cannot settle in under "
                f"{counted(sample, 'sample')}.\n{option('settling_time')} must be at least {least}."
            ]
        case MarginCeiling():
            return ["No ", *ceiling_reason(model, proof), ".\nA shorter sampling period raises that bound."]


def ceiling_reason(model: Model, ceiling: MarginCeiling) -> list[Inline]:
    """Return the rest of a sentence that begins with "no"."""
    where = f" at {model.inputs[ceiling.input]}" if model.system.m > 1 else ""
    bound = f"state feedback has a disk margin above {decimal_text(ceiling.margin, 3)}{where}"
    poles = "poles" if len(ceiling.poles) > 1 else "pole"
    return [bound, f", because of the unstable {poles} at ", *notation.modes(ceiling.poles)]


def kept_text(required: Requirements) -> str:
    """Name what a limit of speed takes for granted."""
    return f"these limits, is {required.shape}" if required.shape else "these limits"


def _about(value: fmpq) -> str:
    text = decimal_text(value, _STEADY_DIGITS)
    return text if round_significant(value, _STEADY_DIGITS) == value else f"about {text}"


def _steady_outside(model: Model, proof: SteadyOutside) -> str:
    names = signal_names(model)
    if len(proof.weights) == 1:
        ((position, weight),) = proof.weights.items()
        ends = range_text(*sorted([proof.low / weight, proof.high / weight]))
        finding = f"{names[position]} must settle at {_about(proof.total / weight)}, outside its range of {ends}"
    else:
        terms = " + ".join(f"{decimal_text(weight, _LIMIT_DIGITS)} {names[i]}" for i, weight in proof.weights.items())
        allowed = f"their ranges allow only {_about(proof.low)} to {_about(proof.high)}"
        finding = f"{terms.replace('+ -', '- ')} must settle at {_about(proof.total)}, and {allowed}"
    return f"To hold this reference, {finding}.\nWiden the limits, or change the reference."


def _steady_input(model: Model, proof: SteadyInput, limits: Limits) -> str:
    names = listed(model.inputs[i] for i in proof.weights)
    raised = [decimal_text(round_significant(limit, _LIMIT_DIGITS, "up"), _LIMIT_DIGITS) for limit in proof.raised]
    least = listed(raised[i] for i in proof.weights)
    if len(proof.weights) == 1:
        (weight,) = proof.weights.values()
        finding = f"{names} must settle at {_about(proof.total / weight)}, beyond its limit"
        advice = f"Its limit must be at least {least}"
    else:
        terms = " + ".join(f"{decimal_text(weight, 4)} {model.inputs[i]}" for i, weight in proof.weights.items())
        total = decimal_text(proof.total, _LIMIT_DIGITS)
        finding = f"{terms.replace('+ -', '- ')} must settle at about {total}, which the limits do not allow"
        advice = f"The limits of {names} must be raised, in proportion to {least}"
    others = [i for i, (_, high) in enumerate(limits) if i not in proof.weights and proof.raised[i] > high]
    more = f" The same goes for {listed(f'{model.inputs[i]} ({raised[i]})' for i in others)}." if others else ""
    return f"To hold this reference, {finding}.\n{advice}, or the reference be smaller.{more}"


def impossibility_data(model: Model, proof: Impossible) -> dict[str, Any]:
    match proof:
        case Forced(outputs, _, zero):
            return {"reason": "undershoot" if zero else "start", "outputs": [model.outputs[j] for j in outputs]}
        case SteadyInput(weights):
            return {"reason": "steady_input", "inputs": [model.inputs[i] for i in weights]}
        case SteadyOutside(weights):
            names = [signal_names(model)[position] for position in weights]
            if min(weights) >= model.system.n + model.system.p:
                return {"reason": "steady_input", "inputs": names}
            return {"reason": "steady_state", "signals": names}
        case StartOutside(limit):
            return {"reason": "start_outside_limit", "signals": [signal_names(model)[limit.position]]}
        case SpeedLimit(samples):
            least = typed_text(samples * (model.period or fmpq(1)))
            return {"reason": "settling_time", "samples": samples, "least_settling_time": least}
        case Late(output, sample):
            return {"reason": "delay", "outputs": [model.outputs[output]], "samples": sample}
        case MarginCeiling(index, margin):
            return {"reason": "disk_margin", "inputs": [model.inputs[index]], "at_most": decimal_text(margin, 3)}
