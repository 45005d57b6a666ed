"""What sensor noise and a load do to a loop, in floating point. These figures are shown as estimates."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._algebra.floats import Floats, proposing, to_floats
from ..._algebra.linear.rational import QQ
from ..._floats import balanced, free_motion, lyapunov, transition_change
from ..._geometry.system import System
from ..loop.controller import LinearController, sensors
from ..margins.estimates import FloatLoop
from ..response.step_metrics import SETTLING_BAND

_POINTS_PER_OCTAVE = 128
_FIRST_SPACING = 0.02
"""In time constants of the fastest pole."""
_DURATION = 30
"""In time constants of the slowest pole."""
_NEGLIGIBLE = 1e-7
"""Below this part of the largest figure of its kind, a figure is rounding error."""


class Load(NamedTuple):
    """The errors after a constant 1 is added to one input, by that input and the output.

    `recovery` is the time, in samples if it is discrete, from which an error stays within 2% of its `peak` from its
    final value, the `offset`.
    """

    peak: Floats
    offset: Floats
    recovery: Floats


class DisturbedLoop:
    """A loop with a load on its inputs and noise on its sensors, and no clamp. Use it inside `proposing`."""

    def __init__(self, plant: System, controller: LinearController) -> None:
        self._plant, self.loop = plant, FloatLoop(plant, controller, QQ.zeros(plant.p, 1))
        if self.loop.growth() >= 0:
            raise ArithmeticError("the loop is unstable in doubles")
        self._A, self._units = balanced(self.loop.A)
        self._B, self._F = self.loop.B / self._units[:, None], self.loop.F * self._units
        # The loop's inputs are (u; ξ'). With feedthrough, whatever is added to u comes back to both at once.
        from_sensors = np.vstack([to_floats(controller.F), to_floats(controller.B_w)])
        own_inputs = np.eye(len(from_sensors), plant.m)
        at_once = from_sensors @ to_floats(sensors(plant, controller.signals)[1]) @ own_inputs.T
        closing = np.eye(len(at_once)) - at_once
        self._noise, self._load = np.linalg.solve(closing, from_sensors), np.linalg.solve(closing, own_inputs)

    @cached_property
    def noise_gains(self) -> Floats:
        """The standard deviation of each input, by input and sensor, under white noise of 1 on that sensor alone.

        In discrete time 1 is the deviation of each sample. In continuous time it is the spectral density, and an input
        that reads the sensor directly has no finite deviation.
        """
        discrete, entering, rows = self._plant.discrete, self._B @ self._noise, []
        for row, direct in zip(self._F[: self._plant.m], self._noise, strict=False):
            energy = lyapunov(self._A.T, np.outer(row, row), discrete, "bilinear")
            variances = np.maximum((entering * (energy @ entering)).sum(axis=0), 0)
            rows.append(variances + direct**2 if discrete else np.where(direct, np.inf, variances))
        gains = np.sqrt(rows)
        return np.asarray(np.where(gains > _NEGLIGIBLE * gains[np.isfinite(gains)].max(initial=0), gains, 0))

    @cached_property
    def load(self) -> Load:
        plant, identity = self._plant, np.eye(len(self._A))
        D = to_floats(plant.D) @ np.eye(plant.m, len(self._F))
        reader = to_floats(plant.C) @ identity[: plant.n] * self._units + D @ self._F
        rest = np.linalg.solve(plant.dc * identity - self._A, self._B @ self._load)
        spacing = 1 if plant.discrete else _FIRST_SPACING / np.abs(self.loop.rates).max()
        change = self._A - identity if plant.discrete else transition_change(self._A, spacing)
        end = _DURATION / -self.loop.growth() + plant.dc * len(identity)  # a chain of delays has only poles at 0
        times, states = free_motion(change[None], -rest[None], spacing, _POINTS_PER_OCTAVE, end)
        transient = np.einsum("js,sti->ijt", reader, states[0])
        offset = (reader @ rest + D @ self._load).T
        peak = np.abs(transient + offset[..., None]).max(axis=2)
        if not np.isfinite(peak).all():
            raise ArithmeticError("rounding errors have swamped the motion")
        least = _NEGLIGIBLE * peak.max()
        outside = np.abs(transient) > np.maximum(float(SETTLING_BAND) * peak, least)[..., None]
        recovery = np.where(outside[..., :-1], times[1:], 0).max(axis=2)
        return Load(np.where(peak > least, peak, 0), np.where(np.abs(offset) > least, np.abs(offset), 0), recovery)


class RigFigures(NamedTuple):
    disks: Floats
    noise_gains: Floats
    load: Load


def estimates(plant: System, controller: LinearController) -> RigFigures | None:
    """Return the figures of a stable loop, or None if floating point fails on it."""
    with proposing():
        loop = DisturbedLoop(plant, controller)
        if not np.isnan(loop.noise_gains).any():
            return RigFigures(loop.loop.disks(), loop.noise_gains, loop.load)
    return None
