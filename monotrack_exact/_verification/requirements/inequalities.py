"""Requirements on a step as linear inequalities on its signals, each of which holds at every time from some time on."""

from __future__ import annotations

from typing import NamedTuple

from flint import fmpq

from ..._geometry.system import System
from ..analysis import VISIBLE_OVERSHOOT
from ..response.step_metrics import SETTLING_BAND
from .check import Requirements

STILL_BAND = VISIBLE_OVERSHOOT / 100
"""As a part of the largest step, how far an output that makes no step may move, where a shape is required."""


class Inequality(NamedTuple):
    """`sign` · v ≤ `level`, where v is the signal at this `position` in (x; y; u), or else its slope.

    A discrete slope is the change since the sample before. Before the step an output is C x0, and an input is 0.
    `size` is what a violation is measured against, and `requirement` names the field that it comes from.
    """

    requirement: str
    position: int
    sign: int
    level: fmpq
    size: fmpq
    of_slope: bool = False


def output_steps(system: System, required: Requirements) -> list[fmpq]:
    """Return how far each output has to go."""
    return (required.reference - system.C @ required.x0).entries()


def settling_inequalities(system: System, required: Requirements) -> list[Inequality]:
    """Return those that hold from the settling time on: each output is within 2% of its step, or of the largest."""
    steps, found = output_steps(system, required), []
    for j, reference in enumerate(required.reference.entries()):
        size = abs(steps[j]) or max(map(abs, steps))
        band = SETTLING_BAND * size
        found += _between("settling_time", system.n + j, reference - band, reference + band, size)
    return found


def lasting_inequalities(system: System, required: Requirements) -> list[Inequality]:
    """Return those that hold at all times: of the shape, and of every limit. Some output must make a step."""
    found = _shape_inequalities(system, required) if required.shape else []
    first_input = system.n + system.p
    for i, (low, high) in enumerate(required.input_limits or ()):
        found += _between("input_limits", first_input + i, low, high, high - low)
    for i, (low, high) in enumerate(required.input_rate_limits or ()):
        found += _between("input_rate_limits", first_input + i, low, high, high - low, of_slope=True)
    for position, low, high in required.limits or ():
        found += _between("limits", position, low, high, high - low)
    return found


def _shape_inequalities(system: System, required: Requirements) -> list[Inequality]:
    steps, found = output_steps(system, required), []
    largest = max(map(abs, steps))
    for j, (step, reference) in enumerate(zip(steps, required.reference.entries(), strict=True)):
        position, direction = system.n + j, 1 if step > 0 else -1
        if not step:
            band = STILL_BAND * largest
            found += _between("shape", position, reference - band, reference + band, largest)
            continue
        found.append(Inequality("shape", position, direction, direction * reference, abs(step)))
        if required.shape == "monotonic":
            found.append(Inequality("shape", position, -direction, fmpq(0), abs(step), of_slope=True))
    return found


def _between(name: str, position: int, low: fmpq, high: fmpq, size: fmpq, of_slope: bool = False) -> list[Inequality]:
    return [Inequality(name, position, -1, -low, size, of_slope), Inequality(name, position, 1, high, size, of_slope)]
