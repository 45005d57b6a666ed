"""`Subspace`: an exact subspace, rational or algebraic."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from .._algebra.linear import subspace as exact
from .._algebra.linear.matrix import Matrix, hstack, vstack
from .._algebra.linear.rational import QQ
from .._algebra.named_roots.root_rows import RootRows
from .._algebra.numbers.compositum import in_one_field
from .._algebra.numbers.number_field import NumberField
from .._api.arguments.types import Numbers, Rows
from .._api.results.displayed import Displayed, Sympy, sympy_matrix
from .._errors import InputError
from .._formats.values.algebraic import read_algebraic_matrix
from .._formats.values.arrays import is_list
from .._present import notation
from .._present.document import Document, Paragraph
from .._present.notation import symbolic_notation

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

    Notes
    -----
    Irrational subspaces are combined in one number field, whose degree may be at most 70. It is bounded beforehand: by
    C(d, k) for each factor of degree d with k unstable roots, and by the product of the degrees of different roots.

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

    def __init__(self, columns: Rows) -> None:
        object.__setattr__(self, "_rows", _independent(read_algebraic_matrix(columns, "columns").left_kernel()))

    @staticmethod
    def span(*vectors: Numbers) -> Subspace:
        """Return the span of one or more vectors.

        Parameters
        ----------
        *vectors : numbers
            Lists, rows or columns, all of one length.
        """
        columns = [_read_vector(vector, f"vector {k + 1}") for k, vector in enumerate(vectors)]
        if len(lengths := sorted({column.nrows for column in columns})) != 1:
            raise InputError(f"give one or more vectors of one length, not of the lengths {lengths}")
        return kernel_of(hstack(*in_one_field(*columns)).left_kernel())

    @staticmethod
    def kernel(matrix: Rows) -> Subspace:
        """Return the subspace {x : matrix x = 0}.

        Parameters
        ----------
        matrix : matrix
            A flat list is one equation.
        """
        return kernel_of(_read_rows(matrix))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Subspace cannot be changed; make a new one")

    def __reduce__(self) -> tuple[Any, ...]:
        return _with_rows, (self._rows,)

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
        """The n×dimension basis in reduced column echelon form, so equal subspaces have equal bases."""
        return sympy_matrix(self._columns.T.rref()[0].T)

    @cached_property
    def _equations(self) -> Matrix:
        return self._rows if isinstance(self._rows, Matrix) else self._rows.real_form()

    @cached_property
    def _columns(self) -> Matrix:
        return self._equations.kernel()

    def image(self, matrix: Rows) -> Subspace:
        """Return the subspace {matrix x : x in this subspace}.

        Parameters
        ----------
        matrix : matrix
            It has `ambient_dimension` columns.
        """
        mapping = _read_rows(matrix)
        self._require_size(mapping.ncols, f"the matrix has {mapping.ncols} columns")
        return kernel_of(product(mapping, self._columns).left_kernel())

    def preimage(self, matrix: Rows) -> Subspace:
        """Return the subspace {x : matrix x lies in this subspace}.

        Parameters
        ----------
        matrix : matrix
            It has `ambient_dimension` rows, and need not be invertible.
        """
        mapping = read_algebraic_matrix(matrix, "matrix")
        self._require_size(mapping.nrows, f"the matrix has {mapping.nrows} rows")
        return kernel_of(product(self._equations, mapping))

    def __add__(self, other: Subspace) -> Subspace:
        if not self._is_comparable(other):
            return NotImplemented
        return kernel_of(hstack(*in_one_field(self._columns, other._columns)).left_kernel())

    def __and__(self, other: Subspace) -> Subspace:
        if not self._is_comparable(other):
            return NotImplemented
        return kernel_of(vstack(*in_one_field(self._equations, other._equations)))

    def __contains__(self, vector: Numbers) -> bool:
        if isinstance(vector, Subspace):
            return vector <= self
        column = _read_vector(vector, "vector")
        self._require_size(column.nrows, f"the vector has {column.nrows} entries")
        return self._holds(column)

    def __le__(self, other: Subspace) -> bool:
        if not self._is_comparable(other):
            return NotImplemented
        if self.dimension > other.dimension:
            return False
        if isinstance(self._rows, RootRows) and isinstance(other._rows, Matrix) and other._rows.field.is_rational:
            # With each direction of a zero, a rational subspace holds those of all the conjugates.
            return other._holds(self._rows.rational.kernel())
        return (isinstance(self._rows, RootRows) and self._rows == other._rows) or other._holds(self._columns)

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
        """Return the dimension and the basis as JSON data."""
        return {"dimension": self.dimension, "basis": symbolic_notation.source_rows(self.basis)}

    @property
    def _shape(self) -> tuple[int, int]:
        return self.ambient_dimension, self.dimension

    def _holds(self, columns: Matrix) -> bool:
        if isinstance(self._rows, RootRows) and columns.field.is_rational:
            return (self._rows.closure() @ columns).is_zero()
        return product(self._equations, columns).is_zero()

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
        if self.dimension in (0, self.ambient_dimension):
            return [Paragraph(f"{size}: {'all of it' if self.dimension else '{0}'}.")]
        return [Paragraph(f"{size}."), symbolic_notation.bounded_matrix(notation.named("basis"), self.basis)]


def kernel_of(equations: Matrix | RootRows) -> Subspace:
    """Return the public subspace with these equations. Rows in named roots must be independent."""
    if isinstance(equations, RootRows):
        return _with_rows(equations if equations.blocks else equations.rational)
    return _with_rows(_independent(equations))


def internal(space: Subspace) -> exact.Subspace:
    return exact.Subspace.kernel_of(space._equations)


def product(left: Matrix, right: Matrix) -> Matrix:
    """Multiply matrices whose number fields may differ."""
    left, right = in_one_field(left, right)
    return left @ right


def _with_rows(rows: Matrix | RootRows) -> Subspace:
    space = object.__new__(Subspace)
    object.__setattr__(space, "_rows", rows)
    return space


def _independent(equations: Matrix) -> Matrix:
    """The echelon form, which is rational exactly when the subspace is, and is then held as such."""
    echelon = equations.rref()[0]
    if isinstance(echelon.field, NumberField) and all(x.polynomial.degree() < 1 for x in echelon.entries()):
        return QQ.matrix(*echelon.shape, [x.polynomial[0] for x in echelon.entries()])
    return echelon


def _read_vector(value: Any, name: str) -> Matrix:
    vector = read_algebraic_matrix(value, name)
    if 1 not in vector.shape:
        raise InputError(f"{name}: expected one row or one column, not a {vector.nrows}×{vector.ncols} matrix")
    return vector if vector.ncols == 1 else vector.T


def _read_rows(value: Any) -> Matrix:
    """Read a matrix that acts on vectors, so that a flat list is a row."""
    matrix = read_algebraic_matrix(value, "matrix")
    flat = is_list(value) and len(getattr(value, "shape", ())) < 2 and not any(map(is_list, value))
    return matrix.T if flat else matrix
