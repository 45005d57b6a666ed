"""The sign of an enclosed signal up to a horizon, and with its tail, for all time.

The signal is realised as a chain of first-order lags at its guessed poles, fastest first. What the true poles differ by
is a small feedback from the end of the chain. In that basis a product of transition matrices hardly widens its bounds.
The signal is also divided by its slowest mode, which changes no sign. States are rows, so that x' = x A.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial, reduce
from math import factorial

import numpy as np

from ..._algebra.boxes.float_models import FloatModel, rounded_up
from .enclosed_signal import Array, EnclosedSignal, Known, in_newton_bases
from .tail import LongRun

MODEL_BITS = 64
"""The precision for the Taylor models of a signal's transform, which are then rounded to doubles."""

_SHORTEST_STEP = 2.0**-9
"""Times the norm of the dynamics. A value is then bounded between two times to about six digits."""
_LEAST_SERIES_TERMS = 5
_MOST_HALVINGS = 44
_MOST_INTERVALS = 256
_MOST_SAMPLES = 2**13
_SEARCHED_TIME_CONSTANTS = 16
"""How far a negative value is looked for, if the tail is not proved positive."""
_COST_OF_CALLS, _COST_PER_PRODUCT = 60_000, 200
_LAST = slice(-1, None)


@dataclass(frozen=True)
class SignOnBox:
    """Whether a signal is never negative at any point of a box, is negative at some time at each point, or None.

    With `doubtful_samples` the verdict is None, and the signal is proved positive or zero at all the other samples.
    """

    never_negative: bool | None
    doubtful_samples: tuple[int, ...] = ()


def sign_on_box(signal: EnclosedSignal, known: Known | None = None) -> SignOnBox:
    """Return what can be proved of the sign. With `known`, that is for the points of the box where it is true."""
    with np.errstate(all="ignore"):
        if not signal.is_finite:
            return SignOnBox(None)
        if signal.delay == signal.order:
            return SignOnBox(True)
        horizon = None
        if signal.clusters:
            tail = LongRun(signal, signal.clusters)
            if tail.turns_negative():
                return SignOnBox(False)
            horizon = tail.horizon(known)
        if signal.discrete:
            return _sign_of_samples(signal, horizon)
        return _sign_in_continuous_time(signal, horizon, known)


def cost_of_sign(order: int, parameters: int) -> int:
    """Return the units of work that `sign_on_box` counts as."""
    return (_COST_OF_CALLS + _COST_PER_PRODUCT * order**3) * parameters


def _searched_time(decay: float) -> float:
    """Return the power of two up to which a negative value is looked for, given the slowest rate of decay."""
    return float(2 ** np.ceil(np.log2(_SEARCHED_TIME_CONSTANTS / (abs(decay) or 1))))


def _chain(signal: EnclosedSignal, poles: Array, shift: float, horizon: float) -> tuple[FloatModel, FloatModel]:
    """Return A − shift · I and x(0), for which the last state is a positive multiple of the signal.

    The state is the numerator times e(s), modulo the denominator, in the Newton basis of these poles. Powers of two
    scale it so that each lag has a gain of about one.
    """
    n, nodes = signal.order, np.append(poles, 0)[None]
    constant = partial(FloatModel.constant, signal.numerator.monomials)
    links = 2 ** np.round(np.log2(np.maximum(np.abs(poles[1:] - shift), 1 / horizon)))
    scales = np.cumprod(np.append(1, links))
    start = in_newton_bases(signal.numerator, nodes).columns(slice(n)) * scales
    residual = in_newton_bases(signal.denominator, nodes).columns(slice(n)) * (scales / scales[-1])
    lags = constant(np.diag(poles) + np.diag(links, 1)) - constant(shift * np.eye(n))
    return lags - constant(np.eye(n)[:, _LAST]) @ residual, start


def _exceeds(values: FloatModel, bound: Array | float) -> Array:
    """Return whether each entry of one column, which must be real, is proved greater than a bound of at least 0."""
    return np.ravel(values.centre.real > rounded_up(values.spread + bound))


def _is_any_negative(values: FloatModel) -> bool:
    return bool((-values.centre.real > values.spread).any())


def _sign_of_samples(signal: EnclosedSignal, horizon: float | None) -> SignOnBox:
    """Compute the samples before the horizon, twice as many at each step."""
    poles = signal.guessed_poles[np.argsort(np.abs(1 + signal.guessed_poles))]
    slowest = float(abs(1 + poles[-1]))
    if horizon is None or horizon > _MOST_SAMPLES:
        is_tail_positive, count = False, min(max(_searched_time(1 - slowest), 2 * signal.order), _MOST_SAMPLES)
    else:
        is_tail_positive, count = True, horizon
    power, states = _chain(signal, poles, -1, 1)
    power *= 1 / max(slowest, 0.5)
    while len(states.radius) < count:
        states = states.followed_by(states @ power)
        if _is_any_negative(states.columns(_LAST)):
            return SignOnBox(False)
        power @= power
    if not is_tail_positive:
        return SignOnBox(None)
    doubtful = [int(k) for k in np.flatnonzero(~_exceeds(states.columns(_LAST), 0)) if k >= signal.delay]
    return SignOnBox(None, tuple(doubtful)) if doubtful else SignOnBox(True)


