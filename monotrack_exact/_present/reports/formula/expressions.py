"""Symbolic results as SymPy objects, in which every irrational part is written out in the plant's parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy
from flint import fmpq, fmpq_poly

from ...._algebra import symbolic
from ...._algebra.functions.formula_field import names_in
from ...._algebra.functions.inequalities import Condition
from ...._algebra.functions.parts import Call, Factor, Part
from ...._algebra.linear.matrix import Matrix, Scalar
from ...._algebra.numbers.roots import all_roots
from ...._algebra.numbers.stability_region import Region, Side
from ...._algebra.symbolic import Sympy
from ...._geometry.polynomial_basis import PolynomialBasis
from ...._synthesis.formula.parameters import ZeroFactor
from ...._synthesis.formula.records import fresh
from ...._synthesis.formula.scope import SymbolScope

_ORDERING_DIGITS = 60
_RELATIONS = {">": sympy.Gt, "<": sympy.Lt, "==": sympy.Eq, "!=": sympy.Ne}


class RootTotal(sympy.RootSum):  # type: ignore[misc]
    """SymPy's own sum factors its polynomial, which is slow and fails on floats, and does not print its variable."""

    __slots__ = ()

    def __new__(cls, polynomial: Sympy, function: Sympy, variable: Sympy) -> Sympy:
        exact = polynomial.xreplace({x: sympy.Rational(str(x)) for x in polynomial.atoms(sympy.Float)})
        return cls._new(sympy.PurePoly(exact, variable), function)

    def _sympystr(self, printer: Sympy) -> str:
        return f"RootSum({printer.stringify(self.args, ', ')})"


class RootByRealPart(sympy.Function):  # type: ignore[misc]
    """The root at a position, from 0, of the polynomial with the coefficients that follow, highest power first.

    The most stable root comes first. SymPy names no root that has parameters; this one becomes an exact number once
    the coefficients are rational, and has digits once they are numbers.
    """

    height = staticmethod(sympy.re)

    @classmethod
    def eval(cls, position: Sympy, *coefficients: Sympy) -> Sympy:
        if not all(c.is_Rational for c in coefficients):
            return None
        roots = all_roots(fmpq_poly([fmpq(c.p, c.q) for c in reversed(coefficients)]))
        near = {root: [sympy.Rational(str(x)) for x in root.rounded(_ORDERING_DIGITS)] for root, _ in roots}
        repeated = [root for root, times in roots for _ in range(times)]
        repeated.sort(key=lambda root: (cls.height(near[root][0] + sympy.I * near[root][1]), near[root][::-1]))
        return symbolic.expression(repeated[position])

    def _eval_evalf(self, bits: int) -> Sympy:
        position, *coefficients = self.args
        if not all(c.is_number for c in coefficients):
            return None
        return self.func(position, *(sympy.Rational(c.evalf(bits)) for c in coefficients))._eval_evalf(bits)


class RootByModulus(RootByRealPart):
    """The like in discrete time."""

    height = staticmethod(sympy.Abs)


def _factor_values(zero: Factor, polynomial: Sympy, s: Sympy) -> list[Sympy]:
    """The named root or coefficients, from sums over the factor's roots: SymPy names no root that has parameters."""
    height = (sympy.Abs(s) if zero.discrete else sympy.re(s)) - sympy.Rational(str(zero.boundary))
    # SymPy's value of a root on the boundary is on it, and such a root is unstable.
    chosen = sympy.Heaviside(-height, 0) if zero.stable else sympy.Heaviside(height, 1)
    sums = [RootTotal(polynomial, sympy.Lambda(s, s ** (k + 1) * chosen), s) for k in range(len(zero.names))]
    values: list[Sympy] = []
    for k, total in enumerate(sums):  # Newton's identities
        values.append(-(total + sum(c * p for c, p in zip(values, reversed(sums[:k]), strict=True))) / (k + 1))
    return values if len(sums) > 1 else sums


