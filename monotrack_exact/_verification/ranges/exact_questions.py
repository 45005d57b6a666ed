"""Stability and shape of a loop whose entries are rational functions of the parameters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from flint import ctx, fmpq_mpoly

from ..._algebra.boxes.pieces import Box, Point, Work, inner_point
from ..._algebra.functions.rational_functions import RationalFunction
from ..._algebra.numbers.real_line import bounds
from ..._algebra.numbers.roots import Root, irreducible_factors
from ..._algebra.numbers.stability_region import Region
from ..._errors import Undecided
from ..._signals.positivity import is_ever_negative
from ..._signals.signal import Signal
from ..response.cones import Goal
from ..response.shapes import all_of
from .critical import Polynomials, SignTest, distinct_factors
from .enclosed_signal import Known
from .line import sample_near, sign_at_root
from .plane import settled
from .question import Provided, Question
from .sign_rules import ParametricSignal
from .transient import MODEL_BITS, cost_of_sign, sign_on_box
from .varied_loop import ClosedStep, LowOrderModels, OutputStep

_MOST_EXACT_SAMPLES = 6
_MOST_SAMPLE_DEGREE = {1: 120, 2: 16}
"""By the number of parameters: the degree up to which a discrete signal's sample is computed as a polynomial."""


class ExactStability(Question):
    """None of the `divisors` is zero, and every root of a polynomial in s, or in z, is stable.

    No root crosses the boundary inside a cell, so one sample settles each.
    """

    is_algebraic = fails_where_critical = True

    def __init__(
        self, polynomial: fmpq_mpoly, discrete: bool, divisors: Sequence[RationalFunction], work: Work
    ) -> None:
        super().__init__(work)
        self.ring = ring = Polynomials(len(divisors[0].field.names))
        self.polynomial = polynomial / ring.content(polynomial)
        self._region = Region.DISC if discrete else Region.HALF_PLANE
        undefined = [ring.lifted(divisor.numerator) for divisor in divisors]
        self.critical = distinct_factors([*undefined, *ring.crossings(self.polynomial, discrete)])

    @staticmethod
    def of_loop(step: ClosedStep, divisors: Sequence[RationalFunction], work: Work) -> ExactStability:
        """Return the question whether a loop is defined and stable."""
        ring, system = Polynomials(len(divisors[0].field.names)), step.system
        polynomial = ring.pencil_determinant(system.A.shifted(-system.dc), system.n, work)
        return ExactStability(polynomial, system.discrete, divisors, work)

    def on_cell(self, sample: Point) -> bool:
        return self._region.holds_all_roots(self.ring.at(self.polynomial, sample))

    def at_root(self, value: Root, beside: Sequence[bool | None]) -> bool:
        if any(sign_at_root(polynomial, value) == 0 for polynomial in self.critical):
            return False
        return self.on_cell((sample_near(value, self.critical),))


@dataclass(frozen=True)
class _Output:
    """What the shape asks of one output that moves: that `signal` is never negative, nor the polynomial `jump`.

    `size` vanishes where the output ends as it began. It must then be `still`: those polynomials must all vanish.
    If `stronger` is never negative, neither is `signal`.
    """

    size: fmpq_mpoly
    still: Sequence[fmpq_mpoly]
    signal: ParametricSignal
    jump: fmpq_mpoly
    stronger: ParametricSignal | None


