"""The parts of F = F0 + (W − F0 V)(L V)⁻¹ L + N K as functions of the rates. Whatever n is, L V is only q×q.

The motion of output j is a polynomial vector in the rate. Its remainder modulo Π (s − λ), over that output's rates,
spans the same columns as its values at those rates, and stays independent when rates coincide.
"""

from __future__ import annotations

from collections.abc import Sequence

from ..._algebra.chains import place
from ..._algebra.formula_field import FormulaField, with_roots
from ..._algebra.matrix import Matrix, Scalar, hstack
from ..._geometry.nulling import OutputNulling
from ..._geometry.quotient import Quotient
from ..._progress import stage
from ..._verification.formula import ModeBlock


def polynomial_motions(quotient: Quotient, outputs: Sequence[int]) -> dict[int, Matrix]:
    """Return, for each output, the coefficients in t = s − DC of its motion (v; w), scaled to coprime polynomials.

    With T = P(DC)⁻¹ [I 0; 0 0] the motion is the series Σ T^k x t^k. The first relation among its terms is the least
    denominator.
    """
    field, size = quotient.reduced.field, quotient.reduced.n
    inverse = quotient.reduced.over(field).pencil(quotient.system.dc).inverse()
    step, found = inverse.columns(range(size)), {}
    for j in outputs:
        stage("Solving for the modes", len(found), len(outputs))
        terms = [inverse.column(size + j)]
        while (series := hstack(*terms)).rank() == len(terms):
            terms.append(step @ terms[-1].rows(range(size)))
        relation, degree = series.kernel().entries(), len(terms) - 1
        shifts = [[relation[degree - k + i] if i <= k else 0 for k in range(degree)] for i in range(degree + 1)]
        found[j] = series @ field.from_rows(shifts)
    return found


def _remainders(motion: Matrix, rates: Sequence[Scalar], dc: int, field: FormulaField) -> tuple[Matrix, Matrix]:
    """Return the coefficients of the motion modulo Π (s − λ), and the matrix by which s multiplies them."""
    modulus = with_roots([rate - dc for rate in rates], field)
    powers = [[field(1)] + [field(0)] * (len(rates) - 1)]
    for _ in range(max(motion.ncols - 1, len(rates))):
        *lower, top = powers[-1]
        powers.append([a - top * c for a, c in zip([0, *lower], modulus, strict=False)])
    columns = field.times(field.from_rows(powers[: motion.ncols]).T, motion.T).T
    return columns, field.from_rows(powers[1 : len(rates) + 1]).shifted(-dc)


def steering_gain(friend: Matrix, quotient: Quotient, rates: Sequence[Sequence[Scalar]], field: FormulaField) -> Matrix:
    """Return F0 + (W − F0 V)(L V)⁻¹ L. The quotient must have as many states as there are rates."""
    system, hidden, size = quotient.system, quotient.hidden, quotient.hidden.codimension
    motions = polynomial_motions(quotient, [j for j, own in enumerate(rates) if own])
    blocks = (_remainders(motion, rates[j], system.dc, field)[0] for j, motion in motions.items())
    columns = hstack(field.zeros(size + system.p, 0), *blocks)
    stage("Solving for the gain")
    M, W = field.narrowed(columns.rows(range(size))), columns.rows(range(size, columns.nrows))
    on_quotient = M.T.divide(W.T).T if M.field == field else field.times(W, M.inverse())
    excess = field.reduced(on_quotient).spread_rows(quotient.inputs, system.m) - friend.columns(hidden.pivots)
    return field.times(excess, hidden.equations) + friend


def mode_blocks(
    friend: Matrix, quotient: Quotient, rates: Sequence[Sequence[Scalar]], field: FormulaField
) -> list[ModeBlock]:
    """Return V and W − F0 V for a rational quotient, with a block for each symbol so that none holds two."""
    system, size, blocks = quotient.system, quotient.hidden.codimension, []
    for j, motion in polynomial_motions(quotient, [j for j, own in enumerate(rates) if own]).items():
        V = motion.rows(range(size)).spread_rows(quotient.hidden.pivots, system.n)
        W = motion.rows(range(size, motion.nrows)).spread_rows(quotient.inputs, system.m) - friend @ V
        scale = 1 / max(map(abs, V.entries()))  # keeps the coefficients within the range of doubles
        for rate in dict.fromkeys(rates[j]):
            repeated = (rate,) * rates[j].count(rate)
            (states, J), (inputs, _) = (_remainders(part * scale, repeated, system.dc, field) for part in (V, W))
            blocks.append(ModeBlock(j, repeated, states, inputs, J))
    return blocks


def placed(nulling: OutputNulling, factors: Sequence[Sequence[Scalar]], field: FormulaField) -> Matrix:
    """Return the gain on R* that gives it these linear and quadratic factors, which may hold symbols."""
    stage("Placing the hidden poles")
    return place(*nulling.free_pair, [[field(c) for c in factor] for factor in factors], field)


def spare_rows(nulling: OutputNulling, quotient: Quotient, on_r_star: Matrix, field: FormulaField) -> Matrix:
    """Extend a gain on R* to the K that vanishes on the quotient's coordinates, as `design` does."""
    K = on_r_star.spread_columns(nulling.r_star.free, nulling.system.n)
    return K - field.times(K.columns(quotient.hidden.pivots), quotient.hidden.equations)
