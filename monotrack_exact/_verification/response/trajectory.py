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
    """

    loop: ClosedLoop
    G: RealMatrix
    x0: Matrix
    reference: Matrix
    reset: Matrix | None = None
    estimate: Matrix | None = None
    disturbance: Matrix | None = None

    @property
    def start(self) -> Matrix:
        """The initial state of the whole loop."""
        return self.x0 if self.reset is None else vstack(self.x0, self.reset @ (self.estimate or self.x0))

    @property
    def push(self) -> RealMatrix:
        """The constant part of what reaches the inputs."""
        return self.G @ self.reference if self.disturbance is None else self.G @ self.reference + self.disturbance

    @cached_property
    def errors(self) -> list[Signal]:
        """y − r."""
        stage("Solving for the outputs")
        if self.disturbance:
            return self._read(self._disturbed[0])
        return self._read(self.loop.errors(self.G, self.start, self.reference))

    @cached_property
    def outputs(self) -> list[Signal]:
        return _raised(self.errors, self.reference)

    @cached_property
    def inputs(self) -> list[Signal]:
        """What the law asks of the plant's own inputs, without the disturbance."""
        stage("Solving for the inputs")
        readout = self._disturbed[1] if self.disturbance else self.loop.inputs(self.G, self.start, self.reference)
        controller_states = self.reset.nrows if self.reset else 0
        own = range(self.loop.system.m - controller_states)
        return self._read(
            readout._replace(rows=readout.rows.rows(own), levels=readout.levels and readout.levels.rows(own))
        )

    @cached_property
    def _disturbed(self) -> tuple[Readout, Readout]:
        assert isinstance(self.loop, PlainLoop) and self.disturbance
        errors, inputs = self.loop.pushed(self.push.expand(), self.start, self.reference)
        return errors, inputs._replace(levels=-self.disturbance)

    def free_outputs(self, state: Matrix) -> list[Signal]:
        """Return the outputs from another initial state, with no reference."""
        loop, estimate = self.loop, None
        if self.reset and self.estimate and self.reset.ncols != state.nrows:
            estimate = self.estimate * 0  # the controller was made for other states, so it starts at rest
        state = replace(self, x0=state, estimate=estimate).start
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
