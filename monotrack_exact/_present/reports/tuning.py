"""A tuned design: each requirement beside the figure reached, and what could not be had."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

from flint import fmpq

from ..._algebra.linear.charpoly import charpoly
from ..._algebra.numbers.balls import exact_value
from ..._algebra.numbers.decimals import decimal_text, round_significant
from ..._algebra.numbers.stability_region import Side
from ..._geometry.spectrum import Mode, Spectrum
from ..._plant.model import Model
from ..._verification.analysis import VISIBLE_OVERSHOOT, VISIBLE_REVERSAL
from ..._verification.margins.loop_margins import HEALTHY_DISK
from ..._verification.requirements.check import RequirementCheck
from ..._verification.requirements.impossible import forced_fault_of, margin_ceiling
from ..._verification.requirements.predictor import without_long_delay
from ..._verification.requirements.signal_limits import TOUCHING_ALLOWANCE, SignalLimit, signal_names
from ..._verification.response.cones import GOALS, meets
from ..._verification.response.shapes import Shape
from ..._verification.response.step_metrics import settling_time
from ..._wording import listed, option, spelt
from .. import notation
from ..document import Document, Paragraph, Table
from ..render.terminal import line_text
from .design_figures import time_text
from .impossible import ceiling_reason, kept_text
from .margins import ball_text, joint_disk_warning, weakness
from .regions import failures, forced_cause, journey, rest_report
from .requirements import (
    argument_text,
    extent_data,
    extent_text,
    figure_data,
    range_text,
    requirement_option,
    typed_text,
)
from .requirements import requirements_data as requirements_data
from .whole_step import (
    between_samples_data,
    between_samples_notes,
    between_samples_rows,
    enclosure_text,
    figure_text,
    jump_data,
    jump_sentences,
    visible_departures,
    whole_shape_words,
)

_MUCH_FASTER = fmpq(3, 2)
"""A design that takes this many times the least possible, and a few samples more, is worth a prefilter."""
_FEW_SAMPLES = 3
_NAMES = {
    "settling_time": "the settling time",
    "input_limits": "the input limits",
    "limits": "the limits on states and outputs",
    "disk_margin": "the disk margin",
    "shape": "the shape",
}
_AIMS = {
    "modest": "modest inputs on the plant's own time scale",
    "fastest": "the shortest settling time",
    "least input": "the least input",
}


def tuning_report(reached: RequirementCheck) -> Document:
    """Return each requirement beside the figure reached. One that is not met comes from a file, and is withdrawn."""
    model, required = reached.model, reached.required
    rows = [*_settling_rows(reached), *_shape_rows(reached), *_limit_rows(reached), *_input_rows(reached)]
    table = Table(("", "Required", "Reached"), rows) if required.stated else Table((), [row[::2] for row in rows])
    if reached.unmet:
        claim = f"Withdrawn: the file's claim to meet {requirement_names(reached.unmet)}. These figures hold"
    else:
        claim = "Proved: these requirements are met" if required.stated else "Proved: these figures hold"
    opening = Paragraph([f"{claim} for the step ", *journey(required.x0, required.reference), "."])
    notes = [f"The search sought {_AIMS[required.aim]}; that no design does better is not proved."]
    if digits := reached.analysis.margins.digits:
        notes.append(f"The margins are those of F rounded to {digits} digits.")
    if reached.excursions:
        notes.append("An output that makes no step has settled once it stays within 2% of the largest step.")
    notes += _limit_notes(reached)
    if any(state.kind == "input" for state in model.delay_states):
        notes.append(
            "The margins take the inputs that are under way as measured. A real controller only remembers them, and "
            "`controller` gives its margins, which can be much smaller."
        )
    several = [region for region in reached.regions if len(region.rates) > 1] if model.system.p > 1 else []
    others = rest_report(model, several) if several else []
    return [
        opening,
        table,
        Paragraph(" ".join(notes)),
        *_speed_report(reached),
        *between_samples_notes(reached.analysis),
        *others,
    ]


def _speed_report(reached: RequirementCheck) -> Document:
    """Return the time that no controller beats, and advice if a prefilter would get much nearer to it."""
    if not (least := reached.least_samples):
        return []
    bound = time_text(reached.model, fmpq(least))
    text = f"Proved: no controller of any kind keeps {kept_text(reached.required)} and settles in under {bound}."
    time = reached.settling_time
    is_much_slower = time is not None and time >= _MUCH_FASTER * least and time >= least + _FEW_SAMPLES
    if is_much_slower and reached.required.x0.is_zero():
        command = spelt("`monotrack prefilter`", "`prefilter`")
        text += f" {command} gets near that with this feedback, by filtering its reference."
    return [Paragraph(text)]


def _limit_rows(reached: RequirementCheck) -> Iterable[Sequence[str]]:
    scope = " at the samples" if reached.model.is_sampled else ""
    for limit, extent in zip(reached.required.limits or (), reached.limited_extents, strict=True):
        name = signal_names(reached.model)[limit.position]
        yield f"Range of {name}{scope}", range_text(limit.low, limit.high), extent_text(extent)


def _limit_notes(reached: RequirementCheck) -> list[str]:
    limits = reached.required.limits
    if not limits or not reached.model.is_sampled or "limits" in reached.unmet:
        return []
    return [held_limits_sentence(reached.model, [limit for limit in limits if reached.touched_ends(limit)])]


def held_limits_sentence(model: Model, touching: Sequence[SignalLimit]) -> str:
    """Say that the limits hold between the samples, and name those that hold only to a small allowance there."""
    sentence = "The required ranges hold between the samples too."
    if touching:
        names = listed(signal_names(model)[limit.position] for limit in touching)
        allowance = decimal_text(TOUCHING_ALLOWANCE, 1)
        sentence += f" For {names}, starting or ending on a limit, that is proved to {allowance} of the range."
    return sentence


def requirement_names(requirements: Sequence[str]) -> str:
    return listed(_NAMES[name] for name in requirements)


def _settling_rows(reached: RequirementCheck) -> Iterable[Sequence[str]]:
    model = reached.model
    text = partial(time_text, model) if model.system.discrete else partial(decimal_text, digits=4)
    limit = _bound("≤", reached.required.settling_time, text if model.system.discrete else typed_text)
    for j, (name, time) in enumerate(zip(model.outputs, reached.analysis.settling_times, strict=True)):
        if time is None:
            yield f"Settling time of {name}", limit, "not proved"
        else:
            yield f"Settling time of {name}", limit, text(time) if time else "0"
        if j in reached.excursions:
            scope = " at the samples" if model.is_sampled else ""
            yield f"Largest error of {name}{scope}", "", figure_text(reached.excursions[j])


def _shape_rows(reached: RequirementCheck) -> Iterable[Sequence[str]]:
    analysis, outputs, shape = reached.analysis, reached.model.outputs, reached.required.shape
    for j, jump in analysis.jumps.items():
        yield f"{outputs[j]} just after the step", "", figure_text(jump.after)
    for j, name in enumerate(outputs):
        yield f"Shape of {name}", shape or "", whole_shape_words(analysis, j)
    for j, (label, enclosure) in enumerate(between_samples_rows(analysis)):
        yield label, f"≤ {typed_text(VISIBLE_OVERSHOOT)}%" if shape else "", enclosure
        if shape == "monotonic" and analysis.held and analysis.held.makes_step(j):
            reversal = enclosure_text(analysis.held.reversal(j, VISIBLE_REVERSAL))
            yield f"Reversal of {outputs[j]} within a period", f"≤ {typed_text(VISIBLE_REVERSAL)}%", reversal


def _input_rows(reached: RequirementCheck) -> Iterable[Sequence[str]]:
    inputs, required = reached.model.inputs, reached.required
    limits = required.input_limits or (None,) * len(inputs)
    for name, extent, limit in zip(inputs, reached.input_extents, limits, strict=True):
        yield f"Range of {name}", range_text(*limit) if limit else "", extent_text(extent)
    alone = " alone" if len(inputs) > 1 else ""
    for name, disk in zip(inputs, reached.analysis.disk_margins, strict=True):
        yield f"Disk margin at {name}{alone}", _bound("≥", required.disk_margin), ball_text(disk, 4)


def _bound(relation: str, value: fmpq | None, text: Callable[[fmpq], str] = typed_text) -> str:
    return "" if value is None else f"{relation} {text(value)}"


def tuning_data(reached: RequirementCheck) -> dict[str, Any]:
    """Return the key "tuned" of a design's JSON: the requirements, and the figures reached."""
    model, analysis = reached.model, reached.analysis
    times = [None if time is None else time * (model.period or 1) for time in analysis.settling_times]
    outputs = [
        {"name": name, "settling_time": figure_data(time), **asdict(shape)}
        for name, time, shape in zip(model.outputs, times, analysis.shapes, strict=True)
    ]
    for j, jump in analysis.jumps.items():
        outputs[j]["jump"] = jump_data(jump)
    for j, output in enumerate(outputs if model.is_sampled else ()):
        output["between_samples"] = between_samples_data(analysis, j)
    inputs = zip(model.inputs, analysis.peak_inputs, reached.input_extents, analysis.disk_margins, strict=True)
    data = {
        "requirements": requirements_data(model, reached.required),
        "settling_time": None if None in times else figure_data(max(time or fmpq(0) for time in times)),
        "disk_margin": figure_data(min(map(exact_value, reached.analysis.disk_margins))),
        "shape": analysis.best_shape,
        "outputs": outputs,
        "inputs": [
            {"name": name, "peak": figure_data(peak), **extent_data(extent), "disk": figure_data(disk)}
            for name, peak, extent, disk in inputs
        ],
    }
    if reached.required.limits:
        limited = zip(reached.required.limits, reached.limited_extents, strict=True)
        data["limits"] = [{"name": signal_names(model)[x.position], **extent_data(extent)} for x, extent in limited]
    if reached.least_samples is not None:
        data["least_settling_time"] = figure_data(reached.least_samples * (model.period or fmpq(1)))
    return data


