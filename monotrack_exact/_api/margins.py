"""`margins`: reads a gain and the ranges of parameters, and says how much the plant may differ from its model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from .._errors import InputError, Undecided, located
from .._present.reports.plant import STABILITY_DOUBT
from .._verification.analysis import LoopAnalysis
from .._wording import option
from .arguments.common import read_reference, read_vector
from .arguments.ranges_of_parameters import is_given, read_uncertain_loop
from .arguments.types import GainLike, Numbers, PlantLike
from .gains.controllers import GivenLoop, read_loop
from .results.margins import Margins, Study


def margins(
    plant: PlantLike,
    F: GainLike | None = None,
    *,
    K: GainLike | None = None,
    vary: Mapping[Any, Numbers] | Iterable[str] | None = None,
    reference: Numbers | None = None,
) -> Margins:
    """Return the disk, gain, phase and delay margins of a loop at each of the plant's inputs.

    Parameters
    ----------
    plant : Plant, or a state-space object of python-control, SciPy or SymPy
    F : matrix, file name, Design, Controller, Compensator or transfer function
        The gain in u = F x, or a controller, which is judged without its clamps. A transfer function or a state-space
        object is a compensator in u = C (r − y).
    K : matrix, optional
        The gain in u = −K x, in place of `F`.
    vary : dict, optional
        Ranges of the plant's or the compensator's parameters, as in ``{"k": "10%", "m": (1, 2)}``. The loop is then
        proved stable for all values in them, or unstable at one point. A range is a percentage to both sides of the
        nominal value, or two ends, which belong to it and may be percentages too.
    reference : list of numbers, optional
        With `vary`, the step whose steady-state error and overshoot are given. The default is 1 in every output.

    Returns
    -------
    Margins
        An unstable loop is an answer too, with the disk margin 0.

    Raises
    ------
    InputError
        If the gain does not fit the plant, a range is empty or names no parameter, or the plant is not defined
        somewhere in the ranges.
    Undecided
        If a sampled plant is so near to instability that the digits of its sampling would decide.

    Notes
    -----
    No frequency is sampled: each margin comes from the roots of a polynomial, and all its digits are correct. An
    irrational gain is first rounded to 20 digits or more. Parameters that are defined by a varied one follow it, and a
    sampled plant is sampled anew at every point. The overshoot is only that which a search found: `response` with
    `vary` proves a bound on it.

    The four margins hold for one input at a time. `all_inputs` has a lower bound on the disk margin when all change at
    once. It is about 2% below the best bound that a diagonal scaling gives, which for up to three inputs is the margin.

    Examples
    --------
    >>> plant = mt.Plant([["a"]], [1], [1], parameters={"a": 1})
    >>> mt.margins(plant, [[-2]]).gain
    ((0.5, inf),)
    >>> mt.margins(plant, [[-2]], vary={"a": "50%"}).varied.stable
    True
    """
    return margins_of(read_loop(plant, F, K), vary, reference)


def margins_of(loop: GivenLoop, vary: Any, reference: Numbers | None) -> Margins:
    """Return the margins of a loop that has been read already."""
    model = loop.model
    if reference is not None and not is_given(vary):
        raise InputError(f"{option('reference')} has a meaning only with {option('vary')}")
    analysis = LoopAnalysis.of_unit_step(model, loop.controller)
    step = analysis.step.reference
    if reference is not None and analysis.has_references:
        step = read_reference(model, reference)
    elif reference is not None:
        step = read_vector(reference, model.inputs, "reference")
    nominal = analysis.true_margins
    is_stable = nominal.sensitivities is not None
    if model.rounded_digits and analysis.stable != is_stable:
        raise Undecided(f"There are no margins to give: {STABILITY_DOUBT}")
    has_wrong_sign = not is_stable and analysis.is_stable_under(nominal.controller.negated())
    result = Margins(model, nominal, _law=loop.law, _has_wrong_sign=has_wrong_sign)
    if not is_given(vary):
        return result
    from .._verification.margins.tolerances import tolerance

    uncertain, box = read_uncertain_loop(model, nominal.controller, vary, step, loop.parametric)
    with located(option("vary")):
        return replace(result, _study=Study(uncertain, box, tolerance(uncertain, box)))
