"""Ranks loops: by how far they miss what is required, then by what is preferred, and then by the aim."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._floats import Array
from ..._geometry.confined import hidden_region
from ..._verification.analysis import VISIBLE_OVERSHOOT
from ..._verification.margins.loop_margins import HEALTHY_DISK
from ..._verification.response.forced import forced_fault
from .figures import Estimates, Grids
from .loops import LoopFamily
from .units import Units

MISSED = 1e3
"""The least score of a loop that misses a requirement."""

BROKEN = 1e7


class Scores(NamedTuple):
    """The lower the `total`, the better. A loop is `content` if it has all that is required or preferred."""

    total: Array
    content: Array


class Judge:
    """Its grids have this `density`, and it wants each limit met with the part `room` to spare.

    While it is `pressing`, it rewards any approach to what is preferred. After that it will not pay much for one.
    """

    def __init__(self, units: Units, density: int, room: float) -> None:
        self.pressing = True
        self.units, self.task, self.grids, self.room = units, units.task, Grids(units, density), room

    @cached_property
    def _may_be_monotonic(self) -> Array:
        """By output and step: whether it is watched, and is not known to be hopeless."""
        system, steps, structure = self.units.system, self.task.steps, self.task.model.structure
        possible = self._watched.copy()
        for k in range(steps.ncols):
            x0, r = steps.column(k).rows(range(system.n)), steps.column(k).rows(range(system.n, steps.nrows))
            outputs = [k - 1] if k else list(range(system.p))
            if forced := forced_fault(structure.of_outputs(outputs), x0, r.rows(outputs), "monotonic"):
                possible[[outputs[j] for j in forced.outputs], k] = False
        return possible

    @cached_property
    def _watched(self) -> Array:
        p = self.units.system.p
        return np.hstack([np.ones((p, 1)), np.eye(p)])[:, : self.task.steps.ncols] > 0

    def __call__(self, family: LoopFamily, points: Array) -> Scores:
        loops, logarithms = family.loops(points), points[:, : family.size]
        figures, growth = Estimates(family, loops, self.grids), loops.free_poles.real.max(axis=1, initial=-1)
        missed, unmet = self._faults(figures)
        astray = ((logarithms - logarithms.clip(family.lower, family.upper)) ** 2).sum(axis=1)
        total = self._cost(figures) + unmet + astray / 10 + np.where(missed > 0, MISSED * (1.1 + np.log1p(missed)), 0)
        total = np.where(growth < 0, total, BROKEN + np.log1p(growth.clip(0)))
        total = np.where(loops.sound & np.isfinite(total), total, 2 * BROKEN)
        return Scores(total, (total < MISSED) & (unmet == 0))

    def _faults(self, figures: Estimates) -> tuple[Array, Array]:
        """The weights make the closest design give up speed first, and its shape last."""
        units, required, room, count = self.units, self.task.required, self.room, len(figures.loops.F)
        missed, unmet, sampled = np.zeros(count), np.zeros(count), self.task.model.is_sampled and not self.task.bare

        def over(ratio: Array, room: float = room) -> Array:
            return np.asarray(np.log(np.maximum(ratio * (1 + room), 1)).reshape(count, -1).sum(axis=1))

        def shape(monotonic: bool) -> Array:
            fault = figures.shape_fault(monotonic)
            if sampled:
                fault = fault + (figures.between_samples(monotonic) - float(VISIBLE_OVERSHOOT) / 150).clip(0)
            return np.log1p(fault)

        if required.settling_time is not None:
            time = float(required.settling_time) * units.speed
            times = figures.settling_times if self.task.bare else figures.whole_settling_times
            missed += over(times[..., 0].max(axis=1) / time)
        if required.input_limits is not None:
            peaks, limits = figures.peaks[..., 0], np.array(list(map(float, required.input_limits))) / units.inputs
            is_steady = peaks <= figures.steady[..., 0] * (1 + 1e-9)  # no grid can have missed such a peak
            missed += 4 * over(peaks / limits * np.where(is_steady, 1 - 1e-8, 1 + room / 2), 0)
        if required.disk_margin is not None:
            missed += 8 * over(np.minimum(float(required.disk_margin) * (1 + room), 2 - 1e-9) / figures.disk_margins, 0)
        elif not self.task.bare:
            lack = over(float(HEALTHY_DISK) / figures.disk_margins.min(axis=1))
            unmet += 6 * (lack > 0) + (8 if self.pressing else 2) * lack
        if required.shape is not None:
            fault = shape(required.shape == "monotonic")[..., 0].sum(axis=1)
            if not self.task.bare and units.D.any():
                fault += np.log1p(figures.jump_fault(required.shape == "monotonic")[..., 0]).sum(axis=1)
            missed += 2 * (fault > 0) + 30 * fault
        else:
            weights = np.where(np.arange(self.task.steps.ncols) > 0, 1, 0.3 if self.task.steps.ncols > 1 else 1)
            fault = shape(True) * self._may_be_monotonic
            if fault.any() or (self._watched != self._may_be_monotonic).any():
                overshoot = shape(False) * self._watched
                penalties = 7 * (fault > 0) + 2 * (overshoot > 0) + self.pressing * (20 * fault + 5 * overshoot)
                unmet += (penalties * weights).sum(axis=(1, 2))
        if not self.task.bare and units.D.any():
            jumps = (figures.jump_fault(monotonic=True) - 1e-3).clip(0) * self._watched
            unmet += (2 * (jumps > 0) + self.pressing * 3 * np.log1p(jumps)).sum(axis=(1, 2))
        region, poles = hidden_region(units.structure), figures.loops.free_poles
        if region.decay is not None and poles.size:
            least = units.exponent(np.array(float(region.decay - units.system.dc) / units.speed)).real
            missed += 100 * over(least / poles.real)
        if region.damping and poles.size:
            missed += 100 * over(min(float(region.damping) * (1 + room), 1 - 1e-12) * np.abs(poles) / -poles.real, 0)
        return missed, unmet

    def _cost(self, figures: Estimates) -> Array:
        units, aim, loops, family = self.units, self.task.aim, figures.loops, figures.family
        logarithms = np.log(loops.speeds)
        extra = family.size - units.structure.visible_modes
        # With one mode each, the outputs are monotonic from every state.
        plainness = extra + family.is_irrational + (max(family.layout.counts) > 1 >= max(units.fewest))
        cost = np.full(len(loops.F), (0.15 if aim == "modest" else 0.03) * plainness)
        if aim == "slowest":
            return np.asarray(cost + 3 * family.is_irrational + (logarithms - family.lower).sum(axis=1))
        times = np.log(figures.settling_times.max(axis=2) / units.span + 1e-9)
        moving = (figures.sizes != 0).any(axis=2)
        longest = np.where(moving.any(axis=1), times.max(axis=1), 0)
        times = np.where(moving, times, longest[:, None])
        effort = np.log((figures.peaks.max(axis=2) ** 2).mean(axis=1) + 1e-12) / 2
        cost += np.log1p(figures.excursions.max(axis=(1, 2))) * (1 if aim == "modest" else 0.3)
        # Of two equal designs, take the one with no needlessly fast or slow mode, and with the better margin.
        ceiling = np.log(max(np.abs(units.poles).max(), 1))
        cost += 0.01 * ((logarithms - np.maximum(ceiling, -longest)[:, None]).clip(0) ** 2).sum(axis=1)
        if not self.task.bare:
            cost -= (0.3 if aim == "modest" else 0.03) * np.log(figures.disk_margins.min(axis=1).clip(max=1))
        if (poles := loops.free_poles).size:
            slow = np.log(np.exp(-longest)[:, None] / 2 / -poles.real).clip(0, 3)
            cost += 0.1 * (slow + 20 * (0.4 + poles.real / np.abs(poles)).clip(0)).sum(axis=1)
        if aim == "fastest":
            return np.asarray(cost + longest + 0.05 * times.mean(axis=1) + 0.02 * effort)
        if aim == "least input":  # once the steady input is the peak, going slower gains nothing
            return np.asarray(cost + effort + 0.02 * times.mean(axis=1))
        return np.asarray(cost + 2 * effort / max(*units.fewest, 1) + (times + times**2).mean(axis=1))
