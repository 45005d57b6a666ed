"""Judges a gain with symbols, as an identity in them.

The loop at a sample point shows how many modes each output has at least, and where to pivot. That it has no more is
then checked in the symbols. All this is done modulo the rational subspace that the gain hides whatever their values.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from random import Random
from typing import TypeAlias

from flint import fmpq

from ..._algebra.functions.expression import Expression
from ..._algebra.functions.formula_field import cleared, matrix_at
from ..._algebra.functions.rational_functions import RationalFunction
from ..._algebra.functions.root_functions import polynomial_in
from ..._algebra.linear.krylov import unobservable
from ..._algebra.linear.matrix import Matrix, Scalar, vstack
from ..._algebra.linear.rational import QQ
from ..._algebra.linear.subspace import Subspace
from ..._errors import InputError, Undecided
from ..._geometry.system import System
from ..._progress import stage
from ..loop.stability import is_stable
from ..response.shapes import all_of
from .judgement import Judgement, OutputVerdict, judge, krylov_rows, stabilises
from .symbolic_gain import Conditions, Split, SymbolicGain, split

MAX_VISIBLE_ORDER = 4
MAX_HIDDEN_ORDER = 16
"""The highest degrees of the polynomials of one output, and of the hidden modes, that are computed in symbols."""

_ATTEMPTS = 8
"""Of sample points. Special points lie on a hypersurface, so even a second attempt is rare."""
_SPREAD = 4
"""The factor by which the range of the sample values grows with each attempt."""
_UNLIKELY_OFFSET = fmpq(1, 7)
"""Keeps the stand-in for a named root clear of the sample values and their simple combinations."""

_MOST_STABILITY_WORK = 200_000
"""The points that are tried for a stable loop, times the cube of its order."""
_FEWEST_TRIES, _MOST_TRIES = 4, 300
_SIZES = tuple(map(fmpq, ("1", "2", "3", "5", "10", "20", "50", "100", "1000", "1/2", "1/5", "1/10", "1/100")))
"""Of the values that are tried. They are short, since the user will type them."""
_FACTORS = tuple(map(fmpq, ("1/2", "4/5", "9/10", "11/10", "3/2", "2")))
"""By which a plant's parameter is moved from its nominal value."""

Claim: TypeAlias = tuple[tuple[Expression, ...], ...]
"""The modes that each output is claimed to have, as formulas in the gain's symbols."""

_RATE_NAME = re.compile(r"(?:lambda|lam|l|λ)_?([1-9]\d{0,3})(?:_\d+)?")
_POLE_NAME = re.compile(r"(lambda|lam|l|λ|mu|μ|pole|p)[_\d]*")
"""A hidden mode is taken to be stable only if its name says that it is a pole to be chosen."""


@dataclass(frozen=True)
class Mismatch:
    """`residual` is the output's row of C + DF times Π (A + BF − λI) over `rates`. It should vanish, and does not."""

    output: int
    rates: tuple[RationalFunction, ...]
    residual: Matrix


@dataclass(frozen=True)
class IdentityCheck:
    """`judgement` holds for all admissible `rates` and all values of the other symbols, wherever F is defined.

    Its counterexample is one at `point`, where F is `sample`. The loop `is_stable_at_point` unless a search for such a
    point failed. An open verdict is true exactly where the `conditions` hold, if any are given.
    `repaired` is F with the entries changed that remove the `mismatches`.
    `parameters` are those of the plant that the identity covers. The verdict on stability is for their nominal values,
    and holds at others exactly where the `parameter_conditions` do.
    """

    gain: SymbolicGain
    judgement: Judgement
    rates: tuple[str, ...]
    conditions: tuple[tuple[RationalFunction, bool], ...]
    mismatches: tuple[Mismatch, ...]
    repaired: Matrix | None
    point: dict[str, fmpq]
    sample: Matrix
    parameters: tuple[str, ...] = ()
    parameter_conditions: tuple[tuple[RationalFunction, bool], ...] = ()
    is_stable_at_point: bool = True


