"""Stability and shape of a loop that is sampled, or whose entries are not rational in the parameters.

There are no critical polynomials here. Each verdict comes from Taylor models over a closed box.
"""

from __future__ import annotations

from collections.abc import Sequence

from flint import ctx

from ..._algebra.boxes.pieces import Box, Point, Work
from ..._algebra.boxes.taylor import Taylor, charpoly_by_minors
from ..._algebra.functions.expression import NotRational
from ..._algebra.functions.formula_field import FormulaField, Swell
from ..._algebra.numbers.balls import proved_sign
from ..._algebra.numbers.stability_region import Region
from ..._errors import Undecided
from ..._progress import stage
from ..margins.uncertain_loop import in_half_plane
from ..response.cones import Goal
from ..response.shapes import all_of
from .enclosed_signal import EnclosedSignal, is_exactly_zero
from .exact_questions import ExactShape, ExactStability
from .question import Question, Refuted
from .transient import MODEL_BITS, cost_of_sign, sign_on_box
from .varied_loop import ClosedStep, ExactEntries, LowOrderModels, OutputStep, VariedLoop, moves_plant, unanimous


class EnclosedQuestion(Question):
    """A question that `on_box` answers."""

    def __init__(self, size: int, work: Work) -> None:
        super().__init__(work)
        self.models = LowOrderModels(size, work)

    def on_box(self, box: Box) -> bool | None:
        """Return the verdict on a closed box."""
        raise NotImplementedError

    def on_part(self, box: Box, sample: Point) -> bool | None:
        try:
            with ctx.workprec(MODEL_BITS):
                return self.on_box(box)
        except ZeroDivisionError:  # the loop may be ill posed in the box
            return None


class EnclosedLoopQuestion(EnclosedQuestion):
    """The loop is stable, and if there is a `goal`, every output's step has that shape."""

    def __init__(self, loop: VariedLoop, goal: Goal | None, work: Work) -> None:
        super().__init__(len(loop.uncertain.names), work)
        self._loop, self._goal = loop, goal

    def on_box(self, box: Box) -> bool | None:
        return unanimous(map(self._on_step, self._loop.enclosed(box, self.models)))

    def _on_step(self, step: ClosedStep) -> bool | None:
        characteristic, discrete = charpoly_by_minors(step.system.A), step.system.discrete
        verdicts = [has_stable_roots(characteristic, discrete)]
        if self._goal is None or verdicts[0] is False:
            return verdicts[0]
        for output in step.outputs(characteristic):
            # A "no" is right only where the loop is stable, and elsewhere there is no shape anyway.
            verdicts.append(self._has_shape(output, discrete))
            if verdicts[-1] is False:
                return False
        return all_of(verdicts)

    def _has_shape(self, output: OutputStep, discrete: bool) -> bool | None:
        slope = [self.models(c) for c in output.slope]
        if all(map(is_exactly_zero, slope)):
            return True
        direction = proved_sign(output.size.range)
        if not direction:
            return None
        jump: bool | None = True
        if self._goal == "monotonic" and not is_exactly_zero(output.jump):
            jump = {1: True, 0: None, -1: False}[direction * proved_sign(output.jump.range)]
        numerator = slope if self._goal == "monotonic" else output.remaining
        self.work.spend(cost_of_sign(len(slope), self.models.size))
        signal = EnclosedSignal.of([c * direction for c in numerator], output.characteristic, self.models, discrete)
        return all_of([jump, sign_on_box(signal).never_negative])


def loop_question(loop: VariedLoop, goal: Goal | None, work: Work) -> Question:
    """Return the question whether the loop is stable and has the shape: the exact one, if its entries allow that."""
    if loop.uncertain.has_cancelled_pole:
        if moves_plant(loop.uncertain):
            raise Undecided("The plant's transfer function cancels an unstable pole, which these parameters may move.")
        return Refuted(work)
    entries = ExactEntries(FormulaField(loop.uncertain.names))
    stage("Closing the loop in its parameters")
    try:
        step = loop.exactly(entries)
        stage("Finding the critical polynomials")
        divisors = entries.divisors
        question = ExactShape(step, divisors, goal, work) if goal else ExactStability.of_loop(step, divisors, work)
    except (NotRational, Swell):
        return EnclosedLoopQuestion(loop, goal, work)
    question.has_rounded = entries.has_rounded
    return question


def has_stable_roots(monic: Sequence[Taylor], discrete: bool) -> bool | None:
    """Return Routh's verdict for all the points of a box, on a polynomial in s or in z − 1."""
    coefficients = in_half_plane(monic, discrete)
    if any(c.range <= 0 for c in coefficients):
        return False
    if not all(c.range > 0 for c in coefficients):
        return None
    for pivot in Region.HALF_PLANE.routh_column(coefficients):
        if not pivot.range > 0:
            return False if pivot.range <= 0 else None
    return True
