"""Judges a gain with symbols, as an identity in them.

The loop at a sample point shows how many modes each output has at least, and where to pivot. That it has no more is
then checked in the symbols. All this is done modulo the rational subspace that the gain hides whatever their values.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from random import Random

from flint import fmpq

from .._algebra.functions import RationalFunction
from .._algebra.krylov import unobservable
from .._algebra.matrix import Matrix, Scalar, vstack
from .._algebra.rational import QQ
from .._algebra.subspace import Subspace
from .._errors import InputError, Undecided
from .._geometry.system import System
from .._progress import stage
from .judgement import Judgement, OutputVerdict, all_of, judge, krylov_rows
from .stability import is_stable
from .symbolic_gain import THETA, Conditions, Factored, SymbolicGain, factored

MAX_SYMBOLIC_ORDER = 16
"""The most hidden modes whose characteristic polynomial is computed in symbols."""

_RATE_NAME = re.compile(r"(?:lambda|lam|l|λ)_?([1-9]\d{0,3})(?:_\d+)?")


@dataclass(frozen=True)
class Mismatch:
    """`residual` is the output's row of C + DF times Π (A + BF − λI) over `rates`. It should vanish, and does not."""

    output: int
    rates: tuple[RationalFunction, ...]
    residual: Matrix


@dataclass(frozen=True)
class IdentityCheck:
    """`judgement` holds for all admissible `rates` and all values of the other symbols, wherever F is defined.

    Its counterexample is one at `point`. A verdict of None is true exactly where the `conditions` hold, if any are
    given. `repaired` is a gain near in form that has no `mismatches`.
    """

    gain: SymbolicGain
    judgement: Judgement
    rates: tuple[str, ...]
    conditions: tuple[tuple[RationalFunction, bool], ...]
    mismatches: tuple[Mismatch, ...]
    repaired: Matrix | None
    point: dict[str, fmpq]


def check_identity(system: System, gain: SymbolicGain) -> IdentityCheck:
    stage("Checking the identity in the symbols")
    if any(gain.vanishes(gain.field.quotient(x.denominator, gain.field.ring.constant(1))) for x in gain.F.entries()):
        raise InputError("an entry of the gain divides by zero")
    for point in _points(gain.symbols, system.discrete):
        with suppress(ZeroDivisionError):  # the point is a pole, or special
            return _Loop(system, gain, point).checked()
    raise Undecided("No values of the symbols were found at which the gain is defined and has its usual modes.")


def _points(symbols: Sequence[str], discrete: bool) -> Iterator[dict[str, fmpq]]:
    """Admissible rates, short at first."""
    for attempt in range(8):
        size = 4**attempt * (len(symbols) + 4)
        draws = Random(attempt).sample(range(1, size), len(symbols))
        yield {name: fmpq(k, size) if discrete else fmpq(-k) for name, k in zip(symbols, draws, strict=True)}


