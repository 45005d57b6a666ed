"""Races the layouts against each other, and proposes the winners. The effort is counted, never timed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from ..._algebra.floats import proposing
from ..._floats import Array
from ..._progress import stage
from .evolution import Evolution
from .layouts import Layouts
from .loops import LoopFamily
from .rounding import RateRounding, TuningProposal
from .runs import BATCH, Run, Trials
from .score import MISSED, UNSOUND, UNSTABLE, Judge
from .starts import centre_spare_gain, first_guesses
from .task import Layout
from .units import Units

MAX_WORK = 3_000
"""In batches of loops with a few states. It comes to some seconds."""

_WORK_WHEN_SATISFIED = MAX_WORK / 12
"""Once a design has all that is wanted, a user would rather have it than wait for a slightly better one."""
_WORK_BEFORE_RESIGNING = 0.8 * MAX_WORK
"""The count is set back to this, so that the last race has work left."""

_COARSE_DENSITY, _COARSE_ROOM = 8, 0.01
_FINE_DENSITY, _FINE_ROOM = 64, 0.002
"""Points in an octave of time, and the part of each limit that is kept in hand for what such a grid misses."""

_MOST_RACED = 12
"""Layouts in one race. Four halvings leave one."""
_FIRST_HEAT = 3
"""Batches for each layout: just enough to tell the hopeless ones."""
_FINAL_HEAT, _FINAL_HEAT_PER_DIMENSION = 40, 6
"""Batches for the winner, which usually converges sooner."""
_WORTHWHILE_GAIN = 0.1
"""A move to a neighbouring layout must gain a tenth of the aim for the climb to go on."""
_RESTARTS_FOR_REQUIRED, _RESTARTS_FOR_PREFERRED = 10, 3
"""A missed requirement is a failure, while a missed preference is only a warning."""
_RESTARTED = 4
"""A restart takes this many of the best layouts, and as many new ones."""
_BOLDNESS_CYCLE = 3
"""Restarts search 1, 2 and 3 times as widely, in turn."""
_RACED_WHEN_RESIGNED = 8
_MOST_PROPOSALS = 4
"""Each costs an exact proof, and the first nearly always passes."""


class TuningSearch:
    """A search over layouts and, within each, over rates and the gain of the spare inputs."""

    def __init__(self, units: Units) -> None:
        self.units, self.layouts = units, Layouts(units)
        self._coarse = Judge(units, _COARSE_DENSITY, _COARSE_ROOM)
        self._fine = Judge(units, _FINE_DENSITY, _FINE_ROOM)
        self._random = np.random.RandomState(0)  # the one generator whose stream NumPy keeps for ever
        self._trials = Trials(units)
        self._runs: list[Run] = []

    def proposals(self) -> Iterator[TuningProposal]:
        """Yield designs with short rates, the best first."""
        self._explore()
        self._resign()
        rounding = RateRounding(self._trials, self._fine, self._random)
        for run in _ranked(self._runs)[:_MOST_PROPOSALS]:
            if run.score >= UNSTABLE:
                continue
            stage("Shortening the rates")
            proposal = None
            with proposing():
                proposal = rounding.proposal(run)
            if proposal is not None:
                yield proposal

    def _explore(self) -> None:
        """Climb from layout to layout while that pays. Start afresh, more boldly, while something is unmet."""
        entrants, seen = self.layouts.first(), set[Layout]()
        best: Run | None = None
        restarts = 0
        while self._trials.work < MAX_WORK:
            entrants = entrants[:_MOST_RACED]
            seen.update(entrants)
            self._race([self._started(layout, best, restarts) for layout in entrants])
            before, best = best, _ranked(self._runs)[0]
            entrants = [layout for layout in self.layouts.around(best.family.layout) if layout not in seen]
            has_paid = before is None or best.score < before.score - _WORTHWHILE_GAIN
            is_stuck = not entrants or not has_paid
            if best.has_all:
                if is_stuck or self._trials.work > _WORK_WHEN_SATISFIED:
                    return
            elif is_stuck:
                restarts += 1
                is_failing = best.score > MISSED and not self.units.task.bare
                if restarts > (_RESTARTS_FOR_REQUIRED if is_failing else _RESTARTS_FOR_PREFERRED):
                    return
                entrants = self._entrants_of_restart(seen)

    def _entrants_of_restart(self, seen: set[Layout]) -> list[Layout]:
        """Return the best layouts so far and their new neighbours. If there are few, each enters several times."""
        ranked = list(dict.fromkeys(run.family.layout for run in _ranked(self._runs)))
        neighbours = (each for layout in ranked for each in self.layouts.around(layout))
        unseen = list(dict.fromkeys(each for each in neighbours if each not in seen))
        entrants = ranked[:_RESTARTED] + unseen[:_RESTARTED]
        return entrants * max(_RESTARTED // len(entrants), 1)

    def _resign(self) -> None:
        """If something preferred is out of reach, stop paying for getting near it."""
        ranked = _ranked(self._runs)
        if ranked[0].has_all or ranked[0].score > MISSED:
            return
        self._coarse.standard.is_resigned = self._fine.standard.is_resigned = True
        self._runs = []
        self._trials.work = min(self._trials.work, _WORK_BEFORE_RESIGNING)
        self._race([self._run_from(run.family, run.point[None], 1) for run in ranked[:_RACED_WHEN_RESIGNED]])

    def _race(self, runs: list[Run]) -> None:
        """Give twice the effort to the better half, until one is left."""
        self._runs += runs
        batches = _FIRST_HEAT
        while len(runs) > 1:
            for run in runs:
                self._advance(run, batches)
            runs, batches = _ranked(runs)[: len(runs) // 2], 2 * batches + 1
        for winner in runs:
            self._advance(winner, _FINAL_HEAT + _FINAL_HEAT_PER_DIMENSION * winner.family.dimension)

    def _advance(self, run: Run, batches: int) -> None:
        for _ in range(batches):
            if run.evolution is None or run.is_over or self._trials.work > MAX_WORK:
                return
            stage("Searching for a design", int(self._trials.work), MAX_WORK)
            evolution, run.evolution = run.evolution, None  # if floating point fails, the run is over
            with proposing():
                evolution.learn(self._trials.score(run, evolution.draw(), self._coarse))
                run.evolution = evolution

    def _started(self, layout: Layout, guide: Run | None, restarts: int) -> Run:
        """Return a run from the best of the first guesses. The `guide` is the best run so far."""
        family = LoopFamily(self.units, layout)
        guesses = first_guesses(family, guide, restarts, self._random)
        if len(family.K) and self.units.task.aim != "slowest":
            with proposing():
                centre_spare_gain(family, guide, restarts, self._random)
        return self._run_from(family, family.point(guesses), 1 + restarts % _BOLDNESS_CYCLE)

    def _run_from(self, family: LoopFamily, points: Array, boldness: float) -> Run:
        run = Run(family, points[0])
        with proposing():
            self._trials.score(run, points, self._coarse)
            if family.dimension and run.score < UNSOUND:
                run.evolution = Evolution(run.point, boldness**2 * family.covariance, BATCH, self._random)
        return run


def _ranked(runs: Iterable[Run]) -> list[Run]:
    return sorted(runs, key=lambda run: run.score)
