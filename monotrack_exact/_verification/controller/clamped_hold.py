"""A continuous plant between its samples, under a controller whose clamp acts at first and then lets go.

The samples with the clamp are enclosed one by one, from the continuous plant and not from its rounding. The clamp is
continuous, so a ball may straddle a limit. After them the loop is linear, once its inputs are proved to stay inside.
"""

from __future__ import annotations

from typing import NamedTuple

from flint import arb, arb_mat, ctx, fmpq

from ..._algebra.linear.matrix import Matrix, vstack
from ..._algebra.linear.rational import QQ
from ..._errors import Undecided
from ..._plant.hold import Hold
from ..loop.controller import Limits
from ..response.between_samples import HeldMotion, held_law
from ..response.trajectory import Trajectory

_BITS_PER_SAMPLE = 8
"""Balls widen at each step, whether or not the loop is stable. This many more bits for each sample allow for that."""


class Clamp(NamedTuple):
    """The `limits` act on the rows `demand` of (x; ξ; 1) for the first so many `samples`.

    The cut v − u reaches the controller's states through `to_states`. The plant gets v plus the `load`.
    """

    limits: Limits
    demand: Matrix
    to_states: Matrix
    load: Matrix
    samples: int


class ClampedMotion(HeldMotion):
    """The motion through a clamp. Making one raises Undecided unless the clamp provably lets go of this plant too."""

    def __init__(self, hold: Hold, trajectory: Trajectory, clamp: Clamp) -> None:
        super().__init__(hold, trajectory)
        with ctx.workprec(self.bits + _BITS_PER_SAMPLE * clamp.samples):
            clamped, state = _stepped(hold, trajectory, clamp)
        with ctx.workprec(self.bits):
            self._start += state - trajectory.start.enclosed()
            if not all(self._stays_inside(i, clamp) for i in range(len(clamp.limits))):
                raise Undecided("The clamp was not proved to let go of the continuous plant.")
        self._lead_in = clamped
        self.over_samples.cache_clear()

    def _stays_inside(self, index: int, clamp: Clamp) -> bool:
        low, high = (end + clamp.load[index, 0] for end in clamp.limits[index])
        size = self._rest.nrows()
        row = QQ.identity(size).row(size - len(clamp.limits) + index).enclosed()
        sides = (self.excess_at_samples(row * sign, arb(sign * end), fmpq(0)) for sign, end in ((1, high), (-1, low)))
        return all(side is not None and side.is_at_most(fmpq(0)) for side in sides)


def _stepped(hold: Hold, trajectory: Trajectory, clamp: Clamp) -> tuple[list[arb_mat], arb_mat]:
    """Enclose z at each clamped sample, and the loop's state after them."""
    inputs, order = len(clamp.limits), hold.order
    following, held = held_law(hold, trajectory)
    cut_to_z = vstack(QQ.zeros(order, inputs), QQ.identity(inputs)).enclosed()
    cut_to_states = arb_mat((hold.transition() * cut_to_z).tolist()[:order] + clamp.to_states.enclosed().tolist())
    demand, state, samples = clamp.demand.enclosed(), trajectory.start.enclosed(), []
    for _ in range(clamp.samples):
        with_one = arb_mat([*state.tolist(), [1]])
        demands = zip((demand * with_one).entries(), clamp.limits, strict=True)
        cut = arb_mat([[(low - u).max(0) + (high - u).min(0)] for u, (low, high) in demands])
        samples.append(held * with_one + cut_to_z * cut)
        state = following * with_one + cut_to_states * cut
    return samples, state