class ExactShape(Question):
    """The loop is stable, and every output's step has the shape."""

    def __init__(self, step: ClosedStep, divisors: Sequence[RationalFunction], goal: Goal, work: Work) -> None:
        super().__init__(work)
        self._stability = ExactStability.of_loop(step, divisors, work)
        self._ring, self._goal, self._discrete = self._stability.ring, goal, step.system.discrete
        self._models = LowOrderModels(self._ring.size, work)
        self._rules: dict[tuple[int, Point], bool | Known | None] = {}
        self._tests: dict[str, SignTest] = {}
        about_dc = self._ring.with_s(self._stability.polynomial, self._ring.s + step.system.dc)
        characteristic = self._ring.monic(about_dc, divisors[0].field)
        moving = [output for output in step.outputs(characteristic) if any(output.slope)]
        self._outputs = [self._output(output) for output in moving if output.size]
        # An output that always ends as it began has no shape, unless it does not move at all.
        self._returning = [self._numerators(output.slope) for output in moving if not output.size]
        found = [*self._stability.critical, *(still[-1] for still in self._returning)]
        for output in self._outputs:
            found += [output.size, output.jump, *output.signal.critical]
            if output.stronger:
                found += output.stronger.critical
        self.critical = distinct_factors(found)

    def _numerators(self, values: Sequence[RationalFunction]) -> list[fmpq_mpoly]:
        return [self._ring.lifted(value.numerator) for value in values if value]

    def _output(self, step: OutputStep) -> _Output:
        ring = self._ring
        below, scale_below = ring.in_s(step.characteristic)

        def signal(numerator: Sequence[RationalFunction]) -> ParametricSignal:
            above, scale_above = ring.in_s([c * step.size for c in numerator])
            return ParametricSignal(ring, above * scale_below, below * scale_above, self._discrete)

        forwards = step.jump * step.size
        jump = ring.lifted(forwards.numerator * forwards.denominator)
        size, still, slope = ring.lifted(step.size.numerator), self._numerators(step.slope), signal(step.slope)
        if self._goal == "monotonic":
            return _Output(size, still, slope, jump, None)
        return _Output(size, still, signal(step.remaining), ring.ring.constant(0), slope)

    def on_cell(self, sample: Point) -> bool | None:
        if self._returning or not self._stability.on_cell(sample):
            return False
        rules = (self._by_rules(j, sample) for j in range(len(self._outputs)))
        return all_of([found if isinstance(found, bool) else None for found in rules])

    def _by_rules(self, index: int, sample: Point) -> bool | Known | None:
        if (index, sample) not in self._rules:
            output = self._outputs[index]
            found = self._ring.value(output.jump, sample) >= 0 and output.signal.by_rules(sample)
            if not isinstance(found, bool) and output.stronger and output.stronger.by_rules(sample) is True:
                found = True
            self._rules[index, sample] = found
        return self._rules[index, sample]

    def on_part(self, box: Box, sample: Point) -> bool | Provided | None:
        conditions: list[fmpq_mpoly] = []
        is_open = False
        for j, output in enumerate(self._outputs):
            known = self._by_rules(j, sample)
            if not isinstance(known, bool):
                found = self._sign(output.signal, box, sample, known)
                if found is False:
                    return False
                is_open |= found is None
                if isinstance(found, Provided):
                    conditions += found.polynomials
        if is_open:
            return None
        return Provided(tuple(conditions)) if conditions else True

    def _sign(self, signal: ParametricSignal, box: Box, sample: Point, known: Known | None) -> bool | Provided | None:
        """Return whether the signal is never negative. A few discrete samples that are in doubt become a condition."""
        self.work.spend(cost_of_sign(signal.order, len(box)))
        with ctx.workprec(MODEL_BITS):
            found = sign_on_box(signal.enclosed(box, sample, self._models), known)
        doubtful = found.doubtful_samples
        if not 0 < len(doubtful) <= _MOST_EXACT_SAMPLES:
            return found.never_negative
        degree = max(signal.denominator.degrees()[: len(box)])
        if doubtful[-1] * degree > _MOST_SAMPLE_DEGREE[len(box)]:
            return None
        return Provided(tuple(signal.moments(doubtful)))

    def across_cells(self, box: Box) -> bool | None:
        sample = inner_point(box)
        is_stable = self._stability.on_cell(sample) if self._keep_signs(self._stability.critical, box) else None
        if is_stable is False:
            return False
        verdicts: list[bool | None] = [is_stable]
        if self._returning:
            return False if any(self._keep_signs(still[-1:], box) for still in self._returning) else None
        for output in self._outputs:
            verdicts.append(self._output_across_cells(output, box, sample))
            if verdicts[-1] is False:
                return False
        return all_of(verdicts)

    def _output_across_cells(self, output: _Output, box: Box, sample: Point) -> bool | None:
        """A "no" is right only where the loop is stable, and elsewhere there is no shape anyway."""
        jump = self._ring.value(output.jump, sample) >= 0 if self._keep_signs([output.jump], box) else None
        if jump is False:
            return False
        if not self._keep_signs([output.size, *output.signal.sign_changes], box):
            return None
        found = self._sign(output.signal, box, sample, None)
        return all_of([jump, settled(found, box, sample) if isinstance(found, Provided) else found])

    def _keep_signs(self, polynomials: Sequence[fmpq_mpoly], box: Box) -> bool:
        for polynomial in polynomials:
            if not polynomial.is_constant():
                key = str(polynomial)
                if key not in self._tests:
                    self._tests[key] = SignTest(polynomial)
                if not self._tests[key].keeps_sign(box):
                    return False
        return True

    def at_root(self, value: Root, beside: Sequence[bool | None]) -> bool | None:
        def vanish(polynomials: Sequence[fmpq_mpoly]) -> bool:
            return not any(sign_at_root(polynomial, value) for polynomial in polynomials)

        if not self._stability.at_root(value, beside) or not all(map(vanish, self._returning)):
            return False
        if any(vanish([output.size]) and not vanish(output.still) for output in self._outputs):
            return False
        if True in beside:
            return True  # a limit of signals that are never negative is such a signal
        if any(sign_at_root(output.jump, value) < 0 for output in self._outputs):
            return False
        outputs = [output for output in self._outputs if not vanish(output.still)]
        return all_of([self._at(output.signal, value) for output in outputs])

    def _at(self, signal: ParametricSignal, value: Root) -> bool | None:
        """Return whether a signal that is not zero at this value is never negative there."""
        if value.rational is not None:
            numerator, denominator = signal.at((value.rational,))
            common = numerator.gcd(denominator)
            exact = Signal((numerator / common,), irreducible_factors(denominator / common), self._discrete)
            fault = is_ever_negative(exact)
            return None if fault is None else not fault
        try:
            found = self._sign(signal, (bounds(value),), (sample_near(value, signal.sign_changes),), None)
        except Undecided:
            return None
        if isinstance(found, Provided):
            return all(sign_at_root(polynomial, value) >= 0 for polynomial in found.polynomials)
        return found
