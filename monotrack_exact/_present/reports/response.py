"""A response, as its user reads it."""

from __future__ import annotations

from collections.abc import Sequence

import mpmath
from flint import arb

from ..._plant.model import Model
from ..._signals.numerics import Mpf, to_mpf
from ..._signals.signal import Signal
from ..._verification.analysis import LoopAnalysis
from ..._verification.controller.clamp import ClampedAnalysis
from ..._verification.loop.law import Law
from ..._verification.requirements.signal_limits import Extent, extent_of
from ..._verification.response.step_metrics import StepMetrics, offset_of
from ..._wording import listed, spelt
from .. import notation
from ..document import Document, Inline, Line, Math, Paragraph, Table
from ..notation.signal_notation import exact_source, is_writable, metric_text, rounded_formula, short_formula
from .clamp import clamp_text
from .law import loop_statement
from .plant import plant_summary
from .requirements import extent_text
from .step_verdict import percent_text, step_verdict
from .whole_step import between_samples_notes, between_samples_rows

_LONGEST_UNBROKEN = 88
_FEW_LINES = 240
"""The characters of the closed forms in one table that are shown without being asked for."""
_MOST_MODES = 10
"""A signal with more cannot be short, so its closed form is not even made."""
_MOST_MODES_FOR_EXTENT = 30
"""Each end of an input's range costs as much as its peak, which is most of the work in a large loop."""
_FULL_DIGITS = 30
_MOST_NUMBERS = 12
_FIGURE_DIGITS = 5
_VERDICTS = {True: "yes", False: "no", None: "undecided"}


def response_report(analysis: LoopAnalysis, law: Law, metrics: Sequence[StepMetrics], exact: bool = False) -> Document:
    """Return the verdicts on a step, its figures and its closed forms, however long those are if `exact`.

    `metrics` are in units of time.
    """
    model, trajectory = analysis.model, analysis.trajectory
    document = step_verdict(analysis, law)
    if isinstance(analysis, ClampedAnalysis):
        document.append(Paragraph(clamp_text(analysis)))
    elif analysis.within_limits:
        document.append(Paragraph(_limits(model, analysis.within_limits)))
    document += [plant_summary(model), loop_statement(law), Paragraph(_setting(analysis, law))]
    if trajectory.is_disturbed:
        document.append(_errors(analysis))
    document += _shapes_and_figures(analysis, metrics)
    if model.is_sampled:
        document.append(Paragraph("The continuous outputs, measured against their final values:"))
        document += [Table((), between_samples_rows(analysis)), *between_samples_notes(analysis)]
    if law.kind != "system":
        document += _inputs(analysis)
    if analysis.controller.is_G_chosen:
        G = notation.gain("G", trajectory.G, model.inputs, model.outputs)
        document += [Paragraph("No G was given, so this one was chosen:"), G]
    return document + _closed_forms(analysis, law, exact)


def _shapes_and_figures(analysis: LoopAnalysis, metrics: Sequence[StepMetrics]) -> Document:
    model = analysis.model
    verdicts = [_verdicts(analysis, j, own) for j, own in enumerate(metrics)]
    titles = {"Rise time": "rise_time", "Settling time": "settling_time", "Peak": "peak", "Peak time": "peak_time"}
    if analysis.to_final_value:
        titles["Final value"] = "final_value"
    figures = [
        (name, *(_figure(getattr(own, key)) for key in titles.values()))
        for name, own in zip(model.outputs, metrics, strict=True)
    ]
    scope = "all the samples" if model.is_sampled else "all time"
    start = "before the jump" if analysis.to_final_value and analysis.jumps else "y(0)"
    return [
        Table(("Output", "Monotonic", "Overshoot", "Undershoot"), verdicts),
        Table(("Output", *titles), figures),
        Paragraph(
            f"Each yes and no is proved for {scope}. Rise (10% to 90%), settling (2%) and peak count from {start}."
        ),
    ]


def _verdicts(analysis: LoopAnalysis, output: int, metrics: StepMetrics) -> list[str]:
    name, shape, jump = analysis.model.outputs[output], analysis.shapes[output], analysis.jumps.get(output)
    if analysis.to_final_value and not analysis.judged.errors[output].decays:
        return [name, "no", "-", "-"]
    cells = [
        _VERDICTS[shape.monotonic],
        _amount(shape.overshoot, metrics.overshoot_percent),
        _amount(shape.undershoot, metrics.undershoot_percent),
    ]
    if jump and not jump.keeps("monotonic") and not analysis.to_final_value:
        cells = [f"after the jump: {cell}" for cell in cells]
    return [name, *cells]


