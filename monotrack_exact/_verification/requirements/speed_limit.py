"""The proof that no controller of any kind settles a discrete plant in time. It is Farkas's lemma.

Every signal is an affine function of the inputs so far. So is any sum, with weights that are not negative, of what the
requirements say of single samples. If that sum is violated for all inputs within their limits, then no sequence of
inputs meets the requirements, whatever produces it. The weights are a witness only, and need not be accurate.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

from flint import fmpq, fmpq_mat, fmpz, fmpz_mat

from ..._algebra.linear.matrix import Matrix, hstack, vstack
from ..._algebra.linear.rational import QQ
from ..._geometry.system import System
from .check import Requirements
from .inequalities import Inequality, lasting_inequalities, output_steps, settling_inequalities
from .signal_limits import signal_rows

MOST_SAMPLES = 10_000
"""The latest sample that a witness may speak of."""


@dataclass(frozen=True)
class SpeedLimit:
    """The claim that no controller settles in fewer than `samples`, with its witness.

    Each of the `weights` is a position in `witness_inequalities`, a sample, and the weight of that inequality there.
    """

    samples: int
    weights: tuple[tuple[int, int, fmpq], ...] = ()


def has_speed_limit(system: System, required: Requirements) -> bool:
    """Whether this proof applies: time is discrete, the inputs are limited, and some output makes a step."""
    return system.discrete and required.input_limits is not None and any(output_steps(system, required))


def witness_inequalities(system: System, required: Requirements) -> list[Inequality]:
    """Return the inequalities that a witness can weigh. The limits of the inputs bound the sum instead."""
    lasting = [each for each in lasting_inequalities(system, required) if each.requirement != "input_limits"]
    return settling_inequalities(system, required) + lasting


def values_before_step(system: System, required: Requirements) -> Matrix:
    """Return (x; y; u) just before the step, from which the first slopes are counted."""
    return signal_rows(system) @ vstack(required.x0, QQ.zeros(system.m, 1))


def is_proved(limit: SpeedLimit, system: System, required: Requirements) -> bool:
    """Whether the witness shows that no inputs within their limits meet the requirements and settle a sample sooner."""
    if limit.samples <= 0:
        return limit.samples == 0
    if not has_speed_limit(system, required):
        return False
    inequalities, before = witness_inequalities(system, required), values_before_step(system, required)
    on_signals: dict[int, dict[int, fmpq]] = defaultdict(lambda: defaultdict(fmpq))
    allowed = fmpq(0)
    for index, sample, weight in limit.weights:
        if weight < 0 or not 0 <= index < len(inequalities) or not 0 <= sample <= MOST_SAMPLES:
            return False
        inequality = inequalities[index]
        if inequality.requirement == "settling_time" and sample < limit.samples - 1:
            return False
        allowed += weight * inequality.level
        on_signals[sample][inequality.position] += weight * inequality.sign
        if inequality.of_slope and sample:
            on_signals[sample - 1][inequality.position] -= weight * inequality.sign
        elif inequality.of_slope:
            allowed += weight * inequality.sign * before[inequality.position, 0]
    return bool(on_signals) and bool(_least_sum(on_signals, system, required) > allowed)


def _least_sum(on_signals: dict[int, dict[int, fmpq]], system: System, required: Requirements) -> fmpq:
    """Return the least that Σ on_signals[k][i] · signal i at sample k can be, over all inputs within their limits.

    Going back in time, the row `costate` is what the samples from k on make of x[k]. All is kept in integers, over a
    `denominator` that grows with each sample, because cancelling the fractions would take far longer than the rest.
    """
    n, samples = system.n, max(on_signals) + 1
    rows = signal_rows(system)
    weights = QQ.sparse(samples, rows.nrows, {(k, i): x for k, own in on_signals.items() for i, x in own.items()})
    direct, denominator = _in_integers(weights @ rows)
    step, step_denominator = _in_integers(hstack(system.A, system.B))
    limits, limit_denominator = _in_integers(QQ.from_rows(required.input_limits or ()))
    costate, least, growth = [fmpz(0)] * n, fmpz(0), fmpz(1)
    for own in reversed(direct.tolist()):
        growth *= step_denominator
        later = (fmpz_mat(1, n, costate) * step).entries()
        total = [now * growth + then for now, then in zip(own, later, strict=True)]
        costate, on_inputs = total[:n], total[n:]
        ends = zip(on_inputs, limits.tolist(), strict=True)
        least = least * step_denominator + sum(min(x * low, x * high) for x, (low, high) in ends)
    from_start = sum((x * weight for x, weight in zip(required.x0.entries(), costate, strict=True)), fmpq(0))
    return (fmpq(least, limit_denominator) + from_start) / (denominator * growth)


def _in_integers(matrix: Matrix) -> tuple[fmpz_mat, fmpz]:
    numerators, denominator = fmpq_mat(*matrix.shape, matrix.entries()).numer_denom()
    return numerators, denominator
