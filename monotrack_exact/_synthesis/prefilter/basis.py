"""The filters among which a search chooses: the filtered step is an affine function of their weights.

For each reference, the filter's output departs from the step by a free value at each of the first `length` samples, and
then by the free motion of a tail, whose initial state is free too. The tail's slowest mode is slower than every
pole of the loop. So it decides the sign of each error in the long run, and the shape survives rounding the weights.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from flint import fmpq

from ..._algebra.floats import short_rationals
from ..._algebra.linear.matrix import Matrix, hstack
from ..._algebra.linear.rational import QQ
from ..._algebra.numbers.decimals import from_float, round_significant
from ..._floats import Array
from ..._geometry.system import System
from ..._verification.controller.reference_filter import ReferenceFilter

_WEIGHT_DIGITS = 14
"""Of the largest weight. The rounding is then far below the room that the programme leaves."""
_RATE_DIGITS, _ZERO_DIGITS = 2, 6
"""A tail's own rates may be anywhere near, but those that cancel a zero must be close to it."""


@dataclass(frozen=True)
class FilterTail:
    """The departure `reading` · f, where f' = A f. The last `lags` states smooth the others' sum, and start at −1."""

    A: Matrix
    reading: Matrix
    lags: int = 0

    @property
    def free(self) -> int:
        """How many of its states have a free start."""
        return self.A.nrows - self.lags

    @staticmethod
    def of_blocks(blocks: Sequence[tuple[Matrix, Matrix]], lags: int = 0, speed: fmpq | None = None) -> FilterTail:
        """Return the sum of these pairs (A, reading), passed through continuous `lags` of this `speed`."""
        entries: dict[tuple[int, int], fmpq] = {}
        reading: list[fmpq] = []
        for A, own in blocks:
            first = len(reading)
            entries |= {(first + i, first + j): A[i, j] for i in range(A.nrows) for j in range(A.nrows)}
            reading += own.entries()
        for _ in range(lags):
            assert speed is not None
            row = len(reading)
            entries |= {(row, j): speed * x for j, x in enumerate([*reading, fmpq(-1)])}
            reading = [fmpq(0)] * row + [fmpq(1)]
        return FilterTail(QQ.sparse(len(reading), len(reading), entries), QQ.from_rows([reading]), lags)


def short_speed(speed: float) -> fmpq:
    return round_significant(from_float(speed), _RATE_DIGITS)


def lag_block(speed: float, discrete: bool) -> tuple[Matrix, Matrix]:
    """Return a single real mode that decays at about this speed, per unit of time or per sample."""
    rate = 1 - short_speed(-float(np.expm1(-speed))) if discrete else -short_speed(speed)
    return QQ.from_rows([[rate]]), QQ.identity(1)


def zero_block(zero: complex, discrete: bool) -> tuple[Matrix, Matrix]:
    """Return the mode, or the pair of modes, that the outputs do not show because the loop has this zero."""
    dc = int(discrete)
    real, imaginary = (round_significant(from_float(float(x)), _ZERO_DIGITS) for x in (zero.real - dc, zero.imag))
    if not imaginary:
        return QQ.from_rows([[real + dc]]), QQ.identity(1)
    return QQ.from_rows([[real + dc, imaginary], [-imaginary, real + dc]]), QQ.from_rows([[1, 0]])


def laguerre_block(speed: fmpq, order: int) -> tuple[Matrix, Matrix]:
    """Return the first Laguerre functions. They span the motions of a chain of equal lags, and are orthogonal."""
    entries = {(i, j): -speed if i == j else -2 * speed for i in range(order) for j in range(i + 1)}
    return QQ.sparse(order, order, entries), QQ.from_rows([[1] * order])


@dataclass(frozen=True)
class Basis:
    """The filter shapes some of its `rows`, and passes the rest of the `reference` on. Rows past that feed the inputs.

    The weights are in the order of the `channels`: for each such row, its `length` samples and then its tail's free
    states. They are in parts of the row's own step, or of the largest if it makes none, times the channel's unit.
    """

    reference: Matrix
    rows: int
    channels: Mapping[int, fmpq]
    length: int
    tail: FilterTail
    discrete: bool

    @property
    def per_channel(self) -> int:
        return self.length + self.tail.free

    @property
    def size(self) -> int:
        return len(self.channels) * self.per_channel

    @cached_property
    def sources(self) -> list[int]:
        """For each channel, the reference that drives its departure."""
        steps = [abs(step) for step in self.reference.entries()]
        return [j if j < len(steps) and steps[j] else steps.index(max(steps)) for j in self.channels]

    def filter(self, weights: Array) -> ReferenceFilter:
        """Return the filter with these weights, rounded. Its gain at rest is exactly the identity."""
        p, length = self.reference.nrows, self.length
        rounded = short_rationals(weights.reshape(len(self.channels), -1), _WEIGHT_DIGITS)
        rows = (QQ.diagonal(list(self.channels.values())) @ rounded).tolist()
        places = list(zip(self.channels, self.sources, rows, strict=True))
        departures = [
            QQ.sparse(self.rows, p, {(j, source): row[k] for j, source, row in places}) for k in range(length)
        ]
        A, reading, start = self._whole_tail([(j, source, row[length:]) for j, source, row in places])
        passed, nothing = QQ.selector(self.rows, range(p)), QQ.zeros(self.rows, p)
        outputs = [passed + departure for departure in (*departures, reading @ start)]
        taps = tuple(after - before for before, after in pairwise([nothing, *outputs]))
        if not A.nrows:
            return ReferenceFilter(taps)
        # From rest the tail goes to the state −start, so that its distance from there is the free motion from `start`.
        driven = System(A, A.shifted(int(self.discrete)) @ start, reading, nothing, self.discrete)
        return ReferenceFilter(taps, driven)

    def _whole_tail(self, places: list[tuple[int, int, list[fmpq]]]) -> tuple[Matrix, Matrix, Matrix]:
        """Return A, the reading and the start per unit of reference of all the tails, less the states that rest."""
        p, tail, order = self.reference.nrows, self.tail, self.tail.A.nrows
        dynamics: dict[tuple[int, int], fmpq] = {}
        reading: dict[tuple[int, int], fmpq] = {}
        start: dict[tuple[int, int], fmpq] = {}
        for index, (channel, source, weights) in enumerate(places):
            first = index * order
            dynamics |= {(first + i, first + j): tail.A[i, j] for i in range(order) for j in range(order)}
            reading |= {(channel, first + i): tail.reading[0, i] for i in range(order)}
            start |= {(first + i, source): weight for i, weight in enumerate(weights)}
            if channel < p:
                start |= {(first + i, channel): fmpq(-1) for i in range(tail.free, order)}
        size = len(places) * order
        A, starts = QQ.sparse(size, size, dynamics), QQ.sparse(size, p, start)
        moving: list[int] = []
        while True:
            driven = [i for i in range(size) if not hstack(starts.row(i), A.row(i).columns(moving)).is_zero()]
            if driven == moving:
                return (
                    A.rows(moving).columns(moving),
                    QQ.sparse(self.rows, size, reading).columns(moving),
                    starts.rows(moving),
                )
            moving = driven
