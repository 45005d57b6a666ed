"""The verdict on a gain with symbols. Import it late: SymPy is slow to load."""

from __future__ import annotations

from collections.abc import Sequence

import sympy

from ..._algebra import symbolic
from ..._algebra.functions.rational_functions import RationalFunction
from ..._algebra.linear.matrix import Scalar
from ..._algebra.symbolic import Sympy
from ..._plant.model import Model
from ..._verification.verdicts.identity import IdentityCheck
from ..._wording import listed
from .. import notation
from ..document import Bullets, Document, Inline, Line, Math, Paragraph, Table
from ..notation import symbolic_notation
from .plant import nominal_values
from .verification import counterexample_report, mode_table, verdict_line

_MOST_ENTRIES = 40
_LONGEST = 300


def relations(conditions: Sequence[tuple[RationalFunction, bool]]) -> list[Sympy]:
    found = (
        (sympy.Gt if strictly else sympy.Ge)(symbolic.expression(value), 0, evaluate=False)
        for value, strictly in conditions
    )
    return [relation.reversedsign if (-relation.lhs).is_Symbol else relation for relation in found]


def assumptions(check: IdentityCheck, discrete: bool) -> list[Sympy]:
    """What the verdict takes for granted of the symbols that are rates."""
    rates = [symbolic.expression(check.gain.field.symbol(name)) for name in check.rates]
    bounds = [(sympy.Ge, 0), (sympy.Lt, 1)] if discrete else [(sympy.Lt, 0)]
    return [relation(rate, bound, evaluate=False) for rate in rates for relation, bound in bounds]


def identity_report(model: Model, check: IdentityCheck) -> Document:
    judgement = check.judgement
    opening = ["The gain has symbols, so it was checked as an identity in them."]
    if check.parameters:
        opening.append(f"That covers the plant's {listed(check.parameters)}.")
    if others := [name for name in model.symbols if name not in check.parameters]:
        opening.append(f"It holds at the nominal values only: {nominal_values(model, others)}.")
    document: Document = [Paragraph(" ".join(opening))]
    if check.conditions:
        claim = ["UNDECIDED for want of values. The identity holds", *_scope(model, check)]
        document.append(Paragraph([*claim, ", and there the gain passes exactly if"]))
        document.append(Bullets([symbolic_notation.expression(relation) for relation in relations(check.conditions)]))
    elif check.mismatches:
        document.append(Paragraph([verdict_line(model, judgement, "The identity does not hold"), "."]))
    else:
        scope = _scope(model, check) if judgement.monotonic else []
        document.append(Paragraph([verdict_line(model, judgement), *scope, "."]))
    if check.parameter_conditions:
        nominal = nominal_values(model, check.parameters)
        document.append(Paragraph(f"That verdict is for {nominal}. At other values the gain passes exactly if"))
        document.append(Bullets(list(map(symbolic_notation.expression, relations(check.parameter_conditions)))))
    document.append(mode_table(model, judgement, _formula))
    document += _mismatches(model, check)
    if example := judgement.counterexample:
        values = [
            notation.joined(symbolic_notation.symbol(k), " = ", notation.number(x)) for k, x in check.point.items()
        ]
        document += counterexample_report(model, example, ["at ", *notation.separated(values), ", "])
    return document


def _scope(model: Model, check: IdentityCheck) -> list[Inline]:
    if not check.rates:
        return [" wherever the gain is defined"]
    rates = notation.separated([*map(symbolic_notation.symbol, check.rates)])
    admissible = "at least 0 and below 1" if model.system.discrete else "negative"
    return [" wherever the gain is defined and ", *rates, f" {'are' if check.rates[1:] else 'is'} {admissible}"]


def _mismatches(model: Model, check: IdentityCheck) -> Document:
    document: Document = []
    for mismatch in check.mismatches:
        name, rates = model.outputs[mismatch.output], [_formula(rate) for rate in mismatch.rates]
        factors = [part for rate in rates for part in ("(A + BF - (", rate, ") I)")]
        rows: list[list[Line]] = [
            [f"row {mismatch.output + 1} ({name}), column {k + 1} ({model.states[k]})", _formula(value)]
            for k, value in enumerate(mismatch.residual.entries())
            if value
        ]
        product = notation.joined("(C + DF)", *factors)
        document += [
            Paragraph([f"The row of {name} in ", product, " should vanish, but has these entries:"]),
            _cut(rows),
        ]
    if check.repaired is not None:
        F, repaired = check.gain.F, check.repaired
        rows = [
            [f"F, row {i + 1} ({model.inputs[i]}), column {k + 1} ({model.states[k]})", _formula(repaired[i, k])]
            for i in range(F.nrows)
            for k in range(F.ncols)
            if not check.gain.field.vanishes(F[i, k] - repaired[i, k])
        ]
        document += [Paragraph("Those rows vanish if these entries of F read instead:"), _cut(rows)]
    return document


def _cut(rows: list[list[Line]]) -> Table:
    more: list[list[Line]] = [[f"and {len(rows) - _MOST_ENTRIES} more", ""]] * (len(rows) > _MOST_ENTRIES)
    return Table((), rows[:_MOST_ENTRIES] + more)


def _formula(value: Scalar) -> Math:
    formula = symbolic_notation.expression(symbolic.expression(value))
    return formula if len(formula.text) <= _LONGEST else notation.named("a long expression")
