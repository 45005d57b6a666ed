"""The symbolic part of a derivation: the formula of which a worked design is one value, and its V(λ) and W(λ)."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from flint import fmpq, fmpq_poly

from ..._algebra.functions.formula_field import Swell, cleared
from ..._algebra.functions.rational_functions import RationalFunctions
from ..._algebra.functions.root_functions import polynomial_in
from ..._algebra.linear.matrix import Matrix, hstack
from ..._algebra.linear.rational import QQ
from ..._geometry.kernels import without_output
from ..._geometry.polynomial_basis import least_degree_basis
from ..._geometry.quotient import Motions
from ..._plant.model import Model
from ..design import Plan
from ..formula.derive import derive
from ..formula.gain import polynomial_motions
from ..formula.records import Expanded, ProvedFormula, Request
from .eigenbasis import MOST_STATES, Eigenbasis
from .scaling import small_multiple
from .worked import Solution

_MOST_STATES = 8
_HIGHEST_DEGREE = 8


@dataclass(frozen=True, eq=False)
class WorkedFormula:
    """`kernels` are least-degree bases of ker P_j(λ_j), and F V = W for the `motions`, where Theorem 6 is followed.

    `names` are what the reader calls the formula's rates. `polynomials`, unless they are too long, hold for each output
    with a mode the column (v(λ); w(λ)) that it adds to F = F1 + (W − F1 V)(L V)⁻¹ L.
    """

    formula: ProvedFormula
    names: dict[str, str]
    polynomials: dict[int, list[fmpq_poly]]
    kernels: dict[int, Matrix]
    motions: Motions | None


def worked_formula(model: Model, solution: Solution, names: Sequence[str | None], common: bool) -> WorkedFormula:
    """Return the formula of which the solution is one value. Raises as `derive` does.

    `names` has the user's name for each output's rate, if any.
    """
    counts = tuple(map(len, solution.plan.rates))
    nominal = replace(model, definitions={}, formulas={})
    formula = derive(nominal, Request(counts, common, solution.hidden_poles or "default"))
    modes = formula.symbols.modes
    spelling = {own[0]: name for own, name in zip(modes, names, strict=True) if name and len(own) == 1}
    if any(name in (*formula.symbols.names, "theta") and name != own for own, name in spelling.items()):
        spelling = {}  # one of ours is called the same
    polynomials = _polynomial_columns(solution.plan)
    route, gain, n = solution.route, formula.gain, model.system.n
    if not (isinstance(route, Eigenbasis) and route.motions.V.field.is_rational and n <= _MOST_STATES):
        return WorkedFormula(formula, spelling, polynomials, {}, None)
    assert isinstance(gain, Expanded)
    field = RationalFunctions(formula.symbols.names)
    kernels = {
        j: least_degree_basis(without_output(model.structure, j)).at(field.symbol(own[0]), field)
        for j, own in enumerate(modes)
        if own
    }
    if gain.root is not None:
        return WorkedFormula(formula, spelling, polynomials, kernels, None)
    hidden = [choice.columns for choice in route.choices if choice.output is None]
    both = hstack(*hidden, *(_eigenvector(kernel, gain.F, field) for kernel in kernels.values()))
    return WorkedFormula(
        formula, spelling, polynomials, kernels, Motions(both.rows(range(n)), both.rows(range(n, both.nrows)))
    )


def _eigenvector(kernel: Matrix, F: Matrix, field: RationalFunctions) -> Matrix:
    """The polynomial combination (v; w) of the columns with F v = w."""
    weights = (hstack(-F, field.identity(F.nrows)) @ kernel).kernel().column(0)
    numerators, _ = cleared(weights.entries(), field)
    column = kernel @ field.from_rows([[polynomial_in(field, numerator)] for numerator in numerators])
    coefficients = [c for x in column.entries() for c in x.numerator.coeffs()]
    factor: fmpq = small_multiple(QQ.from_rows([coefficients]))[0, 0] / coefficients[0]
    return column * factor


def _polynomial_columns(plan: Plan) -> dict[int, list[fmpq_poly]]:
    quotient, found = plan.selector.table.quotient, {}
    system, size = quotient.system, quotient.hidden.codimension
    if not plan.links or size > _HIGHEST_DEGREE or max(system.n, system.m) > MOST_STATES:
        return {}
    with suppress(Swell):
        for j, motion in polynomial_motions(quotient, plan.rates).items():
            v = motion.rows(range(size)).spread_rows(quotient.hidden.pivots, system.n)
            w = motion.rows(range(size, motion.nrows)).spread_rows(quotient.inputs, system.m)
            column = [fmpq_poly(row)(fmpq_poly([-system.dc, 1])) for row in (*v.tolist(), *w.tolist())]
            sign = 1 if next(x for x in column if x).leading_coefficient() > 0 else -1
            coefficients = QQ.from_rows([[sign * x[k] for k in range(motion.ncols)] for x in column])
            found[j] = list(map(fmpq_poly, small_multiple(coefficients).tolist()))
    return found
