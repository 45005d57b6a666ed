"""Margins and tolerances, as their user reads them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from flint import arb, fmpq

from ..._algebra.boxes.pieces import Box
from ..._algebra.numbers.balls import exact_value
from ..._algebra.numbers.decimals import decimal_text, leading_exponent, round_significant
from ..._plant.model import Model
from ..._verification.loop.law import Law
from ..._verification.margins.loop_margins import HEALTHY_DISK, LoopMargins
from ..._verification.margins.sensitivity import Sensitivity
from ..._verification.margins.uncertain_loop import UncertainLoop
from ..._wording import listed, spelt
from .. import notation
from ..document import Document, Paragraph, Table
from .plant import nominal_values

if TYPE_CHECKING:
    from ..._verification.margins.tolerances import Tolerance

_DIGITS = 6
_INVISIBLE = 1e-4
"""An overshoot, in percent, that a search in floating point cannot tell from none."""
_DEGREES_PER_DISK = 120
"""A small disk margin α allows about 57 α degrees. A phase margin within twice that explains it."""
_MUCH_WEAKER = fmpq(4, 5)
"""A joint margin below this part of the weakest input's is more than the slack of its proof."""
_DISCRETE_DELAY = (
    "Every delay of whole samples below the margin is safe. For part of a sample the margin is only a guide: it counts "
    "the lag of phase, and not what the plant does between samples."
)


def ball_text(value: arb, digits: int) -> str:
    if not value.is_finite():
        return "inf" if value > 0 else "-inf"
    return decimal_text(exact_value(value), digits)


def figures_of(sensitivity: Sensitivity, period: fmpq | None, digits: int) -> dict[str, str | list[str]]:
    """Return the four margins as decimals. The delay is in units of time, where there is a period."""

    def factor(k: arb) -> str:
        if not k.is_finite():
            return ball_text(k, digits)
        leading_zeros = max(0, -leading_exponent(exact_value(k) - 1) - 1)  # so that it shows how near to 1 it is
        return ball_text(k, digits + leading_zeros)

    return {
        "disk": ball_text(sensitivity.disk, digits),
        "gain": [factor(k) for k in sensitivity.gain],
        "phase": ball_text(sensitivity.phase, digits),
        "delay": ball_text(sensitivity.delay * (period or 1), digits),
    }


def margins_verdict(
    model: Model, margins: LoopMargins, law: Law, has_wrong_sign: bool, is_nominal_part: bool
) -> Paragraph:
    """Return the sentence that leads: whether the loop is stable, and with how much margin."""
    lead = "Proved: at the nominal values the loop is" if is_nominal_part else "Proved: the loop is"
    if margins.sensitivities:
        disk = ball_text(margins.sensitivities[margins.weakest].disk, _DIGITS)
        scope = " at its weakest input" if model.system.m > 1 else ""
        return Paragraph(f"{lead} stable, with a disk margin of {disk}{scope}.")
    verdict = f"{lead} not stable, so it has no margins."
    if law.kind == "gain":
        verdict += " The law is u = F x + G r, so a gain K enters as F = −K."
    if has_wrong_sign:
        verdict += " With the other sign it would be stable."
    return Paragraph(verdict)


def margins_report(model: Model, margins: LoopMargins, is_nominal_part: bool = False) -> Document:
    """Return the margins at each input. They are the `is_nominal_part` of a report that goes on to ranges."""
    document: Document = []
    if is_nominal_part and model.as_given.symbols and not model.is_sampled:
        nominal = nominal_values(model)
        document.append(Paragraph(f"Parameters are at their nominal values wherever no range is named: {nominal}."))
    if margins.digits:
        document.append(Paragraph(f"The gain is irrational. All below is for it rounded to {margins.digits} digits."))
    if not margins.sensitivities:
        return document
    alone = ", one input at a time" if model.system.m > 1 else ""
    document += [
        Paragraph(f"These are the margins{alone}. Every digit is correct."),
        margins_table(model, margins.sensitivities),
    ]
    if model.system.m > 1:
        document.append(Paragraph(joint_disk_warning(margins) or _joint_disk_text(margins.joint_disk)))
    if model.system.discrete and any(sensitivity.delay.is_finite() for sensitivity in margins.sensitivities):
        document.append(Paragraph(_DISCRETE_DELAY))
    weakest = margins.sensitivities[margins.weakest]
    if weakest.disk < HEALTHY_DISK:
        meaning = weakness(model, margins.weakest, weakest.disk, weakest)
        document.append(Paragraph(f"The disk margin is small: {meaning}. {tune_advice()}"))
    return document


def _joint_disk_text(joint: fmpq | None) -> str:
    if joint is None:
        return "The margin for all inputs at once was not bounded within the limit of work. It may be much smaller."
    return f"When all inputs change at once, the disk margin is at least {decimal_text(joint, _DIGITS)}."


def joint_disk_warning(margins: LoopMargins) -> str | None:
    """Return a warning if the loop is fragile when all inputs change at once, and no single input shows that."""
    if margins.system.m == 1 or not margins.sensitivities or margins.joint_disk is None:
        return None
    joint, alone = margins.joint_disk, margins.sensitivities[margins.weakest].disk
    if joint >= HEALTHY_DISK or not joint < _MUCH_WEAKER * alone:
        return None
    return (
        f"When all inputs change at once, only a disk margin of {decimal_text(joint, _DIGITS)} is proved, although "
        f"each input alone has at least {decimal_text(round_significant(exact_value(alone), 3, 'down'), 3)}. Errors of "
        f"about {_percent(arb(joint))} in the strength or phase of several inputs together may make the loop unstable."
    )


