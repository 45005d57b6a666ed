"""The signals that the rows of a matrix read off a freely moving linear system."""

from __future__ import annotations

from contextlib import suppress

from flint import fmpq_poly

from ..._algebra.linear.charpoly import charpoly
from ..._algebra.linear.matrix import Matrix, Scalar, common_field, complement
from ..._algebra.linear.rational import QQ
from ..._algebra.named_roots.product_form import RealMatrix
from ..._algebra.numbers.algebraic import over_rationals
from ..._algebra.numbers.number_field import NumberField
from ..._algebra.numbers.roots import irreducible_factors
from ..._errors import Undecided
from ..._limits import MAX_FIELD_DEGREE
from ..._signals.constants import Constants, decomposed
from ..._signals.signal import Factors, Signal

_FEW_MODES = 8
"""Up to this many, a row's own modes are cheaper to find than the characteristic polynomial."""
_SMALL_FIELD = 6
"""The degree up to which a number field costs less than independent constants do."""


def observed(rows: Matrix, dynamics: Matrix, state: RealMatrix, discrete: bool) -> list[Signal]:
    """Return h x(t) for each row h, where x' = `dynamics` x and x(0) is the column `state`.

    Either the matrices or the state may be irrational. Such a state is written in a number field if that is small, or
    if only that can tell a zero.
    """
    if isinstance(field := common_field([rows, dynamics]), NumberField):
        assert isinstance(state, Matrix)
        most, degree = dynamics.nrows, field.root.degree
        rows, dynamics, columns = (over_rationals(matrix, field) for matrix in (rows, dynamics, state))
        rows = rows.rows(range(0, rows.nrows, degree))  # the first row of a block holds the entry's coefficients
        found = _signals(rows, dynamics, _annihilators(rows, dynamics), columns, Constants.powers(field), discrete)
        return [signal.with_exact_modes(most) for signal in found]
    annihilators = _annihilators(rows, dynamics)
    degree = state.field_degree
    found = _signals(rows, dynamics, annihilators, *decomposed(state, in_field=degree <= _SMALL_FIELD), discrete)
    if _SMALL_FIELD < degree <= MAX_FIELD_DEGREE and not all(map(_has_clear_signs, found)):
        return _signals(rows, dynamics, annihilators, *decomposed(state, in_field=True), discrete)
    return found


def _signals(
    rows: Matrix, dynamics: Matrix, annihilators: list[Factors], columns: Matrix, constants: Constants, discrete: bool
) -> list[Signal]:
    """Return the signal of each row. All is rational here: the state is `columns` times the constants."""
    orders = [sum(factor.degree() * count for factor, count in factors) for factors in annihilators]
    moments = [(rows @ columns).tolist()]
    while len(moments) < max(orders, default=0):
        columns = dynamics @ columns
        moments.append((rows @ columns).tolist())
    return [
        Signal.from_moments(factors, QQ.from_rows([m[j] for m in moments[:order]], len(constants)), discrete, constants)
        for j, (factors, order) in enumerate(zip(annihilators, orders, strict=True))
    ]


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
    """Return for each row its own minimal polynomial if that is short, and else the characteristic polynomial."""
    found: dict[int, Factors] = {}
    powers: list[list[list[Scalar]]] = []
    block = rows
    while len(found) < rows.nrows and len(powers) <= _FEW_MODES:
        block = block @ dynamics if powers else block
        powers.append(block.tolist())
        for j in complement(found, rows.nrows):
            krylov = QQ.from_rows([power[j] for power in powers])
            if krylov.rank() < len(powers):
                found[j] = irreducible_factors(fmpq_poly(krylov.left_kernel().entries()))
    shared = irreducible_factors(charpoly(dynamics)) if len(found) < rows.nrows else []
    return [found.get(j, shared) for j in range(rows.nrows)]
