"""Finds the time that no controller beats. A linear programme proposes the witness, which is then checked exactly."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from flint import fmpq
from scipy import optimize, sparse

from ..._algebra.floats import proposing, to_floats
from ..._algebra.numbers.decimals import from_float
from ..._floats import Array
from ..._geometry.system import System
from ..._progress import stage
from ..._verification.requirements.check import Requirements
from ..._verification.requirements.signal_limits import signal_rows
from ..._verification.requirements.speed_limit import (
    MOST_SAMPLES,
    SpeedLimit,
    is_proved,
    values_before_step,
    witness_inequalities,
)

_MOST_WORK = 60_000
"""Samples times the entries of A and B that are not 0, in one programme. The bound stops growing there."""
_MOST_SETTLING = 600
"""Samples. The simplex method takes a step for each, however small the plant is."""
_FEWEST_AFTER = 8
"""The requirements are followed past the settling time by half as long again, and by at least this many samples."""
_DESIGN_TIMES, _MOST_AFTER = 3, 200
"""If a design is known, they are followed for this multiple of its settling time, but at most so many samples."""
_LEAST_VIOLATION = 1e-8
"""As a part of the step. Less than this is within the solver's tolerance."""
_SLOPE_GIVE = 0.01
"""A slope may be violated only this much as far as a value, since its violations add up over the samples."""
_MOST_ITERATIONS = 20_000


def least_time(system: System, required: Requirements, achieved: int | None = None) -> SpeedLimit:
    """Return the greatest bound that could be proved. Some design is known to settle by the sample `achieved`.

    An output can be held for a while by inputs that slowly run away. Following the requirements for several times as
    long as the design takes rules that out, so such a design makes the bound closer.
    """
    found: dict[int, SpeedLimit] = {}
    with proposing():
        programme = _Programme(system, required, _DESIGN_TIMES * (achieved or 0))
        possible = min(programme.longest, MOST_SAMPLES if achieved is None else achieved)
        impossible = -1
        while possible - impossible > 1:
            # Short programmes are cheap, so go up by doubling before halving.
            sample = min(2 * impossible + _FEWEST_AFTER, (impossible + possible) // 2)
            stage("Finding the limit of speed")
            if witness := programme.witness(sample):
                impossible, found[sample] = sample, witness
            else:
                possible = sample
        for limit in _weaker_and_weaker(programme, impossible, found):
            if is_proved(limit, system, required):
                return limit
    return SpeedLimit(0)


def is_too_soon(system: System, required: Requirements, sample: int, achieved: int | None = None) -> bool:
    """Whether it is proved that no controller settles by this sample. `achieved` is as in `least_time`."""
    with proposing():
        programme = _Programme(system, required, _DESIGN_TIMES * (achieved or 0))
        witness = programme.witness(sample) if sample < programme.longest else None
        return witness is not None and is_proved(witness, system, required)
    return False


def _weaker_and_weaker(programme: _Programme, sample: int, found: dict[int, SpeedLimit]) -> Iterator[SpeedLimit]:
    """Yield the witness for this sample, and then for earlier ones, which have more room for the solver's errors."""
    retreat = 1
    while sample >= 0:
        if witness := found.get(sample) or programme.witness(sample):
            yield witness
        sample, retreat = sample - retreat, 2 * retreat


class _Programme:
    """Minimises the greatest violation of the requirements, over the inputs and the states at every sample.

    The states stay as variables, since eliminating them makes an unstable plant's programme badly conditioned.
    """

    def __init__(self, system: System, required: Requirements, after: int) -> None:
        """The requirements are followed for at least the samples `after` the settling time, if that is affordable."""
        self.n, self.m = system.n, system.m
        self.inequalities = witness_inequalities(system, required)
        A, B, x0 = to_floats(system.A), to_floats(system.B), to_floats(required.x0)[:, 0]
        limits = np.array(required.input_limits, dtype=float)
        inputs = np.abs(limits).max(axis=1)
        states = _state_sizes(A, B * inputs, x0)
        sizes = np.concatenate([states, inputs])
        self.step = sparse.csr_array(np.hstack([A, B]) * sizes / states[:, None])
        self.x0, self.limits = x0 / states, limits / inputs[:, None]
        self.rows = to_floats(signal_rows(system)) * sizes
        self.before = to_floats(values_before_step(system, required))[:, 0]
        self.longest = min(_MOST_WORK // max(self.step.nnz, 1), _MOST_SETTLING)
        self.after = max(min(after, _MOST_AFTER, self.longest // 2), _FEWEST_AFTER)

    def witness(self, settling: int) -> SpeedLimit | None:
        """Return an unchecked witness that no controller settles by this sample, if floating point sees one."""
        n, count = self.n, settling + max(settling // 2, self.after)
        matrix, levels, labels = self._inequalities(settling, count)
        now, following = sparse.eye(count - 1, count), sparse.eye(count - 1, count, k=1)
        motion = sparse.kron(now, self.step) - sparse.kron(following, sparse.eye(n, n + self.m))
        bounds = np.tile(np.vstack([np.tile([-np.inf, np.inf], (n, 1)), self.limits]), (count, 1))
        bounds[:n] = self.x0[:, None]
        result = optimize.linprog(
            np.append(np.zeros(len(bounds)), 1),
            A_ub=matrix,
            b_ub=levels,
            A_eq=sparse.hstack([motion, sparse.csr_array((motion.shape[0], 1))]),
            b_eq=np.zeros(motion.shape[0]),
            bounds=np.vstack([bounds, [0, np.inf]]),
            method="highs-ds",
            options={"maxiter": _MOST_ITERATIONS},
        )
        if not result.success or result.fun < _LEAST_VIOLATION:
            return None
        weights: list[tuple[int, int, fmpq]] = []
        for (index, sample), multiplier in zip(labels, -result.ineqlin.marginals, strict=True):
            if multiplier > 0:
                weights.append((index, sample, from_float(float(multiplier / float(self.inequalities[index].size)))))
        return SpeedLimit(settling + 1, tuple(weights))

    def _inequalities(self, settling: int, count: int) -> tuple[sparse.csr_array, Array, list[tuple[int, int]]]:
        """Return their matrix, whose last column is for the violation, their levels, and which and when each is."""
        blocks, levels, labels = [], [], []
        for index, inequality in enumerate(self.inequalities):
            first = settling if inequality.requirement == "settling_time" else 0
            scale = inequality.sign / float(inequality.size)
            in_time = sparse.eye(count - first, count, k=first)
            level = np.full(count - first, float(inequality.level / inequality.size))
            give = 1.0
            if inequality.of_slope:
                in_time, give = in_time - sparse.eye(count, k=-1), _SLOPE_GIVE
                level[0] += scale * self.before[inequality.position]
            on_signals = sparse.kron(in_time, sparse.csr_array(scale * self.rows[[inequality.position]]))
            blocks.append(sparse.hstack([on_signals, np.full((len(level), 1), -give)]))
            levels.append(level)
            labels += [(index, sample) for sample in range(first, count)]
        return sparse.vstack(blocks).tocsr(), np.concatenate(levels), labels


def _state_sizes(A: Array, B: Array, x0: Array) -> Array:
    """Return about how large each state gets, from x0 or from inputs of size 1 that are held for a few samples."""
    sizes, moved = np.abs(x0), np.zeros_like(B)
    for _ in range(len(A) + _FEWEST_AFTER):
        moved = A @ moved + B
        sizes = np.maximum(sizes, np.abs(moved).max(axis=1))
    return np.where(sizes > 0, sizes, 1)
