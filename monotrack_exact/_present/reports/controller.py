"""A proved controller, as its user reads it."""

from __future__ import annotations

from collections.abc import Sequence
from math import isinf

from ..._algebra.numbers.decimals import decimal_text, from_float
from ..._synthesis.controller.design import ControllerDesign, past_inputs
from ..._synthesis.controller.observer import ObservablePart
from ..._synthesis.controller.readings import known_only_at_rest, reading_of
from ..._verification.analysis import LoopAnalysis, ReferenceStep
from ..._verification.controller.reference_filter import ReferenceFilter
from ..._verification.requirements.signal_limits import extent_of
from ..._verification.response.step_metrics import SETTLING_BAND
from ..._wording import counted, listed, option, spelt
from .. import notation
from ..document import Bullets, Document, Inline, Line, Paragraph, Table
from .margins import margins_table, ranges_text
from .plant import STABILITY_WITHDRAWN, plant_summary
from .requirements import extent_text

_MOST_ROWS, _MOST_COLUMNS = 20, 4
_SHOWN_DIGITS = 3


def controller_report(proved: ControllerDesign, of_filter: Document) -> Document:
    """Return the controller's parts, what is proved of it and what is not, and the margins of its loop."""
    model = proved.model
    document: Document = [
        plant_summary(model),
        Paragraph(f"Controller with {counted(proved.controller.order, 'state')}:"),
        Table((), _parts(proved)),
    ]
    if not proved.is_truly_stable:
        return [*document, Paragraph(STABILITY_WITHDRAWN)]
    document += [Paragraph(f"Proved: for this plant{while_inside(proved)},"), Bullets(promises(proved))]
    if proved.feedback.limits and proved.step_analysis and all(proved.step_analysis.within_limits):
        ranges = f": {listed(input_ranges(proved.step_analysis))}" if model.system.m <= _MOST_COLUMNS else ""
        document.append(
            Paragraph(f"Proved: with no noise and no load, that step keeps every input inside its limits{ranges}.")
        )
    document += [*of_filter, *map(Paragraph, cautions(proved))]
    if proved.observer_gain:
        document += _unknown_start(proved)
    document += _load_and_noise(proved)
    document += _margins(proved)
    if digits := proved.controller.digits:
        rounding = f"The figures and the exports are for it rounded to {digits} digits."
        document.append(Paragraph(f"The gain is irrational, and the proof is about the exact one. {rounding}"))
    return document


def input_ranges(analysis: LoopAnalysis) -> list[str]:
    """Return each input's name with its least and its greatest value in the step."""
    extents = map(extent_of, analysis.trajectory.inputs, analysis.peak_inputs)
    return [
        f"{name} from {extent_text(extent)}" if extent else f"a range of {name} that is undecided"
        for name, extent in zip(analysis.model.inputs, extents, strict=True)
    ]


def _margins(proved: ControllerDesign) -> Document:
    model = proved.model
    alone = ", one input at a time" if model.system.m > 1 else ""
    if proved.has_proved_margins:
        table = margins_table(model, proved.analysis.margins.sensitivities or [])
        return [Paragraph(f"Margins of the whole loop{alone}:"), table]
    lead = "This loop is too large to prove its margins in passing. `margins` proves them, which can take minutes."
    if proved.estimates is None:
        return [Paragraph(lead)]
    rows = list(zip(model.inputs, map(estimate_text, proved.estimates.disks), strict=True))
    return [Paragraph(f"{lead} Estimated in floating point{alone}:"), Table(("Input", "Disk"), rows)]


def promises(proved: ControllerDesign, as_singles: bool = False) -> list[str]:
    """Return what is proved of every controller of this kind, as the items of one sentence."""
    found = ["the loop is stable"]
    if proved.stable_as_doubles:
        found[0] += f", also with the coefficients rounded to {'floats' if as_singles else 'doubles'}"
    if proved.plan and not (proved.reference_filter and proved.reference_filter.feeds_inputs):
        start = "once it is reset from the true initial state, " if proved.feedback.order else ""
        reference = "the filtered reference" if proved.reference_filter else "the reference"
        found.append(f"{start}the response to {reference} is exactly that of the gain alone")
    at_rest = known_only_at_rest(proved.model.system, proved.feedback.signals, proved.rates)
    if names := [proved.model.outputs[j] for j in proved.rates if j not in at_rest]:
        found.append(
            f"a constant disturbance or a wrong model leaves no error in {listed(names)}, if the loop stays stable"
        )
    if names := [proved.model.outputs[j] for j in at_rest]:
        found.append(f"a constant disturbance at the inputs leaves no error in {listed(names)}")
    return [f"{text};" for text in found[:-1]] + [f"{found[-1]}."]


