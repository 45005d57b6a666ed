"""A response, as its user reads it."""

from __future__ import annotations

from collections.abc import Sequence

import mpmath
from flint import arb

from ..._plant.model import Model
from ..._signals.numerics import Mpf, to_mpf
from ..._signals.signal import Signal
from ..._verification.analysis import LoopAnalysis
from ..._verification.response.step_metrics import StepMetrics, offset_of
from ..._verification.response.trajectory import Trajectory
from ..._wording import listed, spelt
from .. import notation
from ..document import Document, Inline, Line, Math, Paragraph, Table
from ..notation.signal_notation import metric_text, short_formula
from .plant import STABILITY_DOUBT, plant_summary
from .whole_step import between_samples_notes, between_samples_rows, jump_report

_LONGEST_UNBROKEN = 88
_MOST_MODES = 10
_MOST_NUMBERS = 12
_FIGURE_DIGITS = 5
_VERDICTS = {True: "yes", False: "no", None: "undecided"}


def response_report(analysis: LoopAnalysis, metrics: Sequence[StepMetrics]) -> Document:
    """Return the verdicts on a step, its figures and its closed forms. `metrics` are in units of time."""
    model, trajectory = analysis.model, analysis.trajectory
    chosen, kept = analysis.controller.is_G_chosen, analysis.within_limits
    document: Document = [plant_summary(model), Paragraph(_setting(model, trajectory)), *jump_report(analysis)]
    document += map(Paragraph, _warnings(analysis, metrics, chosen))
    if kept:
        document.append(Paragraph(_limits(model, kept)))
    if trajectory.is_disturbed:
        document.append(_errors(analysis))
    figures = [
        (name, *map(_figure, (m.rise_time, m.settling_time, m.peak, m.peak_time)))
        for name, m in zip(model.outputs, metrics, strict=True)
    ]
    scope = "all the samples" if model.is_sampled else "all time"
    document += [
        Table(
            ("Output", "Monotonic", "Overshoot", "Undershoot"),
            [_verdicts(analysis, *each) for each in enumerate(metrics)],
        ),
        Table(("Output", "Rise time", "Settling time", "Peak", "Peak time"), figures),
        Paragraph(f"Each yes and no is proved for {scope}. Rise (10% to 90%), settling (2%) and peak count from y(0)."),
    ]
    if model.is_sampled:
        document.append(Paragraph("The continuous outputs, measured against their final values:"))
        document += [Table((), between_samples_rows(analysis)), *between_samples_notes(analysis)]
    peaks = [(name, _bound(peak)) for name, peak in zip(model.inputs, analysis.peak_inputs, strict=True)]
    document.append(Table(("Input", "Peak of its absolute value"), peaks))
    if chosen:
        G = notation.gain("G", trajectory.G, model.inputs, model.outputs)
        document += [Paragraph("No G was given, so this one was chosen:"), G]
    return [
        *document,
        _formulas(("Output", "Its error y − r"), model.outputs, trajectory.errors),
        _formulas(("Output", "Its value"), model.outputs, trajectory.outputs),
        _formulas(("Input", "Its value"), model.inputs, trajectory.inputs),
    ]


def _verdicts(analysis: LoopAnalysis, output: int, metrics: StepMetrics) -> list[str]:
    shape, jump = analysis.shapes[output], analysis.jumps.get(output)
    cells = [
        _VERDICTS[shape.monotonic],
        _amount(shape.overshoot, metrics.overshoot_percent),
        _amount(shape.undershoot, metrics.undershoot_percent),
    ]
    if jump and not jump.keeps("monotonic"):
        cells = [f"after the jump: {cell}" for cell in cells]
    return [analysis.model.outputs[output], *cells]


def _bound(peak: arb | None) -> str:
    return "undecided" if peak is None else _figure(to_mpf(peak, 64))


