"""Exact values as the SymPy objects that users see. Import it late: SymPy is slow to load."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, TypeAlias

import sympy
from flint import acb, arb, ctx, fmpq, fmpq_mpoly, fmpq_poly

from .functions import RationalFunction
from .matrix import Matrix, Scalar
from .number_field import Algebraic
from .product_form import ProductForm, RealMatrix
from .root_rows import RootRows
from .roots import Root

Sympy: TypeAlias = Any
"""A SymPy expression or matrix. SymPy ships no type information."""

s = sympy.Symbol("s")

# SymPy's own roots stay usable up to these degrees: it isolates complex roots by slow bisection.
_MAX_REAL_ROOTOF_DEGREE = 20
_MAX_COMPLEX_ROOTOF_DEGREE = 6
_MAX_EXPANDED_DEGREE = 6


def expression(value: Scalar) -> Sympy:
    """Convert a rational, a named root, an algebraic number or a rational function."""
    if isinstance(value, Root):
        return _root(value)
    if isinstance(value, Algebraic):
        theta = _root(value.field.root)
        total = sympy.Add(*(expression(c) * theta**k for k, c in enumerate(value.polynomial.coeffs())))
        return total.expand() if value.field.root.degree == 2 else total
    if isinstance(value, RationalFunction):
        symbols = [sympy.Symbol(name) for name in value.field.names]
        return _factored(value.numerator, symbols) / _factored(value.denominator, symbols)
    rational = fmpq(value)
    return sympy.Rational.from_coprime_ints(int(rational.p), int(rational.q))


def polynomial(value: fmpq_poly, variable: Sympy = s) -> Sympy:
    return sympy.Add(*(expression(c) * variable**k for k, c in enumerate(value.coeffs())))


def matrix(value: RealMatrix | RootRows) -> Sympy:
    """Convert to an immutable SymPy matrix.

    A product form is multiplied out if its field is small. Otherwise each entry is one named number.
    """
    if isinstance(value, RootRows):
        rows = [[expression(x) for x in row] for row in value.rational.tolist()]
        for block in value.blocks:
            for coefficients in block.coefficients:
                columns = [fmpq_poly(column) for column in coefficients.T.tolist()]
                rows += [[polynomial(column, _root(root)) for column in columns] for root in block.roots]
        return sympy.ImmutableMatrix(value.nrows, value.ncols, [x for row in rows for x in row])
    if isinstance(value, Matrix):
        return sympy.ImmutableMatrix(value.nrows, value.ncols, [expression(x) for x in value.entries()])
    if value.L.field_degree <= _MAX_EXPANDED_DEGREE:
        return matrix(value.expand())
    return sympy.ImmutableMatrix(*value.shape, lambda i, j: ProductEntry(value, int(i), int(j)))


def _factored(value: fmpq_mpoly, symbols: list[Sympy]) -> Sympy:
    def expanded(part: fmpq_mpoly) -> Sympy:
        powers = ((c, (x ** int(k) for x, k in zip(symbols, ks, strict=True) if k)) for ks, c in part.terms())
        return sympy.Add(*(sympy.Mul(expression(c), *monomial) for c, monomial in powers))

    content, factors = value.factor()
    return sympy.Mul(expression(content), *(expanded(part) ** int(power) for part, power in factors))


@lru_cache(maxsize=256)
def _root(root: Root) -> Sympy:
    if root.rational is not None:
        return expression(root.rational)
    if root.degree == 2:
        c, b, _ = (expression(x) for x in root.polynomial.coeffs())
        return -b / 2 + (2 * root.index - 1) * sympy.sqrt(b**2 / 4 - c)
    minimal = sympy.Poly(root.coefficients[::-1], s)
    if root.is_real and root.degree <= _MAX_REAL_ROOTOF_DEGREE:
        return sympy.CRootOf(minimal, root.index)
    if root.degree <= _MAX_COMPLEX_ROOTOF_DEGREE:
        # SymPy orders complex roots in its own way, so find this one by its value.
        for sibling in root.siblings():
            candidate = sympy.CRootOf(minimal, sibling.index)
            if not sibling.is_real and root.is_only_root_in(enclose(candidate)):
                return candidate
    return NamedRoot(root)


def enclose(number: Sympy, digits: int = 30) -> acb:
    """Return a ball around SymPy's value of a number, wide enough for the digits that SymPy vouches for."""
    with ctx.workdps(digits + 10):
        value = number.eval_approx(digits) if isinstance(number, sympy.CRootOf) else number.evalf(digits)
        point = acb(*(arb(str(part)) for part in value.as_real_imag()))
        error = arb(0, abs(point).abs_upper() * arb(10) ** (5 - digits))
        return point + acb(error, error)


def ball_float(ball: arb, bits: int) -> Sympy:
    if ball.contains(0):
        return sympy.S.Zero
    mantissa, exponent = ball.mid().man_exp()
    return sympy.Float(sympy.Integer(int(mantissa)) * sympy.Integer(2) ** int(exponent), precision=bits)


class CertifiedNumber(sympy.AtomicExpr):  # type: ignore[misc]
    """An exact number that SymPy treats as an atom, and whose digits FLINT supplies."""

    is_number = is_commutative = is_finite = is_algebraic = True
    __slots__ = ("source",)

    def __new__(cls, *source: Any) -> Sympy:
        number = super().__new__(cls)
        number.source = source
        return number

    def __getnewargs__(self) -> tuple[Any, ...]:
        return tuple(self.source)

    def _sympystr(self, printer: Any) -> str:
        raise NotImplementedError

    def _sympyrepr(self, printer: Any) -> str:
        return self._sympystr(printer)

    def _latex(self, printer: Any) -> str:
        return rf"\left\langle {printer._print(self.evalf(6))}\ldots\right\rangle"


class NamedRoot(CertifiedNumber):
    """A root of a polynomial of too high a degree for SymPy's CRootOf."""

    __slots__ = ()

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.source[0].coefficients, self.source[0].index

    def _eval_is_real(self) -> bool:
        return bool(self.source[0].is_real)

    def _eval_evalf(self, bits: int) -> Sympy:
        with ctx.workprec(bits + 16):
            ball = self.source[0].ball()
        return ball_float(ball.real, bits) + sympy.I * ball_float(ball.imag, bits)

    def _sympystr(self, printer: Any) -> str:
        return f"Root(degree {self.source[0].degree}, near {self.evalf(8)})"


class ProductEntry(CertifiedNumber):
    """One entry of a product form that is too large to multiply out."""

    __slots__ = ()
    is_real = True

    def _hashable_content(self) -> tuple[Any, ...]:
        return _Ordered(self.source[0]), self.source[1], self.source[2]

    def _eval_evalf(self, bits: int) -> Sympy:
        form, i, j = self.source
        return ball_float(_enclosure(form, 1 << (bits + 16).bit_length())[i * form.shape[1] + j], bits)

    def _sympystr(self, printer: Any) -> str:
        return f"Algebraic({self.evalf(8)}…)"


class _Ordered:
    """Identifies a product form, and gives it the order that SymPy needs to sort the terms of a sum."""

    def __init__(self, form: ProductForm) -> None:
        self.form = form

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Ordered) and (self.form is other.form or self.form == other.form)

    def __hash__(self) -> int:
        return hash(self.form.shape)

    def __lt__(self, other: _Ordered) -> bool:
        return self != other and id(self.form) < id(other.form)


@lru_cache(maxsize=16)
def _enclosure(form: ProductForm, bits: int) -> list[arb]:
    return form.enclosure(bits)
