"""`prefilter`: the fastest step of a loop within its limits, by a filter on the reference."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flint import fmpq

from .._algebra.linear.rational import QQ
from .._algebra.named_roots.product_form import ProductForm
from .._algebra.numbers.balls import exact_value
from .._algebra.numbers.decimals import decimal_text, round_significant
from .._errors import InputError, Undecided, Unsolvable, located, notice
from .._formats.storage.files import read_bytes
from .._formats.storage.json_text import parse_json
from .._formats.values.entries import read_number
from .._limits import ROUNDED_DIGITS
from .._plant.model import Model
from .._present.render.terminal import line_text
from .._present.reports.impossible import impossibility_data
from .._present.reports.margins import stability_verdict
from .._present.reports.plant import with_caveats
from .._present.reports.prefilter import missed_text, rest_outside_text, undershoot_text
from .._present.reports.requirements import requirements_data
from .._synthesis.controller.assembly import rational_gain
from .._synthesis.controller.design import ControllerDesign
from .._verification.analysis import LoopAnalysis, ReferenceStep
from .._verification.controller.reference_filter import ReferenceFilter
from .._verification.loop.controller import LinearController
from .._verification.requirements.check import Requirements
from .._verification.requirements.filter_check import FilterCheck
from .._verification.requirements.impossible import forced_fault_of
from .._verification.requirements.inequalities import lasting_inequalities
from .._verification.requirements.signal_limits import Extent, signal_names
from .._verification.requirements.speed_limit import has_speed_limit
from .._wording import option
from .arguments.common import read_reference
from .arguments.requirements import read_requirements
from .arguments.types import GainLike, Number, Numbers, PlantLike, Rows
from .gains.controllers import GivenLoop, read_loop
from .results.controller import Controller
from .results.design import Design
from .results.filter_findings import KEY, BoxClaim, PrefilterFindings
from .results.sections import Tuned
from .tune import require_possible

if TYPE_CHECKING:
    from .._synthesis.prefilter.responses import ShapedLoop
    from .._synthesis.prefilter.search import FilterSearch

_INHERITED = "reference", "input_limits", "limits", "input_rate_limits"
_DEFAULT_OVERSHOOT = fmpq(1)
"""In percent, over a box of parameters."""
_ROOM_ABOVE_PEAK = fmpq(21, 20)
"""Where no limit is given, an input may be this much larger than without a filter, since its peak may be its rest."""
_TRACKING_NOISE = fmpq(1, 10**9)
"""A loop whose gain at rest is this near the identity misses it only through rounding, which the filter undoes."""


def prefilter(
    plant: PlantLike,
    F: GainLike | None = None,
    *,
    K: GainLike | None = None,
    reference: Numbers | None = None,
    input_limits: Rows | None = None,
    limits: Mapping[str, Numbers] | str | None = None,
    input_rate_limits: Rows | None = None,
    settling_time: Number | None = None,
    shape: str = "monotonic",
    vary: Mapping[str, Any] | list[str] | None = None,
    overshoot: Number | None = None,
) -> Controller:
    """Return the same feedback behind a filter on its reference, which makes the step as fast as its limits allow.

    The step goes from rest to `reference`. Its shape, its limits and its settling time are proved. For a discrete plant
    the result also has a proved time that no controller of any kind can beat.

    Parameters
    ----------
    plant : Plant or state-space object
        The plant.
    F, K : gain, Design, Controller, Compensator or file
        Any stable loop that tracks, as in `response`. K is −F. A filter that it already has is replaced.
    reference : numbers, optional
        Where the step goes. By default it is the step that the design was made for, and otherwise all 1.
    input_limits : list, optional
        A range for each input, as in `tune`, at which the result clamps. By default they are the design's. If it has
        none, nothing is clamped, and no input gets more than about 5% larger than it does without a filter.
    limits : dict, optional
        A range for any states and outputs, by name. By default they are the design's.
    input_rate_limits : list, optional
        A range for how fast each input changes, per unit of time. Before the step the inputs are 0.
    settling_time : number, optional
        Settle to 2% of the step by this time with the least input, in place of as soon as possible.
    shape : {"monotonic", "non-overshooting"}
        The shape of every output.
    vary : dict, optional
        Ranges of the plant's parameters, as in `margins`, over which the overshoot and the input limits must hold too.
    overshoot : number, optional
        With `vary`, how far an output may get beyond its reference, in percent of its step. By default it is 1.

    Returns
    -------
    Controller
        It has `settling_time` and `least_settling_time`, and can be saved, exported and analysed like any other.

    Raises
    ------
    Unsolvable
        If the loop is unstable or does not track, or if it is proved that the requirements cannot be met.
    Undecided
        If the search found no filter that it could prove.
    InputError
        If an argument is malformed.

    Notes
    -----
    With one output and a monotonic step, the output is a weighted mean of the references so far, and so never leaves
    their range. The limits are proved for the one step only.

    If the plant has more inputs than outputs, the filter also drives the spare inputs, until the step is over.

    On a sampled plant the shape holds between the samples to the allowances of `tune`. An output that makes no step is
    held within 0.1% of the largest step. The fastest filter is also the most sensitive to errors in the plant: the
    report says what a wrong gain costs, and `vary` bounds the cost.

    Examples
    --------
    >>> motor = mt.example("motor").sampled("0.02")
    >>> design = mt.tune(motor, input_limits=24, shape="monotonic")
    >>> fast = mt.prefilter(motor, design)
    >>> design.tuned["settling_time"], fast.settling_time, fast.least_settling_time
    ('0.84', 19/50, 19/50)
    """
    asked = {"reference": reference, "input_limits": input_limits, "limits": limits}
    asked |= {"input_rate_limits": input_rate_limits, "settling_time": settling_time, "shape": shape}
    return prefilter_of(read_loop(plant, F, K), F if K is None else K, asked, vary, overshoot)


def prefilter_of(loop: GivenLoop, source: Any, asked: Mapping[str, Any], vary: Any, overshoot: Any) -> Controller:
    """Return `prefilter` of a loop that was read from `source`. `asked` has the arguments that are requirements."""
    from .._synthesis.prefilter.least_time import least_time
    from .._synthesis.prefilter.search import FilterSearch

    model, feedback = loop.model, _feedback_of(loop)
    required = _read_requirements(loop, source, asked)
    allowed_overshoot = _read_overshoot(overshoot, vary)
    shaped = _tracking_loop(model, replace(feedback, limits=required.input_limits))
    _require_shape_possible(model, required)
    require_possible(model, required)
    _require_rest_within_limits(shaped, required)

    are_limits_chosen = required.input_limits is None
    sizes = _input_sizes(shaped, required)
    if are_limits_chosen and required.settling_time is None:
        required = replace(required, input_limits=tuple((-size, size) for size in sizes))
    limit = least_time(model.system, required) if has_speed_limit(model.system, required) else None
    search = FilterSearch(shaped, required, sizes, limit.samples if limit else 0)
    check, varied = (search.proved(), None) if vary is None else _over_box(search, vary, allowed_overshoot)
    if check is None:
        raise Undecided(missed_text(model, required, _fastest_time(search), is_varied=vary is not None))
    if required.input_limits is None:  # the least input was sought, and the bound is for inputs of that size
        reached = [_size_of(check.input(i).extent) or size for i, size in enumerate(sizes)]
        check = replace(check, required=replace(required, input_limits=tuple((-size, size) for size in reached)))
        limit = least_time(model.system, check.required) if model.system.discrete else None
        if check.unproved:
            raise Undecided("The size of the filtered inputs could not be proved.")

    if limit and check.settling_time and check.settling_time > limit.samples + 1 and required.settling_time is None:
        closer = least_time(model.system, required, int(check.settling_time))
        limit = max(limit, closer, key=lambda each: each.samples)

    step = ReferenceStep(required.x0, required.reference)
    clamps = shaped.feedback.limits
    design = ControllerDesign.with_filter(
        model, feedback, check.reference_filter, limits=clamps, step=step, made=loop.design
    )
    return Controller(design, PrefilterFindings(check, limit, are_limits_chosen, varied))


def _feedback_of(loop: GivenLoop) -> LinearController:
    """Return the loop's controller in rational numbers, and without any filter that it has."""
    controller, design = loop.controller, loop.design
    if design and design.reference_filter:
        notice("The controller already has a filter on its reference, which is replaced.")
        return replace(design.feedback, signals=controller.signals)
    if controller.E is not None:
        raise InputError(
            "an ideal derivative cannot be saved or exported. Give it a filter, as in kd s / (Tf s + 1), and try again."
        )
    if controller.reference_count != loop.model.system.p:
        raise InputError("a prefilter needs a loop with one reference for each output")
    if isinstance(controller.F, ProductForm):
        _require_stable(loop.model, controller)
        return rational_gain(loop.model.system, controller)
    if not (controller.F.rational and controller.G.rational):
        return controller.made_rational(ROUNDED_DIGITS)
    return controller


