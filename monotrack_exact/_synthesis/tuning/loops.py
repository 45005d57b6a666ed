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
from .task import Layout
from .units import DEADBEAT, Units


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
        self.units, self.layout, system = units, layout, units.system
        self.size = sum(layout.counts)
        self.owners = np.repeat(np.arange(system.p), layout.counts)
        self.firsts = np.flatnonzero(np.diff(self.owners, prepend=-1))
        self.depths = np.array([k for count in layout.counts for k in range(count)], dtype=int)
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
        self.is_irrational = any(not shown.issuperset(root.siblings()) for root in shown)

        known = np.abs([1, *units.poles[units.poles != 0], *units.zeros.values()])
        self.lower = np.full(self.size, np.log(max(min(known.min() / 30, 1e-4), 1e-9)))
        self.upper = np.full(self.size, np.log(DEADBEAT / units.period if units.period else max(30 * known.max(), 1e6)))
        if (slowest := units.task.slowest) is not None:
            modes = np.array([float(rate - system.dc) for rate in slowest]) / units.speed
            self.lower = np.log(-units.exponent(modes).real)[self.owners]
            self.upper = np.maximum(self.upper, self.lower + (0 if units.period else np.log(1e6)))

    def regulate(self, speed: float, weight: float) -> None:
        """Centre K on a regulator for the input and `weight` times the state, and scale its changes by their effect."""

        units, n, h = self.units, self.units.system.n, self.units.period
        self.K = 0 * self.K
        hiding = LoopFamily(units, Layout(units.fewest)) if self.layout.open else self
        with proposing():
            F = hiding.loops(hiding.point(np.log(speed * (1 + np.arange(hiding.size) / 10)))[None]).F[0]
            A, B, decay = units.A + units.B @ F, units.B @ units.spare, hidden_region(units.structure).decay
            least = 0 if decay is None else -units.exponent(np.array(float(decay - units.system.dc)) / units.speed).real
            shift, on_r_star = max(1.1 * least, weight * speed / 3), units.r_star @ units.r_star.T
            Q = F.T @ F + weight**2 * np.eye(n)
            if h:
                growth = np.exp(min(shift * h, DEADBEAT))
                step, push = (np.eye(n) + (growth - 1) * on_r_star) @ (np.eye(n) + h * A), growth * h * B
                self.K = regulator(step, push, Q, discrete=True)
            else:
                self.K = regulator(A + shift * on_r_star, B, Q, discrete=False)
            A = A + B @ self.K
            points = units.mode(1j * np.append(np.abs(units.exponent(np.linalg.eigvals(A))), speed))
            reach = np.hstack(list(np.linalg.solve(points[:, None, None] * np.eye(n) - A, units.B[None])))
            gram = (reach @ reach.conj().T).real / len(points)
            self._whitening = np.linalg.inv(np.linalg.cholesky(gram + 1e-6 * np.diag(np.diag(gram) + 1e-6))) / 2

    def point(self, logarithms: Array) -> Array:
        return np.concatenate([logarithms, np.zeros((*logarithms.shape[:-1], self.dimension - self.size))], axis=-1)

    @property
    def covariance(self) -> Array:
        """For a first guess: speeds tend to move together, and more so those at one depth in their outputs."""
        covariance = 0.09 * np.eye(self.dimension)
        covariance[: self.size, : self.size] += 0.05 + 0.1 * (self.depths[:, None] == self.depths)
        return covariance

    def speeds(self, points: Array) -> Array:
        """Within their bounds, and for each output from the fastest to the slowest."""
        logarithms = np.clip(points[:, : self.size], self.lower, self.upper)
        order = np.argsort(1e4 * self.owners - logarithms)
        return np.asarray(np.exp(np.take_along_axis(logarithms, order, axis=1)))

    def loops(self, points: Array) -> Loops:
        units, L, q, count = self.units, self.L, self.size, len(points)
        n, p, N = units.system.n, units.system.p, units.spare
        speeds, (rest, free) = self.speeds(points), units.modest_rest
        K, rest = np.broadcast_to(self.K, (count, *self.K.shape)), np.broadcast_to(rest, (count, *rest.shape))
        if self.spare:
            changes = points[:, q:].reshape(count, self.spare, n + p)
            K, rest = K + changes[..., :n] @ self._whitening, rest + free @ changes[..., n:]
        pencil = np.repeat(self._pencil[None], count, axis=0)
        if self.layout.open:
            pencil[:, :q, :q] += units.B @ N @ K
        modes, motions, inner = units.mode(-speeds), np.zeros((count, q + p, q)), np.diag(np.arange(q + p) < q)
        for k in range(q):
            right = np.zeros((count, q + p, 1))
            if k in self.firsts:
                right[:, q + self.owners[k]] = 1
            else:
                right[:, :q, 0] = -modes[:, k, None] * motions[:, :q, k - 1]
            motions[..., k] = _solve(pencil - modes[:, k, None, None] * inner, right)[..., 0]
        M = motions[:, :q]
        inverse = _solve(M, np.broadcast_to(np.eye(q), M.shape))
        F = self.friend + units.steering @ motions[:, q:] @ inverse @ L + N @ K
        start = units.x0 - rest[:, :n] @ units.references
        sound = np.isfinite(F).all(axis=(1, 2)) & (_condition(M, inverse) < 1e11)
        F = np.where(sound[:, None, None], F, 0)
        poles = np.zeros((count, 0))
        if len(self.K) and units.task.aim != "slowest" and not self.layout.open:
            poles = units.exponent(np.linalg.eigvals(units.r_star.T @ (units.A + units.B @ F) @ units.r_star))
        return Loops(speeds, F, rest, start, np.where(sound[:, None, None], inverse @ L @ start, 0), poles, sound)


def _condition(M: Array, inverse: Array) -> Array:
    """Nearly the least condition number under scalings of rows and columns."""
    product = np.abs(inverse) @ np.abs(M)
    return np.asarray(np.sqrt(np.einsum("bij,bji->b", product, product)))


def _solve(matrices: Array, right: Array) -> Array:
    """A singular system gives NaN, and does not spoil the others."""
    try:
        return np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        singular = ~(np.linalg.slogdet(matrices)[1] > -np.inf)[:, None, None]
        return np.where(singular, np.nan, np.linalg.solve(np.where(singular, np.eye(len(right[0])), matrices), right))
