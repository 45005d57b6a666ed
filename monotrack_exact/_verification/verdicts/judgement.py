"""Judges any real gain on any plant: its stability, the modes of each output, and a counterexample.

Output j has as many modes as the rows h, h (A + BF), h (A + BF)², … have rank, where h is its row of C + DF.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from flint import acb_mat, ctx, fmpq, fmpq_poly

from ..._algebra.linear.krylov import reachable
from ..._algebra.linear.matrix import Matrix, Scalar, vstack
from ..._algebra.linear.rational import QQ, height_bits
from ..._algebra.named_roots.product_form import ProductForm, RealMatrix
from ..._algebra.numbers.algebraic import as_rational, as_root, sign
from ..._algebra.numbers.balls import certified_pivots, refine
from ..._algebra.numbers.roots import all_roots
from ..._errors import ProofFailed, Undecided
from ..._geometry.system import System
from ..._progress import stage
from ..loop.closed_loop import ClosedLoop
from ..loop.controller import closed_loop
from ..loop.enclosures import MOST_LOOP_BITS, LoopBalls, loop_balls, row_of, stability_in_balls
from ..loop.stability import has_stable_roots
from ..proofs.certificate import Rates, is_admissible
from ..response.shapes import all_of
from .counterexample import NonMonotonicStart, largest_position, leaving_state, leaving_state_in_balls

MOST_LISTED_MODES = 24
_SHORT_STATE_BITS = 256
_SORTING_DIGITS = 20


@dataclass(frozen=True)
class OutputVerdict:
    """`modes` are Roots, or functions of a gain's symbols, with repeats. None is unknown, or too many to list.

    If the output is claimed to have certain modes, those are its `claim`, and `is_as_claimed` is the verdict on that.
    """

    count: int | None
    modes: tuple[Scalar, ...] | None
    monotonic: bool | None
    counterexample: NonMonotonicStart | None = None
    claim: tuple[Scalar, ...] | None = None
    is_as_claimed: bool | None = None

    @property
    def passes(self) -> bool | None:
        """Whether it has the claimed modes, or without a claim, whether it is monotonic from every state."""
        return self.monotonic if self.claim is None else self.is_as_claimed

    def against(self, claim: tuple[Scalar, ...], has_no_others: bool | None) -> OutputVerdict:
        """Return the verdict with a claim, given whether the output's modes are all among the claimed ones.

        An error that is zero for all time meets the claim of any one rate, as it meets that request in a design.
        """
        if self.count is None:
            has_them_all = None
        else:
            has_them_all = self.count == len(claim) or (self.count == 0 and len(claim) == 1)
        return replace(self, claim=claim, is_as_claimed=all_of([has_no_others, has_them_all]))


@dataclass(frozen=True)
class Judgement:
    """A verdict that could not be proved is None."""

    stable: bool | None
    outputs: tuple[OutputVerdict, ...]

    @property
    def monotonic(self) -> bool | None:
        return all_of([self.stable, *(output.monotonic for output in self.outputs)])

    @property
    def has_claim(self) -> bool:
        return any(output.claim is not None for output in self.outputs)

    @property
    def passes(self) -> bool | None:
        """Whether the loop is stable and every output passes."""
        return all_of([self.stable, *(output.passes for output in self.outputs)])

    @property
    def counterexample(self) -> NonMonotonicStart | None:
        """The plainest one: an error that leaves zero, and does so most steeply."""
        found = [output.counterexample for output in self.outputs if output.counterexample]
        order = ("leaves", "grazes", "grows", "alternates")
        return min(found, key=lambda example: (order.index(example.kind), -example.size), default=None)

    def design_rates(self, discrete: bool) -> Rates | None:
        """The rates of a gain without symbols, if it is a design: stable, with rational and admissible modes only."""
        if not self.stable or any(output.modes is None for output in self.outputs):
            return None
        rates = tuple(tuple(mode.rational for mode in output.modes or ()) for output in self.outputs)
        return rates if all(x is not None and is_admissible(x, discrete) for own in rates for x in own) else None


def judge(system: System, F: RealMatrix, rates: Rates | None = None) -> Judgement:
    """Return whether the loop under u = F x is stable, the modes of each output, and whether those are the `rates`."""
    loop = _loop(system, F)
    outputs = []
    for j in range(system.p):
        stage("Counting the modes", j, system.p)
        verdict = loop.verdict(j)
        outputs.append(verdict if rates is None else verdict.against(rates[j], loop.has_only(j, rates[j])))
    return Judgement(loop.stable(), tuple(outputs))


def passes(system: System, F: RealMatrix) -> bool:
    """Whether F is proved globally monotonic. It stops at the first output that is not."""
    loop = _loop(system, F)
    return all(loop.verdict(j).monotonic for j in range(system.p)) and bool(loop.stable())


def stabilises(system: System, F: RealMatrix) -> bool:
    """Whether the loop is proved stable."""
    return bool(_loop(system, F).stable())


def krylov_rows(row: Matrix, dynamics: Matrix, count: int) -> Matrix:
    """Stack h, h A, … to `count` rows."""
    rows = [row]
    while len(rows) < count:
        rows.append(rows[-1] @ dynamics)
    return vstack(*rows).rows(range(count))


def _loop(system: System, F: RealMatrix) -> _RationalLoop | _IrrationalLoop:
    if isinstance(F, ProductForm) or F.field.is_rational:
        with suppress(ProofFailed):  # a product form that was made for another plant
            loop = closed_loop(system, F)
            return _RationalLoop(loop, loop.dynamics)
    return _IrrationalLoop(system, F)


@dataclass(frozen=True)
class _RationalLoop:
    loop: ClosedLoop
    dynamics: Matrix

    def stable(self) -> bool:
        return self.loop.stable

    def has_only(self, j: int, rates: Sequence[fmpq]) -> bool | None:
        """Whether the output has no other modes than these."""
        return _is_annihilated(self.loop.output.row(j), self.dynamics, rates)

    def verdict(self, j: int) -> OutputVerdict:
        row, discrete = self.loop.output.row(j), self.loop.system.discrete
        if row.is_zero():
            return OutputVerdict(0, (), True)
        following = row @ self.dynamics
        example = leaving_state(j, row, following)
        if example.size:
            count = reachable(self.dynamics.T, row.T).dimension
            verdict = OutputVerdict(count, _modes(row, self.dynamics, count), False, example)
        else:
            pivot = largest_position(row)
            verdict = _single_mode(j, following[0, pivot] / row[0, pivot], pivot, row.ncols, discrete)
        if (found := verdict.counterexample) and isinstance(F := self.loop.F, ProductForm):
            found = replace(found, state=F.V @ found.state)
            if found.kind == "leaves" and height_bits(found.state) > _SHORT_STATE_BITS:  # too long to type
                found = _proved_leaving_state(self.loop.system, F, j)
            return replace(verdict, counterexample=found)
        return verdict


@dataclass(frozen=True)
class _IrrationalLoop:
    """Balls prove whatever is an inequality. The rest takes the gain's number field, if that is within the limit."""

    system: System
    F: RealMatrix

    @cached_property
    def _exact(self) -> System | None:
        with suppress(Undecided):
            return self.system.with_feedback(self.F.expand())
        return None

    @cached_property
    def _balls(self) -> LoopBalls:
        with ctx.workprec(MOST_LOOP_BITS):
            return loop_balls(self.system, self.F)

    def stable(self) -> bool | None:
        stage("Proving stability")
        verdict = stability_in_balls(self.system, self.F)
        if verdict is None and self._exact:
            return has_stable_roots(self._exact.A.charpoly(), self.system.region)
        return verdict

    def has_only(self, j: int, rates: Sequence[fmpq]) -> bool | None:
        """Whether the output has no other modes than these."""
        with ctx.workprec(MOST_LOOP_BITS):
            row = row_of(self._balls.output, j)
            for rate in rates:
                row = row * self._balls.dynamics - row * rate
            if not all(entry.contains(0) for entry in row.entries()):
                return False
        return None if self._exact is None else _is_annihilated(self._exact.C.row(j), self._exact.A, rates)

    def verdict(self, j: int) -> OutputVerdict:
        n = self.system.n
        at_least = self._proved_rank(j)
        if at_least == n > 1:
            return OutputVerdict(n, None, False, _proved_leaving_state(self.system, self.F, j))
        if (exact := self._exact) is None:
            if at_least > 1:
                return OutputVerdict(None, None, False, _proved_leaving_state(self.system, self.F, j))
            return OutputVerdict(None, None, None)
        return self._exact_verdict(exact, j, at_least)

    def _exact_verdict(self, exact: System, j: int, at_least: int) -> OutputVerdict:
        """Return the verdict from the closed loop in its number field, for an output with `at_least` so many modes."""
        n, discrete, row = self.system.n, self.system.discrete, exact.C.row(j)
        if row.is_zero():
            return OutputVerdict(0, (), True)
        count, pivot = max(at_least, 1), row.pivots()[0]
        while count < n and krylov_rows(row, exact.A, count + 1).rank() > count:
            count += 1
        if count == 1:
            return _single_mode(j, (row @ exact.A)[0, pivot] / row[0, pivot], pivot, n, discrete)
        ratios = [as_rational(x) for x in (row * (1 / row[0, pivot])).entries()]
        direction = None if None in ratios else QQ.matrix(1, n, ratios)
        example = _proved_leaving_state(self.system, self.F, j, direction)
        return OutputVerdict(count, _modes(row, exact.A, count), False, example)

    def _proved_rank(self, j: int) -> int:
        """Return a number of modes that balls prove the output to have at least."""
        with ctx.workprec(MOST_LOOP_BITS):
            rows = [row_of(self._balls.output, j)]
            while len(rows) < self.system.n:
                rows.append(rows[-1] * self._balls.dynamics)
            return len(certified_pivots(acb_mat([row.entries() for row in rows]).transpose())[0])