def _read_requirements(loop: GivenLoop, source: Any, asked: Mapping[str, Any]) -> Requirements:
    """What is not asked is taken from the design or the controller."""
    model, design = loop.model, loop.design
    stated = {key: value for key, value in _stated_requirements(source).items() if key in _INHERITED}
    if design and design.step:
        stated["reference"] = design.step.reference.entries()
    if design:  # a controller's limits are its clamps
        stated["input_limits"] = loop.controller.limits
    if stated.get("reference") and read_reference(model, stated["reference"]).is_zero():
        del stated["reference"]  # that design was for a return to rest
    given = {"shape": "monotonic"} | stated | {key: value for key, value in asked.items() if value is not None}
    required = read_requirements(model, *(given.get(field.name) for field in fields(Requirements)))
    if required.reference.is_zero():
        raise InputError(f"there is no step to shape: give a {option('reference')} that is not 0")
    return required


def _stated_requirements(source: Any) -> Mapping[str, Any]:
    """Return the arguments that a design or a filtered controller, or its file, was made with."""
    if isinstance(source, Design) and (tuned := source._findings.get(Tuned)):
        return requirements_data(tuned.model, tuned.required)
    if isinstance(source, Controller) and isinstance(source._findings, PrefilterFindings):
        return requirements_data(source._findings.check.model, source._findings.check.required)
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".json":
        data = parse_json(read_bytes(Path(source)))
        for key in ("tuned", KEY):
            with suppress(KeyError, TypeError, ValueError):
                return dict(data[key]["requirements"])
    return {}


