"""Maps a question's verdict over two parameters, and finds the curves across which it changes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import prod
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly

from ..._algebra.boxes.pieces import Box, Point, inner_point, tile
from ..._algebra.functions.rational_functions import RationalFunction, RationalFunctions
from ..._algebra.functions.root_functions import polynomial_in
from ..._algebra.numbers.balls import proved_sign
from ..._algebra.numbers.real_line import ascending, bounds, rational_root
from ..._algebra.numbers.roots import Root
from ..._errors import Undecided
from ..._progress import stage
from .critical import Polynomials, Range, SignTest, distinct_factors, roots_within, univariate
from .line import cuts_of, sample_between
from .question import Provided, Question

_NARROWEST = fmpq(1, 2**7)
"""Of each side. A curve through the box then leaves about one percent of its area undecided."""
_ENOUGH = fmpq(97, 100)
"""Of the area, for a map of a shape. Halving the rest again would take as long as all the work so far."""
_MOST_PROJECTED_DEGREE = 30
"""The sum of the degrees of the critical curves, up to which every cell between them is sampled."""
_SCANNED_LINES = 8
"""In each direction, where that is not done."""
_BESIDE_A_CURVE = fmpq(1, 2**20)
_COST_OF_A_SAMPLE = 10_000
_RING = Polynomials(2)


class MapCell(NamedTuple):
    """The verdict inside a box, and the box's share of the map."""

    ranges: tuple[Range, ...]
    holds: bool | None
    share: fmpq


@dataclass(frozen=True)
class Description:
    """Inside the box, the property holds exactly where all the `conditions` are positive.

    Nothing is claimed of the points at which one of the `exceptions` vanishes, nor where a condition does.
    """

    conditions: tuple[RationalFunction, ...]
    exceptions: tuple[RationalFunction, ...]


@dataclass(frozen=True)
class Plane:
    """`tiles` tile the box. The verdict was seen to change across each of the `curves`, where that polynomial is 0."""

    tiles: tuple[MapCell, ...]
    curves: tuple[RationalFunction, ...]
    description: Description | None
    is_cut_short: bool


def map_plane(question: Question, names: Sequence[str], ranges: Sequence[Range]) -> Plane:
    """Return what the question proves over the box. Infinite sides need an algebraic question."""
    stage("Finding the boundary")
    curves, description = _Scanner(question, names, ranges).findings()
    mapper = _Mapper(question, ranges, description)
    whole = tuple(map(folded, ranges))
    cells = tile(whole, mapper.judge, _NARROWEST)
    tiles = [MapCell(mapper.unfolded(cell.box), cell.verdict, _area(cell.box) / _area(whole)) for cell in cells]
    return Plane(tuple(tiles), curves, description, is_cut_short=question.work.left < 0)


def folded(ends: Range) -> tuple[fmpq, fmpq]:
    """Return the finite interval that stands for a range on the map: itself, or else a part of [−1, 1]."""
    low, high = ends
    if low is not None and high is not None:
        return low, high
    return fmpq(-1 if low is None else 0), fmpq(1 if high is None else 0)


def _unfolded(place: fmpq, ends: Range) -> fmpq | None:
    """Return the value at a place on the map. An infinite range is spread out by u / (1 − |u|) from its finite end."""
    finite = [end for end in ends if end is not None]
    if len(finite) == 2:
        return place
    return None if abs(place) == 1 else sum(finite, place / (1 - abs(place)))


def _area(box: Box) -> fmpq:
    return prod((high - low for low, high in box), start=fmpq(1))


