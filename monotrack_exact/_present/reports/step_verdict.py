"""The opening of a response's report: whether the loop is stable, what each output does, and where it settles."""

from __future__ import annotations

from dataclasses import replace

from ..._signals.numerics import Mpf
from ..._verification.analysis import LoopAnalysis
from ..._verification.controller.clamp import ClampedAnalysis
from ..._verification.loop.integrators import integrating_states
from ..._verification.loop.law import Law
from ..._verification.response.step_metrics import offset_of
from ..._wording import counted, listed
from .. import notation
from ..document import Document, Paragraph
from ..notation.signal_notation import metric_text
from ..render.terminal import line_text
from .plant import STABILITY_DOUBT
from .whole_step import jump_report, visible_departures

_MOST_NAMED_OUTPUTS = 6
_MOST_STATES_FOR_POLES = 40
"""Beyond this, isolating the poles costs more than the rest of the report."""
_PERCENT_DIGITS = 4
_OFFSET_DIGITS = 5
_FINAL_DIGITS = 10


def step_verdict(analysis: LoopAnalysis, law: Law) -> Document:
    """Return the paragraphs that a reader must have seen, even if they read no further."""
    if analysis.stable is None:
        opening = [f"Undecided: {STABILITY_DOUBT}"]
    elif isinstance(analysis, ClampedAnalysis) and not analysis.leaves_clamp:
        opening = ["The loop does not come off its limits.", *_shapes(analysis)]
    elif analysis.stable and isinstance(analysis, ClampedAnalysis):
        opening = ["Proved: the loop is stable while no input is clamped.", *_shapes(analysis)]
    elif analysis.stable:
        opening = [f"Proved: the {_subject(law)} is stable.", *_shapes(analysis)]
    else:
        opening = [*_instability(analysis, law), *_sign_advice(analysis, law)]
    document: Document = [Paragraph(" ".join(opening))]
    jumps = jump_report(analysis)
    document = [*document, *jumps] if analysis.to_final_value else [*jumps, *document]
    if offsets := _offsets(analysis, law):
        document.append(Paragraph(" ".join(offsets)))
    return document


def percent_text(percent: Mpf) -> str:
    return f"{metric_text(percent, _PERCENT_DIGITS)}%"


def _subject(law: Law) -> str:
    return "system" if law.kind == "system" else "loop"


def _shapes(analysis: LoopAnalysis) -> list[str]:
    """Return the sentences on the outputs of a stable loop, with what they leave out."""
    scopes = []
    if isinstance(analysis, ClampedAnalysis):
        scopes.append("with the clamp")
    elif not all(analysis.within_limits):
        scopes.append("without the limits")
    if analysis.model.is_sampled:
        scopes.append("at the samples")
    if not analysis.to_final_value and not all(jump.keeps("monotonic") for jump in analysis.jumps.values()):
        scopes.append("after the jump")
    clauses = _clauses(analysis)
    sentences = [f"{listed(scopes).capitalize()}, {clauses}." if scopes else f"In this step {clauses}."]
    if departures := visible_departures(analysis):
        sentences.append(f"Between the samples {listed(departures)}.")
    return sentences


def _clauses(analysis: LoopAnalysis) -> str:
    """Return what each output does. Those that are monotonic are named together."""
    behaviours = {name: _behaviour(analysis, j) for j, name in enumerate(analysis.model.outputs)}
    monotonic = [name for name, behaviour in behaviours.items() if behaviour == "is monotonic"]
    others = [f"{name} {behaviour}" for name, behaviour in behaviours.items() if name not in monotonic]
    clauses = others[:_MOST_NAMED_OUTPUTS]
    if len(others) > len(clauses):
        clauses.append(f"{len(others) - len(clauses)} more are in the table")
    if len(monotonic) > _MOST_NAMED_OUTPUTS:
        clauses.append(f"{counted(len(monotonic), 'output')} are monotonic")
    elif monotonic:
        clauses.append(f"{listed(monotonic)} {'is' if len(monotonic) == 1 else 'are'} monotonic")
    return "; ".join(clauses)


def _behaviour(analysis: LoopAnalysis, output: int) -> str:
    """Return what an output of a stable loop does, as the words that follow its name."""
    error, shape, metrics = analysis.judged.errors[output], analysis.shapes[output], analysis.metrics[output]
    if not analysis.trajectory.outputs[output].slope().order and output not in analysis.jumps:
        return "does not move"
    if not error.decays:
        return "does not tend to its reference"
    if shape.monotonic:
        return "is monotonic"
    if shape.overshoot and _makes_no_step(analysis, output):
        distance = f" by {metric_text(metrics.peak, _OFFSET_DIGITS)}" if metrics.peak else ""
        return f"makes no step, but moves away{distance} and comes back"
    faults = [
        f"{verb} by {percent_text(percent)}" if percent else verb
        for verb, is_present, percent in (
            ("overshoots", shape.overshoot, metrics.overshoot_percent),
            ("undershoots", shape.undershoot, metrics.undershoot_percent),
        )
        if is_present
    ]
    if faults:
        return listed(faults)
    if shape.overshoot is None:
        return "may or may not overshoot, which is undecided"
    if shape.monotonic is None:
        return "does not overshoot, and whether it is monotonic is undecided"
    return "does not overshoot, but is not monotonic"


