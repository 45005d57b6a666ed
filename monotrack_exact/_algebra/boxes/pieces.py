"""Boxes, and the search for a function's least value by halving them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count
from typing import Protocol, TypeAlias, TypeVar

from flint import fmpq

from ..._errors import Undecided

Point: TypeAlias = tuple[fmpq, ...]
Box: TypeAlias = tuple[tuple[fmpq, fmpq], ...]
P = TypeVar("P", bound="Piece")


@dataclass
class Work:
    """What may still be spent on one question. A unit is about one operation on a short number."""

    left: int

    def spend(self, amount: int) -> None:
        self.left -= amount
        if self.left < 0:
            raise Undecided("The limit of work was reached.")


class Piece(Protocol):
    """A function on a box. It is at least `lower` there, unless that is None, and somewhere at most `reached`."""

    @property
    def lower(self) -> fmpq | None: ...

    @property
    def reached(self) -> fmpq | None: ...

    def halves(self: P) -> Sequence[P]: ...


def lowest_first(whole: P) -> Iterator[P]:
    """Yield the piece with the least lower bound, which so bounds the whole box. Then halve it, and go on."""
    heap: list[tuple[bool, fmpq, int, P]] = []
    pieces, order = [whole], count()
    while True:
        for piece in pieces:
            heappush(heap, (piece.lower is not None, piece.lower or fmpq(0), next(order), piece))
        lowest = heappop(heap)[-1]
        yield lowest
        pieces = list(lowest.halves())


def halved(box: Box, axis: int) -> list[Box]:
    """Return the lower and the upper half along one axis."""
    low, high = box[axis]
    return [(*box[:axis], half, *box[axis + 1 :]) for half in ((low, (low + high) / 2), ((low + high) / 2, high))]


def simplest_point(box: Box) -> Point:
    """Return the point with the least denominators. All small boxes around a rational point give that point."""
    return tuple(_simplest(low, high) for low, high in box)


def inner_point(box: Box) -> Point:
    """Return the simplest point of the box that has the same centre and half the sides."""
    return tuple(_simplest((3 * low + high) / 4, (low + 3 * high) / 4) for low, high in box)


def _simplest(low: fmpq, high: fmpq) -> fmpq:
    """Return the simplest fraction between two ends, by following their continued fractions until they part."""
    wholes = []
    while low.ceil() > high:
        whole = low.floor()
        wholes.append(whole)
        low, high = 1 / (high - whole), 1 / (low - whole)
    value = fmpq(min(max(int(low.ceil()), 0), int(high.floor())))
    for whole in reversed(wholes):
        value = whole + 1 / value
    return value
