"""Boxes, and their subdivision: to find a function's least value, or to give each part a verdict."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count
from typing import Any, Generic, NamedTuple, Protocol, TypeAlias, TypeVar

from flint import fmpq

from ..._errors import Undecided

Point: TypeAlias = tuple[fmpq, ...]
Box: TypeAlias = tuple[tuple[fmpq, fmpq], ...]
P = TypeVar("P", bound="Piece")
T = TypeVar("T")


@dataclass
class Work:
    """What may still be spent on one question. A unit is about one operation on a short number."""

    left: int

    def spend(self, amount: int) -> None:
        self.left -= amount
        if self.left < 0:
            raise Undecided("The limit of work was reached.")


class Subdivision(Generic[T]):
    """Pieces that together cover a whole. The `first` has the least key, and is the oldest among equals."""

    def __init__(self, pieces: Iterable[T], key: Callable[[T], Any]) -> None:
        self._key, self._ages = key, count()
        self._heap: list[tuple[Any, int, T]] = []
        self._add(pieces)

    def __len__(self) -> int:
        return len(self._heap)

    @property
    def first(self) -> T:
        return self._heap[0][-1]

    @property
    def pieces(self) -> list[T]:
        return [piece for *_, piece in sorted(self._heap)]

    def replace_first(self, parts: Iterable[T]) -> None:
        """Put these in place of the first piece. If making them raises, the pieces still cover the whole."""
        made = [(self._key(part), next(self._ages), part) for part in parts]
        heappop(self._heap)
        for entry in made:
            heappush(self._heap, entry)

    def _add(self, pieces: Iterable[T]) -> None:
        for piece in pieces:
            heappush(self._heap, (self._key(piece), next(self._ages), piece))


class Piece(Protocol):
    """A function on a box. It is at least `lower` there, unless that is None, and somewhere at most `reached`."""

    @property
    def lower(self) -> fmpq | None: ...

    @property
    def reached(self) -> fmpq | None: ...

    def halves(self: P) -> Sequence[P]: ...


def lowest_first(whole: P) -> Iterator[P]:
    """Yield the piece with the least lower bound, which so bounds the whole box. Then halve it, and go on."""
    subdivision = Subdivision([whole], key=lambda piece: (piece.lower is not None, piece.lower or fmpq(0)))
    while True:
        yield subdivision.first
        subdivision.replace_first(subdivision.first.halves())


class Halve(NamedTuple):
    """A judge's request to halve a box along this axis."""

    axis: int


@dataclass(frozen=True)
class Tile(Generic[T]):
    """A box with its verdict, which is None if it is undecided."""

    box: Box
    verdict: T | None


def tile(whole: Box, judge: Callable[[Box], T | Halve | None], narrowest: fmpq) -> list[Tile[T]]:
    """Return cells that tile a box, judging the largest first.

    The judge gives a verdict, or asks to `Halve` the box, or gives None to have its longest side halved. A side is
    not halved once it is `narrowest` times the whole's. If the judge raises Undecided, the rest is left undecided.
    """
    cells: list[Tile[T]] = []
    pending = Subdivision([(0, whole)], key=lambda pair: pair[0])
    with suppress(Undecided):
        while pending:
            depth, box = pending.first
            verdict, sides = judge(box), relative_sides(box, whole)
            halves = []
            if verdict is not None and not isinstance(verdict, Halve):
                cells.append(Tile(box, verdict))
            elif verdict is not None and sides[verdict.axis] > narrowest:
                halves = halved(box, verdict.axis)
            elif max(sides) > narrowest:
                halves = halved(box, sides.index(max(sides)))
            else:
                cells.append(Tile(box, None))
            pending.replace_first((depth + 1, half) for half in halves)
    return cells + [Tile(box, None) for _, box in pending.pieces]


def relative_sides(box: Box, whole: Box) -> list[fmpq]:
    """Return each side as a part of the whole's, and 0 where the whole has no width."""
    return [(b - a) / (d - c or 1) for (a, b), (c, d) in zip(box, whole, strict=True)]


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
