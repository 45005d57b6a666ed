"""Exact values as the SymPy objects that users see. Import it late: SymPy is slow to load."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeAlias

import sympy
from flint import acb, arb, ctx, fmpq, fmpq_poly

from .functions.factored import Factored, Terms
from .functions.rational_functions import RationalFunction, RationalFunctions
from .functions.root_functions import RootFunctions
from .linear.matrix import Matrix, Scalar
from .named_roots.product_form import ProductForm, RealMatrix
from .named_roots.root_rows import RootRows
from .numbers.decimals import decimal_text
from .numbers.number_field import Algebraic
from .numbers.roots import Root

Sympy: TypeAlias = Any
"""A SymPy expression or matrix. SymPy ships no type information."""

s = sympy.Symbol("s")

# SymPy's own roots stay usable up to these sizes: it isolates complex roots by slow bisection.
_MAX_REAL_ROOTOF_DEGREE = 20
_MAX_COMPLEX_ROOTOF_DEGREE = 6
_MAX_COMPLEX_ROOTOF_BITS = 32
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
        return Writer.exact(value.field).value(value)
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
        convert = Writer.exact(value.field).value if isinstance(value.field, RationalFunctions) else expression
        return sympy.ImmutableMatrix(value.nrows, value.ncols, list(map(convert, value.entries())))
    if value.L.field_degree <= _MAX_EXPANDED_DEGREE:
        return matrix(value.expand())
    return sympy.ImmutableMatrix(*value.shape, lambda i, j: ProductEntry(value, int(i), int(j)))


def up_to_scale(value: RationalFunction) -> Sympy:
    """Convert a polynomial that matters only up to a constant multiple."""
    return Writer.exact(value.field).factor(value)


@dataclass(frozen=True)
class Writer:
    """Converts rational functions, with `root` for the symbol `root_name`, or with coefficients rounded to `digits`.

    `known` holds the polynomials met so far.
    """

    root: Root | None = None
    root_name: str | None = None
    digits: int | None = None
    known: dict[Terms, Sympy] = field(default_factory=dict)

    @staticmethod
    def exact(functions: RationalFunctions) -> Writer:
        root = functions.root if isinstance(functions, RootFunctions) else None
        return Writer(root, functions.names[-1]) if root else Writer()

    def factored(self, value: Scalar) -> Factored:
        return Factored.rounded(value, self.root, self.digits) if self.digits else Factored.exactly(value)

    def value(self, value: Scalar) -> Sympy:
        return self.product(self.factored(value))

    def factor(self, polynomial: RationalFunction) -> Sympy:
        """A polynomial that matters only up to a constant multiple."""
        return self.product(Factored(fmpq(1), self.factored(polynomial).powers))

    def product(self, factored: Factored) -> Sympy:
        return sympy.Mul(self._number(factored.scale), *(self._sum(terms) ** k for terms, k in factored.powers))

    def _sum(self, terms: Terms) -> Sympy:
        if terms not in self.known:
            parts = (sympy.Mul(self._number(c), *(self._symbol(x) ** k for x, k in powers)) for c, powers in terms)
            # A quadratic root may itself be a sum.
            self.known[terms] = sympy.Add(*(map(sympy.expand, parts) if self.root and self.root.degree == 2 else parts))
        return self.known[terms]

    def _symbol(self, name: str) -> Sympy:
        return expression(self.root) if self.root and name == self.root_name else sympy.Symbol(name)

    def _number(self, value: Scalar) -> Sympy:
        if self.digits and not (value.q == 1 and abs(value) < 10**self.digits):
            return sympy.Float(decimal_text(value, self.digits), self.digits)
        return expression(value)


@lru_cache(maxsize=256)
def _root(root: Root) -> Sympy:
    """Return the root as a rational, a radical, a CRootOf or a `NamedRoot`: the first that is practical."""
    if root.rational is not None:
        return expression(root.rational)
    if root.degree == 2:
        c, b, _ = (expression(x) for x in root.polynomial.coeffs())
        sign = 1 if root.index else -1  # the lower root comes first
        return -b / 2 + sign * sympy.sqrt(b**2 / 4 - c)
    minimal = sympy.Poly(root.coefficients[::-1], s)
    if root.is_real and root.degree <= _MAX_REAL_ROOTOF_DEGREE:
        return sympy.CRootOf(minimal, root.index)
    if root.degree <= _MAX_COMPLEX_ROOTOF_DEGREE and max(map(abs, root.coefficients)) >> _MAX_COMPLEX_ROOTOF_BITS == 0:
        # SymPy orders complex roots in its own way, so find this one by its value.
        for sibling in root.siblings():
            candidate = sympy.CRootOf(minimal, sibling.index)
            if not sibling.is_real and root.is_only_root_in(enclose(candidate)):
                return candidate
    return NamedRoot(root)


def enclose(number: Sympy, digits: int = 30) -> acb:
    """Return a ball around SymPy's value of a number, wide enough for the digits that SymPy vouches for."""
    with ctx.workdps(digits + 10):
        scale, rest = number.as_coeff_Mul()  # SymPy may write a root as a multiple of another
        value = scale * rest.eval_approx(digits + 5) if isinstance(rest, sympy.CRootOf) else number.evalf(digits)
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
    """A root of a polynomial that is too large for SymPy's CRootOf."""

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
