"""A loop whose entries are any functions of the parameters, or are sampled, enclosed by Taylor models."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product

from flint import arb, arb_mat, ctx, fmpq

from ..._algebra.boxes.pieces import Box, Point, Work, halved, inner_point
from ..._algebra.boxes.taylor import Taylor, TaylorModels
from ..._algebra.linear.matrix import Matrix, Scalar
from ..._algebra.numbers.balls import exact_value, precisions
from ..._algebra.numbers.stability_region import Region
from ..._errors import Undecided
from ..._geometry.system import System
from ..._plant.hold import Hold
from ..loop.lyapunov import lyapunov_function
from .moving_lyapunov import is_stable_throughout
from .uncertain_loop import UncertainLoop, in_half_plane

_BITS = 128
_MOST_BITS = 1024
_ALWAYS_EXPANDED, _MOST_EXPANDED, _EARLY_HALVINGS = 6, 10, 5
"""Routh's test is sharper than a Lyapunov function, but its cost doubles with each state, so it may have to wait."""

_MOST_MOVING = 40
_LYAPUNOV_WORK = 400
_NARROWEST = fmpq(1, 2**80)


class EnclosedLoop:
    """Proves stability, and encloses the steady state, piece by piece. Undecided is raised when the work runs out."""

    def __init__(self, uncertain: UncertainLoop, work: Work) -> None:
        self._uncertain, self._models = uncertain, TaylorModels(len(uncertain.names), work)
        self._errors = lru_cache(maxsize=256)(self._errors_on)

    def _loop(self, values: Sequence[Scalar], models: TaylorModels) -> System:
        plant = self._uncertain.plant(values, models, models.evaluated)
        origin = self._uncertain.model.origin
        if origin:
            hold = Hold(plant, origin.period)
            change = hold.discrete_system(models.exponential(hold.generator))  # that is exp(M T) − I
            plant = replace(change, A=change.A.shifted(-1))
        return self._uncertain.loop(plant)

    def _on(self, box: Box) -> System:
        return self._loop([self._models.variable(i, *ends) for i, ends in enumerate(box)], self._models)

    def is_stable_at(self, point: Point) -> bool | None:
        models = TaylorModels(0, self._models.work)
        for bits in precisions(2 * _BITS, _MOST_BITS):
            with ctx.workprec(bits):
                doubtful = _first_doubt(self._loop([models(x) for x in point], models))
                if doubtful is None or doubtful.range <= 0:
                    return doubtful is None
        return None

    def suspects(self, whole: Box) -> Iterator[Point]:
        """Halve the box until each piece is proved stable, and meanwhile yield points that may not be."""
        pending = deque([(whole, 0)])
        while pending:
            box, depth = pending.popleft()
            with ctx.workprec(_BITS):
                loop = self._on(box)
                expanded = loop.n <= (_ALWAYS_EXPANDED if depth < _EARLY_HALVINGS else _MOST_EXPANDED)
                doubtful = _first_doubt(loop) if expanded else self._lyapunov_doubt(loop)
            if doubtful is not None:
                if not doubtful.centre > 0:
                    yield inner_point(box)
                pending += [(half, depth + 1) for half in _halves(box, whole, doubtful)]

    def _lyapunov_doubt(self, loop: System) -> Taylor | None:
        """A larger loop is stable on a box where one quadratic function serves, fixed or moving with the parameters."""
        self._models.work.spend(_LYAPUNOV_WORK * loop.n**2)
        A = self._models.gathered(loop.A.shifted(-loop.dc))
        balls = A.range
        if lyapunov_function(lambda: balls, loop.discrete, quick=True):
            return None
        if loop.n <= _MOST_MOVING and is_stable_throughout(A, loop.discrete):
            return None
        return self._models(1)  # a doubt that points at no parameter

    def _errors_on(self, box: Box) -> list[Taylor]:
        with ctx.workprec(_BITS):
            loop = self._on(box)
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
    coefficients = in_half_plane(_charpoly(loop.A), loop.discrete)
    for conditions in (coefficients, Region.HALF_PLANE.routh_column(coefficients)):
        for condition in conditions:
            if not condition.range > 0:
                doubtful: Taylor = condition
                return doubtful
    return None


def _charpoly(A: Matrix) -> list[Scalar]:
    """Return det(sI − A), constant term first. Expanding by minors forms no terms that must cancel."""
    if isinstance(A.field, TaylorModels) and not A.field.size:
        return [A.field(c) for c in arb_mat(*A.shape, [x.centre for x in A.entries()]).charpoly().coeffs()]
    zero, minors = A.field(0), {0: [A.field(1)]}  # of sI − A, by the set of their columns
    for i, row in enumerate((-A).tolist()):
        larger: dict[int, list[Scalar]] = {}
        for (used, minor), (j, entry) in product(minors.items(), enumerate(row)):
            is_column_used = used & (1 << j)
            if is_column_used or not (entry or i == j):
                continue
            term = [c * entry for c in [*minor, zero]]
            if i == j:  # the diagonal also has s
                term = [c + below for c, below in zip(term, [zero, *minor], strict=True)]
            columns, is_odd = used | (1 << j), (used >> j).bit_count() % 2
            pairs = zip(larger.get(columns, [zero] * len(term)), term, strict=True)
            larger[columns] = [a - b if is_odd else a + b for a, b in pairs]
        minors = larger
    return minors[2**A.nrows - 1]


def _halves(box: Box, whole: Box, model: Taylor) -> list[Box]:
    """Halve where the model bends most, or across the longest side if its error has no known source."""
    sides = [(b - a) / (d - c or 1) for (a, b), (c, d) in zip(box, whole, strict=True)]
    bends = [bend if side > _NARROWEST else arb(0) for bend, side in zip(model.bends, sides, strict=True)]
    if max(sides) <= _NARROWEST:
        raise Undecided("A box is too narrow to halve.")
    known = sum(bends, arb(0)) > model.centre.rad()
    return halved(box, bends.index(max(bends)) if known else sides.index(max(sides)))
