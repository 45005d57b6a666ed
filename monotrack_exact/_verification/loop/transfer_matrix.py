"""A compensator as it was written, by its transfer functions or by its matrices, with entries that may be formulas.

A transfer matrix is realised over the field of its parameters. The realisation is minimal, so that two channels that
share an integrator do not leave an idle one behind, which would count as an unstable pole. But a factor that was
written in both a numerator and its denominator stays, as a hidden mode, since stability is internal.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_poly

from ..._algebra.functions.rational_functions import RationalFunction, RationalFunctions
from ..._algebra.functions.root_functions import polynomial_in
from ..._errors import InputError
from ..._plant.lifting import Entry, EntryField
from ..._plant.realisation import formula_realisation, minimal_realisation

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
        lifting = EntryField(self.entries().values(), [_VARIABLE])
        written = [[_fraction(lifting, function) for function in row] for row in self.rows]
        functions = [[above / below for above, below in row] for row in written]
        _check_degrees(functions, discrete)
        s = lifting.field.symbol(_VARIABLE)
        E = [[_derivative_gain(function) for function in row] for row in functions]
        proper = [[function - _derivative_gain(function) * s for function in row] for row in functions]
        system = _with_hidden_modes(lifting, _minimal(lifting, proper), _written_twice(s, chain(*written), discrete))
        return replace(system, E=table_of(map(lifting.entry, row) for row in E)) if any(chain(*E)) else system


def discretised(function: TransferFunction, period: fmpq) -> tuple[str, TransferFunction]:
    """Return the name of a rule, and the function of z that it makes of a function of s with numbers for coefficients.

    Tustin's rule would turn an ideal derivative into a pole at −1, so that takes backward differences.
    """
    z, order = fmpq_poly([0, 1]), max(map(len, function)) - 1
    if len(function.num) > len(function.den):
        rule, lag = "backward differences", z * period
    else:
        rule, lag = "Tustin's rule", (z + 1) * period / 2

    def substituted(coefficients: Sequence[Any]) -> fmpq_poly:
        """Return the polynomial at s = (z − 1) / lag, times lag to the order."""
        return sum((c * (z - 1) ** k * lag ** (order - k) for k, c in enumerate(reversed(coefficients))), fmpq_poly())

    above, below = map(substituted, function)
    parts = (part / below.leading_coefficient() for part in (above, below))
    return rule, TransferFunction(*(tuple(reversed(part.coeffs())) for part in parts))


def _fraction(lifting: EntryField, function: TransferFunction) -> tuple[RationalFunction, RationalFunction]:
    """Return the numerator and the denominator, as functions of s and the parameters."""
    s = lifting.field.symbol(_VARIABLE)
    above, below = (reduce(lambda total, x: total * s + lifting.element(x), part, s * 0) for part in function)
    if not below:
        raise InputError("a transfer function has a zero denominator")
    return above, below


def _degree(polynomial: fmpq_mpoly) -> int:
    """Return the degree in s."""
    return int(polynomial.degrees()[0])


def _coefficients(field: RationalFunctions, polynomial: fmpq_mpoly) -> list[RationalFunction]:
    """Return the coefficients of the powers of s, highest first."""
    terms: list[dict[tuple[int, ...], fmpq]] = [{} for _ in range(_degree(polynomial) + 1)]
    for (power, *others), coefficient in polynomial.terms():
        terms[power][0, *others] = coefficient
    return [polynomial_in(field, field.ring.from_dict(own)) for own in reversed(terms)]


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


def _derivative_gain(function: RationalFunction) -> RationalFunction:
    """Return the limit of the function divided by s, as s grows."""
    field = function.field
    if _degree(function.numerator) <= _degree(function.denominator):
        return field(0)
    return _coefficients(field, function.numerator)[0] / _coefficients(field, function.denominator)[0]


def _minimal(lifting: EntryField, functions: Sequence[Sequence[RationalFunction]]) -> Realisation:
    """Return a minimal realisation of proper functions.

    It starts from a block for each input or for each output, whichever takes fewer states. Dividing out the rest can
    bring in denominators, so it is better if there is none.
    """
    columns = list(zip(*functions, strict=True))
    if _order(functions) >= _order(columns):
        return _by_inputs(lifting, functions)
    dual = _by_inputs(lifting, columns)
    order, outputs = len(dual.A), len(functions)
    A, B, C = _transposed(dual.A, order), _transposed(dual.C, order), _transposed(dual.B, outputs)
    return Realisation(A, B, C, _transposed(dual.D, outputs))


def _order(columns: Sequence[Sequence[RationalFunction]]) -> int:
    return sum(_degree(_least_common_multiple(function.denominator for function in column)) for column in columns)


def _transposed(table: Table, ncols: int) -> Table:
    return table_of((row[j] for row in table) for j in range(ncols))


def _by_inputs(lifting: EntryField, functions: Sequence[Sequence[RationalFunction]]) -> Realisation:
    def entries(polynomial: fmpq_mpoly) -> list[Entry]:
        return [lifting.entry(coefficient) for coefficient in _coefficients(lifting.field, polynomial)]

    rows = [[(entries(function.numerator), entries(function.denominator)) for function in row] for row in functions]
    if len(lifting.meanings) > 1:
        return Realisation(*map(table_of, formula_realisation(rows).values()))

    def polynomial(coefficients: Sequence[Any]) -> fmpq_poly:
        return fmpq_poly(list(reversed(coefficients)))

    system = minimal_realisation([[(polynomial(above), polynomial(below)) for above, below in row] for row in rows])
    return Realisation(*(table_of(matrix.tolist()) for matrix in (system.A, system.B, system.C, system.D)))


def _written_twice(
    s: RationalFunction, fractions: Iterable[tuple[RationalFunction, RationalFunction]], discrete: bool
) -> RationalFunction:
    """Return the factors that a numerator shares with its denominator, but for integrators.

    A PID with ki = 0 is written over s, and has no integrator for all that.
    """
    shared = [above.numerator.gcd(below.numerator) for above, below in fractions if above]
    factors = _least_common_multiple([s.field.ring.constant(1), *shared])
    integrator = (s - 1 if discrete else s).numerator
    while not factors.gcd(integrator).is_constant():
        factors /= integrator
    return polynomial_in(s.field, factors)


def _with_hidden_modes(lifting: EntryField, system: Realisation, polynomial: RationalFunction) -> Realisation:
    """Return the system with further states, which have the roots of the polynomial and are connected to nothing."""
    hidden = _by_inputs(lifting, [[1 / polynomial]]).A

    def zeros(count: int) -> tuple[Entry, ...]:
        return (fmpq(0),) * count

    A = (*(row + zeros(len(hidden)) for row in system.A), *(zeros(len(system.A)) + row for row in hidden))
    B = (*system.B, *(zeros(system.shape[1]) for _ in hidden))
    return Realisation(A, B, tuple(row + zeros(len(hidden)) for row in system.C), system.D)
