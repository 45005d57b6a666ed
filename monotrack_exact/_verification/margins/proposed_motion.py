"""Floats propose a solution of X' = X G(δ) that is a polynomial in δ, and piecewise a polynomial in time.

X' is the derivative, or the forward difference in discrete time. Segments grow as the fast modes die out, so a stiff
loop costs little more than another. Nothing here is trusted: `enclosed_motion` bounds what the proposal is off by.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from math import comb, floor, log2

import numpy as np
from flint import fmpq

from ..._algebra.boxes.float_models import FloatModel
from ..._algebra.floats import Floats, to_floats
from ..._algebra.linear.matrix import Matrix, hstack, vstack
from ..._algebra.linear.rational import QQ
from ..._algebra.numbers.decimals import from_float
from ..._floats import Array

DEGREE = 8
SHORTEST_DISCRETE = 32
"""The fewest samples in a polynomial segment. Its maximum is then next to that over its samples."""
MOST_SEGMENTS = 12_000
"""A single sample counts as one, and a polynomial segment as its degree in them over 2."""

_HORIZON = 30
"""In time constants of the slowest mode."""
_GROWTH, _FADED = 0.07, 23
"""A segment spans a radian of each mode, times e to the first for each of its time constants that has passed. After
the second so many, the mode has faded, and the segment may grow as fast as the mode shrinks."""
_ALTERNATING = -0.5
"""A discrete mode with a real part below this is followed at the even and at the odd samples separately."""
_NUMBERS_AT_ONCE = 2**18
_SERIES_TERMS, _SERIES_REACH = 9, 1 / 16
_NEAR_ZERO = 1e-30


@dataclass(frozen=True, eq=False)
class Stretch:
    """Segments of one `length`, end to end. `points` has the axes (segment, point, row, monomial, column).

    The points of a segment are its Bernstein coefficients in time. A segment of one sample has two: X at that sample,
    and at the next. With two `lanes`, the points of the polynomial for the even samples are followed by those for the
    odd ones, so that a mode near −1 is as smooth as one near 1.
    """

    length: float
    points: FloatModel
    discrete: bool
    lanes: int = 1

    @property
    def ends(self) -> FloatModel:
        """X at the end of each segment, where the next one should start."""
        return self.points[:, 1 if self.is_samples else DEGREE]

    @property
    def is_samples(self) -> bool:
        return self.discrete and self.length == 1

    @property
    def values(self) -> FloatModel:
        """Points of which X is a convex combination, at each time of a segment."""
        return self.points[:, :1] if self.is_samples else self.points

    @property
    def slopes(self) -> FloatModel:
        """Points of which X' is the same combination."""
        if self.is_samples:
            return self.points[:, 1:] - self.points[:, :1]
        return self.points.combined(_slope_weights(self.length, self.discrete, self.lanes))

    @property
    def weight(self) -> float:
        """A bound on the integral, or the sum, of one point's share in that combination over a segment."""
        if self.is_samples:
            return 1.0
        # A sum over a function with one peak exceeds its integral by less than that peak.
        return self.length / self.lanes / (DEGREE + 1) + (1 if self.discrete else 0)


def mode_rates(G: FloatModel, discrete: bool) -> Array:
    """Return the exponents of the modes in the middle of the box."""
    eigenvalues = np.linalg.eigvals(G.centre).astype(complex)
    return np.asarray(np.log(1 + eigenvalues + _NEAR_ZERO) if discrete else eigenvalues)


