"""Kernels of the pencil at one point, and the subspaces that the paper builds from them.

P_j is the pencil without output j. A kernel vector (v; w) is a state v that the input w keeps at the mode s, unseen.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any, Protocol, TypeVar

from flint import fmpq, fmpq_mpoly

from .._algebra.functions.formula_field import cleared
from .._algebra.functions.rational_functions import RationalFunctions
from .._algebra.functions.root_functions import polynomial_in
from .._algebra.linear.matrix import Field, Matrix, Scalar, complement, hstack
from .._algebra.linear.rational import primitive
from .._algebra.linear.subspace import Subspace
from .system import System


class _Restrictable(Protocol):
    @property
    def system(self) -> System: ...

    def of_outputs(self, outputs: Sequence[int]) -> Any: ...


S = TypeVar("S", bound=_Restrictable)


def without_output(structure: S, output: int | None) -> S:
    """Return the structure of Σ_j, whose R* is the paper's R*_j, or for None that of the whole system."""
    return structure if output is None else structure.of_outputs(complement([output], structure.system.p))


def pencil_kernel(system: System, point: Scalar, field: Field | None = None) -> Matrix:
    """Return a basis (V; W) of ker P(point), for a point in `field` (by default the system's).

    The basis is a choice: the reduced column echelon form, with rational columns scaled to coprime integers.
    """
    return echelon_columns(system.over(field or system.field).pencil(point).kernel())


def r_star_at(system: System, point: Scalar, field: Field | None = None) -> Subspace:
    """Return R*(point), the states in ker P(point). For R*_j(point), pass the system without output j."""
    return Subspace.span(pencil_kernel(system, point, field).rows(range(system.n)))


def echelon_columns(columns: Matrix) -> Matrix:
    """Return a basis of the span of the columns that depends on that span alone."""
    return tidy_columns(columns.T.rref()[0].T)


def tidy_columns(columns: Matrix) -> Matrix:
    """Return the matrix with each column in `lowest_terms`."""
    if not columns.ncols:
        return columns
    return hstack(*(lowest_terms(columns.column(j)) for j in range(columns.ncols)))


def lowest_terms(matrix: Matrix) -> Matrix:
    """Scale a matrix to coprime integers, or to coprime polynomials in its symbols. Algebraic numbers stay."""
    field = matrix.field
    if field.is_rational:
        return primitive(matrix)
    if not isinstance(field, RationalFunctions) or not any(matrix.entries()):
        return matrix
    numerators, _ = cleared(matrix.entries(), field)
    common = reduce(fmpq_mpoly.gcd, numerators)
    coprime = [numerator / common for numerator in numerators]
    content = reduce(fmpq.gcd, (c for polynomial in coprime for c in polynomial.coeffs()), fmpq(0))
    return field.matrix(*matrix.shape, [polynomial_in(field, polynomial / content) for polynomial in coprime])
