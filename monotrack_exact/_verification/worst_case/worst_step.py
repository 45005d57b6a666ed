"""The worst that a step can do for any parameters in a box: how far beyond the reference, and how large the inputs.

Pieces of the box give upper bounds, and single points give lower ones. Pieces are halved until the two are close.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from math import inf, isfinite
from typing import NamedTuple

from flint import fmpq

from ..._algebra.boxes.patches import Supremum, supremum
from ..._algebra.boxes.pieces import Box, Point, Subdivision, Work, halved, inner_point, relative_sides
from ..._algebra.boxes.taylor import TaylorModels
from ..._algebra.floats import Floats, proposing
from ..._algebra.numbers.decimals import from_float, leading_exponent, round_at
from ..._errors import Undecided
from ..._progress import stage
from ..analysis import ReferenceStep
from ..margins.enclosed_motion import axis_to_halve
from ..margins.tolerances import Tolerance, stability
from ..margins.uncertain_loop import UncertainLoop
from ..response.shapes import all_of
from .enclosed_step import EnclosedStep, UncertainStep

MAX_WORK = 1_500_000_000

OUTPUT_GAP = fmpq(1, 5)
"""The widest enclosure of an output's worst case, in percent of its step, unless the work runs out."""
INPUT_GAP = fmpq(1, 100)
"""The same for the ends of an input's range, as a part of its peak."""

_AIM = 0.95
"""Leaves room within those gaps for rounding outwards."""
_NEAR_A_LIMIT = 1 / 20
"""To tell on which side of a limit a signal stays, its gap is narrowed to at most this part."""
_SEARCH_SLACK, _POINT_SLACK = 1 / 8, 1 / 100
"""The parts of a gap that finding the supremum over time may add, on a piece and at a point."""
_LEAST_SHARE_OF_PEAK = 1e-3
"""An input that is smaller than this part of the largest is enclosed no closer than one of that size."""
_NEGLIGIBLE = 1e-100
_PERCENT_EXPONENT, _INPUT_DIGITS, _POINT_DIGITS = -3, 5, 3


class Extreme(NamedTuple):
    """The worst case is between `lower` and `upper`, of which the one on the safe side is attained at `point`.

    An end is None where the work ran out.
    """

    lower: fmpq | None
    upper: fmpq | None
    point: Point | None


class InputRange(NamedTuple):
    """The least and the greatest value of an input, over all time and all parameters."""

    least: Extreme
    greatest: Extreme


@dataclass(frozen=True)
class WorstStep:
    """What is proved about a step over a box, without clamps. A loop that is not proved stable has no figures.

    For each output, `overshoots` has how far it gets beyond its reference, in percent of its step. One that makes no
    step has its `excursions` to either side instead, in percent of the largest step. An input with an impulse has no
    range. `clamping` has, for each input that has limits and is proved to pass one, a point at which it does.
    """

    stability: Tolerance
    overshoots: tuple[Extreme | None, ...]
    excursions: tuple[Extreme | None, ...]
    inputs: tuple[InputRange | None, ...]
    within_limits: tuple[bool | None, ...] = ()
    clamping: tuple[Point | None, ...] = ()
    is_complete: bool = True


class StepStudy(NamedTuple):
    """The `worst` that a step of a loop does over a box."""

    uncertain: UncertainLoop
    box: Box
    step: ReferenceStep
    worst: WorstStep


def worst_step(uncertain: UncertainLoop, box: Box, step: ReferenceStep, enough: fmpq | None = None) -> WorstStep:
    """Return the worst case. It is also told apart from the overshoot `enough`, in percent, and from input limits."""
    verdict, system = stability(uncertain, box), uncertain.model.system
    if not verdict.stable:
        nothing = (None,) * system.p
        return WorstStep(verdict, nothing, nothing, (None,) * system.m, is_complete=verdict.stable is False)
    search = _Search(UncertainStep(uncertain, step), box, Work(MAX_WORK), enough)
    is_complete = search.run()
    return search.result(verdict, is_complete)


@dataclass(eq=False)
class _Target:
    """The supremum of a signal times a sign, which is at least `attained` at `point`, and is compared with `limit`."""

    signal: int
    sign: int
    limit: fmpq | None = None
    attained: float = -inf
    point: Point | None = None
    upper: float = inf