def check_identity(
    system: System, gain: SymbolicGain, parameters: Mapping[str, fmpq] | None = None, claim: Claim | None = None
) -> IdentityCheck:
    """Return the verdict on a gain with symbols: on the `claim`, or without one on global monotonicity.

    `parameters` gives the nominal values of the symbols that are no rates, whatever their names.
    """
    stage("Checking the identity in the symbols")
    parameters = parameters or {}
    if any(gain.field.vanishes(polynomial_in(gain.field, x.denominator)) for x in gain.F.entries()):
        raise InputError("an entry of the gain divides by zero")
    for point in _points(gain.field.symbols, system.discrete, parameters):
        with suppress(ZeroDivisionError):  # the point is a pole, or special
            loop = _SymbolicLoop(system, gain, point, frozenset(parameters), claim)
            return _at_a_stable_point(loop, loop.checked(), parameters)
    raise Undecided("No values of the symbols were found at which the gain is defined and has its usual modes.")


def claim_in_names(symbols: Sequence[str], outputs: int) -> Claim | None:
    """Return the claim that names such as lambda2_1 and lambda2_2 make, if they give some output several modes."""
    indices = {name: int(match[1]) for name in symbols if (match := _RATE_NAME.fullmatch(name))}
    claim = tuple(tuple(Expression.name(name) for name in indices if indices[name] == j + 1) for j in range(outputs))
    has_several = any(len(own) > 1 for own in claim)
    return claim if has_several and all(index <= outputs for index in indices.values()) else None