def _setting(model: Model, trajectory: Trajectory) -> list[Inline]:
    def vector(entries: list[Math]) -> list[Inline]:
        shown: list[Inline] = [*entries[:_MOST_NUMBERS]]
        if len(entries) > _MOST_NUMBERS:
            shown.append("…")
        return ["(", *notation.separated(shown), ")"]

    x0, reference = (notation.short_numbers(v.entries()) for v in (trajectory.x0, trajectory.reference))
    start = ["rest"] if trajectory.x0.is_zero() else ["the state ", *vector(x0)]
    samples = " In the formulas t counts samples." if model.system.discrete else ""
    line = ["The response from ", *start, " to the reference ", *vector(reference)]
    if trajectory.disturbance:
        added = notation.short_numbers(trajectory.disturbance.entries()[: model.system.m])
        line += [", with the disturbance ", *vector(added), " added to the input"]
    if trajectory.estimate and trajectory.is_disturbed:
        line += [", with the controller reset from ", *vector(notation.short_numbers(trajectory.estimate.entries()))]
    return [*line, "." + samples]


def _limits(model: Model, kept: Sequence[bool | None]) -> str:
    if all(kept):
        return "Proved: the input stays inside the controller's limits, so it is never clamped."
    leaving = [name for name, verdict in zip(model.inputs, kept, strict=True) if verdict is False]
    fact = f"The controller would clamp {listed(leaving)}" if leaving else "It is undecided whether a limit is reached"
    return f"{fact}. All below is for the loop without limits, so the real response may differ from it."


def _errors(analysis: LoopAnalysis) -> Table:
    rows = [
        (name, _bound(peak), _figure(offset_of(error)))
        for name, peak, error in zip(
            analysis.model.outputs, analysis.largest_errors, analysis.trajectory.errors, strict=True
        )
    ]
    largest = "Largest |y − r| at the samples" if analysis.model.is_sampled else "Largest |y − r|"
    return Table(("Output", largest, "Final y − r"), rows)


def _warnings(analysis: LoopAnalysis, metrics: Sequence[StepMetrics], chosen: bool) -> list[str]:
    """Return what must be known before the verdicts are read: that the loop is not stable, or does not track."""
    model, trajectory, warnings = analysis.model, analysis.trajectory, []
    adrift = [name for name, m in zip(model.outputs, metrics, strict=True) if m.final_value is None]
    if analysis.stable is None:
        warnings.append(f"Undecided: {STABILITY_DOUBT}")
    elif not analysis.stable:
        effect = f"There is no limit for {listed(adrift)}" if adrift else "No output shows it from this state"
        sign = " The law is u = F x + G r, so a gain K enters as F = −K." if trajectory.reset is None else ""
        warnings.append(f"The loop is not stable. {effect}.{sign}")
    missed = [
        f"{name} tends to {metric_text(m.final_value, 10)} with an offset of {_figure(offset_of(error))}"
        for name, error, m in zip(model.outputs, trajectory.errors, metrics, strict=True)
        if m.final_value is not None and not error.decays
    ]
    if missed:
        cause = "The loop does not track this reference"
        if trajectory.loop.stable and (trajectory.disturbance or trajectory.reset):
            cause = "Without integral action an error remains"
        elif trajectory.loop.stable:
            cause = "No G can track this reference" if chosen else "The given G does not track this reference exactly"
        bases = "Yes and no are judged against the reference, and times and percentages against the final value."
        warnings.append(f"{cause}: {listed(missed)}. {bases}")
    return warnings


def _amount(verdict: bool | None, percent: Mpf | None) -> str:
    return f"yes, {metric_text(percent, 4)}%" if verdict and percent else _VERDICTS[verdict]


def _figure(value: Mpf | None) -> str:
    if value is None:
        return "-"
    return "∞" if mpmath.isinf(value) else metric_text(value, _FIGURE_DIGITS)


def _formulas(header: tuple[str, str], names: Sequence[str], signals: Sequence[Signal]) -> Table:
    return Table(header, [(name, _formula(signal)) for name, signal in zip(names, signals, strict=True)])


def _formula(signal: Signal) -> Line:
    if (count := sum(signal.modes.values())) > _MOST_MODES:
        return f"a sum of {count} modes, which {spelt('--json', '.to_dict()')} writes out"
    formula = short_formula(signal)
    return formula if len(formula.text) <= _LONGEST_UNBROKEN else formula.text
