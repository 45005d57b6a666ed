"""A state feedback as formulas in its symbols, with or without the integrators that `lqi` adds."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce

from flint import fmpq

from ..._algebra.functions.expression import Expression
from ..._algebra.linear.matrix import hstack
from ..._algebra.linear.rational import QQ
from ..._algebra.named_roots.product_form import ProductForm, rounded
from ..._formats.values.arrays import EntryTable
from ..._limits import ROUNDED_DIGITS
from ..._plant.lifting import Entry, as_expression
from ..._plant.model import Model
from ..._verification.loop.controller import LinearController
from ..._verification.loop.gains import tracking_equilibria
from ..._verification.loop.parametric import ParametricController, Wiring
from ..._verification.loop.transfer_matrix import Realisation, Table, table_of
from .entries import rational_names
from .reading import WrittenGain

_MINUS_ONE = Expression.number(fmpq(-1))


def parametric_gain(
    written: WrittenGain, model: Model, values: Mapping[str, fmpq], nominal: LinearController | None = None
) -> ParametricController:
    """Return u = F x + G r in its symbols, which have these nominal `values`. The plant's parameters are numbers in it.

    A G that was not given is the one that tracks on the nominal plant, whatever the symbols are.
    """
    system = model.system
    F = _feedback(written)
    G = _tracking(F, model) if written.G is None else _table(written.G, written)
    rows = table_of((*on_reference, *on_states) for on_reference, on_states in zip(G, F, strict=True))
    static = Realisation((), (), ((),) * system.m, rows)
    return ParametricController(static, _wiring(model, system.n), _definitions(values), nominal)


def integral_gain(written: WrittenGain, model: Model, values: Mapping[str, fmpq]) -> ParametricController:
    """Return u = F [x; ξ] + G r with ξ' = r − y, or in discrete time ξ⁺ = ξ + T (r − y), as MATLAB's `lqi` has it."""
    system = model.system
    n, m, p = system.n, system.m, system.p
    F = _feedback(written)
    G = table_of(QQ.zeros(m, p).tolist()) if written.G is None else _table(written.G, written)
    A = QQ.identity(p) * system.dc
    B = hstack(QQ.identity(p), QQ.zeros(p, n), -QQ.identity(p)) * (model.period or 1)
    C = table_of(row[n:] for row in F)
    D = table_of((*on_reference, *row[:n], *QQ.zeros(1, p).entries()) for on_reference, row in zip(G, F, strict=True))
    realisation = Realisation(table_of(A.tolist()), table_of(B.tolist()), C, D)
    return ParametricController(realisation, _wiring(model, n + p), _definitions(values))


def _wiring(model: Model, measured: int) -> Wiring:
    """Return the wiring of a system that takes r and the first of the signals (x; y) as they are."""
    system, width = model.system, model.system.p + measured
    return Wiring(QQ.identity(width), QQ.zeros(system.m, width), tuple(range(measured)), system.n, system.discrete)


def _definitions(values: Mapping[str, fmpq]) -> dict[str, Expression]:
    return {name: Expression.number(value) for name, value in values.items()}


def _feedback(written: WrittenGain) -> Table:
    table = _table(written.feedback, written)
    if written.letter == "F":
        return table
    return table_of((x.combined("*", _MINUS_ONE) if isinstance(x, Expression) else -x for x in row) for row in table)


def _table(matrix: EntryTable | ProductForm, written: WrittenGain) -> Table:
    """Return the entries with numbers for the plant's parameters and for named roots."""
    if isinstance(matrix, ProductForm):
        return table_of(rounded(matrix, ROUNDED_DIGITS).tolist())
    numbers = {name: Expression.number(value) for name, value in rational_names(written.roots).items()}
    return table_of((x.substituted(numbers) if isinstance(x, Expression) else x for x in row) for row in matrix.rows)


def _tracking(F: Table, model: Model) -> Table:
    """Return G = U − F X, where the plant rests at the state X r and the input U r."""
    system = model.system
    equilibria = tracking_equilibria(system)
    X, U = equilibria.rows(range(system.n)), equilibria.rows(range(system.n, equilibria.nrows))

    def entry(i: int, j: int) -> Entry:
        terms = [as_expression(f).combined("*", Expression.number(X[k, j])) for k, f in enumerate(F[i]) if X[k, j]]
        return reduce(lambda total, term: total.combined("-", term), terms, Expression.number(U[i, j]))

    return table_of((entry(i, j) for j in range(system.p)) for i in range(system.m))
