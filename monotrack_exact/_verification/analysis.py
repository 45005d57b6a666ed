"""All that is proved about a loop and one step of it: stability, margins, shapes, settling and bounds on signals.

The trajectory knows the model's own matrices, and starts just after the step. An engineer also sees the jump that
feedthrough makes at the step and, on a sampled plant, the time between the samples. Every verdict that speaks for the
whole response is made here, and is True, False, or None where neither could be proved.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from flint import arb, ctx, fmpq

from .._algebra.linear.matrix import Matrix, vstack
from .._algebra.linear.rational import QQ
from .._algebra.numbers.balls import exact_value
from .._errors import ProofFailed, Undecided
from .._geometry.spectrum import Mode
from .._limits import ROUNDED_DIGITS
from .._plant.model import Model
from .._progress import stage
from .._signals.constants import Combination
from .._signals.extremes import supremum
from .._signals.positivity import is_ever_negative
from .._signals.signal import Signal
from .loop.closed_loop import ClosedLoop
from .loop.controller import LinearController
from .loop.unrounded import true_stability
from .margins.loop_margins import LoopMargins
from .response.between_samples import Enclosure
from .response.cones import GOALS, Goal, meets
from .response.held_step import HeldStep
from .response.jumps import Jump, jumps_of
from .response.shapes import Shape, all_of, none_of, shape_of
from .response.step_metrics import SETTLING_BAND, StepMetrics, settling_bound, step_metrics, unless_undecided
from .response.trajectory import Trajectory
from .verdicts.judgement import stabilises

VISIBLE_OVERSHOOT = fmpq(1, 10)
"""In percent of the step. Hidden modes show between samples, so there a shape is held to this and not to zero."""
VISIBLE_REVERSAL = VISIBLE_OVERSHOOT / 2
"""In percent, within one period. While the samples are monotonic, a reversal gains only from two periods."""
_BITS = 128
_AMPLIFICATION = 10**4
"""How much a short period can enlarge sampling's last digit in a steady state, where A_d − I is small."""


@dataclass(frozen=True)
class ReferenceStep:
    """From the plant's state `x0` to a constant `reference`.

    The controller is reset from the `estimate` of x0, by default x0 itself. The `disturbance` is a constant that is
    added to the plant's inputs.
    """

    x0: Matrix
    reference: Matrix
    estimate: Matrix | None = None
    disturbance: Matrix | None = None


