"""The parts of a formula as SymPy objects, and as text that SymPy reads back. Import it late: SymPy is slow to load."""

from __future__ import annotations

import keyword
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import sympy
from flint import fmpq

from ..._algebra import symbolic
from ..._algebra.decimals import decimal_text
from ..._algebra.factored import Factored, Terms
from ..._algebra.functions import RationalFunction
from ..._algebra.inequalities import Condition
from ..._algebra.matrix import Matrix, Scalar
from ..._algebra.roots import Root
from ..._algebra.symbolic import Sympy
from ..._synthesis.formula.records import ProvedFormula
from .. import notation, symbolic_notation
from ..document import Math

_RELATIONS = {
    ">": (sympy.Gt, Math(" > ", " > ")),
    "<": (sympy.Lt, Math(" < ", " < ")),
    "==": (sympy.Eq, Math(" = ", " = ")),
    "!=": (sympy.Ne, Math(" ≠ ", r" \ne ")),
}


@dataclass(frozen=True)
class Writer:
    """Converts to SymPy, with `root` in place of the symbol `root_name`, or with coefficients rounded to `digits`.

    `known` holds the polynomials met so far, and any abbreviations.
    """

    root: Root | None = None
    root_name: str | None = None
    digits: int | None = None
    known: dict[Terms, Sympy] = field(default_factory=dict)

    @staticmethod
    def exact(formula: ProvedFormula) -> Writer:
        return Writer(formula.root, formula.symbols.root)

    def abbreviating(self, names: Mapping[Terms, str]) -> Writer:
        return replace(self, known={terms: sympy.Symbol(name) for terms, name in names.items()})

    def factored(self, value: Scalar) -> Factored:
        return Factored.rounded(value, self.root, self.digits) if self.digits else Factored.exactly(value)

    def value(self, value: Scalar) -> Sympy:
        return self.product(self.factored(value))

    def factor(self, polynomial: RationalFunction) -> Sympy:
        """A polynomial that matters only up to a constant multiple."""
        return self.product(Factored(fmpq(1), self.factored(polynomial).powers))

    def matrix(self, matrix: Matrix) -> Sympy:
        return sympy.ImmutableMatrix(*matrix.shape, [self.value(entry) for entry in matrix.entries()])

    def product(self, factored: Factored) -> Sympy:
        return sympy.Mul(self._number(factored.scale), *(self._sum(terms) ** k for terms, k in factored.powers))

    def _sum(self, terms: Terms) -> Sympy:
        if terms not in self.known:
            parts = (sympy.Mul(self._number(c), *(self._symbol(x) ** k for x, k in powers)) for c, powers in terms)
            self.known[terms] = sympy.Add(*parts)
        return self.known[terms]

    def _symbol(self, name: str) -> Sympy:
        return symbolic.expression(self.root) if self.root and name == self.root_name else sympy.Symbol(name)

    def _number(self, value: Scalar) -> Sympy:
        if self.digits and not (value.q == 1 and abs(value) < 10**self.digits):
            return sympy.Float(decimal_text(value, self.digits), self.digits)
        return symbolic.expression(value)


def _sides(condition: Condition) -> tuple[Sympy, str, Sympy]:
    left, relation, right = condition.sides()
    return Writer().value(left).expand(), relation, Writer().value(right).expand()


def relation(condition: Condition) -> Sympy:
    left, sign, right = _sides(condition)
    return _RELATIONS[sign][0](left, right, evaluate=False)


def relation_math(condition: Condition) -> Math:
    left, sign, right = _sides(condition)
    return notation.joined(symbolic_notation.expression(left), _RELATIONS[sign][1], symbolic_notation.expression(right))


def source(value: Sympy) -> str:
    """SymPy's parser takes no Python keyword as a name, so a parameter such as lambda is written Symbol('lambda')."""
    spelt_out = {x: sympy.Symbol(f"Symbol({x.name!r})") for x in value.free_symbols if keyword.iskeyword(x.name)}
    return symbolic_notation.source(value.xreplace(spelt_out))
