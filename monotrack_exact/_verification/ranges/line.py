"""Splits the range of one parameter into intervals by a question's verdict, with their ends exact where possible."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, NamedTuple

from flint import fmpq, fmpq_mpoly

from ..._algebra.boxes.pieces import Box, Point, inner_point, tile
from ..._algebra.numbers.algebraic import sign
from ..._algebra.numbers.decimals import leading_exponent, round_at
from ..._algebra.numbers.number_field import NumberField
from ..._algebra.numbers.real_line import ascending, bounds, compare, gap_between, rational_root
from ..._algebra.numbers.roots import Root
from ..._progress import stage
from .critical import Range, roots_within, univariate
from .question import Provided, Question

_NARROWEST = fmpq(1, 2**17)
"""Of the range. A boundary is left within a few such pieces, and so within a ten-thousandth of the range."""
_NARROWEST_AT_AN_END = fmpq(1, 2**36)
"""Next to an algebraic end of a cell, where only a proof right up to that end makes the boundary exact."""
_MOST_PIECES = 500
"""In one cell, so that a hard one leaves work for the others."""
_SHOWN_PLACES = 7
"""The ends of an undecided interval are rounded outwards to this many places below the size of the range."""


@dataclass(frozen=True)
class Interval:
    """The verdict strictly between two values. None is an infinite end."""

    low: Root | None
    high: Root | None
    holds: bool | None


class Change(NamedTuple):
    """A value at which the verdict changes. Unless `low` is `high`, it is only known to lie between the two."""

    low: Root
    high: Root
    holds: bool | None


@dataclass(frozen=True)
class Line:
    """`intervals` tile the range, and `points` has the verdict at each of their finite ends."""

    intervals: tuple[Interval, ...]
    points: dict[Root, bool | None]
    is_cut_short: bool = False
    """Whether a limit of work left more undecided than the width of the pieces would have."""

    @property
    def boundaries(self) -> list[Change]:
        """The changes of verdict inside the range, in order."""
        found = []
        for k, interval in enumerate(self.intervals):
            low, high = interval.low, interval.high
            before = self.intervals[k - 1].holds if k else None
            after = self.intervals[k + 1].holds if k + 1 < len(self.intervals) else None
            if k and low and {before, self.points[low], interval.holds} >= {True, False}:
                found.append(Change(low, low, self.points[low]))
            if interval.holds is None and low and high:
                ends = [before if self.points[low] is None else self.points[low]]
                ends.append(after if self.points[high] is None else self.points[high])
                if set(ends) == {True, False}:
                    found.append(Change(low, high, None))
        return found


def split_line(question: Question, ends: Range) -> Line:
    """Return what the question proves of each value between the ends. Infinite ones need an algebraic question."""
    return _Splitter(question, ends).line()


def sample_between(low: Root | None, high: Root | None) -> fmpq:
    """Return a simple rational strictly between two values, of which None is infinite."""
    if low and high:
        return inner_point((gap_between(low, high),))[0]
    if low:
        return fmpq(bounds(low)[1].floor() + 1)
    return fmpq(bounds(high)[0].ceil() - 1) if high else fmpq(0)


def cuts_of(polynomials: Sequence[fmpq_mpoly], ends: Range) -> list[Root | None]:
    """Return the ends, and between them the roots of polynomials in the first variable alone, in order."""
    roots = ascending(root for polynomial in polynomials for root in roots_within(univariate(polynomial), ends))
    low, high = (None if end is None else rational_root(end) for end in ends)
    return [low, *roots, high]


def sample_near(value: Root, polynomials: Sequence[fmpq_mpoly]) -> fmpq:
    """Return a rational in the same cell of these polynomials as a value at which none of them vanishes."""
    if value.rational is not None:
        return value.rational
    below, above = bounds(value)
    cuts = cuts_of(polynomials, (below, above))
    return sample_between(value, next(cut for cut in cuts if cut and compare(value, cut) < 0))


def sign_at_root(polynomial: fmpq_mpoly, root: Root) -> int:
    """Return the sign of a polynomial in the first variable alone at a real root."""
    return sign(NumberField(root)(univariate(polynomial)))


def _length(low: Root, high: Root) -> fmpq:
    return bounds(high)[1] - bounds(low)[0]


class _Splitter:
    def __init__(self, question: Question, ends: Range) -> None:
        self._question, self._ends = question, ends
        self._points: dict[Root, bool | None] = {}
        self._algebraic: set[Root | None] = set()
        self._is_cut_short = False

    @property
    def _width(self) -> fmpq:
        low, high = self._ends
        assert low is not None and high is not None, "only algebra can reach an infinite end"
        return high - low

    def line(self) -> Line:
        stage("Finding the critical values")
        cuts = cuts_of(self._question.critical, self._ends)
        self._algebraic.update(cuts)
        cells = []
        for k, (low, high) in enumerate(pairwise(cuts)):
            stage("Deciding the intervals", k + 1, len(cuts) - 1)
            cells.append(self._cell(low, high))
        for k, cut in enumerate(cuts):
            stage("Deciding their ends", k + 1, len(cuts))
            beside = [cell[-1].holds for cell in cells[:k][-1:]] + [cell[0].holds for cell in cells[k : k + 1]]
            if cut:
                self._points[cut] = self._at_cut(cut, beside)
        intervals = self._with_short_ends(self._without_crumbs(self._merged([part for cell in cells for part in cell])))
        ends = {end for interval in intervals for end in (interval.low, interval.high)}
        return Line(
            tuple(intervals), {end: holds for end, holds in self._points.items() if end in ends}, self._is_cut_short
        )

    def _at_cut(self, cut: Root, beside: list[bool | None]) -> bool | None:
        if cut in self._points:
            return self._points[cut]
        is_critical = any(sign_at_root(polynomial, cut) == 0 for polynomial in self._question.critical)
        if not is_critical and beside[0] is not None:
            return beside[0]  # an end of the range, which belongs to the cell and to the closed piece next to it
        return self._question.at_root(cut, beside)

    def _cell(self, low: Root | None, high: Root | None) -> list[Interval]:
        """Return intervals that tile one cell, and note the verdicts at the values that part them."""
        sample = (sample_between(low, high),)
        verdict = self._question.on_cell(sample)
        if verdict is not None or low is None or high is None:
            return [Interval(low, high, verdict)]
        intervals = []
        for start, end, found in self._pieces((bounds(low)[0], bounds(high)[1]), sample):
            first = ascending([low, rational_root(start)])[-1]
            last = ascending([high, rational_root(end)])[0]
            if compare(first, last) < 0:
                own = (
                    self._provided(first, last, found)
                    if isinstance(found, Provided)
                    else [Interval(first, last, found)]
                )
                intervals += own
                for joint, holds in ((first, own[0].holds), (last, own[-1].holds)):
                    if isinstance(found, Provided) and self._is_regular(joint):
                        self._points[joint] = all(sign_at_root(p, joint) >= 0 for p in found.polynomials)
                    elif joint not in (low, high) and self._points.get(joint) is None:
                        self._points[joint] = holds
        return intervals

    def _is_regular(self, value: Root) -> bool:
        return all(sign_at_root(polynomial, value) for polynomial in self._question.critical)

    def _pieces(self, hull: tuple[fmpq, fmpq], sample: Point) -> list[tuple[fmpq, fmpq, bool | Provided | None]]:
        """Halve an interval that covers a cell. Return the ends and the verdict of each piece, in order."""
        judged = 0

        def judge(box: Box) -> bool | Provided | Literal["left open"] | None:
            nonlocal judged
            judged += 1
            if judged > _MOST_PIECES:
                self._is_cut_short = True
                return "left open"
            verdict = self._question.on_part(box, sample)
            ((start, end),) = box
            is_at_an_end = bool(self._question.critical) and min(start - hull[0], hull[1] - end) <= end - start
            narrowest = self._width * (_NARROWEST_AT_AN_END if is_at_an_end else _NARROWEST)
            return "left open" if verdict is None and end - start <= narrowest else verdict

        cells = sorted(tile((hull,), judge, fmpq(0)), key=lambda cell: cell.box)
        self._is_cut_short |= self._question.work.left < 0
        return [(*cell.box[0], None if isinstance(cell.verdict, str) else cell.verdict) for cell in cells]

    def _provided(self, low: Root, high: Root, condition: Provided) -> list[Interval]:
        """Return the intervals between the roots of the condition's polynomials, and note the verdicts at those."""

        def holds_at(value: Root) -> bool:
            return all(sign_at_root(polynomial, value) >= 0 for polynomial in condition.polynomials)

        roots = cuts_of(condition.polynomials, (bounds(low)[0], bounds(high)[1]))[1:-1]
        inside = [root for root in roots if root and compare(low, root) < 0 and compare(root, high) < 0]
        self._points |= {root: holds_at(root) for root in inside}
        self._algebraic.update(inside)
        pairs = pairwise([low, *inside, high])
        return [Interval(a, b, holds_at(rational_root(sample_between(a, b)))) for a, b in pairs]

    def _merged(self, intervals: Sequence[Interval]) -> list[Interval]:
        """Join neighbours that have one verdict, unless the value between them has another."""
        merged = [intervals[0]]
        for interval in intervals[1:]:
            assert interval.low is not None
            is_alike = interval.holds == merged[-1].holds
            if is_alike and interval.holds in (None, self._points[interval.low]):
                merged[-1] = replace(merged[-1], high=interval.high)
            else:
                merged.append(interval)
        return merged

    def _without_crumbs(self, intervals: list[Interval]) -> list[Interval]:
        """Give up the verdict of a tiny interval between two undecided ones, which would only clutter a report."""
        for k in range(1, len(intervals) - 1):
            before, own, after = intervals[k - 1 : k + 2]
            is_isolated = before.holds is None and after.holds is None
            if is_isolated and own.low and own.high and _length(own.low, own.high) < _NARROWEST * self._width:
                intervals[k] = replace(own, holds=None)
        return self._merged(intervals)

    def _with_short_ends(self, intervals: list[Interval]) -> list[Interval]:
        """Widen each undecided interval a little, so that an end that only halving chose is a short decimal."""
        for k in range(len(intervals) - 1):
            left, right = intervals[k : k + 2]
            joint = left.high
            if joint is None or joint.rational is None or joint in self._algebraic:
                continue
            if (left.holds is None) == (right.holds is None):
                continue
            decided, far_end = (right, right.high) if left.holds is None else (left, left.low)
            assert far_end is not None
            exponent = leading_exponent(self._width) - _SHOWN_PLACES
            while True:
                moved = rational_root(round_at(joint.rational, exponent, "up" if decided is right else "down"))
                if compare(moved, far_end) == compare(joint, far_end):
                    break
                exponent -= 1
            self._points[moved] = decided.holds
            intervals[k : k + 2] = replace(left, high=moved), replace(right, low=moved)
        return intervals