@dataclass(frozen=True)
class Expressions:
    """`names` are all the symbols that may occur, those of the `irrational` parts among them."""

    names: Sequence[str]
    irrational: Sequence[Part]
    nominal: Mapping[str, fmpq]

    @staticmethod
    def of(scope: SymbolScope) -> Expressions:
        return Expressions(scope.names, scope.local_field().parts if scope.parts else (), scope.nominal)

    def value(self, value: Scalar) -> Sympy:
        return self.written_out(symbolic.expression(value))

    def matrix(self, matrix: Matrix) -> Sympy:
        return self.written_out(symbolic.matrix(matrix))

    @property
    def variable(self) -> Sympy:
        """The variable of polynomials: s, unless a parameter has that name."""
        return sympy.Symbol(fresh("s", self.names))

    def polynomial(self, coefficients: Sequence[Scalar], variable: Sympy = None) -> Sympy:
        """Return the polynomial with these coefficients, constant term first."""
        s = self.variable if variable is None else variable
        return sympy.Add(*(self.value(c) * s**k for k, c in enumerate(coefficients)))

    def basis(self, basis: PolynomialBasis, variable: Sympy = None) -> Sympy:
        """Return a polynomial basis as one matrix."""
        columns = [column.tolist() for column in basis.columns]
        entries = [self.polynomial(column[i], variable) for i in range(basis.nrows) for column in columns]
        return sympy.ImmutableMatrix(basis.nrows, len(columns), entries)

    def roots(self, factor: ZeroFactor) -> list[tuple[Sympy, Side]]:
        """Return each root of the factor and its side: in radicals up to degree 2, and beyond that by its position."""
        modes = factor.zeros.modes
        if not any(map(names_in, factor.polynomial)):
            return [(symbolic.expression(mode.root), mode.side) for mode in modes]
        counted = [mode.side for mode in modes for _ in range(mode.multiplicity)]
        sides = [side for side in (Side.INSIDE, Side.BOUNDARY, Side.OUTSIDE) for _ in range(counted.count(side))]
        constant, linear, *_ = factor.polynomial
        discrete = factor.zeros.region is Region.DISC
        if len(sides) == 1:
            values = [self.value(-constant)]
        elif len(sides) == 2:
            radical = sympy.sqrt(self.value(linear**2 / 4 - constant))
            values = [self.value(-linear / 2) - radical, self.value(-linear / 2) + radical]
            if discrete and factor.zeros.polynomial[1] > 0:  # the root on the left is then the farther from 0
                values.reverse()
        else:
            coefficients = [self.value(c) for c in reversed(factor.polynomial)]
            ordered = RootByModulus if discrete else RootByRealPart
            values = [ordered(k, *coefficients) for k in range(len(sides))]
        return list(zip(values, sides, strict=True))

    def written_out(self, value: Sympy) -> Sympy:
        return value.xreplace(self.parts) if self.parts else value

    def relation(self, condition: Condition) -> Sympy:
        left, sign, right = condition.sides()
        sides = (self.written_out(symbolic.expression(side).expand()) for side in (left, right))
        return _RELATIONS[sign](*sides, evaluate=False)

    @cached_property
    def parts(self) -> dict[Sympy, Sympy]:
        known: dict[Sympy, Sympy] = {}
        s = self.variable
        for part in self.irrational:
            arguments = [symbolic.expression(x).xreplace(known) for x in part.arguments]
            if isinstance(part, Call):
                function = {"pow": sympy.Pow, "abs": sympy.Abs}.get(part.function) or getattr(sympy, part.function)
                values = [function(*arguments) if arguments else function]
            elif len(arguments) == 3:
                radicand = symbolic.expression(part.radicand).xreplace(known)
                values = [-arguments[1] / 2 + part.side(self.nominal, self.irrational) * sympy.sqrt(radicand)]
            else:
                values = _factor_values(part, sum(c * s**k for k, c in enumerate(arguments)), s)
            known.update(zip(map(sympy.Symbol, part.names), values, strict=True))
        return known
