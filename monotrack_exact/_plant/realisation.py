"""A minimal realisation of a matrix of rational functions, exactly."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce

from flint import fmpq_mpoly, fmpq_poly

from .._algebra.linear.charpoly import charpoly
from .._algebra.linear.krylov import unobservable
from .._algebra.linear.matrix import Field, Scalar, hstack, vstack
from .._algebra.linear.rational import QQ
from .._errors import InputError
from .._geometry.system import System
from .._limits import MAX_STATES
from .lifting import Entry, EntryField

Ratio = tuple[fmpq_poly, fmpq_poly]
"""A numerator and a non-zero denominator of at least its degree."""

Fraction = tuple[Sequence[Entry], Sequence[Entry]]
"""The coefficients of a numerator and a denominator, highest power first. They may be formulas."""

_VARIABLE = "the variable"
"""Stands for s or z among the symbols. No parameter can have this name."""


def minimal_realisation(rows: Sequence[Sequence[Ratio]]) -> System:
    """Return a reachable and observable system with this transfer matrix. It has no states if that is constant.

    Each input drives its own companion block, which makes the whole reachable, and the unobservable subspace is
    divided out. With one input the result is the companion form itself.
    """
    columns = [[_lowest_terms(*ratio) for ratio in column] for column in zip(*rows, strict=True)]
    denominators = [_common_denominator(column) for column in columns]
    _check_order(sum(denominator.degree() for denominator in denominators))
    blocks = []
    for column, denominator in zip(columns, denominators, strict=True):
        numerators = [(above * (denominator / below)).coeffs() for above, below in column]
        blocks.append(_companion_form(numerators, denominator.coeffs(), QQ))
    return _side_by_side(blocks)


def formula_realisation(rows: Sequence[Sequence[Fraction]]) -> dict[str, list[list[Entry]]]:
    """Return A, B, C and D in the parameters, with the states of `minimal_realisation`.

    The order is the least that serves for all values. With one input, a factor that a numerator shares with its
    denominator stays as an unobservable state, since whether it is stable may depend on the values.
    """
    lifting = EntryField(
        (entry for row in rows for fraction in row for part in fraction for entry in part), [_VARIABLE]
    )
    field, variable = lifting.field, lifting.field.symbol(_VARIABLE)

    def polynomial(coefficients: Sequence[Entry]) -> Scalar:
        return reduce(lambda total, entry: total * variable + lifting.element(entry), coefficients, field(0))

    def coefficients(element: Scalar) -> list[Scalar]:
        parts = _by_first_symbol(element.numerator)
        return [field.quotient(part, element.denominator) for part in parts]

    blocks: list[System] = []
    for j, fractions in enumerate(zip(*rows, strict=True)):
        column = [(polynomial(above), polynomial(below)) for above, below in fractions]
        for i, (above, below) in enumerate(column):
            check_proper(len(coefficients(above)) - 1, len(coefficients(below)) - 1, i, j)
        multiple = reduce(lambda a, b: a * b / a.gcd(b), (below.numerator for _, below in column))
        denominator = field.quotient(multiple, field.ring.constant(1))
        denominator /= coefficients(denominator)[-1]
        _check_order(len(coefficients(denominator)) - 1 + sum(block.n for block in blocks))
        numerators = [coefficients(above * (denominator / below)) for above, below in column]
        blocks.append(_companion_form(numerators, coefficients(denominator), field))
    system = _side_by_side(blocks)
    return {letter: lifting.rows(getattr(system, letter)) for letter in "ABCD"}


def check_proper(numerator_degree: int, denominator_degree: int, output: int, input: int) -> None:
    """Refuse a channel that has no realisation. The degree of 0 is −1."""
    channel = f"the transfer function from u{input + 1} to y{output + 1}"
    if denominator_degree < 0:
        raise InputError(f"{channel} has a zero denominator")
    if numerator_degree > denominator_degree:
        raise InputError(f"{channel} is improper: it has more zeros than poles")


def observable_part(system: System) -> System:
    """Return the system with its unobservable subspace divided out."""
    unseen = unobservable(system.C, system.A)
    A, B, C = unseen.on_quotient(system.A), unseen.equations @ system.B, system.C.columns(unseen.pivots)
    return System(A, B, C, system.D, system.discrete)


def _check_order(order: int) -> None:
    if order > MAX_STATES:
        raise InputError(f"realising it takes more than {MAX_STATES} states, which is the limit")


def _by_first_symbol(polynomial: fmpq_mpoly) -> list[fmpq_mpoly]:
    """Return the coefficients of the powers of the first symbol, constant term first."""
    parts: list[dict[tuple[int, ...], Scalar]] = [{} for _ in range(polynomial.degrees()[0] + 1)]
    for (power, *others), coefficient in polynomial.terms():
        parts[power][0, *others] = coefficient
    return [polynomial.context().from_dict(part) for part in parts]


def _side_by_side(blocks: Sequence[System]) -> System:
    """Return the observable part of the system in which input j drives block j, and the outputs add up."""
    n = sum(block.n for block in blocks)
    A, B, first = [], [], 0
    for j, block in enumerate(blocks):
        A.append(block.A.spread_columns(range(first, first + block.n), n))
        B.append(block.B.spread_columns([j], len(blocks)))
        first += block.n
    whole = System(vstack(*A), vstack(*B), hstack(*(b.C for b in blocks)), hstack(*(b.D for b in blocks)))
    return whole if len(blocks) == 1 or not n else observable_part(whole)


def cancelled_factor(rows: Sequence[Sequence[Ratio]], realised: System) -> fmpq_poly:
    """Return the monic factor of the denominators, as they were written, that is left among no poles of `realised`."""
    written = _common_denominator(ratio for row in rows for ratio in row)
    if len(rows) == len(rows[0]) == 1 and written.degree() == realised.n:
        return fmpq_poly([1])
    factor: fmpq_poly = written / written.gcd(charpoly(realised.A))
    return factor / factor.leading_coefficient()


def _common_denominator(ratios: Iterable[Ratio]) -> fmpq_poly:
    """Return the least common multiple of the denominators."""
    return reduce(lambda a, b: a * b / a.gcd(b), (denominator for _, denominator in ratios))


def _lowest_terms(numerator: fmpq_poly, denominator: fmpq_poly) -> Ratio:
    common = numerator.gcd(denominator) * denominator.leading_coefficient()
    return numerator / common, denominator / common


def _companion_form(numerators: Sequence[Sequence[Scalar]], denominator: Sequence[Scalar], field: Field) -> System:
    """Realise one column over a monic denominator. State k + 1 is the derivative of state k.

    Coefficients have the constant term first.
    """
    n, p = len(denominator) - 1, len(numerators)
    padded = [[*numerator, *[0] * (n + 1 - len(numerator))] for numerator in numerators]
    return System(
        field.matrix(n, n, (-denominator[j] if i == n - 1 else int(j == i + 1) for i in range(n) for j in range(n))),
        field.matrix(n, 1, (int(i == n - 1) for i in range(n))),
        field.matrix(p, n, (numerator[j] - numerator[n] * denominator[j] for numerator in padded for j in range(n))),
        field.matrix(p, 1, (numerator[n] for numerator in padded)),
    )
