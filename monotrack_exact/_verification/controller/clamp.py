"""A discrete loop through its clamp, exactly, and whether a clamp can lock a loop.

At each sample every input is free, or on one of its limits. While that pattern lasts the loop is linear. So it is
stepped in exact arithmetic up to a sample from which one pattern is proved to last for ever. Floating point proposes
that sample. The samples before it and the closed forms after it make one signal, which is judged as any other is.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from itertools import chain, combinations, islice
from typing import Literal, NamedTuple, TypeAlias

from flint import arb_mat, fmpq

from ..._algebra.linear.matrix import Matrix, hstack, vstack
from ..._algebra.linear.rational import QQ, height_bits
from ..._geometry.system import System
from ..._progress import stage
from ..._signals.positivity import is_ever_negative
from ..._signals.signal import S, Signal
from ..analysis import LoopAnalysis
from ..loop.controller import LinearController, sensors
from ..response.between_samples import HeldMotion
from ..response.held_step import HeldStep
from ..response.motion import observed
from ..response.step_metrics import unless_undecided
from ..response.trajectory import Trajectory
from .clamped_hold import Clamp, ClampedMotion

Side: TypeAlias = Literal["low", "free", "high"]
Pattern: TypeAlias = tuple[Side, ...]

MOST_WORK = 10**8
"""The samples that are stepped exactly, times the bits of the state after them."""
MOST_SAMPLES = 2000
_MOST_SIMULATED = 20 * MOST_SAMPLES
_AT_REST = 1e-13
"""A simulation ends when a sample changes no state by more than this part of its largest size."""
_RETRIES = (0, 1, 8)
"""How many samples after the proposed one are tried too, since floats can misjudge an input that touches its limit."""
_MOST_SETS = 1023
"""Of inputs that are clamped together. That is all of them for ten inputs."""


class Sample(NamedTuple):
    """`values` is the column of the outputs and then the applied inputs."""

    state: Matrix
    pattern: Pattern
    values: Matrix


class ClampedLoop:
    """One step of a rational discrete loop. Its matrices act on z = (x; ξ; 1), and u must not depend on itself."""

    def __init__(self, analysis: LoopAnalysis) -> None:
        plant, controller, step = analysis.model.system, analysis.controller, analysis.step
        n, order = plant.n, controller.order
        Cm, Dm = sensors(plant, controller.signals)
        load = step.disturbance or QQ.zeros(plant.m, 1)
        self.limits = controller.limits or ()
        self.start = vstack(analysis.trajectory.start, QQ.identity(1))
        self.demand = hstack(controller.F.expand() @ Cm, controller.C, controller.G.expand() @ step.reference)
        # The next z is `_unforced` z + `_drive` v, and the outputs are `_outputs` z + D v, for the applied input v.
        through_sensors = controller.B_w @ Dm
        own = hstack(controller.B_w @ Cm, controller.A, controller.B_r @ step.reference + through_sensors @ load)
        self._unforced = vstack(
            hstack(plant.A, QQ.zeros(n, order), plant.B @ load),
            own - controller.W @ self.demand,
            QQ.identity(n + order + 1).row(n + order),
        )
        self._drive = vstack(plant.B, through_sensors + controller.W, QQ.zeros(1, plant.m))
        self._outputs, self._D = hstack(plant.C, QQ.zeros(plant.p, order), plant.D @ load), plant.D
        self.load, self.cut_to_states = load, through_sensors + controller.W

    def pattern(self, demanded: Sequence[fmpq]) -> Pattern:
        return tuple(_side(u, low, high) for u, (low, high) in zip(demanded, self.limits, strict=True))

    def applied(self, pattern: Pattern) -> Matrix:
        """Return the rows that give the applied input while this pattern lasts."""
        one, rows = QQ.identity(self.start.nrows).row(self.start.nrows - 1), []
        for i, (side, (low, high)) in enumerate(zip(pattern, self.limits, strict=True)):
            rows.append({"low": one * low, "free": self.demand.row(i), "high": one * high}[side])
        return vstack(*rows)

    def dynamics(self, pattern: Pattern) -> Matrix:
        """Return the matrix that gives the next z while this pattern lasts."""
        return self._unforced + self._drive @ self.applied(pattern)

    def samples(self) -> Iterator[Sample]:
        state = self.start
        while True:
            demanded = (self.demand @ state).entries()
            clamped = [min(max(u, low), high) for u, (low, high) in zip(demanded, self.limits, strict=True)]
            applied = QQ.matrix(len(clamped), 1, clamped)
            yield Sample(state, self.pattern(demanded), vstack(self._outputs @ state + self._D @ applied, applied))
            state = self._unforced @ state + self._drive @ applied

    def continuation(self, state: Matrix, pattern: Pattern) -> list[Signal] | None:
        """Return the outputs and the applied inputs from this state on, if the pattern is proved to last for ever."""
        applied = self.applied(pattern)
        rows = vstack(self._outputs + self._D @ applied, applied, self.demand)
        signals = observed(rows, self.dynamics(pattern), state, discrete=True)
        for demand, side, (low, high) in zip(signals[-len(pattern) :], pattern, self.limits, strict=True):
            above_low, below_high = demand.plus([-low]), (demand * -1).plus([high])
            never_negative = {"low": [above_low * -1], "free": [above_low, below_high], "high": [below_high * -1]}
            if any(is_ever_negative(signal) is not False for signal in never_negative[side]):
                return None
        return signals[: -len(pattern)]

    def last_switch(self) -> int | None:
        """Propose the sample from which the pattern stays the same, or None if it is still changing too late."""
        import numpy as np

        from ..._algebra.floats import proposing, to_floats

        with proposing():
            unforced, drive, demand = map(to_floats, (self._unforced, self._drive, self.demand))
            low, high = np.array(self.limits, dtype=float).T
            state = to_floats(self.start).ravel()
            sizes, before, switch = np.abs(state), None, 0
            for sample in range(_MOST_SIMULATED):
                demanded = demand @ state
                applied = np.minimum(np.maximum(demanded, low), high)
                sides = np.sign(applied - demanded).tolist()
                if sides != before:
                    before, switch = sides, sample
                following = unforced @ state + drive @ applied
                sizes = np.maximum(sizes, np.abs(following))
                has_ended = (np.abs(following - state) <= _AT_REST * sizes).all() or not np.isfinite(following).all()
                if has_ended or switch > MOST_SAMPLES:
                    break
                state = following
            return switch if switch <= MOST_SAMPLES else None
        return None


def _side(demanded: fmpq, low: fmpq, high: fmpq) -> Side:
    if demanded < low:
        return "low"
    return "high" if demanded > high else "free"


@dataclass(frozen=True, eq=False)
class ClampedTrajectory(Trajectory):
    """The signals through the clamp. The inputs are those that are applied.

    The pattern of the last of the `samples` lasts for ever. From that sample on, the `tails` are the outputs and then
    the inputs.
    """

    clamped: ClampedLoop = field(kw_only=True)
    samples: tuple[Sample, ...] = field(kw_only=True)
    tails: tuple[Signal, ...] = field(kw_only=True)

    @cached_property
    def outputs(self) -> list[Signal]:
        return [self._joined(j) for j in range(self.reference.nrows)]

    @cached_property
    def errors(self) -> list[Signal]:
        return [output.plus([-level]) for output, level in zip(self.outputs, self.reference.entries(), strict=True)]

    @cached_property
    def inputs(self) -> list[Signal]:
        return [self._joined(j) for j in range(self.reference.nrows, len(self.tails))]

    def states_and_inputs(self, times: Sequence[int]) -> arb_mat:
        """Return, to draw, a column at each of these rising samples: x, and what reaches the plant's inputs."""
        last, loop, columns = len(self.samples) - 1, self.clamped, []
        dynamics = loop.dynamics(self.samples[last].pattern).enclosed()
        state, reached = self.samples[last].state.enclosed(), last
        for time in times:
            sample = self.samples[min(time, last)]
            if time > last:
                state, reached = (dynamics ** (time - reached) * state).mid(), time
            now = state if time >= last else sample.state.enclosed()
            reaching = loop.applied(sample.pattern).enclosed() * now + loop.load.enclosed()
            columns.append(now.entries()[: self.x0.nrows] + reaching.entries())
        return arb_mat(columns).transpose()

    def _joined(self, index: int) -> Signal:
        """Return the signal with these first samples. Each of them adds one to the multiplicity of the mode 0."""
        tail, heads = self.tails[index], [[sample.values[index, 0]] for sample in self.samples[:-1]]
        at_zero = len(heads) + sum(count for factor, count in tail.factors if factor == S)
        factors = [*(pair for pair in tail.factors if pair[0] != S), (S, at_zero)]
        return Signal.from_moments(factors, QQ.from_rows(heads + tail.moments(tail.order), 1), discrete=True)


