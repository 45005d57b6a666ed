"""The terms of the score. Each function returns one number for each loop of a batch, and lower is better."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._floats import Array
from ..._geometry.confined import hidden_region
from ..._verification.analysis import VISIBLE_OVERSHOOT
from ..._verification.margins.loop_margins import HEALTHY_DISK
from ..._verification.response.forced import forced_fault
from .figures import Estimates, Spans
from .task import TuningTask
from .units import Units


class Penalty(NamedTuple):
    """A `fixed` price for having a fault at all, and a `slope` on its size that leads the search away from it."""

    fixed: float
    slope: float


WRONG_SHAPE = Penalty(2, 30)
"""For a required shape. An overshoot of 10% weighs more than taking a hundred times too long."""
NOT_MONOTONIC = Penalty(7, 20)
"""The first of the preferences, since monotonic steps are what the method is for."""
FRAGILE = Penalty(6, 8)
"""For a disk margin below the healthy one. It is given up just before a monotonic step is."""
OVERSHOOTS = Penalty(2, 5)
"""On top of NOT_MONOTONIC: an output that turns back is better than one that passes its reference."""
JUMPS = Penalty(2, 3)
"""For feedthrough that takes an output outside its step."""
_FRAGILE_SLOPE_WHEN_RESIGNED = 2
"""More margin is worth having even where the healthy one is out of reach. A nearly monotonic step is not."""
_JOINT_STEP_WEIGHT = 0.3
"""Where each reference's own step is judged, the step in all at once matters less than those."""

_PERCENT_WITH_ROOM = 150
"""Turns a percentage into a part, less a third: the grid within a period is coarse, and can miss a peak."""
_INVISIBLE_JUMP = 1e-3
"""As a part of the step. It is the overshoot that counts as invisible between samples."""
_KNOWN_EXTREME = 1e-9
"""An extreme within this part of a signal's size of its steady value, or of a given start, is that value."""
_KNOWN_ALLOWANCE = 1 - 1e-8
"""Lets such a value lie exactly on its limit, whatever the rounding."""
_BEST_DISK = 2 - 1e-9
_BEST_DAMPING = 1 - 1e-12
"""The greatest margin and damping that there are, less rounding, so that asking for them can succeed."""
_NO_TIME = 1e-9
_NO_EFFORT = 1e-12
"""These two keep a logarithm finite."""
_GOOD_DAMPING = 0.4
"""A free pole with less rings visibly in the states."""
_RINGING_WEIGHT = 20
"""A tenth less damping is as bad as being e² times too slow."""
_MOST_SLOWNESS = 3
"""A logarithm. A free pole may be slow because the plant leaves no choice, and must not then outweigh the aim."""


class Standard:
    """What all batches are held to. Each limit is to be met with the part `room` to spare.

    Until it `is_resigned`, any approach to what is preferred is rewarded. After that, little is paid for one.
    """

    def __init__(self, units: Units, room: float) -> None:
        self.units, self.room = units, room
        self.is_resigned = False

    @cached_property
    def watched(self) -> Array:
        """By output and step, whether the shape matters: for all in the required step, and for each in its own."""
        p = self.units.system.p
        return np.hstack([np.ones((p, 1)), np.eye(p)])[:, : self.units.task.steps.ncols] > 0

    @cached_property
    def may_be_monotonic(self) -> Array:
        """By output and step, whether it is watched and is not known to be hopeless."""
        system, steps, structure = self.units.system, self.units.task.steps, self.units.task.model.structure
        possible = self.watched.copy()
        for k in range(steps.ncols):
            x0 = steps.column(k).rows(range(system.n))
            reference = steps.column(k).rows(range(system.n, steps.nrows))
            outputs = [k - 1] if k else list(range(system.p))
            if forced := forced_fault(structure.of_outputs(outputs), x0, reference.rows(outputs), "monotonic"):
                possible[[outputs[j] for j in forced.outputs], k] = False
        return possible


@dataclass(frozen=True)
class Batch:
    """The estimated `figures` of some loops, and what several terms take from them."""

    figures: Estimates
    standard: Standard

    @property
    def units(self) -> Units:
        return self.figures.units

    @property
    def task(self) -> TuningTask:
        return self.units.task

    @property
    def zeros(self) -> Array:
        return np.zeros(len(self.figures.loops.F))

    @property
    def with_room(self) -> float:
        return 1 + self.standard.room

    @property
    def judges_jumps(self) -> bool:
        return not self.task.bare and bool(self.units.D.any())

    def excess(self, ratios: Array) -> Array:
        """Return, for each loop, the sum of the logarithms of its ratios that are above 1."""
        return np.asarray(np.log(np.maximum(ratios, 1)).reshape(len(self.zeros), -1).sum(axis=1))

    def shape_fault(self, monotonic: bool) -> Array:
        """Return how far each output is from the shape in each step, between samples too."""
        fault = self.figures.shape_fault(monotonic)
        if self.task.model.is_sampled and not self.task.bare:
            invisible = float(VISIBLE_OVERSHOOT) / _PERCENT_WITH_ROOM
            fault = fault + (self.figures.between_samples(monotonic) - invisible).clip(0)
        return np.log1p(fault)

    @cached_property
    def log_times(self) -> Array:
        """The logarithm of each output's settling time over the plant's own. One that rests takes the longest."""
        times = np.log(self.figures.settling_times.max(axis=2) / self.units.span + _NO_TIME)
        moving = (self.figures.sizes != 0).any(axis=2)
        longest = np.where(moving.any(axis=1), times.max(axis=1), 0)
        return np.where(moving, times, longest[:, None])


