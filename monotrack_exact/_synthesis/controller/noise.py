"""The noise on the sensors, and how much of it each input can bear."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from flint import fmpq

from ..._algebra.linear.matrix import Matrix
from ..._algebra.linear.rational import QQ
from ..._geometry.system import System
from ..._verification.analysis import ReferenceStep
from ..._verification.loop.controller import Limits, LinearController, sensors

LARGEST_NOISE = fmpq(10) ** 100
"""Its square is well within the range of doubles."""

LEAST_CLEARANCE = 2.5
"""In standard deviations. An input that rests this far from a limit is clamped in one sample of 160."""
_CLEARANCE = 3
"""What the choice of an observer aims at."""

_SHARE_OF_STEP = 0.05
"""An input's deviation should be no more than this part of what the step asks of it."""
_LEAST_SHARE = 1e-3
"""Of the largest allowance. An input that the step does not use, or that rests on a limit, still gets this."""

_TYPICAL_NOISE = fmpq(1, 100)
"""Of a signal's own step. Where no noise is given, a controller with limits should still bear this much."""
_TYPICAL_CLEARANCE = 2


class SensorNoise(NamedTuple):
    """The standard deviation of each measured signal, and the deviation that each input can bear."""

    deviations: Sequence[float]
    allowances: Sequence[float]
    is_given: bool


def sensor_noise(
    plant: System,
    gain: LinearController,
    signals: Sequence[int],
    given: Sequence[fmpq] | None,
    step: ReferenceStep | None,
    limits: Limits | None,
) -> SensorNoise | None:
    """Return the noise that is given, or else a typical sensor's if the limits and the step are known, or None."""
    if given:
        return SensorNoise(list(map(float, given)), _allowances(plant, gain, step, limits), is_given=True)
    if not (limits and step and plant.discrete):
        return None
    (X, U), (Cm, Dm) = gain.loop(plant).steady_state(gain.G), sensors(plant, signals)
    moves = Cm @ (X @ step.reference - step.x0) + Dm @ U @ step.reference
    # An input that rests on its limit is rectified by any noise at all, so no observer is slowed for it.
    allowed = [room / _TYPICAL_CLEARANCE if room > 0 else inf for room in _rooms(plant, gain, step, limits)]
    return SensorNoise([float(abs(move) * _TYPICAL_NOISE) for move in moves.entries()], allowed, is_given=False)


def steady_inputs(plant: System, gain: LinearController, reference: Matrix) -> list[fmpq]:
    """Return where each input rests under a gain that tracks."""
    _, U = gain.loop(plant).steady_state(gain.G)
    return list((U @ reference).entries())


def _rooms(plant: System, gain: LinearController, step: ReferenceStep, limits: Limits) -> list[float]:
    """Return how far inside its nearer limit each input rests."""
    rests = steady_inputs(plant, gain, step.reference)
    return [float(min(rest - low, high - rest)) for rest, (low, high) in zip(rests, limits, strict=True)]


def _allowances(
    plant: System, gain: LinearController, step: ReferenceStep | None, limits: Limits | None
) -> list[float]:
    """Return the standard deviation that each input can bear: small beside its step, and clear of its limits.

    Without a known step, an input's scale is the range of its limits, or else what a unit step asks of it.
    """
    from ..._algebra.floats import proposing
    from ..._verification.margins.estimates import FloatLoop

    reference = step.reference if step else QQ.from_rows([[1]] * plant.p)
    scales = [1.0] * plant.m
    with proposing():
        change = reference - plant.C @ step.x0 if step else reference
        scales = FloatLoop(plant, gain, change).peaks().tolist()
    if limits and not (step and any(scales)):
        scales = [float(high - low) / 2 for low, high in limits]
    found = [_SHARE_OF_STEP * scale for scale in scales]
    least = _LEAST_SHARE * max(found) or 1.0
    if limits and step:
        rooms = _rooms(plant, gain, step, limits)
        found = [min(allowance, room / _CLEARANCE) for allowance, room in zip(found, rooms, strict=True)]
    return [max(allowance, least) for allowance in found]
