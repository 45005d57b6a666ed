"""Says why no design can meet a requirement, and what can be asked instead."""

from __future__ import annotations

from typing import Any

from flint import fmpq

from ..._algebra.numbers.decimals import decimal_text, exact_text, round_significant
from ..._plant.model import Model
from ..._verification.requirements.check import Requirements
from ..._verification.requirements.impossible import Impossible, Late, MarginCeiling, SteadyInput
from ..._verification.response.forced import Forced
from ..._wording import counted, listed, option
from .. import notation
from ..document import Inline
from .regions import forced_reason

_LIMIT_DIGITS = 4
_STEADY_DIGITS = 6


def impossibility_reason(model: Model, proof: Impossible, required: Requirements) -> list[Inline]:
    match proof:
        case Forced():
            return forced_reason(model, proof)
        case SteadyInput():
            return [_steady_input(model, proof, required.input_limits or ())]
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


def _steady_input(model: Model, proof: SteadyInput, limits: tuple[fmpq, ...]) -> str:
    names = listed(model.inputs[i] for i in proof.weights)
    raised = [decimal_text(round_significant(limit, _LIMIT_DIGITS, "up"), _LIMIT_DIGITS) for limit in proof.raised]
    least = listed(raised[i] for i in proof.weights)
    if len(proof.weights) == 1:
        (weight,) = proof.weights.values()
        steady = proof.total / weight
        value = decimal_text(steady, _STEADY_DIGITS)
        if round_significant(steady, _STEADY_DIGITS) != steady:
            value = f"about {value}"
        finding = f"{names} must settle at {value}, beyond its limit"
        advice = f"Its limit must be at least {least}"
    else:
        terms = " + ".join(f"{decimal_text(weight, 4)} {model.inputs[i]}" for i, weight in proof.weights.items())
        total = decimal_text(proof.total, _LIMIT_DIGITS)
        finding = f"{terms.replace('+ -', '- ')} must settle at about {total}, which the limits do not allow"
        advice = f"The limits of {names} must be raised, in proportion to {least}"
    others = [i for i, limit in enumerate(limits) if i not in proof.weights and proof.raised[i] > limit]
    more = f" The same goes for {listed(f'{model.inputs[i]} ({raised[i]})' for i in others)}." if others else ""
    return f"To hold this reference, {finding}.\n{advice}, or the reference be smaller.{more}"


def impossibility_data(model: Model, proof: Impossible) -> dict[str, Any]:
    match proof:
        case Forced(outputs, _, zero):
            return {"reason": "undershoot" if zero else "start", "outputs": [model.outputs[j] for j in outputs]}
        case SteadyInput(weights):
            return {"reason": "steady_input", "inputs": [model.inputs[i] for i in weights]}
        case Late(output, sample):
            return {"reason": "delay", "outputs": [model.outputs[output]], "samples": sample}
        case MarginCeiling(index, margin):
            return {"reason": "disk_margin", "inputs": [model.inputs[index]], "at_most": decimal_text(margin, 3)}
