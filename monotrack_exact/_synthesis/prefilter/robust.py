"""A filter whose overshoot and input limits hold over a box of parameters.

The programme is given the loops at a few points of the box. The bound over the whole box then proves its filter, or
names a worse point, which is added.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from flint import fmpq

from ..._algebra.boxes.pieces import Box, Point
from ..._limits import ROUNDED_DIGITS
from ..._plant.model import Model
from ..._plant.sampling import sampled
from ..._verification.analysis import ReferenceStep
from ..._verification.controller.reference_filter import filtered
from ..._verification.loop.controller import LinearController
from ..._verification.margins.uncertain_loop import UncertainLoop
from ..._verification.requirements.check import Requirements
from ..._verification.requirements.filter_check import FilterCheck
from ..._verification.requirements.inequalities import Inequality, lasting_inequalities
from ..._verification.worst_case.worst_step import StepStudy, WorstStep, worst_step
from .responses import ShapedLoop
from .search import FilterSearch

_MOST_CORNER_PARAMETERS = 4
"""With more parameters the first points are the ends of each range alone, and not all the corners."""
_SHARES = fmpq(85, 100), fmpq(8, 10), fmpq(7, 10), fmpq(1, 2)
"""Of the overshoot that is allowed, what the points may use in each round. The rest is for the bound's own width."""
_LIMIT_ROOM = fmpq(1, 50)
"""Times the unused share, the part of an input's range that is kept free for the same purpose."""


class RobustFilter(NamedTuple):
    check: FilterCheck
    study: StepStudy


def robust_filter(
    search: FilterSearch, uncertain_of: Callable[[LinearController], UncertainLoop], box: Box, overshoot: fmpq
) -> RobustFilter | None:
    """Return a filter that is proved to keep the `overshoot`, in percent, and the feedback's limits over the box.

    The loop must be stable throughout it. `uncertain_of` puts a controller around the uncertain plant.
    """
    feedback, required = search.loop.feedback, search.required
    uncertain, step = uncertain_of(feedback), ReferenceStep(required.x0, required.reference)
    loops = {point: loop_at(uncertain, point) for point in first_points(box)}
    for share in _SHARES:
        others = [(loop, _inequalities(loop, required, overshoot, share)) for loop in (search.loop, *loops.values())]
        check = replace(search, others=others).proved()
        if check is None:
            return None
        whole = uncertain_of(filtered(feedback, check.reference_filter, check.model.system))
        worst = worst_step(whole, box, step, overshoot)
        if is_met(worst, overshoot):
            return RobustFilter(check, StepStudy(whole, box, step, worst))
        if not worst.is_complete:
            return None
        for point in _worst_points(worst):
            if point not in loops:
                loops[point] = loop_at(uncertain, point)
    return None


def loop_at(uncertain: UncertainLoop, point: Point) -> ShapedLoop:
    """Return the loop at one point of the box, around the plant as it is sampled there."""
    model: Model = uncertain.model.as_given.with_values(dict(zip(uncertain.names, point, strict=True)))
    if origin := uncertain.model.origin:
        model = sampled(model, origin.period, origin.digits or ROUNDED_DIGITS)
    return ShapedLoop(model, uncertain.controller)


def first_points(box: Box) -> list[Point]:
    """Return the corners of a box, or if there are too many, the centres of its faces."""
    if len(box) <= _MOST_CORNER_PARAMETERS:
        return list(dict.fromkeys(product(*box)))
    centre = [(low + high) / 2 for low, high in box]
    return [(*centre[:axis], end, *centre[axis + 1 :]) for axis, ends in enumerate(box) for end in ends]


def is_met(worst: WorstStep, overshoot: fmpq) -> bool:
    """Whether the loop is proved stable over the box, with no output beyond this percentage and no input clamped."""
    if not worst.stability.stable or not all(worst.within_limits):
        return False
    extremes = (beyond or off for beyond, off in zip(worst.overshoots, worst.excursions, strict=True))
    return all(each is not None and each.upper is not None and each.upper <= overshoot for each in extremes)


def _worst_points(worst: WorstStep) -> Iterator[Point]:
    for extreme in (*worst.overshoots, *worst.excursions):
        if extreme and extreme.point:
            yield extreme.point
    yield from filter(None, worst.clamping)


def _inequalities(loop: ShapedLoop, required: Requirements, overshoot: fmpq, share: fmpq) -> list[Inequality]:
    """Return what the loop at one point must keep: the overshoot, and every limit with room for the bound."""
    system, references = loop.model.system, required.reference.entries()
    found = []
    for j, reference in enumerate(references):
        size = abs(reference) or max(map(abs, references))
        for sign in (1, -1):
            if sign * reference >= 0:
                level = sign * reference + size * overshoot * share / 100
                found.append(Inequality("overshoot", system.n + j, sign, level, size))
    for limit in lasting_inequalities(system, replace(required, shape=None, input_limits=loop.feedback.limits)):
        if limit.requirement == "input_limits":
            gap_at_rest = limit.level - limit.sign * loop.steady(limit.position, required.reference)
            room = min(limit.size * _LIMIT_ROOM * (1 - share), gap_at_rest / 2)
            found.append(limit._replace(level=limit.level - room))
        else:
            found.append(limit)
    return found
