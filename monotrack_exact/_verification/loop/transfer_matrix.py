"""A compensator as it was written, by its transfer functions or by its matrices, with entries that may be formulas.

A transfer matrix is realised over the field of its parameters. The realisation is minimal, so that two channels that
share an integrator do not leave an idle one behind, which would count as an unstable pole. But a factor that was
written in both a numerator and its denominator stays, as a hidden mode, since stability is internal.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import chain
from typing import NamedTuple, TypeAlias

from flint import fmpq, fmpq_mpoly

from ..._algebra.functions.expression import Expression, NotRational
from ..._algebra.functions.rational_functions import RationalFunction, RationalFunctions
from ..._algebra.linear.krylov import unobservable
from ..._algebra.linear.matrix import Field, Matrix, Scalar, hstack, vstack
from ..._algebra.linear.rational import QQ
from ..._errors import InputError
from ..._geometry.system import System
from ..._limits import MAX_STATES

Entry: TypeAlias = fmpq | Expression
Table: TypeAlias = tuple[tuple[Entry, ...], ...]

_VARIABLE = "variable #"
"""Stands for s or z. No parameter can have this name."""


def table_of(rows: Iterable[Iterable[Entry]]) -> Table:
    return tuple(tuple(row) for row in rows)


@dataclass(frozen=True)
class Realisation:
    """The system C (sI − A)⁻¹ B + D + E s. `E` is empty if it has no ideal derivative."""

    A: Table
    B: Table
    C: Table
    D: Table
    E: Table = ()

    @property
    def shape(self) -> tuple[int, int]:
        """Its outputs and its inputs."""
        return len(self.D), len(self.D[0])

    @property
    def is_static(self) -> bool:
        return not self.A and not self.E

    def entries(self) -> dict[tuple[str, int, int], Entry]:
        """Return each entry by its matrix's letter, its row and its column."""
        tables = {letter: getattr(self, letter) for letter in "ABCDE"}
        return {
            (letter, i, j): entry
            for letter, table in tables.items()
            for i, row in enumerate(table)
            for j, entry in enumerate(row)
        }

    def mapped(self, convert: Callable[[Entry], Entry]) -> Realisation:
        tables = self.A, self.B, self.C, self.D, self.E
        return Realisation(*(table_of(map(convert, row) for row in table) for table in tables))

    def realised(self, discrete: bool) -> Realisation:
        return self


class TransferFunction(NamedTuple):
    """The coefficients of the numerator and of the denominator, highest power first."""

    num: tuple[Entry, ...]
    den: tuple[Entry, ...]


@dataclass(frozen=True)
class TransferMatrix:
    """A transfer function for each output, by rows, and each input. Nothing is cancelled in them."""

    rows: tuple[tuple[TransferFunction, ...], ...]

    @property
    def shape(self) -> tuple[int, int]:
        """Its outputs and its inputs."""
        return len(self.rows), len(self.rows[0])

    @property
    def is_static(self) -> bool:
        return all(len(function.num) <= 1 and len(function.den) <= 1 for function in chain(*self.rows))

    def entries(self) -> dict[tuple[str, int, int], Entry]:
        """Return each coefficient by "num" or "den", its function's position row by row, and its own position."""
        return {
            (key, position, k): entry
            for position, function in enumerate(chain(*self.rows))
            for key, coefficients in function._asdict().items()
            for k, entry in enumerate(coefficients)
        }

    def mapped(self, convert: Callable[[Entry], Entry]) -> TransferMatrix:
        def converted(function: TransferFunction) -> TransferFunction:
            return TransferFunction(tuple(map(convert, function.num)), tuple(map(convert, function.den)))

        return TransferMatrix(tuple(tuple(map(converted, row)) for row in self.rows))

    def realised(self, discrete: bool) -> Realisation:
        """Return matrices with these transfer functions, for all but special values of the parameters."""
        algebra = _Algebra([entry for entry in self.entries().values() if isinstance(entry, Expression)])
        written = [[algebra.fraction(function) for function in row] for row in self.rows]
        functions = [[above / below for above, below in row] for row in written]
        _check_degrees(functions, discrete)
        system, E = _smallest_form(algebra, functions)
        system = _with_hidden_modes(algebra, system, _written_twice(algebra, chain(*written), discrete))
        A, B, C, D = (algebra.table(matrix) for matrix in (system.A, system.B, system.C, system.D))
        return Realisation(A, B, C, D, () if E.is_zero() else algebra.table(E))