def _parts(proved: ControllerDesign) -> list[tuple[str, Line]]:
    """Return the rows of the table that says what the controller is made of."""
    model, limits = proved.model, proved.feedback.limits
    rows: list[tuple[str, Line]] = [("Measured", ", ".join(proved.measured))]
    if proved.plan is None:
        rows.append(("Feedback", f"as it was given, with {counted(proved.feedback.order, 'state')}"))
    else:
        rates: list[Inline] = []
        for j, rate in zip(proved.rates, notation.short_numbers(list(proved.rates.values())), strict=True):
            rates += [", ", f"{model.outputs[j]} at the rate ", rate]
        poles = notation.modes(proved.observer_poles) if proved.observer_gain else "none: every state is measured"
        rows += [("Integral action", rates[1:] or "none"), ("Observer poles", poles)]
    if proved.plan and (kept := [state for state in past_inputs(model) if state not in proved.feedback.signals]):
        rows.append(("Dead time", f"it keeps {counted(len(kept), 'past input')} itself"))
    if proved.reference_filter:
        rows.append(("Reference filter", _filter_text(proved.reference_filter)))
    rows.append(("Input limits", ", ".join(ranges_text(model.inputs, limits)) if limits else "none"))
    if limits and model.operating_point:
        absolute = [
            (low + u, high + u) for (low, high), u in zip(limits, model.operating_point.u.entries(), strict=True)
        ]
        rows.append(("In absolute values", ", ".join(ranges_text(model.inputs, absolute))))
    if proved.step:
        rows.append(("Meant for", step_text(proved.step)))
    return rows


def step_text(step: ReferenceStep) -> str:
    x0, reference = (", ".join(x.text for x in notation.short_numbers(v.entries())) for v in (step.x0, step.reference))
    return f"the step from {'rest' if step.x0.is_zero() else f'x = ({x0})'} to r = ({reference})"


def _filter_text(reference_filter: ReferenceFilter) -> str:
    parts = []
    if reference_filter.delays:
        parts.append(f"a finite impulse response of {len(reference_filter.taps)} samples")
    if reference_filter.tail and reference_filter.tail.n:
        parts.append(f"a stable system with {counted(reference_filter.tail.n, 'state')}")
    text = listed(parts) if parts else "a constant factor"
    return f"{text}; it also drives the spare inputs" if reference_filter.feeds_inputs else text


def while_inside(proved: ControllerDesign) -> str:
    return ", while the input stays inside its limits" if proved.feedback.limits else ""


def cautions(proved: ControllerDesign) -> list[str]:
    """Return what the promises leave out."""
    model, found = proved.model, []
    if proved.feedback.limits:
        effect = ""
        if proved.feedback.order:
            effect = "the controller's states do not wind up, but " if proved.plan else "the feedback may wind up, and "
        text = f"While the input is clamped, {effect}nothing is proved here of the loop's stability or its response."
        if model.system.discrete:
            text += " `response` follows any one step through the clamp."
        found.append(text)
    if proved.plan is None:
        return found
    if left := [name for j, name in enumerate(model.outputs) if j not in proved.rates]:
        found.append(f"Without integral action, a disturbance or a wrong model leaves an error in {listed(left)}.")
    for j in proved.rates:
        name, reading = model.outputs[j], reading_of(model.system, proved.plan.signals, j)
        assert reading is not None
        sources = [each for each, weight in zip(proved.measured, reading.weights.entries(), strict=True) if weight]
        if reading.is_only_at_rest:
            found.append(
                f"{name} is not read. In the model it follows from {listed(sources)} whenever the plant is at rest, so "
                f"that is what is integrated. Whatever parts them at rest, such as a disturbance that does not enter "
                f"with the inputs, leaves an error in {name}."
            )
        elif sources != [name]:
            found.append(
                f"{name} is not read, but computed from {listed(sources)}, so an error in that formula stays in {name}."
            )
    return found


