"""`response` with `vary`: reads the ranges, and bounds the step over them."""

from __future__ import annotations

from typing import Any

from .._errors import located
from .._limits import ROUNDED_DIGITS
from .._verification.analysis import ReferenceStep
from .._wording import option
from .arguments.ranges_of_parameters import is_given, read_uncertain_loop
from .gains.controllers import GivenLoop
from .results.varied_response import VariedResponse


def varied_response(loop: GivenLoop, step: ReferenceStep, vary: Any) -> VariedResponse | None:
    """Return the worst case over the ranges that `vary` gives, or None if it gives none."""
    if not is_given(vary):
        return None
    from .._verification.worst_case.worst_step import StepStudy, worst_step

    controller = loop.controller.made_rational(ROUNDED_DIGITS)
    uncertain, box = read_uncertain_loop(loop.model, controller, vary, step.reference, loop.parametric)
    with located(option("vary")):
        return VariedResponse(StepStudy(uncertain, box, step, worst_step(uncertain, box, step)))
