"""Estimates, on grids of time and frequency, of what a batch of loops does."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ..._algebra.floats import centres
from ..._floats import Array, disk_margin, free_motion, held_transitions, sensitivities_of_gains, transition_change
from ..._plant.hold import Hold
from ..._verification.response.forced import errors_before_input
from ..._verification.response.step_metrics import SETTLING_BAND
from .loops import LoopFamily, Loops
from .units import Units

_NOISE = 1e-9
"""In the plant's own units, where the step is 1. What is smaller is taken for rounding."""
_PARTS = 8
"""Of a sampling period, at which the continuous outputs are looked at."""

# The grid of frequencies
_GRID_OFFSET = 0.37
"""Of the spacing. It keeps the frequencies off round numbers, where plants have their undamped poles."""
_OFF_AXIS = 1e-9
"""Moves each frequency off the imaginary axis, for the same reason."""
_RESONANT_RATIO = 4
"""A zero whose imaginary part is this many times its real part makes a peak that the plain grid could step over."""
_BELOW_PI = 3.14159
"""The highest frequency per sample. At π itself, a pole at −1 would be singular."""
_ABOVE_FASTEST, _OCTAVES_BELOW_SLOWEST = 8, 5
"""How far the grid reaches beyond the loop's poles. The sensitivity is flat further out."""

# The grid of times
_TIME_CONSTANTS, _TIME_CONSTANTS_PER_MODE = 8, 2
"""The length of the grid, by which a chain of equal lags has decayed far below the settling band."""
_MOST_SLOWER = 1e4
"""A hidden pole is followed only if it is at most this much slower than the slowest visible one."""
_BAND_FLOOR = 1e-3
"""Relative to the settling band. It keeps the logarithm of an error finite."""

# Judging a shape from the weights of the lags
_SILENT_PART, _SILENT_SHARE = _NOISE / 10, 0.1
"""A lag is silent if its part in the error is above the first in less than this share of a batch."""
_NOISE_MULTIPLE, _LEAST_NOISE = 30, _NOISE / 1000
"""A weight must be positive by this multiple of the rounding that the silent lags show, if they show any."""
_LAST_BITS = 1e-14
_END_FAULT = 0.05
"""The most that a wrong sign at the start or in the long run adds. No grid sees those, but the proof does."""
_SIGN_FAULT = 0.01
"""The most that a wrong sign on the grid adds, however small the error is by then."""
_TINY_WEIGHT, _TINY_SUM = 1e-300, 1e-200
"""They keep 0/0 out of a quotient."""


def _leading_zeros(values: Sequence[fmpq]) -> int:
    return next((i for i, value in enumerate(values) if value), len(values))


class Spans(NamedTuple):
    """The extremes of some signals in the required step. The last axis of `known` has values that need no grid."""

    least: Array
    greatest: Array
    known: Array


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
            self.still[j, k] = _leading_zeros(errors), _leading_zeros(slopes)

    def _response(self, octave: int) -> Array:
        """(sI − A)⁻¹ B at frequencies in this octave, which are closer together around a resonant zero."""
        units, count = self.units, self.density // 2
        frequencies = 2 ** (octave + (np.arange(count) + _GRID_OFFSET) / count)
        for zero in units.zeros.values():
            if zero.imag > _RESONANT_RATIO * abs(zero.real):
                near = zero.imag + zero.real * np.linspace(-2, 2, 2 * count + 1)
                frequencies = np.append(frequencies, near[(near >= 2.0**octave) & (near < 2.0 ** (octave + 1))])
        if units.period:
            frequencies = np.minimum(frequencies, _BELOW_PI / units.period)
        points = units.mode(frequencies * (1j + _OFF_AXIS))[:, None, None]
        return np.linalg.solve(points * np.eye(len(units.A)) - units.A, units.B[None].astype(complex))

    @cached_property
    def within_period(self) -> Array:
        """The maps from a sample's state and input to the continuous states and outputs at each part of the period."""
        origin = self.units.task.model.origin
        assert origin is not None
        if origin.hold.dead_time:
            return self._within_period_with_delay(origin.hold)
        A, B, C, D = self.units.scaled(origin.plant.system, 1 / float(origin.period))
        return np.asarray(
            np.vstack([np.eye(len(A), sum(B.shape)), np.hstack([C, D])]) @ held_transitions(A, B, 1, _PARTS)
        )

    def _within_period_with_delay(self, hold: Hold) -> Array:
        """The outputs are those before their own delays, and the states of the dead time stay as they are."""
        units, own = self.units, hold.system.n
        maps = []
        for part in range(_PARTS + 1):
            time = hold.period * fmpq(part, _PARTS)
            states = np.eye(hold.order, hold.order + hold.system.m)
            states[:own] = centres(hold.motion_at(time))[:own]
            maps.append(np.vstack([states, centres(hold.outputs_at(time))]))
        signals, held = np.concatenate([units.states, units.outputs]), np.concatenate([units.states, units.inputs])
        return np.asarray(np.array(maps) * held / signals[:, None])


