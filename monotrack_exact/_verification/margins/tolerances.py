"""Whether a loop is stable for all parameters in a box, and what then becomes of its response."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, product
from math import isfinite
from typing import NamedTuple

from flint import fmpq

from ..._algebra.boxes.pieces import Box, Piece, Point, Work, inner_point, lowest_first
from ..._algebra.floats import proposing
from ..._algebra.functions.expression import NotRational
from ..._algebra.linear.rational import QQ
from ..._algebra.numbers.decimals import from_float, round_significant
from ..._errors import InputError, Undecided, located
from ..._progress import stage
from ..loop.stability import is_stable
from ..response.step_metrics import unless_undecided
from .enclosed_loop import EnclosedLoop
from .estimates import FloatLoop, highest_found
from .rational_loop import RationalLoop
from .sampled_plants import SampledPlants
from .uncertain_loop import UncertainLoop

MAX_WORK = 150_000_000
"""For each of the two ways to prove stability. Each enclosure of an error gets a share."""

_SHARE = 10
"""The enclosures of all the errors together get this many times less work than stability does."""
_SLACK = fmpq(1, 1000)
"""A bound is close enough within this part of a value that is reached."""
_NEGLIGIBLE = fmpq(1, 10**6)
"""An error below this part of the reference is not worth enclosing more closely."""
_DIGITS = 4
_FEWEST_DIGITS, _SHOWN_DIGITS, _NEAR_DIGITS = 3, 6, 10
"""Of a point that is proved unstable, of one that a search found, and of one next to an irrational point."""
_MORE_DIGITS = (4, 6, 8, 10, 14, 20)
_MOST_CORNERS = 64
_UNSEEN_EXCESS = 1e-9
"""An input that starts on a limit, such as 0, seems to pass it by a rounding error."""


class Found(NamedTuple):
    """The worst overshoot, in percent, that a search in floating point came across."""

    percent: float
    output: int
    point: Point


class Clamping(NamedTuple):
    """Where a search in floating point saw an input go furthest past a controller's limits."""

    input: int
    point: Point


@dataclass(frozen=True)
class Tolerance:
    """`stable` is proved, or None. If it is False, `point` is proved unstable, or is `only_near` an irrational one.

    If it is None, `point` is the least stable one that a search found. `errors` enclose y − r in the steady state.
    """

    stable: bool | None
    point: Point | None = None
    only_near: bool = False
    errors: tuple[tuple[fmpq, fmpq] | None, ...] = ()
    overshoot: Found | None = None
    clamp: Clamping | None = None

    @property
    def counterexample(self) -> Point | None:
        """A point that is proved unstable."""
        return self.point if self.stable is False and not self.only_near else None


def stability(uncertain: UncertainLoop, box: Box) -> Tolerance:
    """Return only the verdict on stability over a box. InputError if the plant has a gap in it."""
    return _Study(uncertain.without_finite_filter(), box).verdict()


def tolerance(uncertain: UncertainLoop, box: Box) -> Tolerance:
    """Return what holds over a box, with a side for each varied name. InputError if the plant has a gap in it."""
    study, feedback = _Study(uncertain, box), _Study(uncertain.without_finite_filter(), box)
    verdict = feedback.verdict()
    if verdict.stable is False:
        return verdict
    limits = uncertain.controller.limits
    outputs = range(uncertain.model.system.p if verdict.stable and uncertain.has_references else 0)
    errors = tuple((fmpq(0), fmpq(0)) if uncertain.integrates(j) else feedback.error(j) for j in outputs)
    overshoot = study.worst_overshoot()
    return replace(verdict, errors=errors, overshoot=overshoot, clamp=study.clamping(limits) if limits else None)