@dataclass(frozen=True)
class _Loop:
    system: System
    gain: SymbolicGain
    point: dict[str, fmpq]

    def checked(self) -> IdentityCheck:
        system, gain = self.system, self.gain
        sampled = judge(system, self._at_point(gain.F))
        rows = [
            krylov_rows(self._output.row(j), self._dynamics, (o.count or 0) + 1) for j, o in enumerate(sampled.outputs)
        ]
        visible = [factored(gain, self._minimal_polynomial(own), self.point) for own in rows]
        hidden = self._hidden_polynomial(vstack(*(own.rows(range(own.nrows - 1)) for own in rows)))
        polynomials = visible if hidden is None else [*visible, hidden]
        rates = tuple(name for name in gain.symbols if any(name in each.symbols for each in polynomials))
        conditions = Conditions(gain, frozenset(rates), system.discrete)
        always = is_stable(self._always_hidden.restrict(self._frozen.A), system.region)
        stable = all_of([always, None if hidden is None else True, *map(conditions.stable, polynomials)])
        intended = [self._intended_rates(j, own) for j, own in enumerate(visible)]
        residuals = [self._residual(j, own) for j, own in enumerate(intended)]
        mismatches = [Mismatch(j, intended[j], row) for j, row in enumerate(residuals) if row is not None]
        outputs = []
        for own, at_point, residual in zip(visible, sampled.outputs, residuals, strict=True):
            single = at_point.count == 0 or (at_point.count == 1 and conditions.admissible(own))
            monotonic = single if residual is None else False
            example = at_point.counterexample if monotonic is False else None
            outputs.append(OutputVerdict(at_point.count, own.roots(gain.field), monotonic, example))
        kept = () if hidden is None else tuple(conditions.open)
        judgement = Judgement(stable, tuple(outputs))
        return IdentityCheck(gain, judgement, rates, kept, tuple(mismatches), self._repaired(mismatches), self.point)

    def _at_point(self, matrix: Matrix) -> Matrix:
        return self.gain.numbers.matrix(*matrix.shape, [self.gain.at(x, self.point) for x in matrix.entries()])

    def _vanishes(self, matrix: Matrix) -> bool:
        return all(map(self.gain.vanishes, matrix.entries()))

    @cached_property
    def _frozen_gain(self) -> Matrix:
        """F at the point, with any rational in place of θ."""
        values = {**self.point, THETA: sum(self.point.values(), fmpq(1, 7))}
        return QQ.matrix(*self.gain.F.shape, [x.at(values) for x in self.gain.F.entries()])

    @cached_property
    def _frozen(self) -> System:
        return self.system.with_feedback(self._frozen_gain)

    @cached_property
    def _always_hidden(self) -> Subspace:
        """The largest invariant subspace that no output sees and on which F is constant."""
        coefficients: list[list[Scalar]] = []
        for row in (self.gain.F - self._frozen_gain).tolist():
            common = self.gain.field.ring.constant(1)
            for x in row:
                common *= x.denominator / common.gcd(x.denominator)
            terms = [(x.numerator * (common / x.denominator)).to_dict() for x in row]
            coefficients += [[own.get(monomial, 0) for own in terms] for monomial in sorted(set().union(*terms))]
        varying = QQ.from_rows(coefficients, self.system.n).rref()[0]
        return unobservable(vstack(varying, self._frozen.C), self._frozen.A)

    @cached_property
    def _dynamics(self) -> Matrix:
        space, system = self._always_hidden, self.system
        return space.on_quotient(system.A) + space.equations @ system.B @ self.gain.F.columns(space.pivots)

    @cached_property
    def _output(self) -> Matrix:
        pivots = self._always_hidden.pivots
        return self.system.C.columns(pivots) + self.system.D @ self.gain.F.columns(pivots)

    def _combination(self, basis: Matrix, rows: Matrix) -> Matrix:
        """Return X with X · basis = rows, for a basis that is independent at the point."""
        pivots = self._at_point(basis).pivots()
        weights = basis.columns(pivots).T.divide(rows.columns(pivots).T).T
        if not self._vanishes(weights @ basis - rows):
            raise ZeroDivisionError("the rank drops at this point")
        return weights

    def _minimal_polynomial(self, rows: Matrix) -> list[Scalar]:
        count = rows.nrows - 1
        return [*(-self._combination(rows.rows(range(count)), rows.row(count))).entries(), 1]

    def _hidden_polynomial(self, seen: Matrix) -> Factored | None:
        """The characteristic polynomial on the kernel of `seen`, unless that is too large."""
        basis = seen.rows(self._at_point(seen).T.pivots())
        if basis.ncols - basis.nrows > MAX_SYMBOLIC_ORDER:
            return None
        if basis.ncols == basis.nrows:
            return Factored((), (), ())
        self._combination(basis, seen)
        pivots = self._at_point(basis).pivots()
        dynamics = Subspace(basis.columns(pivots).divide(basis), pivots).restrict(self._dynamics)
        return factored(self.gain, dynamics.charpoly(), self.point)

    def _intended_rates(self, j: int, own: Factored) -> tuple[RationalFunction, ...]:
        """The symbols named after the output. Without any, one rate that suits it best, if it has several modes."""
        gain, row = self.gain, self._output.row(j)
        matches = [(name, int(match[1])) for name in gain.symbols if (match := _RATE_NAME.fullmatch(name))]
        named = tuple(gain.field.symbol(name) for name, index in matches if index == j + 1)
        if named and all(index <= self.system.p for _, index in matches):
            return named
        modes = len(own.symbols) + sum(len(factor) - 1 for factor in (*own.constant, *own.varying))
        if modes <= max(1, len(own.symbols)):
            return ()
        row, following = (x @ self._always_hidden.equations for x in (row, row @ self._dynamics))
        ratios = [g / h for h, g in zip(row.entries(), following.entries(), strict=True) if not gain.vanishes(h)]
        candidates = [*map(gain.field.symbol, own.symbols), *ratios]
        return (max(candidates, key=lambda rate: sum(map(gain.vanishes, (following - row * rate).entries()))),)

    def _residual(self, j: int, rates: Sequence[RationalFunction]) -> Matrix | None:
        row = self._output.row(j)
        for rate in rates:
            row = row @ self._dynamics - row * rate
        if not rates or self._vanishes(row):
            return None
        entries = (row @ self._always_hidden.equations).entries()
        return self.gain.field.matrix(1, self.system.n, [0 if self.gain.vanishes(x) else x for x in entries])

    def _repaired(self, mismatches: Sequence[Mismatch]) -> Matrix | None:
        """Without D, and for one rate each, the identity is linear in F: C B ΔF must cancel the residuals."""
        system = self.system
        if not mismatches or not system.D.is_zero() or any(len(each.rates) > 1 for each in mismatches):
            return None
        residuals = vstack(*(each.residual for each in mismatches))
        change = (system.C @ system.B).solve(residuals.spread_rows([each.output for each in mismatches], system.p))
        return None if change is None else self.gain.F - change
