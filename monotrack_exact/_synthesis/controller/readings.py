"""How the measured signals w tell an output, so that its error can be integrated."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from flint import fmpq

from ..._algebra.linear.matrix import Matrix, hstack
from ..._algebra.linear.rational import QQ
from ..._geometry.system import System
from ..._verification.loop.controller import sensors

_ROUNDING = fmpq(1, 10**12)
"""Sampling's digits can move a weight by this part of itself."""


class Reading(NamedTuple):
    """y = `weights` · w + `lag` · x', where x' is the derivative of the state, or its change in one sample."""

    weights: Matrix
    lag: Matrix

    @property
    def is_only_at_rest(self) -> bool:
        return not self.lag.is_zero()


def reading_of(plant: System, signals: Sequence[int], output: int) -> Reading | None:
    """Return how the signals tell this output: always if they can, or else at rest. None says that they do neither."""
    no_lag = QQ.zeros(1, plant.n)
    if plant.n + output in signals:
        return Reading(QQ.identity(len(signals)).row(signals.index(plant.n + output)), no_lag)
    measured, wanted = hstack(*sensors(plant, signals)), hstack(plant.C, plant.D).row(output)
    weights = measured.T.solve(wanted.T)
    if weights is not None:
        return Reading(weights.T, no_lag)
    motion = hstack(plant.A.shifted(plant.dc), plant.B)
    rests = motion.kernel()
    for plain in _plain_weights(plant, signals, output):
        used = [k for k, weight in enumerate(plain.entries()) if weight]
        correction = (measured.rows(used) @ rests).T.solve(((wanted - plain @ measured) @ rests).T)
        if correction is not None and _size(correction) <= _ROUNDING * _size(plain):
            weights = plain + correction.T.spread_columns(used, len(signals))
            return Reading(weights, motion.T.divide((wanted - weights @ measured).T).T)
    return None


def _plain_weights(plant: System, signals: Sequence[int], output: int) -> Iterator[Matrix]:
    """Yield the output's own formula without the states that are not measured, and then each signal alone.

    At rest, any signal of a plant with one input is some multiple of the output. But an odd multiple rests on the
    values of the parameters, as a motor's speed does on its current, and to integrate that would do harm.
    """
    formula = QQ.from_rows([[plant.C[output, signal] if signal < plant.n else 0 for signal in signals]])
    if not formula.is_zero():
        yield formula
    for k in range(len(signals)):
        yield QQ.identity(len(signals)).row(k)


def _size(matrix: Matrix) -> fmpq:
    return fmpq(max(map(abs, matrix.entries())))


def known_only_at_rest(plant: System, signals: Sequence[int], outputs: Iterable[int]) -> list[int]:
    """Return those of the outputs that the signals tell at rest, and not while the plant moves."""
    readings = {j: reading_of(plant, signals, j) for j in outputs}
    return [j for j, reading in readings.items() if reading and reading.is_only_at_rest]
