"""A formula's errors in closed form, and the starts from which they are monotonic. All are linear in (x0; r)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import comb

from ..._algebra.functions.formula_field import FormulaField, Swell
from ..._algebra.functions.parts import Relations
from ..._algebra.functions.root_functions import RootFunctions
from ..._algebra.functions.short_forms import simplest
from ..._algebra.linear.matrix import Matrix, hstack, vstack
from ..._algebra.linear.polynomials import with_roots
from ..._algebra.linear.rational import QQ
from ..._errors import InputError
from ..._plant.model import Model
from .derive import MAX_SYMBOLS
from .irrational import Lifting
from .parameters import system_with
from .records import Expanded, ProvedFormula, fresh

MAX_DISTINCT_RATES = 8
"""In one output. The denominator of each weight has 2^(k−1) terms for k rates."""


@dataclass(frozen=True, eq=False)
class OutputError:
    """One output's error, as rows that act on a vector. There is a row in each matrix for each of the `rates`.

    `initial` gives the error and its derivatives at the start, or its first samples.

    `weights` gives the weight of each mode. That is e^(λt), or λ^t; where λ has come k times before, it is the k-th
    derivative of that by λ, over k!.

    `slopes` gives the weights with which the error's slope, or its difference, is a sum of the divided differences of
    its modes, up to positive factors. Those are never negative, so the error is monotonic if the weights share a sign.
    """

    rates: tuple[str, ...]
    initial: Matrix
    weights: Matrix
    slopes: Matrix

    def times(self, rows: Matrix, field: FormulaField) -> OutputError:
        """Return the same error for a vector that is these rows times another."""
        plain = RootFunctions(field.names, field.root)
        parts = (field.reduced(x.over(field) @ rows).over(plain) for x in (self.initial, self.weights, self.slopes))
        return OutputError(self.rates, *parts)


def output_errors(model: Model, formula: ProvedFormula) -> list[OutputError]:
    """Return each output's error, for the vector (x0; r). A product is not multiplied out: see `entry_names`."""
    try:
        entries = entry_names(model, formula)
        if len(entries) > MAX_SYMBOLS:
            raise Swell
        if any(len(set(names)) > MAX_DISTINCT_RATES for names in formula.symbols.modes):
            raise Swell
        field = FormulaField((*entries, *formula.names), formula.root)
        errors, motion = _loop(model, formula, field)
        parts = [replace(part, arguments=tuple(map(field, part.arguments))) for part in formula.parts]
        relations, outputs = Relations(parts, field), []
        for j, names in enumerate(formula.symbols.modes):
            initial = _initial_rows(errors.row(j), motion, len(names), relations, field)
            outputs.append(in_initial_values(names, model.system.dc).times(initial, field))
        return outputs
    except Swell:
        raise InputError(
            "This formula is too large for its errors to be written out. Fix some of the plant's parameters, or give "
            "response a design at numbers."
        ) from None


def entry_names(model: Model, formula: ProvedFormula) -> list[str]:
    """Return a name for each entry of F and then of G, row by row, such as F1_2, if the gain is a product."""
    if isinstance(formula.gain, Expanded):
        return []
    system = model.system
    return [
        fresh(f"{letter}{i + 1}_{j + 1}", formula.names)
        for letter, columns in (("F", system.n), ("G", system.p))
        for i in range(system.m)
        for j in range(columns)
    ]


def _loop(model: Model, formula: ProvedFormula, field: FormulaField) -> tuple[Matrix, Matrix]:
    """Return the errors as rows on (x; r), and the matrix under which (x; r) moves."""
    lifting = Lifting(model, formula.pinned, formula.request.names)
    free = [name for name in formula.symbols.parameters if name not in formula.pinned]
    values = {name: field.symbol(name) for name in (*free, *(part.name for part in lifting.parts))}
    system = system_with(lifting.model, values, field)
    if isinstance(formula.gain, Expanded):
        F, G = formula.gain.F.over(field), formula.gain.G.over(field)
    else:
        entries, size = list(map(field.symbol, entry_names(model, formula))), system.m * system.n
        F, G = field.matrix(system.m, system.n, entries[:size]), field.matrix(system.m, system.p, entries[size:])
    identity = field.identity(system.p)
    errors = hstack(system.C + system.D @ F, system.D @ G - identity)
    constant = hstack(field.zeros(system.p, system.n), identity * system.dc)
    return errors, vstack(hstack(system.A + system.B @ F, system.B @ G), constant)


def _initial_rows(row: Matrix, motion: Matrix, count: int, relations: Relations, field: FormulaField) -> Matrix:
    """Return the row times the first `count` powers of the motion, as short as the relations among the parts allow."""
    rows = [field.reduced(row)]
    while len(rows) < count:
        rows.append(field.reduced(rows[-1] @ motion))
    initial = vstack(field.zeros(0, row.ncols), *rows[:count])
    if not relations:
        return initial
    poles = field.poles([*row.entries(), *motion.entries()])
    return field.matrix(*initial.shape, [simplest(entry, relations, poles) for entry in initial.entries()])


def in_initial_values(names: Sequence[str], dc: int) -> OutputError:
    """Return an error with these rates, for the vector of its own initial values. It is the same for every plant."""
    field = FormulaField(tuple(dict.fromkeys(names)))
    if not names:
        return OutputError((), *[QQ.zeros(0, 0)] * 3)
    rates, count = [field.symbol(name) for name in names], len(names)
    repeats = [names[:i].count(name) for i, name in enumerate(names)]
    vandermonde = [
        [rate ** (k - j) * comb(k, j) if k >= j else 0 for rate, j in zip(rates, repeats, strict=True)]
        for k in range(count)
    ]
    weights = field.from_rows(vandermonde).inverse()
    # Weight k of the slope is (D − DC) Π_{i<k} (D − λ_i) ε. In the last only one mode is left, so D − DC is negative.
    operators = [with_roots([dc, *rates[:k]]) for k in range(count - 1)]
    operators.append([-c for c in with_roots(rates[:-1])])
    slopes = field.from_rows([[*own, *[0] * (count - len(own))] for own in operators])
    return OutputError(tuple(names), field.identity(count), weights, slopes)
