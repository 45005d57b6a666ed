"""The signals that the rows of a matrix read off a freely moving linear system."""

from __future__ import annotations

from contextlib import suppress

from flint import fmpq_poly

from .._algebra.charpoly import charpoly
from .._algebra.matrix import Matrix, vstack
from .._algebra.product_form import RealMatrix
from .._algebra.rational import QQ
from .._algebra.roots import irreducible_factors
from .._algebra.signals.constants import decomposed
from .._algebra.signals.signal import Factors, Signal
from .._errors import Undecided
from .._limits import MAX_FIELD_DEGREE

_FEW_MODES = 8
_SMALL_FIELD = 6


def observed(rows: Matrix, dynamics: Matrix, state: RealMatrix, discrete: bool) -> list[Signal]:
    """Return h x(t) for each row h, where x' = `dynamics` x and x(0) is the column `state`.

    An irrational state is written in a number field if that is small, or if only that can tell a zero.
    """
    annihilators = _annihilators(rows, dynamics)
    orders = [sum(factor.degree() * count for factor, count in factors) for factors in annihilators]

    def signals(in_field: bool) -> list[Signal]:
        columns, constants = decomposed(state, in_field)
        moments = [rows @ columns]
        while len(moments) < max(orders, default=0):
            columns = dynamics @ columns
            moments.append(rows @ columns)
        tables = [moment.tolist() for moment in moments]
        return [
            Signal.from_moments(
                factors, QQ.from_rows([m[j] for m in tables[:order]], len(constants)), discrete, constants
            )
            for j, (factors, order) in enumerate(zip(annihilators, orders, strict=True))
        ]

    degree = 1 if isinstance(state, Matrix) else state.L.field_degree
    found = signals(in_field=degree <= _SMALL_FIELD)
    if _SMALL_FIELD < degree <= MAX_FIELD_DEGREE and not all(map(_has_clear_signs, found)):
        return signals(in_field=True)
    return found


def _has_clear_signs(signal: Signal) -> bool:
    """Whether no first moment and no rational mode's amplitude is a zero in disguise."""
    numbers = signal.moments(signal.order) + [
        [numerator(-factor[0]) for numerator in signal.numerators]
        for factor, _ in signal.factors
        if factor.degree() == 1
    ]
    with suppress(Undecided):
        for number in numbers:
            signal.constants.sign(number)
        return True
    return False


def _annihilators(rows: Matrix, dynamics: Matrix) -> list[Factors]:
    """A row's own minimal polynomial where that is short, and otherwise the characteristic polynomial."""
    own = [_short_minimal_polynomial(rows.row(j), dynamics) for j in range(rows.nrows)]
    shared = irreducible_factors(charpoly(dynamics)) if any(polynomial is None for polynomial in own) else []
    return [shared if polynomial is None else irreducible_factors(polynomial) for polynomial in own]


def _short_minimal_polynomial(row: Matrix, dynamics: Matrix) -> fmpq_poly | None:
    powers = [row]
    for _ in range(_FEW_MODES + 1):
        stacked = vstack(*powers)
        if stacked.rank() < len(powers):
            return fmpq_poly(stacked.left_kernel().entries())
        powers.append(powers[-1] @ dynamics)
    return None
