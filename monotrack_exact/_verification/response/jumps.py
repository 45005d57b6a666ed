"""The jump that feedthrough or an ideal derivative makes in an output at the instant of a step."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from flint import arb, ctx, fmpq

from ..._algebra.numbers.algebraic import sign
from ..._geometry.system import System
from ..._signals.signal import Signal
from .cones import Goal
from .shapes import none_of
from .step_metrics import unless_undecided
from .trajectory import Trajectory

_BITS = 512


@dataclass(frozen=True)
class Jump:
    """The output goes at once from `before` to `after`. The input counts as 0 until then, so `before` is C x0.

    `beyond`: it passes its reference, or leaves it if it was there. `backwards`: it moves away from the reference.
    Each is proved, or is None.
    """

    before: fmpq
    after: arb
    reference: fmpq
    beyond: bool | None
    backwards: bool | None

    def keeps(self, goal: Goal) -> bool | None:
        """Whether the jump is in keeping with this shape."""
        return none_of([self.beyond, self.backwards] if goal == "monotonic" else [self.beyond])

    @property
    def percent(self) -> arb | None:
        """How far it lands outside the way from `before` to the reference, in percent of that. None without a step."""
        if self.before == self.reference:
            return None
        with ctx.workprec(_BITS):
            way = (self.after - self.before) / (self.reference - self.before)
            if self.beyond:
                return 100 * (way - 1)
            return -100 * way if self.backwards else arb(0)


def jumps_of(plant: System, trajectory: Trajectory) -> dict[int, Jump]:
    """Return the jump of each output that has feedthrough, or that an impulse in the input moves."""
    before = plant.C @ trajectory.x0
    kicked = plant.C @ trajectory.start.rows(range(plant.n)) - before
    return {
        j: _jump(before[j, 0], trajectory.reference[j, 0], trajectory.errors[j])
        for j in range(plant.p)
        if kicked[j, 0] or not plant.D.row(j).is_zero()
    }


def _jump(before: fmpq, reference: fmpq, error: Signal) -> Jump:
    constants = error.constants
    side = sign(before - reference)
    change = [x - y for x, y in zip(error.initial, constants.rational(before - reference), strict=True)]
    landing_side, direction = (unless_undecided(partial(constants.sign, x)) for x in (error.initial, change))
    beyond = None if landing_side is None else landing_side not in (0, side)
    backwards = None if direction is None else direction != 0 and direction == side
    with ctx.workprec(_BITS):
        return Jump(before, constants.ball(error.initial) + reference, reference, beyond, backwards)
