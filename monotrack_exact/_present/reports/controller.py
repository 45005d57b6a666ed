"""A proved controller, as its user reads it: in a report, and in the comment at the top of its code."""

from __future__ import annotations

from collections.abc import Sequence

from ..._algebra.numbers.decimals import decimal_text
from ..._synthesis.controller.assembly import reading_of
from ..._synthesis.controller.design import ControllerDesign
from ..._synthesis.controller.observer import ObservablePart
from ..._verification.controller.reference_filter import ReferenceFilter
from ..._verification.margins.loop_margins import HEALTHY_DISK
from ..._verification.requirements.design_figures import DesignFigures
from ..._wording import counted, listed, option, spelt
from .. import notation
from ..document import Bullets, Document, Inline, Line, Paragraph, Table
from .margins import ball_text, margins_table, ranges_text, tune_advice, weakness
from .plant import STABILITY_WITHDRAWN, plant_summary

_MOST_ROWS = 20
UNSTABLE_AS_DOUBLES = "This loop is so sensitive that it is UNSTABLE with the controller's coefficients as doubles."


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
    document += [Paragraph(f"Proved: for this plant{_while_inside(proved)},"), Bullets(promises(proved))]
    document += [*of_filter, *map(Paragraph, _cautions(proved))]
    if proved.observer_gain:
        document += _unknown_start(proved)
    alone = ", one input at a time" if model.system.m > 1 else ""
    document += [
        Paragraph(f"Margins of the whole loop{alone}:"),
        margins_table(model, proved.analysis.margins.cuts or []),
    ]
    if digits := proved.controller.digits:
        rounding = f"The figures and the exports are for it rounded to {digits} digits."
        document.append(Paragraph(f"The gain is irrational, and the proof is about the exact one. {rounding}"))
    return document


def promises(proved: ControllerDesign) -> list[str]:
    """Return what is proved of every controller of this kind, as the items of one sentence."""
    as_doubles = ", also with the coefficients rounded to doubles" if proved.stable_as_doubles else ""
    found = [f"the loop is stable{as_doubles}"]
    if proved.plan:
        start = "once it is reset from the true initial state, " if proved.feedback.order else ""
        reference = "the filtered reference" if proved.reference_filter else "the reference"
        found.append(f"{start}the response to {reference} is exactly that of the gain alone")
    if proved.rates:
        names = listed(proved.model.outputs[j] for j in proved.rates)
        found.append(f"a constant disturbance or a wrong model leaves no error in {names}, if the loop stays stable")
    return [f"{text};" for text in found[:-1]] + [f"{found[-1]}."]


def controller_warnings(proved: ControllerDesign) -> list[str]:
    warnings = [] if proved.stable_as_doubles else [UNSTABLE_AS_DOUBLES]
    index = proved.analysis.margins.weakest
    if (cut := (proved.analysis.margins.cuts or [])[index]).disk < HEALTHY_DISK:
        margin = ball_text(cut.disk, 2 if cut.disk < 0.49 else 6)
        meaning = weakness(proved.model, index, cut.disk, cut)
        warnings.append(f"This controller is fragile. Its disk margin is only {margin}: {meaning}. {_remedy(proved)}")
    return warnings


def _remedy(proved: ControllerDesign) -> str:
    if proved.plan is None:
        return "That is the margin of the feedback, which no filter on the reference can change."
    alone = DesignFigures.of(proved.model, proved.gain).weakest
    if alone is None or alone.is_fragile:
        return f"The gain alone is fragile too. {tune_advice()}"
    ways = ["measure more signals", f"try other {option('observer_poles')}"] if proved.plan.L else []
    if proved.plan.rates:
        ways.append(f"give slower {option('integral_rates')}")
    return f"The gain alone has {ball_text(alone.disk, 2)}. To keep more of that, {listed(ways, 'or')}."


def _parts(proved: ControllerDesign) -> list[tuple[str, Line]]:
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
    if proved.reference_filter:
        rows.append(("Reference filter", _filter_text(proved.reference_filter)))
    return [*rows, ("Input limits", ", ".join(ranges_text(model.inputs, limits)) if limits else "none")]


def _filter_text(reference_filter: ReferenceFilter) -> str:
    parts = []
    if reference_filter.delays:
        parts.append(f"a finite impulse response of {len(reference_filter.taps)} samples")
    if reference_filter.tail and reference_filter.tail.n:
        parts.append(f"a stable system with {counted(reference_filter.tail.n, 'state')}")
    return listed(parts) if parts else "a constant factor"


def _while_inside(proved: ControllerDesign) -> str:
    return ", while the input stays inside its limits" if proved.controller.limits else ""