@dataclass(frozen=True, eq=False)
class ClampedAnalysis(LoopAnalysis):
    """The analysis of a step through the clamp. Stability and margins are still those of the loop without it."""

    motion: ClampedTrajectory = field(kw_only=True)

    @cached_property
    def trajectory(self) -> ClampedTrajectory:
        return self.motion

    @cached_property
    def within_limits(self) -> list[bool | None]:
        return [not self.clamped_samples(i) for i in range(self.model.system.m)]

    def clamped_samples(self, index: int) -> list[int]:
        """Return the samples at which an input is clamped. The last stands for all later ones if it stays so."""
        return [k for k, sample in enumerate(self.motion.samples) if sample.pattern[index] != "free"]

    @property
    def final_pattern(self) -> Pattern:
        return self.motion.samples[-1].pattern

    @property
    def leaves_clamp(self) -> bool:
        return set(self.final_pattern) == {"free"}

    @cached_property
    def held(self) -> HeldStep | None:
        origin = self.model.origin
        return None if origin is None else _ClampedHeldStep(origin.hold, self.motion, max(self.step_sizes))


class _ClampedHeldStep(HeldStep):
    """Nothing is enclosed between the samples of a loop that stays on a limit."""

    trajectory: ClampedTrajectory

    @cached_property
    def motion(self) -> HeldMotion | None:
        motion, loop = self.trajectory, self.trajectory.clamped
        if not motion.loop.stable or set(motion.samples[-1].pattern) != {"free"}:
            return None
        clamp = Clamp(loop.limits, loop.demand, loop.cut_to_states, loop.load, len(motion.samples) - 1)
        return unless_undecided(partial(ClampedMotion, self.hold, motion, clamp))


