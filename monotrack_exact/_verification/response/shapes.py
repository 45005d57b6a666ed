"""Decides whether a tracking error is monotonic, overshoots or undershoots. Nothing is sampled."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..._errors import Undecided
from ..._signals.constants import Combination
from ..._signals.positivity import is_ever_negative
from ..._signals.signal import Signal


@dataclass(frozen=True)
class Shape:
    """Three proved facts about an error ε, each None if it could be neither proved nor refuted.

    `overshoot`: ε changes sign, or starts at zero and leaves it. `undershoot`: ε(t) ε(0) > ε(0)² for some t.
    `monotonic`: ε keeps its sign and |ε| never grows, which rules out the other two.
    """

    monotonic: bool | None
    overshoot: bool | None
    undershoot: bool | None


def all_of(verdicts: Sequence[bool | None]) -> bool | None:
    """Return the conjunction of verdicts, each of which is proved or else is None."""
    if False in verdicts:
        return False
    return None if None in verdicts else True


def none_of(faults: Sequence[bool | None]) -> bool | None:
    """Return whether no fault is present, where each is proved present, proved absent, or None."""
    return all_of([None if fault is None else not fault for fault in faults])


def shape_of(error: Signal, before: Combination | None = None) -> Shape:
    """Return what is proved of an error for all time. If it jumps at t = 0, its value `before` that counts as ε(0)."""
    if not error.order:
        return Shape(monotonic=True, overshoot=False, undershoot=False)
    start = error.initial if before is None else before
    try:
        sign = error.constants.sign(start)
    except Undecided:
        return Shape(None, None, None)
    if not sign:
        return Shape(monotonic=False, overshoot=True, undershoot=False)
    distance = error * sign
    progress = (error * -sign).plus(start, sign)
    overshoot = is_ever_negative(distance)
    turns_back = is_ever_negative(progress.slope())
    only_advances = turns_back is False and before is None
    undershoot = False if only_advances else is_ever_negative(progress)
    return Shape(none_of([turns_back, overshoot, undershoot]), overshoot, undershoot)
