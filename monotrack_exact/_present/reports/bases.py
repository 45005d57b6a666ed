"""Least-degree bases: first of the whole pencil, then of the pencil without each output."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from flint import fmpq_poly

from ..._geometry.polynomial_basis import PolynomialBasis, decimal_digits
from ..._plant.model import Model
from ..._synthesis.formula.scope import SymbolScope
from .. import notation
from ..document import Document, Equation, Heading, Math, Paragraph
from .plant import plant_summary

_MOST_DIGITS = 4000
_PENCIL = Math("P(s) = [A - sI, B; C, D]", r"P(s) = \begin{bmatrix} A - sI & B \\ C & D \end{bmatrix}")


def bases_report(model: Model, bases: Sequence[PolynomialBasis], scope: SymbolScope | None = None) -> Document:
    """Return a section for each basis. With a `scope` they are in the plant's parameters."""
    promise = ". Each has full rank at every s and is column reduced, so its degrees are the least possible."
    document: Document = [
        plant_summary(model, nominal=scope is None),
        Paragraph(["These are bases of the kernel of ", _PENCIL, promise]),
    ]
    for title, basis in zip(("All outputs", *(f"Without {name}" for name in model.outputs)), bases, strict=True):
        document += [Heading(title), *_basis(model, basis, scope)]
    if scope is not None:
        from .conditions import ScopeReport

        document += [Heading("Conditions"), *ScopeReport(scope).conditions()]
    return document


def bases_data(model: Model, bases: Sequence[PolynomialBasis], scope: SymbolScope | None = None) -> dict[str, Any]:
    whole, *others = ({"indices": list(basis.degrees), "basis": _source_rows(basis, scope)} for basis in bases)
    return whole | {"without": [{"output": name} | data for name, data in zip(model.outputs, others, strict=True)]}


def _source_rows(basis: PolynomialBasis, scope: SymbolScope | None) -> list[list[str]]:
    if scope is None:
        return [list(map(_source, row)) for row in basis.polynomials()]
    from ..notation.symbolic_notation import source_rows
    from .formula.expressions import Expressions

    return source_rows(Expressions.of(scope).basis(basis))


def _basis(model: Model, basis: PolynomialBasis, scope: SymbolScope | None) -> Document:
    if not basis.columns:
        return [Paragraph("The kernel is {0}.")]
    indices = f"Minimal indices: {', '.join(map(str, basis.degrees))}."
    if scope is not None:
        from ..notation.symbolic_notation import bounded_matrix
        from .formula.expressions import Expressions

        expressions = Expressions.of(scope)
        name = notation.plain(f"N({expressions.variable})")
        return [Paragraph(indices), bounded_matrix(name, expressions.basis(basis), (*model.states, *model.inputs))]
    digits = sum(1 + decimal_digits(x.height_bits()) for column in basis.columns for x in column.entries() if x)
    if digits > _MOST_DIGITS:
        return [Paragraph(f"{indices} The basis has about {digits:,} digits, too many to show; --json gives it.")]
    cells = [[notation.polynomial(entry) for entry in row] for row in basis.polynomials()]
    return [Paragraph(indices), Equation(notation.plain("N(s) ="), cells, (*model.states, *model.inputs))]


def _source(polynomial: fmpq_poly) -> str:
    """A polynomial with integer coefficients, as SymPy reads it. Writing it without SymPy is far faster."""
    terms: list[str] = []
    for k, c in reversed(list(enumerate(polynomial.coeffs()))):
        if not c:
            continue
        if c < 0:
            terms.append(" - " if terms else "-")
        elif terms:
            terms.append(" + ")
        power = "s" if k == 1 else f"s**{k}"
        if k == 0:
            terms.append(str(abs(c)))
        elif abs(c) == 1:
            terms.append(power)
        else:
            terms.append(f"{abs(c)}*{power}")
    return "".join(terms) or "0"