class _Algebra:
    """Rational `functions` of s and the parameters, and the field of their `coefficients`.

    A formula that is not rational in the parameters, such as sqrt(k), counts as one more parameter.
    """

    def __init__(self, formulas: Sequence[Expression]) -> None:
        names = sorted({name for formula in formulas for name in formula.names} - {"pi"})
        self._meanings = {name: Expression.name(name) for name in names}
        self._stand_ins: dict[Expression, str] = {}
        plain = RationalFunctions((_VARIABLE, *names))
        for formula in formulas:
            try:
                formula.evaluate({name: plain.symbol(name) for name in names})
            except NotRational:
                self._meanings[self._stand_ins.setdefault(formula, f"formula #{len(self._stand_ins)}")] = formula
        self.functions = RationalFunctions((_VARIABLE, *self._meanings))
        self.coefficients: Field = RationalFunctions(tuple(self._meanings)) if self._meanings else QQ

    def fraction(self, function: TransferFunction) -> tuple[RationalFunction, RationalFunction]:
        """Return the numerator and the denominator."""
        s = self.functions.symbol(_VARIABLE)
        above, below = (reduce(lambda total, x: total * s + self._value(x), part, s * 0) for part in function)
        if not below:
            raise InputError("a transfer function has a zero denominator")
        return above, below

    def _value(self, entry: Entry) -> Scalar:
        if not isinstance(entry, Expression):
            return entry
        if entry in self._stand_ins:
            return self.functions.symbol(self._stand_ins[entry])
        return entry.evaluate({name: self.functions.symbol(name) for name in self._meanings})

    def by_powers(self, polynomial: fmpq_mpoly, count: int) -> list[Scalar]:
        """Return the first `count` coefficients of a polynomial in s, constant term first."""
        terms: list[dict[tuple[int, ...], fmpq]] = [{} for _ in range(count)]
        for (power, *exponents), coefficient in polynomial.terms():
            terms[int(power)][tuple(map(int, exponents))] = coefficient
        field = self.coefficients
        if not isinstance(field, RationalFunctions):
            return [own.get((), fmpq(0)) for own in terms]
        return [field.quotient(field.ring.from_dict(own), field.ring.constant(1)) for own in terms]

    def table(self, matrix: Matrix) -> Table:
        return table_of(map(self._entry, row) for row in matrix.tolist())

    def _entry(self, value: Scalar) -> Entry:
        if not isinstance(value, RationalFunction):
            return fmpq(value)
        if value.numerator.is_constant() and value.denominator.is_constant():
            return value.at(dict.fromkeys(self._meanings, fmpq(0)))
        above = self._formula(value.numerator)
        return above if value.denominator.is_one() else above.combined("/", self._formula(value.denominator))

    def _formula(self, polynomial: fmpq_mpoly) -> Expression:
        terms = []
        for exponents, coefficient in polynomial.terms():
            term = Expression.number(coefficient)
            for meaning, exponent in zip(self._meanings.values(), exponents, strict=True):
                for _ in range(exponent):
                    term = term.combined("*", meaning)
            terms.append(term)
        return reduce(lambda total, term: total.combined("+", term), terms)


def _degree(polynomial: fmpq_mpoly) -> int:
    """Return the degree in s."""
    return int(polynomial.degrees()[0])


def _least_common_multiple(polynomials: Iterable[fmpq_mpoly]) -> fmpq_mpoly:
    return reduce(lambda a, b: a * b / a.gcd(b), polynomials)


def _check_degrees(functions: Sequence[Sequence[RationalFunction]], discrete: bool) -> None:
    excess = max(_degree(function.numerator) - _degree(function.denominator) for function in chain(*functions))
    if discrete and excess > 0:
        raise InputError("it has more zeros than poles, so in discrete time it would need future samples")
    if excess > 1:
        raise InputError(
            f"it has {excess} more zeros than poles. One ideal derivative can be judged, but no more; add a filter"
        )