def _at_a_stable_point(loop: _SymbolicLoop, check: IdentityCheck, parameters: Mapping[str, fmpq]) -> IdentityCheck:
    """Return the check with its counterexample at values that make the loop stable, if a search finds any.

    Nobody would use the gain at other values, so a counterexample there convinces nobody.
    """
    system, judgement = loop.system, check.judgement
    if judgement.counterexample is None or judgement.stable is False or stabilises(system, check.sample):
        return check
    tries = min(max(_MOST_STABILITY_WORK // system.n**3, _FEWEST_TRIES), _MOST_TRIES)
    for attempt in range(tries):
        moved = replace(loop, point=_likely_point(check, parameters, system.discrete, attempt))
        with suppress(ZeroDivisionError):  # the point is a pole, or special
            if stabilises(system, moved.sample):
                found = moved.checked()
                if found.judgement.counterexample and found.judgement.passes == judgement.passes:
                    return found
    return replace(check, is_stable_at_point=False)


def _likely_point(
    check: IdentityCheck, parameters: Mapping[str, fmpq], discrete: bool, attempt: int
) -> dict[str, fmpq]:
    """Return short random values: admissible ones for rates, of either sign for gains, and near nominal parameters."""
    random, point = Random(attempt), {}
    for name in check.point:
        size = random.choice(_SIZES)
        if name in parameters:
            point[name] = (parameters[name] or fmpq(1)) * random.choice(_FACTORS)
        elif name in check.rates or _RATE_NAME.fullmatch(name):
            point[name] = size / (1 + size) if discrete else -size
        else:  # gains mostly share one sign, so two attempts in three give them that
            point[name] = size * (1, -1, random.choice((1, -1)))[attempt % 3]
    return point


def _points(symbols: Sequence[str], discrete: bool, parameters: Mapping[str, fmpq]) -> Iterator[dict[str, fmpq]]:
    """Yield admissible rates, short at first. Parameters start at their nominal values, and then are multiples."""
    for attempt in range(_ATTEMPTS):
        size = _SPREAD**attempt * (len(symbols) + _SPREAD)
        draws = Random(attempt).sample(range(1, size), len(symbols))
        point = {name: fmpq(k, size) if discrete else fmpq(-k) for name, k in zip(symbols, draws, strict=True)}
        for position, (name, nominal) in enumerate(parameters.items(), start=1):
            point[name] = nominal + (nominal or 1) * attempt**position * position
        yield point


@dataclass(frozen=True)
class _SymbolicLoop:
    """The loop under a gain with symbols, and a sample `point` that guides the algebra."""

    system: System
    gain: SymbolicGain
    point: dict[str, fmpq]
    parameters: frozenset[str]
    claim: Claim | None = None

    @cached_property
    def sample(self) -> Matrix:
        return self._at_point(self.gain.F)

    def checked(self) -> IdentityCheck:
        sample = self.sample
        sampled = judge(self.system, sample).outputs
        visible = [self._minimal_polynomial(j, output) for j, output in enumerate(sampled)]
        hidden = None if None in visible else self._hidden_polynomial([output.count or 0 for output in sampled])
        rates = self._rate_symbols(visible, hidden)
        conditions = Conditions(self.gain.field, frozenset(rates), self.system.discrete)
        stable = self._stable(visible, hidden, conditions)
        outputs, mismatches = [], []
        for j, (polynomial, at_point) in enumerate(zip(visible, sampled, strict=True)):
            mismatch = self._mismatch(j, at_point.count or 0, polynomial)
            if self.claim is None:
                outputs.append(self._output_verdict(at_point, polynomial, mismatch, conditions))
            else:
                outputs.append(self._verdict_on_claim(j, at_point, polynomial, mismatch, conditions))
            if mismatch:
                mismatches.append(mismatch)
        judgement = Judgement(stable, tuple(outputs))
        still_open = tuple(conditions.open) if hidden and judgement.passes is None else ()
        repaired = self._repaired(mismatches)
        return IdentityCheck(self.gain, judgement, rates, still_open, tuple(mismatches), repaired, self.point, sample)

    def _rate_symbols(self, visible: Sequence[Split | None], hidden: Split | None) -> tuple[str, ...]:
        """Return the symbols that are taken to be admissible rates: the outputs' modes, and hidden ones so named."""
        assumed = {name for polynomial in visible if polynomial for name in polynomial.symbols}
        if hidden:
            assumed.update(filter(_POLE_NAME.fullmatch, hidden.symbols))
        return tuple(name for name in self.gain.field.symbols if name in assumed - self.parameters)

    def _stable(self, visible: Sequence[Split | None], hidden: Split | None, conditions: Conditions) -> bool | None:
        """Whether all the modes are stable. A polynomial is None if it was too large to compute."""
        verdicts: list[bool | None] = [is_stable(self._always_hidden.restrict(self._frozen.A), self.system.region)]
        verdicts += [conditions.stable(polynomial) if polynomial else None for polynomial in (*visible, hidden)]
        return all_of(verdicts)

    def _mismatch(self, j: int, count: int, polynomial: Split | None) -> Mismatch | None:
        """Return what is left of the output's row by the rates that it was meant to have, unless nothing is."""
        intended = self._intended_rates(j, count, polynomial) if self.claim is None else self._claimed_rates(j)
        if not intended:
            return None
        residual = self._residual(j, intended)
        if self._vanishes(residual):
            return None
        field = self.gain.field
        entries = [0 if field.vanishes(x) else x for x in (residual @ self._always_hidden.equations).entries()]
        return Mismatch(j, intended, field.matrix(1, self.system.n, entries))

    def _output_verdict(
        self, at_point: OutputVerdict, polynomial: Split | None, mismatch: Mismatch | None, conditions: Conditions
    ) -> OutputVerdict:
        count = at_point.count or 0
        monotonic: bool | None = count == 0
        if count == 1 and polynomial:
            monotonic = conditions.admissible(polynomial)
        if mismatch:
            monotonic = False
        is_count_proved = polynomial is not None or count == self._dynamics.nrows
        return OutputVerdict(
            count if is_count_proved else None,
            polynomial.roots(self.gain.field) if polynomial else None,
            monotonic,
            at_point.counterexample if monotonic is False else None,
        )

    def _verdict_on_claim(
        self,
        j: int,
        at_point: OutputVerdict,
        polynomial: Split | None,
        mismatch: Mismatch | None,
        conditions: Conditions,
    ) -> OutputVerdict:
        claimed = self._claimed_rates(j)
        verdict = self._output_verdict(at_point, polynomial, None, conditions)
        if mismatch is None and claimed and at_point.count == len(claimed):  # it has no more than at the point
            verdict = replace(verdict, count=at_point.count)
        return verdict.against(claimed, self._vanishes(self._residual(j, claimed)))

    def _claimed_rates(self, j: int) -> tuple[RationalFunction, ...]:
        assert self.claim is not None
        field = self.gain.field
        symbols = {name: field.symbol(name) for name in field.symbols}
        return tuple(field(rate.evaluate(symbols)) for rate in self.claim[j])

    def _at_point(self, matrix: Matrix) -> Matrix:
        return matrix_at(matrix.over(self.gain.field), self.point, self.gain.field.root)

    def _vanishes(self, matrix: Matrix) -> bool:
        return all(map(self.gain.field.vanishes, matrix.entries()))

    @cached_property
    def _frozen_gain(self) -> Matrix:
        """F at the point, with any rational in place of θ."""
        other = sum(self.point.values(), _UNLIKELY_OFFSET)
        return matrix_at(self.gain.F, dict.fromkeys(self.gain.field.names, other) | self.point)

    @cached_property
    def _frozen(self) -> System:
        return self.system.with_feedback(self._frozen_gain)

    @cached_property
    def _always_hidden(self) -> Subspace:
        """The largest invariant subspace that no output sees and on which F is constant."""
        coefficients: list[list[Scalar]] = []
        for row in (self.gain.F - self._frozen_gain).tolist():
            terms = [numerator.to_dict() for numerator in cleared(row, self.gain.field)[0]]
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

    def _minimal_polynomial(self, j: int, sampled: OutputVerdict) -> Split | None:
        """Return the polynomial of the output's modes, or None if it is too large. It is quick if they are symbols."""
        count, names = sampled.count or 0, {value: name for name, value in self.point.items()}
        symbols = sorted(names[mode.rational] for mode in sampled.modes or () if mode.rational in names)
        if len(symbols) == count and self._vanishes(self._residual(j, [*map(self.gain.field.symbol, symbols)])):
            return Split(tuple(symbols), (), ())
        if count > MAX_VISIBLE_ORDER:
            return None
        rows = krylov_rows(self._output.row(j), self._dynamics, count + 1)
        weights = self._combination(rows.rows(range(count)), rows.row(count))
        return split(self.gain.field, [*(-weights).entries(), 1], self.point)

    def _hidden_polynomial(self, counts: Sequence[int]) -> Split | None:
        """Return the characteristic polynomial on the states that no output sees, unless that is too large."""
        seen = vstack(*(krylov_rows(self._output.row(j), self._dynamics, count) for j, count in enumerate(counts)))
        basis = seen.rows(self._at_point(seen).T.pivots())
        if basis.ncols - basis.nrows > MAX_HIDDEN_ORDER:
            return None
        if basis.ncols == basis.nrows:
            return Split((), (), ())
        self._combination(basis, seen)
        pivots = self._at_point(basis).pivots()
        dynamics = Subspace(basis.columns(pivots).divide(basis), pivots).restrict(self._dynamics)
        return split(self.gain.field, dynamics.charpoly(), self.point)

    def _intended_rates(self, j: int, count: int, own: Split | None) -> tuple[RationalFunction, ...]:
        """Return the symbols named after the output, or else, if it has several modes, the rate that suits it best."""
        gain, row = self.gain, self._output.row(j)
        free = [name for name in gain.field.symbols if name not in self.parameters]
        matches = [(name, int(match[1])) for name in free if (match := _RATE_NAME.fullmatch(name))]
        named = tuple(gain.field.symbol(name) for name, index in matches if index == j + 1)
        if named and all(index <= self.system.p for _, index in matches):
            return named
        if count <= 1 or (own and count == len(own.symbols)):
            return ()
        row, following = (x @ self._always_hidden.equations for x in (row, row @ self._dynamics))
        ratios = [g / h for h, g in zip(row.entries(), following.entries(), strict=True) if not gain.field.vanishes(h)]
        candidates = [*map(gain.field.symbol, gain.field.symbols), *ratios]
        return (max(candidates, key=lambda rate: sum(map(gain.field.vanishes, (following - row * rate).entries()))),)

    def _residual(self, j: int, rates: Sequence[RationalFunction]) -> Matrix:
        row = self._output.row(j)
        for rate in rates:
            row = row @ self._dynamics - row * rate
        return row

    def _repaired(self, mismatches: Sequence[Mismatch]) -> Matrix | None:
        """Return F changed so that the mismatches vanish, if that is a linear problem with a solution.

        It is linear without D, and for one rate each: C B ΔF must cancel the residuals.
        """
        system = self.system
        if not mismatches or not system.D.is_zero() or any(len(each.rates) > 1 for each in mismatches):
            return None
        residuals = vstack(*(each.residual for each in mismatches))
        change = (system.C @ system.B).solve(residuals.spread_rows([each.output for each in mismatches], system.p))
        return None if change is None else self.gain.F - change
