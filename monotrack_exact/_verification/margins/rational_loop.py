"""A loop whose entries are rational functions of the parameters, decided exactly over a box.

If it is stable at one point, it stays so until a pole passes through zero or infinity, or two poles sum to zero. Those
are the zeros of the first and the last coefficient, and of Hurwitz's determinant of order n − 1 (Orlando's formula).
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property, reduce
from itertools import pairwise
from math import prod

from flint import ctx, fmpq, fmpq_mpoly, fmpq_poly

from ..._algebra.boxes.bernstein import Bernstein
from ..._algebra.boxes.pieces import Box, Point, Work, lowest_first, simplest_point
from ..._algebra.functions.expression import Expression
from ..._algebra.functions.rational_functions import RationalFunctions
from ..._algebra.linear.matrix import Scalar, hstack, vstack
from ..._algebra.numbers.balls import exact_value
from ..._algebra.numbers.positive_roots import PositiveRoots
from ..._geometry.system import System
from .uncertain_loop import UncertainLoop, in_half_plane

_ROOT_BITS = 256
_WORK_PER_ENTRY, _SHORT_BITS, _TERMS_PER_UNIT = 20, 128, 4
"""Elimination costs so much for each entry, and one unit for every few products of terms with short coefficients."""


class RationalLoop:
    """May raise NotRational. The polynomials have a variable for each parameter, and a last one for s or z − 1."""

    def __init__(self, uncertain: UncertainLoop, work: Work) -> None:
        self._work, self._field = work, RationalFunctions((*uncertain.names, ""))
        self._divisors: list[fmpq_mpoly] = []
        symbols = [self._field.symbol(name) for name in uncertain.names]
        self._uncertain, self._plant = uncertain, uncertain.plant(symbols, self._field, self._evaluated)
        self._controller = uncertain.controller_at(symbols, self._field, self._evaluated)

    @cached_property
    def _loop(self) -> System:
        """A sampled plant has no such loop. Only its divisors are asked for."""
        return self._uncertain.loop(self._plant, self._controller)

    def _evaluated(self, expression: Expression, values: Mapping[str, Scalar]) -> Scalar:
        """Evaluate it, and keep what it divides by. A factor that cancels in the result still leaves it undefined."""
        self._divisors += [self._field(divisor).numerator for divisor in expression.divisors(values)]
        return expression.evaluate(values)

    @cached_property
    def _minors(self) -> tuple[fmpq_mpoly, list[tuple[fmpq_mpoly, fmpq_mpoly]]]:
        """Bareiss' elimination on [A − sI, B; C, D]: a multiple of det(A − sI), and each transfer function's parts."""
        loop, previous = self._loop, self._field.ring.constant(1)
        pencil = vstack(hstack(loop.A.shifted(self._field.symbol("")), loop.B), hstack(loop.C, loop.D)).tolist()
        scales = [reduce(lambda a, b: a * (b / a.gcd(b)), (x.denominator for x in row)) for row in pencil]
        rows = [[x.numerator * (scale / x.denominator) for x in row] for row, scale in zip(pencil, scales, strict=True)]
        self._work.spend(100 * loop.n**3)
        for _ in range(loop.n):
            top, *rest = rows
            rows, previous = [self._eliminated(row, top, previous) for row in rest], top[0]
        return previous, [(row[0], previous * scale) for row, scale in zip(rows, scales[loop.n :], strict=True)]

    def _eliminated(self, row: list[fmpq_mpoly], top: list[fmpq_mpoly], divisor: fmpq_mpoly) -> list[fmpq_mpoly]:
        """Return the rest of a row after one fraction-free step of elimination with the row `top`."""
        length = (1 + max(c.height_bits() for c in top[0].coeffs()) // _SHORT_BITS) ** 2
        pairs = list(zip(row[1:], top[1:], strict=True))
        products = (len(top[0]) * len(x) + len(row[0]) * len(y) for x, y in pairs)
        self._work.spend(sum(_WORK_PER_ENTRY + count * length // _TERMS_PER_UNIT for count in products))
        return [(top[0] * x - row[0] * y) / divisor for x, y in pairs]

    @cached_property
    def _barriers(self) -> list[fmpq_mpoly]:
        """The irreducible polynomials at whose zeros the loop is not stable, or the plant not defined."""
        ring, terms = self._field.ring, self._minors[0].to_dict().items()
        parts = [ring.from_dict({(*m[:-1], 0): c for m, c in terms if m[-1] == k}) for k in range(self._loop.n + 1)]
        common = reduce(fmpq_mpoly.gcd, parts)
        coefficients = in_half_plane([part / common for part in parts], self._loop.discrete)
        upper, lower, minors = coefficients[::-2], coefficients[-2::-2], [ring.constant(1)] * 3
        for _ in range(self._loop.n - 1):  # Routh's table without fractions has Hurwitz's determinants in front
            minors.append(lower[0])
            padded = [*lower, ring.constant(0)][: len(upper)]
            upper, lower = lower, self._eliminated(upper, padded, minors[-3])
        well_posed = self._controller.feedthrough_loop(self._plant).det().numerator
        return _factors([*self._divisors, well_posed, coefficients[0], coefficients[-1], minors[-1]])

    def beyond_barrier(self, box: Box, start: Point) -> Point | None:
        """Return a point with a barrier on the way to it from the stable `start`, or None if the box has no barrier."""
        return self._beyond(self._barriers, box, start)

    def undefined_near(self, box: Box, start: Point) -> Point | None:
        """Return a point at or next to one of the box at which the plant divides by zero, or None if there is none."""
        divisors = _factors(self._divisors)
        end = self._beyond(divisors, box, start)
        return None if end is None else self._stops(divisors, start, end)[1]

    def _beyond(self, barriers: list[fmpq_mpoly], box: Box, start: Point) -> Point | None:
        one = self._field.ring.constant(1)
        for barrier in barriers:
            signed = barrier * barrier(*start, fmpq(0))
            for piece in lowest_first(Bernstein.of(signed, one, box, self._work)):
                if piece.lower is not None and piece.lower > 0:
                    break
                for point in (simplest_point(piece.box), piece.lowest_corner[1]):
                    if signed(*point, fmpq(0)) <= 0:
                        return point
        return None

    def stops(self, start: Point, end: Point) -> tuple[list[Point], Point]:
        """Return points of a segment between its barriers and on the rational ones, and one near the first barrier."""
        return self._stops(self._barriers, start, end)

    def _stops(self, barriers: list[fmpq_mpoly], start: Point, end: Point) -> tuple[list[Point], Point]:
        ring = self._field.ring
        line = [a + ring.gens()[-1] * (b - a) for a, b in zip(start, end, strict=True)]
        along = prod((_univariate(x.compose(*line, ring.constant(0))) for x in barriers), start=fmpq_poly([1]))
        with ctx.workprec(_ROOT_BITS):
            near = [t for t in sorted(map(exact_value, PositiveRoots(along).balls())) if t < 1]
        exact = [t for t, _ in along.roots() if 0 < t <= 1]
        ends = [*near, fmpq(1)]
        between = [(a + b) / 2 for a, b in pairwise(ends)]

        def point(t: fmpq) -> Point:
            return tuple(a + t * (b - a) for a, b in zip(start, end, strict=True))

        return [point(t) for t in (*between, fmpq(1), *exact)], point(ends[0])

    def is_undefined_between(self, start: Point, end: Point) -> bool:
        return any(x(*start, fmpq(0)) * x(*end, fmpq(0)) <= 0 for x in _factors(self._divisors))

    def error(self, output: int, sign: int, box: Box, work: Work) -> Bernstein:
        """The steady-state error of an output, times the sign."""
        above, below = (part.subs({len(box): 0}) for part in self._minors[1][output])
        common = above.gcd(below)
        return Bernstein.of(above / common * sign, below / common, box, work)


def _factors(polynomials: Iterable[fmpq_mpoly]) -> list[fmpq_mpoly]:
    found: list[fmpq_mpoly] = []
    for polynomial in polynomials:
        found += [factor for factor, _ in polynomial.factor()[1] if factor not in found]
    return sorted(found, key=len)


def _univariate(polynomial: fmpq_mpoly) -> fmpq_poly:
    return sum((fmpq_poly([c]).left_shift(int(m[-1])) for m, c in polynomial.terms()), fmpq_poly([]))
