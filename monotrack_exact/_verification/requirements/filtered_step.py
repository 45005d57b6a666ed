"""The exact signals of a loop behind a filter on its reference, in the step from rest.

A filter may keep hundreds of past samples, so the loop is not given states for them. Instead the transform of each
signal is that of the loop times that of the filtered reference. Dividing it out gives the first samples, and leaves a
sum of the loop's and the tail's modes for all later ones.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

from flint import arb, ctx, fmpq, fmpq_poly, fmpz

from ..._algebra.linear.matrix import Matrix, hstack, vstack
from ..._algebra.linear.rational import QQ
from ..._geometry.system import System
from ..._signals.positivity import is_ever_negative
from ..._signals.signal import Factors, S, Signal, expanded
from ..controller.reference_filter import ReferenceFilter
from ..loop.controller import LinearController
from ..response.motion import observed
from ..response.shapes import none_of
from ..response.step_metrics import settling_bound, unless_undecided
from .signal_limits import Extent, extent_of, signal_rows

_BITS = 192


def loop_from_reference(plant: System, feedback: LinearController) -> System:
    """Return the loop of a rational controller as a system from r to (x; y; u)."""
    F, G = (matrix.expand() for matrix in feedback.as_gain(plant))
    loop, inputs = plant.extended(feedback.order).with_feedback(F), range(plant.m)
    on_state = vstack(QQ.selector(loop.n, range(plant.n)).T, F.rows(inputs))
    on_reference = vstack(QQ.zeros(plant.n, G.ncols), G.rows(inputs))
    rows = signal_rows(plant)
    return System(loop.A, loop.B @ G, rows @ on_state, rows @ on_reference, plant.discrete)


def steady_gain(system: System) -> Matrix:
    """Return the matrix that takes a constant input to the outputs at which a stable system rests."""
    return system.D - system.C @ system.A.shifted(system.dc).divide(system.B)


@dataclass(frozen=True)
class Course:
    """A signal that starts with the samples `head` / `denominator`, and goes on as the `tail`, counted from 0 again.

    In continuous time there is no head. The samples are not in lowest terms, which would take longer than all else.
    """

    head: Sequence[fmpz]
    denominator: fmpz
    tail: Signal

    @property
    def start(self) -> fmpq:
        return fmpq(self.head[0], self.denominator) if self.head else self.tail.initial[0]

    @property
    def rest(self) -> fmpq:
        return self.tail.constant_term[0]

    @property
    def is_zero(self) -> bool:
        return not self.tail.order and not any(self.head)

    def is_at_most(self, level: fmpq, sign: int = 1) -> bool | None:
        """Whether `sign` times the signal is never above this level."""
        if any(sign * sample * level.q > level.p * self.denominator for sample in self.head):
            return False
        return none_of([is_ever_negative((self.tail * -sign).plus([level]))])

    def settling_time(self, band: fmpq) -> fmpq | None:
        """Return a close bound on the time from which it stays less than `band` from its limit. Samples are exact."""
        transient = self.tail.plus([-self.rest])
        later = unless_undecided(partial(settling_bound, transient, [band])) if transient.order else fmpq(0)
        if later is None:
            return None
        if later:
            return later + len(self.head)
        low, high = ((self.rest + side * band) * self.denominator for side in (-1, 1))
        return fmpq(max((k + 1 for k, sample in enumerate(self.head) if not low < sample < high), default=0))

    @cached_property
    def extent(self) -> Extent | None:
        found = extent_of(self.tail)
        if found is None or not self.head:
            return found
        with ctx.workprec(_BITS):
            least, greatest = (arb(end(self.head)) / self.denominator for end in (min, max))
            return Extent(found.least.min(least), found.greatest.max(greatest))


@dataclass(frozen=True, eq=False)
class FilteredStep:
    """The step to `reference` through a stable filter and a stable `loop`, which is a `loop_from_reference`."""

    loop: System
    reference_filter: ReferenceFilter
    reference: Matrix
    positions: tuple[int, ...]
    """Of the signals in (x; y; u) that will be asked for."""
    _courses: dict[tuple[int, bool], Course] = field(default_factory=dict, init=False, repr=False)

    def course(self, position: int, of_slope: bool = False) -> Course:
        """Return a signal or its slope. A discrete slope is the change since the sample before, and starts from 0."""
        if (position, of_slope) not in self._courses:
            self._courses[position, of_slope] = self._new_course(position, of_slope)
        return self._courses[position, of_slope]

    def _new_course(self, position: int, of_slope: bool) -> Course:
        numerator, factors = self._transforms[position]
        if not self.loop.discrete:
            signal = Signal((numerator,), factors, False) * 1  # which puts it in lowest terms
            return Course((), fmpz(1), signal.slope() if of_slope else signal)
        length = self.reference_filter.delays + sum(count for factor, count in factors if factor == S)
        lasting = [(factor, count) for factor, count in factors if factor != S]
        if of_slope:
            numerator, length = numerator * (S - 1), length + 1
        # The transform is Σ f(k) / s^(k + 1), so s^length times it has the first samples as its polynomial part.
        head, remainder = divmod(numerator, expanded(lasting))
        samples = head.numer()
        tail = Signal((remainder,), lasting, True) * 1
        return Course([samples[length - 1 - k] for k in range(length)], head.denom(), tail)

    @cached_property
    def _transforms(self) -> dict[int, tuple[fmpq_poly, Factors]]:
        """For each signal a numerator, and the factors of its denominator but for s to the power of the delays."""
        loop, at_rest = self.loop.with_outputs(self.positions), S - self.loop.dc
        references, reference_factors = self._filtered_references()
        used = [j for j, numerator in enumerate(references) if numerator]
        unit_steps = [_step_signals(loop, QQ.selector(loop.m, [j])) for j in used]
        transforms = {}
        for row, position in enumerate(self.positions):
            numerators, factors = _over_one_denominator([signals[row] for signals in unit_steps])
            # The loop's transfer function is the transform of its step, times s or s − 1.
            products = (own * at_rest * references[j] for own, j in zip(numerators, used, strict=True))
            transforms[position] = sum(products, fmpq_poly()), _product(factors, reference_factors)
        return transforms

    def _filtered_references(self) -> tuple[list[fmpq_poly], Factors]:
        """Return the numerators and the denominator of the transform of the filter's outputs, times s^delays."""
        taps, tail, discrete = self.reference_filter.taps, self.reference_filter.tail, self.loop.discrete
        unit = Signal((fmpq_poly([1]),), [(S - self.loop.dc, 1)], discrete)
        of_tail = _step_signals(tail, self.reference) if tail else [unit * 0] * self.loop.m
        (of_unit, *numerators), factors = _over_one_denominator([unit, *of_tail])
        oldest_first = hstack(*(tap @ self.reference for tap in reversed(taps))).tolist()
        return [fmpq_poly(row) * of_unit + own for row, own in zip(oldest_first, numerators, strict=True)], factors


