"""Figures in floating point. They guide a search, or are shown as estimates, and decide nothing."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import product

import numpy as np
from flint import fmpq

from ..._algebra.boxes.pieces import Box, Point
from ..._algebra.floats import Floats, proposing, to_floats
from ..._algebra.linear.matrix import Matrix
from ..._algebra.numbers.decimals import from_float
from ..._floats import disk_margin, free_motion, held_transitions, sensitivities, transition_change
from ..._geometry.system import System
from ..loop.controller import LinearController

_POINTS_PER_OCTAVE = 128
_PIECES = 32
"""The times within one period at which a sampled plant's outputs are read."""
_STARTS, _CLIMBS = 64, 120
"""A search tries at most so many corners and half as many random points, and then about so many steps."""
_FIRST_REACH, _LEAST_ROUNDS, _RANDOM_GRID = 0.25, 4, 1024
_NEAR_ZERO = 1e-300
"""Keeps the logarithm of the pole 0 finite."""
_NO_STEP = 1e-6
"""An output whose final value is below this part of the largest output makes no step."""
_FREQUENCIES, _WIDEST_BAND = 400, 1e-18
_POINTS_PER_RESONANCE, _MANY_POLES = 9, 60
_FIRST_SPACING = 0.02
"""In time constants of the fastest pole."""
_DURATION = 40
"""In time constants of the slowest pole, after which nothing is left of a motion in doubles."""
_LEFT_AT_THE_END = 1e-4
"""If more than this part of the motion is left by then, it is rounding error."""


class FloatLoop:
    """The loop in doubles, around a plant that is sampled first if there is a `period`. Use it inside `proposing`."""

    def __init__(
        self, plant: System, controller: LinearController, reference: Matrix, period: fmpq | None = None
    ) -> None:
        F, G = controller.as_gain(plant)
        system, n, m = plant.extended(controller.order), plant.n, plant.m
        A, self.B, C, D = map(to_floats, (system.A, system.B, system.C, system.D))
        self.F, self._push, self.discrete = to_floats(F), to_floats(G @ reference), plant.discrete or bool(period)
        self._readers, self._plant, self._controller = [np.hstack([C, D])], plant, controller
        self._start = to_floats(controller.kick(plant) @ reference) if controller.has_impulse else 0.0
        if period:
            # The controller's states stand still within a period, like the input.
            *within, whole = held_transitions(A, self.B * (np.arange(system.m) < m), float(period), _PIECES)
            self._readers = [self._readers[0] @ transition for transition in within]
            A[:n], self.B[:n] = np.hsplit(whole[:n], [system.n])
        self.A = A + self.B @ self.F

    @cached_property
    def rates(self) -> Floats:
        """The poles, or in discrete time their logarithms."""
        poles = np.linalg.eigvals(self.A).astype(complex)
        return np.asarray(np.log(poles + _NEAR_ZERO) if self.discrete else poles)

    def growth(self) -> float:
        """Return the greatest real part of a rate, which is negative for a stable loop."""
        return float(self.rates.real.max())

    def _rest(self) -> Floats:
        dc = 1 if self.discrete else 0
        return np.asarray(np.linalg.solve(dc * np.eye(len(self.A)) - self.A, self.B @ self._push))

    def limits(self) -> Floats:
        """The outputs in the steady state."""
        rest = self._rest()
        return np.asarray(self._readers[0] @ np.vstack([rest, self.F @ rest + self._push])).ravel()

    def _motion(self) -> Floats:
        """(x; u) from rest, at times whose spacing doubles as they do, and last in the steady state."""
        if self.growth() >= 0:
            raise ArithmeticError("the loop is unstable in doubles")
        rest = self._rest()
        spacing = 1 if self.discrete else _FIRST_SPACING / np.abs(self.rates).max()
        change = self.A - np.eye(len(self.A)) if self.discrete else transition_change(self.A, spacing)
        end = _DURATION / -self.growth()
        states = free_motion(change[None], (self._start - rest)[None], spacing, _POINTS_PER_OCTAVE, end)[1][0, :, :, 0]
        if not np.abs(states[:, -1]).max() <= _LEFT_AT_THE_END * np.abs(rest).max():
            raise ArithmeticError("rounding errors have swamped the motion")
        x = np.hstack([states, 0 * rest]) + rest
        return np.vstack([x, self.F @ x + self._push])

    def peaks(self) -> Floats:
        """Return the largest size of each input."""
        return np.asarray(np.abs(self._motion()[len(self.A) :]).max(axis=1))

    def excesses(self, limits: Sequence[tuple[fmpq, fmpq]]) -> Floats:
        """How far each input gets beyond its two ends, in parts of their distance. It is negative inside them."""
        inputs = self._motion()[len(self.A) :][: len(limits)]
        low, high = np.array(limits, dtype=float).T
        return np.asarray(np.maximum(inputs.max(axis=1) - high, low - inputs.min(axis=1)) / (high - low))

    def overshoots(self) -> Floats:
        """In percent of each output's step from rest, any jump included, and 0 where it makes next to none."""
        motion = self._motion()
        outputs = np.hstack([reader @ motion for reader in reversed(self._readers)])
        limit = outputs[:, -1:]
        moves = np.abs(limit) > _NO_STEP * np.abs(outputs).max()
        return np.asarray(np.where(moves, 100 * (outputs - limit) / limit, 0).max(axis=1))

    def frequencies(self) -> Floats:
        """From well below the slowest pole to well above the fastest, with more around each resonance."""
        sizes = np.abs(self.rates)
        top = np.pi if self.discrete else 100 * sizes.max()
        widths = np.linspace(-2, 2, _POINTS_PER_RESONANCE if len(sizes) < _MANY_POLES else 1)
        around = np.abs(self.rates.imag[:, None] + self.rates.real[:, None] * widths)
        slowest = min(max(sizes.min(), top * _WIDEST_BAND), top)
        spread = np.geomspace(slowest / 100, top, _FREQUENCIES)
        return np.unique(np.minimum(np.concatenate([spread, np.abs(self.rates.imag), around.ravel()]), top))

    def disks(self) -> Floats:
        """Return the disk margin at each of the plant's inputs."""
        F, B, m = self.F, self.B, self._plant.m
        if not self._controller.is_gain and not self._plant.D.is_zero():
            system, gain = self._controller.at_inputs(self._plant)
            F, B = to_floats(gain), np.vstack([B[: self._plant.n], to_floats(system.B)[self._plant.n :]])
        points = 1j * np.concatenate([[0], self.frequencies()])
        return disk_margin(sensitivities(self.A, B[:, :m], F[:m], np.exp(points) if self.discrete else points))