def _read_overshoot(overshoot: Any, vary: Any) -> fmpq:
    if overshoot is None:
        return _DEFAULT_OVERSHOOT
    with located(option("overshoot")):
        if vary is None:
            raise InputError(f"it bounds the overshoot over the ranges of {option('vary')}; the plant itself has none")
        percent = read_number(overshoot.removesuffix("%") if isinstance(overshoot, str) else overshoot)
        if percent <= 0:
            raise InputError("give a positive percentage, since a bound over a box cannot prove exactly 0")
    return percent


def _refusal(model: Model, why: str, obstruction: Mapping[str, Any]) -> Unsolvable:
    return Unsolvable(with_caveats(f"No such prefilter exists. {why}", model), obstruction)


def _require_stable(model: Model, feedback: LinearController) -> None:
    analysis = LoopAnalysis.of_unit_step(model, feedback)
    if not analysis.loop.stable or analysis.stable is False:
        why = "The loop is unstable, and a filter outside it cannot change that.\n`tune` designs a stable one."
        raise _refusal(model, why, {"reason": "unstable"})
    if analysis.stable is None:
        raise Undecided("The loop could not be proved stable around the continuous plant.")


def _tracking_loop(model: Model, feedback: LinearController) -> ShapedLoop:
    """Return the loop, or say that it is unstable or leaves an error."""
    from .._synthesis.prefilter.responses import ShapedLoop

    _require_stable(model, feedback)
    loop, system = ShapedLoop(model, feedback), model.system
    gain = loop.gain.rows(range(system.n, system.n + system.p))
    error = max(map(abs, gain.shifted(1).entries()))
    if error > _TRACKING_NOISE:
        raise _refusal(
            model,
            f"The loop does not track: a unit step leaves an error of {decimal_text(error, 3)} for ever.\n"
            "Give it integral action, or for a state feedback leave G out, so that one that tracks is chosen.",
            {"reason": "steady_error"},
        )
    if not error:
        return loop
    references = range(system.p)
    change = gain.inverse().shifted(1).spread_rows(references, loop.exact.m).spread_columns(references, loop.exact.m)
    return ShapedLoop(model, feedback, change.shifted(-1))


def _require_shape_possible(model: Model, required: Requirements) -> None:
    """Refuse a monotonic step that a real unstable zero forbids, and say how to ask for one without overshoot."""
    forced = forced_fault_of(model, required, required.shape or "monotonic", with_jumps=True)
    if forced and forced.zero:
        raise _refusal(model, undershoot_text(model, forced), impossibility_data(model, forced))