# What is required


def lateness(batch: Batch) -> Array:
    """By how much the slowest output misses the settling time."""
    if (time := batch.task.required.settling_time) is None:
        return batch.zeros
    times = batch.figures.settling_times if batch.task.bare else batch.figures.whole_settling_times
    allowed = float(time) * batch.units.speed
    return batch.excess(times[..., 0].max(axis=1) / allowed * batch.with_room)


def input_excess(batch: Batch) -> Array:
    """By how much the inputs pass their limits."""
    if (limits := batch.task.required.input_limits) is None:
        return batch.zeros
    allowed = np.array(limits, dtype=float) / batch.units.inputs[:, None]
    return _range_excess(batch, batch.figures.input_spans, allowed)


def signal_excess(batch: Batch) -> Array:
    """By how much the limited states and outputs pass their limits."""
    if (limits := batch.task.required.limits) is None:
        return batch.zeros
    positions = [limit.position for limit in limits]
    sizes = np.concatenate([batch.units.states, batch.units.outputs])[positions]
    allowed = np.array([(limit.low, limit.high) for limit in limits], dtype=float) / sizes[:, None]
    return _range_excess(batch, batch.figures.spans(positions), allowed)


def _range_excess(batch: Batch, spans: Spans, allowed: Array) -> Array:
    """Each end is measured against its distance from 0, or against the signal's size if 0 is not inside the range."""
    size = np.maximum(spans.greatest, -spans.least) + _NO_EFFORT
    ratios = []
    for side, extreme, limit in ((1, spans.greatest, allowed[:, 1]), (-1, -spans.least, -allowed[:, 0])):
        ratio = np.where(limit > 0, extreme / limit, 1 + (extreme - limit) / size)
        known = (side * spans.known).max(axis=-1)
        is_known = extreme <= known + _KNOWN_EXTREME * size  # no grid can have missed such an extreme
        ratios.append(ratio * np.where(is_known, _KNOWN_ALLOWANCE, 1 + batch.standard.room / 2))
    return batch.excess(np.maximum(*ratios))


def margin_shortfall(batch: Batch) -> Array:
    """By how much the disk margins fall short of the required one."""
    if (margin := batch.task.required.disk_margin) is None:
        return batch.zeros
    return batch.excess(min(float(margin) * batch.with_room, _BEST_DISK) / batch.figures.disk_margins)


def wrong_shape(batch: Batch) -> Array:
    """The penalty for a step that lacks the required shape."""
    if (shape := batch.task.required.shape) is None:
        return batch.zeros
    monotonic = shape == "monotonic"
    fault = batch.shape_fault(monotonic)[..., 0].sum(axis=1)
    if batch.judges_jumps:
        fault += np.log1p(batch.figures.jump_fault(monotonic)[..., 0]).sum(axis=1)
    return np.asarray(WRONG_SHAPE.fixed * (fault > 0) + WRONG_SHAPE.slope * fault)


def slow_hidden_modes(batch: Batch) -> Array:
    """By how much the free poles decay more slowly than the hidden region allows."""
    units, poles = batch.units, batch.figures.loops.free_poles
    decay = hidden_region(units.structure).decay
    if decay is None or not poles.size:
        return batch.zeros
    slowest = units.exponent(np.array(float(decay - units.system.dc) / units.speed)).real
    return batch.excess(slowest / poles.real * batch.with_room)


def undamped_hidden_modes(batch: Batch) -> Array:
    """By how much the free poles are less damped than the hidden region allows."""
    damping, poles = hidden_region(batch.units.structure).damping, batch.figures.loops.free_poles
    if not damping or not poles.size:
        return batch.zeros
    return batch.excess(min(float(damping) * batch.with_room, _BEST_DAMPING) * np.abs(poles) / -poles.real)


# What is preferred


def fragility(batch: Batch) -> Array:
    """The penalty for a disk margin below the healthy one, where none is required."""
    if batch.task.required.disk_margin is not None or batch.task.bare:
        return batch.zeros
    lack = batch.excess(float(HEALTHY_DISK) / batch.figures.disk_margins.min(axis=1) * batch.with_room)
    slope = _FRAGILE_SLOPE_WHEN_RESIGNED if batch.standard.is_resigned else FRAGILE.slope
    return np.asarray(FRAGILE.fixed * (lack > 0) + slope * lack)


