"""The proved figures of a loop behind a reference filter, beside what is required of its step from rest."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

from flint import arb, ctx, fmpq

from ..._algebra.linear.matrix import Matrix, vstack
from ..._algebra.linear.rational import QQ
from ..._plant.model import Model
from ..._progress import stage
from ..analysis import VISIBLE_OVERSHOOT, VISIBLE_REVERSAL, LoopAnalysis, ReferenceStep
from ..controller.reference_filter import ReferenceFilter, filtered
from ..loop.controller import LinearController
from ..response.held_step import HeldStep
from ..response.shapes import all_of
from ..response.step_metrics import SETTLING_BAND
from .check import Requirements
from .filtered_step import Course, FilteredStep, loop_from_reference
from .inequalities import Inequality, lasting_inequalities
from .signal_limits import SignalLimit, held_within, touched_ends

_BITS = 192


@dataclass(frozen=True, eq=False)
class FilterCheck:
    """The `feedback` is rational and stabilises the model. The filter is stable, and the step is from rest."""

    model: Model
    feedback: LinearController
    reference_filter: ReferenceFilter
    required: Requirements

    @cached_property
    def step(self) -> FilteredStep:
        system = self.model.system
        limited_states = [limit.position for limit in self.required.limits or () if limit.position < system.n]
        positions = (*limited_states, *range(system.n, system.n + system.p + system.m))
        loop = loop_from_reference(system, self.reference_filter.receiver(self.feedback))
        return FilteredStep(loop, self.reference_filter, self.required.reference, positions)

    def output(self, index: int) -> Course:
        return self.step.course(self.model.system.n + index)

    def input(self, index: int, of_slope: bool = False) -> Course:
        return self.step.course(self.model.system.n + self.model.system.p + index, of_slope)

    @cached_property
    def unproved(self) -> str | None:
        """The name of the first requirement that is missed or undecided, or None if all are proved."""
        required, system = self.required, self.model.system
        if [self.output(j).rest for j in range(system.p)] != required.reference.entries():
            return "reference"
        inequalities = lasting_inequalities(system, required)
        for count, inequality in enumerate(inequalities):
            stage("Proving the filtered step", count, len(inequalities))
            if not self.holds(inequality):
                return inequality.requirement
        if self.held and not all(map(self._keeps_shape_between_samples, range(system.p))):
            return "shape"
        if self.held and not all(map(self._keeps_limit_between_samples, required.limits or ())):
            return "limits"
        if self.settling_time is None or (required.settling_time and self.settling_time > required.settling_time):
            return "settling_time"
        return None

    def holds(self, inequality: Inequality) -> bool | None:
        """Whether an inequality holds at all times, or at all samples."""
        position, sign = inequality.position, inequality.sign
        if inequality.of_slope and not self.model.system.discrete and sign * self.step.course(position).start > 0:
            return False  # a jump at the step has an infinite slope
        return self.step.course(position, inequality.of_slope).is_at_most(inequality.level, sign)

    @cached_property
    def step_sizes(self) -> list[fmpq]:
        """For each output the size of its step, or the largest if its own is 0."""
        sizes = [abs(reference) for reference in self.required.reference.entries()]
        return [size or max(sizes) for size in sizes]

    @cached_property
    def settling_times(self) -> list[fmpq | None]:
        """For each output a time from which it stays within 2% of its step, between samples too."""
        times = []
        for j, size in enumerate(self.step_sizes):
            band = SETTLING_BAND * size
            time = self.output(j).settling_time(band)
            if self.held and time is not None:
                time = self.held.settling_sample(j, [band], int(time))
            times.append(time)
        return times

    @property
    def settling_time(self) -> fmpq | None:
        """That of the slowest output."""
        return None if None in self.settling_times else max(time or fmpq(0) for time in self.settling_times)

    # Between the samples

    @cached_property
    def held(self) -> HeldStep | None:
        """The step between the samples, or None if the plant was not sampled.

        Once the step has reached every tap, the taps act as their sum. Until then the loop gets their partial sums.
        """
        if self.model.origin is None:
            return None
        system, step = self.model.system, ReferenceStep(self.required.x0, self.required.reference)
        *partial_sums, whole = accumulate(self.reference_filter.taps)
        later = filtered(self.feedback, replace(self.reference_filter, taps=(whole,)), system)
        G: Matrix = self.reference_filter.receiver(self.feedback).as_gain(system)[1].expand()
        tail_at_rest = QQ.zeros(later.order - self.feedback.order, 1)
        lead_in = tuple(vstack(G @ (taps @ step.reference), tail_at_rest) for taps in partial_sums)
        trajectory = LoopAnalysis(self.model, later, step).trajectory
        return HeldStep(self.model.origin.hold, trajectory, max(self.step_sizes), lead_in)

    def _keeps_shape_between_samples(self, output: int) -> bool | None:
        assert self.held is not None
        departure = self.held.overshoot(output) or self.held.excursion(output)
        verdict = departure.is_at_most(VISIBLE_OVERSHOOT) if departure else None
        if not verdict or self.required.shape != "monotonic" or not self.held.makes_step(output):
            return verdict
        reversal = self.held.reversal(output, VISIBLE_REVERSAL)
        return all_of([verdict, reversal.is_at_most(VISIBLE_REVERSAL) if reversal else None])

    def _keeps_limit_between_samples(self, limit: SignalLimit) -> bool | None:
        if self.held is None or self.held.motion is None:
            return None
        return held_within(self.held.motion, self.model, limit, self.touched_ends(limit))

    def touched_ends(self, limit: SignalLimit) -> list[fmpq]:
        """Return the ends of its range that a signal starts or rests on."""
        with ctx.workprec(_BITS):
            return touched_ends(limit, [arb(0), arb(self.step.course(limit.position).rest)])
