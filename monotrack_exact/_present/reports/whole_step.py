"""What an engineer sees of a step beside its errors: the jump that feedthrough makes, and the time between samples."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from flint import arb

from ..._algebra.numbers.decimals import decimal_text
from ..._verification.analysis import VISIBLE_OVERSHOOT, LoopAnalysis
from ..._verification.response.between_samples import Enclosure
from ..._verification.response.cones import Goal
from ..._verification.response.jumps import Jump
from .. import notation
from ..document import Document, Paragraph
from .margins import ball_text
from .regions import shape_words

_DIGITS = 4
_JSON_DIGITS = 15
_DEPARTURE_DIGITS = 3
_ENCLOSURE_DIGITS = 30
"""More than the ends of an enclosure have, so that writing them rounds nothing."""


def figure_text(value: arb | None, digits: int = _DIGITS) -> str:
    if value is None:
        return "not proved"
    return "0" if value.contains(0) else ball_text(value, digits)


def jump_sentences(analysis: LoopAnalysis) -> list[str]:
    """Return a sentence for each output whose jump is not proved to land on the way to its reference."""
    outputs, level = analysis.model.outputs, "final value" if analysis.to_final_value else "reference"
    jumps = (
        (j, jump)
        for j, jump in analysis.jumps.items()
        if not analysis.to_final_value or analysis.judged.errors[j].decays
    )
    return [_jump_sentence(outputs[j], jump, level) for j, jump in jumps if not jump.keeps("monotonic")]


def jump_report(analysis: LoopAnalysis, occasion: str = "") -> Document:
    """Return the paragraph that goes before any verdict on a step with such a jump. `occasion` names the step."""
    if not (sentences := jump_sentences(analysis)):
        return []
    if not analysis.trajectory.x0.is_zero():
        sentences.append("Before the step the input is taken as 0.")
    if not analysis.to_final_value:
        sentences.append("Shapes below count from after the jump.")
    return [Paragraph(occasion + " ".join(sentences))]


def _jump_sentence(name: str, jump: Jump, level: str) -> str:
    before, reference = (notation.short_number(x).text for x in (jump.before, jump.reference))
    movement = f"{name} jumps from {before} to {figure_text(jump.after)} at the step"
    if not (jump.beyond or jump.backwards):
        return f"{movement}. Whether that is outside the way to its {level} of {reference} is undecided."
    if jump.percent is None:
        return f"{movement}, off the {level} that it was on."
    amount = f"{figure_text(jump.percent)}% of the step"
    if jump.beyond:
        return f"{movement}, beyond its {level} of {reference}: an overshoot of {amount}."
    return f"{movement}, away from its {level} of {reference}: an undershoot of {amount}."


def jump_data(jump: Jump) -> dict[str, Any]:
    return {
        "from": str(jump.before),
        "to": figure_text(jump.after, _JSON_DIGITS),
        "beyond_reference": jump.beyond,
        "backwards": jump.backwards,
        "percent": None if jump.percent is None else figure_text(jump.percent, _JSON_DIGITS),
    }


def whole_shape_words(analysis: LoopAnalysis, output: int) -> str:
    """Return an output's shape in words, with whatever its jump or the time between samples takes away from it."""
    shape, jump = analysis.shapes[output], analysis.jumps.get(output)
    words = shape_words(shape)
    if shape.overshoot is False:
        goal: Goal = "monotonic" if shape.monotonic else "non-overshooting"
        if not analysis.keeps_shape_between_samples(output, goal):
            words += " at the samples only"
    if jump is None or jump.keeps("monotonic"):
        return words
    if jump.beyond or jump.backwards:
        return f"{'overshoots' if jump.beyond else 'undershoots'} in its jump, then {words}"
    return f"undecided in its jump, then {words}"


def between_samples_rows(analysis: LoopAnalysis) -> list[tuple[str, str]]:
    """Return a label and an enclosure for each output of a sampled plant."""
    rows = []
    for j, name in enumerate(analysis.model.outputs):
        if analysis.held and analysis.held.makes_step(j):
            rows.append((f"Overshoot of {name} between samples", enclosure_text(analysis.held.overshoot(j))))
        elif analysis.held:
            rows.append((f"Excursion of {name} between samples", enclosure_text(analysis.held.excursion(j))))
    return rows


def between_samples_notes(analysis: LoopAnalysis) -> Document:
    """Return the paragraphs that explain those rows, where they need it."""
    if (held := analysis.held) is None:
        return []
    outputs, notes = range(analysis.model.system.p), []
    if not all(map(held.makes_step, outputs)):
        notes.append("An output that makes no step has an excursion, in percent of the largest step.")
    if not all(held.overshoot(j) or held.excursion(j) for j in outputs):
        notes.append("An enclosure needs a step in some output, and a loop that is stable around the continuous plant.")
    return list(map(Paragraph, notes))


def visible_departures(analysis: LoopAnalysis) -> list[str]:
    """Return a phrase for each output that is proved to depart visibly between the samples from its limit."""
    phrases = []
    for j, name in enumerate(analysis.model.outputs):
        found = analysis.held and (analysis.held.overshoot(j) or analysis.held.excursion(j))
        if analysis.held and found and found.lower > VISIBLE_OVERSHOOT:
            verb = "overshoots" if analysis.held.makes_step(j) else "leaves its reference"
            phrases.append(f"{name} {verb} by {decimal_text(found.lower, _DEPARTURE_DIGITS)}%")
    return phrases


def enclosure_text(found: Enclosure | None) -> str:
    if found is None:
        return "not enclosed"
    lower, upper = (decimal_text(end, _ENCLOSURE_DIGITS) for end in found)
    return f"{lower}% to {upper}%" if found.lower else f"at most {upper}%"


def between_samples_data(analysis: LoopAnalysis, output: int) -> dict[str, Sequence[str] | None]:
    assert analysis.held is not None
    found = {"overshoot_percent": analysis.held.overshoot(output)}
    if not analysis.held.makes_step(output):
        found["excursion_percent"] = analysis.held.excursion(output)
    return {key: ends and [decimal_text(end, _ENCLOSURE_DIGITS) for end in ends] for key, ends in found.items()}
