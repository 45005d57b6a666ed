"""Chooses a basis and a settling time for the programme, and has its proposals proved."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from flint import fmpq

from ..._algebra.floats import proposing
from ..._algebra.linear.matrix import Matrix, complement
from ..._algebra.numbers.decimals import round_significant
from ..._floats import Array
from ..._progress import stage
from ..._verification.controller.reference_filter import ReferenceFilter
from ..._verification.requirements.check import Requirements
from ..._verification.requirements.filter_check import FilterCheck
from ..._verification.requirements.inequalities import Inequality
from ..._verification.requirements.predictor import without_long_delay
from .basis import Basis, FilterTail, lag_block, laguerre_block, short_speed, zero_block
from .programme import Care, Programme
from .responses import Responses, ShapedLoop

_DISCRETE_CARE = Care(64, 1e-6, 1), Care(128, 3e-5, 0.6), Care(256, 1e-3, 0.3)
_CONTINUOUS_CARE = Care(64, 3e-4, 1), Care(128, 2e-3, 1), Care(256, 1e-2, 1)
"""Each is tried if the proof refutes the last proposal. A continuous signal can dip between any two times."""

_SLOWER = 1.5
"""How much slower the tail's slowest mode is than every other."""
_RUNG_RATIO, _MOST_RUNGS = 4, 4
"""The tail's own modes rise from the slowest towards the speed of the step, at least this far apart."""
_MOST_ZEROS = 3
_CANCELLED = 1e-5
"""A zero this near to a pole, relative to its distance from DC, is hidden, and so no obstacle."""
_UNCOUPLED = 1e-9
"""An output that makes no step, and moves less than this part of the largest, needs no help from its own reference."""

_MOST_WEIGHTS = 400
"""Samples times channels. The filter keeps each as a state, and the programme's work grows with their cube."""
_MOST_WEIGHTS_ON_RETRY = 128
"""A filter is lengthened beyond its first guess only up to these, since a longer one is seldom worth the wait."""
_LENGTHS = 4
"""A discrete search doubles the filter's length at most this often."""
_NEAR_ENOUGH = 1.08
"""A filter within this factor of the least time, plus a sample, is not worth lengthening."""
_WORTH_LENGTH = 0.97
"""A longer filter must gain 3%."""

_SPARE_ORDER = 6
"""A continuous filter has this many Laguerre functions beyond those that it takes to cancel the loop's poles."""
_MOST_ORDER = 24
_SMOOTHING = 0, 2, 4, 8, 16, 32
"""Further lags. With enough of them a loop with one output and no real unstable zero has a monotonic step."""
_SPEED_STEPS = 8
"""Doublings and halvings of the filter's speed, from that of the loop, within which the best is sought."""
_TIME_ACCURACY = 1.005


class FilterProposal(NamedTuple):
    """The lower the `merit` the better: it is a settling time, or the size of the inputs."""

    programme: Programme
    merit: float
    weights: Array | None = None


