"""`response`: reads a controller and a start, and solves the loop."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from flint import fmpq

from .._algebra.linear.matrix import Matrix
from .._algebra.linear.rational import QQ
from .._errors import InputError, located, notice
from .._formats.values.entries import read_number
from .._plant.model import Model
from .._plant.sampling import with_exact_equilibria
from .._synthesis.controller.design import ControllerDesign
from .._verification.analysis import LoopAnalysis, ReferenceStep
from .._verification.controller.clamp import can_follow_clamp, through_clamp
from .._verification.loop.controller import LinearController
from .._verification.loop.gains import solvable_gain
from .._verification.loop.integrators import with_integrators_moved
from .._verification.loop.parametric import ParametricController
from .._verification.proofs.certificate import tracks_exactly
from .._verification.verdicts.feedforward import tracks_continuous_plant
from .._wording import option, quoted
from .arguments.common import read_list, read_reference, read_state, read_vector
from .arguments.types import GainLike, Numbers, PlantLike, Rows
from .gains.controllers import GivenLoop, at_nominal_values, has_same_states, read_parametric_loop
from .results.noise_notice import warn_of_split_poles
from .results.response import Response
from .varied_response import varied_response


def response(
    plant: PlantLike,
    F: GainLike | None = None,
    x0: Numbers | None = None,
    reference: Numbers | None = None,
    *,
    K: GainLike | None = None,
    G: Rows | None = None,
    disturbance: Numbers | None = None,
    estimate: Numbers | None = None,
    vary: Mapping[Any, Numbers] | Iterable[str] | None = None,
) -> Response:
    """Return the exact step response of a loop or a system, with proofs of its shape.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    F : matrix, Design, Compensator, Controller, system or path, optional
        The gain of u = F x + G r. If it comes without a G, one that tracks is chosen. A transfer function or a state
        space is a compensator, u = C (r − y). With no F and no K, the step is that of the plant itself, u = r.
    x0 : list, optional
        The plant's initial state. The default is rest.
    reference : list
        The constant reference of each output, or of each input where r is added to u. A gain or a Controller needs it.
        Otherwise the default is 1 in each.
    K : matrix, optional
        The gain of u = −K x, in place of F.
    G : matrix, optional
        The feedforward of a gain. It takes the place of any G that comes with the gain.
    disturbance : list, optional
        A constant that is added to each input from the start.
    estimate : list, optional
        The state from which a Controller is reset. The default is x0.
    vary : dict, optional
        Ranges of the plant's or the compensator's parameters, as in ``{"k": "10%", "m": (1, 2)}``. The result's
        `varied` then bounds the inputs, and how far beyond the reference each output goes, for all values in them.

    Returns
    -------
    Response

    Raises
    ------
    InputError
        If the controller, the state or the reference does not fit the plant, or the loop is ill-posed.

    Notes
    -----
    The loop may be unstable. A discrete Controller is followed through its clamp, exactly. If it is continuous, or the
    clamp still acts after 2000 samples or very long numbers, the loop is judged without it: see `follows_clamp`.

    A gain with one further column for each output is taken as one from MATLAB's `lqi`: u = F [x; ξ] with ξ' = r − y,
    or ξ⁺ = ξ + T (r − y) at the period T. If the plant itself has a state with ξ' = −y for each output, and the gain
    has no G, then r enters there.

    A gain or a Controller is judged against the reference. Everything else is judged against the output's own final
    value, with any jump at the step as a part of the way, as python-control's `step_info` has it.

    Examples
    --------
    >>> result = mt.response(mt.example("servo"), [[-2, -2]], reference=[1])
    >>> result.error
    Matrix([[-2*exp(-t) + exp(-2*t)]])
    >>> result.has_shape("monotonic")
    True
    >>> pi = {"num": [100, 200], "den": [1, 0]}
    >>> round(mt.response(mt.example("motor"), pi).step_info()[0]["Overshoot"], 2)
    30.49
    """
    loop = at_nominal_values(read_parametric_loop(plant, F, K, G=G))
    return response_of(loop, x0, reference, disturbance, estimate, vary)


def response_of(
    loop: GivenLoop,
    x0: Numbers | None,
    reference: Numbers | None,
    disturbance: Numbers | None,
    estimate: Numbers | None,
    vary: Any = None,
) -> Response:
    """Return the response of a loop that has been read already."""
    model, law = loop.model, loop.law
    added = None if disturbance is None else read_vector(disturbance, model.inputs, "disturbance")
    step = ReferenceStep(read_state(model, x0), read_loop_reference(loop, reference), disturbance=added)
    if loop.design:
        analysis = _under_controller(loop, loop.design, step, estimate)
    elif estimate is not None:
        raise InputError(f"{option('estimate')} resets a controller, and has no meaning for a gain or a compensator")
    elif law.is_judged_to_final_value:
        analysis = LoopAnalysis(with_exact_equilibria(model), loop.controller, step, to_final_value=True)
    elif moved := _with_integrators_in_controller(loop, step):
        analysis = moved
        integrators = tuple(name for name in model.states if name not in moved.model.states)
        law = replace(law, kind="integral gain", integrators=integrators)
        loop = replace(loop, model=moved.model, parametric=ParametricController.constant(moved.controller))
    else:
        analysis = _under_gain(model, loop.controller, step)
    warn_of_split_poles(model, analysis.loop)
    return Response(analysis, law, varied_response(loop, analysis.step, vary))


def read_loop_reference(loop: GivenLoop, reference: Numbers | None) -> Matrix:
    """Return r, which has an entry for each input if it is added to u. Only a gain or a Controller has no default."""
    model, law = loop.model, loop.law
    if reference is None and law.is_judged_to_final_value:
        return QQ.from_rows([[1]] * loop.controller.reference_count)
    if law.kind == "system" or law.reads == "output":
        return read_vector(reference, model.inputs, "reference")
    return read_reference(model, reference)


def _with_integrators_in_controller(loop: GivenLoop, step: ReferenceStep) -> LoopAnalysis | None:
    """Return the loop with r entering the integrators that the plant was extended by, if no G was given to do so."""
    if not loop.controller.is_G_chosen or step.reference.is_zero():
        return None
    if (moved := with_integrators_moved(loop.model, loop.controller)) is None:
        return None
    model, controller = moved
    x0 = step.x0.rows(map(loop.model.states.index, model.states))
    return LoopAnalysis(model, controller, replace(step, x0=x0, estimate=step.x0), to_final_value=True)


def _under_gain(model: Model, gain: LinearController, step: ReferenceStep) -> LoopAnalysis:
    if not gain.is_G_chosen and _misses_by_rounding(model, gain):
        model = with_exact_equilibria(model)
    if step.disturbance:
        gain = replace(solvable_gain(model.system, gain.F, gain.G, plain=True), is_G_chosen=gain.is_G_chosen)
    return LoopAnalysis(model, gain, step)


def _misses_by_rounding(model: Model, gain: LinearController) -> bool:
    """Whether G tracks on the continuous plant, and only sampling's digits give it an offset."""
    loop = gain.loop(model.system)
    return tracks_continuous_plant(model, gain.F, gain.G) and loop.stable and not tracks_exactly(loop, gain.G)