class _Piece(NamedTuple):
    """`uppers` bound each target on the box. They may be inherited from a larger piece."""

    depth: int
    box: Box
    uppers: dict[_Target, float]


@dataclass
class _Search:
    step: UncertainStep
    whole: Box
    work: Work
    enough: fmpq | None
    targets: dict[tuple[int, int], _Target] = field(default_factory=dict)
    tried: set[Point] = field(default_factory=set)

    def __post_init__(self) -> None:
        sizes, controller = self.step.sizes, self.step.uncertain.controller
        for j, size in enumerate(sizes if any(sizes) else ()):
            for sign in (1,) if size else (1, -1):
                self.targets[j, sign] = _Target(j, sign, self.enough)
        for i in range(0 if self.step.has_impulse else self.step.uncertain.model.system.m):
            for sign, end in ((-1, 0), (1, 1)):
                limit = sign * controller.limits[i][end] if controller.limits else None
                self.targets[len(sizes) + i, sign] = _Target(len(sizes) + i, sign, limit)

    def run(self) -> bool:
        """Narrow the bounds of all the targets, and return whether that was done within the limit of work."""
        models = TaylorModels(len(self.whole), self.work)
        pending = Subdivision([_Piece(0, self.whole, dict.fromkeys(self.targets.values(), inf))], lambda x: x.depth)
        finished: list[_Piece] = []
        with suppress(Undecided):
            self._try(inner_point(self.whole))
            if any(target.point is None for target in self.targets.values()):
                raise Undecided("Not even one loop could be followed.")
            while pending:
                done = sum(0.5**piece.depth for piece in finished)
                stage("Bounding the response, in percent of the box", int(100 * done), 100)
                piece, blame = pending.first, None
                if not self._is_tight(piece):
                    found = self.step.enclosed(piece.box, models)
                    if isinstance(found, list):
                        self._narrow(piece, found)
                    if not isinstance(found, list):
                        blame = found.blame
                    elif len(found) == 1:  # else the continuation of a regime may be to blame, and not the remainder
                        blame = found[0].blame
                halves = []
                if self._is_tight(piece) or not any(relative_sides(piece.box, self.whole)):
                    finished.append(piece)
                else:
                    halves = halved(piece.box, axis_to_halve(piece.box, self.whole, blame))
                pending.replace_first(_Piece(piece.depth + 1, half, dict(piece.uppers)) for half in halves)
        pieces = finished + pending.pieces
        for target in self.targets.values():
            target.upper = max(piece.uppers[target] for piece in pieces)
        return all(map(self._is_tight, pieces))

    def _is_tight(self, piece: _Piece) -> bool:
        return all(upper <= self._goal(target) for target, upper in piece.uppers.items())

    def _is_output(self, target: _Target) -> bool:
        return target.signal < len(self.step.sizes)

    def _gap(self, target: _Target) -> float:
        if self._is_output(target):
            return _AIM * float(OUTPUT_GAP)
        inputs = [other for other in self.targets.values() if not self._is_output(other)]
        own = max(other.attained for other in inputs if other.signal == target.signal)
        largest = max(other.attained for other in inputs)
        return _AIM * float(INPUT_GAP) * max(own, _LEAST_SHARE_OF_PEAK * largest, _NEGLIGIBLE)

    def _goal(self, target: _Target) -> float:
        """Return an upper bound that would be close enough."""
        attained, gap = target.attained, self._gap(target)
        if self._is_output(target):  # to stay short of the reference is no overshoot
            attained = max(attained, 0)
        if target.limit is not None and attained <= float(target.limit):
            return min(attained + gap, max(float(target.limit), attained + _NEAR_A_LIMIT * gap))
        return attained + gap

    def _narrow(self, piece: _Piece, enclosures: list[EnclosedStep]) -> None:
        """Lower the piece's bounds, and try the points at which it promises more than has been attained."""
        for target, upper in piece.uppers.items():
            goal = self._goal(target)
            if upper > goal:
                slack = _SEARCH_SLACK * min(goal - target.attained, self._gap(target))
                found = max((self._supremum(one, target, goal, slack) for one in enclosures), key=lambda x: x.upper)
                piece.uppers[target] = min(upper, found.upper)
                if found.estimate > target.attained + slack:
                    self._try(self._point_at(piece.box, found.place))

    def _supremum(self, enclosure: EnclosedStep, target: _Target, enough: float, slack: float) -> Supremum:
        with proposing():
            patches = enclosure.patches(target.signal)
            signed = patches if target.sign > 0 else [group.negated() for group in patches]
            return supremum(signed, enclosure.monomials, enough, slack, self.work)
        raise Undecided("The response is beyond the range of doubles.")

    def _point_at(self, box: Box, place: Floats) -> Point:
        """Return a point with few digits next to a place in the cube that stands for the box."""
        point = []
        for (low, high), part in zip(box, place, strict=True):
            value = (low + high + (high - low) * from_float(float(part))) / 2
            if low < value < high or (low, high) not in self.whole:
                value = round_at(value, leading_exponent(high - low or fmpq(1)) - _POINT_DIGITS)
            point.append(value)
        return tuple(min(max(x, low), high) for x, (low, high) in zip(point, self.whole, strict=True))

    def _try(self, point: Point) -> None:
        """Raise the lower bounds to what the loop at one point attains."""
        if point in self.tried:
            return
        self.tried.add(point)
        enclosures = self.step.enclosed(tuple((x, x) for x in point), TaylorModels(0, self.work))
        if isinstance(enclosures, list):
            for target in self.targets.values():
                slack = _POINT_SLACK * self._gap(target)
                attained = min(self._supremum(one, target, target.attained, slack).attained for one in enclosures)
                if attained > target.attained:
                    target.attained, target.point = attained, point

    def result(self, verdict: Tolerance, is_complete: bool) -> WorstStep:
        sizes, targets = self.step.sizes, self.targets
        overshoots, excursions = [], []
        for j, size in enumerate(sizes):
            sides = [target for target in targets.values() if target.signal == j]
            found = _in_percent(sides) if sides else None
            overshoots.append(found if size else None)
            excursions.append(None if size else found)
        ranges: list[InputRange | None] = []
        within, clamping = [], []
        for signal in range(len(sizes), len(sizes) + self.step.uncertain.model.system.m):
            if self.step.has_impulse:
                ranges.append(None)
                continue
            low, high = targets[signal, -1], targets[signal, 1]
            ranges.append(_input_range(low, high))
            if high.limit is not None:
                within.append(all_of([_keeps_limit(low), _keeps_limit(high)]))
                clamping.append(next((end.point for end in (high, low) if _keeps_limit(end) is False), None))
        outputs = tuple(overshoots), tuple(excursions)
        return WorstStep(verdict, *outputs, tuple(ranges), tuple(within), tuple(clamping), is_complete)


