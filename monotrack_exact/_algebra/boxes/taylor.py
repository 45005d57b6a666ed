"""Taylor models: functions on the cube [−1, 1]^k, enclosed by polynomials whose coefficients are balls.

At each point the value lies in the polynomial's ball there. Terms beyond the order go into the constant's radius, so a
model's error shrinks with that power of the box, and the dependence between entries of a matrix is not lost.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement, product
from math import comb, prod
from operator import add, mul, sub, truediv
from typing import Any, TypeAlias

from flint import arb, arb_mat, arb_series, ctx, fmpq

from ..functions.expression import FUNCTIONS, Expression
from ..linear.matrix import Field, Matrix, Scalar
from .pieces import Box, Work

Coefficient: TypeAlias = Any
"""A ball, or a matrix of balls."""

_UNIT = arb(0, 1)
_OPERATORS: Mapping[str, Callable[[Scalar, Scalar], Scalar]] = {"+": add, "-": sub, "*": mul, "/": truediv, "^": pow}
_LEAST_ORDER, _MOST_ORDER = 2, 8
_MOST_PRODUCTS = 500
"""The most products of coefficients that one product of models may take, unless the order is the least."""
_NO_PIVOT = 2**62
"""The cost of a pivot that may vanish, which is above that of any other."""
_EXTRA_SQUARINGS = 4
"""They make the matrix in the exponential's series smaller than 1/16."""
_LEAST_TERMS, _BITS_PER_TERM = 4, 12
"""They set the length of that series. Its remainder is enclosed, so they affect only how tight the result is."""
_PRODUCT_OVERHEAD, _PAIR_WORK = 40, 10
"""A product of models costs as much as so many further pairs of coefficients, and a pair costs so much."""

_SERIES: Mapping[str, Callable[[arb_series], arb_series]] = {
    **{name: getattr(arb_series, name) for name in FUNCTIONS if hasattr(arb_series, name)},
    "cosh": lambda x: (x.exp() + (-x).exp()) / 2,
    "log10": lambda x: x.log() / arb(10).log(),
    "sinh": lambda x: (x.exp() - (-x).exp()) / 2,
    "tanh": lambda x: 1 - 2 / ((2 * x).exp() + 1),
}


