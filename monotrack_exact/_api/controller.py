"""`controller`: from a gain to a proved controller with integral action, an observer and limits."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .._algebra.linear.rational import QQ
from .._algebra.named_roots.product_form import ProductForm, rounded
from .._errors import InputError, Undecided, Unsolvable, notice
from .._formats.designs.exact_json import mode_data
from .._plant.model import Model
from .._present.render.terminal import line_text
from .._present.reports.controller import undetectable_text
from .._present.reports.plant import STABILITY_DOUBT, with_caveats
from .._synthesis.controller.assembly import LEAST_DIGITS, ControllerPlan, rational_gain
from .._synthesis.controller.design import ControllerDesign, past_inputs
from .._synthesis.controller.noise import sensor_noise
from .._synthesis.controller.observer import ObservablePart
from .._synthesis.controller.readings import reading_of
from .._synthesis.hidden_gain import Poles
from .._synthesis.obstruction import require_tracking
from .._verification.analysis import ReferenceStep
from .._verification.loop.closed_loop import ClosedLoop, PlainLoop
from .._verification.loop.controller import LinearController
from .._verification.loop.gains import tracking_feedforward
from .._verification.loop.unrounded import true_stability
from .._verification.proofs.certificate import dc_gain, tracks_exactly
from .._wording import counted, listed, option, quoted, spelt
from .arguments.common import read_poles, read_reference, read_state
from .arguments.controllers import read_integral_rates, read_measured, read_noise
from .arguments.ranges import read_input_limits
from .arguments.types import GainLike, Number, Numbers, PlantLike, Rows, Signals
from .gains.reading import controller_source, one_gain, plant_for_gain, read_gain
from .inheritance import inheritance
from .results.controller import Controller, load_controller
from .results.plant import model_of
from .results.refusal import refusals_explained

_MODE_DIGITS = 17


def controller(
    plant: PlantLike,
    design: GainLike | None = None,
    *,
    integral: bool = True,
    measure: Signals | None = None,
    observer_poles: Numbers | None = None,
    input_limits: Rows | None = None,
    integral_rates: Numbers | None = None,
    noise: Mapping[str, Number] | str | None = None,
    reference: Numbers | None = None,
    F: GainLike | None = None,
    K: GainLike | None = None,
) -> Controller:
    """Add integral action, an observer and limits to a gain, and prove that its response stays exactly the same.

    Parameters
    ----------
    plant : Plant or state-space object
        The plant that the gain was made for.
    design : Design, file or matrix
        Any stabilising F of u = F x + G r. A finished controller is returned as it is, to be exported again.
    integral : bool
        Whether to add integral action to each output that the measured signals determine.
    measure : list of str, optional
        The states and outputs that can be read, by default all of them. An observer estimates the rest.
    observer_poles : list of numbers, optional
        One for each state that those signals can see. By default they are those of a Kalman filter.
    input_limits : list, optional
        For each input a bound on its size, or a pair of ends. By default they are those that `tune` was given, and
        "none" leaves the inputs unclamped.
    integral_rates : number or list of numbers, optional
        The poles that integral action adds: one for all outputs, or one for each.
    noise : dict, optional
        The standard deviation of each sample of some measured signals, by name. The others count as exact. The
        observer and the rates are then the fastest that this noise allows. The plant must be discrete.
    reference : list of numbers, optional
        The step from rest that the controller is meant for, by default the design's own. It changes nothing but the
        warnings, and what `noise` allows.
    F, K : Design, file or matrix, optional
        Other names for the gain: F is `design`, and K is −F.

    Returns
    -------
    Controller
        It is proved stable, and to respond to the reference exactly as the gain does.

    Raises
    ------
    Unsolvable
        If the gain does not stabilise the plant, or if an unstable mode cannot be seen from the measured signals.
    InputError
        If an argument is malformed, or does not fit the plant.

    Warns
    -----
    Notice
        When the result is shown or saved: if its margins are small, if its step would be clamped, if the clamp would
        rectify the noise, or if the clamp can lock the loop.

    Notes
    -----
    By default the observer is the least noisy one that keeps the margins, and bears a load at the inputs nearly as
    well as with every state measured. If the limits and the step are known, it also keeps noise of 1% of that step off
    the limits. Rates that you give do not change it. The states of a dead time are never
    measured unless you name them: the controller keeps them itself.

    Examples
    --------
    >>> plant = mt.Plant([[0, 1], [0, -1]], [[0], [1]], [[1, 0]])
    >>> made = mt.controller(plant, [[-2, -2]], measure=["y1"], observer_poles=[-5, -6], integral_rates=-1)
    >>> made.states
    ('x1_estimate', 'x2_estimate', 'y1_integral')
    """
    if design is not None and F is not None:
        raise InputError("give the gain once: F is another name for design")
    given, letter = one_gain(F if design is None else design, K)
    model = plant_for_gain(model_of(plant), given)
    if integral not in (True, False):
        raise InputError(f"integral: expected True or False, not {quoted(integral)}; integral_rates takes rates")
    if finished := controller_source(given):
        options = measure, observer_poles, input_limits, integral_rates, noise, reference
        return _unchanged(finished, model, not integral or any(each is not None for each in options))
    if integral_rates is not None and not integral:
        raise InputError(f"{option('integral_rates')} has no meaning with {spelt('--no-integral', 'integral=False')}")
    signals = read_measured(measure, model, integral)
    deviations = read_noise(noise, model, signals)
    poles = read_poles(observer_poles, model, argument="observer_poles")
    outputs = _served(model, signals) if integral else []
    rates = {} if integral_rates is None else read_integral_rates(integral_rates, model, outputs)
    exact = _tracking_gain(read_gain(given, model, {}, letter), model)
    limits, step = inheritance(given, model)
    if input_limits is not None:
        is_unclamped = isinstance(input_limits, str) and input_limits == "none"
        limits = None if is_unclamped else read_input_limits(input_limits, model)
    if reference is not None:
        step = ReferenceStep(read_state(model, None), read_reference(model, reference))
    gain = rational_gain(model.system, exact)
    from .._synthesis.controller.choice import Chooser  # it loads SciPy

    plan, view = ControllerPlan(signals, rates), None
    if poles is not None:
        plan = _with_poles(plan, _detecting(model, signals), poles)
    elif not set(signals) >= set(range(model.own_order)):
        view = _detecting(model, signals)
    expected = sensor_noise(model.system, gain, signals, deviations, step, limits)
    plan = Chooser(model.system, gain).completed(plan, outputs, view, expected)
    proved = replace(ControllerDesign.of(model, exact, gain, plan, limits), step=step, noise=deviations)
    if not proved.is_truly_stable:
        raise Undecided(f"No controller is given: {STABILITY_DOUBT}")
    return Controller(proved)


def _unchanged(source: Any, model: Model, has_options: bool) -> Controller:
    """Return a finished controller, or the one in a file, so that it can be shown and exported again."""
    finished = source if isinstance(source, Controller) else load_controller(source)
    proved = finished._design
    if has_options:
        raise InputError("this is a finished controller, which takes no further options; start again from its gain")
    if (proved.model.system, proved.model.period) != (model.system, model.period):
        raise InputError("this is a finished controller for another plant; margins and response judge it on this one")
    return finished


def _served(model: Model, signals: tuple[int, ...]) -> list[int]:
    outputs = [j for j in range(model.system.p) if reading_of(model.system, signals, j)]
    if left := [name for j, name in enumerate(model.outputs) if j not in outputs]:
        verb, them = ("is", "it") if len(left) == 1 else ("are", "them")
        notice(
            f"{listed(left)} {verb} not measured, so integral action cannot serve {them}, and a disturbance will leave "
            f"an error. Add {them} to {option('measure')}."
        )
    return outputs


def _tracking_gain(gain: LinearController, model: Model) -> LinearController:
    """Return a gain that is stable and tracks exactly, and is rational or in named roots."""
    system, loop, G = model.system, gain.loop(model.system), gain.G
    if isinstance(loop.F, ProductForm):
        _require_stabilising(model, loop)
        return gain
    if not (loop.F.rational and G.rational):
        notice(f"This gain is irrational, and not a design for this plant, so it is rounded to {LEAST_DIGITS} digits.")
        loop, G = PlainLoop(system, rounded(loop.F, LEAST_DIGITS)), rounded(G, LEAST_DIGITS)
    _require_stabilising(model, loop)
    if tracks_exactly(loop, G):
        return LinearController.of_loop(loop, G)
    with refusals_explained(model):
        require_tracking(model.structure)
    reached = dc_gain(loop, G.expand())
    if max(map(abs, (reached - QQ.identity(system.p)).entries())) * 10**12 > 1:  # more than the rounding of doubles
        notice("The given G does not track the reference exactly on this plant, so it is replaced by one that does.")
    return LinearController.of_loop(
        loop, G @ reached.inverse() if reached.det() else tracking_feedforward(system, loop.F)
    )


def _require_stabilising(model: Model, loop: ClosedLoop) -> None:
    stable = true_stability(model, loop.F, loop.stable)
    if stable is False:
        message = (
            "This gain does not stabilise the plant, so no controller can be built on it. The law is u = F x + G r, so "
            "a gain K enters as F = −K."
        )
        raise Unsolvable(with_caveats(message, model), {"reason": "unstable_gain"})
    if not (stable and loop.stable):
        raise Undecided(f"No controller is given: {STABILITY_DOUBT}")


def _detecting(model: Model, signals: tuple[int, ...]) -> ObservablePart:
    """Return what the signals show of the plant, if that takes in every unstable mode."""
    view, names = ObservablePart(model.system, signals, past_inputs(model)), model.states + model.outputs
    if model.rounded_digits:
        view = view.sampled_from(ObservablePart(model.steady_system, signals), model.rounded_digits)
    if view.unseen_modes.unstable_count:
        missing = view.missing()
        obstruction: dict[str, Any] = {
            "reason": "not_detectable",
            "modes": [mode_data(mode, _MODE_DIGITS) for mode in view.unseen_modes.unstable],
            "measure_too": [names[signal] for signal in missing],
        }
        raise Unsolvable(with_caveats(line_text(undetectable_text(view, names, missing)), model), obstruction)
    return view


def _with_poles(plan: ControllerPlan, view: ObservablePart, poles: Poles) -> ControllerPlan:
    n, free = view.plant.n - len(view.known), view.seen.n
    if len(poles) != free:
        why = "one for each state" if free == n else f"since the measured signals do not see the other {n - free}"
        if view.known:
            why += " (past inputs are known, and need none)"
        raise InputError(f"{option('observer_poles')}: give {counted(free, 'pole')}, {why}, not {len(poles)}")
    return replace(plan, L=view.placing(poles))