def tuning_data_of_errors(reached: RequirementCheck) -> dict[str, list[Any]]:
    """Return, by key, the values that version 0.2.0 could save, which judged the errors alone and at the samples."""
    model, analysis = reached.model, reached.analysis
    times = [settling_time(error) * (model.period or 1) for error in analysis.trajectory.errors]
    outputs = [
        {"name": name, "settling_time": figure_data(time), **asdict(shape)}
        for name, time, shape in zip(model.outputs, times, analysis.shapes, strict=True)
    ]
    goals = [goal for goal in GOALS if all(meets(shape, goal) for shape in analysis.shapes)]
    return {"settling_time": [figure_data(max(times))], "outputs": [outputs], "shape": goals}


def relaxation_text(relax: dict[str, Any]) -> str:
    changes = []
    for name, value in relax.items():
        if value is None:
            changes.append(f"drop {requirement_option(name)}")
        else:
            changes.append(f"relax {_NAMES[name]} ({requirement_option(name, argument_text(value))})")
    shown = spelt("", " It is this error's `.closest`.")
    return (
        "The search found no design that meets every requirement. This is no proof of impossibility. "
        f"For the closest one, {listed(changes)}.{shown}"
    )


def tuning_warnings(reached: RequirementCheck) -> list[str]:
    """What was sought without being required, and was not reached."""
    model, required, warnings = reached.model, reached.required, []
    if not reached.analysis.has_disk_margin(HEALTHY_DISK):
        sensitivities = reached.analysis.margins.sensitivities
        weakest = reached.analysis.margins.weakest if sensitivities else 0
        disk = reached.analysis.disk_margins[weakest]
        margin = decimal_text(round_significant(exact_value(disk), 2, "down"), 2)
        meaning = weakness(model, weakest, disk, sensitivities[weakest] if sensitivities else None)
        limit = _margin_limit(reached)
        warnings.append(f"This design is fragile. Its disk margin is only {margin}: {meaning}. {limit}")
    if joint := joint_disk_warning(reached.analysis.margins):
        warnings.append(joint)
    if required.shape is None:
        warnings += _shape_warnings(reached)
    return [*warnings, *jump_sentences(reached.analysis)]


