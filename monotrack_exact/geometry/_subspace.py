"""`Subspace`: an exact subspace, rational, algebraic or in symbols."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

from .._algebra.linear import subspace as exact
from .._algebra.linear.matrix import Matrix, echelon_kernel, hstack, vstack
from .._algebra.linear.rational import QQ
from .._algebra.named_roots.root_rows import RootRows
from .._algebra.numbers.number_field import NumberField
from .._api.arguments.types import Numbers, Rows
from .._api.results.displayed import Displayed, Sympy, sympy_matrix
from .._api.results.symbolic import SymbolicWriter
from .._errors import InputError
from .._formats.values.arrays import is_list
from .._geometry.kernels import tidy_columns
from .._geometry.system import System
from .._present import notation
from .._present.document import Document, Paragraph
from .._present.notation import symbolic_notation
from .._present.reports.conditions import ScopeReport
from .._synthesis.formula.local_field import LocalField
from .._synthesis.formula.scope import SymbolScope
from ._operands import Operand, combined, read_operand

_MOST_SHOWN_DEGREE = 6


class Subspace(Displayed):
    """The span of the columns of a matrix, which may be dependent, or none. It is immutable.

    Entries may be rational or algebraic, such as ``-sympy.sqrt(2)``, and stay exact. ``+`` is the sum, ``&`` the
    intersection, ``<=`` containment, and ``in`` tests a vector. Work that needs a number field past the limit raises
    `Undecided`.

    Parameters
    ----------
    columns : matrix
        Its columns span the subspace. A float is read as the decimal that it prints as; numbers such as π are refused.
        Entries may instead be rational functions of SymPy symbols.

    Notes
    -----
    Irrational subspaces are combined in one number field, whose degree may be at most 70. It is bounded beforehand: by
    C(d, k) for each factor of degree d with k unstable roots, and by the product of the degrees of different roots.

    With symbols, an operation gives the answer for almost all their values, and `conditions` says for which. A
    comparison is true if it is an identity in the symbols. Symbols do not mix with irrational or complex numbers.

    Examples
    --------
    >>> from monotrack_exact.geometry import Subspace
    >>> plane = Subspace.kernel([0, 0, 1])
    >>> line = Subspace.span((1, 1, 0))
    >>> line < plane, (2, 2, 0) in line
    (True, True)
    >>> (plane & Subspace.kernel([1, 0, 0])).basis.T
    Matrix([[0, 1, 0]])
    """

    _rows: RootRows | Matrix
    """Independent equations. In named roots they need no number field until they are used."""

    _scope: SymbolScope | None
    """If it has one, `_rows` are in its symbols, and some of their columns form an identity."""

    def __init__(self, columns: Rows) -> None:
        vars(self).update(vars(_kernel(_left_kernel, read_operand(columns, "columns"))))

    @staticmethod
    def span(*vectors: Numbers) -> Subspace:
        """Return the span of one or more vectors.

        Parameters
        ----------
        *vectors : numbers
            Lists, rows or columns, all of one length.
        """
        columns = [_read_vector(vector, f"vector {k + 1}") for k, vector in enumerate(vectors)]
        if len(lengths := sorted({column.matrix.nrows for column in columns})) != 1:
            raise InputError(f"give one or more vectors of one length, not of the lengths {lengths}")
        return _kernel(_left_kernel, *columns)

    @staticmethod
    def kernel(matrix: Rows) -> Subspace:
        """Return the subspace {x : matrix x = 0}.

        Parameters
        ----------
        matrix : matrix
            A flat list is one equation.
        """
        return _kernel(vstack, _read_rows(matrix))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Subspace cannot be changed; make a new one")

    def __reduce__(self) -> tuple[Any, ...]:
        return _with_rows, (self._rows, self._scope)

    @property
    def dimension(self) -> int:
        """The number of vectors in a basis."""
        return self._rows.ncols - self._rows.nrows

    @property
    def ambient_dimension(self) -> int:
        """The dimension of the whole space: the length of each vector."""
        return self._rows.ncols

    @cached_property
    def basis(self) -> Sympy:
        """The n×dimension basis in reduced column echelon form, so equal subspaces have equal bases.

        With symbols it is one choice among many, with coprime polynomials in each column.
        """
        if self._scope is not None:
            return SymbolicWriter(self._scope).matrix(self._columns)
        return sympy_matrix(self._columns.T.rref()[0].T)

    @property
    def conditions(self) -> tuple[Sympy, ...]:
        """SymPy relations in the symbols. Where they hold, `basis` is a basis of the subspace that was asked for."""
        return () if self._scope is None else SymbolicWriter(self._scope).conditions

    @property
    def _as_equations(self) -> Operand:
        return Operand(self._equations, self._scope)

    @property
    def _as_columns(self) -> Operand:
        return Operand(self._columns, self._scope)

    @cached_property
    def _equations(self) -> Matrix:
        return self._rows if isinstance(self._rows, Matrix) else self._rows.real_form()

    @cached_property
    def _columns(self) -> Matrix:
        equations = self._equations
        if self._scope is None:
            return equations.kernel()
        # A new elimination could divide by what the conditions allow to vanish.
        columns = equations.T.tolist()
        pivots = [columns.index(unit) for unit in equations.field.identity(equations.nrows).tolist()]
        return tidy_columns(echelon_kernel(equations, pivots))

    def orthogonal_complement(self) -> Subspace:
        """Return the subspace of the vectors that are orthogonal to this one.

        Complex entries are conjugated, and symbols are taken to be real.

        Examples
        --------
        >>> mt.geometry.Subspace.span((1, 2)).orthogonal_complement().basis.T
        Matrix([[1, -1/2]])
        """
        return _kernel(lambda columns: _conjugate(columns).T, self._as_columns)

    def image(self, matrix: Rows) -> Subspace:
        """Return the subspace {matrix x : x in this subspace}.

        Parameters
        ----------
        matrix : matrix
            It has `ambient_dimension` columns.
        """
        mapping = _read_rows(matrix)
        self._require_size(mapping.matrix.ncols, f"the matrix has {mapping.matrix.ncols} columns")
        return _kernel(lambda M, columns: (M @ columns).left_kernel(), mapping, self._as_columns)

    def preimage(self, matrix: Rows) -> Subspace:
        """Return the subspace {x : matrix x lies in this subspace}.

        Parameters
        ----------
        matrix : matrix
            It has `ambient_dimension` rows, and need not be invertible.
        """
        mapping = read_operand(matrix, "matrix")
        self._require_size(mapping.matrix.nrows, f"the matrix has {mapping.matrix.nrows} rows")
        return _kernel(lambda equations, M: equations @ M, self._as_equations, mapping)

    def __add__(self, other: Subspace) -> Subspace:
        if not self._is_comparable(other):
            return NotImplemented
        return _kernel(_left_kernel, self._as_columns, other._as_columns)

    def __and__(self, other: Subspace) -> Subspace:
        if not self._is_comparable(other):
            return NotImplemented
        return _kernel(vstack, self._as_equations, other._as_equations)

    def __contains__(self, vector: Numbers) -> bool:
        if isinstance(vector, Subspace):
            return vector <= self
        column = _read_vector(vector, "vector")
        self._require_size(column.matrix.nrows, f"the vector has {column.matrix.nrows} entries")
        return self._holds(column)

    def __le__(self, other: Subspace) -> bool:
        if not self._is_comparable(other):
            return NotImplemented
        if self.dimension > other.dimension:
            return False
        if isinstance(self._rows, RootRows) and isinstance(other._rows, Matrix) and other._rows.field.is_rational:
            # With each direction of a zero, a rational subspace holds those of all the conjugates.
            return other._holds(Operand(self._rows.rational.kernel()))
        return (isinstance(self._rows, RootRows) and self._rows == other._rows) or other._holds(self._as_columns)

    def __lt__(self, other: Subspace) -> bool:
        if not self._is_comparable(other):
            return NotImplemented
        return self.dimension < other.dimension and self <= other

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Subspace):
            return NotImplemented
        return self._shape == other._shape and self <= other

    def __hash__(self) -> int:
        return hash(self._shape)

    def to_dict(self) -> dict[str, Any]:
        """Return the dimension and the basis as JSON data, and the conditions if it has symbols."""
        data = {"dimension": self.dimension, "basis": symbolic_notation.source_rows(self.basis)}
        if self._scope is not None:
            data["conditions"] = SymbolicWriter(self._scope).condition_sources()
        return data

    @property
    def _shape(self) -> tuple[int, int]:
        return self.ambient_dimension, self.dimension

    def _holds(self, columns: Operand) -> bool:
        if isinstance(self._rows, RootRows) and columns.matrix.field.is_rational:
            return (self._rows.closure() @ columns.matrix).is_zero()
        return bool(combined(lambda rows, vectors: (rows @ vectors).is_zero(), self._as_equations, columns)[0])

    def _is_comparable(self, other: object) -> bool:
        if isinstance(other, Subspace):
            self._require_size(other.ambient_dimension, f"the other lies in one of dimension {other.ambient_dimension}")
        return isinstance(other, Subspace)

    def _require_size(self, size: int, complaint: str) -> None:
        if size != self.ambient_dimension:
            raise InputError(f"this subspace lies in a space of dimension {self.ambient_dimension}, but {complaint}")

    def _document(self) -> Document:
        size = f"Subspace of dimension {self.dimension} in a space of dimension {self.ambient_dimension}"
        if isinstance(self._rows, RootRows) and (degree := self._rows.field_degree) > _MOST_SHOWN_DEGREE:
            return [Paragraph(f"{size}. It is irrational: its basis lies in a number field of degree up to {degree}.")]
        report = None if self._scope is None else ScopeReport(self._scope)
        conditions = report.conditions() if report else []
        if self.dimension in (0, self.ambient_dimension):
            return [Paragraph(f"{size}: {'all of it' if self.dimension else '{0}'}."), *conditions]
        name = notation.named("basis")
        if report:
            return [Paragraph(f"{size}."), report.matrix(name, self._columns), *report.definitions(), *conditions]
        return [Paragraph(f"{size}."), symbolic_notation.bounded_matrix(name, self.basis)]


def kernel_of(equations: Matrix | RootRows) -> Subspace:
    """Return the public subspace with these equations. Rows in named roots must be independent."""
    if isinstance(equations, RootRows):
        return _with_rows(equations if equations.blocks else equations.rational)
    return _with_rows(_independent(equations))


def public(space: exact.Subspace, scope: SymbolScope | None) -> Subspace:
    """Return the public form of a subspace that was computed in this scope."""
    field = space.equations.field
    if isinstance(field, LocalField):
        return _with_rows(field.released_matrix(space.equations), scope)
    return kernel_of(space.equations)


def checked(subspace: object, system: System) -> Subspace:
    """Return the argument, if it is a subspace of this system's state space."""
    if not isinstance(subspace, Subspace):
        raise InputError(f"expected a Subspace, not a {type(subspace).__name__}; Subspace(columns) makes one")
    subspace._require_size(system.n, f"the plant has {system.n} states")
    return subspace