def can_follow_clamp(analysis: LoopAnalysis) -> bool:
    """Whether the loop is discrete, and each step can compute u before it is applied."""
    plant, controller = analysis.model.system, analysis.controller
    F = controller.F.rational
    if not plant.discrete or F is None or controller.G.rational is None:
        return False
    return (F @ sensors(plant, controller.signals)[1]).is_zero()


def through_clamp(analysis: LoopAnalysis) -> ClampedAnalysis | None:
    """Return the analysis of the step with its clamp, or None if within the limits of work no pattern lasts."""
    stage("Following the clamp")
    loop = ClampedLoop(analysis)
    proposed = loop.last_switch()
    if proposed is None:
        return None
    samples: list[Sample] = []
    for time, sample in enumerate(islice(loop.samples(), proposed + max(_RETRIES) + 1)):
        if time * height_bits(sample.state) > MOST_WORK:
            return None
        samples.append(sample)
        tails = loop.continuation(sample.state, sample.pattern) if time - proposed in _RETRIES else None
        if tails is not None:
            linear = {each.name: getattr(analysis.trajectory, each.name) for each in fields(Trajectory)}
            motion = ClampedTrajectory(**linear, clamped=loop, samples=tuple(samples), tails=tuple(tails))
            return ClampedAnalysis(analysis.model, analysis.controller, analysis.step, motion=motion)
    return None


def locking_inputs(plant: System, controller: LinearController, rounding: fmpq) -> tuple[int, ...] | None:
    """Return a least set of inputs whose clamping gives a rational, stable loop a second resting point, or None.

    At rest, a cut c = v − u moves the applied input by S c. A second resting point needs a c that S reverses in every
    entry, and there is one exactly if a principal minor of S is negative. The loop with those inputs held then has an
    unstable real pole. A minor within `rounding` of zero counts as zero.
    """
    system, (F, _) = plant.extended(controller.order), controller.as_gain(plant)
    cut = controller.feedthrough_loop(plant).divide(vstack(QQ.identity(plant.m), controller.W))
    rest = -(system.A + system.B @ F.expand()).shifted(plant.dc).divide(system.B @ cut)
    sensitivity = (F.expand() @ rest + cut).rows(range(plant.m))
    sets = chain.from_iterable(combinations(range(plant.m), size) for size in range(1, plant.m + 1))
    for inputs in islice(sets, _MOST_SETS):
        if sensitivity.rows(inputs).columns(inputs).det() < -rounding:
            return inputs
    return None