class _Mapper:
    def __init__(self, question: Question, ranges: Sequence[Range], description: Description | None) -> None:
        self._question, self._ranges = question, ranges
        self._boundary = [SignTest(condition.numerator) for condition in description.conditions] if description else []
        self._tests = [SignTest(polynomial) for polynomial in question.critical]
        self._whole = _area(tuple(map(folded, ranges)))
        self._decided = fmpq(0)

    def unfolded(self, box: Box) -> tuple[Range, ...]:
        return tuple((_unfolded(a, ends), _unfolded(b, ends)) for (a, b), ends in zip(box, self._ranges, strict=True))

    def judge(self, box: Box) -> bool | None:
        stage("Mapping, in percent of the area", int((100 * self._decided / self._whole).floor()), 100)
        if not self._question.is_algebraic and self._decided >= _ENOUGH * self._whole:
            raise Undecided("Enough of the map is decided.")
        verdict = self._verdict(box)
        if verdict is not None:
            self._decided += _area(box)
        return verdict

    def _verdict(self, box: Box) -> bool | None:
        question, ranges = self._question, self.unfolded(box)
        if not self._is_in_one_cell(ranges):
            is_on_boundary = not all(test.keeps_sign(ranges) for test in self._boundary)
            return None if question.is_algebraic or is_on_boundary else question.across_cells(box)
        places = zip(inner_point(box), self._ranges, strict=True)
        sample = tuple(_unfolded(place, ends) or fmpq(0) for place, ends in places)
        question.work.spend(_COST_OF_A_SAMPLE)
        verdict = question.on_cell(sample)
        if verdict is not None or question.is_algebraic:
            return verdict
        found = question.on_part(box, sample)
        return settled(found, box, sample) if isinstance(found, Provided) else found

    def _is_in_one_cell(self, ranges: Sequence[Range]) -> bool:
        for test in self._tests:
            self._question.work.spend(test.cost)
            if not test.keeps_sign(ranges):
                return False
        return True


def settled(condition: Provided, box: Box, sample: Point) -> bool | None:
    """Return the verdict inside a box, if enough of the condition's polynomials keep the sign of the sample there."""
    verdict: bool | None = True
    for polynomial in condition.polynomials:
        if polynomial.is_zero():
            continue
        if not SignTest(polynomial).keeps_sign(box):
            verdict = None
        elif _RING.value(polynomial, sample) < 0:
            return False
    return verdict


class _Sample(NamedTuple):
    point: Point
    holds: bool | None


class _Crossing(NamedTuple):
    """The verdicts on the two sides of the critical curve with this index."""

    curve: int
    sides: frozenset[bool | None]


