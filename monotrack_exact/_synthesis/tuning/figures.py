"""Estimates, on grids of time and frequency, of what a batch of loops does."""

from __future__ import annotations

from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from ..._floats import Array, disk_margin, free_motion, held_transitions, sensitivities_of_gains, transition_change
from ..._verification.response.forced import errors_before_input
from ..._verification.response.step_metrics import SETTLING_BAND
from .loops import LoopFamily, Loops
from .units import Units

_NOISE = 1e-9
_PARTS = 8
"""Of a sampling period."""


class Grids:
    """What all loops on one plant share. `density` is the number of points per octave of time, a power of 2."""

    def __init__(self, units: Units, density: int) -> None:
        self.units, self.density = units, density
        self.response = cache(self._response)
        system, steps = units.system, units.task.steps
        self.still = np.zeros((system.p, steps.ncols, 2), dtype=int)
        """For each output and step, how many moments of the error and of its slope no input can move from zero."""
        for j, k in np.ndindex(system.p, steps.ncols):
            errors = errors_before_input(system, j, steps.column(k).rows(range(system.n)), steps[system.n + j, k])
            slopes = [b - a * system.dc for a, b in pairwise(errors)]
            self.still[j, k] = [next((i for i, x in enumerate(own) if x), len(own)) for own in (errors, slopes)]

    def _response(self, octave: int) -> Array:
        """(sI − A)⁻¹ B at frequencies in this octave, which are closer together around a resonant zero."""
        units, count = self.units, self.density // 2
        frequencies = 2 ** (octave + (np.arange(count) + 0.37) / count)
        near = np.ravel([z.imag + z.real * np.linspace(-2, 2, 2 * count + 1) for z in units.zeros.values()])
        resonant = np.repeat([z.imag > 4 * abs(z.real) for z in units.zeros.values()], 2 * count + 1).astype(bool)
        frequencies = np.append(frequencies, near[resonant & (near >= 2.0**octave) & (near < 2.0 ** (octave + 1))])
        if units.period:
            frequencies = np.minimum(frequencies, 3.14159 / units.period)
        points = units.mode(frequencies * (1j + 1e-9))[:, None, None]
        return np.linalg.solve(points * np.eye(len(units.A)) - units.A, units.B[None].astype(complex))

    @cached_property
    def within_period(self) -> Array:
        """The maps from a sample's state and input to the continuous outputs at each part of the period."""
        origin = self.units.task.model.origin
        assert origin is not None
        A, B, C, D = self.units.scaled(origin.plant.system, 1 / float(origin.period))
        return np.asarray(np.hstack([C, D]) @ held_transitions(A, B, 1, _PARTS))


