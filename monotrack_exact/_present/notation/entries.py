"""A plant's matrices in its parameters, as SymPy matrices. Import it late: SymPy is slow to load."""

from __future__ import annotations

import operator

import sympy

from ..._algebra import symbolic
from ..._algebra.functions.expression import Expression
from ..._algebra.symbolic import Sympy
from ..._plant.model import Model

_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": operator.pow}


def symbolic_matrices(model: Model) -> list[Sympy]:
    """Return A, B, C and D. Derived parameters are written out, fixed ones are numbers, and π and roots stay exact."""
    symbols, known = set(model.symbols), {"pi": sympy.pi}
    for name, definition in model.definitions.items():
        known[name] = sympy.Symbol(name) if name in symbols else _converted(definition, known)
    matrices = {letter: symbolic.matrix(getattr(model.system, letter)).as_mutable() for letter in "ABCD"}
    for (letter, i, j), entry in {**model.rounded_entries, **model.formulas}.items():
        matrices[letter][i, j] = _converted(entry, known)
    return [matrix.as_immutable() for matrix in matrices.values()]


def _converted(expression: Expression, known: dict[str, Sympy]) -> Sympy:
    return expression.fold(
        number=symbolic.expression,
        name=known.__getitem__,
        call=_called,
        operate=lambda sign, left, right: _OPERATORS[sign](left, right),
    )


def _called(function: str, argument: Sympy) -> Sympy:
    if function == "log10":
        return sympy.log(argument, 10)
    return sympy.Abs(argument) if function == "abs" else getattr(sympy, function)(argument)