def _cautions(proved: ControllerDesign) -> list[str]:
    model, plan, n = proved.model, proved.plan, proved.model.system.n
    found = []
    if proved.controller.limits:
        effect = ""
        if proved.feedback.order:
            effect = "the controller's states do not wind up, but " if plan else "the feedback may wind up, and "
        found.append(f"While the input is clamped, {effect}nothing is proved of the loop's stability or its response.")
    if plan is None:
        return found
    if left := [name for j, name in enumerate(model.outputs) if j not in plan.rates]:
        found.append(f"Without integral action, a disturbance or a wrong model leaves an error in {listed(left)}.")
    for j in (j for j in plan.rates if n + j not in plan.signals):
        weights = (reading_of(model.system, plan.signals, j) or model.system.C).entries()
        sources = [name for name, weight in zip(proved.measured, weights, strict=True) if weight]
        if sources != [name := model.outputs[j]]:
            found.append(
                f"{name} is not read, but computed from {listed(sources)}, so an error in that formula stays in {name}."
            )
    return found


def _unknown_start(proved: ControllerDesign) -> Document:
    model, bounds = proved.model, proved.bounds
    lead = "If the initial state is not known, the outputs leave that response for a while, and may overshoot."
    if bounds is None:
        return [Paragraph(f"{lead} No bound on that was proved for a loop as large or as sensitive as this.")]
    if model.system.n > _MOST_ROWS:
        return [Paragraph(f"{lead} {spelt('--json', '.to_dict()')} has the proved bounds.")]
    rows = [(name, *(decimal_text(row[i], 3) for row in bounds)) for i, name in enumerate(model.states)]
    scope = "all the samples, and not between them" if model.is_sampled else "all time"
    scope += _while_inside(proved)
    return [
        Paragraph(f"{lead} These bounds are proved for {scope}. They scale with the errors, and add up."),
        Table(("An error of 1 in", *(f"moves {name} by at most" for name in model.outputs)), rows),
    ]


def undetectable_text(view: ObservablePart, names: Sequence[str], missing: Sequence[int]) -> Line:
    """`names` are those of the states and then the outputs."""
    modes, given = view.unseen_modes.unstable, [names[signal] for signal in view.signals]
    which = "mode at" if len(modes) == 1 else "modes at"
    more = [names[signal] for signal in missing]
    return [
        f"No such controller exists. The unstable {which} ",
        *notation.modes(modes),
        f" cannot be seen from {listed(given)}. Measure {listed(more)} too: ",
        option("measure", ",".join(given + more)) + ".",
    ]


_USAGE = {
    ".c": "Call monotrack_reset once, and then monotrack_step in every period.",
    ".py": "Make a Controller(x0) once, and then call u = step(r, measured) in every period.",
    ".m": "Start with z = monotrack.reset(x0). Then call [u, z] = monotrack.step(z, r, measured) in every period.",
}


def code_notes(proved: ControllerDesign, suffix: str, of_filter: Sequence[str]) -> list[str]:
    """The lines of the comment at the top of an exported file."""
    model, first = proved.model, int(suffix == ".m")

    def order(argument: str, names: Sequence[str]) -> list[str]:
        return [f"  {argument}{'[('[first]}{i}{'])'[first]}  {name}" for i, name in enumerate(names, first)]

    notes = ["A tracking controller, written by monotrack-exact.", str(plant_summary(model).line), ""]
    if suffix == ".m":
        notes += [
            "This script defines the struct monotrack. The linear controller from [r; measured] to u is",
            "  ss(monotrack.A, monotrack.B, monotrack.C, monotrack.D, monotrack.Ts)",
            "Its state starts at R x0. If v is applied in place of u, add W (v - u) to its state equation.",
        ]
    if model.system.discrete:
        notes.append(_USAGE[suffix])
    notes += [
        "Apply u as it is: its sign is included. Give r itself, not an error. Every signal is in the model's units, "
        "and counts from the model's operating point.",
        "",
        *order("r", [f"the reference for {name}" for name in model.outputs]),
        *order("measured", proved.measured),
        *order("u", ranges_text(model.inputs, proved.controller.limits) if proved.controller.limits else model.inputs),
        *order("x0", model.states),
        "",
    ]
    if proved.fed_through and model.system.discrete:
        output = {".c": "monotrack_output", ".py": "output", ".m": "monotrack.output"}[suffix]
        notes += [
            f"This sample's u reaches {listed(proved.fed_through)} at once. So get u from {output}, which reads no "
            "output, apply it, measure, and then take the step, which gives the same u again.",
            "",
        ]
    if suffix != ".m":
        notes += [
            "A step that meets a NaN or an infinity leaves the state as it was, and adds 1 to faults. If u itself "
            "cannot be computed, the last one is held.",
            "",
        ]
    return [
        *notes,
        f"Proved for the model{_while_inside(proved)}:",
        *(f"- {promise}" for promise in (*promises(proved), *of_filter)),
        "Only stability is proved for the doubles in this file. The rest is about the exact coefficients, and none of "
        "it covers the rounding errors of the arithmetic.",
        *_cautions(proved),
    ]
