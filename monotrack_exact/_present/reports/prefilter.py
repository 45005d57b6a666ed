"""A filtered step: each requirement beside the figure reached, the limit of speed, and what the speed costs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from flint import arb, fmpq

from ..._algebra.numbers.decimals import decimal_text, round_significant
from ..._plant.model import Model
from ..._verification.analysis import VISIBLE_OVERSHOOT, VISIBLE_REVERSAL
from ..._verification.requirements.check import Requirements
from ..._verification.requirements.filter_check import FilterCheck
from ..._verification.requirements.gain_error import GAIN_ERROR, overshoot_with_wrong_gain
from ..._verification.requirements.signal_limits import Extent, signal_names
from ..._verification.requirements.speed_limit import SpeedLimit
from ..._verification.response.forced import Forced
from ..._wording import listed, option, spelt
from .. import notation
from ..document import Document, Paragraph, Table
from ..render.terminal import line_text
from .design_figures import time_text
from .impossible import kept_text
from .regions import forced_cause, journey
from .requirements import extent_data, extent_text, range_text, typed_text
from .tuning import held_limits_sentence
from .whole_step import enclosure_text, figure_text

_TIME_DIGITS = 4
_ROOM = fmpq(105, 100)
"""A continuous time that is advised has this much more than the fastest filter needs, so that a new search meets it."""
_INVISIBLE_PERCENT = 0.005
"""An overshoot below this would be printed as a string of zeros."""


def filter_report(check: FilterCheck, limit: SpeedLimit | None, are_limits_chosen: bool) -> Document:
    """Return the proved figures of the step, and the time that nothing beats."""
    model, required = check.model, check.required
    opening = Paragraph(
        ["Proved: these requirements are met for the step ", *journey(required.x0, required.reference), "."]
    )
    rows = [*_output_rows(check), *_limit_rows(check)]
    notes = []
    if are_limits_chosen:
        origin = "the least that was found" if required.settling_time else "about what the loop takes without a filter"
        notes.append(f"No {option('input_limits')} were given, so the inputs' ranges are {origin}. Nothing is clamped.")
    elif required.settling_time:
        notes.append("The search sought the least input; that no filter takes less is not proved.")
    if required.limits and model.is_sampled:
        notes.append(held_limits_sentence(model, [each for each in required.limits if check.touched_ends(each)]))
    if not all(required.reference.entries()):
        notes.append("An output that makes no step is measured against the largest step.")
    document: Document = [opening, Table(("", "Required", "Reached"), rows)]
    if notes:
        document.append(Paragraph(" ".join(notes)))
    if limit is None:
        return [*document, Paragraph("That no filter is faster is not proved in continuous time.")]
    least = _time(model, fmpq(limit.samples))
    return [
        *document,
        Paragraph(f"Proved: no controller of any kind keeps {kept_text(required)} and settles in under {least}."),
    ]


def _time(model: Model, time: fmpq | None) -> str:
    if time is None:
        return "not proved"
    if model.system.discrete:
        return time_text(model, time)
    return decimal_text(round_significant(time, _TIME_DIGITS, "up"), _TIME_DIGITS)


def _output_rows(check: FilterCheck) -> Iterator[Sequence[str]]:
    model, required, held = check.model, check.required, check.held
    wanted = "" if required.settling_time is None else f"≤ {_time(model, required.settling_time)}"
    allowance = f"≤ {typed_text(VISIBLE_OVERSHOOT)}%"
    for j, name in enumerate(model.outputs):
        yield f"Settling time of {name}", wanted, _time(model, check.settling_times[j])
        if not required.reference[j, 0]:
            yield f"Excursion of {name}", allowance, _excursion(check, j)
            continue
        yield f"Shape of {name}", required.shape or "", required.shape or ""
        if required.shape != "monotonic":
            yield f"Range of {name}{_scope(model)}", "", extent_text(check.output(j).extent)
        if held:
            yield f"Overshoot of {name} between samples", allowance, enclosure_text(held.overshoot(j))
        if held and required.shape == "monotonic":
            reversal = enclosure_text(held.reversal(j, VISIBLE_REVERSAL))
            yield f"Reversal of {name} within a period", f"≤ {typed_text(VISIBLE_REVERSAL)}%", reversal


def _excursion(check: FilterCheck, output: int) -> str:
    if check.held:
        return enclosure_text(check.held.excursion(output))
    extent = check.output(output).extent
    if extent is None:
        return f"at most {typed_text(VISIBLE_OVERSHOOT)}%"
    return f"{figure_text(100 * extent.greatest.max(-extent.least) / check.step_sizes[output])}%"


def _scope(model: Model) -> str:
    return " at the samples" if model.is_sampled else ""


def _limit_rows(check: FilterCheck) -> Iterator[Sequence[str]]:
    model, required, period = check.model, check.required, check.model.period or fmpq(1)
    for position, low, high in required.limits or ():
        label = f"Range of {signal_names(model)[position]}{_scope(model)}"
        yield label, range_text(low, high), extent_text(check.step.course(position).extent)
    for i, ends in enumerate(required.input_limits or ()):
        yield f"Range of {model.inputs[i]}", range_text(*ends), extent_text(check.input(i).extent)
    for i, (low, high) in enumerate(required.input_rate_limits or ()):
        extent = check.input(i, of_slope=True).extent
        per_time = extent and Extent(extent.least / period, extent.greatest / period)
        yield f"Rate of {model.inputs[i]}", range_text(low / period, high / period), extent_text(per_time)


def step_data(check: FilterCheck) -> dict[str, Any]:
    """Return the least and the greatest value of each input and of each limited signal, for JSON."""
    names = signal_names(check.model)
    limited = [limit.position for limit in check.required.limits or ()]
    return {
        "inputs": [{"name": name, **extent_data(check.input(i).extent)} for i, name in enumerate(check.model.inputs)],
        "limits": [{"name": names[each], **extent_data(check.step.course(each).extent)} for each in limited],
    }


def sensitivity_report(check: FilterCheck) -> Document:
    """Return what a small error in the plant's gain costs."""
    size = typed_text(100 * GAIN_ERROR)
    high, low = (_cost(overshoot_with_wrong_gain(check, 1 + side * GAIN_ERROR)) for side in (1, -1))
    vary = spelt("--vary NAME=10% --overshoot 1", 'vary={"NAME": "10%"} with overshoot=1')
    return [
        Paragraph(
            f"The fastest filter is also the most sensitive. If the plant's gain is {size}% too high, {high}, and if "
            f"it is {size}% too low, {low}. Those figures leave out any clamp and the time between samples. "
            f"{vary} bounds the overshoot over ranges of the plant's parameters."
        )
    ]