class _Scanner:
    """Follows lines through the box, and compares the verdicts on the two sides of each critical curve that they cross.

    If the lines lie between the projections of the curves' turning points and meetings, they pass through every cell.
    That is Collins's cylindrical decomposition, for the open cells only.
    """

    def __init__(self, question: Question, names: Sequence[str], ranges: Sequence[Range]) -> None:
        self._question, self._ranges, self._field = question, ranges, RationalFunctions(tuple(names))
        self._curves = [curve for curve in question.critical if not SignTest(curve).keeps_sign(ranges)]
        self._is_complete = sum(curve.total_degree() for curve in self._curves) <= _MOST_PROJECTED_DEGREE
        self._samples: list[_Sample] = []
        self._crossings: set[_Crossing] = set()

    def findings(self) -> tuple[tuple[RationalFunction, ...], Description | None]:
        """Return the curves across which the verdict changes, and a description of the region if there is one."""
        try:
            for axis in (1, 0):
                for position in self._lines(axis):
                    self._follow(axis, position)
        except Undecided:
            self._is_complete = False
        changing = sorted({crossing.curve for crossing in self._crossings if crossing.sides == {True, False}})
        curves = tuple(self._curves[k] for k in changing)
        return self._named(curves), self._description()

    def _named(self, polynomials: Iterable[fmpq_mpoly]) -> tuple[RationalFunction, ...]:
        terms = ({powers[:2]: c for powers, c in polynomial.terms()} for polynomial in polynomials)
        return tuple(polynomial_in(self._field, self._field.ring.from_dict(own)) for own in terms)

    def _lines(self, axis: int) -> Iterator[fmpq]:
        """Yield the values of the other parameter at which lines along this axis are followed."""
        other = 1 - axis
        if not self._is_complete:
            low, high = folded(self._ranges[other])
            for k in range(_SCANNED_LINES):
                place = low + (high - low) * fmpq(100 * k + 47, 100 * _SCANNED_LINES)  # off the round numbers
                yield _unfolded(place, self._ranges[other]) or fmpq(0)
            return
        moving = [curve for curve in self._curves if curve.degrees()[axis]]
        projected = [curve for curve in self._curves if not curve.degrees()[axis]] + _RING.meetings(moving, axis)
        projected += [curve.subs({axis: end}) for curve in moving for end in self._ranges[axis] if end is not None]
        first, _, s, y = _RING.ring.gens()
        in_first = [polynomial.compose(first, first, s, y) for polynomial in distinct_factors(projected)]
        for low_cut, high_cut in pairwise(cuts_of(in_first, self._ranges[other])):
            yield sample_between(low_cut, high_cut)

    def _follow(self, axis: int, position: fmpq) -> None:
        def point(value: fmpq) -> Point:
            return (position, value) if axis else (value, position)

        restricted = [univariate(curve.subs({1 - axis: position}), axis) for curve in self._curves]
        owners = {root: k for k, curve in enumerate(restricted) for root in roots_within(curve, self._ranges[axis])}
        if not all(restricted):
            return  # the line lies on a curve
        low, high = (None if end is None else rational_root(end) for end in self._ranges[axis])
        roots = ascending(owners)
        values = [sample_between(a, b) for a, b in pairwise([low, *roots, high])]
        verdicts = [self._question.on_cell(point(value)) for value in values]
        self._samples += map(_Sample, map(point, values), verdicts)
        for k, root in enumerate(roots):
            sides = verdicts[k : k + 2]
            is_new = _Crossing(owners[root], frozenset({True, False})) not in self._crossings
            if is_new and set(sides) == {None, False}:
                sample = values[k + sides.index(None)]
                sides = [False, self._just_beside(point(_towards(root, sample)), point(sample))]
            self._crossings.add(_Crossing(owners[root], frozenset(sides)))

    def _just_beside(self, point: Point, sample: Point) -> bool | None:
        found = self._question.on_part(tuple((x, x) for x in point), sample)
        if isinstance(found, Provided):
            return all(_RING.value(polynomial, point) >= 0 for polynomial in found.polynomials)
        return found

    def _description(self) -> Description | None:
        """Return signs of curves that tell where the property holds, if every cell was decided and some do."""
        if not self._is_complete or any(sample.holds is None for sample in self._samples):
            return None
        conditions = []
        for curve in self._curves:
            signs = {proved_sign(_RING.value(curve, point)) for point, holds in self._samples if holds}
            if len(signs) == 1:
                conditions.append(curve * signs.pop())
        if not self._is_described_by(conditions):
            return None
        for condition in reversed(conditions):  # the longest first
            fewer = [other for other in conditions if other is not condition]
            if self._is_described_by(fewer):
                conditions = fewer
        others = [k for k, curve in enumerate(self._curves) if curve not in conditions and -curve not in conditions]
        return Description(
            self._named(conditions), self._named(self._curves[k] for k in others if self._may_differ_on(k))
        )

    def _is_described_by(self, conditions: Sequence[fmpq_mpoly]) -> bool:
        return all(holds == all(_RING.value(x, point) > 0 for x in conditions) for point, holds in self._samples)

    def _may_differ_on(self, index: int) -> bool:
        """Return whether the verdict on this curve may be another than on the cells around it."""
        if not self._question.fails_where_critical:
            return True
        # It matters only where it meets the region. A curve of degree one in a variable has no isolated points.
        is_crossed_within = _Crossing(index, frozenset({True})) in self._crossings
        return is_crossed_within or 1 not in self._curves[index].degrees()


def _towards(root: Root, sample: fmpq) -> fmpq:
    """Return a value very near a root, on the way from it to the sample."""
    low, high = bounds(root)
    start = low if sample < low else high
    return start + (sample - start) * _BESIDE_A_CURVE