def margins_table(model: Model, sensitivities: Sequence[Sensitivity]) -> Table:
    rows = []
    for name, sensitivity in zip(model.inputs, sensitivities, strict=True):
        disk, gain, phase, delay = figures_of(sensitivity, model.period, _DIGITS).values()
        cells = disk, " to ".join(gain), f"{phase}°".replace("inf°", "inf"), delay
        rows.append([name, *(str(cell).replace("inf", "∞") for cell in cells)])
    unit = " (samples)" if model.system.discrete and not model.period else ""
    return Table(("Input", "Disk", "Gain factor", "Phase", f"Delay{unit}"), rows)


def weakness(model: Model, index: int, disk: arb, sensitivity: Sensitivity | None) -> str:
    """Say what a small disk margin means, by the plainest change that makes the loop unstable."""
    name = "the input" if model.system.m == 1 else f"the input {model.inputs[index]}"
    if sensitivity:
        change, way = min(
            ((1 - sensitivity.gain[0], "weaker"), (sensitivity.gain[1] - 1, "stronger")), key=lambda pair: pair[0].mid()
        )
        if change < 2 * disk:
            return f"the loop is unstable if {name} is about {_percent(change)} {way}"
        if sensitivity.phase < _DEGREES_PER_DISK * disk:
            return f"the loop is unstable if the phase of {name} is off by about {ball_text(sensitivity.phase, 2)}°"
    return f"the loop is unstable if the strength and the phase of {name} are off by about {_percent(disk)} together"


def tune_advice() -> str:
    command = spelt("`monotrack tune`", "`tune`, or the command `monotrack tune`,")
    return f"{command} searches for a design with more margin."


def _percent(fraction: arb) -> str:
    return ball_text(100 * fraction, 1 if 0.01 <= fraction.mid() < 0.1 else 2) + "%"


def stability_verdict(uncertain: UncertainLoop, box: Box, found: Tolerance) -> Paragraph:
    """Return the sentence that says whether the loop is stable over the box."""
    ranges = listed(ranges_text(uncertain.names, box))
    point = uncertain.named(found.point) if found.point else ""
    lead = "Proved: the loop is"
    if not (uncertain.parametric or uncertain.controller.is_compensator):
        lead = f"Proved: with this {'gain' if uncertain.controller.is_gain else 'controller'} the loop is"
    if found.stable is False:
        where = f"at a point with irrational coordinates, next to {point}" if found.only_near else f"at {point}"
        return Paragraph(f"{lead} unstable {where}. The ranges were {ranges}.")
    if found.stable:
        return Paragraph(f"{lead} stable for all {ranges}.")
    verdict = f"stability for all {ranges} was neither proved nor refuted within the limit of work"
    search = f"A search came nearest to instability at {point}. Try narrower ranges, or fewer parameters."
    return Paragraph(f"Undecided: {verdict}. {search}")


def tolerance_report(uncertain: UncertainLoop, found: Tolerance) -> Document:
    """Return what becomes of the step over the box, unless the loop is unstable somewhere."""
    if found.stable is False:
        return []
    controller = uncertain.controller
    document: Document = []
    if uncertain.idle:
        document.append(Paragraph(f"No entry of the plant depends on {listed(uncertain.idle)}."))
    step = ", ".join(x.text for x in notation.short_numbers(uncertain.reference.entries()))
    if clamp := found.clamp:
        name, where = uncertain.model.inputs[clamp.input], uncertain.named(clamp.point)
        finding = f"The clamp acts: a search found that the step to ({step}) takes {name} past its limit at {where}."
        document.append(Paragraph(f"{finding} The figures below are without the clamp, and do not hold there."))
    elif controller.limits:
        document.append(
            Paragraph(f"A search found no values at which the step to ({step}) reaches a limit. That is no proof.")
        )
    if found.errors:
        rows = [(name, _interval(ends)) for name, ends in zip(uncertain.model.outputs, found.errors, strict=True)]
        G = ", with the G that suits the nominal plant" if controller.is_G_chosen else ""
        document += [
            Paragraph(f"For the reference ({step}){G}, the steady-state error y − r is proved to lie within:"),
            Table(("Output", "Steady-state error"), rows),
        ]
    if worst := found.overshoot:
        amount = f"{worst.percent:.3g}% in {uncertain.model.outputs[worst.output]}, at {uncertain.named(worst.point)}"
        seen = "none" if worst.percent < _INVISIBLE else amount
        scope = "from rest, without the clamp" if found.clamp else "from rest"
        command = spelt("`monotrack response` with the same `--vary`", "`response` with the same `vary`")
        proof = f"{command} proves how far beyond the reference the outputs can go."
        document.append(Paragraph(f"Worst overshoot {scope}, found by a search and not proved: {seen}. {proof}"))
    return document


def _interval(ends: tuple[fmpq, fmpq] | None) -> str:
    if ends is None:
        return "not enclosed within the limit of work"
    return " to ".join(decimal_text(end, _DIGITS) for end in ends) if any(ends) else "exactly 0"


def ranges_text(names: Sequence[str], ranges: Sequence[tuple[fmpq, fmpq]]) -> list[str]:
    """Each name with its two ends, all in one style."""
    ends = [x.text for x in notation.short_numbers([end for pair in ranges for end in pair])]
    return [f"{name} from {low} to {high}" for name, low, high in zip(names, ends[::2], ends[1::2], strict=True)]