def _cost(percent: arb | None) -> str:
    if percent is None:
        return "the step is not proved to stay bounded"
    if percent < _INVISIBLE_PERCENT:
        return "the overshoot is under 0.01%"
    return f"the overshoot is {figure_text(percent, 2)}%"


def varied_scope_text(check: FilterCheck) -> str:
    """Name what holds at the nominal values only."""
    required, names = check.required, ["the shape", "the settling time"]
    if required.limits:
        names.append("the limits on states and outputs")
    if required.input_rate_limits:
        names.append("the rate limits")
    return f"Only at the nominal values are these proved: {listed(names)}."


def varied_as_saved_text(ranges: Sequence[tuple[str, fmpq, fmpq]], overshoot: fmpq) -> str:
    box = listed(f"{name} from {range_text(low, high)}" for name, low, high in ranges)
    return (
        f"As saved, and not proved again: for {box}, the overshoot is at most {typed_text(overshoot)}% and no input is "
        f"clamped. `response` with {option('vary')} proves it."
    )


def other_references_sentence(check: FilterCheck) -> str:
    """Say what is promised for references other than the one step."""
    if check.model.system.p > 1 or check.required.shape != "monotonic":
        return "A smaller step in the same direction is this one scaled down. Nothing is proved of other references."
    scope = ", at the samples," if check.model.is_sampled else ""
    return (
        f"For any other references, from rest and while no input is clamped, the output{scope} never leaves the range "
        "of 0 and the references given so far. The limits are proved for this one step."
    )


def filter_promises(check: FilterCheck) -> list[str]:
    """Return what is proved, as items of a sentence."""
    reference = ", ".join(map(typed_text, check.required.reference.entries()))
    time = _time(check.model, check.settling_time)
    return [f"the step from rest to r = ({reference}) is {check.required.shape}, and settles to 2% in {time}"]


def undershoot_text(model: Model, forced: Forced) -> str:
    advice = f"{option('shape', 'non-overshooting')} gives a step without overshoot."
    return f"{line_text(forced_cause(model, forced))}\n{advice}"


def rest_outside_text(name: str, steady: fmpq, end: fmpq) -> str:
    return (
        f"In this loop {name} comes to rest at {notation.short_number(steady).text}, beyond its limit of "
        f"{typed_text(end)}, and the filter leaves the steady state as it is.\n"
        "Widen that limit, or let `tune` design a loop for it."
    )


def missed_text(model: Model, required: Requirements, achievable: fmpq | None, is_varied: bool) -> str:
    """Say that the search found nothing, and what to ask for instead."""
    finding = "The search found no filter that it could prove. This is no proof of impossibility."
    if is_varied:
        return f"{finding} Allow more {option('overshoot')} or more time, or narrow the ranges of {option('vary')}."
    if achievable is not None:
        time = (
            achievable * (model.period or 1)
            if model.system.discrete
            else round_significant(achievable * _ROOM, 3, "up")
        )
        return f"{finding} With these limits it found one for {option('settling_time', typed_text(time))}."
    if required.shape == "monotonic":
        return f"{finding} Wider limits, or {option('shape', 'non-overshooting')}, may be easier to meet."
    return f"{finding} Wider limits may be easier to meet."