def _smallest_form(algebra: _Algebra, functions: Sequence[Sequence[RationalFunction]]) -> tuple[System, Matrix]:
    """Return a minimal realisation of the proper part, and the coefficient E of s.

    It starts from a block for each input or for each output, whichever takes fewer states. Dividing out the rest can
    bring in denominators, so it is better if there is none.
    """
    columns = list(zip(*functions, strict=True))
    by_inputs, by_outputs = _order(columns), _order(functions)
    if min(by_inputs, by_outputs) > MAX_STATES:
        raise InputError(f"realising it takes more than {MAX_STATES} states, which is the limit")
    if by_outputs < by_inputs:
        system, E = _observable_part(algebra, functions)
        return system.dual(), E.T
    return _observable_part(algebra, columns)


def _order(columns: Sequence[Sequence[RationalFunction]]) -> int:
    return sum(_degree(_least_common_multiple(function.denominator for function in column)) for column in columns)


def _observable_part(algebra: _Algebra, columns: Sequence[Sequence[RationalFunction]]) -> tuple[System, Matrix]:
    """Give each input a companion block, which makes the whole reachable, and divide out what no output sees."""
    blocks, derivatives = zip(*(_companion_form(algebra, column) for column in columns), strict=True)
    A, B = _block_diagonal([block.A for block in blocks]), _block_diagonal([block.B for block in blocks])
    C, D = hstack(*(block.C for block in blocks)), hstack(*(block.D for block in blocks))
    if len(blocks) > 1 and A.nrows:
        unseen = unobservable(C, A)
        A, B, C = unseen.on_quotient(A), unseen.equations @ B, C.columns(unseen.pivots)
    return System(A, B, C, D), hstack(*derivatives)


def _companion_form(algebra: _Algebra, column: Sequence[RationalFunction]) -> tuple[System, Matrix]:
    """Return a realisation of one column over its common denominator, and its column of E."""
    field = algebra.coefficients
    denominator = _least_common_multiple(function.denominator for function in column)
    n = _degree(denominator)
    *lower, leading = algebra.by_powers(denominator, n + 1)
    monic = [*(x / leading for x in lower), 1]
    rows = []
    for function in column:
        numerator = function.numerator * (denominator / function.denominator)
        row = [x / leading for x in algebra.by_powers(numerator, n + 2)]
        for power in (1, 0):  # long division, which leaves the quotient E s + D in the last two places
            for k in range(n):
                row[power + k] -= row[power + n] * monic[k]
        rows.append(row)
    parts = field.from_rows(rows)
    B = field.matrix(n, 1, [1 if i == n - 1 else 0 for i in range(n)])
    return System(_companion(field, monic), B, parts.columns(range(n)), parts.column(n)), parts.column(n + 1)


def _companion(field: Field, monic: Sequence[Scalar]) -> Matrix:
    n = len(monic) - 1
    shifts = {(i, i + 1): field(1) for i in range(n - 1)}
    return field.sparse(n, n, shifts | {(n - 1, k): -monic[k] for k in range(n)})


def _block_diagonal(blocks: Sequence[Matrix]) -> Matrix:
    width, first, rows = sum(block.ncols for block in blocks), 0, []
    for block in blocks:
        rows.append(block.spread_columns(range(first, first + block.ncols), width))
        first += block.ncols
    return vstack(*rows)


def _written_twice(
    algebra: _Algebra, fractions: Iterable[tuple[RationalFunction, RationalFunction]], discrete: bool
) -> fmpq_mpoly:
    """Return the factors that a numerator shares with its denominator, but for integrators.

    A PID with ki = 0 is written over s, and has no integrator for all that.
    """
    shared = [above.numerator.gcd(below.numerator) for above, below in fractions if above]
    factors = _least_common_multiple([algebra.functions.ring.constant(1), *shared])
    integrator = (algebra.functions.symbol(_VARIABLE) - (1 if discrete else 0)).numerator
    while not factors.gcd(integrator).is_constant():
        factors /= integrator
    return factors


def _with_hidden_modes(algebra: _Algebra, system: System, polynomial: fmpq_mpoly) -> System:
    """Return the system with further states, which have these modes and are connected to nothing."""
    field, count = algebra.coefficients, _degree(polynomial)
    if not count:
        return system
    coefficients = algebra.by_powers(polynomial, count + 1)
    A = _block_diagonal([system.A, _companion(field, [x / coefficients[-1] for x in coefficients])])
    B, C = vstack(system.B, field.zeros(count, system.m)), hstack(system.C, field.zeros(system.p, count))
    return System(A, B, C, system.D)
