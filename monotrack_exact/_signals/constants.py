"""Irrational numbers as rational combinations of a few fixed constants, so that linear algebra stays rational."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

from flint import arb, ctx, fmpq

from .._algebra.linear.matrix import Matrix, complement, hstack
from .._algebra.linear.rational import QQ
from .._algebra.named_roots.product_form import ProductForm, RealMatrix
from .._algebra.numbers.balls import precisions, refine
from .._algebra.numbers.number_field import NumberField
from .._errors import Undecided

Combination: TypeAlias = Sequence[fmpq]
"""The number Σ c_k w_k, for the constants w_0 = 1, w_1, …"""

_MOST_BITS_WITHOUT_A_FIELD = 2048


@dataclass(frozen=True, eq=False)
class Constants:
    """1, followed by the entries of the column `others`.

    Those are the powers of a number field's generator, of which only the zero combination vanishes, or a product form,
    of which that is not known.
    """

    others: RealMatrix

    @staticmethod
    def powers(field: NumberField) -> Constants:
        degree = field.root.degree
        return Constants(field.matrix(degree - 1, 1, [field.generator**k for k in range(1, degree)]))

    @property
    def field(self) -> NumberField | None:
        """The number field of which the constants are a basis, if they are."""
        field = self.others.field if isinstance(self.others, Matrix) else None
        return field if isinstance(field, NumberField) else None

    def __len__(self) -> int:
        return 1 + self.others.shape[0]

    def rational(self, value: fmpq) -> Combination:
        """Return a rational number as a combination of the constants."""
        return [value] + [fmpq(0)] * (len(self) - 1)

    def balls(self) -> list[arb]:
        """Enclose the constants at the working precision."""
        return _balls(self, ctx.prec)

    def ball(self, combination: Combination) -> arb:
        return sum((w * c for w, c in zip(self.balls(), combination, strict=True)), arb(0))

    def sign(self, combination: Combination) -> int:
        """Return the proved sign, or raise Undecided."""
        if not any(combination[1:]):
            return (combination[0] > 0) - (combination[0] < 0)
        if isinstance(self.others, Matrix):
            return refine(lambda: strict_sign(self.ball(combination)), "find the sign of an algebraic number")
        for bits in precisions(limit=_MOST_BITS_WITHOUT_A_FIELD):
            with ctx.workprec(bits):
                sign = strict_sign(self.ball(combination))
            if sign:
                return sign
        raise Undecided("Could not tell a number in named roots from zero.")


ONE = Constants(QQ.zeros(0, 1))


def strict_sign(ball: arb) -> int | None:
    """Return 1 or −1, or None if the ball holds 0."""
    if ball > 0:
        return 1
    if ball < 0:
        return -1
    return None


def decomposed(column: RealMatrix, in_field: bool) -> tuple[Matrix, Constants]:
    """Return a rational M and constants w with column = M w.

    Without `in_field` no number field is built. Whatever the rational rows of L fix is then still exact.
    """
    if isinstance(column, Matrix):
        return column, ONE
    L, V, R = column.L, column.V, column.R
    closure = L.closure()
    if (solution := (closure @ V).solve(closure @ R)) is not None:
        return column.base + column.W @ solution, ONE
    if in_field:
        expanded = column.expand()
        field = expanded.field
        assert isinstance(field, NumberField)
        rows = [[x.polynomial[k] for k in range(field.root.degree)] for x in expanded.entries()]
        return QQ.from_rows(rows), Constants.powers(field)
    known = L.rational @ V
    free = QQ.selector(V.ncols, complement(known.pivots(), V.ncols)).T
    parts = hstack(column.base + column.W @ known.divide(L.rational @ R), column.W @ known.kernel())
    return parts, Constants(ProductForm(QQ.zeros(free.nrows, 1), free, L, V, R))


@lru_cache(maxsize=64)
def _balls(constants: Constants, bits: int) -> list[arb]:
    others = constants.others
    if isinstance(others, Matrix):
        return [arb(1), *(x.ball().real for x in others.entries())]
    return [arb(1), *refine(others.balls, "evaluate a matrix in named roots", start=bits).entries()]
