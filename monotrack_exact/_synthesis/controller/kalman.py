"""Kalman filters, in floating point, as short exact observer gains."""

from __future__ import annotations

import numpy as np

from ..._algebra.floats import Floats, to_floats
from ..._algebra.linear.matrix import Matrix
from ..._algebra.linear.rational import QQ
from ..._algebra.named_roots.product_form import rounded
from ..._algebra.numbers.decimals import from_float
from ..._floats import balanced, regulator
from ..._geometry.system import System

_GAIN_DIGITS = 6
_OFF_AXIS = 0.3 + 1j
"""Times the loop's speed, a point near its own frequency at which no undamped pole lies."""
_LEAST_RADIUS = 0.3
"""A discrete loop that is faster than this pole asks no more of its observer than that would."""
_NEGLIGIBLE = 1e-12
_QUIETEST = 1e-2
"""A sensor with no noise is given this part of the noisiest one's, so that the filter's gain stays finite."""


def natural_units(system: System, speed: float) -> tuple[Floats, Floats]:
    """Return how strongly each input moves the state at this speed, and how large each output then is."""
    A, units = balanced(to_floats(system.A))
    resolvent = (system.dc + speed * _OFF_AXIS) * np.eye(system.n) - A
    moved = np.linalg.solve(resolvent, to_floats(system.B) / units[:, None])
    inputs = _sizes(moved.T)
    return inputs, _sizes(to_floats(system.C) * units @ (moved / inputs))


def _sizes(rows: Floats) -> Floats:
    """Return the norm of each row. One that is zero counts as the largest, so that it can be divided by."""
    norms = np.linalg.norm(rows, axis=1)
    return np.asarray(np.where(norms > _NEGLIGIBLE * norms.max(), norms, norms.max() or 1.0))


class KalmanFilters:
    """Those of an observable system, for noise that enters with its inputs. Use them inside `proposing`.

    The sensors have these `deviations`, of which only the ratios matter. By default each is as noisy as it is large.
    """

    def __init__(self, seen: System, speed: float, deviations: Floats | None) -> None:
        self._discrete, self._speed = seen.discrete, speed
        inputs, self._signals = natural_units(seen, speed)
        if deviations is not None:
            shares = deviations / self._signals
            shares = np.maximum(shares / shares.max(), _QUIETEST)
            self._signals = self._signals * shares / shares.min()
        self._A, self._units = balanced(to_floats(seen.A))
        self._B = to_floats(seen.B) / self._units[:, None] / inputs
        self._C = to_floats(seen.C) * self._units / self._signals[:, None]

    def gain(self, pace: float, load_noise: float) -> Matrix:
        """Return an L with no pole slower than `pace` times the speed, for this intensity of the inputs' noise."""
        A, C, speed, Q = self._A, self._C, self._speed, load_noise * self._B @ self._B.T
        # The filter is the regulator of the dual system, shifted so that its poles keep the pace.
        if self._discrete:
            radius = max(1 - speed, _LEAST_RADIUS) ** pace
            L = radius * regulator(A.T / radius, C.T, Q, discrete=True).T
        else:
            L = speed * regulator((A / speed + pace * np.eye(len(A))).T, C.T, Q / speed**2, discrete=False).T
        L[np.abs(L) < _NEGLIGIBLE * (np.abs(L).max() + speed / np.abs(C).max())] = 0
        entries = (L * self._units[:, None] / self._signals).flat
        return rounded(QQ.matrix(len(A), len(C), [from_float(float(x)) for x in entries]), _GAIN_DIGITS)