def unasked_shape_faults(batch: Batch) -> Array:
    """The penalties for steps that are not monotonic or that overshoot, where no shape is required."""
    if batch.task.required.shape is not None:
        return batch.zeros
    standard = batch.standard
    reversal = batch.shape_fault(monotonic=True) * standard.may_be_monotonic
    if not reversal.any() and (standard.watched == standard.may_be_monotonic).all():
        return batch.zeros
    overshoot = batch.shape_fault(monotonic=False) * standard.watched
    penalties = NOT_MONOTONIC.fixed * (reversal > 0) + OVERSHOOTS.fixed * (overshoot > 0)
    if not standard.is_resigned:
        penalties = penalties + (NOT_MONOTONIC.slope * reversal + OVERSHOOTS.slope * overshoot)
    weights = np.ones(batch.task.steps.ncols)
    if len(weights) > 1:
        weights[0] = _JOINT_STEP_WEIGHT
    return np.asarray((penalties * weights).sum(axis=(1, 2)))


def jumps_beyond_the_step(batch: Batch) -> Array:
    """The penalty for feedthrough that takes an output past its reference, or backwards."""
    if not batch.judges_jumps:
        return batch.zeros
    jumps = (batch.figures.jump_fault(monotonic=True) - _INVISIBLE_JUMP).clip(0) * batch.standard.watched
    slope = 0 if batch.standard.is_resigned else JUMPS.slope
    return np.asarray((JUMPS.fixed * (jumps > 0) + slope * np.log1p(jumps)).sum(axis=(1, 2)))


# What the aims weigh


def complexity(batch: Batch) -> Array:
    """One for each needless mode, one for an irrational gain, and one for giving up a single mode in each output."""
    family, units = batch.figures.family, batch.units
    count = family.size - units.structure.visible_modes
    if family.is_irrational:
        count += 1
    if max(family.layout.counts) > 1 >= max(units.fewest):  # with one each, they are monotonic from every state
        count += 1
    return batch.zeros + count


def irrationality(batch: Batch) -> Array:
    """One if the gain is irrational."""
    return batch.zeros + int(batch.figures.family.is_irrational)


def speed_above_slowest(batch: Batch) -> Array:
    """How much faster the modes are than they may be."""
    return np.asarray((np.log(batch.figures.loops.speeds) - batch.figures.family.lower).sum(axis=1))


def excursion(batch: Batch) -> Array:
    """How far any output gets outside its step."""
    return np.asarray(np.log1p(batch.figures.excursions.max(axis=(1, 2))))


def needless_speed(batch: Batch) -> Array:
    """How much faster the modes are than both the plant's fastest pole and the step itself."""
    fastest_pole = np.log(max(np.abs(batch.units.poles).max(), 1))
    ceiling = np.maximum(fastest_pole, -longest_settling(batch))
    return np.asarray(((np.log(batch.figures.loops.speeds) - ceiling[:, None]).clip(0) ** 2).sum(axis=1))


def margin_below_one(batch: Batch) -> Array:
    """How far the least disk margin is below 1, beyond which more is of no use."""
    if batch.task.bare:
        return batch.zeros
    return np.asarray(-np.log(batch.figures.disk_margins.min(axis=1).clip(max=1)))


def poor_free_poles(batch: Batch) -> Array:
    """How far the poles on R* ring, or are slower than half the speed of the step."""
    poles = batch.figures.loops.free_poles
    if not poles.size:
        return batch.zeros
    step_speed = np.exp(-longest_settling(batch))[:, None]
    slowness = np.log(step_speed / 2 / -poles.real).clip(0, _MOST_SLOWNESS)
    ringing = (_GOOD_DAMPING + poles.real / np.abs(poles)).clip(0)
    return np.asarray((slowness + _RINGING_WEIGHT * ringing).sum(axis=1))


def longest_settling(batch: Batch) -> Array:
    """The settling time of the slowest output."""
    return np.asarray(batch.log_times.max(axis=1))


def mean_settling(batch: Batch) -> Array:
    """The geometric mean of the outputs' settling times."""
    return np.asarray(batch.log_times.mean(axis=1))


def distance_from_own_time(batch: Batch) -> Array:
    """How far the settling times are from the plant's own time scale, with a lean towards speed."""
    return np.asarray((batch.log_times + batch.log_times**2).mean(axis=1))


def effort(batch: Batch) -> Array:
    """The root mean square of the inputs' peaks."""
    return np.asarray(np.log((batch.figures.peaks.max(axis=2) ** 2).mean(axis=1) + _NO_EFFORT) / 2)


def effort_per_mode(batch: Batch) -> Array:
    """The effort, as the speed that it buys: with q modes in an output, the input grows as the speed to the power q."""
    return np.asarray(effort(batch) / max(*batch.units.fewest, 1))
