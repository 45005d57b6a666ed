"""The exact motion of a loop from one initial state, under one constant reference."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from ..._algebra.linear.matrix import Matrix, vstack
from ..._algebra.named_roots.product_form import RealMatrix
from ..._progress import stage
from ..._signals.signal import Signal
from ..loop.closed_loop import ClosedLoop, PlainLoop, Readout
from .motion import observed


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The signals under u = F x + G r. The loop may be unstable and need not track, unless it is in product form.

    A controller is a gain on the extended system. Its states start at `reset` times the `estimate`, by default x0.
    The `disturbance` is a constant that is added to the extended system's inputs, and needs a `PlainLoop`.
    Where the input acts on itself at once, the `feedthrough_loop` changes how much of the disturbance arrives.

    An ideal derivative puts an `impulse` of this area into those inputs at the step, and the signals are those after
    it. If r has no entry for each output, it is the `command`, and `reference` only has the levels to measure from.
    """

    loop: ClosedLoop
    G: RealMatrix
    x0: Matrix
    reference: Matrix
    reset: Matrix | None = None
    estimate: Matrix | None = None
    disturbance: Matrix | None = None
    feedthrough_loop: Matrix | None = None
    impulse: Matrix | None = None
    command: Matrix | None = None

    @property
    def start(self) -> Matrix:
        """The state of the whole loop just after the step."""
        before = self.x0 if self.reset is None else vstack(self.x0, self.reset @ (self.estimate or self.x0))
        return before if self.impulse is None else before + self.loop.system.B @ self.impulse

    @property
    def push(self) -> RealMatrix:
        """The constant part of what reaches the inputs."""
        asked = self.G @ (self.command or self.reference)
        if self.disturbance is None:
            return asked
        return asked + (self.feedthrough_loop.divide(self.disturbance) if self.feedthrough_loop else self.disturbance)

    @cached_property
    def errors(self) -> list[Signal]:
        """y − r."""
        stage("Solving for the outputs")
        return self._read(self._pushed[0] if self._pushed else self.loop.errors(self.G, self.start, self.reference))

    @cached_property
    def outputs(self) -> list[Signal]:
        return _raised(self.errors, self.reference)

    @cached_property
    def inputs(self) -> list[Signal]:
        """What the law asks of the plant's own inputs, without the disturbance."""
        stage("Solving for the inputs")
        readout = self._pushed[1] if self._pushed else self.loop.inputs(self.G, self.start, self.reference)
        controller_states = self.reset.nrows if self.reset else 0
        own = range(self.loop.system.m - controller_states)
        return self._read(
            readout._replace(rows=readout.rows.rows(own), levels=readout.levels and readout.levels.rows(own))
        )

    @cached_property
    def _pushed(self) -> tuple[Readout, Readout] | None:
        """The errors and the inputs, if something other than G times the `reference` drives the loop."""
        if self.disturbance is None and self.command is None:
            return None
        assert isinstance(self.loop, PlainLoop)
        errors, inputs = self.loop.pushed(self.push.expand(), self.start, self.reference)
        return errors, inputs._replace(levels=self.disturbance and -self.disturbance)

    def free_outputs(self, state: Matrix) -> list[Signal]:
        """Return the outputs from another initial state, with no reference."""
        loop, estimate = self.loop, None
        if self.reset and self.estimate and self.reset.ncols != state.nrows:
            estimate = self.estimate * 0  # the controller was made for other states, so it starts at rest
        state = replace(self, x0=state, estimate=estimate, impulse=None).start
        return observed(loop.output, loop.dynamics, loop.coordinates @ state, loop.system.discrete)

    @property
    def is_disturbed(self) -> bool:
        """Whether there is a disturbance, or a controller was reset from another state than the plant's."""
        wrong = self.estimate and self.estimate.shape == self.x0.shape and self.estimate != self.x0
        return bool(self.disturbance or wrong)

    def _read(self, readout: Readout) -> list[Signal]:
        signals = observed(readout.rows, readout.dynamics, readout.state, self.loop.system.discrete)
        if readout.absent:
            signals = [replace(signal, lowered=dict.fromkeys(readout.absent, 0)) for signal in signals]
        return signals if readout.levels is None else _raised(signals, readout.levels)


def _raised(signals: list[Signal], levels: Matrix) -> list[Signal]:
    pairs = zip(signals, levels.entries(), strict=True)
    return [signal.plus(signal.constants.rational(level)) for signal, level in pairs]