def _rounded(attained: float, upper: float, point: Point | None, exponent: int) -> Extreme:
    return Extreme(
        round_at(from_float(attained), exponent, "down") if isfinite(attained) else None,
        round_at(from_float(upper), exponent, "up") if isfinite(upper) else None,
        point,
    )


def _in_percent(sides: list[_Target]) -> Extreme:
    worst = max(sides, key=lambda target: target.attained)
    upper = max(target.upper for target in sides)
    return _rounded(max(worst.attained, 0.0), max(upper, 0.0), worst.point, _PERCENT_EXPONENT)


def _input_range(low: _Target, high: _Target) -> InputRange:
    size = max(low.attained, high.attained, _NEGLIGIBLE)
    exponent = leading_exponent(from_float(size)) - _INPUT_DIGITS + 1
    negated, greatest = (_rounded(end.attained, end.upper, end.point, exponent) for end in (low, high))
    least = Extreme(negated.upper and -negated.upper, negated.lower and -negated.lower, negated.point)
    return InputRange(least, greatest)


def _keeps_limit(target: _Target) -> bool | None:
    assert target.limit is not None
    if isfinite(target.attained) and from_float(target.attained) > target.limit:
        return False
    return True if isfinite(target.upper) and from_float(target.upper) <= target.limit else None
