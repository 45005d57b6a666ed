"""A minimal realisation of a matrix of rational functions, exactly."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce

from flint import fmpq_poly

from .._algebra.linear.charpoly import charpoly
from .._algebra.linear.krylov import unobservable
from .._algebra.linear.matrix import hstack, vstack
from .._algebra.linear.rational import QQ
from .._errors import InputError
from .._geometry.system import System
from .._limits import MAX_STATES

Ratio = tuple[fmpq_poly, fmpq_poly]
"""A numerator and a non-zero denominator of at least its degree."""


def minimal_realisation(rows: Sequence[Sequence[Ratio]]) -> System:
    """Return a reachable and observable system with this transfer matrix. It has no states if that is constant.

    Each input drives its own companion block, which makes the whole reachable, and the unobservable subspace is
    divided out. With one input the result is the companion form itself.
    """
    columns = [[_lowest_terms(*ratio) for ratio in column] for column in zip(*rows, strict=True)]
    denominators = [_common_denominator(column) for column in columns]
    n = sum(denominator.degree() for denominator in denominators)
    if n > MAX_STATES:
        raise InputError(f"realising it takes more than {MAX_STATES} states, which is the limit")
    blocks = list(map(_companion_form, columns, denominators))
    A, B, first = [], [], 0
    for j, block in enumerate(blocks):
        A.append(block.A.spread_columns(range(first, first + block.n), n))
        B.append(block.B.spread_columns([j], len(blocks)))
        first += block.n
    whole = System(vstack(*A), vstack(*B), hstack(*(b.C for b in blocks)), hstack(*(b.D for b in blocks)))
    if len(blocks) == 1 or not n:
        return whole
    unseen = unobservable(whole.C, whole.A)
    return System(unseen.on_quotient(whole.A), unseen.equations @ whole.B, whole.C.columns(unseen.pivots), whole.D)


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


def _companion_form(column: Sequence[Ratio], denominator: fmpq_poly) -> System:
    """Realise one column over the monic common denominator of its entries. State k + 1 is the derivative of state k."""
    n = denominator.degree()
    divisions = [divmod(above * (denominator / below), denominator) for above, below in column]
    return System(
        QQ.matrix(n, n, (-denominator[j] if i == n - 1 else int(j == i + 1) for i in range(n) for j in range(n))),
        QQ.matrix(n, 1, (int(i == n - 1) for i in range(n))),
        QQ.matrix(len(column), n, (remainder[j] for _, remainder in divisions for j in range(n))),
        QQ.matrix(len(column), 1, (quotient[0] for quotient, _ in divisions)),
    )
