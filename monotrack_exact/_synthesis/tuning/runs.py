"""One descent in one layout, and the count of the work that all descents have done."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..._floats import Array
from .evolution import SCORE_DECIMALS, Evolution
from .loops import LoopFamily
from .score import UNSOUND, Judge
from .units import Units

BATCH = 30
"""Loops that are scored at once. NumPy takes hardly longer for these than for one."""

_PATIENCE = 6
"""A descent has stalled if it gains too little in this many batches, and one more for each dimension."""
_LEAST_GAIN = 0.003
_WIDTH_WHEN_SATISFIED = 0.02
"""The rates will be rounded to two digits, so a narrower search would be wasted."""
_WIDTH_WHEN_WANTING = 0.003
"""What is still unmet may be met only in a thin sliver."""
_TIE = 1e-7

# A model of the time that a loop takes, fitted to measurements.
_STATES_THAT_DOUBLE = 9
_CUBED_INPUTS_THAT_DOUBLE = 60
_SIGNALS_THAT_DOUBLE = 5
_SIGNALS_OF_A_SAMPLED_STEP = 3


@dataclass(eq=False)
class Run:
    """The best point so far, and the history of its score. It `has_all` that is required or preferred, or not."""

    family: LoopFamily
    point: Array
    evolution: Evolution | None = None
    score: float = UNSOUND
    has_all: bool = False
    history: list[float] = field(default_factory=list)

    @property
    def is_over(self) -> bool:
        if self.evolution is None:
            return True
        patience = _PATIENCE + self.family.dimension
        if len(self.history) > patience and self.history[-patience] - self.score < _LEAST_GAIN:
            return True
        return self.evolution.width < (_WIDTH_WHEN_SATISFIED if self.has_all else _WIDTH_WHEN_WANTING)

    @property
    def log_speeds(self) -> Array:
        return np.asarray(np.log(self.family.speeds(self.point[None])[0]))


class Trials:
    """Scores points for runs, and counts the `work`. A batch of loops with a few states is 1, and a larger one more."""

    def __init__(self, units: Units) -> None:
        self.work = 0.0
        system, signals = units.system, units.task.steps.ncols
        if units.task.model.is_sampled:
            signals *= _SIGNALS_OF_A_SAMPLED_STEP
        for_size = 1 + (system.n / _STATES_THAT_DOUBLE) ** 2 + system.m**3 / _CUBED_INPUTS_THAT_DOUBLE
        self._work_per_loop = for_size * (1 + (signals - 1) / _SIGNALS_THAT_DOUBLE) / BATCH

    def score(self, run: Run, points: Array, judge: Judge) -> Array:
        """Return the scores of the points, and move the run to the best if that is a gain."""
        self.work += len(points) * self._work_per_loop
        scores, has_all = judge(run.family, points)
        best = scores.round(SCORE_DECIMALS).argmin()
        if scores[best] < run.score - _TIE:
            run.point, run.score, run.has_all = points[best], scores[best], has_all[best]
        run.history.append(run.score)
        return scores
