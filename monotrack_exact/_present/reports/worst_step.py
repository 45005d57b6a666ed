"""The worst case of a step over ranges of parameters, as its user reads it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from flint import fmpq

from ..._algebra.numbers.decimals import decimal_text
from ..._wording import listed
from ..document import Document, Paragraph, Table
from .margins import ranges_text, stability_verdict

if TYPE_CHECKING:
    from ..._verification.worst_case.worst_step import Extreme, StepStudy

DIGITS = 30
"""The bounds are already rounded outwards to a few digits, and all of those must be shown."""
_UNBOUNDED = "not bounded"


def worst_step_report(study: StepStudy) -> Document:
    """Return what is proved over the box, the verdict first."""
    uncertain, worst = study.uncertain, study.worst
    if not worst.stability.stable:
        return [stability_verdict(uncertain, study.box, worst.stability)]
    document: Document = [Paragraph(_verdict(study))]
    if worst.within_limits:
        document.append(Paragraph(_clamps(study)))
    if not worst.is_complete:
        advice = "They hold, but may be far from the worst case. Try narrower ranges, or fewer parameters."
        document.append(Paragraph(f"The limit of work was reached before the bounds were close. {advice}"))
    for extremes, title in ((worst.overshoots, "Beyond its reference"), (worst.excursions, "Off its reference")):
        pairs = zip(uncertain.model.outputs, extremes, strict=True)
        rows = [(name, _percents(found), _point(study, found)) for name, found in pairs if found]
        if rows:
            document.append(Table(("Output", f"{title}, at worst", "The lower figure is reached at"), rows))
    inputs = zip(uncertain.model.inputs, worst.inputs, strict=True)
    ranges = [(name, *map(_ends, found)) for name, found in inputs if found]
    is_open_loop = uncertain.controller.is_compensator and uncertain.controller.is_gain  # so that u is r
    if ranges and not is_open_loop:
        document.append(Table(("Input", "Its least value", "Its greatest value"), ranges))
    return [*document, Paragraph(" ".join(_scope(study)))]


def _verdict(study: StepStudy) -> str:
    uncertain, worst = study.uncertain, study.worst
    stable = f"Proved: for all {listed(ranges_text(uncertain.names, study.box))} the loop is stable"
    named = [(name, x.upper) for name, x in zip(uncertain.model.outputs, worst.overshoots, strict=True) if x]
    uppers = [upper for _, upper in named if upper is not None]
    if not named:
        return f"{stable}."
    if len(uppers) < len(named):
        return f"{stable}. How far beyond the reference it can go is undecided."
    condition = "" if all(worst.within_limits) else "without the clamp "
    if max(uppers) == 0:
        subject = f"{named[0][0]} never goes" if len(named) == 1 else "no output goes"
        return f"{stable}, and {condition}{subject} beyond its reference."
    subject = f"{named[0][0]} goes" if len(named) == 1 else "each output goes"
    return f"{stable}, and {condition}{subject} at most {_text(max(uppers))}% of its step beyond its reference."


def _clamps(study: StepStudy) -> str:
    """Say whether a clamp can act, since no figure holds where one does."""
    names, worst = study.uncertain.model.inputs, study.worst
    if all(worst.within_limits):
        return "No clamp acts, for any of these values."
    acting = [f"on {name} at {study.uncertain.named(x)}" for name, x in zip(names, worst.clamping, strict=True) if x]
    if acting:
        finding = f"The clamp is proved to act {'; and '.join(acting)}."
    else:
        doubtful = [name for name, verdict in zip(names, worst.within_limits, strict=True) if verdict is None]
        finding = f"Whether the clamp acts on {listed(doubtful)} is undecided: the bounds do not exclude it."
    return f"{finding} Stability and the figures below are for the loop without it, and do not hold where it acts."


def _scope(study: StepStudy) -> list[str]:
    """Return sentences on what the figures mean, and on what they leave out."""
    uncertain, worst = study.uncertain, study.worst
    times = "for all time, between the samples too" if uncertain.model.is_sampled else "for all time"
    sentences = [f"These bounds are proved {times}."]
    if any(worst.overshoots):
        sentences.append("A percentage is of the output's step, from C x0 to its reference. An offset counts too.")
    if any(worst.excursions):
        sentences.append("For an output that makes no step it is of the largest step, and to either side.")
    if not uncertain.has_references:
        sentences.append("r has not one entry for each output, so no output has a reference to go beyond.")
    elif not any(worst.overshoots):
        sentences.append("No output makes a step, so only the inputs are bounded.")
    if not any(worst.inputs):
        sentences.append("The ideal derivative can put an impulse into the input, which has no bound.")
    if uncertain.controller.is_G_chosen:
        sentences.append("G suits the nominal plant.")
    if uncertain.controller.digits:
        sentences.append(f"The gain is irrational, and is taken to {uncertain.controller.digits} digits.")
    if uncertain.idle:
        sentences.append(f"No entry of the plant depends on {listed(uncertain.idle)}.")
    return sentences


def _text(value: fmpq) -> str:
    return decimal_text(value, DIGITS)


def _percents(found: Extreme) -> str:
    lower = _text(found.lower or fmpq(0))
    if found.upper is None:
        return f"at least {lower}%, and {_UNBOUNDED}"
    return f"{lower}% to {_text(found.upper)}%" if found.upper else "0%"


def _point(study: StepStudy, found: Extreme) -> str:
    return study.uncertain.named(found.point) if found.point and found.lower else ""


def _ends(found: Extreme) -> str:
    if found.lower is not None and found.upper is not None:
        return f"{_text(found.lower)} to {_text(found.upper)}"
    if found.lower is not None:
        return f"at least {_text(found.lower)}"
    return _UNBOUNDED if found.upper is None else f"at most {_text(found.upper)}"
