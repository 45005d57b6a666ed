"""The parts of a formula as SymPy objects, and as text that SymPy reads back. Import it late: SymPy is slow to load."""

from __future__ import annotations

import keyword
from dataclasses import dataclass

import sympy
from flint import fmpq

from .._algebra import symbolic
from .._algebra.decimals import decimal_text
from .._algebra.factored import Factored
from .._algebra.functions import RationalFunction
from .._algebra.inequalities import Condition
from .._algebra.matrix import Matrix, Scalar
from .._algebra.product_form import ProductForm, RealMatrix
from .._algebra.roots import Root
from .._algebra.symbolic import Sympy
from . import notation, symbolic_notation
from .document import Math

_RELATIONS = {
    ">": (sympy.Gt, Math(" > ", " > ")),
    "<": (sympy.Lt, Math(" < ", " < ")),
    "==": (sympy.Eq, Math(" = ", " = ")),
    "!=": (sympy.Ne, Math(" ≠ ", r" \ne ")),
}


@dataclass(frozen=True)
class Writer:
    """Converts values in whose field the last symbol stands for `root`, if there is one.

    With `digits`, coefficients are rounded. A root that is no radical keeps its symbol if `named`.
    """

    root: Root | None = None
    digits: int | None = None
    named: bool = False

    def value(self, value: Scalar) -> Sympy:
        factored = Factored.rounded(value, self.root, self.digits) if self.digits else Factored.exactly(value)
        return self._product(factored, value)

    def factor(self, polynomial: RationalFunction) -> Sympy:
        """A polynomial that matters only up to a constant multiple."""
        factored = Factored.rounded(polynomial, self.root, self.digits) if self.digits else Factored.exactly(polynomial)
        return self._product(Factored(fmpq(1), factored.powers), polynomial)

    def matrix(self, matrix: RealMatrix) -> Sympy:
        if isinstance(matrix, ProductForm):
            return symbolic.matrix(matrix)
        return sympy.ImmutableMatrix(*matrix.shape, [self.value(entry) for entry in matrix.entries()])

    def _product(self, factored: Factored, source: Scalar) -> Sympy:
        numbers = {}
        if self.root and isinstance(source, RationalFunction) and (self.root.degree == 2 or not self.named):
            numbers[source.field.names[-1]] = symbolic.expression(self.root)

        def term(c: Scalar, monomial: tuple[tuple[str, int], ...]) -> Sympy:
            return sympy.Mul(self._number(c), *(numbers.get(name, sympy.Symbol(name)) ** k for name, k in monomial))

        powers = (sympy.Add(*(term(*pair) for pair in terms)) ** power for terms, power in factored.powers)
        return sympy.Mul(self._number(factored.scale), *powers)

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


def is_short(matrix: Matrix) -> bool:
    """Whether a reader would rather see its coefficients than their decimals."""
    return all(c.height_bits() <= 64 for entry in matrix.entries() for c in Factored.exactly(entry).coefficients)
