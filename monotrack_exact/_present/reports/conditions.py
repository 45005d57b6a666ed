"""How a result in the plant's parameters states where it holds. Import it late: it needs SymPy."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy
from flint import fmpq

from ..._algebra.functions.inequalities import Condition
from ..._algebra.functions.parts import Factor
from ..._algebra.linear.matrix import Matrix, Scalar
from ..._algebra.numbers.stability_region import Side
from ..._algebra.symbolic import Sympy
from ..._synthesis.formula.parameters import ZeroFactor
from ..._synthesis.formula.scope import SymbolScope
from ..._wording import counted, listed
from .. import notation
from ..document import Block, Document, Equation, Inline, Math, Paragraph
from ..notation import symbolic_notation
from .formula.expressions import Expressions
from .formula.report import listing

_LONGEST_ZERO = 50
_SIGNS = {"==": Math(" = ", " = "), "!=": Math(" ≠ ", r" \ne "), ">": Math(" > ", " > "), "<": Math(" < ", " < ")}


@dataclass(frozen=True)
class ScopeReport:
    """Writes the irrational parts of entries out, and keeps the names of irrational zeros, which it can define."""

    scope: SymbolScope

    @cached_property
    def in_full(self) -> Expressions:
        return Expressions.of(self.scope)

    @cached_property
    def _zeros(self) -> list[Factor]:
        return [part for part in self.in_full.irrational if isinstance(part, Factor)]

    @cached_property
    def expressions(self) -> Expressions:
        calls = [part for part in self.in_full.irrational if not isinstance(part, Factor)]
        return Expressions(self.scope.names, calls, self.scope.nominal)

    def math(self, value: Scalar) -> Math:
        return symbolic_notation.expression(self.expressions.value(value))

    def matrix(self, name: Math | str, value: Matrix, rows: Sequence[str] = (), columns: Sequence[str] = ()) -> Block:
        return symbolic_notation.bounded_matrix(name, self.expressions.matrix(value), rows, columns)

    def condition(self, condition: Condition) -> Math:
        relation = self.expressions.relation(condition)
        if condition.relation == "!=" and len(condition.polynomial.numerator) > 2:  # a long one reads better as a whole
            relation = sympy.Ne(relation.lhs - relation.rhs, 0, evaluate=False)
        left, right = map(symbolic_notation.expression, relation.args)
        return notation.joined(left, _SIGNS[relation.rel_op], right)

    def polynomial(self, coefficients: Sequence[Scalar]) -> Math:
        """Return the polynomial with these coefficients, constant term first, in descending powers."""
        s, parts = self.expressions.variable, list[Math | str]()
        for k, coefficient in reversed(list(enumerate(coefficients))):
            term = self.expressions.value(coefficient) * s**k
            if term == 0:
                continue
            negative = bool(term.could_extract_minus_sign())
            parts.append(notation.sign_of_term(fmpq(-1 if negative else 1), is_first=not parts))
            size = -term if negative else term
            written = symbolic_notation.expression(size)
            parts.append(notation.joined("(", written, ")") if negative and size.is_Add else written)
        return notation.joined(*parts)

    def zero_polynomial(self, factors: Sequence[ZeroFactor]) -> Math:
        """Return the product of the factors."""
        if len(factors) == 1 and factors[0].times == 1:
            return self.polynomial(factors[0].polynomial)
        parts: list[Math | str] = []
        for factor in factors:
            parts += ["(", self.polynomial(factor.polynomial), ")"]
            if factor.times > 1:
                parts.append(Math(f"^{factor.times}", f"^{{{factor.times}}}"))
        return notation.joined(*parts)

    def zeros(self, factors: Sequence[ZeroFactor], stable: bool) -> list[Inline]:
        """List the stable or the unstable zeros. Those with no short closed form are only counted."""
        items: list[Inline] = []
        for factor in factors:
            roots = [value for value, side in self.expressions.roots(factor) if (side is Side.INSIDE) == stable]
            written = list(map(symbolic_notation.expression, roots))
            if roots and (len(factor.polynomial) > 3 or max(len(x.text) for x in written) > _LONGEST_ZERO):
                degree = len(factor.polynomial) - 1
                items.append(f"{counted(len(roots) * factor.times, 'root')} of a factor of degree {degree}")
            elif factor.times > 1:
                items += [
                    notation.joined(root, Math(f" (×{factor.times})", rf"\;(\times {factor.times})"))
                    for root in written
                ]
            else:
                items += written
        return notation.separated(items) or ["none"]

    def definitions(self) -> Document:
        """Say what the name of each irrational zero stands for."""
        document: Document = []
        for zero in self._zeros:
            kind = "stable" if zero.stable else "unstable"
            symbols = list(map(symbolic_notation.symbol, zero.names))
            names = notation.separated(symbols)
            if len(zero.polynomial) == 3:
                value: Sympy = self.in_full.parts[sympy.Symbol(zero.names[0])]
                document.append(Paragraph(["Here ", *names, f" is the {kind} zero"]))
                document.append(Equation(notation.joined(*symbols, " = ", symbolic_notation.expression(value))))
                continue
            if len(zero.names) == 1:
                meaning = f" is the only {kind} root of"
            else:
                meaning = f" are the coefficients, after the leading 1, of the factor that has the {kind} roots of"
            document.append(Paragraph(["Here ", *names, meaning]))
            document.append(Equation(self.polynomial(zero.polynomial)))
        return document

    def conditions(self, subject: str = "This holds") -> Document:
        if not self.scope.conditions:
            return [Paragraph(f"{subject} for all values of {listed(self.scope.nominal or self.scope.symbols)}.")]
        return self.listing(f"{subject} under these conditions:", self.scope.conditions)

    def listing(self, lead: str, conditions: Sequence[Condition]) -> Document:
        """Return the lead and the conditions, or nothing if there are none."""
        return listing(lead, list(map(self.condition, conditions)))