def _kernel(equations: Callable[..., Matrix], *operands: Operand) -> Subspace:
    """Return the kernel of what `equations` makes of the operands."""
    return public(*combined(lambda *matrices: exact.Subspace.kernel_of(equations(*matrices)), *operands))


def _left_kernel(*columns: Matrix) -> Matrix:
    return hstack(*columns).left_kernel()


def _conjugate(matrix: Matrix) -> Matrix:
    """Return the complex conjugate: the same polynomials, in the conjugate of the field's generator."""
    if not isinstance(matrix.field, NumberField) or matrix.field.root.is_real:
        return matrix
    return NumberField(matrix.field.root.conjugate).matrix(*matrix.shape, [x.polynomial for x in matrix.entries()])


def _with_rows(rows: Matrix | RootRows, scope: SymbolScope | None = None) -> Subspace:
    space = object.__new__(Subspace)
    vars(space).update(_rows=rows, _scope=scope)
    return space


def _independent(equations: Matrix) -> Matrix:
    """The echelon form, which is rational exactly when the subspace is, and is then held as such."""
    echelon = equations.rref()[0]
    if isinstance(echelon.field, NumberField) and all(x.polynomial.degree() < 1 for x in echelon.entries()):
        return QQ.matrix(*echelon.shape, [x.polynomial[0] for x in echelon.entries()])
    return echelon


def _read_vector(value: Any, name: str) -> Operand:
    vector, scope = read_operand(value, name)
    if 1 not in vector.shape:
        raise InputError(f"{name}: expected one row or one column, not a {vector.nrows}×{vector.ncols} matrix")
    return Operand(vector if vector.ncols == 1 else vector.T, scope)


def _read_rows(value: Any) -> Operand:
    """Read a matrix that acts on vectors, so that a flat list is a row."""
    matrix, scope = read_operand(value, "matrix")
    flat = is_list(value) and len(getattr(value, "shape", ())) < 2 and not any(map(is_list, value))
    return Operand(matrix.T if flat else matrix, scope)