def _require_rest_within_limits(loop: ShapedLoop, required: Requirements) -> None:
    """With spare inputs another loop may rest within the limits, but the filter leaves this one's rest alone."""
    model = loop.model
    for limit in lasting_inequalities(model.system, replace(required, shape=None, input_rate_limits=None)):
        steady = loop.steady(limit.position, required.reference)
        if limit.sign * steady > limit.level + _TRACKING_NOISE * limit.size:
            name = signal_names(model)[limit.position]
            why = rest_outside_text(name, steady, limit.sign * limit.level)
            raise _refusal(model, why, {"reason": "steady_state", "signals": [name]})


def _input_sizes(loop: ShapedLoop, required: Requirements) -> list[fmpq]:
    """Return the size of each input's limits, or without limits a little more than its peak in the unfiltered step."""
    if required.input_limits:
        return [max(-low, high) for low, high in required.input_limits]
    system = loop.model.system
    plain = FilterCheck(loop.model, loop.feedback, ReferenceFilter((QQ.identity(system.p),)), required)
    peaks = [_size_of(plain.input(i).extent) for i in range(system.m)]
    largest = max((peak for peak in peaks if peak), default=fmpq(1))
    return [round_significant((peak or largest) * _ROOM_ABOVE_PEAK, 3, "up") for peak in peaks]


def _size_of(extent: Extent | None) -> fmpq | None:
    """Return a short number that a signal's size never exceeds, or None if that is 0 or unknown."""
    if extent is None:
        return None
    return round_significant(max(exact_value(end.abs_upper()) for end in extent), 4, "up") or None


def _over_box(search: FilterSearch, vary: Any, overshoot: fmpq) -> tuple[FilterCheck | None, BoxClaim | None]:
    """Return a filter that is proved over the ranges of `vary`, with that proof, or None twice."""
    from .._synthesis.prefilter.robust import first_points, loop_at, robust_filter
    from .._verification.margins.tolerances import stability
    from .arguments.ranges_of_parameters import read_uncertain_loop

    model, feedback, required = search.loop.model, search.loop.feedback, search.required
    uncertain, box = read_uncertain_loop(model, feedback, vary, required.reference)
    verdict = stability(uncertain, box)
    if not verdict.stable:
        why = (
            line_text(stability_verdict(uncertain, box, verdict).line) + "\nA filter outside the loop cannot help that."
        )
        raise Undecided(why) if verdict.stable is None else _refusal(model, why, {"reason": "unstable"})
    for point in first_points(box):
        _require_rest_allowed(loop_at(uncertain, point), required, overshoot, uncertain.named(point))
    found = robust_filter(search, lambda controller: replace(uncertain, controller=controller), box, overshoot)
    return (None, None) if found is None else (found.check, BoxClaim.of(found.study, overshoot))


def _require_rest_allowed(loop: ShapedLoop, required: Requirements, overshoot: fmpq, place: str) -> None:
    """Refuse a box with a point at which the loop comes to rest too far beyond its reference, or on a clamp."""
    model, references = loop.model, required.reference.entries()
    for j, reference in enumerate(references):
        error = loop.steady(model.system.n + j, required.reference) - reference
        percent = 100 * (error / reference if reference else abs(error) / max(map(abs, references)))
        if percent > overshoot:
            raise _refusal(
                model,
                f"At {place}, {model.outputs[j]} comes to rest {decimal_text(percent, 3)}% of the step beyond its "
                f"reference, whatever the filter.\nGive the loop integral action first, with `controller`.",
                {"reason": "steady_error", "outputs": [model.outputs[j]]},
            )
    for i, (low, high) in enumerate(loop.feedback.limits or ()):
        steady = loop.steady(model.system.n + model.system.p + i, required.reference)
        if not low <= steady <= high:
            why = f"At {place}: " + rest_outside_text(model.inputs[i], steady, low if steady < low else high)
            raise _refusal(model, why, {"reason": "steady_state", "signals": [model.inputs[i]]})


def _fastest_time(search: FilterSearch) -> fmpq | None:
    """Return a settling time that a filter does meet, where the required one was missed."""
    if search.required.settling_time is None or search.required.input_limits is None:
        return None
    check = replace(search, required=replace(search.required, settling_time=None)).proved()
    return check.settling_time if check else None