class Estimates:
    """Arrays are indexed by loop, then by output or input, then by step, and last by time."""

    def __init__(self, family: LoopFamily, loops: Loops, grids: Grids) -> None:
        self.family, self.loops, self.grids, self.units = family, loops, grids, family.units
        usable = loops.sound & (loops.free_poles.real < 0).all(axis=1)
        self._visible = np.append(loops.speeds[usable], [] if usable.any() and family.size else [1])
        self._poles = np.concatenate([-self._visible, family.hidden_zeros, loops.free_poles[usable].ravel()])
        self._members = (family.owners == np.arange(self.units.system.p)[:, None]).astype(float)
        self._decays = -self.units.mode(-loops.speeds)

    def _motion(self, dynamics: Array, start: Array, poles: Array) -> tuple[Array, Array]:
        """Return the times, and the states by loop, state, time and column. The spacing doubles in every octave."""
        density, period = self.grids.density, self.units.period
        spacing = period or 2 ** np.floor(np.log2(1 / np.abs(poles).max() / density))
        slowest = max(-poles.real.max(), self._visible.min() / 1e4)
        end = (8 + 2 * max(self.family.layout.counts)) / slowest
        change = dynamics * period if period else transition_change(dynamics, spacing)
        return free_motion(change, start, spacing, density, end)

    @cached_property
    def _chain(self) -> tuple[Array, Array]:
        """How much of each lag's start is in its output's error at each time. It is never negative."""
        q, first = self.family.size, self.family.depths == 0
        dynamics = self._decays[:, :, None] * (np.eye(q, k=-1) * ~first[:, None] - np.eye(q))
        start = np.broadcast_to(first[:, None], (len(dynamics), q, 1)).astype(float)
        times, shares = self._motion(dynamics, start, -self._visible)
        return times, np.maximum(shares[..., 0], 0)

    def _summed(self, weights: Array) -> Array:
        (count, q, steps), shares = weights.shape, self._chain[1]
        rows = self._members[:, None, :] * weights.transpose(0, 2, 1)[:, None]
        sums = rows.reshape(count, len(self._members) * steps, q) @ shares
        return np.reshape(sums, (*rows.shape[:3], -1))

    @cached_property
    def errors(self) -> Array:
        return self._summed(self.loops.lags)

    @cached_property
    def sizes(self) -> Array:
        """Each error's start, or 0 if that is only noise."""
        first = self.errors[..., 0]
        return np.where((self.grids.still[..., 0] == 0) & (np.abs(first) > _NOISE), first, 0)

    @cached_property
    def _extremes(self) -> tuple[Array, Array]:
        return self.errors.min(axis=-1), self.errors.max(axis=-1)

    def shape_fault(self, monotonic: bool) -> Array:
        """Return 0 where an error has the shape, and otherwise about the part of its step by which it fails."""
        family, lags, sizes = self.family, self.loops.lags, self.sizes
        depth, starts = family.depths, np.arange(family.size) - family.depths
        weights = lags / np.where(sizes, sizes, np.inf)[:, family.owners]
        if monotonic:  # the parts of the step that the lags make
            paces = self._decays[..., None] * weights
            later = np.roll(paces * (depth > 0)[:, None], -1, axis=1)
            weights = (paces - later) / self._decays[:, starts, None]
        parts = np.abs(weights) / ((self._members @ np.abs(weights))[:, family.owners] + 1e-300)
        if monotonic not in family.silent:
            unmoved = depth[:, None] < self.grids.still[family.owners, :, int(monotonic)]
            family.silent[monotonic] = unmoved | ((parts > _NOISE / 10)[self.loops.sound].mean(axis=0) < 0.1)
        # What should be zero shows how far the others can be trusted.
        noise = 30 * np.abs(weights * family.silent[monotonic]).max(axis=1, initial=0, keepdims=True)
        weights = np.where(family.silent[monotonic] | (parts < 1e-14), 0, weights - noise * (noise > _NOISE / 1000))
        fault = np.zeros(sizes.shape)
        for first, j in zip(family.firsts, family.owners[family.firsts], strict=True):
            own = weights[:, first : first + family.layout.counts[j]]
            for end in (own, own[:, ::-1]):  # they give the sign at the start, and in the long run
                fault[:, j] -= np.take_along_axis(end, (end != 0).argmax(axis=1)[:, None], axis=1)[:, 0].clip(max=0)
        fault = 0.05 * fault / (1 + fault)
        lowest, highest = self._extremes
        if (weights < 0).any():
            fault -= 0.01 * (self._summed(weights) / (self._summed(np.abs(weights)) + 1e-200)).min(axis=-1).clip(max=0)
            if monotonic:
                excess = (np.abs(np.diff(self.errors)).sum(axis=-1) - np.abs(sizes)) / 2
            else:
                excess = np.where(sizes > 0, -lowest, highest)
            fault += np.where(fault > 0, excess.clip(0) / np.abs(np.where(sizes, sizes, 1)), 0)
        return np.where(sizes, fault, (highest - lowest) * (highest - lowest > 100 * _NOISE))

    @cached_property
    def _before(self) -> Array:
        """Each error just before the step, when the input is still 0."""
        before = self.units.C @ self.units.x0 - self.units.references
        return np.where(np.abs(before) > _NOISE, before, 0)

    @cached_property
    def _scales(self) -> Array:
        """What each error is measured against: its step, or the error that its jump leaves if that is less but not 0.

        In these units the largest step is 1, which serves an output that makes none.
        """
        steps = np.where(self._before, np.abs(self._before), 1)
        return np.where(self.sizes, np.minimum(np.abs(self.sizes), steps), steps)

    def _beyond(self, lowest: Array, highest: Array) -> Array:
        before = self._before
        return np.asarray(np.maximum(highest - before.clip(0), before.clip(max=0) - lowest).clip(0))

    @property
    def excursions(self) -> Array:
        """How far each output gets beyond the reference, or behind where it was before the step."""
        return self._beyond(*self._extremes)

    def jump_fault(self, monotonic: bool) -> Array:
        """How far feedthrough takes each output beyond its reference at the step, or also behind where it was."""
        beyond = np.where(self.sizes * self._before > 0, 0, np.abs(self.sizes))
        fault = self._beyond(self.sizes, self.sizes) if monotonic else beyond
        return np.where(fault > _NOISE, fault, 0)

    @cached_property
    def settling_times(self) -> Array:
        """Interpolated, in discrete time too. It is 0 for an output that makes no step."""
        return _times_within(self._chain[0], self.errors, self.sizes)

    @property
    def whole_settling_times(self) -> Array:
        """The same as a requirement counts it: for the outputs that make no step too, and between the samples."""
        times = _times_within(self._chain[0], self.errors, self._scales)
        if not self.units.task.model.is_sampled:
            return times
        largest = np.abs(self._held_errors).max(axis=1)
        return np.maximum(times, _times_within(self._whole_motion[0], largest, self._scales))

    @cached_property
    def _whole_motion(self) -> tuple[Array, Array]:
        return self._motion(self.units.A + self.units.B @ self.loops.F, self.loops.start, self._poles)

    def _read(self, rows: Array) -> Array:
        states = self._whole_motion[1]
        count, n, times, steps = states.shape
        return (rows @ states.reshape(count, n, -1)).reshape(count, -1, times, steps).swapaxes(2, 3)

    @cached_property
    def peaks(self) -> Array:
        steady = self.loops.rest[:, self.units.system.n :] @ self.units.references
        return np.asarray(np.maximum(np.abs(self._read(self.loops.F) + steady[..., None]).max(axis=-1), self.steady))

    @property
    def steady(self) -> Array:
        return np.asarray(np.abs(self.loops.rest[:, self.units.system.n :] @ self.units.references))

    @cached_property
    def _held_errors(self) -> Array:
        """The continuous errors, with an axis after the first for the parts of a period and then the next sample."""
        units, maps, n, F = self.units, self.grids.within_period, self.units.system.n, self.loops.F
        rows = maps[..., :n] + maps[..., n:] @ F[:, None]
        following = rows[:, 0] + units.period * rows[:, 0] @ (units.A + units.B @ F)
        rows = np.concatenate([rows, following[:, None]], axis=1)
        errors = self._read(rows.reshape(len(F), -1, n))
        return errors.reshape(*rows.shape[:3], *errors.shape[2:])

    def between_samples(self, monotonic: bool) -> Array:
        """The part of its step by which each continuous output overshoots, or also twice how far it turns back.

        For an output that makes no step it is how far that gets from its reference, to either side.
        """
        sides = np.sign(np.where(self.sizes, self.sizes, self._before))[:, None, ..., None]
        errors = self._held_errors / self._scales[:, None, ..., None]
        remaining = errors * sides
        faults = np.where(sides, -remaining, np.abs(errors))
        if monotonic:
            faults = np.maximum(faults, 2 * (remaining - np.minimum.accumulate(remaining, axis=1)))
        return np.asarray(faults.max(axis=(1, 4)))

    @cached_property
    def disk_margins(self) -> Array:
        F, speeds, period = self.loops.F, np.abs(self._poles), self.units.period
        top = min(8 * speeds.max(), np.pi / period if period else np.inf)
        octaves = range(int(np.log2(min(speeds.min(), top))) - 5, int(np.floor(np.log2(top))) + 2)
        responses = np.concatenate(list(map(self.grids.response, octaves)))
        return disk_margin(sensitivities_of_gains(F, responses)).T


def _times_within(times: Array, errors: Array, scales: Array) -> Array:
    """Return when each error is last outside 2% of its scale, interpolated. It is 0 if never, or without a scale."""
    bands = float(SETTLING_BAND) * np.abs(scales)[..., None]
    outside = np.abs(errors) > bands
    last = (len(times) - 1 - outside[..., ::-1].argmax(axis=-1)).clip(max=len(times) - 2)
    pair = np.abs(np.take_along_axis(errors, last[..., None] + np.arange(2), axis=-1))
    above, below = np.moveaxis(np.log(pair / bands + 1e-3), -1, 0)
    crossing = times[last] + np.diff(times)[last] * (above / (above - below)).clip(0, 1)
    return np.where((scales != 0) & outside.any(axis=-1), crossing, 0)