def _inputs(analysis: LoopAnalysis) -> Document:
    names, impulse = analysis.model.inputs, analysis.trajectory.impulse
    peaks = [(name, _bound(peak)) for name, peak in zip(names, analysis.peak_inputs, strict=True)]
    document: Document = [Table(("Input", "Peak of its absolute value"), peaks)]
    extents = ((name, input_extent(analysis, i)) for i, name in enumerate(names))
    if ranges := [f"{name} from {extent_text(extent)}" for name, extent in extents if extent]:
        document.append(Paragraph(f"The least and the greatest values: {listed(ranges)}."))
    areas = zip(names, impulse.entries() if impulse else (), strict=False)
    if kicks := [f"{notation.short_number(area).text} into {name}" for name, area in areas if area]:
        document.append(
            Paragraph(
                f"At the step the ideal derivative puts an impulse of area {listed(kicks)}, which no actuator can "
                "give. The closed forms hold after it."
            )
        )
    return document


def input_extent(analysis: LoopAnalysis, index: int) -> Extent | None:
    """Return an input's least and greatest value, or None if it is unbounded, undecided or has too many modes."""
    signal, peak = analysis.trajectory.inputs[index], analysis.peak_inputs[index]
    if peak is None or len(signal.modes) > _MOST_MODES_FOR_EXTENT:
        return None
    return extent_of(signal, peak)


def _bound(peak: arb | None) -> str:
    return "undecided" if peak is None else _figure(to_mpf(peak, 64))


def _setting(analysis: LoopAnalysis, law: Law) -> list[Inline]:
    """Return the sentence that says which step this is."""
    model, trajectory = analysis.model, analysis.trajectory

    def vector(entries: list[Math]) -> list[Inline]:
        shown: list[Inline] = [*entries[:_MOST_NUMBERS]]
        if len(entries) > _MOST_NUMBERS:
            shown.append("…")
        return ["(", *notation.separated(shown), ")"]

    x0, reference = (notation.short_numbers(v.entries()) for v in (trajectory.x0, analysis.step.reference))
    start = ["rest"] if trajectory.x0.is_zero() else ["the state ", *vector(x0)]
    samples = " In the formulas t counts samples." if model.system.discrete else ""
    line = ["The response from ", *start, f" to the {'input' if law.kind == 'system' else 'reference'} "]
    line += vector(reference)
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
    if leaving and model.system.discrete:
        fact += ", and the loop could not be followed through that clamp, so what it does is undecided"
    return f"{fact}. All of this report is for the loop without limits, so the real response may differ from it."


def _errors(analysis: LoopAnalysis) -> Table:
    rows = [
        (name, _bound(peak), _figure(offset_of(error)))
        for name, peak, error in zip(
            analysis.model.outputs, analysis.largest_errors, analysis.trajectory.errors, strict=True
        )
    ]
    largest = "Largest |y − r| at the samples" if analysis.model.is_sampled else "Largest |y − r|"
    return Table(("Output", largest, "Final y − r"), rows)


def _amount(verdict: bool | None, percent: Mpf | None) -> str:
    return f"yes, {percent_text(percent)}" if verdict and percent else _VERDICTS[verdict]


def _figure(value: Mpf | None) -> str:
    if value is None:
        return "-"
    return "∞" if mpmath.isinf(value) else metric_text(value, _FIGURE_DIGITS)


def _closed_forms(analysis: LoopAnalysis, law: Law, exact: bool) -> Document:
    """Return a table for the errors, the outputs and the inputs. A long one waits until it is asked for."""
    model, trajectory = analysis.model, analysis.trajectory
    groups = {("Output", "Its value"): (model.outputs, trajectory.outputs)}
    if law.kind != "system":
        groups[("Input", "Its value")] = model.inputs, trajectory.inputs
        if analysis.has_references:
            groups = {("Output", "Its error y − r"): (model.outputs, trajectory.errors), **groups}
    document: Document = []
    for header, (names, signals) in groups.items():
        if exact:
            formulas = [_full_formula(signal, isinstance(analysis, ClampedAnalysis)) for signal in signals]
        else:
            formulas = _short_formulas(signals)
        if formulas:
            document.append(Table(header, list(zip(names, formulas, strict=True))))
    if len(document) < len(groups):
        remedy = spelt("--exact shows them", "they are .error, .output and .input")
        document.append(Paragraph(f"Long closed forms are left out; {remedy}."))
    return document


def _short_formulas(signals: Sequence[Signal]) -> list[Line]:
    """Return the closed forms, rounded where that is much shorter, or none if they take more than a few lines."""
    formulas: list[Line] = []
    length = 0
    for signal in signals:
        if sum(signal.modes.values()) > _MOST_MODES:
            return []
        formula = short_formula(signal)
        length += len(formula.text)
        if length > _FEW_LINES:
            return []
        formulas.append(formula if len(formula.text) <= _LONGEST_UNBROKEN else formula.text)
    return formulas


def _full_formula(signal: Signal, is_long: bool) -> Line:
    """The numbers of a clamped step grow with each sample, so they are always rounded."""
    if is_writable(signal) and not is_long:
        return exact_source(signal)
    return f"≈ {rounded_formula(signal, _FULL_DIGITS).text}"
