"""The design on which a lesson opens when no rates are named: on the plant's own time scale, with the fewest modes."""

from __future__ import annotations

import cmath
import math
from dataclasses import replace
from statistics import median_low

from flint import arb, fmpq, fmpq_poly

from ..._algebra.numbers.decimals import from_float, round_significant
from ..._algebra.numbers.roots import Root, all_roots
from ..._geometry.structure import Structure
from ..counts import fewest_counts
from ..hidden_gain import Poles
from ..rates import default_rate, ladders
from .worked import Worked, work_through

_DIGITS = 6
_SLOWEST, _FASTEST = 1e-50, 1e50
"""Speeds outside these say nothing of a time scale: such a pole is an integrator or a delay."""


def opening_design(structure: Structure, hidden_poles: Poles | None) -> Worked:
    """Return the test for one mode per output, with a design that has no more modes than the plant needs."""
    general = work_through(structure, None, hidden_poles, rate_free=True, plain_poles=False)
    if general.solution is None:
        return general
    system = structure.system
    counts = [max(count, 1) for count in fewest_counts(structure)]
    for rates in ladders((natural_rate(structure),) * system.p, counts, system.discrete):
        worked = work_through(structure, rates, hidden_poles, plain_poles=False)
        if worked.obstruction is None:
            return worked if general.obstruction is None else replace(general, solution=worked.solution)
    return general


def natural_rate(structure: Structure) -> fmpq:
    """Return a round rate as fast as the plant's middle pole, but no faster than an unstable zero.

    A faster one costs a large input, and past an unstable zero a large undershoot too.
    """
    system = structure.system
    poles = [root for root, multiplicity in all_roots(fmpq_poly(system.A.charpoly())) for _ in range(multiplicity)]
    unstable_zeros = [mode.root for mode in structure.zeros.modes if not mode.stable]
    pole_speeds = _speeds(poles, system.discrete)
    usual = median_low(pole_speeds) if pole_speeds else _speed(float(default_rate(system.discrete)), system.discrete)
    speed = min([usual, *_speeds(unstable_zeros, system.discrete)])
    if not system.discrete:
        return -round_significant(from_float(speed), 1)
    step = round_significant(from_float(-math.expm1(-speed)), 1)
    return max(1 - step, default_rate(discrete=True))


def _speeds(roots: list[Root], discrete: bool) -> list[float]:
    points = (complex(*(float(arb(part)) for part in root.rounded(_DIGITS))) for root in roots)
    speeds = (_speed(point, discrete) for point in points)
    return [speed for speed in speeds if _SLOWEST < speed < _FASTEST]


def _speed(point: complex, discrete: bool) -> float:
    """Return |s|, where s is the point or, in discrete time, its logarithm."""
    if not discrete:
        return abs(point)
    return abs(cmath.log(point)) if point else math.inf