def _unknown_start(proved: ControllerDesign) -> Document:
    model, bounds = proved.model, proved.bounds
    lead = "If the initial state is not known, the outputs leave that response for a while, and may overshoot."
    if bounds is None:
        return [Paragraph(f"{lead} No bound on that was proved for a loop as large or as sensitive as this.")]
    shown = [i for i in range(model.system.n) if i not in past_inputs(model)]
    if len(shown) > _MOST_ROWS:
        return [Paragraph(f"{lead} {spelt('--json', '.to_dict()')} has the proved bounds.")]
    rows = [(model.states[i], *(decimal_text(row[i], _SHOWN_DIGITS) for row in bounds)) for i in shown]
    scope = "all the samples, and not between them" if model.is_sampled else "all time"
    return [
        Paragraph(
            f"{lead} These bounds are proved for {scope}{while_inside(proved)}. They scale with the errors, and add up."
        ),
        Table(("An error of 1 in", *(f"moves {name} by at most" for name in model.outputs)), rows),
    ]


def _load_and_noise(proved: ControllerDesign) -> Document:
    """Return the estimates of what a load does to the outputs, and sensor noise to the inputs."""
    if proved.estimates is None:
        return [Paragraph("This loop is too sensitive for floating point to estimate what a load or noise does to it.")]
    lead = (
        "Estimated in floating point, without the clamp: the error after a constant load is added to an input, and the "
        "time until it stays within 2% of that peak."
    )
    document: Document = [Paragraph(lead), _load_table(proved)]
    system = proved.model.system
    if len(proved.measured) > _MOST_ROWS or system.m > _MOST_COLUMNS:
        document.append(Paragraph(f"{spelt('--json', '.estimates')} has each input's noise per unit of sensor noise."))
    else:
        unit = "a standard deviation of 1 in each sample" if system.discrete else "a spectral density of 1"
        document.append(
            Paragraph(f"Estimated likewise: each input's standard deviation under white noise with {unit}.")
        )
        gains = proved.estimates.noise_gains.T
        rows = [(name, *map(estimate_text, row)) for name, row in zip(proved.measured, gains, strict=True)]
        document.append(Table(("Noise of 1 on", *(f"moves {name} by" for name in proved.model.inputs)), rows))
    if deviations := proved.input_deviations:
        each = (f"{estimate_text(x)} in {name}" for name, x in zip(proved.model.inputs, deviations, strict=True))
        document.append(Paragraph(f"The noise that was given makes a standard deviation of about {listed(each)}."))
    return document


def _load_table(proved: ControllerDesign) -> Table:
    """Return a row for each input and each output that it moves, or for the worst output if that is too many."""
    assert proved.estimates is not None
    model, load, rows = proved.model, proved.estimates.load, []
    is_short = model.system.m * model.system.p <= _MOST_ROWS
    for i, name in enumerate(model.inputs):
        moved = [j for j, peak in enumerate(load.peak[i]) if peak and is_short] or [int(load.peak[i].argmax())]
        for j in moved:
            recovery = estimate_text(load.recovery[i, j] * float(model.period or 1))
            if load.offset[i, j] > float(SETTLING_BAND) * load.peak[i, j]:
                recovery = f"never: {estimate_text(load.offset[i, j])} stays"
            rows.append((name, model.outputs[j], estimate_text(load.peak[i, j]), recovery))
    unit = " (samples)" if model.system.discrete and not model.period else ""
    return Table(("A load of 1 on", "Output", "Peak error", f"Recovery time{unit}"), rows)


def estimate_text(value: float) -> str:
    return "∞" if isinf(value) else decimal_text(from_float(float(value)), _SHOWN_DIGITS)


def undetectable_text(view: ObservablePart, names: Sequence[str], missing: Sequence[int]) -> Line:
    """Return why no observer exists, and what to measure. `names` are those of the states and then the outputs."""
    modes, given = view.unseen_modes.unstable, [names[signal] for signal in view.signals]
    which = "mode at" if len(modes) == 1 else "modes at"
    more = [names[signal] for signal in missing]
    return [
        f"No such controller exists. The unstable {which} ",
        *notation.modes(modes),
        f" cannot be seen from {listed(given)}. Measure {listed(more)} too: ",
        option("measure", ",".join(given + more)) + ".",
    ]