def _step_signals(system: System, step: Matrix) -> list[Signal]:
    """Return the outputs of a system from rest under a constant input."""
    constant = QQ.from_rows([[0] * system.n + [system.dc]])
    dynamics = vstack(hstack(system.A, system.B @ step), constant)
    start = QQ.selector(system.n + 1, [system.n])
    return observed(hstack(system.C, system.D @ step), dynamics, start, system.discrete)


def _over_one_denominator(signals: Sequence[Signal]) -> tuple[list[fmpq_poly], Factors]:
    """Return the numerators of rational signals over their least common denominator, and its factors."""
    factors = [(factor, max(counts)) for factor, counts in _collected(signal.factors for signal in signals)]
    common = expanded(factors)
    return [signal.numerators[0] * (common // signal.denominator) for signal in signals], factors


def _product(first: Factors, second: Factors) -> Factors:
    return [(factor, sum(counts)) for factor, counts in _collected([first, second])]


def _collected(lists: Iterable[Factors]) -> list[tuple[fmpq_poly, list[int]]]:
    """Return each distinct factor with its multiplicities in the lists that have it."""
    found: dict[tuple[fmpq, ...], list[int]] = {}
    for factors in lists:
        for factor, count in factors:
            found.setdefault(tuple(factor.coeffs()), []).append(count)
    return [(fmpq_poly(list(coefficients)), counts) for coefficients, counts in found.items()]
