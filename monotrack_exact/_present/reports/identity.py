"""The verdict on a gain with symbols. Import it late: SymPy is slow to load."""

from __future__ import annotations

from collections.abc import Sequence

import sympy

from ..._algebra import symbolic
from ..._algebra.functions.rational_functions import RationalFunction
from ..._algebra.linear.matrix import Matrix, Scalar
from ..._algebra.symbolic import Sympy
from ..._plant.model import Model
from ..._verification.verdicts.counterexample import NonMonotonicStart
from ..._verification.verdicts.identity import IdentityCheck, Mismatch
from ..._verification.verdicts.symbolic_gain import SymbolicGain
from ..._wording import listed
from .. import notation
from ..document import Bullets, Document, Inline, Line, Math, Paragraph, Table
from ..notation import symbolic_notation
from .plant import nominal_values
from .verification import counterexample_report, mode_table, scope_of_claim, verdict_line

_MOST_ENTRIES = 40
_LONGEST = 300


def relations(conditions: Sequence[tuple[RationalFunction, bool]]) -> list[Sympy]:
    """Return each open condition as a SymPy relation, with l < 0 in place of −l > 0."""
    found = (
        (sympy.Gt if strictly else sympy.Ge)(symbolic.expression(value), 0, evaluate=False)
        for value, strictly in conditions
    )
    return [relation.reversedsign if (-relation.lhs).is_Symbol else relation for relation in found]


def assumptions(check: IdentityCheck, discrete: bool) -> list[Sympy]:
    """Return what the verdict takes for granted of the symbols that are rates."""
    rates = [symbolic.expression(check.gain.field.symbol(name)) for name in check.rates]
    bounds = [(sympy.Ge, 0), (sympy.Lt, 1)] if discrete else [(sympy.Lt, 0)]
    return [relation(rate, bound, evaluate=False) for rate in rates for relation, bound in bounds]


def identity_report(model: Model, check: IdentityCheck, example: NonMonotonicStart | None) -> Document:
    """Return the modes, and what is wrong if anything is, with this counterexample."""
    document: Document = [mode_table(model, check.judgement, _formula)]
    for mismatch in check.mismatches:
        document += _mismatch_report(model, mismatch)
    if check.repaired is not None:
        document += _repair_report(model, check.gain, check.repaired)
    if example:
        values = [
            notation.joined(symbolic_notation.symbol(k), " = ", notation.number(x)) for k, x in check.point.items()
        ]
        where: list[Inline] = ["at ", *notation.separated(values), ", "]
        if check.judgement.stable is not False and not check.is_stable_at_point:
            where.append("where the loop is unstable as at all the values that were tried, ")
        document += counterexample_report(model, example, where)
    return document


def _coverage(model: Model, check: IdentityCheck) -> Paragraph:
    sentences = ["The gain has symbols, so it was checked as an identity in them."]
    if check.parameters:
        sentences.append(f"That covers the plant's {listed(check.parameters)}.")
    if others := [name for name in model.symbols if name not in check.parameters]:
        sentences.append(f"It holds at the nominal values only: {nominal_values(model, others)}.")
    return Paragraph(" ".join(sentences))


def identity_verdict(model: Model, check: IdentityCheck) -> Document:
    """Return the verdict, with the values of the symbols and parameters that it covers."""
    judgement = check.judgement
    document: Document = []
    if check.conditions:
        claim = ["UNDECIDED for want of values. The identity holds", *_scope(model, check)]
        document.append(Paragraph([*claim, ", and there the gain passes exactly if"]))
        document.append(Bullets([symbolic_notation.expression(relation) for relation in relations(check.conditions)]))
    elif check.mismatches:
        document.append(Paragraph([verdict_line(model, judgement, "The identity does not hold"), "."]))
    else:
        scope = _scope(model, check) if judgement.passes else []
        document.append(Paragraph([verdict_line(model, judgement), *scope, "."]))
    document += map(Paragraph, scope_of_claim(judgement))
    document.append(_coverage(model, check))
    if check.parameter_conditions:
        nominal = nominal_values(model, check.parameters)
        document.append(Paragraph(f"That verdict is for {nominal}. At other values the gain passes exactly if"))
        document.append(Bullets(list(map(symbolic_notation.expression, relations(check.parameter_conditions)))))
    return document


def _scope(model: Model, check: IdentityCheck) -> list[Inline]:
    if not check.rates:
        return [" wherever the gain is defined"]
    rates = notation.separated([*map(symbolic_notation.symbol, check.rates)])
    admissible = "at least 0 and below 1" if model.system.discrete else "negative"
    return [" wherever the gain is defined and ", *rates, f" {'are' if check.rates[1:] else 'is'} {admissible}"]


def _mismatch_report(model: Model, mismatch: Mismatch) -> Document:
    name = model.outputs[mismatch.output]
    factors = [part for rate in mismatch.rates for part in ("(A + BF - (", _formula(rate), ") I)")]
    rows: list[list[Line]] = [
        [f"row {mismatch.output + 1} ({name}), column {k + 1} ({model.states[k]})", _formula(value)]
        for k, value in enumerate(mismatch.residual.entries())
        if value
    ]
    product = notation.joined("(C + DF)", *factors)
    return [Paragraph([f"The row of {name} in ", product, " should vanish, but has these entries:"]), _entries(rows)]


def _repair_report(model: Model, gain: SymbolicGain, repaired: Matrix) -> Document:
    rows: list[list[Line]] = [
        [f"F, row {i + 1} ({model.inputs[i]}), column {k + 1} ({model.states[k]})", _formula(repaired[i, k])]
        for i in range(repaired.nrows)
        for k in range(repaired.ncols)
        if not gain.field.vanishes(gain.F[i, k] - repaired[i, k])
    ]
    return [Paragraph("Those rows vanish if these entries of F read instead:"), _entries(rows)]


def _entries(rows: list[list[Line]]) -> Table:
    """Return a table of the first entries, which says how many more there are."""
    shown = rows[:_MOST_ENTRIES]
    if len(rows) > _MOST_ENTRIES:
        shown.append([f"and {len(rows) - _MOST_ENTRIES} more", ""])
    return Table((), shown)


def _formula(value: Scalar) -> Math:
    formula = symbolic_notation.expression(symbolic.expression(value))
    return formula if len(formula.text) <= _LONGEST else notation.named("a long expression")