def highest_found(box: Box, measure: Callable[[Point], float]) -> tuple[float, Point]:
    """Return the highest value that a search finds, and its point. Points at which the measure fails are left out.

    It tries the middle, corners and random points, and climbs from the best along the axes.
    """

    def point(place: Floats) -> Point:
        return tuple(a + (b - a) * from_float(float(t)) for (a, b), t in zip(box, place, strict=True))

    def value(place: Floats) -> float:
        with proposing():  # an InputError is a ValueError
            found = measure(point(place))
            if np.isfinite(found):
                return found
        return -np.inf

    random, size = np.random.default_rng(0), len(box)
    if 2**size <= _STARTS:
        corners = np.array(list(product((0.0, 1.0), repeat=size)))
    else:
        corners = random.integers(0, 2, (_STARTS, size))
    scattered = random.integers(0, _RANDOM_GRID + 1, (_STARTS // 2, size)) / _RANDOM_GRID
    starts = [np.full(size, 0.5), *corners, *scattered]
    best, place = max(((value(start), start) for start in starts), key=lambda pair: pair[0])
    reach, moves = _FIRST_REACH, [sign * axis for axis in np.eye(size) for sign in (1, -1)]
    for _ in range(max(_LEAST_ROUNDS, _CLIMBS // len(moves))):
        neighbours = [np.clip(place + reach * move, 0, 1) for move in moves]
        tried = [(value(x), x) for x in neighbours if (x != place).any()]
        found, there = max(tried, key=lambda pair: pair[0], default=(best, place))
        if found > best:
            best, place = found, there
        else:
            reach /= 2
    return best, point(place)