def _makes_no_step(analysis: LoopAnalysis, output: int) -> bool:
    """Whether the output starts at the level against which it is judged."""
    if analysis.to_final_value and output in analysis.jumps:
        return analysis.jumps[output].before == analysis.jumps[output].reference
    return not any(analysis.judged.errors[output].initial)


def _instability(analysis: LoopAnalysis, law: Law) -> list[str]:
    """Return the sentences on an unstable loop: where its poles are, and whether the outputs show them."""
    model, loop = analysis.model, analysis.loop
    if analysis.cancelled_poles and loop.stable:
        places = line_text(notation.modes(analysis.cancelled_poles))
        return [
            f"The {_subject(law)} is not stable: its transfer function cancels an unstable pole at {places}.",
            "Stability is internal, so that pole still counts.",
            "If only algebra such as G/(1 + G) put it there, take it out with minreal first.",
        ]
    cause = ""
    is_small = loop.F.rational and loop.system.n <= _MOST_STATES_FOR_POLES
    if is_small and (poles := [pole for pole in loop.poles if not pole.stable]):
        cause = f": it has {'a pole' if len(poles) == 1 else 'poles'} at {line_text(notation.modes(poles))}"
    sentences = [f"The {_subject(law)} is not stable{cause}."]
    adrift = [
        name for name, metrics in zip(model.outputs, analysis.metrics, strict=True) if metrics.final_value is None
    ]
    if adrift:
        return [*sentences, f"There is no limit for {listed(adrift)}."]
    sentences.append("No output shows it from this state.")
    if law.kind == "compensator":
        sentences.append(
            "Stability is internal: a pole that a zero cancels still counts, as any disturbance can excite it."
        )
    return sentences


def _sign_advice(analysis: LoopAnalysis, law: Law) -> list[str]:
    """Return the sentences on how the sign was read, and on whether another reading is stable."""
    controller, sentences = analysis.controller, []
    if law.kind in ("gain", "integral gain"):
        sentences.append("The law is u = F x + G r, so a gain K enters as F = −K.")
    if law.kind in ("system", "controller"):
        return sentences
    if analysis.is_stable_with_other_sign:
        remedy = ", so the compensator may be meant for positive feedback" if law.kind == "compensator" else ""
        sentences.append(f"With the opposite sign the loop is stable{remedy}.")
    elif law.kind == "integral gain" and analysis.is_stable_under(replace(controller, C=-controller.C)):
        sentences.append(
            "With the opposite sign in the integrators' columns the loop is stable. A gain that was designed for "
            "ξ' = y − r, as in python-control, needs those columns negated."
        )
    return sentences


def _offsets(analysis: LoopAnalysis, law: Law) -> list[str]:
    """Return the sentences on the outputs that settle off their references."""
    model, errors = analysis.model, analysis.trajectory.errors
    missed = []
    for name, error, metrics in zip(model.outputs, errors, analysis.metrics, strict=True):
        offset = offset_of(error)
        if metrics.final_value is not None and offset is not None and not error.decays:
            final, gap = metric_text(metrics.final_value, _FINAL_DIGITS), metric_text(offset, _OFFSET_DIGITS)
            missed.append(f"{name} tends to {final} with an offset of {gap}")
    if not missed:
        return []
    sentences = [f"{_cause_of_offset(analysis, law)}: {listed(missed)}."]
    if analysis.to_final_value:
        return [*sentences, "Its shape and figures are judged against its own final value."]
    sentences.append("Yes and no are judged against the reference, and times and percentages against the final value.")
    if analysis.stable and analysis.loop.F.rational and analysis.trajectory.G.rational:
        sentences.append(f"Against the final value, {_clauses(replace(analysis, to_final_value=True))}.")
    if analysis.controller.is_G_chosen and (states := integrating_states(model.system)):
        names = listed(model.states[k] for k, _ in states)
        sentences.append(
            f"The plant integrates its outputs in {names}, so they can rest only at 0. If that is the controller's "
            "integrator, give the plant without it, and keep its column in the gain, last and for ξ' = r − y."
        )
    return sentences


def _cause_of_offset(analysis: LoopAnalysis, law: Law) -> str:
    trajectory = analysis.trajectory
    if law.kind == "system":
        return "The output does not settle at r"
    if isinstance(analysis, ClampedAnalysis) and not analysis.leaves_clamp:
        return "The clamp keeps the loop from its reference"
    if not trajectory.loop.stable or law.kind == "compensator":
        return "The loop does not track this reference"
    if trajectory.disturbance or trajectory.reset:
        return "Without integral action an error remains"
    if analysis.controller.is_G_chosen:
        return "No G can track this reference"
    return "The given G does not track this reference exactly"
