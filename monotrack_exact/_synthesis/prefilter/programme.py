"""The linear programme that proposes a filter's weights. Its solutions are only proposals.

A grid gives thousands of inequalities, of which few bind. So each is added only once a solution has violated it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpq
from scipy import optimize

from ..._floats import Array
from ..._verification.analysis import VISIBLE_OVERSHOOT, VISIBLE_REVERSAL
from ..._verification.requirements.check import Requirements
from ..._verification.requirements.inequalities import Inequality, lasting_inequalities, settling_inequalities
from ..._verification.response.step_metrics import SETTLING_BAND
from .responses import Responses

_MOST_WEIGHT = 1e6
"""In parts of the step. A filter that needs more has lost six digits to cancellation."""
_MOST_ROUNDS = 40
_FIRST_ROWS, _NEW_ROWS = 24, 30
"""Of each block: about how many rows the first programme has beyond the filter's length, and how many a round adds."""
_NOISE = 1e-11
"""Early in the step, a row this much smaller than its block's largest is rounding: the inputs have not arrived yet."""
_TOLERANCE = 1e-9
_INFEASIBLE = 2
"""SciPy's status. Any other failure is numerical, and is worth a try with the other method."""
_ITERATIONS, _ITERATIONS_PER_VARIABLE = 1000, 20
"""Several times what a solution takes, so that only a stalled solver is stopped."""
_INTERIOR_ITERATIONS = 50
"""The same for the interior-point method, whose iterations are few and costly."""
_OVERSHOOT_SHARE = 0.8
"""Of the overshoot allowed between samples. The rest is for what the grid misses, and for the enclosure's width."""
_REVERSAL_SHARE = 0.2
"""Of the reversal allowed in a period, what one of its parts may take. A ripple falls for about four of them."""
_ROUGHNESS_WEIGHT = 0.02
"""Beside 1 for the mean error until settling: it only keeps the inputs from chattering where that gains nothing."""
_TAIL_WEIGHT = 1e-3
"""Drops the modes of the tail that are of no use."""
_STEADYING_WEIGHT = 1e-3
"""Of the mean error, where only feasibility is asked. Without it, solutions roam among the rows that are not in use."""
_INPUT_WEIGHT = 100
"""Where the least input is sought, all else only breaks ties."""


class Care(NamedTuple):
    """How closely a programme looks: its grid's `density`, the `room` in each row, and its `share` of allowances."""

    density: int
    room: float
    share: float


@dataclass
class _Block:
    """The inequalities `matrix` · weights ≤ `levels`, one for each of the `times`. Only the `active` are in use."""

    matrix: Array
    levels: Array
    times: Array
    active: Array
    size_per_row: Array
    """What one unit of its signal's size comes to in each row."""


