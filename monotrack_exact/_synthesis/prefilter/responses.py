"""What a loop does under each filter of a basis, in floating point and on a grid of times."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.linalg
from flint import fmpq

from ..._algebra.floats import centres, to_floats
from ..._algebra.linear.matrix import Matrix
from ..._floats import Array, balanced, free_motion, transition_change
from ..._geometry.system import System
from ..._plant.model import Model
from ..._verification.controller.reference_filter import with_input_feedforward
from ..._verification.loop.controller import LinearController
from ..._verification.requirements.filtered_step import loop_from_reference, steady_gain
from ..._verification.requirements.signal_limits import held_row
from .basis import Basis

_PARTS = 8
"""Of a sampling period, at whose ends the continuous signals are looked at."""
_MOST_HALVINGS = 12
"""A fast mode has come and gone within the first part, so that is halved until it resolves the mode, or this often."""
_TIME_CONSTANTS = 25
"""Of the slowest mode, which the grid spans. By then the others have died out beside it."""
_DEADBEAT = 1e-6
"""A discrete mode that is smaller is as good as 0."""


@dataclass(frozen=True, eq=False)
class ShapedLoop:
    """A stable loop from r to (x; y; u), in the forms that the search needs.

    If the plant has spare inputs, r is followed by what the filter adds to each input.
    """

    model: Model
    feedback: LinearController
    correction: Matrix | None = None
    """Comes before the loop, where sampling's digits leave its gain at rest a hair from the identity."""

    @cached_property
    def exact(self) -> System:
        system, correction = self.model.system, self.correction
        loop = loop_from_reference(
            system, with_input_feedforward(self.feedback) if system.m > system.p else self.feedback
        )
        return loop if correction is None else replace(loop, B=loop.B @ correction, D=loop.D @ correction)

    @cached_property
    def gain(self) -> Matrix:
        """Takes r to (x; y; u) at rest."""
        return steady_gain(self.exact).columns(range(self.model.system.p))

    def steady(self, position: int, reference: Matrix) -> fmpq:
        """Return where the signal at this position in (x; y; u) comes to rest."""
        return fmpq((self.gain.row(position) @ reference)[0, 0])

    @cached_property
    def matrices(self) -> tuple[Array, Array, Array, Array]:
        """A, B, C and D on balanced states."""
        A, B, C, D = map(to_floats, (self.exact.A, self.exact.B, self.exact.C, self.exact.D))
        A, units = balanced(A)
        return A, B / units[:, None], C * units, D

    def exponents(self, modes: Array) -> Array:
        """Return for each mode the λ of its signal exp(λ t), where a discrete t counts samples."""
        if not self.exact.discrete:
            return modes
        return np.asarray(np.log(np.where(np.abs(modes) < _DEADBEAT, _DEADBEAT, modes).astype(complex)))

    @cached_property
    def poles(self) -> Array:
        return np.linalg.eigvals(self.matrices[0])

    @cached_property
    def zeros(self) -> Array:
        """The finite zeros from r to y."""
        A, B, C, D = self.matrices
        n, p = self.model.system.n, self.model.system.p
        pencil = np.block([[A, B[:, :p]], [C[n : n + p], D[n : n + p, :p]]])
        zeros = scipy.linalg.eigvals(pencil, np.diag(np.arange(len(pencil)) < len(A)).astype(float))
        return np.asarray(zeros[np.isfinite(zeros)])

    def within_period(self, position: int) -> Array:
        """Return the rows on (x; y; u) at a sample that give a continuous signal after each part of the period."""
        row = to_floats(held_row(self.model, position))
        return np.vstack([row @ motion for motion in self._motions_within_period])

    @cached_property
    def _motions_within_period(self) -> list[Array]:
        assert self.model.origin is not None
        hold, system = self.model.origin.hold, self.model.system
        states_and_inputs = np.delete(np.eye(self.exact.p), range(system.n, system.n + system.p), axis=0)
        times = [hold.period * fmpq(part, _PARTS) for part in range(1, _PARTS + 1)]
        fastest = np.abs(np.linalg.eigvals(to_floats(hold.system.A))).max()
        while fastest * float(times[0]) > 0.5 and len(times) < _PARTS + _MOST_HALVINGS:
            times.insert(0, times[0] / 2)
        return [centres(hold.motion_at(time)) @ states_and_inputs for time in times]


