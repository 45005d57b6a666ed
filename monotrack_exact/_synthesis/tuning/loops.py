"""The loops of one layout, many at a time: F = F0 + W M⁻¹ L + N K, as in `design.py`, in floating point.

The motions of an output are the divided differences of its eigenvectors, fastest rate first. They stay independent as
rates meet, and in their basis the loop is a chain of lags of unit gain, of which the error is the first.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._algebra.floats import proposing
from ..._floats import Array, regulator
from ..._geometry.confined import hidden_region
from .layouts import is_irrational
from .task import Layout
from .units import DEADBEAT, Units

_BEYOND_THE_PLANT = 30
"""A speed may be this much slower or faster than every pole and zero."""
_SLOW_ENOUGH, _FAST_ENOUGH = 1e-4, 1e6
"""It may always go as far as these, relative to the plant's own speed, since requirements can be extreme."""
_SLOWEST = 1e-9
"""Slower still, a mode is an integrator in floating point."""
_MOST_CONDITION = 1e11
"""Of the basis of motions. Beyond it, fewer than five digits of the gain are right."""
_OUTPUT_SPACING = 1e4
"""More than any logarithm of a speed, so that one sort keeps the outputs apart."""

_OWN_VARIANCE, _COMMON_VARIANCE, _DEPTH_VARIANCE = 0.09, 0.05, 0.1
"""Of the logarithms of the speeds, at first: each alone, all together, and those at one depth together."""

_REGION_ROOM = 1.1
"""The regulator's poles are put a tenth further in than the hidden region asks."""
_SHIFT_DIVISOR = 3
"""They are also at least a third as fast as the step, times the weight on the state."""
_RIDGE = 1e-6
"""Keeps the Gramian invertible where the inputs barely reach a state."""


class Loops(NamedTuple):
    """Each has the loops along its first axis. `rest` is (X; U), and the last axis of a start counts the steps."""

    speeds: Array
    F: Array
    rest: Array
    start: Array
    """x0 − x_ss."""
    lags: Array
    """The same in the basis of motions."""
    free_poles: Array
    """The exponents of the modes on R*."""
    sound: Array
    """Whether the loop can be trusted to be what was asked."""