@dataclass(frozen=True)
class _Step:
    """A `length` of time, its `transition` matrix, and a bound on the last column of that for all shorter times."""

    length: float
    transition: FloatModel
    reach: Array

    def doubled(self) -> _Step:
        later = rounded_up(self.transition.size @ self.reach)
        return _Step(2 * self.length, self.transition @ self.transition, np.maximum(self.reach, later))


def _first_step(A: FloatModel, length: float) -> _Step:
    """Sum the exponential series. `length` times the norm of A must be below one half."""
    n = len(A.radius)
    terms = max(n, _LEAST_SERIES_TERMS)  # it takes n − 1 terms for the start of the chain to reach its end
    sizes = A.size * length
    remainder = 2 * np.linalg.matrix_power(sizes, terms + 1).sum(axis=0) / factorial(terms + 1)
    remainders = rounded_up(np.outer(np.ones(n), remainder))
    transition = identity = FloatModel.constant(A.monomials, np.eye(n))
    majorant = np.eye(n)
    for k in range(terms, 0, -1):
        transition = identity + (transition @ A) * (length / k)
        majorant = np.eye(n) + sizes @ majorant / k
    return _Step(length, transition.widened(remainders), rounded_up(majorant + remainders)[:, _LAST])


def _sign_in_continuous_time(signal: EnclosedSignal, horizon: float | None, known: Known | None) -> SignOnBox:
    poles = signal.guessed_poles[np.argsort(signal.guessed_poles.real)]
    slowest = float(poles[-1].real)
    end = horizon or _searched_time(slowest)
    A, start = _chain(signal, poles, slowest, end)
    halvings = np.ceil(np.log2(max(end * A.size.sum(axis=0).max(), 1) / _SHORTEST_STEP))
    if not halvings <= _MOST_HALVINGS:
        return SignOnBox(None)
    steps = [_first_step(A, end / 2 ** int(halvings))]
    for _ in range(int(halvings)):
        steps.append(steps[-1].doubled())
    orders = [signal.delay]
    if known and slowest <= 0:
        # The first derivative that is not zero may be too small to show. It is positive, so the next can lead instead.
        orders.append(known.second_order)
    derivatives = [start]
    for _ in range(max(orders) + 2):
        derivatives.append(derivatives[-1] @ A)
    opening = max(_positive_until(derivatives[k], derivatives[k + 1], steps) for k in orders)
    return SignOnBox(_halve_times(derivatives[:3], steps, opening, is_in_doubt=horizon is None))


def _positive_until(state: FloatModel, slope: FloatModel, steps: list[_Step]) -> float:
    """Return a time up to which the last entry of a state that starts with this slope stays positive, or else 0."""
    value = state.columns(_LAST)
    lengths = [step.length for step in steps if _exceeds(value, slope.size @ step.reach * step.length).all()]
    return max(lengths, default=0)


def _halve_times(derivatives: list[FloatModel], steps: list[_Step], opening: float, is_in_doubt: bool) -> bool | None:
    """Halve the time up to the horizon until each interval is positive, or one value is negative.

    Up to the time `opening` the signal is known not to be negative. Each interval has three rows: the state at its
    start, and two derivatives of that. Once the sign `is_in_doubt` somewhere, only a negative value is of use.
    """
    states = reduce(FloatModel.followed_by, derivatives)[None]
    times = np.zeros(1)
    for level in reversed(range(len(steps))):
        step, outputs = steps[level], states.columns(_LAST)
        first = outputs[:, 0]
        if _is_any_negative(first):
            return False
        tangent = first + outputs[:, 1] * step.length
        bend = rounded_up(states.size[:, 2] @ step.reach * step.length**2 / 2)
        starts_positive = _exceeds(first, 0)
        is_open = (times + step.length > opening) & ~(starts_positive & _exceeds(tangent, bend))
        is_in_doubt |= bool((~starts_positive & (times > opening)).any()) or is_open.sum() > _MOST_INTERVALS
        if is_in_doubt:
            is_open &= np.ravel(tangent.centre.real + tangent.spread < bend)
        kept = np.flatnonzero(is_open)[:_MOST_INTERVALS]
        if not len(kept):
            return None if is_in_doubt else True
        if level:
            states = states[kept].followed_by(states[kept] @ steps[level - 1].transition)
            times = np.concatenate([times[kept], times[kept] + step.length / 2])
    return None