class Responses:
    """Each array is indexed by signal, time and column. It holds a signal's distance from where it comes to rest.

    Column 0 is the response with all weights 0, and the others are what a unit of each weight adds. The grid has every
    sample of the basis's length, and then `density` times in each octave.
    """

    def __init__(self, loop: ShapedLoop, basis: Basis, density: int) -> None:
        self.loop, self.basis, self.density = loop, basis, density
        A, B, _, _ = loop.matrices
        channels = np.eye(B.shape[1])[:, list(basis.channels)]
        self._tail_reading = np.kron(channels, to_floats(basis.tail.reading))
        tail = np.kron(np.eye(len(basis.channels)), to_floats(basis.tail.A))
        self._dynamics = np.block([[A, B @ self._tail_reading], [np.zeros((len(tail), len(A))), tail]])
        self._reference = to_floats(basis.reference)[:, 0] @ np.eye(basis.reference.nrows, basis.rows)
        self._departures, self._tail_start = self._unit_departures()
        self._rest = np.linalg.solve(int(basis.discrete) * np.eye(len(A)) - A, B @ self._reference)
        self._lead_in, self._start = self._through_the_lead_in()

    def _unit_departures(self) -> tuple[Array, Array]:
        """Return the departures of the references by sample, reference and column, and the tails' initial states."""
        basis, order = self.basis, self.basis.tail.A.nrows
        departures = np.zeros((basis.length, len(self._reference), 1 + basis.size))
        start = np.zeros((len(basis.channels), order, 1 + basis.size))
        samples, free = np.arange(basis.length), np.arange(basis.tail.free)
        for index, (channel, source) in enumerate(zip(basis.channels, basis.sources, strict=True)):
            first = 1 + index * basis.per_channel
            unit = self._reference[source] * float(basis.channels[channel])
            departures[samples, channel, first + samples] = unit
            start[index, free, first + basis.length + free] = unit
            start[index, basis.tail.free :, 0] = -self._reference[channel]
        return departures, start.reshape(-1, 1 + basis.size)

    def _through_the_lead_in(self) -> tuple[list[Array], Array]:
        """Return the loop's state at each of the basis's samples, and that of the loop and the tails after them."""
        A, B, _, _ = self.loop.matrices
        state, states = np.zeros((len(A), 1 + self.basis.size)), []
        state[:, 0] = -self._rest
        for departure in self._departures:
            states.append(state)
            state = A @ state + B @ departure
        return states, np.vstack([state, self._tail_start])

    def _free_rows(self, rows: Array) -> tuple[Array, Array]:
        """Return the times after the lead-in, and by signal and time the rows that read it from the state then."""
        _, _, C, D = self.loop.matrices
        on_state = np.hstack([rows @ C, rows @ D @ self._tail_reading])
        spacing, change, end = self._grid
        times, moved = free_motion(change.T[None], on_state.T[None], spacing, self.density, end)
        return times, moved[0].transpose(2, 1, 0)

    @cached_property
    def _grid(self) -> tuple[float, Array, float]:
        """The first spacing, the change of the state over it, and the last time."""
        modes = np.concatenate([self.loop.poles, np.linalg.eigvals(to_floats(self.basis.tail.A))])
        exponents = self.loop.exponents(modes)
        end = _TIME_CONSTANTS / -exponents.real.max()
        if self.basis.discrete:
            return 1, self._dynamics - np.eye(len(self._dynamics)), end + len(self._dynamics)
        spacing = float(2 ** np.floor(np.log2(1 / np.abs(exponents).max() / self.density)))
        return spacing, transition_change(self._dynamics, spacing), end

    @cached_property
    def _free_times(self) -> Array:
        return self._free_rows(np.zeros((1, self.loop.exact.p)))[0]

    @cached_property
    def _sparse(self) -> slice:
        """Where a discrete grid skips samples. There each time's successor is taken too, for modes that alternate."""
        return slice(2 * self.density if self.basis.discrete else len(self._free_times), None)

    @cached_property
    def times(self) -> Array:
        """They are not in order: the successors come last."""
        later = np.concatenate([self._free_times, self._free_times[self._sparse] + 1])
        return np.concatenate([np.arange(self.basis.length), self.basis.length + later]).astype(float)

    def values(self, rows: Array, samples_later: int = 0) -> Array:
        """Return the signals that these rows read from (x; y; u), at each time or one sample after it."""
        _, _, C, D = self.loop.matrices
        free = self._free_rows(rows)[1]
        start = np.linalg.matrix_power(self._dynamics, samples_later) @ self._start
        pairs = zip(self._lead_in, self._departures, strict=True)
        lead_in = [(rows @ C @ state + rows @ D @ departure)[:, None] for state, departure in pairs]
        lead_in = [*lead_in, free[:, :1] @ self._start][samples_later : len(lead_in) + samples_later]
        return np.concatenate([*lead_in, free @ start, free[:, self._sparse] @ (self._dynamics @ start)], axis=1)

    def slopes(self, rows: Array) -> Array:
        """Return their derivatives, or their changes up to the next sample."""
        if self.basis.discrete:
            return self.values(rows, 1) - self.values(rows)
        # The loop starts at rest, so its first velocity is exactly B times the reference that it is given.
        given = self._tail_reading @ self._tail_start
        given[:, 0] += self._reference
        velocity = self._dynamics @ self._start
        velocity[: len(self._rest)] = self.loop.matrices[1] @ given
        return np.asarray(self._free_rows(rows)[1] @ velocity)

    def steady(self, position: int) -> fmpq:
        """Return where the signal at this position in (x; y; u) comes to rest."""
        return self.loop.steady(position, self.basis.reference)

    def selecting(self, positions: Sequence[int]) -> Array:
        """Return the rows that read these positions in (x; y; u)."""
        return np.eye(self.loop.exact.p)[list(positions)]
