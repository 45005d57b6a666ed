"""Turns the speeds that a descent has found into short exact rates, without spoiling what it has reached."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ..._algebra.numbers.decimals import from_float, leading_exponent, round_significant
from ..._floats import Array
from ..._verification.proofs.certificate import Rates
from .loops import LoopFamily, Loops
from .runs import Run, Trials
from .score import MISSED, Judge
from .units import DEADBEAT

_FEWEST_DIGITS = 2
_LOSS_WORTH_DIGITS = {3: 0.03, 4: 0.5, 6: MISSED / 2}
"""More digits are taken if fewer lose this much of the score: 3% of the aim, much of it, or a requirement."""
_SPOILING_LOSS = 1
"""A rounding that loses this much has lost a preference, so the next try starts again from the point found."""
_ROUNDS = 4
"""Of nudging, and one more for each rate."""
_NUDGES, _NUDGED_SHARE, _NUDGE_IN_LAST_DIGITS = 16, 0.6, 3
"""Each round tries this many neighbours, in which this share of the rates moves by a few units of the last digit."""
_LEAST_GAIN = 1e-3


class TuningProposal(NamedTuple):
    """`loop` is a batch of one. `has_all` says that it seems to have all that is required or preferred."""

    family: LoopFamily
    rates: Rates
    loop: Loops
    has_all: bool


@dataclass(frozen=True)
class RateRounding:
    """A descent among short rates, which the `judge` scores on its finer grids."""

    trials: Trials
    judge: Judge
    random: np.random.RandomState

    def proposal(self, found: Run) -> TuningProposal:
        """Return the design near the one found whose rates have two digits, or more if that spoils something."""
        family, digits = found.family, _FEWEST_DIGITS
        run = self._descent(found, digits)
        for more, loss in _LOSS_WORTH_DIGITS.items():
            if run.score > found.score + loss:
                finer = self._descent(found, more)
                if finer.score < run.score - loss / 2:
                    run, digits = finer, more
        rates = iter(_rates(family, run.point, digits))
        dealt = tuple(tuple(sorted(islice(rates, count), reverse=True)) for count in family.layout.counts)
        return TuningProposal(family, dealt, family.loops(run.point[None]), run.has_all)

    def _descent(self, found: Run, digits: int) -> Run:
        family, size = found.family, found.family.size
        run = Run(family, found.point)
        for _ in range(_ROUNDS + size):
            before, is_spoilt = run.score, run.score > found.score + _SPOILING_LOSS
            nudges = self.random.normal(0, _NUDGE_IN_LAST_DIGITS * 10.0**-digits, (_NUDGES, size))
            nudges *= self.random.rand(_NUDGES, size) < _NUDGED_SHARE
            centre = found.point if is_spoilt else run.point
            points = centre + family.point(np.vstack([np.zeros((1, size)), nudges]))
            points[:, :size] = np.log([_speeds(family, _rates(family, row, digits)) for row in points])
            self.trials.score(run, points, self.judge)
            is_worth_retrying = is_spoilt and digits > _FEWEST_DIGITS
            if run.score > before - _LEAST_GAIN and not is_worth_retrying:
                break
        return run


def _rates(family: LoopFamily, point: Array, digits: int) -> list[fmpq]:
    """Return rates whose distances from DC have this many digits. None cancels a zero that is to show."""
    units, dc = family.units, family.units.system.dc
    distances = -units.mode(-family.speeds(point[None])[0]) * units.speed
    # Going through nine digits drops the last bits, which differ between machines.
    rates = [dc - round_significant(from_float(float(f"{x:.9g}")), digits) for x in distances]
    if slowest := units.task.slowest:
        rates = [min(rate, slowest[j]) for rate, j in zip(rates, family.owners, strict=True)]
    shown = {z.root.rational for z in units.structure.zeros.modes if not z.stable or z.root in family.layout.shown}
    for k in range(len(rates)):
        while rates[k] in shown:
            nudge = fmpq(10) ** (leading_exponent(dc - rates[k]) - digits)
            would_be_negative = units.system.discrete and rates[k] < nudge
            rates[k] += nudge if would_be_negative else -nudge
    return rates


def _speeds(family: LoopFamily, rates: Sequence[fmpq]) -> Array:
    units = family.units
    speeds = -units.exponent(np.array([float(rate - units.system.dc) for rate in rates]) / units.speed).real
    return np.asarray(speeds.clip(max=DEADBEAT / units.period if units.period else np.inf))
