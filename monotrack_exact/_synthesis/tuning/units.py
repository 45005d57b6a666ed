"""The plant in floating point, in units of time, states and inputs that it sets itself.

So nothing that follows depends on the user's units. Both time bases are written as δx = A x + B u, where δ is the
derivative, or the difference of two samples over the period. A mode's speed is |λ|, or |log λ| per period.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from math import log

import numpy as np
from flint import acb, acb_mat, ctx

from ..._algebra.floats import to_floats
from ..._algebra.linear.charpoly import charpoly
from ..._algebra.linear.rational import QQ
from ..._algebra.named_roots.root_rows import RootRows, left_eigenrows
from ..._algebra.numbers.balls import ball_matrix
from ..._algebra.numbers.roots import Root, all_roots
from ..._floats import Array
from ..._geometry.system import System
from ..counts import fewest_counts
from .task import TuningTask

DEADBEAT = 8.0
"""The speed per sample that stands for the rate 0."""

_BITS = 512
"""For the plant's response, which a badly scaled plant loses in floating point."""
_ROOT_BITS = 128
_NEARLY_DEADBEAT = 1e-6
"""A speed this close to DEADBEAT has only been through a logarithm and back."""
_OFF_THE_CUT = 1e-300j
"""Makes a logarithm complex, and finite at the rate 0."""
_SPAN, _SPAN_PER_MODE = 2.1, 1.8
"""A line through the 2% settling times of chains of equal unit lags: 3.9, 5.8, 7.5, 9.1 and so on."""
_INTEGRATOR = 1e-7
"""A pole so much slower than the fastest is an integrator, perhaps with rounding errors."""
_FASTEST_PER_SAMPLE = log(2)
"""A discrete plant's own speed is at most that of the rate 1/2."""
_PROBE = 0.31, 0.95
"""The exponent at which the plant's gains are measured: of size 1, and off both axes, where poles and zeros gather."""
_RANK_TOLERANCE = 1e-13
_LEAST_SHARE = 0.3
"""An input that the outputs hardly need still gets this part of the size that would move them alone."""
_STEADY_STATE_WEIGHT = 1e-3
"""Beside 1 for the steady input. It only chooses among equilibria with equal inputs."""


