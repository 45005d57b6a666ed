"""Races the layouts against each other, and rounds the rates of the winners. The effort is counted, never timed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ..._algebra.floats import proposing
from ..._algebra.numbers.decimals import from_float, leading_exponent, round_significant
from ..._floats import Array
from ..._progress import stage
from ..._verification.proofs.certificate import Rates
from .evolution import Evolution
from .layouts import Layouts
from .loops import LoopFamily, Loops
from .score import BROKEN, MISSED, Judge
from .task import Layout
from .units import DEADBEAT, Units

MAX_WORK = 3_000
"""A batch of loops with a few states counts as 1, and a larger one as more."""

_BATCH = 30
_MOST_RACED = 12


class TuningProposal(NamedTuple):
    """`loop` is a batch of one. `content` says that it seems to have all that is required or preferred."""

    family: LoopFamily
    rates: Rates
    loop: Loops
    content: bool


@dataclass(eq=False)
class _Run:
    """One descent in one layout, with the best point so far and the history of its score."""

    family: LoopFamily
    point: Array
    evolution: Evolution | None = None
    score: float = 2 * BROKEN
    content: bool = False
    history: list[float] = field(default_factory=list)

    @property
    def is_over(self) -> bool:
        patience = 6 + self.family.dimension
        stalled = len(self.history) > patience and self.history[-patience] - self.score < 0.003
        return self.evolution is None or self.evolution.width < (0.02 if self.content else 0.003) or stalled


class TuningSearch:
    def __init__(self, units: Units) -> None:
        self.units, self.layouts, self.work = units, Layouts(units), 0.0
        self._coarse, self._fine = Judge(units, 8, 0.01), Judge(units, 64, 0.002)
        self._random = np.random.RandomState(0)  # the one generator whose stream NumPy keeps for ever
        self._runs: list[_Run] = []
        system, signals = units.system, units.task.steps.ncols * (3 if units.task.model.is_sampled else 1)
        self._work_per_loop = (1 + (system.n / 9) ** 2 + system.m**3 / 60) * (1 + (signals - 1) / 5) / _BATCH

    def proposals(self) -> Iterator[TuningProposal]:
        """Yield designs with short rates, the best first."""
        self._explore()
        self._resign()
        for run in sorted(self._runs, key=lambda run: run.score)[:4]:
            if run.score < BROKEN:
                stage("Shortening the rates")
                proposals = []
                with proposing():
                    proposals.append(self._shortened(run))
                yield from proposals

    def _explore(self) -> None:
        """Climb from layout to layout while that pays. Start afresh, more boldly, while something is unmet."""
        fresh, seen, best, restarts = self.layouts.first(), set[Layout](), None, 0
        while self.work < MAX_WORK:
            seen.update(fresh := fresh[:_MOST_RACED])
            self._race([self._started(layout, best, restarts) for layout in fresh])
            before, best = best, min(self._runs, key=lambda run: run.score)
            fresh = [layout for layout in self.layouts.around(best.family.layout) if layout not in seen]
            paid = before is None or best.score < before.score - 0.1
            if best.content and (not fresh or not paid or self.work > MAX_WORK / 12):
                return
            if not best.content and (not fresh or not paid):
                restarts += 1
                if restarts > (10 if best.score > MISSED and not self.units.task.bare else 3):
                    return
                ranked = dict.fromkeys(run.family.layout for run in sorted(self._runs, key=lambda run: run.score))
                unseen = [each for layout in ranked for each in self.layouts.around(layout) if each not in seen]
                fresh = [*list(ranked)[:4], *list(dict.fromkeys(unseen))[:4]]
                fresh *= max(4 // len(fresh), 1)

    def _resign(self) -> None:
        """If something preferred is out of reach, stop paying for getting near it."""
        ranked = sorted(self._runs, key=lambda run: run.score)
        if ranked[0].content or ranked[0].score > MISSED:
            return
        self._coarse.pressing = self._fine.pressing = False
        self._runs, self.work = [], min(self.work, 0.8 * MAX_WORK)
        self._race([self._run_from(run.family, run.point[None], 1) for run in ranked[:8]])

    def _race(self, runs: list[_Run]) -> None:
        """Give twice the effort to the better half, until one is left."""
        self._runs += runs
        batches = 3
        while runs:
            for run in runs:
                self._advance(run, batches if len(runs) > 1 else 40 + 6 * run.family.dimension)
            runs, batches = sorted(runs, key=lambda run: run.score)[: len(runs) // 2], 2 * batches + 1

    def _advance(self, run: _Run, batches: int) -> None:
        for _ in range(batches):
            if run.evolution is None or run.is_over or self.work > MAX_WORK:
                return
            stage("Searching for a design", int(self.work), MAX_WORK)
            evolution, run.evolution = run.evolution, None
            with proposing():
                evolution.learn(self._tried(run, evolution.draw(), self._coarse))
                run.evolution = evolution

    def _tried(self, run: _Run, points: Array, judge: Judge) -> Array:
        self.work += len(points) * self._work_per_loop
        scores, content = judge(run.family, points)
        if scores[best := scores.round(7).argmin()] < run.score - 1e-7:
            run.point, run.score, run.content = points[best], scores[best], content[best]
        run.history.append(run.score)
        return scores

    def _started(self, layout: Layout, guide: _Run | None, restarts: int) -> _Run:
        """Begin at the best of: one speed for all, the plant's own poles, and the speeds of the best run so far."""
        units, random, family = self.units, self._random, LoopFamily(self.units, layout)
        size = family.size
        scales = np.linspace(-4, 4, 13)[:, None] + random.uniform(-0.3, 0.3) * bool(restarts)
        own = np.log(np.abs(units.poles).clip(1e-9))
        picks = np.array([random.permutation(own)[:size] for _ in range(_BATCH)])
        ladder = (np.array(layout.counts)[family.owners] - 1 - family.depths) / max(max(layout.counts) - 1, 1)
        starts = [scales + reach * ladder for reach in (0.3, 2, 4)[: 1 + 2 * bool(ladder.any())]]
        starts.append(np.maximum(picks, random.normal(-0.3, 1.2, picks.shape)))
        if units.task.slowest is not None:
            starts.append(family.lower + random.exponential(2, picks.shape) * (random.rand(*picks.shape) < 0.6))
        if guide is not None and not restarts:
            speeds, owners = np.log(guide.family.speeds(guide.point[None])[0]), guide.family.owners
            pools = [[*speeds[owners == j], *random.choice(own, c)] for j, c in enumerate(layout.counts)]
            starts.append(np.concatenate([pool[:c] for pool, c in zip(pools, layout.counts, strict=True)])[None])
        logarithms = np.vstack(starts).clip(family.lower, family.upper)
        if restarts % 2:
            logarithms = (logarithms[-8:] + random.normal(0, 1.5, (8, size))).clip(family.lower, family.upper)
        with proposing():
            if len(family.K) and units.task.aim != "slowest":
                speed = (
                    np.exp(np.log(guide.family.speeds(guide.point[None])).min()) if guide and guide.family.size else 1
                )
                family.regulate(speed, 10 ** random.uniform(-2.5, 0.5) if restarts else 0.1)
        return self._run_from(family, family.point(logarithms), 1 + restarts % 3)

    def _run_from(self, family: LoopFamily, points: Array, boldness: float) -> _Run:
        run = _Run(family, points[0])
        with proposing():
            self._tried(run, points, self._coarse)
            if family.dimension and run.score < 2 * BROKEN:
                run.evolution = Evolution(run.point, boldness**2 * family.covariance, _BATCH, self._random)
        return run

    def _shortened(self, found: _Run) -> TuningProposal:
        """Take two digits, or more if that spoils something."""
        family, run, digits = found.family, self._rounded(found, 2), 2
        for more, loss in ((3, 0.03), (4, 0.5), (6, MISSED / 2)):
            if run.score > found.score + loss and (finer := self._rounded(found, more)).score < run.score - loss / 2:
                run, digits = finer, more
        rates = iter(self._rates(family, run.point, digits))
        dealt = tuple(tuple(sorted(islice(rates, count), reverse=True)) for count in family.layout.counts)
        return TuningProposal(family, dealt, family.loops(run.point[None]), run.content)

    def _rounded(self, found: _Run, digits: int) -> _Run:
        """Descend among the rates with this many digits, on the finer grids."""
        family, size, run = found.family, found.family.size, _Run(found.family, found.point)
        for _ in range(4 + size):
            score, is_spoilt = run.score, run.score > found.score + 1
            nudges = self._random.normal(0, 3 * 10.0**-digits, (16, size)) * (self._random.rand(16, size) < 0.6)
            points = (found if is_spoilt else run).point + family.point(np.vstack([0 * nudges[:1], nudges]))
            points[:, :size] = np.log([self._speeds(family, self._rates(family, row, digits)) for row in points])
            self._tried(run, points, self._fine)
            if run.score > score - 1e-3 and not (is_spoilt and digits > 2):
                break
        return run

    def _rates(self, family: LoopFamily, point: Array, digits: int) -> list[fmpq]:
        """The distance of each from DC has this many digits. No rate may cancel a zero that is to show."""
        units, slowest = self.units, self.units.task.slowest
        distances = -units.mode(-family.speeds(point[None])[0]) * units.speed
        rates = [units.system.dc - round_significant(from_float(float(f"{x:.9g}")), digits) for x in distances]
        rates = [min(rate, slowest[j]) for rate, j in zip(rates, family.owners, strict=True)] if slowest else rates
        shown = {z.root.rational for z in units.structure.zeros.modes if not z.stable or z.root in family.layout.shown}
        for k in range(len(rates)):
            while rates[k] in shown:
                distance = units.system.dc - rates[k]
                nudge = fmpq(10) ** (leading_exponent(distance) - digits)
                rates[k] += nudge if units.system.discrete and rates[k] < nudge else -nudge
        return rates

    def _speeds(self, family: LoopFamily, rates: Sequence[fmpq]) -> Array:
        units = self.units
        speeds = -units.exponent(np.array([float(rate - units.system.dc) for rate in rates]) / units.speed).real
        return np.asarray(speeds.clip(max=DEADBEAT / units.period if units.period else np.inf))
