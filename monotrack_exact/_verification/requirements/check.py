"""An engineer's requirements for one step, and the proved figures of a design beside them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias, get_args

from flint import arb, ctx, fmpq

from ..._algebra.linear.matrix import Matrix
from ..._algebra.numbers.balls import exact_value
from ..._algebra.numbers.decimals import round_significant
from ..._plant.model import Model
from ..._signals.signal import Signal
from ..analysis import LoopAnalysis, ReferenceStep, stays_within
from ..loop.controller import Limits
from ..proofs.certificate import Certificate
from ..response.cones import Goal, OutputRegion
from ..response.shapes import Shape, all_of
from .signal_limits import Extent, SignalLimit, extent_of, held_within, signal_at, touched_ends

Aim: TypeAlias = Literal["modest", "fastest", "least input"]
Requirement: TypeAlias = Literal["settling_time", "input_limits", "limits", "disk_margin", "shape"]

_ROOM = fmpq(103, 100)
"""A requirement that is eased gets this much more than the closest design needs, so that a new search can meet it."""
_BITS = 192


@dataclass(frozen=True)
class Requirements:
    """For the step from `x0` to `reference`. None is not required. A discrete time is a whole number of samples.

    `limits` are on states and outputs. Only a prefilter takes `input_rate_limits`, which are per sample if discrete.
    """

    x0: Matrix
    reference: Matrix
    settling_time: fmpq | None = None
    input_limits: Limits | None = None
    disk_margin: fmpq | None = None
    shape: Goal | None = None
    limits: tuple[SignalLimit, ...] | None = None
    input_rate_limits: Limits | None = None

    @property
    def stated(self) -> tuple[Requirement, ...]:
        return tuple(name for name in get_args(Requirement) if getattr(self, name) is not None)

    @property
    def aim(self) -> Aim:
        """What the freedom that is left is spent on."""
        if self.settling_time:
            return "least input"
        return "fastest" if self.input_limits else "modest"

    @property
    def has_own_steps(self) -> bool:
        """Whether nothing singles out one step, so that the step in each reference alone matters as well."""
        is_default = self.x0.is_zero() and set(self.reference.entries()) == {fmpq(1)}
        return is_default and self.aim == "modest" and self.shape is None and self.limits is None


@dataclass(frozen=True, eq=False)
class RequirementCheck:
    """A design beside what is required of it. Each figure is None where it could not be proved.

    It is proved, elsewhere, that no controller that keeps the limits and the shape settles before `least_samples`.
    """

    model: Model
    proof: Certificate
    required: Requirements
    least_samples: int | None = None

    @cached_property
    def analysis(self) -> LoopAnalysis:
        return LoopAnalysis(self.model, self.proof.controller, ReferenceStep(self.required.x0, self.required.reference))

    def with_least_samples(self, samples: int) -> RequirementCheck:
        """Return the check with this limit of speed. What has been proved of the design is not computed again."""
        check = replace(self, least_samples=samples)
        check.__dict__["analysis"] = self.analysis
        return check

    @cached_property
    def verdicts(self) -> dict[Requirement, bool | None]:
        """Each stated requirement is proved met (True), proved missed (False) or undecided (None)."""
        required, verdicts = self.required, dict[Requirement, bool | None]()
        if required.settling_time is not None:
            verdicts["settling_time"] = self.analysis.settles_by(required.settling_time)
        if required.input_limits is not None:
            verdicts["input_limits"] = all_of(self.analysis.inputs_within(required.input_limits))
        if required.limits is not None:
            verdicts["limits"] = all_of([self._keeps_within(limit) for limit in required.limits])
        if required.disk_margin is not None:
            verdicts["disk_margin"] = self.analysis.has_disk_margin(required.disk_margin)
        if required.shape is not None:
            verdicts["shape"] = self.analysis.has_shape(required.shape)
        return verdicts

    @cached_property
    def input_extents(self) -> list[Extent | None]:
        """The least and the greatest value of each input."""
        pairs = zip(self.analysis.trajectory.inputs, self.analysis.peak_inputs, strict=True)
        return [None if peak is None else extent_of(signal, peak) for signal, peak in pairs]

    @cached_property
    def limited_extents(self) -> list[Extent | None]:
        """The least and the greatest value of each limited state or output, at the samples if time is discrete."""
        return [extent_of(self._limited_signals[limit.position]) for limit in self.required.limits or ()]

    @cached_property
    def _limited_signals(self) -> dict[int, Signal]:
        motion, system = self.analysis.trajectory, self.model.system
        return {limit.position: signal_at(motion, system, limit.position) for limit in self.required.limits or ()}

    def touched_ends(self, limit: SignalLimit) -> list[fmpq]:
        """Return the ends of its range that a signal starts or rests on."""
        signal = self._limited_signals[limit.position]
        with ctx.workprec(_BITS):
            return touched_ends(limit, [signal.constants.ball(x) for x in (signal.initial, signal.constant_term)])

    def _keeps_within(self, limit: SignalLimit) -> bool | None:
        at_samples = stays_within(self._limited_signals[limit.position], limit.low, limit.high, None)
        if self.analysis.held is None or at_samples is False:
            return at_samples
        if (motion := self.analysis.held.motion) is None:
            return None
        return all_of([at_samples, held_within(motion, self.model, limit, self.touched_ends(limit))])

    @property
    def unmet(self) -> tuple[Requirement, ...]:
        """The requirements that are missed or undecided."""
        return tuple(name for name, verdict in self.verdicts.items() if verdict is not True)

    def eased(self) -> RequirementCheck:
        """Return this design beside requirements that it meets: each unmet one is relaxed with room, or dropped."""
        relaxed: dict[str, Any] = {
            "settling_time": self._settling_time_met(),
            "input_limits": self._input_limits_met(),
            "limits": self._limits_met(),
            "disk_margin": self._disk_margin_met(),
            "shape": self.analysis.best_shape,
        }
        return replace(
            self, least_samples=None, required=replace(self.required, **{name: relaxed[name] for name in self.unmet})
        )

    @property
    def settling_time(self) -> fmpq | None:
        """That of the slowest output."""
        times = self.analysis.settling_times
        return None if None in times else max(time or fmpq(0) for time in times)

    def _settling_time_met(self) -> fmpq | None:
        time = self.settling_time
        return time if time is None or self.model.system.discrete else _with_room(time)

    def _input_limits_met(self) -> Limits | None:
        limits = []
        required = self.required.input_limits or ()
        for extent, ends, is_kept in zip(
            self.input_extents, required, self.analysis.inputs_within(required), strict=False
        ):
            if extent is None:
                return None
            limits.append(ends if is_kept else _widened(*ends, extent))
        return tuple(limits)

    def _limits_met(self) -> tuple[SignalLimit, ...] | None:
        """Return the ranges widened to the samples' extents, without any that is still not kept between samples."""
        limits = []
        for extent, limit in zip(self.limited_extents, self.required.limits or (), strict=True):
            if self._keeps_within(limit):
                limits.append(limit)
            elif extent is not None:
                wider = SignalLimit(limit.position, *_widened(limit.low, limit.high, extent))
                if self._keeps_within(wider):
                    limits.append(wider)
        return tuple(limits) or None

    def _disk_margin_met(self) -> fmpq | None:
        disk = min(exact_value(margin.lower()) for margin in self.analysis.disk_margins)
        return round_significant(disk / _ROOM, 2, "down") if disk > 0 else None

    @cached_property
    def excursions(self) -> dict[int, arb | None]:
        """The outputs that start on their reference and leave it, each with its largest error."""
        errors = enumerate(self.analysis.trajectory.errors)
        return {j: self.analysis.largest_error(j) for j, error in errors if error.order and not any(error.initial)}

    @cached_property
    def regions(self) -> list[OutputRegion]:
        return [OutputRegion(self.proof, j) for j in range(self.model.system.p)]

    @cached_property
    def own_steps(self) -> tuple[Shape, ...]:
        """The shape of each output from rest, after a step in its own reference alone."""
        return tuple(region.own_step for region in self.regions)


def _with_room(value: fmpq) -> fmpq:
    return round_significant(value * _ROOM, 3, "up")


def _widened(low: fmpq, high: fmpq, extent: Extent) -> tuple[fmpq, fmpq]:
    """Return a range with each end that the signal passes moved beyond it. A symmetric range stays symmetric."""

    def end(limit: fmpq, greatest: arb) -> fmpq:
        if greatest < limit or (limit == 0 and greatest.contains(0)):
            return limit
        value = exact_value(greatest.upper())
        return round_significant(value + abs(value) * (_ROOM - 1), 3, "up")

    with ctx.workprec(_BITS):
        below, above = end(-low, -extent.least), end(high, extent.greatest)
    if low == -high:
        below = above = max(below, above)
    return -below, above