@dataclass
class _Study:
    uncertain: UncertainLoop
    box: Box
    rational: RationalLoop | None = None

    def __post_init__(self) -> None:
        self.sampled = SampledPlants.of(self.uncertain)

    def verdict(self) -> Tolerance:
        """Return the verdict on stability: by a search for an unstable point, exactly, or else by enclosures."""
        if self.uncertain.has_cancelled_pole:
            return self._with_cancelled_pole()
        stage("Searching the box")
        worst = highest_found(self.box, lambda point: self._in_floats(point).growth())[1]
        start = inner_point(self.box)
        if found := self._refuted_at([worst, start]):
            return found
        for corner in islice(product(*self.box), _MOST_CORNERS):
            self._require_defined(corner)
        stage("Proving stability over the box")
        with suppress(NotRational, Undecided):
            if self.uncertain.model.is_sampled:
                self._require_no_division_by_zero(start)
            elif self._is_stable_at(start):
                return self._exactly(start)
        with suppress(Undecided):
            loop = EnclosedLoop(self.uncertain, Work(MAX_WORK))
            return self._refuted_at(loop.suspects(self.box), loop) or Tolerance(True)
        return Tolerance(None, self._rounded(worst, _SHOWN_DIGITS))

    def _with_cancelled_pole(self) -> Tolerance:
        """Return the nominal point. No state has the unstable pole that zeros cancelled, so it is known only there."""
        nominal = self.uncertain.source.nominal
        point = tuple(nominal.get(name, low) for name, (low, _) in zip(self.uncertain.names, self.box, strict=True))
        if not all(low <= x <= high for x, (low, high) in zip(point, self.box, strict=True)):
            raise InputError(
                "the plant cancels an unstable pole of its own, so the ranges must hold its nominal values"
            )
        return Tolerance(False, point)

    def _exactly(self, start: Point) -> Tolerance:
        loop = self.rational = RationalLoop(self.uncertain, Work(MAX_WORK))
        end = loop.beyond_barrier(self.box, start)
        if end is None:
            return Tolerance(True)
        rational, first = loop.stops(start, end)
        if found := self._refuted_at(rational):
            return found
        if loop.is_undefined_between(start, end):
            raise self._vanishing_denominator(first)
        return Tolerance(False, self._rounded(first, _NEAR_DIGITS), only_near=True)

    def _require_no_division_by_zero(self, start: Point) -> None:
        if point := RationalLoop(self.uncertain, Work(MAX_WORK)).undefined_near(self.box, start):
            raise self._vanishing_denominator(point)

    def _vanishing_denominator(self, point: Point) -> InputError:
        owner = "loop" if self.uncertain.own_names else "plant"
        return InputError(
            f"a denominator of the {owner} vanishes near {self.uncertain.named(self._rounded(point, _SHOWN_DIGITS))}"
        )

    def _refuted_at(self, points: Iterable[Point], loop: EnclosedLoop | None = None) -> Tolerance | None:
        """An unstable point is an answer, even if the plant is not defined at another."""
        undefined = None
        for point in points:
            try:
                if self._is_stable_at(point, loop) is False:
                    return Tolerance(False, self._shortest_unstable(point))
            except InputError as error:
                if loop:
                    raise
                undefined = undefined or error
        if undefined:
            raise undefined
        return None

    def _require_defined(self, point: Point) -> None:
        with located(f"the plant is not defined at {self.uncertain.named(point)}"):
            self.uncertain.rounded_plant(point)
        with located(f"the loop is not defined at {self.uncertain.named(point)}"):
            self.uncertain.rounded_controller(point)

    def _is_stable_at(self, point: Point, enclosed: EnclosedLoop | None = None) -> bool | None:
        self._require_defined(point)
        if not self.uncertain.model.is_sampled:
            with suppress(NotRational):
                plant, controller = self.uncertain.plant(point, QQ), self.uncertain.controller_at(point, QQ)
                if not controller.feedthrough_loop(plant).det():
                    return False
                system = plant.extended(controller.order)
                return is_stable(system.A, system.region, (system.B, controller.as_gain(plant)[0].expand()))
        if enclosed:
            return enclosed.is_stable_at(point)
        return unless_undecided(lambda: EnclosedLoop(self.uncertain, Work(MAX_WORK)).is_stable_at(point))

    def _is_proved_unstable_at(self, point: Point) -> bool:
        with suppress(InputError):
            return self._is_stable_at(point) is False
        return False

    def _rounded(self, point: Point, digits: int) -> Point:
        """Round a point, within the box."""
        return tuple(min(max(round_significant(x, digits), a), b) for x, (a, b) in zip(point, self.box, strict=True))

    def _shortest_unstable(self, point: Point) -> Point:
        """Round an unstable point to as few digits as keep it unstable."""
        for digits in (_FEWEST_DIGITS, *_MORE_DIGITS):
            short = self._rounded(point, digits)
            if short == point or self._is_proved_unstable_at(short):
                return short
        return point

    def error(self, output: int) -> tuple[fmpq, fmpq] | None:
        """Return bounds on an output's steady-state error, or None if the work runs out."""
        stage("Enclosing the steady state", output + 1, self.uncertain.model.system.p)
        share = MAX_WORK // (_SHARE * self.uncertain.model.system.p)
        loops: list[RationalLoop | EnclosedLoop] = [self.rational] if self.rational else []
        unseen = self._largest_error_found(output) / 10**_DIGITS
        negligible = _NEGLIGIBLE * max(map(abs, self.uncertain.levels.entries()))
        for loop in [*loops, EnclosedLoop(self.uncertain, Work(share))]:
            floor = unseen if loop is self.rational else max(unseen, negligible)
            low, high = (_least(partial(loop.error, output, sign, self.box, Work(share)), floor) for sign in (1, -1))
            if low is not None and high is not None:
                return round_significant(low, _DIGITS, "down"), round_significant(-high, _DIGITS, "up")
        return None

    def _largest_error_found(self, output: int) -> fmpq:
        """It only says when bounds are close enough. The first bounds cannot: they may be too wide by any factor."""
        target = self.uncertain.levels[output, 0]
        size = highest_found(self.box, lambda point: abs(self._in_floats(point).limits()[output] - float(target)))[0]
        return from_float(float(max(size, 0)))

    def worst_overshoot(self) -> Found | None:
        stage("Searching for overshoot")
        point = highest_found(self.box, lambda point: self._in_floats(point).overshoots().max())[1]
        with proposing():
            point = self._rounded(point, _SHOWN_DIGITS)
            percents = self._in_floats(point).overshoots()
            return Found(float(percents.max()), int(percents.argmax()), point) if isfinite(percents.max()) else None
        return None

    def clamping(self, limits: Sequence[tuple[fmpq, fmpq]]) -> Clamping | None:
        stage("Searching for a clamped input")
        point = highest_found(self.box, lambda point: self._in_floats(point).excesses(limits).max())[1]
        with proposing():
            point = self._rounded(point, _SHOWN_DIGITS)
            excesses = self._in_floats(point).excesses(limits)
            return Clamping(int(excesses.argmax()), point) if excesses.max() > _UNSEEN_EXCESS else None
        return None

    def _in_floats(self, point: Point) -> FloatLoop:
        uncertain = self.uncertain
        if self.sampled and uncertain.source.delays:
            plant = self.sampled.near(point)
            return FloatLoop(plant, uncertain.fitted(uncertain.rounded_controller(point), plant), uncertain.reference)
        period = uncertain.model.period if uncertain.model.is_sampled else None
        return FloatLoop(
            uncertain.rounded_plant(point), uncertain.rounded_controller(point), uncertain.reference, period
        )


def _least(whole: Callable[[], Piece], floor: fmpq) -> fmpq | None:
    """A lower bound that is close to the least value, or the best one that the work allows."""
    lower = None
    with suppress(Undecided):
        for piece in lowest_first(whole()):
            lower, reached = piece.lower, piece.reached
            if lower is not None and reached is not None and reached - lower <= max(floor, _SLACK * abs(reached)):
                break
    return lower
