"""An engineer's requirements for one step, and the proved figures of a design beside them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias, get_args

from flint import arb, fmpq

from ..._algebra.linear.matrix import Matrix
from ..._algebra.numbers.balls import exact_value
from ..._algebra.numbers.decimals import round_significant
from ..._plant.model import Model
from ..analysis import LoopAnalysis, ReferenceStep
from ..proofs.certificate import Certificate
from ..response.cones import Goal, OutputRegion
from ..response.shapes import Shape, all_of

Aim: TypeAlias = Literal["modest", "fastest", "least input"]
Requirement: TypeAlias = Literal["settling_time", "input_limits", "disk_margin", "shape"]

_ROOM = fmpq(103, 100)
"""A requirement that is eased gets this much more than the closest design needs, so that a new search can meet it."""


@dataclass(frozen=True)
class Requirements:
    """For the step from `x0` to `reference`. None is not required. A discrete time is a whole number of samples."""

    x0: Matrix
    reference: Matrix
    settling_time: fmpq | None = None
    input_limits: tuple[fmpq, ...] | None = None
    disk_margin: fmpq | None = None
    shape: Goal | None = None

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
        return is_default and self.aim == "modest" and self.shape is None


@dataclass(frozen=True, eq=False)
class RequirementCheck:
    """A design beside what is required of it. Each figure is None where it could not be proved."""

    model: Model
    proof: Certificate
    required: Requirements

    @cached_property
    def analysis(self) -> LoopAnalysis:
        return LoopAnalysis(self.model, self.proof.controller, ReferenceStep(self.required.x0, self.required.reference))

    @cached_property
    def verdicts(self) -> dict[Requirement, bool | None]:
        """Each stated requirement is proved met (True), proved missed (False) or undecided (None)."""
        required, verdicts = self.required, dict[Requirement, bool | None]()
        if required.settling_time is not None:
            verdicts["settling_time"] = self.analysis.settles_by(required.settling_time)
        if required.input_limits is not None:
            verdicts["input_limits"] = all_of(self.analysis.inputs_within([(-x, x) for x in required.input_limits]))
        if required.disk_margin is not None:
            verdicts["disk_margin"] = self.analysis.has_disk_margin(required.disk_margin)
        if required.shape is not None:
            verdicts["shape"] = self.analysis.has_shape(required.shape)
        return verdicts

    @property
    def unmet(self) -> tuple[Requirement, ...]:
        """The requirements that are missed or undecided."""
        return tuple(name for name, verdict in self.verdicts.items() if verdict is not True)

    def eased(self) -> RequirementCheck:
        """Return this design beside requirements that it meets: each unmet one is relaxed with room, or dropped."""
        relaxed: dict[str, Any] = {
            "settling_time": self._settling_time_met(),
            "input_limits": self._input_limits_met(),
            "disk_margin": self._disk_margin_met(),
            "shape": self.analysis.best_shape,
        }
        return replace(self, required=replace(self.required, **{name: relaxed[name] for name in self.unmet}))

    def _settling_time_met(self) -> fmpq | None:
        times = self.analysis.settling_times
        if None in times:
            return None
        longest = max(time or fmpq(0) for time in times)
        return longest if self.model.system.discrete else _with_room(longest)

    def _input_limits_met(self) -> tuple[fmpq, ...] | None:
        limits = []
        for peak, limit in zip(self.analysis.peak_inputs, self.required.input_limits or (), strict=False):
            if peak is None:
                return None
            limits.append(limit if peak < limit else _with_room(exact_value(peak.upper())))
        return tuple(limits)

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