class Estimates:
    """Arrays are indexed by loop, then by output or input, then by step, and last by time."""

    def __init__(self, family: LoopFamily, loops: Loops, grids: Grids) -> None:
        self.family, self.loops, self.grids, self.units = family, loops, grids, family.units
        usable = loops.sound & (loops.free_poles.real < 0).all(axis=1)
        # The batch shares one grid, which spans all these speeds.
        self._visible = loops.speeds[usable].ravel() if usable.any() and family.size else np.ones(1)
        self._poles = np.concatenate([-self._visible, family.hidden_zeros, loops.free_poles[usable].ravel()])
        self._members = (family.owners == np.arange(self.units.system.p)[:, None]).astype(float)
        self._decays = -self.units.mode(-loops.speeds)

    def _motion(self, dynamics: Array, start: Array, poles: Array) -> tuple[Array, Array]:
        """Return the times, and the states by loop, state, time and column. The spacing doubles in every octave."""
        density, period = self.grids.density, self.units.period
        spacing = period or 2 ** np.floor(np.log2(1 / np.abs(poles).max() / density))
        slowest = max(-poles.real.max(), self._visible.min() / _MOST_SLOWER)
        end = (_TIME_CONSTANTS + _TIME_CONSTANTS_PER_MODE * max(self.family.layout.counts)) / slowest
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
        """Return each output's signal when its lags start with these weights."""
        count, q, steps = weights.shape
        shares = self._chain[1]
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
        sizes, weights = self.sizes, self._trusted(self._lag_weights(monotonic), monotonic)
        fault = self._fault_at_the_ends(weights)
        lowest, highest = self._extremes
        if (weights < 0).any():
            signs = self._summed(weights) / (self._summed(np.abs(weights)) + _TINY_SUM)
            fault -= _SIGN_FAULT * signs.min(axis=-1).clip(max=0)
            if monotonic:  # the way that it goes backwards
                excess = (np.abs(np.diff(self.errors)).sum(axis=-1) - np.abs(sizes)) / 2
            else:
                excess = np.where(sizes > 0, -lowest, highest)
            fault += np.where(fault > 0, excess.clip(0) / np.abs(np.where(sizes, sizes, 1)), 0)
        swing = highest - lowest  # of an output that makes no step, and so should not move
        return np.where(sizes, fault, np.where(swing > 100 * _NOISE, swing, 0))

    def _lag_weights(self, monotonic: bool) -> Array:
        """Return each lag's weight in the error, or in its slope. If none is negative, the output has the shape."""
        family = self.family
        weights = self.loops.lags / np.where(self.sizes, self.sizes, np.inf)[:, family.owners]
        if not monotonic:
            return np.asarray(weights)
        paces = self._decays[..., None] * weights
        from_next_lag = np.roll(paces * (family.depths > 0)[:, None], -1, axis=1)
        first_lags = np.arange(family.size) - family.depths
        return np.asarray((paces - from_next_lag) / self._decays[:, first_lags, None])

    def _trusted(self, weights: Array, monotonic: bool) -> Array:
        """Return the weights with those that should be zero made so, and the others lowered by their rounding."""
        family = self.family
        parts = np.abs(weights) / ((self._members @ np.abs(weights))[:, family.owners] + _TINY_WEIGHT)
        if monotonic not in family.silent:
            unmoved = family.depths[:, None] < self.grids.still[family.owners, :, int(monotonic)]
            share_heard = (parts > _SILENT_PART)[self.loops.sound].mean(axis=0)
            family.silent[monotonic] = unmoved | (share_heard < _SILENT_SHARE)
        silent = family.silent[monotonic]
        noise = _NOISE_MULTIPLE * np.abs(weights * silent).max(axis=1, initial=0, keepdims=True)
        return np.where(silent | (parts < _LAST_BITS), 0, weights - np.where(noise > _LEAST_NOISE, noise, 0))

    def _fault_at_the_ends(self, weights: Array) -> Array:
        """Return a fault where an output's first or last weight is negative: they give its sign early and late."""
        family, fault = self.family, np.zeros(self.sizes.shape)
        for first, j in zip(family.firsts, family.owners[family.firsts], strict=True):
            own = weights[:, first : first + family.layout.counts[j]]
            for ordered in (own, own[:, ::-1]):
                leading = (ordered != 0).argmax(axis=1)[:, None]
                fault[:, j] -= np.take_along_axis(ordered, leading, axis=1)[:, 0].clip(max=0)
        return np.asarray(_END_FAULT * fault / (1 + fault))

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
        """Return how far errors within these ends get outside the span from the error before the step to 0."""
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
        """When each error settles: interpolated, in discrete time too, and 0 for an output that makes no step."""
        return _times_within(self._chain[0], self.errors, self.sizes)

    @property
    def whole_settling_times(self) -> Array:
        """When each error settles as a requirement counts it: if it makes no step too, and between the samples."""
        times = _times_within(self._chain[0], self.errors, self._scales)
        if not self.units.task.model.is_sampled:
            return times
        largest = np.abs(self._held_errors).max(axis=1)
        return np.maximum(times, _times_within(self._whole_motion[0], largest, self._scales))

    @cached_property
    def _whole_motion(self) -> tuple[Array, Array]:
        return self._motion(self.units.A + self.units.B @ self.loops.F, self.loops.start, self._poles)

    def _read(self, rows: Array) -> Array:
        """Return the signals that these rows read from the state's distance to its steady value."""
        states = self._whole_motion[1]
        count, n, times, steps = states.shape
        return (rows @ states.reshape(count, n, -1)).reshape(count, -1, times, steps).swapaxes(2, 3)

    @cached_property
    def peaks(self) -> Array:
        """The largest size of each input."""
        return np.asarray(np.maximum(np.abs(self._inputs).max(axis=-1), np.abs(self._steady_inputs)))

    @cached_property
    def _steady_inputs(self) -> Array:
        return np.asarray(self.loops.rest[:, self.units.system.n :] @ self.units.references)

    @cached_property
    def _inputs(self) -> Array:
        return np.asarray(self._read(self.loops.F) + self._steady_inputs[..., None])

    @property
    def input_spans(self) -> Spans:
        return _spans(self._inputs[:, :, 0], self._steady_inputs[:, :, :1])

    def spans(self, positions: list[int]) -> Spans:
        """Return those of the states and outputs at these positions in (x; y), between samples too."""
        units, n, F = self.units, self.units.system.n, self.loops.F
        at_samples = np.vstack([np.eye(n, n + units.system.m), np.hstack([units.C, units.D])])[positions]
        maps = self.grids.within_period[:, positions] if units.task.model.is_sampled else at_samples[None]
        rows = (maps[..., :n] + maps[..., n:] @ F[:, None]).reshape(len(F), -1, n)
        moves = self._read(rows)[:, :, 0].reshape(len(F), len(maps), len(positions), -1)
        steady = at_samples @ self.loops.rest @ units.references[:, :1]
        values = moves.transpose(0, 2, 1, 3).reshape(len(F), len(positions), -1) + steady
        has_feedthrough = at_samples[:, n:].any(axis=1, keepdims=True)
        return _spans(values, np.concatenate([steady, np.where(has_feedthrough, steady, values[..., :1])], axis=-1))

    @cached_property
    def _held_errors(self) -> Array:
        """The continuous errors, with an axis after the first for the parts of a period and then the next sample."""
        units, n, F = self.units, self.units.system.n, self.loops.F
        maps = self.grids.within_period[:, n:]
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
        """The disk margin at each input alone."""
        F, speeds, period = self.loops.F, np.abs(self._poles), self.units.period
        top = min(_ABOVE_FASTEST * speeds.max(), np.pi / period if period else np.inf)
        octaves = range(int(np.log2(min(speeds.min(), top))) - _OCTAVES_BELOW_SLOWEST, int(np.floor(np.log2(top))) + 2)
        responses = np.concatenate(list(map(self.grids.response, octaves)))
        return disk_margin(sensitivities_of_gains(F, responses)).T


def _spans(values: Array, known: Array) -> Spans:
    both = np.concatenate([values, known], axis=-1)
    return Spans(both.min(axis=-1), both.max(axis=-1), known)


def _times_within(times: Array, errors: Array, scales: Array) -> Array:
    """Return when each error is last outside 2% of its scale, interpolated. It is 0 if never, or without a scale."""
    bands = float(SETTLING_BAND) * np.abs(scales)[..., None]
    outside = np.abs(errors) > bands
    last = (len(times) - 1 - outside[..., ::-1].argmax(axis=-1)).clip(max=len(times) - 2)
    pair = np.abs(np.take_along_axis(errors, last[..., None] + np.arange(2), axis=-1))
    above, below = np.moveaxis(np.log(pair / bands + _BAND_FLOOR), -1, 0)
    crossing = times[last] + np.diff(times)[last] * (above / (above - below)).clip(0, 1)
    return np.where((scales != 0) & outside.any(axis=-1), crossing, 0)
