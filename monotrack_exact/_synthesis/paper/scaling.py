"""Scales what is known only up to a factor, so that it is easy to read."""

from __future__ import annotations

from flint import fmpq

from ..._algebra.linear.matrix import Matrix, hstack, vstack
from ..._algebra.linear.rational import QQ, height_bits, primitive
from ..._geometry.quotient import Motions
from ..design import Plan
from ..selection import Link

_SMALL_BITS = 27
"""Eight decimal digits."""

_FRACTION_BITS = 3
"""A fraction is as much trouble to write as one more digit."""


def written_length(matrix: Matrix) -> int:
    """Return the effort of writing a rational matrix by hand, in bits."""
    entries = matrix.entries()
    fractions = [x for x in entries if x.q != 1]
    return sum(x.height_bits() for x in entries) + _FRACTION_BITS * len(fractions)


def small_multiple(matrix: Matrix) -> Matrix:
    """Scale a rational matrix to coprime integers if those are small, and otherwise to a largest entry of 1."""
    integers = primitive(matrix)
    return integers if height_bits(integers) <= _SMALL_BITS else matrix * (1 / max(map(abs, matrix.entries())))


def without_fractions(matrix: Matrix) -> Matrix:
    """Clear the denominators of a matrix over Q or a number field, unless that takes large integers."""
    parts = (
        matrix.entries() if matrix.field.is_rational else [c for x in matrix.entries() for c in x.polynomial.coeffs()]
    )
    integers = primitive(QQ.from_rows([parts]))
    scale = next((k / x for k, x in zip(integers.entries(), parts, strict=True) if x), fmpq(1))
    return matrix * scale if height_bits(integers) <= _SMALL_BITS else matrix


def rows_without_fractions(matrix: Matrix) -> Matrix:
    return vstack(*(without_fractions(matrix.row(i)) for i in range(matrix.nrows)))


def by_output(plan: Plan) -> list[Link]:
    return sorted(plan.links, key=lambda link: link.output)


def plain_columns(plan: Plan) -> Motions:
    """Return V and W, `by_output` and without fractions. The columns of one Jordan chain share their factor."""
    links = by_output(plan)
    motions, columns = plan.selector.table[links], dict[int, Matrix]()
    both, n = vstack(motions.V, motions.W), motions.V.nrows
    for chain in dict.fromkeys(link[:2] for link in links):
        places = [k for k, link in enumerate(links) if link[:2] == chain]
        scaled = without_fractions(both.columns(places))
        columns |= {k: scaled.column(i) for i, k in enumerate(places)}
    both = hstack(*(columns[k] for k in sorted(columns)))
    return Motions(both.rows(range(n)), both.rows(range(n, both.nrows)))
