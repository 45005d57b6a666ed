"""A loop whose entries are any functions of the parameters, or are sampled, enclosed by Taylor models."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

from flint import arb, ctx, fmpq

from ..._algebra.boxes.pieces import Box, Halve, Point, Subdivision, Work, halved, inner_point, relative_sides
from ..._algebra.boxes.taylor import Taylor, TaylorModels, charpoly_by_minors
from ..._algebra.numbers.balls import exact_value, precisions
from ..._algebra.numbers.stability_region import Region
from ..._errors import Undecided
from ..._geometry.system import System
from ..loop.lyapunov import lyapunov_function
from .enclosed_motion import Transition, axis_to_halve
from .sampled_plants import SampledPlants
from .uncertain_loop import UncertainLoop, in_half_plane

_BITS = 128
_MOST_BITS = 1024
_ALWAYS_EXPANDED, _MOST_EXPANDED, _EARLY_HALVINGS = 6, 10, 12
"""Routh's test is the sharpest near the boundary, but its cost doubles with each state, so it may have to wait."""

_LYAPUNOV_WORK = 400
_NARROWEST = fmpq(1, 2**80)


class _Doubt(NamedTuple):
    """How to go on with a piece that is not proved stable, and whether even its middle is in doubt."""

    halves: list[Box]
    is_in_middle: bool


class EnclosedLoop:
    """Proves stability, and encloses the steady state, piece by piece. Undecided is raised when the work runs out."""

    def __init__(self, uncertain: UncertainLoop, work: Work) -> None:
        self._uncertain, self._models = uncertain, TaylorModels(len(uncertain.names), work)
        self._sampled = SampledPlants.of(uncertain)
        self._errors = lru_cache(maxsize=256)(self._errors_on)

    def _loops(self, box: Box, models: TaylorModels) -> list[System] | Halve:
        """Return loops of which one is the true one at each point of a piece, or how to halve the piece."""
        uncertain, values = self._uncertain, models.variables(box)
        if self._sampled is None:
            return [uncertain.enclosed(values, models)]
        holds, controller = self._sampled.holds(box, models), uncertain.controller_at(values, models, models.evaluated)
        return holds if isinstance(holds, Halve) else [uncertain.loop(hold.sampled, controller) for hold in holds]

    def is_stable_at(self, point: Point) -> bool | None:
        models = TaylorModels(0, self._models.work)
        for bits in precisions(2 * _BITS, _MOST_BITS):
            with ctx.workprec(bits):
                loops = self._loops(tuple((x, x) for x in point), models)
                if isinstance(loops, Halve):
                    continue
                doubts = list(map(_first_doubt, loops))
                if all(doubt is None for doubt in doubts):
                    return True
                if all(doubt is not None and doubt.range <= 0 for doubt in doubts):
                    return False
        return None

    def suspects(self, whole: Box) -> Iterator[Point]:
        """Halve the box until each piece is proved stable, and meanwhile yield points that may not be."""
        pending = Subdivision([(0, whole)], key=lambda pair: pair[0])
        while pending:
            depth, box = pending.first
            with ctx.workprec(_BITS):
                doubt = self._doubt(box, whole, depth)
            if doubt and doubt.is_in_middle:
                yield inner_point(box)
            pending.replace_first((depth + 1, half) for half in (doubt.halves if doubt else ()))

    def _doubt(self, box: Box, whole: Box, depth: int) -> _Doubt | None:
        """Return None if the loop is proved stable on the piece."""
        loops = self._loops(box, self._models)
        if isinstance(loops, Halve):
            return _Doubt(halved(box, loops.axis), is_in_middle=False)
        return next(filter(None, (self._doubt_about(loop, box, whole, depth) for loop in loops)), None)

    def _doubt_about(self, loop: System, box: Box, whole: Box, depth: int) -> _Doubt | None:
        """Return None if this loop is proved stable: by Routh, by Lyapunov, or by its transition matrix."""
        if loop.n > (_ALWAYS_EXPANDED if depth < _EARLY_HALVINGS else _MOST_EXPANDED):
            self._models.work.spend(_LYAPUNOV_WORK * loop.n**2)
            balls = self._models.gathered(loop.A.shifted(-loop.dc)).range
            if lyapunov_function(lambda: balls, loop.discrete, quick=True):
                return None
            transition = Transition.of(loop.A, self._models, loop.discrete)
            if transition and transition.contracts:
                return None
            if transition or loop.n > _MOST_EXPANDED:
                axis = axis_to_halve(box, whole, transition.blame if transition else None)
                return _Doubt(halved(box, axis), is_in_middle=transition is None)
        doubtful = _first_doubt(loop)
        return None if doubtful is None else _Doubt(_halves(box, whole, doubtful), not doubtful.centre > 0)

    def _errors_on(self, box: Box) -> list[Taylor]:
        uncertain, models = self._uncertain, self._models
        with ctx.workprec(_BITS):
            values = models.variables(box)
            controller = uncertain.controller_at(values, models, models.evaluated)
            loop = uncertain.loop(uncertain.plant_with_nominal_delays(values, models), controller)
            return (loop.D - loop.C @ loop.A.divide(loop.B)).entries()

    def error(self, output: int, sign: int, box: Box, work: Work) -> _Piece:
        """The steady-state error of an output, times the sign."""
        self._models.work.left = work.left
        return _Piece(box, box, lambda part: self._errors(part)[output] if sign > 0 else -self._errors(part)[output])


@dataclass(frozen=True, eq=False)
class _Piece:
    box: Box
    whole: Box
    enclose: Callable[[Box], Taylor]

    @cached_property
    def _model(self) -> Taylor:
        with ctx.workprec(_BITS):
            return self.enclose(self.box)

    @cached_property
    def lower(self) -> fmpq | None:
        return exact_value(self._model.range.lower()) if self._model.range.is_finite() else None

    @property
    def reached(self) -> fmpq | None:
        return None if self.lower is None else exact_value(self._model.downhill.upper())

    def halves(self) -> list[_Piece]:
        return [replace(self, box=half) for half in _halves(self.box, self.whole, self._model)]


def _first_doubt(loop: System) -> Taylor | None:
    """Return the first of Routh's conditions that is not proved, or None if the loop is stable throughout."""
    coefficients = in_half_plane(charpoly_by_minors(loop.A), loop.discrete)
    for conditions in (coefficients, Region.HALF_PLANE.routh_column(coefficients)):
        for condition in conditions:
            if not condition.range > 0:
                doubtful: Taylor = condition
                return doubtful
    return None


def _halves(box: Box, whole: Box, model: Taylor) -> list[Box]:
    """Halve where the model bends most, or across the longest side if its error has no known source."""
    sides = relative_sides(box, whole)
    bends = [bend if side > _NARROWEST else arb(0) for bend, side in zip(model.bends, sides, strict=True)]
    if max(sides) <= _NARROWEST:
        raise Undecided("A box is too narrow to halve.")
    known = sum(bends, arb(0)) > model.centre.rad()
    return halved(box, bends.index(max(bends)) if known else sides.index(max(sides)))