def _shape_warnings(reached: RequirementCheck) -> Iterable[str]:
    """Yield a sentence for each way in which the step is not monotonic, with its cause where that is known."""
    model, required, analysis = reached.model, reached.required, reached.analysis

    def faulty(shapes: Sequence[Shape]) -> str | None:
        outputs = [j for j, shape in enumerate(shapes) if not shape.monotonic]
        return failures(model, shapes, outputs) if outputs else None

    cause = ""
    if zeros := without_long_delay(model).structure.zeros.unstable:
        cause = f" What limits it: {_unstable('zero', zeros)}."
    if fault := faulty(analysis.shapes):
        forced = forced_fault_of(model, required, "monotonic")
        why = line_text(forced_cause(model, forced)) if forced else f"The search found none that is.{cause}"
        yield f"The step is not monotonic in {fault}. {why}"
    if required.has_own_steps and model.system.p > 1 and (fault := faulty(reached.own_steps)):
        finding = f"A step in an output's own reference alone is not monotonic in {fault}"
        yield f"{finding}. The search found no design in which every such step is.{cause}"
    outputs = range(model.system.p)
    calm = [j for j in outputs if analysis.shapes[j].overshoot is False]
    if not all(analysis.keeps_shape_between_samples(j, "non-overshooting") for j in calm):
        finding = listed(visible_departures(analysis) or ["an output may overshoot by more than 0.1%"])
        yield f"Between the samples {finding}. A shorter period lessens that."
    elif not all(analysis.keeps_shape_between_samples(j, "monotonic") for j in outputs if analysis.shapes[j].monotonic):
        yield "The samples are monotonic, but between them an output may turn back. A shorter period lessens that."


def _margin_limit(reached: RequirementCheck) -> str:
    model, required = without_long_delay(reached.model), reached.required
    if (ceiling := margin_ceiling(model.system)) and ceiling.margin < 2 * HEALTHY_DISK:
        return line_text(["What limits it: no ", *ceiling_reason(model, ceiling), "."])
    if required.disk_margin is not None:
        return f"No more was sought, because {option('disk_margin')} asks for less."
    causes = [_NAMES[name] for name in required.stated]
    for kind, modes in (
        ("pole", Spectrum(charpoly(model.system.A), model.system.region).unstable),
        ("zero", model.structure.zeros.unstable),
    ):
        if outside := [mode for mode in modes if mode.side is Side.OUTSIDE]:
            causes.append(_unstable(kind, outside))
    causes.append("the need to cancel each zero or give it a real mode, and to keep each mode to one output")
    return f"It is the best that the search found. What limits it: {'; '.join(causes)}."


def _unstable(kind: str, modes: Sequence[Mode]) -> str:
    noun = f"{kind}s" if len(modes) > 1 else kind
    return line_text([f"the unstable {noun} at ", *notation.modes(modes)])