class Units:
    """The unit of time is 1 / `speed`, and those of the signals are `states`, `inputs` and `outputs`."""

    def __init__(self, task: TuningTask) -> None:
        """Choose the unit of time, then those of the signals, and then scale the plant and its subspaces."""
        self.task, self.structure, self.system = task, task.structure, task.structure.system
        system, n = self.system, self.system.n
        self.fewest = fewest_counts(self.structure)
        poles = self._logarithms(root for root, count in all_roots(charpoly(system.A)) for _ in range(count))
        zeros = self._logarithms(mode.root for mode in self.structure.zeros.modes)
        self.span = _SPAN + _SPAN_PER_MODE * max(*self.fewest, 1)
        """About the settling time of the fewest modes, all at the speed 1."""
        self.speed = self._own_speed(poles, zeros)
        self.period = self.speed if system.discrete else 0.0
        self.poles = poles / self.speed
        self.zeros = dict(zip((mode.root for mode in self.structure.zeros.modes), zeros / self.speed, strict=True))

        steps = to_floats(task.steps)
        sizes = np.abs(steps[n:, 0] - to_floats(system.C) @ steps[:n, 0])
        self.outputs = np.where(sizes > 0, sizes, sizes.max() or 1)
        self.states, self.inputs = self._sizes()
        self.x0, self.references = steps[:n] / self.states[:, None], steps[n:] / self.outputs[:, None]
        self.A, self.B, self.C, self.D = self.scaled(system, self.speed)

        N = self.structure.spare_directions
        self.spare, self.steering = _split(to_floats(N.T.rref()[0]) / self.inputs)
        self.r_star = _split(to_floats(self.structure.r_star.basis.T) / self.states)[0]
        friend = to_floats(self.structure.friend) * self.states / self.inputs[:, None]
        self.friend = self.steering @ self.steering.T @ friend
        self._zero_rows: dict[Root, Array] = {}

    def scaled(self, system: System, speed: float) -> tuple[Array, Array, Array, Array]:
        """Return A, B, C and D of a system with the plant's signals, in their units and the time 1 / `speed`."""
        A, B, C, D = map(to_floats, (system.A.shifted(system.dc), system.B, system.C, system.D))
        x, u, y = self.states, self.inputs, self.outputs[:, None]
        return A * x / x[:, None] / speed, B * u / x[:, None] / speed, C * x / y, D * u / y

    def mode(self, exponent: Array) -> Array:
        """Return the eigenvalue of δ that belongs to the signal exp(exponent · t)."""
        if not self.period:
            return exponent
        is_deadbeat = exponent.real * self.period < _NEARLY_DEADBEAT - DEADBEAT
        return np.where(is_deadbeat, -1, np.expm1(exponent * self.period)) / self.period

    def exponent(self, mode: Array) -> Array:
        """Return the exponent of the signal that belongs to this eigenvalue of δ."""
        return np.log(1 + mode * self.period + _OFF_THE_CUT) / self.period if self.period else mode

    def visible_rows(self, shown: Iterable[Root]) -> Array:
        """Return orthonormal rows whose kernel is hidden when these zeros, and all that must be, are shown."""
        roots = {*shown, *(mode.root for mode in self.structure.zeros.unstable)}
        for root in roots - self._zero_rows.keys():
            self._zero_rows[root] = self._rows_of(root)
        rows = [to_floats(self.structure.v_star.equations), *(self._zero_rows[z] for z in self.zeros if z in roots)]
        return _split(np.vstack(rows) * self.states)[0].T

    @cached_property
    def modest_rest(self) -> tuple[Array, Array]:
        """The system's `equilibria`: those with the least steady input, and an orthonormal basis of the freedom."""
        exact, freedom = self.system.equilibria()
        sizes = np.concatenate([self.states, self.inputs])
        rest = to_floats(exact) * self.outputs / sizes[:, None]
        free = _split(to_floats(freedom.T.rref()[0]) / sizes)[0]
        weights = np.repeat([_STEADY_STATE_WEIGHT, 1], [self.system.n, self.system.m])[:, None]
        return rest - free @ np.linalg.lstsq(weights * free, weights * rest, rcond=None)[0], free

    def _logarithms(self, roots: Iterable[Root]) -> Array:
        """Return the exponent of each root's signal, in the user's unit of time or per sample."""
        with ctx.workprec(_ROOT_BITS):
            points = [root.ball() for root in roots]
            if not self.system.discrete:
                return np.array([complex(z) for z in points], dtype=complex)
            values = np.array([-DEADBEAT if z.is_zero() else complex(z.mid().log()) for z in points], dtype=complex)
        return np.asarray(np.maximum(values.real, -DEADBEAT) + 1j * values.imag)

    def _own_speed(self, poles: Array, zeros: Array) -> float:
        """Return the speed of the settling time, or the median of the poles or of the zeros.

        Mere integrators have only a period, or else a gain: for them a change of time is a change of the input's unit.
        """
        system, time = self.system, self.task.required.settling_time
        lags = poles[np.abs(poles) > _INTEGRATOR * max(np.abs(poles).max(), system.dc)]
        speeds = np.sort(np.abs(lags if len(lags) else zeros))
        if time is not None:
            speed = self.span / float(time)
        elif len(speeds):
            speed = float(speeds[(len(speeds) - 1) // 2])
        elif system.discrete:
            speed = _FASTEST_PER_SAMPLE
        else:
            rows, order = system.C, 1
            while (rows @ system.B).is_zero() and order < system.n:
                rows, order = rows @ system.A, order + 1
            speed = float(np.abs(to_floats(rows @ system.B)).max()) ** (1 / order) or 1
        return min(speed, _FASTEST_PER_SAMPLE) if system.discrete else speed

    def _sizes(self) -> tuple[Array, Array]:
        """Return the sizes of the states and of the inputs that it takes to move the outputs at the speed 1."""
        system, n = self.system, self.system.n
        with ctx.workprec(_BITS):
            exponent = acb(*_PROBE) * self.speed
            shift = (exponent.exp() if system.discrete else exponent) * ball_matrix(QQ.identity(n))
            inverse = (shift - ball_matrix(system.A)).solve(ball_matrix(QQ.identity(n)), nonstop=True)
            seen, B = ball_matrix(system.C) * inverse, ball_matrix(system.B)
            reach, sight, transfer = map(_midpoints, (inverse * B, seen, seen * B + ball_matrix(system.D)))
        transfer, sight = transfer / self.outputs[:, None], sight / self.outputs[:, None]
        gains = np.linalg.norm(transfer, axis=0)
        inverse_transfer = np.linalg.pinv(transfer / np.where(gains > 0, gains, 1), rcond=_RANK_TOLERANCE)
        shares = np.linalg.norm(inverse_transfer, axis=1)
        inputs = np.divide(np.maximum(shares, _LEAST_SHARE), gains, out=np.zeros(system.m), where=gains > 0)
        moved = np.linalg.norm(reach * inputs, axis=1)
        for i in np.flatnonzero(gains == 0):  # an input that no output feels
            inputs[i] = 1 / (np.linalg.norm(reach[moved > 0, i] / moved[moved > 0]) or 1)
        if (limits := self.task.required.input_limits) is not None:
            shares = np.array([float(max(-low, high)) for low, high in limits]) / inputs
            inputs *= shares / shares.min()
            if system.m > system.p:
                inputs /= np.sqrt(shares.max() / shares.min())
        moved, felt = np.linalg.norm(reach * inputs, axis=1), np.linalg.norm(sight, axis=0) * self.speed
        return np.where(moved > 0, moved, 1 / np.where(felt > 0, felt, 1)), inputs

    def _rows_of(self, root: Root) -> Array:
        """Return the left eigenrows of a zero: their real parts, or for the lower of a pair their imaginary parts."""
        structure, zeros = self.structure, self.structure.zeros
        count = next(mode.multiplicity for mode in zeros.modes if mode.root == root)
        block = left_eigenrows(structure.zero_map, zeros.polynomial, [root], count)
        with ctx.workprec(4 * _BITS):
            rows = RootRows(QQ.zeros(0, structure.zero_map.nrows), (block,)).mapped(structure.on_states).balls()
            lists = rows.tolist()
            pivots = [next(x for x in row if not x.contains(0)) for row in lists]
            values = _midpoints(acb_mat([[x / pivot for x in row] for row, pivot in zip(lists, pivots, strict=True)]))
        return values.imag if root.index < root.conjugate.index else values.real


def _midpoints(balls: acb_mat) -> Array:
    entries = [0 if x.contains(0) else complex(x) for x in balls.entries()]
    return np.array(entries, dtype=complex).reshape(balls.nrows(), balls.ncols())


def _split(rows: Array) -> tuple[Array, Array]:
    """Return, as columns, the Gram-Schmidt basis of independent rows, and an orthonormal one of what is left."""
    Q, R = np.linalg.qr(rows.T, mode="complete")
    return Q[:, : len(rows)] * np.where(np.diag(R) < 0, -1, 1), Q[:, len(rows) :]