def proposed(
    G: FloatModel, start: FloatModel, discrete: bool, until: int | None = None, forcing: FloatModel | None = None
) -> Iterator[Stretch]:
    """Yield a motion from `start` until nothing is left of it, or up to the time `until`, which is a power of 2.

    In discrete time `forcing`, by sample, is added to X' while it lasts. Use it inside `proposing`: it raises
    OverflowError if the motion swings for too long to be followed.
    """
    forced = 0 if forcing is None else len(forcing.coefficients)
    # A mode at 0 lasts as many samples as there are states, and as many again in each derivative by δ.
    lag = forced + len(G.centre) * (G.monomials.order + 1) if discrete else 0
    rates, lanes = mode_rates(G, discrete), 1
    if discrete and np.exp(rates).real.min() < _ALTERNATING:
        rates, lanes = rates.real + 0.5j * np.angle(np.exp(2j * rates.imag)), 2
    lengths = list(_lengths(rates, discrete, lag, until))
    stride = 1.0 if discrete else lengths[0] / DEGREE
    change = G if discrete else _change_over(G, stride)
    state, sample = start.coefficients.reshape(len(start.centre), -1), 0
    for length, group in groupby(lengths):
        degree = 1 if discrete and length == 1 else DEGREE
        while stride * degree < length:
            change, stride = _doubled(change), 2 * stride
        count, at_once = len(list(group)), max(1, _NUMBERS_AT_ONCE // (state.size * (degree + 1)))
        for done in range(0, count, at_once):
            nodes = [state]
            for _ in range(min(at_once, count - done) * degree):
                state = state + state @ change.lifted
                if forcing is not None and sample < forced:
                    state += forcing.coefficients[sample].reshape(state.shape)
                nodes.append(state)
                sample += 1
            points = _interpolated(np.array(nodes), degree).reshape(-1, degree + 1, *start.coefficients.shape)
            if degree == 1 or lanes == 1:
                yield Stretch(length, FloatModel.exactly(G.monomials, points), discrete)
            else:
                odd = points + (points.reshape(-1, len(G.lifted)) @ G.lifted).reshape(points.shape)
                yield Stretch(length, FloatModel.exactly(G.monomials, np.hstack([points, odd])), discrete, lanes)


def _lengths(rates: Array, discrete: bool, lag: int, until: int | None) -> Iterator[float]:
    """Yield the segments' lengths. They are powers of 2, and each segment starts at a multiple of its length."""
    speeds, decays = np.abs(rates), np.maximum(-rates.real, 0)
    end = until or lag + _HORIZON / decays.min()

    def longest(time: float) -> float:
        passed = decays * max(time - lag, 0)
        return float(min(end, (np.exp(np.maximum(_GROWTH * passed, passed - _FADED)) / speeds).min()))

    time, spent = 0.0, 0
    length = 1.0 if discrete else 2.0 ** floor(log2(longest(0)))
    while time < end:
        are_samples = discrete and length == 1
        longer = SHORTEST_DISCRETE if are_samples else 2 * length
        if time >= lag and time % longer == 0 and longer <= longest(time):
            length = longer
            continue
        spent += 1 if are_samples else DEGREE // 2
        if spent > MOST_SEGMENTS:
            raise OverflowError("too many segments")
        yield length
        time += length


def _change_over(G: FloatModel, time: float) -> FloatModel:
    """Return about exp(G t) − I."""
    norm = np.abs(G.coefficients).sum(axis=(1, 2)).max()
    halvings = int(np.log2(max(norm * time / _SERIES_REACH, 1)))
    short = change = FloatModel.exactly(G.monomials, G.coefficients * (time / 2**halvings))
    for term in range(_SERIES_TERMS, 1, -1):
        change = FloatModel.exactly(G.monomials, short.coefficients + (change @ short).coefficients / term)
    for _ in range(halvings):
        change = _doubled(change)
    return change


def _doubled(change: FloatModel) -> FloatModel:
    return FloatModel.exactly(change.monomials, 2 * change.coefficients + (change @ change).coefficients)


def _interpolated(nodes: Floats, degree: int) -> Floats:
    """Return the Bernstein coefficients of each segment, from values at evenly spaced times."""
    by_segment = np.arange(0, len(nodes) - 1, degree)[:, None] + np.arange(degree + 1)
    return np.asarray(_interpolation(degree) @ nodes.reshape(len(nodes), -1)[by_segment])


def _bernstein_of_powers(degree: int) -> Matrix:
    """Return the matrix that takes a polynomial's coefficients to its Bernstein coefficients on [0, 1]."""
    indices = range(degree + 1)
    return QQ.from_rows([[fmpq(comb(i, k), comb(degree, k)) for k in indices] for i in indices])


@cache
def _interpolation(degree: int) -> Floats:
    powers = QQ.from_rows([[fmpq(i, degree) ** k for k in range(degree + 1)] for i in range(degree + 1)])
    return to_floats(_bernstein_of_powers(degree) @ powers.inverse())


@cache
def _slope_weights(length: float, discrete: bool, lanes: int) -> Floats:
    """Return the matrix that takes the points of X on a segment to those of X'."""
    size, change = DEGREE + 1, _bernstein_of_powers(DEGREE)
    on_powers = QQ.sparse(size, size, {(k - 1, k): k / from_float(float(length)) for k in range(1, size)})
    derivative, identity = change @ on_powers @ change.inverse(), QQ.identity(size)
    if not discrete:
        return to_floats(derivative)
    shift = term = identity  # to the next sample of the same lane, by Taylor's formula
    for k in range(1, size):
        term = term @ derivative * fmpq(lanes, k)
        shift += term
    if lanes == 1:
        return to_floats(shift - identity)
    return to_floats(vstack(hstack(-identity, identity), hstack(shift, -identity)))
