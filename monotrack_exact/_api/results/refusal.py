"""Turns an obstruction into the public `Unsolvable`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ..._algebra.named_roots.product_form import RealMatrix
from ..._algebra.numbers.stability_region import Side
from ..._errors import Undecided, Unsolvable
from ..._plant.model import Model
from ..._plant.sampled_structure import SampledStructure
from ..._present import notation
from ..._present.render.terminal import line_text
from ..._present.reports.impossible import impossibility_data
from ..._present.reports.plant import with_caveats
from ..._present.reports.reasons import obstruction_data, reason, remedy
from ..._present.reports.regions import failures, forced_reason
from ..._present.reports.where_hint import where_hint_text
from ..._synthesis.obstruction import Obstructed, Obstruction
from ..._synthesis.start import Missed
from ..._verification.loop.unrounded import true_stability
from ..._verification.response.cones import Goal, meets
from ..._verification.response.forced import Forced
from ..._wording import option


@contextmanager
def refusals_explained(model: Model) -> Iterator[None]:
    """Put any obstruction met inside the block in words, with the signals' names."""
    require_tracking_unaffected_by_rounding(model)
    try:
        yield
    except Obstructed as refusal:
        found = refusal.obstruction
        require_unaffected_by_rounding(model, found)
        hint = "" if found.reason == "rates" else where_hint_text(model)
        message = f"{line_text(reason(model, found))}\n{hint}{line_text(remedy(model, found))}"
        raise no_such_design(model, message, obstruction_data(model, found)) from None


def no_such_design(model: Model, why: str, obstruction: Mapping[str, Any]) -> Unsolvable:
    """Return a proved "no", with what it takes for granted of the plant."""
    return Unsolvable(with_caveats(f"No such design exists. {why}", model), obstruction)


def require_tracking_unaffected_by_rounding(model: Model) -> None:
    """Raise Undecided if rounding has changed whether the plant can track, which exact sampling never does."""
    if model.rounded_digits and model.structure.can_track != model.as_given.structure.can_track:
        truth = "can" if model.as_given.structure.can_track else "cannot"
        raise Undecided(
            f"The continuous plant {truth} track steps at any period, but sampling's {model.rounded_digits} digits do "
            "not keep that, so nothing can be proved of the sampled one. Sample a minimal realisation instead."
        )


def require_unaffected_by_rounding(model: Model, obstruction: Obstruction) -> None:
    """Raise Undecided if a "no" needs a zero that only sampling's digits may have put on the unit circle."""
    if obstruction.reason != "modes":
        return
    structure = model.structure.of_outputs(obstruction.outputs)
    doubtful = structure.count_doubtful(obstruction.modes) if isinstance(structure, SampledStructure) else 0
    if obstruction.needed - doubtful <= obstruction.allowed:
        marginal = line_text(notation.modes([mode for mode in obstruction.modes if mode.side is Side.BOUNDARY]))
        raise Undecided(
            f"Sampling's digits cannot tell whether the zeros at {marginal} are stable, which decides the answer. "
            f"`design` with {option('modes', 'fewest')} hides none of them, and works either way."
        )


def require_stable_without_rounding(model: Model, F: RealMatrix) -> None:
    """Raise Undecided unless a gain that stabilises the model is proved to stabilise the continuous plant too."""
    if not true_stability(model, F, as_rounded=True):
        raise Undecided(
            f"A design exists for the sampled plant as rounded to {model.rounded_digits} digits, but it could not be "
            "proved stable around the continuous plant, so it may owe its stability to that rounding."
        )


def start_refusal(model: Model, goal: Goal, outcome: Forced | Missed, searched: bool) -> Unsolvable | Undecided:
    """Put in words why no design was found for a start. `searched` says that the rates were free."""
    if isinstance(outcome, Forced):
        obstruction = impossibility_data(model, outcome)
        return no_such_design(model, line_text(forced_reason(model, outcome)), obstruction)
    failing = failures(model, outcome.shapes, [j for j, shape in enumerate(outcome.shapes) if not meets(shape, goal)])
    if searched:
        others = f" or {option('shape', 'non-overshooting')}" if goal == "monotonic" else ""
        return Undecided(
            f"The search found no rates for which this response is {goal}. This is no proof of impossibility. "
            f"The plain design fails in {failing}. Another {option('rate')}{others} may work."
        )
    finding = f"With these rates the response fails to be {goal} in {failing}."
    advice = f"Give {option('rate')} in place of {option('rates')}, to let them be searched for."
    if outcome.hopeless:
        obstruction = {"reason": "rates", "outputs": [model.outputs[j] for j in outcome.hopeless]}
        return no_such_design(model, f"{finding}\n{advice}", obstruction)
    return Undecided(f"{finding} This is no proof of impossibility: only one design was tried. {advice}")