@dataclass(frozen=True, eq=False)
class LoopAnalysis:
    """The `controller` around the `model`, without its clamps. Each figure is computed on first use.

    A figure is None where it could not be proved.

    A step is judged against its reference, from just after any jump. With `to_final_value` it is judged as a step
    response is in the textbooks: from the output's value before the step to its own final value. That takes a rational
    loop.
    """

    model: Model
    controller: LinearController
    step: ReferenceStep
    to_final_value: bool = False

    @staticmethod
    def of_unit_step(model: Model, controller: LinearController) -> LoopAnalysis:
        """Return the analysis of the step from rest to 1 in every reference."""
        step = ReferenceStep(QQ.zeros(model.system.n, 1), QQ.from_rows([[1]] * controller.reference_count))
        return LoopAnalysis(model, controller, step)

    @property
    def loop(self) -> ClosedLoop:
        return self.controller.loop(self.model.system)

    @cached_property
    def trajectory(self) -> Trajectory:
        controller, plant, step = self.controller, self.model.system, self.step
        motion = Trajectory(
            self.loop, controller.as_gain(plant)[1], step.x0, step.reference, disturbance=step.disturbance
        )
        if not controller.is_gain:
            motion = replace(motion, reset=controller.R, estimate=step.estimate)
            if step.disturbance:  # it reaches the controller's states too, through the feedthrough
                added = vstack(step.disturbance, QQ.zeros(controller.order, 1))
                motion = replace(motion, disturbance=added, feedthrough_loop=controller.feedthrough_loop(plant))
        if controller.has_impulse:
            motion = replace(motion, impulse=controller.impulse(plant) @ step.reference)
        if self.has_references:
            return motion
        return _against_final_values(replace(motion, reference=QQ.zeros(plant.p, 1), command=step.reference))

    @property
    def has_references(self) -> bool:
        """Whether r has an entry for each output. If not, the trajectory's errors are from the final values."""
        return self.step.reference.nrows == self.model.system.p

    @cached_property
    def judged(self) -> Trajectory:
        """The trajectory with the levels against which its outputs are judged as its `reference`."""
        return _against_final_values(self.trajectory) if self.to_final_value else self.trajectory

    # Stability and margins

    @cached_property
    def stable(self) -> bool | None:
        """Whether the loop is stable: around the continuous plant, if the model is a rounded sampling of that."""
        if self.cancelled_poles:
            return False
        return true_stability(self.model, self.loop.F, self.loop.stable)

    @property
    def cancelled_poles(self) -> tuple[Mode, ...]:
        """The unstable poles that the plant's transfer function lost to its own zeros, which a compensator cannot move.

        An integrator is left to a caveat, since algebra such as G/(1 + G) writes that twice all the time.
        """
        if not self.controller.is_compensator:
            return ()
        dc = self.model.as_given.system.dc
        return tuple(pole for pole in self.model.cancelled_unstable_poles if pole.root.rational != dc)

    @cached_property
    def is_stable_with_other_sign(self) -> bool:
        """Whether the loop is unstable, and is proved stable with −u in place of u."""
        return self.stable is False and self.is_stable_under(self.controller.negated())

    def is_stable_under(self, other: LinearController) -> bool:
        """Whether the same plant is proved stable under another controller, such as this one with the other sign."""
        if other.is_gain and not self.model.rounded_digits:
            return not self.cancelled_poles and stabilises(self.model.system, other.F)
        try:
            return bool(replace(self, controller=other).stable)
        except (ZeroDivisionError, ProofFailed):  # that loop is ill-posed, or its product form does not fit
            return False

    @cached_property
    def margins(self) -> LoopMargins:
        """The margins at each input of the model's matrices, which is what a saved file states."""
        return LoopMargins.of(self.model.system, self.controller)

    @property
    def true_margins(self) -> LoopMargins:
        """The same, but none at all if only the rounding of a sampled plant makes the loop stable."""
        if (self.model.rounded_digits or self.cancelled_poles) and self.stable is False:
            return replace(self.margins, is_refuted=True)
        return self.margins

    @property
    def disk_margins(self) -> tuple[arb, ...]:
        """The disk margin at each input, which is 0 if the loop is unstable."""
        sensitivities = self.margins.sensitivities
        return (
            tuple(sensitivity.disk for sensitivity in sensitivities)
            if sensitivities
            else (arb(0),) * self.model.system.m
        )

    def has_disk_margin(self, margin: fmpq) -> bool:
        """Whether every input has at least this disk margin, equality included."""
        return self.margins.sensitivities is not None and all(
            sensitivity.disk_is_at_least(margin) for sensitivity in self.margins.sensitivities
        )

    # Shapes

    @cached_property
    def shapes(self) -> tuple[Shape, ...]:
        """The shape of each error, at the samples if time is discrete."""
        if not self.model.rounded_digits:
            return self._shapes_as_rounded
        return tuple(map(self._without_faults_of_rounding, range(self.model.system.p)))

    @cached_property
    def _shapes_as_rounded(self) -> tuple[Shape, ...]:
        shapes = []
        for j in range(self.model.system.p):
            stage("Deciding the shapes", j + 1, self.model.system.p)
            shapes.append(self._shape_as_rounded(j))
        return tuple(shapes)

    def _shape_as_rounded(self, output: int) -> Shape:
        error = self.judged.errors[output]
        if self.to_final_value and not error.decays:  # there is no final value to pass
            return Shape(monotonic=False, overshoot=None, undershoot=None)
        if not (self.to_final_value and output in self.jumps):
            return shape_of(error)
        jump = self.jumps[output]
        return shape_of(error, error.constants.rational(jump.before - jump.reference))

    def _without_faults_of_rounding(self, output: int) -> Shape:
        """Return the output's shape, in which a fault that sampling's digits could have caused is undecided.

        Those digits can split a double pole into a complex pair, which overshoots by a minute amount.
        """
        shape = self._shapes_as_rounded[output]
        if not (shape.overshoot or shape.undershoot) or not self.judged.errors[output].decays:
            return shape
        metrics, least = self.metrics[output], float(self._rounding_noise)

        def confirmed(fault: bool | None, percent: float | None) -> bool | None:
            return None if fault and percent is not None and percent < least else fault

        overshoot = confirmed(shape.overshoot, metrics.overshoot_percent)
        undershoot = confirmed(shape.undershoot, metrics.undershoot_percent)
        return Shape(False if overshoot or undershoot else None, overshoot, undershoot)

    @property
    def _rounding_noise(self) -> fmpq:
        """The relative size of what sampling's digits can do to a double pole. Below it a verdict is withheld."""
        return fmpq(10) ** -((self.model.rounded_digits or ROUNDED_DIGITS) // 2)

    @cached_property
    def jumps(self) -> dict[int, Jump]:
        """The jump of each output that has feedthrough, or that an ideal derivative moves at once."""
        return jumps_of(self.model.system, self.judged)

    def has_shape(self, goal: Goal) -> bool | None:
        """Whether the loop is stable and every output has the shape, in its jump and between samples too."""
        outputs = range(self.model.system.p)
        at_samples = all_of([self.stable, *(self._keeps_shape_at_samples(j, goal) for j in outputs)])
        if at_samples is False:
            return False
        return all_of([at_samples, *(self.keeps_shape_between_samples(j, goal) for j in outputs)])

    @property
    def best_shape(self) -> Goal | None:
        """The strictest shape that is proved."""
        return next(filter(self.has_shape, GOALS), None)

    def _keeps_shape_at_samples(self, output: int, goal: Goal) -> bool | None:
        in_jump = self.jumps[output].keeps(goal) if output in self.jumps else True
        return all_of([meets(self.shapes[output], goal), in_jump])

    def keeps_shape_between_samples(self, output: int, goal: Goal) -> bool | None:
        """Whether the continuous output of a sampled plant departs from the shape by no visible amount."""
        if self.held is None:
            return True
        if not self.held.makes_step(output):
            return _is_at_most(self.held.excursion(output), VISIBLE_OVERSHOOT)
        # After a jump away from the reference there is further to go, but the step that was asked for is no larger.
        share = self._share_of_way(output)
        verdict = _is_at_most(self.held.overshoot(output), VISIBLE_OVERSHOOT * share)
        if goal == "non-overshooting" or verdict is False:
            return verdict
        return all_of([verdict, _is_at_most(self.held.reversal(output, VISIBLE_REVERSAL), VISIBLE_REVERSAL)])

    def _share_of_way(self, output: int) -> fmpq:
        """Return a lower bound on the step that was asked for, as a share of the way that is left after the jump."""
        jump = self.jumps.get(output)
        if jump is None or not jump.backwards:
            return fmpq(1)
        with ctx.workprec(_BITS):
            return exact_value((self.step_sizes[output] / abs(jump.after - jump.reference)).lower())

    @cached_property
    def held(self) -> HeldStep | None:
        """The step between the samples, or None if the plant was not sampled."""
        origin = self.model.origin
        return None if origin is None else HeldStep(origin.hold, self.trajectory, max(self.step_sizes))

    # Settling and the other figures of a step

    @cached_property
    def step_sizes(self) -> tuple[fmpq, ...]:
        """For each output |r − C x0|, or the largest of those if its own is 0."""
        steps = self.judged.reference - self.model.system.C @ self.trajectory.x0
        sizes = [abs(step) for step in steps.entries()]
        return tuple(size or max(sizes) for size in sizes)

    @cached_property
    def metrics(self) -> tuple[StepMetrics, ...]:
        """The figures of `step_info` for each output. Discrete times count samples."""
        motion, metrics = self.judged, []
        before = self.model.system.C @ motion.x0
        for j, (error, shape) in enumerate(zip(motion.errors, self._shapes_as_rounded, strict=True)):
            stage("Measuring the steps", j + 1, len(motion.errors))
            metrics.append(
                step_metrics(
                    motion.outputs[j], shape if error.decays else None, before[j, 0] if self.to_final_value else None
                )
            )
        return tuple(metrics)

    @cached_property
    def settling_times(self) -> tuple[fmpq | None, ...]:
        """For a loop that tracks, a time from which each error stays in its band, between samples too.

        It is a close upper bound in continuous time, and else a whole number of samples.
        """
        times = list(self.settling_times_at_samples)
        for j, time in enumerate(times):
            if self.held and time is not None:
                band = self._settling_band(j)
                times[j] = None if band is None else self.held.settling_sample(j, band, int(time))
        return tuple(times)

    @cached_property
    def settling_times_at_samples(self) -> tuple[fmpq | None, ...]:
        def bound(output: int) -> fmpq | None:
            error = self.judged.errors[output]
            if not error.order:
                return fmpq(0)
            band = self._settling_band(output)
            return None if band is None else settling_bound(error, band)

        return tuple(unless_undecided(partial(bound, j)) for j in range(self.model.system.p))

    def settles_by(self, time: fmpq) -> bool | None:
        """Whether every error stays in its band from this time on."""
        if any(own is not None and own > time for own in self.settling_times_at_samples):
            return False
        verdicts: list[bool | None] = []
        for j, own in enumerate(self.settling_times):
            if own is not None and own <= time:
                verdicts.append(True)
            elif self.held and (band := self._settling_band(j)):
                verdicts.append(None if own is None else self.held.stays_in_band(j, band, int(time)))
            else:
                verdicts.append(None)
        return all_of(verdicts)

    def _settling_band(self, output: int) -> Combination | None:
        """Return 2% of the output's step, or of the error that its jump leaves if that is less but not 0.

        It is in the error's own constants. None says that no output makes a step, so that nothing sets a scale.
        """
        error = self.judged.errors[output]
        step = error.constants.rational(self.step_sizes[output])
        sign = unless_undecided(partial(error.constants.sign, error.initial))
        if sign:
            start = [x * sign for x in error.initial]
            excess = unless_undecided(partial(error.constants.sign, [a - b for a, b in zip(start, step, strict=True)]))
            if not any(step) or excess == -1:
                return [x * SETTLING_BAND for x in start]
        return [x * SETTLING_BAND for x in step] if any(step) else None

    # Bounds on signals

    @cached_property
    def peak_inputs(self) -> tuple[arb | None, ...]:
        """The supremum of each |u_i|, which is infinite if u_i has an impulse."""
        peaks = []
        for i, signal in enumerate(self.trajectory.inputs):
            stage("Bounding the inputs", i + 1, self.model.system.m)
            has_impulse = self.trajectory.impulse is not None and self.trajectory.impulse[i, 0]
            peaks.append(arb.pos_inf() if has_impulse else unless_undecided(partial(supremum, signal)))
        return tuple(peaks)

    @cached_property
    def largest_errors(self) -> tuple[arb | None, ...]:
        """The supremum of each |y_j − r_j|, at the samples if time is discrete."""
        return tuple(map(self.largest_error, range(self.model.system.p)))

    def largest_error(self, output: int) -> arb | None:
        return unless_undecided(partial(supremum, self.trajectory.errors[output]))

    @cached_property
    def within_limits(self) -> list[bool | None]:
        """Whether each input keeps to the controller's limits, so that no clamp acts. Empty if it has none."""
        return self.inputs_within(self.controller.limits or ())

    def inputs_within(self, limits: Sequence[tuple[fmpq, fmpq]]) -> list[bool | None]:
        """Whether each input keeps between its two ends for all time."""
        return [self._input_within(i, low, high) for i, (low, high) in enumerate(limits)]

    def _input_within(self, index: int, low: fmpq, high: fmpq) -> bool | None:
        """Whether one input keeps between two ends. It is None where that may rest on sampling's digits."""
        signal, digits = self.trajectory.inputs[index], self.model.rounded_digits
        verdict = stays_within(signal, low, high, self.peak_inputs[index])
        if self.held and digits and digits < ROUNDED_DIGITS:
            # Few digits can move a transient visibly, so the continuous plant has the last word.
            return verdict if verdict == self.held.input_within(index, low, high) else None
        return None if digits and self._rests_next_to(signal, low, high) else verdict

    def _rests_next_to(self, signal: Signal, low: fmpq, high: fmpq) -> bool:
        """Whether a signal's steady value misses one of the ends by no more than sampling's digits can explain."""
        with ctx.workprec(4 * _BITS):
            gaps = (abs(signal.constants.ball(signal.constant_term) - end) for end in (low, high))
            return any(0 < gap < (high - low) * self._rounding_noise**2 * _AMPLIFICATION for gap in gaps)


def _against_final_values(motion: Trajectory) -> Trajectory:
    """Return the same motion with each output's final value as its reference. An output with none keeps its own."""
    levels = motion.reference.entries()
    for j, output in enumerate(motion.outputs):
        if output.plus(output.constant_term, -1).decays:
            levels[j], *irrational = output.constant_term
            if any(irrational):
                raise Undecided("The final value is irrational. Give the gain in decimals.")
    reference = QQ.matrix(len(levels), 1, levels)
    if reference == motion.reference:
        return motion
    return replace(motion, reference=reference, command=motion.command or motion.reference)


def stays_within(signal: Signal, low: fmpq, high: fmpq, peak: arb | None) -> bool | None:
    """Whether a signal keeps between two ends. Its `peak`, the supremum of its size, often settles that at once."""
    if peak is not None and peak < min(-low, high):
        return True
    if peak is not None and peak > max(-low, high):
        return False
    one = signal.constants.rational(fmpq(1))
    return none_of([is_ever_negative(signal.plus(one, -low)), is_ever_negative((signal * -1).plus(one, high))])


def _is_at_most(enclosure: Enclosure | None, limit: fmpq) -> bool | None:
    return None if enclosure is None else enclosure.is_at_most(limit)