def _is_annihilated(row: Matrix, dynamics: Matrix, rates: Sequence[fmpq]) -> bool:
    """Whether the row times the product of A − λI over the rates is zero."""
    for rate in rates:
        row = row @ dynamics - row * rate
    return row.is_zero()


def _proved_leaving_state(system: System, F: RealMatrix, j: int, direction: Matrix | None = None) -> NonMonotonicStart:
    """Return a counterexample for an output with several modes. `direction` is a rational multiple of its row."""
    known = system.C.row(j) if system.D.row(j).is_zero() else direction

    def attempt() -> NonMonotonicStart | None:
        dynamics, output = loop_balls(system, F)
        row = row_of(output, j)
        return leaving_state_in_balls(j, row, row * dynamics, known, system.discrete)

    return refine(attempt, "find a counterexample")


def _single_mode(output: int, rate: Scalar, pivot: int, size: int, discrete: bool) -> OutputVerdict:
    """Return the verdict on an output with one mode, whose row is not zero at `pivot`.

    An error that merely stays where it is has no counterexample.
    """
    excess = sign(rate - 1 if discrete else rate)
    alternates = discrete and sign(rate) < 0
    example = None
    if excess > 0 or alternates:
        example = NonMonotonicStart(
            output, QQ.selector(size, [pivot]), "alternates" if alternates else "grows", fmpq(0)
        )
    return OutputVerdict(1, (as_root(rate),), excess < 0 and not alternates, example)


def _modes(row: Matrix, dynamics: Matrix, count: int) -> tuple[Scalar, ...] | None:
    """Return the roots of the row's minimal polynomial, which has degree `count`, if it is rational and short."""
    if count > MOST_LISTED_MODES:
        return None
    rows = krylov_rows(row, dynamics, count + 1)
    coefficients: list[Scalar] = [
        as_rational(-c) for c in rows.rows(range(count)).T.divide(rows.row(count).T).entries()
    ]
    if None in coefficients:
        return None
    roots = [root for root, times in all_roots(fmpq_poly([*coefficients, 1])) for _ in range(times)]
    return tuple(sorted(roots, key=lambda root: root.rounded(_SORTING_DIGITS), reverse=True))