def _under_controller(
    loop: GivenLoop, design: ControllerDesign, step: ReferenceStep, estimate: Numbers | None
) -> LoopAnalysis:
    model, controller, own = loop.model, loop.controller, design.model
    guess = None if estimate is None else read_vector(estimate, own.states, "estimate")
    if guess is None and not has_same_states(own, model):
        if not step.x0.is_zero():
            raise InputError(f"this plant has other states than the controller's own, so give {option('estimate')}")
        guess = QQ.zeros(own.system.n, 1)
    analysis = LoopAnalysis(model, controller, replace(step, estimate=guess))
    is_as_proved = model.system == own.system and controller == design.controller
    if controller.digits and is_as_proved and guess in (None, step.x0) and step.disturbance is None:
        # The controller's proof says that this is the response of its exact gain.
        exact = LoopAnalysis(model, replace(design.gain, limits=controller.limits, is_G_chosen=False), step)
        if False not in exact.within_limits or not can_follow_clamp(analysis):
            return exact
    if controller.digits:
        notice(f"The gain is irrational. This is the response with it rounded to {controller.digits} digits.")
    if False in analysis.within_limits and can_follow_clamp(analysis):
        return through_clamp(analysis) or analysis
    return analysis


def read_values(text: str | None) -> dict[str, fmpq]:
    """Return the numbers in a text NAME=VALUE,NAME=VALUE,… by their names."""
    values = {}
    with located(option("values")):
        for item in [] if text is None else read_list(text):
            name, equals, value = item.partition("=")
            if not equals:
                raise InputError(f"expected NAME=VALUE, not {quoted(item)}")
            if name.strip() in values:
                raise InputError(f"{quoted(name.strip())} is given twice")
            values[name.strip()] = read_number(value)
    return values
