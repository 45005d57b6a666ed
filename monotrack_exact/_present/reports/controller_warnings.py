"""What can go wrong with a proved controller on the real plant: small margins, and the clamp."""

from __future__ import annotations

from ..._algebra.numbers.decimals import decimal_text
from ..._synthesis.controller.design import ControllerDesign
from ..._synthesis.controller.noise import LEAST_CLEARANCE, steady_inputs
from ..._verification.margins.loop_margins import HEALTHY_DISK
from ..._verification.requirements.design_figures import DesignFigures
from ..._wording import listed, option, spelt
from .controller import estimate_text, input_ranges, step_text
from .margins import ball_text, joint_disk_warning, ranges_text, tune_advice, weakness

UNSTABLE_AS_DOUBLES = "This loop is so sensitive that it is UNSTABLE with the controller's coefficients as doubles."
_CLEARLY_FRAGILE = 0.49
"""Below this, two digits of a disk margin show that it is less than healthy."""


def controller_warnings(proved: ControllerDesign) -> list[str]:
    warnings = [
        None if proved.stable_as_doubles else UNSTABLE_AS_DOUBLES,
        _fragility(proved) if proved.has_proved_margins else _estimated_fragility(proved),
        joint_disk_warning(proved.analysis.margins) if proved.has_proved_margins else None,
        _clamped_step(proved),
        *_rectified_noise(proved),
        _locking(proved),
    ]
    return [warning for warning in warnings if warning]


def _fragility(proved: ControllerDesign) -> str | None:
    margins = proved.analysis.margins
    weakest = (margins.sensitivities or [])[margins.weakest]
    if not weakest.disk < HEALTHY_DISK:
        return None
    margin = ball_text(weakest.disk, 2 if weakest.disk < _CLEARLY_FRAGILE else 6)
    meaning = weakness(proved.model, margins.weakest, weakest.disk, weakest)
    return f"This controller is fragile. Its disk margin is only {margin}: {meaning}. {_remedy(proved)}"


def _estimated_fragility(proved: ControllerDesign) -> str | None:
    if proved.estimates is None or proved.estimates.disks.min() >= float(HEALTHY_DISK):
        return None
    margin = estimate_text(proved.estimates.disks.min())
    return f"This controller seems fragile. Its disk margin is estimated at only {margin}. {_remedy(proved)}"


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


def _clamped_step(proved: ControllerDesign) -> str | None:
    """Return a warning unless the step that the controller is meant for is proved to stay inside the limits."""
    analysis, limits, names = proved.step_analysis, proved.feedback.limits, proved.model.inputs
    if analysis is None or limits is None or all(analysis.within_limits):
        return None
    if False not in analysis.within_limits:
        return f"It is undecided whether {step_text(analysis.step)} keeps the input inside its limits."
    rests = zip(names, steady_inputs(proved.model.system, proved.gain, analysis.step.reference), limits, strict=True)
    if beyond := [f"{name} at {decimal_text(rest, 4)}" for name, rest, (low, high) in rests if not low <= rest <= high]:
        return (
            f"The controller cannot complete {step_text(analysis.step)}: its gain comes to rest with {listed(beyond)}, "
            f"and the limits allow {listed(ranges_text(names, limits))}. {option('reference')} gives another step."
        )
    ranges = zip(ranges_text(names, limits), input_ranges(analysis), analysis.within_limits, strict=True)
    needs = [f"The limits allow {allowed}, and it needs {asked}." for allowed, asked, kept in ranges if kept is False]
    ends_text = ",".join(f"{decimal_text(low, 17)}:{decimal_text(high, 17)}" for low, high in limits)
    return (
        f"The controller would clamp {step_text(analysis.step)}, so the design's response does not hold for it. "
        f"{' '.join(needs)} `tune` with {option('input_limits', ends_text)} looks for a design that fits."
    )


def _rectified_noise(proved: ControllerDesign) -> list[str]:
    """Return a warning for each input that the given noise would push against a limit."""
    model, limits, deviations = proved.model, proved.feedback.limits, proved.input_deviations
    if limits is None or deviations is None:
        return []
    rests = steady_inputs(model.system, proved.gain, proved.step.reference) if proved.step else None
    effect = "The clamp will rectify the noise, and leave a steady error that integral action does not remove."
    remedy = (
        f"Use a quieter sensor, slower {option('observer_poles')} or {option('integral_rates')}, or a slower design."
    )
    warnings = []
    for i, (name, deviation, (low, high)) in enumerate(zip(model.inputs, deviations, limits, strict=True)):
        noisy, reach = (
            f"The noise moves {name} by a standard deviation of about {estimate_text(deviation)}",
            LEAST_CLEARANCE * deviation,
        )
        if rests and float(min(rests[i] - low, high - rests[i])) < reach:
            nearest = low if rests[i] - low < high - rests[i] else high
            place = f"it rests at {decimal_text(rests[i], 4)}, with a limit at {decimal_text(nearest, 4)}"
            warnings.append(f"{noisy}, and {place}. {effect} {remedy}")
        elif not rests and float(high - low) < 2 * reach:
            warnings.append(f"{noisy}, and its limits are {decimal_text(high - low, 4)} apart. {effect} {remedy}")
        elif not rests and deviation:
            check = spelt("--reference", "reference=")
            warnings.append(
                f"{noisy}. Wherever it rests within {estimate_text(reach)} of a limit, the clamp will rectify the "
                f"noise. Give your set point with {check} to have that checked, and allowed for."
            )
    return warnings


def _locking(proved: ControllerDesign) -> str | None:
    if proved.locking_inputs is None:
        return None
    names = [proved.model.inputs[i] for i in proved.locking_inputs]
    held = f"{names[0]} is on a limit" if len(names) == 1 else f"{listed(names)} are on their limits"
    return (
        f"This loop can lock on its limits, or run away: while {held}, the rest of the loop is unstable. After a large "
        "step or load it may not return, even when the reference does. Keep the steps within what the limits allow."
    )
