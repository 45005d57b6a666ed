"""The sampled plants of an uncertain loop, whose dead time may move with its parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from math import isfinite

from flint import fmpq, fmpq_mpoly

from ..._algebra.boxes.pieces import Box, Halve, Point
from ..._algebra.boxes.taylor import Taylor, TaylorModels
from ..._algebra.functions.expression import Expression, NotRational
from ..._algebra.functions.rational_functions import RationalFunctions
from ..._algebra.linear.matrix import Scalar
from ..._algebra.linear.rational import QQ
from ..._algebra.numbers.balls import exact_value
from ..._errors import InputError
from ..._geometry.system import System
from ..._plant.hold import Hold
from .enclosed_hold import EnclosedHold, Interval, regimes
from .uncertain_loop import UncertainLoop, rounded_value

_REGIME_WORK = 100_000
_ZERO = fmpq(0)


@dataclass(frozen=True, eq=False)
class SampledPlants:
    """The chains of past signals are as long as the nominal plant's, or longer where the dead time needs that."""

    uncertain: UncertainLoop
    period: fmpq

    @staticmethod
    def of(uncertain: UncertainLoop) -> SampledPlants | None:
        """Return None unless the plant is sampled. InputError if its dead time moves and it has feedthrough."""
        source, origin = uncertain.source, uncertain.model.origin
        has_feedthrough = not source.system.D.is_zero() or any(letter == "D" for letter, _, _ in source.formulas)
        if uncertain.moves_dead_time and has_feedthrough:
            raise InputError("the dead time of a plant with feedthrough cannot be varied")
        return SampledPlants(uncertain, origin.period) if origin else None

    def near(self, point: Point) -> System:
        """Return about the plant at a point, for one that has dead time. It serves a search."""
        uncertain = self.uncertain
        delays = uncertain.dead_time(point, rounded_value)
        hold = Hold(uncertain.rounded_plant(point), self.period, delays, uncertain.model.delay_states)
        top = QQ.matrix(hold.order, hold.order + hold.system.m, map(exact_value, hold.transition().entries()))
        states, inputs, bottom = range(hold.order), range(hold.order, top.ncols), hold.sampled_output_rows
        return System(top.columns(states), top.columns(inputs), bottom.columns(states), bottom.columns(inputs), True)

    def holds(self, box: Box, models: TaylorModels) -> list[EnclosedHold] | Halve:
        """Return the hold in each regime of the dead time on a piece, or how to halve a piece that has too many."""
        uncertain, values = self.uncertain, models.variables(box)
        written = uncertain.source.dead_time
        if written is None or not uncertain.moves_dead_time:
            return [uncertain.hold_with_nominal_delays(values, models)]
        models.work.spend(_REGIME_WORK)
        actual = uncertain.dead_time(values, models.evaluated)
        delays = [models(delay) for delay in actual.delays]
        if not all(delay.range.is_finite() for delay in delays):
            return Halve(_steepest(delays, box))
        intervals = [_interval(*both, box) for both in zip(delays, self._affine_delays, strict=True)]
        found = regimes(written, intervals, self.period)
        if found is None:
            return Halve(_steepest(delays, box))
        plant, kept = uncertain.plant(values, models, models.evaluated), uncertain.model.delay_states
        return [EnclosedHold(Hold(plant, self.period, regime, kept), actual, models) for regime in found]

    @cached_property
    def _affine_delays(self) -> list[fmpq_mpoly | None]:
        """Each delay as a polynomial in the parameters, where it is one of at most the first degree."""
        field = RationalFunctions(self.uncertain.names)

        def rational(formula: Expression, known: Mapping[str, Scalar]) -> Scalar:
            """Return None for what is no rational function."""
            with suppress(NotRational):
                if all(known.get(name, 0) is not None for name in formula.names):
                    return formula.evaluate(known)
            return None

        def affine(delay: Scalar) -> fmpq_mpoly | None:
            if delay is None or not field(delay).denominator.is_constant():
                return None
            polynomial: fmpq_mpoly = field(delay).numerator / field(delay).denominator
            return polynomial if polynomial.total_degree() <= 1 else None

        symbols = [field.symbol(name) for name in self.uncertain.names]
        return list(map(affine, self.uncertain.dead_time(symbols, rational).delays))


def _interval(delay: Taylor, affine: fmpq_mpoly | None, box: Box) -> Interval:
    """Return ends for a delay on a piece, from 0 on. They are exact if it is affine, so that they may be samples."""
    low, high = exact_value(delay.range.lower()), exact_value(delay.range.upper())
    if affine is not None:
        middle = [(a + b) / 2 for a, b in box]
        reach = sum((abs(affine.derivative(i)(*middle)) * (b - a) / 2 for i, (a, b) in enumerate(box)), _ZERO)
        low, high = affine(*middle) - reach, affine(*middle) + reach
    return max(low, _ZERO), max(high, _ZERO)


def _steepest(delays: Sequence[Taylor], box: Box) -> int:
    """Return the variable that moves the delays most, or else the one with the widest range."""

    def effect(axis: int) -> tuple[float, fmpq]:
        slope = sum(abs(float(delay.terms.get(1 + axis, 0))) for delay in delays)
        return slope if isfinite(slope) else 0.0, box[axis][1] - box[axis][0]

    return max(range(len(box)), key=effect)