class Programme:
    """Weights under which a loop's step meets the requirements on a grid, and with room to spare."""

    def __init__(self, responses: Responses, required: Requirements, care: Care) -> None:
        self.responses, self.required, self.care = responses, required, care
        self.system = responses.loop.model.system
        self._lasting: list[_Block] = []
        self.require(responses, lasting_inequalities(self.system, required))
        if responses.loop.model.is_sampled:
            self._lasting += self._reversal_blocks()
        self._settling = [
            x for each in settling_inequalities(self.system, required) for x in self._blocks(responses, each)
        ]

    def require(self, responses: Responses, inequalities: Sequence[Inequality]) -> None:
        """Add inequalities that must hold at all times, for this loop or for another under the same filter."""
        self._lasting += [block for each in inequalities for block in self._blocks(responses, each)]

    # The rows

    def _blocks(self, responses: Responses, inequality: Inequality) -> Iterator[_Block]:
        """Yield the rows of an inequality at the samples, and between them where that can differ."""
        _, position, sign, level, size, of_slope = inequality
        row, steady, times = sign * responses.selecting([position]), sign * responses.steady(position), responses.times
        values = responses.values(row)[0]
        if of_slope:
            yield self._block(responses.slopes(row)[0], level, size, times)
            first_level = level if self.system.discrete else fmpq(0)  # the change at the step itself, from 0
            yield self._block(values[:1], first_level - steady, size, times[:1])
            return
        yield self._block(values, level - steady, size, times)
        if responses.loop.model.is_sampled and position < self.system.n + self.system.p:
            gap = float(level - steady)
            if inequality.requirement == "shape" and level == steady:
                gap = float(VISIBLE_OVERSHOOT * size) / 100 * _OVERSHOOT_SHARE * self.care.share
            elif inequality.requirement == "shape":
                gap *= _OVERSHOOT_SHARE * self.care.share
            between = responses.values(sign * responses.loop.within_period(position))
            later = times + self._output_delay(responses, position)
            yield self._block(np.concatenate(between), gap, size, np.tile(later, len(between)))

    def _output_delay(self, responses: Responses, position: int) -> int:
        """Return the samples, rounded up, by which a sampled signal lags behind what `within_period` gives."""
        origin = responses.loop.model.origin
        return origin.hold.output_samples[position - self.system.n] if origin and position >= self.system.n else 0

    def _reversal_blocks(self) -> Iterator[_Block]:
        """Yield the rows that keep a monotonic output from falling back within a period."""
        responses, n = self.responses, self.system.n
        for j, step in enumerate(self.required.reference.entries()):
            if self.required.shape != "monotonic" or not step:
                continue
            rows = responses.loop.within_period(n + j) * (1 if step > 0 else -1)
            values = responses.values(rows)
            # The last part ends where the next period's first begins.
            following = responses.values(rows[:1], 1)
            falls = np.concatenate([*(values[:-1] - values[1:]), *(values[-1:] - following)])
            allowed = float(VISIBLE_REVERSAL * abs(step)) / 100 * _REVERSAL_SHARE * self.care.share
            yield self._block(falls, allowed, abs(step), np.tile(responses.times, len(rows)))
            from_rest = -values[0, :1]
            yield self._block(from_rest, allowed + float(abs(step)), abs(step), responses.times[:1])

    def _block(self, values: Array, gap: fmpq | float, size: fmpq, times: Array) -> _Block:
        """Return the rows `values` · (1; weights) ≤ `gap`, each scaled so that its room is relative to it."""
        largest = np.abs(values[:, 1:]).max(axis=1)
        onset = times[largest.argmax()]
        is_heard = (largest > _NOISE * max(largest.max(), float(size))) | ((times > onset) & (largest > 0))
        values, times = values[is_heard], times[is_heard]
        scales = np.minimum(largest[is_heard], float(size))
        levels = (float(gap) - values[:, 0]) / scales - self.care.room
        active = np.zeros(len(levels), dtype=bool)
        if len(is_heard) <= len(self.responses.times):  # those between samples seldom bind
            active[:: max(len(levels) // _FIRST_ROWS, 1)] = True
            active[times <= self.responses.basis.length] = True
        return _Block(values[:, 1:] / scales[:, None], levels, times, active, float(size) / scales)

    @cached_property
    def _errors(self) -> Array:
        """By output, time and column, how far it still has to go, in parts of its step."""
        steps = np.array([float(step) for step in self.required.reference.entries()])
        rows = self.responses.selecting(range(self.system.n, self.system.n + self.system.p))
        return self.responses.values(-rows / np.where(steps, steps, np.abs(steps).max())[:, None])

    @cached_property
    def _inputs(self) -> Array:
        first = self.system.n + self.system.p
        return self.responses.values(self.responses.selecting(range(first, first + self.system.m)))

    def settling_time(self, weights: Array) -> float:
        """Return the first time of the grid from which the errors at its times stay in their band."""
        times = self.responses.times
        is_outside = (np.abs(self._errors @ np.append(1, weights)) > float(SETTLING_BAND)).any(axis=0)
        return float(times[times > times[is_outside].max(initial=-1)].min(initial=np.inf))

    # The programmes. Their variables are the weights, one more that each gives a meaning, and any that `_solved` adds.

    def eager(self) -> Array | None:
        """Return the weights with the least integral of the errors, or None if no weights keep the requirements."""
        solution = self._solved(np.append(self._error_integral(), 0), [])
        return None if solution is None else solution[:-1]

    def can_settle_by(self, time: float) -> bool:
        """Whether some weights also settle by this time."""
        cost = np.append(_STEADYING_WEIGHT * self._error_integral() / max(time, self.responses.times[1]), 1)
        solution = self._solved(cost, [(block, time, 1) for block in self._settling])
        return solution is not None and solution[-1] < _TOLERANCE

    def smoothest(self, time: float, input_sizes: Sequence[fmpq] | None = None) -> tuple[Array, float] | None:
        """Return weights that settle by this time, with small errors and calm inputs, or None if there are none.

        Given `input_sizes`, they first have the least greatest ratio of an input to its size, which is returned too.
        """
        extra = [(block, time, 0) for block in self._settling]
        for i, size in enumerate(input_sizes or ()):
            steady = self.responses.steady(self.system.n + self.system.p + i)
            for sign in (-1, 1):
                extra.append((self._block(sign * self._inputs[i], -sign * steady, size, self.responses.times), 0, 1))
        cost = np.append(self._error_integral() / max(time, self.responses.times[1]), _INPUT_WEIGHT)
        solution = self._solved(cost, extra, self._roughness())
        return None if solution is None else (solution[:-1], float(solution[-1]))

    def _error_integral(self) -> Array:
        order = np.argsort(self.responses.times)
        spans = np.diff(self.responses.times[order], append=self.responses.times.max())
        moving = [j for j, step in enumerate(self.required.reference.entries()) if step]
        return np.asarray(spans @ self._errors[moving].mean(axis=0)[order, 1:])

    def _roughness(self) -> Array:
        """Return rows on (1; weights) whose sizes add up to the inputs' roughness and the use of the tail."""
        basis = self.responses.basis
        inputs = self._inputs[:, : basis.length + 2] if basis.discrete else self._inputs[:, :1]
        limits = self.required.input_limits
        sizes = np.array([float(high - low) for low, high in limits]) if limits else np.abs(self._inputs[..., 0]).max(1)
        changes = np.diff(inputs, axis=1) / np.where(sizes > 0, sizes, 1)[:, None, None]
        in_tail = np.flatnonzero(np.arange(basis.size) % basis.per_channel >= basis.length)
        tail = np.eye(1 + basis.size)[1 + in_tail]
        return np.vstack([_ROUGHNESS_WEIGHT * changes.reshape(-1, 1 + basis.size), _TAIL_WEIGHT * tail])

    def _solved(
        self, cost: Array, extra: Sequence[tuple[_Block, float, int]], penalised: Array | None = None
    ) -> Array | None:
        """Return what minimises the cost plus the sizes of the `penalised` rows, or None if nothing is feasible.

        The lasting inequalities hold, and the `extra` ones. Each of those is a block, the time from which it holds,
        and 1 if the last variable relaxes it, in parts of its size.
        """
        size = self.responses.basis.size
        blocks = [
            (block, block.times >= since, give)
            for block, since, give in [*((x, 0.0, 0) for x in self._lasting), *extra]
        ]
        for _ in range(_MOST_ROUNDS):
            rows, levels = [], []
            for block, applies, give in blocks:
                used = block.active & applies & (block.levels < _MOST_WEIGHT**2)
                if give:  # such a row is in parts of its size, or a late and tiny one would give nothing
                    scale = block.size_per_row[used]
                    rows.append(np.column_stack([block.matrix[used] / scale[:, None], -np.ones(len(scale))]))
                    levels.append(block.levels[used] / scale)
                else:
                    rows.append(np.column_stack([block.matrix[used], np.zeros(used.sum())]))
                    levels.append(block.levels[used])
            solution = _minimiser(cost, np.vstack(rows), np.concatenate(levels), penalised)
            if solution is None:
                return None
            added = [
                self._activate(block, applies, solution[:size], give * solution[size])
                for block, applies, give in blocks
            ]
            if not any(added):
                return solution
        return None

    def _activate(self, block: _Block, applies: Array, weights: Array, relaxation: float) -> bool:
        """Put the block's worst violated rows into use, and return whether there were any."""
        excess = block.matrix @ weights - block.levels - relaxation * block.size_per_row
        excess = np.where(applies & ~block.active, excess, 0)
        violated = np.flatnonzero(excess > self.care.room / 2)
        if len(violated) > _NEW_ROWS:  # neighbours are much alike, so take the worst of each stretch
            violated = np.array([part[excess[part].argmax()] for part in np.array_split(violated, _NEW_ROWS)])
        block.active[violated] = True
        return len(violated) > 0


def _minimiser(cost: Array, matrix: Array, levels: Array, penalised: Array | None) -> Array | None:
    """Return the weights and the last variable, which is not negative, or None if there is no solution."""
    bounds = [(-_MOST_WEIGHT, _MOST_WEIGHT)] * (len(cost) - 1) + [(0, np.inf)]
    equations, constants, size = None, None, len(cost)
    if penalised is not None:  # each such row is the difference of two variables that are not negative
        count = len(penalised)
        equations = np.hstack([penalised[:, 1:], np.zeros((count, 1)), -np.eye(count), np.eye(count)])
        constants, matrix = -penalised[:, 0], np.hstack([matrix, np.zeros((len(matrix), 2 * count))])
        cost, bounds = np.append(cost, np.ones(2 * count)), bounds + [(0, np.inf)] * (2 * count)
    iterations = _ITERATIONS + _ITERATIONS_PER_VARIABLE * len(cost)
    for method, most in (("highs-ds", iterations), ("highs-ipm", _INTERIOR_ITERATIONS)):
        options = {"primal_feasibility_tolerance": _TOLERANCE, "presolve": False, "maxiter": most}
        result = optimize.linprog(cost, matrix, levels, equations, constants, bounds, method, options=options)
        if result.success:
            return np.asarray(result.x[:size])
        if result.status == _INFEASIBLE:
            break
    return None