class LoopFamily:
    """A point holds the logarithms of the speeds, then a change of K, and then one of the steady state."""

    def __init__(self, units: Units, layout: Layout) -> None:
        """Form the pencil of the plant's visible part, which all loops of the layout share."""
        self.units, self.layout = units, layout
        system = units.system
        self.size = sum(layout.counts)
        self.owners = np.repeat(np.arange(system.p), layout.counts)
        """The output of each mode."""
        self.firsts = np.flatnonzero(np.diff(self.owners, prepend=-1))
        """Where the modes of each output begin."""
        self.depths = np.array([k for count in layout.counts for k in range(count)], dtype=int)
        """The place of each mode among its output's."""
        self.L = L = np.eye(system.n) if layout.open else units.visible_rows(layout.shown)
        self.friend = units.friend - units.friend @ L.T @ L
        E = units.steering
        self._pencil = np.block([[L @ units.A @ L.T, L @ units.B @ E], [units.C @ L.T, units.D @ E]])
        self.spare = 0 if units.task.bare else system.m - system.p
        self.dimension = self.size + self.spare * (system.n + system.p)
        self.silent: dict[bool, Array] = {}
        """The lags that have no part in an error or its slope whatever the rates, as the first batch has shown."""
        self.K, self._whitening = np.zeros((system.m - system.p, system.n)), np.eye(system.n)
        shown = {*layout.shown, *(mode.root for mode in units.structure.zeros.unstable)}
        self.hidden_zeros = [z for root, z in units.zeros.items() if root not in shown]
        self.is_irrational = is_irrational(units.structure, layout)
        self.lower, self.upper = self._bounds()

    def _bounds(self) -> tuple[Array, Array]:
        """Return the least and the greatest logarithm of each speed."""
        units = self.units
        known = np.abs([1, *units.poles[units.poles != 0], *units.zeros.values()])
        slowest = max(min(known.min() / _BEYOND_THE_PLANT, _SLOW_ENOUGH), _SLOWEST)
        fastest = DEADBEAT / units.period if units.period else max(_BEYOND_THE_PLANT * known.max(), _FAST_ENOUGH)
        lower, upper = np.full(self.size, np.log(slowest)), np.full(self.size, np.log(fastest))
        if units.task.slowest is not None:
            modes = np.array([float(rate - units.system.dc) for rate in units.task.slowest]) / units.speed
            lower = np.log(-units.exponent(modes).real)[self.owners]
            upper = np.maximum(upper, lower if units.period else lower + np.log(_FAST_ENOUGH))
        return lower, upper

    def regulate(self, speed: float, weight: float) -> None:
        """Centre K on a regulator for the input and `weight` times the state, and scale its changes by their effect."""
        units = self.units
        self.K = 0 * self.K
        hiding = LoopFamily(units, Layout(units.fewest)) if self.layout.open else self
        with proposing():
            distinct_speeds = speed * (1 + np.arange(hiding.size) / 10)
            F = hiding.loops(hiding.point(np.log(distinct_speeds))[None]).F[0]
            A, B = units.A + units.B @ F, units.B @ units.spare
            Q = F.T @ F + weight**2 * np.eye(units.system.n)
            self.K = self._shifted_regulator(A, B, Q, weight * speed / _SHIFT_DIVISOR)
            self._whitening = self._whitening_of(A + B @ self.K, speed)

    def _shifted_regulator(self, A: Array, B: Array, Q: Array, shift: float) -> Array:
        """Return a regulator whose poles on R* decay faster than `shift`, and than the hidden region asks."""
        units, period, identity = self.units, self.units.period, np.eye(len(A))
        if (decay := hidden_region(units.structure).decay) is not None:
            least = -units.exponent(np.array(float(decay - units.system.dc)) / units.speed).real
            shift = max(_REGION_ROOM * least, shift)
        on_r_star = units.r_star @ units.r_star.T
        if not period:
            return regulator(A + shift * on_r_star, B, Q, discrete=False)
        growth = np.exp(min(shift * period, DEADBEAT))
        transition = (identity + (growth - 1) * on_r_star) @ (identity + period * A)
        return regulator(transition, growth * period * B, Q, discrete=True)

    def _whitening_of(self, closed: Array, speed: float) -> Array:
        """Return a scaling under which a unit change of K moves the loop gain by about a half, in any direction."""
        units = self.units
        points = units.mode(1j * np.append(np.abs(units.exponent(np.linalg.eigvals(closed))), speed))
        reach = np.hstack(list(np.linalg.solve(points[:, None, None] * np.eye(len(closed)) - closed, units.B[None])))
        gramian = (reach @ reach.conj().T).real / len(points)
        ridge = _RIDGE * np.diag(np.diag(gramian) + _RIDGE)
        return np.asarray(np.linalg.inv(np.linalg.cholesky(gramian + ridge)) / 2)

    def point(self, logarithms: Array) -> Array:
        """Return the points with these logarithms of speeds, and with no change of K or of the steady state."""
        return np.concatenate([logarithms, np.zeros((*logarithms.shape[:-1], self.dimension - self.size))], axis=-1)

    @property
    def covariance(self) -> Array:
        """The covariance that a descent starts with. Speeds tend to move together, above all those at one depth."""
        covariance = _OWN_VARIANCE * np.eye(self.dimension)
        same_depth = self.depths[:, None] == self.depths
        covariance[: self.size, : self.size] += _COMMON_VARIANCE + _DEPTH_VARIANCE * same_depth
        return covariance

    def speeds(self, points: Array) -> Array:
        """Return the speeds within their bounds, and for each output from the fastest to the slowest."""
        logarithms = np.clip(points[:, : self.size], self.lower, self.upper)
        order = np.argsort(_OUTPUT_SPACING * self.owners - logarithms)
        return np.asarray(np.exp(np.take_along_axis(logarithms, order, axis=1)))

    def loops(self, points: Array) -> Loops:
        """Return the loop at each point."""
        units, L, q, count = self.units, self.L, self.size, len(points)
        n, p, N = units.system.n, units.system.p, units.spare
        speeds = self.speeds(points)
        rest, free = units.modest_rest
        K, rest = np.broadcast_to(self.K, (count, *self.K.shape)), np.broadcast_to(rest, (count, *rest.shape))
        if self.spare:
            changes = points[:, q:].reshape(count, self.spare, n + p)
            K, rest = K + changes[..., :n] @ self._whitening, rest + free @ changes[..., n:]
        motions = self._motions(speeds, K)
        M = motions[:, :q]
        inverse = _solve(M, np.broadcast_to(np.eye(q), M.shape))
        F = self.friend + units.steering @ motions[:, q:] @ inverse @ L + N @ K
        start = units.x0 - rest[:, :n] @ units.references
        sound = np.isfinite(F).all(axis=(1, 2)) & (_condition(M, inverse) < _MOST_CONDITION)
        F = np.where(sound[:, None, None], F, 0)
        poles = np.zeros((count, 0))
        if len(self.K) and units.task.aim != "slowest" and not self.layout.open:
            poles = units.exponent(np.linalg.eigvals(units.r_star.T @ (units.A + units.B @ F) @ units.r_star))
        return Loops(speeds, F, rest, start, np.where(sound[:, None, None], inverse @ L @ start, 0), poles, sound)

    def _motions(self, speeds: Array, K: Array) -> Array:
        """Return (M; W) for each loop: in each column the visible state of one lag, above its steering input."""
        units, q, count = self.units, self.size, len(speeds)
        rows = q + units.system.p
        pencil = np.repeat(self._pencil[None], count, axis=0)
        if self.layout.open:
            pencil[:, :q, :q] += units.B @ units.spare @ K
        modes, on_states = units.mode(-speeds), np.diag(np.arange(rows) < q)
        motions = np.zeros((count, rows, q))
        for k in range(q):
            right = np.zeros((count, rows, 1))
            if k in self.firsts:  # it shows in its own output alone
                right[:, q + self.owners[k]] = 1
            else:  # it drives the lag before it
                right[:, :q, 0] = -modes[:, k, None] * motions[:, :q, k - 1]
            motions[..., k] = _solve(pencil - modes[:, k, None, None] * on_states, right)[..., 0]
        return motions


def _condition(M: Array, inverse: Array) -> Array:
    """Return nearly the least condition number under scalings of rows and columns."""
    product = np.abs(inverse) @ np.abs(M)
    return np.asarray(np.sqrt(np.einsum("bij,bji->b", product, product)))


def _solve(matrices: Array, right: Array) -> Array:
    """Return the solutions of a batch of systems. A singular one gives NaN, and does not spoil the others."""
    try:
        return np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        singular = ~(np.linalg.slogdet(matrices)[1] > -np.inf)[:, None, None]
        return np.where(singular, np.nan, np.linalg.solve(np.where(singular, np.eye(len(right[0])), matrices), right))
