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
from ..._errors import InputError
from ..._plant.model import Model
from .derive import MAX_SYMBOLS
from .irrational import Lifting
from .parameters import system_with
from .records import Expanded, ProvedFormula, fresh


@dataclass(frozen=True, eq=False)
class OutputError:
    """One output's error, as rows that act on (x0; r). There is a row in each matrix for each of the `rates`.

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


def output_errors(model: Model, formula: ProvedFormula) -> list[OutputError]:
    """Return the error of each output under the formula's law. A product is not multiplied out: see `entry_names`."""
    try:
        entries = entry_names(model, formula)
        if len(entries) > MAX_SYMBOLS:
            raise Swell
        field = FormulaField((*entries, *formula.names), formula.root)
        errors, motion = _loop(model, formula, field)
        parts = [replace(part, arguments=tuple(map(field, part.arguments))) for part in formula.parts]
        relations, outputs = Relations(parts, field), []
        for j, names in enumerate(formula.symbols.modes):
            initial = _initial_rows(errors.row(j), motion, len(names), relations, field)
            outputs.append(_error(initial, names, model.system.dc, field))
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


def _error(initial: Matrix, names: Sequence[str], dc: int, field: FormulaField) -> OutputError:
    rates, count = [field.symbol(name) for name in names], len(names)
    repeats = [names[:i].count(name) for i, name in enumerate(names)]
    vandermonde = [
        [rate ** (k - j) * comb(k, j) if k >= j else 0 for rate, j in zip(rates, repeats, strict=True)]
        for k in range(count)
    ]
    weights = field.from_rows(vandermonde, count).inverse() @ initial
    # Weight k of the slope is (D − DC) Π_{i<k} (D − λ_i) ε. In the last only one mode is left, so D − DC is negative.
    operators = [with_roots([dc, *rates[:k]]) for k in range(count - 1)]
    if count:
        operators.append([-c for c in with_roots(rates[:-1])])
    slopes = field.from_rows([[*own, *[0] * (count - len(own))] for own in operators], count) @ initial
    plain = RootFunctions(field.names, field.root)
    return OutputError(tuple(names), *(field.reduced(x).over(plain) for x in (initial, weights, slopes)))
