"""The zero-order hold. For w = (x; u) and a held input, w' = M w with M = [A B; 0 0], so exp(M T) = [A_d B_d; 0 I].

With dead time, w = (x; v), where v holds what reaches each tap. A tap whose delay is d T + f, with 0 ≤ f < T, switches
from u[k − d − 1] to u[k − d] at the time f within the period. By superposition, within the period

    w(t) = exp(M t) w(0) + Σ exp(M (t − f)) (the jump of w at f),    over the switchings with f ≤ t.

An output whose delay is d T − θ, with 0 ≤ θ < T, is read off w(θ), and then waits for d samples. So the sampled plant
is exactly a finite one. Its state is x and then the `delay_states`, and z stands for that state followed by u[k].
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import pairwise
from operator import add
from typing import NamedTuple, TypeAlias

from flint import arb_mat, fmpq

from .._algebra.linear.matrix import Matrix, Scalar, hstack, vstack
from .._algebra.linear.rational import QQ
from .._errors import InputError
from .._geometry.system import System
from .._limits import MAX_STATES
from .dead_time import DeadTime, DelayState, SignalKind, chains

Exponential: TypeAlias = Callable[[Matrix], Matrix]
"""Takes M t to exp(M t), exactly or in whatever approximation."""


class Phase(NamedTuple):
    """A part of the period in which no tap switches and no output is read."""

    start: fmpq
    end: fmpq


@dataclass(frozen=True)
class Hold:
    """A continuous `system`, over any field, whose input is held for each `period`. Its `dead_time` is rational.

    The `kept` states come first among the delay states, whether this dead time needs them or not.
    """

    system: System
    period: fmpq
    dead_time: DeadTime | None = None
    kept: tuple[DelayState, ...] = ()

    # The motion within a period

    @cached_property
    def _delays(self) -> DeadTime:
        return self.dead_time or DeadTime.none(self.system, fmpq(0))

    @cached_property
    def tapped(self) -> System:
        """The continuous system from v to the outputs before their delays."""
        return self.dead_time.tapped(self.system) if self.dead_time else self.system

    @cached_property
    def dynamics(self) -> Matrix:
        """M."""
        return held_input_dynamics(self.tapped.A, self.tapped.B)

    @cached_property
    def generator(self) -> Matrix:
        """M T, whose exponential takes w through a period in which no tap switches."""
        return self.dynamics * self.period

    @property
    def output_rows(self) -> Matrix:
        """[C D], which reads the outputs off w, before their delays."""
        return hstack(self.tapped.C, self.tapped.D)

    @cached_property
    def _tap_samples(self) -> list[int]:
        """The d of each tap."""
        return [int((delay / self.period).floor()) for delay in self._delays.tap_delays]

    @cached_property
    def output_samples(self) -> list[int]:
        """The d of each output."""
        return [int((delay / self.period).ceil()) for delay in self._delays.output_delays]

    def switching_times(self, delays: DeadTime | None = None) -> list[Scalar]:
        """Return the f of each tap, for the hold's own delays or for others that have the same whole samples."""
        pairs = zip((delays or self._delays).tap_delays, self._tap_samples, strict=True)
        return [delay - samples * self.period for delay, samples in pairs]

    def reading_times(self, delays: DeadTime | None = None) -> list[Scalar]:
        """Return the θ of each output, for the hold's own delays or for others that have the same whole samples."""
        pairs = zip((delays or self._delays).output_delays, self.output_samples, strict=True)
        return [-(delay - samples * self.period) for delay, samples in pairs]

    @cached_property
    def phases(self) -> tuple[Phase, ...]:
        """The parts of the period, in order. There is one, unless a delay has a part of a sample."""
        times = sorted({fmpq(0), *self.switching_times(), *self.reading_times(), self.period})
        return tuple(Phase(*ends) for ends in pairwise(times))

    def motion_at(self, time: fmpq) -> arb_mat:
        """Enclose w at a time from 0 to T, just after any switching, as a matrix on z."""
        switchings = self.switching_times()
        parts = [(time, self._start), *((time - switchings[g], jump) for g, jump in self._jumps_by(time).items())]
        terms = ((self.dynamics * duration).enclosed().exp() * rows.enclosed() for duration, rows in parts)
        return reduce(add, terms)

    def outputs_at(self, time: fmpq) -> arb_mat:
        """Enclose the outputs before their delays, at a time from 0 to T, as a matrix on z."""
        outputs: arb_mat = self.output_rows.enclosed() * self.motion_at(time)
        return outputs

    def taps_at(self, time: fmpq) -> Matrix:
        """Return v at a time from 0 to T, just after any switching, as a rational matrix on z."""
        return sum(self._jumps_by(time).values(), self._start).rows(range(self.system.n, self.dynamics.nrows))

    @cached_property
    def _start(self) -> Matrix:
        """w(0) as a matrix on z."""
        ages = [d + 1 if f else d for d, f in zip(self._tap_samples, self.switching_times(), strict=True)]
        taps = [self._position("input", tap.input, age) for tap, age in zip(self._delays.taps, ages, strict=True)]
        return QQ.selector(self._width, [*range(self.system.n), *taps]).T

    def _jumps_by(self, time: fmpq) -> dict[int, Matrix]:
        """Return the jump of w, as a matrix on z, for each tap that has switched by this time."""
        jumps = {}
        for g, (tap, switching) in enumerate(zip(self._delays.taps, self.switching_times(), strict=True)):
            if 0 < switching <= time:
                row, age = self.system.n + g, self._tap_samples[g]
                new, old = (self._position("input", tap.input, each) for each in (age, age + 1))
                jumps[g] = QQ.sparse(*self._start.shape, {(row, new): 1, (row, old): -1})
        return jumps

    # The sampled plant

    @cached_property
    def delay_states(self) -> tuple[DelayState, ...]:
        """The states of the sampled plant that follow x."""
        lengths = [0] * self.system.m
        for tap, delay in zip(self._delays.taps, self._delays.tap_delays, strict=True):
            lengths[tap.input] = max(lengths[tap.input], int((delay / self.period).ceil()))
        if self.system.n + sum(lengths) + sum(self.output_samples) > MAX_STATES:
            raise InputError(f"with a state for each sample of delay there are over {MAX_STATES}, which is the limit")
        known = {(state.kind, state.signal, state.age) for state in self.kept}
        needed = chains(0, lengths, self.output_samples)
        further = [state for state in needed if (state.kind, state.signal, state.age) not in known]
        return tuple(state._replace(position=k) for k, state in enumerate([*self.kept, *further], self.system.n))

    @property
    def order(self) -> int:
        """The number of states of the sampled plant."""
        return self.system.n + len(self.delay_states)

    @property
    def _width(self) -> int:
        return self.order + self.system.m

    @cached_property
    def _positions(self) -> dict[tuple[SignalKind, int, int], int]:
        return {(state.kind, state.signal, state.age): state.position for state in self.delay_states}

    def _position(self, kind: SignalKind, signal: int, age: int) -> int:
        """Return where z holds a signal of this age. Only an input may have the age 0."""
        return self._positions[kind, signal, age] if age else self.order + signal

    @cached_property
    def _shifts(self) -> Matrix:
        """The part of [A_d B_d] that only passes a value down a chain."""
        passed = (state for state in self.delay_states if state.kind == "input" or state.age > 1)
        ones = {(state.position, self._position(state.kind, state.signal, state.age - 1)): 1 for state in passed}
        return QQ.sparse(self.order, self._width, ones)

    @cached_property
    def _newest_outputs(self) -> list[DelayState]:
        return [state for state in self.delay_states if state.kind == "output" and state.age == 1]

    @cached_property
    def sampled_output_rows(self) -> Matrix:
        """[C_d D_d], which reads the outputs at the samples off z. No exponential enters it."""
        rows = (self.output_rows @ self._start).tolist()
        for i, samples in enumerate(self.output_samples):
            if samples:
                rows[i] = QQ.selector(self._width, [self._position("output", i, samples)]).entries()
        return self.system.field.from_rows(rows)

    def transition(self) -> arb_mat:
        """Enclose [A_d B_d] at the working precision."""
        rows = self._shifts.enclosed().tolist()
        rows[: self.system.n] = self.motion_at(self.period).tolist()[: self.system.n]
        for state in self._newest_outputs:
            rows[state.position] = self.outputs_at(self.reading_times()[state.signal]).tolist()[state.signal]
        return arb_mat(rows)

    def motion_over_field(
        self, time: fmpq, actual_time: Scalar, exponential: Exponential, actual: DeadTime | None = None
    ) -> Matrix:
        """Return w at a time from 0 to T, just after any switching, as a matrix on z over the system's field.

        `time` tells which taps have switched, and `actual_time` is that time for the `actual` delays.
        """
        switchings = self.switching_times(actual)

        def flow(duration: Scalar) -> Matrix:
            if not duration:
                return self.system.field.identity(self.dynamics.nrows)
            return exponential(self.dynamics * duration)

        jumps = (flow(actual_time - switchings[g]) @ jump for g, jump in self._jumps_by(time).items())
        return sum(jumps, flow(actual_time) @ self._start)

    def sampled_system(self, exponential: Exponential, actual: DeadTime | None = None) -> System:
        """Return the sampled plant over the system's field.

        The `actual` delays are elements of that field. They must have the same whole samples as the hold's own, and
        switch and be read in the same order.
        """
        n, field = self.system.n, self.system.field
        readings = list(zip(self.reading_times(), self.reading_times(actual), strict=True))
        rows = self._shifts.tolist()
        rows[:n] = self.motion_over_field(self.period, self.period, exponential, actual).tolist()[:n]
        for state in self._newest_outputs:
            w = self.motion_over_field(*readings[state.signal], exponential, actual)
            rows[state.position] = (self.output_rows.row(state.signal) @ w).entries()
        top, bottom = field.from_rows(rows), self.sampled_output_rows
        states, inputs = range(self.order), range(self.order, self._width)
        return System(top.columns(states), top.columns(inputs), bottom.columns(states), bottom.columns(inputs), True)

    def discrete_system(self, exponential: Matrix) -> System:
        """Return the sampled plant without its dead time, given exp(M T) or its first n rows."""
        n, taps = self.system.n, self._delays.taps
        top = exponential.rows(range(n))
        B = top.columns(range(n, top.ncols))
        if len(taps) > self.system.m:
            B = B @ QQ.selector(self.system.m, [tap.input for tap in taps]).T
        return replace(self.system, A=top.columns(range(n)), B=B, discrete=True)

    @cached_property
    def steady_system(self) -> System:
        """A continuous system on the sampled plant's states, with the same equilibria and the same unstable modes.

        A held input leaves the plant at rest exactly where A x + B u = 0, so Euler's rule serves for the exponential.
        That makes each delay state a stable lag.
        """
        if not self.delay_states:
            return self.system
        euler = self.sampled_system(lambda generator: generator.shifted(-1))
        return System(euler.A.shifted(1) * (1 / self.period), euler.B * (1 / self.period), euler.C, euler.D)


def held_input_dynamics(A: Matrix, B: Matrix) -> Matrix:
    """Return M = [A B; 0 0]."""
    return vstack(hstack(A, B), A.field.zeros(B.ncols, A.ncols + B.ncols))