@dataclass(frozen=True, eq=False)
class TaylorModels(Field):
    """The models in `size` variables. They are no field: a quotient by a model that may vanish is not finite."""

    size: int
    work: Work

    @cached_property
    def order(self) -> int:
        """The highest order at which a product stays cheap."""
        if not self.size:
            return 0
        cheap = (k for k in range(_LEAST_ORDER, _MOST_ORDER + 1) if comb(2 * self.size + k, k) <= _MOST_PRODUCTS)
        return max(cheap, default=_LEAST_ORDER)

    @cached_property
    def monomials(self) -> list[tuple[int, ...]]:
        """The monomials within the order, lowest degrees first. Each lists its variables, with repetition."""
        return [m for k in range(self.order + 1) for m in combinations_with_replacement(range(self.size), k)]

    @cached_property
    def products(self) -> list[dict[int, int]]:
        """The position of each product of two monomials that is within the order."""
        self.work.spend(comb(self.size + self.order, self.order) ** 2)
        position = {m: k for k, m in enumerate(self.monomials)}
        return [
            {j: position[tuple(sorted(a + b))] for j, b in enumerate(position) if len(a + b) <= self.order}
            for a in position
        ]

    def __call__(self, value: Scalar) -> Taylor:
        if isinstance(value, Taylor):
            return value
        ball = arb(value)
        return Taylor(self, {} if ball.is_zero() else {0: ball})

    def pivot_cost(self, element: Scalar) -> int:
        return -_bits(element.range.abs_lower()) if abs(element.range) > 0 else _NO_PIVOT

    def evaluated(self, expression: Expression, values: Mapping[str, Scalar]) -> Scalar:
        """Compute an entry from models and rationals. What is plainly rational stays so."""
        return expression.fold(
            number=lambda value: value,
            name=lambda name: values[name] if name in values else self(arb.pi()),
            call=lambda function, argument: self(argument).called(function),
            operate=lambda operator, left, right: _OPERATORS[operator](self(left) if operator == "^" else left, right),
        )

    def variable(self, index: int, low: fmpq, high: fmpq) -> Taylor:
        """Return the model that runs from `low` to `high` as this variable runs from −1 to 1."""
        return Taylor(self, {0: arb((low + high) / 2), 1 + index: arb((high - low) / 2)})

    def variables(self, box: Box) -> list[Taylor]:
        """Return the coordinates on a box. In no variables, the box is taken for the point in its middle."""
        if not self.size:
            return [self((low + high) / 2) for low, high in box]
        return [self.variable(i, *ends) for i, ends in enumerate(box)]

    def gathered(self, matrix: Matrix) -> Taylor:
        """Return a matrix of models as one model whose coefficients are matrices."""
        entries = matrix.entries()
        used = sorted({0}.union(*(x.terms for x in entries)))
        return Taylor(self, {k: arb_mat(*matrix.shape, [x.terms.get(k, 0) for x in entries]) for k in used})

    def exponential(self, matrix: Matrix) -> Matrix:
        """Return exp(M) − I, by its series and squaring. Without I, small entries keep their relative accuracy."""
        M, size = self.gathered(matrix), matrix.nrows
        reach = size * max(x.abs_upper() for x in M.range.entries())
        if not reach.is_finite():
            return self.matrix(size, size, [arb.nan()] * size**2)
        squarings = max(0, _bits(reach) + _EXTRA_SQUARINGS)
        M = term = total = M * (fmpq(1, 2) ** squarings)
        for k in range(2, _LEAST_TERMS + ctx.prec // _BITS_PER_TERM):
            term = term * M * fmpq(1, k)
            total += term
        rest = term.range * (M.range * _UNIT).exp() * M.range
        total += Taylor(self, {0: rest * _UNIT})
        for _ in range(squarings):
            total = total * total + total * 2
        parts = {k: c.entries() for k, c in total.terms.items()}
        return self.matrix(size, size, [Taylor(self, {k: c[i] for k, c in parts.items()}) for i in range(size * size)])


class Taylor:
    """`terms` maps the positions of monomials to coefficients. A model without terms is exactly zero."""

    def __init__(self, field: TaylorModels, terms: dict[int, Coefficient]) -> None:
        self.field, self.terms = field, terms

    def __bool__(self) -> bool:
        return bool(self.terms)

    @property
    def centre(self) -> Coefficient:
        """Encloses the value at the middle of the box."""
        return self.terms.get(0, arb(0))

    @cached_property
    def _by_degree(self) -> dict[int, Coefficient]:
        """Enclose the sum of the terms of each degree."""
        sums: dict[int, Coefficient] = {}
        for k, c in self.terms.items():
            degree = len(self.field.monomials[k])
            part = c * _UNIT if degree else c
            sums[degree] = sums[degree] + part if degree in sums else part
        return sums

    @property
    def range(self) -> Coefficient:
        """Encloses all the values on the box."""
        first, *others = self._by_degree.values() or [arb(0)]
        return sum(others, first)

    @property
    def downhill(self) -> arb:
        """Encloses the value at the corner towards which the linear terms fall."""
        signs = [-1 if self.terms.get(1 + i, 0) > 0 else 1 for i in range(self.field.size)]
        return sum((c * prod(signs[i] for i in self.field.monomials[k]) for k, c in self.terms.items()), arb(0))

    @property
    def bends(self) -> list[arb]:
        """How much each variable adds to the terms that are not linear, and so to the excess of `range`."""
        parts = [(self.field.monomials[k], abs(c)) for k, c in self.terms.items() if k > self.field.size]
        return [sum((c * m.count(i) for m, c in parts), arb(0)).mid() for i in range(self.field.size)]

    def __add__(self, other: Scalar) -> Taylor:
        terms = dict(self.terms)
        for k, c in self.field(other).terms.items():
            terms[k] = terms[k] + c if k in terms else c
        return Taylor(self.field, terms)

    def __mul__(self, other: Scalar) -> Taylor:
        """Return the product. A constant factor only scales the terms of the other."""
        field, that = self.field, self.field(other)
        terms: dict[int, Coefficient] = {}
        if not (self and that):
            return Taylor(field, terms)
        if that.terms.keys() == {0}:
            field.work.spend(_PRODUCT_OVERHEAD + len(self.terms) * self._pair_work)
            return Taylor(field, {k: a * that.centre for k, a in self.terms.items()})
        if self.terms.keys() == {0}:
            field.work.spend(_PRODUCT_OVERHEAD + len(that.terms) * self._pair_work)
            return Taylor(field, {k: self.centre * b for k, b in that.terms.items()})
        pairs = [
            (k, a, that.terms[j])
            for i, a in self.terms.items()
            for j, k in field.products[i].items()
            if j in that.terms
        ]
        pairs += [  # what is beyond the order goes into the constant's radius
            (0, a, b) for i, a in self._by_degree.items() for j, b in that._by_degree.items() if i + j > field.order
        ]
        for k, a, b in pairs:
            terms[k] = terms[k] + a * b if k in terms else a * b
        field.work.spend((_PRODUCT_OVERHEAD + len(pairs)) * self._pair_work)
        return Taylor(field, terms)

    @property
    def _pair_work(self) -> int:
        return _PAIR_WORK + (self.centre.nrows() ** 3 // 2 if isinstance(self.centre, arb_mat) else 0)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Taylor:
        return Taylor(self.field, {k: -c for k, c in self.terms.items()})

    def __sub__(self, other: Scalar) -> Taylor:
        return self + -self.field(other)

    def __rsub__(self, other: Scalar) -> Taylor:
        return self.field(other) - self

    @cached_property
    def _inverse(self) -> Taylor:
        return self._composed(arb_series.inv, lambda x: 1 / x)

    def __truediv__(self, other: Scalar) -> Taylor:
        return self * self.field(other)._inverse

    def __rtruediv__(self, other: Scalar) -> Taylor:
        return self.field(other) / self

    def __pow__(self, exponent: Scalar) -> Taylor:
        if isinstance(exponent, Taylor):
            return (self.called("log") * exponent).called("exp")
        if exponent.q != 1:
            return self._composed(lambda x: (x.log() * arb(exponent)).exp(), lambda x: x ** arb(exponent))
        power: Taylor = self.field(1)
        for bit in f"{abs(int(exponent)):b}":
            power = power * power * self if bit == "1" else power * power
        return power if exponent >= 0 else power._inverse

    def called(self, function: str) -> Taylor:
        """Apply one of the functions that an entry may hold."""
        if function == "abs":
            if self.range > 0:
                return self
            if self.range < 0:
                return -self
            return self.field(abs(self.range))
        return self._composed(_SERIES[function], FUNCTIONS[function])

    def _composed(self, series: Callable[[arb_series], arb_series], value: Callable[[arb], arb]) -> Taylor:
        """Return a function of this model, by Taylor's formula about the centre with Lagrange's remainder."""
        length, middle, reach = self.field.order + 1, self.centre.mid(), self.range
        if not (value(reach).is_finite() and self.field.order):
            return self.field(value(reach))
        near, far = (series(arb_series([x, 1], prec=length + 1)) for x in (middle, reach))
        if far.prec <= length or not far[length].is_finite():  # FLINT may cap the length
            return self.field(value(reach))
        total, offset = self.field(far[length]), self - middle
        for k in reversed(range(length)):
            total = total * offset + near[k]
        return total


def charpoly_by_minors(A: Matrix) -> list[Scalar]:
    """Return det(sI − A), constant term first. Expanding by minors forms no terms that must cancel."""
    if isinstance(A.field, TaylorModels) and not A.field.size:
        return [A.field(c) for c in arb_mat(*A.shape, [x.centre for x in A.entries()]).charpoly().coeffs()]
    zero, minors = A.field(0), {0: [A.field(1)]}  # of sI − A, by the set of their columns
    for i, row in enumerate((-A).tolist()):
        larger: dict[int, list[Scalar]] = {}
        for (used, minor), (j, entry) in product(minors.items(), enumerate(row)):
            is_column_used = used & (1 << j)
            if is_column_used or not (entry or i == j):
                continue
            term = [c * entry for c in [*minor, zero]]
            if i == j:  # the diagonal also has s
                term = [c + below for c, below in zip(term, [zero, *minor], strict=True)]
            columns, is_odd = used | (1 << j), (used >> j).bit_count() % 2
            pairs = zip(larger.get(columns, [zero] * len(term)), term, strict=True)
            larger[columns] = [a - b if is_odd else a + b for a, b in pairs]
        minors = larger
    return minors[2**A.nrows - 1]


def _bits(point: arb) -> int:
    """The least e with |point| < 2^e."""
    mantissa, exponent = point.mid().man_exp()
    return int(exponent + mantissa.bit_length())
