"""`response`: reads a gain and a start, and solves the loop."""

from __future__ import annotations

from collections.abc import Mapping

from flint import fmpq

from .._algebra.linear.matrix import Matrix, vstack
from .._algebra.linear.rational import QQ
from .._errors import InputError, located, notice
from .._formats.values.entries import read_number
from .._plant.model import Model
from .._plant.sampling import with_exact_equilibria
from .._synthesis.controller.proved import ProvedController
from .._verification.loop.law import Law, solvable_law
from .._verification.proofs.certificate import tracks_exactly
from .._verification.response.trajectory import Trajectory
from .._verification.verdicts.feedforward import tracks_continuous_plant
from .._wording import option, quoted
from .arguments.common import read_list, read_reference, read_state, read_vector
from .arguments.types import GainLike, Numbers, PlantLike
from .gains.controllers import fitted, given_controller, has_same_states
from .gains.reading import one_gain, plant_for_gain, read_law
from .results.noise_notice import warn_of_split_poles
from .results.plant import model_of
from .results.response import Response


def response(
    plant: PlantLike,
    F: GainLike | None = None,
    x0: Numbers | None = None,
    reference: Numbers | None = None,
    *,
    K: GainLike | None = None,
    disturbance: Numbers | None = None,
    estimate: Numbers | None = None,
) -> Response:
    """Solve the loop u = F x + G r exactly, from the state `x0` (by default rest) under a constant `reference`.

    F, or K = −F, is a matrix, a Design or a file. Without a G, one that tracks is chosen. The loop may be unstable.
    F may be a Controller too, which is reset from the `estimate` of x0, by default x0 itself, and is not clamped.
    The `disturbance` is a constant that is added to each input from the start.
    """
    gain, letter = one_gain(F, K)
    return response_at(plant, gain, x0, reference, {}, letter, disturbance, estimate)


def response_at(
    plant: PlantLike,
    gain: GainLike,
    x0: Numbers | None,
    reference: Numbers | None,
    values: Mapping[str, fmpq],
    letter: str = "F",
    disturbance: Numbers | None = None,
    estimate: Numbers | None = None,
) -> Response:
    """`values` are those of the gain's symbols."""
    model, proved = plant_for_gain(model_of(plant), gain), given_controller(gain)
    pushed = None if disturbance is None else read_vector(disturbance, model.inputs, "disturbance")
    if proved:
        if values:
            raise InputError(f"{option('values')}: a controller has no symbols")
        motion = _controlled(proved, model, read_state(model, x0), read_reference(model, reference), pushed, estimate)
        return Response(model, _checked(model, motion), False, proved.limits)
    if estimate is not None:
        raise InputError(f"{option('estimate')} resets a controller, and has no meaning for a gain")
    law = read_law(gain, model, values, letter)
    if not law.chosen and _misses_by_rounding(model, law):
        model = with_exact_equilibria(model)
        law = solvable_law(model.system, law.loop.F, law.G)
    loop, G, *_ = solvable_law(model.system, law.loop.F, law.G, plain=True) if pushed else law
    target = read_reference(model, reference)
    motion = Trajectory(loop, G, read_state(model, x0), target, disturbance=pushed)
    return Response(model, _checked(model, motion), law.chosen)


def _checked(model: Model, motion: Trajectory) -> Trajectory:
    warn_of_split_poles(model, motion.loop)
    return motion


def _misses_by_rounding(model: Model, law: Law) -> bool:
    """Whether G tracks on the continuous plant, and only sampling's digits give it an offset."""
    return tracks_continuous_plant(model, law.loop.F, law.G) and law.loop.stable and not tracks_exactly(law.loop, law.G)


def _controlled(
    proved: ProvedController, model: Model, x0: Matrix, r: Matrix, disturbance: Matrix | None, estimate: Numbers | None
) -> Trajectory:
    controller, own, system = fitted(proved, model), proved.model, model.system
    guess = None if estimate is None else read_vector(estimate, own.states, "estimate")
    if guess is None and not has_same_states(own, model):
        if not x0.is_zero():
            raise InputError(f"this plant has other states than the controller's own, so give {option('estimate')}")
        guess = QQ.zeros(own.system.n, 1)
    if digits := proved.gain.digits:
        if (system, controller, guess or x0, disturbance) == (own.system, proved.realisation, x0, None):
            return Trajectory(proved.design.loop, proved.design.G, x0, r)  # as the controller's proof says
        notice(f"The gain is irrational. This is the response with it rounded to {digits} digits.")
    if disturbance:  # it reaches the controller's states too, through the feedthrough
        spread = vstack(disturbance, QQ.zeros(controller.order, 1))
        disturbance = controller.fixed(system).feedthrough_loop(system).divide(spread)
    law = controller.law(system)
    return Trajectory(law.loop, law.G, x0, r, controller.R, guess, disturbance)


def read_values(text: str | None) -> dict[str, fmpq]:
    """Read NAME=VALUE,NAME=VALUE,…"""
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
