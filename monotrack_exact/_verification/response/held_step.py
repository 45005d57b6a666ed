"""The figures of a step on a sampled plant, for its continuous outputs: overshoot, reversal, excursion and settling."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property, partial

from flint import arb, arb_mat, ctx, fmpq

from ..._algebra.linear.matrix import Matrix
from ..._algebra.linear.rational import QQ
from ..._plant.hold import Hold
from ..._progress import stage
from ..._signals.constants import Combination
from .between_samples import Enclosure, HeldMotion, greater, widened
from .shapes import all_of
from .step_metrics import unless_undecided
from .trajectory import Trajectory

_PERCENT = 100
_MOST_DOUBLINGS = 24
"""Of the samples by which an output may settle later between its samples than at them."""


@dataclass(frozen=True, eq=False)
class HeldStep:
    """The `trajectory` gives the samples. A figure is None unless the loop is proved stable around the `hold`.

    Figures are in percent of an output's step, which goes from y(0) to the limit of the samples. If the output jumps
    to that limit, the jump is its step. An output with no step at all is measured against `largest_step`.

    The pushes of a `lead_in` replace the trajectory's own at the first samples. A step then starts before any jump.
    """

    hold: Hold
    trajectory: Trajectory
    largest_step: fmpq
    lead_in: tuple[Matrix, ...] = ()
    _reversals: dict[tuple[int, fmpq], Enclosure | None] = field(default_factory=dict)

    def __reduce__(self) -> tuple[type[HeldStep], tuple[Hold, Trajectory, fmpq, tuple[Matrix, ...]]]:
        return HeldStep, (self.hold, self.trajectory, self.largest_step, self.lead_in)

    @cached_property
    def motion(self) -> HeldMotion | None:
        if not self.trajectory.loop.stable:
            return None
        return unless_undecided(partial(HeldMotion, self.hold, self.trajectory, self.lead_in))

    def makes_step(self, output: int) -> bool:
        return self._steps[output] is not None

    @cached_property
    def _steps(self) -> list[Combination | None]:
        """Each output's step, in its own constants, where that is proved not to be 0."""
        before = self.hold.sampled_output_rows.columns(range(self.hold.order)) @ self.trajectory.x0
        steps: list[Combination | None] = []
        for j, output in enumerate(self.trajectory.outputs):
            step = None
            # The step starts just after any jump, unless the jump is all that there is.
            before_jump = output.constants.rational(before[j, 0])
            for start in [before_jump] if self.lead_in else [output.initial, before_jump]:
                change = [end - begin for end, begin in zip(output.constant_term, start, strict=True)]
                if unless_undecided(partial(output.constants.sign, change)):
                    step = change
                    break
            steps.append(step)
        return steps

    def overshoot(self, output: int) -> Enclosure | None:
        """Enclose how far an output that makes a step gets beyond its limit."""
        return self._departures[output] if self.makes_step(output) else None

    def excursion(self, output: int) -> Enclosure | None:
        """Enclose how far an output that makes no step gets from its limit, to either side."""
        return None if self.makes_step(output) else self._departures[output]

    @cached_property
    def _departures(self) -> list[Enclosure | None]:
        if (motion := self.motion) is None:
            return [None] * self.hold.system.p
        found = []
        for j, step in enumerate(self._steps):
            stage("Looking between the samples", j + 1, len(self._steps))
            with ctx.workprec(motion.bits):
                if step is not None:
                    found.append(motion.excess(*self._in_percent(j, self._ball(j, step))))
                elif self.largest_step:
                    sizes = arb(self.largest_step), arb(-self.largest_step)
                    found.append(greater(*(motion.excess(*self._in_percent(j, size)) for size in sizes)))
                else:
                    found.append(None)
        return found

    def reversal(self, output: int, enough: fmpq) -> Enclosure | None:
        """Enclose how far an output moves against its step within a period, up to and with the next sample.

        The enclosure is only narrow enough to tell whether that is more than `enough` percent.
        """
        motion, step = self.motion, self._steps[output]
        if motion is None or step is None:
            return None
        if (output, enough) not in self._reversals:
            with ctx.workprec(motion.bits):
                size = self._ball(output, step)
                row, _ = self._in_percent(output, size)
                found = motion.fall(row, enough, jumps=not self.hold.system.D.row(output).is_zero())
                if found and self.hold.reading_times()[output]:
                    found = widened(found, self._last_past_value(output) * _PERCENT / size - motion.at_start(row))
            self._reversals[output, enough] = found
        return self._reversals[output, enough]

    def _last_past_value(self, output: int) -> fmpq:
        """Return the last value that a delayed output shows before the plant's own motion reaches it."""
        newest = next(state for state in self.hold.delay_states if state[1:] == ("output", output, 1))
        return fmpq(self.trajectory.x0[newest.position, 0])

    def stays_in_band(self, output: int, band: Combination, since: int) -> bool | None:
        """Whether the output stays within `band` of its limit from this sample on."""
        if (motion := self.motion) is None:
            return None
        with ctx.workprec(motion.bits):
            size, whole = self._ball(output, band), fmpq(_PERCENT)
            delay = self.hold.dead_time.output_delays[output] if self.hold.dead_time else fmpq(0)
            sides = [motion.excess(*self._in_percent(output, x), whole, since, delay) for x in (size, -size)]
        return all_of([None if side is None else side.is_at_most(whole) for side in sides])

    def settling_sample(self, output: int, band: Combination, earliest: int) -> fmpq | None:
        """Return the first sample, from `earliest` on, from which the output is proved to stay within `band`."""
        if self.motion is None:
            return None
        too_early = earliest - 1
        for doublings in range(_MOST_DOUBLINGS):
            late_enough = too_early + 2**doublings
            if self.stays_in_band(output, band, late_enough):
                break
            too_early = late_enough
        else:
            return None
        while late_enough - too_early > 1:
            middle = (too_early + late_enough) // 2
            if self.stays_in_band(output, band, middle):
                late_enough = middle
            else:
                too_early = middle
        return fmpq(late_enough)

    def input_within(self, index: int, low: fmpq, high: fmpq) -> bool | None:
        """Whether what reaches an input of the continuous plant keeps between two ends."""
        if (motion := self.motion) is None:
            return None
        order, scale = self.hold.order, _PERCENT / (high - low)
        with ctx.workprec(motion.bits):
            row = (QQ.selector(order + self.hold.system.m, [order + index]).T * scale).enclosed()
            above = motion.excess_at_samples(row, arb(high * scale), fmpq(0))
            below = motion.excess_at_samples(-row, arb(-low * scale), fmpq(0))
        return all_of([None if side is None else side.is_at_most(fmpq(0)) for side in (above, below)])

    def _ball(self, output: int, value: Combination) -> arb:
        return self.trajectory.outputs[output].constants.ball(value)

    def _in_percent(self, output: int, size: arb) -> tuple[arb_mat, arb]:
        """Return the output's row on the hold's w, and its limit, both in percent of `size`."""
        scale, limit = _PERCENT / size, self._ball(output, self.trajectory.outputs[output].constant_term)
        return self.hold.output_rows.row(output).enclosed() * scale, limit * scale