@dataclass
class FilterSearch:
    """Seeks the fastest filter, or with a required settling time the one whose inputs are least beside `input_sizes`.

    No filter settles before `least_samples`. Each of the `others` is a loop that must keep some inequalities too.
    """

    loop: ShapedLoop
    required: Requirements
    input_sizes: Sequence[fmpq]
    least_samples: int = 0
    others: list[tuple[ShapedLoop, list[Inequality]]] = field(default_factory=list)

    def proved(self) -> FilterCheck | None:
        """Return a filter that is proved to meet the requirements, or None if the search finds none."""
        for reference_filter in self._filters():
            check = FilterCheck(self.loop.model, self.loop.feedback, self._corrected(reference_filter), self.required)
            if check.unproved is None:
                return check
        return None

    def _corrected(self, found: ReferenceFilter) -> ReferenceFilter:
        if (correction := self.loop.correction) is None:
            return found
        tail = found.tail and replace(found.tail, C=correction @ found.tail.C)
        return ReferenceFilter(tuple(correction @ tap for tap in found.taps), tail)

    def _filters(self) -> Iterator[ReferenceFilter]:
        if self.loop.exact.discrete:
            for care in _DISCRETE_CARE:
                found = self._finished(self._discrete, care)
                if found is None:
                    return
                yield found
            return
        for lags in _SMOOTHING:
            for care in _CONTINUOUS_CARE:
                found = self._finished(partial(self._continuous, smoothing=lags), care)
                if found is None:
                    break
                yield found

    def _finished(self, propose: Callable[[Care], FilterProposal | None], care: Care) -> ReferenceFilter | None:
        with proposing():
            if (proposal := propose(care)) is None:
                return None
            programme, weights = proposal.programme, proposal.weights
            if self.required.settling_time is None:
                times = np.sort(programme.responses.times)
                for time in times[times >= proposal.merit][:2]:  # the first may be met only to the solver's tolerance
                    if smoothest := programme.smoothest(time):
                        weights = smoothest[0]
                        break
            return None if weights is None else programme.responses.basis.filter(weights)
        return None

    # One basis

    def _proposal(
        self, basis: Basis, care: Care, is_rough: bool = False, to_beat: float | None = None
    ) -> FilterProposal | None:
        """Return the best of a basis, or None if it cannot settle by the time `to_beat`.

        If it `is_rough`, the settling time is only that of the eager weights.
        """
        stage("Searching for a filter")
        programme = Programme(Responses(self.loop, basis, care.density), self.required, care)
        for loop, inequalities in self.others:
            programme.require(Responses(loop, basis, care.density), inequalities)
        times = np.sort(programme.responses.times)
        if self.required.settling_time is not None:
            found = programme.smoothest(times[times <= float(self.required.settling_time)][-1], self.input_sizes)
            return None if found is None else FilterProposal(programme, found[1], found[0])
        if to_beat is not None:
            times = times[(times >= self.least_samples) & (times <= to_beat)]
            if not len(times) or not programme.can_settle_by(times[-1]):
                return None
            return FilterProposal(programme, self._soonest(programme, times, times[-1]))
        weights = programme.eager()
        if weights is None:
            return None
        achieved = programme.settling_time(weights)
        if is_rough:
            return FilterProposal(programme, achieved, weights)
        return FilterProposal(
            programme, self._soonest(programme, times[times >= self.least_samples], achieved), weights
        )

    def _soonest(self, programme: Programme, times: Array, achieved: float) -> float:
        """Return the first of the times by which the programme can settle. The eager weights have `achieved` one."""
        too_soon, enough = -1, min(int(np.searchsorted(times, achieved)), len(times) - 1)
        while not programme.can_settle_by(times[enough]):  # between the samples it takes longer
            too_soon, enough = enough, 2 * enough - too_soon if too_soon >= 0 else enough + 1
            if enough >= len(times):
                return np.inf
        while enough - too_soon > 1 and (too_soon < 0 or times[enough] > _TIME_ACCURACY * times[too_soon]):
            stage("Searching for a filter")
            middle = (too_soon + enough) // 2
            if programme.can_settle_by(times[middle]):
                enough = middle
            else:
                too_soon = middle
        return float(times[enough])

    # The bases

    def _basis(self, channels: Mapping[int, fmpq], length: int, tail: FilterTail) -> Basis:
        return Basis(self.required.reference, self.loop.exact.m, channels, length, tail, self.loop.exact.discrete)

    def _discrete(self, care: Care) -> FilterProposal | None:
        """Return the best among filters of doubling length, the shortest of nearly equal ones."""
        time = int(self.required.settling_time or self.least_samples)
        order = self.loop.exact.n - len(self.loop.model.delay_states)
        length, most = max(time - self._dead_samples, 0) + order, _MOST_WEIGHTS // len(self._channels)
        best: FilterProposal | None = None
        for _ in range(_LENGTHS + 1):
            length = min(length, most)
            tail = FilterTail.of_blocks(self._slow_blocks(1 / length))
            basis = self._basis(self._channels, length, tail)
            found = self._proposal(basis, care, to_beat=None if best is None else _WORTH_LENGTH * best.merit)
            if found and (best is None or found.merit < _WORTH_LENGTH * best.merit):
                best = found
            elif best:
                break
            is_fastest = (
                best and not self.required.settling_time and best.merit <= _NEAR_ENOUGH * self.least_samples + 1
            )
            most = min(most, max(length, _MOST_WEIGHTS_ON_RETRY // len(self._channels)))
            if is_fastest or length == most:
                break
            achieved = 0 if best is None or self.required.settling_time else min(best.merit, most)
            length = max(2 * length, int(achieved) - self._dead_samples + order)
        return best

    @property
    def _dead_samples(self) -> int:
        """How long no output answers any input, as far as the chains of dead time tell."""
        system, states = self.loop.model.system, self.loop.model.delay_states

        def shortest(kind: str, count: int) -> int:
            return min(sum(state.kind == kind and state.signal == i for state in states) for i in range(count))

        return shortest("input", system.m) + shortest("output", system.p)

    def _continuous(self, care: Care, smoothing: int) -> FilterProposal | None:
        """Return the best among filters with this many further lags, by walking from the loop's own speed."""
        order = min(self.loop.exact.n + _SPARE_ORDER, _MOST_ORDER)
        must_not_jump = self.required.input_rate_limits is not None
        lags = smoothing + int(must_not_jump)
        time = self.required.settling_time
        own = float(np.exp(np.log(np.abs(self.loop.poles)).mean())) if time is None else (order + lags) / float(time)
        found: dict[float, FilterProposal | None] = {}

        def basis(octaves: float) -> Basis:
            speed = short_speed(own * 2**octaves)
            blocks = [laguerre_block(speed, order), *self._slow_blocks(float(speed) / order)]
            return self._basis(self._channels, 0, FilterTail.of_blocks(blocks, lags, speed))

        def merit(octaves: float) -> float:
            if octaves not in found:
                found[octaves] = self._proposal(basis(octaves), care, is_rough=True)
            proposal = found[octaves]
            return np.inf if proposal is None else proposal.merit

        outwards = sorted(range(-_SPEED_STEPS, _SPEED_STEPS + 1), key=abs)
        best: float | None = next((octaves for octaves in outwards if merit(octaves) < np.inf), None)
        if best is None:
            return None
        for stride in (1, -1, 0.5, -0.5):
            while abs(best + stride) <= _SPEED_STEPS and merit(best + stride) < merit(best):
                best += stride
        return found[best] if time is not None else self._proposal(basis(best), care)

    def _slow_blocks(self, speed: float) -> list[tuple[Matrix, Matrix]]:
        """Return the modes of a tail after a step of this speed: the loop's slow zeros, and a ladder of real modes."""
        loop, discrete = self.loop, self.loop.exact.discrete
        zeros = [zero for zero in self._obstacles if -loop.exponents(np.array(zero)).real < _RUNG_RATIO * speed]
        decays = -loop.exponents(np.array([*loop.poles, *zeros])).real
        slowest = min(decays.min(), speed) / _SLOWER
        rungs = int(np.clip(np.log(speed / slowest) / np.log(_RUNG_RATIO) + 1, 1, _MOST_RUNGS))
        ladder = np.geomspace(slowest, speed, rungs)
        return [*(zero_block(zero, discrete) for zero in zeros), *(lag_block(float(x), discrete) for x in ladder)]

    @cached_property
    def _obstacles(self) -> list[complex]:
        """The slowest stable zeros that the outputs show, one of each pair. They make landing exactly slow."""
        loop, found = self.loop, []
        for zero in sorted(loop.zeros, key=lambda zero: -loop.exponents(np.array(zero)).real):
            is_hidden = np.abs(loop.poles - zero).min() < _CANCELLED * abs(zero - loop.exact.dc)
            is_ringing = loop.exact.discrete and zero.real < 0
            if (
                loop.exponents(np.array(zero)).real < -_UNCOUPLED
                and zero.imag >= 0
                and not is_hidden
                and not is_ringing
            ):
                found.append(complex(zero))
        return found[:_MOST_ZEROS]

    @cached_property
    def _channels(self) -> dict[int, fmpq]:
        """The rows of the filter to shape, each with its unit: the references that matter, and the spare inputs."""
        system, largest = self.loop.model.system, max(map(abs, self.required.reference.entries()))
        channels = dict.fromkeys(self._references_to_shape(), fmpq(1))
        if system.m > system.p:
            steering = without_long_delay(self.loop.model).structure.steering_inputs
            for i in complement(steering, system.m):
                channels[system.p + i] = round_significant(self.input_sizes[i] / largest, 1)
        return channels

    def _references_to_shape(self) -> Sequence[int]:
        """Return those that make a step, and the others too if their outputs would move."""
        reference, system = self.required.reference, self.loop.model.system
        moving = [j for j in range(system.p) if reference[j, 0]]
        still = [system.n + j for j in range(system.p) if j not in moving]
        if not still or system.m > system.p:
            return range(system.p)
        probe = self._basis(dict.fromkeys(moving, fmpq(1)), 0, FilterTail.of_blocks([lag_block(1, system.discrete)]))
        responses = Responses(self.loop, probe, _DISCRETE_CARE[0].density)
        drift = np.abs(responses.values(responses.selecting(still))).max()
        return moving if drift < _UNCOUPLED * float(max(map(abs, reference.entries()))) else range(system.p)
